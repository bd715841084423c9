// A fit makes many small, short-lived vectors, on every thread.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    caustica::cli::main_at(caustica::commit!())
}

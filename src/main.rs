/// Under glibc's allocator, threads wait for one another's locks.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    caustica::cli::main_at(caustica::commit!())
}

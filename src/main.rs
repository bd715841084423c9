fn main() -> std::process::ExitCode {
    caustica::cli::main_at(caustica::commit!())
}

fn main() -> std::process::ExitCode {
    caustica::cli::main()
}

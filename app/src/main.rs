fn main() -> std::process::ExitCode {
    sadari::main()
}

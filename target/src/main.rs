fn main() -> std::process::ExitCode {
    sadari_target::main()
}

//! The `dfilt` command.

fn main() -> std::process::ExitCode {
    dfilt::run_command_line()
}

//! The command line: the only place that prints or chooses an exit status.

pub fn run() -> std::process::ExitCode {
    std::process::ExitCode::from(2)
}

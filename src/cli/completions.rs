//! `dfilt completions`

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use super::{CommandLine, Status, output};

const EXAMPLES: &str = "\
Examples:
  source <(dfilt completions bash)
  dfilt completions fish > ~/.config/fish/completions/dfilt.fish";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The shell that will read the script
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut CommandLine::command(), "dfilt", &mut script);
    output::deliver(None, &script)?;
    Ok(Status::Done)
}

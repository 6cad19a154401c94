//! `dfilt man`

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Command, CommandFactory, ValueHint};
use clap_mangen::Man;

use super::{CommandLine, Status, output};

const EXAMPLES: &str = "\
Examples:
  dfilt man design | man -l -
  dfilt man --dir ~/.local/share/man/man1";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The command whose page is printed [default: the page of dfilt itself]
    command: Option<String>,
    /// Write every page into this folder instead
    #[arg(long, conflicts_with = "command", value_hint = ValueHint::DirPath)]
    dir: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let mut root = CommandLine::command().disable_help_subcommand(true);
    root.build();
    if let Some(folder) = &arguments.dir {
        output::create_folder(folder)?;
        for command in root.get_subcommands().chain([&root]) {
            let name = command.get_display_name().unwrap_or(command.get_name());
            output::deliver(Some(&folder.join(format!("{name}.1"))), &page(command)?)?;
        }
        return Ok(Status::Done);
    }
    let command = match &arguments.command {
        Some(name) => root.find_subcommand(name).with_context(|| {
            let names: Vec<_> = root.get_subcommands().map(Command::get_name).collect();
            format!("there is no command `{name}`; the commands are {}", names.join(", "))
        })?,
        None => &root,
    };
    output::deliver(None, &page(command)?)?;
    Ok(Status::Done)
}

fn page(command: &Command) -> Result<Vec<u8>> {
    let mut page = Vec::new();
    let source = concat!("dfilt ", env!("CARGO_PKG_VERSION"));
    Man::new(command.clone().after_help(None::<&str>)).source(source).render(&mut page)?;
    let closing_help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    page.extend(closing_help.split("\n\n").flat_map(|block| roff_block(block).into_bytes()));
    Ok(page)
}

/// A block under a heading such as `Examples:` becomes a section that keeps its lines; any other, a paragraph.
fn roff_block(block: &str) -> String {
    let escaped = |text: &str| -> String {
        let escape = |line: &str| line.trim_start().replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq");
        text.lines().map(|line| format!("\\&{}\n", escape(line))).collect()
    };
    match block.split_once(":\n") {
        Some((heading, body)) => format!(".SH \"{}\"\n.nf\n{}.fi\n", heading.to_uppercase(), escaped(body)),
        None => format!(".PP\n{}", escaped(block)),
    }
}

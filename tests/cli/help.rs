use std::process::Stdio;

use super::Folder;

fn commands(folder: &Folder) -> Vec<String> {
    let help = folder.run("--help", 0).stdout;
    let list = help.split_once("Commands:\n").unwrap().1.split_once("\n\n").unwrap().0;
    let names = list.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names.filter(|name| !name.is_empty() && *name != "help").map(str::to_owned).collect()
}

#[test]
fn every_command_has_examples_a_man_page_and_completions() {
    let folder = Folder::new();
    let completions = folder.run("completions fish", 0).stdout;
    folder.run("man --dir man1", 0);
    assert!(folder.read("man1/dfilt.1").contains("EXIT STATUS"));
    assert!(commands(&folder).len() >= 8);
    for command in commands(&folder) {
        let help = folder.run(&format!("{command} --help"), 0).stdout;
        assert!(help.split_once("Examples:").unwrap().1.contains(&format!("dfilt {command}")), "{command}");
        let page = folder.run(&format!("man {command}"), 0).stdout;
        assert!(page.contains("EXAMPLES") && page == folder.read(&format!("man1/dfilt-{command}.1")), "{command}");
        assert!(completions.contains(&format!("-a \"{command}\"")), "{command}");
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = Folder::new();
    for arguments in ["new unbiased", "completions bash", "man", "design plant.toml", "sweep plant.toml --vary a=0"] {
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        let status = folder.command(arguments).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    }
}

//! The examples in the README and under docs/ run, and print what they show.

use std::fs;
use std::path::{Path, PathBuf};

use super::Folder;

/// A figure in the docs may differ from the printed one by this share, since searches end differently on other processors.
const AGREEMENT: f64 = 0.02;
/// The figures on these lines of a summary are not determined that well.
const LOOSE_LINES: [&str; 5] = ["solver", "filter", "leak", "lower bound", "LMI  "];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

fn pages() -> Vec<PathBuf> {
    [vec![root().join("README.md")], files_in("docs", "md"), files_in("docs/methods", "md")].concat()
}

/// The words of each entry of a summary, whose wrapped lines are joined.
fn entries(text: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for line in text.lines().filter(|line| !line.is_empty()) {
        let starts_entry = !line.starts_with(' ') || (!line.starts_with("   ") && line.trim().contains("  "));
        match entries.last_mut() {
            Some(last) if !starts_entry => *last += line,
            _ => entries.push(line.to_owned()),
        }
    }
    entries
}

fn assert_same(shown: &str, printed: &str, page: &Path) {
    let (shown, printed) = (entries(shown), entries(printed));
    assert_eq!(shown.len(), printed.len(), "{page:?} shows {shown:#?}, but dfilt prints {printed:#?}");
    let number = |word: &str| word.trim_end_matches([',', ';', '%']).parse::<f64>().ok();
    let agree = |(one, other): (&str, &str)| {
        one == other || number(one).zip(number(other)).is_some_and(|(a, b)| (a - b).abs() <= AGREEMENT * a.abs())
    };
    for (shown, printed) in shown.iter().zip(&printed) {
        let is_loose =
            LOOSE_LINES.iter().any(|label| [shown, printed].iter().all(|line| line.trim().starts_with(label)));
        // The best filter has several worst plants of equal error, so the place may differ.
        let length = if shown.trim().starts_with("worst case") { 3 } else { usize::MAX };
        let [these, those] = [shown, printed].map(|line| line.split_whitespace().take(length).collect::<Vec<_>>());
        let is_same = these.len() == those.len() && these.into_iter().zip(those).all(agree);
        assert!(is_loose || is_same, "{page:?} shows\n{shown}\nbut dfilt prints\n{printed}");
    }
}

/// A problem is saved under the last name that the text gave. A console block runs in the folder of those before it.
#[test]
fn the_examples_of_the_docs_run_as_shown() {
    for page in pages() {
        let (folder, text) = (Folder::new(), fs::read_to_string(&page).unwrap());
        fs::create_dir(folder.path("problems")).unwrap();
        for problem in files_in("problems", "toml") {
            fs::copy(&problem, folder.path("problems").join(problem.file_name().unwrap())).unwrap();
        }
        let parts: Vec<&str> = text.split("```").collect();
        for (before, block) in parts.chunks_exact(2).map(|pair| (pair[0], pair[1].split_once('\n').unwrap())) {
            match block {
                ("toml", problem)
                    if problem.contains("[plant]")
                        && problem.starts_with(['m', '#'])
                        && !problem.contains("file =") =>
                {
                    folder.pipe(problem, "design - --quiet", 0);
                    if let Some(name) =
                        before.split('`').rfind(|word| word.ends_with(".toml") && !word.contains([' ', '/']))
                    {
                        folder.write(name, problem);
                    }
                }
                ("console", session) => {
                    for (command, shown) in session.split("$ dfilt ").skip(1).map(|step| step.split_once('\n').unwrap())
                    {
                        let printed = folder.run(command, 0);
                        assert_same(shown, &(printed.stderr + &printed.stdout), &page);
                    }
                }
                _ => {}
            }
        }
    }
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    let anchor = |heading: &str| {
        let kept = heading.trim_start_matches(['#', ' ']).chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        for link in
            prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()).filter(|link| !link.contains("://"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            assert!(target.exists(), "{page:?} links to {link}");
            if !heading.is_empty() {
                let headings = fs::read_to_string(target).unwrap();
                assert!(
                    headings.lines().any(|line| line.starts_with('#') && anchor(line) == heading),
                    "{page:?} links to {link}"
                );
            }
        }
    }
}

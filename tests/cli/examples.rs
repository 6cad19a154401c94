//! Every problem that dfilt ships designs and verifies as it stands.

use std::collections::HashMap;
use std::fs;

use serde_json::Value;

use super::{Folder, assert_close, number};

const METHODS: [(&str, &str); 5] = [
    ("robust-variance", "de-souza-barbosa-fu"),
    ("singular-hinf", "xu-lam-zou"),
    ("unbiased", "darouach"),
    ("robust-hinf", "de-souza-fu-trofino"),
    ("roesser-2d", "xu-lu-zou"),
];

fn design_and_verify(folder: &Folder, problem: &str) -> Value {
    let designed = folder.pipe(problem, "design -", 0);
    let verdict = folder.pipe(&designed.stdout, "verify - --json", 0).json();
    let result = designed.json();
    assert!(number(&verdict["worst_case"]["value"]) <= number(&result["gamma"]));
    result
}

#[test]
fn the_problems_design_and_give_the_papers_figures() {
    let (folder, mut results) = (Folder::new(), HashMap::new());
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/problems")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "toml") {
            let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
            println!("{name}");
            results.insert(name, design_and_verify(&folder, &fs::read_to_string(path).unwrap()));
        }
    }
    assert_close(number(&results["de-souza-barbosa-fu"]["lmi_optimum"]), 161.3359, 1e-4);
    assert_close(number(&results["darouach"]["lmi_optimum"]), 0.6575, 1e-3);
    assert!(number(&results["xu-lam-zou"]["gamma"]) <= 0.8);
}

#[test]
fn a_new_problem_designs_under_either_name() {
    let folder = Folder::new();
    for (method, authors) in METHODS {
        let problem = folder.run(&format!("new {method}"), 0).stdout;
        assert_eq!(folder.run(&format!("new {authors}"), 0).stdout, problem);
        assert_eq!(design_and_verify(&folder, &problem)["method"], method);
    }
}

#[test]
fn a_new_problem_designs_with_all_its_suggestions_taken() {
    let folder = Folder::new();
    let is_setting = |text: &&str| text.split(' ').nth(1) == Some("=");
    for (method, _) in METHODS {
        let problem = folder.run(&format!("new {method}"), 0).stdout;
        let lines = problem.lines().map(|line| line.strip_prefix("# ").filter(is_setting).unwrap_or(line));
        let result = design_and_verify(&folder, &lines.collect::<Vec<_>>().join("\n"));
        assert!(number(&result["gamma"]) <= number(&result["problem"]["design"]["gamma"]), "{method}");
    }
}

#[test]
fn a_new_problem_that_states_a_measure_designs_as_it_stands() {
    let folder = Folder::new();
    for kind in ["kalman", "robust"] {
        let result = design_and_verify(&folder, &folder.run(&format!("new {kind}"), 0).stdout);
        assert_eq!([&result["measure"], &result["filter"]["time"]], ["variance", "discrete"], "{kind}");
    }
}

#[test]
fn new_overwrites_nothing() {
    Folder::new().run("new unbiased -o plant.toml", 2).says(&["exists already"]);
}

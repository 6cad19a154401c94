use super::{Folder, assert_close, number};

/// With this filter the error is the state, whose variance is 1 / (1 − a²).
const ZERO_FILTER: &str = r#"{ "filter": { "D": [[0]] }, "gamma": 1.4 }"#;

#[test]
fn the_verdict_is_the_exit_status() {
    let folder = Folder::new();
    let passed = folder.pipe(ZERO_FILTER, "verify - --problem plant.toml", 0).stdout;
    assert!(passed.starts_with("pass: the error variance is at most 1.4\n"), "{passed}");
    let failed = folder.pipe(ZERO_FILTER, "verify - --problem plant.toml --set a=0.8 --json", 1).json();
    assert_eq!(failed["verdict"], "fail");
    assert_close(number(&failed["worst_case"]["value"]), 1.0 / 0.36, 1e-9);
    assert_eq!(folder.pipe(ZERO_FILTER, "verify - --problem plant.toml --gamma 1.3 --quiet", 1).stdout, "");
}

#[test]
fn the_time_limit_leaves_a_true_claim_undecided() {
    let folder = Folder::new();
    folder.run("design paper.toml -o filter.json", 0);
    assert_eq!(folder.run("verify filter.json --time-limit 1e-9 --json", 3).json()["verdict"], "undecided");
}

#[test]
fn misuse_is_explained() {
    let folder = Folder::new();
    folder.run("verify filter.json --set a=1", 2).says(&["--problem"]);
    folder.run("verify - --problem -", 2).says(&["stdin"]);
    folder.run("verify absent.json", 2).says(&["absent.json"]);
    folder.pipe(ZERO_FILTER, "verify - --problem plant.toml --gamma -1", 2).says(&["gamma", "-1"]);
}

#[test]
fn a_stored_gain_is_not_judged_as_a_variance() {
    let folder = Folder::new();
    let stored = r#"{ "measure": "hinf", "filter": { "D": [[0]] }, "gamma": 2.1 }"#;
    folder.pipe(stored, "verify - --problem plant.toml", 2).says(&["hinf", "variance", "--gamma"]);
    folder.pipe(stored, "verify - --problem plant.toml --gamma 1.4", 0);
}

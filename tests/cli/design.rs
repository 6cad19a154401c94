use super::{Folder, SCALAR_PLANT, assert_close, kalman_variance, number};

#[test]
fn data_goes_to_stdout_and_the_summary_to_stderr() {
    let printed = Folder::new().run("design paper.toml", 0);
    printed.says(&["robust-variance", "3 states", "order 2", "theta in [-1, 1], taken as constant", "--refine"]);
    assert!(!printed.stderr.contains(['\x1b', '\r']), "colour and progress are for terminals");
    let line = printed.stderr.lines().find_map(|line| line.trim().strip_prefix('γ')).unwrap();
    let shown: f64 = line.split(',').next().unwrap().trim().parse().unwrap();
    let gamma = number(&printed.json()["gamma"]);
    assert!(gamma <= shown && shown < gamma + 1e-3);
}

#[test]
fn stdin_and_overrides_give_the_kalman_predictor() {
    let printed = Folder::new().pipe(SCALAR_PLANT, "design - --set a=0.9 --quiet --threads 1", 0);
    assert_close(number(&printed.json()["worst_case"]["value"]), kalman_variance(0.9), 1e-3);
    assert_eq!(printed.stderr, "");
}

#[test]
fn flags_win_over_the_file_and_over_set() {
    let result = Folder::new().run("design plant.toml --set design.gamma=1 --gamma 2 --solver clarabel", 0).json();
    assert!(number(&result["gamma"]) <= 2.0);
    assert_eq!(result["solver"], "clarabel");
}

#[test]
fn the_extension_chooses_the_format() {
    let folder = Folder::new();
    assert_eq!(folder.run("design plant.toml -o filter.toml", 0).stdout, "");
    assert!(folder.read("filter.toml").parse::<toml::Table>().unwrap().contains_key("filter"));
    assert_eq!(folder.run("design plant.toml --format toml", 0).stdout, folder.read("filter.toml"));
    assert_eq!(folder.new_files(), ["filter.toml"]);
}

#[test]
fn a_failed_design_leaves_an_older_result_alone() {
    let folder = Folder::new();
    folder.write("filter.json", "older");
    folder.run("design plant.toml -o filter.json --gamma 1", 1).says(&["plant.toml"]);
    folder.run("design plant.toml -o filter.json --set a=1.5", 1).says(&["unstable"]);
    folder.run("design plant.toml -o filter.json --set b=1", 2).says(&["b"]);
    folder.run("design paper.toml -o filter.json --time-limit 1e-9", 3).says(&["time limit"]);
    assert_eq!(folder.read("filter.json"), "older");
    assert_eq!(folder.new_files(), ["filter.json"]);
}

#[test]
fn a_bad_output_is_refused_before_the_design_could_fail() {
    let folder = Folder::new();
    folder.run("design plant.toml --gamma 1 -o absent/filter.json", 2).says(&["no folder absent"]);
    folder.run("design plant.toml --gamma 1 -o .", 2).says(&["is a folder"]);
    folder.run("design plant.toml -o ./plant.toml", 2).says(&["another name"]);
    assert_eq!(folder.read("plant.toml"), SCALAR_PLANT);
}

#[test]
fn exporting_the_lmi_designs_nothing() {
    let folder = Folder::new();
    assert_eq!(folder.run("design paper.toml --export-sdpa lmi.dat-s", 0).stdout, "");
    let text = folder.read("lmi.dat-s");
    let lines: Vec<_> = text.lines().filter(|line| !line.starts_with(['*', '"'])).collect();
    let counts = [lines[3], lines[2]].map(|line| line.split_whitespace().count().to_string());
    assert_eq!(lines[..2], counts, "a cost for each unknown and a size for each block");
    assert_eq!(folder.new_files(), ["lmi.dat-s"]);
}

#[test]
fn check_describes_a_plant_that_the_method_refuses() {
    let folder = Folder::new();
    let facts = folder.run("check plant.toml --set a=1.5 --json", 0).json();
    assert_close(number(&facts["poles"][0][0]), 1.5, 1e-12);
    assert_eq!((&facts["stable"], &facts["detectable"]), (&false.into(), &true.into()));
    let fitting = facts["methods"].as_array().unwrap().iter().filter(|fit| fit["applies"] == true);
    assert_eq!(fitting.map(|fit| &fit["method"]).collect::<Vec<_>>(), ["unbiased", "kalman", "hinf"]);
    let text = folder.run("check paper.toml", 0).stdout;
    assert!(text.contains("2 of 3") && text.contains("1 (free of impulses)"), "{text}");
}

#[test]
fn no_output_replaces_a_matrix_file() {
    let folder = Folder::new();
    folder.write("plant.toml", &SCALAR_PLANT.replace("a = 0.5", "a = { file = \"a.svg\" }\nb = 1"));
    folder.write("a.svg", "0.5\n");
    folder.write(
        "filter.toml",
        &format!("[filter]\nA = 0\nB = 0\nC = {{ file = \"a.svg\" }}\n{}", as_problem(SCALAR_PLANT)),
    );
    for command in [
        "design plant.toml -o ./a.svg",
        "design plant.toml --export-sdpa a.svg",
        "sweep plant.toml --vary b=1,2 -o a.svg",
        "sweep plant.toml --vary b=1,2 --plot a.svg",
        "report filter.toml -o a.svg",
        "export filter.toml --to c -o a.svg",
    ] {
        folder.run(command, 2).says(&["a.svg", "another name"]);
    }
    assert_eq!(folder.read("a.svg"), "0.5\n");
}

/// The problem as a part of a result file.
fn as_problem(problem: &str) -> String {
    format!("[problem]{}", problem.replace("\n[", "\n[problem."))
}

#[test]
fn threads_are_limited_before_the_problem_is_read() {
    let folder = Folder::new();
    let large_product = "a = \"ones(1, 64) * inv(128 * eye(64) * eye(64)) * ones(64, 1)\"";
    folder.write("plant.toml", &SCALAR_PLANT.replace("a = 0.5", large_product));
    for command in ["design plant.toml --threads 1", "check plant.toml --threads 3"] {
        folder.run(command, 0);
    }
}

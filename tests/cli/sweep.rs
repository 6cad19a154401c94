use std::fs;

use serde_json::Value;

use super::{Folder, assert_close, kalman_variance, number};

/// The cells of a CSV table, without the one column that differs from run to run.
pub fn timeless(table: &str) -> Vec<Vec<String>> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let seconds = reader.headers().unwrap().iter().position(|column| column == "seconds").unwrap();
    let mut rows: Vec<Vec<String>> = reader.deserialize().map(Result::unwrap).collect();
    rows.iter_mut().for_each(|row| drop(row.remove(seconds)));
    rows
}

#[test]
fn a_grid_gives_the_papers_first_figure() {
    let folder = Folder::new();
    let grid = "--vary alpha=1:2:5 --vary design.lyapunov=parameter-dependent,common";
    folder.run(&format!("sweep paper.toml {grid} -o study.csv --plot study.svg"), 0).says(&["6 ok"]);
    let table = folder.read("study.csv");
    assert!(
        table.starts_with(
            "alpha,design.lyapunov,status,gamma,lmi_optimum,worst_case,lower_bound,seconds,message,proof\n"
        )
    );
    let rows = timeless(&table);
    assert_eq!(rows[3][..3], ["3", "common", "ok"]);
    for (i, optimum) in [161.3358, 174.1172, 390.5641, 500.6485, 657.4860, 1366.0875].into_iter().enumerate() {
        assert_close(rows[i][4].parse().unwrap(), optimum, 5e-4);
    }
    assert!(folder.read("study.svg").contains("design.lyapunov = common"));
    assert_eq!(folder.new_files(), ["study.csv", "study.svg"]);
}

#[test]
fn failed_points_are_rows_and_only_filters_are_kept() {
    let folder = Folder::new();
    fs::create_dir(folder.path("kept")).unwrap();
    folder.write("kept/point-1.json", "of an earlier study");
    folder.run("sweep plant.toml --vary a=1/0,0.3,0.95,2 --set design.gamma=1.2 --keep kept -o study.jsonl", 0);
    let rows: Vec<Value> = folder.read("study.jsonl").lines().map(|line| line.parse().unwrap()).collect();
    let statuses: Vec<_> = rows.iter().map(|row| &row["status"]).collect();
    assert_eq!(statuses, ["invalid", "ok", "infeasible", "assumption"]);
    assert!((kalman_variance(0.3)..=1.2).contains(&number(&rows[1]["gamma"])));
    assert!(rows[3]["gamma"].is_null() && rows[3]["message"].as_str().unwrap().contains("unstable"));
    assert_eq!(folder.read("kept/point-2.json").parse::<Value>().unwrap()["gamma"], rows[1]["gamma"]);
    assert_eq!(fs::read_dir(folder.path("kept")).unwrap().count(), 1);
    let late = folder.run("sweep paper.toml --vary alpha=1 --time-limit 1e-9", 0).stdout;
    assert_eq!(timeless(&late)[0][1], "time-limit");
}

#[test]
fn a_fault_at_every_point_is_bad_input() {
    let folder = Folder::new();
    folder.run("sweep paper.toml --vary alpah=0:0.001:5 -o study.csv", 2).says(&["alpah", "alpha"]);
    folder.run("sweep paper.toml --vary alpha=0:5:0.5:1", 2).says(&["start:step:stop"]);
    folder.run("sweep paper.toml --vary alpha=1 --plot study.png", 2).says(&[".svg"]);
    assert!(folder.new_files().is_empty());
}

#[test]
fn merged_shards_equal_the_whole_study() {
    let folder = Folder::new();
    let sweep = "sweep plant.toml --vary a=-0.5:0.25:1,-1/3";
    for (shard, file) in [("1/3", "1.csv"), ("2/3", "2.jsonl"), ("3/3", "3.csv"), ("3/4", "other.csv")] {
        folder.run(&format!("{sweep} --shard {shard} -o {file}"), 0);
    }
    let (whole, merged) = (folder.run(sweep, 0).stdout, folder.run("merge 3.csv 1.csv 2.jsonl --plot a.svg", 0).stdout);
    assert_eq!(timeless(&merged), timeless(&whole));
    assert_eq!(merged.lines().next(), whole.lines().next());
    assert!(folder.read("a.svg").contains("γ against a"));

    folder.write("whole.csv", &whole);
    folder.run("merge 1.csv 3.csv", 2).says(&["missing", "--shard 2/3"]);
    folder.run("merge 1.csv 2.jsonl 3.csv 1.csv", 2).says(&["both hold shard 1/3"]);
    folder.run("merge 1.csv 2.jsonl other.csv", 2).says(&["different studies"]);
    folder.run("merge whole.csv", 2).says(&["is no whole shard", "--shard"]);
    folder.run(&format!("{sweep} --shard 1/3 -o 1.csv --resume"), 0).says(&["3 from the earlier run"]);
}

#[test]
fn more_shards_than_points_still_merge() {
    let folder = Folder::new();
    for index in 1..=2 {
        folder.run(&format!("sweep plant.toml --vary a=0.5 --shard {index}/2 -o {index}.csv"), 0);
    }
    assert_eq!(timeless(&folder.run("merge 2.csv 1.csv", 0).stdout).len(), 1);
}

#[test]
fn a_changed_matrix_file_makes_another_study() {
    let folder = Folder::new();
    folder.write("plant.toml", &super::SCALAR_PLANT.replace("C = 1", r#"C = { file = "c.csv" }"#));
    for index in 1..=2 {
        folder.write("c.csv", &format!("{index}\n"));
        folder.run(&format!("sweep plant.toml --vary a=0,0.5 --shard {index}/2 -o {index}.csv"), 0);
    }
    folder.run("merge 1.csv 2.csv", 2).says(&["different studies"]);
}

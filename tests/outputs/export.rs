use serde_json::{Value, json};

use crate::{Folder, assert_close, below_header, lag, numbers, planar, predictor};

const SAMPLES: usize = 30;

const C_DRIVER: &str = r#"
#include <stdio.h>
#define MINE_DECLARATIONS_ONLY
#include "mine.c"

int main(void)
{
    FILE *data = fopen("data.csv", "r");
    double y[MINE_INPUTS], z[MINE_OUTPUTS];
    mine_state state;
    mine_init(&state);
    for (;;) {
        for (int i = 0; i < MINE_INPUTS; i++) if (fscanf(data, "%lf,", &y[i]) != 1) return 0;
        mine_step(&state, y, z);
        for (int i = 0; i < MINE_OUTPUTS; i++) printf("%.17g%c", z[i], i + 1 < MINE_OUTPUTS ? ',' : '\n');
    }
}
"#;

const PYTHON_DRIVER: &str = r#"
import sys
sys.modules["control"] = None
import numpy, mine
numpy.savetxt(sys.stdout, mine.run(numpy.loadtxt("data.csv", delimiter=",")), delimiter=",")
"#;

const OCTAVE_DRIVER: &str = r#"
load_mine
x = mine.x0;
for y = csvread('data.csv')'
    [z, x] = mine.step(x, y);
    line = sprintf('%.17g,', z);
    disp(line(1:end - 1));
end
"#;

/// A filter of this order with two measurements, a known input and two estimates.
fn with_known_input(order: usize, time: &str) -> Value {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut random = |rows, columns| -> Vec<Vec<f64>> {
        (0..rows).map(|_| (0..columns).map(|_| (rng.f64() - 0.5) * 0.4).collect()).collect()
    };
    let filter = match order {
        0 => json!({ "D": random(2, 3) }),
        _ => json!({ "A": random(order, order), "B": random(order, 3), "C": random(2, order), "D": random(2, 3) }),
    };
    let plant = json!({ "A": "-0.5 * eye(2)", "B": "eye(2)", "C": "eye(2)", "Bu": [[1], [0]] });
    json!({ "filter": filter, "problem": { "method": "unbiased", "time": time, "plant": plant } })
}

/// Compares what `execute` prints with `dfilt run`, for filters of every shape.
fn agrees_with_run(target: &str, execute: impl Fn(&Folder) -> String) {
    for (result, inputs, flags) in [
        (lag(), 1, "--dt 0.05"),
        (predictor("theta"), 1, ""),
        (with_known_input(0, "discrete"), 3, ""),
        (with_known_input(0, "continuous"), 3, "--dt 1e-3"),
        (with_known_input(9, "continuous"), 3, "--dt 0.5"),
    ] {
        let (folder, mut rng) = (Folder::with_result(&result), fastrand::Rng::with_seed(4));
        let row = |_| (0..inputs).map(|_| (rng.f64() - 0.5).to_string()).collect::<Vec<_>>().join(",") + "\n";
        folder.write("data.csv", (0..SAMPLES).map(row).collect::<String>());
        folder.dfilt(&format!("export filter.json --name mine {target} {flags}"), 0);
        let expected = below_header(&folder.dfilt(&format!("run filter.json data.csv {flags}"), 0).0);
        assert_eq!(expected.len(), SAMPLES);
        assert_close(&numbers(&execute(&folder)), &expected);
    }
}

#[test]
#[ignore = "needs gcc"]
fn c_code_compiles_cleanly_and_agrees_with_run() {
    agrees_with_run("--to c -o mine.c", |folder| {
        folder.write("driver.c", C_DRIVER);
        folder.call("gcc", "-std=c99 -Wall -Wextra -pedantic -Werror -O2 driver.c mine.c -o driver", 0);
        folder.call(folder.path("driver"), "", 0).0
    });
}

#[test]
#[ignore = "needs NumPy, in python3 or in the interpreter that PYTHON names"]
fn python_code_needs_only_numpy_and_agrees_with_run() {
    agrees_with_run("--to python -o mine.py", |folder| {
        folder.write("driver.py", PYTHON_DRIVER);
        folder.call(std::env::var_os("PYTHON").unwrap_or("python3".into()), "driver.py", 0).0
    });
}

#[test]
#[ignore = "needs Octave"]
fn matlab_code_runs_in_octave_and_agrees_with_run() {
    agrees_with_run("--to matlab -o load_mine.m", |folder| {
        folder.write("driver.m", OCTAVE_DRIVER);
        folder.call("octave-cli", "--norc --no-history --quiet driver.m", 0).0
    });
}

#[test]
fn discretised_code_holds_the_exact_pole_and_disowns_the_level() {
    let folder = Folder::with_result(&lag());
    let (code, remarks) = folder.dfilt("export filter.json --to c --dt 0.5", 0);
    let pole = code.split("estimator_A[1][1] = {\n    {").nth(1).unwrap().split('}').next().unwrap();
    assert_close(&numbers(pole), &[vec![(-1f64).exp()]]);
    assert!(code.replace("\n *", "").contains("That level belongs to the continuous filter"));
    assert!(remarks.contains("γ belongs to the continuous filter"));
    assert!(folder.dfilt("export filter.json --to python", 0).0.contains("A = np.array([\n    [-2.0],\n])"));
}

#[test]
fn no_text_of_the_result_enters_the_code() {
    let (plain, odd) = (Folder::with_result(&predictor("theta")), Folder::with_result(&predictor("*/ \"\"\"\nend")));
    for language in ["c", "python", "matlab"] {
        let arguments = format!("export filter.json --to {language}");
        assert_eq!(odd.dfilt(&arguments, 0).0, plain.dfilt(&arguments, 0).0);
    }
}

#[test]
fn what_cannot_be_code_is_refused() {
    let folder = Folder::with_result(&lag());
    folder.refuses("export filter.json --to c", "--dt");
    folder.refuses("export filter.json --to c --dt -1", "positive");
    folder.refuses("export filter.json --to python --name a-b", "--name");
    folder.refuses("export filter.json --to matlab --name end", "--name");
    Folder::with_result(&planar()).refuses("export filter.json --to c", "1-D");
}

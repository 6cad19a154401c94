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
    double sample;
    REAL y[MINE_INPUTS], z[MINE_OUTPUTS];
    mine_state state;
    mine_init(&state);
    for (int row = 0;; row++) {
        for (int i = 0; i < MINE_INPUTS; i++) {
            if (fscanf(data, "%lf,", &sample) != 1) return 0;
            y[i] = (REAL)sample;
        }
        if (row == 0 && STEADY) mine_init_steady(&state, y);
        mine_step(&state, y, z);
        for (int i = 0; i < MINE_OUTPUTS; i++) printf("%.17g%c", (double)z[i], i + 1 < MINE_OUTPUTS ? ',' : '\n');
    }
}
"#;

const PYTHON_DRIVER: &str = r#"
import sys
sys.modules["control"] = None
import numpy, mine
numpy.savetxt(sys.stdout, mine.run(numpy.loadtxt("data.csv", delimiter=","), sys.argv[1]), delimiter=",")
"#;

const OCTAVE_DRIVER: &str = r#"
load_mine
data = csvread('data.csv')';
x = START;
for y = data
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
fn agrees_with_run(target: &str, execute: impl Fn(&Folder, &str) -> String) {
    for (result, inputs, flags, start) in [
        (lag(), 1, "--dt 0.05", "rest"),
        (lag(), 1, "--dt 0.05 --hold foh", "steady"),
        (predictor("theta"), 1, "", "rest"),
        (with_known_input(0, "discrete"), 3, "", "steady"),
        (with_known_input(0, "continuous"), 3, "--dt 1e-3", "rest"),
        (with_known_input(9, "continuous"), 3, "--dt 0.5", "rest"),
        (with_known_input(9, "continuous"), 3, "--dt 0.5 --hold tustin", "steady"),
    ] {
        let (folder, mut rng) = (Folder::with_result(&result), fastrand::Rng::with_seed(4));
        let row = |_| (0..inputs).map(|_| (rng.f64() - 0.5).to_string()).collect::<Vec<_>>().join(",") + "\n";
        folder.write("data.csv", (0..SAMPLES).map(row).collect::<String>());
        folder.dfilt(&format!("export filter.json --name mine {target} {flags}"), 0);
        let expected = below_header(&folder.dfilt(&format!("run filter.json data.csv {flags} --start {start}"), 0).0);
        assert_eq!(expected.len(), SAMPLES);
        assert_close(&numbers(&execute(&folder, start)), &expected);
    }
}

/// What mine.c makes of data.csv.
fn compiled(folder: &Folder, real: &str, start: &str) -> String {
    folder.write("driver.c", C_DRIVER);
    let strict = "-std=c99 -Wall -Wextra -Wconversion -Wdouble-promotion -pedantic -Werror -O2";
    let choices = format!("-DREAL={real} -DSTEADY={}", u8::from(start == "steady"));
    folder.call("gcc", &format!("{strict} {choices} driver.c mine.c -o driver"), 0);
    folder.call(folder.path("driver"), "", 0).0
}

#[test]
#[ignore = "needs gcc"]
fn c_code_compiles_cleanly_and_agrees_with_run() {
    agrees_with_run("--to c -o mine.c", |folder, start| compiled(folder, "double", start));
}

/// An observer of a position and a speed at 10 kHz, with both poles at 0.999, in the states `mixing` times those.
fn tracker(mixing: &str) -> Value {
    let (a, gain) = ("[1 1e-4; 0 1]", "[2e-3; 1e-2]");
    let problem = json!({
        "method": "unbiased",
        "time": "discrete",
        "sample_time": 1e-4,
        "plant": { "A": a, "B": "[0 0; 1e-4 0]", "C": "[1 0]", "D": "[0 0.01]", "L": "[0 1]" },
    });
    let filter = json!({
        "A": format!("{mixing} * ({a} - {gain} * [1 0]) / {mixing}"),
        "B": format!("{mixing} * {gain}"),
        "C": format!("[0 1] / {mixing}"),
    });
    json!({ "gamma": 0.25, "filter": filter, "problem": problem })
}

#[test]
#[ignore = "needs gcc"]
fn single_precision_keeps_the_speed_while_the_position_grows() {
    for mixing in ["eye(2)", "[1 0.3; -0.7 0.9]"] {
        let folder = Folder::with_result(&tracker(mixing));
        let (_, remarks) = folder.dfilt("export filter.json --to c --precision single --name mine -o mine.c", 0);
        assert!(remarks.contains("γ = 0.25."), "{remarks}");
        // Each step of 3e-4 is only ten units in the last place of a float near 500.
        folder.write("data.csv", (0..30_000).map(|k| format!("{}\n", 500.0 + 3e-4 * f64::from(k))).collect::<String>());
        let speeds = numbers(&compiled(&folder, "float", "steady")).concat();
        assert!(speeds[0].abs() < 1e-3 && speeds[20_000..].iter().all(|speed| (speed - 3.0).abs() < 1e-4));
    }
}

#[test]
fn single_precision_states_the_level_of_the_rounded_filter_or_refuses() {
    // With y = w₂, the error of the filter 0.1 y has the gain 0.1. The nearest float is a little larger.
    let plant = json!({ "A": 0, "B": [[0, 0]], "C": 1, "D": [[0, 1]] });
    let problem = json!({ "method": "unbiased", "time": "discrete", "plant": plant });
    let export = |gamma: f64, status| {
        let folder = Folder::with_result(&json!({ "gamma": gamma, "filter": { "D": 0.1 }, "problem": problem }));
        folder.dfilt("export filter.json --to c --precision single", status)
    };
    let (code, _) = export(0.1, 0);
    let level: f64 = code.split("gamma = ").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
    assert!(code.contains("{0.1f}") && !code.contains("double") && (f64::from(0.1f32)..0.1002).contains(&level));
    assert!(export(0.09, 3).1.contains("above the claimed"));
}

#[test]
fn the_bias_of_a_hold_is_told_with_its_figure() {
    let plant = json!({ "A": "[0 1; 0 0]", "B": "[0 0; 1 0]", "C": "[1 0]", "D": "[0 0.01]", "L": "[0 1]" });
    let filter = json!({ "A": "[-400 1; -40000 0]", "B": "[400; 40000]", "C": "[0 1]" });
    let folder = Folder::with_result(&json!({ "filter": filter, "problem": { "method": "unbiased", "plant": plant } }));
    let (_, remarks) = folder.dfilt("export filter.json --to c --dt 0.005", 0);
    let told: f64 = remarks.split("off by ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!(
        remarks.contains("times the state x2") && remarks.contains("--hold foh") && remarks.contains("sample_time")
    );

    folder.write("ramp.csv", (0..100).map(|k| format!("{}\n", 0.005 * f64::from(k))).collect::<String>());
    let last = |hold: &str| {
        let (table, remarks) = folder.dfilt(&format!("run filter.json ramp.csv --dt 0.005 --hold {hold}"), 0);
        (below_header(&table)[99][0], remarks.contains("biased"))
    };
    assert!((last("zoh").0 - 1.0 - told).abs() < 1e-6 && last("zoh").1 && told < -0.05);
    for (speed, is_biased) in [last("foh"), last("tustin")] {
        assert!((speed - 1.0).abs() < 1e-9 && !is_biased);
    }
}

#[test]
fn a_level_that_slow_sampling_spoils_is_told() {
    // The state is measured exactly and halved, so γ = 1/2 at rest. A lag of one slow sample makes that 3/2.
    let plant = json!({ "A": -1, "B": 1, "C": 1 });
    let filter = json!({ "A": -1e6, "B": 1e6, "C": 0.5 });
    let problem = json!({ "method": "unbiased", "plant": plant });
    let folder = Folder::with_result(&json!({ "gamma": 0.5, "filter": filter, "problem": problem }));
    assert!(folder.dfilt("export filter.json --to c --dt 50", 0).1.contains("reaches 1.5, against γ = 0.5"));
    assert!(!folder.dfilt("export filter.json --to c --dt 0.01", 0).1.contains("warning"));
}

#[test]
#[ignore = "needs NumPy, in python3 or in the interpreter that PYTHON names"]
fn python_code_needs_only_numpy_and_agrees_with_run() {
    agrees_with_run("--to python -o mine.py", |folder, start| {
        folder.write("driver.py", PYTHON_DRIVER);
        folder.call(std::env::var_os("PYTHON").unwrap_or("python3".into()), &format!("driver.py {start}"), 0).0
    });
}

#[test]
#[ignore = "needs Octave"]
fn matlab_code_runs_in_octave_and_agrees_with_run() {
    agrees_with_run("--to matlab -o load_mine.m", |folder, start| {
        let state = if start == "steady" { "mine.steady(data(:, 1))" } else { "mine.x0" };
        folder.write("driver.m", OCTAVE_DRIVER.replace("START", state));
        folder.call("octave-cli", "--norc --no-history --quiet driver.m", 0).0
    });
}

#[test]
fn a_matlab_structure_is_not_hidden_by_the_scripts_own_variables() {
    let (code, _) = Folder::with_result(&predictor("theta")).dfilt("export filter.json --to matlab --name x", 0);
    assert!(code.contains("x.step = @(xk, y) deal(x.C * xk + x.D * y(:), x.A * xk + x.B * y(:));"), "{code}");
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
fn signal_names_choose_the_columns_and_stay_text() {
    let mut result = with_known_input(1, "discrete");
    let plant = &mut result["problem"]["plant"];
    plant["measurements"] = json!(["angle", "motor_speed"]);
    plant["inputs"] = json!(["volts */ ??/"]);
    plant["estimates"] = json!(["=load, \"\"\" \\", "slip"]);
    let folder = Folder::with_result(&result);
    for language in ["c", "python", "matlab"] {
        let (code, _) = folder.dfilt(&format!("export filter.json --to {language}"), 0);
        assert!(
            code.contains("entry 3 of y: volts _/ __/\n") && code.contains("entry 1 of z: =load, ___ _\n"),
            "{code}"
        );
    }
    folder.write("plain.csv", "1,2,3\n");
    folder.write("named.csv", "volts */ ??/,spare,Motor speed (rad/s),angle\n3,9,2,1\n");
    let (table, _) = folder.dfilt("run filter.json named.csv", 0);
    assert_eq!(table, folder.dfilt("run filter.json plain.csv", 0).0);
    assert!(table.starts_with("\"'=load, \"\"\"\"\"\" \\\",slip\n"), "{table}");
    folder.write("swapped.csv", "motor_speed,theta,volts\n2,1,3\n");
    folder.refuses("run filter.json swapped.csv", "column 1 (motor_speed) does not fit");
}

#[test]
fn what_cannot_be_code_is_refused() {
    let folder = Folder::with_result(&lag());
    folder.refuses("export filter.json --to c", "--dt");
    folder.refuses("export filter.json --to c --dt -1", "positive");
    folder.refuses("export filter.json --to python --hold foh", "--dt");
    folder.refuses("export filter.json --to python --precision single", "--to c");
    folder.refuses("export filter.json --to python --name a-b", "--name");
    folder.refuses("export filter.json --to matlab --name end", "--name");
    Folder::with_result(&planar()).refuses("export filter.json --to c", "1-D");
}

use fastrand::Rng;

use super::{Override, ProblemFile};
use crate::files::testing::{assert_refused, encodings, mutated};
use crate::files::{FileError, Source, parse_problem, read_problem};
use crate::linalg::testing::matrix;
use crate::model::{Method, Order, Problem};

const OSCILLATOR: &str = r#"method = "unbiased"
[plant]
A = [[0, 1], [-2, -0.5]]
B = [[0], [1]]
C = [[1, 0]]
"#;

const WITH_CONSTANTS: &str = r#"method = "Darouach" # Dämpfung
[constants]
c = "k / 4"
k = 2
[Plant]
a = [[0, 1], ["-k", '-c']]
b = [0, 1]
c = """[1 ...
0]"""
"#;

fn from_bytes(bytes: Vec<u8>) -> Result<Problem, FileError> {
    ProblemFile::parse(&Source { bytes, ..Source::from_text("problem", "") })?.resolve(&[])
}

fn with_overrides(text: &str, settings: &[&str]) -> Result<Problem, FileError> {
    let overrides = settings.iter().map(|setting| setting.parse()).collect::<Result<Vec<Override>, _>>()?;
    ProblemFile::parse(&Source::from_text("problem", text))?.resolve(&overrides)
}

#[test]
fn one_problem_in_many_hands() {
    let expected = parse_problem(OSCILLATOR).unwrap();
    assert_eq!(expected.family().base.a, matrix(&[[0.0, 1.0], [-2.0, -0.5]]));
    for text in [
        WITH_CONSTANTS,
        "METHOD\u{a0}= “Unbiased”\nplant = { A = [[0, 1.], # x\n [\u{2212}2, -.5,],], B = '[0; 1]', C = [1, 0], E = [] }",
        r#"{"method": "unbiased", "time": null, "plant": {"A": [[0,1],[-2,-5e-1]], "B": [0,1], "C": ["1",0],}}"#,
    ] {
        for bytes in encodings(text) {
            assert_eq!(from_bytes(bytes).as_ref(), Ok(&expected), "{text}");
        }
    }
    assert_eq!(from_bytes(encoding_rs::WINDOWS_1252.encode(WITH_CONSTANTS).0.into()), Ok(expected));
}

#[test]
fn methods_answer_to_their_authors_with_any_dash() {
    for name in ["Xu–Lam–Zou", "xu lam zou", "Singular_H∞"] {
        assert_eq!(parse_problem(&OSCILLATOR.replace("unbiased", name)).unwrap().method(), Method::SingularHinf);
    }
}

#[test]
fn flat_arrays_turn_as_the_sizes_require() {
    let plant =
        |table: &str| parse_problem(&format!("method = 'unbiased'\n[plant]\n{table}")).unwrap().family().base.clone();
    let one_state = plant("A = -1\nB = [1, 2]\nC = [3, 4, 5]\nD = 0");
    assert_eq!([one_state.b.shape(), one_state.c.shape(), one_state.d.shape()], [(1, 2), (3, 1), (3, 2)]);
    let two_states = plant("A = '-eye(2)'\nB = [1, 2]\nC = 'eye(2)'\nD = [3, 4]\nL = [1, 0]");
    assert_eq!([two_states.b.shape(), two_states.d.shape(), two_states.l.shape()], [(2, 1), (2, 1), (1, 2)]);
    let both_ways = "method = 'unbiased'\ntime = 'discrete'\n[plant]\nA = 1\nB = 1\nC = 1\nBd = 1\nL = [1, 1]";
    assert_refused(parse_problem(both_ways), "both as a row and as a column");
}

#[test]
fn errors_name_the_line_the_key_and_the_remedy() {
    for (more, phrase) in [
        ("D = [[0, 1]]", "problem, line 6: plant.D: expected 1 by 1"),
        ("L = [\n[1, 0],\n[1],\n]", "line 8: plant.L: expected 2 entries in row 2"),
        (
            "L = [\n[1, 0],\n]\n[design]\ngama = 1",
            "line 10: design.gama: is no key of this table; did you mean `gamma`?",
        ),
        ("[design]\nlyapunov = 'common'", "line 7: design.lyapunov: is an option of robust-variance"),
        ("[design]\norder = 'fool'", "\"full\""),
        ("[design]\norder = 1.5", "whole number"),
        ("[design]\ngamma = 0,5", "decimal point"),
        ("[design]\nrefine = 'yes'", "expected true or false, found \"yes\""),
        ("time = 'discrete'", "move it at the top"),
        ("gamma = 1", "under [design]"),
        ("Dw = 1", "expected one of"),
        ("[design]\nmin_pole = 1", "expected one of"),
        ("c = 1", "given twice"),
        ("L = [1 0]", "line 6: `L = [1 0]` is not valid TOML"),
        ("L = [[0, nan]]", "row 1, column 2"),
        ("L = [[[0, 1]]]", "one pair of brackets"),
        ("L = { file = 'absent.csv' }", "absent.csv: no such file"),
        ("L = { file = \"data\\new.csv\" }", "single quotes"),
        ("D = 2024-01-02", "`date`"),
        ("[constants]\nk = 'm'\nm = 'k'", "line 8: constants.m: the constants go in a circle (k needs m needs k)"),
        ("[constants]\n2k = 1", "begins with a letter"),
        ("[[parameters]]", "did you mean `parameter`?"),
    ] {
        assert_refused(parse_problem(&format!("{OSCILLATOR}{more}")), phrase);
    }
    assert_refused(parse_problem(""), "method: is missing");
    assert_refused(parse_problem("method = 'singular-hnif'"), "`singular-hinf`");
    let robust = OSCILLATOR.replace("unbiased", "robust-hinf");
    let tables =
        "[[parameter]]\nname = 'a'\nrange = [0, 1]\nC = [1, 0]\n[[parameter]]\nname = 'b'\nrange = [1, 0]\nC = [1, 0]";
    assert_refused(parse_problem(&(robust + tables)), "line 12: parameter[2].range");
    let json = "{\"method\": \"unbiased\",\n\"plant\": {\"A\": [[1],\n[2]],\n\"X\": 1\n}}";
    assert_refused(parse_problem(json), "line 4: plant.X");
    assert_refused(parse_problem(&json[..45]), "cut short");
}

#[test]
fn small_files_cannot_ask_for_much() {
    let constants = |count: usize, value: fn(usize) -> String| {
        (0..count).fold(format!("{OSCILLATOR}[constants]\n"), |text, i| format!("{text}c{i} = '{}'\n", value(i)))
    };
    let parameters = (0..4000).map(|i| format!("[[parameter]]\nname = 'p{i}'\n")).collect::<String>();
    for text in [
        constants(30, |_| "zeros(1000)".into()),
        constants(100, |i| format!("c{}", i + 1)),
        format!("a = {}", "[".repeat(100_000)),
        format!("a = {}", "{a = ".repeat(100_000)),
        format!("{}a = 1", "a.".repeat(10_000)),
        "{\"a\":".repeat(100_000),
        format!("a = [{}]", "'',".repeat(300_000)),
        format!("a = [{}]", "0,".repeat(6000)),
        format!("method = 'robust-hinf'\nplant = {{ A = 'eye(300)' }}\n{parameters}"),
    ] {
        assert_refused(parse_problem(&text), "limit");
    }
}

#[test]
fn overrides_replace_constants_and_options() {
    let problem =
        with_overrides(WITH_CONSTANTS, &["k=1", "k = 2*4", "Design.Order=minimal", "design.R=[1 -2]"]).unwrap();
    assert_eq!(problem.family().base.a, matrix(&[[0.0, 1.0], [-8.0, -2.0]]));
    assert_eq!(problem.options().order, Some(Order::Minimal));
    assert_eq!(problem.options().r, Some(matrix(&[[1.0, -2.0]])));
    for (setting, phrase) in [
        ("k", "KEY=VALUE"),
        ("K=1", "did you mean `k`?"),
        ("mass=1", "the constants are c, k"),
        ("gamma=1", "did you mean `design.gamma`?"),
        ("design.ordre=1", "did you mean `order`?"),
        ("design.gamma=-1", "problem: design.gamma: expected a positive number"),
        ("plant.A=1", "cannot be set"),
    ] {
        assert_refused(with_overrides(WITH_CONSTANTS, &[setting]), phrase);
    }
}

#[test]
fn overrides_reach_tolerances_noise_and_the_sample_time() {
    let text = "measure = 'hinf'\ntime = 'continuous'\nplant = { A = '-k/m', B = 1, C = 1 }\n\
                [[parameter]]\nname = 'k'\nrange = [3, 5]\n[[parameter]]\nname = 'm'\nnominal = 2\npercent = 25";
    let ranges = |settings: &[&str]| {
        let problem = with_overrides(text, settings).unwrap();
        problem.description().parameters.iter().map(|parameter| parameter.range.unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(ranges(&["k.percent=50", "parameter.m.percent=0"]), [(2.0, 6.0), (2.0, 2.0)]);
    assert_eq!(ranges(&["k.nominal=8", "m.range=[1, 9]"]), [(6.0, 10.0), (1.0, 9.0)]);
    let problem = with_overrides(text, &["noise.R=4", "sample_time=0.5", "measure=variance"]).unwrap();
    assert_eq!(problem.spec().covariance, matrix(&[[1.0, 0.0], [0.0, 4.0]]));
    assert_eq!((problem.spec().sampling, problem.method()), (Some(0.5), Method::Kalman));
    for (setting, phrase) in [
        ("m=3", "set m.nominal"),
        ("mass.percent=3", "is no parameter"),
        ("m.percnet=3", "did you mean `percent`?"),
        ("m.percent=100", "divides by zero at m = 0"),
        ("R=3", "did you mean `noise.R`?"),
    ] {
        assert_refused(with_overrides(text, &[setting]), phrase);
    }
}

#[test]
fn matrix_files_are_found_beside_the_problem() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::create_dir(directory.path().join("data")).unwrap();
    std::fs::write(directory.path().join("data/c.txt"), "1\n0\n").unwrap();
    let path = directory.path().join("problem.toml");
    std::fs::write(&path, OSCILLATOR.replace("[[1, 0]]", r"{ file = 'data\c.txt' }")).unwrap();
    assert_eq!(read_problem(&path), parse_problem(OSCILLATOR));
}

#[test]
fn mutated_problems_are_read_or_refused() {
    let rng = &mut Rng::with_seed(7);
    let texts = [
        OSCILLATOR,
        WITH_CONSTANTS,
        include_str!("../../../tests/formats/problem-1.json"),
        include_str!("../../../tests/formats/measure-problem-1.toml"),
    ];
    let refused =
        texts.iter().cycle().take(15_000).filter(|text| from_bytes(mutated(rng, text.as_bytes())).is_err()).count();
    assert!((1000..14_990).contains(&refused), "{refused}");
}

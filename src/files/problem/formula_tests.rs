//! Parameters in expressions, the noise and the weights, from the text to the checked problem and back.

use fastrand::Rng;

use super::problem_items;
use crate::files::testing::assert_refused;
use crate::files::{FileError, Format, parse_problem, read_problem};
use crate::linalg::testing::matrix;
use crate::linalg::{Matrix, eye, vcat};
use crate::model::{Letter, Problem, Step};

const GOAL: &str = "measure = 'variance'\ntime = 'continuous'\n";
const PARAMETERS: &str = "[[parameter]]\nname = 'a'\nrange = [0.25, 0.75]\n[[parameter]]\nname = 'b'\nrange = [1, 2]\n";

/// A plant of two states, with the matrix `a`. `values` define a and b, as parameters or as further constants.
fn with_dynamics(a: &str, values: &str) -> Result<Problem, FileError> {
    let constants = "[constants]\nK = '[2 -1; 0 3]'\nM = 'diag([a b]) + ones(2)/8'\nv = ['a', 3]";
    parse_problem(&format!("{GOAL}[plant]\nA = {a}\nB = ['a', 'b']\nC = [1, 0]\n{constants}\n{values}"))
}

/// The steps must give what the plain arithmetic of the same text gives.
#[track_caller]
fn assert_as_with_constants(text: &str, rng: &mut Rng) {
    let problem = with_dynamics(text, PARAMETERS).unwrap_or_else(|error| panic!("{text}: {error}"));
    let (a, b) = (0.25 + 0.5 * rng.f64(), 1.0 + rng.f64());
    let expected = with_dynamics(text, &format!("a = {a:?}\nb = {b:?}")).unwrap().family().base.a.clone();
    let found = problem.spec().plant_at(&[a, b]).unwrap().a;
    assert!((&found - &expected).amax() <= 1e-11 * expected.amax().max(1.0), "{text}: {found} {expected}");
    for format in [Format::Json, Format::Toml] {
        assert_eq!(parse_problem(&problem_items(&problem).format(format)).as_ref(), Ok(&problem), "{text}");
    }
}

#[test]
fn every_operation_agrees_with_plain_arithmetic_and_reads_back() {
    let rng = &mut Rng::with_seed(1);
    let functions =
        "sqrt exp log log2 log10 sin cos tan sind cosd tand asin acos atan sinh cosh tanh deg2rad rad2deg abs";
    let calls = functions.split(' ').map(|name| format!("{name}([a 0.5; a/b 0.1])"));
    let others = [
        "M\\K",
        "K\\M",
        "K/M",
        "inv(M)",
        "expm(-M)",
        "expm([0 a; 0 0])",
        "M^3",
        "M^-2",
        "M^0",
        "M.^[2 -1; 0.5 1.3]",
        "b.^M",
        "2.^M",
        "(a - 1)^3 * K",
        "(M*K).'",
        "kron([a; 1], [2 b])",
        "blkdiag(a, 2)",
        "diag(a, 1)",
        "diag(diag(M))",
        "[M(2, :); v]",
        "M([2 1], end:-1:1)",
        "atan2(M, a - 0.5)",
        "hypot(M, K)",
        "K./M",
        "0*a*K",
        "[0 0; 0 1]/b - a",
    ];
    for text in calls.chain(others.map(String::from)) {
        assert_as_with_constants(&format!("\"{}\"", text.replace('\\', "\\\\")), rng);
    }
    assert_as_with_constants("[[0, 1], ['-K(1)/b', 'v(1)^2']]", rng);
}

fn random_expression(depth: usize, rng: &mut Rng) -> String {
    if depth == 0 {
        return ["M", "K", "a*eye(2)", "[0 1; -a b]", "[b 0; 0 0]"][rng.usize(..5)].into();
    }
    let forms = ["(X + Y)", "(X - Y)", "(X * Y)", "(X .* Y)", "(X/b)", "sin(X)", "(X ./ (2 + cos(Y)))", "transpose(X)"];
    let form = forms[rng.usize(..forms.len())];
    form.replace('X', &random_expression(depth - 1, rng)).replace('Y', &random_expression(depth - 1, rng))
}

#[test]
fn random_expressions_agree_with_plain_arithmetic() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..200 {
        assert_as_with_constants(&format!("'{}'", random_expression(3, rng)), rng);
    }
}

#[test]
fn an_array_of_expressions_is_one_gathering_of_shared_steps() {
    let problem = with_dynamics("[['1/b', 0], ['a/b', '1/b']]", PARAMETERS).unwrap();
    let steps = &problem.spec().formulas.steps;
    // a, b, 1/b and a/b, and a gathering each for A and B.
    assert_eq!((steps.len(), steps.iter().filter(|step| matches!(step, Step::Gather { .. })).count()), (6, 2));
}

#[test]
fn an_affine_expression_is_the_family_of_its_coefficients() {
    let family = |plant: &str, coefficient: &str| {
        let parameter = format!("[[parameter]]\nname = 'k'\nrange = [1, 3]\nrate = 'any'\n{coefficient}");
        let text = format!("method = 'robust-hinf'\n[plant]\nB = [0, 1]\nC = [1, 0]\nA = '{plant}'\n{parameter}");
        parse_problem(&text).map(|problem| problem.family().clone())
    };
    let expected = family("[0 1; -2 -1]", "A = '[0 0; -0.25 0]'").unwrap();
    for plant in ["[0 1; -2-k/4 -1]", "inv([1 0; 0 4]) * [0 1; -8-k -4]", "[0 1; -2 -1] - [0; k] * [0.25 0]"] {
        assert_eq!(family(plant, "").as_ref(), Ok(&expected), "{plant}");
    }
    assert_refused(family("[0 1; -1/k -1]", ""), "plant.A: robust-hinf takes no matrix that is not affine");
}

#[test]
fn equal_corners_do_not_make_a_plant_certain() {
    let with_range = |range: &str| {
        let parameter = format!("[[parameter]]\nname = 't'\nrange = {range}");
        parse_problem(&format!("{GOAL}plant = {{ A = '-1 - t^2', B = 1, C = 1 }}\n{parameter}")).unwrap()
    };
    let (even, fixed) = (with_range("[-1, 1]"), with_range("[2, 2]"));
    assert!(!even.spec().is_certain() && !even.family().is_certain());
    assert!(fixed.spec().is_certain() && fixed.family().is_certain());
    assert_eq!(fixed.family().nominal().a[0], -5.0);
}

#[test]
fn a_range_is_refused_just_where_an_expression_has_no_value() {
    let read = |entry: &str| with_dynamics(&format!("'{entry} * eye(2)'"), PARAMETERS);
    for (entry, phrase) in [
        ("1/(a - 0.3137)^2", "plant.A: the expression divides by zero at a = 0.3137"),
        ("1/(a*b - 1)", "divides by zero at a = "),
        ("1/(b - 2)", "divides by zero at b = 2"),
        ("tan(b)", "divides by zero at b = 1.5708"),
        ("sqrt((a - 0.6)^2 - 1e-8)", "root of a negative number at a = 0."),
        ("log(b - 1)", "not positive at b = 1"),
        ("inv([b 1; 2 b])", "singular matrix at b = 1.41421"),
        ("exp(1000*b)", "overflows"),
        ("round(b)", "round: cannot take a parameter"),
        ("zeros(b)", "cannot depend on a parameter"),
    ] {
        assert_refused(read(entry), phrase);
    }
    for entry in [
        "1/(b^2 - 3*b + 2.26)",
        "sqrt(b - 1)",
        "asin(b - 1)",
        "abs(a - 0.5)",
        "inv([b 1; 0.99 b])",
        "1/(b - a)",
        "inv(expm(b * [0 1000; -1 0]))",
    ] {
        assert!(read(entry).is_ok(), "{entry}");
    }
    // The box around this triangle holds a + b = 2.
    let triangle = "[[parameter]]\nname = 'a'\n[[parameter]]\nname = 'b'\n[domain]\nvalues = '[0 0; 1.5 0; 0 1.5]'";
    assert!(with_dynamics("'K/(2 - a - b)'", triangle).is_ok());
    assert_refused(with_dynamics("'K/(1.1 - a - b)'", triangle), "divides by zero");
}

#[test]
fn a_result_keeps_only_the_constants_that_it_needs_and_no_file() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("k.csv"), "1,2\n3,4\n").unwrap();
    let constants = "[constants]\nK = { file = 'k.csv' }\nscaled = 'K*a/b'\nspare = 3\nb = 2";
    let parameters = format!("{PARAMETERS}C = [0, 1]");
    let text = format!("{GOAL}plant = {{ A = '-scaled', B = ['spare', 0], C = [1, 0] }}\n{constants}\n{parameters}");
    std::fs::write(folder.path().join("p.toml"), text).unwrap();
    let problem = read_problem(folder.path().join("p.toml")).unwrap();
    // The constant b hides the parameter b.
    assert_eq!(problem.spec().plant_at(&[0.5, 1.0]).unwrap().a, matrix(&[[-0.25, -0.5], [-0.75, -1.0]]));
    let written = problem_items(&problem).format(Format::Toml);
    assert!(written.contains("K*a/b") && !written.contains("spare") && !written.contains("k.csv"), "{written}");
    assert_eq!(parse_problem(&written), Ok(problem));
}

#[test]
fn a_matrix_that_a_caller_sets_replaces_its_expression() {
    let mut description = with_dynamics("'M'", PARAMETERS).unwrap().description().clone();
    description.plant = description.plant.with(Letter::A, -eye(2));
    assert_eq!(Problem::new(description.clone()).unwrap().spec().plant_at(&[0.5, 1.0]).unwrap().a, -eye(2));
    description.parameters.swap(0, 1);
    assert!(Problem::new(description).unwrap_err().message.contains("keep its name and its place"));
}

#[test]
fn a_paper_takes_constant_noise_in_its_matrices() {
    let text = "method = 'unbiased'\nplant = { A = -1, B = [1, 2], C = 1, D = [0, 1] }\n\
                noise = { Q = [4, 1], R = 9, N = [1, 0] }\nweights.measurement = [2]";
    let plant = parse_problem(text).unwrap().family().base.clone();
    let columns: Matrix = vcat(&[&plant.b, &plant.d]);
    // The covariance of [w₁ + 2 w₂; w₂ + 2 v].
    assert!((&columns * columns.transpose() - matrix(&[[8.0, 4.0], [4.0, 37.0]])).amax() < 1e-12);
}

#[test]
fn noise_weights_and_options_are_checked() {
    let read = |goal: &str, more: &str| {
        parse_problem(&format!("{goal}\n{more}\n[plant]\nA = -1\nB = [1, 1]\nC = 1\nD = [0, 1]"))
    };
    let varying = |noise: &str| format!("noise.{noise}\nparameter = {{ name = 'q', range = [-1, 1] }}");
    for (more, phrase) in [
        ("noise.Q = [1, 2, 3]", "noise.Q: expected 2 by 2"),
        ("noise.Q = '[1 2; 0 1]'", "symmetric"),
        ("noise.Q = '[1e-20 2; 2 1e20]'", "noise.Q: is no covariance"),
        ("noise.N = [1, 0]", "noise.N: is too large"),
        (&varying("R = 'q^2 - 0.01'"), "noise.R: is no covariance at q = 0"),
        (&varying("R = '(q - 0.3137)^2 - 1e-10'"), "noise.R: is no covariance at q = 0.31"),
        ("noise.held = true", "give sample_time"),
        ("sample_time = 1", "held = true"),
        ("sample_time = 1\nnoise = { Q = [1, 0], R = 1, N = [0.5, 0] }", "cannot be correlated"),
        ("weights.disturbance = [1]", "expected a list of 2"),
        ("weights.measurement = [1]", "give noise.R"),
        ("weights.error = [{ num = [1, 1], den = [0, 1] }]", "not proper"),
        ("weights.error = [{ num = [1], den = [1, 1] }]", "stable inverse"),
        ("weights.error = [{ num = [1, -1], den = [1, 1] }]", "a zero that is not stable"),
        ("weights.disturbance = [1, { num = [1], den = [1, 1, 1, 1] }]", "disturbance[2]: has a pole"),
        ("weights.disturbance = [1, { num = [1], den = [1, 0] }]", "disturbance[2]: has a pole"),
        ("design.lyapunov = 'common'", "not of a stated measure"),
        ("design.solver = 'clarabel'", "a paper's method"),
        ("design.order = 'minimal'", "give a number"),
        ("design.gamma = 'q'\nparameter = { name = 'q', range = [0, 1], A = 1 }", "depends on a parameter"),
        ("parameter = { name = 'q', range = [0, 1] }", "no expression depends on it"),
        ("parameter = { name = 'q', nominal = 0, percent = 5, A = 1 }", "no tolerance"),
        ("noise.R = 'q^2'\nparameter = { name = 'q', range = [0, 1], rate = 'any' }", "noise.R is not"),
    ] {
        assert_refused(read(GOAL, more), phrase);
    }
    for more in [
        "sample_time = 1\nnoise.held = true",
        "sample_time = 1\nweights.disturbance = [1, { rms = 1, bandwidth = 2 }]",
        "weights.disturbance = [1, { num = [1], den = [1, 3, 3, 1] }]",
        &varying("Q = '[1; q] * [1 q]'"),
    ] {
        assert!(read(GOAL, more).is_ok(), "{more}");
    }
    let discrete = |den| {
        read("measure = 'hinf'\ntime = 'discrete'", &format!("weights.disturbance = [1, {{ num = [1], den = {den} }}]"))
    };
    assert!(discrete("[1, -1.8, 0.81]").is_ok());
    assert_refused(discrete("[1, -1.5, 0.5]"), "unit circle");
    for more in ["sample_time = 1", "weights.error = [2]", "design.min_decay = 1", "design.order = 1"] {
        assert_refused(read("method = 'singular-hinf'", more), "write measure = \"hinf\"");
    }
    assert_refused(read("method = 'robust-variance'\ntime = 'continuous'", ""), "write measure = \"variance\"");
}

use fastrand::Rng;

use super::{claim_from, format_design, verification_json};
use crate::files::testing::{assert_refused, awkward, mutated};
use crate::files::{FileError, Format, Source, parse_design, parse_problem};
use crate::linalg::testing::matrix;
use crate::linalg::zeros;
use crate::model::{Claim, Design, Filter, Method, Observer, Solver, StateSpace, Verdict, Verification, WorstCase};

const PLANT: &str = "[plant]\nA = '-eye(2) / 3'\nB = [1, 0]\nC = [0, 1]\n";

/// Between them they use every key of a problem.
const PROBLEMS: [(&str, &str); 6] = [
    (
        "measure = 'hinf'\ntime = 'continuous'\nsample_time = 0.5\nconstants.half = 'g/2'",
        "Bu = ['half', 1]\nDd = 1\nstates = ['α', 'β']\n[[parameter]]\nname = 'g'\nnominal = 3\npercent = 10\n\
         [noise]\nQ = 2\nR = 'g'\nN = 0.1\nheld = true\n[design]\ndirect_term = false\nmin_decay = 1\n\
         [weights]\ninput = [{ rms = 1, bandwidth = 2 }]\nerror = [{ num = [1, 2], den = [1, 3] }, 4]",
    ),
    ("method = 'singular-hinf'", "E = 'diag([1 0])'\n[design]\nmax_pole = 9\nsolver = 'clarabel'"),
    (
        "method = 'unbiased'\ntime = 'discrete'\nsample_time = 0.1",
        "Bu = [1, 1]\nDu = 0\nBd = [0, 1]\n[design]\norder = 0\nR = []\nuse_constraints = false\ngamma = 2",
    ),
    ("method = 'robust-variance'", "[[vertex]]\n[[vertex]]\nB = [2, 0]\n[design]\nlyapunov = 'common'\nrefine = true"),
    (
        "method = 'robust-hinf'",
        "[[parameter]]\nname = 'θ \"1\"'\nrate = [-1, 1]\nC = [1, 0]\n[[parameter]]\nname = 'b'\nrate = 'any'\nA = 'eye(2)'\n\
         [domain]\nvalues = '[0 0; 0.1 0; 0 0.1]'\n\
         [design]\nstructure = { shape = 'diagonal', states = 2, measurements = [1], estimates = [2] }",
    ),
    ("method = 'roesser-2d'", "horizontal_states = 1\n[design]\nalgorithm = 'riccati'\ninitial_gain = [1, 2]"),
];

fn designs(rng: &mut Rng) -> Vec<Design> {
    let design = |(head, tail)| {
        let problem = parse_problem(&format!("{head}\n{PLANT}{tail}")).unwrap();
        let (order, inputs) = (rng.usize(..3), 1 + problem.family().base.known_inputs());
        let [a, b, c, d] = [(order, order), (order, inputs), (2, order), (2, inputs)].map(|(m, n)| awkward(rng, m, n));
        let (e, system) = (a.transpose(), StateSpace { a, b, c, d });
        let filter = match problem.method() {
            Method::Roesser2d => Filter::Roesser(awkward(rng, 2, 1)),
            Method::SingularHinf => Filter::Descriptor { e, system },
            _ => Filter::StateSpace(system),
        };
        let worst_case = WorstCase {
            value: rng.f64(),
            parameters: problem.family().names.iter().map(|name| (name.clone(), -rng.f64())).collect(),
            weights: vec![0.5; rng.usize(..3)],
            frequency: [f64::INFINITY, -0.0][..rng.usize(..3)].to_vec(),
        };
        Design {
            gamma: awkward(rng, 1, 1)[0].abs(),
            lmi_optimum: rng.bool().then(|| rng.f64()),
            lower_bound: rng.bool().then_some(5e-324),
            paper_form: vec![
                ("Φ".into(), awkward(rng, order, 3)),
                ("f".into(), zeros(2, 0)),
                ("F".into(), matrix(&[[-0.0]])),
            ],
            solver: Solver::Structured,
            observer: rng.bool().then(|| Observer {
                k: awkward(rng, 2, 1),
                m: awkward(rng, 2, 1),
                p: awkward(rng, 2, 2),
            }),
            nominal_worst_case: [None, Some(0.5), Some(f64::INFINITY)][rng.usize(..3)],
            warnings: vec!["a \"quoted\" [1, 2] # \\ ‘γ’ −\n\t\u{7f}".into(); rng.usize(..3)],
            ..Design::new(&problem, filter, 0.0, worst_case, Solver::Auto)
        }
    };
    PROBLEMS.into_iter().map(design).collect()
}

fn claim(text: &str) -> Result<Claim, FileError> {
    let problem = parse_problem(&format!("method = 'singular-hinf'\n{PLANT}"))?;
    claim_from(&Source::from_text("filter", text), Some(problem))
}

#[test]
fn a_result_reads_back_bit_for_bit() {
    let rng = &mut Rng::with_seed(8);
    for design in (0..40).flat_map(|_| designs(rng)) {
        let [json, toml] = [Format::Json, Format::Toml].map(|format| format_design(&design, format));
        for text in [&json, &toml] {
            // The debug form tells -0 from 0.
            assert_eq!(format!("{:?}", parse_design(text).unwrap()), format!("{design:?}"));
            assert_eq!(parse_problem(text).as_ref(), Ok(&design.problem));
        }
        let strict_json: serde_json::Value = serde_json::from_str(&json).unwrap();
        let strict_toml: serde_json::Value = toml::from_str(&toml).unwrap();
        assert_eq!(strict_json, strict_toml);
    }
}

#[test]
fn a_bare_filter_takes_its_defaults() {
    let (a, b, c) = (matrix(&[[-1.0]]), matrix(&[[2.0]]), matrix(&[[3.0], [4.0]]));
    let system = StateSpace { a, b, c, d: zeros(2, 1) };
    let plain = claim(r#"{"gamma": 2, "note": "x", "filter": {"A": -1, "B": 2, "C": [3, 4], "by": "me"}}"#).unwrap();
    assert_eq!((plain.filter(), plain.gamma()), (&Filter::StateSpace(system.clone()), Some(2.0)));
    let descriptor = claim("[filter]\nE = 5\nA = -1\nB = 2\nC = '[3; 4]'").unwrap();
    assert_eq!((descriptor.filter(), descriptor.gamma()), (&Filter::Descriptor { e: matrix(&[[5.0]]), system }, None));
    let gain = StateSpace { a: zeros(0, 0), b: zeros(0, 1), c: zeros(2, 0), d: matrix(&[[1.0], [2.0]]) };
    assert_eq!(claim("filter.D = [1, 2]").unwrap().filter(), &Filter::StateSpace(gain));
}

#[test]
fn a_doubtful_claim_is_refused() {
    for (text, phrase) in [
        ("filter = { D = 0, time = 'discrete' }", "filter.time: the filter is discrete, but the plant is continuous"),
        ("[filter]\nA = -1\nC = [1, 1]", "filter.B: is missing"),
        ("[filter]\nA = -1\nB = [1, 1]\nC = [1, 1]", "line 3: filter.B: expected 1 by 1"),
        ("[filter]\nA = -1\nB = 1\nC = [1, 1]\nD_f = [1, 1]", "did you mean `D`?"),
        ("filter.K = [1, 1]", "belongs to roesser-2d"),
        ("gama = 1\nfilter.D = 0", "as `gamma`"),
        ("[filter]\nD = 0\ngamma = 1", "as `gamma`"),
        (r#"{"format": 1, "gamma": null, "filter": {"D": 0}}"#, "found null"),
        ("format = 2", "update dfilt"),
        ("gamma = 1", "filter: is missing"),
    ] {
        assert_refused(claim(text), phrase);
    }
    assert_refused(claim_from(&Source::from_text("filter", "filter.D = 0"), None), "--problem");
}

#[test]
fn a_verification_keeps_its_keys_when_the_error_is_unbounded() {
    let (reasons, warnings) = (vec!["unstable".into()], Vec::new());
    let verification = Verification {
        verdict: Verdict::Fail,
        worst_case: None,
        proven_bound: None,
        warnings,
        ..Verification::undecided(reasons)
    };
    let expected = serde_json::json!({
        "verdict": "fail", "worst_case": null, "proven_bound": null, "proof": "numerical", "leak": null,
        "reasons": ["unstable"], "warnings": []
    });
    assert_eq!(serde_json::from_str::<serde_json::Value>(&verification_json(&verification)).unwrap(), expected);
}

#[test]
fn mutated_results_are_read_or_refused() {
    let rng = &mut Rng::with_seed(9);
    let formats = |design: &Design| [Format::Json, Format::Toml].map(|format| format_design(design, format));
    let texts: Vec<_> = designs(rng).iter().flat_map(formats).collect();
    let mutants = texts.iter().cycle().take(8000).map(|text| mutated(rng, text.as_bytes()));
    let refused = mutants.filter(|bytes| parse_design(&String::from_utf8_lossy(bytes)).is_err()).count();
    assert!((1000..7990).contains(&refused), "{refused}");
}

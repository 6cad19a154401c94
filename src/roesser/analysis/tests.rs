use super::*;
use crate::control::Control;
use crate::linalg::testing::{matrix, random};
use crate::linalg::{diagonal, eye, zeros};
use crate::model::{Options, Verdict, Verification};
use crate::roesser::testing::{paper_example, problem};

fn judge(problem: &Problem, gain: &Matrix, gamma: Option<f64>) -> Verification {
    verify(problem, gain, gamma, &Control::default())
}

fn mentions(texts: &[String], words: &str) -> bool {
    texts.iter().any(|text| text.contains(words))
}

/// A plant with E = I whose measurement is useless, and the gain 0.
fn open_loop(horizontal: usize, a: Matrix, b: Matrix, l: Matrix) -> (Problem, Matrix) {
    let (n, nw) = b.shape();
    (problem(horizontal, [eye(n), a, b, zeros(1, n), zeros(1, nw), l], Options::default()), zeros(n, 1))
}

fn assert_peak((problem, gain): &(Problem, Matrix), peak: f64) {
    let (above, below) = (judge(problem, gain, Some(peak * 1.005)), judge(problem, gain, Some(peak * 0.995)));
    assert_eq!((above.verdict, below.verdict), (Verdict::Pass, Verdict::Fail), "{above:?} {below:?}");
    assert!(above.proven_bound.unwrap() >= peak * (1.0 - 1e-9), "{above:?}");
    assert!((above.worst_case.as_ref().unwrap().value / peak - 1.0).abs() < 1e-4, "{above:?}, not {peak}");
    assert_eq!(judge(problem, gain, above.proven_bound).verdict, Verdict::Pass);
}

#[test]
fn lemma_2_gives_the_known_level_on_the_papers_example() {
    let (problem, gain) = (problem(1, paper_example(), Options::default()), matrix(&[[1.8682], [0.5875], [0.0]]));
    let error = Roesser::scaled(&problem).with_gain(&gain).balanced();
    let level = lemma::proven_level(&error, &Control::default()).unwrap() * error.units.level();
    let report = judge(&problem, &gain, Some(0.1));
    assert!(level >= report.worst_case.unwrap().value && level < 0.1426, "{level}");
    assert_eq!(report.verdict, Verdict::Pass);
    assert!(has_jump_modes(&problem, &gain) && mentions(&report.warnings, "jump"));
}

#[test]
fn sharp_peaks_in_closed_form_are_found_and_bounded() {
    for radius in [0.5, 0.99, 0.9999] {
        // 1 / ((z − r)(w + r)), and 1 / (z w − r), whose ridge runs diagonally round the torus.
        let (first, last) = (matrix(&[[1.0], [0.0]]), matrix(&[[0.0, 1.0]]));
        let separable = open_loop(1, matrix(&[[radius, 0.0], [1.0, -radius]]), first.clone(), last.clone());
        assert_peak(&separable, (1.0 - radius).powi(-2));
        assert_peak(&open_loop(1, matrix(&[[0.0, radius], [1.0, 0.0]]), first, last), 1.0 / (1.0 - radius));
    }
}

#[test]
fn a_faint_narrow_resonance_between_grid_points_is_found() {
    // A rotation is normal, so its resolvent peaks at 1 / (1 − r). The vertical state adds a broad gain of 2.
    let (radius, (sin, cos)) = (1.0 - 1e-6, 1.234_f64.sin_cos());
    let a = matrix(&[[radius * cos, -radius * sin, 0.0], [radius * sin, radius * cos, 0.0], [0.0, 0.0, 0.5]]);
    assert_peak(&open_loop(2, a, diagonal(&[3e-6, 3e-6, 1.0]), eye(3)), 3.0);
}

#[test]
fn instability_away_from_the_slices_at_one_is_found() {
    // (z + 0.5)(w + 0.5) − 0.36 has the root −0.26 on both slices at 1, but −1.22 on those at −1.
    let (problem, gain) = open_loop(1, matrix(&[[-0.5, 0.6], [0.6, -0.5]]), eye(2), eye(2));
    let report = judge(&problem, &gain, None);
    assert!(report.verdict == Verdict::Fail && mentions(&report.reasons, "unstable"), "{report:?}");
    assert!(report.worst_case.is_none() && report.proven_bound.is_none());
}

#[test]
fn an_integrator_is_unstable_even_if_nothing_drives_it() {
    let (problem, gain) = open_loop(1, diagonal(&[1.0, 0.5]), matrix(&[[0.0], [1.0]]), eye(2));
    assert!(mentions(&judge(&problem, &gain, None).reasons, "unstable"));
}

#[test]
fn jump_modes_fail_only_if_a_gain_could_remove_them() {
    // 0 = x₁ + w makes x₃ the next value of the noise.
    let a = matrix(&[[0.0, 0.0, 1.0], [0.0, 0.5, 0.0], [1.0, 0.0, 0.0]]);
    let with = |c| [diagonal(&[1.0, 1.0, 0.0]), a.clone(), matrix(&[[0.0], [0.0], [1.0]]), c, eye(1), eye(3)];
    let report = |c| judge(&problem(1, with(c), Options::default()), &zeros(3, 1), None);
    let (removable, lasting) = (report(matrix(&[[0.0, 0.0, 1.0]])), report(matrix(&[[0.0, 1.0, 0.0]])));
    assert!(removable.verdict == Verdict::Fail && mentions(&removable.reasons, "jump"), "{removable:?}");
    assert!(lasting.verdict == Verdict::Pass && mentions(&lasting.warnings, "jump"), "{lasting:?}");
}

#[test]
fn cells_enclose_a_dense_grid_on_random_plants() {
    let rng = &mut fastrand::Rng::with_seed(4);
    let mut stable = 0;
    for _ in 0..25 {
        let (n, nw, nz) = (rng.usize(1..6), rng.usize(1..4), rng.usize(1..4));
        let a = random(rng, n, n) * (1.1 / (n as f64).sqrt());
        let (problem, gain) = open_loop(rng.usize(0..=n), a, random(rng, n, nw), random(rng, nz, n));
        let report = judge(&problem, &gain, None);
        assert_ne!(report.verdict, Verdict::Undecided);
        let Some(worst) = report.worst_case else { continue };
        let on_grid = half_torus(30).map(|[h, v]| gain_at(&problem, &gain, (h, v))).fold(0.0, f64::max);
        assert!(on_grid <= worst.value * (1.0 + 1e-9), "{on_grid} above {worst:?}");
        let again = gain_at(&problem, &gain, (worst.frequency[0], worst.frequency[1]));
        assert!((again / worst.value - 1.0).abs() < 1e-9);
        assert_peak(&(problem, gain), worst.value);
        stable += 1;
    }
    assert!(stable >= 12, "{stable}");
}

//! `roesser-2d` through the public interface, checked by recursions that share nothing with the design.

use std::f64::consts::{PI, TAU};

use dfilt::{
    Algorithm, Claim, Description, Design, Filter, Letter, Matrices, Matrix, Method, Problem, Verdict, Verification,
    design, parse_problem, verify,
};

const PAPER: &str = include_str!("../../problems/xu-lu-zou.toml");
const HEAT_EXCHANGER: &str = include_str!("../../problems/heat-exchanger.toml");
const LETTERS: [Letter; 6] = [Letter::E, Letter::A, Letter::B, Letter::C, Letter::D, Letter::L];

/// Points along each side of a simulated square.
const SIDE: usize = 72;

fn matrices(problem: &Problem) -> [Matrix; 6] {
    LETTERS.map(|letter| problem.description().plant.get(letter).unwrap().clone())
}

fn problem_of(horizontal: usize, matrices: [Matrix; 6]) -> Problem {
    let plant = LETTERS.into_iter().zip(matrices).fold(Matrices::default(), |all, (letter, m)| all.with(letter, m));
    let mut description = Description::new(Method::Roesser2d, plant);
    description.horizontal_states = Some(horizontal);
    Problem::new(description).unwrap()
}

fn changed(problem: &Problem, change: impl FnOnce(&mut dfilt::Options)) -> Problem {
    let mut description = problem.description().clone();
    change(&mut description.options);
    Problem::new(description).unwrap()
}

fn gain(design: &Design) -> &Matrix {
    let Filter::Roesser(gain) = &design.filter else { panic!("not a gain") };
    gain
}

fn judge(problem: &Problem, gain: &[f64], gamma: f64) -> Verification {
    let filter = Filter::Roesser(Matrix::from_column_slice(gain.len(), 1, gain));
    verify(&Claim::new(problem.clone(), filter, Some(gamma)).unwrap())
}

/// A design whose level passes again.
fn proven(problem: &Problem) -> Design {
    let design = design(problem).unwrap();
    let report = verify(&design.claim().unwrap());
    assert_eq!(report.verdict, Verdict::Pass, "{report:?}");
    design
}

fn mentions(texts: &[String], words: &str) -> bool {
    texts.iter().any(|text| text.contains(words))
}

fn random(rng: &mut fastrand::Rng, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| 2.0 * rng.f64() - 1.0)
}

/// A plane wave of the worst frequency in a smooth window, with a random amplitude and phase for each entry.
fn wave(design: &Design, rng: &mut fastrand::Rng, entries: usize) -> Vec<Matrix> {
    let (shape, frequency) = (random(rng, entries, 2), &design.worst_case.frequency);
    let at = |i: f64, j: f64| {
        let window = (PI * i / SIDE as f64).sin() * (PI * j / SIDE as f64).sin();
        let phase = frequency[0] * i + frequency[1] * j;
        Matrix::from_fn(entries, 1, |k, _| window * shape[(k, 0)] * (phase + TAU * shape[(k, 1)]).cos())
    };
    (0..SIDE * SIDE).map(|point| at((point / SIDE) as f64, (point % SIDE) as f64)).collect()
}

/// The states of `E next = A x + input` from rest. Each column of E is zero or independent of the others.
fn recursion(e: &Matrix, a: &Matrix, horizontal: usize, input: &[Matrix]) -> Vec<Matrix> {
    let n = a.nrows();
    let algebraic = |k: usize| e.column(k).amax() == 0.0;
    let unknowns = Matrix::from_fn(n, n, |i, k| if algebraic(k) { -a[(i, k)] } else { e[(i, k)] }).lu();
    let mut states = vec![Matrix::zeros(n, 1); SIDE * SIDE];
    for point in 0..SIDE * SIDE {
        let solved = unknowns.solve(&(a * &states[point] + &input[point])).unwrap();
        for k in 0..n {
            let next_in_row = (point % SIDE + 1 < SIDE).then_some(point + 1);
            let place = if k < horizontal { Some(point + SIDE) } else { next_in_row };
            if let Some(state) = if algebraic(k) { Some(point) } else { place }.and_then(|at| states.get_mut(at)) {
                state[k] = solved[k];
            }
        }
    }
    states
}

fn energy<'a>(signal: impl IntoIterator<Item = &'a Matrix>) -> f64 {
    signal.into_iter().map(Matrix::norm_squared).sum()
}

/// The largest gain of a few waves through the error system (8).
fn simulated_gain(design: &Design, rng: &mut fastrand::Rng) -> f64 {
    let ([e, a, b, c, d, l], k) = (matrices(&design.problem), gain(design));
    let (a, b, horizontal) = (a - k * c, b - k * d, design.problem.description().horizontal_states.unwrap());
    let trial = |_| {
        let noise = wave(design, rng, b.ncols());
        let states = recursion(&e, &a, horizontal, &noise.iter().map(|w| &b * w).collect::<Vec<_>>());
        (energy(&states.iter().map(|x| &l * x).collect::<Vec<_>>()) / energy(&noise)).sqrt()
    };
    (0..6).map(trial).fold(0.0, f64::max)
}

#[test]
fn the_printed_gain_is_unstable_although_its_peak_is_below_the_level() {
    let (problem, printed) = (parse_problem(PAPER).unwrap(), [2.7718, -0.1603, -1.0]);
    let report = judge(&problem, &printed, 0.5);
    assert_eq!((report.verdict, report.reasons.len()), (Verdict::Fail, 2), "{report:?}");
    assert!(mentions(&report.reasons, "not acceptable") && mentions(&report.reasons, "no term z^1 w^2"));
    assert!(mentions(&report.reasons, "unstable") && mentions(&report.reasons, "z = 1, w = 1.2918"), "{report:?}");
    assert!(mentions(&report.warnings, "jump") && mentions(&report.warnings, "reaches 0.4879"), "{report:?}");
    assert_eq!(judge(&problem, &printed, 0.47).reasons.len(), 3, "the peak is a reason of its own");
}

#[test]
fn the_papers_example_gets_a_stable_gain_from_both_algorithms() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for algorithm in [Algorithm::Bmi, Algorithm::Riccati] {
        let problem = changed(&parse_problem(PAPER).unwrap(), |options| options.algorithm = Some(algorithm));
        let design = proven(&problem);
        assert!(design.gamma <= 0.5 && mentions(&design.warnings, "jump"));

        // With K₃ = 0 the third equation says e₃ = −0.3 w, and the first needs its next value: a jump mode.
        let ([_, a, b, c, d, l], k) = (matrices(&problem), gain(&design));
        assert_eq!(k[2], 0.0);
        let (a, b, noise) = (a - k * c, b - k * d, wave(&design, rng, 1));
        let third = |point: usize| noise.get(point).map_or(0.0, |w| -0.3 * w[0]);
        let drive = |point| {
            Matrix::from_fn(2, 1, |i, _| {
                a[(i, 2)] * third(point) + b[i] * noise[point][0] - if i == 0 { third(point + 1) } else { 0.0 }
            })
        };
        let input: Vec<_> = (0..SIDE * SIDE).map(drive).collect();
        let states = recursion(&Matrix::identity(2, 2), &a.view((0, 0), (2, 2)).into(), 1, &input);
        let error = states.iter().enumerate().map(|(point, x)| l[0] * x[0] + l[1] * x[1] + l[2] * third(point));
        let simulated = (error.map(|value| value * value).sum::<f64>() / energy(&noise)).sqrt();
        assert!(simulated <= design.gamma && simulated > 0.9 * design.worst_case.value, "{simulated} {design:?}");

        let least = proven(&changed(&problem, |options| options.gamma = None));
        assert!(least.gamma < 0.098, "{}", least.gamma);
    }
}

#[test]
fn the_observer_of_the_heat_exchanger_tracks_the_simulated_plant() {
    let (design, rng) = (proven(&parse_problem(HEAT_EXCHANGER).unwrap()), &mut fastrand::Rng::with_seed(2));
    assert!(design.warnings.len() == 1 && mentions(&design.warnings, "numerical"), "{:?}", design.warnings);
    let ([e, a, b, c, d, l], k) = (matrices(&design.problem), gain(&design));
    let trial = |_| {
        let noise = wave(&design, rng, 3);
        let plant = recursion(&e, &a, 1, &noise.iter().map(|w| &b * w).collect::<Vec<_>>());
        let injection: Vec<_> = plant.iter().zip(&noise).map(|(x, w)| k * (&c * x + &d * w)).collect();
        let observer = recursion(&e, &(&a - k * &c), 1, &injection);
        let error: Vec<_> = plant.iter().zip(&observer).map(|(x, estimate)| &l * (x - estimate)).collect();
        (energy(&error) / energy(&noise)).sqrt()
    };
    let simulated = (0..20).map(trial).fold(0.0, f64::max);
    assert!(simulated <= design.gamma && simulated > 0.7 * design.gamma, "{simulated} against {}", design.gamma);
}

/// Two dynamic states in each direction and perhaps an algebraic one, with the equations mixed. Some are unstable.
fn random_plant(rng: &mut fastrand::Rng) -> [Matrix; 6] {
    let (n, ny, nz) = (rng.usize(4..6), rng.usize(1..3), rng.usize(1..3));
    let e = Matrix::from_fn(n, n, |i, j| f64::from(i == j && i < 4));
    let a = random(rng, n, n) * 0.5 + Matrix::identity(n, n) - &e;
    let mixing = random(rng, n, n) + Matrix::identity(n, n) * 3.0;
    let b = &mixing * random(rng, n, 3);
    [&mixing * e, &mixing * a, b, random(rng, ny, n), random(rng, ny, 3) * 0.3, random(rng, nz, n)]
}

/// The same plant in other units, and the factor by which that changes γ.
fn in_random_units(rng: &mut fastrand::Rng, [e, a, b, c, d, l]: [Matrix; 6]) -> ([Matrix; 6], f64) {
    let mut unit = || 10f64.powf(12.0 * rng.f64() - 6.0);
    let mut units = |size| Matrix::from_fn(size, size, |i, j| if i == j { unit() } else { 0.0 });
    let (rows, states, sensors) = (units(a.nrows()), units(a.nrows()), units(c.nrows()));
    let (noise, estimates) = (unit(), unit());
    let [e, a] = [e, a].map(|matrix| &rows * matrix * &states);
    ([e, a, rows * b * noise, &sensors * c * &states, sensors * d * noise, l * states * estimates], noise * estimates)
}

#[test]
fn random_plants_keep_their_level_in_simulation_and_in_any_units() {
    let (rng, mut shares) = (&mut fastrand::Rng::with_seed(3), 0.0);
    for _ in 0..10 {
        let plant = random_plant(rng);
        let (rescaled, factor) = in_random_units(rng, plant.clone());
        let (plain, scaled) = (proven(&problem_of(2, plant)), proven(&problem_of(2, rescaled)));
        let ratio = scaled.lmi_optimum.unwrap() / (factor * plain.lmi_optimum.unwrap());
        assert!((ratio - 1.0).abs() < 1e-3, "{ratio}");
        for design in [plain, scaled] {
            let simulated = simulated_gain(&design, rng);
            assert!(simulated <= design.gamma, "{simulated} above {}", design.gamma);
            shares += simulated / design.gamma;
        }
    }
    assert!(shares / 20.0 > 0.5, "the waves reach only {} of the level on average", shares / 20.0);
}

#[test]
fn the_papers_example_gives_the_same_level_in_any_units() {
    let (plant, rng) = (matrices(&parse_problem(PAPER).unwrap()), &mut fastrand::Rng::with_seed(4));
    let level = proven(&problem_of(1, plant.clone())).gamma;
    for _ in 0..4 {
        let (rescaled, factor) = in_random_units(rng, plant.clone());
        let ratio = proven(&problem_of(1, rescaled)).gamma / (factor * level);
        assert!((ratio - 1.0).abs() < 5e-3, "{ratio}");
    }
}

#[test]
fn refinement_proves_levels_that_the_lemma_cannot() {
    let rng = &mut fastrand::Rng::with_seed(5);
    let mut best = f64::INFINITY;
    for _ in 0..4 {
        let problem = problem_of(2, random_plant(rng));
        let (plain, refined) = (proven(&problem), proven(&changed(&problem, |options| options.refine = Some(true))));
        assert!(refined.gamma <= plain.gamma && simulated_gain(&refined, rng) <= refined.gamma);
        best = best.min(refined.gamma / plain.lmi_optimum.unwrap());
    }
    assert!(best < 0.99, "{best}");
}

/// `count` equal lags sampled at `step` in the horizontal direction, which feed one vertical lag. The gain to the
/// first and the last state peaks at z = w = 1, where both are 1. With `growth` = 1 the chain is unstable instead.
fn chain_of_lags(count: usize, step: f64, growth: f64) -> [Matrix; 6] {
    let n = count + 1;
    let term = |k: usize| (1..=k).fold((growth * step).exp(), |term, i| term * step / i as f64);
    let mut a = Matrix::from_fn(n, n, |i, j| if j <= i && i < count { term(i - j) } else { 0.0 });
    (a[(count, count - 1)], a[(count, count)]) = (0.5, 0.5);
    let b = Matrix::from_fn(n, 2, |i, j| if j == 0 && i < count { (i + 1..i + 30).map(term).sum() } else { 0.0 });
    let c = Matrix::from_fn(1, n, |_, j| f64::from(j == count));
    let l = Matrix::from_fn(2, n, |i, j| f64::from(j == i * count));
    [Matrix::identity(n, n), a, b, c, Matrix::from_row_slice(1, 2, &[0.0, 0.01]), l]
}

#[test]
fn chains_of_equal_lags_are_judged_truly_at_any_step_order_and_units() {
    let rng = &mut fastrand::Rng::with_seed(6);
    for trial in 0..24 {
        let (count, step) = (rng.usize(2..13), 10f64.powf(-1.0 - 4.0 * rng.f64()));
        let turned = |i: usize| if trial % 2 == 0 && i < count { count - 1 - i } else { i };
        let order = Matrix::from_fn(count + 1, count + 1, |i, j| f64::from(j == turned(i)));
        let mut problem = |growth: f64| {
            let [e, a, b, c, d, l] = chain_of_lags(count, step, growth);
            let (plant, factor) = in_random_units(rng, [e, &order * a * &order, &order * b, c * &order, d, l * &order]);
            (problem_of(count, plant), factor * 2f64.sqrt())
        };
        let ((stable, peak), (unstable, _), idle) = (problem(-1.0), problem(1.0), vec![0.0; count + 1]);
        let [above, below] = [1.01, 0.995].map(|share| judge(&stable, &idle, share * peak));
        assert_eq!((above.verdict, below.verdict), (Verdict::Pass, Verdict::Fail), "{count} at {step}: {above:?}");
        assert!(!mentions(&below.reasons, "unstable"), "{below:?}");
        let report = judge(&unstable, &idle, 1e30);
        assert!(
            report.verdict == Verdict::Fail && mentions(&report.reasons, "unstable"),
            "{count} at {step}: {report:?}"
        );
    }
}

#[test]
fn a_chain_of_slow_lags_gets_a_better_observer_than_none() {
    for (count, step) in [(4, 1e-2), (8, 1e-3)] {
        let design = proven(&problem_of(count, chain_of_lags(count, step, -1.0)));
        assert!(design.gamma < 0.9 * 2f64.sqrt(), "{count}: {}", design.gamma);
    }
}

#[test]
fn a_stable_plant_that_rounding_cannot_place_is_not_called_unstable() {
    // (z − 255/256)⁶ has exact coefficients, and in companion form no units keep its roots from scattering.
    let mut coefficients = vec![1.0];
    for _ in 0..6 {
        let shifted = coefficients.iter().chain([&0.0]).zip([&0.0].into_iter().chain(&coefficients));
        coefficients = shifted.map(|(high, low)| high - low * 255.0 / 256.0).collect();
    }
    let a = Matrix::from_fn(6, 6, |i, j| if i == 0 { -coefficients[j + 1] } else { f64::from(i == j + 1) });
    let (identity, none) = (Matrix::identity(6, 6), Matrix::zeros(1, 6));
    let problem = problem_of(6, [identity.clone(), a, identity.clone(), none.clone(), none, identity]);
    assert_ne!(judge(&problem, &[0.0; 6], 1e30).verdict, Verdict::Fail);
    assert!(matches!(design(&problem), Ok(_) | Err(dfilt::DesignError::Undecided(_))));
}

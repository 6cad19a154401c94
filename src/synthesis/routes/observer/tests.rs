use super::*;
use crate::analysis::system::{Effort, Response, hinf_norm, variance};
use crate::linalg::testing::{matrix, random};
use crate::linalg::{Complex, ComplexMatrix, columns, complex, eye, grid, rows, vcat};
use crate::model::Filter;

/// The plant with the outputs [y; z] and the inputs [w; u; d], of which there are `counts` = [y, w, u].
fn plant([a, b, c, d]: [Matrix; 4], counts: [usize; 3], time: Time, measure: Measure) -> OnePlant {
    let ([measurements, noises, known_inputs], system) = (counts, StateSpace { a, b, c, d });
    let (direct_term, min_decay, max_pole) = (true, None, None);
    OnePlant { system, noises, known_inputs, measurements, time, measure, direct_term, min_decay, max_pole }
}

/// The infimum, and the filter just above it with its gains.
fn designed(plant: &OnePlant) -> Result<(f64, StateSpace, Option<Observer>), DesignError> {
    let control = Control::default();
    let mut route = routes(plant, &control)?.remove(0);
    let level = route.infimum(None, &control)?.level;
    let Candidate { filter, observer, .. } = route.candidate(level * (1.0 + FIRST_STEP), &control)?;
    let Filter::StateSpace(filter) = filter else { panic!("not in state space") };
    Ok((level, filter, observer))
}

/// From [w; u; d] to the error, with the plant and the filter in series.
fn error(plant: &OnePlant, filter: &StateSpace) -> StateSpace {
    let (StateSpace { a, b, c, d }, ny) = (&plant.system, plant.measurements);
    let known = rows(&eye(b.ncols()), plant.noises..plant.noises + plant.known_inputs);
    let read = vcat(&[&rows(c, 0..ny), &zeros(known.nrows(), a.nrows())]);
    let passed = vcat(&[&rows(d, 0..ny), &known]);
    StateSpace {
        a: grid(&[&[a, &zeros(a.nrows(), filter.order())], &[&(&filter.b * &read), &filter.a]]),
        b: vcat(&[b, &(&filter.b * &passed)]),
        c: hcat(&[&(rows(c, ny..c.nrows()) - &filter.d * read), &-&filter.c]),
        d: rows(d, ny..c.nrows()) - &filter.d * passed,
    }
}

/// A target under a held acceleration of size `push`, with its position measured to 1.
fn target(step: f64, push: f64) -> OnePlant {
    let (a, b) = (matrix(&[[1.0, step], [0.0, 1.0]]), matrix(&[[0.5 * step * step, 0.0], [step, 0.0]]) * push);
    let (c, d) = (vcat(&[&Matrix::identity(1, 2), &eye(2)]), matrix(&[[0.0, 1.0], [0.0, 0.0], [0.0, 0.0]]));
    plant([a, b, c, d], [1, 2, 0], Time::Discrete, Measure::Variance)
}

#[test]
fn a_target_gets_the_alpha_beta_filter() {
    for step in [1.0, 0.1, 1e-3, 1e-5] {
        // Kalata's solution, in terms of the tracking index.
        let index: f64 = 0.4 * step * step;
        let rest = ((8.0 * index + index * index).sqrt() - index) / 4.0;
        let (alpha, beta) = (rest * (2.0 - rest), 2.0 * rest * rest);
        let Observer { k, m, p } = designed(&target(step, 0.4)).unwrap().2.unwrap();
        let ratios = [m[0] / alpha, m[1] * step / beta, k[0] / (alpha + beta), p[0] * (1.0 - alpha) / alpha];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-7), "{step}: {ratios:?}");
    }
}

#[test]
fn one_state_has_its_closed_form() {
    for pole in [-3.0, 0.0, 2.0f64] {
        let (b, d) = (matrix(&[[2.0, 0.0]]), matrix(&[[0.0, 0.5], [0.0, 0.0]]));
        let lag = plant([eye(1) * pole, b, matrix(&[[1.0], [1.0]]), d], [1, 2, 0], Time::Continuous, Measure::Variance);
        let ((level, filter, observer), gain) = (designed(&lag).unwrap(), pole + pole.hypot(4.0));
        assert!((observer.unwrap().k[0] / gain - 1.0).abs() < 1e-9 && (level / (0.25 * gain) - 1.0).abs() < 1e-9);
        assert_eq!(filter.d[0], 0.0);
    }
}

#[test]
fn inputs_cancel_and_the_level_is_met() {
    let rng = &mut fastrand::Rng::with_seed(31);
    for trial in 0..48 {
        let time = [Time::Continuous, Time::Discrete][trial % 2];
        let measure = if trial % 4 == 1 { Measure::Variance } else { Measure::Hinf };
        let (n, unknown) = (rng.usize(2..6), trial / 4 % 3);
        let a = random(rng, n, n) * (0.9 / n as f64) - eye(n) * (1.0 - time.rest());
        // The last input is unknown or absent, and may reach the sensors directly.
        let (inputs, mut d) = (6 + unknown.min(1), random(rng, 5, 7));
        d.view_mut((if unknown == 2 { 3 } else { 0 }, 6), (if unknown == 2 { 2 } else { 5 }, 1)).fill(0.0);
        let plant =
            plant([a, random(rng, n, inputs), random(rng, 5, n), columns(&d, 0..inputs)], [3, 5, 1], time, measure);
        let (level, filter, _) = designed(&plant).unwrap();
        let whole = error(&plant, &filter);
        let leak: ComplexMatrix = Response::new(&whole.between(5..inputs, 0..2)).at(Complex::new(1.1, 0.7));
        assert!(leak.norm() < 1e-10 * (1.0 + complex(&filter.b).norm()), "{trial}");
        let from_noise = whole.between(0..5, 0..2).balanced(time);
        let reached = match measure {
            Measure::Variance => variance(&from_noise, time),
            Measure::Hinf => hinf_norm(&from_noise, time, Effort::Proof),
        };
        assert!((0.999..1.002).contains(&(reached.unwrap().value / level)), "{trial}: {reached:?} {level}");
    }
}

#[test]
fn only_what_the_estimate_needs_must_be_detectable() {
    let mut tracked = target(0.1, 1.0);
    tracked.system.c = matrix(&[[0.0, 1.0], [0.0, 1.0], [0.0, 2.0]]);
    assert_eq!(designed(&tracked).unwrap().1.order(), 1);
    tracked.system.c[(1, 0)] = 1.0;
    assert!(matches!(designed(&tracked), Err(DesignError::Assumption(text)) if text.contains("not detectable")));
}

#[test]
fn an_infinite_variance_names_its_noise() {
    let (b, d) = (matrix(&[[1.0, 0.0, 0.0]]), matrix(&[[0.0, 1.0, 0.0], [0.0, 0.0, 0.1]]));
    let lag = plant([-eye(1), b, matrix(&[[1.0], [1.0]]), d], [1, 3, 0], Time::Continuous, Measure::Variance);
    assert!(matches!(designed(&lag), Err(DesignError::Assumption(text)) if text.contains("infinite: white noise 3")));
}

#[test]
fn a_least_decay_costs_no_more_than_a_search_of_all_gains_finds() {
    for measure in [Measure::Variance, Measure::Hinf] {
        let limited = OnePlant { min_decay: Some(0.2), direct_term: false, measure, ..target(0.1, 0.4) };
        let (level, filter, _) = designed(&limited).unwrap();
        let radius = (-0.2f64).exp();
        assert!(filter.poles().unwrap().iter().all(|pole| pole.norm() <= radius));
        let problem = Estimation::new(&limited.system, 1, 0, Time::Discrete);
        // The characteristic polynomial is z² − sum z + product.
        let at = |sum: f64, product: f64| {
            let state = matrix(&[[2.0 - sum], [10.0 * (1.0 - sum + product)]]);
            let error = problem.error(&Gains { state, estimate: zeros(2, 1) });
            crate::analysis::system::norm_with_slopes(&error, Time::Discrete, measure).unwrap().0
        };
        let complex_pairs = (0..60).map(|i| at(2.0 * radius * (0.005 * f64::from(i)).cos(), radius * radius));
        let real_pairs = (0..60).map(|i| radius - 0.005 * f64::from(i)).map(|other| at(radius + other, radius * other));
        let best = complex_pairs.chain(real_pairs).fold(f64::INFINITY, f64::min);
        assert!((level / best - 1.0).abs() < 3e-3, "{measure:?}: {level} {best}");
    }
}

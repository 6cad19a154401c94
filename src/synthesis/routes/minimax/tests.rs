//! The route against closed forms, and its derivatives against differences.

use super::chart::Chart;
use super::errors::Errors;
use super::newton::Terms;
use super::*;
use crate::linalg::testing::{matrix, random};
use crate::linalg::{Matrix, eye, zeros};
use crate::model::{Description, Family, Letter, Matrices, Method, Parameter, Pattern, Problem, Time};

/// Plants with one parameter in [−1, 1].
struct Case {
    time: Time,
    measure: Measure,
    direct: Vec<bool>,
    family: Family,
    at: Box<crate::analysis::plant_set::PlantAt<'static>>,
}

impl Case {
    fn new(time: Time, measure: Measure, direct: &[bool], at: impl Fn(f64) -> StateSpace + Sync + 'static) -> Self {
        let plant = Matrices::default().with(Letter::A, -eye(1)).with(Letter::B, eye(1)).with(Letter::C, eye(1));
        let mut description = Description { time: Some(time), ..Description::new(Method::Hinf, plant) };
        description.parameters.push(Parameter::new("theta", (-1.0, 1.0), Matrices::default().with(Letter::B, eye(1))));
        let family = Problem::new(description).unwrap().family().clone();
        Self { time, measure, direct: direct.to_vec(), family, at: Box::new(move |point| Ok(at(point[0]))) }
    }

    fn set(&self) -> PlantSet<'_> {
        PlantSet { time: self.time, measure: self.measure, direct: &self.direct, family: &self.family, at: &*self.at }
    }

    /// Also checks the stated worst case on a fine grid, with exact norms.
    fn best(&self, wanted: Wanted) -> Found {
        let found = best_filter(&self.set(), &Wanted { most_order: 8, ..wanted }, &Control::default()).unwrap();
        let on_grid =
            (-200..=200).map(|step| error_at(&self.set(), &found.filter, &[f64::from(step) / 200.0]).unwrap());
        let worst = on_grid.fold(0.0, f64::max);
        assert!(worst <= found.worst * 1.001 + 1e-8, "{worst} {found:?}");
        found
    }
}

/// σx = a x + b w₁, y = x + d w₂, z = x.
fn lag(a: f64, b: f64, d: f64) -> StateSpace {
    StateSpace { a: eye(1) * a, b: matrix(&[[b, 0.0]]), c: matrix(&[[1.0], [1.0]]), d: matrix(&[[0.0, d], [0.0, 0.0]]) }
}

/// Three states, two measurements and two estimates.
fn random_case(seed: u64, time: Time, measure: Measure) -> Case {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let a = random(rng, 3, 3) * 0.3 - eye(3) * f64::from(time == Time::Continuous);
    let (slope, b, c) = (random(rng, 3, 3) * 0.1, random(rng, 3, 4), random(rng, 4, 3));
    let d = (random(rng, 2, 4) * 0.3).resize_vertically(4, 0.0);
    Case::new(time, measure, &[true; 2], move |theta| StateSpace {
        a: &a + &slope * theta,
        b: b.clone(),
        c: c.clone(),
        d: d.clone(),
    })
}

fn assert_near(value: f64, optimum: f64) {
    assert!((0.9999..1.004).contains(&(value / optimum)), "{value} is not near {optimum}");
}

#[test]
fn the_noisiest_lag_is_least_favourable_in_any_units() {
    // The noise is strongest inside the range. There the variance is √2 − 1 and the gain 1/√2.
    for (speed, size) in [(1.0, 1.0), (1e6, 1e-7), (1e-5, 1e8)] {
        let at = move |theta: f64| lag(-speed, speed * size * (1.0 - 0.2 * (theta - 0.3).powi(2)), size);
        let found = Case::new(Time::Continuous, Measure::Variance, &[true], at).best(Wanted::default());
        assert_near(found.worst, (2f64.sqrt() - 1.0) * speed * size * size);
        assert!(
            (found.mixture[0].point[0] - 0.3).abs() < 0.06 && found.filter.order() == 1 && found.filter.d[0] == 0.0
        );
        let found = Case::new(Time::Continuous, Measure::Hinf, &[true], at).best(Wanted::default());
        assert_near(found.worst, 0.5f64.sqrt() * size);
    }
}

#[test]
fn a_quickly_sampled_lag_has_kalmans_variances() {
    let (a, q, r): (f64, f64, f64) = (1.0 - 1e-6, 1e-8, 1.0);
    let linear = r * (1.0 - a * a) - q;
    let predicted = 0.5 * ((linear * linear + 4.0 * q * r).sqrt() - linear);
    for (direct, optimum) in [(false, predicted), (true, predicted * r / (predicted + r))] {
        let case = Case::new(Time::Discrete, Measure::Variance, &[direct], move |_| lag(a, q.sqrt(), r.sqrt()));
        let found = case.best(Wanted::default());
        assert_near(found.worst, optimum);
        assert!(direct || found.filter.d[0] == 0.0);
    }
}

#[test]
fn an_exact_sensor_of_uncertain_gain_is_passed_on() {
    // y = (1 + θ/5) x twice over, and x has the variance 1/2. The best filter is the constant 1.
    let at = |theta: f64| {
        let gain = 1.0 + 0.2 * theta;
        StateSpace { a: -eye(1), b: eye(1), c: matrix(&[[gain], [3.0 * gain], [1.0]]), d: zeros(3, 1) }
    };
    for (measure, optimum) in [(Measure::Variance, 0.02), (Measure::Hinf, 0.2)] {
        let found = Case::new(Time::Continuous, measure, &[true; 2], at).best(Wanted::default());
        assert_near(found.worst, optimum);
        assert_eq!(found.filter.order(), 0);
    }
}

#[test]
fn an_estimate_may_be_exact_or_have_nothing_to_go_on() {
    for (time, a) in [(Time::Continuous, -0.5), (Time::Discrete, 0.5)] {
        let exact = Case::new(time, Measure::Hinf, &[true], move |theta| lag(a + 0.1 * theta, 1.0, 0.0));
        assert!(exact.best(Wanted::default()).worst < 1e-7);
        let blind = move |_| StateSpace { c: matrix(&[[0.0], [1.0]]), ..lag(a, 1.0, 1.0) };
        let found = Case::new(time, Measure::Hinf, &[true], blind).best(Wanted::default());
        assert_near(found.worst, 2.0);
        assert_eq!(found.filter.order(), 0);
    }
}

#[test]
fn random_plants_reach_a_saddle_point() {
    for seed in 0..6 {
        let time = [Time::Continuous, Time::Discrete][seed as usize % 2];
        let case = random_case(seed, time, Measure::Variance);
        let found = case.best(Wanted::default());
        // At a saddle point every plant of the least favourable mixture has the worst error.
        let errors = found
            .mixture
            .iter()
            .map(|share| share.weight * error_at(&case.set(), &found.filter, &share.point).unwrap());
        assert_near(errors.sum(), found.worst);
        assert!((found.mixture.iter().map(|share| share.weight).sum::<f64>() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn the_order_the_poles_and_the_structure_are_as_wanted() {
    for (time, min_decay, max_pole) in [(Time::Continuous, 2.0, 2.5), (Time::Discrete, 2.0, 0.9)] {
        let case = random_case(1, time, Measure::Variance);
        let limits = Wanted { min_decay: Some(min_decay), max_pole: Some(max_pole), ..Wanted::default() };
        let structure = Structure::new(Pattern::LowerTriangular, vec![1, 1], vec![1, 1], vec![1, 1]);
        let free = case.best(Wanted { order: Some(2), ..limits.clone() });
        let patterned = case.best(Wanted { structure: Some(structure), ..limits });
        for found in [&free, &patterned] {
            for pole in found.filter.poles().unwrap() {
                let decay = if time == Time::Discrete { -pole.norm().ln() } else { -pole.re };
                assert!(decay >= min_decay && pole.norm() <= max_pole, "{pole}");
            }
        }
        assert!(patterned.filter.named().iter().all(|(_, matrix)| matrix[(0, 1)] == 0.0));
        assert!(free.filter.order() <= 2 && free.worst <= patterned.worst * 1.001);
    }
}

#[test]
fn a_pole_that_must_be_fast_ends_on_its_limit() {
    // The filter k / (s + p) has the variance (1/2) (1 − p / ((1 + p) (2 + p))) at its best k.
    let case = Case::new(Time::Continuous, Measure::Variance, &[false], |_| lag(-1.0, 1.0, 1.0));
    let found = case.best(Wanted { order: Some(1), min_decay: Some(6.0), ..Wanted::default() });
    assert_near(found.worst, 0.5 * (1.0 - 6.0 / (7.0 * 8.0)));
    assert!((6.0..6.1).contains(&-found.filter.a[0]), "{found:?}");
}

#[test]
fn a_flaw_of_a_plant_is_passed_up() {
    let mut case = random_case(0, Time::Discrete, Measure::Variance);
    let sound = case.at;
    case.at =
        Box::new(move |point| if point[0] == 0.5 { Err(Flaw::Unbounded("unstable".into())) } else { sound(point) });
    let error = best_filter(&case.set(), &Wanted { most_order: 4, ..Wanted::default() }, &Control::default());
    assert_eq!(error.unwrap_err(), DesignError::Assumption("unstable".into()));
}

#[test]
fn the_model_has_the_slope_of_the_soft_maximum() {
    let rng = &mut fastrand::Rng::with_seed(3);
    for (time, measure) in [Time::Continuous, Time::Discrete]
        .into_iter()
        .flat_map(|time| [(time, Measure::Variance), (time, Measure::Hinf)])
    {
        let case = random_case(2, time, measure);
        let plants = Plants::new(&case.set(), &[0.0]).unwrap();
        let mut samples = Samples::new(&plants);
        [-1.0, 0.2, 1.0].into_iter().for_each(|theta| assert!(samples.add(&[theta], plants.at(&[theta]).unwrap())));
        let a: Matrix = random(rng, 3, 3) * 0.3 - eye(3) * f64::from(time == Time::Continuous);
        let filter = StateSpace { a, b: random(rng, 3, 2), c: random(rng, 2, 3), d: zeros(2, 2) };
        let (chart, errors) =
            (Chart::new(&filter, &plants.units.direct, None).unwrap(), Errors::new(&samples, &filter).unwrap());
        let soft = errors.soft(3.0);
        let gradient =
            Terms { samples: &samples, chart: &chart, errors: &errors, soft: &soft, damping: 0.1 }.model().gradient;
        for (k, &index) in chart.free.iter().enumerate() {
            let step: Vec<f64> = (0..chart.free.len()).map(|i| f64::from(i == k)).collect();
            let value =
                |length: f64| Errors::new(&samples, &chart.moved(&step, length).unwrap()).unwrap().soft(3.0).value;
            let difference = (value(1e-6) - value(-1e-6)) / 2e-6;
            assert!((difference - gradient[index]).abs() < 1e-4 * gradient.norm(), "{time:?} {measure:?} {k}");
        }
    }
}

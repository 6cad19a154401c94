//! Attacks on the floor. The true optima come from closed forms.

use super::*;
use crate::linalg::testing::{matrix, random};
use crate::linalg::{eye, hcat, zeros};
use crate::model::{Description, Letter, Matrices, Method, Parameter, Problem};

fn number(value: f64) -> Matrix {
    eye(1) * value
}

/// σx = a x + w, y = x + v and z = x, where v has the variance `noise`.
fn scalar(method: Method, time: Time, a: f64, noise: f64) -> Description {
    let plant = Matrices::default().with(Letter::A, number(a)).with(Letter::B, eye(1)).with(Letter::C, eye(1));
    let mut description = Description { time: Some(time), ..Description::new(method, plant) };
    description.noise.r = Some(number(noise));
    description
}

fn level(description: &Description, view: &View, members: &[(Vec<f64>, Source)], p: &Matrix) -> Option<f64> {
    let problem = Problem::new(description.clone()).unwrap();
    Some(Stack::new(problem.spec(), view, members).ok()?.floor(p).ok()?.level())
}

fn white(share: f64) -> [(Vec<f64>, Source); 1] {
    [(Vec::new(), Source::White(share))]
}

fn gain(d: Matrix) -> [(Vec<f64>, Source); 1] {
    let filter = StateSpace { d: d.clone(), ..StateSpace::idle(d.ncols(), d.nrows()) };
    [(Vec::new(), Source::Coloured { filter, above: zeros(0, 0) })]
}

#[test]
fn no_p_proves_more_than_the_kalman_variance_and_the_right_one_proves_that() {
    let predicted = |a: f64| (a * a + (a.powi(4) + 4.0).sqrt()) / 2.0;
    // The time, the pole, whether there is a direct term, the covariance and the optimum.
    let cases = [
        (Time::Continuous, -2.0, true, 5f64.sqrt() - 2.0, 5f64.sqrt() - 2.0),
        (Time::Continuous, 1.0, true, 2f64.sqrt() + 1.0, 2f64.sqrt() + 1.0),
        (Time::Discrete, 0.5, false, predicted(0.5), predicted(0.5)),
        (Time::Discrete, 1.5, true, predicted(1.5), predicted(1.5) / (predicted(1.5) + 1.0)),
    ];
    for (time, pole, direct, tight, optimum) in cases {
        let mut plant = scalar(Method::Kalman, time, pole, 1.0);
        plant.options.direct_term = Some(direct);
        for share in [1.0, 0.25, 7.0] {
            let proven = |p: f64| level(&plant, &View::default(), &white(share), &number(p * share));
            assert!(proven(tight * (1.0 - 1e-11)).unwrap() > optimum * (1.0 - 1e-8), "{time} {pole}");
            let nearby = (-40..=40).map(|step| tight * (1.0 + f64::from(step).powi(9) * 1e-13));
            for p in nearby.chain([0.0, -tight, -1.0, 1e300, f64::INFINITY, f64::NAN]) {
                assert!(proven(p).is_none_or(|level| level <= optimum), "{time} {pole} {p}");
            }
        }
    }
}

#[test]
fn no_view_proves_more_than_the_kalman_variance() {
    let (plant, optimum) = (scalar(Method::Kalman, Time::Continuous, -1.0, 1.0), 2f64.sqrt() - 1.0);
    let (rng, mut highest) = (&mut fastrand::Rng::with_seed(3), 0.0f64);
    for _ in 0..600 {
        let step = rng.bool().then(|| 10f64.powf(4.0 * rng.f64() - 3.0) * if rng.u8(..8) == 0 { -1.0 } else { 1.0 });
        let fade = [0.0, 0.0, 0.3, -0.3, 1.5, 3.0][rng.usize(..6)];
        let leads =
            if rng.u8(..8) == 0 { vec![random(rng, 1, 2).as_slice()[..rng.usize(1..3)].to_vec()] } else { vec![] };
        let tone = (rng.u8(..8) == 0).then_some(0.0);
        let view = View { step, fade, leads, tone, references: vec![Some(0), Some(0)], ..View::default() };
        let p = number(1.5 * optimum * rng.f64() * step.unwrap_or(1.0).abs());
        highest = highest.max(level(&plant, &view, &white(1.0), &p).unwrap_or(0.0));
    }
    assert!(0.95 * optimum < highest && highest <= optimum, "{highest}");
}

#[test]
fn a_sensor_without_noise_leaves_no_floor_unless_it_reads_nothing() {
    for time in [Time::Continuous, Time::Discrete] {
        let mut plant = scalar(Method::Kalman, time, -0.5, 0.0);
        for p in [1e-9, 0.1, 0.9, -0.1] {
            assert_eq!(level(&plant, &View::default(), &white(1.0), &number(p)), None, "{time} {p}");
        }
        plant.plant = plant.plant.with(Letter::C, number(1e-100));
        assert_eq!(level(&plant, &View::default(), &white(1.0), &number(0.9)), None, "{time}");
        plant.plant = plant.plant.with(Letter::C, number(0.0));
        assert!(level(&plant, &View::default(), &white(1.0), &number(0.9)).unwrap() > 0.89, "{time}");
    }
}

#[test]
fn a_member_must_lie_in_the_set_and_have_a_noise_of_its_measure() {
    let mut plants = scalar(Method::Kalman, Time::Discrete, 0.0, 1.0);
    plants.parameters.push(Parameter::new("theta", (-0.5, 0.5), Matrices::default().with(Letter::A, eye(1))));
    let pair = |place: f64, share: f64, p: &Matrix| {
        level(&plants, &View::default(), &[(vec![0.5], Source::White(1.0)), (vec![place], Source::White(share))], p)
    };
    assert!(pair(-0.5, 1.0, &(eye(2) * 0.9)).is_some());
    assert_eq!(pair(-0.500_001, 1.0, &(eye(2) * 0.9)), None);
    assert_eq!(pair(-0.5, -0.5, &matrix(&[[0.5, 0.0], [0.0, -0.9]])), None);
    assert_eq!(pair(-0.5, 1.0, &matrix(&[[0.9, 1e-9], [0.0, 0.9]])), None);
    assert_eq!(pair(-0.5, 1.0, &number(0.9)), None);
    assert_eq!(level(&plants, &View::default(), &[], &zeros(0, 0)), None);
    let (variance, hinf) =
        (scalar(Method::Kalman, Time::Discrete, 0.5, 1.0), scalar(Method::Hinf, Time::Discrete, 0.5, 1.0));
    assert!(level(&hinf, &View::default(), &gain(eye(2)), &number(0.9)).is_some());
    assert_eq!(level(&hinf, &View::default(), &white(1.0), &number(0.9)), None);
    assert_eq!(level(&variance, &View::default(), &gain(eye(2)), &number(0.9)), None);
}

#[test]
fn no_tone_proves_more_than_the_least_gain_and_the_hidden_one_proves_that() {
    // With v = 2 v', the best gain is 2 / √5, at rest, for w = 2 and v' = −1. The source gives v' / 2.
    let (plant, optimum) = (scalar(Method::Hinf, Time::Continuous, -1.0, 4.0), 2.0 / 5f64.sqrt());
    let proven = |tone: f64, direction: Matrix| {
        let view = View { tone: Some(tone), ..View::default() };
        level(&plant, &view, &gain(hcat(&[&direction, &(eye(4) * 1e-5)])), &zeros(0, 0))
    };
    let tight = proven(0.0, matrix(&[[2.0], [-0.5], [0.0], [0.0]])).unwrap();
    assert!(optimum * (1.0 - 1e-8) < tight && tight <= optimum, "{tight}");
    let rng = &mut fastrand::Rng::with_seed(4);
    for tone in [0.0, 0.1, -1.0, 30.0, f64::INFINITY, f64::NAN].repeat(20) {
        let columns = rng.usize(1..5);
        assert!(proven(tone, random(rng, 4, columns)).is_none_or(|level| level <= optimum), "{tone}");
    }
}

#[test]
fn the_power_of_a_coloured_noise_cannot_be_understated() {
    // z is w of the sample before, and the sensor reads nothing, so every gain and every floor is 1.
    let mut plant = scalar(Method::Hinf, Time::Discrete, 0.0, 0.0);
    plant.plant = plant.plant.with(Letter::C, number(0.0));
    let proven = |pole: f64, above: f64, variance: f64| {
        let filter = StateSpace { a: number(pole), b: eye(1), c: eye(1), d: number(0.0) };
        let p = matrix(&[[variance - 1e-9, pole * variance], [pole * variance, variance]]);
        level(&plant, &View::default(), &[(Vec::new(), Source::Coloured { filter, above: number(above) })], &p)
    };
    let (gramian, below) = (4.0 / 3.0, 4.0 / 3.0 - 1e-9);
    assert!((1.0 - 1e-8..=1.0).contains(&proven(0.5, gramian + 1e-9, below).unwrap()));
    for above in [gramian - 1e-12, 1.0, 0.0, -1.0, f64::NAN] {
        assert_eq!(proven(0.5, above, below), None, "{above}");
    }
    // An unstable filter satisfies the inequality with a negative matrix.
    assert_eq!(proven(2.0, -1.0, 1.0), None);
}

//! Lower bounds against closed forms, and as the evidence of a refusal.

use dfilt::{Design, DesignError};
use fastrand::Rng;

fn designed(text: &str) -> Result<Design, DesignError> {
    dfilt::design(&dfilt::parse_problem(text).unwrap_or_else(|error| panic!("{error}\n{text}")))
}

fn stated(measure: &str, time: &str, rest: &str) -> String {
    format!("measure = '{measure}'\ntime = '{time}'\n[plant]\n{rest}\n")
}

/// The bound lies below the `optimum`, and within `share` of it.
#[track_caller]
fn assert_bound(text: &str, optimum: f64, share: f64) {
    let bound = designed(text).unwrap().lower_bound.unwrap();
    assert!(optimum * (1.0 - share) < bound && bound <= optimum, "{bound} for {optimum}\n{text}");
}

#[test]
fn a_variance_is_bounded_by_kalmans_whatever_the_sensors() {
    let (root, golden) = (2f64.sqrt(), 0.5 + 1.25f64.sqrt());
    let cases = [
        ("continuous", "A = 1\nB = 1\nC = 1\n[noise]\nR = 1", 1.0 + root),
        ("discrete", "A = 1\nB = 1\nC = 1\n[noise]\nR = 1", golden - 1.0),
        ("discrete", "A = 1\nB = 1\nC = 1\n[noise]\nR = 1\n[design]\ndirect_term = false", golden),
        // A sensor twice, one that reads nothing, and a known input.
        ("continuous", "A = -1\nB = '[1 0]'\nBu = 3\nC = '[1; 1; 0]'\nD = '[0 1; 0 1; 0 0]'", root - 1.0),
        // A bias that no noise moves is learnt exactly.
        ("continuous", "A = '[-1 1; 0 0]'\nB = '[1; 0]'\nC = '[1 0]'\nL = '[1 0]'\n[noise]\nR = 1", root - 1.0),
        // The sensor has no noise, but its derivative is x₂ + w₁.
        ("continuous", "A = '[0 1; 0 -1]'\nB = '[1 0; 0 1]'\nC = '[1 0]'\nL = '[0 1]'", root - 1.0),
        // An unknown input leaves only the sensor.
        ("discrete", "A = 0.5\nB = 1\nBd = 1\nC = 1\n[noise]\nR = 3", 3.0),
    ];
    for (time, rest, optimum) in cases {
        assert_bound(&stated("variance", time, rest), optimum, 1e-4);
    }
}

#[test]
fn a_predictor_may_use_the_current_input() {
    // z = x₁ + 10 u, and only x₁ has to be predicted.
    let rest = "E = '[1 0; 0 0]'\nA = '[0.5 0; 0 -1]'\nB = '[1; 0]'\nBu = '[0; 10]'\nC = '[1 0]'\nL = '[1 1]'\n\
                [noise]\nR = 1\n[weights]\ninput = [1]\n[design]\ndirect_term = false";
    assert_bound(&stated("variance", "discrete", rest), (0.25 + 4.0625f64.sqrt()) / 2.0, 1e-4);
}

#[test]
fn a_gain_is_bounded_by_its_infimum() {
    let cases = [
        // Set by one frequency.
        ("continuous", "A = -1\nB = 1\nC = 1\n[noise]\nR = 1", 0.5f64.sqrt()),
        // Set by causality: y = (s − 1) / (s + 1) w has a zero at 1, where z = w / (s + 1) has the gain 1/2.
        ("continuous", "A = -1\nB = 1\nC = -2\nD = 1", 0.5),
        // A predictor cannot know the last disturbance.
        ("discrete", "A = 0.5\nB = 2\nC = 1\n[design]\ndirect_term = false", 2.0),
    ];
    for (time, rest, optimum) in cases {
        let text = stated("hinf", time, rest);
        assert_bound(&text, optimum, 1e-3);
        let text = if text.contains("[design]") { text } else { text + "[design]\n" };
        let asking = |share: f64| designed(&format!("{text}gamma = {}", share * optimum));
        assert!(matches!(asking(0.998), Err(DesignError::Infeasible(_))) && asking(1.01).is_ok(), "{text}");
    }
}

#[test]
fn a_sensor_of_unknown_sign_is_as_good_as_none() {
    // Either sign alone would allow a good estimate, so only a mixture shows that 0 is the best.
    let plants = "A = 0.5\nB = 1\nC = 0\n[[parameter]]\nname = 'sign'\nrange = [-1, 1]\nC = 1\n[noise]\nR = 0.01";
    assert_bound(&stated("variance", "discrete", plants), 4.0 / 3.0, 1e-3);
    assert_bound(&stated("hinf", "discrete", plants), 2.0, 1e-2);
}

#[test]
fn the_bound_meets_the_best_filter_on_random_sets_with_an_integrator() {
    let rng = &mut Rng::with_seed(8);
    for trial in 0..6 {
        let (measure, share) = [("variance", 0.015), ("hinf", 0.05)][trial % 2];
        let [drag, reach, noise] = [1.0, 0.4, 0.3].map(|size| size * (0.5 + rng.f64()));
        let plants = format!(
            "A = '[0 1; 0 -{drag}]'\nB = '[0; 1]'\nC = '[1 0]'\n[noise]\nR = {noise}\n\
             [[parameter]]\nname = 'drag'\nrange = [-{reach}, {reach}]\nA = '[0 0; 0 {drag}]'"
        );
        let design = designed(&stated(measure, "continuous", &plants)).unwrap();
        let (bound, worst) = (design.lower_bound.unwrap(), design.worst_case.value);
        assert!(worst * (1.0 - share) < bound && bound <= worst, "{trial}: {bound} {worst}");
    }
}

//! Filters at work in time, by plain Runge–Kutta steps and recursions.

use dfilt::{Description, Letter, Matrix, Order, Rate, StateSpace, Time};
use fastrand::Rng;

use crate::support::*;

fn runge_kutta(rate: impl Fn(f64, &Matrix) -> Matrix, time: f64, state: &Matrix, step: f64) -> Matrix {
    let k1 = rate(time, state);
    let k2 = rate(time + step / 2.0, &(state + &k1 * (step / 2.0)));
    let k3 = rate(time + step / 2.0, &(state + &k2 * (step / 2.0)));
    let k4 = rate(time + step, &(state + &k3 * step));
    state + (k1 + k2 * 2.0 + k3 * 2.0 + k4) * (step / 6.0)
}

fn stacked(top: &Matrix, bottom: &Matrix) -> Matrix {
    Matrix::from_iterator(top.len() + bottom.len(), 1, top.iter().chain(bottom).copied())
}

fn faulty_plant(time: Time, order: Order) -> Description {
    let mut description = parsed(
        r#"
        method = "unbiased"
        [plant]
        A = "[1.02 0.2 0; -0.1 -0.7 0.3; 0 0.1 -0.5]"
        B = "[0.2 0 0; 0 0 0; 0.3 0 0]"
        Bu = "[0; 1; 0.5]"
        Du = "[0.3; 0]"
        Bd = "[1; 0; 0.5]"
        C = "[1 0 0; 0 1 1]"
        D = "[0 0.1 0; 0 0 0.1]"
        "#,
    );
    (description.time, description.options.order) = (Some(time), Some(order));
    description
}

#[test]
fn the_unbiased_error_decays_under_any_known_and_unknown_input() {
    for (time, order) in
        [Time::Continuous, Time::Discrete].into_iter().flat_map(|time| [(time, Order::Full), (time, Order::Minimal)])
    {
        let mut description = faulty_plant(time, order);
        description.options.gamma = Some(5.0);
        let design = designed(&description);
        let StateSpace { a: af, b: bf, c: cf, d: df } = filter(&design);
        let [a, bu, du, bd, c] = [Letter::A, Letter::Bu, Letter::Du, Letter::Bd, Letter::C]
            .map(|letter| description.plant.get(letter).unwrap());
        let read = |t: f64, x: &Matrix| stacked(&(c * x + du * (3.0 * t).sin()), &(eye(1) * (3.0 * t).sin()));
        // The unknown input also holds the unstable plant in bounds, as a controller that the filter knows nothing of.
        let rate = |t: f64, joint: &Matrix| {
            let (x, own) = (joint.rows(0, 3).into_owned(), joint.rows(3, af.nrows()));
            let unknown = 5.0 * (t * t).cos().signum() - 1.5 * x[0];
            stacked(&(a * &x + bu * (3.0 * t).sin() + bd * unknown), &(af * own + bf * read(t, &x)))
        };
        let (step, steps) = if time == Time::Discrete { (1.0, 300) } else { (2e-3, 20_000) };
        let mut joint = stacked(&Matrix::from_element(3, 1, 10.0), &Matrix::zeros(af.nrows(), 1));
        for t in (0..steps).map(|k| f64::from(k) * step) {
            joint = if time == Time::Discrete { rate(t, &joint) } else { runge_kutta(rate, t, &joint, step) };
        }
        let x = joint.rows(0, 3).into_owned();
        let error = &x - cf * joint.rows(3, af.nrows()) - df * read(f64::from(steps) * step, &x);
        assert!(x.norm() > 0.01 && error.norm() < 1e-6, "{time} {order:?}: {error}");
    }
}

#[test]
fn the_energy_gain_stays_below_gamma_while_the_parameter_moves_at_its_full_rate() {
    let (spread, drift) = (0.6, 1.0);
    let mut description = example("drifting-spring");
    (description.parameters[0].range, description.parameters[0].rate) =
        (Some((-spread, spread)), Rate::Between(-drift, drift));
    description.options.max_pole = Some(50.0);
    let design = designed(&description);
    let StateSpace { a: af, b: bf, c: cf, .. } = filter(&design);
    let [a, b, c, d, l] =
        [Letter::A, Letter::B, Letter::C, Letter::D, Letter::L].map(|letter| description.plant.get(letter).unwrap());
    let slope = description.parameters[0].coefficients.get(Letter::A).unwrap();

    // A clipped triangle wave moves at the full rate, and at twice the spring's frequency it pumps energy in.
    let theta = |t: f64| (drift / 1.9 * (1.9 * t).sin().asin()).clamp(-spread, spread);
    let (step, steps) = (0.01, 4000);
    let (mut input, mut output) = (Matrix::zeros(4, 2), Matrix::zeros(1, 4));
    input.rows_mut(0, 2).copy_from(b);
    input.rows_mut(2, 2).copy_from(&(bf * d));
    output.columns_mut(0, 2).copy_from(l);
    output.columns_mut(2, 2).copy_from(&-cf);
    let rate = |t: f64, joint: &Matrix| {
        let (x, mut rate) = (joint.rows(0, 2), joint.clone());
        rate.rows_mut(0, 2).copy_from(&((a + slope * theta(t)) * x));
        rate.rows_mut(2, 2).copy_from(&(af * joint.rows(2, 2) + bf * c * x));
        rate
    };
    let transitions: Vec<Matrix> = (0..steps).map(|k| runge_kutta(rate, k as f64 * step, &eye(4), step)).collect();

    // Running the error back through the adjoint system gives a worse disturbance each time.
    let (mut noise, mut gain) = (random(&mut Rng::with_seed(7), 2, steps), 0.0);
    for _ in 0..12 {
        let (mut joint, mut error) = (Matrix::zeros(4, 1), Matrix::zeros(1, steps));
        for (k, transition) in transitions.iter().enumerate() {
            error.set_column(k, &(&output * &joint).column(0));
            joint = transition * (joint + &input * noise.columns(k, 1) * step);
        }
        gain = error.norm() / noise.norm();
        assert!(gain < design.gamma);
        let mut adjoint = Matrix::zeros(4, 1);
        for (k, transition) in transitions.iter().enumerate().rev() {
            adjoint = transition.tr_mul(&adjoint);
            noise.set_column(k, &(input.tr_mul(&adjoint) * step).column(0));
            adjoint += output.transpose() * error[k];
        }
    }
    assert!(gain > 0.6 * design.gamma, "the disturbance reached only {gain} of {}", design.gamma);
}

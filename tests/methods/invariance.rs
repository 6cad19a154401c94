//! The level belongs to the plant, not to the way in which it is written.

use dfilt::{Description, Letter, Matrices, Matrix, Method, Parameter, Rate, Time};
use fastrand::Rng;

use crate::support::*;

/// Plants for each method: certain and uncertain, with and without algebraic equations, stable and not.
fn plants(rng: &mut Rng) -> Vec<Description> {
    let uncertain = |rng: &mut Rng, mut description: Description, rate: Rate| {
        let n = description.plant.get(Letter::A).unwrap().nrows();
        let mut parameter =
            Parameter::new("p", (-1.0, 1.0), Matrices::default().with(Letter::A, random(rng, n, n) * 0.04));
        parameter.rate = rate;
        description.parameters.push(parameter);
        description
    };
    let unstable = |rng: &mut Rng, time: Time| {
        let mut description = random_plant(rng, Method::Unbiased, 4, 1);
        description.plant = description.plant.with(Letter::A, random(rng, 5, 5) * 1.5);
        description.time = Some(time);
        description
    };
    let (variance, varying) =
        (random_plant(rng, Method::RobustVariance, 2, 1), random_plant(rng, Method::RobustHinf, 2, 0));
    vec![
        random_plant(rng, Method::SingularHinf, 4, 2),
        random_plant(rng, Method::RobustVariance, 4, 1),
        unstable(rng, Time::Continuous),
        unstable(rng, Time::Discrete),
        uncertain(rng, variance, Rate::Constant),
        uncertain(rng, varying, Rate::Between(-0.2, 0.2)),
    ]
}

/// The plant with its equations multiplied by `left`, in the state `right⁻¹ x`.
fn rewritten(description: &Description, left: &Matrix, right: &Matrix) -> Description {
    let keeps_e = description.method == Method::RobustHinf;
    let left = if keeps_e { right.clone().try_inverse().unwrap() } else { left.clone() };
    changed(description, |letter, matrix| match letter {
        Letter::E if keeps_e => matrix.clone(),
        Letter::E | Letter::A => &left * matrix * right,
        Letter::B => &left * matrix,
        Letter::C | Letter::L => matrix * right,
        _ => matrix.clone(),
    })
}

fn assert_same_level(original: &Description, other: &Description, factor: f64) {
    let (original, other) = (designed(original), designed(other));
    assert_near(other.lmi_optimum.unwrap(), factor * original.lmi_optimum.unwrap(), 2e-4);
    assert_near(other.gamma, factor * original.gamma, 6e-3);
}

#[test]
fn mixing_the_states_and_the_equations_changes_nothing() {
    let rng = &mut Rng::with_seed(4);
    let mut paper = example("de-souza-barbosa-fu");
    paper.plant = paper.plant.with(Letter::L, eye(3));
    for description in [plants(rng), plants(rng), vec![paper]].concat() {
        let n = description.plant.get(Letter::A).unwrap().nrows();
        let [left, right] = [(); 2].map(|()| random(rng, n, n) + eye(n) * 1.5);
        assert_same_level(&description, &rewritten(&description, &left, &right), 1.0);
    }
}

#[test]
fn units_six_orders_apart_change_nothing() {
    let rng = &mut Rng::with_seed(5);
    for description in (0..4).flat_map(|_| plants(rng)).collect::<Vec<_>>() {
        let n = description.plant.get(Letter::A).unwrap().nrows();
        let mut units =
            |count| Matrix::from_fn(count, count, |i, j| if i == j { 10f64.powf(6.0 * rng.f64() - 3.0) } else { 0.0 });
        let (equations, states, sensors, noise, estimate) = (units(n), units(n), units(2), units(1)[0], units(1)[0]);
        let speed = if problem(&description).time() == Time::Continuous { units(1)[0] } else { 1.0 };
        let mut scaled = changed(&rewritten(&description, &equations, &states), |letter, matrix| match letter {
            Letter::A => matrix * speed,
            Letter::B => matrix * speed * noise,
            Letter::C => &sensors * matrix,
            Letter::D => &sensors * matrix * noise,
            Letter::L => matrix * estimate,
            _ => matrix.clone(),
        });
        for parameter in &mut scaled.parameters {
            if let Rate::Between(low, high) = parameter.rate {
                parameter.rate = Rate::Between(low * speed, high * speed);
            }
        }
        let power = if description.method == Method::RobustVariance { 2 } else { 1 };
        assert_same_level(&description, &scaled, (noise * estimate).powi(power));
    }
}

#[test]
fn a_repeated_measurement_changes_nothing() {
    let rng = &mut Rng::with_seed(6);
    let repeat = Matrix::from_row_slice(3, 2, &[1.0, 0.0, 0.0, 1.0, 2.0, -1.0]);
    for description in plants(rng) {
        let repeated = changed(&description, |letter, matrix| match letter {
            Letter::C | Letter::D => &repeat * matrix,
            _ => matrix.clone(),
        });
        assert_same_level(&description, &repeated, 1.0);
    }
}

#[test]
fn a_chain_of_integrators_takes_its_unit_of_time_from_its_noise() {
    let mut slow =
        parsed("method = \"unbiased\"\nplant = { A = \"[0 1; 0 0]\", B = \"[0 0; 1 0]\", C = [1, 0], D = [0, 1] }");
    slow.plant = slow.plant.with(Letter::L, Matrix::identity(1, 2));
    for speed in [1e-5, 1e5] {
        let fast =
            changed(&slow, |letter, matrix| matrix * if matches!(letter, Letter::A | Letter::B) { speed } else { 1.0 });
        assert_same_level(&slow, &fast, 1.0);
    }
}

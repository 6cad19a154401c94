//! Singular, rectangular and large plants.

use dfilt::{Letter, Matrix, Method, Time};
use fastrand::Rng;

use crate::support::*;

#[test]
fn the_papers_matrices_satisfy_the_constraints() {
    let rng = &mut Rng::with_seed(8);
    for (equations, rank) in [(4, 4), (4, 3), (3, 3), (3, 2), (5, 4)] {
        let mut description = random_plant(rng, Method::Unbiased, 4, 0);
        description.plant = description
            .plant
            .with(Letter::E, random(rng, equations, rank) * random(rng, rank, 4))
            .with(Letter::A, random(rng, equations, 4))
            .with(Letter::B, random(rng, equations, 3).resize_horizontally(4, 0.0))
            .with(Letter::Bu, random(rng, equations, 1));
        let design = designed(&description);
        let [e, a, bu, c, l] = [Letter::E, Letter::A, Letter::Bu, Letter::C, Letter::L]
            .map(|letter| description.plant.get(letter).unwrap());
        let [n, j, h, p, q, f, t, phi] =
            ["N", "J", "H", "P", "Q", "F", "T", "Phi"].map(|name| paper_matrix(&design, name));
        let size = 1e-10 * (1.0 + n.norm()) * (1.0 + t.norm());
        assert!((phi * e).norm() < size);
        assert!((n * t * e - t * a + j * c).norm() < size, "(5a)");
        assert!((h - t * bu).norm() < size, "(5b)");
        assert!((p * t * e + q * phi * a + f * c - l).norm() < size, "(5c)");
    }
}

#[test]
fn a_sensor_without_noise_gives_moderate_gain() {
    // y = x₁ exactly, so ẏ + y = x₂ is known in the limit, and only x₃ = w₂ / (s + 2) stays unseen.
    let mut description = parsed(
        r#"
        method = "singular-hinf"
        plant = { A = "[-1 1 0; 0 -1 0; 0 0 -2]", B = "[0 0; 1 0; 0 1]", C = "[1 0 0]", L = "[0 1 1]" }
        "#,
    );
    for method in [Method::SingularHinf, Method::Unbiased] {
        description.method = method;
        let design = designed(&description);
        assert_near(design.gamma, 0.5, 0.01);
        assert_near(design.lower_bound.unwrap(), 0.5, 1e-4);
        assert!(fastest_pole(&design) < 1e3);
    }
}

#[test]
fn a_sensor_bias_that_no_noise_drives_is_tracked() {
    // The bias costs nothing but at zero frequency, where y says nothing of x₁ = w₁ / (s + 1).
    let mut description = parsed(
        r#"
        method = "unbiased"
        plant = { A = "[-1 0; 0 0]", B = "[1 0; 0 0]", C = "[1 1]", D = "[0 1]", L = "[1 0]" }
        "#,
    );
    assert_near(designed(&description).gamma, 1.0, 0.01);
    description.time = Some(Time::Discrete);
    description.plant = description.plant.with(Letter::A, Matrix::from_row_slice(2, 2, &[0.0, 0.0, 0.0, 1.0]));
    assert_near(designed(&description).gamma, 1.0, 0.01);
}

#[test]
fn a_plant_of_index_two_is_estimated_from_its_algebraic_state() {
    // x₁ = −w₁ and x₂ = −ẇ₁. The sensor gives x₂ within 0.1 w₂, and nothing else can.
    let design = designed(&parsed(
        r#"
        method = "unbiased"
        plant = { E = "[1 0; 0 0]", A = "[0 1; 1 0]", B = "[0 0; 1 0]", C = "[0 1]", D = "[0 0.1]", L = "[0 1]" }
        "#,
    ));
    assert_near(design.gamma, 0.1, 0.01);
}

#[test]
fn a_large_plant_has_the_level_of_its_one_noisy_part() {
    // ẋ₁ = −x₁ + w₁ with y = x₁ + w₂ has the optimum 1/√2. The other states follow x₁ and tell nothing.
    let (n, rng) = (110, &mut Rng::with_seed(9));
    let mut a = random(rng, n, n) * 0.1 - eye(n) * 2.0;
    a.row_mut(0).fill(0.0);
    a[0] = -1.0;
    let mut description = parsed("method = \"unbiased\"\nplant = { A = -1, B = [1, 0], C = 1, D = [0, 1] }");
    let (first, noise) = (Matrix::identity(1, n), Matrix::identity(1, 2).resize_vertically(n, 0.0));
    description.plant = description
        .plant
        .with(Letter::A, a)
        .with(Letter::B, noise)
        .with(Letter::C, first.clone())
        .with(Letter::L, first);
    for method in [Method::SingularHinf, Method::Unbiased] {
        description.method = method;
        assert_near(designed(&description).gamma, 0.5f64.sqrt(), 3e-3);
    }
}

#[test]
fn an_equation_that_restricts_the_disturbance_costs_nothing() {
    // The third equation is the sum of the others but for 2 w₁, so it says that w₁ = 0. Then x = 0 can be tracked
    // without any measurement.
    let design = designed(&parsed(
        r#"
        method = "unbiased"
        time = "discrete"
        plant = { E = "[1 0; 0 1; 1 1]", A = "[0 0.5; 0.5 0; 0.5 0.5]", B = "[0 0; 1 0; 3 0]", C = "[1 0]", D = "[0 1]" }
        "#,
    ));
    assert!(design.gamma < 1e-3, "{}", design.gamma);
}

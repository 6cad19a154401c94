//! Searches of functions whose maxima are known.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::linalg::eye;
use crate::model::{Description, Letter, Matrices, Method, Problem, Region};

fn family(region: Region, corners: Vec<Vec<f64>>) -> Family {
    let plant = Matrices::default().with(Letter::A, -eye(1)).with(Letter::B, eye(1)).with(Letter::C, eye(1));
    let problem = Problem::new(Description::new(Method::RobustHinf, plant)).unwrap();
    Family { region, corners: corners.into(), ..problem.family().clone() }
}

fn cube(dimension: usize) -> Family {
    let ranges = vec![(-1.0, 1.0); dimension];
    family(Region::Box(ranges.clone()), Region::box_corners(&ranges))
}

/// The worst point, and the number of evaluations.
fn counted(family: &Family, measure: impl Fn(&[f64]) -> Result<f64, Flaw> + Sync) -> (Finding, usize) {
    let count = AtomicUsize::new(0);
    let finding = worst_point(family, &Control::default(), |point| {
        count.fetch_add(1, Ordering::Relaxed);
        measure(point)
    });
    (finding, count.into_inner())
}

#[test]
fn a_summit_on_a_slanted_ridge_is_found() {
    let ridge = |x: &[f64]| Ok(50.0 - 8.0 * (x[0] - x[1] - 0.2).powi(2) - (x[0] + x[1] - 0.3).powi(2) + x[2]);
    let value = counted(&cube(3), ridge).0.value.unwrap();
    assert!((value - 51.0).abs() < 1e-3, "{value}");
}

#[test]
fn twelve_parameters_take_fewer_evaluations_than_they_have_corners() {
    // The first two coordinates peak inside, and the others at alternate ends.
    let term = |(i, x): (usize, &f64)| if i < 2 { -(x - 0.3).powi(2) } else { x * (0.5 - (i % 2) as f64) };
    let (finding, count) = counted(&cube(12), |point| Ok(20.0 + point.iter().enumerate().map(term).sum::<f64>()));
    assert!((finding.value.unwrap() - 25.0).abs() < 1e-4 && count < 1000, "{count}");
}

#[test]
fn a_thin_region_of_instability_is_found() {
    for dimension in [1, 2, 5] {
        let variance = |point: &[f64]| match (point[0] - 0.3137).powi(2) - 1e-14 {
            decay if decay > 0.0 => Ok(1.0 + 0.5 / decay),
            _ => Err(Flaw::Unbounded("unstable".into())),
        };
        let finding = counted(&cube(dimension), variance).0;
        assert!(finding.value.is_err(), "{finding:?}");
    }
}

#[test]
fn the_work_is_linear_in_the_vertices_of_a_polygon() {
    let vertex = |k: usize| (k as f64 * std::f64::consts::TAU / 4096.0).sin_cos();
    let polygon = family(Region::Hull, (0..4096).map(vertex).map(|(x, y)| vec![x, y]).collect());
    let (finding, count) = counted(&polygon, |x| Ok(9.0 - (x[0] - 0.3).powi(2) - (x[1] + 0.4).powi(2)));
    assert!((finding.value.unwrap() - 9.0).abs() < 1e-4 && count < 2 * 4096, "{count}");
}

#[test]
fn a_summit_on_a_face_of_a_simplex_is_found() {
    let corners = (0..5).map(|i| (0..5).map(|j| f64::from(i == j)).collect()).collect();
    let value = counted(&family(Region::Simplex, corners), |x| Ok(1.0 + x[0] * x[1] * x[3] * x[3])).0.value.unwrap();
    assert!((value - 1.0 - 1.0 / 64.0).abs() < 1e-5, "{value}");
}

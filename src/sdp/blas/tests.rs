//! Each routine against nalgebra, above size 3, where Clarabel first calls them.

use std::ptr::null_mut;

use super::factors::*;
use super::products::*;
use crate::linalg::testing::random;
use crate::linalg::{Matrix, diagonal, eye, zeros};

fn samples(shapes: [(usize, usize); 3]) -> [Matrix; 3] {
    let rng = &mut fastrand::Rng::with_seed(3);
    shapes.map(|(rows, columns)| random(rng, rows, columns))
}

#[test]
fn the_general_product_transposes_and_accumulates() {
    let [a, b, start] = samples([(6, 5), (6, 4), (5, 4)]);
    for (beta, mut c) in [(0.5, start.clone()), (0.0, &start * f64::NAN)] {
        unsafe { dgemm_(&b'T', &b'N', &5, &4, &6, &2.0, a.as_ptr(), &6, b.as_ptr(), &6, &beta, c.as_mut_ptr(), &5) };
        assert!((c - a.transpose() * &b * 2.0 - &start * beta).norm() < 1e-13);
    }
}

#[test]
fn symmetric_updates_touch_one_triangle() {
    let [a, b, start] = samples([(5, 7), (5, 7), (5, 5)]);
    let mut c = start.clone();
    unsafe { dsyrk_(&b'U', &b'N', &5, &7, &2.0, a.as_ptr(), &5, &1.0, c.as_mut_ptr(), &5) };
    assert!((c - &start - (&a * a.transpose() * 2.0).upper_triangle()).norm() < 1e-13);
    let mut c = start.clone();
    unsafe { dsyr2k_(&b'L', &b'N', &5, &7, &1.0, a.as_ptr(), &5, b.as_ptr(), &5, &1.0, c.as_mut_ptr(), &5) };
    assert!((c - &start - (&a * b.transpose() + &b * a.transpose()).lower_triangle()).norm() < 1e-13);
}

#[test]
fn cholesky_solves_and_refuses_what_is_not_definite() {
    let [root, b, _] = samples([(6, 6), (6, 2), (0, 0)]);
    let (a, mut info) = (&root * root.transpose() + eye(6), 9);
    for (uplo, mut factor) in [(b'L', a.lower_triangle()), (b'U', a.upper_triangle())] {
        let mut x = b.clone();
        unsafe { dpotrf_(&uplo, &6, factor.as_mut_ptr(), &6, &mut info) };
        assert_eq!(info, 0);
        unsafe { dpotrs_(&uplo, &6, &2, factor.as_ptr(), &6, x.as_mut_ptr(), &6, &mut info) };
        assert!((&a * x - &b).norm() < 1e-12);
    }
    for mut bad in [-&a, &a * f64::NAN] {
        unsafe { dpotrf_(&b'L', &6, bad.as_mut_ptr(), &6, &mut info) };
        assert!(info > 0);
    }
}

#[test]
fn singular_values_rebuild_the_matrix() {
    let [mut a, mut u, mut vt] = samples([(6, 4), (6, 4), (4, 4)]);
    let (original, mut s, mut work, mut info) = (a.clone(), [0.0; 4], 0.0, 9);
    for size in [-1, 1] {
        let (a, s, u, vt) = (a.as_mut_ptr(), s.as_mut_ptr(), u.as_mut_ptr(), vt.as_mut_ptr());
        unsafe { dgesdd_(&b'S', &6, &4, a, &6, s, u, &6, vt, &4, &mut work, &size, null_mut(), &mut info) };
        assert_eq!((info, work), (0, 1.0));
    }
    assert!((u * diagonal(&s) * vt - original).norm() < 1e-13);
}

#[test]
#[rustfmt::skip]
fn eigenvalues_rise_and_nan_is_reported() {
    let eigenvalues = |mut a: Matrix, size: i32| {
        let (mut w, mut info) = (zeros(5, 1), 9);
        unsafe {
            dsyevr_(
                &b'N', &b'A', &b'U', &5, a.as_mut_ptr(), &5, &0.0, &0.0, &0, &0, &0.0, &mut 0, w.as_mut_ptr(),
                null_mut(), &5, null_mut(), &mut 0.0, &size, &mut 0, &size, &mut info,
            );
        }
        (w, info)
    };
    let [generic, ..] = samples([(5, 5); 3]);
    let (q, expected) = (generic.qr().q(), [-2.0, 0.0, 1.0, 3.0, 7.0]);
    let a = (&q * diagonal(&expected) * q.transpose()).upper_triangle();
    assert_eq!(eigenvalues(a.clone(), -1), (zeros(5, 1), 0));
    assert!((eigenvalues(a.clone(), 1).0 - Matrix::from_column_slice(5, 1, &expected)).norm() < 1e-13);
    assert!(eigenvalues(a * f64::NAN, 1).1 > 0);
}

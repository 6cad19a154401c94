//! Enclosures against exact arithmetic in whole numbers, and against the functions' own identities.

use num_bigint::BigInt;

use super::*;

/// A number times 2^POINT. Products of a few doubles of the tests' range are exact, and series lose only the last bits.
const POINT: usize = 2400;

type Table = Vec<Vec<BigInt>>;

fn fixed(value: f64) -> BigInt {
    let (field, fraction) = ((value.to_bits() >> 52) as usize & 0x7ff, value.to_bits() & ((1 << 52) - 1));
    let size = if field == 0 {
        BigInt::from(fraction) << (POINT - 1074)
    } else {
        BigInt::from(fraction + (1 << 52)) << (POINT + field - 1075)
    };
    if value < 0.0 { -size } else { size }
}

fn table(matrix: &Matrix) -> Table {
    matrix.row_iter().map(|row| row.iter().map(|&entry| fixed(entry)).collect()).collect()
}

fn each(one: &Table, other: &Table, join: impl Fn(&BigInt, &BigInt) -> BigInt) -> Table {
    one.iter().zip(other).map(|(one, other)| one.iter().zip(other).map(|(a, b)| join(a, b)).collect()).collect()
}

fn multiply(left: &Table, right: &Table) -> Table {
    let entry = |row: &[BigInt], j: usize| row.iter().zip(right).map(|(a, row)| a * &row[j]).sum::<BigInt>() >> POINT;
    left.iter().map(|row| (0..right[0].len()).map(|j| entry(row, j)).collect()).collect()
}

fn polynomial_at(enclosure: &Enclosure, t: &[f64]) -> Table {
    let mut sum = table(&zeros(enclosure.nrows(), enclosure.ncols()));
    for (monomial, term) in &enclosure.terms {
        let factors = t.iter().enumerate().flat_map(|(i, &t)| std::iter::repeat_n(t, monomial.power(i)));
        let power = factors.fold(fixed(1.0), |power, t| (power * fixed(t)) >> POINT);
        for part in [Some(&term.high), term.low.as_ref()].into_iter().flatten() {
            sum = each(&sum, &table(part), |sum, entry| sum + ((entry * &power) >> POINT));
        }
    }
    sum
}

fn holds(enclosure: &Enclosure, t: &[f64], truth: &Table) -> bool {
    let gaps =
        each(&polynomial_at(enclosure, t), truth, |value, truth| BigInt::from((value - truth).magnitude().clone()));
    let slack = BigInt::from(1) << 200;
    gaps.iter().flatten().zip(table(&enclosure.radius).iter().flatten()).all(|(gap, radius)| *gap <= radius + &slack)
}

fn random_polynomial(rng: &mut fastrand::Rng, n: usize, spread: i32, precision: Precision) -> Enclosure {
    let mut term = |powers: [usize; 2], size: f64| {
        let mut entry = |_, _| {
            if rng.usize(..5) == 0 { 0.0 } else { size * (rng.f64() - 0.5) * 2f64.powi(rng.i32(-spread..=spread)) }
        };
        (Monomial::new(&powers).unwrap(), Matrix::from_fn(n, n, &mut entry))
    };
    let terms = [term([0, 0], 1.0), term([1, 0], 0.2), term([0, 1], 0.2), term([1, 1], 0.05), term([0, 2], 0.05)];
    Enclosure::polynomial((n, n), &terms).with_precision(precision)
}

/// A corner half of the time.
fn random_point(rng: &mut fastrand::Rng) -> [f64; 2] {
    [(); 2].map(|()| (4.0 * rng.f64() - 2.0).clamp(-1.0, 1.0))
}

fn random_precision(rng: &mut fastrand::Rng) -> Precision {
    Precision { degree: [2, 4, 9][rng.usize(..3)], wide: rng.bool() }
}

#[test]
fn sums_and_products_hold_their_exact_values() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for trial in 0..150 {
        let (n, precision, t) = (rng.usize(1..5), random_precision(rng), random_point(rng));
        let [a, b, c] = [(); 3].map(|()| random_polynomial(rng, n, [0, 20, 90][trial % 3], precision));
        let [exact_a, exact_b, exact_c] = [&a, &b, &c].map(|matrix| polynomial_at(matrix, &t));
        let difference = each(&multiply(&exact_a, &exact_b), &exact_c, |product, c| product - c);
        let truth = each(&multiply(&difference, &exact_a), &exact_b, |product, b| (product * b) >> POINT);
        let found = ((&a * &b - &c) * &a).times(&b);
        assert!(holds(&found, &t, &truth), "trial {trial}");
        assert!(holds(&found.flattened(), &t, &truth) && holds(&found.at(&t), &t, &truth), "trial {trial}");
        assert!(holds(&found.clone().shortened(1e-2), &t, &truth), "trial {trial}");
    }
}

#[test]
fn wide_enclosures_keep_the_digits_that_cancel() {
    let wide = Precision { wide: true, ..Precision::PLAIN };
    let x = Enclosure::number(1.0 + 2f64.powi(-40)).with_precision(wide);
    let rest = &x * &x - Enclosure::number(1.0 + 2f64.powi(-39));
    assert_eq!(rest.centre()[0], 2f64.powi(-80));
    assert!(rest.radius()[0] < 1e-29);
}

#[test]
fn a_product_that_underflows_is_not_zero() {
    let tiny = Enclosure::number(1e-200);
    assert!(!(&tiny * &tiny).is_zero());
    assert!((&tiny * Enclosure::number(0.0)).is_zero());
    assert!(!(Enclosure::number(1e200) * Enclosure::number(1e200)).is_finite());
}

#[test]
fn exponentials_hold_their_series() {
    let rng = &mut fastrand::Rng::with_seed(2);
    for trial in 0..30 {
        let (n, precision, t) = (rng.usize(1..4), random_precision(rng), random_point(rng));
        let a = random_polynomial(rng, n, 2, precision);
        let (exact, mut term, mut sum) = (polynomial_at(&a, &t), table(&eye(n)), table(&eye(n)));
        for j in 1..400 {
            term = each(&multiply(&term, &exact), &term, |power, _| power / j);
            sum = each(&sum, &term, |sum, term| sum + term);
        }
        assert!(holds(&a.exp().unwrap(), &t, &sum), "trial {trial}");
    }
}

#[test]
fn inverses_hold_the_limit_of_newtons_iteration() {
    let rng = &mut fastrand::Rng::with_seed(3);
    for trial in 0..40 {
        let (n, precision, t) = (rng.usize(1..4), random_precision(rng), random_point(rng));
        let a = random_polynomial(rng, n, 0, precision) + Enclosure::identity(n).scaled(2.5);
        let a =
            Enclosure::polynomial((n, n), &a.coefficients().map(|(at, term)| (at, term.clone())).collect::<Vec<_>>());
        let (exact, mut inverse) = (polynomial_at(&a, &t), table(&(eye(n) * 0.4)));
        for _ in 0..14 {
            inverse = each(&inverse, &multiply(&multiply(&inverse, &exact), &inverse), |old, square| 2 * old - square);
        }
        assert!(holds(&a.with_precision(precision).inverse().unwrap(), &t, &inverse), "trial {trial}");
    }
}

#[test]
fn functions_hold_the_standard_librarys_values() {
    type Pair = (fn(&Enclosure) -> Option<Enclosure>, fn(f64) -> f64);
    let functions: [Pair; 6] = [
        (Enclosure::sqrt, f64::sqrt),
        (Enclosure::log, f64::ln),
        (Enclosure::exp, f64::exp),
        (Enclosure::sin, f64::sin),
        (Enclosure::cos, f64::cos),
        (Enclosure::atan, f64::atan),
    ];
    let rng = &mut fastrand::Rng::with_seed(4);
    for trial in 0..240 {
        let (centre, share, t) = (2f64.powi(rng.i32(-6..3)) * 1.25, 0.25, f64::from(rng.i32(-8..=8)) / 8.0);
        let x = Enclosure::polynomial(
            (1, 1),
            &[(Monomial::ONE, eye(1) * centre), (Monomial::variable(0), eye(1) * (share * centre))],
        );
        let (enclosed, plain) = functions[trial % 6];
        let found =
            enclosed(&x.with_precision(Precision { degree: rng.usize(1..14), wide: rng.bool() })).unwrap().at(&[t]);
        let truth = plain(centre + share * centre * t);
        assert!(
            (found.centre()[0] - truth).abs() <= found.radius()[0] + 2.0 * f64::EPSILON * truth.abs(),
            "trial {trial}"
        );
    }
}

#[test]
fn a_pole_or_a_branch_point_in_the_cube_has_no_enclosure() {
    let x = Enclosure::variable(0) + Enclosure::number(0.5);
    assert!(x.inverse().is_none() && x.sqrt().is_none() && x.log().is_none());
    assert!(Enclosure::number(-4.0).sqrt().is_none());
    assert!(Enclosure::exact(&Matrix::from_element(2, 2, 1.0)).inverse().is_none());
}

//! Facts that no enclosure can show, because they are equalities: they take whole numbers.

use num_bigint::{BigInt, Sign};

use crate::linalg::{Matrix, is_finite};
use crate::model::{Letter, Spec, Target, Time};

type Table = Vec<Vec<BigInt>>;

/// The matrix as whole numbers over a common power of two, and that power.
fn whole(matrix: &Matrix) -> (Table, BigInt) {
    let decode = |value: f64| {
        let (field, fraction) = ((value.to_bits() >> 52) as i64 & 0x7ff, value.to_bits() as i64 & ((1 << 52) - 1));
        let (digits, exponent) = if field == 0 { (fraction, -1074) } else { (fraction + (1 << 52), field - 1075) };
        if digits == 0 { (0, 0) } else { (if value < 0.0 { -digits } else { digits }, exponent) }
    };
    let shift = -matrix.iter().map(|&value| decode(value).1).fold(0, i64::min);
    let entry = |&value: &f64| BigInt::from(decode(value).0) << (decode(value).1 + shift);
    (matrix.row_iter().map(|row| row.iter().map(entry).collect()).collect(), BigInt::from(1) << shift)
}

fn multiply(left: &Table, right: &Table) -> Table {
    let entry = |row: &Vec<BigInt>, j: usize| {
        row.iter()
            .zip(right)
            .filter(|(value, _)| value.sign() != Sign::NoSign)
            .map(|(value, row)| value * &row[j])
            .sum()
    };
    left.iter().map(|row| (0..right.first().map_or(0, Vec::len)).map(|j| entry(row, j)).collect()).collect()
}

/// Whether `mixing` times E is exactly zero for every plant.
pub fn annuls_e(spec: &Spec, mixing: &Matrix) -> bool {
    let is_affine = spec.formulas.outputs.iter().all(|(target, _)| *target != Target::Plant(Letter::E));
    let mut parts = spec.plants.slopes.iter().chain([&spec.plants.base]);
    let is_zero = |table: Table| table.iter().flatten().all(|value| value.sign() == Sign::NoSign);
    is_affine && is_finite(mixing) && parts.all(|part| is_zero(multiply(&whole(mixing).0, &whole(&part.e).0)))
}

/// Whether a finite square matrix has a mode on or beyond the stability boundary. In discrete time it is A − I.
/// The work grows with about the sixth power of the size.
pub fn is_unstable(matrix: &Matrix, time: Time) -> bool {
    let (table, unit) = whole(matrix);
    let mut coefficients = characteristic(&table);
    if time == Time::Discrete {
        // A root λ = unit (z − 1) is 2 unit s / (1 − s) for z = (1 + s) / (1 − s), which maps the disc to the left.
        let mut mapped = vec![BigInt::ZERO; coefficients.len()];
        let mut denominator = vec![BigInt::from(1)];
        for coefficient in &coefficients {
            // Horner's rule, with the powers of s rising.
            mapped.rotate_right(1);
            mapped.iter_mut().for_each(|value| *value *= &unit * 2);
            mapped.iter_mut().zip(&denominator).for_each(|(value, term)| *value += coefficient * term);
            let shifted = [&[BigInt::ZERO], &denominator[..]].concat();
            denominator.push(BigInt::ZERO);
            denominator.iter_mut().zip(shifted).for_each(|(value, term)| *value -= term);
        }
        coefficients = mapped.into_iter().rev().collect();
    }
    !is_hurwitz(coefficients)
}

/// The coefficients of det(λ I − A) from the highest power down, by Faddeev and LeVerrier. Each division is exact.
fn characteristic(a: &Table) -> Vec<BigInt> {
    let n = a.len();
    let (mut coefficients, mut power) = (vec![BigInt::from(1)], vec![vec![BigInt::ZERO; n]; n]);
    for k in 1..=n {
        (0..n).for_each(|i| power[i][i] += &coefficients[k - 1]);
        power = multiply(a, &power);
        coefficients.push(-(0..n).map(|i| &power[i][i]).sum::<BigInt>() / k);
    }
    coefficients
}

/// Routh's test, free of fractions: the first column holds the Hurwitz determinants, and each division is exact.
fn is_hurwitz(mut coefficients: Vec<BigInt>) -> bool {
    if coefficients[0].sign() == Sign::Minus {
        coefficients.iter_mut().for_each(|value| *value = -&*value);
    }
    let mut rows: Table = (0..2).map(|first| coefficients.iter().skip(first).step_by(2).cloned().collect()).collect();
    for k in 0..coefficients.len() {
        if rows[k].first().is_none_or(|first| first.sign() != Sign::Plus) {
            return false;
        }
        if k > 0 {
            let at = |row: usize, j: usize| rows[row].get(j).cloned().unwrap_or_default();
            let divisor = if k > 2 { at(k - 2, 0) } else { BigInt::from(1) };
            let entry = |j: usize| (at(k, 0) * at(k - 1, j) - at(k - 1, 0) * at(k, j)) / &divisor;
            rows.push((1..rows[k - 1].len()).map(entry).collect());
        }
    }
    true
}

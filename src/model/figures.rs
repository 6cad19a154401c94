//! Numbers as messages show them.

use crate::linalg::Complex;

const DIGITS: i32 = 6;

/// Six significant digits, without trailing zeros.
pub fn figure(value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return format!("{}", value + 0.0);
    }
    let rounded: f64 = format!("{value:.*e}", DIGITS as usize - 1).parse().unwrap_or(value);
    if (1e-4..1e7).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// Three significant digits, for a figure that is no bound.
pub fn short_figure(value: f64) -> String {
    figure(format!("{value:.2e}").parse().unwrap_or(value))
}

/// The least number of six significant digits that is not below `bound`, so that a printed bound stays true.
pub fn rounded_up(bound: f64) -> f64 {
    let nearest = |value: f64| figure(value).parse().unwrap_or(value);
    if !bound.is_normal() || nearest(bound) >= bound {
        return nearest(bound).max(bound);
    }
    let last_digit = 10f64.powi(bound.abs().log10().floor() as i32 + 1 - DIGITS);
    nearest(nearest(bound) + last_digit).max(bound)
}

/// A pole of a real system, with its conjugate: `-0.5` or `-0.5 ± 2i`.
pub fn pole_figure(pole: Complex) -> String {
    let noise = 1e-9 * pole.norm();
    let real = figure(if pole.re.abs() > noise { pole.re } else { 0.0 });
    if pole.im.abs() > noise { format!("{real} ± {}i", figure(pole.im.abs())) } else { real }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_bound_stays_a_bound_and_prints_exactly() {
        assert_eq!(rounded_up(161.335_81), 161.336);
        assert_eq!(rounded_up(161.336_01), 161.337);
        assert_eq!(rounded_up(0.8), 0.8);
        assert_eq!(figure(rounded_up(9.999_991e-7)), "1e-6");
    }
}

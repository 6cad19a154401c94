//! Ranges `start:step:stop`, counted in decimal so that 0:0.1:1 holds 0.3 and ends on 1.

use super::grid::MAX_POINTS;

const TOO_MANY_DIGITS: &str = "spans more digits than a number holds; list the values with commas";

/// `digits` times ten to the power `exponent`.
#[derive(Clone, Copy)]
struct Decimal {
    digits: i128,
    exponent: i32,
}

impl Decimal {
    fn parse(text: &str) -> Option<Self> {
        // The shortest digits that name the same float are the ones that were typed.
        let shortest = format!("{:e}", text.trim().parse::<f64>().ok().filter(|number| number.is_finite())?);
        let (mantissa, exponent) = shortest.split_once('e')?;
        let decimals = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
        Some(Self {
            digits: mantissa.replace('.', "").parse().ok()?,
            exponent: exponent.parse::<i32>().ok()? - decimals,
        })
    }

    /// The number as a multiple of ten to the power `unit`.
    fn in_units(self, unit: i32) -> Option<i128> {
        if self.digits == 0 {
            return Some(0);
        }
        let count = 10i128.checked_pow(self.exponent.abs_diff(unit))?.checked_mul(self.digits)?;
        (count.unsigned_abs() < 10u128.pow(36)).then_some(count)
    }

    fn text(self) -> String {
        let number: f64 = format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::NAN);
        if number == 0.0 || (1e-5..1e15).contains(&number.abs()) { format!("{number}") } else { format!("{number:e}") }
    }
}

/// The values of `start:stop` or `start:step:stop`.
pub fn expand(parts: &[&str]) -> Result<Vec<String>, String> {
    let numbers: Option<Vec<_>> = parts.iter().map(|part| Decimal::parse(part)).collect();
    let ends_and_step = match numbers.as_deref() {
        Some(&[start, stop]) => [start, Decimal { digits: 1, exponent: 0 }, stop],
        Some(&[start, step, stop]) => [start, step, stop],
        _ => return Err("is no range; write start:step:stop with plain numbers, such as 0:0.5:5".into()),
    };
    let nonzero = ends_and_step.iter().filter(|number| number.digits != 0);
    let unit = nonzero.map(|number| number.exponent).min().unwrap_or(0);
    let [Some(start), Some(step), Some(stop)] = ends_and_step.map(|number| number.in_units(unit)) else {
        return Err(TOO_MANY_DIGITS.into());
    };
    if step == 0 {
        return Err("has a step of 0; the order is start:step:stop".into());
    }
    if (stop - start).signum() == -step.signum() {
        return Err("steps away from its stop; the order is start:step:stop".into());
    }
    let count = (stop - start) / step + 1;
    if count > MAX_POINTS as i128 {
        return Err(format!("has {count} values, past the limit of {MAX_POINTS}; take a larger step"));
    }
    let values: Vec<_> = (0..count).map(|i| Decimal { digits: start + i * step, exponent: unit }.text()).collect();
    if values.windows(2).any(|pair| pair[0] == pair[1]) { Err(TOO_MANY_DIGITS.into()) } else { Ok(values) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(range: &str) -> Result<String, String> {
        expand(&range.split(':').collect::<Vec<_>>()).map(|values| values.join(" "))
    }

    #[test]
    fn ranges_do_not_drift() {
        assert_eq!(values("0:0.1:0.7").unwrap(), "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7");
        assert_eq!(values("0.3:-0.1:-0.1").unwrap(), "0.3 0.2 0.1 0 -0.1");
        assert_eq!(values("0:1e-60:3.5e-60").unwrap(), "0 1e-60 2e-60 3e-60");
        assert_eq!(values("1e3:500:2e3").unwrap(), "1000 1500 2000");
        assert_eq!(values("1:3").unwrap(), "1 2 3");
        assert_eq!(values("2:5:2").unwrap(), "2");
    }

    #[test]
    fn a_range_in_thousandths_equals_the_count_in_integers() {
        let mut rng = fastrand::Rng::with_seed(8);
        for _ in 0..200 {
            let (start, step, count) = (rng.i32(-5000..5000), rng.i32(1..900), rng.i32(0..40));
            let thousandths = |count: i32| (f64::from(count) / 1000.0).to_string();
            let range = [start, step, start + count * step].map(thousandths).join(":");
            let expected: Vec<_> = (0..=count).map(|i| thousandths(start + i * step)).collect();
            assert_eq!(values(&range).unwrap(), expected.join(" "));
        }
    }

    #[test]
    fn faulty_ranges_say_why() {
        for (range, word) in [
            ("0:0:1", "step of 0"),
            ("5:1", "away"),
            ("0:1e-9:1", "limit"),
            ("1e-300:1:1e300", "digits"),
            ("1:1e-17:1.000000000000001", "digits"),
            ("0:pi:9", "plain numbers"),
            ("0:1:inf", "plain numbers"),
            ("1:2:3:4", "plain numbers"),
        ] {
            assert!(values(range).unwrap_err().contains(word), "{range}");
        }
    }
}

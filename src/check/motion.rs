//! How a storage matrix changes while the parameters move.

use super::enclosure::{Enclosure, Monomial};
use super::positive::Factor;
use super::site::{Site, between, range};
use super::{Rejection, require};
use crate::model::{Family, Rate, Time};

/// The two ends of a storage matrix's change, over a domain that has a further variable for each moving parameter.
pub struct Motion {
    /// The matrix that the dynamics act on.
    pub storage: Enclosure,
    /// Its derivative, or its step, in the direction in which the system runs.
    pub drift: Enclosure,
    pub domain: Vec<Factor>,
}

/// `storage` is an exact polynomial on the whole set. The transposed system, `dual`, runs backwards in time.
/// Every rate allows rest, so the inequality of each frozen plant is among those of the domain.
pub fn motion(family: &Family, site: &Site, storage: Enclosure, time: Time, dual: bool) -> Result<Motion, Rejection> {
    let number = |value: f64| Enclosure::number(value).with_precision(storage.precision());
    let (n, count) = (storage.nrows(), site.spans.len());
    let (mut domain, mut derivative) = (site.domain.clone(), Enclosure::zeros(n, n));
    let mut next: Vec<Enclosure> = (0..count).map(Enclosure::variable).collect();
    let mut extra = count;
    for (variable, (parameter, span)) in site.spans.iter().enumerate() {
        let rate = family.rates[*parameter];
        if rate == Rate::Constant || storage.degree_in(&[variable]) == 0 {
            continue;
        }
        require(extra < Monomial::MOST_VARIABLES, "too many parameters move")?;
        let free = Enclosure::variable(extra);
        domain.push(Factor::interval(extra, -1.0, 1.0));
        extra += 1;
        let (least, most) = range(family, *parameter);
        // A step of the whole range reaches no more than a jump to anywhere.
        let jumps = |low: f64, high: f64| time == Time::Discrete && high.min(-low) >= most - least;
        match (rate, time) {
            (Rate::Between(low, high), _) if !jumps(low, high) => {
                let per_unit = span.inverse().ok_or(Rejection("a range is too narrow"))?;
                let speed = between(&number(low.min(0.0)), &number(high.max(0.0)), &free) * per_unit;
                derivative = derivative + storage.derivative(variable).times(&speed);
                next[variable] = &next[variable] + speed;
            }
            (_, Time::Discrete) => next[variable] = free,
            (_, Time::Continuous) => return Err(Rejection("P depends on a parameter that may jump")),
        }
    }
    Ok(match (time, dual) {
        _ if extra == count => Motion { storage, drift: derivative, domain },
        (Time::Continuous, false) => Motion { storage, drift: derivative, domain },
        (Time::Continuous, true) => Motion { storage, drift: -&derivative, domain },
        (Time::Discrete, false) => Motion { drift: substituted(&storage, &next) - &storage, storage, domain },
        (Time::Discrete, true) => {
            let later = substituted(&storage, &next);
            Motion { drift: storage - &later, storage: later, domain }
        }
    })
}

/// An exact polynomial at other values of its variables.
fn substituted(polynomial: &Enclosure, values: &[Enclosure]) -> Enclosure {
    let term = |(monomial, coefficient): (Monomial, _)| {
        let factors = values.iter().enumerate().flat_map(|(i, value)| std::iter::repeat_n(value, monomial.power(i)));
        let power = factors.fold(Enclosure::number(1.0), |product, value| product * value);
        Enclosure::exact(coefficient).with_precision(polynomial.precision()).times(&power)
    };
    let start = Enclosure::zeros(polynomial.nrows(), polynomial.ncols());
    polynomial.coefficients().map(term).fold(start, |sum, term| sum + term)
}

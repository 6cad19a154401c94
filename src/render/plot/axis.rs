//! The range of an axis and its ticks.

/// Larger values count as missing, so that no range overflows.
const HUGE: f64 = 1e300;

/// A range narrower than this share of its values is widened: it would show only rounding noise.
const NARROWEST: f64 = 1e-5;

/// The label and the kind of an axis. Its range follows from the data.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) label: String,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Linear,
    LinearWithZero,
    TwoSided,
    Log,
    Categories(Vec<String>),
}

/// A labelled place: `text`, followed by `power` as a superscript.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tick {
    pub value: f64,
    pub text: String,
    pub power: Option<i32>,
}

/// An axis fitted to its data. The ends of a logarithmic one are powers of ten.
#[derive(Clone, Debug)]
pub(super) struct Scale {
    low: f64,
    high: f64,
    is_log: bool,
    pub ticks: Vec<Tick>,
    pub minor_ticks: Vec<f64>,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), kind: Kind::Linear }
    }

    /// Values that are not positive count as missing.
    pub fn log(label: impl Into<String>) -> Self {
        Self { label: label.into(), kind: Kind::Log }
    }

    /// The value `i` stands for `names[i]`.
    pub fn categories(label: impl Into<String>, names: Vec<String>) -> Self {
        Self { label: label.into(), kind: Kind::Categories(names) }
    }

    /// Logarithmic if the values are positive and lie more than a factor of 50 apart.
    pub fn suiting(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        match extent(values.into_iter().filter(|value| value.is_finite())) {
            Some((low, high)) if low > 0.0 && high > 50.0 * low => Self::log(label),
            _ => Self::linear(label),
        }
    }

    /// Makes a linear axis reach 0.
    #[must_use]
    pub fn including_zero(mut self) -> Self {
        if matches!(self.kind, Kind::Linear) {
            self.kind = Kind::LinearWithZero;
        }
        self
    }

    /// Makes the axis linear, with 0 in its middle.
    #[must_use]
    pub fn two_sided(self) -> Self {
        Self { kind: Kind::TwoSided, ..self }
    }

    pub(super) fn is_two_sided(&self) -> bool {
        matches!(self.kind, Kind::TwoSided)
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        value.abs() < HUGE && (value > HUGE.recip() || !matches!(self.kind, Kind::Log))
    }

    /// The scale that covers `values`, with `margin` of their range to spare at each end.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, margin: f64) -> Scale {
        let zero = matches!(self.kind, Kind::LinearWithZero).then_some(0.0);
        let range = extent(values.filter(|&value| self.shows(value)).chain(zero));
        match &self.kind {
            Kind::Linear | Kind::LinearWithZero | Kind::TwoSided => {
                let mirrored = |(low, high): (f64, f64)| (low.min(-high), high.max(-low));
                let range = if self.is_two_sided() { range.map(mirrored) } else { range };
                let (low, high) = widened(range.unwrap_or((0.0, 1.0)));
                Scale::linear(low - margin * (high - low), high + margin * (high - low))
            }
            Kind::Log => {
                let (low, high) = range.map_or((0.0, 1.0), |(low, high)| (low.log10(), high.log10()));
                let spare = if high - low < NARROWEST { 0.3 } else { margin * (high - low) };
                Scale::log(low - spare, high + spare)
            }
            Kind::Categories(names) => Scale::categories(names),
        }
    }
}

impl Scale {
    pub fn linear(low: f64, high: f64) -> Self {
        let rough = (high - low) / 8.0;
        let power = rough.log10().floor() as i32;
        let (factor, power) = [(1.0, power), (2.0, power), (5.0, power)]
            .into_iter()
            .find(|&(factor, power)| factor * ten_to(power) >= rough)
            .unwrap_or((1.0, power + 1));
        let step = factor * ten_to(power);
        let top = low.abs().max(high.abs()).log10().floor() as i32;
        let shared_power = (!(-3..6).contains(&top)).then_some(top);
        let tick = |count: i64| {
            let value = count as f64 * step;
            let shift = shared_power.unwrap_or(0);
            let digits = format!("{:.*}", (shift - power).max(0) as usize, value / ten_to(shift)).replace('-', "−");
            match shared_power {
                Some(_) if count == 0 => Tick { value, text: "0".into(), power: None },
                Some(_) => Tick { value, text: digits + "×10", power: shared_power },
                None => Tick { value, text: digits, power: None },
            }
        };
        let counts = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        Self { low, high, is_log: false, ticks: counts.map(tick).collect(), minor_ticks: Vec::new() }
    }

    fn log(low: f64, high: f64) -> Self {
        let inside = |value: &f64| (low - 1e-9..=high + 1e-9).contains(&value.log10());
        let powers = || low.floor() as i32..=high.ceil() as i32;
        let decades = high - low;
        let ticks = if decades < 1.0 {
            Self::linear(10f64.powf(low), 10f64.powf(high)).ticks
        } else {
            let stride = (decades / 9.0).ceil() as i32;
            let factors: &[u8] = if decades < 2.5 { &[1, 2, 5] } else { &[1] };
            let tick = |factor: u8, power: i32| {
                let value = f64::from(factor) * ten_to(power);
                if factors.len() > 1 && low > -4.0 && high < 5.0 {
                    return Tick { value, text: format!("{value:.*}", (-power).max(0) as usize), power: None };
                }
                let text = if factor == 1 { "10".into() } else { format!("{factor}×10") };
                Tick { value, text, power: Some(power) }
            };
            let shown = powers().filter(|power| power % stride == 0);
            let ticks = shown.flat_map(|power| factors.iter().map(move |&factor| tick(factor, power)));
            ticks.filter(|tick| inside(&tick.value)).collect()
        };
        let between = powers().flat_map(|power| (2..10).map(move |factor| f64::from(factor) * ten_to(power)));
        let minor_ticks = if decades <= 9.0 { between.filter(inside).collect() } else { Vec::new() };
        Self { low, high, is_log: true, ticks, minor_ticks }
    }

    fn categories(names: &[String]) -> Self {
        let tick = |(i, name): (usize, &String)| Tick { value: i as f64, text: name.clone(), power: None };
        let ticks = names.iter().enumerate().step_by(names.len().div_ceil(16).max(1)).map(tick).collect();
        Self { low: -0.5, high: names.len().max(1) as f64 - 0.5, is_log: false, ticks, minor_ticks: Vec::new() }
    }

    /// Where `value` lies, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        (if self.is_log { value.log10() } else { value } - self.low) / self.span()
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// The linear scale of this `span` about the same middle.
    pub fn spanning(&self, span: f64) -> Self {
        let middle = (self.low + self.high) / 2.0;
        Self::linear(middle - span / 2.0, middle + span / 2.0)
    }
}

fn ten_to(power: i32) -> f64 {
    10f64.powf(f64::from(power))
}

fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

fn widened((low, high): (f64, f64)) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    if size < HUGE.recip() {
        (-1.0, 1.0)
    } else if high - low < NARROWEST * size {
        (low - 0.1 * size, high + 0.1 * size)
    } else {
        (low, high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, values: [f64; 2]) -> String {
        let label = |tick: Tick| tick.power.map_or(tick.text.clone(), |power| format!("{}^{power}", tick.text));
        axis.fit(values.into_iter(), 0.0).ticks.into_iter().map(label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(&Axis::linear(""), [-0.3, 0.3]), "−0.3 −0.2 −0.1 0.0 0.1 0.2 0.3");
        assert_eq!(labels(&Axis::linear(""), [0.0, 1.7e-7]), "0 0.5×10^-7 1.0×10^-7 1.5×10^-7");
        assert_eq!(labels(&Axis::log(""), [0.01, 100.0]), "10^-2 10^-1 10^0 10^1 10^2");
        assert_eq!(labels(&Axis::log(""), [0.15, 6.0]), "0.2 0.5 1 2 5");
    }

    #[test]
    fn any_range_is_covered_and_has_a_few_distinct_ticks() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let low = 10f64.powf(560.0 * rng.f64() - 290.0);
            let high = low * (1.0 + 10f64.powf(40.0 * rng.f64() - 20.0));
            for axis in [Axis::linear(""), Axis::log("")] {
                let scale = axis.fit([low, high].into_iter(), 0.05);
                assert!(scale.share(low) > 0.0 && scale.share(high) < 1.0, "{low} {high}");
                assert!((2..=11).contains(&scale.ticks.len()), "{scale:?}");
                let differ = |pair: &[Tick]| (&pair[0].text, pair[0].power) != (&pair[1].text, pair[1].power);
                assert!(scale.ticks.windows(2).all(differ), "{scale:?}");
            }
        }
    }
}

//! Frequencies that resolve given poles: panels with Gauss's four-point rule, each narrow beside its distance to a pole.

use std::f64::consts::PI;

use crate::linalg::Complex;
use crate::model::Time;

/// The nodes and weights of the rule on [−1, 1].
const GAUSS: [(f64, f64); 4] = [
    (-0.861_136_311_594_052_6, 0.347_854_845_137_453_8),
    (-0.339_981_043_584_856_3, 0.652_145_154_862_546_2),
    (0.339_981_043_584_856_3, 0.652_145_154_862_546_2),
    (0.861_136_311_594_052_6, 0.347_854_845_137_453_8),
];
/// At this coarseness the rule integrates a resonance to about five digits.
pub const FOR_VARIANCE: f64 = 0.55;
/// At this one a squared gain rises about 1% at most between two nodes.
pub const FOR_GAIN: f64 = 0.35;
/// No panel is split below this share of its frequency.
const NARROWEST: f64 = 1e-9;
/// A discrete pole that decays faster is a delay, which turns the phase at about this rate wherever it lies.
const DELAY: f64 = 1.0;

/// A pole as the frequency axis sees it.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    /// For each unit of time or each sample. It is positive if the pole is stable.
    pub decay: f64,
    pub frequency: f64,
}

impl Mark {
    pub fn of(pole: Complex, time: Time) -> Self {
        match time {
            Time::Continuous => Self { decay: -pole.re, frequency: pole.im.abs() },
            Time::Discrete => Self { decay: (-pole.norm().ln()).min(DELAY), frequency: pole.arg().abs() },
        }
    }

    /// `None` unless all the poles are stable.
    pub fn of_stable(poles: &[Complex], time: Time) -> Option<Vec<Self>> {
        poles.iter().map(|&pole| Some(Self::of(pole, time)).filter(|mark| mark.decay > 0.0)).collect()
    }

    pub fn speed(self) -> f64 {
        self.decay.hypot(self.frequency)
    }

    pub fn pole(self, time: Time) -> Complex {
        let pole = Complex::new(-self.decay, self.frequency);
        if time == Time::Discrete { pole.exp() } else { pole }
    }
}

/// A band of frequencies. The last one of a continuous system has no end.
#[derive(Clone, Copy, Debug)]
pub struct Panel {
    pub low: f64,
    pub high: f64,
}

impl Panel {
    /// Panels that cover the axis, for systems with a typical `speed`, and in discrete time up to `states` delays.
    pub fn axis(time: Time, speed: f64, states: usize) -> Vec<Self> {
        if time == Time::Continuous {
            return vec![Self { low: 0.0, high: speed }, Self { low: speed, high: f64::INFINITY }];
        }
        let count = (states / 2).clamp(2, 32);
        let edge = |k: usize| PI * (k as f64 / count as f64);
        (0..count).map(|k| Self { low: edge(k), high: edge(k + 1) }).collect()
    }

    /// Half the width, over the distance from the middle to the nearest pole.
    pub fn coarseness(self, marks: &[Mark]) -> f64 {
        if self.high.is_infinite() {
            return 1.2 * marks.iter().map(|mark| mark.speed()).fold(0.0, f64::max) / self.low;
        }
        let (middle, half) = (0.5 * (self.low + self.high), 0.5 * (self.high - self.low));
        let square = |mark: &Mark| mark.decay.powi(2) + (mark.frequency - middle).powi(2);
        half / marks.iter().map(square).fold(f64::INFINITY, f64::min).sqrt()
    }

    /// The two parts of the panel, unless it is too narrow to split.
    pub fn split(self) -> Option<[Self; 2]> {
        let Self { low, high } = self;
        let cut = match (low == 0.0, high.is_infinite()) {
            (true, _) => high / 3.0,
            (false, true) => low * 3.0,
            (false, false) => (low * high).sqrt(),
        };
        (cut.is_normal() && cut - low > NARROWEST * cut).then_some([Self { low, high: cut }, Self { low: cut, high }])
    }

    /// Its parts, from low to high, once none is coarser than `limit`.
    pub fn resolving(self, marks: &[Mark], limit: f64) -> Vec<Self> {
        let (mut done, mut open) = (Vec::new(), vec![self]);
        while let Some(panel) = open.pop() {
            match panel.split().filter(|_| panel.coarseness(marks) > limit) {
                Some([lower, upper]) => open.extend([upper, lower]),
                None => done.push(panel),
            }
        }
        done
    }

    /// Rising frequencies, with the weights that sum a spectrum to a variance. The ends of the axis have no weight.
    pub fn nodes(self, time: Time) -> Vec<(f64, f64)> {
        let Self { low, high } = self;
        let node = |(place, weight): (f64, f64)| {
            if high.is_finite() {
                return (0.5 * (low + high + place * (high - low)), 0.5 * weight * (high - low) / PI);
            }
            let reciprocal = 0.5 * (1.0 - place);
            (low / reciprocal, 0.5 * weight * low / (PI * reciprocal * reciprocal))
        };
        let is_last = high.is_infinite() || (time == Time::Discrete && high == PI);
        let (first, last) = ((low == 0.0).then_some((0.0, 0.0)), is_last.then_some((high, 0.0)));
        first.into_iter().chain(GAUSS.map(node)).chain(last).collect()
    }
}

/// The top of the parabola through three points (frequency, value), if the middle one is the highest.
pub fn crest(points: [(f64, f64); 3]) -> Option<(f64, f64)> {
    let [below, top, above] = points;
    let (rise, fall) = ((top.1 - below.1) / (top.0 - below.0), (above.1 - top.1) / (above.0 - top.0));
    let curvature = (fall - rise) / (above.0 - below.0);
    let offset = 0.5 * (above.0 - top.0 - fall / curvature);
    (rise >= 0.0 && fall <= 0.0 && offset.is_finite()).then_some((top.0 + offset, top.1 - curvature * offset * offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn variance_of_pair(pole: Complex, time: Time) -> f64 {
        let marks = [Mark::of(pole, time)];
        let panels = Panel::axis(time, 1.0, 2).into_iter().flat_map(|panel| panel.resolving(&marks, FOR_VARIANCE));
        let nodes = panels.flat_map(|panel| panel.nodes(time)).filter(|node| node.1 > 0.0);
        let spectrum = |s: Complex| ((s - pole) * (s - pole.conj())).norm_sqr().recip();
        nodes.map(|(frequency, weight)| weight * spectrum(time.boundary_point(frequency))).sum()
    }

    #[test]
    fn the_rule_gives_the_variance_of_a_resonance() {
        for pole in [Complex::new(-1e-3, 40.0), Complex::new(-1e-4, 1e-4), Complex::new(-900.0, 0.0)] {
            let exact = 1.0 / (4.0 * -pole.re * pole.norm_sqr());
            assert!((variance_of_pair(pole, Time::Continuous) / exact - 1.0).abs() < 1e-4, "{pole}");
        }
        for pole in [Complex::from_polar(0.999, 3.0), Complex::from_polar(0.999, 0.002), Complex::new(0.2, 0.0)] {
            let (a1, a2) = (2.0 * pole.re, pole.norm_sqr());
            let exact = (1.0 + a2) / ((1.0 - a2) * ((1.0 + a2).powi(2) - a1 * a1));
            assert!((variance_of_pair(pole, Time::Discrete) / exact - 1.0).abs() < 1e-4, "{pole}");
        }
    }
}

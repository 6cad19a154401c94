//! The paper's two iterations, and the polish that follows them. Every gain that they keep is stable.

use super::gains::GainSet;
use super::setup::Setup;
use super::steps::{Certificate, lemma_2};
use crate::linalg::Matrix;
use crate::model::{Algorithm, figure};
use crate::roesser::analysis::{Lemma2, Roesser, peaks};
use crate::sdp::{self, Settings, Solution};

/// At the optimum of Lemma 2, P pins the gain down. So each step takes P from this share above the optimum, and
/// from the next share once that no longer helps.
const ROOM: [f64; 4] = [0.2, 0.03, 3e-3, 3e-4];

const MOST_STEPS: usize = 40;

/// A stable gain with the least level of Lemma 2.
pub struct Iterate {
    pub gain: Matrix,
    pub level: f64,
    system: Roesser,
    lemma: Lemma2,
    pub solution: Solution,
}

impl Iterate {
    /// Step 1 of Section 4. `None` if the gain is unstable or the lemma has no solution.
    pub fn new(setup: &Setup, gain: Matrix, settings: &Settings) -> Option<Self> {
        Self::below(f64::INFINITY, setup, gain, settings)
    }

    fn below(limit: f64, setup: &Setup, gain: Matrix, settings: &Settings) -> Option<Self> {
        let error = setup.stable_error(&gain)?;
        let peak = peaks(&error, setup.well_posed(&gain)?).first()?.value * error.units.level();
        let system = (peak < limit).then(|| error.with_unit_level(peak))?;
        let lemma = lemma_2(&system)?;
        let solution = sdp::minimise(&lemma.lmi, settings).ok()?;
        // An optimum below the true peak shows that the solver has lost its accuracy.
        let level = solution.infimum * system.units.level();
        (level >= 0.999 * peak && level.max(peak) < limit).then(|| Self {
            gain,
            level: level.max(peak),
            system,
            lemma,
            solution,
        })
    }

    /// The iterate of `gain`, if it has a lower level than this one.
    fn improved(&self, setup: &Setup, gain: Matrix, settings: &Settings) -> Option<Self> {
        Self::below(self.level, setup, gain, settings)
    }

    fn certificate(&self, room: f64, settings: &Settings) -> Option<Certificate> {
        let level = self.solution.infimum * (1.0 + room);
        let values = sdp::interior_point(&self.lemma.lmi, level, Some(&self.solution), settings).ok()?;
        Some(Certificate { gain: self.gain.clone(), system: self.system.clone(), p: values.of(&self.lemma.p), level })
    }
}

/// A solution of Lemma 2 for `gain` at the user's `level`.
pub fn certificate(setup: &Setup, gain: &Matrix, level: f64, settings: &Settings) -> Option<Certificate> {
    let system = setup.balanced_error(gain).with_unit_level(level);
    let (lemma, level) = (lemma_2(&system)?, level / system.units.level());
    let values = sdp::interior_point(&lemma.lmi, level, None, settings).ok()?;
    Some(Certificate { gain: gain.clone(), system, p: values.of(&lemma.p), level })
}

/// Iterations within one set of gains, which stop once the level is at most `goal`.
pub struct Iteration<'a> {
    pub setup: &'a Setup,
    pub set: &'a GainSet,
    pub goal: f64,
    pub settings: &'a Settings,
}

impl Iteration<'_> {
    /// The algorithm that the user chose, until it crawls.
    pub fn alternate(&self, start: Iterate, report: &dyn Fn(String)) -> Iterate {
        self.run(start, &ROOM[..2], 0.02, report, |current, certificate| {
            let gain = match self.setup.algorithm {
                Algorithm::Bmi => certificate.bmi_gain(self.set, false, self.settings),
                Algorithm::Riccati => certificate.riccati_gain(self.set),
            };
            current.improved(self.setup, gain?, self.settings)
        })
    }

    /// Steps in K and P together, each doubled for as long as that helps.
    pub fn polish(&self, start: Iterate, report: &dyn Fn(String)) -> Iterate {
        self.run(start, &ROOM[1..], 2e-4, report, |current, certificate| {
            let gain = certificate.bmi_gain(self.set, true, self.settings)?;
            let mut best = current.improved(self.setup, gain, self.settings)?;
            for _ in 0..8 {
                match best.improved(self.setup, &best.gain * 2.0 - &current.gain, self.settings) {
                    Some(further) => best = further,
                    None => break,
                }
            }
            Some(best)
        })
    }

    /// Takes steps with each room in turn, while they lower the level by the share `worthwhile`.
    fn run(
        &self,
        mut current: Iterate,
        mut rooms: &[f64],
        worthwhile: f64,
        report: &dyn Fn(String),
        step: impl Fn(&Iterate, &Certificate) -> Option<Iterate>,
    ) -> Iterate {
        for count in 1..=MOST_STEPS {
            let Some(&room) = rooms.first() else { break };
            if current.level <= self.goal || self.settings.control.expired() {
                break;
            }
            report(format!("step {count}: gamma {}", figure(current.level)));
            let next = current.certificate(room, self.settings).and_then(|certificate| step(&current, &certificate));
            if next.as_ref().is_none_or(|next| next.level > current.level * (1.0 - worthwhile)) {
                rooms = &rooms[1..];
            }
            current = next.unwrap_or(current);
        }
        current
    }
}

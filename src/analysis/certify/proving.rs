//! From a measured error to a level that the checker accepts.

use super::cancelling::SMALL;
use super::cell::{Task, most_degree};
use super::conditioning::{Conditioned, Depth};
use super::cover::cover;
use super::fit::Lattice;
use super::{Measured, Miss, Subject, single};
use crate::analysis::Flaw;
use crate::analysis::evidence::WIDE;
use crate::analysis::work::{self, Budget};
use crate::check::enclosure::Precision;
use crate::check::{Certificate, Chart, Checker, Cover, Piece, Proven};
use crate::control::Control;
use crate::model::{Measure, Proof, figure, rounded_up};

/// How far above the worst case a level is tried, in turn: for one plant,
const FOR_ONE_PLANT: [f64; 5] = [1e-5, 3e-4, 3e-3, 3e-2, 1.0];
/// for a variance over a set, and for a gain over a set, whose proof gets dearer as it gets nearer.
const FOR_VARIANCES: [f64; 6] = [5e-4, 2e-3, 6e-3, 4e-2, 0.3, 3.0];
const FOR_GAINS: [f64; 6] = [1.5e-3, 6e-3, 1.5e-2, 5e-2, 0.3, 3.0];
/// The first two of those levels are tried only if the set's dimensions and the order are within these pairs.
const NEAR_VARIANCES: [[(usize, usize); 2]; 2] = [[(2, 24), (2, 24)], [(2, 100), (5, 16)]];
const NEAR_GAINS: [[(usize, usize); 2]; 2] = [[(1, 24), (2, 8)], [(1, 60), (3, 12)]];
/// The work for one level, and at least so many Riccati equations.
const WORK: f64 = 30.0;
const LEAST_EQUATIONS: f64 = 400.0;
/// A gain that is the first share above the worst case is worth this many times the work, since the next level is poor.
const PERSEVERANCE: (f64, f64) = (0.01, 4.0);
/// Past this many dimensions a polynomial of degree 2 has too many terms to try.
const MOST_VARIABLES: usize = 16;
/// From this many dimensions on, a polytope gets an LMI first, and no cover if that comes this near to the worst case.
const WIDE_POLYTOPE: usize = 5;
const NEAR_ENOUGH: f64 = 1.015;
/// Past this order 31 digits are too dear even for one plant.
const MOST_WIDE: usize = 800;
/// The checker holds about this many matrices of the error system's size at once.
const MATRICES_HELD: f64 = 50.0;
/// A search that is overtaken this often by the proof gives up.
const MOST_SURPRISES: usize = 6;
/// Under a time limit one level gets this share of what is left, so that a higher one can still be proven.
const TIME_SHARE: f64 = 0.6;

/// A statement about a filter that dfilt will make.
#[derive(Clone, Debug)]
pub struct Established {
    pub level: Option<f64>,
    pub leak: Option<f64>,
    /// There if, and only if, the proof is rigorous.
    pub certificate: Option<Certificate>,
    pub warnings: Vec<String>,
}

/// Which level to prove.
#[derive(Clone, Copy, Debug)]
pub struct Aim {
    /// None lower is of interest.
    pub least: f64,
    /// One that is tried in place of the first that would exceed it.
    pub target: Option<f64>,
    /// A factor on the work.
    pub effort: f64,
}

impl Established {
    /// A level that a computation in floating point supports.
    pub fn numerical(level: Option<f64>, why: &str) -> Self {
        Self {
            level,
            leak: None,
            certificate: None,
            warnings: vec![format!("the proof is numerical, not rigorous: {why}")],
        }
    }

    pub fn rigorous(proven: &Proven, certificate: Certificate) -> Self {
        let assumption =
            proven.assumed_rank().map(|rank| format!("the proof takes E to have rank {rank}, which holds to rounding"));
        Self {
            level: proven.level(),
            leak: proven.leak(),
            certificate: Some(certificate),
            warnings: assumption.into_iter().collect(),
        }
    }

    pub fn proof(&self) -> Proof {
        if self.certificate.is_some() { Proof::Rigorous } else { Proof::Numerical }
    }
}

impl Subject<'_> {
    /// The lowest of a few levels above the worst case that can be proven. The proof may find a worse case.
    pub fn least_level(&self, worst: &mut Measured, aim: Aim, control: &Control) -> Result<Established, Flaw> {
        if !self.moves() && !self.is_wide_polytope() {
            return self.least_of_steps(worst, aim, f64::INFINITY, control);
        }
        let by_lmi = self.least_by_lmi(worst.value, aim, control).map(|accepted| self.established(accepted));
        let by_lmi = by_lmi.map_err(|miss| Flaw::Unsure(miss.reason(control)));
        let reached = by_lmi.as_ref().ok().and_then(|established| established.level).unwrap_or(f64::INFINITY);
        if self.moves() || self.dimensions().is_none() || reached <= NEAR_ENOUGH * worst.value {
            return by_lmi;
        }
        match self.least_of_steps(worst, aim, reached, control) {
            Err(Flaw::Unsure(_)) if by_lmi.is_ok() => by_lmi,
            by_steps => by_steps,
        }
    }

    /// Tries the levels in turn, as long as they lie `below` one that is proven already.
    fn least_of_steps(
        &self,
        worst: &mut Measured,
        aim: Aim,
        below: f64,
        control: &Control,
    ) -> Result<Established, Flaw> {
        let (mut steps, mut surprises, mut last) = (self.steps(), 0, Miss::TooDear);
        let mut tried = 0.0;
        while let Some(&step) = steps.first().filter(|_| !control.expired() && surprises <= MOST_SURPRISES) {
            let own = rounded_up((worst.value * (1.0 + step)).max(aim.least).max(f64::MIN_POSITIVE.sqrt().sqrt()));
            let level = aim.target.filter(|&target| worst.value.max(tried) < target && target < own).unwrap_or(own);
            if level >= below {
                break;
            }
            if level > tried {
                match self.prove(Some(level), worst, aim.effort, &control.portion(TIME_SHARE)) {
                    Ok(established) => return Ok(established),
                    Err(Miss::Worse(point)) => {
                        *worst = self.measured(&point)?;
                        surprises += 1;
                        continue;
                    }
                    Err(miss) => {
                        control
                            .report(|| format!("the level {} was not proven: {}", figure(level), miss.reason(control)));
                        (last, tried) = (miss, level);
                    }
                }
            }
            if level == own {
                steps.remove(0);
            }
        }
        Err(Flaw::Unsure(last.reason(control)))
    }

    /// Proves `level`, which lies above the worst case found, or with none that the error is stable.
    pub fn prove(
        &self,
        level: Option<f64>,
        worst: &Measured,
        effort: f64,
        control: &Control,
    ) -> Result<Established, Miss> {
        control.report(|| "proving the level".into());
        let is_certain = self.form.spec.is_certain();
        let computed = |why: &str| {
            let holds = is_certain && level.is_none_or(|level| worst.value + worst.rounding <= level);
            holds.then(|| Established::numerical(level, why)).ok_or(Miss::Failed(why.into()))
        };
        if 8.0 * MATRICES_HELD * (self.order() as f64).powi(2) > crate::sdp::available_memory() {
            return computed("a certificate needs more memory than there is");
        }
        let accepted = match (is_certain, self.moves()) {
            (true, _) => self.prove_one(level, worst, effort, control),
            (_, true) => self.prove_by_lmi(level, worst.value, effort, control),
            _ => self.prove_set(level, worst, effort, control),
        };
        match accepted {
            Err(Miss::TooDear) if is_certain => {
                computed("a certificate needs 31 digits, which this many states make too dear")
            }
            accepted => Ok(self.established(accepted?)),
        }
    }

    /// Proves `level` with a piece for the whole cube that somebody has already, if the checker accepts it.
    pub fn prove_with(&self, level: f64, piece: &Piece) -> Option<Established> {
        self.submit(Some(level), Cover::Piece(piece.clone().into())).ok().map(|accepted| self.established(accepted))
    }

    fn established(&self, (proven, certificate): (Proven, Certificate)) -> Established {
        match &self.form.caveat {
            Some(caveat) => Established { leak: proven.leak(), ..Established::numerical(proven.level(), caveat) },
            None => Established::rigorous(&proven, certificate),
        }
    }

    /// Whether the set is a polytope with so many dimensions that one LMI is cheaper than a cover of its cube.
    fn is_wide_polytope(&self) -> bool {
        matches!(&self.frame.chart, Chart::Places(places) if places.ncols() >= WIDE_POLYTOPE)
    }

    fn moves(&self) -> bool {
        !self.form.family().is_constant() && !self.form.spec.is_certain()
    }

    /// The number of variables of the set's chart, unless there are too many to try.
    pub fn dimensions(&self) -> Option<usize> {
        self.frame.chart.cube(self.form.family()).ok().map(|cube| cube.len()).filter(|&count| count <= MOST_VARIABLES)
    }

    fn steps(&self) -> Vec<f64> {
        let spec = &*self.form.spec;
        if spec.is_certain() {
            return FOR_ONE_PLANT[usize::from(self.is_large())..].to_vec();
        }
        let (steps, near) =
            if spec.measure == Measure::Hinf { (FOR_GAINS, NEAR_GAINS) } else { (FOR_VARIANCES, NEAR_VARIANCES) };
        let is_within = |&(dimensions, order): &(usize, usize)| {
            self.dimensions().is_some_and(|own| own <= dimensions) && self.order() <= order
        };
        steps[near.iter().take_while(|sizes| !sizes.iter().any(is_within)).count()..].to_vec()
    }

    /// For a large plant, cheap coordinates come first, and a design tries a higher level before dearer ones.
    fn prove_one(
        &self,
        level: Option<f64>,
        worst: &Measured,
        effort: f64,
        control: &Control,
    ) -> Result<(Proven, Certificate), Miss> {
        let (order, has_idle) = (self.order(), self.idle.is_some());
        let is_near = level.is_some_and(|level| level < worst.value * (1.0 + FOR_ONE_PLANT[2] / 2.0));
        let is_worth_it = !is_near || effort > 1.0;
        let based = |precision, with_idle| {
            (!control.expired()).then(|| self.conditioned(&worst.point, precision, Depth::Basis, with_idle)).flatten()
        };
        // Idle states keep the bound on a leak tight, and the rest of a stiff system small.
        let choices: [&dyn Fn() -> Option<Conditioned>; 4] = [
            &|| (has_idle && order <= SMALL).then(|| based(WIDE, true)).flatten(),
            &|| Some(worst.error.clone()),
            &|| (order > SMALL && is_worth_it).then(|| based(Precision::PLAIN, true)).flatten(),
            &|| (order > SMALL && is_worth_it && order <= MOST_WIDE).then(|| based(WIDE, false)).flatten(),
        ];
        let mut miss = Miss::Failed("the equation of the certificate has no solution in floating point".into());
        for conditioned in choices.into_iter().filter_map(|choice| choice()) {
            let Some(piece) = single::piece(conditioned, self.form.spec.measure, worst.value, level) else { continue };
            match self.submit(level, Cover::Piece(piece.into())) {
                Ok(accepted) => return Ok(accepted),
                Err(rejected) => miss = rejected,
            }
        }
        Err(if order > MOST_WIDE && is_worth_it && !control.expired() { Miss::TooDear } else { miss })
    }

    fn prove_set(
        &self,
        level: Option<f64>,
        worst: &Measured,
        effort: f64,
        control: &Control,
    ) -> Result<(Proven, Certificate), Miss> {
        if let Some(Ok(accepted)) =
            self.is_wide_polytope().then(|| self.prove_by_lmi(level, worst.value, effort, control))
        {
            return Ok(accepted);
        }
        let variables = self.dimensions().ok_or(Miss::TooDear)?;
        let most_degree = most_degree(variables, self.form.spec.measure);
        let checker = &Checker::new(self.statement(level), &self.frame);
        let task = Task {
            checker,
            statement: self.statement(level),
            frame: &self.frame,
            idle: self.idle.as_ref(),
            worst: worst.value,
            lattice: &Lattice::new(variables, most_degree),
            most_degree,
            control,
        };
        let is_last_good = task.gain_level().is_some_and(|level| level > worst.value * (1.0 + PERSEVERANCE.0));
        let usual = if is_last_good { PERSEVERANCE.1 * WORK } else { WORK };
        let budget = Budget(effort * usual.max(LEAST_EQUATIONS * work::riccati(self.order())));
        let exceeds =
            |point: &[f64]| self.value_at(point).map_or(true, |value| level.is_some_and(|level| value >= level));
        let cover = cover(&task, vec![(-1.0, 1.0); variables], budget, exceeds)?;
        control.report(|| "checking the certificate".into());
        self.certified(checker, cover)
    }

    pub fn submit(&self, level: Option<f64>, cover: Cover) -> Result<(Proven, Certificate), Miss> {
        self.certified(&Checker::new(self.statement(level), &self.frame), cover)
    }

    fn certified(&self, checker: &Checker<'_>, cover: Cover) -> Result<(Proven, Certificate), Miss> {
        let proven = checker.cover(&cover).map_err(|rejection| Miss::Failed(rejection.to_string()))?;
        Ok((proven, Certificate { frame: self.frame.clone(), cover }))
    }
}

impl Miss {
    pub fn reason(&self, control: &Control) -> String {
        match self {
            _ if control.expired() => "the time limit was reached; allow more time".into(),
            Self::Worse(_) => "the proof kept finding larger errors".into(),
            Self::TooDear => "a certificate would take too much work".into(),
            Self::Failed(reason) => reason.clone(),
        }
    }
}

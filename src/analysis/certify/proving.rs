//! The proof of one level, by the kind of certificate that suits the set.

use super::cancelling::SMALL;
use super::cell::{Task, most_degree};
use super::conditioning::{Conditioned, Depth};
use super::cover::cover;
use super::fit::{Lattice, terms};
use super::levels::FOR_ONE_PLANT;
use super::{Measured, Miss, Subject, single};
use crate::analysis::evidence::WIDE;
use crate::analysis::work::{self, Budget};
use crate::check::enclosure::Precision;
use crate::check::{Certificate, Chart, Checker, Cover, Piece, Proven};
use crate::control::Control;
use crate::model::Proof;

/// The work for one level, and at least so many Riccati equations.
const WORK: f64 = 30.0;
const LEAST_EQUATIONS: f64 = 400.0;
/// A gain that is the first share above the worst case is worth this many times the work, since the next level is poor.
const PERSEVERANCE: (f64, f64) = (0.01, 12.0);
/// Past this many dimensions a polynomial of degree 2 has too many terms to try.
const MOST_VARIABLES: usize = 16;
/// From this many dimensions on, a polytope gets an LMI first.
const WIDE_POLYTOPE: usize = 5;
/// Past this order one plant gets a single try, in its own coordinates, since 31 digits are too dear.
pub const MOST_WIDE: usize = 800;
/// The peak memory of one cell for each entry of its storage polynomial, and the bytes from which cells take turns.
const BYTES_PER_ENTRY: f64 = 110.0;
const BULKY: f64 = 3e8;
const NO_MEMORY: &str = "a certificate needs more memory than there is";
/// The checker holds about this many matrices of the error system's size at once.
const MATRICES_HELD: f64 = 50.0;

/// A statement about a filter that dfilt will make.
#[derive(Clone, Debug)]
pub struct Established {
    pub level: Option<f64>,
    pub leak: Option<f64>,
    /// There if, and only if, the proof is rigorous.
    pub certificate: Option<Certificate>,
    pub warnings: Vec<String>,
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
            return computed(NO_MEMORY);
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

    pub(super) fn established(&self, (proven, certificate): (Proven, Certificate)) -> Established {
        match &self.form.caveat {
            Some(caveat) => Established { leak: proven.leak(), ..Established::numerical(proven.level(), caveat) },
            None => Established::rigorous(&proven, certificate),
        }
    }

    /// Whether the set is a polytope with so many dimensions that one LMI is cheaper than a cover of its cube.
    pub(super) fn is_wide_polytope(&self) -> bool {
        matches!(&self.frame.chart, Chart::Places(places) if places.ncols() >= WIDE_POLYTOPE)
    }

    pub(super) fn moves(&self) -> bool {
        !self.form.family().is_constant() && !self.form.spec.is_certain()
    }

    /// The number of variables of the set's chart, unless there are too many to try.
    pub fn dimensions(&self) -> Option<usize> {
        self.frame.chart.cube(self.form.family()).ok().map(|cube| cube.len()).filter(|&count| count <= MOST_VARIABLES)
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
        let is_worth_it = SMALL < order && order <= MOST_WIDE && (!is_near || effort > 1.0);
        let based = |precision, with_idle| {
            (!control.expired()).then(|| self.conditioned(&worst.point, precision, Depth::Basis, with_idle)).flatten()
        };
        // Idle states keep the bound on a leak tight, and the rest of a stiff system small.
        let choices: [&dyn Fn() -> Option<Conditioned>; 4] = [
            &|| (has_idle && order <= SMALL).then(|| based(WIDE, true)).flatten(),
            &|| Some(worst.error.clone()),
            &|| is_worth_it.then(|| based(Precision::PLAIN, true)).flatten(),
            &|| is_worth_it.then(|| based(WIDE, false)).flatten(),
        ];
        let mut miss = Miss::Failed("the equation of the certificate has no solution in floating point".into());
        for conditioned in choices.into_iter().filter_map(|choice| choice()) {
            let Some(piece) = single::piece(conditioned, self.form.spec.measure, worst.value, level) else { continue };
            match self.submit(level, Cover::Piece(piece.into())) {
                Ok(accepted) => return Ok(accepted),
                Err(rejected) => miss = rejected,
            }
        }
        Err(if order > MOST_WIDE && !control.expired() { Miss::TooDear } else { miss })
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
        let bytes = |degree: usize| BYTES_PER_ENTRY * (terms(variables, degree) * self.order().pow(2)) as f64;
        // Half of the memory stays free for the pieces that are done.
        let (wanted, memory) = (most_degree(variables, self.form.spec.measure), crate::sdp::available_memory() / 2.0);
        let most_degree = (2..=wanted).rfind(|&degree| bytes(degree) <= memory);
        let most_degree = most_degree.ok_or_else(|| Miss::Failed(NO_MEMORY.into()))?;
        let checker = &Checker::new(self.statement(level), &self.frame);
        let task = Task {
            checker,
            statement: self.statement(level),
            frame: &self.frame,
            idle: self.idle.as_ref(),
            worst: worst.value,
            lattice: &Lattice::new(variables, most_degree),
            most_degree,
            is_bulky: bytes(most_degree) > BULKY.min(memory / rayon::current_num_threads() as f64),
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

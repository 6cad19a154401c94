//! Which starts are tried, which gain is kept, and what is said when none will do.

use super::convex::Convex;
use super::descent::{lower_peak, stabilise};
use super::gains::{GainSet, random};
use super::iteration::{Iterate, Iteration, certificate};
use super::setup::Setup;
use super::steps::PaperForm;
use crate::control::Control;
use crate::linalg::Matrix;
use crate::model::{Algorithm, DesignError, Solver, figure};
use crate::roesser::analysis::verify;
use crate::sdp::{Backend, Settings};

/// For each set of gains: how many starts are followed, and how many are drawn at most to find stable ones.
const STARTS: usize = 3;
const DRAWS: usize = 12;

/// A search for a target stops at this share of it.
const COMFORTABLE: f64 = 0.97;

pub struct Search<'a> {
    setup: &'a Setup,
    pub warnings: Vec<String>,
    best: Option<Found>,
    /// A stable gain for which Lemma 2 has no solution.
    merely_stable: Option<(GainSet, Matrix)>,
}

struct Found {
    set: GainSet,
    level: f64,
    source: Source,
}

enum Source {
    Convex(Box<Convex>),
    Iteration(Box<Iterate>),
    /// Its level is proven on the torus, not by Lemma 2.
    Descent(Matrix),
}

/// A gain in the user's units, which the analysis has yet to pass.
#[derive(Debug)]
pub struct Candidate {
    pub gain: Matrix,
    form: Option<PaperForm>,
    /// The level to claim, where one is known that is lower than the level asked for.
    pub bound: Option<f64>,
}

impl Candidate {
    pub fn paper_form(&self) -> Vec<(String, Matrix)> {
        let named = [("K", self.gain.clone())].into_iter().chain(self.form.iter().flatten().cloned());
        named.map(|(name, matrix)| (name.to_owned(), matrix)).collect()
    }
}

impl<'a> Search<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        Self { setup, warnings: Vec::new(), best: None, merely_stable: None }
    }

    fn level(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |found| found.level)
    }

    fn keep(&mut self, set: &GainSet, level: f64, source: Source) {
        if level < self.level() {
            self.best = Some(Found { set: set.clone(), level, source });
        }
    }

    fn settings(&self, control: &Control) -> Settings {
        Settings::new(self.setup.backend, control)
    }

    /// Runs the algorithm from the base of `set` and from random gains, `starts` in all, and polishes the best.
    fn iterate(&mut self, set: &GainSet, starts: usize, goal: f64, control: &Control) {
        let (setup, settings) = (self.setup, self.settings(&control.silent()));
        let iteration = Iteration { setup, set, goal, settings: &settings };
        let around_base = setup.plant.with_gain(&set.base).balanced();
        let (directions, rng) = (set.directions(&around_base), &mut fastrand::Rng::with_seed(2006));
        let (mut ends, mut followed) = (Vec::<Iterate>::new(), 0);
        for draw in 0..DRAWS {
            if followed == starts || ends.iter().any(|end| end.level <= goal) || control.expired() {
                break;
            }
            control.report(|| format!("start {}: looking for a stable gain", draw + 1));
            let start = &set.base + directions.change(&(random(rng, directions.shape()) * (0.3 * draw as f64)));
            let Some(gain) = stabilise(setup, set, &start, control) else { continue };
            followed += 1;
            self.merely_stable.get_or_insert_with(|| (set.clone(), gain.clone()));
            // The lemma needs some distance from instability, which a lower peak brings.
            let first = Iterate::new(setup, gain.clone(), &settings)
                .or_else(|| Iterate::new(setup, lower_peak(setup, set, &gain, control)?.0, &settings));
            let report = |step| control.report(|| format!("start {}, {} {step}", draw + 1, setup.algorithm));
            ends.extend(first.map(|first| iteration.alternate(first, &report)));
        }
        if let Some(best) = ends.into_iter().min_by(|first, second| first.level.total_cmp(&second.level)) {
            let polished = iteration.polish(best, &|step| control.report(|| format!("polish, {step}")));
            self.keep(set, polished.level, Source::Iteration(Box::new(polished)));
        }
    }

    fn search(&mut self, goal: f64, control: &Control) {
        if let Some(gain) = self.setup.problem.options().initial_gain.clone() {
            let sets = self.setup.sets_through(&gain);
            if sets.is_empty() {
                let fault = "initial_gain was not used: it leaves the error unacceptable, or with avoidable jump modes";
                self.warnings.push(fault.into());
            }
            sets.iter().for_each(|set| self.iterate(set, 1, goal, control));
        }
        for set in self.setup.gain_sets() {
            if self.level() <= goal {
                break;
            }
            match Convex::solve(self.setup, &self.settings(control)) {
                Ok(convex) => self.keep(&set, convex.infimum(), Source::Convex(Box::new(convex))),
                Err(_) => self.iterate(&set, STARTS, goal, control),
            }
        }
    }

    fn gain(&self, found: &Found, level: f64, control: &Control) -> Option<Matrix> {
        match &found.source {
            // Halfway up, so that Lemma 2 has room at the level itself.
            Source::Convex(convex) => convex.gain_at(0.5 * (found.level + level), &self.settings(control)),
            Source::Iteration(iterate) => Some(iterate.gain.clone()),
            Source::Descent(gain) => Some(gain.clone()),
        }
    }

    /// A gain with a locally least peak, and the level that the analysis proves for it.
    fn descend(&self, set: &GainSet, start: &Matrix, control: &Control) -> Option<(Matrix, f64)> {
        let (gain, peak) = lower_peak(self.setup, set, start, &control.portion(0.5))?;
        let level = verify(&self.setup.problem, &gain, Some(1.002 * peak), &control.portion(0.8)).proven_bound?;
        Some((gain, level))
    }

    /// Where Lemma 2 gives nothing, or too little for a user who asked to refine, the descent has its turn.
    fn go_beyond_lemma(&mut self, control: &Control) {
        let from_best = |found: &Found| Some((found.set.clone(), self.gain(found, 1.02 * found.level, control)?));
        let Some((set, start)) = self.best.as_ref().and_then(from_best).or(self.merely_stable.take()) else { return };
        let Some((gain, level)) = self.descend(&set, &start, control) else { return };
        if self.best.is_none() {
            let note = "Lemma 2 had no solution for any gain tried; the gain comes from lowering the peak directly";
            self.warnings.push(note.into());
        }
        self.keep(&set, level, Source::Descent(gain));
    }

    fn refines(&self) -> bool {
        self.setup.problem.options().refine == Some(true)
    }

    fn out_of_reach(&self, target: f64) -> DesignError {
        let remedy = if self.refines() { "try another initial_gain" } else { "set refine = true" };
        DesignError::Undecided(format!(
            "no gain was found for gamma = {}, though one may exist; the search reached {}. Raise gamma, or {remedy}",
            figure(target),
            figure(self.level())
        ))
    }

    /// The gain, and with it the matrices of the user's theorem where they can be had at `level`.
    fn with_paper_form(
        &self,
        set: &GainSet,
        gain: Matrix,
        level: f64,
        control: &Control,
    ) -> (Matrix, Option<PaperForm>) {
        let setup = self.setup;
        let Some(proof) = certificate(setup, &gain, level, &self.settings(control)) else {
            return (gain, None);
        };
        // Theorem 1 takes the gain from its solution Q.
        let by_formula = (setup.algorithm == Algorithm::Riccati && set.is_everything())
            .then(|| proof.carried_to(proof.riccati_gain(set)?))
            .flatten()
            .filter(|central| setup.stable_error(&central.gain).is_some());
        match by_formula {
            Some(central) => (central.gain.clone(), central.riccati_form()),
            None => (gain, proof.bmi_form(setup)),
        }
    }

    pub fn solver(&self) -> Solver {
        let backend = match self.best.as_ref().map(|found| &found.source) {
            Some(Source::Convex(convex)) => convex.solution.backend,
            Some(Source::Iteration(iterate)) => iterate.solution.backend,
            _ => self.setup.backend,
        };
        if backend == Backend::Clarabel { Solver::Clarabel } else { Solver::Structured }
    }

    /// Minimises the level. With a `target` it stops comfortably below that, and fails if it cannot get below.
    pub fn infimum(&mut self, target: Option<f64>, control: &Control) -> Result<f64, DesignError> {
        let for_search = control.portion(0.7);
        let goal = target.filter(|_| !self.refines()).map(|target| COMFORTABLE * target);
        self.search(goal.unwrap_or_else(|| self.setup.negligible_level()), &for_search);
        let cut_short = for_search.expired();
        if cut_short {
            self.warnings.push("the time limit cut the search short; more time may give a lower level".into());
        }
        let missed = |search: &Self| target.filter(|&target| search.level() >= target);
        if self.best.is_none() || (self.refines() && missed(self).is_some()) {
            self.go_beyond_lemma(control);
        }
        match (&self.best, missed(self)) {
            (Some(found), None) => Ok(found.level),
            _ if cut_short || control.expired() => Err(DesignError::TimeLimit),
            (Some(_), Some(target)) => Err(self.out_of_reach(target)),
            (None, _) => Err(DesignError::Undecided(
                "no gain was found that makes the error system acceptable and stable, though one may exist; try an \
                 initial_gain, or more measurements"
                    .into(),
            )),
        }
    }

    /// A gain from well inside the feasible set at `level`, which lies above the infimum.
    pub fn candidate(&self, level: f64, control: &Control) -> Option<Candidate> {
        let found = self.best.as_ref()?;
        let gain = self.gain(found, level, control)?;
        if matches!(found.source, Source::Descent(_)) {
            return Some(Candidate { gain, form: None, bound: Some(found.level) });
        }
        let (gain, form) = self.with_paper_form(&found.set, gain, level, control);
        // The analysis often bounds the gain more tightly than the lemma, and that is what the user should be told.
        let claim = level.max(self.setup.negligible_level());
        let bound =
            verify(&self.setup.problem, &gain, Some(claim), control).proven_bound.filter(|&bound| bound <= claim);
        let refined = self.refines().then(|| self.descend(&found.set, &gain, control)).flatten();
        Some(match refined.filter(|refined| refined.1 < bound.unwrap_or(level)) {
            Some((gain, lower)) => Candidate { gain, form: None, bound: Some(lower) },
            None => Candidate { gain, form, bound },
        })
    }
}

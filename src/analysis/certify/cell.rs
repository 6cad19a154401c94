//! The certificate of one cell of a set of constant parameters: a polynomial through the solutions at some points.
//!
//! Each solution has a margin. If the fit misses by less than that, the inequality holds between the points as well.

use rayon::prelude::*;

use super::conditioning::{Conditioned, Depth};
use super::equations::{Lyapunov, bounded_real, shift};
use super::fit::{Fitted, Lattice, terms};
use super::idle::embed;
use super::single::{MARGIN_SHARE, affordable, gain_from_states};
use crate::analysis::prepared::{CENTRE, Sample};
use crate::analysis::system::{Effort, hinf_norm};
use crate::analysis::work;
use crate::check::dissipation::{LEVEL_NOT_SHOWN, NO_DECAY, require_level};
use crate::check::enclosure::Precision;
use crate::check::error::{BIASED, Joint};
use crate::check::plant::Noise;
use crate::check::site::{Cell, Site};
use crate::check::{Following, Frame, Piece, Polynomial, Rejection, Statement, Storage};
use crate::control::Control;
use crate::linalg::{Matrix, eye, product, symmetric_part};
use crate::model::{Measure, Time};

/// The remainder of the plant's enclosure may take this share of the margin,
const REMAINDER_SHARE: f64 = 0.25;
/// and a fit goes to the checker once it misses by less than this share.
const MISS_SHARE: f64 = 0.3;
/// The checker adds up the moduli of all terms, so with more than this many a miss counts in proportion to their number.
const FEW_TERMS: f64 = 13.0;
/// The largest error in a cell is taken to lie above that at its points by this share of their spread.
const BETWEEN_POINTS: f64 = 0.15;
/// The checker is asked for this share of the margin, where a bound on the leak needs one.
const LEAK_SHARE: f64 = 0.25;
/// Past this order, 31 digits are too dear for a set of plants.
const MOST_WIDE: usize = 300;
/// Past this degree a polynomial in powers loses too many digits.
const MOST_DEGREE: usize = 22;
/// The most pairs of terms in one product of the plant's enclosures.
const MOST_PAIRS: usize = 40_000;

pub struct Task<'a> {
    pub statement: Statement<'a>,
    pub frame: &'a Frame,
    pub idle: Option<&'a Following>,
    /// The largest error that was found in the whole set.
    pub worst: f64,
    pub lattice: &'a Lattice,
    pub most_degree: usize,
    pub control: &'a Control,
}

/// Why a cell has no piece.
pub enum Setback {
    /// It is too wide, along this axis if that is known.
    Wide(Option<usize>),
    /// The error seems unbounded or above the level at this point of the cell's own cube.
    Above(Vec<f64>),
    /// No cut would help.
    Rejected(Rejection),
}

/// The work on one cell.
pub struct Attempt<'a> {
    task: &'a Task<'a>,
    cell: &'a Cell,
    /// What sufficed for the plant's enclosure, and will for the halves.
    pub precision: Precision,
    pub work: f64,
}

/// The solutions at the first points of the lattice, for one margin.
struct Solutions {
    margin: f64,
    room: f64,
    shift: f64,
    storage: Vec<Matrix>,
    /// The gains of the bounded-real inequality, or else the covariances under a unit noise on every state.
    second: Vec<Matrix>,
    values: Vec<(f64, f64)>,
}

/// The highest degree of a storage matrix before a cell is cut. A gain has branch points, which cuts help more.
pub fn most_degree(variables: usize, measure: Measure) -> usize {
    let (most_terms, most) =
        if measure == Measure::Hinf { (60 * variables, 12) } else { (75 * variables, MOST_DEGREE) };
    (2..=most).rfind(|&degree| terms(variables, degree) <= most_terms).unwrap_or(2)
}

impl<'a> Attempt<'a> {
    pub fn new(task: &'a Task<'a>, cell: &'a Cell, precision: Precision) -> Self {
        Self { task, cell, precision, work: 0.0 }
    }

    pub fn piece(&mut self) -> Result<Piece, Setback> {
        let Task { statement, lattice, .. } = self.task;
        let (mut site, mut conditioned) = self.enclosed(&[])?;
        let mut probes = lattice.points(2);
        probes.truncate(2 * self.cell.len() + 3);
        let probes = &probes;
        self.work += 3.0 * probes.len() as f64 * work::lyapunov(conditioned.system.system.order());
        let fitted = conditioned.fit(probes, statement.spec.measure, Depth::Basis);
        fitted.map_err(|unstable| unstable.map_or(Setback::Wide(None), |i| Setback::Above(probes[i].clone())))?;

        let mut solutions = self.first_solutions(&conditioned, probes)?;
        let mut remainder = f64::INFINITY;
        loop {
            let earlier = std::mem::replace(&mut remainder, self.remainder(&conditioned, &solutions));
            if remainder <= REMAINDER_SHARE {
                break;
            }
            self.sharpen(&conditioned, remainder, earlier)?;
            (site, conditioned) = self.enclosed(&conditioned.changes)?;
        }

        let (mut degree, mut last) = (2, None);
        loop {
            self.extend(&conditioned, &mut solutions, &lattice.points(degree))?;
            let storage = self.fitted(degree, &solutions.storage_matrices(self.is_gain()))?;
            let looseness = (terms(self.cell.len(), degree) as f64 / crate::trace::knob("FEW", FEW_TERMS)).max(1.0);
            let (worst, missed) = storage.worst_miss();
            let mut closed = conditioned.core(&lattice.points(degree)[worst]);
            if self.is_gain() {
                closed.rates += solutions.second[worst].tr_mul(&closed.c);
            }
            let miss = looseness * residual(&closed, &missed) / solutions.margin;
            let axis = Setback::Wide(Some(storage.roughest_variable(self.cell.len())));
            if miss <= MISS_SHARE {
                match self.checked(&site, conditioned.clone(), &solutions, degree, &storage)? {
                    Ok(piece) => return Ok(piece),
                    Err(LEVEL_NOT_SHOWN) if last.is_some_and(|(_, miss)| miss <= MISS_SHARE) => return Err(axis),
                    Err(_) => {}
                }
            }
            let next = next_degree(degree, miss, last, self.task.most_degree);
            (last, degree) = (Some((degree, miss)), next.ok_or(axis)?);
        }
    }

    fn is_gain(&self) -> bool {
        self.task.statement.spec.measure == Measure::Hinf && self.task.statement.level.is_some()
    }

    /// The error system on the cell after the `changes`, or with none in balanced units.
    fn enclosed(&mut self, changes: &[crate::check::Change]) -> Result<(Site, Conditioned), Setback> {
        let Task { statement: Statement { spec, filter, .. }, frame, idle, .. } = *self.task;
        loop {
            let site =
                Site::of_cell(&spec.plants, &frame.chart, self.cell, self.precision).map_err(Setback::Rejected)?;
            let joint =
                Joint::of_filter(spec, &site, frame, filter, Noise::AtLeast).map_err(|_| Setback::Wide(None))?;
            self.work += work::enclosure(&joint.whole, spec.sampling.is_some());
            let system = match joint.stable_part(frame) {
                Ok(system) => system,
                // The remainders may be all that is too large.
                Err(BIASED) if self.raise_degree(3) => continue,
                Err(BIASED) => return Err(Setback::Wide(None)),
                Err(rejection) => return Err(Setback::Rejected(rejection)),
            };
            let conditioned = match changes {
                [] => Conditioned::new(system, idle),
                _ => system.changed(changes).ok().map(|system| Conditioned {
                    system,
                    changes: changes.to_vec(),
                    idle: idle.map_or(0, |idle| idle.leaders.len()),
                }),
            };
            return Ok((site, conditioned.ok_or(Setback::Wide(None))?));
        }
    }

    fn raise_degree(&mut self, by: usize) -> bool {
        let is_cheap = |degree: &usize| *degree <= MOST_DEGREE && terms(2 * self.cell.len(), *degree) <= MOST_PAIRS;
        let raised = (self.precision.degree + 1..=self.precision.degree + by).rfind(is_cheap);
        raised.inspect(|&degree| self.precision.degree = degree).is_some()
    }

    /// Takes more terms while they shrink the remainder, and more digits once they do not.
    fn sharpen(&mut self, conditioned: &Conditioned, remainder: f64, earlier: f64) -> Result<(), Setback> {
        let system = &conditioned.system.system;
        let is_truncated = [&system.a, &system.b, &system.c, &system.d, &conditioned.system.covariance]
            .iter()
            .any(|matrix| matrix.degree() >= self.precision.degree);
        // A term of a tolerance's series is about five times the next.
        let more = ((remainder / REMAINDER_SHARE).log(5.0).ceil() as usize).clamp(1, 6);
        if is_truncated && remainder < 0.7 * earlier {
            return self.raise_degree(more).then_some(()).ok_or(Setback::Wide(None));
        }
        if self.precision.wide || system.order() > MOST_WIDE {
            return Err(if is_truncated {
                Setback::Wide(None)
            } else {
                Setback::Rejected(Rejection("rounding takes the whole margin"))
            });
        }
        self.precision.wide = true;
        Ok(())
    }

    /// The effect of the enclosure's radii, as a share of the margin.
    fn remainder(&self, conditioned: &Conditioned, solutions: &Solutions) -> f64 {
        let system = &conditioned.system.system;
        let (core, noises) = (conditioned.idle..system.order(), 0..conditioned.system.noises());
        let p = solutions.storage_matrices(self.is_gain()).iter().map(Matrix::abs).reduce(|most, p| most.sup(&p));
        let (p, covariance) = (p.unwrap_or_default(), &conditioned.system.covariance);
        let (b, c) = (system.b.part(core.clone(), noises.clone()), system.c.columns(core.clone()));
        let (sizes, d) = (b.magnitude(), system.d.columns(noises));
        let of_noise = (b.radius() * covariance.magnitude() * 2.0 + &sizes * covariance.radius()) * sizes.transpose();
        let of_state = product(system.a.part(core.clone(), core).radius(), &p) * 2.0 + of_noise;
        let of_output =
            (c.radius() * p).dot(&c.magnitude()) + (d.radius() * covariance.magnitude()).dot(&d.magnitude());
        largest_sum(&of_state) / solutions.margin + 4.0 * of_output / solutions.room
    }

    fn first_solutions(&mut self, conditioned: &Conditioned, probes: &[Vec<f64>]) -> Result<Solutions, Setback> {
        let centre = conditioned.core(CENTRE);
        let mut solutions = Solutions {
            margin: 0.0,
            room: 0.0,
            shift: shift(&centre),
            storage: Vec::new(),
            second: Vec::new(),
            values: Vec::new(),
        };
        if self.is_gain() {
            let norms: Vec<f64> = probes.par_iter().map(|t| gain(&conditioned.core(t))).collect();
            self.work += 2.0 * (probes.len() + 1) as f64 * work::riccati(centre.order());
            let level = self.task.statement.level.unwrap_or(f64::INFINITY);
            if let Some(above) = norms.iter().position(|&norm| norm >= level) {
                return Err(Setback::Above(probes[above].clone()));
            }
            let lyapunov =
                Lyapunov::new(&centre, Some(solutions.shift)).ok_or(Setback::Above(vec![0.0; self.cell.len()]))?;
            let cost = gain_from_states(&centre, &lyapunov, &lyapunov.reach(&eye(centre.order())));
            solutions.room = level * level - self.ceiling(&norms).powi(2);
            solutions.margin = affordable(MARGIN_SHARE * solutions.room, cost, &centre);
        }
        self.extend(conditioned, &mut solutions, probes)?;
        Ok(solutions)
    }

    /// An estimate of the largest error in the cell, from some values in it.
    fn ceiling(&self, values: &[f64]) -> f64 {
        let (least, most) =
            values.iter().fold((f64::INFINITY, 0.0f64), |(least, most), &value| (least.min(value), most.max(value)));
        let between = (most + BETWEEN_POINTS * (most - least)).min(self.task.worst);
        let level = self.task.statement.level.unwrap_or(f64::INFINITY);
        if self.cell.iter().all(|ends| *ends == (-1.0, 1.0)) || most >= level {
            self.task.worst
        } else {
            between.max(most)
        }
    }

    /// Solves at the `points` that have no solution yet.
    fn extend(
        &mut self,
        conditioned: &Conditioned,
        solutions: &mut Solutions,
        points: &[Vec<f64>],
    ) -> Result<(), Setback> {
        if self.task.control.expired() {
            return Err(Setback::Rejected(Rejection("the time limit was reached")));
        }
        if self.is_gain() {
            self.extend_gains(conditioned, solutions, points)
        } else {
            self.extend_variances(conditioned, solutions, points)
        }
    }

    fn extend_variances(
        &mut self,
        conditioned: &Conditioned,
        solutions: &mut Solutions,
        points: &[Vec<f64>],
    ) -> Result<(), Setback> {
        let solve = |t: &Vec<f64>| {
            let sample = conditioned.core(t);
            let lyapunov = Lyapunov::new(&sample, Some(solutions.shift)).ok_or_else(|| t.clone())?;
            let (p, spread) = (lyapunov.reach(&sample.b), lyapunov.reach(&eye(sample.order())));
            let [value, cost] = [&p, &spread].map(|matrix| (&sample.c * matrix).dot(&sample.c));
            Ok::<_, Vec<f64>>((p, spread, (value + sample.d.norm_squared(), cost)))
        };
        let found: Vec<_> = points[solutions.storage.len().min(points.len())..].par_iter().map(solve).collect();
        self.work += found.len() as f64 * work::lyapunov(conditioned.system.system.order());
        for solved in found {
            let (p, spread, values) = solved.map_err(Setback::Above)?;
            solutions.storage.push(p);
            solutions.second.push(spread);
            solutions.values.push(values);
        }
        let (values, costs): (Vec<f64>, Vec<f64>) = solutions.values.iter().copied().unzip();
        let Statement { spec, level, .. } = self.task.statement;
        let worst = (0..values.len()).max_by(|&i, &j| values[i].total_cmp(&values[j])).unwrap_or(0);
        // The cube of a polytope's chart holds more than its plants, and the level has to hold only for those.
        let overshoots = matches!(self.task.frame.chart, crate::check::Chart::Places(_))
            && self.cell.iter().all(|ends| *ends == (-1.0, 1.0));
        if spec.measure == Measure::Variance && level.is_some_and(|level| values[worst] >= level) && !overshoots {
            return Err(Setback::Above(points[worst].clone()));
        }
        solutions.room = level.map_or(values[worst] + 1.0, |level| level - self.ceiling(&values));
        let cost = costs.iter().copied().fold(0.0, f64::max);
        solutions.margin = affordable(MARGIN_SHARE * solutions.room, cost, &conditioned.core(&points[0]));
        Ok(())
    }

    /// The margin is lowered, and all is solved again, if some point cannot afford it.
    fn extend_gains(
        &mut self,
        conditioned: &Conditioned,
        solutions: &mut Solutions,
        points: &[Vec<f64>],
    ) -> Result<(), Setback> {
        const RETREATS: usize = 3;
        let level = self.task.statement.level.unwrap_or(f64::INFINITY);
        for _ in 0..RETREATS {
            let open = &points[solutions.storage.len().min(points.len())..];
            let solve = |t: &Vec<f64>| bounded_real(&conditioned.core(t), level, solutions.margin, solutions.shift);
            let found: Vec<_> = open.par_iter().map(solve).collect();
            self.work += found.len() as f64 * work::riccati(conditioned.system.system.order());
            let Some(failed) = found.iter().position(Option::is_none) else {
                let (storage, gains): (Vec<_>, Vec<_>) = found.into_iter().flatten().unzip();
                solutions.storage.extend(storage);
                solutions.second.extend(gains);
                return Ok(());
            };
            let room = level * level - gain(&conditioned.core(&open[failed])).powi(2);
            if room <= 0.0 {
                return Err(Setback::Above(open[failed].clone()));
            }
            solutions.margin *= 0.4 * (room / solutions.room).min(1.0);
            solutions.room = solutions.room.min(room);
            solutions.storage.clear();
            solutions.second.clear();
        }
        Err(Setback::Wide(None))
    }

    fn fitted(&self, degree: usize, values: &[Matrix]) -> Result<Fitted, Setback> {
        let lattice = self.task.lattice;
        lattice
            .fit(degree, &values[..lattice.points(degree).len()])
            .ok_or(Setback::Rejected(Rejection("the fit is singular")))
    }

    fn checked(
        &mut self,
        site: &Site,
        mut conditioned: Conditioned,
        solutions: &Solutions,
        degree: usize,
        storage: &Fitted,
    ) -> Result<Result<Piece, Rejection>, Setback> {
        let Statement { spec, level, .. } = self.task.statement;
        let has_leak = conditioned.system.system.inputs() > conditioned.system.noises() || conditioned.idle > 0;
        let margin = if has_leak { LEAK_SHARE * solutions.margin } else { 0.0 };
        let matrix = symmetric(storage);
        let gain = if self.is_gain() { self.fitted(degree, &solutions.second)?.polynomial() } else { Vec::new() };
        let storage = Storage { matrix, margin, wide: false, effort: 0 };
        let decay = if has_leak { self.decay(&conditioned, solutions, degree) } else { None };
        let piece = Piece { precision: self.precision, changes: Vec::new(), dual: false, storage, gain, decay };
        let piece = embed(&mut conditioned, piece, solutions.room, 0.0).ok_or(Setback::Wide(None))?;
        self.work += 2.0 * work::inequality(&conditioned.system, terms(self.cell.len(), degree), self.is_gain());
        let level = level.map(|level| (spec.measure, level));
        let shown = |piece: Piece| require_level(&spec.plants, site, &conditioned.system, &piece, level).map(|_| piece);
        let without_decay = piece.decay.is_some().then(|| Piece { decay: None, ..piece.clone() });
        Ok(match (shown(piece), without_decay) {
            (Err(NO_DECAY), Some(piece)) => shown(piece),
            (outcome, _) => outcome,
        })
    }

    /// A storage that ignores the noise, whose wide margin bounds a leak far more tightly.
    fn decay(&self, conditioned: &Conditioned, solutions: &Solutions, degree: usize) -> Option<Storage> {
        let spread = |t: &Vec<f64>| {
            let sample = conditioned.core(t);
            Some(Lyapunov::new(&sample, Some(solutions.shift))?.reach(&eye(sample.order())))
        };
        let spreads = match self.is_gain() {
            true => self.task.lattice.points(degree).par_iter().map(spread).collect::<Option<Vec<_>>>()?,
            false => solutions.second.clone(),
        };
        Some(Storage { matrix: symmetric(&self.fitted(degree, &spreads).ok()?), margin: 0.5, wide: false, effort: 0 })
    }
}

fn symmetric(fitted: &Fitted) -> Polynomial {
    fitted.polynomial().into_iter().map(|(monomial, term)| (monomial, symmetric_part(&term))).collect()
}

impl Solutions {
    fn storage_matrices(&self, is_gain: bool) -> Vec<Matrix> {
        let with_margin = |(p, spread): (&Matrix, &Matrix)| if is_gain { p.clone() } else { p + spread * self.margin };
        self.storage.iter().zip(&self.second).map(with_margin).collect()
    }
}

/// The degree at which the miss should be small enough, if it keeps falling as it did. `None` if that is past `most`.
fn next_degree(degree: usize, miss: f64, last: Option<(usize, f64)>, most: usize) -> Option<usize> {
    /// The first degrees tell little of the later ones, so the estimate may be this far off.
    const HOPE: f64 = 1.3;
    let Some((earlier, missed)) = last.filter(|_| miss > MISS_SHARE) else {
        let step = if miss > 100.0 * MISS_SHARE && most > 5 { 2 } else { 1 };
        return (degree < most).then_some(degree + step);
    };
    let gain = (missed / miss).ln() / (degree - earlier) as f64;
    let needed = degree as f64 + (2.0 * miss / MISS_SHARE).ln() / gain.max(0.05);
    let is_hopeful = degree < most && (needed <= HOPE * most as f64 || 3 * degree <= most);
    is_hopeful.then(|| (needed.ceil() as usize).clamp(degree + 1, most).min(2 * degree))
}

fn gain(sample: &Sample) -> f64 {
    let norm = Lyapunov::new(sample, None).and_then(|_| hinf_norm(&sample.state_space(), sample.time, Effort::Search));
    norm.map_or(f64::INFINITY, |norm| norm.value)
}

/// The size of what a change of the storage matrix does to the inequality.
fn residual(sample: &Sample, change: &Matrix) -> f64 {
    let moved = product(&sample.rates, change);
    let twice = if sample.time == Time::Discrete { product(&moved, &sample.rates.transpose()) } else { &moved * 0.0 };
    largest_sum(&(&moved + moved.transpose() + twice).abs())
}

/// About the spectral radius of the symmetric part of a matrix with no negative entry.
fn largest_sum(moduli: &Matrix) -> f64 {
    let moduli = symmetric_part(moduli);
    let sums = moduli.column_sum();
    (&moduli * &sums).norm() / sums.norm().max(f64::MIN_POSITIVE)
}

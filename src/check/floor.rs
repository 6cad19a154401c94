//! The evidence that no filter, of any order, gets below a level.
//!
//! Drive some plants of the set by independent noises, and add up their outputs. The error of a filter on that stack is
//! the sum of its errors on the plants, so its variance is at most γ (for a gain, γ²) times the noises' total power.
//!
//! Let M = [state crossᵀ; cross output] be the [`blocks`] of the stack for a symmetric P, over (x, y, z). Join any filter
//! to the stack, and take diag(P, 0) for P. Its `state` block is then J M_(x,y) Jᵀ with J = diag(I, B_f). If that is ⪰ 0,
//! the covariance lies above diag(P, 0), since the modes that reach the error are stable. So the variance is at least
//! trace([−D_f I] M_(y,z) [−D_f I]ᵀ), which is least for the Schur complement. In continuous time M_yy ≻ 0 forces
//! D_f = 0, and it is at least trace(L P Lᵀ).

#[cfg(test)]
mod tests;

use super::certificate::{Change, Equations, Following};
use super::dissipation::blocks;
use super::enclosure::{Enclosure, Precision};
use super::plant::{Noise, error_weight, plant};
use super::positive::is_definite;
use super::refute::response;
use super::site::Site;
use super::system::{Driven, System};
use super::{Rejection, require};
use crate::linalg::{Matrix, diagonal};
use crate::model::{Measure, Spec, StateSpace, Time};

/// Changes to all plants alike. After each, every filter has a counterpart whose error is no larger.
#[derive(Clone, Debug, Default)]
pub struct View {
    pub equations: Option<Equations>,
    /// For each measurement, an earlier one to subtract from it. That can be undone.
    pub references: Vec<Option<usize>>,
    /// The inputs that every filter must cancel become noises of these sizes.
    pub loudness: Vec<f64>,
    /// In each round, a sensor free of white noise reads y + τ ẏ. The filter gets y back through 1 / (1 + τ s).
    pub leads: Vec<Vec<f64>>,
    /// The step of Tustin's map. It keeps a gain, and gives at most the step times a variance.
    pub step: Option<f64>,
    /// T(s + fade), or T(z / (1 − fade)), has no larger norm than a stable T.
    pub fade: f64,
    /// A gain is at least that at this one frequency, where a filter is a matrix.
    pub tone: Option<f64>,
    /// Whether to work to 31 digits.
    pub wide: bool,
}

/// The noise of one plant, whose own covariance is W.
#[derive(Clone, Debug)]
pub enum Source {
    /// For a variance: W times this share, which is its power.
    White(f64),
    /// For a gain: W v, of power E vᵀ W v, where v is a discrete `filter`'s output and `above` bounds its Gramian.
    Coloured { filter: StateSpace, above: Matrix },
}

/// A level that the checker accepted as a lower bound. Nothing else can make one.
#[derive(Clone, Copy, Debug)]
pub struct Floor(f64);

impl Floor {
    pub fn level(self) -> f64 {
        self.0
    }
}

impl View {
    /// From noise to [y; u; weighted z], at a `place` that [`Site::inside`] takes. A parameter that moves may also rest.
    pub fn plant(&self, spec: &Spec, place: &[f64]) -> Result<Driven, Rejection> {
        let site = Site::inside(&spec.plants, place, Precision { wide: self.wide, ..Precision::PLAIN })?;
        let Driven { mut time, mut system, covariance } =
            plant(spec, &site, self.equations.as_ref(), Noise::AsWritten)?;
        let (weight, noises) = (error_weight(spec, &site)?, covariance.nrows());
        let (sensors, inputs) = (system.outputs() - weight.inputs(), system.inputs());
        let measurements = spec.plants.base.measurements();
        let reference = |i: usize| self.references.get(i).copied()?.filter(|&earlier| earlier < i && i < measurements);
        let less = |matrix: &Enclosure| matrix - matrix.picked(matrix.shape(), |i, j| Some((reference(i)?, j)));
        (system.c, system.d) = (less(&system.c), less(&system.d));
        let padded = |entries: &[f64], size: usize| Enclosure::exact(&diagonal(entries).resize(size, size, 0.0));
        let sizes = padded(&[&vec![1.0; noises], &self.loudness[..]].concat(), inputs);
        system = system
            .fed_by(&System::gain(sizes))
            .then(&System::beside(&[System::gain(Enclosure::identity(sensors)), weight]));
        let mut covariance = Enclosure::block_diagonal(&[&covariance, &Enclosure::identity(inputs - noises)]);

        for round in &self.leads {
            let lead = padded(round, system.outputs());
            let fits = time == Time::Continuous && round.len() <= sensors && round.iter().all(|&lead| lead >= 0.0);
            require(fits && (&lead * &system.d).is_zero(), "a lead is negative, or meets white noise")?;
            let ahead = lead * &system.c;
            (system.c, system.d) = (&system.c + &ahead * &system.a, &system.d + ahead * &system.b);
        }
        if let Some(step) = self.step {
            require(time == Time::Continuous && step > 0.0, "Tustin's map does not apply")?;
            (system, time) = (system.bilinear(step)?, Time::Discrete);
        }
        require(self.fade >= 0.0 && self.fade * time.rest() < 1.0, "the fade is out of range")?;
        system.a = &system.a - (system.a.scaled(time.rest()) + Enclosure::identity(system.order())).scaled(self.fade);
        system.b = &system.b - system.b.scaled(time.rest() * self.fade);
        if let Some(tone) = self.tone {
            require(spec.measure == Measure::Hinf && (tone.is_finite() || time == Time::Continuous), "no such tone")?;
            system = System::gain(response(&system, time, tone).ok_or(Rejection("the tone meets a pole"))?);
            (covariance, time) = (Enclosure::block_diagonal(&[&covariance, &covariance]), Time::Discrete);
        }
        Ok(Driven { time, system, covariance })
    }
}

/// The sum of some plants under their noises.
pub struct Stack {
    driven: Driven,
    power: Enclosure,
    /// The outputs that are measured, and those that are estimated.
    outputs: (Vec<usize>, Vec<usize>),
    /// Those of the first that the estimate may use at once.
    direct: Vec<usize>,
    measure: Measure,
}

impl Stack {
    pub fn new(spec: &Spec, view: &View, members: &[(Vec<f64>, Source)]) -> Result<Self, Rejection> {
        let (mut systems, mut covariances, mut power, mut time) = (vec![], vec![], Enclosure::zeros(1, 1), None);
        for (place, source) in members {
            let plant = view.plant(spec, place)?;
            let (system, covariance, own) = match (source, spec.measure, *time.insert(plant.time)) {
                (&Source::White(share), Measure::Variance, _) if share >= 0.0 => (
                    plant.system,
                    plant.covariance.scaled(share),
                    Enclosure::number(share).scaled(view.step.unwrap_or(1.0)),
                ),
                (Source::Coloured { filter, above }, Measure::Hinf, Time::Discrete) => {
                    require(filter.outputs() == plant.noises() && is_symmetric(above, filter.order()), UNFIT)?;
                    let filter = System::exact(filter, Time::Discrete, plant.system.a.precision());
                    let (white, above) = (Enclosure::identity(filter.inputs()), Enclosure::exact(above));
                    let own = blocks(&filter, &white, Time::Discrete, &above);
                    require(is_definite(&above) && is_definite(&-&own.state), "a noise's power is not bounded")?;
                    let noise = filter.then(&System::gain(plant.covariance.clone()));
                    (plant.system.fed_by(&noise), white, (plant.covariance * own.output).trace())
                }
                _ => return Err(Rejection("a noise does not suit the measure")),
            };
            systems.push(system);
            covariances.push(covariance);
            power = power + own;
        }
        let time = time.ok_or(Rejection("the stack is empty"))?;
        let one = Enclosure::identity(systems[0].outputs());
        let system = System::beside(&systems).then(&System::gain(Enclosure::grid(&[&vec![&one; systems.len()]])));
        let sizes = &spec.plants.base;
        let sensors = sizes.measurements() + sizes.known_inputs();
        // A tone has the real parts of the outputs, and then the imaginary ones.
        let place = |i: &usize| i % (sensors + sizes.estimates());
        let outputs: (Vec<_>, Vec<_>) = (0..system.outputs()).partition(|i| place(i) < sensors);
        // A predictor may use the current known input. At finite frequencies it is like any other filter.
        let uses_all = spec.class.direct_term || view.step.is_some() || view.tone.is_some_and(f64::is_finite);
        let direct = outputs.0.iter().copied().filter(|i| uses_all || place(i) >= sizes.measurements()).collect();
        let covariance = Enclosure::block_diagonal(&covariances.iter().collect::<Vec<_>>());
        Ok(Self { driven: Driven { time, system, covariance }, power, outputs, direct, measure: spec.measure })
    }

    /// The same stack in another state.
    pub fn sheared(self, following: Following) -> Result<Self, Rejection> {
        Ok(Self { driven: self.driven.changed(&[Change::Shear(following)])?, ..self })
    }

    pub fn driven(&self) -> &Driven {
        &self.driven
    }

    /// The Schur complement of M_yy in M_(x,y), and the least variance if that is positive definite.
    pub fn slack(&self, p: &Matrix) -> Result<(Enclosure, Enclosure), Rejection> {
        let (Driven { time, system, covariance }, (y, z)) = (&self.driven, &self.outputs);
        require(is_symmetric(p, system.order()), UNFIT)?;
        let m = blocks(system, covariance, *time, &Enclosure::exact(p));
        // A sensor whose whole row of M is zero plays no part.
        let is_live = |&i: &usize| !(m.cross.rows(i..i + 1).is_zero() && m.output.rows(i..i + 1).is_zero());
        let (x, y): (Vec<_>, Vec<_>) = ((0..system.order()).collect(), y.iter().copied().filter(is_live).collect());
        let now: Vec<usize> = y.iter().copied().filter(|i| self.direct.contains(i)).collect();
        let of_z = m.output.selected(z, z);
        let error = match time {
            Time::Discrete => complement(&of_z, m.output.selected(&now, z), &m.output.selected(&now, &now))?,
            Time::Continuous if of_z.is_zero() => (m.seen * system.c.transposed()).selected(z, z),
            Time::Continuous => return Err(Rejection("white noise reaches z directly")),
        };
        Ok((complement(&m.state, m.cross.selected(&y, &x), &m.output.selected(&y, &y))?, error.trace()))
    }

    /// The floor that `p` proves.
    pub fn floor(&self, p: &Matrix) -> Result<Floor, Rejection> {
        let (slack, variance) = self.slack(p)?;
        require(is_definite(&slack), "P is not shown to lie below the covariance")?;
        let ratio = (variance.centre()[0] - 2.0 * variance.radius()[0]) / self.power.magnitude()[0] * SHORT;
        let (level, factor) = if self.measure == Measure::Hinf { (ratio.sqrt(), ratio.sqrt()) } else { (ratio, 1.0) };
        let is_above = is_definite(&(variance - self.power.scaled(level).scaled(factor)));
        require(level > 0.0 && is_above, "the variance is not shown to be positive")?;
        Ok(Floor(level))
    }
}

/// `own` − crossᵀ of_y⁻¹ cross, written for any gain. The right one leaves the inverse nothing to spoil.
fn complement(own: &Enclosure, cross: Enclosure, of_y: &Enclosure) -> Result<Enclosure, Rejection> {
    let inverse = is_definite(of_y).then(|| of_y.inverse()).flatten().ok_or(Rejection("the sensors are singular"))?;
    let gain = Enclosure::exact(&(inverse.centre() * cross.centre()));
    let miss = &cross - of_y * &gain;
    Ok(own - gain.transposed() * cross - miss.transposed() * (gain + inverse * &miss))
}

/// The level that is tested falls short of the quotient by more than rounding.
const SHORT: f64 = 1.0 - 1e-13;
const UNFIT: &str = "a matrix has the wrong size, or is not symmetric";

fn is_symmetric(matrix: &Matrix, size: usize) -> bool {
    matrix.shape() == (size, size) && *matrix == matrix.transpose()
}

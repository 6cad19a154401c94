//! More states for a filter, at the poles where a new term lowers the soft maximum fastest.

use super::descent::Descent;
use super::grid::Mark;
use crate::analysis::system::Response;
use crate::linalg::{Complex, ComplexMatrix, Matrix, block_diagonal, eye, hcat};
use crate::model::{StateSpace, Time};

/// New poles are tried at about so many of the nodes, with these ratios of decay to frequency, and as real poles.
const PLACES: usize = 80;
const DAMPINGS: [f64; 4] = [1.0, 0.3, 0.08, 0.02];
/// A new pole decays at least this much faster than it must.
const CLEARANCE: f64 = 1.1;
/// The sharpness at which the gradient is taken. A sharper maximum sees only a few of the peaks that matter.
pub const SHARPNESS: f64 = 64.0;

/// At one frequency the soft maximum changes by −2 Re tr(pull dF), with a curvature for each measurement.
struct Tug {
    at: Complex,
    pull: ComplexMatrix,
    curvature: Vec<f64>,
}

struct Candidate {
    mark: Mark,
    promise: f64,
    /// The estimates that the new mode should drive.
    direction: Vec<Complex>,
}

/// `filter` with up to `count` more states, which nothing drives yet. It should be at a minimum for [`SHARPNESS`].
pub fn grown(descent: &mut Descent, filter: &StateSpace, count: usize) -> Option<StateSpace> {
    let (tugs, time) = (tugs(descent, filter)?, descent.samples.time);
    let (nodes, (radius, least_decay)) = (&descent.samples.nodes, descent.region.moderate());
    let limits = descent.region.limits();
    let least_decay = least_decay.max(CLEARANCE * limits.decay);
    let places =
        nodes.iter().step_by(nodes.len() / PLACES + 1).filter(|node| node.weight > 0.0).map(|node| node.frequency);
    let marks = places.flat_map(|frequency| {
        let pairs = DAMPINGS.map(|damping| Mark { decay: (damping * frequency).max(least_decay), frequency });
        pairs.into_iter().chain([Mark { decay: frequency.max(least_decay), frequency: 0.0 }])
    });
    let mut candidates: Vec<Candidate> = marks
        .filter(|mark| mark.speed() <= radius && limits.contain(&[mark.pole(time)]))
        .filter_map(|mark| Candidate::new(mark, time, &tugs))
        .collect();
    candidates.sort_by(|one, other| other.promise.total_cmp(&one.promise));

    let (mut grown, mut taken) = (filter.clone(), Vec::<Mark>::new());
    for candidate in candidates {
        let (mark, (a, c)) = (candidate.mark, candidate.mode(time));
        let is_near = |other: &Mark| {
            (mark.decay - other.decay).hypot(mark.frequency - other.frequency) < 1.5 * mark.decay.min(other.decay)
        };
        if grown.order() + a.nrows() <= filter.order() + count && !taken.iter().any(is_near) {
            (grown.a, grown.c) = (block_diagonal(&[&grown.a, &a]), hcat(&[&grown.c, &c]));
            taken.push(mark);
        }
    }
    grown.b.resize_vertically_mut(grown.a.nrows(), 0.0);
    (!taken.is_empty()).then_some(grown)
}

fn tugs(descent: &mut Descent, filter: &StateSpace) -> Option<Vec<Tug>> {
    let errors = descent.errors(filter)?;
    let (soft, response, time) = (errors.soft(SHARPNESS), Response::new(filter), descent.samples.time);
    let finite = descent.samples.nodes.iter().enumerate().filter(|(_, node)| node.frequency.is_finite());
    let tugs = finite.map(|(index, node)| {
        let (at, ny) = (time.boundary_point(node.frequency), filter.inputs());
        let mut tug = Tug { at, pull: ComplexMatrix::zeros(ny, filter.outputs()), curvature: vec![0.0; ny] };
        for mut active in errors.active(&soft, index, node, &response.at(at)) {
            active.pull.column_iter_mut().zip(&active.slopes).for_each(|(mut column, &slope)| column.scale_mut(slope));
            tug.pull +=
                active.eigen.map_or_else(|| active.pull.clone(), |(vectors, _)| &active.pull * vectors.adjoint());
            let (slope, spectrum) = (active.slopes.iter().sum::<f64>(), &node.samples[active.plant].spectrum);
            tug.curvature.iter_mut().enumerate().for_each(|(j, sum)| *sum += slope * spectrum[(j, j)].re);
        }
        tug
    });
    Some(tugs.collect())
}

impl Candidate {
    /// The gain from the term r / (s − λ) and its conjugate, on the measurement that suits it best.
    fn new(mark: Mark, time: Time, tugs: &[Tug]) -> Option<Self> {
        let (pole, (ny, nz)) = (mark.pole(time), tugs.first()?.pull.shape());
        let (mut gradient, mut curvature) = (ComplexMatrix::zeros(ny, nz), vec![f64::MIN_POSITIVE; ny]);
        for tug in tugs {
            let (own, mirrored) = ((tug.at - pole).inv(), (tug.at - pole.conj()).inv());
            gradient.zip_apply(&tug.pull, |sum, pull| *sum += pull * own + (pull * mirrored).conj());
            let size = if mark.frequency == 0.0 { 4.0 * own.norm_sqr() } else { own.norm_sqr() + mirrored.norm_sqr() };
            curvature.iter_mut().zip(&tug.curvature).for_each(|(sum, more)| *sum += size * more);
        }
        let promises = (0..ny).map(|j| (j, gradient.row(j).norm_squared() / curvature[j]));
        let (best, promise) =
            promises.filter(|(_, promise)| promise.is_normal()).max_by(|one, other| one.1.total_cmp(&other.1))?;
        Some(Self { mark, promise, direction: gradient.row(best).normalize().iter().map(Complex::conj).collect() })
    }

    /// Its A and C.
    fn mode(&self, time: Time) -> (Matrix, Matrix) {
        let (pole, size) = (self.mark.pole(time), self.mark.decay.sqrt());
        let a = match self.mark.frequency == 0.0 {
            true => eye(1) * pole.re,
            false => Matrix::from_row_slice(2, 2, &[pole.re, pole.im, -pole.im, pole.re]),
        };
        let c = Matrix::from_fn(self.direction.len(), a.nrows(), |i, j| {
            size * [self.direction[i].re, self.direction[i].im][j]
        });
        (a, c)
    }
}

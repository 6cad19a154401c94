//! Whether a symmetric matrix is positive definite at every point of a domain.

use super::enclosure::{Enclosure, perron, upwards};
use crate::linalg::{Matrix, cholesky, diagonal, power_of_two, symmetric_part};

/// How often an interval may be halved.
const DEPTH: usize = 24;

/// A polytope in some of the variables, within the cube. A domain is a product of such factors.
#[derive(Clone, Debug)]
pub struct Factor {
    pub variables: Vec<usize>,
    pub vertices: Vec<Vec<f64>>,
}

impl Factor {
    pub fn interval(variable: usize, low: f64, high: f64) -> Self {
        Self { variables: vec![variable], vertices: vec![vec![low], vec![high]] }
    }
}

/// The true matrix must be symmetric. `false` means only that no proof was found within `effort` control points.
pub fn is_positive(matrix: &Enclosure, domain: &[Factor], effort: usize) -> bool {
    // The control points must be symmetric too, which those of the polynomial alone need not be.
    Search { effort }.holds(&matrix.plus_transposed(), &domain.iter().collect::<Vec<_>>())
}

struct Search {
    effort: usize,
}

impl Search {
    /// Tries the whole cube at once, and then eliminates the factor that matters most.
    fn holds(&mut self, matrix: &Enclosure, domain: &[&Factor]) -> bool {
        if is_definite(&matrix.flattened()) {
            return true;
        }
        let influence = |factor: &Factor| -> f64 {
            let terms = matrix.coefficients().filter(|(term, _)| factor.variables.iter().any(|&i| term.power(i) > 0));
            terms.map(|(_, coefficient)| coefficient.norm()).sum()
        };
        let influences = domain.iter().map(|factor| influence(factor)).enumerate();
        let Some((chosen, _)) = influences.filter(|(_, size)| *size > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return false;
        };
        let mut rest = domain.to_vec();
        let factor = rest.remove(chosen);
        let degree = matrix.degree_in(&factor.variables);
        factor.vertices.iter().all(|vertex| self.holds_at(matrix, factor, vertex, &rest))
            && self.holds_between(matrix, factor, degree, &rest, DEPTH)
    }

    fn holds_at(&mut self, matrix: &Enclosure, factor: &Factor, vertex: &[f64], rest: &[&Factor]) -> bool {
        let degrees = (1..=matrix.degree_in(&factor.variables)).rev();
        self.spends()
            && self.holds(
                &degrees.fold(matrix.clone(), |form, degree| form.polar(&factor.variables, vertex, degree)),
                rest,
            )
    }

    /// Given that it holds at the vertices: the other control points, or else the two halves of an interval.
    fn holds_between(
        &mut self,
        matrix: &Enclosure,
        factor: &Factor,
        degree: usize,
        rest: &[&Factor],
        depth: usize,
    ) -> bool {
        if self.mixed_controls_hold(matrix, factor, degree, &mut Vec::new(), rest) {
            return true;
        }
        let ([variable], [low, high], 1..) = (&factor.variables[..], &factor.vertices[..], depth) else { return false };
        let middle = low[0].midpoint(high[0]);
        self.holds_at(matrix, factor, &[middle], rest)
            && [Factor::interval(*variable, low[0], middle), Factor::interval(*variable, middle, high[0])]
                .iter()
                .all(|half| self.holds_between(matrix, half, degree, rest, depth - 1))
    }

    /// A control point is the polar form at `degree` vertices, in any order. On the polytope the polynomial is a
    /// weighted mean of them all. Those at one vertex alone are its values there, and are left out.
    fn mixed_controls_hold(
        &mut self,
        form: &Enclosure,
        factor: &Factor,
        degree: usize,
        chosen: &mut Vec<usize>,
        rest: &[&Factor],
    ) -> bool {
        if degree == 0 {
            return chosen.first() == chosen.last() || (self.spends() && self.holds(form, rest));
        }
        (chosen.last().copied().unwrap_or(0)..factor.vertices.len()).all(|vertex| {
            chosen.push(vertex);
            let polar = form.polar(&factor.variables, &factor.vertices[vertex], degree);
            let holds = self.mixed_controls_hold(&polar, factor, degree - 1, chosen, rest);
            chosen.pop();
            holds
        })
    }

    fn spends(&mut self) -> bool {
        let has_some = self.effort > 0;
        self.effort -= usize::from(has_some);
        has_some
    }
}

/// Whether every symmetric matrix in a constant enclosure is positive definite.
///
/// It is if, for some L, what remains after subtracting L Lᵀ has a positive diagonal that dominates each row under some
/// positive weights (Gershgorin). L and the weights are guesses.
pub fn is_definite(matrix: &Enclosure) -> bool {
    let (n, centre) = (matrix.nrows(), matrix.centre());
    if !matrix.is_finite() || matrix.degree() > 0 || (0..n).any(|i| centre[(i, i)] <= matrix.radius()[(i, i)]) {
        return false;
    }
    if n <= 1 {
        // A low part is within half a unit in the last place.
        return (0..n).all(|i| centre[i] * (1.0 - f64::EPSILON) > matrix.radius()[i]);
    }
    let units = Matrix::from_fn(n, 1, |i, _| power_of_two(centre[(i, i)].sqrt()).recip());
    let by_rows = Enclosure::exact(&Matrix::from_fn(n, n, |i, _| units[i]));
    let scaled = matrix.times(&by_rows).times(&by_rows.transposed());
    // Forming L Lᵀ errs by about n ε in each entry, and it leaves out what rounding made unsymmetric.
    let symmetric = symmetric_part(&scaled.centre());
    let doubt =
        (scaled.radius() + (scaled.centre() - &symmetric).abs()).add_scalar(4.0 * (n + 4) as f64 * f64::EPSILON);
    let weights = perron(&(&doubt / doubt.amax()));
    let reserve = (&doubt * &weights).component_div(&weights) * 1.01;
    let Some(factor) = cholesky(&(symmetric - diagonal(reserve.as_slice()))) else {
        return false;
    };
    let factor = Enclosure::exact(&factor);
    let remainder = scaled - &factor * factor.transposed();
    let least = remainder.centre().map_with_location(|i, j, entry| if i == j { entry } else { 0.0 });
    let spread = (&remainder - Enclosure::exact(&least)).magnitude();
    let against = upwards(upwards(spread * &weights).component_div(&weights));
    (0..n).all(|i| least[(i, i)] > against[i])
}

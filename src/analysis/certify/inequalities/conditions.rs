//! The checker's dissipation inequality at chosen places, as an LMI in the terms of P and as plain numbers.
//!
//! In the units of [`Scale`], with G = [A; C], N = [B; D] and J = [I; 0] for a gain, and their first rows alone otherwise:
//!
//! ```text
//! Her(G P Jᵀ) + h G P Gᵀ + N Nᵀ − J (drift of P) Jᵀ ≺ diag(0, γ² I)        trace (C P Cᵀ + D Dᵀ / h) < γ
//! ```

use super::domain::{Domain, Shape, Stop};
use super::scale::Scale;
use crate::check::enclosure::Monomial;
use crate::linalg::{Matrix, block_diagonal, eye, product, vcat, zeros};
use crate::lmi::{Affine, Lmi, her, symmetric};
use crate::model::{Measure, StateSpace, Time};

/// The error system at a point of the cube.
pub type SystemAt<'a> = dyn Fn(&[f64]) -> Option<StateSpace> + 'a;

/// One inequality. With one node it is that node's own. With two or three it is their control point: the mean over
/// the ways to give each factor of a product one of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Probe {
    bounds_variance: bool,
    nodes: Vec<usize>,
}

/// The scaled system at one stop, transposed for the dual form, and the weights of P's terms there.
struct Node {
    stop: Stop,
    system: StateSpace,
    g: Matrix,
    n: Matrix,
    storage: Vec<f64>,
    drift: Vec<f64>,
}

/// `constant + Σ Her(left P(weights) rightᵀ)`.
struct Sum {
    constant: Matrix,
    terms: Vec<(Matrix, Vec<f64>, Matrix)>,
}

pub struct Conditions {
    pub scale: Scale,
    pub shape: Shape,
    pub monomials: Vec<Monomial>,
    /// `None` asks for stability alone.
    measure: Option<Measure>,
    order: usize,
    nodes: Vec<Node>,
}

impl Conditions {
    pub fn new(domain: &Domain, shape: Shape, scale: Scale, order: usize, has_level: bool) -> Self {
        let (monomials, measure) = (domain.monomials(shape.degree), has_level.then_some(scale.measure));
        Self { scale, shape, monomials, measure, order, nodes: Vec::new() }
    }

    /// The inequalities at these stops. With `mixed`, they are a polytope's vertices, and the other control points follow.
    pub fn probes(&mut self, stops: Vec<Stop>, mixed: Option<usize>, at: &SystemAt<'_>) -> Option<Vec<Probe>> {
        let (first, mut probes) = (self.nodes.len(), Vec::new());
        for stop in stops {
            let earlier = self.nodes[first..].last().filter(|earlier| earlier.stop.t == stop.t);
            let node = self.node(earlier.map(|earlier| earlier.system.clone()), stop, at)?;
            let repeats = earlier.is_some_and(|earlier| earlier.storage == node.storage);
            probes.push(Probe { bounds_variance: false, nodes: vec![self.nodes.len()] });
            if self.measure == Some(Measure::Variance) && !repeats {
                probes.push(Probe { bounds_variance: true, nodes: vec![self.nodes.len()] });
            }
            self.nodes.push(node);
        }
        if let Some(vertices) = mixed {
            let changes = (self.nodes.len() - first) / vertices;
            for change in 0..changes {
                self.add_mixed(&(0..vertices).map(|i| first + i * changes + change).collect::<Vec<_>>(), &mut probes);
            }
        }
        Some(probes)
    }

    fn node(&self, known: Option<StateSpace>, stop: Stop, at: &SystemAt<'_>) -> Option<Node> {
        let turned = |system: StateSpace| if self.shape.dual { system.transposed() } else { system };
        let system = known.or_else(|| Some(turned(self.scale.apply(&at(&stop.t)?))))?;
        let (g, n) = match self.measure {
            Some(Measure::Hinf) => (vcat(&[&system.a, &system.c]), vcat(&[&system.b, &system.d])),
            _ => (system.a.clone(), system.b.clone()),
        };
        let (mut storage, mut drift) = stop.weights(&self.monomials, self.scale.time);
        // The transposed system runs backwards, from the later P to the earlier.
        if self.shape.dual && self.scale.time == Time::Discrete {
            storage.iter_mut().zip(&drift).for_each(|(weight, step)| *weight += step);
        }
        drift
            .iter_mut()
            .for_each(|weight| *weight /= if self.shape.dual { -self.scale.speed } else { self.scale.speed });
        Some(Node { stop, system, g, n, storage, drift })
    }

    /// With P affine, A P is quadratic, and A P Aᵀ and C P Cᵀ are cubic.
    fn add_mixed(&self, vertices: &[usize], probes: &mut Vec<Probe>) {
        let c = |i: usize| &self.nodes[i].system.c;
        let level_bends = self.measure == Some(Measure::Variance) && vertices.iter().any(|&i| c(i) != c(vertices[0]));
        for (at, &i) in vertices.iter().enumerate() {
            for (next, &j) in vertices.iter().enumerate().skip(at) {
                if self.scale.time == Time::Continuous && i != j {
                    probes.push(Probe { bounds_variance: false, nodes: vec![i, j] });
                }
                for &k in vertices[next..].iter().filter(|&&k| k != i) {
                    let kinds = [(self.scale.time == Time::Discrete).then_some(false), level_bends.then_some(true)];
                    let kinds = kinds.into_iter().flatten();
                    probes.extend(kinds.map(|bounds_variance| Probe { bounds_variance, nodes: vec![i, j, k] }));
                }
            }
        }
    }

    fn sum(&self, probe: &Probe) -> Sum {
        let orders: Vec<[usize; 3]> = match probe.nodes[..] {
            [i, j] => vec![[i, j, j], [j, i, i]],
            [i, j, k] => vec![[i, j, k], [k, j, i], [j, i, k], [k, i, j], [i, k, j], [j, k, i]],
            _ => vec![[probe.nodes[0]; 3]],
        };
        let (share, h) = (1.0 / orders.len() as f64, self.scale.step());
        let some = &self.nodes[probe.nodes[0]];
        let size = if probe.bounds_variance { some.system.outputs() } else { some.g.nrows() };
        let mut sum = Sum { constant: zeros(size, size), terms: Vec::new() };
        for order in orders {
            let [left, middle, right] = order.map(|i| &self.nodes[i]);
            let mut add = |left: &Matrix, weights: &[f64], right: Matrix| {
                sum.terms.push((left.clone(), weights.to_vec(), right * share));
            };
            if probe.bounds_variance {
                add(&left.system.c, &middle.storage, &right.system.c * 0.5);
                sum.constant += &left.system.d * right.system.d.transpose() * (share / self.scale.speed);
                continue;
            }
            let j = eye(self.order).resize_vertically(size, 0.0);
            add(&j, &middle.storage, left.g.clone());
            add(&j, &middle.drift, &j * -0.5);
            if h > 0.0 {
                add(&left.g, &middle.storage, &right.g * (0.5 * h));
            }
            sum.constant += &left.n * right.n.transpose() * share;
        }
        sum
    }

    /// Where the objective enters a dissipation inequality of this size.
    fn outputs(&self, size: usize) -> Matrix {
        block_diagonal(&[&zeros(self.order, self.order), &eye(size - self.order)])
    }

    /// The LMI of these probes, and the terms of P.
    pub fn lmi(&self, probes: &[Probe]) -> (Lmi, Vec<Affine>) {
        let mut lmi = Lmi::default();
        let level = if self.measure.is_some() { lmi.minimised_scalar() } else { Affine::zeros(1, 1) };
        let p: Vec<Affine> = self.monomials.iter().map(|_| lmi.symmetric(self.order)).collect();
        for probe in probes {
            let Sum { constant, terms } = self.sum(probe);
            let (size, mut half) = (constant.nrows(), Affine::from(constant * 0.5));
            for (left, weights, right) in &terms {
                for (term, weight) in p.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
                    half = half + left * term * (right.transpose() * *weight);
                }
            }
            lmi.negative_definite(match probe.bounds_variance {
                true => symmetric![[half.trace() * 2.0 - &level]],
                false => symmetric![[her(&half) - level.times(&self.outputs(size))]],
            });
        }
        // The whole set implies these, and a few probes may not.
        if let Some(node) = probes.first().map(|probe| &self.nodes[probe.nodes[0]]) {
            let terms = p.iter().zip(&node.storage).map(|(term, &weight)| term * weight);
            lmi.positive_definite(symmetric![[
                terms.fold(Affine::zeros(self.order, self.order), |sum, term| sum + term)
            ]]);
        }
        if self.measure.is_some() {
            lmi.positive_definite(symmetric![[level]]);
        }
        (lmi, p)
    }

    /// The matrix that is positive definite if the probe holds for these terms of P, with `margin` I to spare.
    pub fn slack(&self, probe: &Probe, p: &[Matrix], objective: f64, margin: f64) -> Matrix {
        let Sum { mut constant, terms } = self.sum(probe);
        for (left, weights, right) in &terms {
            let half = product(&product(left, &combination(p, weights)), &right.transpose());
            constant += half.transpose() + half;
        }
        if probe.bounds_variance {
            return eye(1) * (objective - constant.trace());
        }
        let outputs = self.outputs(constant.nrows());
        &outputs * (objective + margin) - eye(outputs.nrows()) * margin - constant
    }
}

impl Probe {
    pub fn bounds_variance(&self) -> bool {
        self.bounds_variance
    }
}

/// The weighted sum of the terms of P, of which there is at least one.
pub fn combination(terms: &[Matrix], weights: &[f64]) -> Matrix {
    terms.iter().zip(weights).fold(&terms[0] * 0.0, |sum, (term, &weight)| sum + term * weight)
}

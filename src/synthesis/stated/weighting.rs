//! The way back from an estimate of the weighted z, which is what the routes make, to one of z.

use crate::analysis::prepared::{Form, Sample};
use crate::check::enclosure::{Enclosure, Precision};
use crate::check::plant::error_weight;
use crate::check::site::Site;
use crate::check::system::Driven;
use crate::linalg::{eye, inverse, others, zeros};
use crate::model::StateSpace;

/// A state counts as unused if no more than this share of its terms couples it to the others.
const UNUSED: f64 = 1e-10;

/// The inverse of the error's weight, which is stable.
#[derive(Clone)]
pub struct Unweighting(StateSpace);

impl Unweighting {
    pub fn new(form: &Form<'_>) -> Option<Self> {
        let site = Site::at(form.family(), &form.spec.nominal_point(), Precision::PLAIN);
        let system = error_weight(&form.spec, &site).ok()?;
        let weight = Driven { time: form.spec.filter_time(), covariance: Enclosure::identity(system.inputs()), system };
        let StateSpace { a, b, c, d } = Sample::of(&weight, &[]).state_space();
        let d = inverse(&d)?;
        Some(Self(StateSpace { a: a - &b * &d * &c, b: b * &d, c: -&d * c, d }))
    }

    pub fn order(&self) -> usize {
        self.0.order()
    }

    pub fn is_identity(&self) -> bool {
        self.order() == 0 && self.0.d == eye(self.0.inputs())
    }

    /// `filter`, and then the inverse. If the filter's last states estimate the weight's, only their difference from
    /// the inverse's states matters, and the order stays the same.
    pub fn after(&self, filter: &StateSpace) -> StateSpace {
        if self.is_identity() {
            return filter.clone();
        }
        let (whole, k) = (filter.then(&self.0), self.order());
        let Some(first) = filter.order().checked_sub(k).filter(|_| k > 0) else { return whole };
        let shear = |sign: f64| {
            let mut shear = eye(whole.order());
            shear.view_mut((first + k, first), (k, k)).copy_from(&(eye(k) * sign));
            shear
        };
        let moduli = StateSpace {
            a: whole.a.abs(),
            b: zeros(whole.order(), whole.inputs()),
            c: whole.c.abs(),
            d: whole.d.abs(),
        };
        let (sheared, terms) =
            (whole.transformed(&shear(-1.0), &shear(1.0)), moduli.transformed(&shear(1.0), &shear(1.0)));
        let dropped: Vec<usize> = (first..first + k).collect();
        let kept = others(&dropped, whole.order());
        let couplings = |system: &StateSpace| {
            crate::linalg::vcat(&[&system.a.select_rows(&kept), &system.c]).select_columns(&dropped)
        };
        if couplings(&sheared).iter().zip(&couplings(&terms)).any(|(left, terms)| left.abs() > UNUSED * terms) {
            return whole;
        }
        let a = sheared.a.select_rows(&kept).select_columns(&kept);
        StateSpace { a, b: sheared.b.select_rows(&kept), c: sheared.c.select_columns(&kept), d: sheared.d }
    }
}

//! A plant with varying parameters in the form (9) of de Souza, Fu and Trofino: ẋ = (A₀ + 𝒜 Θ) x + B w.

use crate::analysis::error::Flaw;
use crate::analysis::plant::Units;
use crate::analysis::system::{Coordinates, speed_range};
use crate::linalg::{Matrix, eye, hcat, zeros};
use crate::model::{Family, Lyapunov, Plant, Rate, StateSpace, Time};

/// One vertex of the set ℬ of parameters and rates.
#[derive(Clone, Debug)]
pub struct Motion {
    /// A₀. It differs between vertices only when Θ is empty.
    pub a0: Matrix,
    pub c: Matrix,
    pub l: Matrix,
    pub theta: Matrix,
    pub theta_rate: Matrix,
    /// Whether an earlier vertex has the same parameters, so that inequalities free of the rate repeat.
    pub repeats_point: bool,
}

#[derive(Clone, Debug)]
pub struct Lifted {
    pub units: Units,
    /// From the state in those units to the state of this form.
    pub to_new: Matrix,
    /// Those that Θ holds.
    pub parameters: Vec<usize>,
    pub script_a: Matrix,
    pub b: Matrix,
    pub d: Matrix,
    pub motions: Vec<Motion>,
    /// Selects the rows of Θ on which the Lyapunov function may depend.
    pub slow: Matrix,
}

/// Whether the states may be mixed, or must keep their meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum States {
    Mixed,
    Kept,
}

/// The parameters that Θ = θ ⊗ I holds. A Lyapunov function that depends on none is exact on A(θ) itself.
pub fn lifted_parameters(family: &Family, lyapunov: Lyapunov) -> Vec<usize> {
    let varying: Vec<usize> = (0..family.slopes.len()).filter(|&i| family.varies(i)).collect();
    let dependent = lyapunov != Lyapunov::Common && varying.iter().any(|&i| family.rates[i] != Rate::Any);
    if dependent { varying } else { Vec::new() }
}

impl Lifted {
    /// The form in units where `gain` and the plant's poles are near 1, with each parameter centred and in [−1, 1].
    pub fn new(family: &Family, lyapunov: Lyapunov, states: States, gain: f64) -> Result<Self, Flaw> {
        let (slowest, fastest) = speed_range(&family.nominal().beside_e().poles().unwrap_or_default());
        let units = Units::of(family, Time::Continuous).normalising(gain, (slowest * fastest).sqrt());
        let family = units.family(family);
        let systems: Vec<StateSpace> = family.corners.iter().map(|corner| family.at(corner).beside_e()).collect();
        let coordinates = match states {
            States::Mixed => Coordinates::balancing(&systems, Time::Continuous),
            States::Kept => Coordinates::balancing_units(&systems, Time::Continuous),
        };
        let Coordinates { to_new, to_old } = coordinates.ok_or_else(|| Flaw::numerical("scaling the plant"))?;
        let family = family.map(|p| {
            Plant::standard(&to_new * &p.a * &to_old, &to_new * &p.b, &p.c * &to_old, p.d.clone(), &p.l * &to_old)
        });

        let (lifted, centre, nominal) = (lifted_parameters(&family, lyapunov), family.centre(), family.nominal());
        let n = nominal.states();
        let reach = family.reaches();
        let stacked = |entry: &dyn Fn(usize) -> f64| {
            Matrix::from_iterator(lifted.len(), 1, lifted.iter().map(|&i| entry(i) / reach[i])).kronecker(&eye(n))
        };
        let mut motions = Vec::new();
        for (k, (point, rate)) in family.motions.iter().enumerate() {
            let repeats_point = family.motions[..k].iter().any(|(earlier, _)| earlier == point);
            if !(repeats_point && lifted.is_empty()) {
                let Plant { a, c, l, .. } = family.at(point);
                let a0 = if lifted.is_empty() { a } else { nominal.a.clone() };
                let (theta, theta_rate) = (stacked(&|i| point[i] - centre[i]), stacked(&|i| rate[i]));
                motions.push(Motion { a0, c, l, theta, theta_rate, repeats_point });
            }
        }
        let script_a = lifted.iter().fold(zeros(n, 0), |all, &i| hcat(&[&all, &(&family.slopes[i].a * reach[i])]));
        let slow_rows: Vec<usize> =
            (0..n * lifted.len()).filter(|row| family.rates[lifted[row / n]] != Rate::Any).collect();
        let slow = eye(n * lifted.len()).select_rows(&slow_rows);
        Ok(Self { units, to_new, parameters: lifted, script_a, b: nominal.b, d: nominal.d, motions, slow })
    }
}

//! Darouach, "H∞ unbiased filtering for linear descriptor systems via LMI".

mod choice;
mod descriptor;
mod evolution;
mod observer;
mod theorem;

use std::rc::Rc;

use super::DesignError;
use super::route::Route;
use super::routes::{Conditioned, LmiRoute, for_certain_plant, is_evident, require_none_hidden};
use crate::control::Control;
use crate::linalg::eye;
use crate::model::{ModelError, Order, Problem, pole_figure};
use crate::sdp::Size;
use descriptor::Descriptor;
use observer::Observer;

/// Whether the plant is impulse observable and, if so, whether it is detectable.
pub fn observability(problem: &Problem) -> (bool, Option<bool>) {
    let full = full_order(&Rc::new(Descriptor::new(problem, true)));
    (full.is_some(), full.map(|observer| observer.hidden_modes().is_none()))
}

fn full_order(plant: &Rc<Descriptor>) -> Option<Observer> {
    Observer::new(plant.clone(), eye(plant.rank))
}

pub fn require_assumptions(problem: &Problem) -> Result<(), DesignError> {
    checked_observer(problem).map(drop)
}

/// The full-order observer of a plant that meets Assumption 1 and is detectable.
fn checked_observer(problem: &Problem) -> Result<Observer, DesignError> {
    let plant = Rc::new(Descriptor::new(problem, problem.options().use_constraints.unwrap_or(true)));
    let Some(observer) = full_order(&plant) else {
        let mode = plant.impulsive_mode();
        return Err(DesignError::Assumption(if observability(problem).0 {
            format!(
                "with Φ = 0, [E; C] lacks full column rank: nothing determines {mode}; remove use_constraints = false"
            )
        } else {
            format!(
                "the plant is not impulse observable: neither the measurements nor the algebraic equations determine \
                 {mode} without being differentiated; measure it, or reduce the model's index"
            )
        }));
    };
    if let Some(hidden) = observer.hidden_modes() {
        let is_masked = plant.rank < plant.a.ncols();
        let masked = if is_masked { ", or is masked by a free variable or an unknown input" } else { "" };
        require_none_hidden(&hidden, plant.time, &format!("{masked}; add a measurement that sees it"))?;
    }
    Ok(observer)
}

pub fn lmi_size(problem: &Problem) -> Size {
    let plant = Descriptor::new(problem, true);
    theorem::size(plant.rank, &plant)
}

pub fn routes(problem: &Problem, control: &Control) -> Result<Vec<Box<dyn Route>>, DesignError> {
    let full = checked_observer(problem)?;
    let order = order(problem, &full.plant)?;
    let observer = match &problem.options().r {
        Some(r) => given(&full, r)?,
        None if order >= full.plant.rank => full,
        None => choice::best_observer(&full, order, problem.options().refine == Some(true), control)?,
    };
    let observer = Rc::new(observer);
    let (max_pole, size) = (problem.options().max_pole, theorem::size(observer.order(), &observer.plant));
    let assemble = Rc::new({
        let observer = observer.clone();
        move |gains: &_| Some(observer.candidate(gains, order, max_pole))
    });
    let lmi = LmiRoute::new(problem, None, {
        let (observer, assemble) = (observer.clone(), assemble.clone());
        move || {
            let plant =
                Conditioned::new(&observer.estimation).ok_or_else(|| DesignError::numerical("scaling the plant"))?;
            Ok(theorem::theorem(plant, max_pole, assemble))
        }
    });
    for_certain_plant(problem, &observer.estimation, assemble, &size, lmi)
}

/// Whether the filter is free to follow every dynamic state, so that its optimum is that of all linear filters.
pub fn is_unrestricted(problem: &Problem) -> bool {
    let options = problem.options();
    options.r.is_none()
        && options.use_constraints != Some(false)
        && options.order.is_none_or(|order| order == Order::Full)
}

fn order(problem: &Problem, plant: &Descriptor) -> Result<usize, ModelError> {
    let (options, full, minimal) = (problem.options(), plant.a.ncols(), plant.minimal_order());
    let asked = options.order.map(|order| match order {
        Order::Exactly(order) => order,
        Order::Minimal => minimal,
        Order::Reduced => plant.reduced_order(),
        Order::Full => full,
    });
    let of_r = options.r.as_ref().map(|r| r.nrows());
    if let Some((asked, rows)) = asked.zip(of_r).filter(|(asked, rows)| asked != rows) {
        return Err(ModelError::new(
            "design.R",
            format!("expected {asked} rows, the order, found {rows}; leave one of the two out"),
        ));
    }
    let order = asked.or(of_r).unwrap_or(full);
    if (minimal..=full).contains(&order) {
        return Ok(order);
    }
    let key = if asked.is_some() { "design.order" } else { "design.R" };
    Err(ModelError::new(
        key,
        format!("expected an order from {minimal} (minimal) to {full} (full) for this plant, found {order}"),
    ))
}

fn given(full: &Observer, r: &crate::linalg::Matrix) -> Result<Observer, DesignError> {
    let followed = full.plant.followed_by(r).ok_or_else(|| DesignError::numerical("the pseudo-inverse of Γ"))?;
    let message =
        "[R; Φ A; C] must have full column rank; choose rows that the measurements do not determine, or leave R out";
    let observer = Observer::new(full.plant.clone(), followed).ok_or_else(|| ModelError::new("design.R", message))?;
    let (time, Some(hidden)) = (full.plant.time, observer.hidden_modes()) else { return Ok(observer) };
    let pole = hidden.modes.least_stable_pole(time).map_or_else(String::new, pole_figure);
    let advice = "leave R out, and one is chosen";
    Err(match is_evident(&hidden, time) {
        true => DesignError::Infeasible(format!(
            "with this R every unbiased filter has an unstable pole at {pole}; {advice}"
        )),
        false => DesignError::Undecided(format!(
            "with this R it is a close call whether the pole at {pole} is stable; {advice}"
        )),
    })
}

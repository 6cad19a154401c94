//! Finds a point of the uncertainty set at which a formula has no value, by plain intervals and bisection.
//!
//! This serves the message, not the proof: roundings are ignored, the span of a matrix exponential is an estimate,
//! and a set on which the work runs out is let through.
//! The checker encloses every formula again, and proves nothing where one has no value.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::{Formulas, Function, ModelError, Region, Spec, Step, Target, figure};
use crate::linalg::{Matrix, column_sum_norm, eye, inverse, product};

/// A piece is a point once each side is this share of its parameter's range.
const NARROW: f64 = 1e-12;
/// The entries of steps that the search may compute. A step counts as [`STEP_COST`] more than it has.
const WORK: usize = 10_000_000;
const STEP_COST: usize = 30;

/// The lowest and the highest value of each entry.
struct Span {
    low: Matrix,
    high: Matrix,
}

/// The convex hull of its points or, in a box, the box between its two.
type Piece = Vec<Vec<f64>>;

impl Spec {
    pub(super) fn check_formulas(&self) -> Result<(), ModelError> {
        if self.formulas.outputs.is_empty() {
            return Ok(());
        }
        self.search(&self.formulas).map_err(|(step, point)| self.no_value(step, &point))
    }

    /// A point at which a variance is negative, and so has no root.
    pub(super) fn negative_variance(&self) -> Option<Vec<f64>> {
        let (mut steps, mut roots) = (self.formulas.steps.clone(), Vec::new());
        for (&(target, step), (_, blank)) in self.formulas.outputs.iter().zip(self.formulas.blanks()) {
            if let (Target::Q | Target::R, rows) = (target, blank.nrows()) {
                let picks = (0..rows).map(|i| Some((step, i * (rows + 1)))).collect();
                steps.extend([Step::Gather { rows, columns: 1, picks }, Step::Apply(Function::Sqrt, steps.len())]);
                roots.push((target, steps.len() - 1));
            }
        }
        self.search(&Formulas::needed(&steps, roots)).err().map(|(_, point)| point)
    }

    /// Fails with a step and a point at which it has no value.
    fn search(&self, formulas: &Formulas) -> Result<(), (usize, Vec<f64>)> {
        let corners = &self.plants.corners;
        let (whole, is_box) = (bounds(corners), matches!(self.plants.region, Region::Box(_)));
        let (lowest, highest) = whole.iter().copied().unzip();
        let mut pieces: Vec<Piece> = vec![if is_box { vec![lowest, highest] } else { corners.to_vec() }];
        let mut work = 0;
        while let Some(piece) = pieces.pop().filter(|_| work < WORK) {
            let ranges = bounds(&piece);
            let middle: Vec<_> =
                (0..ranges.len()).map(|i| piece.iter().map(|point| point[i] / piece.len() as f64).sum()).collect();
            let values = formulas.values(&middle).map_err(|step| (step, middle.clone()))?;
            work += values.iter().map(|value| value.len() + STEP_COST).sum::<usize>() + piece.len();
            let Err(step) = spans(formulas, &values, &ranges) else { continue };
            let share = |&i: &usize| (ranges[i].1 - ranges[i].0) / (whole[i].1 - whole[i].0);
            let open = formulas.parameters_of(step).into_iter().filter(|i| share(i) > NARROW);
            let halves = open.max_by(|i, j| share(i).total_cmp(&share(j))).and_then(|i| halves(&piece, i, is_box));
            match halves {
                Some(halves) => pieces.extend(halves),
                // A root has a value at 0, where an interval may still reach below it.
                None if matches!(formulas.steps[step], Step::Apply(Function::Sqrt, _)) => {}
                None => return Err((step, middle)),
            }
        }
        Ok(())
    }

    fn no_value(&self, step: usize, point: &[f64]) -> ModelError {
        let Formulas { steps, outputs } = &self.formulas;
        let fault = match steps[step] {
            Step::Apply(Function::Reciprocal, _) => "divides by zero",
            Step::Apply(Function::Sqrt, _) => "takes the root of a negative number",
            Step::Apply(Function::Log, _) => "takes a logarithm or a fractional power of a number that is not positive",
            Step::Inverse(_) => "inverts a singular matrix",
            _ => "overflows",
        };
        let reaches = self.plants.reaches();
        let value = |i: usize| figure(if point[i].abs() <= 4.0 * NARROW * reaches[i] { 0.0 } else { point[i] });
        let values =
            self.formulas.parameters_of(step).into_iter().map(|i| format!("{} = {}", self.plants.names[i], value(i)));
        let values = values.collect::<Vec<_>>().join(", ");
        // The steps come in the order of the outputs that first need them.
        let key = outputs.iter().find(|&&(_, last)| last >= step).map(|(target, _)| target.key()).unwrap_or_default();
        match values.is_empty() {
            true => ModelError::new(key, format!("the expression {fault}; look at its constants")),
            false => {
                ModelError::new(key, format!("the expression {fault} at {values}; narrow the range to leave that out"))
            }
        }
    }
}

impl Formulas {
    fn parameters_of(&self, step: usize) -> Vec<usize> {
        let outputs = self.outputs.iter().take(1).map(|&(target, _)| (target, step)).collect();
        let mut parameters: Vec<_> = Self::needed(&self.steps, outputs).parameters().collect();
        parameters.sort_unstable();
        parameters
    }
}

fn bounds(points: &[Vec<f64>]) -> Vec<(f64, f64)> {
    let extend = |i: usize| move |(low, high): (f64, f64), point: &Vec<f64>| (low.min(point[i]), high.max(point[i]));
    (0..points[0].len()).map(|i| points.iter().fold((f64::INFINITY, f64::NEG_INFINITY), extend(i))).collect()
}

/// The two extremes in coordinate `i` move to their middle, one in each half. `None` if no double lies between.
fn halves(piece: &Piece, i: usize, is_box: bool) -> Option<[Piece; 2]> {
    let by_coordinate = |&one: &usize, &other: &usize| piece[one][i].total_cmp(&piece[other][i]);
    let (low, high) = ((0..piece.len()).min_by(by_coordinate)?, (0..piece.len()).max_by(by_coordinate)?);
    let middle: Vec<_> = piece[low].iter().zip(&piece[high]).map(|(&low, &high)| low.midpoint(high)).collect();
    let half = |end: usize| {
        let mut half = piece.clone();
        if is_box {
            half[end][i] = middle[i]
        } else {
            half[end].clone_from(&middle)
        }
        half
    };
    (piece[low][i] < middle[i] && middle[i] < piece[high][i]).then(|| [half(low), half(high)])
}

/// Fails with the first step that may have no value in `ranges`. `values` are those at a point within them.
fn spans(formulas: &Formulas, values: &[Matrix], ranges: &[(f64, f64)]) -> Result<(), usize> {
    let (mut lows, mut highs): (Vec<Matrix>, Vec<Matrix>) = (Vec::new(), Vec::new());
    let (lowest, highest): (Vec<_>, Vec<_>) = ranges.iter().copied().unzip();
    for (number, (step, value)) in formulas.steps.iter().zip(values).enumerate() {
        let at = |operand: usize, place: usize| (lows[operand][place], highs[operand][place]);
        let ball =
            |operand: usize| ((&lows[operand] + &highs[operand]) / 2.0, (&highs[operand] - &lows[operand]) / 2.0);
        let span = match *step {
            Step::Entrywise(x, y) if x == y => Span::from_fn(value, |place| Some(square(at(x, place)))),
            Step::Entrywise(x, y) => Span::from_fn(value, |place| Some(times(at(x, place), at(y, place)))),
            Step::Apply(function, x) => Span::from_fn(value, |place| image(function, at(x, place))),
            Step::Product(x, y) => {
                let ((left, left_radius), (right, right_radius)) = (ball(x), ball(y));
                let radius =
                    product(&left.abs(), &right_radius) + product(&left_radius, &(right.abs() + &right_radius));
                Some(Span::around(&product(&left, &right), &radius))
            }
            Step::Inverse(x) => inverse_span(ball(x)),
            Step::Exponential(x) => {
                // The true bound holds exp ‖A‖, which for a fast oscillation would rule out sound ranges.
                let distance = column_sum_norm(&(&highs[x] - &lows[x]));
                let radius = distance.exp_m1() * column_sum_norm(value).max(1.0);
                Some(Span::around(value, &value.map(|_| radius)))
            }
            Step::Constant(_) | Step::Parameter(_) | Step::Sum(..) | Step::Gather { .. } => {
                step.value(&lows, &lowest).zip(step.value(&highs, &highest)).map(|(low, high)| Span { low, high })
            }
        };
        let is_finite = |span: &Span| span.low.iter().chain(&span.high).all(|end| end.is_finite());
        let Span { low, high } = span.filter(is_finite).ok_or(number)?;
        lows.push(low);
        highs.push(high);
    }
    Ok(())
}

impl Span {
    fn from_fn(like: &Matrix, entry: impl Fn(usize) -> Option<(f64, f64)>) -> Option<Self> {
        let (mut low, mut high) = (like.clone(), like.clone());
        for place in 0..like.len() {
            (low[place], high[place]) = entry(place)?;
        }
        Some(Self { low, high })
    }

    fn around(centre: &Matrix, radius: &Matrix) -> Self {
        Self { low: centre - radius, high: centre + radius }
    }
}

/// With G = |A⁻¹| radius, the inverses lie within ((I − G)⁻¹ − I) |A⁻¹| of A⁻¹ if G has a spectral radius below 1.
fn inverse_span((centre, radius): (Matrix, Matrix)) -> Option<Span> {
    let reciprocal = inverse(&centre)?;
    let (gain, identity) = (product(&reciprocal.abs(), &radius), eye(centre.nrows()));
    // Just then (I − G)⁻¹ is the sum of the powers of G, whose rows add up to 1 or more.
    let series = inverse(&(&identity - gain)).filter(|series| series.column_sum().iter().all(|&sum| sum > 0.5))?;
    Some(Span::around(&reciprocal, &product(&(series - identity).abs(), &reciprocal.abs())))
}

fn times((a, b): (f64, f64), (c, d): (f64, f64)) -> (f64, f64) {
    ((a * c).min(a * d).min(b * c).min(b * d), (a * c).max(a * d).max(b * c).max(b * d))
}

fn square((low, high): (f64, f64)) -> (f64, f64) {
    (low.max(-high).max(0.0).powi(2), (-low).max(high).powi(2))
}

/// An end that is no finite number fails later.
fn image(function: Function, (low, high): (f64, f64)) -> Option<(f64, f64)> {
    let (first, last) = (function.at(low), function.at(high));
    let wave = |crest: f64| {
        let holds = |phase: f64| ((high - phase) / TAU).floor() >= ((low - phase) / TAU).ceil();
        (if holds(crest + PI) { -1.0 } else { first.min(last) }, if holds(crest) { 1.0 } else { first.max(last) })
    };
    match function {
        Function::Reciprocal => (low > 0.0 || high < 0.0).then_some((last, first)),
        Function::Sqrt | Function::Exp | Function::Log | Function::Atan => Some((first, last)),
        Function::Sin => Some(wave(FRAC_PI_2)),
        Function::Cos => Some(wave(0.0)),
    }
}

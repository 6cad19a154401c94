//! A matrix of which some entries may depend on the parameters.

use super::tape::{Recorded, Tape};
use crate::files::limits::Budget;
use crate::files::shape::Given;
use crate::linalg::{Matrix, is_zero, zeros};
use crate::model::Step;

/// More than the entries of any matrix, so that one double can name a step and an entry of it.
const STRIDE: usize = 1 << 24;

/// Entries that no parameter touches stay plain numbers, so that a zero of the user's is exactly zero.
/// Both fields are matrices of one shape: whatever moves the entries of a plain matrix moves those of a term.
#[derive(Clone, Debug, Default)]
pub struct Term {
    /// The plain entries, and 1 for each of the others.
    pub plain: Matrix,
    /// 0 for a plain entry, and for any other its place on the tape. `None` if all are plain.
    links: Option<Matrix>,
}

/// A term as it was given.
#[derive(Clone, Debug)]
pub struct Stated {
    pub term: Term,
    /// Whether it is a vector that does not say if it is a row or a column.
    pub flat: bool,
}

/// One entry of a term.
#[derive(Clone, Copy, PartialEq)]
pub enum Entry {
    Plain(f64),
    /// An entry of a step, counted down the columns.
    Linked {
        step: usize,
        at: usize,
    },
}

impl From<Matrix> for Term {
    fn from(plain: Matrix) -> Self {
        Self { plain, links: None }
    }
}

impl From<Given> for Stated {
    fn from(Given { matrix, flat }: Given) -> Self {
        Self { term: matrix.into(), flat }
    }
}

impl Term {
    /// `entry` is asked for each place, counted down the columns.
    pub fn from_fn((rows, columns): (usize, usize), mut entry: impl FnMut(usize) -> Entry) -> Self {
        let (mut plain, mut links) = (zeros(rows, columns), None);
        for place in 0..plain.len() {
            plain[place] = match entry(place) {
                Entry::Plain(number) => number,
                Entry::Linked { step, at } => {
                    links.get_or_insert_with(|| zeros(rows, columns))[place] = (1 + step * STRIDE + at) as f64;
                    1.0
                }
            };
        }
        Self { plain, links }
    }

    pub fn varies(&self) -> bool {
        self.links.is_some()
    }

    /// A scalar has the same entry at every place.
    pub fn entry(&self, place: usize) -> Entry {
        let place = if self.plain.len() == 1 { 0 } else { place };
        match self.links.as_ref().and_then(|links| (links[place] as usize).checked_sub(1)) {
            Some(link) => Entry::Linked { step: link / STRIDE, at: link % STRIDE },
            None => Entry::Plain(self.plain[place]),
        }
    }

    /// 1 for each entry that varies, and 0 for the others.
    pub fn varying(&self) -> Matrix {
        self.links_or_zeros().map(|link| f64::from(link != 0.0))
    }

    fn links_or_zeros(&self) -> Matrix {
        self.links.clone().unwrap_or_else(|| zeros(self.plain.nrows(), self.plain.ncols()))
    }

    /// The numbers of a term that must be plain. `what` names it in the refusal.
    pub fn numbers(self, what: &str) -> Result<Matrix, String> {
        if self.varies() { Err(format!("{what} cannot depend on a parameter")) } else { Ok(self.plain) }
    }

    /// What `arrange` makes of the terms. It may move, copy and drop entries and add zeros, but not compute.
    pub fn arranged(
        terms: Vec<Self>,
        budget: &mut Budget,
        arrange: impl Fn(Vec<Matrix>, &mut Budget) -> Result<Matrix, String>,
    ) -> Result<Self, String> {
        let links = terms.iter().any(Self::varies).then(|| terms.iter().map(Self::links_or_zeros).collect());
        let links = links.map(|links| arrange(links, budget)).transpose()?.filter(|links| !is_zero(links));
        Ok(Self { plain: arrange(terms.into_iter().map(|term| term.plain).collect(), budget)?, links })
    }

    /// The step whose value is this term.
    pub fn step(&self, tape: &mut Tape) -> Recorded {
        let entries: Vec<_> = (0..self.plain.len()).map(|place| self.entry(place)).collect();
        gathered(&entries, self.plain.shape(), tape)
    }
}

impl Stated {
    /// Its shape and its plain entries.
    pub fn outline(&self) -> Given {
        Given { matrix: self.term.plain.clone(), flat: self.flat }
    }

    /// The term in the shape that `turn` gives to a plain matrix.
    pub fn turned(self, turn: impl Fn(Given) -> Matrix) -> Term {
        let turn = |matrix| turn(Given { matrix, flat: self.flat });
        Term { plain: turn(self.term.plain), links: self.term.links.map(turn) }
    }
}

/// The step that holds `entries` in the given shape. That takes one gathering at most.
pub fn gathered(entries: &[Entry], (rows, columns): (usize, usize), tape: &mut Tape) -> Recorded {
    if let Some(&Entry::Linked { step, .. }) = entries.first()
        && tape.shape(step) == (rows, columns)
        && entries.iter().enumerate().all(|(at, entry)| *entry == Entry::Linked { step, at })
    {
        return Ok(step);
    }
    let number = |entry: &Entry| if let Entry::Plain(number) = *entry { Some(number) } else { None };
    let mut numbers: Vec<f64> = entries.iter().filter_map(number).collect();
    if numbers.len() == entries.len() {
        return tape.record(Step::Constant(Matrix::from_vec(rows, columns, numbers)));
    }
    numbers.retain(|&number| number != 0.0);
    let constant = tape.record(Step::Constant(Matrix::from_vec(numbers.len(), 1, numbers)))?;
    let mut places = 0..;
    let pick = |entry: &Entry| match *entry {
        Entry::Plain(0.0) => None,
        Entry::Plain(_) => places.next().map(|at| (constant, at)),
        Entry::Linked { step, at } => Some((step, at)),
    };
    tape.record(Step::Gather { rows, columns, picks: entries.iter().map(pick).collect() })
}

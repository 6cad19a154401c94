//! The matrices of a description that are expressions in its parameters.

use std::collections::BTreeMap;

use super::{Description, Formulas, ModelError, Target, require};
use crate::linalg::Matrix;

/// A value as a file spells it.
#[derive(Clone, Debug, PartialEq)]
pub enum Wording {
    Number(f64),
    Text(String),
    Matrix(Matrix),
    List(Vec<Wording>),
}

/// The steps of the expressions, and the wording from which a reader records the same steps again.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Expressions {
    pub formulas: Formulas,
    /// The names of the parameters, in the order in which the steps count them.
    pub parameters: Vec<String>,
    /// Those that the wordings name.
    pub constants: BTreeMap<String, Wording>,
    pub matrices: Vec<(Target, Wording)>,
}

impl Description {
    /// The matrix, if it is given as numbers.
    pub(crate) fn matrix(&self, target: Target) -> Option<&Matrix> {
        match target {
            Target::Plant(letter) => self.plant.get(letter),
            Target::Q => self.noise.q.as_ref(),
            Target::R => self.noise.r.as_ref(),
            Target::N => self.noise.n.as_ref(),
        }
    }

    /// A caller of the library may have changed the description since it was read.
    /// A matrix that it has set takes the place of the expression.
    pub(super) fn settle_expressions(&mut self) -> Result<(), ModelError> {
        let mut expressions = std::mem::take(&mut self.expressions);
        expressions.matrices.retain(|(target, _)| self.matrix(*target).is_none());
        if expressions.matrices.is_empty() {
            return Ok(());
        }
        let Formulas { steps, mut outputs } = expressions.formulas;
        outputs.retain(|(target, _)| self.matrix(*target).is_none());
        expressions.formulas = Formulas::needed(&steps, outputs);
        for i in expressions.formulas.parameters() {
            let name = &expressions.parameters[i];
            require(self.parameters.get(i).is_some_and(|parameter| parameter.name == *name), "parameter", || {
                format!("the expressions need `{name}` as parameter {}; keep its name and its place", i + 1)
            })?;
        }
        self.expressions = expressions;
        Ok(())
    }
}

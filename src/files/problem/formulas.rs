//! The matrices that depend on parameters: their steps, and their wording, which a result repeats.

use std::collections::BTreeMap;

use crate::files::FileError;
use crate::files::document::{Field, Value};
use crate::files::expression::{self, Context, Stated, Term};
use crate::files::scope::Scope;
use crate::linalg::Matrix;
use crate::model::{Expressions, Target, Wording};

/// The matrices of a problem that turned out to depend on a parameter.
#[derive(Default)]
pub struct Varying<'a>(Vec<(Target, Field<'a>, Term)>);

impl<'a> Varying<'a> {
    /// The numbers of a plain term. Any other is kept here.
    pub fn sift(&mut self, target: Target, field: &Field<'a>, term: Term) -> Option<Matrix> {
        if !term.varies() {
            return Some(term.plain);
        }
        self.0.push((target, field.clone(), term));
        None
    }

    pub fn expressions(
        self,
        parameters: Vec<String>,
        constants: &[(&str, Field<'_>)],
        scope: &mut Scope<'_>,
    ) -> Result<Expressions, FileError> {
        if self.0.is_empty() {
            return Ok(Expressions::default());
        }
        let (mut outputs, mut matrices, mut words) = (Vec::new(), Vec::new(), Vec::new());
        for (target, field, term) in self.0 {
            outputs.push((target, term.step(scope.tape()).map_err(|message| field.error(message))?));
            matrices.push((target, wording(&field, &mut words, scope)?));
        }
        let (mut unused, mut needed): (BTreeMap<_, _>, _) = (constants.iter().cloned().collect(), BTreeMap::new());
        while let Some(name) = words.pop() {
            let Some(field) = unused.remove(name.as_str()) else { continue };
            let plain = scope.value_of(&name).filter(|value| !value.term.varies()).map(numbers);
            needed.insert(name, plain.map_or_else(|| wording(&field, &mut words, scope), Ok)?);
        }
        Ok(Expressions { formulas: scope.tape().formulas(outputs), parameters, constants: needed, matrices })
    }
}

/// The field as it was written, but for what it loads from a file. The words of its texts are added to `words`.
fn wording(field: &Field<'_>, words: &mut Vec<String>, scope: &mut Scope<'_>) -> Result<Wording, FileError> {
    match &field.node.value {
        Value::Text(text) => {
            words.extend(expression::words(text));
            Ok(Wording::Text(text.clone()))
        }
        Value::List(_) => {
            field.items().iter().map(|item| wording(item, words, scope)).collect::<Result<_, _>>().map(Wording::List)
        }
        Value::Numbers(row) => Ok(Wording::List(row.iter().copied().map(Wording::Number).collect())),
        _ => scope.stated(field).map(|value| numbers(&value)),
    }
}

fn numbers(Stated { term, flat }: &Stated) -> Wording {
    match term.plain.shape() {
        (1, 1) => Wording::Number(term.plain[0]),
        (rows, columns) if rows * columns == 0 => Wording::Text(format!("zeros({rows}, {columns})")),
        _ if *flat => Wording::List(term.plain.iter().copied().map(Wording::Number).collect()),
        _ => Wording::Matrix(term.plain.clone()),
    }
}

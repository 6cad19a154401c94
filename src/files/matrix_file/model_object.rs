//! The `ss` objects of MATLAB and Octave, as structs with the fields A, B, C, D, E and Ts.

use super::binary::damaged;
use super::object_store::ObjectStore;
use super::variable::{Array, Content, Fields, Variable};
use crate::files::limits::Budget;
use crate::files::spelling::excerpt;

const CLASS: &str = "ss";
const DELAYED: &str = "the model has delays, which its matrices leave out; \
                       replace them with pade(sys), or with absorbDelay(sys) in discrete time";

/// Why an object of this class is no matrix.
pub fn no_matrix(class: &str) -> String {
    if class == CLASS {
        return "expected a matrix, found an `ss` object; add a dot and one of A, B, C, D and E".into();
    }
    format!(
        "expected a matrix, found an object of class `{}`; \
         for a model, save ss(sys) or the matrices that [A, B, C, D, E] = dssdata(sys) gives",
        excerpt(class)
    )
}

/// From an object that holds its own fields, and those of its parent class under `lti`.
pub fn from_fields<'a>(class: &str, mut fields: Fields<'a>, budget: &mut Budget) -> Result<Fields<'a>, String> {
    require_model(class)?;
    if let Some(parent) = property(&fields, "lti")
        && let Content::Object { fields: inherited, .. } | Content::Struct(inherited) = parent.open(budget)?
    {
        fields.extend(inherited);
    }
    matrices(&fields, budget)
}

/// From an object of today's MATLAB, whose property `Data_` is another object with the matrices.
pub fn from_store<'a>(
    class: &str,
    reference: &Variable<'a>,
    store: Option<&Variable<'a>>,
    budget: &mut Budget,
) -> Result<Fields<'a>, String> {
    require_model(class)?;
    let store = ObjectStore::open(store.ok_or_else(|| damaged(()))?, budget)?;
    let model = store.properties(reference, budget)?;
    let data = property(&model, "Data_").ok_or_else(unknown_layout)?;
    matrices(&store.properties(data, budget)?, budget)
}

fn require_model(class: &str) -> Result<(), String> {
    if class == CLASS { Ok(()) } else { Err(no_matrix(class)) }
}

fn unknown_layout() -> String {
    "this `ss` object has a layout that dfilt does not know; save the matrices that [A, B, C, D, E] = dssdata(sys) gives"
        .into()
}

fn property<'f, 'a>(properties: &'f Fields<'a>, wanted: &str) -> Option<&'f Variable<'a>> {
    properties.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted)).map(|(_, value)| value)
}

fn matrices<'a>(properties: &Fields<'a>, budget: &mut Budget) -> Result<Fields<'a>, String> {
    for (_, delays) in properties.iter().filter(|(name, _)| name.to_lowercase().contains("delay")) {
        if is_delayed(delays, budget)? {
            return Err(DELAYED.into());
        }
    }
    let mut fields = Fields::new();
    for name in ["A", "B", "C", "D"] {
        fields.push((name.into(), property(properties, name).ok_or_else(unknown_layout)?.clone()));
    }
    let (a, e) = (fields[0].1.clone(), property(properties, "E").cloned());
    fields.push(("E".into(), Variable::new(move |budget| descriptor(&a, e.as_ref(), budget).map(Content::Array))));
    let sample_time = property(properties, "Ts").or_else(|| property(properties, "tsam"));
    fields.extend(sample_time.map(|value| ("Ts".into(), value.clone())));
    Ok(fields)
}

/// An empty E stands for the identity.
fn descriptor<'a>(a: &Variable<'a>, e: Option<&Variable<'a>>, budget: &mut Budget) -> Result<Array<'a>, String> {
    let stored = e.map(|e| e.open(budget)?.into_array()).transpose()?;
    if let Some(stored) = stored.filter(|stored| stored.entries() > 0) {
        return Ok(stored);
    }
    let states = a.open(budget)?.into_array()?.rows;
    Ok(Array::new((states, states), |matrix, _| {
        matrix.fill_diagonal(1.0);
        Ok(())
    }))
}

/// `delays` is an array of them, or a struct of such arrays.
fn is_delayed(delays: &Variable, budget: &mut Budget) -> Result<bool, String> {
    let kinds = match delays.open(budget)? {
        Content::Struct(kinds) => kinds,
        _ => vec![(String::new(), delays.clone())],
    };
    for (kind, times) in kinds {
        let times = times.open(budget)?.into_array().map_err(|_| unknown_layout())?.given(budget)?.matrix;
        // An internal delay adds rows and columns to B, C and D even when it is zero.
        if times.iter().any(|&time| time != 0.0 || kind == "Internal") {
            return Ok(true);
        }
    }
    Ok(false)
}

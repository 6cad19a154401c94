//! MAT-files of version 7.3, which are HDF5 files after a block of 512 bytes.

use std::rc::Rc;

use super::binary::damaged;
use super::hdf5::{Dataset, Elements, File, Object};
use super::sparse;
use super::variable::{Content, Fields, Variable, Workspace, check_variables};
use crate::files::limits::{Budget, ENTRIES};
use crate::files::shape::complex_data;

const USER_BLOCK: usize = 512;
/// MATLAB's own groups, such as `#refs#`, begin with this, and no variable can.
const HIDDEN: char = '#';
const MOST_DIMENSIONS: usize = 64;
const NUMERIC_CLASSES: [&str; 11] =
    ["double", "single", "logical", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"];

pub fn is_mat73(bytes: &[u8]) -> bool {
    let is_signed = bytes.get(USER_BLOCK..).is_some_and(super::hdf5::is_hdf5);
    is_signed || (bytes.starts_with(b"MATLAB 7.3") && bytes.contains(&0))
}

pub fn open<'a>(bytes: &'a [u8], budget: &mut Budget) -> Result<Workspace<'a>, String> {
    let (file, root) = File::open(bytes.get(USER_BLOCK..).ok_or_else(|| damaged(()))?)?;
    let mut variables = fields(&file.object(root, budget)?, budget)?;
    let subsystem = variables.iter().find(|(name, _)| name == "#subsystem#").map(|(_, group)| group.clone());
    variables.retain(|(name, _)| !name.starts_with(HIDDEN));
    let object_store = subsystem.map(|subsystem| {
        Variable::new(move |budget| {
            let Content::Struct(fields) = subsystem.open(budget)? else { return Err(damaged(())) };
            fields.iter().find(|(name, _)| name == "MCOS").ok_or_else(|| damaged(()))?.1.open(budget)
        })
    });
    Ok(Workspace { variables, object_store })
}

fn fields<'a>(group: &Object<'a>, budget: &mut Budget) -> Result<Fields<'a>, String> {
    Ok(group.links(budget)?.into_iter().map(|(name, address)| (name, variable(group.file, address))).collect())
}

fn variable(file: File<'_>, address: usize) -> Variable<'_> {
    Variable::new(move |budget| content(file.object(address, budget)?, budget))
}

fn content<'a>(object: Object<'a>, budget: &mut Budget) -> Result<Content<'a>, String> {
    let class = object.text_attribute("MATLAB_class")?;
    let is_object = object.number_attribute("MATLAB_object_decode")?.is_some();
    let Some(dataset) = object.dataset()? else {
        return Ok(match (object.number_attribute("MATLAB_sparse")?, class) {
            (Some(rows), _) => sparse_content(&object, rows as usize, budget)?,
            (None, Some(class)) if is_object => Content::Object { class, fields: fields(&object, budget)? },
            (None, _) => Content::Struct(fields(&object, budget)?),
        });
    };
    let is_empty = object.number_attribute("MATLAB_empty")?.is_some_and(|flag| flag != 0.0);
    Ok(match (dataset.elements, class) {
        (Elements::Addresses(_), _) => {
            check_variables(dataset.count())?;
            let addresses = sparse::indices(&list(&dataset, budget)?)?;
            Content::Cells(addresses.into_iter().map(|address| variable(object.file, address)).collect())
        }
        (Elements::Compound, _) => Content::Other(complex_data()),
        (_, Some(class)) if class == "char" => Content::other("text"),
        (_, Some(class)) if is_object => {
            let dataset = Rc::new(dataset);
            Content::Opaque { class, payload: Variable::new(move |_| Ok(dense_content(dataset.clone()))) }
        }
        (_, Some(class)) if !NUMERIC_CLASSES.contains(&class.as_str()) && class != "canonical empty" => {
            Content::other("another kind of variable")
        }
        // An empty array holds its sizes.
        _ if is_empty => {
            let sizes = sparse::indices(&list(&dataset, budget)?)?;
            if !sizes.contains(&0) || sizes.len() > MOST_DIMENSIONS {
                return Err(damaged(()));
            }
            Content::array(&sizes, |_, _| Ok(()))
        }
        _ => dense_content(Rc::new(dataset)),
    })
}

/// HDF5 stores by rows, so MATLAB reverses the sizes and keeps its own order of entries.
fn dense_content(dataset: Rc<Dataset<'_>>) -> Content<'_> {
    let mut sizes: Vec<_> = dataset.sizes.iter().rev().copied().collect();
    sizes.resize(sizes.len().max(2), 1);
    Content::array(&sizes, move |matrix, budget| dataset.read(matrix.as_mut_slice(), budget))
}

/// Compressed columns, of which a zero matrix has only the starts.
fn sparse_content<'a>(group: &Object<'a>, rows: usize, budget: &mut Budget) -> Result<Content<'a>, String> {
    let links = group.links(budget)?;
    let mut part = |wanted: &str| match links.iter().find(|(name, _)| name == wanted) {
        Some(&(_, address)) => group.file.object(address, budget)?.dataset(),
        None => Ok(None),
    };
    let (starts, places, entries) = (part("jc")?.ok_or_else(|| damaged(()))?, part("ir")?, part("data")?);
    if entries.as_ref().is_some_and(|entries| matches!(entries.elements, Elements::Compound)) {
        return Ok(Content::Other(complex_data()));
    }
    Ok(Content::array(&[rows, starts.count().saturating_sub(1)], move |matrix, budget| {
        let mut read = |part: Option<&Dataset>| part.map_or(Ok(Vec::new()), |part| list(part, budget));
        let (starts, places) = (sparse::indices(&read(Some(&starts))?)?, sparse::indices(&read(places.as_ref())?)?);
        sparse::add_columns(matrix, &starts, &places, &read(entries.as_ref())?)
    }))
}

fn list(dataset: &Dataset, budget: &mut Budget) -> Result<Vec<f64>, String> {
    if dataset.count() > ENTRIES {
        return Err(sparse::too_many_entries());
    }
    let mut entries = vec![0.0; dataset.count()];
    dataset.read(&mut entries, budget)?;
    Ok(entries)
}

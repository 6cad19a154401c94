//! Where a MAT-file keeps the objects of MATLAB's classes.
//!
//! MathWorks does not document this. The store is a cell array. Its first cell is an index, and the values of the
//! properties follow from its third. The index has a version, the number of names, eight offsets to its tables,
//! and the names.

use super::binary::{LONGEST_NAME, damaged, require_sound};
use super::variable::{Content, Fields, Variable};
use crate::files::limits::{Budget, ENTRIES};

/// The first word of a reference to an object.
const REFERENCE: f64 = 0xdd00_0000_u32 as f64;
const VERSIONS: std::ops::RangeInclusive<usize> = 2..=4;
const NAMES_START: usize = 40;
/// Where the index has the offsets of the objects, and of their lists of properties.
const OBJECTS_OFFSET: usize = 16;
const PROPERTIES_OFFSET: usize = 20;
const OBJECT_BYTES: usize = 24;
/// Where the record of an object has the number of its list of properties.
const PROPERTY_LIST: usize = 16;
/// A property is its name, the kind of its value, and the value.
const PROPERTY_BYTES: usize = 12;
/// The kind of value that is the number of a cell.
const IN_CELL: usize = 1;
const FIRST_VALUE_CELL: usize = 2;

pub struct ObjectStore<'a> {
    index: Vec<u8>,
    cells: Vec<Variable<'a>>,
}

impl<'a> ObjectStore<'a> {
    pub fn open(store: &Variable<'a>, budget: &mut Budget) -> Result<Self, String> {
        let Content::Cells(cells) = store.open(budget)? else { return Err(damaged(())) };
        let index = numbers(cells.first().ok_or_else(|| damaged(()))?, budget)?;
        let store = Self { index: index.into_iter().map(|byte| byte as u8).collect(), cells };
        if !VERSIONS.contains(&store.word(0)?) {
            return Err("its objects have a layout that dfilt does not know; save the matrices themselves".into());
        }
        Ok(store)
    }

    /// The properties of the one object that `reference` points to, apart from those left at their defaults.
    pub fn properties(&self, reference: &Variable<'a>, budget: &mut Budget) -> Result<Fields<'a>, String> {
        let object = match *numbers(reference, budget)? {
            // The number of dimensions, the sizes, the object and its class.
            [REFERENCE, 2.0, 1.0, 1.0, object, _] => object as u32 as usize,
            [REFERENCE, ..] => return Err("expected one model, found an array of them; save one".into()),
            _ => return Err(damaged(())),
        };
        let record = self.word(OBJECTS_OFFSET)?.saturating_add(object.saturating_mul(OBJECT_BYTES));
        let mut list = self.word(PROPERTIES_OFFSET)?;
        for _ in 0..self.word(record.saturating_add(PROPERTY_LIST))? {
            let length = self.word(list)?;
            require_sound(length <= self.index.len())?;
            list += (4 + length * PROPERTY_BYTES).next_multiple_of(8);
        }
        // Names count from 1.
        let names: Vec<_> = self.index.get(NAMES_START..).unwrap_or_default().split(|&byte| byte == 0).collect();
        let mut properties = Fields::new();
        for at in (0..self.word(list)?).map(|property| list + 4 + property * PROPERTY_BYTES) {
            let name = names.get(self.word(at)?.wrapping_sub(1)).ok_or_else(|| damaged(()))?;
            if self.word(at + 4)? == IN_CELL {
                let cell = self.word(at + 8)?.saturating_add(FIRST_VALUE_CELL);
                let value = self.cells.get(cell).ok_or_else(|| damaged(()))?;
                require_sound(name.len() <= LONGEST_NAME && properties.len() < self.cells.len())?;
                properties.push((String::from_utf8_lossy(name).into(), value.clone()));
            }
        }
        Ok(properties)
    }

    fn word(&self, at: usize) -> Result<usize, String> {
        let bytes = self.index.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(|| damaged(()))?;
        Ok(u32::from_le_bytes(*bytes) as usize)
    }
}

fn numbers(variable: &Variable, budget: &mut Budget) -> Result<Vec<f64>, String> {
    variable.open(budget)?.into_array().map_err(damaged)?.list(ENTRIES, budget)
}

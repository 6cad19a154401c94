//! Arrays: their sizes, the type of their elements, and where these are stored.

use super::chunks::Chunks;
use super::cursor::{ADDRESS_BYTES, Cursor};
use super::{File, Object, unsupported};
use crate::files::limits::Budget;
use crate::files::matrix_file::binary::{Kind, Storage, damaged, require_sound};

const DATASPACE: usize = 0x01;
const DATATYPE: usize = 0x03;
const LAYOUT: usize = 0x08;
const FILTERS: usize = 0x0b;

const COMPACT: usize = 0;
const CONTIGUOUS: usize = 1;
const CHUNKED: usize = 2;

#[derive(Clone, Copy)]
pub enum Elements {
    Numbers(Storage),
    /// Of other objects in the file.
    Addresses(Storage),
    Text {
        bytes: usize,
    },
    Compound,
    Other,
}

pub struct Dataset<'a> {
    file: File<'a>,
    /// The last runs fastest.
    pub sizes: Vec<usize>,
    pub elements: Elements,
    layout: Cursor<'a>,
    filters: Option<Cursor<'a>>,
}

enum Layout<'a> {
    /// The entries, and perhaps more after them.
    Whole(&'a [u8]),
    /// The sizes of a chunk end with that of an element.
    Chunked { tree: usize, sizes: Vec<usize> },
}

impl<'a> Object<'a> {
    /// `None` for a group.
    pub fn dataset(&self) -> Result<Option<Dataset<'a>>, String> {
        let Some(layout) = self.message(LAYOUT)? else { return Ok(None) };
        let required = |kind| self.message(kind)?.ok_or_else(|| damaged(()));
        let (sizes, elements) = (read_sizes(required(DATASPACE)?)?, Elements::read(required(DATATYPE)?)?);
        Ok(Some(Dataset { file: self.file, sizes, elements, layout, filters: self.message(FILTERS)? }))
    }
}

pub fn read_sizes(mut space: Cursor) -> Result<Vec<usize>, String> {
    const NULL: usize = 2;
    let (version, rank, _flags, kind) = (space.byte()?, space.byte()?, space.byte()?, space.byte()?);
    if version == 2 && kind == NULL {
        return Ok(vec![0]);
    }
    space.skip_if(version == 1, 4)?;
    (0..rank).map(|_| space.address()).collect()
}

impl Elements {
    pub(super) fn read(mut datatype: Cursor) -> Result<Self, String> {
        let (class, flags, bytes) = (datatype.byte()? & 0x0f, datatype.number(3)?, datatype.number(4)?);
        let stored = |kind| Storage { kind, bytes, big_endian: flags & 0x01 != 0 };
        let is_signed = flags & 0x08 != 0;
        Ok(match (class, bytes) {
            (0, 1..=8) => Self::Numbers(stored(if is_signed { Kind::Signed } else { Kind::Unsigned })),
            (1, 4 | 8) => Self::Numbers(stored(Kind::Float)),
            (3, _) => Self::Text { bytes },
            (6, _) => Self::Compound,
            (7, ADDRESS_BYTES) => Self::Addresses(Storage { kind: Kind::Unsigned, bytes, big_endian: false }),
            _ => Self::Other,
        })
    }
}

impl<'a> Dataset<'a> {
    pub fn count(&self) -> usize {
        self.sizes.iter().fold(1, |count, &size| count.saturating_mul(size))
    }

    /// Fills `entries`, which are [`Self::count`] zeros.
    pub fn read(&self, entries: &mut [f64], budget: &mut Budget) -> Result<(), String> {
        let (Elements::Numbers(storage) | Elements::Addresses(storage)) = self.elements else {
            return Err("expected real numbers, found another type; save the matrix as double".into());
        };
        if entries.is_empty() {
            return Ok(());
        }
        match self.layout()? {
            Layout::Whole(mut bytes) => storage.read(&mut bytes, entries.len(), &mut |at, entry| entries[at] = entry),
            Layout::Chunked { tree, mut sizes } => {
                require_sound(sizes.pop() == Some(storage.bytes))?;
                Chunks::new(&self.sizes, sizes, storage, self.filters)?.read(self.file, tree, entries, budget)
            }
        }
    }

    fn layout(&self) -> Result<Layout<'a>, String> {
        let mut message = self.layout;
        let version = message.byte()?;
        if version < 3 {
            return self.old_layout(message);
        }
        match message.byte()? {
            COMPACT => {
                let length = message.number(2)?;
                message.take(length).map(Layout::Whole)
            }
            CONTIGUOUS => self.file.at(message.address()?)?.take(message.address()?).map(Layout::Whole),
            CHUNKED if version == 3 => {
                let (rank, tree) = (message.byte()?, message.address()?);
                Ok(Layout::Chunked { tree, sizes: chunk_sizes(&mut message, rank)? })
            }
            _ => Err(unsupported("a new layout")),
        }
    }

    /// As HDF5 wrote it before release 1.6.3.
    fn old_layout(&self, mut message: Cursor<'a>) -> Result<Layout<'a>, String> {
        let (rank, class, _reserved) = (message.byte()?, message.byte()?, message.take(5)?);
        if class == COMPACT {
            chunk_sizes(&mut message, rank)?;
            let length = message.number(4)?;
            return message.take(length).map(Layout::Whole);
        }
        let address = message.address()?;
        match class {
            CONTIGUOUS => Ok(Layout::Whole(self.file.at(address)?.rest)),
            CHUNKED => Ok(Layout::Chunked { tree: address, sizes: chunk_sizes(&mut message, rank)? }),
            _ => Err(damaged(())),
        }
    }
}

fn chunk_sizes(message: &mut Cursor, rank: usize) -> Result<Vec<usize>, String> {
    (0..rank).map(|_| message.number(4)).collect()
}

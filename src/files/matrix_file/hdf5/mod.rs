//! As much of HDF5 as MAT-files use (The HDF Group, "HDF5 File Format Specification Version 3.0").
//!
//! The file is held whole, and every address and length in it is checked before use.

mod chunks;
mod cursor;
mod dataset;
mod dense_group;
mod group;
mod object;
mod tree;

pub use dataset::{Dataset, Elements};
pub use object::Object;

use self::cursor::{ADDRESS_BYTES, Cursor};
use super::binary::damaged;

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

pub fn is_hdf5(bytes: &[u8]) -> bool {
    bytes.starts_with(SIGNATURE)
}

/// The bytes from the superblock on, which is where addresses count from.
#[derive(Clone, Copy)]
pub struct File<'a>(&'a [u8]);

impl<'a> File<'a> {
    /// The file, and the address of its root group.
    pub fn open(bytes: &'a [u8]) -> Result<(Self, usize), String> {
        let mut superblock = Cursor::new(bytes);
        superblock.expect(SIGNATURE)?;
        // What stands before and after the sizes of an address and a length, up to the root's address.
        let (before, after) = match superblock.byte()? {
            0 => (4, 9 + 5 * ADDRESS_BYTES),
            1 => (4, 13 + 5 * ADDRESS_BYTES),
            2 | 3 => (0, 1 + 3 * ADDRESS_BYTES),
            _ => return Err(unsupported("a new version")),
        };
        superblock.skip(before)?;
        if superblock.take(2)? != [ADDRESS_BYTES as u8; 2] {
            return Err(unsupported("the short addresses"));
        }
        superblock.skip(after)?;
        Ok((Self(bytes), superblock.address()?))
    }

    fn at(self, address: usize) -> Result<Cursor<'a>, String> {
        self.0.get(address..).map(Cursor::new).ok_or_else(|| damaged(()))
    }
}

/// `feature` completes "uses … of HDF5".
fn unsupported(feature: &str) -> String {
    format!("uses {feature} of HDF5, which dfilt does not read; save it again with save('plant.mat', '-v7')")
}

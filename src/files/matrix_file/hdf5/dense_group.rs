//! The links of a large group in HDF5 1.8 and later: a B-tree of version 2 lists their places in a fractal heap.

use super::cursor::{ADDRESS_BYTES, Cursor, UNDEFINED};
use super::{File, unsupported};
use crate::files::matrix_file::binary::{damaged, require_sound};
use crate::files::matrix_file::variable::check_variables;

/// A record of the tree is the hash of a name, and then a place in the heap.
const HASH_BYTES: usize = 4;
/// The signature, version, kind and checksum of a node.
const NODE_OVERHEAD: usize = 10;

pub fn link_messages<'a>(file: File<'a>, mut info: Cursor) -> Result<Vec<Cursor<'a>>, String> {
    let (_version, has_order) = (info.byte()?, info.byte()? & 1 != 0);
    info.skip_if(has_order, 8)?;
    let (heap, tree) = (info.address()?, info.address()?);
    if heap == UNDEFINED {
        return Ok(Vec::new());
    }
    let heap = Heap::read(file, heap)?;
    records(file, tree)?.into_iter().map(|record| heap.object(record)).collect()
}

fn too_large() -> String {
    unsupported("a very large group")
}

/// The records of a tree of one or two levels, which is room for about a thousand.
fn records(file: File<'_>, address: usize) -> Result<Vec<&[u8]>, String> {
    let mut header = file.at(address)?;
    header.expect(b"BTHD\0\x05")?;
    let (node_bytes, record_bytes, depth) = (header.number(4)?, header.number(2)?, header.number(2)?);
    let (_percentages, root, count) = (header.take(2)?, header.address()?, header.number(2)?);
    require_sound(record_bytes > HASH_BYTES)?;
    let mut records = Vec::new();
    let mut read_node = |address: usize, signature: &[u8], count: usize| {
        let mut node = file.at(address)?;
        node.expect(signature)?;
        records.extend(node.take(count.saturating_mul(record_bytes))?.chunks(record_bytes));
        check_variables(records.len()).map(|()| node)
    };
    match (count, depth) {
        (0, _) => {}
        (_, 0) => drop(read_node(root, b"BTLF\0\x05", count)?),
        (_, 1) => {
            let mut children = read_node(root, b"BTIN\0\x05", count)?;
            let most_in_leaf = node_bytes.saturating_sub(NODE_OVERHEAD) / record_bytes;
            let count_bytes = most_in_leaf.max(1).ilog2() as usize / 8 + 1;
            for _ in 0..=count {
                read_node(children.address()?, b"BTLF\0\x05", children.number(count_bytes)?)?;
            }
        }
        _ => return Err(too_large()),
    }
    Ok(records)
}

/// A table of blocks. Those of its first two rows have one size, and each further row doubles it.
struct Heap<'a> {
    file: File<'a>,
    width: usize,
    first_block_bytes: usize,
    largest_block_bytes: usize,
    offset_bytes: usize,
    root: usize,
    /// Zero if the root is the only block.
    rows: usize,
}

impl<'a> Heap<'a> {
    fn read(file: File<'a>, address: usize) -> Result<Self, String> {
        let mut header = file.at(address)?;
        header.expect(b"FRHP\0")?;
        let (_place_bytes, filter_bytes) = (header.number(2)?, header.number(2)?);
        if filter_bytes != 0 {
            return Err(unsupported("a compressed group"));
        }
        // Flags, the size of the largest object, and twelve counts and addresses that serve a writer.
        header.skip(1 + 4 + 12 * ADDRESS_BYTES)?;
        let (width, first_block_bytes, largest_block_bytes) = (header.number(2)?, header.address()?, header.address()?);
        let (offset_bytes, _first_rows) = (header.number(2)?.div_ceil(8), header.number(2)?);
        require_sound(width > 0 && first_block_bytes > 0)?;
        let (root, rows) = (header.address()?, header.number(2)?);
        Ok(Self { file, width, first_block_bytes, largest_block_bytes, offset_bytes, root, rows })
    }

    /// The object that a record points to, with all that follows it.
    fn object(&self, record: &[u8]) -> Result<Cursor<'a>, String> {
        let mut place = Cursor::new(&record[HASH_BYTES..]);
        let is_in_a_block = place.byte()? == 0;
        require_sound(is_in_a_block)?;
        let (block, offset) = self.locate(place.number(self.offset_bytes)?)?;
        let mut object = self.file.at(block)?;
        require_sound(object.rest.starts_with(b"FHDB"))?;
        object.skip(offset).map(|()| object)
    }

    /// The address of the block that holds an offset of the heap, and the offset within it.
    fn locate(&self, mut offset: usize) -> Result<(usize, usize), String> {
        if self.rows == 0 {
            return Ok((self.root, offset));
        }
        let mut table = self.file.at(self.root)?;
        table.expect(b"FHIB\0")?;
        table.skip(ADDRESS_BYTES + self.offset_bytes)?;
        let mut block_bytes = self.first_block_bytes;
        for row in 0..self.rows {
            block_bytes = block_bytes.saturating_mul(if row < 2 { 1 } else { 2 });
            if block_bytes > self.largest_block_bytes {
                return Err(too_large());
            } else if offset / block_bytes < self.width {
                table.skip((row * self.width + offset / block_bytes).saturating_mul(ADDRESS_BYTES))?;
                return Ok((table.address()?, offset % block_bytes));
            }
            offset -= block_bytes * self.width;
        }
        Err(damaged(()))
    }
}

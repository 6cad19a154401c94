//! B-trees of version 1, which list the links of a group and the chunks of a dataset.

use std::collections::BTreeSet;

use super::File;
use super::cursor::{ADDRESS_BYTES, Cursor};
use crate::files::matrix_file::binary::require_sound;

pub const OF_LINKS: u8 = 0;
pub const OF_CHUNKS: u8 = 1;

/// The key and the address of each entry of the leaves, in no order.
pub fn leaves(file: File<'_>, root: usize, kind: u8, key_bytes: usize) -> Result<Vec<(Cursor<'_>, usize)>, String> {
    let (mut nodes, mut visited, mut leaves) = (vec![root], BTreeSet::new(), Vec::new());
    // No sound tree has more entries than this, and a damaged one may have nodes that overlap.
    let mut room = file.0.len() / (key_bytes + ADDRESS_BYTES);
    while let Some(address) = nodes.pop() {
        require_sound(visited.insert(address))?;
        let mut node = file.at(address)?;
        node.expect(&[b'T', b'R', b'E', b'E', kind])?;
        let (level, count, _siblings) = (node.byte()?, node.number(2)?, node.take(2 * ADDRESS_BYTES)?);
        require_sound(count <= room)?;
        room -= count;
        for _ in 0..count {
            let (key, child) = (Cursor::new(node.take(key_bytes)?), node.address()?);
            if level == 0 { leaves.push((key, child)) } else { nodes.push(child) }
        }
    }
    Ok(leaves)
}

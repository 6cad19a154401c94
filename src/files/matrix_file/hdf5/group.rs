//! The links of a group: in a symbol table, in its header, or in a heap once they are many.

use super::cursor::{ADDRESS_BYTES, Cursor, text};
use super::{File, Object, dense_group, tree};
use crate::files::limits::Budget;
use crate::files::matrix_file::binary::{LONGEST_NAME, check_unpacked, require_sound};
use crate::files::matrix_file::variable::check_variables;

const LINK_INFO: usize = 0x02;
const LINK: usize = 0x06;
const SYMBOL_TABLE: usize = 0x11;
/// What an entry of a symbol table has after its name and its address.
const ENTRY_CACHE_BYTES: usize = 24;

type Links = Vec<(String, usize)>;

impl Object<'_> {
    /// The name and the address of each member.
    pub fn links(&self, budget: &mut Budget) -> Result<Links, String> {
        let links = if let Some(table) = self.message(SYMBOL_TABLE)? {
            symbol_table(self.file, table)?
        } else {
            let mut messages = self.messages(LINK)?;
            if let Some(info) = self.message(LINK_INFO)? {
                messages.extend(dense_group::link_messages(self.file, info)?);
            }
            check_variables(messages.len())?;
            messages.into_iter().filter_map(|message| hard_link(message).transpose()).collect::<Result<_, _>>()?
        };
        check_unpacked(links.iter().map(|(name, _)| (name.len() + ENTRY_CACHE_BYTES) as u64).sum(), budget)?;
        Ok(links)
    }
}

fn symbol_table(file: File, mut table: Cursor) -> Result<Links, String> {
    let (root, mut heap) = (table.address()?, file.at(table.address()?)?);
    heap.expect(b"HEAP\0")?;
    // Reserved bytes, the size of the heap and the start of its free list.
    heap.skip(3 + 2 * ADDRESS_BYTES)?;
    let names = file.at(heap.address()?)?;
    let mut links = Links::new();
    for (_, address) in tree::leaves(file, root, tree::OF_LINKS, ADDRESS_BYTES)? {
        let mut node = file.at(address)?;
        node.expect(b"SNOD\x01\0")?;
        for _ in 0..node.number(2)? {
            let mut name = names;
            name.skip(node.address()?)?;
            links.push((text(&name.rest[..name.rest.len().min(LONGEST_NAME)]), node.address()?));
            node.skip(ENTRY_CACHE_BYTES)?;
            check_variables(links.len())?;
        }
    }
    Ok(links)
}

/// `None` for a symbolic link or one to another file.
fn hard_link(mut message: Cursor) -> Result<Option<(String, usize)>, String> {
    message.expect(&[1])?;
    let flags = message.byte()?;
    let (has_order, has_kind, has_encoding) = (flags & 0x04 != 0, flags & 0x08 != 0, flags & 0x10 != 0);
    if has_kind && message.byte()? != 0 {
        return Ok(None);
    }
    message.skip_if(has_order, 8)?;
    message.skip_if(has_encoding, 1)?;
    let length = message.number(1 << (flags & 3))?;
    require_sound(length <= LONGEST_NAME)?;
    Ok(Some((text(message.take(length)?), message.address()?)))
}

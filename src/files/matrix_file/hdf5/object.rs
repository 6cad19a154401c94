//! The header of a group or a dataset, which is a list of messages.

use std::collections::BTreeSet;

use super::cursor::{Cursor, text};
use super::dataset::{Elements, read_sizes};
use super::{File, unsupported};
use crate::files::limits::Budget;
use crate::files::matrix_file::binary::{check_unpacked, require_sound};

const ATTRIBUTE: usize = 0x0c;
const CONTINUATION: usize = 0x10;
/// The flag of a message that only points to its content.
const SHARED: usize = 0x02;
const CHECKSUM_BYTES: usize = 4;

pub struct Object<'a> {
    pub file: File<'a>,
    messages: Vec<Message<'a>>,
}

struct Message<'a> {
    kind: usize,
    flags: usize,
    body: Cursor<'a>,
}

/// How a header lays out its messages.
#[derive(Clone, Copy)]
struct Framing {
    is_version_2: bool,
    kind_bytes: usize,
    /// Between the flags of a message and its body.
    spare_bytes: usize,
}

impl<'a> File<'a> {
    pub fn object(self, address: usize, budget: &mut Budget) -> Result<Object<'a>, String> {
        let (framing, first_block) = read_prefix(self.at(address)?)?;
        let (mut blocks, mut visited, mut messages) = (vec![first_block], BTreeSet::new(), Vec::new());
        // Blocks that overlap could otherwise make more messages than the file has bytes.
        let mut total_bytes = 0;
        while let Some(block) = blocks.pop() {
            total_bytes += block.len();
            require_sound(total_bytes <= self.0.len())?;
            check_unpacked(block.len() as u64, budget)?;
            let mut block = Cursor::new(block);
            while let Some(mut message) = framing.next_message(&mut block)? {
                if message.kind == CONTINUATION {
                    let (address, length) = (message.body.address()?, message.body.address()?);
                    require_sound(visited.insert(address))?;
                    blocks.push(framing.continuation(self.at(address)?, length)?);
                } else if message.kind != 0 {
                    messages.push(message);
                }
            }
        }
        Ok(Object { file: self, messages })
    }
}

/// The framing, and the first block of messages.
fn read_prefix(mut header: Cursor<'_>) -> Result<(Framing, &[u8]), String> {
    if !header.rest.starts_with(b"OHDR") {
        header.expect(&[1, 0])?;
        // The numbers of messages and of links to the object.
        header.skip(6)?;
        let (length, _padding) = (header.number(4)?, header.take(4)?);
        return Ok((Framing { is_version_2: false, kind_bytes: 2, spare_bytes: 3 }, header.take(length)?));
    }
    header.expect(b"OHDR\x02")?;
    let flags = header.byte()?;
    let (has_order, has_attribute_limits, has_times) = (flags & 0x04 != 0, flags & 0x10 != 0, flags & 0x20 != 0);
    header.skip_if(has_times, 16)?;
    header.skip_if(has_attribute_limits, 4)?;
    let length = header.number(1 << (flags & 3))?;
    let framing = Framing { is_version_2: true, kind_bytes: 1, spare_bytes: if has_order { 2 } else { 0 } };
    Ok((framing, header.take(length)?))
}

impl Framing {
    fn next_message<'a>(self, block: &mut Cursor<'a>) -> Result<Option<Message<'a>>, String> {
        // A block may end with a gap that is too short for a message.
        if block.rest.len() < self.kind_bytes + 3 + self.spare_bytes {
            return Ok(None);
        }
        let (kind, length, flags) = (block.number(self.kind_bytes)?, block.number(2)?, block.byte()?);
        block.skip(self.spare_bytes)?;
        Ok(Some(Message { kind, flags, body: Cursor::new(block.take(length)?) }))
    }

    fn continuation(self, mut start: Cursor<'_>, length: usize) -> Result<&[u8], String> {
        const SIGNATURE: &[u8] = b"OCHK";
        if !self.is_version_2 {
            return start.take(length);
        }
        start.expect(SIGNATURE)?;
        start.take(length.saturating_sub(SIGNATURE.len() + CHECKSUM_BYTES))
    }
}

impl<'a> Object<'a> {
    pub(super) fn messages(&self, kind: usize) -> Result<Vec<Cursor<'a>>, String> {
        let found = self.messages.iter().filter(|message| message.kind == kind);
        if found.clone().any(|message| message.flags & SHARED != 0) {
            return Err(unsupported("the shared messages"));
        }
        Ok(found.map(|message| message.body).collect())
    }

    pub(super) fn message(&self, kind: usize) -> Result<Option<Cursor<'a>>, String> {
        Ok(self.messages(kind)?.first().copied())
    }

    /// `None` too for a string of variable length, which MATLAB does not write.
    pub fn text_attribute(&self, name: &str) -> Result<Option<String>, String> {
        match self.attribute(name)? {
            Some((Elements::Text { bytes }, mut value)) => Ok(Some(text(value.take(bytes)?).trim().into())),
            _ => Ok(None),
        }
    }

    pub fn number_attribute(&self, name: &str) -> Result<Option<f64>, String> {
        match self.attribute(name)? {
            Some((Elements::Numbers(storage), mut value)) => Ok(Some(storage.decode(value.take(storage.bytes)?))),
            _ => Ok(None),
        }
    }

    fn attribute(&self, wanted: &str) -> Result<Option<(Elements, Cursor<'a>)>, String> {
        for mut body in self.messages(ATTRIBUTE)? {
            let (version, _flags) = (body.byte()?, body.byte()?);
            let (name_bytes, type_bytes, space_bytes) = (body.number(2)?, body.number(2)?, body.number(2)?);
            let has_encoding = version == 3;
            body.skip_if(has_encoding, 1)?;
            let mut part = |bytes: usize| body.take(if version == 1 { bytes.next_multiple_of(8) } else { bytes });
            let (name, datatype, space) = (part(name_bytes)?, part(type_bytes)?, part(space_bytes)?);
            if text(name) == wanted && !read_sizes(Cursor::new(space))?.contains(&0) {
                return Ok(Some((Elements::read(Cursor::new(datatype))?, body)));
            }
        }
        Ok(None)
    }
}

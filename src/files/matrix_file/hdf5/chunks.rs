//! A dataset that is stored as tiles of one size, each perhaps compressed.

use std::io::Read;

use flate2::bufread::ZlibDecoder;

use super::cursor::{ADDRESS_BYTES, Cursor, UNDEFINED};
use super::{File, tree, unsupported};
use crate::files::limits::Budget;
use crate::files::matrix_file::binary::{Storage, check_unpacked, damaged, require_sound};

const CHECKSUM_BYTES: usize = 4;
/// What to start unpacking a chunk costs, in bytes unpacked. Without it, many tiny chunks would cost nothing.
const START_UP_BYTES: u64 = 256;

#[derive(Clone, Copy)]
enum Filter {
    Deflate,
    /// The first bytes of all elements, then their second bytes, and so on.
    Shuffle,
    Checksum,
}

pub struct Chunks<'a> {
    whole: &'a [usize],
    sizes: Vec<usize>,
    bytes: usize,
    storage: Storage,
    /// In the order of writing.
    filters: Vec<Filter>,
}

impl<'a> Chunks<'a> {
    pub fn new(
        whole: &'a [usize],
        sizes: Vec<usize>,
        storage: Storage,
        filters: Option<Cursor>,
    ) -> Result<Self, String> {
        require_sound(sizes.len() == whole.len() && !sizes.is_empty() && !sizes.contains(&0))?;
        let bytes = sizes.iter().fold(storage.bytes, |bytes, &size| bytes.saturating_mul(size));
        Ok(Self { whole, sizes, bytes, storage, filters: filters.map_or(Ok(Vec::new()), read_filters)? })
    }

    /// A chunk that was never written is left as it is.
    pub fn read(&self, file: File, tree: usize, entries: &mut [f64], budget: &mut Budget) -> Result<(), String> {
        if tree == UNDEFINED {
            return Ok(());
        }
        let key_bytes = 8 + (self.sizes.len() + 1) * ADDRESS_BYTES;
        for (mut key, address) in tree::leaves(file, tree, tree::OF_CHUNKS, key_bytes)? {
            let (stored_bytes, skipped_filters) = (key.number(4)?, key.number(4)?);
            let corner = self.sizes.iter().map(|_| key.address()).collect::<Result<Vec<_>, _>>()?;
            require_sound((0..corner.len()).all(|i| corner[i] < self.whole[i] && corner[i] % self.sizes[i] == 0))?;
            let stored = file.at(address)?.take(stored_bytes)?;
            check_unpacked((self.bytes.max(stored_bytes) as u64).saturating_add(START_UP_BYTES), budget)?;
            self.place(&self.unpack(stored, skipped_filters)?, &corner, entries);
        }
        Ok(())
    }

    /// Bit i of `skipped` is set if filter i was not applied.
    fn unpack(&self, stored: &[u8], skipped: usize) -> Result<Vec<u8>, String> {
        let mut chunk = stored.to_vec();
        for (_, filter) in self.filters.iter().enumerate().rev().filter(|(i, _)| skipped >> i & 1 == 0) {
            match filter {
                Filter::Deflate => {
                    let mut inflated = Vec::new();
                    let most = (self.bytes + CHECKSUM_BYTES + 1) as u64;
                    ZlibDecoder::new(chunk.as_slice()).take(most).read_to_end(&mut inflated).map_err(damaged)?;
                    chunk = inflated;
                }
                Filter::Shuffle => chunk = unshuffled(&chunk, self.storage.bytes),
                Filter::Checksum => {
                    let sum = chunk.split_off(chunk.len().saturating_sub(CHECKSUM_BYTES));
                    require_sound(sum == fletcher_32(&chunk))?;
                }
            }
        }
        require_sound(chunk.len() == self.bytes).map(|()| chunk)
    }

    /// Copies the part of a chunk that lies within the dataset, a line of the last dimension at a time.
    fn place(&self, chunk: &[u8], corner: &[usize], entries: &mut [f64]) {
        let last = self.sizes.len() - 1;
        let length = self.sizes[last].min(self.whole[last] - corner[last]);
        for (line, stored) in chunk.chunks(self.sizes[last] * self.storage.bytes).enumerate() {
            if let Some(start) = self.start_of(line, corner) {
                for (entry, stored) in entries[start..start + length].iter_mut().zip(stored.chunks(self.storage.bytes))
                {
                    *entry = self.storage.decode(stored);
                }
            }
        }
    }

    /// Where a line of a chunk begins in the dataset, unless it is past the edge.
    fn start_of(&self, mut line: usize, corner: &[usize]) -> Option<usize> {
        let last = self.sizes.len() - 1;
        let (mut start, mut stride) = (corner[last], self.whole[last]);
        for i in (0..last).rev() {
            let index = Some(corner[i] + line % self.sizes[i]).filter(|&index| index < self.whole[i])?;
            start += index * stride;
            stride *= self.whole[i];
            line /= self.sizes[i];
        }
        Some(start)
    }
}

fn read_filters(mut message: Cursor) -> Result<Vec<Filter>, String> {
    /// Each of the three, once.
    const MOST: usize = 3;
    let (is_version_1, count) = (message.byte()? == 1, message.byte()?);
    message.skip_if(is_version_1, 6)?;
    let mut filters = Vec::new();
    for _ in 0..count {
        filters.push(match message.number(2)? {
            1 => Filter::Deflate,
            2 => Filter::Shuffle,
            3 => Filter::Checksum,
            _ => return Err(unsupported("a rare compression")),
        });
        let name_bytes = if is_version_1 { message.number(2)? } else { 0 };
        let (_flags, settings) = (message.number(2)?, message.number(2)?);
        let setting_bytes = 4 * if is_version_1 { settings.next_multiple_of(2) } else { settings };
        message.skip(name_bytes + setting_bytes)?;
    }
    require_sound(filters.len() <= MOST).map(|()| filters)
}

/// Bytes after the last whole element stay where they are.
fn unshuffled(shuffled: &[u8], element_bytes: usize) -> Vec<u8> {
    let count = shuffled.len() / element_bytes;
    let mut plain = shuffled.to_vec();
    for (element, bytes) in plain.chunks_exact_mut(element_bytes).enumerate() {
        for (at, byte) in bytes.iter_mut().enumerate() {
            *byte = shuffled[at * count + element];
        }
    }
    plain
}

/// Fletcher's checksum over big-endian pairs of bytes, in ones' complement.
fn fletcher_32(bytes: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let add = |sum: u32, term: u32| ((sum + term) & 0xffff) + ((sum + term) >> 16);
    let (mut sum, mut sum_of_sums) = (0, 0);
    for pair in bytes.chunks(2) {
        sum = add(sum, u32::from(pair[0]) << 8 | pair.get(1).map_or(0, |&low| u32::from(low)));
        sum_of_sums = add(sum_of_sums, sum);
    }
    (sum_of_sums << 16 | sum).to_le_bytes()
}

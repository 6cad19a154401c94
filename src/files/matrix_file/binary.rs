//! Numbers in binary layouts, and the checks that every binary format needs.

use std::io::Read;

use crate::files::limits::{Budget, FILE_BYTES, MEBIBYTE};

/// Of a variable or a field, in bytes. MATLAB allows 63.
pub const LONGEST_NAME: usize = 1024;
/// The multiplications that take as long as to unpack a byte.
const UNPACKING_WORK: f64 = 10.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Signed,
    Unsigned,
    Float,
}

/// How one number is stored. Integers have 1 to 8 bytes, floats 4 or 8.
#[derive(Clone, Copy)]
pub struct Storage {
    pub kind: Kind,
    pub bytes: usize,
    pub big_endian: bool,
}

pub fn damaged<Cause>(_: Cause) -> String {
    "is damaged or cut short; save or copy it again".into()
}

pub fn require_sound(holds: bool) -> Result<(), String> {
    if holds { Ok(()) } else { Err(damaged(())) }
}

/// Counts `bytes` that are about to be unpacked.
pub fn check_unpacked(bytes: u64, budget: &mut Budget) -> Result<(), String> {
    if bytes > FILE_BYTES {
        let limit = FILE_BYTES / MEBIBYTE;
        return Err(format!("is past the limit of {limit} MiB once decompressed; save only what is needed"));
    }
    budget.work(bytes as f64 * UNPACKING_WORK)
}

pub fn read_word(reader: &mut dyn Read, big_endian: bool) -> Result<usize, String> {
    let mut word = [0; 4];
    reader.read_exact(&mut word).map_err(damaged)?;
    Ok(if big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) } as usize)
}

impl Storage {
    /// Passes each of `count` numbers to `take`, with its place.
    pub fn read(self, reader: &mut dyn Read, count: usize, take: &mut dyn FnMut(usize, f64)) -> Result<(), String> {
        const BATCH: usize = 4096;
        let mut buffer = vec![0; count.min(BATCH) * self.bytes];
        for start in (0..count).step_by(BATCH) {
            let batch = &mut buffer[..(count - start).min(BATCH) * self.bytes];
            reader.read_exact(batch).map_err(damaged)?;
            for (i, stored) in batch.chunks_exact(self.bytes).enumerate() {
                take(start + i, self.decode(stored));
            }
        }
        Ok(())
    }

    pub fn decode(self, stored: &[u8]) -> f64 {
        let shift_in = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.big_endian { stored.iter().fold(0, shift_in) } else { stored.iter().rfold(0, shift_in) };
        let unused = 64 - 8 * self.bytes;
        match self.kind {
            Kind::Unsigned => bits as f64,
            Kind::Signed => ((bits << unused) as i64 >> unused) as f64,
            Kind::Float if self.bytes == 4 => f64::from(f32::from_bits(bits as u32)),
            Kind::Float => f64::from_bits(bits),
        }
    }
}

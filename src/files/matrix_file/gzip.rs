//! Files that gzip has packed.

use std::io::{self, ErrorKind, Read};

use flate2::read::MultiGzDecoder;

use super::binary::{check_unpacked, damaged};
use crate::files::limits::{Budget, FILE_BYTES, MEBIBYTE};

pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x1f\x8b")
}

pub fn unpack(packed: &[u8], budget: &mut Budget) -> Result<Vec<u8>, String> {
    // The last four bytes state the size, but only that of the last part, and only if the file is whole.
    let stated = packed.last_chunk().map_or(0, |size| u64::from(u32::from_le_bytes(*size)));
    if stated > FILE_BYTES {
        let limit = FILE_BYTES / MEBIBYTE;
        return Err(format!(
            "is cut short, or past the limit of {limit} MiB once decompressed; copy it again, or save only what is needed"
        ));
    }
    let mut bytes = Vec::new();
    Unpacking::new(Box::new(packed)).take(FILE_BYTES + 1).read_to_end(&mut bytes).map_err(damaged)?;
    check_unpacked(bytes.len() as u64, budget).map(|()| bytes)
}

/// The content as a stream, in constant memory.
pub struct Unpacking<'a>(MultiGzDecoder<Box<dyn Read + 'a>>);

impl<'a> Unpacking<'a> {
    pub fn new(packed: Box<dyn Read + 'a>) -> Self {
        Self(MultiGzDecoder::new(packed))
    }
}

impl Read for Unpacking<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::InvalidInput | ErrorKind::InvalidData | ErrorKind::UnexpectedEof => {
                io::Error::other(format!("it {}", damaged(())))
            }
            _ => error,
        })
    }
}

//! Little-endian fields, one after another.

use crate::files::matrix_file::binary::{damaged, require_sound};

/// The size of an address or a length, as every common writer chooses it.
pub const ADDRESS_BYTES: usize = 8;
/// The address of nothing.
pub const UNDEFINED: usize = usize::MAX;

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    pub rest: &'a [u8],
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    pub fn take(&mut self, bytes: usize) -> Result<&'a [u8], String> {
        self.rest.split_off(..bytes).ok_or_else(|| damaged(()))
    }

    pub fn skip(&mut self, bytes: usize) -> Result<(), String> {
        self.take(bytes).map(drop)
    }

    /// Skips a field that is there only if `is_present`.
    pub fn skip_if(&mut self, is_present: bool, bytes: usize) -> Result<(), String> {
        self.skip(if is_present { bytes } else { 0 })
    }

    pub fn expect(&mut self, signature: &[u8]) -> Result<(), String> {
        require_sound(self.take(signature.len())? == signature)
    }

    /// An unsigned number. One that is too large for any memory becomes the largest.
    pub fn number(&mut self, bytes: usize) -> Result<usize, String> {
        let shift_in = |number: usize, &byte: &u8| number.saturating_mul(256).saturating_add(usize::from(byte));
        Ok(self.take(bytes)?.iter().rfold(0, shift_in))
    }

    pub fn byte(&mut self) -> Result<usize, String> {
        self.number(1)
    }

    /// An address or a length.
    pub fn address(&mut self) -> Result<usize, String> {
        self.number(ADDRESS_BYTES)
    }
}

/// The text before the first NUL.
pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into()
}

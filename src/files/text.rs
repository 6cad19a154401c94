//! Text in the encodings, line endings and typography that editors, spreadsheets and PDFs produce.

use std::borrow::Cow;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::FileError;

/// Turns UTF-16 and UTF-32 into UTF-8, a piece at a time, and lets single-byte text through.
pub(super) enum Transcoder {
    Bytes,
    Utf16(encoding_rs::Decoder),
    Utf32 { big_endian: bool, unit: Vec<u8> },
}

impl Transcoder {
    /// Judges by the byte-order mark, or else by where the first character has its zero bytes.
    pub(super) fn detect(start: &[u8]) -> Self {
        match start {
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => Self::Utf32 { big_endian: true, unit: Vec::new() },
            [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => Self::Utf32 { big_endian: false, unit: Vec::new() },
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => Self::Utf16(UTF_16BE.new_decoder_without_bom_handling()),
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => Self::Utf16(UTF_16LE.new_decoder_without_bom_handling()),
            _ => Self::Bytes,
        }
    }

    pub(super) fn convert<'a>(&mut self, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        let mut text = String::new();
        match self {
            Self::Bytes => return Cow::Borrowed(bytes),
            Self::Utf16(decoder) => {
                // With this much room the decoder takes all of the input.
                text.reserve(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
                let _ = decoder.decode_to_string(bytes, &mut text, false);
            }
            Self::Utf32 { big_endian, unit } => {
                for &byte in bytes {
                    unit.push(byte);
                    if let Ok(whole) = <[u8; 4]>::try_from(unit.as_slice()) {
                        let code = if *big_endian { u32::from_be_bytes(whole) } else { u32::from_le_bytes(whole) };
                        text.push(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER));
                        unit.clear();
                    }
                }
            }
        }
        Cow::Owned(text.into_bytes())
    }
}

/// The text of a file, with `\n` for each line end.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, FileError> {
    let text = match Transcoder::detect(bytes).convert(bytes) {
        Cow::Borrowed(bytes) => narrow(bytes)?,
        Cow::Owned(bytes) => Cow::Owned(narrow(&bytes)?.into_owned()),
    };
    if !text.contains('\r') {
        return Ok(text);
    }
    Ok(Cow::Owned(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")))
}

/// UTF-8, with Windows-1252 for each byte that is not, without a byte-order mark or the end-of-file mark of DOS.
pub(super) fn narrow(mut bytes: &[u8]) -> Result<Cow<'_, str>, FileError> {
    while let [0xef, 0xbb, 0xbf, rest @ ..] | [rest @ .., 0x1a] = bytes {
        bytes = rest;
    }
    if bytes.contains(&0) {
        return Err(FileError::new("expected text, found binary data; check that this is the right file"));
    }
    Ok(str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
        Cow::Owned(bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]).collect())
    }))
}

/// The ASCII character that a typographic one stands for; `None` for an invisible one.
pub(super) fn plain(letter: char) -> Option<char> {
    Some(match letter {
        _ if letter.is_ascii() => letter,
        '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{fe63}' => '-',
        '\u{2018}' | '\u{2019}' | '\u{2032}' => '\'',
        '\u{201c}'..='\u{201e}' => '"',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(letter) - 0xfee0) as u8),
        '×' | '·' | '∗' | '⋅' => '*',
        '\u{85}' | '\u{2028}' | '\u{2029}' => '\n',
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}' => return None,
        _ if letter.is_whitespace() => ' ',
        _ => letter,
    })
}

pub(super) fn plain_text(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(text.chars().filter_map(plain).collect::<String>().replace('…', "..."))
    }
}

/// A number as programs print it: with Fortran's `D` exponent or a typographic minus, or `inf` or `nan`.
pub(super) fn number(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| plain_text(word).trim().replace(['d', 'D'], "e").parse().ok())
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

//! What the tests of the readers share.

use std::fmt::Debug;

use fastrand::Rng;

use super::FileError;
use crate::linalg::Matrix;

/// Finite entries of every magnitude, and the simple ones that files mostly hold.
pub fn awkward(rng: &mut Rng, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| match rng.u8(..3) {
        0 => f64::from(rng.i8(..)),
        1 => rng.f64() - 0.5,
        _ => Some(f64::from_bits(rng.u64(..))).filter(|entry| entry.is_finite()).unwrap_or(f64::MAX),
    })
}

pub fn printed(matrix: &Matrix, between_entries: &str, between_rows: &str) -> String {
    let entries = |i| matrix.row(i).iter().map(|entry| format!("{entry:e}")).collect::<Vec<_>>().join(between_entries);
    (0..matrix.nrows()).map(entries).collect::<Vec<_>>().join(between_rows)
}

/// The bytes after a few cuts, repeats and insertions.
pub fn mutated(rng: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    const PIECES: &str =
        "[ ] ( ) { } \" ' \"\"\" \\ , ; : . ... = - ^ * / # % \n \t \r 0 9 1e308 99999999999 e é − “ \0";
    let pieces: Vec<_> = PIECES.split(' ').chain([" "]).collect();
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(..6));
        let new = match rng.u8(..5) {
            0 => Vec::new(),
            1 => bytes[start..end].repeat(2),
            2 => (start..end).map(|_| [0, 1, 0xff, rng.u8(..)][rng.usize(..4)]).collect(),
            3 => [pieces[rng.usize(..pieces.len())].as_bytes(), &bytes[start..end]].concat(),
            _ => pieces[rng.usize(..pieces.len())].into(),
        };
        bytes.splice(start..end, new);
    }
    if rng.u8(..10) == 0 {
        bytes.truncate(rng.usize(..=bytes.len()));
    }
    bytes
}

#[track_caller]
pub fn assert_refused<Read: Debug>(outcome: Result<Read, FileError>, phrase: &str) {
    let message = outcome.expect_err(phrase).to_string();
    assert!(message.contains(phrase), "`{phrase}` is not in: {message}");
}

/// The text in each encoding that can hold any text, with and without a byte-order mark.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let encode = |text: String| -> [Vec<u8>; 5] {
        [
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            text.into_bytes(),
        ]
    };
    let endings = ["\n", "\r\n", "\r"].map(|ending| text.replace('\n', ending));
    endings.into_iter().flat_map(|text| [format!("\u{feff}{text}"), text]).flat_map(encode).collect()
}

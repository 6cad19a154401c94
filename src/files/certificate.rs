//! The certificate file: a line of text, and then whole numbers and doubles of eight bytes each, least byte first.
//!
//! Reading is not trusted, since the checker tests whatever it is given. It only must not panic or exhaust the memory.

use crate::check::enclosure::{Monomial, Precision};
use crate::check::{Certificate, Change, Chart, Cover, Equations, Following, Frame, Piece, Storage};
use crate::linalg::Matrix;

const HEADER: &[u8] = b"dfilt certificate 1\n";
/// No cover is cut this often along one branch, and reading a deeper one could exhaust the stack.
const MOST_DEPTH: usize = 500;
/// The longest side of a matrix with no entries, which costs the file nothing.
const MOST_SIDE: usize = 1 << 20;

pub fn format_certificate(certificate: &Certificate) -> Vec<u8> {
    let mut bytes = HEADER.to_vec();
    certificate.frame.put(&mut bytes);
    put_cover(&certificate.cover, &mut bytes);
    bytes
}

/// `None` unless the bytes are one whole certificate.
pub fn parse_certificate(bytes: &[u8]) -> Option<Certificate> {
    let bytes = &mut bytes.strip_prefix(HEADER)?;
    let certificate = Certificate { frame: Stored::take(bytes)?, cover: take_cover(bytes, MOST_DEPTH)? };
    bytes.is_empty().then_some(certificate)
}

trait Stored: Sized {
    fn put(&self, bytes: &mut Vec<u8>);
    fn take(bytes: &mut &[u8]) -> Option<Self>;
}

fn take_word(bytes: &mut &[u8]) -> Option<[u8; 8]> {
    let (word, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(*word)
}

impl Stored for usize {
    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.extend((*self as u64).to_le_bytes());
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        u64::from_le_bytes(take_word(bytes)?).try_into().ok()
    }
}

impl Stored for f64 {
    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.extend(self.to_le_bytes());
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some(Self::from_le_bytes(take_word(bytes)?)).filter(|value| value.is_finite())
    }
}

impl Stored for bool {
    fn put(&self, bytes: &mut Vec<u8>) {
        usize::from(*self).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        [false, true].get(usize::take(bytes)?).copied()
    }
}

impl<Item: Stored> Stored for Vec<Item> {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.len().put(bytes);
        self.iter().for_each(|item| item.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        (0..usize::take(bytes)?).map(|_| Item::take(bytes)).collect()
    }
}

impl<Item: Stored> Stored for Option<Item> {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.is_some().put(bytes);
        self.iter().for_each(|item| item.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        if bool::take(bytes)? { Item::take(bytes).map(Some) } else { Some(None) }
    }
}

impl Stored for Matrix {
    fn put(&self, bytes: &mut Vec<u8>) {
        [self.nrows(), self.ncols()].iter().for_each(|side| side.put(bytes));
        self.iter().for_each(|entry| entry.put(bytes));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let mut side = || usize::take(bytes).filter(|&side| side <= MOST_SIDE);
        let (rows, columns) = (side()?, side()?);
        let entries = (0..rows.checked_mul(columns)?).map(|_| f64::take(bytes));
        Some(Self::from_vec(rows, columns, entries.collect::<Option<_>>()?))
    }
}

/// A term of a polynomial.
impl Stored for (Monomial, Matrix) {
    fn put(&self, bytes: &mut Vec<u8>) {
        (0..self.0.variables()).map(|i| self.0.power(i)).collect::<Vec<_>>().put(bytes);
        self.1.put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some((Monomial::new(&Vec::take(bytes)?)?, Stored::take(bytes)?))
    }
}

/// A structure is its fields, in this order.
macro_rules! stored_by_fields {
    ($($kind:ident { $($field:ident),+ })+) => {$(
        impl Stored for $kind {
            fn put(&self, bytes: &mut Vec<u8>) {
                $(self.$field.put(bytes);)+
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Stored::take(bytes)?),+ })
            }
        }
    )+};
}

stored_by_fields! {
    Frame { chart, equations, unstable, driven }
    Equations { dynamic, algebraic, assumed }
    Following { leaders, followers }
    Piece { precision, changes, dual, storage, gain, decay }
    Precision { degree, wide }
    Storage { matrix, margin, wide, effort }
}

/// A variant is its number, and then what it holds.
fn put_variant(number: usize, content: &impl Stored, bytes: &mut Vec<u8>) {
    number.put(bytes);
    content.put(bytes);
}

impl Stored for Chart {
    fn put(&self, bytes: &mut Vec<u8>) {
        match self {
            Self::Ranges => 0usize.put(bytes),
            Self::Shares => 1usize.put(bytes),
            Self::Places(places) => put_variant(2, places, bytes),
        }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        match usize::take(bytes)? {
            0 => Some(Self::Ranges),
            1 => Some(Self::Shares),
            2 => Stored::take(bytes).map(Self::Places),
            _ => None,
        }
    }
}

impl Stored for Change {
    fn put(&self, bytes: &mut Vec<u8>) {
        match self {
            Self::Units(factors) => put_variant(0, factors, bytes),
            Self::Basis(basis) => put_variant(1, basis, bytes),
            Self::Shear(following) => put_variant(2, following, bytes),
        }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        match usize::take(bytes)? {
            0 => Stored::take(bytes).map(Self::Units),
            1 => Stored::take(bytes).map(Self::Basis),
            2 => Stored::take(bytes).map(Self::Shear),
            _ => None,
        }
    }
}

fn put_cover(cover: &Cover, bytes: &mut Vec<u8>) {
    match cover {
        Cover::Piece(piece) => put_variant(0, &**piece, bytes),
        Cover::Outside(direction) => put_variant(1, direction, bytes),
        Cover::Cut(axis, halves) => {
            put_variant(2, axis, bytes);
            halves.iter().for_each(|half| put_cover(half, bytes));
        }
    }
}

fn take_cover(bytes: &mut &[u8], depth: usize) -> Option<Cover> {
    let depth = depth.checked_sub(1)?;
    match usize::take(bytes)? {
        0 => Some(Cover::Piece(Piece::take(bytes)?.into())),
        1 => Stored::take(bytes).map(Cover::Outside),
        2 => Some(Cover::Cut(usize::take(bytes)?, Box::new([take_cover(bytes, depth)?, take_cover(bytes, depth)?]))),
        _ => None,
    }
}

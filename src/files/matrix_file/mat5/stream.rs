//! The tagged elements of a variable, read as a stream, so that a size is checked before its data is unpacked.

use std::io::{self, Read};

use flate2::bufread::ZlibDecoder;

use super::MATRIX;
use crate::files::limits::{Budget, FILE_BYTES};
use crate::files::matrix_file::binary::{Kind, Storage, check_unpacked, damaged, read_word, require_sound};

/// A variable as the file has it.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    pub bytes: &'a [u8],
    pub compressed: bool,
    pub big_endian: bool,
}

/// Where an element begins: after `siblings` others, the first of which is at `offset`.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    stored: Stored<'a>,
    offset: u64,
    siblings: usize,
}

pub struct Stream<'a> {
    stored: Stored<'a>,
    /// Its limit counts down from [`FILE_BYTES`], which tells the position.
    reader: io::Take<Box<dyn Read + 'a>>,
    /// The bytes between the element just read and the next.
    padding: u64,
}

impl<'a> Place<'a> {
    pub fn start(stored: Stored<'a>) -> Self {
        Self { stored, offset: 0, siblings: 0 }
    }

    pub fn sibling(self, siblings: usize) -> Self {
        Self { siblings, ..self }
    }

    pub fn stream(self, budget: &mut Budget) -> Result<Stream<'a>, String> {
        let Stored { bytes, compressed, .. } = self.stored;
        let reader: Box<dyn Read> = if compressed { Box::new(ZlibDecoder::new(bytes)) } else { Box::new(bytes) };
        let mut stream = Stream { stored: self.stored, reader: reader.take(FILE_BYTES), padding: 0 };
        stream.skip(self.offset, budget)?;
        for _ in 0..self.siblings {
            let (_, size) = stream.tag()?;
            stream.skip(size as u64, budget)?;
        }
        Ok(stream)
    }
}

impl<'a> Stream<'a> {
    /// The place of the next element.
    pub fn place(&self) -> Place<'a> {
        Place { stored: self.stored, offset: FILE_BYTES - self.reader.limit() + self.padding, siblings: 0 }
    }

    pub fn skip(&mut self, bytes: u64, budget: &mut Budget) -> Result<(), String> {
        // The tag counts too, so that no file has endless empty elements to skip.
        check_unpacked(bytes + 8, budget)?;
        require_sound(io::copy(&mut self.reader.by_ref().take(bytes), &mut io::sink()).map_err(damaged)? == bytes)
    }

    /// Reads to the end of a compressed variable, where its checksum stands.
    pub fn finish(mut self, budget: &mut Budget) -> Result<(), String> {
        if !self.stored.compressed {
            return Ok(());
        }
        check_unpacked(io::copy(&mut self.reader, &mut io::sink()).map_err(damaged)?, budget)
    }

    /// The type and the size of the next element.
    pub fn tag(&mut self) -> Result<(usize, usize), String> {
        self.reader.read_exact(&mut [0; 8][..self.padding as usize]).map_err(damaged)?;
        let first = read_word(&mut self.reader, self.stored.big_endian)?;
        // Up to four bytes of data may share eight with their tag.
        let (kind, size, room) = match first >> 16 {
            0 => (first, read_word(&mut self.reader, self.stored.big_endian)?, 8),
            size => (first & 0xffff, size, 4),
        };
        self.padding = if kind == MATRIX { 0 } else { ((room - size % room) % room) as u64 };
        Ok((kind, size))
    }

    /// Enters the next element, whose bytes are themselves elements.
    pub fn enter(&mut self) -> Result<(), String> {
        self.tag()?;
        self.padding = 0;
        Ok(())
    }

    /// How the numbers of the next element are stored, and how many they are.
    pub fn numbers(&mut self) -> Result<(Storage, usize), String> {
        let (kind, size) = self.tag()?;
        let (kind, bytes) = match kind {
            1 => (Kind::Signed, 1),
            2 | 16 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return Err(damaged(())),
        };
        require_sound(size % bytes == 0)?;
        Ok((Storage { kind, bytes, big_endian: self.stored.big_endian }, size / bytes))
    }

    /// MATLAB tags the bytes of a sparse logical matrix as doubles.
    pub fn logicals(&mut self) -> Result<(Storage, usize), String> {
        Ok((Storage { kind: Kind::Unsigned, bytes: 1, big_endian: self.stored.big_endian }, self.tag()?.1))
    }

    pub fn read(&mut self, storage: Storage, count: usize, take: &mut dyn FnMut(usize, f64)) -> Result<(), String> {
        storage.read(&mut self.reader, count, take)
    }

    pub fn indices(&mut self, most: usize) -> Result<Vec<usize>, String> {
        let (storage, count) = self.numbers()?;
        require_sound(count <= most)?;
        let mut indices = Vec::new();
        self.read(storage, count, &mut |_, index| indices.push(index as i64 as u32 as usize))?;
        Ok(indices)
    }
}

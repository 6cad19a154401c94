//! Files of each binary format, written from their specifications.

use std::io::Write;

use flate2::write::{GzEncoder, ZlibEncoder};

use crate::linalg::Matrix;

/// Writes MAT-files of either byte order.
#[derive(Clone, Copy)]
pub struct Mat {
    pub big_endian: bool,
}

pub const LITTLE: Mat = Mat { big_endian: false };

impl Mat {
    pub fn words(self, words: &[usize]) -> Vec<u8> {
        let bytes = if self.big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        words.iter().flat_map(|&word| bytes(word as u32)).collect()
    }

    pub fn doubles(self, entries: &[f64]) -> Vec<u8> {
        entries.iter().copied().flat_map(if self.big_endian { f64::to_be_bytes } else { f64::to_le_bytes }).collect()
    }

    pub fn element(self, kind: usize, data: &[u8]) -> Vec<u8> {
        let is_small = (1..=4).contains(&data.len());
        let mut bytes = if is_small { self.words(&[data.len() << 16 | kind]) } else { self.words(&[kind, data.len()]) };
        bytes.extend(data);
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    pub fn array(self, flags: usize, sizes: &[usize], name: &str, parts: &[Vec<u8>]) -> Vec<u8> {
        let head = [(6, self.words(&[flags, 0])), (5, self.words(sizes)), (1, name.into())];
        self.element(14, &[head.map(|(kind, data)| self.element(kind, &data)).concat(), parts.concat()].concat())
    }

    pub fn dense(self, name: &str, matrix: &Matrix) -> Vec<u8> {
        self.array(6, &[matrix.nrows(), matrix.ncols()], name, &[self.element(9, &self.doubles(matrix.as_slice()))])
    }

    pub fn sparse(self, name: &str, matrix: &Matrix) -> Vec<u8> {
        let (mut rows, mut starts, mut entries) = (Vec::new(), vec![0], Vec::new());
        for column in matrix.column_iter() {
            for (row, &entry) in column.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                rows.push(row);
                entries.push(entry);
            }
            starts.push(rows.len());
        }
        let parts = [(5, self.words(&rows)), (5, self.words(&starts)), (9, self.doubles(&entries))];
        self.array(5, &[matrix.nrows(), matrix.ncols()], name, &parts.map(|(kind, data)| self.element(kind, &data)))
    }

    /// The part of a struct or an object that follows its name.
    pub fn fields(self, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
        const LENGTH: usize = 16;
        let names: String = fields.iter().map(|(name, _)| format!("{name:\0<LENGTH$}")).collect();
        let values: Vec<_> = fields.iter().flat_map(|(_, value)| value.clone()).collect();
        [self.element(5, &self.words(&[LENGTH])), self.element(1, names.as_bytes()), values].concat()
    }

    pub fn structure(self, name: &str, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
        self.array(2, &[1, 1], name, &[self.fields(fields)])
    }

    pub fn compressed(self, variable: &[u8]) -> Vec<u8> {
        let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(variable).unwrap();
        let packed = encoder.finish().unwrap();
        [self.words(&[15, packed.len()]), packed].concat()
    }

    pub fn level5(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let mark = if self.big_endian { b"\x01\x00MI" } else { b"\x00\x01IM" };
        [format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), mark, &variables.concat()].concat()
    }

    pub fn level4(self, class: usize, name: &str, matrix: &Matrix) -> Vec<u8> {
        let header = [1000 * usize::from(self.big_endian) + class, matrix.nrows(), matrix.ncols(), 0, name.len() + 1];
        [self.words(&header), name.into(), vec![0], self.doubles(matrix.as_slice())].concat()
    }
}

pub fn npy(dtype: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, bytes) in entries {
        let member = archive.new_file(*name).compression_method(rawzip::CompressionMethod::DEFLATE);
        let (mut member, checks) = member.start().unwrap();
        let mut writer = checks.wrap(flate2::write::DeflateEncoder::new(&mut member, flate2::Compression::fast()));
        writer.write_all(bytes).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        member.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

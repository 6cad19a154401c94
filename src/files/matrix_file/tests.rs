use std::io::Write;

use fastrand::Rng;
use flate2::write::ZlibEncoder;

use crate::files::FileError;
use crate::files::limits::Budget;
use crate::files::testing::{assert_refused, awkward, mutated, printed};
use crate::linalg::Matrix;
use crate::linalg::testing::matrix;

fn read(bytes: &[u8], key: &str) -> Result<Matrix, FileError> {
    super::read(bytes, None, key, &mut Budget::default()).map(|given| given.matrix)
}

/// Writes MAT-files of either byte order.
#[derive(Clone, Copy)]
struct Mat {
    big_endian: bool,
}

const LITTLE: Mat = Mat { big_endian: false };

impl Mat {
    fn words(self, words: &[usize]) -> Vec<u8> {
        let bytes = if self.big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        words.iter().flat_map(|&word| bytes(word as u32)).collect()
    }

    fn doubles(self, entries: &[f64]) -> Vec<u8> {
        entries.iter().copied().flat_map(if self.big_endian { f64::to_be_bytes } else { f64::to_le_bytes }).collect()
    }

    fn element(self, kind: usize, data: &[u8]) -> Vec<u8> {
        let is_small = (1..=4).contains(&data.len());
        let mut bytes = if is_small { self.words(&[data.len() << 16 | kind]) } else { self.words(&[kind, data.len()]) };
        bytes.extend(data);
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    fn array(self, flags: usize, sizes: &[usize], name: &str, parts: &[Vec<u8>]) -> Vec<u8> {
        let head = [(6, self.words(&[flags, 0])), (5, self.words(sizes)), (1, name.into())];
        self.element(14, &[head.map(|(kind, data)| self.element(kind, &data)).concat(), parts.concat()].concat())
    }

    fn dense(self, name: &str, matrix: &Matrix) -> Vec<u8> {
        self.array(6, &[matrix.nrows(), matrix.ncols()], name, &[self.element(9, &self.doubles(matrix.as_slice()))])
    }

    fn sparse(self, name: &str, matrix: &Matrix) -> Vec<u8> {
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

    fn compressed(self, variable: &[u8]) -> Vec<u8> {
        let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(variable).unwrap();
        let packed = encoder.finish().unwrap();
        [self.words(&[15, packed.len()]), packed].concat()
    }

    fn level5(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let mark = if self.big_endian { b"\x01\x00MI" } else { b"\x00\x01IM" };
        [format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), mark, &variables.concat()].concat()
    }

    fn level4(self, class: usize, name: &str, matrix: &Matrix) -> Vec<u8> {
        let header = [1000 * usize::from(self.big_endian) + class, matrix.nrows(), matrix.ncols(), 0, name.len() + 1];
        [self.words(&header), name.into(), vec![0], self.doubles(matrix.as_slice())].concat()
    }
}

fn npy(dtype: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn npz(entries: &[(&str, &[u8])]) -> Vec<u8> {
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

/// The matrix as `A` in each format, among other variables where the format has names.
fn files(a: &Matrix) -> Vec<Vec<u8>> {
    let (other, (rows, columns)) = (matrix(&[[7.0]]), a.shape());
    let triplets = Matrix::from_fn(a.len() + 1, 3, |at, part| match (at < a.len(), part) {
        (true, _) => [(at % rows + 1) as f64, (at / rows + 1) as f64, a[at]][part],
        (false, _) => [rows, columns, 0][part] as f64,
    });
    let mut files = Vec::new();
    for (mat, dtype) in [(LITTLE, "<f8"), (Mat { big_endian: true }, ">f8")] {
        let shape = format!("{rows}, {columns}");
        let by_rows = npy(dtype, false, &shape, &mat.doubles(a.transpose().as_slice()));
        files.extend([
            mat.level5(&[mat.dense("a", &other), mat.dense("A", a), mat.array(1, &[0, 0], "cells", &[])]),
            mat.level5(&[mat.compressed(&mat.dense("other", &other)), mat.compressed(&mat.dense("a", a))]),
            mat.level5(&[mat.sparse("A", a)]),
            mat.level5(&[mat.compressed(&mat.sparse("A", a))]),
            [mat.level4(1, "text", &other), mat.level4(0, "A", a)].concat(),
            mat.level4(2, "A", &triplets),
            npy(dtype, true, &shape, &mat.doubles(a.as_slice())),
            npz(&[("notes.npy", b"skipped"), ("A.npy", &by_rows)]),
            by_rows,
        ]);
    }
    let array = printed(&a.transpose(), "\n", "\n");
    files.push(format!("%%MatrixMarket matrix array real general\n% remark\n{rows} {columns}\n{array}\n").into());
    let entries: String = (0..a.len()).map(|at| format!("{} {} {:e}\n", at % rows + 1, at / rows + 1, a[at])).collect();
    files
        .push(format!("%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}\n{entries}", a.len()).into());
    files
}

#[test]
fn what_is_saved_reads_back() {
    let rng = &mut Rng::with_seed(5);
    for size in [1, 2, 3, 4, 70] {
        let a = awkward(rng, size, 1 + size % 3 + size / 70 * 70).map(|entry| if entry < -0.2 { 0.0 } else { entry });
        for (i, file) in files(&a).iter().enumerate() {
            assert_eq!(read(file, "A").as_ref(), Ok(&a), "format {i}");
        }
    }
}

#[test]
fn narrow_numbers_are_widened() {
    let expected = Ok(matrix(&[[-2.0, 3.0]]));
    let mat = LITTLE.level5(&[LITTLE.array(6, &[1, 2], "A", &[LITTLE.element(3, &[0xfe, 0xff, 3, 0])])]);
    assert_eq!(read(&mat, "A"), expected);
    assert_eq!(read(&npy("|i1", false, "2,", &[0xfe, 3]), "A"), expected);
    assert_eq!(read(&npy("<f4", false, "1, 2", &[-2f32, 3.0].map(f32::to_le_bytes).concat()), "A"), expected);
}

#[test]
fn a_field_of_a_struct_is_found() {
    let (mat, b) = (LITTLE, matrix(&[[1.0, 2.0]]));
    let names = [mat.element(5, &mat.words(&[3])), mat.element(1, b"A\0\0B\0\0")].concat();
    let plant = mat.array(2, &[1, 1], "plant", &[names, mat.dense("", &matrix(&[[7.0]])), mat.dense("", &b)]);
    let file = mat.level5(&[mat.compressed(&plant)]);
    assert_eq!(read(&file, "plant.B"), Ok(b));
    assert_refused(read(&file, "plant"), "fields: A, B");
}

#[test]
fn symmetric_market_files_are_mirrored() {
    let market = |rest: &str| read(format!("%%MatrixMarket matrix {rest}").as_bytes(), "A");
    assert_eq!(market("array real symmetric\n2 2\n1\n2\n3"), Ok(matrix(&[[1.0, 2.0], [2.0, 3.0]])));
    assert_eq!(market("array integer skew-symmetric\n2 2\n5"), Ok(matrix(&[[0.0, -5.0], [5.0, 0.0]])));
    assert_eq!(market("coordinate pattern symmetric\n2 2 1\n2 1"), Ok(matrix(&[[0.0, 1.0], [1.0, 0.0]])));
    assert_refused(market("coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1"), "one triangle");
    assert_refused(market("coordinate real general\n2 2 2\n2 1 1"), "expected the 2 entries");
    assert_refused(market("coordinate real general\n2 2 1\n0 1 1"), "line 3: expected a row from 1");
    assert_refused(market("coordinate complex general\n1 1 1\n1 1 1 1"), "complex");
    assert_refused(market("coordinate real general\n99999999 99999999 0"), "limit");
}

#[test]
fn what_is_no_real_matrix_is_refused() {
    let level5 = |flags, sizes: &[usize]| LITTLE.level5(&[LITTLE.compressed(&LITTLE.array(flags, sizes, "A", &[]))]);
    let mut corrupt = LITTLE.level5(&[LITTLE.compressed(&LITTLE.dense("A", &matrix(&[[1.0]])))]);
    *corrupt.last_mut().unwrap() ^= 1;
    for (file, phrase) in [
        (level5(0x806, &[1, 1]), "complex"),
        (level5(6, &[2, 2, 2]), "3 dimensions"),
        (level5(3, &[1, 1]), "dssdata"),
        (level5(6, &[40_000, 40_000]), "limit"),
        (level5(5, &[2_000_000_000, 1]), "limit"),
        (corrupt, "damaged"),
        (LITTLE.level5(&[LITTLE.dense("B", &matrix(&[[1.0]]))]), "has no `A`, only B"),
        (LITTLE.level4(2, "A", &matrix(&[[1e9, 1e9, 0.0]])), "limit"),
        (LITTLE.level4(2, "A", &matrix(&[[1.0, 1.0, 0.0, 0.0]])), "complex"),
        (b"MATLAB 7.3 MAT-file".to_vec(), "-v7"),
        (npy("<c16", false, "1, 1", &[0; 16]), "complex"),
        (npy("<f8", false, "2, 2, 2", &[0; 64]), "3 dimensions"),
        (npy("|O", false, "1,", &[]), "dtype"),
        (npy("<f8", false, "2, 2", &[0; 24]), "cut short"),
        (npz(&[("A.npy", &npy("<f8", false, "100000, 100000", &[]))]), "limit"),
        (npz(&[("[Content_Types].xml", b"")]), "CSV"),
    ] {
        assert_refused(read(&file, "A"), phrase);
    }
}

#[test]
fn mutated_files_are_read_or_refused() {
    let rng = &mut Rng::with_seed(6);
    let files = files(&matrix(&[[0.0, 1.0, 2.0], [-1.0, -0.5, 0.0]]));
    let refused = files.iter().cycle().take(20_000).filter(|file| read(&mutated(rng, file), "A").is_err()).count();
    assert!((1000..19_900).contains(&refused), "{refused}");
}

mod mat73;
mod models;
mod octave;
mod recordings;
mod sparse_npz;
mod tables;
mod workbooks;
mod writers;

use fastrand::Rng;

use self::writers::{LITTLE, Mat, gzip, npy, zip};
use crate::files::FileError;
use crate::files::limits::Budget;
use crate::files::testing::{assert_refused, awkward, mutated, printed};
use crate::linalg::Matrix;
use crate::linalg::testing::matrix;

fn read(bytes: &[u8], key: &str) -> Result<Matrix, FileError> {
    super::read(bytes, None, key, &mut Budget::default()).map(|given| given.matrix)
}

/// Reads many damaged copies of `file`, some of which must be refused. `pack` makes a whole file of a damaged part.
fn survives_damage(file: &[u8], key: &str, pack: &dyn Fn(&[u8]) -> Vec<u8>) {
    const TRIALS: usize = 1000;
    let rng = &mut Rng::with_seed(file.len() as u64);
    assert!(read(&pack(file), key).is_ok());
    let mut refused = 0;
    for _ in 0..TRIALS {
        // Bytes that are changed in place leave the addresses of a file valid, and so reach deeper into it.
        let mut changed = file.to_vec();
        for _ in 0..=file.len() / 500 {
            changed[rng.usize(..file.len())] = [0, 1, 0xff, rng.u8(..)][rng.usize(..4)];
        }
        let copies = [changed, mutated(rng, file), file[..rng.usize(..file.len())].to_vec()];
        refused += copies.iter().filter(|copy| read(&pack(copy), key).is_err()).count();
    }
    assert!(refused > TRIALS / 2, "{refused}");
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
            zip(&[("notes.npy", b"skipped"), ("A.npy", &by_rows)]),
            by_rows,
        ]);
    }
    let array = printed(&a.transpose(), "\n", "\n");
    files.push(format!("%%MatrixMarket matrix array real general\n% remark\n{rows} {columns}\n{array}\n").into());
    let entries: String = (0..a.len()).map(|at| format!("{} {} {:e}\n", at % rows + 1, at / rows + 1, a[at])).collect();
    files
        .push(format!("%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}\n{entries}", a.len()).into());
    files.extend(files.clone().iter().step_by(4).map(|file| gzip(file)));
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
    let plant = mat.structure("plant", &[("A", mat.dense("", &matrix(&[[7.0]]))), ("B", mat.dense("", &b))]);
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
        (level5(4, &[1, 1]), "found text"),
        (level5(6, &[40_000, 40_000]), "limit"),
        (level5(5, &[2_000_000_000, 1]), "limit"),
        (corrupt, "damaged"),
        (LITTLE.level5(&[LITTLE.dense("B", &matrix(&[[1.0]]))]), "has no `A`, only B"),
        (LITTLE.level4(2, "A", &matrix(&[[1e9, 1e9, 0.0]])), "limit"),
        (LITTLE.level4(2, "A", &matrix(&[[1.0, 1.0, 0.0, 0.0]])), "complex"),
        (b"MATLAB 7.3 MAT-file\0".to_vec(), "cut short"),
        (b"\x89HDF\r\n\x1a\n".to_vec(), "no MAT-file"),
        (b"Octave-1-L\0".to_vec(), "-v7"),
        (b"\xd0\xcf\x11\xe0".to_vec(), ".xlsx"),
        (gzip(&gzip(b"1")), "twice"),
        ([gzip(b"1 2"), vec![0xff; 4]].concat(), "limit"),
        (npy("<c16", false, "1, 1", &[0; 16]), "complex"),
        (npy("<f8", false, "2, 2, 2", &[0; 64]), "3 dimensions"),
        (npy("|O", false, "1,", &[]), "dtype"),
        (npy("<f8", false, "2, 2", &[0; 24]), "cut short"),
        (zip(&[("A.npy", &npy("<f8", false, "100000, 100000", &[]))]), "limit"),
        (zip(&[("mimetype", b"")]), "CSV"),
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

#[test]
fn a_packed_table_is_read_whole_or_refused() {
    let file = gzip(b"1,2\n3,4\n5,6\n");
    assert!((2..file.len()).all(|length| read(&file[..length], "A").is_err()));
    survives_damage(&file, "A", &<[u8]>::to_vec);
}

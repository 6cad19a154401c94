use super::{read, survives_damage};
use crate::files::limits::Budget;
use crate::files::matrix_file::gzip;
use crate::files::testing::assert_refused;
use crate::linalg::testing::matrix;
use crate::linalg::{Matrix, zeros};

/// As samples/write.py makes them, in the old and the new layout of HDF5.
fn samples() -> [Vec<u8>; 2] {
    let packed: [&[u8]; 2] =
        [include_bytes!("samples/symbol-tables.mat.gz"), include_bytes!("samples/link-heaps.mat.gz")];
    packed.map(|packed| gzip::unpack(packed, &mut Budget::default()).unwrap())
}

#[test]
fn every_kind_of_matrix_reads() {
    let a = Matrix::from_fn(5, 7, |row, column| (7 * row + column) as f64 / 4.0 - 3.0);
    for file in samples() {
        let aliases = (0..50).map(|number| format!("another_name_{number}"));
        for name in aliases.chain(["A".into(), "tiled".into()]) {
            assert_eq!(read(&file, &name).as_ref(), Ok(&a), "{name}");
        }
        assert_eq!(read(&file, "narrow"), Ok(matrix(&[[-2.0, 3.0]])));
        assert_eq!(read(&file, "plant.B"), Ok(matrix(&[[1.0], [2.0]])));
        assert_eq!(read(&file, "sparse"), Ok(matrix(&[[0.0, 0.0, 5.0], [4.0, 0.0, 0.0]])));
        assert_eq!(read(&file, "empty"), Ok(zeros(0, 3)));
    }
}

#[test]
fn other_variables_are_refused() {
    let reasons = [
        ("text", "found text"),
        ("complex", "complex ones"),
        ("pages", "3 dimensions"),
        ("huge", "limit"),
        ("plant", ": B"),
    ];
    for file in samples() {
        reasons.iter().for_each(|(name, phrase)| assert_refused(read(&file, name), phrase));
    }
}

#[test]
fn damaged_files_are_read_or_refused() {
    for file in samples() {
        ["tiled", "sparse", "plant.B"].iter().for_each(|name| survives_damage(&file, name, &<[u8]>::to_vec));
    }
}

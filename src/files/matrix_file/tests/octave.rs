use super::{read, survives_damage};
use crate::files::testing::{assert_refused, encodings};
use crate::linalg::testing::matrix;
use crate::linalg::{eye, zeros};

/// Written by Octave, from samples/write.m.
const SAVED: &str = include_str!("samples/octave.txt");

#[test]
fn every_kind_of_real_array_reads() {
    let a = matrix(&[[1.0, 2.0, 3.0], [4.0, 5.0, -0.5]]);
    for (name, expected) in [
        ("A", a.clone()),
        ("plant.inner.A", a.clone()),
        ("sys.A", matrix(&[[0.0, 1.0], [-2.0, -3.0]])),
        ("sys.E", eye(2)),
        ("gain", matrix(&[[2.5]])),
        ("whole", matrix(&[[1.0, 2.0], [3.0, 4.0]])),
        ("truth", matrix(&[[1.0, 1.0], [0.0, 1.0]])),
        ("diagonal", matrix(&[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])),
        ("permutation", matrix(&[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]])),
        ("scattered", matrix(&[[0.0, 0.0, 5.0], [4.0, 0.0, 0.0]])),
        ("steps", matrix(&[[0.0, 0.1, 0.2, 3.0 * 0.1]])),
        ("none", zeros(0, 3)),
    ] {
        assert_eq!(read(SAVED.as_bytes(), name), Ok(expected), "{name}");
    }
    for bytes in encodings(SAVED) {
        assert_eq!(read(&bytes, "A").as_ref(), Ok(&a));
    }
    assert_eq!(read(SAVED.split_once('\n').unwrap().1.as_bytes(), "A"), Ok(a));
}

#[test]
fn other_variables_are_refused() {
    for (name, phrase) in [
        ("note", "found text"),
        ("cells", "cell array"),
        ("imaginary", "complex"),
        ("pages", "3 dimensions"),
        ("scale", "function handle"),
        ("inside", "has no `inside`"),
    ] {
        assert_refused(read(SAVED.as_bytes(), name), phrase);
    }
    let file = |rest: &str| read(format!("# Created by Octave\n# name: A\n# type: {rest}").as_bytes(), "A");
    assert_refused(file("matrix\n# rows: 1\n# columns: 2\n 1 2.5"), "cut short");
    assert_refused(file("matrix\n# rows: 1\n# columns: 2\n 1 2 3\n"), "damaged");
    assert_refused(file("diagonal matrix\n# rows: 90000\n# columns: 90000\n"), "limit");
    assert_refused(file(&"scalar struct\n# length: 1\n# name: A\n# type: ".repeat(100)), "limit");
}

#[test]
fn damaged_files_are_read_or_refused() {
    for name in ["sys.A", "scattered", "permutation", "steps"] {
        survives_damage(SAVED.as_bytes(), name, &<[u8]>::to_vec);
    }
}

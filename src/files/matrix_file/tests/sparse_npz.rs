use super::writers::{LITTLE, npy, zip};
use super::{read, survives_damage};
use crate::files::testing::assert_refused;
use crate::linalg::testing::matrix;

type Members = Vec<(String, Vec<u8>)>;

fn indices(name: &str, shape: &str, values: &[i32]) -> (String, Vec<u8>) {
    let bytes: Vec<_> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    (format!("{name}.npy"), npy("<i4", false, shape, &bytes))
}

fn members(format: &str, data_shape: &str, data: &[f64], places: &[(String, Vec<u8>)]) -> Members {
    let format = ("format.npy".into(), npy("|S3", false, "", format.as_bytes()));
    let data = ("data.npy".into(), npy("<f8", false, data_shape, &LITTLE.doubles(data)));
    [&[indices("shape", "2,", &[2, 4]), format, data], places].concat()
}

fn archive(members: &Members) -> Vec<u8> {
    zip(&members.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice())).collect::<Vec<_>>())
}

/// `[0 0 5 6; 4 0 0 0]` in each of SciPy's formats.
fn formats() -> [Members; 6] {
    let list = |name, values: &[i32]| indices(name, &format!("{},", values.len()), values);
    [
        members("csr", "3,", &[5.0, 6.0, 4.0], &[list("indptr", &[0, 2, 3]), list("indices", &[2, 3, 0])]),
        members("csc", "3,", &[4.0, 5.0, 6.0], &[list("indptr", &[0, 1, 1, 2, 3]), list("indices", &[1, 0, 0])]),
        members("coo", "4,", &[4.0, 5.0, 1.0, 5.0], &[list("row", &[1, 0, 0, 0]), list("col", &[0, 2, 3, 3])]),
        members("coo", "3,", &[4.0, 5.0, 6.0], &[indices("coords", "2, 3", &[1, 0, 0, 0, 2, 3])]),
        members("bsr", "2, 1, 2", &[5.0, 6.0, 4.0, 0.0], &[list("indptr", &[0, 1, 2]), list("indices", &[1, 0])]),
        members("dia", "3, 4", &[4, 9, 9, 9, 9, 9, 5, 0, 9, 9, 9, 6].map(f64::from), &[list("offsets", &[-1, 2, 3])]),
    ]
}

#[test]
fn every_format_reads() {
    for (at, members) in formats().iter().enumerate() {
        assert_eq!(read(&archive(members), "A"), Ok(matrix(&[[0.0, 0.0, 5.0, 6.0], [4.0, 0.0, 0.0, 0.0]])), "{at}");
    }
}

#[test]
fn sizes_and_places_are_checked() {
    let with = |member| read(&archive(&[formats()[0].clone(), vec![member]].concat()), "A");
    assert_refused(with(indices("shape", "2,", &[1_000_000, 1_000_000])), "limit");
    assert_refused(with(indices("data", "900000000,", &[])), "limit");
    assert_refused(with(indices("indices", "3,", &[2, 4, 0])), "damaged");
    assert_refused(with(indices("indices", "3,", &[2, -1, 0])), "damaged");
}

#[test]
fn damaged_files_are_read_or_refused() {
    for (at, members) in formats().into_iter().enumerate() {
        survives_damage(&archive(&members), "A", &<[u8]>::to_vec);
        let (name, bytes) = &members[[3, 4, 0, 3, 2, 2][at]];
        let pack = |damaged: &[u8]| archive(&[members.clone(), vec![(name.clone(), damaged.to_vec())]].concat());
        survives_damage(bytes, "A", &pack);
    }
}

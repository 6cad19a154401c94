use std::io::Read;

use fastrand::Rng;

use super::workbooks::workbook;
use super::writers::{LITTLE as MAT, gzip, npy, zip};
use crate::files::FileError;
use crate::files::matrix_file::as_table;
use crate::files::testing::{assert_refused, mutated};
use crate::linalg::Matrix;
use crate::linalg::testing::matrix;

fn table(file: &[u8], selected: Option<&str>) -> Result<String, FileError> {
    let mut text = Vec::new();
    as_table(Box::new(file), selected)?.read_to_end(&mut text).map_err(|error| FileError::io("read", &error))?;
    Ok(String::from_utf8_lossy(&text).into())
}

/// The signals t, y and u with a gain beside them, as variables or as the fields of a struct.
fn signals() -> [(&'static str, Matrix); 4] {
    [
        ("gain", matrix(&[[9.0]])),
        ("t", matrix(&[[0.0, 0.5, 1.0]])),
        ("u", matrix(&[[7.0], [8.0], [f64::NAN]])),
        ("y", matrix(&[[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])),
    ]
}

fn files() -> [Vec<u8>; 4] {
    let variables = MAT.level5(&signals().map(|(name, value)| MAT.compressed(&MAT.dense(name, &value))));
    let fields = MAT.level5(&[MAT.structure("log", &signals().map(|(name, value)| (name, MAT.dense("", &value))))]);
    let arrays = signals().map(|(name, value)| {
        let shape = format!("{}, {}", value.nrows(), value.ncols());
        (format!("{name}.npy"), npy("<f8", true, &shape, &MAT.doubles(value.as_slice())))
    });
    let archive = zip(&arrays.each_ref().map(|(name, bytes)| (name.as_str(), bytes.as_slice())));
    [gzip(&variables), variables, fields, archive]
}

#[test]
fn the_longest_arrays_stand_side_by_side() {
    for file in files() {
        assert_eq!(table(&file, None).unwrap(), "t,y1,y2,u\n0.0,1.0,4.0,7.0\n0.5,2.0,5.0,8.0\n1.0,3.0,6.0,NaN\n");
    }
    assert_eq!(table(&files()[1], Some("t")).unwrap(), "t\n0.0\n0.5\n1.0\n");
    assert_eq!(table(&files()[2], Some("log.y")).unwrap(), "1.0,2.0,3.0\n4.0,5.0,6.0\n");
}

#[test]
fn a_log_may_be_longer_than_a_matrix_but_has_a_limit() {
    let long = npy("|u1", false, "70000,", &[3; 70_000]);
    assert_eq!(table(&long, None).unwrap(), "3.0\n".repeat(70_000));
    assert_refused(table(&npy("<f8", false, "70000000,", &[]), None), "limit");
    assert_refused(table(&long, Some("y")), "no names");
}

#[test]
fn dates_of_a_sheet_become_timestamps() {
    let cells = [(1, "45657.9999999884"), (1, "36585"), (1, "73110.25"), (2, "0.500000001")];
    let rows: String =
        cells.iter().map(|(style, days)| format!(r#"<row><c s="{style}"><v>{days}</v></c></row>"#)).collect();
    let expected = [
        "2024-12-31T23:59:59.999000",
        "2000-02-29T00:00:00.000000",
        "2100-03-01T06:00:00.000000",
        "1899-12-30T12:00:00.000086",
    ];
    assert_eq!(table(&workbook(&[("log", rows.as_bytes())]), None).unwrap().lines().collect::<Vec<_>>(), expected);
}

#[test]
fn text_flows_after_its_first_line() {
    struct Silent;
    impl Read for Silent {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            panic!("a live stream would block here");
        }
    }
    let mut line = [0; 2];
    as_table(Box::new(b"1\n".chain(Silent)), None).unwrap().read_exact(&mut line).unwrap();
    assert_eq!(&line, b"1\n");
}

#[test]
fn damaged_logs_are_read_or_refused() {
    let (rng, packed) = (&mut Rng::with_seed(8), gzip(b"t,y\n0,1\n1,2\n"));
    assert!((2..packed.len()).all(|length| table(&packed[..length], None).is_err()));
    let files = files();
    let refused = files.iter().cycle().take(4000).filter(|file| table(&mutated(rng, file), None).is_err()).count();
    assert!(refused > 1000, "{refused}");
}

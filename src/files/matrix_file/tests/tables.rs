use super::read;
use crate::files::testing::assert_refused;
use crate::linalg::testing::matrix;

#[test]
fn a_column_of_spoilt_numbers_is_no_column_of_names() {
    for cell in ["\"1,250.5\"", "1'250.5", "1/3", "2.5 kg", "-k/m", "1+2i", "(1+2j)", "n/a", "#REF!", "5%"] {
        let table = format!("w1,w2\nx1,0\n{cell},1\n");
        assert_refused(read(table.as_bytes(), "B"), "line 3: column 1: expected a number or the name of a row");
    }
    assert_eq!(read(b"state,w\n1st,3\nx 2,4\n", "B"), Ok(matrix(&[[3.0], [4.0]])));
    assert_eq!(read(b",w\n10 Hz,3\n20 Hz,4\n", "B"), Ok(matrix(&[[3.0], [4.0]])));
}

#[test]
fn column_numbers_are_refused_where_they_could_pass_for_a_row() {
    for (table, key) in [("0,1\n0.5,0.25\n", "L"), ("0,1\n1,0\n", "C"), ("0;1\n1;2\n3;4\n", "A"), ("0,1,2\n1,0,0", "G")]
    {
        assert_refused(read(table.as_bytes(), key), "pandas");
    }
    for (table, key, rows) in [
        ("0,1\n-1,-0.5\n", "A", 2),
        ("0,1\n1,0\n2,2\n", "B", 3),
        ("0,1\n", "C", 1),
        ("x1,x2\n0,1\n1,0\n", "C", 2),
        ("0,1\n1,0\n0.5,0.5\n", "L", 3),
    ] {
        assert_eq!(read(table.as_bytes(), key).map(|matrix| matrix.nrows()), Ok(rows), "{table}");
    }
}

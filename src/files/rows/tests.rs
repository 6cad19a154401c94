use std::io::{self, Read};

use fastrand::Rng;

use super::{RowReader, read_matrix};
use crate::files::FileError;
use crate::files::limits::Budget;
use crate::files::testing::{assert_refused, awkward, encodings, mutated, printed};
use crate::linalg::Matrix;
use crate::linalg::testing::matrix;

fn read(bytes: impl AsRef<[u8]>) -> Result<Matrix, FileError> {
    read_matrix(bytes.as_ref(), &mut Budget::default()).map(|given| given.matrix)
}

const TABLES: &[&str] = &[
    "0,1\n-1.25,-0.5\n",
    "0, 1,\n\n,,\n-1.25, -0.5,",
    "\"0\",\"1\"\n\"-1,25\",\"-0,5\"\n",
    "0;1\n-1,25;-0,5\n;\n",
    "sep=;\nx;y\n0;1\n-1.25;-0.5",
    "0\t1\n-1,25\t-0,5\n",
    "\t0\t\t1\n\t-1.25\t-0.5\n",
    "0,0 1,0\n-1,25 -0,5\n",
    " 0.000D+00  1.000D+00\n-1.250D+00 -5.000d-01\n",
    "0 1;\n\u{2212}1.25\u{a0}\u{2212}0.5; \n",
    "# saved by numpy\n# x y\n0 1 # first\n% remark\n-1.25 -0.5\n",
    "State matrix of model 3\n\nx1,x2\nm,m/s\n0,1\n-1.25,-0.5\n",
    "Device,bench\nRate,100\nx1,x2\n0,1\n-1.25,-0.5\n",
    ",0,1\n0,0.0,1.0\n1,-1.25,-0.5\n",
    ",0,1\nx1,0.0,1.0\nx2,-1.25,-0.5\n",
    "\tx1\tx2\n7\t0\t1\n9\t-1.25\t-0.5\n",
    "state,x1,x2\nx1,0,1\nx2,-1.25,-0.5\n",
    "\"V1\" \"V2\"\n\"1\" 0 1\n\"2\" -1.25 -0.5\n",
    "```csv\n0|1\n-1.25|-0.5\n```\n",
];

#[test]
fn one_table_in_many_forms_and_encodings() {
    let expected = matrix(&[[0.0, 1.0], [-1.25, -0.5]]);
    for table in TABLES {
        for bytes in encodings(table) {
            assert_eq!(read(bytes).as_ref(), Ok(&expected), "{table}");
        }
    }
    assert_eq!(read(b"D\xe4mpfung,\xb5s\n0,1\n\xe2\x88\x921.25,\x960.5\x1a"), Ok(expected));
}

#[test]
fn a_lone_comma_is_judged_by_the_other_rows() {
    assert_eq!(read("1,5\n2,05"), Ok(matrix(&[[1.5], [2.05]])));
    assert_eq!(read("y\n1,5\n2"), Ok(matrix(&[[1.5], [2.0]])));
    assert_eq!(read("sep=;\ny\n1,5\n2,5"), Ok(matrix(&[[1.5], [2.5]])));
    assert_eq!(read("1,5\n2,5"), Ok(matrix(&[[1.0, 5.0], [2.0, 5.0]])));
    assert_eq!(read("1,234\t1\n0,5\t2"), Ok(matrix(&[[1.234, 1.0], [0.5, 2.0]])));
    assert_refused(read("y\n1,5\n2,5"), "sep=");
    assert_refused(read("1,234\t1\n5\t2"), "thousands");
    assert_refused(read("1.234;1\n0,5;2"), "one decimal mark");
}

#[test]
fn a_bad_cell_is_named_and_its_row_never_skipped() {
    for (table, phrase) in [
        ("t,y\n0,1\n\n1,\n", "line 4: row 2, column 2 (y): expected a number, found a gap"),
        ("t,y\n0,\n1,2\n", "row 1, column 2 (y)"),
        (",1\n1,2\n", "row 1, column 1"),
        ("1 2\n3\n", "row 2, column 2: expected 2 cells, found 1"),
        ("1 2\n3 4 5\n", "found more: `5`"),
        ("a,b\nabout 1,2\n3,4\n", "row 1, column 1 (a)"),
        ("1 2 is the first row\n3 4\n", "row 1, column 3"),
        ("n/a\n1\n2\n", "`n/a`"),
        ("#N/A,1\n1,2\n", "`#N/A`"),
        ("1,2\n#DIV/0!,3\n", "`#DIV/0!`"),
        ("1,NaN\n", "finite"),
        ("1,2\n3,1+2j\n", "complex"),
        ("1.234,5;2.345,6\n1;2\n", "thousands"),
        ("0,1\n1.0,0.0\n", "pandas"),
        ("x,y\n", "no numbers"),
        ("1,2\n3,\0\0", "binary"),
        (&"1 ".repeat(1 << 20), "limit"),
        (&"1\n".repeat(6000), "limit"),
    ] {
        assert_refused(read(table), phrase);
    }
}

/// Gives a byte at a time, and fails the test if it is asked for more than it has.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        assert!(!self.0.is_empty(), "a live stream would block here");
        self.0.read(&mut buffer[..1])
    }
}

#[test]
fn a_row_is_given_as_soon_as_it_has_arrived() {
    for bytes in encodings("Log\n\ntime,y\ns,m\n0.5,2\n1,3\n") {
        let mut reader = RowReader::new(Trickle(&bytes), "log").unwrap();
        assert_eq!((reader.columns(), reader.names().unwrap().join(" ")), (2, "time y".into()));
        assert_eq!(reader.next_row().unwrap().unwrap(), [0.5, 2.0]);
        assert_eq!(reader.next_row().unwrap().unwrap(), [1.0, 3.0]);
        assert_eq!(reader.error("too late").to_string(), "log, line 6: row 2: too late");
    }
}

#[test]
fn what_is_printed_reads_back() {
    let rng = &mut Rng::with_seed(3);
    for rows in (1..6).cycle().take(200).chain([3000]) {
        let columns = rng.usize(2..5);
        let matrix = awkward(rng, rows, columns);
        for delimiter in [",", ";", "\t", "  "] {
            assert_eq!(read(printed(&matrix, delimiter, "\r\n")).as_ref(), Ok(&matrix));
        }
        assert_eq!(read(printed(&matrix, ";", "\n").replace('.', ",")), Ok(matrix));
    }
}

#[test]
fn mutated_tables_are_read_or_refused() {
    let rng = &mut Rng::with_seed(4);
    let refused =
        TABLES.iter().cycle().take(30_000).filter(|table| read(mutated(rng, table.as_bytes())).is_err()).count();
    assert!((1000..29_000).contains(&refused), "{refused}");
}

use std::path::Path;

use fastrand::Rng;

use crate::files::FileError;
use crate::files::document::{Field, Node, Value};
use crate::files::matrix_file::MatrixFiles;
use crate::files::scope::Scope;
use crate::files::testing::{assert_refused, awkward, mutated, printed};
use crate::linalg::Matrix;
use crate::linalg::testing::matrix;

/// The value of `text`, where k = 2 and M = [1 2; 3 4].
fn value(text: &str) -> Result<Matrix, FileError> {
    let [k, m, node] = ["2", "[1 k; 3 4]", text].map(|text| Node { value: Value::Text(text.into()), line: None });
    let files = MatrixFiles::new(Path::new(""));
    let mut scope = Scope::new(&files);
    scope.define(&[("M", Field::root(&m)), ("k", Field::root(&k))])?;
    scope.matrix(&Field::root(&node)).map(|given| given.matrix)
}

#[track_caller]
fn assert_all(texts: &[&str], expected: &Matrix) {
    for text in texts {
        let found = value(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert!(found.shape() == expected.shape() && (&found - expected).amax() < 1e-12, "{text}: {found}");
    }
}

const SQUARES: &[&str] = &[
    "[1 -2; 3 4]",
    "[1, -2,; 3, 4;];",
    "[ 1 ... the rest is a remark\n -2 % so is this ]\n\n 3 +4 ]",
    "[1 3; -k 4]'",
    "[[1; 3] [-2; 4]]",
    "[[1; 3], [-2; 4]]",
    "[[1 -2]; [3 4]]",
    "[[1 3]' [-2 4].']",
    "[1\u{a0}\u{2212}2; 3 4]",
    "M .* [1 -1; 1 1]",
    "M - 4*diag(1, 1)",
    "[1d0 -.2E1; 3. 4]",
    "A = [1 -2; 3 4];",
    "1 -2\n3 4",
    "[1 -2\n%{\n5 5\n  %{\n  %}\n6 6\n%}\n3 4]",
    "1 -2\n%{\n5 5\n%}\n3 4",
    "2..*[1 -2; 3 4]./2.",
    "[M(1) -M(1, end); M(end, :)]",
    "[M(:, 1) [-1; 1].*M([3; end])]",
    "1, -2; 3, 4",
    "1,0\t-2\n3\t4,0",
    ">> A\n\nA =\n\n     1    -2\n     3     4\n\n>> ",
    "ans =\n\n   1.0e+03 *\n\n    0.0010   -0.0020\n    0.0030    0.0040\n",
    "A =\n 1.0e-01 *\n\n  Column 1\n\n 10\n 30\n\n  Column 2\n\n -20\n 40",
    "[[ 1. -2.]\n [ 3.  4.]]",
    "[[ 1.\n  -2.]\n [ 3.\n   4.]]",
    "[[1, -k], [3, 4]]",
    "Out[3]: \narray([[ 1., -2.],\n       [ 3.,  4.]], dtype=float32)",
    "np.array([[1, -k], [np.float64(3.0), 4]])",
];

#[test]
fn one_matrix_in_many_hands() {
    assert_all(SQUARES, &matrix(&[[1.0, -2.0], [3.0, 4.0]]));
}

#[test]
fn spaces_part_entries_as_in_matlab() {
    assert_all(&["[1 -2]", "[1, - 2]", "[1 (-2)]", "[k-1 -k]", "[3 - k -2]", "[[] 1 -2]"], &matrix(&[[1.0, -2.0]]));
    assert_all(&["[1 - 2]", "[1-2]", "[1- 2]", "[(1 -2)]", "1 -k", "[1 -...\n2]"], &matrix(&[[-1.0]]));
    let row = ["[[1 2] [3 4]]", "[[1 2], [3 4]]", "1:4", "[1:2 3:1:4]", "10 * (0.1:0.1:0.4)", "[1 k (3) 4]"];
    assert_all(&row, &matrix(&[[1.0, 2.0, 3.0, 4.0]]));
}

#[test]
fn operators_bind_as_in_matlab() {
    for (text, expected) in [
        ("-2^2", -4.0),
        ("2^-1", 0.5),
        ("2^3^2", 64.0),
        ("2^-k^2", 0.0625),
        ("8/2/2", 2.0),
        ("1 - 2 - 3", -4.0),
        ("2\\8", 4.0),
        ("1./4 + 2.^2", 4.25),
        ("[1 2] * M * [1 0]'", 7.0),
        ("sqrt(16) + cos(pi) + atan2(0, 1) + sind(30)", 3.5),
        ("1.5 × 10^3", 1500.0),
    ] {
        assert_all(&[text], &matrix(&[[expected]]));
    }
}

#[test]
fn matrix_functions() {
    assert_all(&["M^2", "M*M", "M^3/M", "M\\M^3", "inv(M^-2)"], &matrix(&[[7.0, 10.0], [15.0, 22.0]]));
    let diagonal = ["diag([1 4])", "diag(diag(M))", "blkdiag(1, 4)", "eye(2) .* M", "Diagonal Matrix\n\n 1 0\n 0 4"];
    assert_all(&diagonal, &matrix(&[[1.0, 0.0], [0.0, 4.0]]));
    assert_all(
        &["kron([1 3], [1 2])", "[eye(1, 2) + [0 2], 3*ones([1 1]) + zeros(1), 6]"],
        &matrix(&[[1.0, 2.0, 3.0, 6.0]]),
    );
}

#[test]
fn functions_of_a_matrix_match_closed_forms() {
    let (sine, cosine) = 2_f64.sin_cos();
    assert_all(&["expm([0 k; -k 0])"], &matrix(&[[cosine, sine], [-sine, cosine]]));
    let upper = ["chol([4 2; 2 10])", "sqrtm([4 5; 0 9])", "1e-10 * sqrtm(1e20 * [4 5; 0 9])"];
    assert_all(&upper, &matrix(&[[2.0, 1.0], [0.0, 3.0]]));
    assert_all(&["sqrtm([2 2; 2 2])"], &matrix(&[[1.0, 1.0], [1.0, 1.0]]));
    // Bad scaling is not singularity.
    assert_all(&["[1e-30 0] * inv([1e-30 1; 0 1e30]) * [1; 0]"], &matrix(&[[1.0]]));
}

#[test]
fn wide_console_output_is_joined() {
    let row = Matrix::from_fn(1, 9, |_, i| i as f64 + 0.123_456_78);
    let numpy =
        "[0.12345678 1.12345678 2.12345678 3.12345678 4.12345678 5.12345678\n 6.12345678 7.12345678 8.12345678]";
    assert_all(&[numpy], &row);
    let octave = " Columns 1 and 2:\n\n 1 2\n 4 5\n\n Column 3:\n\n 3\n 6\n";
    assert_all(
        &[octave, "Columns 1 through 2\n1 2\n4 5\nColumn 3\n3\n6"],
        &matrix(&[[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]),
    );
}

#[test]
fn each_fault_is_named() {
    for (text, phrase) in [
        ("[1 2; 3]", "2 entries in row 2"),
        ("1 2\n3", "2 entries in row 2"),
        ("1,,2", "found `,,2`"),
        ("0,5", "decimal point"),
        ("[1 2", "expected `]`"),
        ("[2k]", "found `k]`"),
        ("0 1; -k 2", "in brackets"),
        ("1/(1/0)", "division by zero"),
        ("sqrt(-1)", "complex"),
        ("[1 2+3i]", "complex"),
        ("[1 NaN]", "finite"),
        ("sqtr(2)", "did you mean `sqrt`"),
        ("logm(M)", "compute the value elsewhere"),
        ("asinh(2)", "compute the value elsewhere"),
        ("k(1)", "write * for a product"),
        ("M(3, 1)", "from 1 to 2, found 3"),
        ("M(0)", "from 1 to 4, found 0"),
        ("M(1, 1, 1)", "expected `)`"),
        ("[1 2\n%{\n3 4]", "never closes"),
        ("inv([1 2 3; 4 5 6; 7 8 9])", "singular"),
        ("[0.1 0.2 0.3; 0.4 0.5 0.6; 0.7 0.8 0.9] \\ [1; 0; 0]", "singular"),
        ("chol(M)", "positive definite"),
        ("sqrtm([1 2; 2 1])", "principal root"),
        ("sqrtm([0 1; 0 0])", "principal root"),
        ("sqrtm(M)", "principal root"),
        (&format!("[{0}\n {0}]", ["0.12345678"; 6].join(" ")), "NumPy wrapped"),
        ("M + [1 2]", "equal sizes"),
        ("M * [1 2]", "inner sizes"),
        ("inv(ones(2))", "singular"),
        ("M^0.5", "whole exponent"),
        ("eye(1.5)", "whole size"),
        ("[[1. 2. ... 8. 9.]\n [1. 2. ... 8. 9.]]", "left out"),
        ("[[1. 2.]\n ...\n [8. 9.]]", "left out"),
        ("array([[1., 2.],\n ...,\n [8., 9.]], shape=(2000, 2))", "left out"),
        ("array([[[1.]], [[2.]]])", "dimensions"),
        ("Columns 3 through 4\n1 2", "whole output"),
        ("eye(1e6)", "limit"),
        ("1:1e18", "limit"),
        ("diag(1, 1e300)", "limit"),
        ("kron(ones(100), ones(100))", "limit"),
        ("M^1e300", "limit"),
        (&"(".repeat(100_000), "limit"),
        (&"[".repeat(100_000), "limit"),
        (&"ones(1000)+".repeat(30), "limit"),
    ] {
        assert_refused(value(text), phrase);
    }
}

#[test]
fn what_is_printed_reads_back() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..300 {
        let (rows, columns) = (rng.usize(1..5), rng.usize(1..5));
        let matrix = awkward(rng, rows, columns);
        for text in [
            format!("[{}]", printed(&matrix, " ", "; ")),
            format!("[{}]'", printed(&matrix.transpose(), ", ", "\n")),
            format!("[[{}]]", printed(&matrix, " ", "]\n [")),
            format!("array([[{}]])", printed(&matrix, ", ", "], [")),
            printed(&matrix, "   ", "\n"),
        ] {
            assert_eq!(value(&text).as_ref(), Ok(&matrix), "{text}");
        }
    }
}

#[test]
fn mutated_text_is_read_or_refused() {
    let rng = &mut Rng::with_seed(2);
    let texts = SQUARES.iter().cycle().take(20_000).map(|text| mutated(rng, text.as_bytes()));
    let refused = texts.filter(|bytes| value(&String::from_utf8_lossy(bytes)).is_err()).count();
    assert!((1000..19_900).contains(&refused), "{refused}");
}

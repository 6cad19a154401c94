//! Level 3 of BLAS.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::{is, view, view_mut};

/// The `rows` by `columns` operand, which is stored transposed unless `transpose` is N.
unsafe fn operand<'a>(transpose: *const u8, data: *const f64, rows: i32, columns: i32, stride: i32) -> MatRef<'a, f64> {
    unsafe {
        if is(transpose, b'N') {
            view(data, rows, columns, stride)
        } else {
            view(data, columns, rows, stride).transpose()
        }
    }
}

unsafe fn triangle(uplo: *const u8) -> BlockStructure {
    if unsafe { is(uplo, b'L') } { BlockStructure::TriangularLower } else { BlockStructure::TriangularUpper }
}

/// `c = alpha a b + beta c` on one part of `c`. With `beta = 0`, a NaN in `c` does not survive.
fn update(mut c: MatMut<f64>, part: BlockStructure, alpha: f64, a: MatRef<f64>, b: MatRef<f64>, beta: f64) {
    for j in 0..c.ncols() {
        let first = if part.is_lower() { j } else { 0 };
        for i in first..if part.is_upper() { j + 1 } else { c.nrows() } {
            c[(i, j)] = if beta == 0.0 { 0.0 } else { beta * c[(i, j)] };
        }
    }
    let full = BlockStructure::Rectangular;
    matmul(c, part, Accum::Add, a, full, b, full, alpha, Par::Seq);
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn dgemm_(
    transa: *const u8, transb: *const u8, m: &i32, n: &i32, k: &i32, alpha: &f64,
    a: *const f64, lda: &i32, b: *const f64, ldb: &i32, beta: &f64, c: *mut f64, ldc: &i32,
) {
    unsafe {
        let (a, b) = (operand(transa, a, *m, *k, *lda), operand(transb, b, *k, *n, *ldb));
        update(view_mut(c, *m, *n, *ldc), BlockStructure::Rectangular, *alpha, a, b, *beta);
    }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn dsyrk_(
    uplo: *const u8, trans: *const u8, n: &i32, k: &i32, alpha: &f64,
    a: *const f64, lda: &i32, beta: &f64, c: *mut f64, ldc: &i32,
) {
    unsafe {
        let a = operand(trans, a, *n, *k, *lda);
        update(view_mut(c, *n, *n, *ldc), triangle(uplo), *alpha, a, a.transpose(), *beta);
    }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn dsyr2k_(
    uplo: *const u8, trans: *const u8, n: &i32, k: &i32, alpha: &f64,
    a: *const f64, lda: &i32, b: *const f64, ldb: &i32, beta: &f64, c: *mut f64, ldc: &i32,
) {
    unsafe {
        let (a, b) = (operand(trans, a, *n, *k, *lda), operand(trans, b, *n, *k, *ldb));
        update(view_mut(c, *n, *n, *ldc), triangle(uplo), *alpha, a, b.transpose(), *beta);
        update(view_mut(c, *n, *n, *ldc), triangle(uplo), *alpha, b, a.transpose(), 1.0);
    }
}

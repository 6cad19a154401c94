//! LAPACK's factorisations. None needs the caller's workspace, so a query for its size is answered with 1.

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatMut, MatRef, Par, Side};

use super::{is, view, view_mut};

const BAD_OPTION: i32 = -1;
const FAILED: i32 = 1;

/// The whole symmetric matrix from its stored triangle, unless that holds NaN or infinity.
fn mirrored(a: MatRef<f64>, lower: bool) -> Option<Mat<f64>> {
    let whole = Mat::from_fn(a.nrows(), a.nrows(), |i, j| if (i >= j) == lower { a[(i, j)] } else { a[(j, i)] });
    whole.is_all_finite().then_some(whole)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn dpotrf_(uplo: *const u8, n: &i32, a: *mut f64, lda: &i32, info: &mut i32) {
    let (a, lower) = unsafe { (view_mut(a, *n, *n, *lda), is(uplo, b'L')) };
    let mut a = if lower { a } else { a.transpose_mut() };
    let factor = mirrored(a.as_ref(), true).and_then(|whole| whole.llt(Side::Lower).ok());
    *info = factor.map_or(FAILED, |factor| {
        a.copy_from_triangular_lower(factor.L());
        0
    });
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn dpotrs_(
    uplo: *const u8, n: &i32, nrhs: &i32, a: *const f64, lda: &i32, b: *mut f64, ldb: &i32, info: &mut i32,
) {
    let (a, mut b, lower) = unsafe { (view(a, *n, *n, *lda), view_mut(b, *n, *nrhs, *ldb), is(uplo, b'L')) };
    let factor = if lower { a } else { a.transpose() };
    solve_lower_triangular_in_place(factor, b.as_mut(), Par::Seq);
    solve_upper_triangular_in_place(factor.transpose(), b, Par::Seq);
    *info = 0;
}

/// The thin singular value decomposition, which is job S.
fn thin_svd(a: MatRef<f64>, mut values: MatMut<f64>, mut u: MatMut<f64>, mut vt: MatMut<f64>) -> i32 {
    let Some(Ok(svd)) = a.is_all_finite().then(|| a.thin_svd()) else { return FAILED };
    values.copy_from(svd.S().column_vector().as_mat());
    u.copy_from(svd.U());
    vt.copy_from(svd.V().transpose());
    0
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn dgesvd_(
    jobu: *const u8, jobvt: *const u8, m: &i32, n: &i32, a: *mut f64, lda: &i32, s: *mut f64,
    u: *mut f64, ldu: &i32, vt: *mut f64, ldvt: &i32, work: *mut f64, lwork: &i32, info: &mut i32,
) {
    let k = *m.min(n);
    *info = unsafe {
        if !is(jobu, b'S') || !is(jobvt, b'S') {
            BAD_OPTION
        } else if *lwork == -1 {
            *work = 1.0;
            0
        } else {
            let (u, vt) = (view_mut(u, *m, k, *ldu), view_mut(vt, k, *n, *ldvt));
            thin_svd(view(a, *m, *n, *lda), view_mut(s, k, 1, k), u, vt)
        }
    };
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn dgesdd_(
    jobz: *const u8, m: &i32, n: &i32, a: *mut f64, lda: &i32, s: *mut f64, u: *mut f64, ldu: &i32,
    vt: *mut f64, ldvt: &i32, work: *mut f64, lwork: &i32, _iwork: *mut i32, info: &mut i32,
) {
    unsafe { dgesvd_(jobz, jobz, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, info) }
}

/// All eigenvalues and no eigenvectors, which is job N and range A.
#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn dsyevr_(
    jobz: *const u8, range: *const u8, uplo: *const u8, n: &i32, a: *mut f64, lda: &i32,
    _vl: &f64, _vu: &f64, _il: &i32, _iu: &i32, _abstol: &f64, found: &mut i32, w: *mut f64,
    _z: *mut f64, _ldz: &i32, _isuppz: *mut i32, work: *mut f64, lwork: &i32, iwork: *mut i32, liwork: &i32,
    info: &mut i32,
) {
    *info = unsafe {
        if !is(jobz, b'N') || !is(range, b'A') {
            BAD_OPTION
        } else if *lwork == -1 || *liwork == -1 {
            (*work, *iwork) = (1.0, 1);
            0
        } else {
            let whole = mirrored(view(a, *n, *n, *lda), is(uplo, b'L'));
            whole.and_then(|whole| whole.self_adjoint_eigenvalues(Side::Lower).ok()).map_or(FAILED, |values| {
                w.copy_from_nonoverlapping(values.as_ptr(), values.len());
                *found = *n;
                0
            })
        }
    };
}

//! The BLAS and LAPACK routines that Clarabel's semidefinite cone links against, written over faer.
//!
//! They serve Clarabel alone: an option that it never passes is refused through `info`. This is the only unsafe code
//! of the crate. Every routine trusts its caller as Fortran's would: each pointer is valid for the sizes given, and an
//! output overlaps no other argument.

#![allow(unsafe_code)]

mod factors;
mod products;
#[cfg(test)]
mod tests;

use faer::{MatMut, MatRef};

/// Whether a Fortran option is this capital letter.
unsafe fn is(option: *const u8, letter: u8) -> bool {
    unsafe { *option }.eq_ignore_ascii_case(&letter)
}

unsafe fn view<'a>(data: *const f64, rows: i32, columns: i32, stride: i32) -> MatRef<'a, f64> {
    unsafe { MatRef::from_raw_parts(data, rows as usize, columns as usize, 1, stride as isize) }
}

unsafe fn view_mut<'a>(data: *mut f64, rows: i32, columns: i32, stride: i32) -> MatMut<'a, f64> {
    unsafe { MatMut::from_raw_parts_mut(data, rows as usize, columns as usize, 1, stride as isize) }
}

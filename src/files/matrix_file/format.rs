//! What a file holds. Its content tells the format, not its extension.

use super::archive::{self, Archive};
use super::binary::damaged;
use super::variable::{Array, Workspace};
use super::xlsx::{self, Workbook};
use super::{gzip, hdf5, mat4, mat5, mat73, npy, npz, octave};
use crate::files::FileError;
use crate::files::limits::Budget;

pub enum Holding<'a> {
    Variables(Workspace<'a>),
    /// One array, with no name.
    Array(Array<'a>),
    Sheets(Workbook<'a>),
    Text,
}

const MAT_HEADER: usize = 128;

/// Whether a file that begins so is in one of the formats that are read whole.
pub fn is_more_than_a_table(start: &[u8]) -> bool {
    let signatures: [&[u8]; 3] = [npy::MAGIC, b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"];
    let tests = [archive::is_archive, mat4::is_mat4, mat5::is_mat5, mat73::is_mat73, octave::is_octave];
    signatures.iter().any(|signature| start.starts_with(signature))
        || tests.iter().any(|test| test(start))
        || refusal(start).is_some()
}

/// `bytes` have been through gzip already, if they needed it.
pub fn open<'a>(bytes: &'a [u8], budget: &mut Budget) -> Result<Holding<'a>, FileError> {
    let holding = if mat73::is_mat73(bytes) {
        mat73::open(bytes, budget).map(Holding::Variables)
    } else if mat5::is_mat5(bytes) {
        mat5::open(bytes, budget).map(Holding::Variables)
    } else if archive::is_archive(bytes) {
        Archive::open(bytes).and_then(|archive| open_archive(archive, budget))
    } else if mat4::is_mat4(bytes) {
        mat4::open(bytes).map(Holding::Variables)
    } else if bytes.starts_with(npy::MAGIC) {
        npy::open(bytes).map(Holding::Array)
    } else if let Some(reason) = refusal(bytes) {
        Err(reason)
    } else if octave::is_octave(bytes) {
        return octave::open(bytes).map(Holding::Variables);
    } else {
        Ok(Holding::Text)
    };
    holding.map_err(FileError::new)
}

fn open_archive<'a>(archive: Archive<'a>, budget: &mut Budget) -> Result<Holding<'a>, String> {
    if xlsx::is_workbook(&archive) {
        Workbook::open(archive, budget).map(Holding::Sheets)
    } else if archive.has("mimetype") {
        Err("is an OpenDocument file; save the sheet as .xlsx or CSV".into())
    } else if npz::is_sparse(&archive) {
        npz::open_sparse(archive, budget).map(Holding::Array)
    } else {
        npz::open(archive).map(Holding::Variables)
    }
}

/// Why a format that is known is not read.
fn refusal(bytes: &[u8]) -> Option<String> {
    let reason = if hdf5::is_hdf5(bytes) {
        "is an HDF5 file but no MAT-file, so it does not say which way its matrices are turned; \
         save them with save -v7 or numpy.savez"
    } else if bytes.starts_with(b"Octave-1-") && bytes.contains(&0) {
        "is in Octave's binary format; save it again with save -v7"
    } else if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        "is an .xls file, or a workbook with a password; save it as .xlsx without one"
    } else if gzip::is_gzip(bytes) || is_tar(bytes) {
        "is a tar archive, or was packed twice; unpack it first"
    } else if bytes.starts_with(b"MATLAB ") && bytes.iter().take(MAT_HEADER).any(|&byte| byte == 0) {
        return Some(damaged(()));
    } else {
        return None;
    };
    Some(reason.into())
}

fn is_tar(bytes: &[u8]) -> bool {
    const SIGNATURE_START: usize = 257;
    let signature = bytes.get(SIGNATURE_START..).unwrap_or_default();
    signature.starts_with(b"ustar\0") || signature.starts_with(b"ustar  \0")
}

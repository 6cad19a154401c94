//! Zip archives, which hold NumPy's .npz files and spreadsheets.

use std::io::Read;

use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive};

use super::binary::{check_unpacked, damaged};
use super::variable::check_variables;
use crate::files::limits::Budget;

pub fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

pub struct Archive<'a> {
    zip: ZipSliceArchive<&'a [u8]>,
    members: Vec<Member>,
}

struct Member {
    path: String,
    method: CompressionMethod,
    place: ZipArchiveEntryWayfinder,
}

impl<'a> Archive<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, String> {
        let zip = ZipArchive::from_slice(bytes).map_err(damaged)?;
        let mut members = Vec::new();
        for record in zip.entries() {
            let record = record.map_err(damaged)?;
            let path = String::from_utf8_lossy(record.file_path().as_bytes()).into();
            members.push(Member { path, method: record.compression_method(), place: record.wayfinder() });
            check_variables(members.len())?;
        }
        Ok(Self { zip, members })
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| member.path.as_str())
    }

    pub fn has(&self, path: &str) -> bool {
        self.paths().any(|other| other == path)
    }

    /// The content of a member. Its checksum is tested at its end.
    pub fn unpack(&self, path: &str, budget: &mut Budget) -> Result<impl Read + use<'_, 'a>, String> {
        let index = self.members.iter().rposition(|member| member.path == path);
        self.unpack_at(index.ok_or_else(|| damaged(()))?, budget)
    }

    pub fn unpack_at(&self, index: usize, budget: &mut Budget) -> Result<impl Read + use<'_, 'a>, String> {
        check_unpacked(self.members[index].place.uncompressed_size_hint(), budget)?;
        self.peek_at(index)
    }

    /// For the first few bytes of a member, whatever its size. It never runs on past the size that it states.
    pub fn peek_at(&self, index: usize) -> Result<impl Read + '_, String> {
        let member = &self.members[index];
        let entry = self.zip.get_entry(member.place).map_err(damaged)?;
        let content: Box<dyn Read> = match member.method {
            CompressionMethod::STORE => Box::new(entry.data()),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(entry.data())),
            _ => return Err("is packed by another method than deflate; save it again".into()),
        };
        Ok(entry.verifying_reader(content.take(member.place.uncompressed_size_hint().saturating_add(1))))
    }
}

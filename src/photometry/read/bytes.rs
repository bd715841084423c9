//! A path into the bytes of its files, out of any gzip, zip or tar.

use std::fs::{self, File};
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use super::{MAX_BYTES, MAX_DATASETS, ReadError, folder};

/// As in a zip of a .tar.gz of gzipped files.
const MAX_NESTING: usize = 4;

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
const TAR_MARK_AT: usize = 257;

/// What only a spreadsheet's zip holds.
const SPREADSHEET_PARTS: [&str; 2] = ["xl/workbook.xml", "content.xml"];

const UNREAD: [(&[u8], &str); 4] = [
    (b"BZh91AY", "compressed with bzip2; unpack it"),
    (b"\xfd7zXZ", "compressed with xz; unpack it"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it"),
    (b"\x89HDF", "an HDF5 file; save the table as CSV, FITS or Parquet"),
];

pub(super) struct Member {
    /// Within an archive, as "night.zip/ogle.dat".
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

pub(super) fn of_file(path: &Path) -> Result<Vec<u8>, ReadError> {
    // Opening a pipe would wait for a writer, so look before opening.
    let about = fs::metadata(path).map_err(ReadError::new)?;
    if !about.is_file() {
        return Err(ReadError::new("this is a pipe or device, not a regular file; save the data to a file"));
    }
    if about.len() > MAX_BYTES {
        return Err(ReadError::new(format!("the file has {} bytes, above the limit of 1 GiB", about.len())));
    }
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)).map_err(ReadError::new)?;
    Ok(bytes)
}

/// The file itself, or what it packs.
pub(super) fn members(path: &Path, notes: &mut Vec<String>) -> Result<Vec<Member>, ReadError> {
    let mut unpacking = Unpacking { bytes_left: MAX_BYTES, files_left: MAX_DATASETS, notes };
    unpacking.open(Member { path: path.into(), bytes: of_file(path)? }, 0)
}

/// The limits hold for all that comes out of one file.
struct Unpacking<'a> {
    bytes_left: u64,
    files_left: usize,
    notes: &'a mut Vec<String>,
}

fn damaged(kind: &str, cause: impl std::fmt::Display) -> ReadError {
    ReadError::new(format!("this {kind} cannot be unpacked: {cause}"))
}

impl Unpacking<'_> {
    fn open(&mut self, member: Member, depth: usize) -> Result<Vec<Member>, ReadError> {
        let Member { path, bytes } = &member;
        if let Some((_, kind)) = UNREAD.iter().find(|(mark, _)| bytes.starts_with(mark)) {
            return Err(ReadError::new(format!("this is {kind}")));
        }
        let is_tar = bytes.get(TAR_MARK_AT..).is_some_and(|rest| rest.starts_with(b"ustar"));
        if !(is_tar || bytes.starts_with(GZIP) || bytes.starts_with(ZIP)) {
            return Ok(vec![member]);
        }
        if depth == MAX_NESTING {
            return Err(ReadError::new(format!("archives are nested beyond the limit of {MAX_NESTING}")));
        }
        let inner = if bytes.starts_with(GZIP) {
            let bytes = self.drain(flate2::read::MultiGzDecoder::new(&bytes[..]), "gzip file")?;
            vec![Member { path: path.clone(), bytes }]
        } else {
            let mut files = if is_tar { self.tar(&member)? } else { self.zip(&member)? };
            files.sort_by(|a, b| a.path.cmp(&b.path));
            let kept = folder::sifted(path, files.iter().map(|own| own.path.clone()).collect(), self.notes)?;
            files.retain(|own| kept.contains(&own.path));
            files
        };
        drop(member);
        let opened = inner.into_iter().map(|own| self.open(own, depth + 1));
        Ok(opened.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    }

    fn drain(&mut self, source: impl Read, kind: &str) -> Result<Vec<u8>, ReadError> {
        let mut bytes = Vec::new();
        source.take(self.bytes_left + 1).read_to_end(&mut bytes).map_err(|cause| damaged(kind, cause))?;
        let too_large = || ReadError::new("unpacked, this is above the limit of 1 GiB");
        self.bytes_left = self.bytes_left.checked_sub(bytes.len() as u64).ok_or_else(too_large)?;
        Ok(bytes)
    }

    /// `name` is only ever shown: nothing is written to disk.
    fn file(
        &mut self,
        archive: &Path,
        name: &str,
        source: impl Read,
        kind: &str,
    ) -> Result<Member, ReadError> {
        let too_many = || ReadError::new(format!("this is over the limit of {MAX_DATASETS} files"));
        self.files_left = self.files_left.checked_sub(1).ok_or_else(too_many)?;
        Ok(Member { path: archive.join(name.trim_start_matches('/')), bytes: self.drain(source, kind)? })
    }

    fn zip(&mut self, Member { path, bytes }: &Member) -> Result<Vec<Member>, ReadError> {
        const KIND: &str = "zip archive";
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged(KIND, cause))?;
        if SPREADSHEET_PARTS.iter().any(|part| archive.index_for_name(part).is_some()) {
            return Err(ReadError::new("this is a spreadsheet; save the table as CSV"));
        }
        let mut files = Vec::new();
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(|cause| damaged(KIND, cause))?;
            if entry.is_file() {
                let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
                files.push(self.file(path, &name, entry, KIND)?);
            }
        }
        Ok(files)
    }

    fn tar(&mut self, Member { path, bytes }: &Member) -> Result<Vec<Member>, ReadError> {
        const KIND: &str = "tar archive";
        let (mut archive, mut files) = (tar::Archive::new(&bytes[..]), Vec::new());
        for entry in archive.entries().map_err(|cause| damaged(KIND, cause))? {
            let entry = entry.map_err(|cause| damaged(KIND, cause))?;
            if entry.header().entry_type().is_file() {
                let (name, size) = (String::from_utf8_lossy(&entry.path_bytes()).into_owned(), entry.size());
                let file = self.file(path, &name, entry, KIND)?;
                if (file.bytes.len() as u64) < size {
                    return Err(damaged(KIND, "it is cut short"));
                }
                files.push(file);
            }
        }
        Ok(files)
    }
}

//! A result as a file: one record of MessagePack with its fields named, bound to the inputs that it came from.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::error::{Result, StoreError};
use super::run::{DATA, SETTINGS};
use super::{files, record};

#[derive(Serialize, Deserialize)]
struct Sealed<T> {
    inputs: u32,
    content: T,
}

/// Of the files of data and settings, as `read` gives them.
pub(super) fn checksum(read: impl Fn(&str) -> Result<Option<Vec<u8>>>) -> Result<u32> {
    let mut hasher = crc32fast::Hasher::new();
    for file in [DATA, SETTINGS] {
        hasher.update(&read(file)?.unwrap_or_default());
    }
    Ok(hasher.finalize())
}

pub(super) fn seal(inputs: u32, content: impl Serialize) -> Result<Vec<u8>> {
    let bytes = rmp_serde::to_vec_named(&Sealed { inputs, content } as &dyn erased_serde::Serialize);
    Ok(record::frame(0, &bytes.map_err(|cause| StoreError::Unstorable(cause.to_string()))?))
}

pub(super) fn unseal<T: DeserializeOwned>(path: &Path, bytes: &[u8], inputs: u32) -> Result<T> {
    let damaged = |cause: &str| files::damaged(path, format!("{cause}; `caustica resume` makes it again"));
    let (_, payload) = record::records(bytes).next().ok_or_else(|| damaged("its checksum is wrong"))?;
    let sealed: Sealed<T> = rmp_serde::from_slice(payload).map_err(|cause| damaged(&cause.to_string()))?;
    if sealed.inputs != inputs {
        return Err(damaged(&format!("{DATA} or {SETTINGS} has changed since it was written")));
    }
    Ok(sealed.content)
}

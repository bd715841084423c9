//! Runs on disk. docs/cluster.md describes a folder's files.
//!
//! Nothing is locked. A file that others read appears whole or not at all, and each process appends to logs of its own.

mod claim;
mod error;
mod files;
mod folder;
mod format1;
mod journal;
mod record;
mod run;
mod sealed;
#[cfg(test)]
mod tests;

pub(crate) use claim::Claim;
pub use error::StoreError;
pub use folder::Folder;
pub(crate) use format1::captured;
pub use run::load_run;

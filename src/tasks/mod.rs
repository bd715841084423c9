//! Work that can be interrupted, stored and shared out. Knows nothing of lenses.
//!
//! Every task is a pure function of its inputs. Work is resumed by running it again: each stage first recalls what
//! its ledger holds, under a name that includes a hash of those inputs.

mod control;
mod ledger;
mod stage;

pub use control::{Control, Progress, Shard};
pub use ledger::{Ledger, Memory};
pub(crate) use stage::{Stage, fingerprint};

/// Why a stage ends before its tasks do, through no fault of theirs.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Halt {
    #[error("interrupted")]
    Interrupted,
    #[error("{0}")]
    Ledger(String),
    #[error("other shards have tasks left")]
    AwaitingShards { stage: String, missing: usize, total: usize },
}

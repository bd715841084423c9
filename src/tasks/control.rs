//! How work is carried out: shards, progress and interruption.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Halt, Ledger};

/// One of `count` processes that share a ledger, numbered from 1. Number 0 does only what cannot be shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub(crate) fn is_gatherer(self) -> bool {
        self.index == 0
    }

    pub(crate) fn owns(self, task: usize) -> bool {
        task % self.count + 1 == self.index
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text
            .split_once('/')
            .and_then(|(i, n)| Some(Self { index: i.parse().ok()?, count: n.parse().ok()? }));
        let valid = parsed.filter(|shard| shard.count > 0 && shard.index <= shard.count);
        valid.ok_or_else(|| format!("a shard is written i/n, with i from 1 to n, not {text:?}"))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    pub stage: &'a str,
    pub done: usize,
    pub total: usize,
}

type Reporter = dyn Fn(Progress<'_>) + Send + Sync;

/// Nothing here changes a result.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Control {
    pub ledger: Option<Arc<dyn Ledger>>,
    pub shard: Option<Shard>,
    pub progress: Option<Arc<Reporter>>,
    /// Set it to stop the work.
    pub interrupt: Option<&'static AtomicBool>,
}

impl Control {
    pub(crate) fn check_interrupt(&self) -> Result<(), Halt> {
        if self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Halt::Interrupted)
        } else {
            Ok(())
        }
    }
}

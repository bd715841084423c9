//! How the work is carried out: threads, shards, progress, interruption and memory of finished tasks.
//!
//! Every task is a pure function of its inputs. A search is resumed by running it again: each stage first recalls
//! what its ledger holds, under a name that includes a hash of those inputs.

use std::collections::HashMap;
use std::fmt;
use std::hash::Hasher;
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::{Result, SearchError};

/// Where finished tasks are kept.
pub trait Ledger: Send + Sync {
    /// What is recorded of a stage with `total` tasks, by index.
    fn recall(&self, stage: &str, total: usize) -> Result<HashMap<usize, Vec<u8>>, String>;

    fn record(&self, stage: &str, index: usize, bytes: &[u8]) -> Result<(), String>;

    /// This process has nothing more to record for the stage.
    fn close(&self, _stage: &str) -> Result<(), String> {
        Ok(())
    }
}

/// A ledger that lasts as long as the process.
#[derive(Default)]
pub struct Memory(Mutex<HashMap<String, HashMap<usize, Vec<u8>>>>);

impl Ledger for Memory {
    fn recall(&self, stage: &str, _total: usize) -> Result<HashMap<usize, Vec<u8>>, String> {
        Ok(self.0.lock().unwrap_or_else(PoisonError::into_inner).get(stage).cloned().unwrap_or_default())
    }

    fn record(&self, stage: &str, index: usize, bytes: &[u8]) -> Result<(), String> {
        let mut stages = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        stages.entry(stage.into()).or_default().insert(index, bytes.into());
        Ok(())
    }
}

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

fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    rmp_serde::to_vec_named(value).map_err(|error| SearchError::Ledger(error.to_string()))
}

/// A hash that is the same on every machine.
pub(crate) fn fingerprint(value: &impl Serialize) -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(&encode(value).unwrap_or_default());
    hasher.finish()
}

/// Tasks that do not depend on one another.
pub(super) struct Stage<'a, I> {
    name: &'a str,
    /// Of all that the tasks read beside their own input.
    context: u64,
    inputs: &'a [I],
    is_sharded: bool,
}

impl<'a, I: Serialize + Sync> Stage<'a, I> {
    pub fn new(name: &'a str, context: u64, inputs: &'a [I]) -> Self {
        Self { name, context, inputs, is_sharded: false }
    }

    /// Large enough to be spread over processes.
    pub fn sharded(self) -> Self {
        Self { is_sharded: true, ..self }
    }

    pub fn run<O>(&self, control: &Control, work: impl Fn(&I) -> Result<O> + Sync) -> Result<Vec<O>>
    where
        O: Serialize + DeserializeOwned + Send,
    {
        let outputs = self.attempt(control, work)?;
        self.require_all(control, &outputs)?;
        Ok(outputs.into_iter().flatten().collect())
    }

    pub fn require_all<O>(&self, control: &Control, outputs: &[Option<O>]) -> Result<()> {
        control.check_interrupt()?;
        match outputs.iter().filter(|output| output.is_none()).count() {
            0 => Ok(()),
            missing => {
                Err(SearchError::AwaitingShards { stage: self.name.into(), missing, total: outputs.len() })
            }
        }
    }

    /// None for a task that was interrupted or belongs to another shard.
    pub fn attempt<O>(
        &self,
        control: &Control,
        work: impl Fn(&I) -> Result<O> + Sync,
    ) -> Result<Vec<Option<O>>>
    where
        O: Serialize + DeserializeOwned + Send,
    {
        let total = self.inputs.len();
        let ledger = control.ledger.as_deref().filter(|_| total > 0);
        let key = ledger.map(|_| format!("{}-{:016x}", self.name, fingerprint(&(self.context, self.inputs))));
        let book = ledger.zip(key.as_deref());
        let recalled = book.map_or(Ok(HashMap::new()), |(ledger, key)| ledger.recall(key, total));
        let recalled = recalled.map_err(SearchError::Ledger)?;
        let (next, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let task = |index: usize| -> Result<Option<O>> {
            if let Some(bytes) = recalled.get(&index) {
                let unreadable = |error| {
                    SearchError::Ledger(format!("a stored task of \"{}\" is unreadable: {error}", self.name))
                };
                return rmp_serde::from_slice(bytes).map(Some).map_err(unreadable);
            }
            if self.is_sharded && control.shard.is_some_and(|shard| !shard.owns(index)) {
                return Ok(None);
            }
            let output = match control.check_interrupt().and_then(|()| work(&self.inputs[index])) {
                Err(SearchError::Interrupted(_)) => return Ok(None),
                Err(_) if control.check_interrupt().is_err() => return Ok(None),
                output => output?,
            };
            if let Some((ledger, key)) = book {
                ledger.record(key, index, &encode(&output)?).map_err(SearchError::Ledger)?;
            }
            Ok(Some(output))
        };
        // Tasks are taken in order, so that the first error is the same on any number of threads.
        let worker = |_| {
            let mut finished = Vec::new();
            for index in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(|index| *index < total)
            {
                let output = task(index);
                if output.is_err() {
                    next.store(total, Ordering::Relaxed);
                }
                finished.push((index, output));
                if let Some(report) = &control.progress {
                    report(Progress {
                        stage: self.name,
                        done: done.fetch_add(1, Ordering::Relaxed) + 1,
                        total,
                    });
                }
            }
            finished
        };
        let workers = (0..rayon::current_num_threads().min(total)).into_par_iter().with_max_len(1);
        let mut finished: Vec<_> = workers.flat_map_iter(worker).collect();
        finished.sort_by_key(|(index, _)| *index);
        let outputs = finished.into_iter().map(|(_, output)| output).collect::<Result<_>>()?;
        book.map_or(Ok(()), |(ledger, key)| ledger.close(key)).map_err(SearchError::Ledger)?;
        Ok(outputs)
    }
}

impl Control {
    pub(super) fn check_interrupt(&self) -> Result<()> {
        if self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(SearchError::Interrupted(None))
        } else {
            Ok(())
        }
    }
}

//! Tasks that run side by side, and are recalled once done.

use std::collections::HashMap;
use std::hash::Hasher;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Control, Halt, Progress};

fn encode(value: &dyn erased_serde::Serialize) -> Result<Vec<u8>, Halt> {
    rmp_serde::to_vec_named(value).map_err(|error| Halt::Ledger(error.to_string()))
}

/// A hash that is the same on every machine.
pub(crate) fn fingerprint(value: &impl Serialize) -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(&encode(value).unwrap_or_default());
    hasher.finish()
}

/// Tasks that do not depend on one another.
pub(crate) struct Stage<'a, I> {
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

    pub fn run<O, E>(&self, control: &Control, work: impl Fn(&I) -> Result<O, E> + Sync) -> Result<Vec<O>, E>
    where
        O: Serialize + DeserializeOwned + Send,
        E: From<Halt> + Send,
    {
        let outputs = self.attempt(control, work)?;
        self.require_all(control, &outputs)?;
        Ok(outputs.into_iter().flatten().collect())
    }

    pub fn require_all<O>(&self, control: &Control, outputs: &[Option<O>]) -> Result<(), Halt> {
        control.check_interrupt()?;
        match outputs.iter().filter(|output| output.is_none()).count() {
            0 => Ok(()),
            missing => Err(Halt::AwaitingShards { stage: self.name.into(), missing, total: outputs.len() }),
        }
    }

    /// None for a task that was interrupted or belongs to another shard.
    pub fn attempt<O, E>(
        &self,
        control: &Control,
        work: impl Fn(&I) -> Result<O, E> + Sync,
    ) -> Result<Vec<Option<O>>, E>
    where
        O: Serialize + DeserializeOwned + Send,
        E: From<Halt> + Send,
    {
        let total = self.inputs.len();
        let ledger = control.ledger.as_deref().filter(|_| total > 0);
        let key = ledger.map(|_| format!("{}-{:016x}", self.name, fingerprint(&(self.context, self.inputs))));
        let book = ledger.zip(key.as_deref());
        let recalled = book.map_or(Ok(HashMap::new()), |(ledger, key)| ledger.recall(key, total));
        let recalled = recalled.map_err(Halt::Ledger)?;
        let task = |index: usize| -> Result<Option<O>, E> {
            if let Some(bytes) = recalled.get(&index) {
                let unreadable = |error| {
                    Halt::Ledger(format!("a stored task of \"{}\" is unreadable: {error}", self.name))
                };
                return Ok(Some(rmp_serde::from_slice(bytes).map_err(unreadable)?));
            }
            if self.is_sharded && control.shard.is_some_and(|shard| !shard.owns(index))
                || control.check_interrupt().is_err()
            {
                return Ok(None);
            }
            let output = match work(&self.inputs[index]) {
                Err(_) if control.check_interrupt().is_err() => return Ok(None),
                output => output?,
            };
            if let Some((ledger, key)) = book {
                ledger.record(key, index, &encode(&output)?).map_err(Halt::Ledger)?;
            }
            Ok(Some(output))
        };
        let outputs: Vec<_> = (0..total).map(|_| Mutex::new(None)).collect();
        hand_out(self.name, total, control, &|index| {
            let output = task(index);
            let is_sound = output.is_ok();
            *outputs[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(output);
            is_sound
        });
        let finished = outputs.into_iter().filter_map(|output| output.into_inner().ok()?);
        let outputs = finished.collect::<Result<_, E>>()?;
        book.map_or(Ok(()), |(ledger, key)| ledger.close(key)).map_err(Halt::Ledger)?;
        Ok(outputs)
    }
}

/// Hands tasks to the threads until one fails. They go in order, so that the first error is the same on any number
/// of threads.
fn hand_out(stage: &str, total: usize, control: &Control, succeeds: &(dyn Fn(usize) -> bool + Sync)) {
    let (next, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
    (0..rayon::current_num_threads().min(total)).into_par_iter().with_max_len(1).for_each(|_| {
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && index < total
        {
            if !succeeds(index) {
                next.store(total, Ordering::Relaxed);
            }
            if let Some(report) = &control.progress {
                report(Progress { stage, done: done.fetch_add(1, Ordering::Relaxed) + 1, total });
            }
        }
    });
}

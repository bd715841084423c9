//! Where finished tasks are kept.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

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

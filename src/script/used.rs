//! The scripts that this process has run, for a run's folder to keep.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Source;

struct Used {
    /// The script, or all that was typed.
    main: String,
    /// As names and texts.
    modules: Vec<(String, String)>,
}

fn used() -> MutexGuard<'static, Used> {
    static USED: Mutex<Used> = Mutex::new(Used { main: String::new(), modules: Vec::new() });
    USED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn note_input(source: &Source) {
    used().main.extend([source.text.trim_end(), "\n"]);
}

pub(super) fn note_module(source: &Source) {
    let mut used = used();
    used.modules.retain(|(name, _)| *name != source.name);
    used.modules.push((source.name.clone(), source.text.clone()));
}

/// As names and texts.
pub(super) fn scripts() -> Vec<(String, String)> {
    let used = used();
    let main = (!used.main.is_empty()).then(|| ("main".to_owned(), used.main.clone()));
    main.into_iter().chain(used.modules.iter().cloned()).collect()
}

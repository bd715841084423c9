//! A user's function inside settings that are stored and compared.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

type Function<I, O> = dyn Fn(&I) -> Result<O, String> + Send + Sync;

/// A function that any thread may call. Only its label and its source are stored: whoever reads it back gives it
/// its function again, with `revive`.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Hook<I, O> {
    label: String,
    /// What the function can be rebuilt from, or why it cannot be.
    source: Result<String, String>,
    #[serde(skip)]
    function: Option<Arc<Function<I, O>>>,
}

impl<I, O> Hook<I, O> {
    /// A function that lives in this process alone.
    pub fn new(
        label: impl Into<String>,
        function: impl Fn(&I) -> Result<O, String> + Send + Sync + 'static,
    ) -> Self {
        Self {
            label: label.into(),
            source: Err("it is a Rust function".into()),
            function: Some(Arc::new(function)),
        }
    }

    pub(crate) fn with_source(self, source: Result<String, String>) -> Self {
        Self { source, ..self }
    }

    pub(crate) fn source(&self) -> Result<&str, String> {
        self.source.as_deref().map_err(|cause| format!("{} cannot be stored: {cause}", self.label))
    }

    pub fn revive(&mut self, function: impl Fn(&I) -> Result<O, String> + Send + Sync + 'static) {
        self.function = Some(Arc::new(function));
    }

    pub fn call(&self, input: &I) -> Result<O, String> {
        let missing = || format!("{} was not stored with its code; give it again", self.label);
        self.function.as_ref().ok_or_else(missing)?(input)
    }
}

impl<I, O> Clone for Hook<I, O> {
    fn clone(&self) -> Self {
        Self { label: self.label.clone(), source: self.source.clone(), function: self.function.clone() }
    }
}

impl<I, O> PartialEq for Hook<I, O> {
    fn eq(&self, other: &Self) -> bool {
        let is_same_function =
            self.function.as_ref().zip(other.function.as_ref()).is_some_and(|(a, b)| Arc::ptr_eq(a, b));
        is_same_function || (self.source.is_ok() && self.source == other.source)
    }
}

impl<I, O> fmt::Debug for Hook<I, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Hook").field(&self.label).finish()
    }
}

impl<I, O> fmt::Display for Hook<I, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

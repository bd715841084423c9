//! The doc comments of bindings and of the standard library, as help, completion and the reference.

mod manual;
mod names;
mod pages;

pub(super) use manual::{manual, usage};
pub(crate) use names::Names;
pub(crate) use pages::reference;
pub(super) use pages::{overview, topic};

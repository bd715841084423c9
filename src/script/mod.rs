//! Rhai bindings, a file to a subject. The only place that knows Rhai's types.

mod bindings;
mod callable;
mod embedded;
mod engine;
mod explain;
mod failure;
mod help;
#[cfg(feature = "python")]
mod host;
mod interrupt;
mod language;
mod limits;
mod output;
mod pack;
mod python;
mod session;
mod source;
mod suggest;
pub(crate) mod syntax;
mod used;
mod values;

pub(crate) use bindings::{Placement, Workers, record_all_in, unfinished_report};
pub(crate) use embedded::{recipe, recipes};
pub(crate) use failure::Failure;
pub(crate) use help::{Names, reference};
#[cfg(feature = "python")]
pub(crate) use host::{Parameter, model_with};
pub(crate) use interrupt::interrupt_flag;
pub(crate) use limits::STACK_BYTES;
pub(crate) use output::{printable, say, warn};
pub(crate) use session::{Outcome, Session};
pub(crate) use source::Source;
pub(crate) use suggest::did_you_mean;

/// What a binding returns when it can fail. `Err("text".into())` and [`values::OrFail`] make the error.
type Fallible<T> = Result<T, Box<rhai::EvalAltResult>>;

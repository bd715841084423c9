//! What can be wrong with a model.

use crate::lens::{CausticKind, LensError};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ModelError {
    #[error(transparent)]
    Lens(#[from] LensError),
    #[error("a lens with d = {d:?} and q = {q:?} has no {kind} caustic")]
    NoSuchCaustic { kind: CausticKind, d: f64, q: f64 },
    #[error(
        "no straight trajectory enters the caustic at s_in = {s_in:?} and leaves it at s_out = {s_out:?}"
    )]
    NoPassage { s_in: f64, s_out: f64 },
    #[error("t_out ({t_out:?}) must be later than t_in ({t_in:?})")]
    ExitBeforeEntry { t_in: f64, t_out: f64 },
    #[error("{0}")]
    Invalid(String),
    /// A user's function failed, which ends a fit; the text says where.
    #[error("{0}")]
    Hook(String),
}

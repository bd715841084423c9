//! A model that remembers the folds which its source crosses.

use std::sync::OnceLock;

use crate::model::{Crossing, FoldCrossing, Model};

pub(crate) struct Traced {
    pub model: Model,
    /// Found on first use, since that traces the caustics.
    folds: OnceLock<Vec<FoldCrossing>>,
    pub(super) crossing: OnceLock<Option<Crossing>>,
}

impl From<Model> for Traced {
    fn from(model: Model) -> Self {
        Self { model, folds: OnceLock::new(), crossing: OnceLock::new() }
    }
}

impl Traced {
    pub fn folds(&self) -> &[FoldCrossing] {
        self.folds.get_or_init(|| self.model.fold_crossings().unwrap_or_default())
    }

    /// Whether the source is ever further inside a caustic than its own size.
    pub fn shows_folds(&self) -> bool {
        let (first, last) = (self.folds().first(), self.folds().last());
        first.zip(last).is_some_and(|(a, b)| b.time - a.time > a.half_duration.min(b.half_duration))
    }
}

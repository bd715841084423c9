//! Starting points for the engine, a file to a method.

mod best_boxes;
mod fold_pairs;
mod leads;

pub(crate) use best_boxes::{best_nodes, from_boxes};
pub(crate) use fold_pairs::{FoldSearch, SOFTENING, likely_pairs};

//! Starting points for the engine, a file to a method.

mod best_boxes;
mod breeding;
mod clues;
mod contest;
mod cusps;
mod draws;
mod fold_pairs;
mod further;
mod leads;
mod planets;
mod retimed;
mod satellite;
mod templates;
#[cfg(test)]
mod tests;
mod twins;

pub(crate) use best_boxes::{best_nodes, from_boxes};
pub(crate) use breeding::{Bred, Breeding, forgiving, is_like};
pub(crate) use clues::{Clues, Host};
pub(crate) use contest::{Contest, Entry, is_confirmed, least};
pub(crate) use fold_pairs::{FoldSearch, STRONG_FOLD, USUAL_PASSAGE, likely_pairs};
pub(crate) use further::lessened;
pub(crate) use leads::Minima;
pub(crate) use satellite::Satellite;
pub(crate) use twins::variations;

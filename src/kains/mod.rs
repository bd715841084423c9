//! The paper's search: a grid of lenses, the sub-boxes of their caustics, strategies, four statistics and their maps.

mod assess;
mod box_fit;
mod doubts;
mod error;
mod grid;
mod map;
mod prior_maps;
mod run;
mod search;
mod settings;
mod statistic;
mod strategy;
mod sub_box;
mod tiling;

pub use assess::{Basis, BoxResult};
pub(crate) use box_fit::BoxWork;
#[cfg(test)]
pub(crate) use box_fit::ln_prior;
pub use doubts::Doubt;
pub use error::SearchError;
pub(crate) use error::{Result, invalid};
pub use grid::{Grid, LogRange, Node};
pub use map::{BofMap, Cell};
pub(crate) use prior_maps::PriorMaps;
pub use run::Run;
pub use search::search;
pub(crate) use settings::Problem;
pub use settings::Settings;
pub use statistic::{Bof, Statistic};
pub use strategy::{Plan, Sampling, Standing, Start, Strategy};
pub use sub_box::SubBox;
pub(crate) use tiling::{Proposal, Round};

//! Starts from the paper's search: where its best boxes and every box's lead go once d and q are free.

use super::leads::{Breadth, Minima, Pursuit};
use crate::kains::{Problem, Result, Run, Statistic};
use crate::model::Model;
use crate::sorting::SortByValue;

/// How many of the best boxes by each statistic are started from as they are.
const BEST_BOXES: [(Statistic, usize); 2] = [(Statistic::Bayes, 8), (Statistic::Ml, 4)];

/// For each of the `candidates` with a finite source, this many point sources are followed. A third are finished.
const POINT_SOURCES: usize = 7;
const FINISHED_ONE_IN: usize = 3;

/// `spread` multiplies the number that are finished.
pub(crate) fn from_boxes(
    run: &Run,
    problem: &Problem<'_>,
    also: &[Model],
    candidates: usize,
    spread: usize,
) -> Result<Minima> {
    let mut starts = Vec::new();
    for (statistic, count) in BEST_BOXES {
        for result in run.ranked(statistic).into_iter().take(count) {
            starts.push(run.model(result.parameters(statistic))?);
        }
    }
    let breadth = Breadth {
        point_sources: POINT_SOURCES * candidates,
        finite_sources: candidates,
        finished: (spread * candidates).div_ceil(FINISHED_ONE_IN),
    };
    Pursuit::new(problem).follow(run.leads(), [&starts, also], breadth)
}

/// The model of least chi2 on each of the best nodes.
pub(crate) fn best_nodes(run: &Run, count: usize) -> Vec<Model> {
    let mut cells = run.map(Statistic::Ml).cells;
    cells.sort_by_value(|cell| cell.bof);
    cells
        .iter()
        .take(count)
        .filter_map(|cell| run.model(&run.boxes()[cell.best_box].likeliest).ok())
        .collect()
}

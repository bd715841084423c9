//! Points that miss by themselves. A run that misses alike, in one dataset or across several, is the model's to explain.

use crate::sorting::SortByValue;

/// With fewer points, a dataset has too few to judge one of them by.
const LEAST_JUDGES: usize = 5;

/// How far a model misses a point, in its errors.
#[derive(Clone, Copy)]
pub(super) struct Miss {
    pub time: f64,
    pub errors: f64,
}

/// Whether two of its four nearest neighbours miss to the same side, by a good part as much.
fn has_allies(series: &[Miss], index: usize) -> bool {
    let (own, nearby) =
        (series[index].errors, &series[index.saturating_sub(2)..(index + 3).min(series.len())]);
    nearby.iter().filter(|other| other.errors * own.signum() > (0.3 * own.abs()).max(2.0)).count() >= 3
}

/// The places of each dataset's points beyond `limit` that have no allies, in that dataset or among all.
pub(super) fn lone(misses: &[Vec<Miss>], limit: f64) -> Vec<Vec<usize>> {
    let mut merged = misses.concat();
    merged.sort_by_value(|miss| miss.time);
    let place = |miss: Miss| {
        let first = merged.partition_point(|other| other.time < miss.time);
        first + merged[first..].iter().take_while(|other| other.errors != miss.errors).count()
    };
    let outliers = |series: &Vec<Miss>| {
        let is_lone = |index: usize| !has_allies(series, index) && !has_allies(&merged, place(series[index]));
        (0..series.len())
            .filter(|&index| {
                series[index].errors.abs() > limit && series.len() > LEAST_JUDGES && is_lone(index)
            })
            .collect()
    };
    misses.iter().map(outliers).collect()
}

//! Chains on a sketch of the light curve, and the check that it has not misled them.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::sampling::thinned;
use super::tuning::{CHECKED_SAMPLES, GUIDE_STEP, WORST_COUNTED, WORST_SAMPLES};
use super::{Chart, Family, Fitted, Goal, View};
use crate::model::Observations;
use crate::sorting::SortByValue;

/// The slots to both sides of `x` along each axis of a covariance.
pub(crate) fn guides_about<F: Family>(
    chart: &dyn Chart<F>,
    x: &[f64],
    anchor: &F::Anchor,
    covariance: &DMatrix<f64>,
) -> Vec<Vec<f64>> {
    let Some(steps) = covariance.clone().cholesky().map(|own| own.unpack()) else { return Vec::new() };
    let moved = |(column, side): (usize, f64)| {
        let x = DVector::from_row_slice(x) + steps.column(column) * side;
        let within = Vec::from_iter(x.iter().zip(chart.axes()).map(|(x, axis)| x.clamp(axis.low, axis.high)));
        Some(chart.locate(&within, anchor)?.0)
    };
    (0..x.len()).flat_map(|column| [(column, -GUIDE_STEP), (column, GUIDE_STEP)]).filter_map(moved).collect()
}

impl<F: Family> View<'_, F> {
    /// Its data with a quicker chi2, for the models between `peak` and the `guides`.
    pub fn sketched(&self, peak: &[f64], guides: &[Vec<f64>]) -> Option<Observations> {
        let curve = |slots: &[f64]| self.family.magnifications(self.data, &self.family.model(slots)?);
        self.data.sketched(&curve(peak)?, &guides.par_iter().filter_map(|own| curve(own)).collect::<Vec<_>>())
    }

    /// Of `samples` whose chi2 is a sketch's plus `offset`, the slots of those that it got most wrong. Empty if the mean error is `allowed`.
    pub fn misjudged(&self, samples: &[Fitted], offset: f64, allowed: f64) -> Vec<Vec<f64>> {
        let goal = Goal::likelihood(self.data);
        let judged = |own: Fitted| {
            let chi2 = self.family.model(&own.slots).and_then(|model| goal.chi2(&self.family, &model));
            (chi2.map_or(WORST_COUNTED, |chi2| (chi2 + offset - own.chi2).abs()), own.slots)
        };
        let mut errors: Vec<_> = thinned(samples, CHECKED_SAMPLES).into_par_iter().map(judged).collect();
        let total: f64 = errors.iter().map(|(error, _)| error.min(WORST_COUNTED)).sum();
        if total <= allowed * errors.len() as f64 {
            return Vec::new();
        }
        errors.sort_by_value(|(error, _)| -error);
        errors.into_iter().take(WORST_SAMPLES).map(|(_, slots)| slots).collect()
    }
}

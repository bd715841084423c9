//! Chains on a sketch of the light curve, and the check that it has not misled them.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::sampling::thinned;
use super::tuning::{CHECKED_SAMPLES, GUIDE_SPREAD, GUIDE_STEP, RANDOM_GUIDES, WORST_COUNTED, WORST_SAMPLES};
use super::{Chart, Family, Fitted, Goal, View};
use crate::model::{Guide, Observations};
use crate::sampler::stream;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;

/// Between the chi2 that chains gave their samples and that of a view.
pub(crate) struct Discrepancy {
    pub mean: f64,
    /// The slots of the samples where it is greatest.
    pub worst: Vec<Vec<f64>>,
}

/// The slots to both sides of `x` along each axis of a covariance, and at random within it.
pub(crate) fn guides_about<F: Family>(
    chart: &dyn Chart<F>,
    x: &[f64],
    anchor: &F::Anchor,
    covariance: &DMatrix<f64>,
) -> Vec<Vec<f64>> {
    let Some(steps) = covariance.clone().cholesky().map(|own| own.unpack()) else { return Vec::new() };
    let moved = |step: DVector<f64>| {
        let x = DVector::from_row_slice(x) + step;
        let within = Vec::from_iter(x.iter().zip(chart.axes()).map(|(x, axis)| x.clamp(axis.low, axis.high)));
        Some(chart.locate(&within, anchor)?.0)
    };
    let along_axes = steps.column_iter().flat_map(|step| [step * -GUIDE_STEP, step * GUIDE_STEP]);
    let mut rng = stream(0, 0);
    let at_random = (0..RANDOM_GUIDES * x.len()).map(|_| {
        &steps * DVector::from_fn(x.len(), |_, _| GUIDE_SPREAD * rng.sample::<f64, _>(StandardNormal))
    });
    along_axes.chain(at_random).filter_map(moved).collect()
}

/// The light curves that sketches about one peak have learned from.
pub(crate) struct Sketcher<'a, F> {
    view: &'a View<'a, F>,
    /// The peak's.
    first: Option<Guide>,
    guides: Vec<Guide>,
}

impl<F: Family> Sketcher<'_, F> {
    /// The view's data with a quicker chi2, for the models between the peak, these `models` and any earlier ones.
    pub fn guided_by(&mut self, models: &[Vec<f64>]) -> Option<Observations> {
        let (View { family, data }, first) = (self.view, self.first.as_ref()?);
        let guide = |slots: &Vec<f64>| family.guide(data, &family.model(slots)?, Some(first));
        self.guides.par_extend(models.par_iter().in_pieces().filter_map(guide));
        data.sketched(first, &self.guides)
    }
}

impl<F: Family> View<'_, F> {
    pub fn sketcher(&self, peak: &[f64]) -> Sketcher<'_, F> {
        let first = self.family.model(peak).and_then(|model| self.family.guide(self.data, &model, None));
        Sketcher { view: self, first, guides: Vec::new() }
    }

    /// The chi2 of the `samples` is meant to be its own plus `offset`.
    pub fn discrepancy(&self, samples: &[Fitted], offset: f64) -> Discrepancy {
        let goal = Goal::likelihood(self.data);
        let judged = |own: Fitted| {
            let chi2 = self.family.model(&own.slots).and_then(|model| goal.chi2(&self.family, &model));
            (chi2.map_or(WORST_COUNTED, |chi2| (chi2 + offset - own.chi2).abs()), own.slots)
        };
        let mut errors: Vec<_> =
            thinned(samples, CHECKED_SAMPLES).into_par_iter().in_pieces().map(judged).collect();
        let total: f64 = errors.iter().map(|(error, _)| error.min(WORST_COUNTED)).sum();
        let mean = total / errors.len().max(1) as f64;
        errors.sort_by_value(|(error, _)| -error);
        Discrepancy { mean, worst: errors.into_iter().take(WORST_SAMPLES).map(|(_, slots)| slots).collect() }
    }
}

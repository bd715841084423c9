//! The minima about a model that a user gives.
//!
//! A model's printed digits often miss a crossing by more than it lasts, and a descent from there ends in another
//! minimum than the one that was meant.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::tuning::*;
use super::{Family, Fitted, Goal, Placed, Result, View};
use crate::model::Cauchy;
use crate::sampler::stream;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;
use crate::tasks::Control;

/// The least chi2 first, and one of each.
fn distinct(mut all: Vec<Fitted>) -> Vec<Fitted> {
    all.sort_by_value(|own| own.chi2);
    all.dedup_by(|next, last| next.chi2 - last.chi2 < WORTHWHILE_GAIN);
    all
}

impl<F: Family> View<'_, F> {
    /// `centre`, and copies of it that are shaken in the coordinates which have minima side by side.
    fn shaken(&self, centre: &[f64], rng: &mut impl Rng) -> Vec<Vec<f64>> {
        let (Placed { chart, anchor, x }, slots) =
            (self.charts(centre).swap_remove(0), self.family.slots(centre));
        let mut all = vec![centre.to_vec()];
        for size in NEARBY_SIZES.into_iter().cycle().take(if chart.rugged().is_empty() { 0 } else { NEARBY })
        {
            let mut x = x.clone();
            for &axis in chart.rugged() {
                x[axis] += size * chart.axes()[axis].scale * rng.sample::<f64, _>(StandardNormal);
            }
            let is_valid = |own: &Vec<f64>| slots.iter().zip(own).all(|(slot, own)| slot.axis.holds(*own));
            all.extend(chart.locate(&x, &anchor).map(|(own, _)| own).filter(is_valid));
        }
        all
    }

    /// The least chi2 first. Each copy descends under a loss that forgives the points on a missed crossing, and then
    /// under the data's own. The best is shaken again for as long as that gains.
    pub fn nearby(&self, start: &[f64], control: &Control) -> Result<Vec<Fitted>> {
        let softened = self.data.clone().judged_by(Cauchy { c: NEARBY_SOFTENING });
        let (forgiving, goal, mut rng) =
            (Goal::likelihood(&softened), Goal::likelihood(self.data), stream(0, 0));
        let descend_all = |goal: &Goal<'_>, starts: &[Vec<f64>]| {
            let descend = |own: &Vec<f64>| {
                control.check_interrupt().ok().and_then(|()| self.descend(goal, own, QUICK_DESCENT))
            };
            distinct(starts.par_iter().in_pieces().filter_map(descend).map(|(end, _)| end).collect())
        };
        let mut found = Vec::from_iter(self.descend(&goal, start, QUICK_DESCENT).map(|(end, _)| end));
        let mut centre = Fitted { slots: start.to_vec(), chi2: f64::INFINITY };
        for _ in 0..NEARBY_ROUNDS {
            let ends =
                descend_all(&forgiving, &self.shaken(&centre.slots, &mut rng)).into_iter().take(NEARBY_KEPT);
            found.extend(descend_all(&goal, &Vec::from_iter(ends.map(|own| own.slots))));
            control.check_interrupt()?;
            forgiving.failures().and(goal.failures())?;
            found = distinct(found);
            let Some(best) = found.first().filter(|best| best.chi2 < centre.chi2 - WORTHWHILE_GAIN) else {
                break;
            };
            centre = best.clone();
        }
        Ok(found)
    }
}

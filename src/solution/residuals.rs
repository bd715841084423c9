//! Whether a model's residuals look like the noise.

use crate::anomaly::{Misfit, scatter};
use crate::kains::Result;
use crate::model::{Known, Model, Observations};
use crate::photometry::Event;

/// The significance of a run of residuals that noise does not reach.
pub(super) const GREATEST_RUN: f64 = 6.5;
/// Correlated noise raises the residuals' variance everywhere, but only this far before it is the model's fault.
const MOST_NOISE: f64 = 3.0;
/// An excess of chi2 over N points is significant from the first number times the root of N, plus the second.
const SIGNIFICANT_EXCESS: [f64; 2] = [11.0, 15.0];
/// Such an excess is structure from this roughness on.
const LEAST_ROUGHNESS: f64 = 1.15;
/// It makes a fit poor beyond any of these pairs of roughness and unexplained share.
const POOR_FITS: [[f64; 2]; 3] = [[6.0, 0.0], [2.0, 0.02], [1.5, 0.3]];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grade {
    Noise,
    /// The model explains the anomaly, but leaves more than noise.
    Structure,
    Poor,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Residuals {
    pub grade: Grade,
    /// Their root mean square about the anomaly, over that elsewhere.
    pub roughness: f64,
    /// In robust chi2 over the single lens.
    pub gain: f64,
    /// What is left above the noise, as a share of the gain.
    pub unexplained: f64,
    /// The significance of the worst run of residuals.
    pub worst_run: f64,
    /// In chi2 above the noise, if they are rougher than chance allows.
    pub excess: Option<f64>,
    /// From when to when the anomaly is taken to last.
    pub anomaly: [f64; 2],
}

impl Residuals {
    /// The anomaly is where `model` crosses folds, or else where the `single` lens fits worst.
    pub fn of(event: &Event, single: &Model, model: &Model) -> Result<Self> {
        let (data, plain) = (Observations::new(event), Observations::white(event));
        let curve = &Known::of(&data, model)?;
        let scatter = scatter(event, curve)?;
        let (left, left_by_single) =
            (Misfit::new(event, data.clone(), curve, &scatter)?, Misfit::new(event, data, single, &scatter)?);
        let folds: Vec<f64> = model.fold_crossings()?.iter().map(|fold| fold.time).collect();
        let path = &model.trajectory;
        let [from, to] = left_by_single.worst_run().map_or([path.t0; 2], |run| [run.from, run.to]);
        let [first, last] = [*folds.first().unwrap_or(&from), *folds.last().unwrap_or(&to)];
        let reach = (last - first).max(0.1 * path.t_e.min(100.0));
        let (near, elsewhere) =
            (left.within(first - reach..last + reach), left.beyond(first - reach..last + reach));
        // Bright points outweigh a wander that was measured on faint ones, yet are as correlated as those.
        let unwhitened = Misfit::new(event, plain, curve, &scatter)?.beyond(first - reach..last + reach);
        let noise = elsewhere.mean_square.max(unwhitened.mean_square).clamp(1.0, MOST_NOISE);
        let gain = (left_by_single.chi2() - left.chi2()) / noise;
        let level = (near.mean_square / noise).max(elsewhere.mean_square / MOST_NOISE);
        let excess = (near.count * (near.mean_square / noise - 1.0)).max(0.0)
            + elsewhere.count * (elsewhere.mean_square / noise - 1.0).max(0.0);
        let worst_run = left.worst_run().map_or(0.0, |run| run.significance) / noise;
        let (roughness, unexplained) = (level.sqrt(), excess / gain.max(1.0));
        let is_significant = excess > SIGNIFICANT_EXCESS[0] * near.count.sqrt() + SIGNIFICANT_EXCESS[1];
        let is_rough = is_significant && roughness > LEAST_ROUGHNESS;
        let grade =
            if is_significant && POOR_FITS.iter().any(|most| roughness > most[0] && unexplained > most[1]) {
                Grade::Poor
            } else if is_rough || worst_run > GREATEST_RUN {
                Grade::Structure
            } else {
                Grade::Noise
            };
        Ok(Self {
            grade,
            roughness,
            gain,
            unexplained,
            worst_run,
            excess: is_rough.then_some(excess),
            anomaly: [first - reach, last + reach],
        })
    }
}

//! Simulated photometry, after section 3.1 of Kains et al. (2012).

use rand::seq::index;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::{Fluxes, Model, ModelError, Observations, Trajectory};
use crate::lens::{Lens, LensError};
use crate::photometry::{Dataset, Event, Point, Scale, flux_of, magnitude_of};

const MAX_POINTS: f64 = 2e6;

/// A departure from the single lens of this many errors counts as an anomaly.
const ANOMALY_ERRORS: f64 = 5.0;

/// The model of the paper's Table 1.
pub fn kains_table_1() -> Result<Model, ModelError> {
    Model::new(Lens::new(1.22, 0.08)?, Trajectory { t0: 5503.6, u0: 0.1, t_e: 27.2, alpha: 1.68, rho: 0.003 })
}

/// An observing campaign. The defaults are the paper's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Simulation {
    /// The baseline magnitude of source and blend together.
    pub baseline: f64,
    /// Blend flux over source flux.
    pub blending: f64,
    /// The error at baseline, in magnitudes. It falls as 1 / (1 + brightening in magnitudes).
    pub error: f64,
    /// How long the campaign runs to either side of t0 and of the crossings, in units of tE.
    pub span: f64,
    /// Points a night: at baseline, within tE / 2 of the peak, and while there is an anomaly.
    pub cadence: [f64; 3],
    /// How many points survive the weather. All do if there are no more than this.
    pub n_points: usize,
    /// Whether the errors are scaled so that the true model has a chi2 of 1 per degree of freedom.
    pub rescale: bool,
    pub seed: u64,
}

impl Default for Simulation {
    fn default() -> Self {
        Self {
            baseline: 18.0,
            blending: 5.0,
            error: 0.01,
            span: 2.0,
            cadence: [1.0, 3.0, 5.0],
            n_points: 199,
            rescale: true,
            seed: 1,
        }
    }
}

impl Simulation {
    pub fn run(&self, model: &Model) -> Result<Event, ModelError> {
        self.check()?;
        model.check()?;
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let source = flux_of(self.baseline) / (1.0 + self.blending);
        let fluxes = Fluxes { source, blend: source * self.blending };
        let planned = self.schedule(model, fluxes, &mut rng)?;
        let mut kept = index::sample(&mut rng, planned.len(), self.n_points.min(planned.len())).into_vec();
        kept.sort_unstable();
        let times: Vec<f64> = kept.into_iter().map(|index| planned[index]).collect();
        let points = observe(model, &times, fluxes, |magnitude| self.error_at(magnitude), &mut rng)?;
        let mut event = Event::new("simulated", vec![Dataset::new("simulated", Scale::Magnitude, points)]);
        // Two fluxes are fitted too, and no limb darkening.
        let fitted = 2 + model.parameters().iter().filter(|(name, _)| !name.starts_with("limb")).count();
        if self.rescale && times.len() > fitted {
            let factor = (Observations::new(&event).chi2(model)? / (times.len() - fitted) as f64).sqrt();
            event.datasets[0].points.iter_mut().for_each(|point| point.error *= factor);
        }
        event.notes.push(format!("Simulated with seed {} from the model {model}.", self.seed));
        Ok(event)
    }

    /// At an event's own times, with its errors as white noise. Each dataset has the fluxes that fit the model to it, or else
    /// its usual flux as the baseline, with this `blending`.
    pub fn like(event: &Event, model: &Model, blending: Option<f64>, seed: u64) -> Result<Event, ModelError> {
        blending.map(|blending| LensError::check("blending", blending, 0.0..=1e6)).transpose()?;
        let (mut event, mut rng) = (event.uncorrelated(), ChaCha8Rng::seed_from_u64(seed));
        let fitted = Observations::new(&event).fit(model)?.fluxes;
        if blending.is_none() && fitted.iter().all(|fluxes| fluxes.source == 0.0) {
            let cause =
                "the event does not brighten as the model does, so it gives no source flux: give `blending`";
            return Err(ModelError::Invalid(cause.into()));
        }
        for (dataset, fitted) in event.datasets.iter_mut().zip(fitted) {
            let mut fluxes = Vec::from_iter(dataset.points.iter().map(|point| point.flux));
            fluxes.sort_by(f64::total_cmp);
            let baseline =
                fluxes.get(fluxes.len() / 4).copied().filter(|_| dataset.scale == Scale::Magnitude);
            let fluxes = match blending.zip(baseline) {
                Some((blending, baseline)) => Fluxes {
                    source: baseline / (1.0 + blending),
                    blend: baseline * blending / (1.0 + blending),
                },
                None => fitted,
            };
            let times = Vec::from_iter(dataset.points.iter().map(|point| point.time));
            let magnifications = model.magnifications_from(&dataset.viewpoint(), &times)?;
            for (point, magnification) in dataset.points.iter_mut().zip(magnifications) {
                point.flux = fluxes.at(magnification) + point.error * rng.sample::<f64, _>(StandardNormal);
            }
        }
        event.notes = vec![format!("Simulated with seed {seed} from the model {model}.")];
        Ok(event)
    }

    fn check(&self) -> Result<(), LensError> {
        LensError::check("baseline", self.baseline, -10.0..=40.0)?;
        LensError::check("blending", self.blending, 0.0..=1e6)?;
        LensError::check("error", self.error, 1e-6..=1.0)?;
        LensError::check("span", self.span, 0.01..=1e4)?;
        LensError::check("n_points", self.n_points as f64, 1.0..=MAX_POINTS)?;
        self.cadence.iter().try_for_each(|&rate| LensError::check("cadence", rate, 0.01..=1e5).map(drop))
    }

    fn error_at(&self, magnitude: f64) -> f64 {
        self.error / (1.0 + (self.baseline - magnitude).abs())
    }

    /// Each observation sets the wait for the next. The single lens that an observer would have fitted is taken
    /// to be the one with the model's own t0, u0 and tE.
    fn schedule(&self, model: &Model, fluxes: Fluxes, rng: &mut impl Rng) -> Result<Vec<f64>, ModelError> {
        let Trajectory { t0, u0, t_e, .. } = model.trajectory;
        let mut features = Vec::new();
        for source in model.sources() {
            features
                .extend(source.fold_crossings()?.iter().map(|fold| fold.time).chain([source.trajectory.t0]));
        }
        let start = features.iter().copied().fold(f64::MAX, f64::min) - self.span * t_e;
        let end = features.iter().copied().fold(f64::MIN, f64::max) + self.span * t_e;
        let most = (end - start) * self.cadence.into_iter().fold(0.0, f64::max);
        LensError::check("the campaign's length in days times its cadence", most, 0.0..=MAX_POINTS)?;
        let single = Model::single(t0, u0.abs().max(1e-6), t_e, 0.0);
        let (mut times, mut time) = (Vec::new(), start);
        while time < end {
            times.push(time);
            let seen = magnitude_of(fluxes.at(model.magnifications(&[time])?[0]));
            let expected = magnitude_of(fluxes.at(single.magnifications(&[time])?[0]));
            let phase = if (seen - expected).abs() > ANOMALY_ERRORS * self.error_at(seen) {
                2
            } else {
                usize::from((time - t0).abs() < 0.5 * t_e)
            };
            time += rng.random_range(0.7..1.3) / self.cadence[phase];
        }
        Ok(times)
    }
}

/// Measurements with Gaussian noise in magnitudes, whose size `error` gives from the true magnitude.
pub fn observe(
    model: &Model,
    times: &[f64],
    fluxes: Fluxes,
    error: impl Fn(f64) -> f64,
    rng: &mut impl Rng,
) -> Result<Vec<Point>, ModelError> {
    let measure = |(&time, magnification): (&f64, f64)| {
        let magnitude = magnitude_of(fluxes.at(magnification));
        let error = error(magnitude);
        Point::from_magnitude(time, magnitude + error * rng.sample::<f64, _>(StandardNormal), error)
    };
    Ok(times.iter().zip(model.magnifications(times)?).map(measure).collect())
}

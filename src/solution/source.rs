//! The source star: its colour and magnitude from the fitted fluxes, and its angular radius from those and the red clump.

use serde::Serialize;

use super::{Solution, Solutions};
use crate::fit::{ONE_SIGMA, weighted_quantiles};
use crate::galaxy::{Direction, Measurement, Photometry, theta_star_from_colour};
use crate::kains::{Result, invalid};
use crate::photometry::{Dataset, Scale, ZERO_POINT, magnitude_of};
use crate::prior::PriorError;
use crate::tasks::Control;

/// In magnitudes. A source that is measured no better in V has no colour to speak of.
const WORST_COLOUR: f64 = 0.5;

#[derive(Clone, Debug, Serialize)]
pub struct SourceStar {
    /// The datasets in I and in any V that it is measured in. The clump must be on their scales.
    pub datasets: Vec<String>,
    /// I and V - I, as they are seen. Of two sources, the first's.
    pub magnitude: Measurement,
    pub colour: Option<Measurement>,
    /// V - I and I of the blend, if it has light in both.
    pub blend: Option<[f64; 2]>,
}

/// A source beside the red clump.
#[derive(Clone, Debug, Serialize)]
pub struct Dereddened {
    pub clump: Photometry,
    /// Without the dust.
    pub source: Photometry,
    /// In I.
    pub extinction: f64,
    /// In microarcseconds.
    pub theta_star: Measurement,
}

fn measured(values: &[f64], weights: &[f64]) -> Option<Measurement> {
    let [lower, median, upper] = weighted_quantiles(values, weights, ONE_SIGMA)?;
    (upper - lower).is_finite().then(|| Measurement::new(median, 0.5 * (upper - lower)))
}

/// One telescope's datasets differ only in the letter of their band.
fn is_of_one_telescope([in_i, in_v]: [&Dataset; 2]) -> bool {
    let stem = |dataset: &Dataset| dataset.name.replace(['I', 'V'], "");
    stem(in_i) == stem(in_v)
}

impl Solutions {
    /// The magnitudes of a dataset's first source, in each sample. Without chains there are three, at the peak and one
    /// error to either side.
    fn source_magnitudes(
        &self,
        solution: &Solution,
        zero_point: Option<f64>,
    ) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
        let of_second = |dataset: &Dataset| {
            solution
                .model
                .second_source
                .as_ref()
                .map_or(0.0, |second| second.flux_ratio.of(dataset.passband()))
        };
        let magnitudes = |(dataset, fluxes): (&Dataset, Vec<f64>)| {
            let shift = zero_point
                .filter(|_| dataset.scale == Scale::Flux)
                .map_or(0.0, |zero_point| zero_point - ZERO_POINT);
            fluxes
                .into_iter()
                .map(|flux| shift + magnitude_of(flux.max(0.0) / (1.0 + of_second(dataset))))
                .collect()
        };
        let columns = self
            .event
            .datasets
            .iter()
            .map(|dataset| solution.samples.as_ref()?.column(&format!("source {}", dataset.name)));
        let (columns, weights) = match columns.collect::<Option<Vec<_>>>().zip(solution.samples.as_ref()) {
            Some((columns, samples)) => (columns, samples.weights()),
            None => {
                let estimates = self.flux_estimates(solution, &Control::default())?;
                (
                    estimates.iter().map(|[source, _]| source.interval.percentiles().into()).collect(),
                    vec![1.0; 3],
                )
            }
        };
        Ok((self.event.datasets.iter().zip(columns).map(magnitudes).collect(), weights))
    }

    /// From the datasets that give magnitudes: the pair in I and V that measures it best, of one telescope if there is such a
    /// pair. None without any in I. `zero_point` is the magnitude of unit flux in the other datasets, which then serve too.
    pub fn source_of(&self, solution: &Solution, zero_point: Option<f64>) -> Result<Option<SourceStar>> {
        let datasets = &self.event.datasets;
        let in_band = |band: &'static str| {
            (0..datasets.len()).filter(move |place| {
                (zero_point.is_some() || datasets[*place].scale == Scale::Magnitude)
                    && datasets[*place].passband() == band
            })
        };
        if in_band("I").next().is_none() || solution.model.formula().is_some() {
            return Ok(None);
        }
        let (magnitudes, weights) = self.source_magnitudes(solution, zero_point)?;
        let magnitude = |place: usize| measured(&magnitudes[place], &weights);
        let colour = |[i, v]: [usize; 2]| {
            let colour = measured(
                &Vec::from_iter(magnitudes[v].iter().zip(&magnitudes[i]).map(|(v, i)| v - i)),
                &weights,
            )?;
            // Without chains it is not known how far the two errors cancel.
            let error = if solution.samples.is_some() { colour.error } else { magnitude(v)?.error };
            (error < WORST_COLOUR).then_some(([i, v], Measurement { error, ..colour }))
        };
        let pairs = in_band("I").flat_map(|i| in_band("V").map(move |v| [i, v])).filter_map(colour);
        let flaw = |(pair, colour): &([usize; 2], Measurement)| {
            colour.error + f64::from(!is_of_one_telescope(pair.map(|place| &datasets[place])))
        };
        let pair = pairs.min_by(|a, b| flaw(a).total_cmp(&flaw(b)));
        let fullest = in_band("I")
            .filter(|place| magnitude(*place).is_some())
            .max_by_key(|place| datasets[*place].points.len());
        let used = pair.map_or(Vec::from_iter(fullest), |(pair, _)| pair.into());
        let blend = pair
            .filter(|(pair, _)| pair.iter().all(|place| datasets[*place].scale == Scale::Magnitude))
            .map(|(pair, _)| pair.map(|place| magnitude_of(solution.fluxes[place].blend)))
            .map(|[i, v]| [v - i, i]);
        Ok(used.first().and_then(|place| magnitude(*place)).map(|magnitude| SourceStar {
            datasets: used.iter().map(|place| datasets[*place].name.clone()).collect(),
            magnitude,
            colour: pair.map(|(_, colour)| colour),
            blend: blend.filter(|[colour, _]| colour.is_finite()),
        }))
    }
}

impl SourceStar {
    /// It is taken to lie behind as much dust as the `clump` (Yoo et al. 2004).
    pub fn dereddened(&self, clump: Photometry, toward: Direction) -> Result<Dereddened> {
        let Some(colour) = self.colour else {
            return invalid(
                "no dataset in V measures the source's colour; one in flux needs its --zero-point",
            );
        };
        let clean = Photometry::of_clump(toward.l).map_err(PriorError::from)?;
        let source = Photometry { colour, magnitude: self.magnitude }.dereddened(&clump, &clean);
        let theta_star = theta_star_from_colour(source.colour, source.magnitude).map_err(PriorError::from)?;
        Ok(Dereddened {
            clump,
            source,
            extinction: clump.magnitude.value - clean.magnitude.value,
            theta_star,
        })
    }
}

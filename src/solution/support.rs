//! What a claim rests on: whether it survives the loss of any one night, and whether any point saw its main feature.

use super::odds::{BODY_GAIN, bodies};
use super::{Reason, Solution, Solutions};
use crate::families::SOFTENING;
use crate::kains::Result;
use crate::model::{Model, Observations};
use crate::noise::{DatasetNoise, Night, Noise, nights};
use crate::photometry::Event;
use crate::sorting::SortByValue;

/// The strongest night of a site is sought among so many of its datasets' strongest.
const NIGHTS_TRIED: usize = 6;
/// A feature is unseen if no point shows this share of its height.
const LEAST_SEEN: f64 = 0.15;
/// A claim that gains this much in chi2 rests on what was seen, whatever else its model has.
const SURE_GAIN: f64 = 3.0 * BODY_GAIN;
/// Its height is sought at so many times about the anomaly, which is this many half widths to each side.
const TIMES_SOUGHT: usize = 200;
const ANOMALY_REACH: f64 = 4.0;

pub(super) fn nights_under(
    event: &Event,
    data: &Observations,
    model: &impl crate::model::LightCurve,
) -> Result<Vec<Night>> {
    Ok(nights(event, &data.clone().softened(SOFTENING).whitened_residuals(model)?))
}

/// The night on which the first model gains most over the second, and that gain. Datasets that err together count as one.
pub(super) fn strongest_night<'a>(
    event: &Event,
    noise: &Noise,
    [own, others]: [&'a [Night]; 2],
) -> Option<(f64, &'a Night)> {
    let errs_with_others = |night: &Night| {
        noise.datasets.iter().any(|it| it.repeated > 0.0 && it.dataset == event.datasets[night.dataset].name)
    };
    let mut gains = Vec::from_iter(
        own.iter().zip(others).filter(|(own, _)| own.is_one).map(|(own, other)| (other.loss - own.loss, own)),
    );
    gains.sort_by_value(|(gain, _)| -gain);
    let of_its_sky = |&(gain, night): &(f64, &'a Night)| {
        let together =
            gains.iter().filter(|(_, other)| night.shares_sky_with(other) && errs_with_others(other));
        (
            if errs_with_others(night) {
                together.map(|(gain, _)| gain).sum::<f64>().max(gain)
            } else {
                gain
            },
            night,
        )
    };
    gains
        .iter()
        .take(NIGHTS_TRIED)
        .map(of_its_sky)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
}

impl Solutions {
    /// The likeliest solution with fewer bodies than the best, which that claims to beat.
    pub fn best_simpler(&self) -> Option<&Solution> {
        let count = bodies(&self.all()[0].model);
        let simpler = self.leaders().into_iter().filter(|leader| bodies(&leader.model) < count);
        simpler.max_by(|a, b| a.ln_odds.total_cmp(&b.ln_odds))
    }

    /// `event` is under its noise.
    pub(crate) fn one_night(&self, event: &Event) -> Result<Option<Reason>> {
        self.one_night_beside(event, 0.0)
    }

    /// The same for the list's event under another noise, which changes its odds too.
    pub(crate) fn one_night_under(&self, other: &Event) -> Result<Option<Reason>> {
        let (best, Some(rival)) = (&self.all()[0], self.best_simpler()) else { return Ok(None) };
        let gain = |event: &Event| -> Result<f64> {
            let data = Observations::new(event).softened(SOFTENING);
            Ok(data.chi2(&rival.model)? - data.chi2(&best.model)?)
        };
        self.one_night_beside(other, gain(self.event())? - gain(other)?)
    }

    /// Of a claim that has `lost` so much of its gain already.
    fn one_night_beside(&self, event: &Event, lost: f64) -> Result<Option<Reason>> {
        let (best, Some(rival)) = (&self.all()[0], self.best_simpler()) else { return Ok(None) };
        let data = Observations::new(event);
        let [own, others] = [best, rival].map(|solution| nights_under(event, &data, &solution.model));
        let (own, others) = (own?, others?);
        let Some((gain, night)) = strongest_night(event, self.noise(), [&own, &others]) else {
            return Ok(None);
        };
        let ln_odds = self.ln_odds_of(&best.model) - self.ln_odds_of(&rival.model) - 0.5 * (gain + lost);
        let dataset = event.datasets[night.dataset].name.clone();
        Ok((ln_odds < 0.0).then(|| Reason::OneNight {
            dataset,
            time: night.time(),
            rival: rival.model.name(),
        }))
    }

    /// Each within the event. The noise is free to call it bad only where no second mass is claimed.
    pub(super) fn bad_nights(&self) -> Vec<Reason> {
        let of_dataset = |noise: &DatasetNoise| {
            let is_within = |time: &&f64| noise.widened.iter().any(|widened| (widened - **time).abs() < 0.5);
            Vec::from_iter(
                noise
                    .bad_nights
                    .iter()
                    .filter(is_within)
                    .map(|&time| Reason::BadNight { dataset: noise.dataset.clone(), time }),
            )
        };
        self.noise().datasets.iter().flat_map(of_dataset).collect()
    }

    /// The times at which the best may differ most from a simpler model.
    fn features(&self, model: &Model) -> Result<Vec<f64>> {
        let bump = self.anomaly.as_ref().and_then(|anomaly| anomaly.bump).filter(|_| model.lens().is_some());
        let about_the_bump = bump.into_iter().flat_map(|bump| {
            let reach = ANOMALY_REACH * bump.half_width();
            (0..=TIMES_SOUGHT)
                .map(move |step| bump.time() + reach * (2.0 * step as f64 / TIMES_SOUGHT as f64 - 1.0))
        });
        let peaks =
            model.sources().into_iter().filter(|_| model.lens().is_none()).map(|source| source.trajectory.t0);
        Ok(about_the_bump.chain(peaks).chain(model.fold_crossings()?.iter().map(|fold| fold.time)).collect())
    }

    pub(super) fn unseen(&self) -> Result<Option<Reason>> {
        let (model, data) = (&self.all()[0].model, Observations::white(&self.event));
        let Some(rival) = self
            .best_simpler()
            .filter(|rival| model.formula().is_none() && rival.loss - self.all()[0].loss < SURE_GAIN)
        else {
            return Ok(None);
        };
        let (times, folds) = (data.times(), model.fold_crossings()?);
        let is_observed = |from: f64, to: f64| {
            times.get(times.partition_point(|time| *time < from)).is_some_and(|time| *time <= to)
        };
        let is_inside_seen =
            folds.windows(2).any(|pair| pair[0].is_entry && is_observed(pair[0].time, pair[1].time));
        if is_inside_seen
            || folds
                .iter()
                .any(|fold| is_observed(fold.time - fold.half_duration, fold.time + fold.half_duration))
        {
            return Ok(None);
        }
        let greatest = |times: &[f64]| -> Result<(f64, f64)> {
            let differences = model
                .magnifications(times)?
                .into_iter()
                .zip(rival.model.magnifications(times)?)
                .map(|(a, b)| (a - b).abs());
            Ok(differences.zip(times.iter().copied()).fold((0.0, 0.0), |a, b| if b.0 > a.0 { b } else { a }))
        };
        let mut features = self.features(model)?;
        features.retain(|time| model.lens().is_none() || (times[0]..times[times.len() - 1]).contains(time));
        features.sort_by(f64::total_cmp);
        let ((height, time), (seen, _)) = (greatest(&features)?, greatest(times)?);
        Ok((seen < LEAST_SEEN * height).then_some(Reason::Unseen { time }))
    }
}

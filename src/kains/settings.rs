//! Everything that decides a search's result, beside the data.

use serde::{Deserialize, Serialize};

use super::error::Result;
use super::{Grid, Strategy};
use crate::anomaly::{CrossingTimes, Thinned, check_size};
use crate::families::{Lensing, Terms};
use crate::lens::Source;
use crate::noise::DatasetNoise;
use crate::photometry::Event;
use crate::prior::Prior;
use crate::sampler::Metropolis;
use crate::tasks::Control;
use crate::tasks::fingerprint;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub crossings: CrossingTimes,
    pub prior: Prior,
    pub strategy: Strategy,
    pub sampler: Metropolis,
    pub seed: u64,
    /// Linear limb darkening, for datasets that have none of their own.
    pub limb: f64,
    pub tolerance: f64,
    /// Whether the grid grows where the best node lies on its edge.
    pub extend: bool,
    pub grid: Grid,
    /// A search has only the likelihood among them.
    #[serde(default, skip_serializing_if = "Terms::is_plain")]
    pub(crate) terms: Terms,
    /// What a search's event is already under, for its solutions to tell.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) noise: Vec<DatasetNoise>,
}

impl Settings {
    pub fn new(crossings: CrossingTimes, prior: Prior) -> Self {
        Self {
            crossings,
            prior,
            strategy: Strategy::default(),
            sampler: Metropolis::default(),
            seed: 1,
            limb: 0.0,
            tolerance: Source::DEFAULT_TOLERANCE,
            extend: true,
            grid: Grid::default(),
            terms: Terms::default(),
            noise: Vec::new(),
        }
    }

    /// The control for tasks on this event, and a fingerprint of it and of these settings.
    pub(crate) fn recording(&self, event: &Event, control: &Control) -> (Control, u64) {
        // Functions that cannot be stored cannot be told apart, so nothing may be recalled for them.
        let ledger = control.ledger.clone().filter(|_| self.check_storable().is_ok());
        let context = ledger.as_ref().map_or(0, |_| fingerprint(&(&event.datasets, event.coordinates, self)));
        (Control { ledger, ..control.clone() }, context)
    }

    /// Fails, naming the function, unless every function of the user's can be stored.
    pub fn check_storable(&self) -> Result<(), String> {
        self.prior.factor.clone().try_each_hook(&mut |hook, _| hook.source().map(drop))?;
        self.strategy.check_storable()?;
        self.terms.check_storable()
    }
}

/// What the tasks of a search share.
pub(crate) struct Problem<'a> {
    pub settings: &'a Settings,
    pub control: Control,
    /// The settings' own, stretched over gaps in the data.
    pub times: CrossingTimes,
    pub data: Thinned<'a>,
    /// Static, with the settings' prior, limb darkening and tolerance.
    pub family: Lensing<'a>,
    /// A fingerprint of the data and the settings.
    pub context: u64,
}

impl<'a> Problem<'a> {
    pub fn new(event: &'a Event, settings: &'a Settings, control: &Control) -> Result<Self> {
        Self::thinned_about(settings.crossings.clone(), event, settings, control)
    }

    /// With other `times` in place of the settings' crossings.
    pub fn thinned_about(
        mut times: CrossingTimes,
        event: &'a Event,
        settings: &'a Settings,
        control: &Control,
    ) -> Result<Self> {
        check_size(event)?;
        settings.strategy.check()?;
        settings.sampler.check()?;
        settings.prior.factor.check()?;
        let mut epochs: Vec<f64> =
            event.datasets.iter().flat_map(|set| set.points.iter().map(|point| point.time)).collect();
        epochs.sort_by(f64::total_cmp);
        times.check_against(&epochs)?;
        let reach = 0.3 * times.duration();
        for window in [&mut times.entry, &mut times.exit]
            .into_iter()
            .filter(|w| !w.is_open && w.half_duration.is_none())
        {
            *window = window.over_gap(&epochs, reach);
        }
        let family =
            Lensing::binary(&settings.prior, times.near(), settings.limb)?.with_tolerance(settings.tolerance);
        family.template.check()?;
        let (control, context) = settings.recording(event, control);
        Ok(Self {
            settings,
            control,
            data: Thinned::new(event, &times).under(&settings.terms),
            times,
            family,
            context,
        })
    }
}

//! Quick fits of any model, on a few hundred bins.

use rayon::prelude::*;

use super::Darkening;
use crate::anomaly::{Binning, Departures};
use crate::families::{Freedom, Lensing, SOFTENING};
use crate::fit::{Engine, View};
use crate::kains::Result;
use crate::model::{ByBand, Model, Observations};
use crate::photometry::Event;
use crate::prior::Prior;
use crate::solution::Solution;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;

/// Of the starts that a quick fit is given, so many descend.
const DESCENTS: usize = 6;

/// An event in its own scatter, under a loss that forgives outliers.
#[derive(Clone)]
pub(super) struct Bins<'a> {
    pub event: &'a Event,
    pub prior: &'a Prior,
    pub data: Observations,
}

impl<'a> Bins<'a> {
    /// They go where `model` changes, and where the data depart from it.
    pub fn about(event: &'a Event, prior: &'a Prior, model: &Model, count: usize) -> Result<Self> {
        let departures = Departures::new(event, model)?;
        let (worst, binning) = (departures.series(false).bumps(1), Binning { count, floor: 0.0 });
        let binned = departures.binned(model, model.trajectory.t0, worst.first(), binning)?;
        let data = Observations::new(&binned).softened(SOFTENING);
        Ok(Self { event, prior, data: data.for_two_discs(model).unwrap_or(data) })
    }

    /// They keep the departures from a model with a darkened source, so that uniform ones may be tried on them. It gives the
    /// time at which the data depart most from that model's host too.
    pub fn for_uniform_sources(
        event: &'a Event,
        prior: &'a Prior,
        model: &Model,
        count: usize,
    ) -> Result<(Self, f64)> {
        let (host, uniform) =
            (model.host().unwrap_or(model.clone()), model.clone().darkened(&ByBand::all(0.0)));
        let bump = Departures::new(event, &host)?.series(false).bumps(1).first().copied();
        let binned = Departures::new(event, model)?.binned(
            &uniform,
            host.trajectory.t0,
            bump.as_ref(),
            Binning { count, floor: 0.0 },
        )?;
        Ok((
            Self { event, prior, data: Observations::new(&binned) },
            bump.map_or(host.trajectory.t0, |bump| bump.time()),
        ))
    }

    pub fn view(&self, model: &Model, freedom: &Freedom) -> Result<View<'_, Lensing<'a>>> {
        let family =
            Lensing::new(model, self.prior, freedom, [model.trajectory.t0; 2], self.event.coordinates)?;
        Ok(View { family, data: &self.data })
    }

    /// The best that the most promising of these starts lead to. They have the same parts.
    pub fn best(&self, starts: Vec<Model>, freedom: &Freedom) -> Option<Solution> {
        let scored = |model: Model| Some((self.data.chi2(&model).ok()?, model));
        let mut starts: Vec<(f64, Model)> = starts.into_par_iter().in_pieces().filter_map(scored).collect();
        starts.sort_by_value(|(chi2, _)| *chi2);
        let view = self.view(&starts.first()?.1, freedom).ok()?;
        let slots =
            Vec::from_iter(starts.iter().take(DESCENTS).map(|(_, model)| view.family.slots_of(model)));
        let mode = Engine::new(view.clone(), view.clone()).modes(&slots).ok()?.swap_remove(0);
        Solution::of_mode(&view, mode).ok()
    }

    /// A group with its limb darkening fitted where the data say something of it about the first.
    pub fn darkened(&self, group: Vec<Solution>, darkening: Darkening) -> Result<Vec<Solution>> {
        let freedom = darkening.freeing(&group[0].freedom, &group[0].model, &self.data, self.event)?;
        let refitted = |solution: &Solution| self.best(vec![solution.model.clone()], &freedom);
        let all: Option<Vec<Solution>> =
            (freedom != group[0].freedom).then(|| group.iter().map(refitted).collect()).flatten();
        Ok(all.unwrap_or(group))
    }
}

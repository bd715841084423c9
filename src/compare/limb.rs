//! Limb darkening, with a coefficient for each band that sees a crossing.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::effects::{PARENTS, WORTH_SAMPLING};
use super::{EffectTest, Refinement, Solutions};
use crate::families::{Bands, Binary};
use crate::fit::{Engine, Estimate};
use crate::kains::{Problem, Result, invalid};
use crate::model::{Linearised, Model};
use crate::photometry::{Event, Point};
use crate::tasks::Control;

/// A band needs this many points within the second number of half durations of a fold.
const LEAST_POINTS: usize = 3;
const ON_A_FOLD: f64 = 1.2;

const FIRST_GUESS: f64 = 0.5;

/// What a band's name follows among the columns.
const PREFIX: &str = "limb ";

/// A dataset with no band is its own.
fn bands(event: &Event, model: &Model) -> Result<Bands> {
    let folds = model.fold_crossings()?;
    let mut bands = BTreeMap::<String, Vec<usize>>::new();
    for (index, dataset) in event.datasets.iter().enumerate() {
        bands
            .entry(format!("{PREFIX}{}", dataset.band.as_ref().unwrap_or(&dataset.name)))
            .or_default()
            .push(index);
    }
    let is_on_fold = |point: &&Point| {
        folds.iter().any(|fold| (point.time - fold.time).abs() < ON_A_FOLD * fold.half_duration)
    };
    let seen = |members: &[usize]| {
        members.iter().flat_map(|&index| &event.datasets[index].points).filter(is_on_fold).count()
    };
    bands.retain(|_, members| seen(members) >= LEAST_POINTS);
    while bands.len() > Linearised::MOST_BANDS
        && let Some(poorest) = bands.keys().min_by_key(|name| seen(&bands[*name])).cloned()
    {
        bands.remove(&poorest);
    }
    let (names, datasets) = bands.into_iter().unzip();
    Ok(Bands { names, datasets })
}

impl Solutions {
    pub(super) fn fit_limbs(&self, control: &Control) -> Result<EffectTest> {
        let bands = bands(&self.event, &self.solutions[0].model)?;
        if bands.names.is_empty() {
            return invalid("limb darkening cannot be fitted: no band has three points on a crossing");
        }
        let problem = Problem::new(&self.event, &self.settings, control)?;
        let (family, guess) =
            (Binary { bands: Some(&bands), ..problem.family.clone() }, vec![FIRST_GUESS; bands.names.len()]);
        let starts = Vec::from_iter(
            self.solutions.iter().take(PARENTS).map(|own| family.slots_of(&own.model, &guess)),
        );
        let engine = Engine {
            least_sampled: self.ln_z() + WORTH_SAMPLING,
            ..Refinement::default().engine(&problem, family)
        };
        let mut darkened =
            Self::of_modes(self.event.clone(), self.settings.clone(), &engine.exact, engine.modes(&starts)?)?;

        // The data carry the best solution's coefficients from here on, so each chi2 is given for those.
        let (mut event, mut limbs) = (Event::clone(&self.event), Vec::new());
        for (own, members) in
            bands.names.iter().filter_map(|name| darkened.solutions[0].estimate(name)).zip(&bands.datasets)
        {
            members.iter().for_each(|&index| event.datasets[index].limb = Some(own.value));
            limbs.push(Estimate { name: own.name[PREFIX.len()..].into(), ..own.clone() });
        }
        let data = self.settings.terms.observations(&event);
        for own in &mut darkened.solutions {
            let fit = data.fit(&own.model)?;
            (own.chi2, own.fluxes, own.ml.chi2) = (fit.chi2, fit.fluxes, data.chi2(&own.ml.model)?);
            own.bof.ml = own.ml.chi2;
        }
        Ok(Self { event: Arc::new(event), runners_up: self.runners_up.clone(), ..darkened }.against(
            "limb darkening",
            self,
            limbs,
        ))
    }
}

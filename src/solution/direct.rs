//! Solutions from given models, with no search.

use std::sync::Arc;

use super::{Fitter, Refinement, Solutions, Start};
use crate::anomaly::{CrossingTimes, check_size};
use crate::families::{Freedom, Lensing};
use crate::fit::{Engine, Family, Lattice};
use crate::kains::{Result, Settings, invalid};
use crate::model::{Model, Observations};
use crate::photometry::Event;
use crate::prior::Prior;
use crate::tasks::Control;

/// Of the models that a fit is given.
const MOST_SHAKEN: usize = 4;

impl Settings {
    /// For [`Solutions::starting_from`] a model, which need not cross a fold.
    pub fn about(event: &Event, model: &Model, prior: Prior) -> Result<Self> {
        check_size(event)?;
        Ok(Self::new(CrossingTimes::about(model, Observations::new(event).times())?, prior))
    }
}

/// `start` is the `given` model with its fixed values. Those move its crossings, so the way to them leads from the
/// best model that has none.
fn minima_about(
    fitter: &Fitter<'_>,
    engine: &Engine<'_, Lensing<'_>>,
    given: &Model,
    start: Vec<f64>,
) -> Result<Vec<Vec<f64>>> {
    let held = &engine.quick.family;
    let free = fitter
        .family(&held.template, &Freedom { limbs: held.freedom.limbs.clone(), ..Freedom::of(given) })?;
    let mut minima = engine.quick.nearby(&start, &engine.control)?;
    if held.held().len() > free.held().len() {
        let (from, lattice) = (free.slots_of(given), Lattice { width: 1, nodes: vec![start] });
        minima.extend(engine.profile(free, &from, &lattice)?.into_iter().flatten());
    }
    Ok(minima.into_iter().map(|minimum| minimum.slots).collect())
}

impl Solutions {
    /// The modes that the `also` models of `options` lead to, with all their parameters free but the limb darkening.
    pub fn starting_from(
        event: &Event,
        settings: &Settings,
        options: &Refinement,
        control: &Control,
    ) -> Result<Self> {
        let starts =
            Vec::from_iter(options.also.iter().map(|model| Start { model: model.clone(), as_given: None }));
        let freedom = options.also.first().map(Freedom::of).unwrap_or_default();
        Self::of_starts(event, settings, &starts, &freedom, options, control)
    }

    /// The same from `starts`, and from the minima about the first few.
    pub(crate) fn of_starts(
        event: &Event,
        settings: &Settings,
        starts: &[Start],
        freedom: &Freedom,
        options: &Refinement,
        control: &Control,
    ) -> Result<Self> {
        let Some(Start { model: first, .. }) = starts.first() else {
            return invalid("a fit needs a model to start from");
        };
        let frame = |model: &Model| (!model.is_static()).then(|| (model.t_ref(), model.coordinates()));
        if starts
            .iter()
            .any(|start| start.model.name() != first.name() || frame(&start.model) != frame(first))
        {
            return invalid(
                "the models that one fit starts from must have the same effects, and the same t_ref",
            );
        }
        settings.prior.check_for(first)?;
        let fitter = Fitter::new(event, settings, first, control)?;
        let engine = fitter.engine(first, freedom, options)?;
        // A descent passes over a model that cannot be computed, but of a formula the cause is wanted.
        let formulae = starts.iter().filter(|start| start.model.formula().is_some());
        formulae
            .map(|start| engine.exact.data.magnifications(&start.model))
            .collect::<Result<Vec<_>, _>>()?;
        let mut slots = Vec::from_iter(starts.iter().map(|start| engine.exact.family.slots_of(&start.model)));
        for (start, place) in starts.iter().zip(slots.clone()).take(MOST_SHAKEN) {
            if let Some(given) = &start.as_given {
                slots.extend(minima_about(&fitter, &engine, given, place)?);
            }
        }
        let solutions = fitter.solutions(&engine, engine.modes(&slots)?)?;
        Self::ranked(Arc::new(event.clone()), Arc::new(settings.clone()), solutions)
    }
}

//! The least chi2 over one or two parameters, with the rest free.

use super::{Fitter, Refinement, Request};
use crate::families::{Freedom, Lensing, Terms};
use crate::fit::{Engine, Family, Lattice};
use crate::kains::{Result, Settings, invalid};
use crate::model::Model;
use crate::photometry::Event;
use crate::prior::{Factor, Prior};
use crate::tasks::Control;

const MOST_NODES: usize = 10_000;

/// A parameter, and its values in rising order.
#[derive(Clone, Debug)]
pub(crate) struct Sweep {
    pub name: String,
    pub values: Vec<f64>,
}

pub(crate) struct Least {
    pub model: Model,
    pub chi2: f64,
}

pub(crate) struct Profile {
    /// One or two.
    pub sweeps: Vec<Sweep>,
    /// The last sweep runs fastest. None where no light curve could be computed.
    pub nodes: Vec<Option<Least>>,
}

impl Profile {
    pub fn new(
        event: &Event,
        model: &Model,
        sweeps: Vec<Sweep>,
        request: &Request,
        terms: Terms,
        control: &Control,
    ) -> Result<Self> {
        let mut profile = Self { sweeps, nodes: Vec::new() };
        profile.check()?;
        let names = Vec::from_iter(profile.sweeps.iter().map(|own| own.name.clone()));
        let request = Request { free: [&request.free[..], &names].concat(), ..request.clone() };
        let (starts, freedom) = request.apply(std::slice::from_ref(model), event)?;
        let start = &starts[0].model;
        for (name, value) in profile.places().flatten() {
            start.clone().set(name, value)?;
        }
        let settings = Settings { terms, ..Settings::about(event, start, Prior::new(Factor::Flat))? };
        let fitter = Fitter::new(event, &settings, start, control)?;
        let held = Freedom { fixed: [&freedom.fixed[..], &names].concat(), ..freedom.clone() };
        let (engine, free) =
            (fitter.engine(start, &held, &Refinement::default())?, fitter.family(start, &freedom)?);
        profile.nodes = profile.follow(&engine, &free, &free.slots_of(start))?;
        if profile.best().is_none() {
            invalid("no model could be fitted at any of the values")
        } else {
            Ok(profile)
        }
    }

    fn check(&self) -> Result<()> {
        match &self.sweeps[..] {
            [_] => {}
            [first, second] if first.name != second.name => {}
            _ => return invalid("a profile is over one parameter, or two different ones"),
        }
        for Sweep { name, values } in &self.sweeps {
            if values.is_empty()
                || !values.is_sorted_by(|a, b| a < b)
                || !values.iter().all(|own| own.is_finite())
            {
                return invalid(format!("the values of `{name}` must be finite, and rise"));
            }
        }
        match self.count() {
            count if count > MOST_NODES => {
                invalid(format!("a profile is limited to {MOST_NODES} nodes, and this has {count}"))
            }
            _ => Ok(()),
        }
    }

    fn count(&self) -> usize {
        self.sweeps.iter().map(|own| own.values.len()).product()
    }

    fn width(&self) -> usize {
        self.sweeps[self.sweeps.len() - 1].values.len()
    }

    /// Each node's names and values.
    pub fn places(&self) -> impl Iterator<Item = Vec<(&str, f64)>> {
        (0..self.count()).map(|node| {
            let indices = [node / self.width(), node % self.width()];
            let indices = &indices[2 - self.sweeps.len()..];
            self.sweeps
                .iter()
                .zip(indices)
                .map(|(own, &index)| (own.name.as_str(), own.values[index]))
                .collect()
        })
    }

    fn follow<'a>(
        &self,
        engine: &Engine<'_, Lensing<'a>>,
        free: &Lensing<'a>,
        start: &[f64],
    ) -> Result<Vec<Option<Least>>> {
        let held = &engine.exact.family;
        let Some(first) = free.model(start) else { return invalid("the model to start from is not valid") };
        if held.held().len() == start.len() {
            return invalid("a profile needs a parameter that is free; `chi2` judges a model as it stands");
        }
        let values = free.values(&first, &first);
        let slots_at = |place: Vec<(&str, f64)>| {
            let value = |name: &str| Some(place.iter().chain(&values).find(|(own, _)| *own == name)?.1);
            let outside = || invalid(format!("the model cannot have the values {place:?}"));
            held.restore(&value).map_or_else(outside, |(slots, _)| Ok(slots))
        };
        let lattice =
            Lattice { width: self.width(), nodes: self.places().map(slots_at).collect::<Result<_>>()? };
        let found = engine.profile(free.clone(), start, &lattice)?.into_iter();
        Ok(found
            .map(|own| {
                own.and_then(|own| Some(Least { model: held.model(&own.slots)?.model, chi2: own.chi2 }))
            })
            .collect())
    }

    /// Infinite at a node that has no model.
    pub fn chi2(&self) -> Vec<f64> {
        self.nodes.iter().map(|own| own.as_ref().map_or(f64::INFINITY, |own| own.chi2)).collect()
    }

    pub fn best(&self) -> Option<&Least> {
        self.nodes.iter().flatten().min_by(|a, b| a.chi2.total_cmp(&b.chi2))
    }
}

//! The least chi2 over one or two parameters, with the rest free.

use super::{Freedom, Refinement, Starts};
use crate::anomaly::check_size;
use crate::families::{AnyModel, Binary, Custom, Terms};
use crate::fit::{Engine, Family, Lattice, View};
use crate::kains::{Problem, Result, Settings, invalid};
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
    pub model: AnyModel,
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
        model: &AnyModel,
        sweeps: Vec<Sweep>,
        freedom: &Freedom,
        mut terms: Terms,
        control: &Control,
    ) -> Result<Self> {
        check_size(event)?;
        let mut profile = Self { sweeps, nodes: Vec::new() };
        profile.check()?;
        let names = Vec::from_iter(profile.sweeps.iter().map(|own| own.name.clone()));
        let freedom = Freedom { free: [&freedom.free[..], &names].concat(), ..freedom.clone() };
        let (starts, prior) =
            (freedom.apply(std::slice::from_ref(model), event, &mut terms)?, Prior::new(Factor::Flat));
        let held = [&terms.fixed[..], &names].concat();
        profile.nodes = match starts {
            Starts::Binary(starts) => {
                let start = &starts[0].model;
                let settings = Settings { terms, limb: start.limb, ..Settings::about(event, start, prior)? };
                let problem = Problem::new(event, &settings, control)?;
                let free = problem.family.moving_as(start);
                let engine = Refinement::default().engine(&problem, Binary { fixed: &held, ..free.clone() });
                for (name, value) in profile.places().flatten() {
                    start.clone().set(name, value)?;
                }
                profile.follow(&engine, &free, &free.slots_of(start, &[]), |own| own.model.into())?
            }
            Starts::Custom(starts) => {
                let (template, data) = (&starts[0], &terms.observations(event));
                let free = Custom { template, prior: &prior, fixed: &terms.fixed };
                let view = View { family: Custom { fixed: &held, ..free }, data };
                let engine = Engine { control: control.clone(), ..Engine::new(view.clone(), view) };
                profile.follow(&engine, &free, &free.slots_of(&template.values()), |own| {
                    template.at(&own).into()
                })?
            }
        };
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

    fn follow<F: Family>(
        &self,
        engine: &Engine<'_, F>,
        free: &F,
        start: &[f64],
        as_model: impl Fn(F::Model) -> AnyModel,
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
                own.and_then(|own| Some(Least { model: as_model(held.model(&own.slots)?), chi2: own.chi2 }))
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

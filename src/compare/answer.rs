//! One mode of any family, as tables and pictures take it.

use std::sync::Arc;

use super::Solutions;
use crate::families::{AnyModel, Terms};
use crate::fit::{Evidence, FluxEstimate, Interval, Samples, View};
use crate::kains::{Problem, Result};
use crate::photometry::Event;
use crate::prior::Parameters;
use crate::tasks::Control;

#[derive(Clone)]
pub(crate) struct Answer {
    pub name: String,
    /// The posterior's maximum, which has this chi2 under these terms.
    pub model: AnyModel,
    pub terms: Terms,
    pub chi2: f64,
    pub event: Arc<Event>,
    pub evidence: Evidence,
    /// Of the evidence of its fit.
    pub share: f64,
    pub posterior: Vec<Interval>,
    pub samples: Option<Samples>,
}

impl Answer {
    /// As a prior sees them. What the mode lacks is zero.
    pub fn medians(&self) -> Parameters {
        Parameters::from_fn(|parameter| self.interval(parameter.name()).map_or(0.0, |own| own.median))
    }

    pub fn interval(&self, name: &str) -> Option<&Interval> {
        self.posterior.iter().find(|own| own.name == name)
    }
}

impl Solutions {
    pub(crate) fn answer(&self, index: usize) -> Answer {
        let own = &self.solutions[index];
        Answer {
            name: if self.solutions.len() > 1 {
                format!("binary lens {}", index + 1)
            } else {
                "binary lens".into()
            },
            model: own.model.clone().into(),
            terms: self.settings.terms.clone(),
            chi2: own.chi2,
            event: self.event.clone(),
            evidence: own.evidence,
            share: own.share,
            posterior: own.posterior.clone(),
            samples: own.samples.clone(),
        }
    }

    /// Of one solution: each dataset's source and blend, with their errors.
    pub(crate) fn flux_estimates(&self, index: usize, control: &Control) -> Result<Vec<[FluxEstimate; 2]>> {
        let (problem, own) = (Problem::new(&self.event, &self.settings, control)?, &self.solutions[index]);
        let view = View { family: self.family(&problem), data: &problem.data.full };
        Ok(view.flux_estimates(&view.family.slots_of(&own.model, &[]), own.samples.as_ref())?)
    }
}

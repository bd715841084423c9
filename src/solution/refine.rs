//! From a run's boxes to distinct solutions, with d and q free.

use std::sync::Arc;

use super::{Fitter, Solutions};
use crate::families::Freedom;
use crate::kains::{Problem, Result, Run, Statistic, invalid};
use crate::model::{Kind, Model};
use crate::seeds;
use crate::tasks::Control;

/// This many of the poorer minima, and as many nodes, are kept to start motions from.
const RUNNERS_UP: usize = 3;

/// Until its exit is seen an event has this many times the solutions, and a forecast needs them all.
const SPREAD_IN_PROGRESS: usize = 3;

#[derive(Clone, Debug)]
pub struct Refinement {
    /// How many leads are fitted with a finite source. Seven times as many are followed with a point source.
    pub candidates: usize,
    /// Further models to start from.
    pub also: Vec<Model>,
    /// Solutions are listed within this of the best Bayes statistic, or a quarter of it of the least chi2.
    pub margin: f64,
    /// The most solutions that get chains; three times as many for an event in progress.
    pub chains: usize,
    /// The work that all chains together may take, where 1 is 250 million magnifications of a point source. It also
    /// limits the descents, to about as much in all.
    pub budget: f64,
    /// The solutions of the same event before it gained points. They are fitted anew in place of any leads, and their
    /// chains are reweighted where that is enough. See [`Solutions::follow`] for whether they still hold.
    pub earlier: Option<Arc<Solutions>>,
}

impl Default for Refinement {
    fn default() -> Self {
        Self {
            candidates: 40,
            also: Vec::new(),
            margin: 40.0,
            chains: 16,
            budget: f64::INFINITY,
            earlier: None,
        }
    }
}

impl Refinement {
    pub(crate) fn check(&self) -> Result<()> {
        if (1..=10_000).contains(&self.candidates) && (0.0..=1e9).contains(&self.margin) && self.budget > 0.0
        {
            return Ok(());
        }
        invalid("a refinement takes 1 to 10000 candidates, a margin of 0 to 1e9, and a budget above 0")
    }

    pub(super) fn spread(problem: &Problem<'_>) -> usize {
        if problem.times.exit.is_open { SPREAD_IN_PROGRESS } else { 1 }
    }
}

impl Run {
    /// The minima that its boxes and the `also` models lead to once d and q are free.
    pub(crate) fn minima(&self, options: &Refinement, control: &Control) -> Result<seeds::Minima> {
        let problem = Problem::new(self.event(), self.settings(), control)?;
        seeds::from_boxes(self, &problem, &options.also, options.candidates, Refinement::spread(&problem))
    }

    /// Those of its `minima` that are too poor to be among the `solutions`, and its best nodes.
    pub(crate) fn runners_up(&self, minima: Vec<Model>, solutions: &Solutions, margin: f64) -> Vec<Model> {
        let (data, ceiling) =
            (solutions.observations(), solutions.best(Statistic::Ml).ml.chi2 + 0.25 * margin);
        let unlisted = minima.into_iter().filter(|model| data.chi2(model).is_ok_and(|chi2| chi2 > ceiling));
        unlisted.take(RUNNERS_UP).chain(seeds::best_nodes(self, RUNNERS_UP)).collect()
    }

    /// Frees d and q, from every box's lead and from the best boxes themselves.
    pub fn refine(&self, options: &Refinement, control: &Control) -> Result<Solutions> {
        options.check()?;
        if let Some(other) = options.also.iter().find(|model| model.kind() != Kind::BinaryLens) {
            return invalid(format!(
                "a search is refined from binary lenses, and not from a {}",
                other.name()
            ));
        }
        let (event, settings) = (self.event(), self.settings());
        let template = Problem::new(event, settings, control)?.family.template;
        let fitter = Fitter::new(event, settings, &template, control)?;
        let also = options.also.iter().map(|model| model.without_motions().darkened(&template.limb));
        let options = &Refinement { also: also.collect(), ..options.clone() };
        let (solutions, minima) = match &options.earlier {
            Some(earlier) => (fitter.carry_on(earlier, &options.also, options)?, Vec::new()),
            None => {
                let minima = self.minima(options, control)?.models;
                let starts = [&options.also[..], &minima].concat();
                if starts.is_empty() {
                    return invalid("no model could be fitted");
                }
                (fitter.fit(&starts, &Freedom::default(), options)?, minima)
            }
        };
        let mut solutions = Solutions::ranked(self.shared_event(), Arc::new(settings.clone()), solutions)?;
        solutions.runners_up = self.runners_up(minima, &solutions, options.margin);
        Ok(solutions.under(super::Noise { datasets: settings.noise.clone() }))
    }
}

//! From a run's boxes to distinct solutions, with d and q free.

use std::sync::Arc;

use super::Solutions;
use crate::families::Binary;
use crate::fit::{Change, Engine, View};
use crate::kains::{Problem, Result, Run, invalid};
use crate::model::Model;
use crate::seeds;
use crate::tasks::{Control, fingerprint};

/// What is reported has magnifications this good, unless the settings ask for better.
const FINAL_TOLERANCE: f64 = 1e-4;

/// The work of a budget of 1.
const CHAINS_WORK: f64 = 2.5e8;

/// This many of the poorer minima, and as many nodes, are kept to start second-order fits from.
const RUNNERS_UP: usize = 3;

/// Until its exit is seen an event has this many times the solutions, and a forecast needs them all.
const SPREAD_IN_PROGRESS: usize = 3;

#[derive(Clone, Debug)]
#[non_exhaustive]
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
    pub(super) fn check(&self) -> Result<()> {
        if (1..=10_000).contains(&self.candidates) && (0.0..=1e9).contains(&self.margin) && self.budget > 0.0
        {
            return Ok(());
        }
        invalid("a refinement takes 1 to 10000 candidates, a margin of 0 to 1e9, and a budget above 0")
    }

    fn spread(problem: &Problem<'_>) -> usize {
        if problem.times.exit.is_open { SPREAD_IN_PROGRESS } else { 1 }
    }

    /// `engine`, with these options' margin, chains and budget.
    pub(super) fn tuned<'a, F>(&self, engine: Engine<'a, F>) -> Engine<'a, F> {
        Engine {
            most_sampled: self.chains,
            work: (self.budget * CHAINS_WORK) as u64,
            margin: self.margin,
            ..engine
        }
    }

    pub(super) fn engine<'a>(&self, problem: &'a Problem<'_>, family: Binary<'a>) -> Engine<'a, Binary<'a>> {
        let mut exact = family.clone();
        exact.template.tolerance = exact.template.tolerance.min(FINAL_TOLERANCE);
        Engine {
            context: fingerprint(&(problem.context, &family.template, family.bands.map(|own| &own.datasets))),
            sampler: problem.settings.sampler,
            seed: problem.settings.seed,
            most_sampled: Self::spread(problem).saturating_mul(self.chains),
            control: problem.control.clone(),
            ..self.tuned(Engine::new(
                View { family, data: &problem.data.fine },
                View { family: exact, data: &problem.data.full },
            ))
        }
    }
}

impl Run {
    /// Frees d and q, from every box's lead and from the best boxes themselves.
    pub fn refine(&self, options: &Refinement, control: &Control) -> Result<Solutions> {
        options.check()?;
        let problem = Problem::new(self.event(), self.settings(), control)?;
        let (engine, family) = (options.engine(&problem, problem.family.clone()), &problem.family);
        let minima = match options.earlier {
            Some(_) => Vec::new(),
            None => seeds::from_boxes(
                self,
                &problem,
                &options.also,
                options.candidates,
                Refinement::spread(&problem),
            )?,
        };
        let starts: Vec<Vec<f64>> =
            options.also.iter().chain(&minima).map(|own| family.slots_of(own, &[])).collect();
        let modes = match &options.earlier {
            None => engine.modes(&starts)?,
            Some(earlier) => {
                let mut modes = earlier.modes(family);
                // Samples can follow a change of the data or of the prior, but not of both.
                if earlier.settings.prior != self.settings().prior {
                    modes.iter_mut().for_each(|mode| mode.sampled = None);
                }
                engine.carry(&modes, &Change::Data, &starts)?.0
            }
        };
        let mut solutions = Solutions::of_modes(
            self.shared_event(),
            Arc::new(self.settings().clone()),
            &engine.exact,
            modes,
        )?;
        let is_unlisted = |own: &Model| {
            problem
                .data
                .full
                .chi2(own)
                .is_ok_and(|chi2| chi2 > solutions.least_chi2() + 0.25 * options.margin)
        };
        let unlisted = minima.into_iter().filter(is_unlisted).take(RUNNERS_UP);
        solutions.runners_up = unlisted.chain(seeds::best_nodes(self, RUNNERS_UP)).collect();
        Ok(solutions)
    }
}

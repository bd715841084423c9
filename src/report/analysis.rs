//! The pieces of an analysis, and the report that is worked out from them.

use std::fmt;

use rayon::prelude::*;

use super::lens::{Assumptions, Lens};
use crate::galaxy::{Direction, Galaxy, Measurement};
use crate::model::{Fluxes, Model, Observations};
use crate::photometry::{Dataset, Event, Scale, magnitude_of};
use crate::search::{
    DatasetNoise, EffectTest, Forecast, Kind, Run, SingleFit, Solution, Solutions, Statistic, Treatment,
    Verdict,
};

/// The solutions that get physical parameters: the best, and up to this many in all that have this share.
const MOST_LEADING: usize = 3;
const LEADING_SHARE: f64 = 0.01;

/// Whatever is absent is left out of the report.
#[derive(Clone, Debug)]
pub struct Analysis {
    /// As it was read.
    pub event: Event,
    pub single: SingleFit,
    pub verdict: Verdict,
    pub treatment: Option<Treatment>,
    pub run: Option<Run>,
    pub solutions: Option<Solutions>,
    pub forecast: Option<Forecast>,
    pub effects: Vec<EffectTest>,
    /// The source's angular radius, in microarcseconds.
    pub theta_star: Option<Measurement>,
    pub galaxy: Galaxy,
    /// The command that reproduces the analysis.
    pub command: Option<String>,
    pub seed: u64,
    /// Beside those of the run and the solutions, a sentence each.
    pub warnings: Vec<String>,
}

impl Analysis {
    pub fn new(event: Event, single: SingleFit, verdict: Verdict) -> Self {
        Self {
            event,
            single,
            verdict,
            treatment: None,
            run: None,
            solutions: None,
            forecast: None,
            effects: Vec::new(),
            theta_star: None,
            galaxy: Galaxy::default(),
            command: None,
            seed: 1,
            warnings: Vec::new(),
        }
    }
}

/// It prints as a summary for the terminal.
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) analysis: Analysis,
    pub(super) direction: Direction,
    /// Of the leading solutions, in their order.
    pub(super) lenses: Vec<Lens>,
    /// What was assumed in the physical parameters.
    pub(super) assumptions: Vec<String>,
}

/// None for difference flux, and for a flux that is not positive.
pub(super) fn magnitudes(dataset: &Dataset, fluxes: Fluxes) -> [Option<f64>; 2] {
    [fluxes.source, fluxes.blend]
        .map(|flux| (dataset.scale == Scale::Magnitude && flux > 0.0).then(|| magnitude_of(flux)))
}

impl Report {
    /// Works out physical parameters, unless the verdict is against the model. Where that fails, the report says why.
    pub fn new(analysis: Analysis) -> Self {
        let direction = analysis.event.coordinates.map(Direction::from_coordinates);
        let mut assumptions = match &direction {
            Some(Ok(_)) => Vec::new(),
            Some(Err(cause)) => vec![format!("Baade's window stands in for the event's direction: {cause}.")],
            None => {
                vec!["The event has no coordinates, so Baade's window stands in for its direction.".into()]
            }
        };
        if analysis.theta_star.is_none() {
            assumptions.push("The source's angular radius was not given, so theta_E is not used.".into());
        }
        let direction = direction.and_then(Result::ok).unwrap_or_default();
        let mut report = Self { analysis, direction, lenses: Vec::new(), assumptions };
        report.lenses = report.leading_lenses();
        report.restate_single_lens();
        report
    }

    fn leading_lenses(&self) -> Vec<Lens> {
        let Analysis { theta_star, galaxy, seed, .. } = &self.analysis;
        let assumed = Assumptions { theta_star: *theta_star, galaxy, direction: self.direction, seed: *seed };
        let usable = self.solutions().iter().filter(|_| self.is_endorsed()).take(MOST_LEADING).enumerate();
        let leading = usable.take_while(|(place, solution)| *place == 0 || solution.share >= LEADING_SHARE);
        Vec::from_iter(leading)
            .into_par_iter()
            .filter_map(|(_, solution)| Lens::of(solution, &assumed))
            .collect()
    }

    /// The one that was given may have been fitted before the noise was, and its chi2 is set beside others.
    fn restate_single_lens(&mut self) {
        let solutions = self.analysis.solutions.as_ref();
        let in_list = solutions.and_then(|all| all.simplest_of(Kind::SingleLens));
        let in_list = in_list.map(|solution| &solution.model).filter(|model| model.is_static());
        let model = in_list.unwrap_or(&self.analysis.single.model).clone();
        let data = solutions.map_or_else(|| Observations::new(self.fitted()), Solutions::observations);
        if let Ok(fit) = data.fit(&model) {
            self.analysis.single = SingleFit { model, fit };
        }
    }

    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// The data as they were fitted.
    pub(super) fn fitted(&self) -> &Event {
        let Analysis { solutions, run, treatment, event, .. } = &self.analysis;
        let treated = treatment.as_ref().map(|treatment| &treatment.event);
        solutions.as_ref().map(Solutions::event).or(run.as_ref().map(Run::event)).or(treated).unwrap_or(event)
    }

    /// Of each dataset, if it was fitted.
    pub(super) fn noise(&self) -> Option<&[DatasetNoise]> {
        let Analysis { solutions, treatment, .. } = &self.analysis;
        let fitted = solutions.as_ref().map(|all| &all.noise().datasets[..]).filter(|done| !done.is_empty());
        fitted.or(treatment.as_ref().map(|treatment| &treatment.datasets[..]))
    }

    /// None where the event is no microlensing.
    pub(super) fn listed(&self) -> Option<&Solutions> {
        let is_lensing =
            |all: &&Solutions| ![all.kind(), self.analysis.verdict.kind].contains(&Kind::NotMicrolensing);
        self.analysis.solutions.as_ref().filter(is_lensing)
    }

    pub(super) fn solutions(&self) -> &[Solution] {
        self.listed().map_or(&[], Solutions::all)
    }

    /// Whether the verdict is for the listed solutions. It can be for a rival, if they were fitted without any.
    pub(super) fn is_endorsed(&self) -> bool {
        let verdict = &self.analysis.verdict;
        verdict.is_usable() && self.listed().is_some_and(|all| all.kind() == verdict.kind)
    }

    /// Its place among the listed solutions, counted from 0.
    pub(super) fn place_of(&self, solution: &Solution) -> Option<usize> {
        self.solutions().iter().position(|listed| listed.model == solution.model)
    }

    pub(super) fn lens_of(&self, solution: &Solution) -> Option<&Lens> {
        self.lenses.get(self.place_of(solution)?)
    }

    /// The listed solutions with their ranks, and then those of each effect that are not listed, with its name.
    pub(super) fn named_solutions(&self) -> Vec<(Option<&str>, usize, &Solution)> {
        let mut all =
            Vec::from_iter((1..).zip(self.solutions()).map(|(rank, solution)| (None, rank, solution)));
        for test in self.effects() {
            let unlisted =
                (1..).zip(test.solutions.all()).filter(|(_, solution)| self.place_of(solution).is_none());
            all.extend(unlisted.map(|(rank, solution)| (Some(test.name.as_str()), rank, solution)));
        }
        all
    }

    pub(super) fn effects(&self) -> &[EffectTest] {
        if self.analysis.verdict.kind == Kind::NotMicrolensing { &[] } else { &self.analysis.effects }
    }

    /// The best solution's, or else the best on the grid.
    pub(super) fn best_model(&self) -> Option<Model> {
        let on_grid = |run: &Run| run.model(&run.best(Statistic::Bayes).ok()?.best).ok();
        self.solutions()
            .first()
            .map(|best| best.model.clone())
            .or_else(|| on_grid(self.analysis.run.as_ref()?))
    }

    /// The physical parameters to show, each under its heading.
    pub(super) fn named_lenses(&self) -> Vec<(String, &Lens)> {
        (1..).zip(&self.lenses).map(|(rank, lens)| (format!("solution {rank}"), lens)).collect()
    }

    /// All that a reader should know before trusting the result, a sentence each.
    pub fn warnings(&self) -> Vec<String> {
        let mut all = self.analysis.warnings.clone();
        all.extend(self.listed().into_iter().flat_map(Solutions::warnings));
        all.extend(self.analysis.run.iter().flat_map(Run::warnings));
        let mut seen = std::collections::HashSet::new();
        all.retain(|warning| seen.insert(warning.clone()));
        all
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sections: Vec<String> = self.sections(false).iter().map(ToString::to_string).collect();
        write!(f, "{}\n\n{}", self.headline(), sections.join("\n\n"))
    }
}

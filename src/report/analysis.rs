//! The pieces of an analysis, and the report that is worked out from them.

use std::fmt;

use super::lens::Lens;
use crate::galaxy::{Constraints, Direction, Galaxy, Measurement, Photometry};
use crate::model::{Fluxes, Model, Observations};
use crate::photometry::{Dataset, Event, Scale, magnitude_of};
use crate::search::{
    BofMap, DatasetNoise, Dereddened, EffectTest, Forecast, Kind, Maps, Peak, Run, SingleFit, Solution,
    Solutions, SourceStar, Statistic, Treatment, Verdict,
};
use crate::solution::Assumptions;
use crate::survey::Sensitivity;

/// The solutions that get physical parameters of their own.
const MOST_LEADING: usize = 4;
/// In microarcseconds. No dwarf of the bulge is so small, and no giant so large in milliarcseconds.
const SMALLEST_SOURCE: f64 = 0.05;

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
    /// What else is known of the lens.
    pub known: Constraints,
    /// The red clump on the scales of the source's datasets, and the V - I and I of field stars.
    pub clump: Option<Photometry>,
    pub field_stars: Vec<[f64; 2]>,
    /// The magnitude of unit flux in the datasets that have no magnitudes.
    pub zero_point: Option<f64>,
    /// For a binary lens that has no `run`.
    pub maps: Option<Maps>,
    pub sensitivity: Option<Sensitivity>,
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
            known: Constraints::default(),
            clump: None,
            field_stars: Vec::new(),
            zero_point: None,
            maps: None,
            sensitivity: None,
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
    /// Of them all, with the share of each under the Galactic model.
    pub(super) together: Option<(Lens, Vec<f64>)>,
    pub(super) source: Option<SourceStar>,
    pub(super) dereddened: Option<Dereddened>,
    pub(super) peak: Option<Peak>,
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
        let assumptions = match &direction {
            Some(Ok(_)) => Vec::new(),
            Some(Err(cause)) => vec![format!("Baade's window stands in for the event's direction: {cause}.")],
            None => {
                vec!["The event has no coordinates, so Baade's window stands in for its direction.".into()]
            }
        };
        let direction = direction.and_then(Result::ok).unwrap_or_default();
        let (lenses, together, source, dereddened, peak) = Default::default();
        let mut report =
            Self { analysis, direction, lenses, together, source, dereddened, peak, assumptions };
        if let Some(solutions) = report.listed().filter(|_| report.is_endorsed()).cloned() {
            report.measure_source(&solutions);
            report.weigh(&solutions);
            report.peak = solutions.peak();
        }
        report.restate_single_lens();
        report
    }

    fn measure_source(&mut self, solutions: &Solutions) {
        self.source = solutions.source_of(&solutions.all()[0], self.analysis.zero_point).ok().flatten();
        let Some(clump) = self.analysis.clump else { return };
        let unmeasured = "no dataset with magnitudes in I measures the source".to_owned();
        let source = self.source.as_ref().ok_or(unmeasured);
        match source
            .and_then(|source| source.dereddened(clump, self.direction).map_err(|cause| cause.to_string()))
        {
            Ok(dereddened) => self.dereddened = Some(dereddened),
            Err(cause) => self.analysis.warnings.push(format!("The red clump is not used: {cause}.")),
        }
    }

    /// All that is known of the lens. A radius that was given comes before the one from the source's colour.
    pub(crate) fn known(&self) -> Constraints {
        let (Analysis { theta_star, known, .. }, dereddened) = (&self.analysis, self.dereddened.as_ref());
        Constraints {
            theta_star: theta_star.or(dereddened.map(|source| source.theta_star)),
            extinction: dereddened.map(|source| source.extinction.max(0.0)),
            ..*known
        }
    }

    fn state(&mut self, known: &Constraints) {
        let given = [
            ("The source's angular radius", known.theta_star, "microarcseconds"),
            ("The lens's I", known.lens_magnitude, "mag"),
            ("The proper motion", known.proper_motion, "mas/yr"),
            ("The motion's angle", known.motion_angle, "degrees"),
        ];
        let stated = |(name, value, unit): (&str, Option<Measurement>, &str)| {
            Some(format!("{name} is taken as {} {unit}.", value?))
        };
        self.assumptions.extend(given.into_iter().filter_map(stated));
        match known.theta_star {
            None => self.assumptions.push("The source's angular radius is not known, so it may be any of the Galaxy's sources.".into()),
            Some(radius) if radius.value < SMALLEST_SOURCE => self.analysis.warnings.push(
                "The source's angular radius is too small for any but a white dwarf. Give it in microarcseconds, not in mas.".into(),
            ),
            Some(_) => {}
        }
    }

    /// The masses of any planets, by all solutions together.
    pub(super) fn planets(&self) -> Vec<String> {
        self.together.iter().flat_map(|(lens, _)| lens.planets()).collect()
    }

    fn weigh(&mut self, solutions: &Solutions) {
        let (known, all) = (self.known(), solutions.all());
        if all[0].model.formula().is_some() {
            return;
        }
        self.state(&known);
        let weighing = solutions.weighed(&Assumptions {
            galaxy: &self.analysis.galaxy,
            known,
            seed: self.analysis.seed,
        });
        let lens = |model, lenses| Lens::new(model, lenses, known.theta_star.is_some());
        self.lenses = all
            .iter()
            .zip(&weighing.each)
            .take(MOST_LEADING)
            .map(|(solution, lenses)| lens(&solution.model, lenses))
            .collect();
        self.together = weighing.together.map(|(lenses, shares)| match shares.len() {
            1 => (self.lenses[0].clone(), shares),
            _ => (
                Lens {
                    energy_ratio: None,
                    ..Lens::new(&all[0].model, &Ok(lenses), known.theta_star.is_some())
                },
                shares,
            ),
        });
    }

    /// With the planets that the event would have shown.
    pub fn with_sensitivity(mut self, sensitivity: Sensitivity) -> Self {
        self.analysis.sensitivity = Some(sensitivity);
        self
    }

    /// By the paper's boxes, or else by fits at the nodes.
    pub(super) fn map(&self, statistic: Statistic) -> Option<BofMap> {
        let Analysis { run, maps, .. } = &self.analysis;
        run.as_ref().map(|run| run.map(statistic)).or_else(|| Some(maps.as_ref()?.map(statistic)))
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
    pub(crate) fn is_endorsed(&self) -> bool {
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
        let together = self
            .together
            .iter()
            .filter(|(_, shares)| shares.len() > 1)
            .map(|(lens, _)| ("all together".into(), lens));
        together
            .chain((1..).zip(&self.lenses).map(|(rank, lens)| (format!("solution {rank}"), lens)))
            .collect()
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

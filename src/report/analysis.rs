//! The pieces of an analysis, and the report that is worked out from them.

use std::fmt;

use rayon::prelude::*;

use super::lens::{Assumptions, Lens};
use crate::galaxy::{Direction, Galaxy, Measurement};
use crate::model::{Fluxes, Model, Observations};
use crate::photometry::{Dataset, Event, Scale, magnitude_of};
use crate::search::{
    EffectTest, Forecast, Run, SingleFit, Solution, Solutions, Statistic, Status, Treatment, Verdict,
};

/// The solutions that get physical parameters: the best, and up to this many in all that have this share.
const MOST_LEADING: usize = 3;
const LEADING_SHARE: f64 = 0.05;

/// An orbit's energy ratio rests on a mass and a distance that err by a factor of a few. Beyond this, they are no excuse.
const IMPOSSIBLE_ENERGY_RATIO: f64 = 10.0;

/// Whatever is absent is left out of the report.
#[derive(Clone, Debug)]
#[non_exhaustive]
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
    /// Of each effect's best solution, where that says something new.
    pub(super) effect_lenses: Vec<Option<Lens>>,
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
        let is_usable = matches!(analysis.verdict.status, Status::Good | Status::Imperfect);
        let assumed = Assumptions {
            theta_star: analysis.theta_star,
            galaxy: &analysis.galaxy,
            direction,
            seed: analysis.seed,
        };
        let lens = |solution: &Solution| Lens::of(solution, &assumed);
        let solutions = analysis.solutions.iter().filter(|_| is_usable).flat_map(Solutions::all);
        let leading = solutions.enumerate().take_while(|(k, own)| *k == 0 || own.share >= LEADING_SHARE);
        let leading = Vec::from_iter(leading.take(MOST_LEADING).map(|(_, solution)| solution));
        let effect_lens = |test: &EffectTest| {
            let best = &test.solutions.all()[0];
            // An orbit needs a mass for its check, detected or not.
            (is_usable && (test.is_detected || best.model.orbit.is_some())).then(|| lens(best))
        };
        let (lenses, effect_lenses) = rayon::join(
            || leading.into_par_iter().map(lens).collect(),
            || analysis.effects.par_iter().map(effect_lens).collect(),
        );
        let mut report = Self { analysis, direction, lenses, effect_lenses, assumptions };
        // The single lens may have been fitted before the errors were rescaled, and its chi2 is set beside the binary's.
        if let Ok(fit) = Observations::new(report.fitted()).fit(&report.analysis.single.model) {
            report.analysis.single.fit = fit;
        }
        report.doubt_an_impossible_orbit();
        report
    }

    /// Such an orbit stands in for something else, most often another d and q.
    fn doubt_an_impossible_orbit(&mut self) {
        let likeliest = EffectTest::likeliest(&self.analysis.effects).map(|own| &own.name);
        let ratio = self
            .detected_effects()
            .find(|(own, _)| Some(&own.name) == likeliest)
            .and_then(|(_, lens)| lens.as_ref()?.energy_ratio);
        if self.analysis.verdict.status == Status::Good
            && ratio.is_some_and(|own| own > IMPOSSIBLE_ENERGY_RATIO)
        {
            self.analysis.verdict.doubt("The orbit that fits best is far too fast to be bound.");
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

    pub(super) fn solutions(&self) -> &[Solution] {
        self.analysis.solutions.as_ref().map_or(&[], Solutions::all)
    }

    /// The best solution's, or else the best on the grid.
    pub(super) fn best_model(&self) -> Option<Model> {
        let on_grid = |run: &Run| run.model(&run.best(Statistic::Bayes).ok()?.best).ok();
        self.solutions()
            .first()
            .map(|best| best.model.clone())
            .or_else(|| on_grid(self.analysis.run.as_ref()?))
    }

    /// Each with its physical parameters, if it has any.
    pub(super) fn detected_effects(&self) -> impl Iterator<Item = (&EffectTest, &Option<Lens>)> {
        self.analysis.effects.iter().zip(&self.effect_lenses).filter(|(test, _)| test.is_detected)
    }

    /// The physical parameters to show, each under its heading.
    pub(super) fn named_lenses(&self) -> Vec<(String, &Lens)> {
        let plain = (1..).zip(&self.lenses).map(|(rank, lens)| (format!("solution {rank}"), lens));
        let detected = self.detected_effects();
        plain
            .chain(detected.filter_map(|(test, lens)| Some((format!("with {}", test.name), lens.as_ref()?))))
            .collect()
    }

    /// All that a reader should know before trusting the result, a sentence each.
    pub fn warnings(&self) -> Vec<String> {
        let Analysis { warnings, run, solutions, .. } = &self.analysis;
        let mut all = warnings.clone();
        let detected: Vec<&str> = self.detected_effects().map(|(test, _)| test.name.as_str()).collect();
        if !detected.is_empty() {
            let names = detected.join("; ");
            all.push(format!(
                "The solutions leave out what was detected ({names}), so their parameters may be biased. \
                 Take those of the fits with the effect."
            ));
        }
        all.extend(solutions.iter().flat_map(Solutions::warnings));
        all.extend(run.iter().flat_map(Run::warnings));
        for (test, lens) in self.detected_effects() {
            if test.solutions.all()[0].samples.is_none() {
                all.push(format!(
                    "With {}: the budget allowed no chains, so the errors and evidence come from the curvature alone.",
                    test.name
                ));
            }
            all.extend(
                test.solutions.warnings().iter().map(|warning| format!("With {}: {warning}", test.name)),
            );
            if let Some(ratio) =
                lens.as_ref().and_then(|lens| lens.energy_ratio).filter(|ratio| *ratio >= 1.0)
            {
                all.push(format!(
                    "With {}, the orbit is not bound: its energy ratio is {ratio:.2}.",
                    test.name
                ));
            }
        }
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

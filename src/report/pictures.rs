//! The report's pictures.

use rayon::prelude::*;

use super::Report;
use super::document::Topic;
use super::files::File;
use crate::plot::{self, Figure, Landmark, LightCurveOptions, MapMarks, PlotError};
use crate::search::{Run, Solution, Statistic, Status};
use crate::splitting::InPieces;

/// Rivals get a light curve of their own if they have this share of the evidence.
const RIVAL_SHARE: f64 = 0.01;
const MOST_MARKED: usize = 5;

/// What a picture shows, and where it goes.
pub(super) struct Picture {
    pub topic: Topic,
    pub caption: String,
    /// Shown only once the reader opens it.
    pub is_folded: bool,
    /// Or why there is none.
    pub svg: Result<String, String>,
    pub png: Option<File>,
}

/// Whether the main pictures also become PNG files.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Destination {
    Page,
    Folder,
}

type Drawing<'a> = Box<dyn Fn() -> Result<Figure, PlotError> + Send + Sync + 'a>;

enum Prominence {
    Saved(String),
    Shown,
    Folded,
}

#[derive(Default)]
struct Plans<'a>(Vec<(Topic, Prominence, String, Drawing<'a>)>);

impl<'a> Plans<'a> {
    fn add(
        &mut self,
        topic: Topic,
        prominence: Prominence,
        caption: impl Into<String>,
        draw: impl Fn() -> Result<Figure, PlotError> + Send + Sync + 'a,
    ) {
        self.0.push((topic, prominence, caption.into(), Box::new(draw)));
    }
}

fn through(solution: &Solution) -> LightCurveOptions {
    LightCurveOptions { model: Some(solution.model.clone()), ..Default::default() }
}

impl Report {
    /// The data with the best model. The single lens is drawn too if the verdict is against the binary.
    pub fn light_curve(&self) -> Result<Figure, PlotError> {
        let mut options = LightCurveOptions { model: self.best_model(), ..Default::default() };
        let is_doubted = options.model.is_none() || self.analysis.verdict.exit_status() != 0;
        options.single = is_doubted.then_some(self.analysis.single.model);
        plot::light_curve(self.fitted(), &options)
    }

    fn plan_solutions<'a>(&'a self, plans: &mut Plans<'a>) {
        let Some((all, best)) = self.analysis.solutions.as_ref().zip(self.solutions().first()) else {
            return;
        };
        let caption = "The posterior over d and q, with each solution's rank and its share of the evidence. Dots are samples, \
                       diamonds are maxima, and the regions hold 68.3% and 95.4% of a solution.";
        if best.samples.is_some() || self.analysis.verdict.status != Status::Unfinished {
            plans.add(Topic::Solutions, Prominence::Saved("map-posterior.png".into()), caption, || {
                Ok(plot::posterior_map(all))
            });
        }
        plans.add(
            Topic::Solutions,
            Prominence::Shown,
            "The lens and the source's path in solution 1.",
            || plot::trajectory(&best.model),
        );
        if let Some(samples) = &best.samples {
            let caption = "The samples of solution 1, with medians and half the 68.3% intervals.";
            plans.add(Topic::Solutions, Prominence::Shown, caption, || plot::corner(samples, &[]));
            plans.add(Topic::Solutions, Prominence::Folded, "Trace of solution 1", || {
                plot::trace(samples, &[])
            });
        }
        let rivals = (1..).zip(self.solutions()).skip(1).take(2).filter(|(_, own)| own.share > RIVAL_SHARE);
        for (rank, rival) in rivals {
            plans.add(
                Topic::Solutions,
                Prominence::Folded,
                format!("Light curve of solution {rank}"),
                || plot::light_curve(self.fitted(), &through(rival)),
            );
        }
        for (test, _) in self.detected_effects() {
            let file = format!("light-curve-{}.png", test.name.replace(' ', "-"));
            plans.add(
                Topic::Effects,
                Prominence::Saved(file),
                format!("Light curve with {}", test.name),
                || plot::light_curve(test.solutions.event(), &through(&test.solutions.all()[0])),
            );
        }
        for (index, (name, lens)) in self.named_lenses().into_iter().enumerate() {
            let Some(physical) = &lens.physical else { continue };
            // Those with a detected effect follow the static ones.
            let prominence =
                if index == 0 || index >= self.lenses.len() { Prominence::Shown } else { Prominence::Folded };
            plans.add(Topic::Lens, prominence, format!("The lens, {name}"), || {
                Ok(plot::physical_parameters(physical))
            });
        }
    }

    fn plan_search<'a>(&'a self, plans: &mut Plans<'a>, run: &'a Run) {
        let marked = || self.solutions().iter().take(MOST_MARKED);
        for statistic in Statistic::ALL.into_iter().rev() {
            let prominence = if statistic == Statistic::Bayes {
                Prominence::Saved("map.png".into())
            } else {
                Prominence::Folded
            };
            let remark = ", with d and q held at its nodes (dots). A solution between them may beat every node, so take d and q from the posterior above.";
            let caption = format!(
                "The {statistic} statistic over the grid{}",
                if statistic == Statistic::Bayes { remark } else { "" }
            );
            plans.add(Topic::Search, prominence, caption, move || {
                let solutions = marked().map(|solution| solution.model.clone()).collect();
                plot::bof_map(&run.map(statistic), &MapMarks { solutions, ..MapMarks::default() })
            });
        }
        let Ok(best) = run.best(Statistic::Bayes) else { return };
        let caption = "Where the source may enter and leave the caustic of the best node. Lines through the cusps bound the boxes.";
        plans.add(Topic::Search, Prominence::Shown, caption, move || {
            plot::box_map(run, best, Statistic::Bayes)
        });
        let caption =
            "The physical prior per unit log tE and log rho, with the solutions and the grid's best models.";
        plans.add(Topic::Search, Prominence::Shown, caption, move || {
            let free =
                (1..).zip(marked()).map(|(rank, own): (u8, _)| (rank.to_string(), own.model.trajectory));
            let held = [Statistic::Ml, Statistic::Bayes].into_iter().filter_map(|statistic| {
                Some((statistic.to_string(), run.best(statistic).ok()?.parameters(statistic).trajectory))
            });
            let marks: Vec<_> =
                free.chain(held).map(|(label, trajectory)| Landmark { label, trajectory }).collect();
            plot::timescale_prior(&run.settings().prior.factor, Some(best.best), &marks)
        });
    }

    pub(super) fn pictures(&self, destination: Destination) -> Vec<Picture> {
        let mut plans = Plans::default();
        let remark = " The model is static, and leaves out the effects that were detected. Their light curves are below.";
        let caption = format!(
            "All datasets on the scale of one. Pointers on an edge stand for points beyond it.{}",
            self.detected_effects().next().map_or("", |_| remark)
        );
        plans
            .add(Topic::Verdict, Prominence::Saved("light-curve.png".into()), caption, || self.light_curve());
        if let (Some(forecast), Some(solutions)) = (&self.analysis.forecast, &self.analysis.solutions) {
            let caption =
                "The light curves that may follow, the chance of an exit, and what one point would tell.";
            plans.add(Topic::Forecast, Prominence::Saved("forecast.png".into()), caption, || {
                plot::forecast(forecast, solutions)
            });
        }
        self.plan_solutions(&mut plans);
        self.analysis.run.iter().for_each(|run| self.plan_search(&mut plans, run));
        let draw = |(topic, prominence, caption, draw): (Topic, Prominence, String, Drawing<'_>)| {
            let (figure, is_folded) = (draw(), matches!(prominence, Prominence::Folded));
            let png = || match (prominence, &figure) {
                (Prominence::Saved(name), Ok(figure)) if destination == Destination::Folder => {
                    Some(File::new(name, figure.to_png()))
                }
                _ => None,
            };
            let (png, svg) =
                rayon::join(png, || figure.as_ref().map(Figure::to_svg).map_err(ToString::to_string));
            Picture { topic, caption, is_folded, svg, png }
        };
        plans.0.into_par_iter().in_pieces().map(draw).collect()
    }
}

//! The report's pictures.

use rayon::prelude::*;

use super::document::Topic;
use super::files::File;
use super::{Analysis, Report};
use crate::model::{Kind, Model};
use crate::plot::{self, Drawn, Figure, Landmark, LightCurveOptions, MapMarks, PlotError};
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
    pub files: Vec<File>,
}

/// Whether the main pictures also become files.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Destination {
    Page,
    Folder,
}

type Drawing<'a> = Box<dyn Fn() -> Result<Figure, PlotError> + Send + Sync + 'a>;

enum Prominence {
    /// As a PNG of this name.
    Saved(String),
    /// That, and for a paper as a PDF.
    Printed(&'static str),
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

impl Report {
    /// Under the terms that the solutions were fitted with.
    fn through(&self, model: Option<Model>, beside: Option<Model>) -> Result<Figure, PlotError> {
        let terms =
            self.analysis.solutions.as_ref().map(|all| all.settings().terms.clone()).unwrap_or_default();
        let models = Vec::from_iter(model.map(|model| Drawn { terms, ..model.into() }));
        plot::light_curves(
            self.fitted(),
            &models,
            &LightCurveOptions { single: beside, ..Default::default() },
        )
    }

    /// The data with the best model. If that is a planet or the verdict is against it, the single lens is drawn too;
    /// and where nothing fits, the best binary lens leads.
    pub fn light_curve(&self) -> Result<Figure, PlotError> {
        let Analysis { solutions, verdict, single, .. } = &self.analysis;
        let leading = solutions.as_ref().and_then(|all| match verdict.status {
            Status::PoorFit if !all.kind().has_two_masses() => all.best_of(Kind::BinaryLens),
            _ => all.all().first().filter(|best| !best.model.is_constant()),
        });
        let model = leading.map(|solution| solution.model.clone()).or_else(|| self.best_model());
        let is_single =
            model.as_ref().is_some_and(|model| model.kind() == Kind::SingleLens && model.is_static());
        let is_trusted =
            model.as_ref().is_some_and(|model| verdict.is_usable() && model.kind() == verdict.kind);
        self.through(
            model,
            (!is_single && (!is_trusted || !self.planets().is_empty())).then(|| single.model.clone()),
        )
    }

    /// What the best gains over the best simpler model, and what the noise does to its residuals.
    fn plan_evidence<'a>(&'a self, plans: &mut Plans<'a>) {
        let Some(all) = self.listed() else { return };
        let best = &all.all()[0].model;
        if let Some(simpler) = all.best_simpler().filter(|simpler| !simpler.model.is_constant()) {
            let caption = format!(
                "Where solution 1 gains over the best {}, under the fitted noise. A real anomaly rises in every dataset that saw it.",
                simpler.model.name()
            );
            plans.add(Topic::Verdict, Prominence::Shown, caption, move || {
                let [own, other] = [best, &simpler.model].map(|model| Drawn::from(model.clone()));
                plot::chi2_difference(all.event(), [&own, &other], None, None)
            });
        }
        if self.noise().is_some() {
            let caption = "The residuals of solution 1, before and after the noise model. At most 4,000 points are drawn.";
            plans.add(Topic::Data, Prominence::Shown, caption, || {
                plot::residuals_before_and_after(&self.analysis.event, self.fitted(), best)
            });
        }
    }

    fn plan_solutions<'a>(&'a self, plans: &mut Plans<'a>) {
        let Some((all, best)) = self.listed().zip(self.solutions().first()) else { return };
        let caption = "The posterior over d and q, with each solution's rank and its share of the evidence. Dots are samples, \
                       diamonds are maxima, and the regions hold 68.3% and 95.4% of a solution.";
        let has_posterior = best.samples.is_some() || self.analysis.verdict.status != Status::Unfinished;
        if has_posterior && best.model.lens().is_some() {
            plans.add(Topic::Solutions, Prominence::Saved("map-posterior.png".into()), caption, || {
                Ok(plot::posterior_map(all))
            });
        }
        if best.model.formula().is_none() {
            let caption = "The lens and the source's path in solution 1.";
            plans.add(Topic::Solutions, Prominence::Shown, caption, || plot::trajectory(&best.model));
        }
        if let Some(samples) = &best.samples {
            let caption = "The samples of solution 1, with medians and half the 68.3% intervals.";
            plans.add(Topic::Solutions, Prominence::Shown, caption, || plot::corner(samples, &[]));
            plans.add(Topic::Solutions, Prominence::Folded, "Trace of solution 1", || {
                plot::trace(samples, &[])
            });
        }
        let rivals =
            (1..).zip(self.solutions()).skip(1).take(2).filter(|(_, rival)| rival.share > RIVAL_SHARE);
        for (rank, rival) in rivals {
            plans.add(
                Topic::Solutions,
                Prominence::Folded,
                format!("Light curve of solution {rank}"),
                || self.through(Some(rival.model.clone()), None),
            );
        }
        for (index, (name, lens)) in self.named_lenses().into_iter().enumerate() {
            let Some(physical) = &lens.physical else { continue };
            let prominence = if index == 0 { Prominence::Shown } else { Prominence::Folded };
            let draw = if lens.has_two_masses {
                plot::physical_parameters
            } else {
                plot::physical_parameters_of_one_mass
            };
            plans.add(Topic::Lens, prominence, format!("The lens, {name}"), move || Ok(draw(physical)));
        }
    }

    fn marked(&self) -> impl Iterator<Item = &Solution> {
        self.solutions().iter().filter(|solution| solution.model.lens().is_some()).take(MOST_MARKED)
    }

    fn plan_follow_up<'a>(&'a self, plans: &mut Plans<'a>) {
        if let Some((source, clump)) = self.source.as_ref().zip(self.analysis.clump.as_ref()) {
            plans.add(
                Topic::Source,
                Prominence::Printed("colour-magnitude"),
                "The source beside the red clump, as both are seen.",
                || Ok(plot::colour_magnitude(source, clump, &self.analysis.field_stars)),
            );
        }
        let Some(sensitivity) = &self.analysis.sensitivity else { return };
        let caption = "The share of angles at which a planet would have been detected.";
        plans.add(Topic::Sensitivity, Prominence::Printed("sensitivity"), caption, || {
            plot::efficiency(
                &sensitivity.efficiency,
                false,
                &Vec::from_iter(
                    self.marked()
                        .take(1)
                        .filter_map(|own| own.model.get("d").zip(own.model.get("q")).map(Into::into)),
                ),
            )
        });
        if let Some(physical) = &sensitivity.physical {
            let caption = "The same in mass and separation, over the lenses that the event allows.";
            plans.add(Topic::Sensitivity, Prominence::Shown, caption, || {
                plot::efficiency(physical, true, &[])
            });
        }
    }

    fn plan_maps<'a>(&'a self, plans: &mut Plans<'a>) {
        for (statistic, map) in
            Statistic::ALL.into_iter().rev().filter_map(|statistic| Some((statistic, self.map(statistic)?)))
        {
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
                let solutions = self.marked().map(|solution| solution.model.clone()).collect();
                plot::bof_map(&map, &MapMarks { solutions, ..MapMarks::default() })
            });
        }
    }

    fn plan_boxes<'a>(&'a self, plans: &mut Plans<'a>, run: &'a Run) {
        let Ok(best) = run.best(Statistic::Bayes) else { return };
        let caption = "Where the source may enter and leave the caustic of the best node. Lines through the cusps bound the boxes.";
        plans.add(Topic::Search, Prominence::Shown, caption, move || {
            plot::box_map(run, best, Statistic::Bayes)
        });
        let caption =
            "The physical prior per unit log tE and log rho, with the solutions and the grid's best models.";
        plans.add(Topic::Search, Prominence::Shown, caption, move || {
            let free =
                (1..).zip(self.marked()).map(|(rank, own): (u8, _)| (rank.to_string(), own.model.trajectory));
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
        let caption = "All datasets on the scale of one. Pointers on an edge stand for points beyond it. A line in a \
                       dataset's colour is the model from its place or in its band, where that differs.";
        plans.add(Topic::Verdict, Prominence::Printed("light-curve"), caption, || self.light_curve());
        if let (Some(forecast), Some(solutions)) = (&self.analysis.forecast, &self.analysis.solutions) {
            let caption =
                "The light curves that may follow, the chance of an exit, and what one point would tell.";
            plans.add(Topic::Forecast, Prominence::Saved("forecast.png".into()), caption, || {
                plot::forecast(forecast, solutions)
            });
        }
        self.plan_evidence(&mut plans);
        self.plan_solutions(&mut plans);
        self.plan_follow_up(&mut plans);
        self.plan_maps(&mut plans);
        self.analysis.run.iter().for_each(|run| self.plan_boxes(&mut plans, run));
        let draw = |(topic, prominence, caption, draw): (Topic, Prominence, String, Drawing<'_>)| {
            let (figure, is_folded) = (draw(), matches!(prominence, Prominence::Folded));
            let files =
                || match (prominence, figure.as_ref().ok().filter(|_| destination == Destination::Folder)) {
                    (Prominence::Saved(name), Some(figure)) => vec![File::new(name, figure.to_png())],
                    (Prominence::Printed(stem), Some(figure)) => {
                        vec![
                            File::new(format!("{stem}.png"), figure.to_png()),
                            File::new(format!("{stem}.pdf"), figure.clone().titled("").to_pdf()),
                        ]
                    }
                    _ => Vec::new(),
                };
            let (files, svg) =
                rayon::join(files, || figure.as_ref().map(Figure::to_svg).map_err(ToString::to_string));
            Picture { topic, caption, is_folded, svg, files }
        };
        plans.0.into_par_iter().in_pieces().map(draw).collect()
    }
}

//! What the report says, in full for the page and briefly for the terminal.

use super::document::{Block, Section, Topic};
use super::{Report, tables};
use crate::families::Scatter;
use crate::photometry::{Dataset, Scale, printable};
use crate::plot::plain;
use crate::search::{DatasetNoise, EffectTest, Kind, Maps, Status};

/// Solutions side by side, in the terminal and on the page.
const COLUMNS: [usize; 2] = [3, 4];
const LISTED: [usize; 2] = [8, 50];

fn list(items: Vec<String>) -> Option<Block> {
    (!items.is_empty()).then_some(Block::List(items))
}

impl Report {
    pub(super) fn status(&self) -> String {
        let verdict = &self.analysis.verdict;
        let best = self.solutions().first().filter(|_| self.is_endorsed());
        let name = best.map_or(verdict.kind.to_string(), |best| best.model.name());
        match verdict.status {
            Status::Good => format!("a {name} fits"),
            Status::Imperfect => format!("a {name} fits imperfectly"),
            Status::Unfinished => "unfinished".into(),
            Status::PoorFit => "no model fits".into(),
            Status::NoCrossing if verdict.kind == Kind::NotMicrolensing => name,
            Status::NoCrossing => format!("a {name}"),
        }
    }

    pub(super) fn headline(&self) -> String {
        format!("{}: {}", plain(&self.analysis.event.name, 80), self.status())
    }

    pub(super) fn sections(&self, is_full: bool) -> Vec<Section> {
        let all = [
            (Topic::Verdict, self.verdict()),
            (Topic::Warnings, list(self.warnings()).into_iter().collect()),
            (Topic::Forecast, self.forecast()),
            (Topic::Solutions, self.ranking(is_full)),
            (Topic::Effects, self.gains(is_full)),
            (Topic::Source, self.source_star()),
            (Topic::Lens, self.physical()),
            (Topic::Sensitivity, self.sensitivity()),
            (Topic::Search, if is_full || self.solutions().is_empty() { self.search() } else { Vec::new() }),
            (Topic::Data, self.data()),
            (Topic::Reproduce, if is_full { self.reproduction() } else { Vec::new() }),
        ];
        all.into_iter()
            .filter(|(_, blocks)| !blocks.is_empty())
            .map(|(topic, blocks)| Section { topic, blocks })
            .collect()
    }

    fn verdict(&self) -> Vec<Block> {
        let (single, verdict, points) =
            (&self.analysis.single, &self.analysis.verdict, self.fitted().n_points());
        if !verdict.rivals.is_empty() {
            let lead = format!(
                "The best fit of each kind, on {points} points. The odds allow for outliers and correlated noise."
            );
            let planets = self.planets().into_iter().map(|mass| format!(" The lens has a planet of {mass}."));
            return vec![
                Block::Paragraph([verdict.text.clone()].into_iter().chain(planets).collect()),
                Block::Paragraph(lead),
                Block::Table(tables::rivals(&verdict.rivals)),
            ];
        }
        let best = self.solutions().first();
        let other = best.map(|best| format!(", and the best {} {:.1}", best.model.name(), best.ml.chi2));
        let comparison = format!(
            "On {points} points, a single lens ({}) has chi2 {:.1}{}.",
            single.model,
            single.fit.chi2,
            other.unwrap_or_default()
        );
        vec![Block::Paragraph(verdict.text.clone()), Block::Paragraph(comparison)]
    }

    fn forecast(&self) -> Vec<Block> {
        let Some(forecast) = &self.analysis.forecast else {
            return Vec::from_iter(self.peak.as_ref().map(|peak| Block::Paragraph(peak.to_string())));
        };
        let [short, typical, long] = forecast.dt_cc.map(|half| 48.0 * half);
        let text = format!(
            "{} its exit, which will last {typical:.1} h ({short:.1} to {long:.1}).",
            forecast.premise()
        );
        let windows =
            (!forecast.observe.is_empty()).then(|| Block::Table(tables::windows(&forecast.observe)));
        [
            Block::Paragraph(text),
            Block::Table(tables::forecast(forecast)),
            Block::Paragraph(forecast.advice()),
        ]
        .into_iter()
        .chain(windows)
        .collect()
    }

    fn source_star(&self) -> Vec<Block> {
        let Some(source) = self.source.as_ref().filter(|source| source.colour.is_some()) else {
            let is_uncalibrated =
                |dataset: &Dataset| dataset.passband() == "V" && dataset.scale == Scale::Flux;
            let is_asked = self.is_endorsed()
                && self.analysis.zero_point.is_none()
                && self.analysis.theta_star.is_none()
                && self.fitted().datasets.iter().any(is_uncalibrated);
            let advice = "The data in V are fluxes. For the source's colour, give their --zero-point, which is 28 for KMTNet.";
            return Vec::from_iter(is_asked.then(|| Block::Paragraph(advice.into())));
        };
        let radius = match &self.dereddened {
            Some(dereddened) => {
                format!("Its angular radius by that colour is {} microarcseconds.", dereddened.theta_star)
            }
            None if self.analysis.theta_star.is_some() => String::new(),
            None => "For its angular radius, give --clump or --field-stars on the same scales.".into(),
        };
        let text =
            format!("In solution 1, as {} see it. {radius}", printable(&source.datasets.join(" and ")));
        vec![Block::Paragraph(text), Block::Table(tables::source(source, self.dereddened.as_ref()))]
    }

    fn sensitivity(&self) -> Vec<Block> {
        let Some(sensitivity) = &self.analysis.sensitivity else { return Vec::new() };
        let by = sensitivity.threshold.map_or("by the script's rule".into(), |threshold| {
            format!("if it leaves over {threshold} in chi2")
        });
        let reach = sensitivity.reach().map_or("No planet of the grid would".into(), |[d, q]| {
            format!("At d {d:.2}, one of q {q:.1e} would")
        });
        vec![Block::Paragraph(format!(
            "A planet of the host counts as detected {by}. {reach} have been detected at half of all angles. \
             The map is in sensitivity.png."
        ))]
    }

    fn ranking(&self, is_full: bool) -> Vec<Block> {
        let Some(solutions) = self.listed() else { return Vec::new() };
        let (all, [columns, listed]) =
            (solutions.all(), [COLUMNS, LISTED].map(|most| most[usize::from(is_full)]));
        let mut blocks = Vec::new();
        if !self.is_endorsed() && self.analysis.verdict.status != Status::Unfinished {
            blocks.push(Block::Paragraph(
                "The verdict is against these models. They are only the best that were found.".into(),
            ));
        }
        if is_full {
            let text = "Best first by evidence. Each statistic is counted from its own best. Parameters \
                        are medians with 68.3% intervals, or limits where the data bound one side only; chi2 is at the \
                        posterior's maximum. Times are HJD - 2450000, tE is in days, angles are in radians and rates per year. \
                        The parameters of a model with motions hold at t_ref.";
            blocks.push(Block::Paragraph(text.into()));
        }
        blocks.push(Block::Table(tables::ranking(solutions, listed)));
        blocks.extend(
            (all.len() > listed).then(|| Block::Paragraph(format!("The JSON has all {}.", all.len()))),
        );
        let shown = all.iter().skip(1).take_while(|own| is_full || own.share > 0.01).count() + 1;
        blocks.extend((!is_full).then(|| Block::Paragraph("Medians with 68.3% intervals:".into())));
        blocks.push(Block::Table(tables::parameters(&all[..shown.min(columns)], "solution", is_full)));
        blocks
    }

    fn gains(&self, is_full: bool) -> Vec<Block> {
        let tests = self.effects();
        if tests.is_empty() {
            return Vec::new();
        }
        let details = |test: &EffectTest| {
            let all = test.solutions.all();
            let limbs = list(test.limbs.iter().map(|limb| format!("{}: {limb}", limb.name)).collect());
            let table = (is_full && self.place_of(&all[0]).is_none())
                .then(|| Block::Table(tables::parameters(&all[..all.len().min(COLUMNS[0])], "fit", is_full)));
            let lead = (limbs.is_some() || table.is_some())
                .then(|| Block::Paragraph(format!("With {}:", test.name)));
            [lead, limbs, table].into_iter().flatten()
        };
        let is_joint = |test: &EffectTest| test.solutions.all()[0].model.motions().len() > 1;
        let joint = tests.iter().any(is_joint).then(|| {
            let text = "Motions together are set against the best model with fewer. They can mimic each other, so where \
                        each is detected and the pair is not, the data cannot tell which it is.";
            Block::Paragraph(text.into())
        });
        [Block::Table(tables::effects(tests))]
            .into_iter()
            .chain(joint)
            .chain(tests.iter().flat_map(details))
            .collect()
    }

    fn physical(&self) -> Vec<Block> {
        let lenses = self.named_lenses();
        if lenses.is_empty() {
            return Vec::new();
        }
        let mut text = format!(
            "Medians and 68.3% intervals, with each sample weighed by a Galactic model toward {}.",
            self.direction
        );
        if let Some((_, shares)) = self.together.as_ref().filter(|(_, shares)| shares.len() > 1) {
            text += &format!(
                " Under that model the solutions count as {}.",
                Vec::from_iter(shares.iter().copied().map(tables::percent)).join(", ")
            );
        }
        let notes = lenses
            .iter()
            .flat_map(|(name, lens)| lens.notes.iter().map(move |note| format!("{name}: {note}")));
        let notes = list(self.assumptions.iter().cloned().chain(notes).collect());
        [Block::Paragraph(text), Block::Table(tables::lenses(&lenses))].into_iter().chain(notes).collect()
    }

    fn search(&self) -> Vec<Block> {
        let Some(run) = &self.analysis.run else {
            let described =
                |maps| [Block::Paragraph(Maps::method(maps)), Block::Table(tables::node_bests(maps))];
            return self.analysis.maps.iter().flat_map(described).collect();
        };
        let (settings, boxes, nodes) = (run.settings(), run.boxes().len(), run.nodes().len());
        let facts = vec![
            format!(
                "The maps come from the sub-boxes of Kains et al. (2012): {boxes} boxes on {nodes} nodes, by the {} strategy",
                settings.strategy.name
            ),
            format!("Entry: {}", settings.crossings.entry),
            format!("Exit: {}", settings.crossings.exit),
            format!("Prior: {}", settings.prior),
        ];
        let text = "The best models with d and q held on the grid:";
        vec![Block::List(facts), Block::Paragraph(text.into()), Block::Table(tables::grid_bests(run))]
    }

    fn data(&self) -> Vec<Block> {
        // With no treatment to tabulate, the notes of the fitted data say what was done to them.
        let is_tabulated = self.noise().is_some();
        let event = if is_tabulated { &self.analysis.event } else { self.fitted() };
        let untreated = (!is_tabulated && event.datasets == self.analysis.event.datasets)
            .then(|| "Errors are as given, and no point was rejected.".into());
        let place = event.coordinates.map(|coordinates| format!("The event lies at {coordinates}."));
        let model = if self.solutions().is_empty() { "the single lens" } else { "solution 1" };
        let second = self.solutions().first().and_then(|best| best.model.second_source.as_ref());
        let light = format!(
            "Source and blend are those of {model}{}.",
            second.map_or("", |_| ", with both sources together")
        );
        let further = |noise: &DatasetNoise| {
            let terms = Some(noise.further_terms()).filter(|terms| !terms.is_empty())?;
            Some(format!("The noise of {}: {}.", printable(&noise.dataset), terms.join("; ")))
        };
        let noise = self.noise().into_iter().flatten().filter_map(further);
        let is_told =
            |note: &&String| self.noise().into_iter().flatten().any(|noise| **note == format!("{noise}."));
        let notes = event.notes.iter().filter(|note| !is_told(note));
        let scatter = self.analysis.solutions.as_ref().map(|all| &all.settings().terms.scatter);
        let likelihood = scatter
            .filter(|scatter| ![Scatter::Gaussian, Scatter::Forgiving].contains(scatter))
            .map(|scatter| format!("The likelihood is {scatter}, and chi2 stands for -2 ln of it."));
        let notes = list(
            noise
                .chain(likelihood)
                .chain([light])
                .chain(untreated)
                .chain(place)
                .chain(notes.cloned())
                .collect(),
        );
        [Block::Table(self.datasets())].into_iter().chain(notes).collect()
    }

    fn reproduction(&self) -> Vec<Block> {
        let text =
            format!("Made by caustica {} with seed {}.", env!("CARGO_PKG_VERSION"), self.analysis.seed);
        [Block::Paragraph(text)].into_iter().chain(self.analysis.command.clone().map(Block::Code)).collect()
    }
}

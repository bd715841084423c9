//! One table of models of any kind: solutions, and their rivals.

use std::fmt;

use serde::Serialize;

use super::document::Table;
use super::latex::{escaped, row, symbol, with_errors};
use super::tables::{ABSENT, statistic};
use crate::families::Scatter;
use crate::photometry::{csv_table, csv_text};
use crate::prior::{Parameter, ln_sum_exp};
use crate::search::{Estimate, Interval, Kind, Rival, Solution, Solutions};
use crate::tasks::fingerprint;

/// Models stand side by side, so many to a block.
const IN_A_BLOCK: usize = 4;

#[derive(Clone, Serialize)]
pub(crate) struct Entry {
    pub name: String,
    pub chi2: f64,
    /// chi2 and ln Z compare only between entries that have the same data and likelihood.
    pub n_points: usize,
    pub likelihood: String,
    #[serde(skip)]
    data: u64,
    /// Whether its errors come from chains, and not from the curvature.
    pub is_sampled: bool,
    /// Of the evidence of its own fit, if that has other modes.
    pub share: Option<f64>,
    pub ln_z: Option<f64>,
    /// Against the likeliest family, where a verdict has weighed it.
    pub ln_odds: Option<f64>,
    /// It ends with the `t_ref` of any motions.
    pub posterior: Vec<Interval>,
}

impl Entry {
    /// Of the solution at this place among those that are listed.
    pub fn of(solutions: &Solutions, index: usize) -> Self {
        let (solution, event) = (&solutions.all()[index], solutions.event());
        let (model, mut posterior) = (&solution.model, solution.posterior.clone());
        posterior
            .retain(|range| !Parameter::ALL.iter().any(|it| it.is_of_crossing() && it.name() == range.name));
        let t_ref = Estimate { name: "t_ref".into(), value: model.t_ref(), error: 0.0 };
        posterior.extend((!model.is_static()).then(|| t_ref.interval(None, None)));
        Self {
            name: if solutions.all().len() > 1 {
                format!("{} {}", model.name(), index + 1)
            } else {
                model.name()
            },
            chi2: solution.chi2,
            n_points: event.n_points(),
            likelihood: solutions.settings().terms.scatter.name(),
            data: fingerprint(&event.datasets),
            is_sampled: solution.samples.is_some(),
            share: Some(solution.share).filter(|share| *share < 1.0),
            ln_z: Some(solution.evidence.ln_z),
            ln_odds: None,
            posterior,
        }
    }

    /// Of the same data.
    fn rival(&self, Rival { name, chi2, ln_odds, estimates, .. }: &Rival) -> Self {
        Self {
            name: name.clone(),
            chi2: *chi2,
            likelihood: self.likelihood.clone(),
            is_sampled: false,
            share: None,
            ln_z: None,
            ln_odds: Some(*ln_odds),
            posterior: estimates.iter().map(|own| own.interval(None, None)).collect(),
            ..*self
        }
    }

    fn is_on_a_par_with(&self, other: &Self) -> bool {
        (self.data, &self.likelihood) == (other.data, &other.likelihood)
    }
}

#[derive(Clone, Default, Serialize)]
#[serde(transparent)]
pub(crate) struct ModelTable(pub Vec<Entry>);

/// A row's name, and its cell for an entry.
type Line<'a> = (&'a str, Box<dyn Fn(&Entry) -> Option<String> + 'a>);

/// With one error where both are the same, as they are without chains.
fn in_a_cell(interval: &Interval) -> String {
    match interval.digits() {
        [median, above, below] if above == below && interval.limit.is_none() && !interval.is_fixed() => {
            format!("{median} ± {above}")
        }
        _ => interval.to_string(),
    }
}

impl ModelTable {
    /// The listed solutions, which share the odds of their kind, and then the other `rivals`.
    pub fn of_verdict(solutions: &Solutions, rivals: &[Rival]) -> Self {
        let (kind, name) = (solutions.kind(), solutions.all()[0].model.name());
        let is_listed = |rival: &Rival| rival.kind == kind && (kind != Kind::Custom || rival.name == name);
        let of_kind = rivals.iter().find(|rival| is_listed(rival)).map(|rival| rival.ln_odds);
        let ln_total = ln_sum_exp(solutions.all().iter().map(|solution| solution.ln_odds));
        let listed = |(index, solution): (usize, &Solution)| Entry {
            ln_odds: of_kind.map(|ln_odds| ln_odds + solution.ln_odds - ln_total),
            ..Entry::of(solutions, index)
        };
        let mut all = Vec::from_iter(solutions.all().iter().enumerate().map(listed));
        let others = rivals.iter().filter(|rival| !is_listed(rival));
        all.extend(Vec::from_iter(others.map(|rival| all[0].rival(rival))));
        Self(all)
    }

    /// In the order in which they first appear.
    fn parameters(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for own in self.0.iter().flat_map(|entry| &entry.posterior) {
            names.extend(Some(own.name.as_str()).filter(|name| !names.contains(name)));
        }
        names
    }

    fn lines<'a>(&'a self, scores: [&'a str; 8], interval: fn(&Interval) -> String) -> Vec<Line<'a>> {
        let is_on_a_par = |own: &Entry| own.is_on_a_par_with(&self.0[0]);
        let least =
            self.0.iter().filter(|own| is_on_a_par(own)).map(|own| own.chi2).fold(f64::INFINITY, f64::min);
        let are_alike = self.0.iter().all(|own| own.likelihood == Scatter::Gaussian.name());
        let mut lines: Vec<Line<'a>> = vec![
            (scores[0], Box::new(|own| Some(statistic(own.chi2)))),
            (scores[1], Box::new(move |own| is_on_a_par(own).then(|| statistic(own.chi2 - least)))),
            (scores[2], Box::new(|own| own.share.map(|share| format!("{:.1}", 100.0 * share)))),
            (scores[3], Box::new(|own| own.ln_z.map(statistic))),
            (scores[4], Box::new(|own| own.ln_odds.map(statistic))),
            (scores[5], Box::new(|own| Some(own.n_points.to_string()))),
            (scores[6], Box::new(move |own| (!are_alike).then(|| own.likelihood.clone()))),
            (
                scores[7],
                Box::new(|own| {
                    (!own.posterior.is_empty())
                        .then(|| if own.is_sampled { "chains" } else { "curvature" }.into())
                }),
            ),
        ];
        for name in self.parameters() {
            lines.push((
                name,
                Box::new(move |own| own.posterior.iter().find(|it| it.name == name).map(interval)),
            ));
        }
        lines
    }

    /// It needs no package.
    pub fn to_latex(&self) -> String {
        let scores = [
            r"$\chi^2$",
            r"$\Delta\chi^2$",
            r"Share (\%)",
            r"$\ln Z$",
            "ln odds",
            "Points",
            "Likelihood",
            "Errors from",
        ];
        let (lines, mut text) = (self.lines(scores, with_errors), String::new());
        for block in self.0.chunks(IN_A_BLOCK) {
            let heading =
                row("Model", block.iter().map(|own| Some(escaped(&own.name))).collect()).unwrap_or_default();
            let (of_scores, of_parameters) = lines.split_at(scores.len());
            let score = |(name, cell): &Line<'_>| {
                row(name, block.iter().map(|own| Some(cell(own)?.replace('-', "$-$"))).collect())
            };
            let parameter = |(name, cell): &Line<'_>| row(&symbol(name), block.iter().map(cell).collect());
            let parts = [
                heading,
                of_scores.iter().filter_map(score).collect(),
                of_parameters.iter().filter_map(parameter).collect(),
            ];
            let body: String =
                parts.iter().filter(|part| !part.is_empty()).map(|part| format!("{part}\\hline\n")).collect();
            text += &format!(
                "\\begin{{tabular}}{{l{}}}\n\\hline\n{body}\\end{{tabular}}\n\\par\\medskip\n",
                "c".repeat(block.len())
            );
        }
        format!(
            "\\begin{{table*}}\n\\centering\n\\renewcommand{{\\arraystretch}}{{1.2}}\n\\caption{{Medians with 68.3\\% intervals, or 95\\% \
             limits. Errors from the curvature owe to the prior whatever the data leave free. Times are HJD $-$ 2450000.}}\n{text}\\end{{table*}}\n"
        )
    }

    /// A row for each model.
    pub fn to_csv(&self) -> String {
        let names = self.parameters();
        let percentiles =
            names.iter().flat_map(|name| ["_16", "_50", "_84"].map(|end| csv_text(&format!("{name}{end}"))));
        let first = ["model", "likelihood", "n_points", "chi2", "share", "ln_z", "ln_odds"].map(String::from);
        let mut rows = vec![Vec::from_iter(first.into_iter().chain(percentiles))];
        for entry in &self.0 {
            let of = |name: &&str| {
                entry
                    .posterior
                    .iter()
                    .find(|own| own.name == *name)
                    .map_or([None; 3], |own| own.percentiles().map(Some))
            };
            let cells = [Some(entry.chi2), entry.share, entry.ln_z, entry.ln_odds]
                .into_iter()
                .chain(names.iter().flat_map(of));
            let about = [csv_text(&entry.name), entry.likelihood.to_string(), entry.n_points.to_string()];
            let numbers = cells.map(|cell| cell.map_or(String::new(), |value| value.to_string()));
            rows.push(about.into_iter().chain(numbers).collect());
        }
        csv_table(rows)
    }
}

impl fmt::Display for ModelTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.lines(
            ["chi2", "Δchi2", "share (%)", "ln Z", "ln odds", "points", "likelihood", "errors from"],
            in_a_cell,
        );
        let block = |block: &[Entry]| {
            let filled = lines.iter().filter(|(_, cell)| block.iter().any(|own| cell(own).is_some()));
            let cells = |(name, cell): &Line<'_>| {
                [name.to_string()]
                    .into_iter()
                    .chain(block.iter().map(|own| cell(own).unwrap_or_else(|| ABSENT.into())))
                    .collect()
            };
            Table::new(
                &Vec::from_iter([""].into_iter().chain(block.iter().map(|own| own.name.as_str()))),
                filled.map(cells),
            )
            .to_string()
        };
        f.write_str(&Vec::from_iter(self.0.chunks(IN_A_BLOCK).map(block)).join("\n\n"))?;
        if self.0.iter().any(|own| own.ln_z.is_none()) {
            f.write_str("\n\nThe rivals are the verdict's quick fits. Before you quote one, fit it yourself from several starts.")?;
        }
        Ok(())
    }
}

//! The leading solutions as a LaTeX table that needs no package.

use super::Report;
use super::analysis::magnitudes;
use super::lens::{Lens, QUANTITIES};
use super::tables::{parameter_names, statistic};
use crate::fit::exactly;
use crate::galaxy::Distribution;
use crate::plot::plain;
use crate::search::{Interval, Solution, Statistic};

const MOST_COLUMNS: usize = 3;

/// What a default LaTeX has no letter for becomes a question mark.
pub(super) fn escaped(text: &str) -> String {
    let one = |character: char| match character {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        '…' => r"\dots{}".into(),
        'Ð' | 'Þ' | 'ð' | 'þ' => "?".into(),
        ' '..='~' | 'À'..='ÿ' => character.into(),
        _ => "?".into(),
    };
    plain(text, 60).chars().map(one).collect()
}

pub(super) fn symbol(name: &str) -> String {
    let known = match name {
        "d" => "$d$",
        "q" => "$q$",
        "t0" => "$t_0$",
        "u0" => "$u_0$",
        "tE" => r"$t_\mathrm{E}$ (d)",
        "alpha" => r"$\alpha$ (rad)",
        "rho" => r"$\rho_*$",
        "piEN" => r"$\pi_\mathrm{E,N}$",
        "piEE" => r"$\pi_\mathrm{E,E}$",
        "dd_dt" => r"$\dot d$ (yr$^{-1}$)",
        "dalpha_dt" => r"$\dot\alpha$ (rad yr$^{-1}$)",
        "s_in" => r"$s_\mathrm{in}$",
        "s_out" => r"$s_\mathrm{out}$",
        "t_in" => r"$t_\mathrm{in}$",
        "t_out" => r"$t_\mathrm{out}$",
        "dt_cc" => r"$\Delta t_\mathrm{cc}$ (d)",
        other => return escaped(other),
    };
    known.into()
}

pub(super) fn with_errors(interval: &Interval) -> String {
    if interval.is_fixed() {
        return format!("${}$ (fixed)", exactly(interval.median));
    }
    let [median, above, below] = interval.digits();
    interval.limit.map_or(format!("${median}^{{+{above}}}_{{-{below}}}$"), |limit| format!("${limit}$"))
}

fn with_interval(Distribution { median, lower, upper, .. }: &Distribution) -> String {
    let (above, below) = (upper - median, median - lower);
    let places = (1.0 - above.min(below).max(1e-4 * median).log10().floor()).clamp(0.0, 12.0) as usize;
    format!("${median:.places$}^{{+{above:.places$}}}_{{-{below:.places$}}}$")
}

/// None if no solution has a value.
pub(super) fn row(name: &str, cells: Vec<Option<String>>) -> Option<String> {
    let is_filled = cells.iter().any(Option::is_some);
    let cells: Vec<String> = cells.into_iter().map(|cell| cell.unwrap_or_else(|| "--".into())).collect();
    is_filled.then(|| format!("{name} & {} \\\\\n", cells.join(" & ")))
}

impl Report {
    /// One table of the static solutions, and one for each effect that was detected. Empty without a solution.
    pub fn to_latex(&self) -> String {
        let plain = self.analysis.solutions.iter().map(|all| (all, &self.lenses[..], String::new()));
        let detected = self.detected_effects();
        let moving =
            detected.map(|(test, lens)| (&test.solutions, lens.as_slice(), format!(" with {}", test.name)));
        plain.chain(moving).map(|(all, lenses, kind)| self.tabulated(all.all(), lenses, &kind)).collect()
    }

    fn tabulated(&self, all: &[Solution], lenses: &[Lens], kind: &str) -> String {
        let shown = &all[..all.len().min(MOST_COLUMNS)];
        let each = |cell: &dyn Fn(&Solution) -> Option<String>| shown.iter().map(cell).collect::<Vec<_>>();
        let heading = row(
            "Solution",
            (1..).zip(shown).map(|(rank, own)| Some(format!("{rank} ({})", own.kind()))).collect(),
        );
        let estimate = |name| row(&symbol(name), each(&|own| own.interval(name).map(with_errors)));
        let parameters: String = parameter_names(shown).into_iter().filter_map(estimate).collect();
        let score = |(name, which): (&str, Statistic)| {
            row(name, each(&|own| Some(statistic(own.bof.get(which)).replace('-', "$-$"))))
        };
        let scores: String = [r"Least $\chi^2$", "MAP", "BIC", "Bayes"]
            .into_iter()
            .zip(Statistic::ALL)
            .filter_map(score)
            .collect();
        let light = self.fitted().datasets.iter().enumerate().flat_map(|(index, dataset)| {
            ["Source", "Blend"].into_iter().enumerate().filter_map(move |(part, name)| {
                let magnitude = |own: &Solution| {
                    Some(format!("{:.3}", magnitudes(dataset, *own.fluxes.get(index)?)[part]?))
                };
                row(&format!("{name}, {} (mag)", escaped(&dataset.name)), each(&magnitude))
            })
        });
        let physical = QUANTITIES.iter().filter_map(|quantity| {
            let cell =
                |index: usize| Some(with_interval((quantity.of)(lenses.get(index)?.physical.as_ref()?)));
            row(quantity.latex, (0..shown.len()).map(cell).collect())
        });
        let parts = [heading.unwrap_or_default(), parameters, scores, light.collect(), physical.collect()];
        let body: String =
            parts.iter().filter(|part| !part.is_empty()).map(|part| format!("{part}\\hline\n")).collect();
        let doubt = if self.analysis.verdict.exit_status() == 0 {
            String::new()
        } else {
            format!(" Verdict: {}.", self.status())
        };
        format!(
            "\\begin{{table*}}\n\\centering\n\\renewcommand{{\\arraystretch}}{{1.2}}\n\\caption{{Binary-lens models of {}{kind}, fitted to {} points. \
             Medians with 68.3\\% intervals, or 95\\% limits. Times are HJD $-$ 2450000.{doubt}}}\n\\begin{{tabular}}{{l{}}}\n\\hline\n{body}\\end{{tabular}}\n\\end{{table*}}\n",
            escaped(&self.analysis.event.name),
            self.fitted().n_points(),
            "c".repeat(shown.len()),
        )
    }
}

//! The leading solutions as a LaTeX table that needs no package.

use super::Report;
use super::analysis::magnitudes;
use super::lens::QUANTITIES;
use super::tables::{parameter_names, statistic, t_ref};
use crate::galaxy::Distribution;
use crate::model::{MotionParameter, exactly, stem_of};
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
    let known = match stem_of(name) {
        "d" => "$d$",
        "q" => "$q$","d2" => "$d_2$", "q2" => "$q_2$", "psi" => r"$\psi$ (rad)",
        "t0" => "$t_0$",
        "u0" => "$u_0$",
        "tE" => r"$t_\mathrm{E}$ (d)",
        "alpha" => r"$\alpha$ (rad)",
        "rho" => r"$\rho_*$",
        "t0_2" => "$t_{0,2}$",
        "u0_2" => "$u_{0,2}$",
        "rho_2" => r"$\rho_{*,2}$",
        "flux_ratio" => "$q_F$",
        "limb" => r"$u_\mathrm{LD}$",
        "limb_2" => r"$u_\mathrm{LD,2}$",
        "t_ref" => r"$t_\mathrm{ref}$",
        "s_in" => r"$s_\mathrm{in}$",
        "s_out" => r"$s_\mathrm{out}$",
        "t_in" => r"$t_\mathrm{in}$",
        "t_out" => r"$t_\mathrm{out}$",
        "dt_cc" => r"$\Delta t_\mathrm{cc}$ (d)",
        _ => return MotionParameter::named(name).map_or_else(|| escaped(name), |known| known.symbol.into()),
    };
    name.split_once(' ').map_or(known.into(), |(_, band)| format!("{known} ({})", escaped(band)))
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
    /// Empty without a solution.
    pub fn to_latex(&self) -> String {
        let shown = &self.solutions()[..self.solutions().len().min(MOST_COLUMNS)];
        let Some(best) = shown.first() else { return String::new() };
        let each = |cell: &dyn Fn(&Solution) -> Option<String>| shown.iter().map(cell).collect::<Vec<_>>();
        let title = |(rank, solution): (usize, &Solution)| {
            Some(solution.model.lens().map_or(rank.to_string(), |_| format!("{rank} ({})", solution.kind())))
        };
        let motions = each(&|solution| (!solution.model.is_static()).then(|| solution.model.motion_names()));
        let heading = [row("Solution", (1..).zip(shown).map(title).collect()), row("Motions", motions)];
        let estimate = |name| row(&symbol(name), each(&|solution| solution.interval(name).map(with_errors)));
        let reference = row(&symbol("t_ref"), each(&|solution| Some(format!("${}$", t_ref(solution)?))));
        let parameters: String =
            parameter_names(shown).into_iter().filter_map(estimate).chain(reference).collect();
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
            row(quantity.latex, each(&|solution| self.lens_of(solution)?.get(quantity).map(with_interval)))
        });
        let parts = [
            heading.into_iter().flatten().collect(),
            parameters,
            scores,
            light.collect(),
            physical.collect(),
        ];
        let body: String =
            parts.iter().filter(|part| !part.is_empty()).map(|part| format!("{part}\\hline\n")).collect();
        let doubt = if self.is_endorsed() {
            String::new()
        } else {
            format!(" Verdict: {}.", escaped(&self.status()))
        };
        format!(
            "\\begin{{table*}}\n\\centering\n\\renewcommand{{\\arraystretch}}{{1.2}}\n\\caption{{Models of {} as a {}, fitted to {} points. \
             Medians with 68.3\\% intervals, or 95\\% limits. Times are HJD $-$ 2450000.{doubt}}}\n\\begin{{tabular}}{{l{}}}\n\\hline\n{body}\\end{{tabular}}\n\\end{{table*}}\n",
            escaped(&self.analysis.event.name),
            best.model.kind(),
            self.fitted().n_points(),
            "c".repeat(shown.len()),
        )
    }
}

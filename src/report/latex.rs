//! The leading solutions as a LaTeX table that needs no package.

use super::Report;
use super::analysis::magnitudes;
use super::lens::QUANTITIES;
use super::tables::{parameter_names, statistic, t_ref};
use crate::galaxy::{Distribution, Measurement};
use crate::model::{MotionParameter, exactly, stem_of};
use crate::photometry::{Dataset, Scale, magnitude_of};
use crate::plot::plain;
use crate::search::{Interval, Kind, Solution, Statistic};
use crate::solution::NOTABLE_SHARE;

/// Solutions stand side by side, up to so many, while they have a notable share of the evidence.
const MOST_COLUMNS: usize = 4;
/// A number under this is given with a power of ten.
const SMALL: f64 = 1e-3;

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
        "q" => "$q$",
        "d2" => "$d_2$",
        "q2" => "$q_2$",
        "psi" => r"$\psi$ (rad)",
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
    if interval.limit.is_none()
        && (f64::MIN_POSITIVE..SMALL).contains(&interval.median)
        && interval.lower > 0.0
    {
        return between(interval.percentiles());
    }
    let [median, above, below] = interval.digits();
    format!("${}$", interval.limit.map_or(spread(&median, &above, &below), |limit| limit.to_string()))
}

fn spread(median: &str, above: &str, below: &str) -> String {
    if above == below {
        format!("{median} \\pm {above}")
    } else {
        format!("{median}^{{+{above}}}_{{-{below}}}")
    }
}

/// Of a lower end, a median and an upper end.
fn between(values: [f64; 3]) -> String {
    let power = if (f64::MIN_POSITIVE..SMALL).contains(&values[1]) { values[1].log10().floor() } else { 0.0 };
    let [lower, median, upper] = values.map(|value| value / 10f64.powf(power));
    let (above, below) = (upper - median, median - lower);
    let places = (1.0 - above.min(below).max(1e-4 * median).log10().floor()).clamp(0.0, 12.0) as usize;
    let [median, above, below] = [median, above, below].map(|value| format!("{value:.places$}"));
    let text = spread(&median, &above, &below);
    if power == 0.0 { format!("${text}$") } else { format!("$({text}) \\times 10^{{{power}}}$") }
}

fn with_interval(Distribution { median, lower, upper, .. }: &Distribution) -> String {
    between([*lower, *median, *upper])
}

fn with_error(Measurement { value, error }: Measurement) -> String {
    let places = (1.0 - error.max(1e-4 * value.abs()).log10().floor()).clamp(0.0, 12.0) as usize;
    format!("${value:.places$} \\pm {error:.places$}$")
}

/// A dataset's source or blend, with its error if there are chains. It is a magnitude if the dataset has those.
fn light(solution: &Solution, dataset: &Dataset, index: usize, part: usize) -> Option<String> {
    let fluxes = *solution.fluxes.get(index)?;
    let column = format!("{} {}", ["source", "blend"][part], dataset.name);
    let sampled = solution.samples.as_ref().and_then(|samples| samples.interval(&column, None));
    let (flux, error) = sampled.map_or(([fluxes.source, fluxes.blend][part], None), |range| {
        (range.median, Some(0.5 * (range.upper - range.lower)))
    });
    Some(match (dataset.scale, error) {
        (Scale::Magnitude, Some(error)) if flux > 2.0 * error => with_error(Measurement::new(
            magnitude_of(flux),
            0.5 * (magnitude_of(flux - error) - magnitude_of(flux + error)),
        )),
        (Scale::Magnitude, Some(error)) => format!("$> {:.1}$", magnitude_of(flux.max(0.0) + 2.0 * error)),
        (Scale::Magnitude, None) => format!("{:.3}", magnitudes(dataset, fluxes)[part]?),
        (Scale::Flux, Some(error)) => with_error(Measurement::new(flux, error)),
        (Scale::Flux, None) => format!("${flux:.3}$"),
    })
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
        let notable = self
            .solutions()
            .iter()
            .take(MOST_COLUMNS)
            .enumerate()
            .take_while(|(place, solution)| *place == 0 || solution.share >= NOTABLE_SHARE);
        let shown = &self.solutions()[..notable.count()];
        let Some(best) = shown.first() else { return String::new() };
        let each = |cell: &dyn Fn(&Solution) -> Option<String>| shown.iter().map(cell).collect::<Vec<_>>();
        let title = |(rank, solution): (usize, &Solution)| {
            Some(solution.model.lens().map_or(rank.to_string(), |_| format!("{rank} ({})", solution.kind())))
        };
        let motions = each(&|solution| (!solution.model.is_static()).then(|| solution.model.motion_names()));
        let shares = each(&|solution| (shown.len() > 1).then(|| format!("{:.0}\\%", 100.0 * solution.share)));
        let heading = [
            row("Solution", (1..).zip(shown).map(title).collect()),
            row("Motions", motions),
            row("Share of the evidence", shares),
        ];
        let estimate = |name| row(&symbol(name), each(&|solution| solution.interval(name).map(with_errors)));
        let reference = row(&symbol("t_ref"), each(&|solution| Some(format!("${}$", t_ref(solution)?))));
        let parameters: String = parameter_names(shown)
            .into_iter()
            .filter(|name| !["s_in", "s_out"].contains(name))
            .filter_map(estimate)
            .chain(reference)
            .collect();
        let score = |(name, which): (&str, Statistic)| {
            row(name, each(&|own| Some(statistic(own.bof.get(which)).replace('-', "$-$"))))
        };
        let gain = |own: &Solution| {
            (own.model.kind() != Kind::SingleLens)
                .then(|| format!("${:.1}$", self.analysis.single.gain_of(own.chi2)))
        };
        let scores: String =
            [r"Least $\chi^2$", r"Least $\chi^2 - 2 \ln \pi$ (MAP)", "BIC", r"$-2 \ln Z$ (Bayes)"]
                .into_iter()
                .zip(Statistic::ALL)
                .filter_map(score)
                .chain(row(r"$\Delta\chi^2$ from a single lens", each(&gain)))
                .collect();
        let light = self.fitted().datasets.iter().enumerate().flat_map(|(index, dataset)| {
            let unit = if dataset.scale == Scale::Magnitude { "mag" } else { "flux" };
            ["Source", "Blend"].into_iter().enumerate().filter_map(move |(part, name)| {
                row(
                    &format!("{name}, {} ({unit})", escaped(&dataset.name)),
                    each(&|solution| light(solution, dataset, index, part)),
                )
            })
        });
        let known = self.known().theta_star.map(with_error);
        let angles = [
            row(r"$\theta_*$ ($\mu$as)", each(&|_| known.clone())),
            row(
                r"$\theta_\mathrm{E}$ (mas)",
                each(&|solution| self.lens_of(solution)?.theta_e.map(with_error)),
            ),
        ];
        let physical = QUANTITIES.iter().filter_map(|quantity| {
            row(
                quantity.latex,
                each(&|solution| self.lens_of(solution)?.get(quantity).as_ref().map(with_interval)),
            )
        });
        let parts = [
            heading.into_iter().flatten().collect(),
            parameters,
            scores,
            light.collect(),
            angles.into_iter().flatten().chain(physical).collect(),
        ];
        let body: String =
            parts.iter().filter(|part| !part.is_empty()).map(|part| format!("{part}\\hline\n")).collect();
        let doubt = if self.is_endorsed() {
            String::new()
        } else {
            format!(" Verdict: {}.", escaped(&self.status()))
        };
        let weighed = if self.lenses.is_empty() {
            ""
        } else {
            " The physical parameters have a Galactic model as their prior."
        };
        let float = if shown.len() > 1 { "table*" } else { "table" };
        format!(
            "\\begin{{{float}}}\n\\centering\n\\renewcommand{{\\arraystretch}}{{1.2}}\n\\caption{{Models of {} as a {}, fitted to {} points. \
             Medians with 68.3\\% intervals, or 95\\% limits. Times are HJD $-$ 2450000.{weighed}{doubt}}}\n\\label{{tab:solutions}}\n\\begin{{tabular}}{{l{}}}\n\\hline\n{body}\\end{{tabular}}\n\\end{{{float}}}\n",
            escaped(&self.analysis.event.name),
            best.model.kind(),
            self.fitted().n_points(),
            "c".repeat(shown.len()),
        )
    }
}

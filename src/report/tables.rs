//! The report's numbers, as tables.

use super::Report;
use super::analysis::magnitudes;
use super::document::Table;
use super::lens::{Lens, QUANTITIES};
use crate::galaxy::Measurement;
use crate::model::exactly;
use crate::photometry::{Dataset, Scale};
use crate::plot::significant;
use crate::prior::Parameters;
use crate::search::{
    Appointment, Dereddened, EffectTest, Forecast, Maps, NodeFit, Rival, Run, Solution, Solutions,
    SourceStar, Statistic,
};

pub(super) const ABSENT: &str = "–";

fn or_absent(cell: Option<String>) -> String {
    cell.unwrap_or_else(|| ABSENT.into())
}

/// A statistic is infinite where the prior is zero.
pub(super) fn statistic(value: f64) -> String {
    if value.is_finite() { format!("{value:.1}") } else { "ruled out".into() }
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// The names of all parameters that any of these has, first in the order of the one with most.
pub(super) fn parameter_names(solutions: &[Solution]) -> Vec<&str> {
    let fullest = solutions.iter().max_by_key(|solution| solution.estimates.len());
    let mut seen = std::collections::HashSet::new();
    let all = fullest.into_iter().chain(solutions).flat_map(|solution| &solution.estimates);
    all.map(|estimate| estimate.name.as_str()).filter(|name| seen.insert(*name)).collect()
}

/// None for a static model, whose parameters hold at any time.
pub(super) fn t_ref(solution: &Solution) -> Option<f64> {
    (!solution.model.is_static()).then(|| exactly(solution.model.t_ref()))
}

/// Each statistic is counted from its best, which shows where they disagree. A column that no solution has is left out.
pub(super) fn ranking(solutions: &Solutions, most: usize) -> Table {
    let has_two_masses = solutions.kind().has_two_masses();
    let row = |(index, solution): (usize, &Solution)| {
        let median = |name, digits| solution.interval(name).map(|range| significant(range.median, digits));
        let behind = |which| Some(statistic(solution.bof.get(which) - solutions.best(which).bof.get(which)));
        let model = &solution.model;
        vec![
            ("#", Some((index + 1).to_string())),
            ("lens, caustic", has_two_masses.then(|| solution.kind())),
            ("share", Some(percent(solution.share))),
            ("chi2", Some(statistic(solution.chi2))),
            ("ΔML", behind(Statistic::Ml)),
            ("ΔMAP", behind(Statistic::Map)),
            ("ΔBIC", behind(Statistic::Bic)),
            ("ΔBayes", behind(Statistic::Bayes)),
            ("d", median("d", 4)),
            ("q", median("q", 3)),
            ("d2", median("d2", 4)),
            ("q2", median("q2", 3)),
            ("u0", median("u0", 3).filter(|_| !has_two_masses || model.is_handed())),
            ("tE", median("tE", 4)),
            ("motions", (!model.is_static()).then(|| model.motion_names())),
            ("twin", solutions.twin_at(index)),
        ]
    };
    let rows = Vec::from_iter(solutions.all().iter().enumerate().take(most).map(row));
    let filled =
        Vec::from_iter((0..rows[0].len()).filter(|&column| rows.iter().any(|row| row[column].1.is_some())));
    let cells = |row: &Vec<(_, Option<String>)>| {
        filled.iter().map(|&column| or_absent(row[column].1.clone())).collect()
    };
    Table::new(&Vec::from_iter(filled.iter().map(|&column| rows[0][column].0)), rows.iter().map(cells))
}

pub(super) fn rivals(rivals: &[Rival]) -> Table {
    let row = |own: &Rival| {
        let value = |name| or_absent(own.estimate(name).map(|it| significant(it.value, 3)));
        vec![own.name.clone(), statistic(own.chi2), statistic(own.ln_odds), value("tE"), value("u0")]
    };
    Table::new(&["family", "chi2", "ln odds", "tE", "u0"], rivals.iter().map(row))
}

fn by_columns<T>(columns: &[(String, T)], rows: Vec<(&str, Vec<String>)>) -> Table {
    let heading: Vec<&str> = [""].into_iter().chain(columns.iter().map(|(name, _)| name.as_str())).collect();
    Table::new(&heading, rows.into_iter().map(|(name, cells)| [vec![name.into()], cells].concat()))
}

/// In full, with the crossing parameters and what the errors rest on.
pub(super) fn parameters(solutions: &[Solution], label: &str, is_full: bool) -> Table {
    let columns: Vec<_> = (1..).zip(solutions).map(|(rank, own)| (format!("{label} {rank}"), own)).collect();
    let cells = |cell: &dyn Fn(&Solution) -> String| solutions.iter().map(cell).collect::<Vec<_>>();
    let names =
        parameter_names(solutions).into_iter().filter(|name| is_full || !["s_in", "s_out"].contains(name));
    let mut rows: Vec<_> = names
        .map(|name| (name, cells(&|own| or_absent(own.interval(name).map(ToString::to_string)))))
        .collect();
    if solutions.iter().any(|solution| t_ref(solution).is_some()) {
        rows.push(("t_ref", cells(&|solution| or_absent(t_ref(solution).map(|time| time.to_string())))));
    }
    rows.push(("chi2", cells(&|own| statistic(own.chi2))));
    rows.push(("least chi2", cells(&|own| statistic(own.ml.chi2))));
    rows.push((
        "ln Z",
        cells(&|own| {
            if own.evidence.ln_z.is_finite() { own.evidence.to_string() } else { statistic(own.bof.bayes) }
        }),
    ));
    if is_full {
        let others = [("MAP", Statistic::Map), ("BIC", Statistic::Bic), ("Bayes", Statistic::Bayes)];
        rows.extend(others.map(|(name, which)| (name, cells(&|own| statistic(own.bof.get(which))))));
        rows.push(("N_eff", cells(&|own| statistic(own.n_eff))));
        rows.push((
            "errors from",
            cells(&|own| format!("{}{}", own.basis, if own.converged { "" } else { ", not converged" })),
        ));
        rows.push((
            "effective samples",
            cells(&|own| or_absent((own.ess > 0.0).then(|| format!("{:.0}", own.ess)))),
        ));
        rows.push(("R-hat", cells(&|own| or_absent(own.r_hat.map(|r_hat| format!("{r_hat:.3}"))))));
    }
    by_columns(&columns, rows)
}

pub(super) fn lenses(lenses: &[(String, &Lens)]) -> Table {
    let cells = |cell: &dyn Fn(&Lens) -> Option<String>| {
        lenses.iter().map(|(_, lens)| cell(lens)).collect::<Vec<_>>()
    };
    let with_error =
        |own: Measurement| format!("{} ± {}", significant(own.value, 3), significant(own.error, 2));
    let mut rows: Vec<_> = (QUANTITIES.iter())
        .map(|quantity| (quantity.name, cells(&|lens| Some(lens.get(quantity)?.to_string()))))
        .collect();
    rows.push(("theta_E (mas)", cells(&|lens| lens.theta_e.map(with_error))));
    rows.push(("pi_E", cells(&|lens| lens.pi_e.map(with_error))));
    rows.push(("orbit (KE/PE)", cells(&|lens| lens.energy_ratio.map(|ratio| significant(ratio, 2)))));
    rows.retain(|(_, cells)| cells.iter().any(Option::is_some));
    by_columns(
        lenses,
        rows.into_iter().map(|(name, cells)| (name, cells.into_iter().map(or_absent).collect())).collect(),
    )
}

pub(super) fn grid_bests(run: &Run) -> Table {
    let row = |which: Statistic| {
        let best = run.best(which).ok()?;
        let Parameters { d, q, trajectory, crossing, .. } = *best.parameters(which);
        let chi2 = if which == Statistic::Ml { best.bof.ml } else { best.chi2 };
        let shape = [d, q, trajectory.t_e, trajectory.rho].map(|value| significant(value, 3));
        let start = [which.to_string(), statistic(best.bof.get(which)), statistic(chi2)];
        Some([&start[..], &shape, &[crossing.caustic.to_string(), best.basis.to_string()]].concat())
    };
    let heading = ["best by", "BoF", "chi2", "d", "q", "tE", "rho", "caustic", "rests on"];
    Table::new(&heading, Statistic::ALL.into_iter().filter_map(row))
}

pub(super) fn effects(tests: &[EffectTest]) -> Table {
    let row = |test: &EffectTest| {
        let verdict = if test.is_detected { "detected" } else { "not detected" };
        vec![test.name.clone(), verdict.into(), statistic(test.chi2_gain), statistic(test.evidence_gain)]
    };
    Table::new(&["effect", "", "gain in chi2", "in 2 ln evidence"], tests.iter().map(row))
}

pub(super) fn forecast(forecast: &Forecast) -> Table {
    let exits = ["5%", "50%", "95%"].into_iter().zip(forecast.t_out).zip(&forecast.t_out_utc);
    let row = |((chance, time), utc): ((&str, f64), &String)| {
        vec![format!("exit, {chance} by"), format!("{time:.3}"), utc.clone()]
    };
    Table::new(&["", "HJD - 2450000", "date"], exits.map(row))
}

pub(super) fn windows(all: &[Appointment]) -> Table {
    let row = |window: &Appointment| {
        let magnitudes = window.magnitudes.map(|[faint, bright]| format!("{faint:.1} to {bright:.1}"));
        let (hours, bits) =
            (format!("{:.1}", 24.0 * (window.until - window.from)), format!("{:.1}", window.information));
        vec![
            window.from_utc.clone(),
            format!("{:.3}", window.from),
            hours,
            percent(window.chance),
            or_absent(magnitudes),
            bits,
        ]
    };
    Table::new(
        &["watch from", "HJD - 2450000", "hours", "chance of the exit", "magnitudes", "bits"],
        all.iter().map(row),
    )
}

pub(super) fn source(source: &SourceStar, dereddened: Option<&Dereddened>) -> Table {
    let shown = |Measurement { value, error }| format!("{value:.3} ± {error:.3}");
    let mut rows = vec![vec!["source".into(), or_absent(source.colour.map(shown)), shown(source.magnitude)]];
    for (name, star) in
        dereddened.iter().flat_map(|all| [("red clump", all.clump), ("source without dust", all.source)])
    {
        rows.push(vec![name.into(), shown(star.colour), shown(star.magnitude)]);
    }
    Table::new(&["", "V - I", "I"], rows)
}

pub(super) fn node_bests(maps: &Maps) -> Table {
    let row = |which: Statistic| {
        let NodeFit { node, model, bof, .. } = maps.best(which)?;
        let shape =
            [node.d, node.q, model.trajectory.t_e, model.trajectory.rho].map(|value| significant(value, 3));
        Some([&[which.to_string(), statistic(bof.get(which))][..], &shape].concat())
    };
    Table::new(&["best by", "BoF", "d", "q", "tE", "rho"], Statistic::ALL.into_iter().filter_map(row))
}

impl Report {
    /// Each dataset's noise, and its source and blend under the best model.
    pub(super) fn datasets(&self) -> Table {
        let (noise, single) = (self.noise(), &self.analysis.single);
        let fluxes = self.solutions().first().map_or(&single.fit.fluxes, |best| &best.fluxes);
        let row = |(index, dataset): (usize, &Dataset)| {
            let mut row = vec![dataset.name.clone(), dataset.points.len().to_string()];
            if let Some(noise) = noise {
                let done = noise.iter().find(|own| own.dataset == dataset.name);
                let cells = done.map(|own| {
                    [own.rejected.len().to_string(), format!("{:.2}", own.factor), own.floor.to_string()]
                });
                row.extend(cells.unwrap_or([ABSENT; 3].map(String::from)));
            }
            let own = fluxes.get(index).copied().unwrap_or_default();
            let shown = |(magnitude, flux): (Option<f64>, f64)| match magnitude {
                Some(magnitude) => format!("{magnitude:.3} mag"),
                None if dataset.scale == Scale::Magnitude => {
                    if flux < 0.0 { "negative" } else { "none" }.into()
                }
                None => format!("{} flux", significant(flux, 4)),
            };
            row.extend(magnitudes(dataset, own).into_iter().zip([own.source, own.blend]).map(shown));
            row
        };
        let treated: &[&str] = if noise.is_some() { &["rejected", "errors ×", "floor (mag)"] } else { &[] };
        let heading = [&["dataset", "points"], treated, &["source", "blend"]].concat();
        Table::new(&heading, self.fitted().datasets.iter().enumerate().map(row))
    }
}

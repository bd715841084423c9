//! The listed solutions as warnings, as CSV and as text.

use std::fmt;

use super::reason::LONGEST_USUAL_T_E;
use super::{NOTABLE_SHARE, Solution, Solutions};
use crate::fit::Interval;
use crate::lens::Third;
use crate::model::{Key, Trajectory};
use crate::photometry::{Scale, csv_table, csv_text, printable};

impl Solutions {
    /// What a reader of the solutions should know, a sentence each.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let best = &self.all()[0];
        let t_e = best.model.trajectory.t_e;
        if t_e > LONGEST_USUAL_T_E {
            warnings.push(format!(
                "Solution 1 has tE = {t_e:.0} d, which is very rare. It may be fitting a drift of the baseline: \
                 fit the event's own season alone before you trust its q, rho or mass."
            ));
        }
        for (rank, own) in (1..).zip(self.all()).filter(|(_, own)| own.share > NOTABLE_SHARE) {
            let state = own.r_hat.map_or(String::new(), |r_hat| {
                format!(" (R-hat {r_hat:.2}, {:.0} effective samples)", own.ess)
            });
            let what = if own.samples.is_some() { "chains" } else { "fit" };
            warnings.extend((!own.converged).then(|| format!("The {what} of solution {rank} did not converge{state}: its errors and evidence are rough.")));
        }
        let is_unsampled = |own: &&Solution| own.share > NOTABLE_SHARE && own.samples.is_none();
        let unsampled = self.all().iter().filter(is_unsampled).count();
        if unsampled > 0 && self.all().iter().any(|own| own.samples.is_some()) {
            warnings.push(format!(
                "The budget ended before {unsampled} of the solutions that could matter had chains. Their errors and \
                 evidence come from the curvature alone."
            ));
        }
        let unlit = self.event.datasets.iter().zip(&best.fluxes).filter(|(_, fluxes)| fluxes.source <= 0.0);
        for (dataset, _) in unlit.filter(|_| !best.model.is_constant()) {
            let name = printable(&dataset.name);
            warnings.push(if dataset.scale == Scale::Flux && dataset.points.len() > 1 {
                format!(
                    "Solution 1 gives {name} no source flux. If its flux falls as the star brightens, read it \
                     with --flip."
                )
            } else {
                format!("{name} does not follow the best model, so its source flux is held at zero.")
            });
        }
        let failures: usize = self.all().iter().map(|own| own.failures).sum();
        if failures > 0 {
            warnings.push(format!(
                "{failures} trial models were refused because a magnification did not converge."
            ));
        }
        if self.all()[0].bof.bayes.is_infinite() {
            warnings.push("The prior rules out every solution.".into());
        }
        warnings
    }

    /// A row for each solution: each parameter at the maximum with its error, the statistics, and the percentiles.
    pub fn to_csv(&self) -> String {
        let mut all_names: Vec<&str> = Vec::new();
        let mut by_size = Vec::from_iter(self.all());
        by_size.sort_by_key(|solution| std::cmp::Reverse(solution.estimates.len()));
        for estimate in by_size.iter().flat_map(|solution| &solution.estimates) {
            if !all_names.contains(&estimate.name.as_str()) {
                all_names.push(&estimate.name);
            }
        }
        let names = || all_names.iter().copied();
        let heading = |ends: &[&str]| {
            Vec::from_iter(
                names().flat_map(|name| ends.iter().map(move |end| csv_text(&format!("{name}{end}")))),
            )
        };
        let plain = |names: &str| Vec::from_iter(names.split(',').map(String::from));
        let header = [
            heading(&["", "_error"]),
            plain("chi2,map,bic,bayes,share,ml,ln_z,ln_z_error"),
            heading(&["_16", "_50", "_84"]),
            plain("ln_odds,t_ref"),
        ];
        let mut rows = vec![header.concat()];
        for own in self.all() {
            let estimates = names()
                .flat_map(|name| own.estimate(name).map_or([None; 2], |it| [it.value, it.error].map(Some)));
            let statistics = [
                own.chi2,
                own.bof.map,
                own.bof.bic,
                own.bof.bayes,
                own.share,
                own.ml.chi2,
                own.evidence.ln_z,
            ];
            let percentiles = names()
                .flat_map(|name| own.interval(name).map_or([None; 3], |it| it.percentiles().map(Some)));
            let cells = estimates
                .chain(statistics.map(Some))
                .chain([own.evidence.error])
                .chain(percentiles)
                .chain([own.ln_odds, own.model.t_ref()].map(Some));
            rows.push(cells.map(|cell| cell.map_or(String::new(), |value| value.to_string())).collect());
        }
        csv_table(rows)
    }
}

impl fmt::Display for Solutions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let best = &self.all()[0];
        if best.model.lens().is_some() {
            f.write_str(" #  share      chi2  ΔBayes       d         q          t0       u0      tE   alpha       rho  lens, caustic")?;
        } else {
            write!(f, " #  share      chi2  ΔBayes  {}", best.model.name())?;
        }
        for (rank, solution @ Solution { model, share, chi2, .. }) in (1..).zip(self.all()) {
            let behind = 2.0 * (best.ln_odds.max(f64::MIN) - solution.ln_odds);
            write!(f, "\n{rank:2}{:6.1}%{chi2:10.1}{behind:8.1}", 100.0 * share)?;
            if model.lens().is_none() {
                let is_shown = |range: &&Interval| !range.is_fixed() || range.median != 0.0;
                let shown = solution
                    .posterior
                    .iter()
                    .filter(is_shown)
                    .map(|range| format!("{} {range}", printable(&range.name)));
                write!(f, "  {}", Vec::from_iter(shown).join(", "))?;
                continue;
            }
            let (Trajectory { t0, u0, t_e, alpha, rho }, [d, q]) =
                (model.trajectory, [Key::D, Key::Q].map(|key| model.value(key)));
            write!(
                f,
                "{d:8.3}{q:10.2e}{t0:12.3} {u0:8.4} {t_e:7.2}{alpha:8.3}{rho:10.2e}  {}",
                solution.kind()
            )?;
            if let Some(Third { d2, q2, psi }) = model.third() {
                write!(f, "; d2 {d2:.3}, q2 {q2:.2e}, psi {psi:.3}")?;
            }
            if let Some(second) = &model.second_source {
                write!(f, "; t0_2 {:.3}, u0_2 {:.4}", second.t0, second.u0)?;
            }
            if !model.is_static() {
                write!(f, "; {}", model.motion_names())?;
            }
        }
        self.warnings().iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}

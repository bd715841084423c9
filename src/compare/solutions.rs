//! The distinct solutions of one event, ranked by their evidence.

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;

use super::Solution;
use super::weighing::LONGEST_USUAL_T_E;
use crate::families::Binary;
use crate::fit::{Earlier, Mode, View};
use crate::kains::{Problem, Result, Settings, Statistic, invalid};
use crate::model::Model;
use crate::photometry::{Event, Observers, Scale, csv_text, printable};
use crate::prior::{Prior, ln_sum_exp};
use crate::sorting::SortByValue;

/// A solution with less of the evidence gets no warnings.
pub(crate) const NOTABLE_SHARE: f64 = 0.01;

/// Best first by the Bayes statistic. There is at least one.
#[derive(Clone, Debug, Serialize)]
pub struct Solutions {
    #[serde(skip)]
    pub(super) event: Arc<Event>,
    #[serde(skip)]
    pub(super) settings: Arc<Settings>,
    pub(super) solutions: Vec<Solution>,
    /// Models too poor to list, which a second-order effect may yet turn into the best.
    #[serde(skip)]
    pub(super) runners_up: Vec<Model>,
    #[serde(skip)]
    pub(super) was_resampled: bool,
}

impl Solutions {
    /// Ranks them and shares out the evidence.
    pub(crate) fn new(
        event: Arc<Event>,
        settings: Arc<Settings>,
        mut solutions: Vec<Solution>,
    ) -> Result<Self> {
        if solutions.is_empty() {
            return invalid("there is no solution");
        }
        solutions.sort_by_value(|own| own.bof.bayes);
        // Models are stored without their observers.
        for model in solutions.iter_mut().flat_map(|own| [&mut own.model, &mut own.ml.model]) {
            model.observers = settings.terms.observers.or(&model.observers);
        }
        let mut all = Self { event, settings, solutions, runners_up: Vec::new(), was_resampled: false };
        let ln_z = all.ln_z().max(f64::MIN);
        all.solutions.iter_mut().for_each(|own| own.share = (own.evidence.ln_z - ln_z).exp());
        Ok(all)
    }

    pub(super) fn of_modes(
        event: Arc<Event>,
        settings: Arc<Settings>,
        view: &View<'_, Binary<'_>>,
        modes: Vec<Mode>,
    ) -> Result<Self> {
        let solutions: Vec<_> = modes.into_par_iter().map(|mode| Solution::of_mode(view, mode)).collect();
        Self::new(event, settings, solutions.into_iter().collect::<Result<_>>()?)
    }

    pub(super) fn modes(&self, family: &Binary<'_>) -> Vec<Earlier> {
        self.solutions.iter().map(|own| own.as_earlier(family)).collect()
    }

    /// The problem's family, with these solutions' motions.
    pub(super) fn family<'a>(&self, problem: &Problem<'a>) -> Binary<'a> {
        problem.family.moving_as(&self.solutions[0].model)
    }

    /// Of all together.
    pub fn ln_z(&self) -> f64 {
        ln_sum_exp(self.solutions.iter().map(|own| own.evidence.ln_z))
    }

    pub(super) fn least_chi2(&self) -> f64 {
        self.best(Statistic::Ml).ml.chi2
    }

    pub fn prior(&self) -> &Prior {
        &self.settings.prior
    }

    /// The data as they were fitted.
    pub fn event(&self) -> &Event {
        &self.event
    }

    /// Of the data as they were fitted.
    pub fn observers(&self) -> &Observers {
        &self.settings.terms.observers
    }

    pub fn all(&self) -> &[Solution] {
        &self.solutions
    }

    pub fn best(&self, statistic: Statistic) -> &Solution {
        let better = |a: &&Solution, b: &&Solution| a.bof.get(statistic).total_cmp(&b.bof.get(statistic));
        self.solutions.iter().min_by(better).unwrap_or(&self.solutions[0])
    }

    /// What a reader of the solutions should know, a sentence each.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let t_e = self.solutions[0].model.trajectory.t_e;
        if t_e > LONGEST_USUAL_T_E {
            warnings.push(format!(
                "Solution 1 has tE = {t_e:.0} d, which is very rare. It may be fitting a drift of the baseline, or parallax: \
                 fit the event's own season alone, or test for parallax, before you trust its q, rho or mass."
            ));
        }
        for (rank, own) in (1..).zip(&self.solutions).filter(|(_, own)| own.share > NOTABLE_SHARE) {
            let state = own.r_hat.map_or(String::new(), |r_hat| {
                format!(" (R-hat {r_hat:.2}, {:.0} effective samples)", own.ess)
            });
            let what = if own.samples.is_some() { "chains" } else { "fit" };
            warnings.extend((!own.converged).then(|| format!("The {what} of solution {rank} did not converge{state}: its errors and evidence are rough.")));
        }
        let is_unsampled = |own: &&Solution| own.share > NOTABLE_SHARE && own.samples.is_none();
        let unsampled = self.solutions.iter().filter(is_unsampled).count();
        if unsampled > 0 && self.solutions.iter().any(|own| own.samples.is_some()) {
            warnings.push(format!(
                "The budget ended before {unsampled} of the solutions that could matter had chains. Their errors and \
                 evidence come from the curvature alone."
            ));
        }
        let unlit = self.event.datasets.iter().zip(&self.solutions[0].fluxes);
        for (dataset, _) in unlit
            .filter(|(own, fluxes)| own.scale == Scale::Flux && fluxes.source <= 0.0 && own.points.len() > 1)
        {
            warnings.push(format!(
                "Solution 1 gives {} no source flux. If its flux falls as the star brightens, read it with --flip.",
                printable(&dataset.name)
            ));
        }
        let failures: usize = self.solutions.iter().map(|own| own.failures).sum();
        if failures > 0 {
            warnings.push(format!(
                "{failures} trial models were refused because a magnification did not converge."
            ));
        }
        for (dataset, _) in self
            .event
            .datasets
            .iter()
            .zip(&self.solutions[0].fluxes)
            .filter(|(_, fluxes)| fluxes.source == 0.0)
        {
            warnings.push(format!(
                "{} does not follow the best model, so its source flux is held at zero.",
                printable(&dataset.name)
            ));
        }
        if self.solutions[0].bof.bayes.is_infinite() {
            warnings.push("The prior rules out every solution.".into());
        }
        warnings
    }

    /// A row for each solution: each parameter at the maximum with its error, the statistics, and the percentiles.
    pub fn to_csv(&self) -> String {
        let fullest = self.solutions.iter().map(|own| &own.estimates).max_by_key(|all| all.len());
        let names = || fullest.into_iter().flatten().map(|own| own.name.as_str());
        let heading = |ends: &[&str]| {
            names()
                .flat_map(|name| ends.iter().map(move |end| csv_text(&format!("{name}{end}"))))
                .collect::<Vec<_>>()
                .join(",")
        };
        let mut text = format!(
            "{},chi2,map,bic,bayes,share,ml,ln_z,ln_z_error,{}\n",
            heading(&["", "_error"]),
            heading(&["_16", "_50", "_84"])
        );
        for own in &self.solutions {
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
            let cells = estimates.chain(statistics.map(Some)).chain([own.evidence.error]).chain(percentiles);
            text += &(cells
                .map(|cell| cell.map_or(String::new(), |value| value.to_string()))
                .collect::<Vec<_>>()
                .join(",")
                + "\n");
        }
        text
    }
}

impl fmt::Display for Solutions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(" #  share      chi2  ΔBayes       d         q          t0       u0      tE   alpha       rho  lens, caustic")?;
        for (rank, solution) in (1..).zip(&self.solutions) {
            let (lens, path) = (&solution.model.lens, &solution.model.trajectory);
            let behind = solution.bof.bayes - self.solutions[0].bof.bayes.min(f64::MAX);
            write!(
                f,
                "\n{rank:2}{:6.1}%{:10.1}{behind:8.1}{:8.3}{:10.2e}",
                100.0 * solution.share,
                solution.chi2,
                lens.d(),
                lens.q()
            )?;
            write!(
                f,
                "{:12.3} {:8.4} {:7.2}{:8.3}{:10.2e}  {}",
                path.t0,
                path.u0,
                path.t_e,
                path.alpha,
                path.rho,
                solution.kind()
            )?;
        }
        self.warnings().iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}

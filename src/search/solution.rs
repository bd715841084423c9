//! Distinct best fits with d and q free, ranked.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Basis, Bof, Samples, Settings, Statistic};
use crate::model::{Crossing, Fluxes, Model};
use crate::photometry::{Event, printable};

/// A tE beyond this, in days, more often means a fault in the fit than a lens so slow.
const LONGEST_USUAL_T_E: f64 = 500.0;

/// A parameter's best value and its standard error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    pub name: String,
    pub value: f64,
    pub error: f64,
}

/// Enough decimal places to show two digits of an error.
pub(super) fn decimals(error: f64) -> usize {
    if error.is_normal() { (1.0 - error.abs().log10().floor()).clamp(0.0, 12.0) as usize } else { 4 }
}

impl Estimate {
    /// The decimal places that the error justifies.
    pub fn decimals(&self) -> usize {
        decimals(self.error)
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:.places$} ± {:.places$}", self.value, self.error, places = self.decimals()))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// The model of least chi2 in its basin.
    pub model: Model,
    /// Absent if the source's centre crosses no caustic.
    pub crossing: Option<Crossing>,
    /// Of all points.
    pub chi2: f64,
    /// In the order of the datasets.
    pub fluxes: Vec<Fluxes>,
    /// The standard parameters, any second-order ones, then the crossing parameters.
    pub estimates: Vec<Estimate>,
    /// With the prior as a density in ln d, ln q and the standard parameters.
    pub bof: Bof,
    pub n_eff: f64,
    /// Of the evidence of all solutions.
    pub share: f64,
    pub basis: Basis,
    pub converged: bool,
    /// The chain's effective sample size; 0 without a chain.
    pub ess: f64,
    pub samples: Option<Samples>,
}

impl Solution {
    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|estimate| estimate.name == name)
    }

    /// The same values, each with half the 68.3% interval of `samples` as its error.
    pub(super) fn estimates_by(&self, samples: &Samples) -> Vec<Estimate> {
        let spread = |own: &Estimate| {
            Some(0.5 * (samples.quantile(&own.name, 0.841_35)? - samples.quantile(&own.name, 0.158_65)?))
        };
        let estimate = |own: &Estimate| Estimate { error: spread(own).unwrap_or(own.error), ..own.clone() };
        self.estimates.iter().map(estimate).collect()
    }

    /// As "close, central".
    pub fn kind(&self) -> String {
        let caustic = self.crossing.map_or("grazing".into(), |crossing| crossing.caustic.to_string());
        format!("{}, {caustic}", self.model.lens.topology())
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (chi2, share, bayes) = (self.chi2, 100.0 * self.share, self.bof.bayes);
        write!(
            f,
            "{}: chi2 {chi2:.2}, Bayes {bayes:.2}, {share:.1}% of the evidence, by {}",
            self.kind(),
            self.basis
        )?;
        f.write_str(if self.converged { "" } else { " (not converged)" })?;
        self.estimates
            .iter()
            .try_for_each(|estimate| write!(f, "\n  {:10}{estimate}", printable(&estimate.name)))
    }
}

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
}

impl Solutions {
    /// Ranks at least one solution and shares out the evidence.
    pub(super) fn new(event: Arc<Event>, settings: Arc<Settings>, mut solutions: Vec<Solution>) -> Self {
        solutions.sort_by(|a, b| a.bof.bayes.total_cmp(&b.bof.bayes).then(a.chi2.total_cmp(&b.chi2)));
        let best = solutions[0].bof.bayes;
        let mass = |solution: &Solution| {
            if best.is_finite() { (0.5 * (best - solution.bof.bayes)).exp() } else { 0.0 }
        };
        let total = solutions.iter().map(mass).sum::<f64>().max(1.0);
        solutions.iter_mut().for_each(|solution| solution.share = mass(solution) / total);
        Self { event, settings, solutions, runners_up: Vec::new() }
    }

    /// From what was stored of a run's solutions.
    pub(crate) fn restore(
        event: Event,
        settings: Settings,
        solutions: Vec<Solution>,
    ) -> super::error::Result<Self> {
        let is_whole = |samples: &Samples| {
            [samples.chi2.len(), samples.ln_weights.len()] == [samples.rows.len(); 2]
                && samples.rows.iter().all(|row| row.len() == samples.names.len())
        };
        if solutions.is_empty() || !solutions.iter().flat_map(|own| &own.samples).all(is_whole) {
            return super::error::invalid("the stored solutions are damaged");
        }
        Ok(Self::new(Arc::new(event), Arc::new(settings), solutions))
    }

    /// The data as they were fitted.
    pub fn event(&self) -> &Event {
        &self.event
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
        for (rank, solution) in
            (1..).zip(&self.solutions).filter(|(_, solution)| solution.share > 0.01 && !solution.converged)
        {
            let cause = if solution.basis == Basis::Chain {
                format!("chain, of {:.0} effective samples,", solution.ess)
            } else {
                "fit".into()
            };
            warnings.push(format!(
                "The {cause} of solution {rank} did not converge: its errors and evidence are rough."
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

    /// A row for each solution, with each parameter and its error.
    pub fn to_csv(&self) -> String {
        let fullest = self
            .solutions
            .iter()
            .max_by_key(|solution| solution.estimates.len())
            .unwrap_or(&self.solutions[0]);
        let names = || fullest.estimates.iter().map(|estimate| crate::photometry::csv_text(&estimate.name));
        let mut text: String = names().map(|name| format!("{name},{name}_error,")).collect::<String>()
            + "chi2,map,bic,bayes,share\n";
        for solution in &self.solutions {
            let cell = |own: &Estimate| {
                solution.estimate(&own.name).map_or(",,".into(), |e| format!("{},{},", e.value, e.error))
            };
            text.extend(fullest.estimates.iter().map(cell));
            let Bof { map, bic, bayes, .. } = solution.bof;
            text += &format!("{},{map},{bic},{bayes},{}\n", solution.chi2, solution.share);
        }
        text
    }
}

impl fmt::Display for Solutions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(" #  share      chi2  ΔBayes       d         q          t0       u0      tE   alpha       rho  lens, caustic")?;
        for (rank, solution) in (1..).zip(&self.solutions) {
            let (lens, path) = (&solution.model.lens, &solution.model.trajectory);
            let behind = if rank == 1 { 0.0 } else { solution.bof.bayes - self.solutions[0].bof.bayes };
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

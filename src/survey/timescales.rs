//! What many events say of the law that their timescales follow.
//!
//! An event's samples were drawn under its own prior pi. With a law p in the place of pi's marginal in tE, its evidence
//! changes by the mean of p / pi over them. A survey detects the share integral(p x efficiency) of all events, so
//!
//! ln L = sum over events of ln mean(p / pi) - N ln integral(p x efficiency).

use std::fmt;

use crate::kains::{Result, invalid};
use crate::prior::{Density, Parameters, Prior, ln_sum_exp};
use crate::solution::Solutions;

/// A law is taken at nodes that are even in log tE, from 0.01 to 10,000 days, and is linear between them.
const LEAST_LOG_T_E: f64 = -2.0;
const NODES_PER_DEX: f64 = 50.0;
const NODES: usize = 301;

/// One event's samples, shared out between the nodes with weights of 1 / pi.
struct Member {
    weights: Vec<f64>,
    /// The sum of their squares.
    squares: Vec<f64>,
}

pub(crate) struct Timescales {
    members: Vec<Member>,
    efficiency: Vec<f64>,
    /// Of each event's first solution, in days.
    pub medians: Vec<f64>,
}

/// What one law makes of the events.
pub(crate) struct Weighed {
    pub ln_likelihood: f64,
    /// The effective number of samples, of the event that the law leaves fewest.
    pub least_ess: f64,
}

impl Default for Timescales {
    fn default() -> Self {
        Self { members: Vec::new(), efficiency: vec![1.0; NODES], medians: Vec::new() }
    }
}

impl Timescales {
    /// In days. Laws and efficiencies are given at these.
    pub fn nodes() -> impl Iterator<Item = f64> {
        (0..NODES).map(|node| 10_f64.powf(LEAST_LOG_T_E + node as f64 / NODES_PER_DEX))
    }

    pub fn with_efficiency(self, efficiency: Vec<f64>) -> Result<Self> {
        match Self::nodes().zip(&efficiency).find(|(_, own)| !(own.is_finite() && **own >= 0.0)) {
            Some((t_e, own)) => invalid(format!("an efficiency cannot be {own}, as it is at tE = {t_e:.3}")),
            None if efficiency.iter().all(|own| *own == 0.0) => invalid("the efficiency is zero at every tE"),
            None => Ok(Self { efficiency, ..self }),
        }
    }

    /// At the nearest node.
    pub fn efficiency_at(&self, t_e: f64) -> f64 {
        self.efficiency[(((t_e.log10() - LEAST_LOG_T_E) * NODES_PER_DEX).round() as usize).min(NODES - 1)]
    }

    /// The events that a law leads one to expect between these timescales, if it is scaled to give as many as there are.
    pub fn expected(&self, ln_law: &[f64], [from, to]: [f64; 2]) -> f64 {
        let found = Vec::from_iter(
            Self::nodes()
                .zip(ln_law)
                .zip(&self.efficiency)
                .map(|((t_e, ln), share)| (t_e, ln + (t_e * share).ln())),
        );
        let within = found.iter().filter(|(t_e, _)| (from..to).contains(t_e));
        self.len() as f64
            * (ln_sum_exp(within.map(|(_, ln)| *ln)) - ln_sum_exp(found.iter().map(|(_, ln)| *ln))).exp()
    }

    /// Takes in one event.
    pub fn add(&mut self, solutions: &Solutions) -> Result<()> {
        let (modes, prior) = (solutions.all(), solutions.prior());
        let (mut weights, mut squares, mut sampled) = (vec![0.0; NODES], vec![0.0; NODES], 0.0);
        let nodes: Vec<f64> = Self::nodes().collect();
        for mode in modes {
            let Some((samples, column)) =
                mode.samples.as_ref().and_then(|own| Some((own, own.column("tE")?)))
            else {
                continue;
            };
            if mode.freedom.is_fixed("tE") {
                return invalid("its tE is fixed");
            }
            // ln pi per unit of ln tE, where it is needed.
            let (mut ln_prior, parameters) = (vec![None; NODES], mode.medians());
            for (t_e, weight) in column.iter().zip(samples.weights()).filter(|(_, weight)| *weight > 0.0) {
                let place = (t_e.log10() - LEAST_LOG_T_E) * NODES_PER_DEX;
                if !(0.0..(NODES - 1) as f64).contains(&place) {
                    continue;
                }
                let (below, beyond) = (place as usize, place.fract());
                let mut at = |node: usize| -> Result<f64> {
                    let known =
                        ln_prior[node].map_or_else(|| ln_marginal(prior, parameters, nodes[node]), Ok)?;
                    Ok(*ln_prior[node].insert(known))
                };
                // Beside a cut of the prior the nodes do not tell its density.
                let between = (1.0 - beyond) * at(below)? + beyond * at(below + 1)?;
                let ln_prior =
                    if between.is_finite() { between } else { ln_marginal(prior, parameters, *t_e)? };
                let own = mode.share * weight * (-ln_prior).exp();
                if !own.is_finite() {
                    return invalid(format!("its prior has no density in tE alone at {t_e:.2} d"));
                }
                weights[below] += own * (1.0 - beyond);
                weights[below + 1] += own * beyond;
                squares[place.round() as usize] += own * own;
            }
            sampled += mode.share;
        }
        if sampled < 0.5 || weights.iter().all(|own| *own == 0.0) {
            return invalid("most of its evidence has no samples of a tE from 0.01 to 10,000 d");
        }
        self.members.push(Member { weights, squares });
        self.medians.push(modes[0].medians().trajectory.t_e);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// `ln_law` is per unit of tE, at the nodes. It need not be normalised.
    pub fn weigh(&self, ln_law: &[f64]) -> Weighed {
        let per_log = Vec::from_iter(ln_law.iter().zip(Self::nodes()).map(|(own, t_e)| own + t_e.ln()));
        let ln_total = ln_sum_exp(per_log.iter().copied()) + (std::f64::consts::LN_10 / NODES_PER_DEX).ln();
        let law = Vec::from_iter(
            per_log.iter().map(|own| if ln_total.is_finite() { (own - ln_total).exp() } else { 0.0 }),
        );
        let sum =
            |by: &[f64], power: i32| law.iter().zip(by).map(|(own, by)| own.powi(power) * by).sum::<f64>();
        let detected = sum(&self.efficiency, 1) * std::f64::consts::LN_10 / NODES_PER_DEX;
        let mut weighed = Weighed { ln_likelihood: 0.0, least_ess: f64::INFINITY };
        for Member { weights, squares } in &self.members {
            let mean = sum(weights, 1);
            weighed.ln_likelihood +=
                if mean > 0.0 && detected > 0.0 { (mean / detected).ln() } else { f64::NEG_INFINITY };
            weighed.least_ess = weighed.least_ess.min(mean * mean / sum(squares, 2).max(f64::MIN_POSITIVE));
        }
        weighed
    }
}

/// Per unit of ln tE. A prior that reads more than tE and rho is taken not to tie the rest to them.
fn ln_marginal(prior: &Prior, mut parameters: Parameters, t_e: f64) -> Result<f64> {
    parameters.trajectory.t_e = t_e;
    Ok(Prior::ln_over_rho(&parameters, |own| prior.factor.ln_density(own))? + t_e.ln())
}

impl fmt::Display for Timescales {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_even = self.efficiency.iter().all(|own| *own == self.efficiency[0]);
        write!(
            f,
            "the timescales of {} events, {} a detection efficiency",
            self.len(),
            if is_even { "without" } else { "with" }
        )
    }
}

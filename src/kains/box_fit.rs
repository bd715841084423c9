//! The work in one box: scan, least squares, chain.

use std::sync::atomic::{AtomicUsize, Ordering};

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::error::{Result, SearchError};
use super::settings::Problem;
use super::sub_box::{BoxChart, parameters_at, passage_at};
use super::{Plan, Sampling, Start, SubBox};
use crate::families::{Candidate, Ends, Lensing};
use crate::fit::{Chart, Family, Fitted, Goal, View, effort, guides_about};
use crate::lens::LensError;
use crate::model::{Model, ModelError, Observations};
use crate::prior::{Prior, PriorMap};
use crate::sampler::{Chain, Effort, Metropolis, Sample, Score, Target, scores_on_idle_threads, stream};
use crate::sorting::SortByValue;

/// Steps of a sequence that fills four dimensions evenly: the powers of the root of x^5 = x + 1 (Roberts 2018).
const STRIDES: [f64; 4] =
    [0.856_674_883_854_503, 0.733_891_856_627_126, 0.628_706_721_037_809, 0.538_597_257_223_610];

/// The points of a box among which the prior's maximum is sought.
const PRIOR_POINTS: usize = 400;

/// One in so many points of a scan goes on from the coarse data to the rough: three of the default fifty.
const SIFTED_ONE_IN: usize = 17;

/// The descent of a point source. Nearly all boxes are hopeless, and show it by gaining little.
const ROUGH_FIT: Effort = effort(10, 1.0, 0.03);
/// A finite source then takes one step, if that promises a tenth of chi2. A box that is nearer than that is polished anyway.
const FIRST_FIT: Effort = effort(2, 1.0, 1.0);
const AS_IT_STANDS: Effort = effort(1, 0.0, 0.0);
/// A polish has several starts, and only the best goes on to the end.
const HASTY_POLISH: Effort = effort(20, 0.5, 3e-3);
/// Boxes that are level with the leader, to the second number in chi2, go very near their minimum. Their chains start there, and
/// then hardly depend on the way that a descent took.
const LAST_POLISH: Effort = effort(30, 1e-3, 0.0);
const LEVEL_WITH_THE_LEADER: f64 = 1.0;
/// For any other, a step is not worth taking unless it gains this share of what is lacking.
const BEHIND_SHARE: f64 = 0.01;

/// The first stage of a staged chain. It stops by Geweke's criterion alone.
const SHORT_CHAIN: Metropolis =
    Metropolis { burn_in: 150, min_steps: 200, max_steps: 500, geweke: 2.5, ess: 0.0, keep: 50 };

/// A box's chain tries so many sketches of the light curve. Its statistics err by a few tenths anyway, so a sketch's chi2
/// may too. With fewer effective samples than usual both may err more.
const SKETCHES: usize = 2;
const SKETCH_ERROR: f64 = 0.4;

/// A box gets no chain if so many of some thirty models about its start cannot be computed.
const FAILED_PROBES: usize = 2;

/// On fewer points a sketch saves less than half of a step, which does not pay for its guides and its check.
const SKETCHED_POINTS: usize = 300;

/// What a box's work leaves, whatever the prior. Its chi2 is that of the thinned data.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BoxFit {
    pub(super) sub_box: SubBox,
    pub(super) plan: Plan,
    /// The least chi2 found, and where: s_in, s_out, t_in, t_out, dt_cc.
    pub(super) x: Vec<f64>,
    pub(super) chi2: f64,
    /// From the curvature there, row by row.
    pub(super) covariance: Vec<f64>,
    /// The number of parameters that the data constrain there.
    pub(super) n_eff: f64,
    pub(super) chain: Option<Chain>,
    /// Steps of the chain that were refused because a magnification did not converge.
    pub(super) failures: usize,
    /// The best point source, to go on from once d and q are free.
    pub(super) lead: Option<Candidate>,
}

pub(crate) struct BoxWork<'a> {
    problem: &'a Problem<'a>,
    sub_box: SubBox,
    plan: Plan,
    rough: BoxChart<'a>,
    fine: BoxChart<'a>,
}

/// The prior at a box's five coordinates; None where it is zero.
pub(crate) fn ln_prior(prior: &Prior, map: &PriorMap, x: &[f64]) -> Result<Option<f64>> {
    let Some(passage) = passage_at(map, x) else {
        return Ok(None);
    };
    let geometric = map.ln_geometric(prior.geometry, &passage, x[3] - x[2]);
    Ok(Some(geometric + prior.ln_physical(&parameters_at(map, &passage, x))?).filter(|sum| sum.is_finite()))
}

impl<'a> BoxWork<'a> {
    pub fn new(problem: &'a Problem<'a>, map: &'a PriorMap, sub_box: SubBox, plan: Plan) -> Self {
        let Problem { times, family, .. } = problem;
        let rough = BoxChart::point_source(map, &sub_box, times, &family.hasty());
        Self { problem, sub_box, plan, rough, fine: BoxChart::finite_source(map, &sub_box, times, family) }
    }

    fn place(&self, shares: [f64; 2], [t_in, t_out]: [f64; 2]) -> Vec<f64> {
        let [s_in, s_out] = [0, 1].map(|i| {
            let axis = self.rough.axes()[i];
            axis.low + shares[i] * (axis.high - axis.low)
        });
        vec![s_in, s_out, t_in, t_out]
    }

    /// Points of the box, somewhat crowded toward the cusps. They are enough for `count` that a trajectory passes through.
    fn spread(&self, count: usize) -> impl Iterator<Item = Vec<f64>> {
        let offset = (self.sub_box.stream().wrapping_add(self.problem.settings.seed) % 4096) as usize;
        let point = move |k: usize| {
            let [a, b, c, d] = STRIDES.map(|stride| (stride * (k + offset) as f64).fract());
            self.place([a, b].map(|u| 0.5 * (u + u * u * (3.0 - 2.0 * u))), self.problem.times.draw([c, d]))
        };
        (0..(8 * count).max(2000)).map(point)
    }

    fn with_source(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some([&x[..4], &[self.fine.suggested_dt_cc(x, &self.problem.times)?]].concat())
    }

    fn at_given_times(&self, x: &[f64]) -> Vec<f64> {
        vec![x[0], x[1], self.problem.times.entry.time, self.problem.times.exit.time]
    }

    fn prior_maximum(&self) -> Result<Option<Vec<f64>>> {
        let mut best: Option<(f64, Vec<f64>)> = None;
        for x in self
            .spread(PRIOR_POINTS)
            .filter_map(|x| self.with_source(&self.at_given_times(&x)))
            .take(PRIOR_POINTS)
        {
            let Some(value) = ln_prior(&self.problem.settings.prior, self.fine.map, &x)? else { continue };
            if best.as_ref().is_none_or(|(most, _)| value > *most) && self.fine.model_at(&x).is_some() {
                best = Some((value, x));
            }
        }
        Ok(best.map(|(_, x)| x))
    }

    fn start(&self) -> Result<Option<Vec<f64>>> {
        let times = &self.problem.times;
        Ok(match self.plan.start {
            Start::Prior => self.prior_maximum()?,
            Start::At(shares) => Some(self.place(shares, [times.entry.time, times.exit.time])),
            Start::Scan => self.scan()?,
        })
    }

    fn scan(&self) -> Result<Option<Vec<f64>>> {
        let Problem { times, data, control, .. } = self.problem;
        let count = self.plan.scan * if times.entry.is_open || times.exit.is_open { 3 } else { 1 };
        let ranked = |data: &Observations, points: &mut dyn Iterator<Item = Vec<f64>>| {
            let unless_stopped = points.take_while(|_| control.check_interrupt().is_ok());
            let mut scored: Vec<_> =
                unless_stopped.filter_map(|x| Some((self.rough.chi2(data, &x)?, x))).take(count).collect();
            scored.sort_by_value(|own| own.0);
            scored.into_iter().map(|(_, x)| x)
        };
        let mut sifted = ranked(data.coarse(), &mut self.spread(count)).take(count.div_ceil(SIFTED_ONE_IN));
        let best = ranked(data.rough(), &mut sifted).next();
        Ok(control.check_interrupt().map(|()| best)?)
    }

    /// The best point source of the box.
    fn rough_fit(&self) -> Result<Option<Vec<f64>>> {
        let Some(x) = self.start()? else { return Ok(None) };
        let descend = || self.rough.least_squares(self.problem.data.rough(), &x[..4], ROUGH_FIT);
        Ok(Some(self.plan.least_squares.then(descend).flatten().map_or(x, |minimum| minimum.x)))
    }

    fn lead_from(&self, x: &[f64]) -> Option<Candidate> {
        let (x, chi2) = (self.with_source(x)?, self.rough.chi2(self.problem.data.rough(), &x[..4])?);
        let crossing = parameters_at(self.fine.map, &self.fine.passage(&x)?, &x).crossing;
        Some(Candidate { chi2, ..Candidate::at(self.fine.map.lens(), &crossing)? })
    }

    /// Only the box's lead, with no fit of its own.
    pub fn lead(&self) -> Result<Option<Candidate>> {
        Ok(self.rough_fit()?.and_then(|x| self.lead_from(&x)))
    }

    pub(super) fn fit_from(&self, x: &[f64], effort: Effort) -> Option<BoxFit> {
        self.fit_in(&self.fine, x, effort)
    }

    fn fit_in(&self, chart: &BoxChart<'_>, x: &[f64], effort: Effort) -> Option<BoxFit> {
        let minimum = chart.least_squares(&self.problem.data.fine, x, effort)?;
        let covariance = minimum.covariance(self.fine.axes());
        Some(BoxFit {
            sub_box: self.sub_box,
            plan: self.plan,
            chi2: minimum.quadratic.chi2,
            n_eff: minimum.quadratic.curvature.dot(&covariance).clamp(0.0, 5.0),
            covariance: covariance.as_slice().to_vec(),
            x: minimum.x,
            chain: None,
            failures: 0,
            lead: None,
        })
    }

    fn hasty_chart(&self) -> BoxChart<'a> {
        BoxChart::finite_source(
            self.fine.map,
            &self.sub_box,
            &self.problem.times,
            &self.problem.family.hasty(),
        )
    }

    /// A fit of earlier data, with its chi2 on these: infinite if it can no longer be evaluated.
    pub(super) fn reevaluate(&self, fit: &BoxFit) -> BoxFit {
        let chart = self.hasty_chart();
        let x: Vec<f64> =
            fit.x.iter().zip(chart.axes()).map(|(x, axis)| x.clamp(axis.low, axis.high)).collect();
        let chi2 = chart.chi2(&self.problem.data.fine, &x).unwrap_or(f64::INFINITY);
        BoxFit { x, chi2, chain: None, failures: 0, ..fit.clone() }
    }

    /// A few more steps of least squares.
    pub(super) fn nudge(&self, fit: &BoxFit) -> BoxFit {
        let moved = self.fit_from(&fit.x, effort(8, 0.1, 1e-4));
        moved.map_or_else(|| fit.clone(), |moved| BoxFit { lead: fit.lead.clone(), ..moved })
    }

    /// None if no trajectory of the box can be evaluated.
    pub(super) fn fit(&self) -> Result<Option<BoxFit>> {
        let Some(rough) = self.rough_fit()? else { return Ok(None) };
        let hasty = self.hasty_chart();
        let (chart, effort) =
            if self.plan.least_squares { (&hasty, FIRST_FIT) } else { (&self.fine, AS_IT_STANDS) };
        let fit = self.with_source(&rough).and_then(|x| self.fit_in(chart, &x, effort));
        let Some(mut fit) = fit else { return Ok(None) };
        match self.plan.chain {
            Sampling::Always => fit = self.sample(&fit)?,
            Sampling::Staged => {
                fit = self.sample_in(&hasty, &SHORT_CHAIN, &fit)?;
                // It is too short to be trusted, whatever Geweke's criterion says.
                fit.chain.iter_mut().for_each(|chain| chain.converged = false);
            }
            Sampling::Competitive | Sampling::Never => {}
        }
        fit.lead = self.lead_from(if self.plan.least_squares { &rough } else { &fit.x });
        Ok(Some(fit))
    }

    /// Least squares to the end, also from the crossing times and duration of `leader`, the best box.
    pub(super) fn polish(&self, fit: &BoxFit, leader: &BoxFit) -> BoxFit {
        let borrowed = [&fit.x[..2], &leader.x[2..]].concat();
        let hasty = self.hasty_chart();
        let starts = [Some(fit.x.clone()), Some(borrowed), self.retimed(&hasty, fit)];
        let near = starts.into_iter().flatten().filter_map(|x| self.fit_in(&hasty, &x, HASTY_POLISH));
        let nearest = near.min_by(|a, b| a.chi2.total_cmp(&b.chi2));
        let best = nearest.and_then(|own| {
            let behind = (own.chi2 - leader.chi2 - LEVEL_WITH_THE_LEADER).max(0.0);
            self.fit_from(
                &own.x,
                Effort { absolute: LAST_POLISH.absolute + BEHIND_SHARE * behind, ..LAST_POLISH },
            )
        });
        best.map_or_else(|| fit.clone(), |best| BoxFit { lead: fit.lead.clone(), ..best })
    }

    /// A lone point on a crossing can lie on either side of its peak, and each side is a minimum of its own. This
    /// is the best of a few steps from the given times, and from each of them moved both ways.
    fn retimed(&self, hasty: &BoxChart<'_>, fit: &BoxFit) -> Option<Vec<f64>> {
        let given = self.with_source(&self.at_given_times(&fit.x))?;
        let moved = |[entry, exit]: [f64; 2]| {
            let x = [given[0], given[1], given[2] + entry * given[4], given[3] + exit * given[4], given[4]];
            self.fit_in(hasty, &x, effort(5, 1.0, 0.01))
        };
        let fits =
            [[0.0, 0.0], [0.0, -0.7], [0.0, 0.7], [-0.7, 0.0], [0.7, 0.0]].into_iter().filter_map(moved);
        fits.min_by(|a, b| a.chi2.total_cmp(&b.chi2)).map(|best| best.x)
    }

    /// Adds a chain, unless the prior rules out the whole box.
    pub(super) fn sample(&self, fit: &BoxFit) -> Result<BoxFit> {
        self.sample_in(&self.fine, &self.plan.sampler.unwrap_or(self.problem.settings.sampler), fit)
    }

    fn sample_in(&self, chart: &BoxChart<'_>, sampler: &Metropolis, fit: &BoxFit) -> Result<BoxFit> {
        let (problem, failures) = (self.problem, &AtomicUsize::new(0));
        let target = BoxTarget { problem, data: &problem.data.fine, chart, failures };
        let start = if target.score(&fit.x)?.is_some() { Some(fit.x.clone()) } else { self.prior_maximum()? };
        let Some(start) = start else { return Ok(BoxFit { chain: None, ..fit.clone() }) };
        if target.score(&start)?.is_none() {
            return Ok(BoxFit { chain: None, failures: failures.load(Ordering::Relaxed), ..fit.clone() });
        }
        let covariance = DMatrix::from_row_slice(5, 5, &fit.covariance);
        // Where light curves fail, the others are slow too, and a chain would take minutes to say nothing.
        for slots in guides_about(chart, &start, &Ends::default(), &covariance) {
            chart.family().model(&slots).map(|traced| target.chi2(&traced.model)).transpose()?;
        }
        if let failures @ FAILED_PROBES.. = failures.load(Ordering::Relaxed) {
            return Ok(BoxFit { chain: None, failures, ..fit.clone() });
        }
        let run = |data: &Observations| {
            let rng = stream(problem.settings.seed, self.sub_box.stream());
            sampler.run_from(&BoxTarget { data, ..target }, &start, covariance.clone(), rng)
        };
        // A sketch serves only about a minimum.
        let is_at_minimum = self.plan.least_squares && start == fit.x;
        let sketches = if is_at_minimum && target.data.n_points() >= SKETCHED_POINTS { SKETCHES } else { 0 };
        let chain = sketched_chain(
            View { family: chart.family().clone(), data: target.data },
            chart,
            (&start, &covariance),
            sketches,
            run,
        )?;
        let mut fit = fit.clone();
        if chain.likeliest.score.chi2 < fit.chi2 {
            let moved = self.fit_from(&chain.likeliest.x, AS_IT_STANDS);
            fit = moved.map_or(fit.clone(), |moved| BoxFit { lead: fit.lead, ..moved });
        }
        Ok(BoxFit { chain: Some(chain), failures: failures.load(Ordering::Relaxed), ..fit })
    }
}

/// What `run` gives on the first of so many sketches about a peak that does not mislead it, or else on the data.
fn sketched_chain<'a>(
    view: View<'_, Lensing<'a>>,
    chart: &BoxChart<'a>,
    (peak, covariance): (&[f64], &DMatrix<f64>),
    sketches: usize,
    run: impl Fn(&Observations) -> Result<Chain>,
) -> Result<Chain> {
    let slots = |x: &[f64]| Some(chart.locate(x, &Ends::default())?.0);
    let Some(at_peak) = slots(peak).filter(|_| sketches > 0) else { return run(view.data) };
    let (mut sketcher, mut misjudged) =
        (view.sketcher(&at_peak), guides_about(chart, peak, &Ends::default(), covariance));
    for _ in 0..sketches {
        let Some(sketch) = sketcher.guided_by(&misjudged) else { break };
        let chain = run(&sketch)?;
        let located = |own: &Sample| Some(Fitted { slots: slots(&own.x)?, chi2: own.score.chi2 });
        let found = view.discrepancy(&Vec::from_iter(chain.samples.iter().filter_map(located)), 0.0);
        if found.mean <= SKETCH_ERROR * (Metropolis::default().ess / chain.ess).max(1.0).sqrt() {
            return Ok(chain);
        }
        misjudged = found.worst;
    }
    run(view.data)
}

#[derive(Clone, Copy)]
struct BoxTarget<'a> {
    problem: &'a Problem<'a>,
    data: &'a Observations,
    chart: &'a BoxChart<'a>,
    failures: &'a AtomicUsize,
}

impl BoxTarget<'_> {
    /// None if a magnification fails, which is counted.
    fn chi2(&self, model: &Model) -> Result<Option<f64>> {
        match self.data.chi2(model) {
            Err(ModelError::Lens(LensError::NotConverged { .. })) => {
                self.failures.fetch_add(1, Ordering::Relaxed);
                Ok(None)
            }
            chi2 => Ok(Some(chi2?)),
        }
    }
}

impl Target for BoxTarget<'_> {
    type Error = SearchError;

    fn score(&self, x: &[f64]) -> Result<Option<Score>> {
        let Self { problem, chart, .. } = self;
        problem.control.check_interrupt()?;
        let Some(model) = chart.holds(x).then(|| chart.model_at(x)).flatten() else { return Ok(None) };
        let Some(ln_prior) = ln_prior(&problem.settings.prior, chart.map, x)? else { return Ok(None) };
        Ok(self.chi2(&model)?.map(|chi2| Score { chi2, ln_prior }))
    }

    fn scores_during(&self, places: &[&[f64]], work: &mut dyn FnMut()) -> Vec<Result<Option<Score>>> {
        scores_on_idle_threads(self, places, work)
    }

    fn local_covariance(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(
            self.chart
                .covariance(&Goal::likelihood(&self.problem.data.fine), x, &Ends::default())?
                .as_slice()
                .to_vec(),
        )
    }
}

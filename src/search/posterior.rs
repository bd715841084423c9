//! The posterior about one minimum, with d and q free.
//!
//! Solutions may cross different caustics or none, so their prior is taken in a measure that all share: uniform in
//! ln d, ln q, t0, u0 and alpha, times the physical factor. That is the unnormalised J of the crossing parameters.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::chart::{Chart, Slots};
use super::control::fingerprint;
use super::error::{Result, SearchError};
use super::settings::Problem;
use super::{Basis, Bof, Estimate, Samples, Solution};
use crate::lens::{CausticKind, Position, dot};
use crate::model::{Crossing, Model, Slot};
use crate::prior::{Parameter, Parameters};
use crate::sampler::{Metropolis, Minimum, Score, Target, ln_volume, stream};

/// The widths of the Gaussian priors on each component of the parallax, and on each rate per year.
pub(super) const PARALLAX_WIDTH: f64 = 0.3;
pub(super) const RATE_WIDTH: f64 = 2.0;

pub(super) struct Posterior<'a, C: Chart> {
    problem: &'a Problem<'a>,
    chart: &'a C,
    minimum: &'a Minimum<C::Anchor>,
    /// The sign of the chart's Jacobian. Where it has the other, the chart covers models a second time.
    orientation: f64,
}

/// A model and how it crosses.
struct Place {
    model: Model,
    crossing: Option<Crossing>,
}

impl Place {
    fn values(&self, with_crossing: bool) -> Vec<(&'static str, f64)> {
        let parameters = self.parameters();
        let named = |own: &Parameter| (own.name(), parameters.get(*own));
        let mut values: Vec<_> = Parameter::ALL[..7].iter().map(named).collect();
        values.extend(self.model.parallax.iter().flat_map(|p| [("piEN", p.north), ("piEE", p.east)]));
        values.extend(self.model.orbit.iter().flat_map(|o| [("dd_dt", o.dd_dt), ("dalpha_dt", o.dalpha_dt)]));
        values.extend(Parameter::ALL[7..].iter().filter(|_| with_crossing).map(named));
        values
    }

    /// A source that only grazes is shown to the prior as entering and leaving at the nearest cusp.
    fn parameters(&self) -> Parameters {
        let (lens, trajectory) = (&self.model.lens, self.model.trajectory);
        let grazing = || {
            let seen = |at: Position| (dot(at, Position::I * trajectory.heading()) - trajectory.u0).abs();
            let cusps = lens
                .caustics()
                .unwrap_or_default()
                .iter()
                .flat_map(|c| c.cusps().iter().map(|cusp| (c.kind(), cusp)));
            let nearest = cusps.min_by(|a, b| seen(a.1.position).total_cmp(&seen(b.1.position)));
            let (caustic, s, at) = nearest
                .map_or((CausticKind::Central, 0.0, Position::ZERO), |(kind, cusp)| {
                    (kind, cusp.s, cusp.position)
                });
            let time = trajectory.t0 + trajectory.t_e * dot(at, trajectory.heading());
            Crossing {
                caustic,
                s_in: s,
                s_out: s,
                t_in: time,
                t_out: time,
                dt_cc: trajectory.rho * trajectory.t_e,
            }
        };
        Parameters { d: lens.d(), q: lens.q(), trajectory, crossing: self.crossing.unwrap_or_else(grazing) }
    }
}

impl Problem<'_> {
    fn place(&self, model: Model) -> Option<Place> {
        Some(Place { crossing: self.times.crossing_of(&model).ok()?, model })
    }

    /// The one to report of a static model's four equivalent forms: q at most 1, and u0 positive unless the prior
    /// prefers the mirror image.
    pub fn canonical(&self, model: &Model) -> Result<Model> {
        let mut model = model.clone();
        if model.lens.q() > 1.0 {
            model.lens = crate::lens::Lens::new(model.lens.d(), 1.0 / model.lens.q())?;
            model.trajectory.alpha += 0.5 * TAU;
        }
        model.trajectory.alpha = model.trajectory.alpha.rem_euclid(TAU);
        if model.parallax.is_some() {
            return Ok(model);
        }
        let upright = if model.trajectory.u0 < 0.0 { model.mirrored() } else { model };
        let prefers_mirror = self
            .place(upright.clone())
            .map_or(Ok(false), |place| self.settings.prior.prefers_mirror(&place.parameters()))?;
        Ok(if prefers_mirror { upright.mirrored() } else { upright })
    }

    /// Per unit of the standard parameters. A model without parallax stands for its mirror image too.
    fn ln_standard_prior(&self, place: &Place) -> Result<f64> {
        let gaussian = |a: f64, b: f64, width: f64| {
            -0.5 * (a * a + b * b) / (width * width) - (TAU * width * width).ln()
        };
        let parallax = place.model.parallax.map_or(2f64.ln(), |p| gaussian(p.north, p.east, PARALLAX_WIDTH));
        let orbit = place.model.orbit.map_or(0.0, |o| gaussian(o.dd_dt, o.dalpha_dt, RATE_WIDTH));
        Ok(self.settings.prior.ln_physical(&place.parameters())? + parallax + orbit)
    }
}

impl<'a, C: Chart> Posterior<'a, C> {
    pub fn new(problem: &'a Problem<'a>, chart: &'a C, minimum: &'a Minimum<C::Anchor>) -> Option<Self> {
        let mut posterior = Self { problem, chart, minimum, orientation: 1.0 };
        let (slots, anchor) = chart.locate(&minimum.x, &minimum.state)?;
        posterior.orientation = posterior.stretch(&minimum.x, &slots, &anchor)?.signum();
        Some(posterior)
    }

    /// The volume of standard parameters per volume of the chart's, with its sign.
    fn stretch(&self, x: &[f64], slots: &Slots, anchor: &C::Anchor) -> Option<f64> {
        // The second-order parameters are their own slots, and add nothing to the determinant.
        let determinant =
            self.chart.jacobian(x, slots, anchor)?.view((0, 0), (Slot::STATIC, Slot::STATIC)).determinant();
        Some(determinant * (slots[Slot::LnTE as usize] + slots[Slot::LnRho as usize]).exp())
            .filter(|volume| volume.is_normal())
    }

    fn place(&self, x: &[f64]) -> Option<Place> {
        self.problem.place(self.chart.model(x, &self.minimum.state)?)
    }

    /// With the logarithm of the stretch there.
    fn stretched_place(&self, x: &[f64]) -> Option<(Place, f64)> {
        let (slots, anchor) = self.chart.locate(x, &self.minimum.state)?;
        let stretch =
            self.stretch(x, &slots, &anchor).map(|own| own * self.orientation).filter(|own| *own > 0.0)?;
        Some((self.problem.place(self.chart.model_of(&slots)?)?, stretch.ln()))
    }

    /// By the curvature at the minimum alone. None if the model there cannot be evaluated.
    pub fn laplace(&self) -> Result<Option<Solution>> {
        let (x, covariance) = (&self.minimum.x, self.minimum.covariance(self.chart.axes()));
        let (Some((place, ln_stretch)), Some(volume), Some(factor)) =
            (self.stretched_place(x), ln_volume(&covariance), covariance.clone().cholesky())
        else {
            return Ok(None);
        };
        // Errors are carried over by small steps along the covariance's columns.
        const STEP: f64 = 1e-3;
        let mut moved = Samples::default();
        let nudged = factor
            .unpack()
            .column_iter()
            .filter_map(|column| self.place((DVector::from_row_slice(x) + column * STEP).as_slice()))
            .collect::<Vec<_>>();
        for own in [&place].into_iter().chain(&nudged) {
            moved.push(own.values(place.crossing.is_some()), 0.0, 0.0);
        }
        let estimate = |(column, name): (usize, &String)| {
            let value = moved.rows[0][column];
            Estimate {
                name: name.clone(),
                value,
                error: moved.rows.iter().map(|row| (row[column] - value).powi(2)).sum::<f64>().sqrt() / STEP,
            }
        };
        let Ok(fit) = self.problem.views.full.fit(&place.model) else { return Ok(None) };
        let deviance = fit.chi2 - 2.0 * self.problem.ln_standard_prior(&place)?;
        let n_eff = self.minimum.quadratic.curvature.dot(&covariance).clamp(0.0, x.len() as f64);
        Ok(Some(Solution {
            estimates: moved.names.iter().enumerate().map(estimate).collect(),
            bof: Bof::new(
                fit.chi2,
                deviance,
                n_eff,
                self.problem.views.full.n_points(),
                volume + 2.0 * ln_stretch,
            ),
            model: place.model,
            crossing: place.crossing,
            chi2: fit.chi2,
            fluxes: fit.fluxes,
            n_eff,
            share: 0.0,
            basis: Basis::LeastSquares,
            converged: self.minimum.converged,
            ess: 0.0,
            samples: None,
        }))
    }

    /// `solution` with errors and evidence from a chain on the thinned data.
    pub fn sampled(&self, solution: &Solution, sampler: &Metropolis) -> Result<Solution> {
        let Some(first) = self.score(&self.minimum.x)? else { return Ok(solution.clone()) };
        let task = fingerprint(&solution.model.slots().map(|value| (value * 1e4).round() as i64));
        let covariance: DMatrix<f64> = self.minimum.covariance(self.chart.axes());
        let chain = sampler.run_pair_from(
            self,
            &self.minimum.x,
            covariance,
            stream(self.problem.settings.seed, task),
        )?;
        let (Some(volume), Some(centre)) = (chain.ln_volume(), self.place(&self.minimum.x)) else {
            return Ok(Solution { converged: false, ..solution.clone() });
        };
        let offset = solution.chi2 - first.chi2;
        let mut samples = Samples::default();
        samples.push(centre.values(solution.crossing.is_some()), solution.chi2, 0.0);
        let mut deviance = solution.bof.map;
        for sample in &chain.samples {
            let Some(place) = self.place(&sample.x) else { continue };
            deviance =
                deviance.min(sample.score.chi2 + offset - 2.0 * self.problem.ln_standard_prior(&place)?);
            samples.push(place.values(solution.crossing.is_some()), sample.score.chi2 + offset, 0.0);
        }
        let bayes = chain.best.score.deviance() + offset - volume;
        // The curvature's N_eff stands: on a bent ridge the chain's mean is no good model, and D there says little.
        Ok(Solution {
            estimates: solution.estimates_by(&samples),
            bof: Bof::new(
                solution.chi2,
                deviance,
                solution.n_eff,
                self.problem.views.full.n_points(),
                deviance - bayes,
            ),
            basis: Basis::Chain,
            converged: chain.converged,
            ess: chain.ess,
            samples: Some(samples),
            ..solution.clone()
        })
    }
}

impl<C: Chart> Target for Posterior<'_, C> {
    type Error = SearchError;

    fn score(&self, x: &[f64]) -> Result<Option<Score>> {
        self.problem.control.check_interrupt()?;

        let Some((place, ln_stretch)) = self.chart.holds(x).then(|| self.stretched_place(x)).flatten() else {
            return Ok(None);
        };
        let ln_prior = self.problem.ln_standard_prior(&place)? + ln_stretch;
        Ok(ln_prior
            .is_finite()
            .then(|| self.problem.views.fine.chi2(&place.model).ok())
            .flatten()
            .map(|chi2| Score { chi2, ln_prior }))
    }

    fn local_covariance(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.chart.local_covariance(&self.problem.views.fine, x, &self.minimum.state)
    }
}

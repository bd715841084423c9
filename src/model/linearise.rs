//! chi2 with its gradient and curvature, from the lens equation's own derivatives.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::motion::Path;
use super::solved::Solved;
use super::sums::Sums;
use super::{Fluxes, LightCurve, Model, ModelError, Observations};
use crate::lens::{Magnified, Position};

/// The parameters that chi2 is differentiated by, in order. A static model has those up to `LnQ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(dead_code, reason = "every slot is named, though some are only reached by position")]
pub enum Slot {
    T0,
    U0,
    LnTE,
    Alpha,
    LnRho,
    LnD,
    LnQ,
    PiNorth,
    PiEast,
    DdDt,
    DalphaDt,
}

impl Slot {
    pub const STATIC: usize = 7;
    pub const ALL: usize = 11;
}

/// chi2(x + dx) = chi2 + 2 slope . dx + dx . curvature dx, with the fluxes solved anew at each dx.
pub struct Linearised {
    pub chi2: f64,
    pub slope: DVector<f64>,
    pub curvature: DMatrix<f64>,
    /// Only for data that are [`Observations::minding_fluxes`].
    pub fluxes: Option<FluxResponse>,
}

/// Rows are each dataset's source, and then its blend.
pub struct FluxResponse {
    pub best: Vec<Fluxes>,
    /// Their derivatives, with a column for each parameter.
    pub slopes: DMatrix<f64>,
    /// With the parameters held.
    pub variances: DVector<f64>,
}

/// The step of an opaque likelihood's derivatives, in errors; and the least share of the Gaussian's curvature that it
/// is taken to have.
const OPAQUE_STEP: f64 = 0.05;
const LEAST_CURVATURE: f64 = 1e-3;

impl Model {
    /// The value in each slot. An effect that the model lacks counts as zero.
    pub(crate) fn slots(&self) -> [f64; Slot::ALL] {
        let path = &self.trajectory;
        let (north, east) = self.parallax.map_or((0.0, 0.0), |parallax| (parallax.north, parallax.east));
        let (dd_dt, dalpha_dt) = self.orbit.map_or((0.0, 0.0), |orbit| (orbit.dd_dt, orbit.dalpha_dt));
        let ln_rho = if path.rho > 0.0 { path.rho.ln() } else { 0.0 };
        let (ln_d, ln_q) = (self.lens.d().ln(), self.lens.q().ln());
        [path.t0, path.u0, path.t_e.ln(), path.alpha, ln_rho, ln_d, ln_q, north, east, dd_dt, dalpha_dt]
    }
}

impl Linearised {
    /// The most limb-darkening coefficients that can be differentiated by.
    pub const MOST_BANDS: usize = 9;

    /// The most parameters that can be differentiated by differences.
    pub const MOST_DIFFERENCES: usize = 24;

    /// By these of its parameters alone.
    pub fn select(&self, parameters: &[usize]) -> Self {
        let curvature = self.curvature.select_rows(parameters).select_columns(parameters);
        let fluxes = self.fluxes.as_ref().map(|own| FluxResponse {
            best: own.best.clone(),
            slopes: own.slopes.select_columns(parameters),
            variances: own.variances.clone(),
        });
        Self { chi2: self.chi2, slope: self.slope.select_rows(parameters), curvature, fluxes }
    }
}

impl Observations {
    /// By the slots of a static model; or else by all slots, and then by the limb darkening of each of `bands`,
    /// which are lists of datasets.
    pub(crate) fn linearise(&self, model: &Model, bands: &[Vec<usize>]) -> Result<Linearised, ModelError> {
        let (times, path, per_t_e) = (self.times(), Path::seen_in(model, self), 1.0 / model.trajectory.t_e);
        let Magnified { values: magnifications, gradients } = model.observed(&path, self, true)?;
        // The gradient along and across the heading.
        let turned = |index: usize| gradients[index].position * path.heading(times[index]).conj();
        let static_row = |index: usize, by: Position| {
            let (time, gradient) = (times[index], &gradients[index]);
            let by_alpha = (by * path.seen_offset(index, time).conj()).im;
            let by_t_e = -by.re * path.tau(time);
            [-by.re * per_t_e, by.im, by_t_e, by_alpha, gradient.ln_rho, gradient.ln_d, gradient.ln_q]
        };
        if model.is_static() && bands.is_empty() {
            return self.accumulate(&magnifications, |index| static_row(index, turned(index)));
        }
        let whole_row = |index: usize| {
            let (time, d, by) = (times[index], model.lens.d(), turned(index));
            let mut row = [0.0; Slot::ALL];
            row[..Slot::STATIC].copy_from_slice(&static_row(index, by));
            let by_parallax: Position = path.sun(index) * by.conj();
            (row[Slot::PiNorth as usize], row[Slot::PiEast as usize]) = (by_parallax.re, by_parallax.im);
            if let Some(orbit) = model.orbit {
                let by_d = gradients[index].ln_d / orbit.separation(d, time);
                row[Slot::LnD as usize] = by_d * d;
                row[Slot::DdDt as usize] = by_d * orbit.years(time);
                row[Slot::DalphaDt as usize] = row[Slot::Alpha as usize] * orbit.years(time);
            }
            row
        };
        if bands.is_empty() {
            return self.accumulate(&magnifications, whole_row);
        }
        // The magnification is nearly linear in the coefficient, so a long step keeps its noise out.
        let limb = |index: usize| self.limb(index).unwrap_or(model.limb);
        let step = |index: usize| if limb(index) < 0.5 { 0.2 } else { -0.2 };
        let moved = model.evaluate(&path, times, |index| Some(limb(index) + step(index)), false)?.values;
        self.accumulate(&magnifications, |index| {
            let mut row = [0.0; Slot::ALL + Linearised::MOST_BANDS];
            row[..Slot::ALL].copy_from_slice(&whole_row(index));
            if let Some(band) = bands.iter().position(|band| band.contains(&self.dataset(index))) {
                row[Slot::ALL + band] = (moved[index] - magnifications[index]) / step(index);
            }
            row
        })
    }

    /// By differences in the parameters `x` of any light curve, each between two `steps` from it. Two that are zero
    /// hold a parameter.
    pub(crate) fn differentiate<C: LightCurve>(
        &self,
        x: &[f64],
        steps: &[[f64; 2]],
        curve: impl Fn(&[f64]) -> C,
    ) -> Result<Linearised, ModelError> {
        let centre = self.magnifications(&curve(x))?;
        let moved = |column: usize, step: f64| {
            let mut x = x.to_vec();
            x[column] += step;
            (step != 0.0).then(|| self.magnifications(&curve(&x))).transpose()
        };
        let ends =
            |(column, [back, forth]): (usize, &[f64; 2])| Ok([moved(column, *back)?, moved(column, *forth)?]);
        let columns = steps.iter().enumerate().map(ends).collect::<Result<Vec<_>, ModelError>>()?;
        let slope = |index: usize, k: usize| match columns.get(k) {
            None | Some([None, None]) => 0.0,
            Some(ends) => {
                let [back, forth] = ends.each_ref().map(|own| own.as_ref().unwrap_or(&centre)[index]);
                (forth - back) / (steps[k][1] - steps[k][0])
            }
        };
        let all = if x.len() <= 8 {
            self.accumulate::<8>(&centre, |index| std::array::from_fn(|k| slope(index, k)))?
        } else {
            self.accumulate::<{ Linearised::MOST_DIFFERENCES }>(&centre, |index| {
                std::array::from_fn(|k| slope(index, k))
            })?
        };
        Ok(all.select(&Vec::from_iter(0..x.len())))
    }

    /// Variable projection: what a change of the fluxes can absorb is taken out of each derivative.
    pub(super) fn accumulate<const N: usize>(
        &self,
        magnifications: &[f64],
        row: impl Fn(usize) -> [f64; N] + Sync,
    ) -> Result<Linearised, ModelError> {
        let solved = self.solve(magnifications)?;
        let points = &*self.points;
        let weights = if solved.weights.is_empty() { &points.weights } else { &solved.weights };
        let over = |dataset: usize, span: Range<usize>| {
            let (fluxes, mean) = (solved.fluxes[dataset], solved.sums[dataset].mean_magnification());
            let mut sums = Sums::<N>::ZERO;
            for point in span {
                let (a, by) = (solved.magnifications[point], row(points.places[point] as usize));
                let by = by.map(|own| own * fluxes.source);
                sums.add(&by, weights[point], fluxes.at(a) - points.fluxes[point], a - mean);
            }
            sums
        };
        let datasets = points.spans.iter().enumerate();
        let each =
            Vec::from_iter(datasets.map(|(dataset, span)| Sums::of(span.clone(), &|own| over(dataset, own))));
        let Sums { slope, curvature, .. } = each.iter().fold(Sums::ZERO, Sums::plus);
        let curvature = DMatrix::from_fn(N, N, |i, j| curvature[i.max(j)][i.min(j)]);
        let mut sum =
            Linearised { chi2: solved.chi2, slope: DVector::from_row_slice(&slope), curvature, fluxes: None };
        let overlaps: Vec<[&[f64]; 2]> = each.iter().map(|own| [&own.flat[..], &own.shaped[..]]).collect();
        self.project(&solved, &overlaps, &mut sum);
        if self.likelihood.as_ref().is_some_and(|own| own.is_opaque()) {
            let rows =
                DMatrix::from_row_iterator(magnifications.len(), N, (0..magnifications.len()).flat_map(row));
            self.differentiate_likelihood(magnifications, &rows, &mut sum)?;
        }
        Ok(sum)
    }

    fn project(&self, solved: &Solved, overlaps: &[[&[f64]; 2]], sum: &mut Linearised) {
        let count = sum.slope.len();
        let Some(covariance) = &solved.covariance else {
            for ((own, fluxes), [flat, shaped]) in solved.sums.iter().zip(&solved.fluxes).zip(overlaps) {
                if fluxes.source > 0.0 {
                    let (per_weight, per_spread) = (1.0 / own.weight, 1.0 / own.spread());
                    sum.curvature -= DMatrix::from_fn(count, count, |i, j| {
                        flat[i] * flat[j] * per_weight + shaped[i] * shaped[j] * per_spread
                    });
                }
            }
            return;
        };
        // The overlaps with A, which the source multiplies, and with 1.
        let overlaps = DMatrix::from_fn(covariance.nrows(), count, |flux, k| {
            let ([flat, shaped], own) = (overlaps[flux / 2], &solved.sums[flux / 2]);
            if flux % 2 == 1 || own.weight == 0.0 {
                flat[k]
            } else {
                shaped[k] + own.mean_magnification() * flat[k]
            }
        });
        let slopes = -(covariance * &overlaps);
        sum.curvature += overlaps.tr_mul(&slopes);
        sum.fluxes = Some(FluxResponse {
            best: self.with_levels(&solved.fluxes),
            slopes,
            variances: covariance.diagonal(),
        });
    }

    /// Puts a likelihood's own slope and curvature in place of the Gaussian's, along the axes of the latter's errors.
    /// `rows` are the derivatives of the magnifications.
    fn differentiate_likelihood(
        &self,
        magnifications: &[f64],
        rows: &DMatrix<f64>,
        sum: &mut Linearised,
    ) -> Result<(), ModelError> {
        let (count, centre) = (sum.slope.len(), DVector::from_row_slice(magnifications));
        // The ridge gives a slot that nothing depends on an axis too.
        let ridge = DMatrix::from_diagonal(&sum.curvature.diagonal().map(|own| 1e-9 * own.abs() + 1e-9));
        let no_axes = || ModelError::Invalid("the light curve has no derivatives here".into());
        let factor = (&sum.curvature + ridge).cholesky().ok_or_else(no_axes)?;
        // With curvature = L L^T, the columns of L^-T are steps of one error.
        let lower = factor.l();
        let steps = rows * (factor.inverse() * &lower) * OPAQUE_STEP;
        let (mut slopes, mut bends) = (DVector::zeros(count), DVector::zeros(count));
        for (axis, step) in steps.column_iter().enumerate().filter(|(_, step)| step.amax() > 0.0) {
            let (up, down) = (
                self.solve((&centre + step).as_slice())?.chi2,
                self.solve((&centre - step).as_slice())?.chi2,
            );
            slopes[axis] = 0.25 * (up - down) / OPAQUE_STEP;
            bends[axis] =
                (0.5 * (up + down - 2.0 * sum.chi2) / OPAQUE_STEP.powi(2)).abs().max(LEAST_CURVATURE);
        }
        (sum.slope, sum.curvature) =
            (&lower * slopes, &lower * DMatrix::from_diagonal(&bends) * lower.transpose());
        Ok(())
    }
}

//! chi2 with its gradient and curvature, from the lens equation's own derivatives.

use nalgebra::{DMatrix, DVector};

use super::motion::Path;
use super::{LightCurve, Model, ModelError, Observations};
use crate::lens::{Gradient, Position};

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
}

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

    /// By these of its parameters alone.
    pub fn select(&self, parameters: &[usize]) -> Self {
        let curvature = self.curvature.select_rows(parameters).select_columns(parameters);
        Self { chi2: self.chi2, slope: self.slope.select_rows(parameters), curvature }
    }
}

impl Observations {
    /// By the model's slots. A static model's are followed by the limb darkening of each of `bands`, which are
    /// lists of datasets.
    pub(crate) fn linearise(&self, model: &Model, bands: &[Vec<usize>]) -> Result<Linearised, ModelError> {
        let mut gradients = vec![Gradient::default(); self.times.len()];
        let magnifications = model.evaluate(&self.times, |index| self.limb(index), Some(&mut gradients))?;
        let (path, per_t_e) = (Path::new(model), 1.0 / model.trajectory.t_e);
        // The gradient along and across the heading.
        let turned = |index: usize| gradients[index].position * path.heading(self.times[index]).conj();
        let static_row = |index: usize| {
            let (time, by, gradient) = (self.times[index], turned(index), &gradients[index]);
            let by_alpha = (by * path.offset(time).conj()).im;
            let by_t_e = -by.re * path.tau(time);
            [-by.re * per_t_e, by.im, by_t_e, by_alpha, gradient.ln_rho, gradient.ln_d, gradient.ln_q]
        };
        if model.is_static() && bands.is_empty() {
            return self.accumulate(&magnifications, static_row);
        } else if model.is_static() {
            // The magnification is nearly linear in the coefficient, so a long step keeps its noise out.
            let limb = |index: usize| self.limb(index).unwrap_or(model.limb);
            let step = |index: usize| if limb(index) < 0.5 { 0.2 } else { -0.2 };
            let moved = model.evaluate(&self.times, |index| Some(limb(index) + step(index)), None)?;
            return self.accumulate(&magnifications, |index| {
                let mut row = [0.0; Slot::STATIC + Linearised::MOST_BANDS];
                row[..Slot::STATIC].copy_from_slice(&static_row(index));
                if let Some(band) = bands.iter().position(|band| band.contains(&self.data[index].dataset)) {
                    row[Slot::STATIC + band] = (moved[index] - magnifications[index]) / step(index);
                }
                row
            });
        }
        self.accumulate(&magnifications, |index| {
            let (time, d) = (self.times[index], model.lens.d());
            let mut row = [0.0; Slot::ALL];
            row[..Slot::STATIC].copy_from_slice(&static_row(index));
            let by_parallax: Position = path.sun(time) * turned(index).conj();
            (row[Slot::PiNorth as usize], row[Slot::PiEast as usize]) = (by_parallax.re, by_parallax.im);
            if let Some(orbit) = model.orbit {
                let by_d = gradients[index].ln_d / orbit.separation(d, time);
                row[Slot::LnD as usize] = by_d * d;
                row[Slot::DdDt as usize] = by_d * orbit.years(time);
                row[Slot::DalphaDt as usize] = row[Slot::Alpha as usize] * orbit.years(time);
            }
            row
        })
    }

    /// By forward differences of these `steps`, in up to eight parameters `x` of any light curve.
    pub(crate) fn differentiate<C: LightCurve>(
        &self,
        x: &[f64],
        steps: &[f64],
        curve: impl Fn(&[f64]) -> C,
    ) -> Result<Linearised, ModelError> {
        let centre = self.magnifications(&curve(x))?;
        let moved = |column: usize| {
            let mut x = x.to_vec();
            x[column] += steps[column];
            self.magnifications(&curve(&x))
        };
        let columns = (0..x.len()).map(moved).collect::<Result<Vec<_>, _>>()?;
        let row = |index: usize| {
            std::array::from_fn(|k| columns.get(k).map_or(0.0, |own| (own[index] - centre[index]) / steps[k]))
        };
        Ok(self.accumulate::<8>(&centre, row)?.select(&Vec::from_iter(0..x.len())))
    }

    /// Variable projection: what a change of the fluxes can absorb is taken out of each derivative.
    pub(super) fn accumulate<const N: usize>(
        &self,
        magnifications: &[f64],
        row: impl Fn(usize) -> [f64; N],
    ) -> Result<Linearised, ModelError> {
        let solved = self.solve(magnifications)?;
        let means: Vec<f64> = solved.sums.iter().map(|sum| sum.mean_magnification()).collect();
        let (mut slope, mut curvature) = ([0.0; N], [[0.0; N]; N]);
        // For each dataset, the derivatives' overlaps with 1 and with A - mean A.
        let mut overlaps = vec![[[0.0; N]; 2]; self.limbs.len()];
        for (index, (datum, &a)) in self.data.iter().zip(magnifications).enumerate() {
            let fluxes = solved.fluxes[datum.dataset];
            let weight = solved.weights.get(index).copied().unwrap_or(datum.weight);
            let derivatives = row(index).map(|by| by * fluxes.source);
            let (miss, centred) = (fluxes.at(a) - datum.flux, a - means[datum.dataset]);
            let [flat, shaped] = &mut overlaps[datum.dataset];
            for i in 0..N {
                let weighted = weight * derivatives[i];
                slope[i] += weighted * miss;
                flat[i] += weighted;
                shaped[i] += weighted * centred;
                for j in 0..=i {
                    curvature[i][j] += weighted * derivatives[j];
                }
            }
        }
        let mut curvature = DMatrix::from_fn(N, N, |i, j| curvature[i.max(j)][i.min(j)]);
        for ((sum, fluxes), [flat, shaped]) in solved.sums.iter().zip(&solved.fluxes).zip(&overlaps) {
            if fluxes.source > 0.0 {
                let (per_weight, per_spread) = (1.0 / sum.weight, 1.0 / sum.spread());
                curvature -= DMatrix::from_fn(N, N, |i, j| {
                    flat[i] * flat[j] * per_weight + shaped[i] * shaped[j] * per_spread
                });
            }
        }
        Ok(Linearised { chi2: solved.chi2, slope: DVector::from_row_slice(&slope), curvature })
    }
}

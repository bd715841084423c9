//! Levenberg's method within bounds.

use nalgebra::{DMatrix, DVector};

/// The first step's damping, as a share of chi2.
const FIRST_DAMPING: f64 = 0.1;
/// At a minimum one last step is taken, unless it promises under this share of a worthwhile gain.
const LAST_STEP_SHARE: f64 = 0.1;

/// chi2(x + dx) = chi2 + 2 slope . dx + dx . curvature dx
#[derive(Clone, Debug)]
pub struct Quadratic {
    pub chi2: f64,
    pub slope: DVector<f64>,
    pub curvature: DMatrix<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Axis {
    /// A change that matters: the longest step, and the widest that an error bar gets.
    pub scale: f64,
    pub low: f64,
    pub high: f64,
}

impl Axis {
    pub fn free(scale: f64) -> Self {
        Self { scale, low: f64::NEG_INFINITY, high: f64::INFINITY }
    }

    pub fn within(scale: f64, low: f64, high: f64) -> Self {
        Self { scale, low, high }
    }

    pub fn holds(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub evaluations: usize,
    /// A gain in chi2 that is not worth a step: this much, plus `relative` of chi2.
    pub absolute: f64,
    pub relative: f64,
}

/// The best point found, with what the function kept of it.
#[derive(Clone, Debug)]
pub struct Minimum<S> {
    pub x: Vec<f64>,
    pub quadratic: Quadratic,
    pub state: S,
    pub converged: bool,
}

/// Minimises a function that is None where it is undefined. It is given the state that it returned at the best
/// point so far, from which it may continue, and the chi2 there: above that it may be None too. None if the start is undefined.
pub fn minimise<S>(
    start: &[f64],
    state: S,
    axes: &[Axis],
    effort: Effort,
    function: impl Fn(&[f64], &S, f64) -> Option<(Quadratic, S)>,
) -> Option<Minimum<S>> {
    let x: Vec<f64> = start.iter().zip(axes).map(|(x, axis)| x.clamp(axis.low, axis.high)).collect();
    let (quadratic, state) = function(&x, &state, f64::INFINITY)?;
    let mut best = Minimum { x, quadratic, state, converged: false };
    let (mut damping, mut growth, mut idle) = (FIRST_DAMPING * best.quadratic.chi2.max(1.0), 2.0, 0);
    if effort.evaluations > 1 {
        // Near a minimum, nearly all of chi2 is noise and says nothing of how far there is to go.
        damping = damping.min(best.promise(axes, damping).max(effort.worthwhile(best.quadratic.chi2)));
    }
    for _ in 1..effort.evaluations {
        let worthwhile = effort.worthwhile(best.quadratic.chi2);
        let Some(step) = best.step(axes, &mut damping) else { break };
        let expected = best.quadratic.gain(&step);
        // A small gain may only be the damping's doing.
        let left = if expected < worthwhile { best.promise(axes, worthwhile) } else { expected };
        if left.max(expected) < LAST_STEP_SHARE * worthwhile {
            best.converged = true;
            break;
        }
        let x: Vec<f64> =
            best.x.iter().zip(&step).zip(axes).map(|((x, dx), a)| (x + dx).clamp(a.low, a.high)).collect();
        let trial = if expected > 0.0 { function(&x, &best.state, best.quadratic.chi2) } else { None };
        let gain = trial.as_ref().map_or(-1.0, |(quadratic, _)| best.quadratic.chi2 - quadratic.chi2);
        match trial {
            Some((quadratic, state)) if gain > 0.0 => {
                damping *= (1.0 - (2.0 * gain / expected - 1.0).powi(3)).max(0.15);
                (growth, idle) = (2.0, usize::from(gain < worthwhile));
                best = Minimum { x, quadratic, state, converged: left.max(gain) < worthwhile };
            }
            _ => {
                damping = (damping * growth).max(expected.abs());
                growth *= 2.0;
                // One refusal may be a kink, as where a point meets a limb.
                idle += usize::from(expected.abs() < worthwhile);
                best.converged = idle > 1;
            }
        }
        if best.converged {
            break;
        }
    }
    Some(best)
}

impl Quadratic {
    fn gain(&self, step: &DVector<f64>) -> f64 {
        -2.0 * self.slope.dot(step) - step.dot(&(&self.curvature * step))
    }
}

impl Effort {
    fn worthwhile(self, chi2: f64) -> f64 {
        self.absolute + self.relative * chi2
    }
}

impl<S> Minimum<S> {
    /// The gain that a step with at least this damping should bring.
    fn promise(&self, axes: &[Axis], mut damping: f64) -> f64 {
        self.step(axes, &mut damping).map_or(f64::INFINITY, |step| self.quadratic.gain(&step))
    }

    /// The damped step, no longer than the axes' scales. Coordinates that press on a bound stay there.
    fn step(&self, axes: &[Axis], damping: &mut f64) -> Option<DVector<f64>> {
        let Quadratic { slope, curvature, .. } = &self.quadratic;
        let n = axes.len();
        let scale = DVector::from_fn(n, |i, _| {
            let pressing =
                (self.x[i] <= axes[i].low && slope[i] > 0.0) || (self.x[i] >= axes[i].high && slope[i] < 0.0);
            if pressing { 0.0 } else { axes[i].scale }
        });
        for _ in 0..60 {
            let damped = DMatrix::from_fn(n, n, |i, j| {
                curvature[(i, j)] * scale[i] * scale[j] + if i == j { *damping } else { 0.0 }
            });
            if let Some(factor) = damped.cholesky() {
                let mut step = -slope.component_mul(&scale);
                factor.solve_mut(&mut step);
                if step.norm_squared() <= 1.0 {
                    return Some(step.component_mul(&scale));
                }
            }
            *damping = (*damping * 3.0).max(1e-9);
        }
        None
    }

    pub fn covariance(&self, axes: &[Axis]) -> DMatrix<f64> {
        regularised_inverse(&self.quadratic.curvature, axes)
    }
}

/// The covariance that a curvature implies, in which a direction that the data leave free is as wide as its axis.
pub fn regularised_inverse(curvature: &DMatrix<f64>, axes: &[Axis]) -> DMatrix<f64> {
    let n = axes.len();
    let scales = DMatrix::from_fn(n, n, |i, j| axes[i].scale * axes[j].scale);
    let scaled = curvature.component_mul(&scales);
    // Rounding can leave a very stiff curvature slightly indefinite.
    let floors = (0..12).map(|attempt| 1.0 + scaled.trace().abs() * 1e-17 * (10f64.powi(attempt) - 1.0));
    let factor = floors.filter_map(|floor| (&scaled + DMatrix::identity(n, n) * floor).cholesky()).next();
    factor.map_or_else(|| DMatrix::identity(n, n), |factor| factor.inverse()).component_mul(&scales)
}

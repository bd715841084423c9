//! The sampler and the minimiser on targets with known answers.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::diagnostics::{effective_sample_size, geweke};
use super::*;

struct Density<F>(F);

impl<F: Fn(&[f64]) -> Option<f64>> Target for Density<F> {
    type Error = SamplerError;

    fn score(&self, x: &[f64]) -> Result<Option<Score>, SamplerError> {
        Ok(self.0(x).map(|chi2| Score { chi2, ln_prior: 0.0 }))
    }
}

fn long() -> Metropolis {
    Metropolis { burn_in: 3000, min_steps: 40_000, max_steps: 80_000, ..Metropolis::default() }
}

const WIDTHS: [f64; 5] = [1.0, 0.01, 30.0, 0.2, 2.0];

/// Each coordinate is its neighbour plus Gaussian noise, so the covariance's determinant is that of the noise.
fn correlated(x: &[f64]) -> Option<f64> {
    Some((0..5).map(|i| ((x[i] - if i == 0 { 3.0 } else { x[i - 1] }) / WIDTHS[i]).powi(2)).sum())
}

#[test]
fn a_correlated_gaussian_has_its_mean_volume_and_five_parameters() {
    let chain = long().run(&Density(correlated), &[20.0, 20.0, 0.0, 0.0, 0.0], &[1.0; 5], 1).unwrap();
    assert!(chain.converged && chain.ess > 2000.0, "{}", chain.ess);
    assert!((chain.mean[0] - 3.0).abs() < 0.08);
    assert!((chain.n_eff - 5.0).abs() < 0.2, "{}", chain.n_eff);
    let volume: f64 = WIDTHS.iter().map(|width| (TAU * width * width).ln()).sum();
    assert!((chain.ln_volume().unwrap() - volume).abs() < 0.2);
    assert_eq!(chain.samples.len(), 500);
}

#[test]
fn a_parameter_that_the_data_leave_free_does_not_count_and_stays_in_its_box() {
    let target = Density(|x: &[f64]| (0.0..1.0).contains(&x[1]).then(|| x[0] * x[0]));
    let chain = long().run(&target, &[0.0, 0.5], &[0.1, 0.1], 2).unwrap();
    assert!((chain.n_eff - 1.0).abs() < 0.06, "{}", chain.n_eff);
    assert!((chain.covariance[3] - 1.0 / 12.0).abs() < 0.003);
    assert!(chain.samples.iter().all(|sample| (0.0..1.0).contains(&sample.x[1])));
}

#[test]
fn a_skewed_target_has_its_moments() {
    // A gamma distribution of shape 3, whose mean and variance are 3.
    let target = Density(|x: &[f64]| (x[0] > 0.0).then(|| 2.0 * x[0] - 4.0 * x[0].ln()));
    let chain = long().run(&target, &[1.0], &[1.0], 3).unwrap();
    assert!(
        (chain.mean[0] - 3.0).abs() < 0.05 && (chain.covariance[0] - 3.0).abs() < 0.15,
        "{:?}",
        chain.covariance
    );
}

#[test]
fn a_pair_of_walkers_take_different_steps_to_the_same_moments() {
    let sampler = Metropolis { min_steps: 40_001, keep: 80_000, ..long() };
    let target = Density(|x: &[f64]| Some((x[0] - 3.0).powi(2) / 4.0));
    let chain = sampler.run_pair_from(&target, &[0.0], DMatrix::identity(1, 1), stream(5, 0)).unwrap();
    assert!(chain.converged && chain.samples.len() == chain.steps);
    assert!((chain.mean[0] - 3.0).abs() < 0.05 && (chain.covariance[0] - 4.0).abs() < 0.15);
    let (first, second) = chain.samples.split_at(chain.steps / 2);
    assert!(first.iter().zip(second).filter(|(a, b)| a.x == b.x).count() < 20);
}

#[test]
fn a_chain_cut_short_says_so() {
    let hasty = Metropolis { burn_in: 0, min_steps: 50, max_steps: 50, ..Metropolis::default() };
    assert!(!hasty.run(&Density(correlated), &[500.0; 5], &[0.001; 5], 4).unwrap().converged);
}

#[test]
fn bad_starts_and_settings_are_refused() {
    let nowhere = Density(|_: &[f64]| None);
    assert_eq!(long().run(&nowhere, &[1.0], &[1.0], 0), Err(SamplerError::EmptyStart(vec![1.0])));
    assert!(long().run(&Density(correlated), &[0.0; 5], &[0.0; 5], 0).is_err());
    assert!(Metropolis { max_steps: usize::MAX, ..long() }.check().is_err());
}

#[test]
fn diagnostics_match_an_autoregressive_series() {
    let (mut rng, memory) = (stream(5, 0), 0.9);
    let step = |x: &mut f64, _| {
        *x = memory * *x + rng.sample::<f64, _>(StandardNormal);
        Some(*x)
    };
    let series: Vec<f64> = (0..100_000).scan(0.0, step).collect();
    let expected = 1e5 * (1.0 - memory) / (1.0 + memory);
    assert!((effective_sample_size(&series) / expected - 1.0).abs() < 0.2);
    assert!(geweke(&series) < 3.0);
    let drifting: Vec<f64> = series.iter().enumerate().map(|(i, x)| x + i as f64 * 2e-5).collect();
    assert!(geweke(&drifting) > 6.0);
}

fn rosenbrock(x: &[f64], (): &()) -> Option<(Quadratic, ())> {
    let residuals = DVector::from_row_slice(&[10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]);
    let jacobian = DMatrix::from_row_slice(2, 2, &[-20.0 * x[0], 10.0, -1.0, 0.0]);
    let (slope, curvature) = (jacobian.tr_mul(&residuals), jacobian.tr_mul(&jacobian));
    Some((Quadratic { chi2: residuals.norm_squared(), slope, curvature }, ()))
}

#[test]
fn least_squares_follows_a_curved_valley_to_its_end_or_to_a_bound() {
    let effort = Effort { evaluations: 100, absolute: 1e-12, relative: 0.0 };
    let free = minimise(&[-1.2, 1.0], (), &[Axis::free(1.0); 2], effort, rosenbrock).unwrap();
    assert!(free.converged && (free.x[0] - 1.0).abs() < 1e-5 && (free.x[1] - 1.0).abs() < 1e-5);
    let axes = [Axis::within(1.0, -2.0, 0.5), Axis::free(1.0)];
    let bounded = minimise(&[-1.2, 1.0], (), &axes, effort, rosenbrock).unwrap();
    assert!(bounded.x[0] == 0.5 && (bounded.x[1] - 0.25).abs() < 1e-5);
    // The second residual alone fixes x, to within 1.
    assert!((free.covariance(&[Axis::free(1e4); 2])[(0, 0)] - 1.0).abs() < 1e-4);
}

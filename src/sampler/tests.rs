//! The sampler and the minimiser on targets with known answers.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::agreement::Agreement;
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

fn rosenbrock(x: &[f64], (): &(), _: f64) -> Option<(Quadratic, ())> {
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

#[test]
fn chains_that_differ_in_place_or_in_width_do_not_agree() {
    let mut rng = stream(3, 0);
    // x' = 0.8 x + noise has an autocorrelation time of (1 + 0.8) / (1 - 0.8) = 9.
    let mut chain = |_| {
        let mut x = 0.0;
        Vec::from_iter((0..1200).map(|_| {
            x = 0.8 * x + 0.6 * rng.sample::<f64, _>(StandardNormal);
            x
        }))
    };
    let chains: Vec<Vec<f64>> = (0..8).map(&mut chain).collect();
    let alike = Agreement::of(&chains);
    assert!(alike.r_hat < 1.02 && (alike.ess / (9600.0 / 9.0) - 1.0).abs() < 0.2, "{alike:?}");
    for change in [|x: f64| x + 1.0, |x: f64| 3.0 * x] {
        let mut chains = chains.clone();
        chains[0].iter_mut().for_each(|x| *x = change(*x));
        assert!(Agreement::of(&chains).r_hat > 1.04);
    }
}

/// Over several seeds, ln Z must be right within its own stated error, and that error must be small.
fn assert_integrates(chi2: fn(&[f64]) -> Option<f64>, starts: &[Vec<f64>], ln_z: f64) -> Vec<Sample> {
    let demand =
        Demand { min_steps: 200, max_steps: &|_| 8000, ess: 600.0, keep: 2000, r_hat: GREATEST_R_HAT };
    let n = starts[0].len();
    let run = |seed| {
        let first_steps = DMatrix::identity(n, n) * 1e-3;
        let ensemble =
            Ensemble::explore(&Density(chi2), starts, Vec::new(), first_steps, &mut stream(seed, 0)).unwrap();
        let found = ensemble.unwrap().run(&Density(chi2), &demand).unwrap().unwrap();
        assert!(found.converged && found.error < 0.15, "R-hat {}, error {}", found.r_hat, found.error);
        found
    };
    let runs: Vec<_> = (0..6).map(run).collect();
    let misses: Vec<f64> = runs.iter().map(|own| (own.ln_z - ln_z) / own.error).collect();
    assert!(misses.iter().map(|miss| miss * miss).sum::<f64>() < 6.0 * 2.0f64.powi(2), "{misses:?}");
    runs.into_iter().flat_map(|own| own.samples).collect()
}

fn share(samples: &[Sample], is_counted: fn(&[f64]) -> bool) -> f64 {
    samples.iter().filter(|own| is_counted(&own.x)).count() as f64 / samples.len() as f64
}

#[test]
fn the_evidence_of_a_correlated_gaussian_is_its_volume() {
    let narrow = |x: &[f64]| correlated(&Vec::from_iter(x.iter().map(|own| 10.0 * own)));
    let ln_z = WIDTHS.iter().map(|width| (0.1 * width * TAU.sqrt()).ln()).sum();
    let samples = assert_integrates(narrow, &[vec![0.3; 5]], ln_z);
    assert!((share(&samples, |x| x[0] < 0.4) - 0.841).abs() < 0.02);
}

#[test]
fn the_evidence_of_a_thin_bent_ridge_is_that_of_the_straight_one() {
    // A shear keeps volumes.
    let ridge = |x: &[f64]| {
        Some(
            x[0].powi(2)
                + ((x[1] - x[0].powi(2)) / 0.05).powi(2)
                + ((x[2] - (2.0 * x[0]).sin()) / 0.1).powi(2)
                + x[3].powi(2),
        )
    };
    // Along the ridge, as the engine's walks give them. From the peak alone, ln Z comes out up to 0.11 too low.
    let starts =
        Vec::from_iter((-8..=8).map(|k| 0.35 * f64::from(k)).map(|x| vec![x, x * x, (2.0 * x).sin(), 0.0]));
    let samples = assert_integrates(ridge, &starts, (TAU.powi(2) * 0.05 * 0.1).ln());
    assert!((share(&samples, |x| x[0].abs() > 1.0) - 0.317).abs() < 0.03);
}

/// Forty widths from straight at two errors, in twelve dimensions, as an orbit's rates make a posterior.
fn banana(x: &[f64]) -> Option<f64> {
    let across = [x[2] - x[0] * x[0], x[3] - x[0] * x[1]].map(|miss| (miss / 0.1).powi(2));
    Some(across.iter().sum::<f64>() + [&x[..2], &x[4..]].concat().iter().map(|x| x * x).sum::<f64>())
}

#[test]
fn a_bend_straightens_a_banana_and_keeps_its_volume() {
    let mut rng = stream(5, 0);
    let mut draw = || {
        let mut x = Vec::from_iter(
            (0..12).map(|_| rand::RngExt::sample::<f64, _>(&mut rng, rand_distr::StandardNormal)),
        );
        (x[2], x[3]) = (x[0] * x[0] + 0.1 * x[2], x[0] * x[1] + 0.1 * x[3]);
        x
    };
    let (taught, fresh) =
        (Vec::from_iter((0..400).map(|_| draw())), Vec::from_iter((0..4000).map(|_| draw())));
    let bend = super::bend::Bend::fit(&Vec::from_iter(taught.iter().map(Vec::as_slice)));
    let straight = Vec::from_iter(fresh.iter().map(|x| bend.straightened(x).into()));
    let covariance = super::diagnostics::Moments::of(&straight).covariance;
    let ln_width = 0.5 * covariance.determinant().ln() + bend.ln_volume();
    assert!((ln_width - 0.01f64.ln()).abs() < 0.15, "{ln_width}");
    for (x, straight) in fresh.iter().zip(&straight) {
        assert!(x.iter().zip(bend.bent(straight.as_slice())).all(|(x, back)| (x - back).abs() < 1e-9));
    }
}

#[test]
fn the_evidence_of_a_banana_in_twelve_dimensions_is_known() {
    let start = |k: i32| {
        let (a, b) = (2.0 * f64::from(k).cos(), 2.0 * f64::from(k).sin());
        [vec![a, b, a * a, a * b], vec![0.0; 8]].concat()
    };
    let samples = assert_integrates(banana, &Vec::from_iter((0..24).map(start)), (TAU.powi(6) * 0.01).ln());
    assert!((share(&samples, |x| x[0].abs() > 1.0) - 0.317).abs() < 0.03);
}

#[test]
fn a_descent_from_a_minimum_takes_one_evaluation_however_large_the_noise_is() {
    let count = std::cell::Cell::new(0);
    let bowl = |x: &[f64], (): &(), _: f64| {
        count.set(count.get() + 1);
        let (slope, curvature) =
            (nalgebra::DVector::from_element(1, 4.0 * x[0]), DMatrix::from_element(1, 1, 4.0));
        Some((Quadratic { chi2: 1e5 + 4.0 * x[0] * x[0], slope, curvature }, ()))
    };
    let effort = Effort { evaluations: 40, absolute: 0.005, relative: 0.0 };
    let descend = |from: f64| {
        count.set(0);
        let end = minimise(&[from], (), &[Axis::free(1.0)], effort, bowl).unwrap();
        assert!(end.converged && end.x[0].abs() < 0.02, "{end:?}");
        count.get()
    };
    assert_eq!(descend(1e-3), 1);
    assert!(descend(0.5) <= 4);
}

#[test]
fn two_modes_far_apart_get_their_shares_of_the_evidence() {
    let two = |x: &[f64]| {
        let normal = |centre: f64, width: f64| {
            x.iter()
                .map(|own| (-0.5 * ((own - centre) / width).powi(2)).exp() / (width * TAU.sqrt()))
                .product::<f64>()
        };
        Some(-2.0 * (0.8 * normal(0.0, 0.3) + 0.2 * normal(3.0, 0.03)).ln()).filter(|chi2| chi2.is_finite())
    };
    let samples = assert_integrates(two, &[vec![0.0; 3], vec![3.0; 3]], 0.0);
    assert!((share(&samples, |x| x[0] > 2.0) - 0.2).abs() < 0.02);
}

#[test]
fn the_evidence_of_a_funnel_between_walls_is_known() {
    // The width of x[1] is e^x[0], and x[0] is uniform from -2 to 1.
    let funnel = |x: &[f64]| (-2.0..1.0).contains(&x[0]).then(|| (x[1] / x[0].exp()).powi(2) + 2.0 * x[0]);
    let samples = assert_integrates(funnel, &[vec![0.0; 2]], (3.0 * TAU.sqrt()).ln());
    assert!((share(&samples, |x| x[0] < -1.0) - 1.0 / 3.0).abs() < 0.03);
}

#[test]
fn chains_that_run_out_of_steps_say_so() {
    let demand = Demand { min_steps: 20, max_steps: &|_| 100, ess: 1e4, keep: 50, r_hat: GREATEST_R_HAT };
    let target = Density(|x: &[f64]| Some(x[0] * x[0]));
    let ensemble =
        Ensemble::explore(&target, &[vec![0.0]], Vec::new(), DMatrix::identity(1, 1), &mut stream(1, 0))
            .unwrap();
    let found = ensemble.unwrap().run(&target, &demand);
    assert!(found.unwrap().is_some_and(|own| !own.converged && own.samples.len() == 50));
}

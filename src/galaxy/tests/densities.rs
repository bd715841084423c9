use std::f64::consts::LN_10;

use super::*;

/// The integral of value(log10 tE, log10 rho) x density over tE and rho.
fn integrate(ln_density: impl Fn(f64, f64) -> f64, value: impl Fn(f64, f64) -> f64) -> f64 {
    let step = 0.02;
    let nodes =
        (0..500).flat_map(|i| (0..500).map(move |j| (-3.5 + step * i as f64, -8.0 + step * j as f64)));
    let term = |(x, y): (f64, f64)| {
        let (t_e, rho) = (10_f64.powf(x), 10_f64.powf(y));
        value(x, y) * ln_density(t_e, rho).exp() * t_e * rho
    };
    nodes.map(term).sum::<f64>() * (step * LN_10).powi(2)
}

#[test]
fn densities_are_normalised_per_unit_t_e_and_rho_and_keep_the_moments() {
    let population = draw(&Galaxy::default(), Weighting::Area, 100_000);
    let gaussian = GaussianDensity::fit(&population, None).unwrap();
    let histogram = HistogramDensity::fit(&population, None).unwrap();
    let densities: [&dyn Fn(f64, f64) -> f64; 2] =
        [&|t_e, rho| gaussian.ln_density(t_e, rho), &|t_e, rho| histogram.ln_density(t_e, rho)];
    let moments: [fn(f64, f64) -> f64; 4] = [|x, _| x, |_, y| y, |x, y| x * y, |_, y| y * y];
    for density in densities {
        assert_near(integrate(density, |_, _| 1.0), 1.0, 1e-3);
        for moment in moments {
            let expected = mean(&population, |pair| moment(pair.t_e.log10(), pair.rho.log10()));
            assert_near(integrate(density, moment), expected, 0.01);
        }
        assert_eq!(density(-1.0, 1e-3), f64::NEG_INFINITY);
        assert_eq!(density(20.0, f64::NAN), f64::NEG_INFINITY);
        assert!(density(1e-300, 1e300).is_finite());
    }
    // The sources are a mixture of dwarfs and giants, which only the histogram can follow.
    let held_out =
        Population::from_model(&Galaxy::default(), Direction::default(), Weighting::Area, 20_000, 9);
    let gain = |pair: &Pair| densities[1](pair.t_e, pair.rho) - densities[0](pair.t_e, pair.rho);
    assert!(mean(&held_out.unwrap(), gain) > 0.05);
}

#[test]
fn the_histogram_has_power_law_tails() {
    let histogram = HistogramDensity::fit(&draw(&Galaxy::default(), Weighting::Area, 10_000), None).unwrap();
    let marginal = |t_e: f64| -> f64 {
        let rhos = (-400..200).map(|step| 10_f64.powf(0.05 * f64::from(step)));
        rhos.map(|rho| histogram.ln_density(t_e, rho).exp() * t_e * rho).sum()
    };
    assert_near((marginal(1e8) / marginal(1e7)).log10(), -3.0, 0.05);
    assert_near((marginal(1e-4) / marginal(1e-5)).log10(), 3.0, 0.05);
}

#[test]
fn a_measured_source_turns_rho_into_theta_e() {
    let population = draw(&Galaxy::default(), Weighting::Area, 100_000);
    let log_theta_e = mean(&population, |pair| pair.theta_e.log10());
    let variance = mean(&population, |pair| (pair.theta_e.log10() - log_theta_e).powi(2));
    // 10 microarcseconds are 0.01 mas, and this error is 0.2 dex.
    let theta_star = Some(Measurement::new(10.0, 2.0 * LN_10));
    let gaussian = GaussianDensity::fit(&population, theta_star).unwrap();
    assert_near(gaussian.mean_log_rho, -2.0 - log_theta_e, 1e-9);
    assert_near(gaussian.width_log_rho.powi(2), variance + 0.04, 1e-9);
    let histogram = HistogramDensity::fit(&population, theta_star).unwrap();
    let spread = integrate(|t_e, rho| histogram.ln_density(t_e, rho), |_, y| (y + 2.0 + log_theta_e).powi(2));
    assert_near(spread, variance + 0.04, 0.01);
    assert_refused(GaussianDensity::fit(&population, Some(Measurement::exact(6e-4))), "microarcseconds");
}

#[test]
fn the_default_prior_puts_the_papers_ml_model_far_below_its_bayes_model() {
    let prior = GaussianDensity::toward(Direction::default(), None).unwrap();
    // Table 3 of Kains et al. (2012).
    assert!(2.0 * (prior.ln_density(73.37, 5.66e-4) - prior.ln_density(1939.35, 3.09e-5)) > 10.0);
}

#[test]
fn densities_survive_serialising_and_damage_is_refused() {
    let histogram = HistogramDensity::fit(&draw(&Galaxy::default(), Weighting::Area, 1000), None).unwrap();
    let text = ron::to_string(&histogram).unwrap();
    assert!(ron::from_str::<HistogramDensity>(&text).unwrap() == histogram);
    assert_refused(ron::from_str::<HistogramDensity>(&text.replacen("0.0,", "", 1)), "129 x 129");
    let flat = GaussianDensity { width_log_rho: 0.0, ..histogram.gaussian() };
    assert_refused(ron::from_str::<GaussianDensity>(&ron::to_string(&flat).unwrap()), "width_log_rho");
}

#[test]
fn the_timescale_law_is_normalised_and_follows_wood_and_maos_model() {
    // 6 / (s B(s/2, s/2)), with B(1/2, 1/2) = pi and B(3, 3) = 1/30.
    assert_near(timescale::norm(1.0), 6.0 / std::f64::consts::PI, 1e-9);
    assert_near(timescale::norm(6.0), 30.0, 1e-9);
    let population = draw(&Galaxy::wood_mao(), Weighting::Rate, 200_000);
    let law = TimescaleLaw::fit(&population).unwrap();
    let per_ln = |t_e: f64| law.ln_density(t_e) + t_e.ln();
    for limit in [3.0_f64, 10.0, 30.0, 100.0] {
        let steps = (0..2000).map(|i| limit * (-0.01 * (f64::from(i) + 0.5)).exp());
        let below: f64 = steps.map(|t_e| 0.01 * per_ln(t_e).exp()).sum();
        assert_near(below, mean(&population, |pair| f64::from(pair.t_e < limit)), 0.02);
    }
    assert_near((per_ln(1e-4) - per_ln(1e-5)) / LN_10, 3.0, 0.01);
    assert_near((per_ln(1e7) - per_ln(1e6)) / LN_10, -3.0, 0.01);
}

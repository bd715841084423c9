use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::super::sampling::{Random, chooser, normal};
use super::*;

fn observe(t_e: Measurement, theta_e: Option<Measurement>, pi_e: Option<Measurement>) -> Observables {
    Observables { theta_e, pi_e, ..Observables::new(t_e, Measurement::exact(0.6), Measurement::exact(0.25)) }
}

fn solve(observed: &Observables) -> Result<PhysicalParameters, GalaxyError> {
    PhysicalParameters::estimate(&Galaxy::default(), Direction::default(), observed, 1)
}

pub fn estimate(t_e: f64, theta_e: Option<Measurement>, pi_e: Option<Measurement>) -> PhysicalParameters {
    solve(&observe(Measurement::new(t_e, 0.075 * t_e), theta_e, pi_e)).unwrap()
}

#[test]
fn medians_lie_inside_the_intervals_of_genulens() {
    let lens = estimate(73.4, Some(Measurement::new(0.94, 0.12)), None);
    assert!((0.36..0.97).contains(&lens.total_mass.median), "{lens}");
    assert!((2.4..4.4).contains(&lens.distance.median), "{lens}");
    assert_near(lens.total_mass.histogram.iter().map(|bin| bin.probability).sum(), 0.998, 0.001);
}

#[test]
fn theta_e_and_parallax_fix_the_lens() {
    let exact = |value| Some(Measurement::exact(value));
    let observed = observe(Measurement::exact(36.525), exact(0.8), exact(0.2));
    let mut galaxy = Galaxy::default();
    (galaxy.sources.nearest, galaxy.sources.farthest) = (8.5, 8.5);
    let lens = PhysicalParameters::estimate(&galaxy, Direction::default(), &observed, 1).unwrap();
    assert_near(lens.total_mass.median, 0.4912, 1e-4);
    assert_near(lens.primary_mass.upper, 0.3929, 1e-4);
    assert_near(lens.secondary_mass.lower, 0.0982, 1e-4);
    assert_near(lens.proper_motion.median, 8.0, 1e-4);
    assert_near(lens.distance.median, 1.0 / (0.16 + 1.0 / 8.5), 1e-4);
    assert_near(lens.separation.median, 0.6 * 0.8 * lens.distance.median, 1e-4);
}

/// The two share the model's ingredients, but neither the sampling nor its Jacobians.
#[test]
fn integration_agrees_with_reweighting_a_population() {
    let population = draw(&Galaxy::default(), Weighting::Rate, 1_000_000);
    let t_e = Measurement::new(30.0, 9.0);
    let (theta_e, pi_e) = (Some(Measurement::new(0.5, 0.2)), Some(Measurement::new(0.1, 0.08)));
    for (theta_e, pi_e) in [(None, None), (theta_e, None), (None, pi_e), (theta_e, pi_e)] {
        let weight = |pair: &Pair| {
            let log_normal =
                |it: Measurement, truth: f64| ((truth / it.value).ln() * it.value / it.error).powi(2);
            let chi2 = log_normal(t_e, pair.t_e)
                + theta_e.map_or(0.0, |it| log_normal(it, pair.theta_e))
                + pi_e.map_or(0.0, |it| ((pair.pi_e - it.value) / it.error).powi(2));
            pair.weight * (-0.5 * chi2).exp()
        };
        let lens = solve(&observe(t_e, theta_e, pi_e)).unwrap();
        for (found, column) in [
            (lens.total_mass, Column::Mass),
            (lens.distance, Column::LensDistance),
            (lens.proper_motion, Column::ProperMotion),
        ] {
            let expected = Distribution::of(population.pairs(), |pair| pair.get(column), weight);
            assert_near(found.lower / expected.lower, 1.0, 0.03);
            assert_near(found.median / expected.median, 1.0, 0.03);
            assert_near(found.upper / expected.upper, 1.0, 0.03);
        }
    }
}

/// The shares of simulated lenses whose mass, and whose distance, lie inside the 68.3% interval.
fn coverage(lenses: u64) -> [f64; 2] {
    let population = draw(&Galaxy::default(), Weighting::Rate, 100_000);
    let events = chooser(&population.weights(), "pairs").unwrap();
    let trial = |seed: u64| {
        let random = &mut Random::seed_from_u64(seed);
        let truth = population.pairs()[random.sample(&events)];
        let mut measure = |truth: f64, error: f64| {
            let value = truth * (error * normal(random)).exp();
            Measurement::new(value, error * value)
        };
        let t_e = measure(truth.t_e, 0.075);
        let theta_e = seed.is_multiple_of(2).then(|| measure(truth.theta_e, 0.13));
        let observed = observe(t_e, theta_e, None);
        let lens =
            PhysicalParameters::integrate(&Galaxy::default(), Direction::default(), &observed, seed, 8000)
                .unwrap();
        let covers = |found: &Distribution, truth| f64::from((found.lower..found.upper).contains(&truth));
        [covers(&lens.total_mass, truth.mass), covers(&lens.distance, truth.lens_distance)]
    };
    let trials: Vec<_> = (0..lenses).into_par_iter().map(trial).collect();
    [0, 1].map(|quantity| trials.iter().map(|covered| covered[quantity]).sum::<f64>() / lenses as f64)
}

#[test]
fn intervals_cover_the_truth_in_68_percent_of_simulated_lenses() {
    const LENSES: u64 = 600;
    let sampling_error = (0.683 * 0.317 / LENSES as f64).sqrt();
    for share in coverage(LENSES) {
        println!("coverage {share:.3}");
        assert_near(share, 0.683, 2.5 * sampling_error);
    }
}

#[test]
fn the_tails_are_reached_and_hold_the_extreme_masses() {
    let (long, short) = (estimate(2000.0, None, None), estimate(0.1, None, None));
    assert!(long.effective_count > 1000.0 && short.effective_count > 1000.0, "{long}\n{short}");
    // Wood & Mao (2005): the tails weight the mass function by M^2 and by 1/M, whatever the kinematics.
    let masses = MassFunction::default().present_day().unwrap();
    let ln_masses: Vec<f64> = (0..12_000).map(|step| -6.0 + 1e-3 * f64::from(step)).collect();
    for (found, power) in [(estimate(20_000.0, None, None), 2.0), (short, -1.0)] {
        let expected = Distribution::of(&ln_masses, |x| x.exp(), |&x| masses.density(x) * (power * x).exp());
        assert_near(found.total_mass.median / expected.median, 1.0, 0.05);
    }
}

#[test]
fn impossible_and_malformed_measurements_are_refused() {
    let t_e = Measurement::new(20.0, 1.0);
    let ten_thousand_suns =
        observe(t_e, Some(Measurement::new(8.0, 0.1)), Some(Measurement::new(1e-4, 1e-6)));
    assert_refused(solve(&ten_thousand_suns), "next to no lenses");
    assert_refused(solve(&observe(Measurement::new(-20.0, 1.0), None, None)), "tE in days is -20");
    assert_refused(solve(&observe(t_e, Some(Measurement::new(1.0, f64::NAN)), None)), "error of theta_E");
}

#[test]
fn the_colour_relation_recovers_the_sun() {
    // At 1 kpc the Sun has V - I = 0.70, I = 14.10 and a radius of 4.65 microarcseconds.
    let sun = theta_star_from_colour(Measurement::exact(0.70), Measurement::exact(14.10)).unwrap();
    assert_near(sun.value, 4.65, sun.error);
    assert_near(sun.error / sun.value, 0.0645, 1e-3);
    assert_refused(
        theta_star_from_colour(Measurement::exact(2.5), Measurement::exact(18.0)),
        "dereddened V - I",
    );
}

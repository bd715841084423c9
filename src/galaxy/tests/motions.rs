use std::f64::consts::TAU;

use super::*;
use crate::model::{LAWS, Mover};

#[test]
fn the_parallax_prior_has_the_median_and_the_tail_of_a_large_population() {
    const STEP: f64 = 1e-3;
    let (population, trends) =
        (draw(&Galaxy::default(), Weighting::Area, 400_000), MotionTrends::toward(None).unwrap());
    let law = LAWS.iter().find(|law| law.mover() == Mover::Observer).unwrap();
    for t_e in [20.0, 80.0] {
        let is_near = |pair: &&Pair| (pair.t_e / t_e).ln().abs() < 0.15;
        let near = Vec::from_iter(population.pairs().iter().filter(is_near));
        let weight_beyond = |length: f64| -> f64 {
            near.iter().filter(|pair| pair.pi_e > length).map(|pair| pair.weight).sum()
        };
        let expected = trends.expected(t_e, 1.0);
        let prior_beyond = |length: f64| {
            let rings = (0..(length / STEP).round() as u32).map(|ring| STEP * (f64::from(ring) + 0.5));
            1.0 - rings
                .map(|radius| TAU * radius * STEP * law.ln_prior(&[radius, 0.0], &expected).exp())
                .sum::<f64>()
        };
        let median = Distribution::of(&near, |pair| pair.pi_e, |pair| pair.weight).median;
        assert!(
            prior_beyond(median / 1.3) > 0.5 && prior_beyond(1.3 * median) < 0.5,
            "{expected:?} against {median}"
        );
        let (tail, theirs) = (prior_beyond(1.0), weight_beyond(1.0) / weight_beyond(0.0));
        assert!((1.0 / 3.0..3.0).contains(&(tail / theirs)), "{tail} against {theirs} at {t_e} d");
    }
}

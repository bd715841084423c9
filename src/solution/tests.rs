//! The ranking of invented solutions.

use std::sync::Arc;

use super::{Solution, Solutions};
use crate::fit::Evidence;
use crate::kains::{Bof, Settings};
use crate::model::{Model, Observations, Simulation, kains_table_1};
use crate::photometry::Coordinates;
use crate::prior::{Factor, Prior};

fn still() -> Model {
    kains_table_1().unwrap()
}

fn with_parallax(north: f64) -> Model {
    let values = [still().values(), vec![("piEN".into(), north)]].concat();
    Model::from_values(&values, Some(Coordinates { ra: 270.0, dec: -29.0 })).unwrap()
}

fn least_gain() -> f64 {
    with_parallax(0.1).motions()[0].law.burden().least_gain
}

/// Each model has a gain in chi2 and its ln odds, from any zero.
fn ranked(entries: &[(Model, f64, f64)]) -> Solutions {
    let event = Simulation::default().run(&still()).unwrap();
    let settings = Settings::about(&event, &still(), Prior::new(Factor::Flat)).unwrap();
    let blank = Solution::constant(&Observations::new(&event)).unwrap();
    let invented = |(model, gain, ln_odds): (Model, f64, f64)| {
        let (loss, evidence) = (1000.0 - gain, Evidence { ln_z: ln_odds - 500.0, error: None });
        let bof = Bof { bayes: -2.0 * evidence.ln_z, ..blank.bof };
        Solution { model, chi2: loss, loss, ln_odds, evidence, bof, ..blank.clone() }
    };
    Solutions::ranked(Arc::new(event), Arc::new(settings), entries.iter().cloned().map(invented).collect())
        .unwrap()
}

fn models(solutions: &[Solution]) -> Vec<Model> {
    solutions.iter().map(|solution| solution.model.clone()).collect()
}

#[test]
fn a_motion_is_listed_if_it_has_the_gain_and_leads_if_it_has_the_odds_too() {
    let solutions = ranked(&[(with_parallax(0.1), 0.9 * least_gain(), 2.0), (still(), 0.0, 0.0)]);
    assert_eq!(models(solutions.all()), [still()]);
    assert_eq!(Vec::from_iter(solutions.every().iter().map(|solution| solution.share)), [1.0, 0.0]);
    let solutions = ranked(&[(with_parallax(0.1), 1.1 * least_gain(), -0.5), (still(), 0.0, 0.0)]);
    assert_eq!(models(solutions.all()), [still(), with_parallax(0.1)]);
}

#[test]
fn a_motion_that_gains_enough_leads() {
    let solutions = ranked(&[(still(), 0.0, 0.0), (with_parallax(0.1), 1.1 * least_gain(), 2.0)]);
    assert_eq!(models(solutions.all()), [with_parallax(0.1), still()]);
    let solutions = ranked(&[(still(), 0.0, 0.0), (with_parallax(0.1), 1000.0, 490.0)]);
    assert_eq!(models(solutions.all()), [with_parallax(0.1)]);
}

#[test]
fn a_single_lens_with_parallax_stands_in_for_a_binary_only_while_its_odds_are_open() {
    let single = Model::single(5503.6, 0.1, 27.2, 0.0);
    let values = [single.values(), vec![("piEN".into(), 1.0)]].concat();
    let moving = Model::from_values(&values, with_parallax(1.0).coordinates()).unwrap();
    for (ln_odds, first) in [(-4.0, moving.clone()), (-6.0, still())] {
        let solutions =
            ranked(&[(still(), 0.0, 0.0), (moving.clone(), -4.0, ln_odds), (single.clone(), -150.0, -60.0)]);
        assert_eq!(solutions.all()[0].model, first);
    }
}

#[test]
fn shares_go_as_the_odds_and_add_up_to_one_without_the_rivals() {
    let gain = 2.0 * least_gain();
    let solutions = ranked(&[
        (Model::single(5503.6, 0.1, 27.2, 0.0), -400.0, -190.0),
        (with_parallax(-0.1), gain - 1.0, 3f64.ln()),
        (still(), 0.0, 0.0),
        (with_parallax(0.1), gain, 6f64.ln()),
    ]);
    assert_eq!(models(solutions.all()), [with_parallax(0.1), with_parallax(-0.1), still()]);
    assert_eq!(solutions.every().len(), 4);
    for (solution, share) in solutions.every().iter().zip([0.6, 0.3, 0.1, 0.0]) {
        assert!((solution.share - share).abs() < 1e-12, "{} against {share}", solution.share);
    }
}

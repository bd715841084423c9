use super::*;
use crate::anomaly::fit_single_lens;
use crate::kains::Grid;
use crate::lens::Lens;
use crate::model::{Fluxes, Model, Observations, Simulation};
use crate::photometry::{Event, Point, ReadOptions, load_event};
use crate::prior::Hook;
use crate::tasks::Control;

fn host() -> Model {
    Model::single(9500.0, 0.081, 29.4, 0.002)
}

fn star() -> Event {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/sensitivity.dat");
    load_event(&[path.into()], &ReadOptions::default()).unwrap()
}

/// The event with the model's own light curve, at the fluxes that the host has there.
fn without_noise(event: &Event, model: &Model) -> Event {
    let (mut event, fluxes): (_, Vec<Fluxes>) =
        (event.clone(), Observations::new(event).fit(&host()).unwrap().fluxes);
    for (dataset, fluxes) in event.datasets.iter_mut().zip(fluxes) {
        let times = Vec::from_iter(dataset.points.iter().map(|point| point.time));
        let magnifications = model.clone().with_tolerance(1e-5).magnifications(&times).unwrap();
        dataset
            .points
            .iter_mut()
            .zip(magnifications)
            .for_each(|(point, own)| *point = Point { flux: fluxes.at(own), ..*point });
    }
    event
}

#[test]
fn efficiencies_are_those_of_vbmicrolensing_by_brute_force() {
    let known = [[0.003, 0.178, 0.025, 0.0], [0.031, 0.733, 0.561, 0.011], [0.742, 0.994, 0.964, 0.328]];
    let grid = Grid::product(&[0.6, 0.9, 1.2, 1.8], &[3e-5, 3e-4, 2e-3]).unwrap();
    let found =
        Detection { grid, ..Detection::default() }.in_event(&star(), &host(), &Control::default()).unwrap();
    for ([.., share], expected) in found.efficiency.nodes().zip(known.concat()) {
        assert!((share - expected).abs() < 0.025, "{share} is not {expected}");
    }
    let halfway = found.efficiency.at((0.6f64 * 0.9).sqrt(), 2e-3).unwrap();
    assert!((halfway - 0.868).abs() < 0.025 && found.efficiency.at(2.0, 2e-3).is_none());
    // At about 2.5 au a Jupiter is seen, and a Mars is not.
    let physical = found.physical.unwrap();
    assert!(physical.at(2.5, 318.0).unwrap() > 0.3 && physical.at(2.5, 0.11).unwrap() < 0.01);
}

#[test]
fn a_planets_chi2_is_what_a_whole_refit_leaves() {
    let event = star();
    for (d, q, alpha) in
        [(1.3, 3e-4, 0.2), (0.8, 1e-3, 1.9), (1.02, 5e-5, 4.0), (2.5, 5e-3, 2.6), (0.5, 4e-3, 5.5)]
    {
        let refitted = fit_single_lens(&without_noise(&event, &host().with_planet(d, q, alpha).unwrap()))
            .unwrap()
            .fit
            .chi2;
        let reckoned = planet_signal(&event, &host(), &Lens::new(d, q).unwrap(), alpha).unwrap().chi2;
        assert!((reckoned - refitted).abs() < 0.1 * refitted + 1.0, "{reckoned} is not {refitted}, at d {d}");
    }
}

#[test]
fn a_binary_lens_has_the_sensitivity_of_its_host() {
    let planet = host().with_planet(1.6, 1e-3, 2.0).unwrap();
    let (event, lens) = (without_noise(&star(), &planet), Lens::new(0.9, 3e-4).unwrap());
    let [with, without] = [(&event, &planet), (&star(), &host())]
        .map(|(event, model)| planet_signal(event, model, &lens, 1.0).unwrap().chi2);
    assert!((with / without - 1.0).abs() < 1e-3, "{with} {without}");
}

#[test]
fn correlated_noise_hides_a_long_anomaly() {
    let mut wandering = star();
    let times = Vec::from_iter(wandering.datasets[0].points.iter().map(|point| point.time));
    let amplitude = 3.0 * wandering.datasets[0].points[0].error;
    let slow = |time: &f64| amplitude * ((time / 1.3).sin() + (time / 3.1).cos() + (time / 0.7).sin());
    wandering.datasets[0].points.iter_mut().zip(&times).for_each(|(point, time)| point.flux += slow(time));
    let treated = crate::anomaly::treat(&wandering, &host(), &crate::noise::Choice::default()).unwrap().event;
    assert!(treated.datasets[0].correlation.as_ref().is_some_and(|own| !own.wanders.is_empty()));
    let lens = Lens::new(2.0, 5e-3).unwrap();
    let [white, red] = [treated.uncorrelated(), treated]
        .map(|event| planet_signal(&event, &host(), &lens, 1.0).unwrap().chi2);
    assert!(red < 0.5 * white, "{red} {white}");
}

#[test]
fn skipping_the_heavier_planets_changes_no_efficiency() {
    let event = Simulation { n_points: 400, blending: 1.0, ..Simulation::default() }.run(&host()).unwrap();
    let walking = Detection { angles: 60, ..Detection::default() };
    let each = Detection {
        rule: Some(Hook::new("all", |signal: &Signal| Ok(signal.chi2 > 100.0))),
        ..walking.clone()
    };
    let [walked, whole] = [walking, each]
        .map(|detection| detection.in_event(&event, &host(), &Control::default()).unwrap().efficiency);
    assert!(whole.nodes().any(|[.., share]| share > 0.9));
    assert!(walked.nodes().zip(whole.nodes()).all(|(walked, whole)| (walked[2] - whole[2]).abs() < 0.04));
}

#[test]
fn the_planets_that_a_power_law_leads_one_to_expect_are_its_integral() {
    let (d, q) =
        (vec![0.5, 1.0, 2.0], Vec::from_iter((0..9).map(|step| 1e-4 * 10f64.powf(f64::from(step) / 4.0))));
    let mut planets = Planets::default();
    planets.total = Some(Efficiency { values: vec![vec![Some(30.0); 3]; 9], d, q });
    let ln_law = Vec::from_iter(planets.nodes().iter().map(|[_, q]| (0.2 * (q / 1e-3).powf(-0.5)).ln()));
    let exact = 30.0 * 0.2 * 4f64.log10() * (10f64.sqrt() - 0.1f64.sqrt()) / (0.5 * std::f64::consts::LN_10);
    assert!((planets.expected(&ln_law) / exact - 1.0).abs() < 2e-3);
    assert_eq!(planets.ln_likelihood(&ln_law), -planets.expected(&ln_law));
}

//! A model's parts against finite differences, another code and their own symmetries.

use std::f64::consts::TAU;

use rand::RngExt;
use serde_json::json;

use super::tests::nudged;
use super::*;
use crate::lens::Position;
use crate::photometry::{Coordinates, Dataset, Event, Observer, Point, Scale};
use crate::sampler::stream;
use crate::testing::table;

type Values = &'static [(&'static str, f64)];

const BULGE: Option<Coordinates> = Some(Coordinates { ra: 270.3, dec: -28.3 });
const TRANSIT: Values = &[("t0", 9050.0), ("u0", 0.02), ("tE", 30.0), ("rho", 0.05)];
const BINARY: Values = &[("t0", 9050.0), ("u0", 0.15), ("tE", 80.0), ("d", 1.2), ("q", 0.3), ("alpha", 2.0)];
const PARALLAX: Values = &[("piEN", 0.2), ("piEE", -0.15)];
const ORBIT: Values = &[("dd_dt", 1.8), ("dalpha_dt", -3.3), ("dz_dt", 2.5)];
const SECOND_SOURCE: Values =
    &[("t0_2", 9062.0), ("u0_2", -0.015), ("flux_ratio I", 0.3), ("flux_ratio V", 0.7)];
const LIMBS: Values = &[("limb I", 0.5), ("limb V", 0.7)];

fn built(parts: &[Values]) -> Model {
    Model::from_values(&parts.concat(), BULGE).unwrap()
}

/// Without noise, in I from the Earth and in V by `observer`, each every so many `days`.
fn observed(model: &Model, observer: Observer, days: f64) -> Observations {
    let dataset = |(band, observer, start): (&str, Observer, f64)| {
        let empty =
            Dataset { band: Some(band.into()), observer, ..Dataset::new(band, Scale::Flux, Vec::new()) };
        let times = Vec::from_iter((0..(120.0 / days) as u32).map(|step| start + days * f64::from(step)));
        let magnifications = model.magnifications_from(&empty.viewpoint(), &times).unwrap();
        let point = |(&time, a): (&f64, f64)| Point::new(time, 3.0 * a + 1.0, 0.1);
        empty.with_points(times.iter().zip(magnifications).map(point).collect())
    };
    let datasets = [("I", Observer::Earth, 8990.0), ("V", observer, 8990.11)].map(dataset);
    Observations::new(&Event::new("exact", datasets.into()))
}

/// Each parameter in turn is moved off the truth, so that chi2 has a slope by it.
#[track_caller]
fn assert_slopes(truth: &Model, data: &Observations, count: usize) {
    let quantities = truth.quantities();
    assert_eq!(quantities.len(), count);
    let curvature = data.linearise(truth, &quantities, &[]).unwrap().curvature;
    for (slot, Quantity { name, width, .. }) in quantities.iter().enumerate() {
        let step = (0.1 / curvature[(slot, slot)].sqrt()).min(0.02 * width);
        let [near, middle, far] = [0.5, 1.0, 1.5].map(|steps| nudged(truth, slot, steps * step));
        let by_difference = (data.chi2(&far).unwrap() - data.chi2(&near).unwrap()) / step;
        let slope = 2.0 * data.linearise(&middle, &quantities, &[]).unwrap().slope[slot];
        assert!((slope / by_difference - 1.0).abs() < 0.03, "{name}: {slope} against {by_difference}");
    }
}

#[test]
fn a_darkened_single_lens_with_parallax_has_the_slopes_of_its_chi2() {
    let model = built(&[TRANSIT, PARALLAX, &[("limb", 0.6)]]);
    assert_slopes(&model, &observed(&model, Observer::Earth, 0.03), 7);
}

#[test]
fn a_binary_source_in_two_bands_has_the_slopes_of_its_chi2() {
    let shared = built(&[TRANSIT, SECOND_SOURCE, LIMBS, &[("rho_2", 0.04)]]);
    assert_slopes(&shared, &observed(&shared, Observer::Earth, 0.03), 11);
    let apart =
        built(&[TRANSIT, SECOND_SOURCE, LIMBS, &[("rho_2", 0.04), ("limb_2 I", 0.6), ("limb_2 V", 0.8)]]);
    assert_slopes(&apart, &observed(&apart, Observer::Earth, 0.03), 13);
}

#[test]
fn an_orbiting_lens_seen_by_two_observers_has_the_slopes_of_its_chi2() {
    let fixes =
        json!([{ "time": 8980.0, "place": [0.5, 0.1, 0.0] }, { "time": 9120.0, "place": [0.2, 0.6, 0.1] }]);
    let spacecraft = serde_json::from_value(json!({ "spacecraft": fixes })).unwrap();
    let model = built(&[BINARY, PARALLAX, ORBIT, &[("rho", 0.01), ("limb", 0.5), ("tolerance", 1e-6)]]);
    assert_slopes(&model, &observed(&model, spacecraft, 0.3), 13);
}

#[test]
fn a_binary_lens_with_two_sources_has_the_slopes_of_its_chi2() {
    let model =
        built(&[BINARY, SECOND_SOURCE, LIMBS, &[("rho", 0.01), ("rho_2", 0.02), ("tolerance", 1e-6)]]);
    assert_slopes(&model, &observed(&model, Observer::Earth, 0.3), 14);
}

#[test]
fn a_keplerian_orbit_matches_vbmicrolensing_over_a_whole_period() {
    let model = built(&[BINARY, ORBIT, &[("rho", 0.002)]]);
    let rows = table::<5>(include_str!("../../tests/data/keplerian.csv"));
    let magnifications = model.magnifications(&Vec::from_iter(rows.iter().map(|row| row[0]))).unwrap();
    for (found, [time, x, y, d, theirs]) in magnifications.into_iter().zip(rows) {
        assert!((model.position(time) - Position::new(x, y)).norm() < 1e-7, "{time}");
        assert!((model.frozen_at(time).unwrap().lens().unwrap().d() - d).abs() < 1e-7, "{time}");
        assert!((found / theirs - 1.0).abs() < 1e-3, "{time}: {found} against {theirs}");
    }
}

/// The value at this `share` of a broad distribution, and one over its density there.
fn spread(&MotionParameter { width, bounds, spacing, .. }: &MotionParameter, share: f64) -> (f64, f64) {
    let within = |[low, high]: [f64; 2]| (low + share * (high - low), high - low);
    match spacing {
        Spacing::Angle => within([0.0, TAU]),
        Spacing::Logarithmic => {
            let (ln_value, range) = within(bounds.map(f64::ln));
            (ln_value.exp(), range)
        }
        Spacing::Linear => {
            let (angle, range) = within(bounds.map(|bound| (bound / width).atan()));
            (width * angle.tan(), range * width / angle.cos().powi(2))
        }
    }
}

#[test]
fn every_law_s_prior_integrates_to_one() {
    const DRAWS: u32 = 1_000_000;
    let short = Expected { t_e: 20.0, d: 0.7, parallax: 0.12, gravity: 6.0, gravity_width: 1.0 };
    let long = Expected { t_e: 80.0, d: 1.8, parallax: 0.3, gravity: 1.5, gravity_width: 0.7 };
    for (law, expected) in LAWS.iter().flat_map(|law| [(law, short), (law, long)]) {
        let mut rng = stream(1, 0);
        let draw = |_| {
            let (values, volumes): (Vec<f64>, Vec<f64>) =
                law.parameters().iter().map(|parameter| spread(parameter, rng.random())).unzip();
            // Of all values that give one motion, only those that are reported count.
            let mut reported = values.clone();
            law.normalise(&mut reported);
            let counts = reported.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-9);
            if counts {
                law.ln_prior(&values, &expected).exp() * volumes.iter().product::<f64>()
            } else {
                0.0
            }
        };
        let total = (0..DRAWS).map(draw).sum::<f64>() / f64::from(DRAWS);
        assert!((total - 1.0).abs() < 0.03, "{}: {total} for {expected:?}", law.name());
    }
}

/// Two masses and two sources, with each law at values that have no symmetry. Angles lie outside any reported range.
fn with_each_law() -> impl Iterator<Item = (&'static dyn Law, Model)> {
    let value = |(place, parameter): (u8, &MotionParameter)| match parameter.spacing {
        Spacing::Angle => -0.7 * f64::from(place + 1),
        _ => spread(parameter, 0.58 + 0.02 * f64::from(place)).0,
    };
    LAWS.iter().map(move |&law| {
        let motion = Motion { law, values: (0..).zip(law.parameters()).map(value).collect() };
        let still = built(&[BINARY, SECOND_SOURCE, LIMBS, &[("tolerance", 1e-6)]]);
        (law, still.with_motion(motion, 9045.0, BULGE).unwrap())
    })
}

/// The greatest, as a share of the magnification.
fn difference(one: &Model, other: &Model) -> f64 {
    let times = Vec::from_iter((0..60).map(|step| 8900.0 + 5.0 * f64::from(step)));
    let [one, other] = [one, other].map(|model| model.magnifications(&times).unwrap());
    one.iter().zip(other).map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max)
}

#[test]
fn a_mirror_image_has_the_same_light_curve_unless_the_observer_moves() {
    for (law, model) in with_each_law() {
        assert!(difference(&model, &model.without_motions()) > 1e-3, "{} does nothing", law.name());
        let change = difference(&model, &model.mirrored());
        let is_right = if law.mover() == Mover::Observer { change > 1e-3 } else { change < 1e-5 };
        assert!(is_right, "{}: {change:e}", law.name());
    }
}

#[test]
fn a_motion_s_reported_form_has_the_same_light_curve() {
    for (law, model) in with_each_law() {
        assert!(difference(&model, &model.clone().normalised()) < 1e-5, "{}", law.name());
    }
}

#[test]
fn a_model_with_any_motion_comes_back_from_its_values_and_from_storage() {
    for (_, model) in with_each_law() {
        assert_eq!(Model::from_values(&model.values(), model.coordinates()).unwrap(), model);
        assert_eq!(serde_json::from_str::<Model>(&serde_json::to_string(&model).unwrap()).unwrap(), model);
        assert_eq!(ron::from_str::<Model>(&ron::to_string(&model).unwrap()).unwrap(), model);
    }
}

//! Noise of known terms is put into simulated data, and must come out again.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::{Choice, Column, DatasetNoise, Treatment};
use crate::anomaly::treat;
use crate::model::{Model, Observations};
use crate::photometry::{Condition, Conditions, Correlation, Dataset, Event, Memory, Point, Scale, Wander};
use crate::sampler::stream;

const NIGHTS: u32 = 300;
const PER_NIGHT: u32 = 6;

fn lens() -> Model {
    Model::single(150.0, 0.2, 12.0, 0.0)
}

/// With errors of 1, and `noise` from the time, the seeing in its standard deviation, and a source of normal deviates.
fn observed(seed: u64, mut noise: impl FnMut(f64, f64, &mut dyn FnMut() -> f64) -> f64) -> Event {
    let mut random = stream(seed, 0);
    let mut normal = move || random.sample::<f64, _>(StandardNormal);
    let times =
        (0..NIGHTS * PER_NIGHT).map(|step| f64::from(step / PER_NIGHT) + 0.05 * f64::from(step % PER_NIGHT));
    let times = Vec::from_iter(times);
    let point = |(&time, magnification): (&f64, f64)| {
        let seeing = normal();
        let mut point = Point::new(time, 30.0 * magnification + noise(time, seeing, &mut normal), 1.0);
        point.conditions =
            Conditions::new(|condition| (condition == Condition::Seeing).then_some(5.0 + seeing));
        point
    };
    let points = times.iter().zip(lens().magnifications(&times).unwrap()).map(point).collect();
    Event::new("simulated", vec![Dataset::new("a", Scale::Flux, points)])
}

fn treated(event: &Event) -> Treatment {
    treat(event, &lens(), &Choice::default()).unwrap()
}

fn noise_of(event: &Event) -> DatasetNoise {
    treated(event).datasets.remove(0)
}

fn wandering(seed: u64, amplitude: f64, days: f64) -> Event {
    let (mut level, mut last) = (0.0, f64::MIN);
    observed(seed, |time, _, normal| {
        let kept = ((std::mem::replace(&mut last, time) - time) / days).exp();
        level = kept * level + amplitude * (1.0 - kept * kept).sqrt() * normal();
        level + normal()
    })
}

#[test]
fn the_likelihood_is_that_of_the_dense_covariance() {
    let mut event = wandering(1, 1.0, 3.0).keep_times(130.0, 170.0).unwrap();
    let points = event.datasets[0].points.clone();
    let (times, count) = (Vec::from_iter(points.iter().map(|point| point.time)), points.len());
    let column = Vec::from_iter(times.iter().map(|time| (7.0 * time).sin() as f32));
    let wanders = [(0.7, Memory::Days(0.1)), (1.3, Memory::Days(9.0)), (2.0, Memory::Seasons(vec![155.5]))];
    let covariance = DMatrix::from_fn(count, count, |a, b| {
        let apart = (times[a] - times[b]).abs();
        let wandering = 0.49 * (-apart / 0.1).exp() + 1.69 * (-apart / 9.0).exp();
        let season = if (times[a] < 155.5) == (times[b] < 155.5) { 4.0 } else { 0.0 };
        f64::from(a == b) + wandering + season + 25.0 * f64::from(column[a]) * f64::from(column[b])
    });
    let correlation = Correlation {
        wanders: wanders.map(|(amplitude, memory)| Wander { amplitude, memory }).into(),
        times: times.clone(),
        shares: Vec::new(),
        columns: vec![column],
        precision: vec![0.04],
    };
    event.datasets[0].correlation = Some(correlation.into());

    let (inverse, magnifications) =
        (covariance.try_inverse().unwrap(), lens().magnifications(&times).unwrap());
    let design = DMatrix::from_fn(count, 2, |row, column| [magnifications[row], 1.0][column]);
    let data = DVector::from_iterator(count, points.iter().map(|point| point.flux));
    let fluxes = (design.transpose() * &inverse * &design).try_inverse().unwrap()
        * design.transpose()
        * &inverse
        * &data;
    let left = data - design * &fluxes;
    let fit = Observations::new(&event).fit(&lens()).unwrap();
    assert!((fit.chi2 - left.dot(&(inverse * &left))).abs() < 1e-6, "{}", fit.chi2);
    assert!(
        (fit.fluxes[0].source - fluxes[0]).abs() < 1e-8 && (fit.fluxes[0].blend - fluxes[1]).abs() < 1e-8
    );
}

#[test]
fn white_noise_seldom_gets_a_term() {
    let all = Vec::from_iter((0..30).map(|seed| noise_of(&observed(seed, |_, _, normal| 1.7 * normal()))));
    let whole = |noise: &DatasetNoise| {
        noise.wanders.iter().fold(noise.factor, |sum, wander| sum.hypot(wander.amplitude))
    };
    assert!(all.iter().all(|noise| (whole(noise) / 1.7 - 1.0).abs() < 0.06), "{all:?}");
    let with_terms = all.iter().filter(|noise| !noise.further_terms().is_empty()).count();
    assert!(with_terms <= 5, "{with_terms}");
}

#[test]
fn a_trend_and_a_variance_in_the_seeing_are_measured() {
    let noise = noise_of(&observed(2, |_, seeing, normal| 2.0 * seeing + (0.3 * seeing).exp() * normal()));
    let ([trend], [variance]) = (&noise.trends[..], &noise.variance[..]) else { panic!("{noise:?}") };
    assert!(trend.name == "seeing" && (trend.value - 2.0).abs() < 0.15, "{trend:?}");
    assert!(variance.name == "seeing" && (variance.value - 0.6).abs() < 0.15, "{variance:?}");
    assert!((noise.factor - 1.0).abs() < 0.1 && noise.rejected.len() < 3, "{noise}");
}

#[test]
fn a_neighbours_light_that_spills_in_only_in_bad_seeing_leaves_no_wider_noise() {
    let noise = noise_of(&observed(8, |_, seeing, normal| 12.0 * (seeing - 1.0).max(0.0) + normal()));
    assert!(
        (noise.factor - 1.0).abs() < 0.07 && noise.variance.is_empty() && noise.rejected.len() < 3,
        "{noise:?}"
    );
}

#[test]
fn a_wander_is_measured_and_leaves_white_residuals() {
    let Treatment { event, datasets } = treated(&wandering(3, 1.5, 3.0));
    let Some(Wander { amplitude, memory: Memory::Days(days) }) = datasets[0].wanders.first() else {
        panic!("{datasets:?}")
    };
    assert!((amplitude - 1.5).abs() < 0.35 && (1.5..6.0).contains(days), "{}", datasets[0]);
    let left = Observations::new(&event).whitened_residuals(&lens()).unwrap().remove(0);
    let mean_product =
        |lag: usize| left.iter().zip(&left[lag..]).map(|(a, b)| a * b).sum::<f64>() / left.len() as f64;
    assert!(
        (mean_product(0) - 1.0).abs() < 0.1
            && [1, 6, 18].into_iter().all(|lag| mean_product(lag).abs() < 0.08)
    );
}

#[test]
fn a_bad_night_is_found_and_an_anomaly_of_several_nights_is_left() {
    let offset_in = |nights: std::ops::Range<f64>| {
        noise_of(&observed(4, |time, _, normal| normal() + if nights.contains(&time) { 6.0 } else { 0.0 }))
    };
    assert_eq!(offset_in(140.0..141.0).bad_nights, [140.125]);
    let anomaly = offset_in(140.0..143.0);
    assert!(
        anomaly.bad_nights.is_empty() && anomaly.rejected.is_empty() && anomaly.wanders.is_empty(),
        "{anomaly}"
    );
}

#[test]
fn two_sites_bear_each_other_out_and_two_fields_of_one_site_do_not() {
    let bad_nights = |hours_apart: f64| {
        let site = |(seed, shift): (u64, f64)| {
            let mut dataset = observed(seed, |_, _, normal| normal()).datasets.remove(0);
            for point in &mut dataset.points {
                // They overlap on this night alone, so only their other nights tell them apart.
                if (140.0..141.0).contains(&point.time) {
                    point.flux += 6.0;
                } else if !(100.0..200.0).contains(&point.time) {
                    point.time += shift;
                }
            }
            Dataset { name: seed.to_string(), ..dataset }
        };
        noise_of(&Event::new("simulated", [(4, 0.0), (5, hours_apart / 24.0)].map(site).into()))
            .bad_nights
            .len()
    };
    assert_eq!([0.0, 6.0].map(bad_nights), [1, 0]);
}

#[test]
fn datasets_that_repeat_each_others_nights_count_as_fewer() {
    let mut weather = stream(9, 1);
    let nightly = Vec::from_iter((0..NIGHTS).map(|_| weather.sample::<f64, _>(StandardNormal)));
    let field = |seed: u64| {
        let dataset = observed(seed, |time, _, normal| nightly[time as usize] + normal()).datasets.remove(0);
        Dataset { name: seed.to_string(), ..dataset }
    };
    // A night's mean has a variance of 1 that is shared, and of 1/6 that is not.
    let noise = noise_of(&Event::new("simulated", vec![field(5), field(6)]));
    assert!((0.6..1.0).contains(&noise.repeated), "{noise:?}");
}

#[test]
fn a_choice_refuses_terms_and_adds_columns() {
    let moon = |time: f64| (std::f64::consts::TAU * time / 29.53).cos();
    let event = observed(7, |time, seeing, normal| 2.0 * seeing + moon(time) + normal());
    let values = event.datasets[0].points.iter().map(|point| moon(point.time)).collect();
    let choice = Choice {
        columns: vec![("a".into(), Column { name: "moon".into(), values })],
        ..Choice::only("scale")
    };
    let noise = treat(&event, &lens(), &choice).unwrap().datasets.remove(0);
    assert!(noise.trends.len() == 1 && (noise.trends[0].value - 0.5_f64.sqrt()).abs() < 0.2, "{noise:?}");
    assert!((noise.factor - 5_f64.sqrt()).abs() < 0.15 && noise.wanders.is_empty(), "{noise}");
}

#[test]
fn a_slow_change_of_all_datasets_does_not_average_away() {
    let (mut weather, mut level) = (stream(11, 1), 0.0);
    let mut next = |_| {
        level = 0.9 * level + 0.1 * weather.sample::<f64, _>(StandardNormal);
        level
    };
    let slow = Vec::from_iter((0..NIGHTS).map(&mut next));
    let site = |site: u32| {
        let mut dataset =
            observed(site.into(), |time, _, normal| slow[time as usize] + normal()).datasets.remove(0);
        dataset.points.iter_mut().for_each(|point| point.time += 1e-4 * f64::from(site));
        Dataset { name: site.to_string(), ..dataset }
    };
    let noise = noise_of(&Event::new("simulated", (0..9).map(site).collect()));
    // Each has 0.23 of its own. Their mean has as much, which nine independent ones give with three times that.
    let amplitude = noise.wanders.iter().fold(0.0, |sum: f64, wander| sum.hypot(wander.amplitude));
    assert!((0.45..1.1).contains(&amplitude), "{noise:?}");
}

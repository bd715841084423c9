//! Simulated events of every kind, explored with no hint.

use std::sync::LazyLock;

use super::tests::{altered, asking_for};
use crate::anomaly::{dismissed, fit_single_lens, treat};
use crate::families::{Centred, Passing};
use crate::fit::{Family, Placed};
use crate::lens::Lens;
use crate::model::{Crossing, Fluxes, Model, Observations, Outbursts, Trajectory, observe};
use crate::photometry::{Coordinates, Dataset, Event, Scale};
use crate::prior::Prior;
use crate::sampler::stream;
use crate::search::*;

static PRIOR: LazyLock<Prior> = LazyLock::new(|| Prior::galactic(None, None).unwrap());

fn single(u0: f64) -> Model {
    Model::single(100.0, u0, 20.0, 0.0)
}

fn seen_at(model: &Model, times: impl Iterator<Item = f64>) -> Event {
    let fluxes = Fluxes { source: 30.0, blend: 10.0 };
    let points = observe(model, &Vec::from_iter(times), fluxes, |_| 0.005, &mut stream(3, 0)).unwrap();
    Event::new("simulated", vec![Dataset::new("a", Scale::Magnitude, points)])
}

fn seen(model: &Model) -> Event {
    seen_at(model, (0..1000).map(|step| 0.2 * f64::from(step)))
}

fn binary(d: f64, q: f64, u0: f64, alpha: f64) -> Model {
    Model::new(Lens::new(d, q).unwrap(), Trajectory { t0: 100.0, u0, t_e: 20.0, alpha, rho: 1e-3 }).unwrap()
}

fn explored(event: &Event) -> Scouting {
    Scout { breadth: 0.3, ..Scout::default() }.explore(event, &PRIOR, &Control::default()).unwrap()
}

fn solutions_from(event: &Event, also: Vec<Model>, budget: f64) -> Solutions {
    let settings = Settings::about(event, &also[0], PRIOR.clone()).unwrap();
    let options = Refinement { also, budget, chains: 3, ..Refinement::default() };
    Solutions::starting_from(event, &settings, &options, &Control::default()).unwrap()
}

#[test]
fn a_binary_and_a_planet_that_cross_no_fold_are_found_and_called_good() {
    for truth in [binary(0.75, 0.4, 0.45, 1.0), binary(0.8, 2e-3, 0.25, 4.71)] {
        assert!(truth.fold_crossings().unwrap().is_empty(), "{truth}");
        let (event, found) = (seen(&truth), explored(&seen(&truth)));
        let solutions = solutions_from(&event, found.models, 1.0);
        let (best, verdict) = (&solutions.all()[0], solutions.verdict().unwrap());
        assert_eq!(
            (verdict.status, verdict.kind),
            (Status::Good, Kind::BinaryLens),
            "{verdict}\n{solutions}"
        );
        assert!(best.ml.chi2 < Observations::new(&event).chi2(&truth).unwrap() + 2.0, "{solutions}");
        assert!((best.model.lens().unwrap().q() / truth.lens().unwrap().q()).ln().abs() < 0.4, "{solutions}");
    }
}

#[test]
fn a_bright_event_that_no_model_fits_is_a_poor_fit_and_no_constant_star() {
    // A planet's caustic outshines the host's peak, 40 days before it, and follow-up has put most points there.
    let model = |d, q, path| Model::new(Lens::new(d, q).unwrap(), path).unwrap();
    let truth = model(
        1.46502,
        1.118e-3,
        Trajectory { t0: 9090.771, u0: 0.17988, t_e: 52.649, alpha: 0.24909, rho: 8e-4 },
    );
    let wrong = model(
        0.56553,
        0.05797,
        Trajectory { t0: 9092.314, u0: 0.24446, t_e: 32.255, alpha: 2.78681, rho: 3e-3 },
    );
    let follow_up = (0..560).map(|step| 9047.0 + f64::from(step) / 70.0);
    let event =
        seen_at(&truth, (8920..9047).map(f64::from).chain(follow_up).chain((9055..9220).map(f64::from)));
    let verdict = Verdict::against_rivals(&event, Some(&wrong)).unwrap();
    assert_eq!((verdict.status, verdict.kind), (Status::PoorFit, Kind::BinaryLens), "{verdict}");
    assert!(!verdict.text.contains("constant"), "{verdict}");
}

#[test]
fn each_simpler_family_is_known_for_what_it_is() {
    let nova = Outbursts {
        lengths: [0.0, 1.5, 2.0].map(f64::exp),
        amplitude: 1.0,
        colour: 0.0,
        starts: vec![30.0, 140.0],
    };
    let [u0, t_e, u0_2, ratio] = [-1.5, 3.0, -4.0, -2.5].map(f64::exp);
    let sources =
        [("t0", 90.0), ("u0", u0), ("tE", t_e), ("t0_2", 108.0), ("u0_2", u0_2), ("flux_ratio", ratio)];
    for (event, kind, name, value) in [
        (seen(&single(0.3)), Kind::SingleLens, "tE", 20.0),
        (seen(&single(100.0)), Kind::NotMicrolensing, "", 0.0),
        (seen(&nova.model()), Kind::NotMicrolensing, "decline", 2f64.exp()),
        (seen(&Model::from_values(&sources, None).unwrap()), Kind::BinarySource, "t0_2", 108.0),
    ] {
        let Scouting { verdict, crossings, .. } = explored(&event);
        assert_eq!((verdict.kind, verdict.exit_status(), crossings), (kind, 3, None), "{verdict}");
        let own = verdict.rivals.iter().find(|own| own.kind == kind).unwrap();
        assert!(own.chi2 < 1130.0, "{own:?}");
        assert!(name.is_empty() || (own.estimate(name).unwrap().value / value - 1.0).abs() < 0.1, "{own:?}");
    }
}

#[test]
fn a_binary_source_is_never_named_before_a_binary_lens_has_been_tried() {
    let Scouting { verdict, models, .. } = explored(&seen(&binary(0.8, 2.4e-3, 0.2, 1.57)));
    assert!(!models.is_empty() && verdict.kind == Kind::BinaryLens, "{verdict}");
}

#[test]
fn a_single_lens_needs_no_binary_search_and_says_when_its_timescale_is_loose() {
    assert!(explored(&seen(&single(0.3))).models.is_empty());
    let faint = Fluxes { source: 0.03, blend: 40.0 };
    let times = Vec::from_iter((0..1000).map(|step| 0.2 * f64::from(step)));
    let points = observe(&single(0.02), &times, faint, |_| 0.005, &mut stream(1, 0)).unwrap();
    let verdict = explored(&Event::new("faint", vec![Dataset::new("a", Scale::Magnitude, points)])).verdict;
    assert!(verdict.kind == Kind::SingleLens && verdict.text.contains("cannot be told apart"), "{verdict}");
}

#[test]
fn a_model_that_leaves_structure_or_has_unconverged_chains_is_not_good() {
    let truth = binary(0.75, 0.4, 0.45, 1.0);
    let mut event = seen(&truth);
    assert_eq!(Verdict::against_rivals(&event, Some(&truth)).unwrap().status, Status::Good);
    let solutions = solutions_from(&event, vec![truth.clone()], 1e-6);
    assert!(solutions.all()[0].ess < 600.0, "the budget did not end the chains");
    let solutions = altered(&solutions, |best| best.converged = false);
    assert!(solutions.verdict().unwrap().text.contains("not converged"));
    for point in event.datasets[0].points.iter_mut().filter(|own| (80.0..120.0).contains(&own.time)) {
        point.flux += point.error * (point.time / 3.0).sin();
    }
    let verdict = Verdict::against_rivals(&event, Some(&truth)).unwrap();
    assert!(verdict.status == Status::Imperfect && verdict.has_structure(), "{verdict}");
}

#[test]
fn lone_points_of_a_sparse_anomaly_are_not_dismissed_in_silence() {
    let truth = binary(0.75, 0.4, 0.45, 1.0);
    let event = seen_at(&truth, (0..200).map(f64::from));
    let with_spikes = |days: [usize; 2]| {
        let mut event = event.clone();
        days.iter().for_each(|&day| event.datasets[0].points[day].flux *= 1.1);
        let treated = treat(&event, &truth, &Choice::default()).unwrap();
        let mut solutions =
            Solutions::of_rivals(&treated.event, &PRIOR, Some(&truth), &Control::default()).unwrap();
        let verdict = solutions.judged(true).unwrap();
        assert_eq!(verdict.status, Status::Good, "{verdict}");
        let times = dismissed(&event, &truth, &treated.datasets).unwrap();
        solutions.doubts.extend((!times.is_empty()).then_some(Reason::Dismissed { times }));
        solutions.judged(true).unwrap()
    };
    assert_eq!(with_spikes([5, 190]).status, Status::Good);
    let doubted = with_spikes([95, 103]);
    assert!(doubted.status == Status::Imperfect && doubted.text.contains("95.00, 103.00"), "{doubted}");
}

#[test]
fn a_third_body_may_not_drop_points_of_a_dense_anomaly_in_silence() {
    let lens = binary(0.75, 0.4, 0.45, 1.0);
    let second =
        [("t0_2", 104.0), ("u0_2", 0.6), ("flux_ratio", 0.2)].map(|(name, value)| (name.to_owned(), value));
    let both = Model::from_values(&[lens.values(), second.into()].concat(), None).unwrap();
    let count = |truth: &Model, places: [usize; 4]| {
        let mut event = seen_at(truth, (0..2000).map(|step| 0.1 * f64::from(step)));
        places.iter().for_each(|&place| event.datasets[0].points[place].flux *= 1.1);
        dismissed(&event, truth, &treat(&event, truth, &Choice::default()).unwrap().datasets).unwrap().len()
    };
    let (in_anomaly, on_baseline) = ([950, 975, 1000, 1030], [50, 150, 1800, 1900]);
    assert!(count(&both, in_anomaly) >= 3);
    assert_eq!([count(&both, on_baseline), count(&lens, in_anomaly)], [0, 0]);
}

#[test]
fn an_outlier_on_a_fold_is_a_doubt_unless_other_points_pin_the_light_curve_there() {
    let truth = binary(1.22, 0.08, 0.1, 1.68);
    let fold = truth.fold_crossings().unwrap()[0];
    let dismissed_among = |count: u32| {
        let on_fold = (0..count)
            .map(|step| fold.time + fold.half_duration * (2.0 * f64::from(step) / f64::from(count) - 0.5));
        let mut times = Vec::from_iter((0..200).map(f64::from).chain(on_fold));
        times.sort_by(f64::total_cmp);
        let mut event = seen_at(&truth, times.iter().copied());
        let spoiled = &mut event.datasets[0].points[times.partition_point(|time| *time < fold.time)];
        spoiled.flux *= 1.1;
        let time = spoiled.time;
        event.datasets[0].points[10].flux *= 1.1;
        let treated = treat(&event, &truth, &Choice::default()).unwrap();
        assert!([time, 10.0].into_iter().all(|time| treated.datasets[0].has_outlier_at(time)));
        let on_thin_crossings = dismissed(&event, &truth, &treated.datasets).unwrap();
        let solutions = solutions_from(&treated.event, vec![truth.clone()], 1.0);
        let solutions = solutions.under(crate::noise::Noise { datasets: treated.datasets });
        (time, [on_thin_crossings, solutions.unpinned_outliers(&event, &Control::default()).unwrap()])
    };
    let (time, times) = dismissed_among(2);
    assert_eq!(times, [[time]; 2]);
    let (time, [on_thin_crossings, _]) = dismissed_among(5);
    assert_eq!(on_thin_crossings, [time]);
    assert!(dismissed_among(30).1[0].is_empty() && dismissed_among(60).1.concat().is_empty());
}

#[test]
fn a_bad_night_that_outweighs_a_weak_planet_does_not_hide_it() {
    let truth = binary(0.8, 2e-4, 0.25, 4.71);
    let mut event =
        seen_at(&truth, (0..1600).map(|step| 60.0 + f64::from(step / 20) + 0.02 * f64::from(step % 20)));
    let night = event.datasets[0].points.iter_mut().filter(|point| (92.0..92.2).contains(&point.time));
    night.for_each(|point| point.flux *= 1.12);
    let Scouting { verdict, solutions, .. } = explored(&event);
    let q = solutions.all()[0].model.get("q").unwrap_or(1.0);
    assert!(verdict.kind == Kind::BinaryLens && (q / 2e-4).ln().abs() < 0.7, "{verdict}\n{solutions}");
}

#[test]
fn a_dwarf_nova_may_brighten_more_in_a_bluer_band() {
    let in_band = |(band, amplitude): (&str, f64)| {
        let nova = Outbursts { lengths: [1.0, 8.0, 30.0], amplitude, colour: 0.0, starts: vec![60.0] };
        let times = Vec::from_iter((0..400).map(|step| 0.5 * f64::from(step)));
        let fluxes = Fluxes { source: 30.0, blend: 0.0 };
        let points =
            observe(&nova.model(), &times, fluxes, |_| 0.005, &mut stream(band.len() as u64, 0)).unwrap();
        Dataset { band: Some(band.into()), ..Dataset::new(band, Scale::Magnitude, points) }
    };
    let verdict = explored(&Event::new("simulated", [("V", 3.0), ("W149", 1.2)].map(in_band).into())).verdict;
    assert!(verdict.kind == Kind::NotMicrolensing && verdict.rivals[0].chi2 < 920.0, "{verdict:?}");
}

#[test]
fn points_of_several_telescopes_that_miss_alike_are_no_outliers() {
    let truth = binary(0.75, 0.4, 0.45, 1.0);
    let rejected = |days: [usize; 3]| {
        let site = |(site, day): (u8, usize)| {
            let mut own = seen_at(&truth, (0..200).map(|day| f64::from(day) + 0.01 * f64::from(site)))
                .datasets
                .remove(0);
            own.points[day].flux *= 1.1;
            Dataset { name: site.to_string(), ..own }
        };
        let treatment =
            treat(&Event::new("simulated", (0..).zip(days).map(site).collect()), &truth, &Choice::default())
                .unwrap();
        treatment.datasets.iter().map(|own| own.rejected.len()).sum::<usize>()
    };
    assert_eq!([rejected([90, 95, 103]), rejected([95; 3])], [3, 0]);
}

#[test]
fn errors_that_are_right_keep_their_scale_although_a_model_was_fitted() {
    let (truth, fluxes) = (binary(0.75, 0.4, 0.45, 1.0), Fluxes { source: 30.0, blend: 10.0 });
    let times = Vec::from_iter((0..30).map(|step| 70.0 + 2.0 * f64::from(step)));
    let variance = |seed: u64| {
        let points = observe(&truth, &times, fluxes, |_| 5e-4, &mut stream(seed, 0)).unwrap();
        let event = Event::new("simulated", vec![Dataset::new("a", Scale::Magnitude, points)]);
        let settings = Settings::about(&event, &truth, PRIOR.clone()).unwrap();
        let options = Refinement { also: vec![truth.clone()], chains: 0, ..Refinement::default() };
        let solutions = Solutions::starting_from(&event, &settings, &options, &Control::default()).unwrap();
        treat(&event, &solutions.all()[0].ml.model, &Choice::default()).unwrap().datasets[0].factor.powi(2)
    };
    // Its standard error is 0.017. With the fluxes alone counted as fitted, it would be 0.8.
    let mean = (0..200).map(variance).sum::<f64>() / 200.0;
    assert!((mean - 1.0).abs() < 0.06, "{mean}");
}

#[test]
fn a_motion_that_is_detected_gets_chains() {
    let (still, coordinates) = (binary(0.75, 0.4, 0.45, 1.0), Some(Coordinates { ra: 270.0, dec: -29.0 }));
    let values = [still.values(), vec![("piEN".into(), 0.3), ("piEE".into(), 0.3)]].concat();
    let event = Event { coordinates, ..seen(&Model::from_values(&values, coordinates).unwrap()) };
    let (solutions, options) =
        (solutions_from(&event, vec![still], 1.0), Refinement { budget: 1.0, ..Refinement::default() });
    let grown = solutions.grow(&asking_for("parallax"), None, &options, &Control::default()).unwrap();
    let test = grown.effects().unwrap().remove(0);
    assert!(test.is_detected && test.solutions.all()[0].samples.is_some(), "{test}");
}

#[test]
fn a_forecast_is_of_the_passage_that_the_source_is_in() {
    let path = Trajectory { t0: 119.8092, u0: 0.614744, t_e: 149.3196, alpha: 1.061706, rho: 8.7e-4 };
    let truth = Model::new(Lens::new(1.47157, 0.030556).unwrap(), path).unwrap();
    let [brief, long] = truth.crossings().unwrap()[..] else { panic!("it has two passages") };
    let event = seen_at(&truth, (0..700).map(|step| 0.1 * f64::from(step)));
    let settings = Settings::new(CrossingTimes::new(brief.t_in, brief.t_out, None).unwrap(), PRIOR.clone());
    let options = Refinement { also: vec![truth], chains: 0, ..Refinement::default() };
    let solutions = Solutions::starting_from(&event, &settings, &options, &Control::default()).unwrap();
    assert!((solutions.forecast().unwrap().t_out[1] - long.t_out).abs() < 1.0);
}

#[test]
fn close_and_wide_twins_are_both_found_and_named() {
    let event = seen(&binary(0.7, 8e-3, 0.03, 1.0));
    let solutions = solutions_from(&event, explored(&event).models, 1.0);
    let [first, second] = [0, 1].map(|index| solutions.all()[index].model.lens().unwrap().d());
    assert!((first * second - 1.0).abs() < 0.1, "{solutions}");
    assert_eq!(solutions.twin_at(1).as_deref(), Some("close and wide with 1"));
}

#[test]
fn seasons_that_drift_are_allowed_for_and_steady_ones_are_left() {
    let times = (-5..=0).flat_map(|year| (0..200).map(move |day| f64::from(365 * year + day)));
    let mut event = seen_at(&single(0.3), times);
    assert!(allow_for_drift(&event).datasets[0].correlation.is_none());
    for (season, offset) in event.datasets[0].points.chunks_mut(200).zip([-0.5, -0.2, -0.6, 0.1, -0.3]) {
        season.iter_mut().for_each(|point| point.flux += offset);
    }
    let levelled = allow_for_drift(&event);
    assert!(levelled.notes[0].contains("seasons offset by"), "{:?}", levelled.notes);
    let [misled, freed] = [&event, &levelled].map(|own| fit_single_lens(own).unwrap().model.trajectory.t_e);
    assert!((freed - 20.0).abs() < 1.0 && misled > 21.5, "{misled} {freed}");
}

#[test]
fn the_centred_charts_lead_back_to_their_model() {
    let family = crate::families::Lensing::binary(&PRIOR, [100.0; 2], 0.0).unwrap();
    for model in [binary(0.6, 1e-3, 0.3, 2.0), binary(3.0, 0.5, -1.5, 4.0), binary(1.4, 7.0, 0.1, 0.3)] {
        let slots = family.slots_of(&model);
        let charts = Centred::about(&family, &slots);
        assert_eq!(charts.len(), 2);
        let located = charts.iter().map(|Placed { chart, anchor, x }| chart.locate(x, anchor).unwrap().0);
        for there in located.chain([Passing::of_main_mass(&slots).0.slots()]) {
            let curves = [&slots, &there]
                .map(|own| family.model(own).unwrap().model.magnifications(&[90.0, 104.0]).unwrap());
            assert!(curves[0].iter().zip(&curves[1]).all(|(a, b)| (a / b - 1.0).abs() < 1e-6), "{model}");
        }
    }
}

#[test]
fn a_second_passage_that_has_begun_gets_a_forecast() {
    let passages = |model: &Model| model.crossings().unwrap();
    let mut lenses = (0..60).map(|step| binary(0.79, 0.124, 0.027, 4.4 + 0.01 * f64::from(step)));
    let truth = lenses.find(|own| passages(own).len() == 2).unwrap();
    let Crossing { t_in, t_out, .. } = passages(&truth)[1];
    let event = seen(&truth).keep_times(0.0, t_in + 0.3 * (t_out - t_in)).unwrap();
    let first = passages(&truth)[0];
    let settings = Settings::new(CrossingTimes::new(first.t_in, first.t_out, None).unwrap(), PRIOR.clone());
    let options = Refinement { also: vec![truth], chains: 0, ..Refinement::default() };
    let solutions = Solutions::starting_from(&event, &settings, &options, &Control::default()).unwrap();
    let forecast = solutions.forecast().unwrap();
    assert!(solutions.is_in_progress() && (forecast.t_out[1] - t_out).abs() < 0.1, "{forecast}");
}

#[test]
fn a_periodic_star_is_no_lens() {
    let mut event =
        seen_at(&single(100.0), (0..1000).map(f64::from).map(|step| 0.2 * step + 0.09 * (step * step).sin()));
    for point in &mut event.datasets[0].points {
        point.flux += 4.0 * (std::f64::consts::TAU * point.time / 17.3).sin();
    }
    let verdict = explored(&event).verdict;
    assert_eq!(verdict.kind, Kind::NotMicrolensing, "{verdict}");
    assert!(
        (verdict.rivals[0].estimate("period").unwrap().value - 17.3).abs() < 0.05,
        "{:?}",
        verdict.rivals[0]
    );
}

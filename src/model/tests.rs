//! Models against the paper's tables, other codes and finite differences.

use proptest::prelude::*;

use super::*;
use crate::lens::{CausticKind, Lens, Position};
use crate::photometry::{Coordinates, Dataset, Event, Point, Scale, magnitude_of};
use crate::testing::{seeded, table};

#[test]
fn the_paper_s_tables_convert() {
    use CausticKind::{Central, Lower};
    // Converted independently from the paper's rounded inputs; each value holds to its last digit or two.
    let cases = [
        (
            1.237,
            0.059,
            Central,
            [1.273, 0.706, 5500.394, 5507.342, 0.092],
            [5503.630, 0.0538, 37.32, 1.694, 2.45e-3],
            2e-3,
        ),
        (
            0.61,
            0.119,
            Central,
            [0.807, 0.423, 4331.325, 4334.077, 0.072],
            [4332.404, -0.0522, 73.78, 3.131, 5.69e-4],
            2e-3,
        ),
        (
            0.51,
            2.03e-4,
            Lower,
            [1.785, 1.011, 4331.379, 4334.078, 0.073],
            [7130.2, -0.180, 1943.0, 3.051, 3.10e-5],
            1.0,
        ),
    ];
    for (d, q, caustic, [s_in, s_out, t_in, t_out, dt_cc], [t0, u0, t_e, alpha, rho], t0_error) in cases {
        let crossing = Crossing { caustic, s_in, s_out, t_in, t_out, dt_cc };
        let path = Model::from_crossing(Lens::new(d, q).unwrap(), &crossing).unwrap().trajectory;
        assert!((path.t0 - t0).abs() < t0_error && (path.alpha - alpha).abs() < 1e-3, "{path:?}");
        assert!((path.u0 / u0 - 1.0).abs() < 4e-3 && (path.t_e / t_e - 1.0).abs() < 5e-4, "{path:?}");
        assert!((path.rho / rho - 1.0).abs() < 3e-3, "{path:?}");
    }
}

#[test]
fn table_1_crosses_when_another_code_says() {
    let [crossing] = kains_table_1().unwrap().crossings().unwrap()[..] else { panic!("not one pair") };
    assert!((crossing.t_in - 5500.4054).abs() < 1e-4 && (crossing.t_out - 5507.456).abs() < 1e-4);
    assert!((crossing.dt_cc - 0.08351).abs() < 1e-4);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn crossing_parameters_round_trip_and_mirror(
        ln_d in -1.5..1.5f64, ln_q in -9.0..2.0f64, pick in 0..6usize, s_in in 0.0..2.0f64, s_out in 0.0..2.0f64,
    ) {
        let lens = Lens::new(ln_d.exp(), ln_q.exp()).unwrap();
        let caustics = lens.caustics().unwrap();
        let caustic = &caustics[pick % caustics.len()];
        let passage = Passage::between(caustic, s_in, s_out);
        let around = |ds: f64| ((ds + 1.0).rem_euclid(2.0) - 1.0).abs();
        prop_assume!(passage.is_some_and(|p| p.sin_in > 0.01 && p.sin_out > 0.01));
        let duration = 30.0 * passage.unwrap().chord;
        let given = Crossing { caustic: caustic.kind(), s_in, s_out, t_in: 0.0, t_out: duration, dt_cc: 0.01 * duration };
        let model = Model::from_crossing(lens.clone(), &given).unwrap();
        for (model, given) in [(model.mirrored(), given.mirrored()), (model.clone(), given)] {
            let back = model.crossing_near(0.0, duration).unwrap().unwrap();
            prop_assert!(around(back.s_in - given.s_in) < 1e-5 && around(back.s_out - given.s_out) < 1e-5, "{back:?}");
            prop_assert!((back.t_out / duration - 1.0).abs() < 1e-5 && (back.dt_cc / given.dt_cc - 1.0).abs() < 1e-3);
        }
        let times = [-20.0, 0.0, 0.4 * duration, duration];
        for (own, mirrored) in model.magnifications(&times).unwrap().iter().zip(model.mirrored().magnifications(&times).unwrap()) {
            prop_assert!((own / mirrored - 1.0).abs() < 2e-3);
        }
    }
}

fn moving(parallax: bool, orbit: bool) -> Model {
    let path = Trajectory { t0: 9050.0, u0: 0.15, t_e: 80.0, alpha: 2.0, rho: 0.002 };
    let coordinates = Coordinates::parse("18:01:17.85 -28:15:34.9").unwrap();
    let mut values = Model::new(Lens::new(1.2, 0.3).unwrap(), path).unwrap().values();
    let mut add = |more: [(&str, f64); 2]| values.extend(more.map(|(name, value)| (name.into(), value)));
    if parallax {
        add([("piEN", 0.2), ("piEE", -0.15)]);
    }
    if orbit {
        add([("dd_dt", 0.6), ("dalpha_dt", -1.1)]);
    }
    values.push(("t_ref".into(), if parallax { 9050.0 } else { 9045.0 }));
    Model::from_values(&values, Some(coordinates)).unwrap()
}

#[test]
fn parallax_matches_two_other_codes() {
    let model = moving(true, false);
    for [time, x, y, _] in table(include_str!("../../tests/data/parallax.csv")) {
        let miss = (model.position(time) - Position::new(x, y)).norm();
        assert!(miss < 1e-4, "{time}: {miss:e}");
    }
}

#[test]
fn orbital_motion_matches_mulensmodel() {
    let rows = table::<2>(include_str!("../../tests/data/orbit.csv"));
    let times: Vec<f64> = rows.iter().map(|row| row[0]).collect();
    for (own, [time, theirs]) in moving(false, true).magnifications(&times).unwrap().iter().zip(rows) {
        assert!((own / theirs - 1.0).abs() < 1e-3, "{time}: {own} against {theirs}");
    }
}

fn exact_event(model: &Model, fluxes: &[Fluxes]) -> Event {
    let dataset = |(index, fluxes): (usize, &Fluxes)| {
        let times: Vec<f64> =
            (0..400).map(|step| 8990.0 + 0.3 * f64::from(step) + 0.1 * index as f64).collect();
        let point = |(&time, a)| Point::new(time, fluxes.at(a), 0.1);
        Dataset::new(
            format!("{index}"),
            Scale::Flux,
            times.iter().zip(model.magnifications(&times).unwrap()).map(point).collect(),
        )
    };
    Event::new("exact", fluxes.iter().enumerate().map(dataset).collect())
}

#[test]
fn each_dataset_gets_its_own_fluxes_and_none_a_negative_source() {
    let truth = [(3.0, 10.0), (0.5, -40.0), (-1.0, 0.0)].map(|(source, blend)| Fluxes { source, blend });
    let model = moving(false, false);
    let fit = Observations::new(&exact_event(&model, &truth)).fit(&model).unwrap();
    for (found, truth) in fit.fluxes.iter().zip(&truth[..2]) {
        assert!((found.source - truth.source).abs() < 1e-6 && (found.blend - truth.blend).abs() < 1e-6);
    }
    assert!(fit.fluxes[2].source == 0.0 && fit.chi2 > 1e4);
}

fn without_limbs(model: &Model) -> Vec<Quantity> {
    model.quantities().into_iter().filter(|quantity| !matches!(quantity.key, Key::Limb { .. })).collect()
}

fn linearised(data: &Observations, model: &Model) -> Linearised {
    data.linearise(model, &without_limbs(model), &[]).unwrap()
}

/// In the logarithm, where that is what is fitted.
pub(super) fn nudged(model: &Model, slot: usize, step: f64) -> Model {
    let (Quantity { key, is_logarithmic, .. }, mut nudged) = (model.quantities().remove(slot), model.clone());
    let value = model.value(key);
    nudged.put(key, if is_logarithmic { value * step.exp() } else { value + step }).unwrap();
    nudged
}

#[test]
fn the_curvature_and_slope_of_chi2_match_finite_differences() {
    let heavy = Model { optics: Optics::Masses(Lens::new(1.2, 3.0).unwrap()), ..moving(false, false) };
    for model in [moving(false, false), heavy.darkened(&ByBand::all(0.6)), moving(true, true)] {
        let model =
            Model { tolerance: 1e-6, trajectory: Trajectory { rho: 0.01, ..model.trajectory }, ..model };
        let data = Observations::new(&exact_event(&model, &[Fluxes { source: 3.0, blend: 1.0 }; 2]));
        let at_truth = linearised(&data, &model);
        for slot in 0..at_truth.slope.len() {
            let step = 0.1 / at_truth.curvature[(slot, slot)].sqrt();
            let [up, down] = [step, -step].map(|step| linearised(&data, &nudged(&model, slot, step)));
            assert!(
                (50.0 * (up.chi2 + down.chi2) - 1.0).abs() < 0.03,
                "slot {slot}: {} {}",
                up.chi2,
                down.chi2
            );
            assert!((50.0 * (up.slope[slot] - down.slope[slot]) * step - 1.0).abs() < 0.03, "slot {slot}");
        }
    }
}

#[test]
fn the_simulator_follows_the_paper() {
    let model = kains_table_1().unwrap();
    let event = Simulation::default().run(&model).unwrap();
    assert_eq!(event.n_points(), 199);
    let fit = Observations::new(&event).fit(&model).unwrap();
    assert!(
        (fit.chi2 - 190.0).abs() < 1e-6 && (fit.fluxes[0].blend / fit.fluxes[0].source - 5.0).abs() < 0.1
    );
    let plain = Simulation { rescale: false, n_points: 10_000, ..Simulation::default() }.run(&model).unwrap();
    let points = &plain.datasets[0].points;
    for point in points {
        assert!(
            (point.magnitude_error() * (1.0 + (18.0 - magnitude_of(point.flux)).abs()) / 0.01 - 1.0).abs()
                < 0.04
        );
    }
    let nightly = |from: f64, to: f64| {
        points.iter().filter(|p| (from..to).contains(&p.time)).count() as f64 / (to - from)
    };
    assert!((nightly(5447.0, 5477.0) - 1.0).abs() < 0.15 && (nightly(5500.5, 5507.4) - 5.0).abs() < 0.6);
}

#[test]
fn thinning_merges_a_baseline_and_spares_a_step() {
    let wiggle = |step: i32| f64::from(step * 7919 % 13 - 6) / 4.0;
    let point = |step| Point::new(f64::from(step), wiggle(step) + if step >= 700 { 20.0 } else { 0.0 }, 1.0);
    let merged = merge_alike(&(0..1000).map(point).collect::<Vec<_>>(), &|_, _| true, &|_| 0.0);
    assert!(
        merged.len() < 60
            && merged.iter().all(|p| (p.flux - if p.time >= 700.0 { 20.0 } else { 0.0 }).abs() < 2.0)
    );
    assert!((merged.iter().map(|p| p.error.powi(-2)).sum::<f64>() - 1000.0).abs() < 1e-6);
}

#[test]
fn heliocentric_dates_become_utc() {
    assert_eq!(utc(1545.0, None), "2000-01-01 12:00 UTC");
    // At the June solstice the Earth is 1.016 au from the Sun toward this point, and sees its light 8.45 minutes early.
    assert_eq!(utc(9021.5, Some(Coordinates { ra: 270.0, dec: -23.44 })), "2020-06-20 23:52 UTC");
}

#[test]
fn a_moving_lens_is_crossed_where_the_number_of_images_changes() {
    let model = moving(true, true);
    let folds = model.fold_crossings().unwrap();
    assert!(folds.len() >= 2);
    let count = |time: f64| {
        model.frozen_at(time).unwrap().lens().unwrap().images(model.position(time)).unwrap().len()
    };
    for fold in folds {
        assert_eq!(
            [count(fold.time - 1e-3), count(fold.time + 1e-3)],
            if fold.is_entry { [3, 5] } else { [5, 3] }
        );
    }
}

#[test]
fn a_sketch_gives_the_chi2_of_nearby_models_for_less_work() {
    let truth = kains_table_1().unwrap();
    let data = Observations::new(&Simulation::default().run(&truth).unwrap());
    let steps = linearised(&data, &truth).curvature.try_inverse().unwrap().cholesky().unwrap().unpack();
    // So many errors along each of the covariance's axes.
    let moved = |by: &dyn Fn(usize) -> f64| {
        let step = &steps * nalgebra::DVector::from_fn(Slot::STATIC, |axis, _| by(axis));
        (0..Slot::STATIC).fold(truth.clone(), |model, slot| nudged(&model, slot, step[slot]))
    };
    let curve = |model: &Model| data.guide(model, None).unwrap();
    let guides =
        Vec::from_iter((20..60).map(|guide| curve(&moved(&|axis| ((guide * (axis + 2)) as f64).cos()))));
    let sketch = data.sketched(&curve(&truth), &guides).unwrap();
    assert!((sketch.chi2(&truth).unwrap() - data.chi2(&truth).unwrap()).abs() < 0.02);
    for trial in 1..10 {
        let model = moved(&|axis| 0.5 * ((trial * (axis + 2)) as f64).sin());
        let (own, exact) = (sketch.chi2(&model).unwrap(), data.chi2(&model).unwrap());
        assert!((own - exact).abs() < 0.3, "{own} against {exact}");
    }
    let [cheap, dear] = [&sketch, &data].map(|own| crate::lens::work_of(|| own.chi2(&truth)));
    // These are only 200 points, and both must trace the caustic.
    assert!(3 * cheap < 2 * dear, "{cheap} against {dear}");
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_long_light_curve_of_an_orbiting_lens_is_interpolated_within_its_tolerance(
        d in 0.4..2.0f64, log_q in -3.0..0.0f64, u0 in -0.3..0.3f64, alpha in 0.0..6.2f64, dd_dt in -2.0..2.0f64, dalpha_dt in -8.0..8.0f64,
    ) {
        let path = Trajectory { t0: 0.0, u0, t_e: 20.0, alpha, rho: 2e-3 };
        let mut values = Model::new(Lens::new(d, 10f64.powf(log_q)).unwrap(), path).unwrap().values();
        values.extend([("dd_dt".into(), dd_dt), ("dalpha_dt".into(), dalpha_dt)]);
        let model = Model::from_values(&values, None).unwrap();
        let times = Vec::from_iter((-3000..3000).map(|step| 0.05 * f64::from(step)));
        let mut whole = Vec::new();
        let work = crate::lens::work_of(|| whole = model.magnifications(&times).unwrap());
        let mut alone = 0;
        for (time, value) in times.iter().zip(whole).step_by(7) {
            let still = Model { tolerance: 1e-5, ..model.frozen_at(*time).unwrap() };
            let exact = still.magnifications(&[*time]).unwrap()[0];
            prop_assert!((value / exact - 1.0).abs() < model.tolerance, "{value} against {exact} at {time}");
            alone += 7 * crate::lens::work_of(|| model.magnifications(&[*time]));
        }
        prop_assert!(10 * work < alone, "{work} against {alone}");
    }
}

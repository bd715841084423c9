//! Searches of simulated events whose answers are known.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use crate::anomaly::treat;
use crate::lens::{CausticKind, Lens};
use crate::model::{Crossing, Model, Observations, Simulation, Trajectory, kains_table_1, observe};
use crate::photometry::{Coordinates, Dataset, Event, Scale};
use crate::prior::{Density, Factor, Parameter, Parameters, Prior, PriorError};
use crate::sampler::{Metropolis, stream};
use crate::search::*;

static PRIOR: LazyLock<Prior> = LazyLock::new(|| Prior::galactic(None, None).unwrap());

fn campaign(model: &Model, n_points: usize, error: f64) -> Event {
    let mut simulation = Simulation::default();
    (simulation.n_points, simulation.error, simulation.cadence) = (n_points, error, [1.0, 3.0, 12.0]);
    simulation.run(model).unwrap()
}

fn settings_for(model: &Model, d: &[f64], q: &[f64]) -> Settings {
    let Crossing { t_in, t_out, dt_cc, .. } = model.crossings().unwrap()[0];
    let times = CrossingTimes::new(t_in + 0.3 * dt_cc, t_out - 0.2 * dt_cc, Some(1.2 * dt_cc)).unwrap();
    Settings { grid: Grid::product(d, q).unwrap(), extend: false, ..Settings::new(times, PRIOR.clone()) }
}

struct Example {
    model: Model,
    event: Event,
    settings: Settings,
    run: Run,
}

static TABLE_1: LazyLock<Example> = LazyLock::new(|| {
    let model = kains_table_1().unwrap();
    let (event, settings) =
        (campaign(&model, 260, 0.01), settings_for(&model, &[0.7, 1.22, 2.0], &[0.02, 0.08]));
    let run = search(&event, &settings, &Control::default()).unwrap();
    Example { model, event, settings, run }
});

#[test]
fn every_statistic_finds_the_true_node_and_refinement_the_true_model() {
    let Example { model, event, run, .. } = &*TABLE_1;
    for statistic in Statistic::ALL {
        let best = run.best(statistic).unwrap();
        assert_eq!((best.best.d, best.best.q, best.basis), (1.22, 0.08, Basis::Chain));
    }
    let best = run.best(Statistic::Bayes).unwrap();
    assert!(
        (best.n_eff - 5.0).abs() < 1.0
            && (best.bof.bic - best.bof.map - best.n_eff * 260f64.ln()).abs() < 1e-9
    );
    let solutions = run.refine(&Refinement::default(), &Control::default()).unwrap();
    let solution = &solutions.all()[0];
    assert!(solution.ml.chi2 <= Observations::new(event).chi2(model).unwrap() && solution.share > 0.9);
    let crossing = model.crossings().unwrap()[0];
    for (name, truth) in [
        ("d", 1.22),
        ("q", 0.08),
        ("tE", 27.2),
        ("rho", 0.003),
        ("s_in", crossing.s_in),
        ("t_out", crossing.t_out),
    ] {
        let estimate = solution.estimate(name).unwrap();
        assert!(
            (estimate.value - truth).abs() < 3.5 * estimate.error && estimate.error < 0.1 * truth,
            "{name} {estimate}"
        );
    }
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads_in_shards_and_after_an_interruption() {
    let Example { event, settings, run, .. } = &*TABLE_1;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
    assert_eq!(pool.install(|| search(event, settings, &Control::default())).unwrap().boxes(), run.boxes());

    static STOP: AtomicBool = AtomicBool::new(false);
    let mut control =
        Control { ledger: Some(Arc::new(Memory::default())), interrupt: Some(&STOP), ..Control::default() };
    control.progress = Some(Arc::new(|progress| STOP.store(progress.done >= 10, Ordering::Relaxed)));
    let Err(SearchError::Interrupted(Some(partial))) = search(event, settings, &control) else {
        panic!("not interrupted")
    };
    assert!(!partial.is_complete() && (10..run.boxes().len()).contains(&partial.boxes().len()));
    (control.progress, control.interrupt, control.shard) = (None, None, "2/3".parse().ok());
    assert!(matches!(search(event, settings, &control), Err(SearchError::AwaitingShards { .. })));
    control.shard = None;
    assert_eq!(search(event, settings, &control).unwrap().boxes(), run.boxes());
}

#[test]
fn the_paper_s_strategy_agrees_with_the_default() {
    let Example { event, settings, run, .. } = &*TABLE_1;
    let settings = Settings {
        strategy: Strategy::kains2012(),
        grid: Grid::product(&[1.22], &[0.08]).unwrap(),
        ..settings.clone()
    };
    let theirs = search(event, &settings, &Control::default()).unwrap();
    assert!(theirs.boxes().iter().all(|result| theirs.chain(result).is_some()));
    for statistic in Statistic::ALL {
        let [a, b] = [&theirs, run].map(|run| run.map(statistic).best().unwrap().bof);
        assert!((a - b).abs() < 3.0, "{statistic}: {a} against {b}");
    }
}

/// Table 3's favoured model, so poorly observed that many boxes fit.
static AMBIGUOUS: LazyLock<Example> = LazyLock::new(|| {
    let model = table_3(0.61, 0.119, CausticKind::Central, [0.807, 0.423, 4331.325, 4334.077, 0.072]);
    let mut simulation = Simulation::default();
    (simulation.blending, simulation.error, simulation.span, simulation.n_points) = (115.0, 0.04, 0.3, 90);
    simulation.cadence = [1.0, 1.0, 14.0];
    let event = simulation.run(&model).unwrap();
    let settings = settings_for(&model, &[0.51, 0.61], &[2.03e-4, 0.119]);
    let run = search(&event, &settings, &Control::default()).unwrap();
    Example { model, event, settings, run }
});

fn table_3(d: f64, q: f64, caustic: CausticKind, [s_in, s_out, t_in, t_out, dt_cc]: [f64; 5]) -> Model {
    Model::from_crossing(Lens::new(d, q).unwrap(), &Crossing { caustic, s_in, s_out, t_in, t_out, dt_cc })
        .unwrap()
}

#[test]
fn the_prior_puts_table_3_s_likeliest_model_far_below_its_favoured_one() {
    let penalty = |model: &Model| {
        let crossing = model.crossings().unwrap()[0];
        let map = crate::prior::PriorMap::new(model.lens().unwrap(), crossing.caustic).unwrap();
        let x = [crossing.s_in, crossing.s_out, crossing.t_in, crossing.t_out, crossing.dt_cc];
        -2.0 * crate::kains::ln_prior(&PRIOR, &map, &x).unwrap().unwrap()
    };
    let likeliest = table_3(0.51, 2.03e-4, CausticKind::Lower, [1.785, 1.011, 4331.379, 4334.078, 0.073]);
    let behind = penalty(&likeliest) - penalty(&AMBIGUOUS.model);
    println!("-2 ln prior differs by {behind:.1}");
    assert!(behind > 25.0, "{behind}");
}

#[test]
fn on_an_ambiguous_event_ml_and_bayes_choose_different_models() {
    let [ml, bayes] = [Statistic::Ml, Statistic::Bayes]
        .map(|statistic| *AMBIGUOUS.run.best(statistic).unwrap().parameters(statistic));
    assert!(ml.q < 1e-3 && ml.trajectory.t_e > 300.0, "{ml}");
    assert!(bayes.q == 0.119 && bayes.trajectory.t_e < 150.0, "{bayes}");
}

#[test]
fn reweighting_agrees_with_a_fresh_search_and_knows_when_it_cannot() {
    let Example { event, settings, run, .. } = &*AMBIGUOUS;
    let run = run.refit(&Control::default()).unwrap();
    let timescale = |median: f64, width: f64| {
        Prior::new(PRIOR.factor.clone().times(Factor::LogNormal { parameter: Parameter::TE, median, width }))
    };
    for (prior, is_mild) in [(timescale(20.0, 0.5), true), (timescale(1500.0, 0.03), false)] {
        let fresh =
            search(event, &Settings { prior: prior.clone(), ..settings.clone() }, &Control::default())
                .unwrap();
        // So many boxes fit this event that a search leaves some that matter without a chain, and says so. Those rest on
        // least squares, which is no standard to hold a reweighting to.
        let fresh = fresh.refit(&Control::default()).unwrap();
        let reweighted = run.reweight(prior).unwrap();
        let is_in_doubt = |run: &Run| run.doubts().iter().any(|(_, doubt)| *doubt != Doubt::NotConverged);
        assert!(is_mild || is_in_doubt(&reweighted));
        let refitted = if is_mild { reweighted } else { reweighted.refit(&Control::default()).unwrap() };
        assert!(is_mild || !is_in_doubt(&refitted));
        let cells = fresh.map(Statistic::Bayes).cells.into_iter().zip(refitted.map(Statistic::Bayes).cells);
        for (fresh, reweighted) in cells.filter(|(fresh, _)| fresh.delta < 6.0) {
            assert!((fresh.bof - reweighted.bof).abs() < 2.0, "{fresh:?} against {reweighted:?}");
        }
    }
}

#[test]
fn a_rough_exit_time_does_not_trap_a_box_on_the_wrong_side_of_a_lone_point() {
    let model = kains_table_1().unwrap();
    let event = Simulation::default().run(&model).unwrap();
    let known = Observations::new(&event).chi2(&model).unwrap();
    for t_out in [5507.4, 5507.45, 5507.5] {
        let mut settings = settings_for(&model, &[1.22], &[0.08]);
        (settings.crossings, settings.strategy.max_chains) =
            (CrossingTimes::new(5500.4, t_out, Some(0.09)).unwrap(), 0);
        let found =
            search(&event, &settings, &Control::default()).unwrap().best(Statistic::Ml).unwrap().bof.ml;
        assert!(found < known, "{t_out}: {found} against {known}");
    }
}

#[test]
fn the_grid_grows_where_the_best_node_is_on_its_edge() {
    let Example { model, event, .. } = &*TABLE_1;
    let mut settings =
        Settings { extend: true, ..settings_for(model, &[1.22 / 1.3, 1.22, 1.22 * 1.3], &[0.02, 0.04]) };
    settings.strategy.max_chains = 0;
    let best = search(event, &settings, &Control::default()).unwrap().best(Statistic::Bayes).unwrap().best;
    assert!((best.q - 0.08).abs() < 1e-9, "{best}");
}

#[test]
fn crossings_are_found_across_zero_points_and_outliers_and_the_errors_mended() {
    let model = kains_table_1().unwrap();
    let points = &campaign(&model, 900, 0.01).datasets[0].points;
    let site = |site: usize, scale: f64, zero: f64, understated: f64| {
        let moved = |p: &crate::photometry::Point| crate::photometry::Point {
            flux: scale * p.flux + zero,
            error: scale * p.error / understated,
            ..*p
        };
        Dataset::new(format!("{site}"), Scale::Flux, points.iter().skip(site).step_by(2).map(moved).collect())
    };
    let mut event = Event::new("two sites", vec![site(0, 1.0, 0.0, 1.0), site(1, 30.0, -2000.0, 2.0)]);
    let spoiled = [10, 40, 160].map(|index| {
        let point = &mut event.datasets[0].points[index];
        point.flux += 25.0 * point.error;
        point.time
    });
    let tiny = event.datasets[0].points[..3].to_vec();
    event.datasets.push(Dataset::new("tiny", Scale::Flux, tiny));
    let folds = find_folds(&event);
    for truth in model.fold_crossings().unwrap() {
        let found = folds.iter().find(|fold| fold.is_entry == truth.is_entry).unwrap();
        assert!((found.window.time - truth.time).abs() < truth.half_duration, "{found}");
    }
    let treatment = treat(&event, &model, &Choice::default()).unwrap();
    let [first, second, tiny] = &treatment.datasets[..] else { panic!("not three datasets") };
    assert_eq!((&first.rejected[..], &second.rejected[..]), (&spoiled[..], &[][..]));
    assert!(
        (first.factor - 1.0).abs() < 0.15
            && (second.factor - 2.0).abs() < 0.3
            && (0.8..1.3).contains(&tiny.factor)
    );
}

#[test]
fn single_lenses_and_noise_are_not_crossings() {
    let times: Vec<f64> = (0..500).map(|step| 100.0 * (f64::from(step) / 250.0 - 1.0).powi(3)).collect();
    for (seed, (u0, rho)) in (0..).zip([(0.1, 0.0), (0.002, 0.0), (0.003, 0.01), (1e3, 0.0), (1e3, 0.0)]) {
        let fluxes = crate::model::Fluxes { source: 50.0, blend: 10.0 };
        let points =
            observe(&Model::single(0.2, u0, 25.0, rho), &times, fluxes, |_| 0.01, &mut stream(seed, 0))
                .unwrap();
        let scouting = Scout::default()
            .run(
                &Event::new("single", vec![Dataset::new("a", Scale::Magnitude, points)]),
                &Control::default(),
            )
            .unwrap();
        assert_eq!((scouting.verdict.status, scouting.crossings), (Status::NoCrossing, None), "u0 {u0}");
        assert!(scouting.single.fit.chi2 < 600.0, "{}", scouting.single);
    }
}

#[test]
fn a_wrong_model_is_called_a_poor_fit() {
    let Example { model, event, run, .. } = &*TABLE_1;
    assert_eq!(Verdict::against_rivals(event, Some(model)).unwrap().status, Status::Good);
    let wrong = run.ranked(Statistic::Ml).into_iter().find(|result| result.bof.ml > 6000.0).unwrap();
    assert_eq!(
        Verdict::against_rivals(event, Some(&run.model(&wrong.likeliest).unwrap())).unwrap().status,
        Status::PoorFit
    );
}

/// Table 1's event up to `time`, searched anew or from the `earlier` solutions.
fn in_progress(event: &Event, time: f64, earlier: Option<&Solutions>, seed: u64) -> Solutions {
    let (event, settings) = (event.keep_times(0.0, time).unwrap(), &TABLE_1.settings);
    let mut settings = Settings {
        crossings: CrossingTimes::in_progress(5500.42, event.last_time()).unwrap(),
        seed,
        ..settings.clone()
    };
    settings.strategy.max_chains = 0;
    let earlier = earlier.cloned().map(Arc::new);
    let options = Refinement { candidates: 10, chains: 1, earlier, ..Refinement::default() };
    search(&event, &settings, &Control::default()).unwrap().refine(&options, &Control::default()).unwrap()
}

static INSIDE: LazyLock<Solutions> = LazyLock::new(|| in_progress(&TABLE_1.event, 5506.0, None, 1));

/// With a change to the best of them.
pub(super) fn altered(solutions: &Solutions, change: impl Fn(&mut Solution)) -> Solutions {
    let mut all = solutions.every().to_vec();
    change(&mut all[0]);
    Solutions::ranked(Arc::new(solutions.event().clone()), Arc::new(solutions.settings().clone()), all)
        .unwrap()
}

#[test]
fn a_timescale_of_years_gets_a_warning() {
    let warns =
        |solutions: &Solutions| solutions.warnings().iter().any(|warning| warning.contains("very rare"));
    let slow = altered(&INSIDE, |best| best.model.trajectory.t_e = 1939.0);
    assert!(warns(&slow) && !warns(&INSIDE));
}

#[test]
fn reweighted_chains_agree_with_new_ones() {
    let event = &TABLE_1.event;
    let both = [in_progress(event, 5506.0, Some(&in_progress(event, 5505.6, None, 1)), 1), INSIDE.clone()];
    let [carried, fresh] = both.each_ref().map(|solutions| &solutions.all()[0]);
    assert!(carried.samples.as_ref().unwrap().efficiency() < 0.9, "the chain was not reweighted");
    assert!((carried.ml.chi2 - fresh.ml.chi2).abs() < 0.1, "{} {}", carried.ml.chi2, fresh.ml.chi2);
    assert!((carried.bof.bayes - fresh.bof.bayes).abs() < 1.0, "{carried}\n{fresh}");
    // One seed's 95th percentile scatters by 0.2 d, which is about the bound, since it lies in a flat tail.
    const SEEDS: u64 = 6;
    let [mut carried, mut fresh] = [[0.0; 3]; 2];
    for seed in 1..=SEEDS {
        let earlier = in_progress(event, 5505.6, None, seed);
        for (means, earlier) in [(&mut carried, Some(&earlier)), (&mut fresh, None)] {
            let exit = in_progress(event, 5506.0, earlier, seed).forecast().unwrap().t_out;
            means.iter_mut().zip(exit).for_each(|(mean, own)| *mean += own / SEEDS as f64);
        }
    }
    for (own, other) in carried.iter().zip(fresh) {
        assert!((own - other).abs() < 0.25 * (fresh[2] - fresh[0]), "{carried:?} {fresh:?}");
    }
}

#[test]
fn a_narrow_minimum_in_rho_is_found_whatever_the_seed() {
    // Two points on the entry allow rho = 2.7e-3, where this starts, and 1.3e-3, which holds most of the evidence.
    let event = TABLE_1.event.keep_times(0.0, 5506.0).unwrap();
    let options = Refinement { also: vec![TABLE_1.model.clone()], ..Refinement::default() };
    for seed in 1..=8 {
        let settings = Settings { seed, ..Settings::about(&event, &TABLE_1.model, PRIOR.clone()).unwrap() };
        let solutions = Solutions::starting_from(&event, &settings, &options, &Control::default()).unwrap();
        let rho = solutions.all()[0].interval("rho").unwrap();
        assert!(rho.lower < 1.4e-3 && rho.upper > 2.5e-3, "seed {seed}: {rho}");
    }
}

#[test]
fn solutions_are_followed_until_the_source_leaves_or_the_data_surprise_them() {
    let follow = |event: &Event| INSIDE.follow(event, &Control::default()).unwrap();
    let mut later = TABLE_1.event.keep_times(0.0, 5506.8).unwrap();
    assert_eq!(follow(&later).unwrap().crossings.exit.earliest, later.last_time());
    assert!(follow(&TABLE_1.event.keep_times(0.0, 5509.0).unwrap()).is_none());
    let new_points = later.datasets[0].points.iter_mut().filter(|point| point.time > 5506.0);
    new_points.step_by(2).for_each(|point| point.flux *= 1.3);
    assert!(follow(&later).is_none());
}

#[test]
fn an_entry_in_a_gap_beside_a_cusp_is_found_while_the_source_is_inside() {
    let path = Trajectory { t0: 56.27, u0: 0.0046, t_e: 44.5, alpha: 3.194, rho: 7e-4 };
    let model = Model::new(Lens::new(0.694, 0.5).unwrap(), path).unwrap();
    let times = (0..300).map(|step| 56.0 - 150.0 * (f64::from(step) / 300.0).powi(2)).rev();
    let times: Vec<f64> = times.filter(|time| !(48.8..50.9).contains(time)).collect();
    let fluxes = crate::model::Fluxes { source: 10.0, blend: 5.0 };
    let points = observe(&model, &times, fluxes, |_| 0.01, &mut stream(1, 0)).unwrap();
    let event = Event::new("gap", vec![Dataset::new("a", Scale::Magnitude, points)]);
    assert!(find_folds(&event).iter().all(|fold| fold.window.latest < 40.0), "the entry has a fold's shape");
    let scouting = Scout { attempts: 1, ..Scout::default() }.run(&event, &Control::default()).unwrap();
    let (times, truth) = (scouting.crossings.unwrap(), model.crossings().unwrap()[0]);
    assert!(
        (times.entry.earliest..times.entry.latest).contains(&truth.t_in) && times.exit.is_open,
        "{times}"
    );
}

#[test]
fn the_exit_of_an_event_in_progress_is_forecast() {
    let solutions = &*INSIDE;
    let forecast = solutions.forecast().unwrap();
    assert!(
        solutions.is_in_progress() && forecast.t_out[0] > 5506.0 && forecast.t_out[2] < 5510.0,
        "{forecast}"
    );
    assert!((forecast.t_out[1] - 5507.456).abs() < forecast.t_out[2] - forecast.t_out[0], "{forecast}");
    assert!(
        forecast
            .observe
            .iter()
            .any(|window| (window.from..window.until).contains(&5507.456) && window.information > 1.0),
        "{forecast}"
    );
    assert!(forecast.observe.iter().map(|window| window.chance).sum::<f64>() > 0.9, "{forecast}");
    // The exit lasts 4.5 h.
    assert!((2.0..30.0).contains(&forecast.observe[0].cadence), "{forecast}");
}

#[test]
fn a_site_sees_the_bulge_on_winter_nights_alone() {
    let (site, bulge) =
        (Observatory::new(Some("CTIO"), None).unwrap(), Some(Coordinates { ra: 270.0, dec: -30.0 }));
    let hours = |day: f64| {
        (0..240).filter(|step| site.can_see(bulge, day + f64::from(*step) / 240.0)).count() as f64 / 10.0
    };
    // On 21 June it passes overhead at midnight, and is over 25 degrees high while cos H > 0.229. On 21 December it is behind the Sun.
    assert!((hours(5369.0) - 10.2).abs() < 0.2 && hours(5552.0) == 0.0);
    // Midnight there is at 04:43 UTC.
    assert!(site.can_see(bulge, 5368.7) && !site.can_see(bulge, 5368.2));
    assert!(
        Observatory::new(Some("Atlantis"), None).is_err() && Observatory::new(Some("91,0"), None).is_err()
    );
}

/// This motion and no other.
pub(super) fn asking_for(option: &str) -> Parts {
    Parts { asked: vec![option.into()], ..Parts::only(None, Darkening::Kept) }
}

/// The `changes` are made to a static model, about its t0.
fn effects_in(changes: &[(&str, f64)], parts: &Parts) -> EffectTest {
    let path = Trajectory { t0: 9050.0, u0: -0.1, t_e: 70.0, alpha: 4.6, rho: 0.003 };
    let still = Model::new(Lens::new(1.22, 0.08).unwrap(), path).unwrap();
    let (mut values, coordinates) = (still.values(), Coordinates { ra: 270.3, dec: -28.3 });
    values.retain(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
    values.extend(changes.iter().map(|&(name, value)| (name.into(), value)));
    let model = Model::from_values(&values, Some(coordinates)).unwrap();
    let mut simulation = Simulation::default();
    (simulation.blending, simulation.n_points, simulation.cadence) = (0.5, 450, [0.5, 1.0, 5.0]);
    let event = Event { coordinates: Some(coordinates), ..simulation.run(&model).unwrap() };
    let mut settings = settings_for(&still, &[1.2], &[0.07]);
    (settings.strategy.max_chains, settings.sampler) =
        (0, Metropolis { burn_in: 200, min_steps: 400, max_steps: 400, ..Metropolis::default() });
    let options = Refinement { candidates: 4, chains: 0, ..Refinement::default() };
    let solutions = search(&event, &settings, &Control::default())
        .unwrap()
        .refine(&options, &Control::default())
        .unwrap();
    let grown = solutions.grow(parts, None, &Refinement::default(), &Control::default()).unwrap();
    grown.effects().unwrap().remove(0)
}

fn assert_recovers(test: &EffectTest, truths: &[(&str, f64)]) {
    assert!(test.is_detected, "{test}");
    let matches = |solution: &Solution, &(name, truth): &(&str, f64)| {
        let estimate = solution.estimate(name).unwrap();
        (estimate.value - truth).abs() < 4.0 * estimate.error
    };
    assert!(
        test.solutions
            .all()
            .iter()
            .take(2)
            .any(|solution| truths.iter().all(|truth| matches(solution, truth))),
        "{test}\n{}",
        test.solutions
    );
}

#[test]
fn an_injected_parallax_is_recovered_and_none_is_claimed_without() {
    let (parts, truths) = (&asking_for("parallax"), &[("piEN", 0.2), ("piEE", -0.15)]);
    assert_recovers(&effects_in(truths, parts), truths);
    assert!(!effects_in(&[], parts).is_detected);
}

#[test]
fn an_injected_orbital_motion_is_recovered_and_none_is_claimed_without() {
    let parts = &asking_for("linear_orbit");
    // The mirror image with u0 > 0 is reported, which turns the other way.
    let test = effects_in(&[("dd_dt", 0.5), ("dalpha_dt", 0.4)], parts);
    assert_recovers(&test, &[("dd_dt", 0.5), ("dalpha_dt", -0.4)]);
    assert!(!effects_in(&[], parts).is_detected);
}

#[test]
fn limb_darkening_is_measured_where_a_crossing_is_resolved() {
    let test = effects_in(&[("limb", 0.6), ("rho", 0.012)], &Parts::only(None, Darkening::Uniform));
    let limb = &test.limbs[0];
    assert!(test.is_detected && (limb.value - 0.6).abs() < 3.5 * limb.error, "{test}");
    // One error to either side, with the rest fitted anew, costs 1 in chi2.
    let cost = |side: f64| {
        let (mut event, best) = (test.solutions.event().clone(), &test.solutions.all()[0]);
        event.datasets[0].limb = Some(limb.value + side * limb.error);
        let run = search(&event, test.solutions.settings(), &Control::default()).unwrap();
        let options =
            Refinement { candidates: 1, chains: 0, also: vec![best.model.clone()], ..Refinement::default() };
        run.refine(&options, &Control::default()).unwrap().best(Statistic::Ml).ml.chi2 - best.ml.chi2
    };
    let mean = 0.5 * (cost(-1.0) + cost(1.0));
    assert!((0.6..1.6).contains(&mean), "{mean}");
}

/// The paper's sparse event on four nodes, as `kains_run()` gives it.
static SPARSE: LazyLock<Run> = LazyLock::new(|| {
    let model = kains_table_1().unwrap();
    let mut settings = settings_for(&model, &[1.22, 1.3], &[0.06, 0.08]);
    settings.strategy.max_chains = 4;
    search(&Simulation::default().run(&model).unwrap(), &settings, &Control::default()).unwrap()
});

static SPARSE_SOLUTIONS: LazyLock<Solutions> = LazyLock::new(|| refined_under(PRIOR.factor.clone()));

fn refined_under(factor: Factor) -> Solutions {
    SPARSE.reweight(Prior::new(factor)).unwrap().refine(&Refinement::default(), &Control::default()).unwrap()
}

/// By refinement under the prior, and by reweighting the solutions.
fn both_ways(factor: Factor) -> [Solutions; 2] {
    [
        refined_under(factor.clone()),
        SPARSE_SOLUTIONS.reweight(Prior::new(factor), &Control::default()).unwrap(),
    ]
}

#[test]
fn a_narrow_prior_moves_the_solution_to_the_basin_that_suits_it() {
    let both = both_ways(Factor::Normal { parameter: Parameter::TE, mean: 30.0, width: 0.1 });
    assert!(both[1].was_resampled());
    for solutions in both {
        let Solution { model, chi2, ml, converged, .. } = &solutions.all()[0];
        assert!((model.trajectory.t_e - 30.0).abs() < 0.1 && *chi2 < 192.0 && *converged, "{solutions}");
        assert!(
            (model.lens().unwrap().d() - 1.233).abs() < 0.005
                && (model.lens().unwrap().q() - 0.077).abs() < 0.003
                && ml.chi2 < 185.0
        );
    }
}

#[test]
fn bounds_that_leave_out_the_least_chi2_do_not_rule_out_its_mode() {
    struct Scripted;

    impl Density for Scripted {
        fn ln_density(&self, p: &Parameters) -> Result<f64, PriorError> {
            Ok(if (26.0..40.0).contains(&p.trajectory.t_e) { 0.0 } else { f64::NEG_INFINITY })
        }
    }
    let free = &SPARSE_SOLUTIONS.all()[0];
    let samples = free.samples.as_ref().unwrap();
    let inside = samples.column("tE").unwrap().iter().filter(|t_e| **t_e > 26.0).count() as f64
        / samples.rows.len() as f64;
    for cut in
        [Factor::Bounds { parameter: Parameter::TE, low: 26.0, high: 40.0 }, Factor::custom("cut", Scripted)]
    {
        for solutions in both_ways(PRIOR.factor.clone().times(cut)) {
            let best = &solutions.all()[0];
            assert!(
                best.ml.model.trajectory.t_e < 26.0 && (26.0..26.2).contains(&best.model.trajectory.t_e),
                "{solutions}"
            );
            assert!((best.evidence.ln_z - free.evidence.ln_z - inside.ln()).abs() < 0.25, "{best}");
        }
    }
}

#[test]
fn a_mild_prior_needs_no_new_samples() {
    let [fresh, reweighted] = both_ways(PRIOR.factor.clone().times(Factor::LogNormal {
        parameter: Parameter::TE,
        median: 30.0,
        width: 0.05,
    }));
    assert!(!reweighted.was_resampled() && (fresh.ln_z() - reweighted.ln_z()).abs() < 0.25);
    let [fresh, reweighted] = [fresh, reweighted].map(|own| own.all()[0].clone());
    assert!(
        (fresh.model.trajectory.t_e - reweighted.model.trajectory.t_e).abs() < 0.1,
        "{fresh}\n{reweighted}"
    );
    let [fresh, reweighted] = [fresh, reweighted].map(|own| own.interval("tE").unwrap().percentiles());
    assert!(fresh.iter().zip(reweighted).all(|(a, b)| (a - b).abs() < 0.2 * (fresh[2] - fresh[0])));
}

#[test]
fn rho_has_a_limit_only_where_no_point_lies_on_a_crossing() {
    let Example { model, event, settings, run } = &*TABLE_1;
    let mut unseen = event.clone();
    let folds = model.fold_crossings().unwrap();
    unseen.datasets[0]
        .points
        .retain(|point| folds.iter().all(|fold| (point.time - fold.time).abs() > 5.0 * fold.half_duration));
    let options = Refinement { candidates: 4, ..Refinement::default() };
    let [seen, unseen] = [run.clone(), search(&unseen, settings, &Control::default()).unwrap()]
        .map(|run| run.refine(&options, &Control::default()).unwrap().all()[0].clone());
    assert!(seen.posterior.iter().all(|own| own.limit.is_none()), "{seen}");
    assert!(
        matches!(unseen.interval("rho").unwrap().limit, Some(Limit::Upper(limit)) if limit > 0.003),
        "{unseen}"
    );
    assert_eq!(unseen.interval("tE").unwrap().limit, None);
}

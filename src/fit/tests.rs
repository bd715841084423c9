//! The engine on a family of its own, whose posterior has a closed form.

use std::f64::consts::TAU;

use super::*;
use crate::lens::LensError;
use crate::model::{
    Fit, Formula, Guide, Key, LightCurve, Likelihood, Linearised, Model, ModelError, Observations, Quantity,
    Residuals,
};
use crate::photometry::{Dataset, Event, Point, Scale};
use crate::sampler::Axis;

/// A = 1 + sin t + a^2 sin 2t + b sin 3t. The fluxes absorb the first two terms, and the sign of a is unknown.
#[derive(Clone)]
struct Waves {
    ln_prior: fn(&Wave) -> f64,
    /// Light curves with a greater b fail.
    greatest_b: f64,
    has_useless_chart: bool,
}

struct Wave {
    a: f64,
    b: f64,
}

impl Wave {
    fn at(&self, times: &[f64]) -> Vec<f64> {
        let at = |t: &f64| 1.0 + t.sin() + self.a.powi(2) * (2.0 * t).sin() + self.b * (3.0 * t).sin();
        times.iter().map(at).collect()
    }
}

impl LightCurve for Wave {
    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        Ok(self.at(data.times()))
    }
}

impl Family for Waves {
    type Model = Wave;
    type Anchor = ();

    fn slots(&self, _: &[f64]) -> Vec<Slot> {
        vec![Axis::free(0.1).into(); 2]
    }

    fn model(&self, slots: &[f64]) -> Option<Wave> {
        Some(Wave { a: slots[0], b: slots[1] })
    }

    fn fit(&self, data: &Observations, model: &Wave) -> Result<Fit, ModelError> {
        if model.b > self.greatest_b {
            Err(LensError::NotConverged { x: 0.0, y: 0.0 }.into())
        } else {
            data.fit(model)
        }
    }

    fn guide(&self, data: &Observations, model: &Wave, _: Option<&Guide>) -> Option<Guide> {
        data.magnifications(model).ok().map(Guide::from)
    }

    fn linearise(&self, data: &Observations, slots: &[f64], _: &Wave) -> Result<Linearised, ModelError> {
        let parameter = |name: &str, value: f64| (Quantity::new(name, Key::Formula(0), ERROR), value);
        let parameters = vec![parameter("a", slots[0]), parameter("b", slots[1])];
        let formula =
            Formula::new("wave", parameters, |x, times, _| Ok(Some(Wave { a: x[0], b: x[1] }.at(times))));
        let model = Model::from(formula);
        data.linearise(&model, &model.quantities(), &[])
    }

    fn ln_prior(&self, model: &Wave) -> Result<f64> {
        Ok((self.ln_prior)(model))
    }

    fn values(&self, model: &Wave, _: &Wave) -> Vec<(&str, f64)> {
        vec![("a", model.a), ("b", model.b)]
    }

    fn restore(&self, value: &dyn Fn(&str) -> Option<f64>) -> Option<(Vec<f64>, Wave)> {
        let slots = vec![value("a")?, value("b")?];
        Some((slots.clone(), self.model(&slots)?))
    }

    fn charts(&self, model: &Wave, _: &[f64]) -> Vec<Placed<'_, Self>> {
        let x = vec![model.a, model.b];
        let chart = Box::new(Pinpoint { family: self, slots: x.clone(), axes: [Axis::free(0.1); 2] });
        Vec::from_iter(self.has_useless_chart.then(|| Placed { chart, anchor: (), x }))
    }
}

/// Of a^2 and of b, which are independent: the error of a point over the root of half their number.
const ERROR: f64 = 0.001;

/// Without noise, for b = 0.
fn data(a: f64) -> Observations {
    let times: Vec<f64> = (0..50).map(|step| TAU * f64::from(step) / 50.0).collect();
    let fluxes = Wave { a, b: 0.0 }.at(&times);
    let points = times.into_iter().zip(fluxes).map(|(time, flux)| Point::new(time, flux, 5.0 * ERROR));
    Observations::new(&Event::new("", vec![Dataset::new("", Scale::Flux, points.collect())]))
}

fn engine(data: &Observations, ln_prior: fn(&Wave) -> f64) -> Engine<'_, Waves> {
    let view = View { family: Waves { ln_prior, greatest_b: 1.0, has_useless_chart: false }, data };
    Engine { most_sampled: 4, margin: 40.0, ..Engine::new(view.clone(), view) }
}

fn starts() -> [Vec<f64>; 3] {
    [vec![0.25, 0.01], vec![0.15, -0.01], vec![-0.3, 0.0]]
}

/// Of one of the two modes at a = +-0.2, under a flat prior.
fn ln_z_of_one() -> f64 {
    (TAU * ERROR * ERROR / 0.4).ln()
}

fn assert_evidence(mode: &Mode, ln_z: f64) {
    let Evidence { ln_z: found, error } = mode.evidence();
    assert!((found - ln_z).abs() < 3.0 * error.unwrap() && error.unwrap() < 0.15, "{found} against {ln_z}");
}

#[test]
fn starts_in_one_basin_give_one_mode_and_each_mode_its_own_evidence() {
    let data = data(0.2);
    let modes = engine(&data, |own| if own.a < 0.0 { -1.0 } else { 0.0 }).modes(&starts()).unwrap();
    assert_eq!(modes.len(), 2);
    for (mode, (a, ln_prior)) in modes.iter().zip([(0.2, 0.0), (-0.2, -1.0)]) {
        assert_evidence(mode, ln_z_of_one() + ln_prior);
        let [lower, median, upper] = mode.posterior()[0].percentiles();
        assert!((median - a).abs() < 4e-4 && ((upper - lower) / (2.0 * ERROR / 0.4) - 1.0).abs() < 0.1);
    }
}

#[test]
fn two_peaks_that_the_samples_join_are_one_mode_and_counted_once() {
    // Between the peaks, at a = 0, chi2 is only 4.
    let (a, step) = ((2.0 * ERROR).sqrt(), 1e-4);
    let along =
        (-2000..2000).map(|k| (-0.5 * (((f64::from(k) * step).powi(2) - a * a) / ERROR).powi(2)).exp());
    let data = data(a);
    let modes = engine(&data, |_| 0.0).modes(&starts()).unwrap();
    assert_eq!(modes.len(), 1);
    assert_evidence(&modes[0], (along.sum::<f64>() * step * TAU.sqrt() * ERROR).ln());
}

#[test]
fn the_peak_is_that_of_the_posterior_and_the_least_chi2_is_beside_it() {
    let data = data(0.2);
    // As narrow as the likelihood, and 8 errors from it.
    let modes = engine(&data, |own| -0.5 * (own.b / ERROR - 8.0).powi(2)).modes(&starts()[..1]).unwrap();
    assert!((modes[0].peak.at.slots[1] / ERROR - 4.0).abs() < 0.05 && modes[0].ml.chi2 < 0.01);
    assert_evidence(&modes[0], ln_z_of_one() - 16.0 - 0.5 * 2f64.ln());
}

#[test]
fn a_start_that_the_prior_rules_out_finds_its_way_in() {
    let data = data(0.2);
    let cuts =
        |own: &Wave| if own.b > ERROR && (0.1..0.22).contains(&own.a) { 0.0 } else { f64::NEG_INFINITY };
    let modes = engine(&data, cuts).modes(&[vec![0.3, -0.01]]).unwrap();
    assert!((1.0..1.3).contains(&(modes[0].peak.at.slots[1] / ERROR)));
    assert_evidence(&modes[0], ln_z_of_one() + 0.158_65f64.ln());
}

#[test]
fn another_likelihood_takes_the_same_path() {
    #[derive(Debug)]
    struct TwiceTheErrors;

    impl Likelihood for TwiceTheErrors {
        fn deviance(&self, squares: &[f64], _: &Residuals<'_>) -> Result<f64, ModelError> {
            Ok(0.25 * squares.iter().sum::<f64>())
        }

        fn weigh(&self, squares: &mut [f64], _: &Residuals<'_>) {
            squares.fill(0.25);
        }
    }
    let data = data(0.2).judged_by(TwiceTheErrors);
    assert_evidence(&engine(&data, |_| 0.0).modes(&starts()).unwrap()[0], ln_z_of_one() + 4f64.ln());
}

#[test]
fn light_curves_that_fail_are_counted() {
    let data = data(0.2);
    let mut engine = engine(&data, |_| 0.0);
    assert_eq!(engine.modes(&starts()).unwrap()[0].failures, 0);
    engine.quick.family.greatest_b = ERROR;
    assert!(engine.modes(&starts()).unwrap()[0].failures > 100);
}

#[test]
fn samples_are_reweighted_where_they_suffice_and_drawn_anew_where_not() {
    let data = data(0.2);
    let carried = |from: fn(&Wave) -> f64, to: fn(&Wave) -> f64| {
        let before = engine(&data, from);
        let Mode { peak, ml, sampled, failures } = before.modes(&starts()[..1]).unwrap().remove(0);
        let earlier = [Earlier { peak: peak.at.slots, ml, sampled, failures }];
        let (mut modes, was_resampled) =
            engine(&data, to).carry(&earlier, &Change::Prior(&before.quick.family), &[]).unwrap();
        (modes.remove(0), was_resampled)
    };
    let (mild, was_resampled) = carried(|_| 0.0, |own| -0.5 * (own.b / ERROR - 1.0).powi(2));
    assert!(!was_resampled && (mild.peak.at.slots[1] / ERROR - 0.5).abs() < 0.05);
    assert_evidence(&mild, ln_z_of_one() - 0.25 - 0.5 * 2f64.ln());

    let (far, was_resampled) = carried(|_| 0.0, |own| -0.5 * (own.b / ERROR - 8.0).powi(2));
    assert!(was_resampled);
    assert_evidence(&far, ln_z_of_one() - 16.0 - 0.5 * 2f64.ln());

    // Every weight is 1 here, yet half of the new posterior has no samples.
    let (freed, was_resampled) = carried(|own| if own.b > 0.0 { 0.0 } else { f64::NEG_INFINITY }, |_| 0.0);
    assert!(was_resampled);
    assert_evidence(&freed, ln_z_of_one());
}

#[test]
fn a_sketch_is_caught_out_by_samples_that_no_guide_was_like() {
    let data = data(0.2);
    let (view, peak) = (engine(&data, |_| 0.0).quick, vec![0.2, 0.0]);
    let samples_on = |data: &Observations| {
        let at = |b: f64| Fitted { slots: vec![0.2, b], chi2: data.chi2(&Wave { a: 0.2, b }).unwrap() };
        [-2.0, -1.0, 1.0, 2.0].map(|errors| at(errors * ERROR))
    };
    let sketched = |guides: &[Vec<f64>]| view.sketcher(&peak).guided_by(guides);
    let blind = view.discrepancy(&samples_on(&sketched(&[vec![0.2 + ERROR, 0.0]]).unwrap()), 0.0);
    assert!(blind.mean > tuning::SKETCH_ERRORS[0] && blind.worst[0][1].abs() == 2.0 * ERROR);
    let mended = view.discrepancy(&samples_on(sketched(&blind.worst).as_ref().unwrap_or(&data)), 0.0);
    assert!(mended.mean < tuning::SKETCH_ERRORS[0]);
}

/// A chart that holds one model and no other.
struct Pinpoint<'a> {
    family: &'a Waves,
    slots: Vec<f64>,
    axes: [Axis; 2],
}

impl Chart<Waves> for Pinpoint<'_> {
    fn family(&self) -> &Waves {
        self.family
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], (): &()) -> Option<(Vec<f64>, ())> {
        (x == self.slots).then(|| (x.to_vec(), ()))
    }
}

#[test]
fn chains_that_cannot_move_in_the_first_chart_take_the_next() {
    let data = data(0.2);
    let mut engine = engine(&data, |_| 0.0);
    engine.quick.family.has_useless_chart = true;
    assert_evidence(&engine.modes(&starts()[..1]).unwrap()[0], ln_z_of_one());
}

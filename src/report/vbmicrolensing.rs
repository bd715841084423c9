//! A model in the conventions of VBMicrolensing, version 5.

use serde_json::{Value, json};

use super::exports::sexagesimal;
use crate::lens::Third;
use crate::model::{Course, DAYS_PER_YEAR, LEAST_LN_RHO, Model, Motion, Mover, SecondSource, Trajectory};
use crate::photometry::{Coordinates, Observer};

/// The motions that it has, by their parameters.
const PARALLAX: [&str; 2] = ["piEN", "piEE"];
const CIRCULAR_ORBIT: [&str; 3] = ["dd_dt", "dalpha_dt", "dz_dt"];

/// Per day. Next to no speed along the line of sight makes a circle wide, and so nearly straight.
const LEAST_RECEDING: f64 = 1e-8;
/// In days, to either side of the time at which an orbit's rates are taken.
const STEP: f64 = 1e-3;

/// It takes the sign from the value of the degrees, which -00 lacks, but it reads a fraction of a degree.
fn place(coordinates: Coordinates) -> String {
    let text = sexagesimal(coordinates);
    text.split_once(" -00:").map_or(text.clone(), |(ra, _)| format!("{ra} {:.8}:00:00", coordinates.dec))
}

fn is_known(motion: &Motion) -> bool {
    let names = Vec::from_iter(motion.law.parameters().iter().map(|parameter| parameter.name));
    names == PARALLAX || names == CIRCULAR_ORBIT
}

fn parallax(model: &Model) -> Option<[f64; 2]> {
    Some([model.get(PARALLAX[0])?, model.get(PARALLAX[1])?])
}

/// The lens at t0, which is when VBMicrolensing takes it whatever its `t0_par`.
struct Orbit {
    d: f64,
    alpha: f64,
    /// The secondary's velocity over d, per day: outward, around, and along the line of sight.
    rates: [f64; 3],
}

impl Orbit {
    fn at_t0(model: &Model, d_at_t_ref: f64) -> Self {
        let (course, Trajectory { t0, alpha, .. }) = (Course::of(model), model.trajectory);
        let [before, now, after] = [-STEP, 0.0, STEP].map(|days| course.seen_by(&Observer::Earth, t0 + days));
        let d = course.separation(&now);
        let outward = (after.widening - before.widening) / (2.0 * STEP * d);
        let around = (after.turn * before.turn.conj()).arg() / (2.0 * STEP);
        // On a circle the speed stays as it is.
        let receding = match CIRCULAR_ORBIT.map(|name| model.get(name)) {
            [Some(widening), Some(turning), Some(receding)] => {
                let speed = widening.hypot(d_at_t_ref * turning).hypot(receding) / (d * DAYS_PER_YEAR);
                (speed.powi(2) - outward.powi(2) - around.powi(2)).max(0.0).sqrt()
            }
            _ => 0.0,
        };
        Self { d, alpha: alpha + now.turn.arg(), rates: [outward, around, receding.max(LEAST_RECEDING)] }
    }
}

/// The method for the first source alone, and its parameters.
fn of_one_source(model: &Model) -> (&'static str, Vec<f64>) {
    let Trajectory { t0, u0, t_e, alpha, rho } = model.trajectory;
    let (ln_t_e, ln_rho, ln_u0) = (t_e.ln(), rho.ln().max(LEAST_LN_RHO), u0.abs().ln().max(LEAST_LN_RHO));
    let Some(lens) = model.lens() else {
        return match (rho > 0.0, parallax(model)) {
            (false, None) => ("PSPLLightCurve", vec![ln_u0, ln_t_e, t0]),
            (true, None) => ("ESPLLightCurve", vec![ln_u0, ln_t_e, t0, ln_rho]),
            (false, Some([north, east])) => ("PSPLLightCurveParallax", vec![u0, ln_t_e, t0, north, east]),
            (true, Some([north, east])) => {
                ("ESPLLightCurveParallax", vec![u0, ln_t_e, t0, ln_rho, north, east])
            }
        };
    };
    let standard = |d: f64, alpha: f64| vec![d.ln(), lens.q().ln(), u0, alpha, ln_rho, ln_t_e, t0];
    if let Some(Third { d2, q2, psi }) = lens.third() {
        let still = [standard(lens.d(), alpha), vec![d2.ln(), q2.ln(), psi]].concat();
        return match parallax(model) {
            None => ("TripleLightCurve", still),
            Some(vector) => ("TripleLightCurveParallax", [still, vector.into()].concat()),
        };
    }
    match (model.motion_of(Mover::Lens), parallax(model)) {
        (None, None) => ("BinaryLightCurve", standard(lens.d(), alpha)),
        (None, Some(vector)) => {
            ("BinaryLightCurveParallax", [standard(lens.d(), alpha), vector.into()].concat())
        }
        (Some(_), vector) => {
            let Orbit { d, alpha, rates } = Orbit::at_t0(model, lens.d());
            (
                "BinaryLightCurveOrbital",
                [&standard(d, alpha)[..], &vector.unwrap_or_default(), &rates].concat(),
            )
        }
    }
}

/// The method for two point sources behind one mass, and its parameters.
fn of_two_sources(model: &Model, second: &SecondSource) -> (&'static str, Vec<f64>) {
    let Trajectory { t0, u0, t_e, .. } = model.trajectory;
    let standard = vec![t_e.ln(), second.flux_ratio.usual().ln(), u0, second.u0, t0, second.t0];
    match parallax(model) {
        None => ("BinSourceLightCurve", standard),
        Some(vector) => ("BinSourceLightCurveParallax", [standard, vector.into()].concat()),
    }
}

/// For the method that `function` names. None of them has two sources of any sizes and colours, so each is also given
/// by itself.
pub(super) fn converted(model: &Model) -> Option<Value> {
    let ((function, parameters), has_its_sources) = match &model.second_source {
        Some(second) if model.lens().is_none() => {
            let are_points = model.trajectory.rho.max(second.rho) == 0.0;
            (of_two_sources(model, second), are_points && second.flux_ratio.values().len() == 1)
        }
        second => (of_one_source(model), second.is_none()),
    };
    let mut entry = json!({
        "function": function, "parameters": parameters, "t0_par": (!model.is_static()).then(|| model.t_ref()),
        "coordinates": model.coordinates().map(place),
        "is_exact": has_its_sources && model.motions().iter().all(is_known),
    });
    if model.second_source.is_some() {
        entry["sources"] = model.sources().iter().filter_map(converted).collect();
    }
    Some(entry)
}

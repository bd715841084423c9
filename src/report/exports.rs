//! Solutions in the conventions of other codes.

use serde_json::{Value, json};

use super::Report;
use crate::model::{DAYS_PER_YEAR, Model, Orbit, Trajectory};
use crate::photometry::{Coordinates, Dataset, JD_OF_ZERO};

/// As "18:05:16.350 -28:53:42.000".
pub(super) fn sexagesimal(Coordinates { ra, dec }: Coordinates) -> String {
    let parts = |value: f64| {
        let thousandths = (value.abs() * 3.6e6).round() as u64;
        let seconds = (thousandths % 60_000) as f64 / 1000.0;
        format!("{:02}:{:02}:{seconds:06.3}", thousandths / 3_600_000, thousandths / 60_000 % 60)
    };
    format!("{} {}{}", parts(ra / 15.0), if dec < 0.0 { '-' } else { '+' }, parts(dec))
}

/// VBMicrolensing takes the sign from the value of the degrees, which -00 lacks, but it reads a fraction of a degree.
fn for_vbmicrolensing(own: Coordinates) -> String {
    let text = sexagesimal(own);
    text.split_once(" -00:").map_or(text.clone(), |(ra, _)| format!("{ra} {:.8}:00:00", own.dec))
}

/// For `MulensModel.Model(parameters, coords=coords)`, version 3.
pub(super) fn mulensmodel(model: &Model) -> Value {
    let Trajectory { t0, u0, t_e, alpha, rho } = model.trajectory;
    let mut parameters = vec![
        ("t_0", t0 + JD_OF_ZERO),
        ("u_0", u0),
        ("t_E", t_e),
        ("rho", rho),
        ("s", model.lens.d()),
        ("q", model.lens.q()),
        ("alpha", alpha.to_degrees()),
    ];
    if let Some(own) = model.parallax {
        parameters.extend([("pi_E_N", own.north), ("pi_E_E", own.east), ("t_0_par", own.t_ref + JD_OF_ZERO)]);
    }
    if let Some(own) = model.orbit {
        parameters.extend([
            ("ds_dt", own.dd_dt),
            ("dalpha_dt", own.dalpha_dt.to_degrees()),
            ("t_0_kep", own.t_ref + JD_OF_ZERO),
        ]);
    }
    let coords = model.parallax.map(|own| sexagesimal(own.coordinates));
    json!({ "parameters": Value::from_iter(parameters), "coords": coords })
}

/// For the method of VBMicrolensing that `function` names. Its orbits are circles, which a linear motion only
/// touches at t0, and it takes d and alpha at that time.
pub(super) fn vbmicrolensing(model: &Model) -> Value {
    let Trajectory { t0, u0, t_e, alpha, rho } = model.trajectory;
    let moved = |rate: fn(&Orbit) -> f64| model.orbit.map_or(0.0, |own| rate(&own) * own.years(t0));
    let (d, alpha) = (model.lens.d() + moved(|own| own.dd_dt), alpha + moved(|own| own.dalpha_dt));
    let mut parameters = vec![d.ln(), model.lens.q().ln(), u0, alpha, rho.ln(), t_e.ln(), t0];
    let mut function = "BinaryLightCurve";
    if !model.is_static() {
        parameters.extend(model.parallax.map_or([0.0; 2], |own| [own.north, own.east]));
        function = "BinaryLightCurveParallax";
    }
    if let Some(own) = model.orbit {
        let rates = [own.dd_dt / d, own.dalpha_dt].map(|rate| rate / DAYS_PER_YEAR);
        // Next to no speed along the line of sight makes the circle wide, and so nearly straight.
        parameters.extend([rates[0], rates[1], 1e-8]);
        function = "BinaryLightCurveOrbital";
    }
    let t0_par = model.parallax.map(|own| own.t_ref).or(model.orbit.map(|own| own.t_ref));
    json!({
        "function": function, "parameters": parameters, "t0_par": t0_par,
        "coordinates": model.parallax.map(|own| for_vbmicrolensing(own.coordinates)), "is_exact": model.orbit.is_none(),
    })
}

impl Report {
    /// Every solution, the static ones first, each with its name, its chi2 and each dataset's limb darkening.
    pub(super) fn exported(&self, convert: fn(&Model) -> Value) -> Value {
        let moving = self.analysis.effects.iter().map(|test| (test.name.as_str(), &test.solutions));
        let groups = self.analysis.solutions.iter().map(|all| ("solution", all)).chain(moving);
        let entries = groups.flat_map(|(name, all)| {
            (1..).zip(all.all()).map(move |(rank, solution)| {
                let mut entry = convert(&solution.model);
                (entry["name"], entry["chi2"]) = (json!(format!("{name} {rank}")), json!(solution.chi2));
                let limb = |own: &Dataset| (own.name.clone(), own.limb.unwrap_or(solution.model.limb));
                entry["limbs"] = all.event().datasets.iter().map(limb).collect();
                entry
            })
        });
        entries.collect()
    }
}

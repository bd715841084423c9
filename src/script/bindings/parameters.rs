//! A model in both sets of parameters, as priors and boxes show it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Serialize, Serializer};

use super::model::ScriptModel;
use super::prelude::*;
use crate::prior::{Parameter, Parameters, further_names};
use crate::script::values::{deserialized, serialized, type_name};

#[derive(Clone)]
pub struct ScriptParameters {
    values: Parameters,
    /// Raised by reading what the mirror image does not share.
    is_handed: Option<Arc<AtomicBool>>,
}

impl ScriptParameters {
    pub fn new(values: Parameters) -> Self {
        Self { values, is_handed: None }
    }

    pub fn watched(values: Parameters, is_handed: Arc<AtomicBool>) -> Self {
        Self { values, is_handed: Some(is_handed) }
    }

    /// From themselves, or from a model's first passage through a caustic.
    pub fn of(value: Dynamic) -> Fallible<Self> {
        let model = match value.try_cast_result() {
            Ok(parameters) => return Ok(parameters),
            Err(other) => other.try_cast_result::<ScriptModel>(),
        };
        let model = model.map_err(|it| format!("expected a Model or Parameters, not {}", type_name(&it)))?.0;
        let crossing = *model.crossings().or_fail()?.first().ok_or("the model crosses no caustic")?;
        let (d, q) = model.binary_lens().map(|lens| (lens.d(), lens.q())).or_fail()?;
        Ok(Self::new(Parameters::new(d, q, model.trajectory, crossing).with_further_of(&model)))
    }

    pub fn all(&self) -> &Parameters {
        // A load leaves the flag in every thread's cache.
        if let Some(flag) = self.is_handed.as_ref().filter(|flag| !flag.load(Ordering::Relaxed)) {
            flag.store(true, Ordering::Relaxed);
        }
        &self.values
    }

    fn further(&self, name: &str) -> Option<f64> {
        if Parameters::is_further_handed(name) { self.all() } else { &self.values }.further(name)
    }

    fn get(&self, parameter: Parameter) -> f64 {
        if parameter.is_handed() { self.all() } else { &self.values }.get(parameter)
    }
}

impl fmt::Display for ScriptParameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.values.fmt(f)
    }
}

impl Serialize for ScriptParameters {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(fields(self.all()))
    }
}

/// By name, in the order of the paper's tables.
pub(super) fn fields(values: &Parameters) -> impl Iterator<Item = (&'static str, Dynamic)> {
    let numbers = Parameter::ALL.iter().map(|&own| (own.name(), values.get(own).into()));
    numbers.chain([("caustic", serialized(values.crossing.caustic))])
}

pub(super) fn parameter_named(name: &str) -> Fallible<Parameter> {
    deserialized("parameter", &name.into())
}

pub(super) fn subject() -> Subject {
    let subject = Subject::new("Parameters", exported_module!(api))
        .object::<api::Parameters>()
        .property("caustic", |it: &ScriptParameters| serialized(it.all().crossing.caustic));
    let subject = (further_names().iter()).fold(subject, |subject, &name| {
        subject.property(name, move |it: &ScriptParameters| it.further(name))
    });
    Parameter::ALL
        .iter()
        .fold(subject, |subject, &own| subject.property(own.name(), move |it: &ScriptParameters| it.get(own)))
}

#[export_module]
mod api {
    /// What a prior's closure is given: `d`, `q`, `t0`, `u0`, `tE`, `alpha` and `rho`, and the `caustic` with `s_in`,
    /// `s_out`, `t_in`, `t_out` and `dt_cc`. It also has every other parameter that a `Model` can have, which is () where the model
    /// lacks it: `limb`, `d2`, `q2`, `psi`, `t0_2`, `u0_2`, `rho_2`, `limb_2`, `flux_ratio`, `piEN`, `piEE`, `dd_dt`, `dalpha_dt`,
    /// `dz_dt`, `xi_period`, `xi_a`, `xi_Omega`, `xi_i`, `xi_phase` and `t_ref`. `p["tE"]` reads a number by its name.
    ///
    /// ```rhai
    /// prior(|p| { print(p); -ln(p["tE"]) }).ln_density(kains_model())
    /// ```
    pub type Parameters = ScriptParameters;

    #[rhai_fn(index_get, pure, return_raw)]
    pub fn by_name(parameters: &mut ScriptParameters, name: &str) -> Fallible<Dynamic> {
        if further_names().contains(&name) {
            return Ok(parameters.further(name).to_script());
        }
        Ok(parameters.get(name.parse().or_else(|_| parameter_named(name))?).into())
    }
}

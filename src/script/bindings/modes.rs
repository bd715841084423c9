//! The modes of a fit that is not of a binary lens, and what they share with solutions.

use std::fmt;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::control::carry_out;
use super::event::ScriptEvent;
use super::fitting::row;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::solutions::{RESAMPLED, ScriptSolution, ScriptSolutions, by_name, limits_of, percentiles_of};
use crate::compare::{Answer, CustomFit};
use crate::families::{AnyModel, Noise};
use crate::fit::{FluxEstimate, Mode};
use crate::model::{FittedScale, Fluxes};
use crate::photometry::{Event, Scale};
use crate::report::ModelTable;
use crate::script::values::serialized;
use crate::script::{suggest, warn};

#[derive(Clone)]
pub struct ScriptModes(pub(super) Arc<CustomFit>);

#[derive(Clone)]
pub struct ScriptMode {
    pub(super) among: Arc<CustomFit>,
    index: usize,
}

/// Of a fit of any family, or of one of its modes. None for anything else.
pub(super) fn answers_in(value: &Dynamic) -> Fallible<Option<Vec<Answer>>> {
    let solutions =
        read::<ScriptSolutions>(value).map(Vec::from).or_else(|| Some(vec![read::<ScriptSolution>(value)?]));
    if let Some(all) = solutions {
        return Ok(Some(all.iter().map(|own| own.among.answer(own.index)).collect()));
    }
    let modes =
        read::<ScriptModes>(value).map(Vec::from_iter).or_else(|| Some(vec![read::<ScriptMode>(value)?]));
    modes.map(|all| all.iter().map(ScriptMode::answer).collect()).transpose()
}

/// That which a fit of any family, or one of its modes, is of.
pub(super) fn event_in(value: &Dynamic) -> Option<Arc<Event>> {
    Some(answers_in(value).ok()??.swap_remove(0).event)
}

/// As `event.fluxes` gives them, with their errors.
pub(super) fn flux_rows(
    event: &Event,
    answer: &Answer,
    estimates: Vec<[FluxEstimate; 2]>,
) -> Fallible<Array> {
    let residuals = answer.terms.observations(event).residuals(&answer.model).or_fail()?;
    let mut rows = Array::new();
    for ((dataset, [source, blend]), residuals) in event.datasets.iter().zip(estimates).zip(residuals) {
        let mut row = row((dataset, Fluxes { source: source.estimate.value, blend: blend.estimate.value }));
        let mut posterior = Map::new();
        for (name, FluxEstimate { estimate, interval }) in [("source", source), ("blend", blend)] {
            let has_magnitude = dataset.scale == Scale::Magnitude && estimate.value > 0.0;
            let in_magnitudes =
                has_magnitude.then(|| 2.5 / std::f64::consts::LN_10 * estimate.error / estimate.value);
            row.insert(format!("{name}_error").into(), estimate.error.into());
            row.insert(format!("{name}_magnitude_error").into(), in_magnitudes.to_script());
            posterior.insert(name.into(), interval.percentiles().to_vec().to_script());
        }
        let variance = FittedScale::variance(residuals.iter().map(|own| own * own).sum(), residuals.len());
        row.insert(
            "error_scale".into(),
            if answer.terms.noise == Noise::FittedScale { variance.sqrt() } else { 1.0 }.into(),
        );
        row.insert("posterior".into(), posterior.into());
        rows.push(row.into());
    }
    Ok(rows)
}

impl IntoIterator for ScriptModes {
    type Item = ScriptMode;
    type IntoIter = std::vec::IntoIter<ScriptMode>;

    fn into_iter(self) -> Self::IntoIter {
        Vec::from_iter((0..self.0.modes.len()).map(|index| ScriptMode { among: self.0.clone(), index }))
            .into_iter()
    }
}

impl ScriptMode {
    fn mode(&self) -> &Mode {
        &self.among.modes[self.index]
    }

    fn answer(&self) -> Fallible<Answer> {
        self.among.answer(self.index).or_fail()
    }

    fn model_at(&self, slots: &[f64]) -> Option<AnyModel> {
        self.among.model_at(slots).ok().map(AnyModel::from)
    }

    fn errors(&self) -> Map {
        self.mode()
            .posterior()
            .into_iter()
            .map(|own| (own.name.into(), (0.5 * (own.upper - own.lower)).into()))
            .collect()
    }

    fn likeliest(&self) -> Map {
        let mut map = self.model_at(&self.mode().ml.slots).map_or(Map::new(), |own| own.parameters());
        map.insert("chi2".into(), self.mode().ml.chi2.into());
        map
    }

    fn has_converged(&self) -> bool {
        self.mode().sampled.as_ref().map_or(self.mode().peak.converged, |own| own.converged)
    }
}

fn write_modes(f: &mut fmt::Formatter<'_>, modes: &[ScriptMode]) -> fmt::Result {
    write!(f, "{}", ModelTable(modes.iter().filter_map(|own| Some(own.answer().ok()?.into())).collect()))?;
    for own in modes
        .iter()
        .filter(|own| !own.has_converged() && own.among.share(own.index) > crate::compare::NOTABLE_SHARE)
    {
        let what = if own.mode().sampled.is_some() { "chains" } else { "fit" };
        write!(
            f,
            "\nwarning: The {what} of mode {} did not converge: its errors and evidence are rough.",
            own.index + 1
        )?;
    }
    Ok(())
}

impl fmt::Display for ScriptMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_modes(f, std::slice::from_ref(self))
    }
}

impl fmt::Display for ScriptModes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_modes(f, &Vec::from_iter(self.clone()))
    }
}

/// Without the samples, which export by themselves.
impl Serialize for ScriptMode {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mode = self.mode();
        let values = mode.peak.estimates.iter().map(|it| (it.name.as_str(), it.value.into()));
        serializer.collect_map(values.chain([
            ("chi2", Dynamic::from(mode.peak.at.chi2)),
            ("errors", self.errors().into()),
            ("share", self.among.share(self.index).into()),
            ("converged", self.has_converged().into()),
            ("ml", self.likeliest().into()),
            ("posterior", percentiles_of(&mode.posterior()).into()),
            ("limits", limits_of(&mode.posterior()).into()),
            ("evidence", serialized(mode.evidence())),
        ]))
    }
}

impl Serialize for ScriptModes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.clone())
    }
}

pub(super) fn subject() -> Subject {
    let mut module = exported_module!(api);
    module.set_iterable::<ScriptModes>();
    Subject::new("Modes of other families", module)
        .object::<api::Modes>()
        .table(|it: &ScriptModes| {
            Ok(ModelTable(
                it.clone().into_iter().map(|own| own.answer().map(Into::into)).collect::<Fallible<_>>()?,
            )
            .to_csv())
        })
        .property("all", |it: &ScriptModes| array_of(it.clone()))
        .property("event", |it: &ScriptModes| {
            Dynamic::from(ScriptEvent::new(Event::clone(&it.0.event), &it.0.commission.terms.observers))
        })
        .property("prior", |it: &ScriptModes| Dynamic::from(ScriptPrior::from(it.0.commission.prior.clone())))
        .property("ln_z", |it: &ScriptModes| it.0.ln_z())
        .property("was_resampled", |it: &ScriptModes| it.0.was_resampled)
        .object::<api::Mode>()
        .property("model", |it: &ScriptMode| it.model_at(&it.mode().peak.at.slots).map(AnyModel::into_script))
        .property("chi2", |it: &ScriptMode| it.mode().peak.at.chi2)
        .property("values", |it: &ScriptMode| by_name(&it.mode().peak.estimates, |own| own.value))
        .property("errors", ScriptMode::errors)
        .property("posterior", |it: &ScriptMode| percentiles_of(&it.mode().posterior()))
        .property("limits", |it: &ScriptMode| limits_of(&it.mode().posterior()))
        .property("ml", |it: &ScriptMode| {
            let mut map = it.likeliest();
            map.insert(
                "model".into(),
                it.model_at(&it.mode().ml.slots).map(AnyModel::into_script).to_script(),
            );
            map
        })
        .property("evidence", |it: &ScriptMode| serialized(it.mode().evidence()))
        .property("share", |it: &ScriptMode| it.among.share(it.index))
        .property("ess", |it: &ScriptMode| it.mode().sampled.as_ref().map_or(0.0, |own| own.ess))
        .property("r_hat", |it: &ScriptMode| it.mode().sampled.as_ref().and_then(|own| own.r_hat))
        .property("converged", ScriptMode::has_converged)
        .property("failures", |it: &ScriptMode| it.mode().failures)
}

#[export_module]
mod api {
    /// What `fit` gives for any family but the binary lens. As with `Solutions`, they are best first, and have `all`,
    /// `event`, `prior`, `ln_z` and `was_resampled`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.fit(fit_single_lens(event))
    /// ```
    pub type Modes = ScriptModes;

    /// One of them. As a `Solution` does, it has `model`, `chi2`, `values`, `errors`, `posterior`, `limits`, `ml`,
    /// `evidence`, `share`, `ess`, `r_hat`, `converged` and `failures`, and each parameter by its name.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.fit(fit_single_lens(event))[0].posterior.tE
    /// ```
    pub type Mode = ScriptMode;

    #[rhai_fn(index_get, pure, return_raw)]
    pub fn at(modes: &mut ScriptModes, index: i64) -> Fallible<ScriptMode> {
        Ok(ScriptMode { among: modes.0.clone(), index: place_among("mode", index, modes.0.modes.len())? })
    }

    #[rhai_fn(index_get, pure, return_raw)]
    pub fn parameter(mode: &mut ScriptMode, name: &str) -> Fallible<f64> {
        let all = &mode.mode().peak.estimates;
        let missing = || {
            format!(
                "the mode has no `{name}`; {}",
                suggest::among(name, &Vec::from_iter(all.iter().map(|own| &own.name)))
            )
        };
        Ok(all.iter().find(|own| own.name == name).ok_or_else(missing)?.value)
    }

    /// How many modes there are: at least one.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.fit(fit_single_lens(event), #{ chains: 0 }).len()
    /// ```
    pub fn len(modes: ScriptModes) -> Dynamic {
        modes.0.modes.len().to_script()
    }

    /// The same modes under another prior, as for solutions.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.fit(fit_single_lens(event)).reweight(log_normal_prior("tE", 25, 0.2))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn reweight(context: NativeCallContext, modes: ScriptModes, prior: Dynamic) -> Fallible<ScriptModes> {
        let prior = ScriptPrior::of(&context, prior)?.get();
        let reweighted = carry_out("reweight", |control| modes.0.reweight(prior, control))?;
        if reweighted.was_resampled {
            warn(RESAMPLED);
        }
        Ok(ScriptModes(reweighted.into()))
    }

    /// The samples of the mode's chains, or () if it has none.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.fit(fit_single_lens(event))[0].samples()
    /// ```
    pub fn samples(mode: ScriptMode) -> Dynamic {
        mode.mode().sampled.as_ref().map(|own| Dynamic::from(Arc::new(own.samples.clone()))).to_script()
    }

    /// Each dataset's fluxes with their errors, as for a solution.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.fit(fit_single_lens(event), #{ fluxes: #{ blend: 0 } })[0].fluxes()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn fluxes(mode: ScriptMode) -> Fallible<Array> {
        flux_rows(&mode.among.event, &mode.answer()?, carry_out("fluxes", |_| mode.among.fluxes(mode.index))?)
    }
}

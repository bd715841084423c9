//! Motions and limb darkening, added to solutions; and what each gains.

use std::sync::Arc;

use super::control::carry_out;
use super::event::ScriptEvent;
use super::prelude::*;
use super::solutions::{ScriptSolutions, by_name, refinement_in};
use crate::model::{LAWS, Mover};
use crate::photometry::Event;
use crate::search::{self, Darkening, Parts};

pub(super) type ScriptEffectTest = Arc<search::EffectTest>;

/// Those that name parts, and then the `others`.
pub(super) fn keys_with(others: &[&'static str]) -> Vec<&'static str> {
    [&Parts::options()[..], &["limb"], others].concat()
}

/// The limb darkening is as `usual` unless it is asked for.
pub(super) fn parts_in(options: &Options, usual: Darkening) -> Fallible<Parts> {
    let darkening = if options.or("limb", false)? { Darkening::Uniform } else { usual };
    let mut parts = Parts { darkening, ..Parts::default() };
    for option in Parts::options() {
        match options.get(option)? {
            Some(true) => parts.asked.push(option.into()),
            Some(false) => parts.refused.push(option.into()),
            None => {}
        }
    }
    Ok(parts)
}

/// The tests of what is asked for, with every other motion refused.
fn tests_of(
    solutions: &ScriptSolutions,
    mut parts: Parts,
    distant: Option<&Event>,
    options: &Options,
) -> Fallible<Vec<search::EffectTest>> {
    let is_asked = |option: &str| parts.asked.iter().any(|asked| asked == option);
    parts.refused =
        Parts::options().into_iter().filter(|option| !is_asked(option)).map(String::from).collect();
    let refinement = refinement_in(options)?;
    let mut tests =
        carry_out("effects", |control| solutions.0.grow(&parts, distant, &refinement, control)?.effects())?;
    tests.retain(|test| match test.limbs[..] {
        [] => test.solutions.all()[0].model.motions().iter().any(|motion| is_asked(motion.law.option())),
        _ => parts.darkening == Darkening::Uniform,
    });
    Ok(tests)
}

pub(super) fn subject() -> Subject {
    let options = Vec::from_iter(LAWS.iter().map(|law| format!("`{}` for {}", law.option(), law.name())));
    Subject::new("Second-order effects", exported_module!(api))
        .object::<api::EffectTest>()
        .remark::<api::EffectTest>(&format!("The options that ask for a motion are {}.", options.join(", ")))
        .property("name", |it: &ScriptEffectTest| it.name.clone())
        .property("chi2_gain", |it: &ScriptEffectTest| it.chi2_gain)
        .property("evidence_gain", |it: &ScriptEffectTest| it.evidence_gain)
        .property("is_detected", |it: &ScriptEffectTest| it.is_detected)
        .property("limbs", |it: &ScriptEffectTest| by_name(&it.limbs, |limb| limb.value))
        .property("solutions", |it: &ScriptEffectTest| {
            Dynamic::from(ScriptSolutions::from(it.solutions.clone()))
        })
}

#[export_module]
mod api {
    /// What the effect of this `name` gains over the best model without it: `chi2_gain`, and `evidence_gain` in
    /// 2 ln evidence. It `is_detected` if the data need it. `solutions` are the fits with the effect, and `limbs` maps
    /// each band to its limb darkening.
    ///
    /// ```rhai
    /// let solutions = kains_run().refine(#{ candidates: 2, chains: 0 });
    /// solutions.test_effects(#{ orbit: true })[0].is_detected
    /// ```
    pub type EffectTest = ScriptEffectTest;

    #[rhai_fn(get = "effects", pure, return_raw)]
    pub fn effects(solutions: &mut ScriptSolutions) -> Fallible<Array> {
        Ok(array_of(carry_out("effects", |_| solutions.0.effects())?.into_iter().map(Arc::new)))
    }

    /// The solutions with motions tried on them, led by what the evidence then prefers. Each motion has an option, such
    /// as `parallax` or `orbit`; `EffectTest` lists them. If it is true the motion is fitted and sampled in any case, if
    /// false it is not tried, and if absent the evidence decides. `linear_orbit`, which nothing keeps bound, is tried
    /// only if it is asked for. Parallax needs the event's coordinates. `limb: true` frees the limb darkening of each
    /// band that the data measure. `chains` and `budget` are as in `refine`.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ chains: 0 }).grow(#{ orbit: true, chains: 0 }).effects
    /// ```
    #[rhai_fn(name = "grow", return_raw)]
    pub fn grow_with(solutions: ScriptSolutions, options: Map) -> Fallible<ScriptSolutions> {
        let keys = keys_with(&["chains", "budget"]);
        let options = Options::new("grow", options, &keys)?;
        let (parts, refinement) = (parts_in(&options, Darkening::Kept)?, refinement_in(&options)?);
        carry_out("grow", |control| solutions.0.grow(&parts, None, &refinement, control)).map(Into::into)
    }

    #[rhai_fn(return_raw)]
    pub fn grow(solutions: ScriptSolutions) -> Fallible<ScriptSolutions> {
        grow_with(solutions, Map::new())
    }

    /// As `grow`, but it tries only what is true, such as `parallax`, `orbit` and `limb`, and gives an array of
    /// `EffectTest`: one for each, and for motions together.
    ///
    /// ```rhai
    /// kains_run().refine(#{ candidates: 2, chains: 0 }).test_effects(#{ orbit: true })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn test_effects(solutions: ScriptSolutions, effects: Map) -> Fallible<Array> {
        let keys = keys_with(&["chains", "budget"]);
        let options = Options::new("test_effects", effects, &keys)?;
        let tests = tests_of(&solutions, parts_in(&options, Darkening::Kept)?, None, &options)?;
        Ok(array_of(tests.into_iter().map(Arc::new)))
    }

    /// Adds the datasets of `distant` to the solutions' own, and fits the parallax from all four satellite solutions of
    /// each leading one. It gives an `EffectTest`. The options are `chains` and `budget`, as for `refine`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// if event.distant != () {
    ///     event.nearby.fit(kains_model()).test_satellite(event.distant, #{})
    /// }
    /// ```
    #[rhai_fn(return_raw)]
    pub fn test_satellite(
        solutions: ScriptSolutions,
        distant: ScriptEvent,
        options: Map,
    ) -> Fallible<ScriptEffectTest> {
        let options = Options::new("test_satellite", options, &["chains", "budget"])?;
        let asked = LAWS.iter().filter(|law| law.mover() == Mover::Observer).map(|law| law.option().into());
        let parts = Parts { asked: asked.collect(), refused: Vec::new(), darkening: Darkening::Kept };
        let test = tests_of(&solutions, parts, Some(&distant), &options)?.into_iter().next();
        let test = test.ok_or("satellite parallax is tested on solutions that have no parallax yet")?;
        Ok(Arc::new(search::EffectTest { name: "satellite parallax".into(), ..test }))
    }
}

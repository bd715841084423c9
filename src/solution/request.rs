//! What a modeller asks to hold and to free, and the starts that follow.

use crate::families::{FreeLimb, Freedom, expected_of};
use crate::kains::{Result, invalid};
use crate::model::{Key, LAWS, Model, Motion, Mover, laws_for, stem_of};
use crate::photometry::Event;
use crate::seeds::Satellite;

/// Where a source that was a point starts once its size is free. Behind one mass it is half of u0, within these.
const FIRST_RHO: f64 = 1e-3;
const LARGEST_FIRST_RHO: f64 = 0.5;

/// Whatever parameters a model has are free, but for its limb darkening and the rho of a point source behind a single
/// lens. A motion that is named is added, with the rest of its parameters fixed where they change least.
#[derive(Clone, Default)]
pub(crate) struct Request {
    /// At a value, or else at the model's.
    pub fix: Vec<(String, Option<f64>)>,
    pub free: Vec<String>,
}

pub(crate) struct Start {
    pub model: Model,
    /// A binary lens before any parameter was fixed at another value. Without it no minima are sought nearby.
    pub as_given: Option<Model>,
}

/// "limb" names the coefficient of every band.
fn is_meant(asked: &str, name: &str) -> bool {
    asked == name || asked == stem_of(name)
}

impl Request {
    fn frees(&self, name: &str) -> bool {
        self.free.iter().any(|asked| is_meant(asked, name))
    }

    fn fixes(&self, name: &str) -> bool {
        self.fix.iter().any(|(asked, _)| is_meant(asked, name))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.fix.iter().map(|(name, _)| name).chain(&self.free).map(String::as_str)
    }

    /// The names that can be fixed or freed in a model.
    pub fn choices(model: &Model) -> Vec<String> {
        let own = model.parameters().into_iter().flat_map(|(name, _)| [stem_of(&name).to_owned(), name]);
        let can_have = |mover| model.can_move(mover);
        let motions = LAWS.iter().filter(|law| can_have(law.mover())).flat_map(|law| law.parameters());
        let mut all: Vec<String> = Vec::new();
        for name in own.chain(motions.map(|parameter| parameter.name.into())) {
            if !all.contains(&name) {
                all.push(name);
            }
        }
        all
    }

    /// The models as a fit starts from them, and what it then moves.
    pub fn apply(&self, models: &[Model], event: &Event) -> Result<(Vec<Start>, Freedom)> {
        if let Some((both, _)) = self.fix.iter().find(|(name, _)| self.free.contains(name)) {
            return invalid(format!("`{both}` cannot be both fixed and free"));
        } else if self.frees("limb") && event.datasets.iter().all(|dataset| dataset.limb.is_some()) {
            return invalid("`limb` cannot be free: every dataset has a limb darkening of its own");
        }
        let Some(first) = models.first() else { return invalid("a fit needs a model to start from") };
        let (mut starts, freedom) = self.prepare(first, event)?;
        for model in &models[1..] {
            if model.kind() != first.kind() || Self::choices(model) != Self::choices(first) {
                let [one, other] = [first, model].map(Model::name);
                return invalid(format!("one fit is of one family, not of a {one} and a {other}"));
            }
            let (more, its_freedom) = self.prepare(model, event)?;
            if its_freedom != freedom {
                return invalid(
                    "the models that one fit starts from must all have a source's size, and the same effects, or all lack them",
                );
            }
            starts.extend(more);
        }
        Ok((starts, freedom))
    }

    /// With the motions that are named, and the names that this adds.
    fn moving(&self, given: &Model, event: &Event) -> Result<(Model, Vec<&'static str>)> {
        let (mut model, mut added, own) = (given.clone(), Vec::new(), given.parameters());
        let names = self.names().chain(own.iter().map(|(name, _)| name.as_str()));
        for law in laws_for(names).into_iter().filter(|_| given.formula().is_none()) {
            let names = law.parameters().iter().map(|parameter| parameter.name);
            let lacking = Vec::from_iter(names.clone().filter(|name| given.get(name).is_none()));
            if lacking.is_empty() {
                continue;
            } else if law.mover() == Mover::Observer && event.coordinates.is_none() {
                return invalid("parallax needs the event's coordinates; set its `coordinates` first");
            }

            let still = law.starts(&expected_of(given, event.coordinates)?).swap_remove(0);
            let values = names.zip(still).map(|(name, value)| given.get(name).unwrap_or(value)).collect();
            model = model.with_motion(Motion { law, values }, given.t_ref(), event.coordinates)?;
            added.extend(lacking);
        }
        Ok((model, added))
    }

    fn prepare(&self, given: &Model, event: &Event) -> Result<(Vec<Start>, Freedom)> {
        let (mut model, added) = self.moving(given, event)?;
        let quantities = model.quantities();
        for radius in quantities.iter().filter(|quantity| quantity.is_radius()) {
            let is_usual = given.lens().is_some() && radius.name == "rho" && !self.fixes("rho");
            if model.value(radius.key) == 0.0 && (is_usual || self.frees(&radius.name)) {
                let impact = given.get(&radius.name.replace("rho", "u0")).filter(|_| given.lens().is_none());
                model.put(
                    radius.key,
                    (0.5 * impact.unwrap_or(0.0).abs()).clamp(FIRST_RHO, LARGEST_FIRST_RHO),
                )?;
            }
        }
        let as_given = model.clone();
        for (name, value) in self.fix.iter().filter_map(|(name, value)| Some((name, (*value)?))) {
            model.set(name, value)?;
        }
        let (limbs, others): (Vec<_>, Vec<_>) =
            quantities.iter().partition(|quantity| matches!(quantity.key, Key::Limb { .. }));
        let points = Freedom::of(&model);
        let is_fixed = |name: &&str| {
            self.fixes(name) || (!self.frees(name) && (points.is_fixed(name) || added.contains(name)))
        };
        let freed = limbs.iter().filter(|limb| self.frees(&limb.name) && !self.fixes(&limb.name));
        let freedom = Freedom {
            fixed: others
                .iter()
                .map(|quantity| quantity.name.as_str())
                .filter(is_fixed)
                .map(String::from)
                .collect(),
            limbs: freed.map(|limb| FreeLimb { name: limb.name.clone(), prior: None }).collect(),
        };
        if freedom.fixed.len() == others.len() && freedom.limbs.is_empty() {
            return invalid("every parameter is fixed; `chi2` and `fluxes` judge a model as it stands");
        }
        let start = Start { as_given: given.lens().map(|_| as_given), model };
        let is_newly_handed = start.model.is_handed() && !given.is_handed();
        Ok((if is_newly_handed { with_both_signs(start, &freedom, event) } else { vec![start] }, freedom))
    }
}

/// Parallax tells a model from its mirror image, so both are starts; and a distant observer has two signs of its own.
fn with_both_signs(start: Start, freedom: &Freedom, event: &Event) -> Vec<Start> {
    let mirrored =
        Start { model: start.model.mirrored(), as_given: start.as_given.as_ref().map(Model::mirrored) };
    let is_allowed = freedom.fixed.iter().all(|name| mirrored.model.get(name) == start.model.get(name));
    let parallax =
        start.model.motion_of(Mover::Observer).into_iter().flat_map(|motion| motion.law.parameters());
    let is_free = parallax.into_iter().all(|parameter| !freedom.is_fixed(parameter.name));
    let starts = Vec::from_iter([start].into_iter().chain(is_allowed.then_some(mirrored)));
    let Some(satellite) = Satellite::of(event).filter(|_| is_free) else { return starts };
    let scanned = starts.iter().flat_map(|start| satellite.starts(&start.model));
    scanned.map(|model| Start { model, as_given: None }).collect()
}

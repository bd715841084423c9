//! Which of a model's parameters a fit moves.

use crate::families::{AnyModel, Bands, Binary, CustomModel, MOTIONS, Terms};
use crate::fit::Family;
use crate::kains::{Result, invalid};
use crate::model::{Model, Orbit, Parallax, SingleLens};
use crate::photometry::{Coordinates, Event};
use crate::prior::{Factor, Prior};
use crate::seeds::Satellite;

/// Where a source that was a point starts once its size is free.
const FIRST_RHO: f64 = 1e-3;

/// Whatever parameters a model has are free, but for its limb darkening and the rho of a point source behind a single
/// lens. An effect that is named is added, with the rest of its parameters fixed at zero.
#[derive(Clone, Default)]
pub(crate) struct Freedom {
    /// At a value, or else at the model's.
    pub fix: Vec<(String, Option<f64>)>,
    pub free: Vec<String>,
}

pub(crate) struct BinaryStart {
    pub model: Model,
    /// The same, before any parameter was fixed at another value. Without it no minima are sought nearby.
    pub as_given: Option<Model>,
}

pub(super) fn first_of<T>(starts: &[T]) -> Result<&T> {
    starts.first().map_or_else(|| invalid("a fit needs a model to start from"), Ok)
}

/// Models of one family to start from.
pub(crate) enum Starts {
    Binary(Vec<BinaryStart>),
    Custom(Vec<CustomModel>),
}

/// What one given model leads to, and the names that are then fixed.
struct Prepared<T> {
    starts: Vec<T>,
    fixed: Vec<String>,
}

/// All their starts. It puts what is fixed into `terms`.
fn joined<T>(all: Vec<Prepared<T>>, terms: &mut Terms) -> Result<Vec<T>> {
    terms.fixed = first_of(&all)?.fixed.clone();
    if all.iter().any(|own| own.fixed != terms.fixed) {
        return invalid(
            "the models that one fit starts from must all have a source's size, and the same effects, or all lack them",
        );
    }
    Ok(all.into_iter().flat_map(|own| own.starts).collect())
}

impl Freedom {
    fn frees(&self, name: &str) -> bool {
        self.free.iter().any(|own| own == name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.fix.iter().map(|(name, _)| name).chain(&self.free).map(String::as_str)
    }

    fn mentions(&self, names: &[&str]) -> bool {
        self.names().any(|name| names.contains(&name))
    }

    fn value_of(&self, name: &str) -> Option<f64> {
        self.fix.iter().find(|(own, _)| own == name)?.1
    }

    /// The names that can be fixed or freed in a model.
    pub fn choices(model: &AnyModel) -> Vec<&str> {
        match model {
            AnyModel::Binary(_) => {
                [&["d", "q", "t0", "u0", "tE", "alpha", "rho", "limb"][..], &MOTIONS].concat()
            }
            AnyModel::Single(_) => vec!["t0", "u0", "tE", "rho", "piEN", "piEE"],
            AnyModel::Custom(model) => model.quantities.iter().map(|own| own.name.as_str()).collect(),
        }
    }

    /// Of `all` a family's parameters: those that are asked to be fixed, and those that are `otherwise` and not freed.
    fn fixed<'a>(&self, all: impl Iterator<Item = &'a str>, otherwise: &[&str]) -> Vec<String> {
        let is_fixed =
            |name: &&str| !self.frees(name) && (self.mentions(&[name]) || otherwise.contains(name));
        all.filter(is_fixed).map(String::from).collect()
    }

    /// The models as a fit starts from them. It puts what is fixed into `terms`.
    pub fn apply(&self, models: &[AnyModel], event: &Event, terms: &mut Terms) -> Result<Starts> {
        if let Some((both, _)) = self.fix.iter().find(|(name, _)| self.frees(name)) {
            return invalid(format!("`{both}` cannot be both fixed and free"));
        }
        let first = first_of(models)?;
        terms.bands = (first.binary().is_some() && self.frees("limb")).then(|| Bands::of_model(event));
        if terms.bands.as_ref().is_some_and(|own| own.datasets[0].is_empty()) {
            return invalid("`limb` cannot be free: every dataset has a limb darkening of its own");
        }
        terms.observers = first.observers().map_or(terms.observers.clone(), |own| terms.observers.or(own));
        let satellite =
            Satellite::of(event, &terms.observers).filter(|_| MOTIONS[..2].iter().all(|own| self.frees(own)));
        let (mut binaries, mut others) = (Vec::new(), Vec::new());
        for model in models {
            if model.family_name() != first.family_name() || Self::choices(model) != Self::choices(first) {
                return invalid(format!(
                    "one fit is of one family, not of a {} and a {}",
                    first.family_name(),
                    model.family_name()
                ));
            }
            match model {
                AnyModel::Binary(model) => {
                    binaries.push(self.binaries(model, event, terms, satellite.as_ref())?)
                }
                AnyModel::Single(lens) if self.mentions(&MOTIONS[..2]) => {
                    let (toward, t_ref) =
                        (position_of(event)?, first.outline().map_or(lens.t0, |own| own.t0));
                    for side in if self.mentions(&["u0"]) { &[1.0][..] } else { &[1.0, -1.0] } {
                        let lens = SingleLens { u0: side * lens.u0, ..*lens };
                        for parallax in
                            satellite.as_ref().map_or(vec![[0.0; 2]], |own| own.singles(&lens, toward, t_ref))
                        {
                            let model = CustomModel::single_with_parallax(&lens, parallax, toward, t_ref)?;
                            others.push(self.custom(&model, &MOTIONS[..2], terms)?);
                        }
                    }
                }
                AnyModel::Single(lens) => {
                    others.push(self.custom(&CustomModel::single(lens)?, &[], terms)?)
                }
                AnyModel::Custom(model) => others.push(self.custom(model, &[], terms)?),
            }
        }
        if others.is_empty() {
            joined(binaries, terms).map(Starts::Binary)
        } else {
            joined(others, terms).map(Starts::Custom)
        }
    }

    /// Parallax tells a model from its mirror image, so where it is new both are starts.
    fn binaries(
        &self,
        given: &Model,
        event: &Event,
        terms: &Terms,
        satellite: Option<&Satellite<'_>>,
    ) -> Result<Prepared<BinaryStart>> {
        let (mut model, mut added) = (given.clone(), Vec::new());
        let t_ref = given
            .parallax
            .map(|own| own.t_ref)
            .or(given.orbit.map(|own| own.t_ref))
            .unwrap_or(given.trajectory.t0);
        if given.parallax.is_none() && self.mentions(&MOTIONS[..2]) {
            model.parallax =
                Some(Parallax { north: 0.0, east: 0.0, t_ref, coordinates: position_of(event)? });
            added.extend(&MOTIONS[..2]);
        }
        if given.orbit.is_none() && self.mentions(&MOTIONS[2..]) {
            model.orbit = Some(Orbit { dd_dt: 0.0, dalpha_dt: 0.0, t_ref });
            added.extend(&MOTIONS[2..]);
        }
        if model.trajectory.rho == 0.0 && !self.fix.iter().any(|(name, _)| name == "rho") {
            model.trajectory.rho = FIRST_RHO;
        }
        let as_given = model.clone();
        for (name, value) in self.fix.iter().filter_map(|(name, value)| Some((name, (*value)?))) {
            model.set(name, value)?;
        }
        let flat = Prior::new(Factor::Flat);
        let family =
            Binary { bands: terms.bands.as_ref(), ..Binary::still(&flat, [0.0; 2], 0.0)?.moving_as(&model) };
        let fixed = self.fixed(family.names(), &added);
        check_some_are_free(family.names().count(), &fixed)?;
        let (mut starts, mirrored) = (Vec::new(), model.mirrored());
        let holding = Binary { fixed: &fixed, ..family.clone() };
        let [own, other] = [&model, &mirrored].map(|own| holding.slots_of(own, &[]));
        if added.contains(&MOTIONS[0]) && holding.held().into_iter().all(|slot| own[slot] == other[slot]) {
            starts.push(BinaryStart { model: mirrored, as_given: Some(as_given.mirrored()) });
        }
        starts.insert(0, BinaryStart { model, as_given: Some(as_given) });
        if let Some(satellite) = satellite.filter(|_| added.contains(&MOTIONS[0])) {
            let scanned = starts.iter().flat_map(|own| satellite.binaries(&own.model));
            starts = scanned.map(|model| BinaryStart { model, as_given: None }).collect();
        }
        Ok(Prepared { starts, fixed })
    }

    fn custom(&self, given: &CustomModel, added: &[&str], terms: &Terms) -> Result<Prepared<CustomModel>> {
        let mut model = given.clone();
        model.observers = terms.observers.clone();
        for own in &mut model.quantities {
            own.value = self.value_of(&own.name).unwrap_or(own.value);
            if own.is_vanishing() && self.frees(&own.name) {
                own.value = given
                    .place_of("u0")
                    .map_or(0.0, |u0| 0.5 * given.quantities[u0].value.abs())
                    .clamp(FIRST_RHO, 0.5 * own.bounds[1]);
            }
        }
        model.check()?;
        let points = model.quantities.iter().filter(|own| own.is_vanishing()).map(|own| own.name.as_str());
        let fixed = self.fixed(
            model.quantities.iter().map(|own| own.name.as_str()),
            &Vec::from_iter(points.chain(added.iter().copied())),
        );
        check_some_are_free(model.quantities.len(), &fixed)?;
        Ok(Prepared { starts: vec![model], fixed })
    }
}

fn check_some_are_free(count: usize, fixed: &[String]) -> Result<()> {
    if fixed.len() < count {
        Ok(())
    } else {
        invalid("every parameter is fixed; `chi2` and `fluxes` judge a model as it stands")
    }
}

fn position_of(event: &Event) -> Result<Coordinates> {
    event
        .coordinates
        .map_or_else(|| invalid("parallax needs the event's coordinates; set its `coordinates` first"), Ok)
}

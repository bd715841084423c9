//! Which parts a search may add to a model.

use crate::families::Freedom;
use crate::kains::Result;
use crate::model::{LAWS, Law, LimbPrior, Model, Mover, Observations};
use crate::photometry::Event;

/// Whether limb darkening is fitted where the data say something of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Darkening {
    /// As free or as fixed as it is.
    Kept,
    /// With the prior of its band.
    #[default]
    OfBand,
    /// With a prior that is uniform from 0 to 1.
    Uniform,
}

/// By default the evidence decides on every usual motion.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parts {
    /// The options of motions that get chains whether or not they are needed, and of those that are not tried.
    pub asked: Vec<String>,
    pub refused: Vec<String>,
    pub darkening: Darkening,
}

impl Parts {
    /// The option of each motion, as "parallax".
    pub fn options() -> Vec<&'static str> {
        LAWS.iter().map(|law| law.option()).collect()
    }

    /// No motion but that of this mover, if there is one.
    pub(super) fn only(mover: Option<Mover>, darkening: Darkening) -> Self {
        let others = LAWS.iter().filter(|law| Some(law.mover()) != mover);
        Self { asked: Vec::new(), refused: others.map(|law| law.option().into()).collect(), darkening }
    }

    pub(super) fn allowing(&self, mover: Mover) -> Self {
        let mut parts = self.clone();
        parts.refused.retain(|option| !LAWS.iter().any(|law| law.mover() == mover && law.option() == option));
        parts
    }

    pub(super) fn asks_for(&self, law: &dyn Law) -> bool {
        self.asked.iter().any(|option| option == law.option())
    }

    /// Whether all that moves in a model was asked for.
    pub(super) fn asks_for_all_of(&self, model: &Model) -> bool {
        !model.is_static() && model.motions().iter().all(|motion| self.asks_for(motion.law))
    }

    /// The laws to try on a model that lacks them. One that is asked for takes the place of the usual one for its mover.
    pub(super) fn laws_for(&self, model: &Model) -> Vec<&'static dyn Law> {
        let is_tried = |law: &&dyn Law| {
            let is_replaced = LAWS.iter().any(|other| other.mover() == law.mover() && self.asks_for(*other));
            let is_refused = self.refused.iter().any(|option| option == law.option());
            model.motion_of(law.mover()).is_none()
                && model.can_move(law.mover())
                && (self.asks_for(*law) || (law.is_usual() && !is_replaced && !is_refused))
        };
        let mut laws = Vec::from_iter(LAWS.iter().copied().filter(is_tried));
        laws.dedup_by_key(|law| law.mover());
        laws
    }
}

impl Darkening {
    /// `data` are of `event`, in whole or in bins.
    pub(super) fn freeing(
        self,
        freedom: &Freedom,
        model: &Model,
        data: &Observations,
        event: &Event,
    ) -> Result<Freedom> {
        let bands = event.bands();
        let band = |place: usize| model.limb.bands().get(place).map_or(bands[0], String::as_str);
        let prior = |place: usize| (self == Self::OfBand).then(|| LimbPrior::of(band(place)));
        if self == Self::Kept || model.formula().is_some() {
            return Ok(freedom.clone());
        }
        Ok(freedom.clone().with_telling_limbs(model, data, prior)?)
    }
}

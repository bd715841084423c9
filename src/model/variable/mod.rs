//! Stars that no lens magnifies, a file to a kind. Each competes with the lenses as a model does.

mod flare;
mod outbursts;
mod periodic;

pub(crate) use flare::Flare;
pub(crate) use outbursts::Outbursts;
pub(crate) use periodic::Periodic;

use super::{Formula, Key, Kind, Model, Quantity};

const CONSTANT: &str = "constant star";

/// From its parameters, in their order.
type Maker = fn(&[f64]) -> Option<Model>;

/// The light curve, from the parameters, the times and the band.
type Brightening = fn(&[f64], &[f64], &str) -> Option<Vec<f64>>;

static STARS: [(&str, Maker); 4] = [
    (CONSTANT, |_| Some(Model::constant())),
    (outbursts::NAME, |values| Some(Outbursts::at(values)?.model())),
    (flare::NAME, |values| Some(Flare::at(values)?.model())),
    (periodic::NAME, |values| Some(Periodic::at(values)?.model())),
];

/// None if no star has that name and so many parameters.
pub(super) fn named(name: &str, values: &[f64]) -> Option<Model> {
    STARS.iter().find(|(known, _)| *known == name).and_then(|(_, make)| make(values))
}

fn quantity(name: &str, width: f64) -> Quantity {
    Quantity::new(name, Key::Formula(0), width)
}

/// `ln_prior` has unit density in a first time.
fn star(
    name: &str,
    parameters: Vec<(Quantity, f64)>,
    brightening: Brightening,
    ln_prior: fn(&[f64]) -> f64,
) -> Model {
    let within = |(quantity, value): (Quantity, f64)| {
        let [low, high] = quantity.bounds;
        (quantity, value.clamp(low, high))
    };
    let parameters = parameters.into_iter().map(within).collect();
    let mut formula =
        Formula::new(name, parameters, move |values, times, from| Ok(brightening(values, times, &from.band)));
    (formula.kind, formula.ln_prior) = (Kind::NotMicrolensing, ln_prior);
    formula.into()
}

impl Model {
    pub(crate) fn constant() -> Self {
        star(CONSTANT, Vec::new(), |_, times, _| Some(vec![1.0; times.len()]), |_| 0.0)
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.formula().is_some_and(|formula| formula.values.is_empty())
    }
}

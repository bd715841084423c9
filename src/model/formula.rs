//! Light curves that are given outright, with named parameters: a script's own, or a variable star's.

use std::fmt;
use std::sync::Arc;

use super::{Key, Kind, Linearised, Model, ModelError, Optics, Quantity, Trajectory, Viewpoint};

/// From the parameters' values, the times, and whose they are. None where there is no such model.
type Function = dyn Fn(&[f64], &[f64], &Viewpoint) -> Result<Option<Vec<f64>>, ModelError> + Send + Sync;

/// Clones share the function.
#[derive(Clone)]
pub struct Formula {
    pub name: String,
    pub(super) kind: Kind,
    pub(super) quantities: Arc<[Quantity]>,
    pub(super) values: Vec<f64>,
    function: Arc<Function>,
    /// Of the values, beside what each quantity has by itself.
    pub(super) ln_prior: fn(&[f64]) -> f64,
}

impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.name, self.values)
    }
}

impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.function, &other.function) && self.values == other.values
    }
}

impl Formula {
    pub(crate) fn new(
        name: &str,
        parameters: Vec<(Quantity, f64)>,
        function: impl Fn(&[f64], &[f64], &Viewpoint) -> Result<Option<Vec<f64>>, ModelError>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let (quantities, values): (Vec<Quantity>, _) = parameters.into_iter().unzip();
        let keyed = |(place, quantity)| Quantity { key: Key::Formula(place), ..quantity };
        Self {
            name: name.into(),
            kind: Kind::Custom,
            quantities: quantities.into_iter().enumerate().map(keyed).collect(),
            values,
            function: Arc::new(function),
            ln_prior: |_| 0.0,
        }
    }

    pub(super) fn check(&self) -> Result<(), ModelError> {
        let (count, most) = (self.quantities.len(), Linearised::MOST_PARAMETERS);
        if self.kind == Kind::Custom && !(1..=most).contains(&count) {
            return Err(ModelError::Invalid(format!("a model has 1 to {most} parameters, not {count}")));
        }
        self.quantities.iter().zip(&self.values).try_for_each(|(quantity, &value)| quantity.check(value))
    }

    pub(crate) fn ln_prior(&self) -> f64 {
        (self.ln_prior)(&self.values)
    }

    pub(super) fn magnify(&self, times: &[f64], from: &Viewpoint) -> Result<Vec<f64>, ModelError> {
        (self.function)(&self.values, times, from)?
            .ok_or_else(|| ModelError::Invalid(format!("{} has no light curve there", self.name)))
    }

    /// From those of its parameters that have a lens's names.
    pub(super) fn outline(&self) -> Trajectory {
        let named = |name: &str| Some(self.values[self.quantities.iter().position(|own| own.name == name)?]);
        let [t0, u0, t_e, rho] = [("t0", 0.0), ("u0", 1.0), ("tE", 1.0), ("rho", 0.0)]
            .map(|(name, otherwise)| named(name).unwrap_or(otherwise));
        Trajectory { t0, u0, t_e, alpha: 0.0, rho }
    }
}

impl From<Formula> for Model {
    fn from(formula: Formula) -> Self {
        let outline = formula.outline();
        Self::bare(Optics::Formula(formula), outline)
    }
}

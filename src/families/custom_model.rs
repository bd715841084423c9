//! Models that are a light curve with named parameters: a script's own, and the binary lens's rivals as a modeller
//! meets them.

use std::fmt;
use std::sync::Arc;

use super::binary_lens::LEAST_LN_RHO;
use super::shape::Limbs;
use super::single_lens::with_parallax;
use crate::fit::exactly;
use crate::lens::{Lens, Source};
use crate::model::{GeocentricFrame, LightCurve, Linearised, ModelError, Observations, SingleLens};
use crate::photometry::{Coordinates, Observers, printable};

/// From the parameters' values and the times. None where there is no such model.
type Formula = dyn Fn(&[f64], &[f64], Limbs<'_>) -> Result<Option<Vec<f64>>, ModelError> + Send + Sync;

/// One parameter, and how a fit moves it.
#[derive(Clone, Debug)]
pub(crate) struct Quantity {
    pub name: String,
    pub value: f64,
    /// A change that matters; in the logarithm, if that is what is fitted.
    pub width: f64,
    pub bounds: [f64; 2],
    pub is_logarithmic: bool,
    /// ln of the factor that normalises its prior.
    pub ln_norm: f64,
}

impl Quantity {
    /// With what is usual for a parameter of this name. `t_e` is the model's, if it has one.
    pub fn usual(name: &str, value: f64, t_e: Option<f64>) -> Self {
        let (anything, ends) = ([f64::NEG_INFINITY, f64::INFINITY], |own: std::ops::RangeInclusive<f64>| {
            own.into_inner().into()
        });
        let (width, bounds, is_logarithmic) = match name {
            "t0" | "t0_2" => (t_e.map_or(1.0, |own| 0.2 * own), anything, false),
            "u0" | "u0_2" => (value.abs().clamp(0.2, 5.0), anything, false),
            "alpha" | "piEN" | "piEE" => (0.4, anything, false),
            "tE" => (0.5, [1e-3, 1e5], true),
            "rho" | "rho_2" => (0.7, [LEAST_LN_RHO.exp(), *Source::RADII.end()], true),
            "d" => (0.2, ends(Lens::SEPARATIONS), true),
            "q" => (0.8, ends(Lens::MASS_RATIOS), true),
            "flux_ratio" => (1.0, [1e-6, 1e6], true),
            _ => (if value == 0.0 { 0.1 } else { 0.3 * value.abs() }, anything, false),
        };
        Self { name: name.into(), value, width, bounds, is_logarithmic, ln_norm: 0.0 }
    }

    /// Whether its prior is a density in its logarithm, and not per unit of it.
    pub(super) fn is_scale_free(&self) -> bool {
        self.is_logarithmic && !["tE", "rho"].contains(&self.name.as_str())
    }

    /// With a prior that is uniform between them, in the logarithm if it is free of scale.
    pub fn within(self, bounds: [f64; 2]) -> Self {
        let bounds = [
            bounds[0].max(self.bounds[0]),
            if self.name.starts_with("rho") { bounds[1] } else { bounds[1].min(self.bounds[1]) },
        ];
        let length = if self.is_scale_free() { (bounds[1] / bounds[0]).ln() } else { bounds[1] - bounds[0] };
        let is_flat = length.is_finite() && self.is_scale_free() == self.is_logarithmic;
        Self { bounds, ln_norm: if is_flat { -length.ln() } else { 0.0 }, ..self }
    }

    /// Of an impact parameter whose sign the light curve does not tell, so that its prior counts both.
    fn keeping_sign(self) -> Self {
        let bounds = if self.value < 0.0 { [f64::NEG_INFINITY, 0.0] } else { [0.0, f64::INFINITY] };
        Self { bounds, ln_norm: std::f64::consts::LN_2, ..self }
    }

    /// A point source.
    pub fn is_vanishing(&self) -> bool {
        self.value == 0.0 && self.name.starts_with("rho") && self.is_logarithmic
    }
}

/// Clones share the formula.
#[derive(Clone)]
pub(crate) struct CustomModel {
    pub name: String,
    pub quantities: Vec<Quantity>,
    formula: Arc<Formula>,
    /// Whether it is a plain [`SingleLens`].
    pub(super) is_single: bool,
    /// That of a single lens with parallax.
    frame: Option<Arc<GeocentricFrame>>,
    /// As a binary lens's.
    pub observers: Observers,
}

pub(super) fn single_at(values: &[f64]) -> SingleLens {
    SingleLens { t0: values[0], u0: values[1], t_e: values[2], rho: values[3] }
}

fn of_single(lens: &SingleLens, names: [&str; 4]) -> [Quantity; 4] {
    let [t0, u0, t_e, rho] = [0, 1, 2, 3]
        .map(|k| Quantity::usual(names[k], [lens.t0, lens.u0, lens.t_e, lens.rho][k], Some(lens.t_e)));
    // A high peak is as brief as u0 tE.
    let t0 = Quantity { width: lens.t_e * lens.u0.abs().max(lens.rho).clamp(1e-3, 5.0), ..t0 };
    [t0, u0, t_e, Quantity { bounds: [rho.bounds[0], *Source::SINGLE_LENS_RADII.end()], ..rho }]
}

pub(super) const SINGLE: [&str; 4] = ["t0", "u0", "tE", "rho"];

impl CustomModel {
    pub fn new(
        name: &str,
        quantities: Vec<Quantity>,
        formula: impl Fn(&[f64], &[f64], Limbs<'_>) -> Result<Option<Vec<f64>>, ModelError>
        + Send
        + Sync
        + 'static,
    ) -> Result<Self, ModelError> {
        let own = Self {
            name: name.into(),
            quantities,
            formula: Arc::new(formula),
            is_single: false,
            frame: None,
            observers: Observers::default(),
        };
        own.check().map(|()| own)
    }

    pub fn single(lens: &SingleLens) -> Result<Self, ModelError> {
        let [t0, u0, t_e, rho] = of_single(lens, SINGLE);
        let formula = |values: &[f64], times: &[f64], limbs: Limbs<'_>| {
            single_at(values).light_curve(times, limbs).map(Some)
        };
        Ok(Self {
            is_single: true,
            ..Self::new("single lens", vec![t0, u0.keeping_sign(), t_e, rho], formula)?
        })
    }

    /// The parallax is [north, east], in the frame of the Earth at `t_ref`.
    pub fn single_with_parallax(
        lens: &SingleLens,
        parallax: [f64; 2],
        toward: Coordinates,
        t_ref: f64,
    ) -> Result<Self, ModelError> {
        let added = [0, 1].map(|k| Quantity::usual(["piEN", "piEE"][k], parallax[k], None));
        let frame = Arc::new(GeocentricFrame::new(toward, t_ref));
        let (quantities, shared) = ([&of_single(lens, SINGLE)[..], &added].concat(), frame.clone());
        let own = Self::new("single lens with parallax", quantities, move |values, times, limbs| {
            let sun = |index: usize| shared.sun_offset(times[index]);
            with_parallax(&single_at(values), [values[4], values[5]], sun, times, limbs).map(Some)
        })?;
        Ok(Self { frame: Some(frame), ..own })
    }

    /// The sources share the first one's tE. `flux_ratio` is the second's flux over the first's, in every band.
    pub fn binary_source([first, second]: [SingleLens; 2], flux_ratio: f64) -> Result<Self, ModelError> {
        let [t0, u0, t_e, rho] = of_single(&first, SINGLE);
        let [t0_2, u0_2, _, rho_2] = of_single(&second, ["t0_2", "u0_2", "tE", "rho_2"]);
        let ratio = Quantity::usual("flux_ratio", flux_ratio, None);
        let quantities = vec![t0, u0.keeping_sign(), t_e, rho, t0_2, u0_2.keeping_sign(), rho_2, ratio];
        Self::new("binary source", quantities, |values, times, limbs| {
            let (second, ratio) = (single_at(&[values[4], values[5], values[2], values[6]]), values[7]);
            let both = single_at(values)
                .light_curve(times, limbs)?
                .into_iter()
                .zip(second.light_curve(times, limbs)?);
            Ok(Some(both.map(|(first, second)| (first + ratio * second) / (1.0 + ratio)).collect()))
        })
    }

    pub fn check(&self) -> Result<(), ModelError> {
        let (count, most) = (self.quantities.len(), Linearised::MOST_DIFFERENCES);
        if !(1..=most).contains(&count) {
            return Err(ModelError::Invalid(format!("a model has 1 to {most} parameters, not {count}")));
        }
        for own @ Quantity { name, value, width, bounds: [low, high], .. } in &self.quantities {
            if !(low < high && value.is_finite() && ((low..=high).contains(&value) || own.is_vanishing())) {
                return Err(ModelError::Invalid(format!(
                    "`{name}` is {value}, but must lie between {} and {}",
                    exactly(*low),
                    exactly(*high)
                )));
            } else if !(width.is_normal() && *width > 0.0) {
                return Err(ModelError::Invalid(format!(
                    "the width of `{name}` must be positive, not {width}"
                )));
            }
        }
        Ok(())
    }

    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.quantities.iter().position(|own| own.name == name)
    }

    pub fn values(&self) -> Vec<f64> {
        self.quantities.iter().map(|own| own.value).collect()
    }

    /// With other values.
    pub fn at(&self, values: &[f64]) -> Self {
        let quantities =
            self.quantities.iter().zip(values).map(|(own, &value)| Quantity { value, ..own.clone() });
        Self { quantities: quantities.collect(), ..self.clone() }
    }

    pub(super) fn magnify(
        &self,
        values: &[f64],
        times: &[f64],
        limbs: Limbs<'_>,
    ) -> Result<Vec<f64>, ModelError> {
        (self.formula)(values, times, limbs)?
            .ok_or_else(|| ModelError::Invalid(format!("{} has no light curve there", self.name)))
    }

    pub(super) fn observe(&self, values: &[f64], data: &Observations) -> Result<Vec<f64>, ModelError> {
        let (times, limbs) = (data.times(), &|index| data.limb(index));
        let Some(frame) = &self.frame else { return self.magnify(values, times, limbs) };
        let suns = data.sun_offsets(frame, &self.observers);
        with_parallax(&single_at(values), [values[4], values[5]], |index| suns[index], times, limbs)
    }
}

impl LightCurve for CustomModel {
    fn light_curve(&self, times: &[f64], limbs: Limbs<'_>) -> Result<Vec<f64>, ModelError> {
        self.magnify(&self.values(), times, limbs)
    }

    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        self.observe(&self.values(), data)
    }
}

impl fmt::Display for CustomModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let one = |own: &Quantity| match own.value {
            small if small != 0.0 && small.abs() < 0.01 => format!("{} {small:.3e}", own.name),
            value => format!("{} {value:.4}", own.name),
        };
        f.write_str(&printable(&format!(
            "{}: {}",
            self.name,
            Vec::from_iter(self.quantities.iter().map(one)).join(", ")
        )))
    }
}

//! The measurements of one telescope in one band.

use std::sync::Arc;

use super::prelude::*;
use crate::lens::{LensError, Source};
use crate::photometry::{self, Condition, Conditions, Point, Scale, magnitude_of};
use crate::script::values::{FromScript, serialized};

type Shared = Arc<photometry::Dataset>;

fn column(dataset: &Shared, value: impl Fn(&Point) -> f64) -> Vec<f64> {
    dataset.points.iter().map(value).collect()
}

fn in_magnitudes(dataset: &Shared, value: fn(&Point) -> f64) -> Option<Vec<Option<f64>>> {
    let all = dataset.points.iter().map(|point| (point.flux > 0.0).then(|| value(point)));
    (dataset.scale == Scale::Magnitude).then(|| all.collect())
}

fn condition(dataset: &Shared, condition: Condition) -> Option<Vec<Option<f64>>> {
    dataset
        .has(condition)
        .then(|| dataset.points.iter().map(|point| point.conditions.get(condition)).collect())
}

fn optional<T: FromScript>(name: &str, value: Dynamic) -> Fallible<Option<T>> {
    (!value.is_unit()).then(|| argument(name, value)).transpose()
}

fn checked_limb(limb: Option<f64>) -> Fallible<Option<f64>> {
    limb.map(|limb| LensError::check("limb", limb, Source::LIMBS)).transpose().or_fail()
}

pub(super) fn subject() -> Subject {
    Subject::new("Datasets", exported_module!(api))
        .portable::<api::Dataset>()
        .table(|it: &Shared| Ok(photometry::Event::new(&it.name, vec![it.as_ref().clone()]).to_csv()))
        .property("name", |it: &Shared| it.name.clone())
        .setter("name", |it: &mut Shared, name| {
            argument("name", name).map(|name| Arc::make_mut(it).name = name)
        })
        .property("band", |it: &Shared| it.band.clone())
        .setter("band", |it: &mut Shared, band| {
            optional("band", band).map(|band| Arc::make_mut(it).band = band)
        })
        .property("limb", |it: &Shared| it.limb)
        .setter("limb", |it: &mut Shared, limb| {
            checked_limb(optional("limb", limb)?).map(|limb| Arc::make_mut(it).limb = limb)
        })
        .property("observer", |it: &Shared| it.observer.to_string())
        .property("scale", |it: &Shared| serialized(it.scale))
        .property("n_points", |it: &Shared| it.points.len())
        .property("times", |it: &Shared| column(it, |point| point.time))
        .property("fluxes", |it: &Shared| column(it, |point| point.flux))
        .property("flux_errors", |it: &Shared| column(it, |point| point.error))
        .property("magnitudes", |it: &Shared| in_magnitudes(it, |point| magnitude_of(point.flux)))
        .property("magnitude_errors", |it: &Shared| in_magnitudes(it, Point::magnitude_error))
        .property("seeing", |it: &Shared| condition(it, Condition::Seeing))
        .property("sky", |it: &Shared| condition(it, Condition::Sky))
        .property("airmass", |it: &Shared| condition(it, Condition::Airmass))
}

#[export_module]
mod api {
    /// `n_points` measurements that share a source flux, a blend flux and a limb darkening. The arrays are `times`
    /// (HJD - 2450000), `fluxes` and `flux_errors`; a flux of 1 is magnitude 22. If its `scale` is "magnitude" and
    /// not "flux", it also has `magnitudes` and `magnitude_errors`. It has `seeing`, `sky` and `airmass` where its file
    /// does. In these five, `()` stands for a point that has none. The `name`, `band` and `limb` can be set; where
    /// `limb` is `()`, the model's holds. Its `observer` says where it was taken from; see `with_observer`.
    ///
    /// ```rhai
    /// let data = simulate(kains_model()).datasets[0];
    /// data.band = "I";
    /// [data.times[0], data.magnitudes[0]]
    /// ```
    pub type Dataset = Shared;

    /// A dataset from the arrays `times`, `errors`, and either `magnitudes` or `fluxes`. It may have a `name`, a
    /// `band`, a `limb` darkening, and the arrays `seeing`, `sky` and `airmass`.
    ///
    /// ```rhai
    /// dataset(#{ name: "MOA", times: [2835.1, 2836.2], fluxes: [-120, 4300], errors: [90, 110] })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn dataset(fields: Map) -> Fallible<Shared> {
        let fields = Options::new(
            "dataset",
            fields,
            &["name", "times", "magnitudes", "fluxes", "errors", "band", "limb", "seeing", "sky", "airmass"],
        )?;
        let (scale, values): (_, Vec<f64>) = match (fields.get("magnitudes")?, fields.get("fluxes")?) {
            (Some(magnitudes), None) => (Scale::Magnitude, magnitudes),
            (None, Some(fluxes)) => (Scale::Flux, fluxes),
            _ => return Err("`dataset` needs either `magnitudes` or `fluxes`".into()),
        };
        let (times, errors): (Vec<f64>, Vec<f64>) = (fields.require("times")?, fields.require("errors")?);
        let mut given = Vec::new();
        for name in Condition::ALL.map(Condition::name) {
            let column: Option<Vec<Dynamic>> = fields.get(name)?;
            if column.as_ref().is_some_and(|column| column.len() != times.len()) {
                return Err(
                    format!("`{name}` needs a value or () for each of the {} times", times.len()).into()
                );
            }
            let values = column.into_iter().flatten().map(|value| optional::<f64>(name, value));
            given.push(values.collect::<Fallible<Vec<_>>>()?);
        }
        let conditions = |index: usize| Conditions::new(|condition| *given[condition as usize].get(index)?);
        let name = fields.or("name", "data".to_owned())?;
        let made = photometry::Dataset::from_columns(name, scale, [&times, &values, &errors], conditions);
        Ok(Arc::new(photometry::Dataset {
            band: fields.get("band")?,
            limb: checked_limb(fields.get("limb")?)?,
            ..made.or_fail()?
        }))
    }

    /// Only the points between two times, both included.
    ///
    /// ```rhai
    /// simulate(kains_model()).datasets[0].keep_times(5495, 5510)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn keep_times(dataset: Shared, from: f64, to: f64) -> Fallible<Shared> {
        dataset.keep_times(from, to).map(Arc::new).or_fail()
    }

    /// All but the points between two times.
    ///
    /// ```rhai
    /// simulate(kains_model()).datasets[0].mask_times(5500, 5501)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn mask_times(dataset: Shared, from: f64, to: f64) -> Fallible<Shared> {
        dataset.mask_times(from, to).map(Arc::new).or_fail()
    }

    /// Errors of factor x sqrt(error^2 + floor^2), with the floor in magnitudes.
    ///
    /// ```rhai
    /// simulate(kains_model()).datasets[0].rescale_errors(2).flux_errors[0]
    /// ```
    #[rhai_fn(return_raw)]
    pub fn rescale_errors(dataset: Shared, factor: f64, floor: f64) -> Fallible<Shared> {
        dataset.rescale_errors(factor, floor).map(Arc::new).or_fail()
    }

    #[rhai_fn(name = "rescale_errors", return_raw)]
    pub fn multiply_errors(dataset: Shared, factor: f64) -> Fallible<Shared> {
        rescale_errors(dataset, factor, 0.0)
    }

    /// Weighted means in flux. A bin opens at the first point not yet binned, and lasts `width` days.
    ///
    /// ```rhai
    /// simulate(kains_model()).datasets[0].bin(5)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn bin(dataset: Shared, width: f64) -> Fallible<Shared> {
        dataset.bin(width).map(Arc::new).or_fail()
    }
}

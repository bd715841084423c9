//! A lens's mass and distance, and a source's angular radius.

use super::galaxy::direction;
use super::prelude::*;
use crate::galaxy::{self, Distribution, Galaxy, Measurement, Observables, Photometry};
use crate::script::values::{FromScript, csv_of};

type Estimate = galaxy::PhysicalParameters;
type Quantity = fn(&Estimate) -> &Distribution;

const QUANTITIES: [(&str, &str, Quantity); 6] = [
    ("total_mass", "Msun", |it| &it.total_mass),
    ("primary_mass", "Msun", |it| &it.primary_mass),
    ("secondary_mass", "Msun", |it| &it.secondary_mass),
    ("distance", "kpc", |it| &it.distance),
    ("separation", "au", |it| &it.separation),
    ("proper_motion", "mas/yr", |it| &it.proper_motion),
];

/// A number, or [value, error].
impl FromScript for Measurement {
    fn from_script(value: &Dynamic) -> Result<Self, String> {
        if value.is_array() {
            return <[f64; 2]>::from_script(value).map(|[value, error]| Self::new(value, error));
        }
        f64::from_script(value)
            .map(Self::exact)
            .map_err(|fault| fault.replace("a number", "a number or [value, error]"))
    }
}

#[derive(serde::Serialize)]
struct Row {
    quantity: &'static str,
    unit: &'static str,
    median: f64,
    lower: f64,
    upper: f64,
}

fn table(estimate: &Estimate) -> Fallible<String> {
    csv_of(QUANTITIES.map(|(quantity, unit, of)| {
        let Distribution { median, lower, upper, .. } = *of(estimate);
        Row { quantity, unit, median, lower, upper }
    }))
}

pub(super) fn subject() -> Subject {
    let subject = Subject::new("Physical parameters", exported_module!(api))
        .portable::<api::PhysicalParameters>()
        .table(table)
        .property("n_effective", |it: &Estimate| it.effective_count);
    let with_quantity = |subject: Subject, (name, _, of): (_, _, Quantity)| {
        subject.property(name, move |it: &Estimate| Dynamic::from(of(it).clone()))
    };
    QUANTITIES.into_iter().fold(subject, with_quantity)
}

#[export_module]
mod api {
    /// The distributions of a lens's `total_mass`, `primary_mass` and `secondary_mass` (Msun), `distance` (kpc),
    /// projected `separation` (au) and relative `proper_motion` (mas/yr), from `n_effective` samples.
    ///
    /// ```rhai
    /// physical_parameters(#{ tE: 61.5, d: 1.12, q: 0.0039 }).secondary_mass
    /// ```
    pub type PhysicalParameters = Estimate;

    /// The lens's mass and distance, after Dominik (2006). It needs `tE`, `d` and `q`, and takes `theta_E` (mas) and
    /// the length `pi_E` of the parallax: each a number or [value, error]. The other keys are `galaxy`, `toward` (as
    /// in `population`) and `seed`.
    ///
    /// ```rhai
    /// physical_parameters(#{ tE: [73.4, 5.5], theta_E: [0.94, 0.12], d: 0.61, q: 0.119 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn physical_parameters(measured: Map) -> Fallible<Estimate> {
        let keys = ["tE", "d", "q", "theta_E", "pi_E", "galaxy", "toward", "seed"];
        let given = Options::new("physical_parameters", measured, &keys)?;
        let mut observed = Observables::new(given.require("tE")?, given.require("d")?, given.require("q")?);
        (observed.theta_e, observed.pi_e) = (given.get("theta_E")?, given.get("pi_E")?);
        let galaxy: Galaxy = given.object("galaxy")?.unwrap_or_default();
        Estimate::estimate(&galaxy, direction(&given)?, &observed, given.or("seed", 1)?).or_fail()
    }

    /// A source's angular radius in microarcseconds, as [value, error], from its dereddened V - I and I: each a
    /// number or [value, error]. The relation is that of Adams et al. (2018), and the error includes its scatter.
    ///
    /// Or give a map of the source's `colour` and `magnitude` as they are seen, and of the red `clump` as a map of the
    /// same two. Without dust the clump has V - I = 1.06 (Bensby et al. 2013) and the I of Nataf et al. (2013) `toward`
    /// the event, unless `clump_0` gives others.
    ///
    /// ```rhai
    /// print(theta_star([0.71, 0.05], [18.9, 0.1]));
    /// let clump = #{ colour: 1.92, magnitude: 15.3 };
    /// theta_star(#{ colour: [1.58, 0.02], magnitude: [19.7, 0.15], clump: clump, toward: #{ l: 2.2, b: -3.7 } })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn theta_star(colour: Dynamic, magnitude: Dynamic) -> Fallible<Array> {
        let radius =
            galaxy::theta_star_from_colour(argument("colour", colour)?, argument("magnitude", magnitude)?)
                .or_fail()?;
        Ok(array_of([radius.value, radius.error]))
    }

    #[rhai_fn(name = "theta_star", return_raw)]
    pub fn theta_star_by_clump(measured: Map) -> Fallible<Array> {
        let given =
            Options::new("theta_star", measured, &["colour", "magnitude", "clump", "clump_0", "toward"])?;
        let of = |star: &Options| -> Fallible<_> {
            Ok(Photometry { colour: star.require("colour")?, magnitude: star.require("magnitude")? })
        };
        let clump = |key| of(&Options::new(key, given.require(key)?, &["colour", "magnitude"])?);
        let clean = match (given.raw("clump_0"), given.raw("toward")) {
            (Some(_), _) => clump("clump_0")?,
            (None, Some(_)) => Photometry::of_clump(direction(&given)?.l).or_fail()?,
            (None, None) => {
                return Err(
                    "the clump's own magnitude depends on where it lies: give `toward`, or `clump_0`".into(),
                );
            }
        };
        let Photometry { colour, magnitude } = of(&given)?.dereddened(&clump("clump")?, &clean);
        let radius = galaxy::theta_star_from_colour(colour, magnitude).or_fail()?;
        Ok(array_of([radius.value, radius.error]))
    }
}

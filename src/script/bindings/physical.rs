//! A lens's mass and distance, and a source's angular radius.

use super::control::carry_out;
use super::galaxy::direction;
use super::prelude::*;
use super::solutions::ScriptSolutions;
use crate::galaxy::{self, Constraints, Distribution, Galaxy, Measurement, Observables, Photometry};
use crate::photometry::load_stars;
use crate::script::values::{FromScript, csv_of, serialized};
use crate::solution::Assumptions;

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

/// The options that say what is known of a lens.
pub(super) const KNOWN: [&str; 4] = ["theta_star", "lens_magnitude", "proper_motion", "motion_angle"];

pub(super) fn known_in(options: &Options) -> Fallible<Constraints> {
    let [theta_star, lens_magnitude, proper_motion, motion_angle] = KNOWN.map(|key| options.get(key));
    let known = Constraints {
        theta_star: theta_star?,
        lens_magnitude: lens_magnitude?,
        proper_motion: proper_motion?,
        motion_angle: motion_angle?,
        ..Constraints::default()
    };
    known.check().map(|()| known).or_fail()
}

/// From a file's name, or from an array of [V - I, I].
pub(super) fn stars_in(value: &Dynamic) -> Fallible<Vec<[f64; 2]>> {
    if value.is_string() {
        load_stars(value.to_string().as_ref()).or_fail()
    } else {
        argument("field_stars", value.clone())
    }
}

pub(super) fn photometry_in(name: &str, fields: Map) -> Fallible<Photometry> {
    let star = Options::new(name, fields, &["colour", "magnitude"])?;
    Ok(Photometry { colour: star.require("colour")?, magnitude: star.require("magnitude")? })
}

fn as_map(colour: Option<Measurement>, magnitude: Measurement) -> Map {
    let pair = |Measurement { value, error }| serialized([value, error]);
    map_of([("colour", colour.map_or(Dynamic::UNIT, pair)), ("magnitude", pair(magnitude))])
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
        .property("n_effective", |it: &Estimate| it.effective_count)
        .property("motion_angle", |it: &Estimate| it.motion_angle.clone().map(Dynamic::from))
        .property("third_mass", |it: &Estimate| it.third_mass.clone().map(Dynamic::from))
        .property("third_separation", |it: &Estimate| it.third_separation.clone().map(Dynamic::from))
        .property("lens_magnitude", |it: &Estimate| it.lens_magnitude.clone().map(Dynamic::from));
    let with_quantity = |subject: Subject, (name, _, of): (_, _, Quantity)| {
        subject.property(name, move |it: &Estimate| Dynamic::from(of(it).clone()))
    };
    QUANTITIES.into_iter().fold(subject, with_quantity)
}

#[export_module]
mod api {
    /// The distributions of a lens's `total_mass`, `primary_mass` and `secondary_mass` (Msun), `distance` (kpc),
    /// projected `separation` (au) and relative `proper_motion` (mas/yr), from `n_effective` samples. Where they
    /// apply, it has the `motion_angle` (degrees east of north), a `third_mass` with its `third_separation`, and the host's
    /// `lens_magnitude` in I; otherwise these are ().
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

    /// The lens of a fit. Each sample is weighed by the Galactic model, with what it says of tE, rho and the parallax, and the
    /// solutions are combined by their evidence. It takes `theta_star` (microarcseconds), a measured `lens_magnitude` (I),
    /// `proper_motion` (mas/yr, heliocentric) and `motion_angle`, each as [value, error]; and a `galaxy` and a `seed`.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model()).physical(#{ theta_star: [0.9, 0.09] })
    /// ```
    #[rhai_fn(name = "physical", return_raw)]
    pub fn physical_with(fit: ScriptSolutions, options: Map) -> Fallible<Estimate> {
        let keys = [&KNOWN[..], &["galaxy", "seed"]].concat();
        let given = Options::new("physical", options, &keys)?;
        let assumed = Assumptions {
            galaxy: &given.object("galaxy")?.unwrap_or_default(),
            known: known_in(&given)?,
            seed: given.or("seed", 1)?,
        };
        carry_out("physical", |_| {
            let mut weighing = fit.0.weighed(&assumed);
            Ok(weighing
                .together
                .map_or_else(|| weighing.each.swap_remove(0), |(lenses, _)| Ok(lenses))?
                .summary())
        })
    }

    #[rhai_fn(return_raw)]
    pub fn physical(fit: ScriptSolutions) -> Fallible<Estimate> {
        physical_with(fit, Map::new())
    }

    /// The source of a fit's first solution, as a map of its `magnitude` in I and its `colour` V - I, each as [value, error].
    /// The colour is () without magnitudes in V; the option `zero_point` gives those of unit flux.
    /// With a `clump` added, `theta_star` takes this map.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.datasets[0].band = "I";
    /// event.fit(kains_model()).source()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn source(fit: ScriptSolutions) -> Fallible<Map> {
        source_with(fit, Map::new())
    }

    #[rhai_fn(name = "source", return_raw)]
    pub fn source_with(fit: ScriptSolutions, options: Map) -> Fallible<Map> {
        let zero_point = Options::new("source", options, &["zero_point"])?.get("zero_point")?;
        let source = carry_out("source", |_| fit.0.source_of(&fit.0.all()[0], zero_point))?
            .ok_or("no dataset with magnitudes in I measures the source")?;
        Ok(as_map(source.colour, source.magnitude))
    }

    /// The red clump among field stars, as a map of its `colour` and `magnitude`. They are an array of [V - I, I], or a file
    /// whose header names the columns I, and V or V-I.
    ///
    /// ```rhai
    /// let giants = linspace(0, 1, 400).map(|x| [1.9 + 0.1 * sin(900 * x), 13 + 5 * x ** 0.4]);
    /// red_clump(giants + linspace(-1, 1, 200).map(|x| [1.9 + 0.1 * sin(900 * x), 15.5 + 0.3 * x]))  // made-up stars
    /// ```
    #[rhai_fn(return_raw)]
    pub fn red_clump(stars: Dynamic) -> Fallible<Map> {
        let clump = Photometry::of_clump_among(&stars_in(&stars)?).or_fail()?;
        Ok(as_map(Some(clump.colour), clump.magnitude))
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
        let clump = |key| photometry_in(key, given.require(key)?);
        let clean = match (given.raw("clump_0"), given.raw("toward")) {
            (Some(_), _) => clump("clump_0")?,
            (None, Some(_)) => Photometry::of_clump(direction(&given)?.l).or_fail()?,
            (None, None) => {
                return Err(
                    "the clump's own magnitude depends on where it lies: give `toward`, or `clump_0`".into(),
                );
            }
        };
        let seen = Photometry { colour: given.require("colour")?, magnitude: given.require("magnitude")? };
        let Photometry { colour, magnitude } = seen.dereddened(&clump("clump")?, &clean);
        let radius = galaxy::theta_star_from_colour(colour, magnitude).or_fail()?;
        Ok(array_of([radius.value, radius.error]))
    }
}

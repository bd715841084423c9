//! Simulated lens-source pairs, from the Galactic model or a catalogue.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use super::galaxy::direction;
use super::prelude::*;
use crate::galaxy::{self, Galaxy, MagnitudeLimit, Weighting};
use crate::script::values::{csv_of, deserialized, serialized};

pub(super) type Pairs = Arc<galaxy::Population>;

const DEFAULT_PAIRS: usize = 100_000;

#[derive(Clone, Serialize)]
#[serde(transparent)]
pub struct ScriptCatalogue(Arc<galaxy::Catalogue>);

impl fmt::Display for ScriptCatalogue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Besancon catalogue of {} stars", self.0.n_stars())
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Populations", exported_module!(api))
        .object::<api::Population>()
        .table(|it: &Pairs| csv_of(it.pairs()))
        .property("n_pairs", |it: &Pairs| it.pairs().len())
        .property("n_effective", |it: &Pairs| it.effective_count())
        .property("weighting", |it: &Pairs| serialized(it.weighting()))
        .property("weights", |it: &Pairs| it.weights())
        .object::<api::Catalogue>()
        .property("n_stars", |it: &ScriptCatalogue| it.0.n_stars())
        .portable::<api::Distribution>()
        .table(|it: &galaxy::Distribution| csv_of(&it.histogram))
        .property("median", |it: &galaxy::Distribution| it.median)
        .property("lower", |it: &galaxy::Distribution| it.lower)
        .property("upper", |it: &galaxy::Distribution| it.upper)
        .property("histogram", |it: &galaxy::Distribution| serialized(&it.histogram))
}

fn drawn(
    options: &Options,
    draw: impl Fn(Weighting, usize, u64) -> Result<galaxy::Population, galaxy::GalaxyError>,
) -> Fallible<Pairs> {
    let weighting = options.parse("weighting")?.unwrap_or_default();
    draw(weighting, options.or("n_pairs", DEFAULT_PAIRS)?, options.or("seed", 1)?).map(Arc::new).or_fail()
}

#[export_module]
mod api {
    /// `n_pairs` simulated lens-source pairs, with `weights` that add up to 1 by its `weighting`. They are worth
    /// `n_effective` pairs of equal weight. Its CSV has a row for each.
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 1000 }).save("pairs.csv");
    /// ```
    pub type Population = Pairs;

    /// The `n_stars` stars of a Besancon catalogue.
    ///
    /// ```rhai
    /// let names = "Dist CL LTef Mass I mux muy UU VV WW l b Mbol";  // three made-up stars
    /// `${names}
    /// 8.0 3 3.7613 1.0 15.0 -0.6 0.0 10.0 -227.54 0.0 0 0 -0.26
    /// 2.0 5 3.6000 0.5 22.0 -0.2 0.3 5.0 -18.96 28.44 0 0 8.0
    /// 4.0 6 3.9000 0.6 27.0 0.4 0.0 0.0 75.85 0.0 0 0 0.0
    /// ${names}`.save("field.resu");
    /// load_catalogue("field.resu").n_stars
    /// ```
    pub type Catalogue = ScriptCatalogue;

    /// A quantity's `median`, and the `lower` and `upper` ends of its central 68.3%. Its `histogram`, which is also
    /// its CSV, has bins of equal width in the logarithm.
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 1000 }).distribution("mass").median
    /// ```
    pub type Distribution = galaxy::Distribution;

    /// Draws lens-source pairs. The options are `n_pairs` (100,000), `seed` (1), and:
    ///
    /// - `toward`: an event, its coordinates, or a map of `l` and `b` in degrees (1, -3.9);
    /// - `weighting`: "area" of the Einstein ring, as in Kains et al. (2012), or event "rate".
    ///
    /// ```rhai
    /// galaxy().population(#{ toward: #{ l: 2.2, b: -3.7 }, weighting: "rate", n_pairs: 5000 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn population(galaxy: Galaxy) -> Fallible<Pairs> {
        population_with(galaxy, Map::new())
    }

    #[rhai_fn(name = "population", return_raw)]
    pub fn population_with(galaxy: Galaxy, options: Map) -> Fallible<Pairs> {
        let options = Options::new("population", options, &["toward", "weighting", "n_pairs", "seed"])?;
        let toward = direction(&options)?;
        drawn(&options, |weighting, count, seed| {
            galaxy::Population::from_model(&galaxy, toward, weighting, count, seed)
        })
    }

    /// Reads a Besancon catalogue, simulated with kinematics. With the options `band` and `faintest`, only stars
    /// that bright are sources.
    ///
    /// ```rhai
    /// let names = "Dist CL LTef Mass I mux muy UU VV WW l b Mbol";  // three made-up stars
    /// `${names}
    /// 8.0 3 3.7613 1.0 15.0 -0.6 0.0 10.0 -227.54 0.0 0 0 -0.26
    /// 2.0 5 3.6000 0.5 22.0 -0.2 0.3 5.0 -18.96 28.44 0 0 8.0
    /// 4.0 6 3.9000 0.6 27.0 0.4 0.0 0.0 75.85 0.0 0 0 0.0
    /// ${names}`.save("field.resu");
    /// load_catalogue("field.resu", #{ band: "I", faintest: 20 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn load_catalogue(path: &str) -> Fallible<ScriptCatalogue> {
        galaxy::Catalogue::read(path, None).map(|it| ScriptCatalogue(it.into())).or_fail()
    }

    #[rhai_fn(name = "load_catalogue", return_raw)]
    pub fn load_catalogue_with(path: &str, options: Map) -> Fallible<ScriptCatalogue> {
        let limit: Option<MagnitudeLimit> =
            (!options.is_empty()).then(|| deserialized("options", &options.into())).transpose()?;
        galaxy::Catalogue::read(path, limit.as_ref()).map(|it| ScriptCatalogue(it.into())).or_fail()
    }

    /// Pairs a catalogue's stars. The options are `weighting`, `n_pairs` and `seed`, as for a Galaxy.
    ///
    /// ```rhai
    /// let names = "Dist CL LTef Mass I mux muy UU VV WW l b Mbol";  // three made-up stars
    /// `${names}
    /// 8.0 3 3.7613 1.0 15.0 -0.6 0.0 10.0 -227.54 0.0 0 0 -0.26
    /// 2.0 5 3.6000 0.5 22.0 -0.2 0.3 5.0 -18.96 28.44 0 0 8.0
    /// 4.0 6 3.9000 0.6 27.0 0.4 0.0 0.0 75.85 0.0 0 0 0.0
    /// ${names}`.save("field.resu");
    /// load_catalogue("field.resu").population(#{ weighting: "rate", n_pairs: 1000 })
    /// ```
    #[rhai_fn(name = "population", return_raw)]
    pub fn paired(catalogue: ScriptCatalogue) -> Fallible<Pairs> {
        paired_with(catalogue, Map::new())
    }

    #[rhai_fn(name = "population", return_raw)]
    pub fn paired_with(catalogue: ScriptCatalogue, options: Map) -> Fallible<Pairs> {
        let options = Options::new("population", options, &["weighting", "n_pairs", "seed"])?;
        drawn(&options, |weighting, count, seed| {
            galaxy::Population::from_catalogue(&catalogue.0, weighting, count, seed)
        })
    }

    /// One quantity of every pair: "mass" (Msun), "lens_distance" or "source_distance" (kpc), "proper_motion"
    /// (mas/yr), "tE" (days), "theta_E" (mas), "theta_star" (microarcseconds), "rho" or "pi_E". Use it with `weights`.
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 1000 }).column("tE")
    /// ```
    #[rhai_fn(return_raw)]
    pub fn column(population: Pairs, quantity: &str) -> Fallible<Array> {
        Ok(array_of(population.column(deserialized("quantity", &quantity.into())?)))
    }

    /// The weighted distribution of a quantity that `column` takes.
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 5000 }).distribution("theta_E")
    /// ```
    #[rhai_fn(return_raw)]
    pub fn distribution(population: Pairs, quantity: &str) -> Fallible<galaxy::Distribution> {
        Ok(population.distribution(deserialized("quantity", &quantity.into())?))
    }
}

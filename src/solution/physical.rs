//! The lens itself: each sample of a posterior weighed by the Galactic model, in place of the prior that it was drawn under.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::{NOTABLE_SHARE, Solution, Solutions};
use crate::families::expected_of;
use crate::galaxy::{Constraints, Direction, Galaxy, Lenses, Parallax, Ring, Scales, Sighting, WeighedLens};
use crate::kains::{Result, invalid};
use crate::lens::Position;
use crate::model::{Model, Motion, Mover};
use crate::photometry::Scale;
use crate::prior::PriorError;

/// The samples of a posterior that are weighed, and the lenses that are drawn for them.
const SIGHTINGS: usize = 2000;
const LENSES: [usize; 2] = [16_000, 60_000];
/// The fewer lenses will do if so many are effective, which is twice what the posterior's own samples are.
const ENOUGH_LENSES: f64 = 1200.0;
/// The most solutions that are weighed.
const MOST_WEIGHED: usize = 8;

/// What a lens's mass rests on, beside its solutions.
#[derive(Clone, Copy)]
pub(crate) struct Assumptions<'a> {
    pub galaxy: &'a Galaxy,
    pub known: Constraints,
    pub seed: u64,
}

pub(crate) struct Weighing {
    /// Of the listed solutions that have a notable share, in their order.
    pub each: Vec<Result<Lenses>>,
    /// Of all that the Galaxy has lenses for, with the share of each.
    pub together: Option<(Lenses, Vec<f64>)>,
}

impl Solutions {
    /// Toward the event, or else Baade's window.
    pub(crate) fn direction(&self) -> Direction {
        self.event.coordinates.and_then(|place| Direction::from_coordinates(place).ok()).unwrap_or_default()
    }

    fn sightings(&self, solution: &Solution) -> Result<Vec<Sighting>> {
        let (model, draws) = (&solution.model, solution.draws(SIGHTINGS));
        let ln_prior = self.prior().of_timescales(model);
        let parallax = model
            .motion_of(Mover::Observer)
            .filter(|_| !["piEN", "piEE"].iter().any(|name| solution.freedom.is_fixed(name)));
        let sighting = |row: usize| -> Result<_> {
            let value = |name: &str| draws.value(row, name).or_else(|| model.get(name)).unwrap_or_default();
            let (t_e, rho, vector) =
                (value("tE"), Some(value("rho")).filter(|rho| *rho > 0.0), [value("piEN"), value("piEE")]);
            let mut ln_density = ln_prior(t_e, rho)?;
            if let Some(Motion { law, .. }) = parallax {
                let mut drawn = model.clone();
                drawn.trajectory.t_e = t_e;
                ln_density += law.ln_prior(&vector, &expected_of(&drawn, self.event.coordinates)?);
            }
            Ok(Sighting {
                t_e,
                ring: rho.map_or(Ring::Unknown, Ring::Rho),
                parallax: parallax
                    .map_or(Parallax::Unknown, |_| Parallax::Vector(Position::new(vector[0], vector[1]))),
                companions: [["d", "q"], ["d2", "q2"]].map(|names| names.map(value)),
                weight: (-ln_density).exp(),
            })
        };
        (0..draws.rows.len()).map(sighting).collect()
    }

    /// When a model's tE holds. A wide binary's t0 may lie far from the data.
    pub(super) fn time_of(&self, model: &Model) -> f64 {
        let moving = self
            .every()
            .iter()
            .map(|other| &other.model)
            .find(|other| !other.is_static() && other.kind() == model.kind());
        if model.is_static() { moving.unwrap_or(model) } else { model }.t_ref()
    }

    /// The most that any dataset in I leaves for the lens.
    fn blend(&self, solution: &Solution) -> Option<f64> {
        let in_i = self.event.datasets.iter().zip(&solution.fluxes);
        let in_i = in_i.filter(|(dataset, fluxes)| {
            dataset.scale == Scale::Magnitude && dataset.passband() == "I" && fluxes.source > 0.0
        });
        in_i.map(|(_, fluxes)| fluxes.blend).reduce(f64::max)
    }

    pub(crate) fn lenses_of(&self, solution: &Solution, assumed: &Assumptions<'_>) -> Result<Lenses> {
        let (model, known) = (&solution.model, Constraints { blend: self.blend(solution), ..assumed.known });
        if model.formula().is_some() {
            return invalid("a model that is given as a formula need be no lens's");
        }
        let sky = self.event.coordinates.map(|toward| (toward, self.time_of(model)));
        let scales = &Scales::new(assumed.galaxy, self.direction(), sky, known).map_err(PriorError::from)?;
        let (sightings, bounds) = (self.sightings(solution)?, self.bounds_on_parallax(solution));
        let blur = self.blur_of_parallax(solution).unwrap_or_default();
        let likelihood = |parallax: Position| match bounds.len() {
            0 => 1.0,
            count => bounds.iter().map(|side| side.likelihood(parallax)).sum::<f64>() / count as f64,
        };
        let sighting = |random: &mut ChaCha8Rng| {
            let mut sighting = sightings[random.random_range(0..sightings.len())];
            if let Parallax::Vector(vector) = &mut sighting.parallax {
                *vector +=
                    blur.iter().map(|axis| axis * random.sample::<f64, _>(StandardNormal)).sum::<Position>();
            }
            sighting
        };
        let [few, many] = LENSES.map(|count| move || scales.weigh(count, assumed.seed, sighting, likelihood));
        let lenses = few().ok().filter(|few| few.effective_count() > ENOUGH_LENSES).map_or_else(many, Ok);
        Ok(lenses.map_err(PriorError::from)?)
    }

    /// Each solution counts by its evidence, with the Galactic model as the prior of its tE, rho and parallax.
    pub(crate) fn weighed(&self, assumed: &Assumptions<'_>) -> Weighing {
        let count = 1 + self.all()[1..]
            .iter()
            .take(MOST_WEIGHED - 1)
            .take_while(|other| other.share >= NOTABLE_SHARE)
            .count();
        let each: Vec<_> =
            self.all()[..count].par_iter().map(|solution| self.lenses_of(solution, assumed)).collect();
        let (mut together, mut weights) =
            (Lenses { all: Vec::new(), has_directions: self.event.coordinates.is_some() }, Vec::new());
        for (lenses, Solution { share, .. }) in each.iter().zip(self.all()) {
            let all = lenses.iter().flat_map(|lenses| &lenses.all);
            together.all.extend(all.map(|lens| WeighedLens { weight: share * lens.weight, ..*lens }));
            weights.push(lenses.as_ref().map_or(0.0, |lenses| share * lenses.weight()));
        }
        let total = together.weight();
        let shares = weights.into_iter().map(|weight| weight / total).collect();
        Weighing { each, together: (total > 0.0).then_some((together, shares)) }
    }
}

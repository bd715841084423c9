//! The lens's mass and distance, given what the light curve measures.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::direction::Direction;
use super::distribution::Distribution;
use super::error::{GalaxyError, Result, check};
use super::ingredients::Galaxy;
use super::measurement::Measurement;
use super::sampling::{Random, draw_many, effective_count, normal};
use super::weighing::{Constraints, Parallax, Ring, Scales, Sighting, WeighedLens};
use crate::lens::Position;

const SAMPLES: usize = 300_000;
const LEAST_EFFECTIVE: f64 = 50.0;
/// A measurement is drawn this much more widely than its error, since the prior can pull it to one side.
const WIDENING: f64 = 1.5;
/// Lenses with under this share of the mean weight change no percentile, and are not kept.
const NEGLIGIBLE: f64 = 1e-3;

/// What a fit has measured. Errors are independent, and log-normal except that of `pi_e`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Observables {
    #[serde(rename = "tE")]
    pub t_e: Measurement,
    pub d: Measurement,
    pub q: Measurement,
    /// In mas.
    #[serde(rename = "theta_E", default)]
    pub theta_e: Option<Measurement>,
    /// The length of the parallax vector.
    #[serde(rename = "pi_E", default)]
    pub pi_e: Option<Measurement>,
}

impl Observables {
    pub fn new(t_e: Measurement, d: Measurement, q: Measurement) -> Self {
        Self { t_e, d, q, theta_e: None, pi_e: None }
    }

    fn validate(&self) -> Result<()> {
        self.t_e.check_scale("tE in days", 1e-3..=1e6)?;
        self.d.check_scale("d", 1e-4..=1e4)?;
        self.q.check_scale("q", 1e-12..=1e12)?;
        if let Some(theta_e) = self.theta_e {
            theta_e.check_scale("theta_E in mas", 1e-5..=1e3)?;
        }
        if let Some(pi_e) = self.pi_e {
            check("|pi_E|", pi_e.value, 0.0..=1e3)?;
            check("the error of |pi_E|", pi_e.error, 0.0..=1e3)?;
        }
        Ok(())
    }

    /// From so many draws.
    pub(crate) fn lenses(
        &self,
        galaxy: &Galaxy,
        direction: Direction,
        seed: u64,
        count: usize,
    ) -> Result<Lenses> {
        self.validate()?;
        Scales::new(galaxy, direction, None, Constraints::default())?.weigh(
            count,
            seed,
            |random| self.draw(random),
            |_| 1.0,
        )
    }

    fn draw(&self, random: &mut Random) -> Sighting {
        let mut weight = 1.0;
        let mut deviate = || {
            let drawn = normal(random);
            weight *= (0.5 * drawn * drawn * (1.0 - WIDENING * WIDENING)).exp();
            WIDENING * drawn
        };
        let scattered =
            |measured: Measurement, by: f64| measured.value * (by * measured.relative_error()).exp();
        let t_e = scattered(self.t_e, deviate());
        let ring =
            self.theta_e.map_or(Ring::Unknown, |measured| Ring::Radius(scattered(measured, deviate())));
        let parallax = self
            .pi_e
            .map_or(Parallax::Unknown, |length| Parallax::Length(length.value + length.error * deviate()));
        let companion = [self.d, self.q].map(|measured| scattered(measured, normal(random)));
        Sighting { t_e, ring, parallax, companions: [companion, [0.0; 2]], weight }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PhysicalParameters {
    pub total_mass: Distribution,
    /// M / (1 + q).
    pub primary_mass: Distribution,
    /// M q / (1 + q).
    pub secondary_mass: Distribution,
    pub distance: Distribution,
    /// Projected, in au.
    pub separation: Distribution,
    /// Heliocentric, past the source.
    pub proper_motion: Distribution,
    /// Its direction in degrees east of north, if the event's position is known.
    #[serde(default)]
    pub motion_angle: Option<Distribution>,
    /// Of any third mass.
    #[serde(default)]
    pub third_mass: Option<Distribution>,
    #[serde(default)]
    pub third_separation: Option<Distribution>,
    /// In I, with the dust before it, unless it is more likely dark than not.
    #[serde(default)]
    pub lens_magnitude: Option<Distribution>,
    /// The number of equally weighted samples that would be as informative.
    pub effective_count: f64,
}

/// The lenses that one posterior allows. Their weights add up to the rate of such events.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lenses {
    pub all: Vec<WeighedLens>,
    pub has_directions: bool,
}

impl Scales<'_> {
    /// `likelihood` is that of a parallax which the sightings lack.
    pub fn weigh(
        &self,
        count: usize,
        seed: u64,
        sighting: impl Fn(&mut Random) -> Sighting + Sync,
        likelihood: impl Fn(Position) -> f64 + Sync,
    ) -> Result<Lenses> {
        let weighed = |lens: WeighedLens| WeighedLens {
            weight: lens.weight * likelihood(lens.parallax) / count as f64,
            ..lens
        };
        let mut all = draw_many(count, seed, |random| {
            self.draw(&sighting(random), random).map(weighed).unwrap_or_default()
        });
        let least = NEGLIGIBLE * all.iter().map(|lens| lens.weight).sum::<f64>() / count as f64;
        all.retain(|lens| lens.weight > least);
        match effective_count(all.iter().map(|lens| lens.weight)) {
            effective if effective < LEAST_EFFECTIVE => {
                Err(GalaxyError::Unexplained { effective, needed: LEAST_EFFECTIVE })
            }
            _ => Ok(Lenses { all, has_directions: self.has_sky() }),
        }
    }
}

impl Lenses {
    pub fn of(&self, value: impl Fn(&WeighedLens) -> f64) -> Distribution {
        Distribution::of(&self.all, value, |lens| lens.weight)
    }

    pub fn weight(&self) -> f64 {
        self.all.iter().map(|lens| lens.weight).sum()
    }

    pub fn effective_count(&self) -> f64 {
        effective_count(self.all.iter().map(|lens| lens.weight))
    }

    /// So many of equal weight.
    pub fn evenly(&self, count: usize) -> Vec<WeighedLens> {
        let (mut chosen, mut sum, per_weight) = (Vec::new(), 0.5, count as f64 / self.weight());
        for lens in &self.all {
            sum += lens.weight * per_weight;
            chosen.resize(sum as usize, *lens);
        }
        chosen
    }

    /// About the mean direction, so that an interval may reach below 0 or above 360.
    fn motion_angle(&self) -> Distribution {
        let mean: Position =
            self.all.iter().map(|lens| lens.proper_motion * (lens.weight / lens.proper_motion.norm())).sum();
        let middle = mean.arg().to_degrees().rem_euclid(360.0);
        Distribution {
            histogram: Vec::new(),
            ..self.of(|lens| middle + (lens.proper_motion * mean.conj()).arg().to_degrees())
        }
    }

    fn magnitude(&self) -> Option<Distribution> {
        let shining = Vec::from_iter(self.all.iter().filter_map(|lens| Some([lens.magnitude?, lens.weight])));
        let share = shining.iter().map(|[_, weight]| weight).sum::<f64>() / self.weight();
        (share > 0.5).then(|| Distribution::of(&shining, |[magnitude, _]| *magnitude, |[_, weight]| *weight))
    }

    pub fn summary(&self) -> PhysicalParameters {
        let mass = |body: usize| self.of(|lens| lens.primary_mass() * lens.companions[body][1]);
        let separation = |body: usize| self.of(|lens| lens.companions[body][0] * lens.einstein_radius());
        let has_third = self.all[0].companions[1][1] > 0.0;
        PhysicalParameters {
            total_mass: self.of(|lens| lens.mass),
            primary_mass: self.of(WeighedLens::primary_mass),
            secondary_mass: mass(0),
            distance: self.of(|lens| lens.distance),
            separation: separation(0),
            proper_motion: self.of(|lens| lens.proper_motion.norm()),
            motion_angle: self.has_directions.then(|| self.motion_angle()),
            third_mass: has_third.then(|| mass(1)),
            third_separation: has_third.then(|| separation(1)),
            lens_magnitude: self.magnitude(),
            effective_count: self.effective_count(),
        }
    }
}

impl PhysicalParameters {
    /// Fails with [`GalaxyError::Unexplained`] if the model has next to no lenses like the one observed.
    pub fn estimate(
        galaxy: &Galaxy,
        direction: Direction,
        observed: &Observables,
        seed: u64,
    ) -> Result<Self> {
        Self::integrate(galaxy, direction, observed, seed, SAMPLES)
    }

    pub(super) fn integrate(
        galaxy: &Galaxy,
        direction: Direction,
        observed: &Observables,
        seed: u64,
        count: usize,
    ) -> Result<Self> {
        Ok(observed.lenses(galaxy, direction, seed, count)?.summary())
    }
}

impl fmt::Display for PhysicalParameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "total mass            {} Msun", self.total_mass)?;
        writeln!(f, "primary mass          {} Msun", self.primary_mass)?;
        writeln!(f, "secondary mass        {} Msun", self.secondary_mass)?;
        writeln!(f, "distance              {} kpc", self.distance)?;
        writeln!(f, "projected separation  {} au", self.separation)?;
        writeln!(f, "proper motion         {} mas/yr", self.proper_motion)?;
        let further = [
            ("its direction", &self.motion_angle, "degrees east of north"),
            ("third mass", &self.third_mass, "Msun"),
            ("its separation", &self.third_separation, "au"),
            ("the lens's I", &self.lens_magnitude, "mag"),
        ];
        for (name, quantity, unit) in further {
            quantity.iter().try_for_each(|quantity| writeln!(f, "{name:22}{quantity} {unit}"))?;
        }
        write!(f, "medians and 68.3% intervals, from {:.0} effective samples", self.effective_count)
    }
}

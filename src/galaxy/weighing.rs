//! The lenses that could have made one light curve, each weighted by the rate of such events (Dominik 2006).
//!
//! What the light curve fixes is solved for and not drawn, so a rare timescale costs no more than a common one.

use std::f64::consts::{LN_10, TAU};

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::direction::{Direction, galactic_north};
use super::error::{Result, check};
use super::ingredients::Galaxy;
use super::light::Light;
use super::measurement::Measurement;
use super::sampling::{Random, Steps, chooser, normal, normal_density};
use super::sightline::{COMPONENTS, Sightline, SourceTable};
use super::units::{DAYS_PER_YEAR, KAPPA, MICRO_PER_MILLI, SOLAR_RADIUS_AT_KPC};
use crate::lens::Position;
use crate::model::GeocentricFrame;
use crate::photometry::Coordinates;

/// The mean and width of two logarithms, either of which gives theta_E where nothing else does. The proper motion is about
/// 6 mas/yr. The relative parallax is about 0.05 mas, and reaches from next to the Sun to next to the source.
const LN_PROPER_MOTION: [f64; 2] = [1.8, 0.7];
const LN_PI_REL: [f64; 2] = [-3.0, 2.0];
/// The rate weights lenses by 1/M in the short tail, sqrt(M) in the bulk and M^2 in the long tail.
const MASS_POWERS: [f64; 3] = [-1.0, 0.5, 2.0];
/// In kpc. No star is nearer, though the smooth disc would have one for any ring that is asked of it.
const NEAREST_LENS: f64 = 1e-3;

/// What one point of a posterior says of theta_E.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Ring {
    Unknown,
    /// In mas.
    Radius(f64),
    Rho(f64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Parallax {
    Unknown,
    Length(f64),
    /// North + i east.
    Vector(Position),
}

/// One point of a light curve's likelihood.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    pub t_e: f64,
    pub ring: Ring,
    pub parallax: Parallax,
    /// The d and q of each companion. One that is absent has no mass.
    pub companions: [[f64; 2]; 2],
    /// The likelihood over the density that the point was drawn with: in ln tE, in the logarithm of its ring, and in the
    /// parallax's length or vector.
    pub weight: f64,
}

/// One lens, in the units of this module.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WeighedLens {
    pub mass: f64,
    pub distance: f64,
    pub source_distance: f64,
    pub theta_e: f64,
    /// North + i east: the parallax, and the motion past the source as the Sun sees it.
    pub parallax: Position,
    pub proper_motion: Position,
    pub companions: [[f64; 2]; 2],
    /// Of its heaviest mass in I, with the dust before it. None if that is dark.
    pub magnitude: Option<f64>,
    pub weight: f64,
}

impl WeighedLens {
    pub fn primary_mass(&self) -> f64 {
        self.mass / (1.0 + self.companions[0][1] + self.companions[1][1])
    }

    /// In au, at the lens.
    pub fn einstein_radius(&self) -> f64 {
        self.theta_e * self.distance
    }
}

/// What is known of a lens from beyond its light curve's shape.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Constraints {
    /// In microarcseconds. Without it the source is any of the Galaxy's.
    pub theta_star: Option<Measurement>,
    /// The lens's own I.
    pub lens_magnitude: Option<Measurement>,
    /// Heliocentric, past the source: in mas/yr, and in degrees east of north.
    pub proper_motion: Option<Measurement>,
    pub motion_angle: Option<Measurement>,
    /// In I: the flux that is not the source's, and the extinction of the source.
    pub blend: Option<f64>,
    pub extinction: Option<f64>,
}

impl Constraints {
    pub(crate) fn check(&self) -> Result<()> {
        self.theta_star
            .iter()
            .try_for_each(|radius| radius.check_scale("theta_* in microarcseconds", 1e-3..=1e4))?;
        let measured = [
            ("the lens's magnitude", self.lens_magnitude, 5.0..=35.0),
            ("the proper motion in mas/yr", self.proper_motion, 0.0..=1e4),
            ("the angle of the motion", self.motion_angle, -360.0..=360.0),
        ];
        for (name, measurement, range) in measured {
            let Some(Measurement { value, error }) = measurement else { continue };
            check(name, value, range)?;
            check(&format!("the error of {name}"), error, 1e-3..=1e4)?;
        }
        Ok(())
    }
}

pub(crate) struct Scales<'a> {
    galaxy: &'a Galaxy,
    sightline: Sightline<'a>,
    sources: SourceTable,
    classes: WeightedIndex<f64>,
    ln_masses: Steps,
    /// What a mass is drawn from.
    tried_masses: Steps,
    light: Light,
    known: Constraints,
    /// North + i east: the Earth's velocity in au/yr, and the unit vector to Galactic north.
    earth: Position,
    along_b: Position,
    has_sky: bool,
}

fn fit_of(measured: Option<Measurement>, miss: impl Fn(f64) -> f64) -> f64 {
    measured.map_or(1.0, |Measurement { value, error }| (-0.5 * (miss(value) / error).powi(2)).exp())
}

impl<'a> Scales<'a> {
    /// `sky` is the event's position, and the time at which its parameters hold. Without it no direction means anything.
    pub fn new(
        galaxy: &'a Galaxy,
        direction: Direction,
        sky: Option<(Coordinates, f64)>,
        known: Constraints,
    ) -> Result<Self> {
        known.check()?;
        let (sightline, ln_masses) = (Sightline::new(galaxy, direction)?, galaxy.masses.present_day()?);
        let shares = Vec::from_iter(galaxy.sources.classes.iter().map(|class| class.share));
        Ok(Self {
            galaxy,
            sources: SourceTable::new(&sightline)?,
            sightline,
            classes: chooser(&shares, "source class with a share above zero")?,
            tried_masses: ln_masses.tilted(&MASS_POWERS)?,
            ln_masses,
            light: Light::new(&galaxy.masses, direction, &known),
            known: Constraints { motion_angle: sky.and(known.motion_angle), ..known },
            earth: sky.map_or(Position::ZERO, |(toward, time)| GeocentricFrame::new(toward, time).velocity()),
            along_b: sky.map_or(Position::ONE, |(toward, _)| Position::cis(galactic_north(toward))),
            has_sky: sky.is_some(),
        })
    }

    pub(super) fn has_sky(&self) -> bool {
        self.has_sky
    }

    fn theta_star(&self, source_distance: f64, random: &mut Random) -> f64 {
        if let Some(measured) = self.known.theta_star {
            return measured.value * (measured.relative_error() * normal(random)).exp();
        }
        let class = self.galaxy.sources.classes[random.sample(&self.classes)];
        SOLAR_RADIUS_AT_KPC * class.radius * (LN_10 * class.width * normal(random)).exp() / source_distance
    }

    /// ln theta_E, and the density that it was drawn with. `of_parallax` is the mean and width that the relative parallax gives it.
    fn any_ring(t_e: f64, of_parallax: [f64; 2], random: &mut Random) -> [f64; 2] {
        let ways = [[LN_PROPER_MOTION[0] + (t_e / DAYS_PER_YEAR).ln(), LN_PROPER_MOTION[1]], of_parallax];
        let [mean, width] = ways[random.random_range(0..ways.len())];
        let drawn = mean + width * normal(random);
        [
            drawn,
            ways.iter().map(|[mean, width]| normal_density(drawn - mean, *width)).sum::<f64>()
                / ways.len() as f64,
        ]
    }

    /// The mean weight of many is the sighting's weight times the rate of such events, up to one constant. None has no weight.
    pub fn draw(&self, sighting: &Sighting, random: &mut Random) -> Option<WeighedLens> {
        let (&Sighting { t_e, companions, .. }, (source, source_distance)) =
            (sighting, self.sources.draw(random));
        let (any_way, any_mass) =
            (Position::cis(TAU * random.random::<f64>()), self.tried_masses.draw(random));
        // The rate is per unit of ln theta_E, ln pi_E and angle, and ln pi_E is ln theta_E less ln M.
        let (pi_e, heading, of_parallax) = match sighting.parallax {
            Parallax::Unknown => (None, any_way, TAU / self.tried_masses.density(any_mass)),
            Parallax::Length(length) => {
                (Some(Some(length).filter(|length| *length > 0.0)?), any_way, TAU / length)
            }
            Parallax::Vector(vector) => {
                (Some(vector.norm()), vector / vector.norm(), vector.norm_sqr().recip())
            }
        };
        let (theta_e, of_ring) = match sighting.ring {
            Ring::Radius(radius) => (radius, 1.0),
            Ring::Rho(rho) => (self.theta_star(source_distance, random) / (MICRO_PER_MILLI * rho), 1.0),
            Ring::Unknown => {
                let of_mass = [0.5 * (LN_PI_REL[0] + any_mass + KAPPA.ln()), 0.5 * LN_PI_REL[1]];
                let usual = pi_e.map_or(of_mass, |pi_e| [LN_PI_REL[0] - pi_e.ln(), LN_PI_REL[1]]);
                let [ln_theta_e, density] = Self::any_ring(t_e, usual, random);
                (ln_theta_e.exp(), density.recip())
            }
        };
        let mass = pi_e.map_or(any_mass.exp(), |pi_e| theta_e / (KAPPA * pi_e));
        let mass_density = Some(self.ln_masses.density(mass.ln())).filter(|density| *density > 0.0)?;
        let (pi_rel, speed) = (theta_e * theta_e / (KAPPA * mass), DAYS_PER_YEAR * theta_e / t_e);
        let (distance, proper_motion) =
            (1.0 / (pi_rel + 1.0 / source_distance), speed * heading + pi_rel * self.earth);
        let (galactic, of_source) =
            (proper_motion * self.along_b.conj(), self.sightline.motion(source, source_distance));
        let moving = COMPONENTS.map(|component| {
            let motion = self.sightline.motion(component, distance).relative_to(of_source);
            self.sightline.density(component, distance) * motion.density_at(galactic.im, galactic.re)
        });
        // D^2 dD = D^4 pi_rel d ln pi_rel.
        let rate =
            moving.iter().sum::<f64>() * distance.powi(4) * pi_rel * mass_density * theta_e * speed.powi(3);
        let parallax = heading * (pi_rel / theta_e);
        let mut lens = WeighedLens {
            mass,
            distance,
            source_distance,
            theta_e,
            parallax,
            proper_motion,
            companions,
            magnitude: None,
            weight: 0.0,
        };
        lens.magnitude = self.light.draw(&lens, random);
        let turn_from =
            |degrees: f64| (proper_motion * Position::cis(-degrees.to_radians())).arg().to_degrees();
        let fit = self.light.fit_of(lens.magnitude)
            * fit_of(self.known.proper_motion, |measured| proper_motion.norm() - measured)
            * fit_of(self.known.motion_angle, turn_from);
        lens.weight = sighting.weight * rate * of_parallax * of_ring * fit;
        (lens.weight.is_normal() && distance > NEAREST_LENS).then_some(lens)
    }
}

//! The lens's mass and distance given what the light curve measures, after Dominik (2006).
//!
//! The event rate is integrated over the lenses that have the measured timescale. The proper motion is
//! solved for, not drawn, so that a rare timescale costs no more than a common one.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::direction::Direction;
use super::distribution::Distribution;
use super::error::{GalaxyError, Result, check};
use super::ingredients::Galaxy;
use super::measurement::Measurement;
use super::proposal::Proposal;
use super::sampling::{Random, Steps, draw_many, effective_count, normal};
use super::sightline::{COMPONENTS, Sightline, SourceTable, draw_headings};
use super::units::DAYS_PER_YEAR;

const SAMPLES: usize = 100_000;
const LEAST_EFFECTIVE: f64 = 50.0;
/// tE is drawn this much more widely than its error, since the prior can pull it to one side.
const T_E_WIDENING: f64 = 1.5;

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
    pub proper_motion: Distribution,
    /// The number of equally weighted samples that would be as informative.
    pub effective_count: f64,
}

#[derive(Clone, Default)]
struct Sample {
    mass: f64,
    q: f64,
    distance: f64,
    separation: f64,
    proper_motion: f64,
    weight: f64,
}

struct Posterior<'a> {
    observed: &'a Observables,
    sightline: Sightline<'a>,
    sources: SourceTable,
    ln_masses: Steps,
    proposal: Proposal,
}

impl Posterior<'_> {
    fn draw(&self, random: &mut Random) -> Option<Sample> {
        let scatter =
            |measured: Measurement, by: f64| measured.value * (by * measured.relative_error()).exp();
        let deviate = normal(random);
        let t_e = scatter(self.observed.t_e, T_E_WIDENING * deviate);
        let t_e_weight = (0.5 * deviate * deviate * (1.0 - T_E_WIDENING * T_E_WIDENING)).exp();

        let lens = self.proposal.draw(t_e, random)?;
        let mass_density = self.ln_masses.density(lens.ln_mass);
        if mass_density == 0.0 {
            return None;
        }
        let (source, source_distance) = self.sources.draw(random);
        let source_motion = self.sightline.motion(source, source_distance);
        let (pi_rel, theta_e) = (lens.ln_pi_rel.exp(), lens.ln_theta_e().exp());
        let distance = 1.0 / (pi_rel + 1.0 / source_distance);
        let proper_motion = DAYS_PER_YEAR * theta_e / t_e;

        let headings = draw_headings(random);
        let moving = COMPONENTS.map(|component| {
            let motion = self.sightline.motion(component, distance).relative_to(source_motion);
            self.sightline.density(component, distance) * motion.ln_speed_density(proper_motion, &headings)
        });
        // D^2 dD = D^4 pi_rel d ln pi_rel.
        let volume = distance.powi(4) * pi_rel;
        let rate = moving.iter().sum::<f64>() * volume * mass_density * theta_e * proper_motion;
        Some(Sample {
            mass: lens.ln_mass.exp(),
            q: scatter(self.observed.q, normal(random)),
            distance,
            separation: scatter(self.observed.d, normal(random)) * theta_e * distance,
            proper_motion,
            weight: rate * t_e_weight * self.proposal.likelihood_over_density(lens, t_e),
        })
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
        observed.validate()?;
        let sightline = Sightline::new(galaxy, direction)?;
        let ln_masses = galaxy.masses.present_day()?;
        let posterior = Posterior {
            observed,
            sources: SourceTable::new(&sightline)?,
            sightline,
            proposal: Proposal::new(&ln_masses, observed.theta_e, observed.pi_e)?,
            ln_masses,
        };
        let mut samples = draw_many(count, seed, |random| posterior.draw(random).unwrap_or_default());
        samples.retain(|sample| sample.weight.is_normal());
        let effective_count = effective_count(samples.iter().map(|sample| sample.weight));
        if effective_count < LEAST_EFFECTIVE {
            return Err(GalaxyError::Unexplained { effective: effective_count, needed: LEAST_EFFECTIVE });
        }
        let of = |value: fn(&Sample) -> f64| Distribution::of(&samples, value, |sample| sample.weight);
        let masses = || {
            [
                of(|own| own.mass),
                of(|own| own.mass / (1.0 + own.q)),
                of(|own| own.mass * own.q / (1.0 + own.q)),
            ]
        };
        let places = || [of(|own| own.distance), of(|own| own.separation), of(|own| own.proper_motion)];
        let ([total_mass, primary_mass, secondary_mass], [distance, separation, proper_motion]) =
            rayon::join(masses, places);
        Ok(Self {
            total_mass,
            primary_mass,
            secondary_mass,
            distance,
            separation,
            proper_motion,
            effective_count,
        })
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
        write!(f, "medians and 68.3% intervals, from {:.0} effective samples", self.effective_count)
    }
}

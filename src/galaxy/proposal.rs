//! Where to look for a lens in the plane of ln M and ln pi_rel, given what has been measured.
//!
//! Any two of M, pi_rel, theta_E and pi_E fix the others. Each strategy draws a different two, and a
//! sample is weighted against the mixture of them all, so that whichever suits the event takes over.

use rand::RngExt;

use super::error::Result;
use super::measurement::Measurement;
use super::sampling::{Random, Steps, normal, normal_density};
use super::units::{DAYS_PER_YEAR, KAPPA};

/// An error of zero is taken as this, to keep densities finite.
const LEAST_ERROR: f64 = 1e-7;
/// Around 0.05 mas, and wide enough for lenses from next to the Sun to next to the source.
const LN_PI_REL: Normal = Normal { mean: -3.0, width: 2.0 };
/// Around 6 mas/yr.
const LN_PROPER_MOTION: Normal = Normal { mean: 1.8, width: 0.7 };
/// The rate weights lenses by 1/M in the short tail, sqrt(M) in the bulk and M^2 in the long tail.
const MASS_POWERS: [f64; 3] = [-1.0, 0.5, 2.0];

#[derive(Clone, Copy)]
struct Normal {
    mean: f64,
    width: f64,
}

impl Normal {
    fn draw(self, random: &mut Random) -> f64 {
        self.mean + self.width * normal(random)
    }

    fn density(self, x: f64) -> f64 {
        normal_density(x - self.mean, self.width)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Lens {
    pub ln_mass: f64,
    pub ln_pi_rel: f64,
}

impl Lens {
    pub fn ln_theta_e(self) -> f64 {
        0.5 * (self.ln_pi_rel + self.ln_mass + KAPPA.ln())
    }

    fn pi_e(self) -> f64 {
        (self.ln_pi_rel - self.ln_theta_e()).exp()
    }

    fn with_theta_e(ln_mass: f64, ln_theta_e: f64) -> Self {
        Self { ln_mass, ln_pi_rel: 2.0 * ln_theta_e - ln_mass - KAPPA.ln() }
    }
}

#[derive(Clone, Copy)]
enum Strategy {
    MassAndDistance,
    MassAndMotion,
    MassAndThetaE(Normal),
    MassAndParallax(Normal),
    ThetaEAndParallax(Normal, Normal),
}

pub(super) struct Proposal {
    ln_masses: Steps,
    ln_theta_e: Option<Normal>,
    pi_e: Option<Normal>,
    strategies: Vec<Strategy>,
}

impl Proposal {
    pub fn new(ln_masses: &Steps, theta_e: Option<Measurement>, pi_e: Option<Measurement>) -> Result<Self> {
        let ln_theta_e =
            theta_e.map(|it| Normal { mean: it.value.ln(), width: it.relative_error().max(LEAST_ERROR) });
        let pi_e = pi_e.map(|it| Normal { mean: it.value, width: it.error.max(LEAST_ERROR) });
        let mut strategies = vec![Strategy::MassAndDistance, Strategy::MassAndMotion];
        strategies.extend(ln_theta_e.map(Strategy::MassAndThetaE));
        strategies.extend(pi_e.map(Strategy::MassAndParallax));
        strategies.extend(ln_theta_e.zip(pi_e).map(|(theta, pi)| Strategy::ThetaEAndParallax(theta, pi)));
        Ok(Self { ln_masses: ln_masses.tilted(&MASS_POWERS)?, ln_theta_e, pi_e, strategies })
    }

    /// `None` where the draw is no lens, which counts as a sample of no weight.
    pub fn draw(&self, t_e: f64, random: &mut Random) -> Option<Lens> {
        let ln_mass = self.ln_masses.draw(random);
        let lens = match self.strategies[random.random_range(0..self.strategies.len())] {
            Strategy::MassAndDistance => Lens { ln_mass, ln_pi_rel: LN_PI_REL.draw(random) },
            Strategy::MassAndMotion => {
                Lens::with_theta_e(ln_mass, LN_PROPER_MOTION.draw(random) + (t_e / DAYS_PER_YEAR).ln())
            }
            Strategy::MassAndThetaE(ln_theta_e) => Lens::with_theta_e(ln_mass, ln_theta_e.draw(random)),
            Strategy::MassAndParallax(pi_e) => {
                Lens::with_theta_e(ln_mass, ln_mass + (KAPPA * pi_e.draw(random)).ln())
            }
            Strategy::ThetaEAndParallax(ln_theta_e, pi_e) => {
                let ln_theta_e = ln_theta_e.draw(random);
                Lens::with_theta_e(ln_theta_e - (KAPPA * pi_e.draw(random)).ln(), ln_theta_e)
            }
        };
        lens.ln_pi_rel.is_finite().then_some(lens)
    }

    /// The likelihood of the measured theta_E and pi_E over the density of `draw`, up to a constant.
    pub fn likelihood_over_density(&self, lens: Lens, t_e: f64) -> f64 {
        let (ln_theta_e, pi_e) = (lens.ln_theta_e(), lens.pi_e());
        let theta_e_fit = self.ln_theta_e.map_or(1.0, |measured| measured.density(ln_theta_e));
        let pi_e_fit = self.pi_e.map_or(1.0, |measured| measured.density(pi_e));
        let mass = self.ln_masses.density(lens.ln_mass);
        // theta_E and pi_E go as the square root of pi_rel, whence each Jacobian of one half.
        let densities = self.strategies.iter().map(|strategy| match strategy {
            Strategy::MassAndDistance => mass * LN_PI_REL.density(lens.ln_pi_rel),
            Strategy::MassAndMotion => {
                0.5 * mass * LN_PROPER_MOTION.density(ln_theta_e - (t_e / DAYS_PER_YEAR).ln())
            }
            Strategy::MassAndThetaE(_) => 0.5 * mass * theta_e_fit,
            Strategy::MassAndParallax(_) => 0.5 * mass * pi_e * pi_e_fit,
            Strategy::ThetaEAndParallax(..) => 0.5 * theta_e_fit * pi_e * pi_e_fit,
        });
        theta_e_fit * pi_e_fit / densities.sum::<f64>()
    }
}

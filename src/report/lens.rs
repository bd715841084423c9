//! What a solution says of the lens itself.

use crate::families::expected_of;
use crate::galaxy::{Direction, Distribution, Galaxy, Measurement, Observables, PhysicalParameters};
use crate::model::{DAYS_PER_YEAR, Model, Mover};
use crate::search::Solution;

/// rho and the parallax count as measured at this many errors from zero.
const RHO_SIGNIFICANCE: f64 = 2.0;
const PARALLAX_SIGNIFICANCE: f64 = 3.0;

const MICRO_PER_MILLI: f64 = 1000.0;

#[derive(Clone, Debug)]
pub(super) struct Lens {
    pub observed: Observables,
    /// Without two, what `observed` and `physical` say of a companion means nothing.
    pub has_two_masses: bool,
    pub physical: Option<PhysicalParameters>,
    /// Projected kinetic over potential energy, at the median mass and distance. Under 1 for a bound orbit.
    pub energy_ratio: Option<f64>,
    /// What was left out or went wrong, a sentence each.
    pub notes: Vec<String>,
}

pub(super) struct Quantity {
    /// In the JSON.
    pub key: &'static str,
    pub name: &'static str,
    pub latex: &'static str,
    needs_two_masses: bool,
    of: fn(&PhysicalParameters) -> &Distribution,
}

pub(super) const QUANTITIES: [Quantity; 6] = [
    Quantity {
        key: "total_mass",
        name: "total mass (Msun)",
        latex: r"$M$ ($M_\odot$)",
        needs_two_masses: false,
        of: |p| &p.total_mass,
    },
    Quantity {
        key: "primary_mass",
        name: "primary (Msun)",
        latex: r"$M_1$ ($M_\odot$)",
        needs_two_masses: true,
        of: |p| &p.primary_mass,
    },
    Quantity {
        key: "secondary_mass",
        name: "secondary (Msun)",
        latex: r"$M_2$ ($M_\odot$)",
        needs_two_masses: true,
        of: |p| &p.secondary_mass,
    },
    Quantity {
        key: "distance",
        name: "distance (kpc)",
        latex: r"$D_\mathrm{L}$ (kpc)",
        needs_two_masses: false,
        of: |p| &p.distance,
    },
    Quantity {
        key: "separation",
        name: "separation (au)",
        latex: r"$a_\perp$ (au)",
        needs_two_masses: true,
        of: |p| &p.separation,
    },
    Quantity {
        key: "proper_motion",
        name: "proper motion (mas/yr)",
        latex: r"$\mu_\mathrm{rel}$ (mas/yr)",
        needs_two_masses: false,
        of: |p| &p.proper_motion,
    },
];

/// The median and half the 68.3% interval.
fn measured(solution: &Solution, name: &str, at_peak: f64) -> Measurement {
    let own = solution.interval(name).map(|own| Measurement::new(own.median, 0.5 * (own.upper - own.lower)));
    own.unwrap_or(Measurement::new(at_peak, 0.0))
}

/// The length of the parallax vector by a chain, with its prior divided out, since the Galactic model brings its own.
fn sampled_parallax(Solution { model, samples, .. }: &Solution) -> Option<Measurement> {
    let (samples, law) = (samples.as_ref()?, model.motion_of(Mover::Observer)?.law);
    let expected = expected_of(model, model.coordinates()).ok()?;
    let vectors = samples.column("piEN")?.into_iter().zip(samples.column("piEE")?);
    let weighed = Vec::from_iter(vectors.zip(samples.weights()).map(|((north, east), weight)| {
        (north.hypot(east), weight * (-law.ln_prior(&[north, east], &expected)).exp())
    }));
    let sum = |power: i32| weighed.iter().map(|(size, weight)| weight * size.powi(power)).sum::<f64>();
    let mean = sum(1) / sum(0);
    let spread = (sum(2) / sum(0) - mean * mean).sqrt();
    (spread > 0.0).then(|| Measurement::new(mean, spread))
}

/// The length of the parallax vector.
fn parallax(solution: &Solution) -> Option<Measurement> {
    let (north, east) = (solution.model.get("piEN")?, solution.model.get("piEE")?);
    let size = north.hypot(east);
    let (north, east) = (measured(solution, "piEN", north), measured(solution, "piEE", east));
    // Without a chain the components' correlation is not known, so the larger error that it allows is taken.
    let bound = (north.value.abs() * north.error + east.value.abs() * east.error) / size;
    sampled_parallax(solution).or(Some(Measurement::new(size, bound)))
}

/// `einstein_radius` is in au at the lens, and `mass` in solar masses.
fn energy_ratio(model: &Model, einstein_radius: f64, mass: f64) -> Option<f64> {
    let (d, widening, turning) = (model.get("d")?, model.get("dd_dt")?, model.get("dalpha_dt")?);
    let rate_squared = (widening / d).powi(2) + turning.powi(2);
    Some((d * einstein_radius).powi(3) * rate_squared / (8.0 * std::f64::consts::PI.powi(2) * mass))
}

/// What a lens's mass rests on, beside its solution.
pub(crate) struct Assumptions<'a> {
    /// In microarcseconds.
    pub theta_star: Option<Measurement>,
    pub galaxy: &'a Galaxy,
    pub direction: Direction,
    pub seed: u64,
}

impl Lens {
    /// None for a formula, which need be no lens's.
    pub fn of(solution: &Solution, assumed: &Assumptions<'_>) -> Option<Self> {
        let (model, mut notes) =
            (Some(&solution.model).filter(|model| model.formula().is_none())?, Vec::new());
        let [t_e, d, q] =
            ["tE", "d", "q"].map(|name| measured(solution, name, model.get(name).unwrap_or(1.0)));
        let mut observed = Observables::new(t_e, d, q);
        let mut if_significant = |own: Measurement, errors: f64, name: &str| {
            let is_limit = solution.interval(name).is_some_and(|own| own.limit.is_some());
            let is_significant = own.value > errors * own.error && !is_limit;
            let cause = if is_limit {
                "has only a limit".into()
            } else {
                format!("is under {errors} errors from zero")
            };
            notes.extend((!is_significant).then(|| format!("{name} {cause}, so it is not used.")));
            is_significant.then_some(own)
        };
        observed.theta_e = assumed.theta_star.and_then(|radius| {
            let rho =
                if_significant(measured(solution, "rho", model.trajectory.rho), RHO_SIGNIFICANCE, "rho")?;
            let theta_e = radius.value / (MICRO_PER_MILLI * rho.value);
            Some(Measurement::new(
                theta_e,
                theta_e * (radius.error / radius.value).hypot(rho.error / rho.value),
            ))
        });
        observed.pi_e =
            parallax(solution).and_then(|own| if_significant(own, PARALLAX_SIGNIFICANCE, "The parallax"));
        let physical =
            PhysicalParameters::estimate(assumed.galaxy, assumed.direction, &observed, assumed.seed)
                .inspect_err(|cause| notes.push(format!("There are no physical parameters: {cause}.")))
                .ok();
        let energy_ratio = physical.as_ref().and_then(|physical| {
            let inferred = physical.proper_motion.median * model.trajectory.t_e / DAYS_PER_YEAR;
            let theta_e = observed.theta_e.map_or(inferred, |measured| measured.value);
            energy_ratio(model, theta_e * physical.distance.median, physical.total_mass.median)
        });
        Some(Self { observed, has_two_masses: model.lens().is_some(), physical, energy_ratio, notes })
    }

    /// None if the lens lacks it, or has no physical parameters.
    pub fn get(&self, quantity: &Quantity) -> Option<&Distribution> {
        self.physical.as_ref().filter(|_| self.has_two_masses || !quantity.needs_two_masses).map(quantity.of)
    }

    /// The measurements that the physical parameters rest on.
    pub fn basis(&self) -> String {
        let Observables { theta_e, pi_e, .. } = self.observed;
        let names = [Some("tE"), theta_e.map(|_| "theta_E"), pi_e.map(|_| "pi_E")];
        names.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_circular_orbit_seen_face_on_has_half_the_energy_needed_to_escape() {
        // One solar mass at 4 kpc, a source at 8 kpc, and a separation of 1 au: the period is a year.
        let einstein_radius = 4.0 * (8.144f64 * (0.25 - 0.125)).sqrt();
        let lens = [("d", 1.0 / einstein_radius), ("q", 0.1), ("dalpha_dt", std::f64::consts::TAU)];
        let path = [("t0", 0.0), ("u0", 0.1), ("tE", 30.0), ("alpha", 1.0)];
        let model = Model::from_values(&[&lens[..], &path].concat(), None).unwrap();
        assert!((energy_ratio(&model, einstein_radius, 1.0).unwrap() - 0.5).abs() < 1e-12);
    }
}

//! What a solution says of the lens itself.

use crate::galaxy::{Direction, Distribution, Galaxy, Measurement, Observables, PhysicalParameters};
use crate::model::DAYS_PER_YEAR;
use crate::search::Solution;

/// rho and the parallax count as measured at this many errors from zero.
const RHO_SIGNIFICANCE: f64 = 2.0;
const PARALLAX_SIGNIFICANCE: f64 = 3.0;

const MICRO_PER_MILLI: f64 = 1000.0;

#[derive(Clone, Debug)]
pub(super) struct Lens {
    pub observed: Observables,
    pub physical: Option<PhysicalParameters>,
    /// Projected kinetic over potential energy, at the median mass. Under 1 for a bound orbit.
    pub energy_ratio: Option<f64>,
    /// What was left out or went wrong, a sentence each.
    pub notes: Vec<String>,
}

pub(super) struct Quantity {
    /// In the JSON.
    pub key: &'static str,
    pub name: &'static str,
    pub latex: &'static str,
    pub of: fn(&PhysicalParameters) -> &Distribution,
}

pub(super) const QUANTITIES: [Quantity; 6] = [
    Quantity {
        key: "total_mass",
        name: "total mass (Msun)",
        latex: r"$M$ ($M_\odot$)",
        of: |p| &p.total_mass,
    },
    Quantity {
        key: "primary_mass",
        name: "primary (Msun)",
        latex: r"$M_1$ ($M_\odot$)",
        of: |p| &p.primary_mass,
    },
    Quantity {
        key: "secondary_mass",
        name: "secondary (Msun)",
        latex: r"$M_2$ ($M_\odot$)",
        of: |p| &p.secondary_mass,
    },
    Quantity { key: "distance", name: "distance (kpc)", latex: r"$D_\mathrm{L}$ (kpc)", of: |p| &p.distance },
    Quantity { key: "separation", name: "separation (au)", latex: r"$a_\perp$ (au)", of: |p| &p.separation },
    Quantity {
        key: "proper_motion",
        name: "proper motion (mas/yr)",
        latex: r"$\mu_\mathrm{rel}$ (mas/yr)",
        of: |p| &p.proper_motion,
    },
];

/// The median and half the 68.3% interval.
fn measured(solution: &Solution, name: &str, at_peak: f64) -> Measurement {
    let own = solution.interval(name).map(|own| Measurement::new(own.median, 0.5 * (own.upper - own.lower)));
    own.unwrap_or(Measurement::new(at_peak, 0.0))
}

/// The length of the parallax vector, with the error from the chain if there is one.
fn parallax(solution: &Solution) -> Option<Measurement> {
    let vector = solution.model.parallax?;
    let (north, east) = (measured(solution, "piEN", vector.north), measured(solution, "piEE", vector.east));
    let spread = || {
        let samples = solution.samples.as_ref()?;
        let sizes: Vec<f64> =
            samples.column("piEN")?.iter().zip(samples.column("piEE")?).map(|(n, e)| n.hypot(e)).collect();
        let mean = |power: i32| {
            sizes.iter().zip(samples.weights()).map(|(size, weight)| weight * size.powi(power)).sum::<f64>()
        };
        Some((mean(2) - mean(1).powi(2)).sqrt()).filter(|spread| *spread > 0.0)
    };
    // The components' correlation is not known then, so the larger error that it allows is taken.
    let bound = (north.value.abs() * north.error + east.value.abs() * east.error) / vector.size();
    Some(Measurement::new(vector.size(), spread().unwrap_or(bound)))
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
    pub fn of(solution: &Solution, assumed: &Assumptions<'_>) -> Self {
        let (model, mut notes) = (&solution.model, Vec::new());
        let mut observed = Observables::new(
            measured(solution, "tE", model.trajectory.t_e),
            measured(solution, "d", model.lens.d()),
            measured(solution, "q", model.lens.q()),
        );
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
        let energy_ratio = model.orbit.zip(physical.as_ref()).map(|(orbit, physical)| {
            let inferred = physical.proper_motion.median * model.trajectory.t_e / DAYS_PER_YEAR;
            let theta_e = observed.theta_e.map_or(inferred, |measured| measured.value);
            orbit.energy_ratio(
                model.lens.d(),
                theta_e,
                physical.total_mass.median,
                assumed.galaxy.sun_distance,
            )
        });
        Self { observed, physical, energy_ratio, notes }
    }

    /// The measurements that the physical parameters rest on.
    pub fn basis(&self) -> String {
        let Observables { theta_e, pi_e, .. } = self.observed;
        let names = [Some("tE"), theta_e.map(|_| "theta_E"), pi_e.map(|_| "pi_E")];
        names.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

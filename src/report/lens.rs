//! What solutions say of the lens itself, as the report gives it.

use crate::galaxy::{
    Distribution, EARTHS_PER_SUN, JUPITERS_PER_SUN, Lenses, Measurement, PhysicalParameters,
};
use crate::kains::Result;
use crate::model::{Model, Mover};

/// In solar masses: a companion is given in Earth masses up to the first, and in Jupiter masses from the second to the third.
const PLANET_MASSES: [f64; 3] = [3e-4, 1e-4, 0.075];
/// In Jupiter masses. Anything heavier burns deuterium.
const HEAVIEST_PLANET: f64 = 13.0;

#[derive(Clone, Debug)]
pub(super) struct Lens {
    /// Without two, what `physical` says of a companion means nothing.
    pub has_two_masses: bool,
    pub physical: Option<PhysicalParameters>,
    /// In mas, if the source's radius is known; and the parallax's length, if that was fitted.
    pub theta_e: Option<Measurement>,
    pub pi_e: Option<Measurement>,
    /// Projected kinetic over potential energy, at the median mass and distance. Under 1 for a bound orbit.
    pub energy_ratio: Option<f64>,
    /// What went wrong, a sentence each.
    pub notes: Vec<String>,
}

pub(super) struct Quantity {
    /// In the JSON.
    pub key: &'static str,
    pub name: &'static str,
    pub latex: &'static str,
    needs_two_masses: bool,
    of: fn(&PhysicalParameters) -> Option<Distribution>,
}

const fn of_any(
    key: &'static str,
    name: &'static str,
    latex: &'static str,
    of: fn(&PhysicalParameters) -> Option<Distribution>,
) -> Quantity {
    Quantity { key, name, latex, needs_two_masses: false, of }
}

const fn of_two(
    key: &'static str,
    name: &'static str,
    latex: &'static str,
    of: fn(&PhysicalParameters) -> Option<Distribution>,
) -> Quantity {
    Quantity { key, name, latex, needs_two_masses: true, of }
}

fn in_earths(mass: &Distribution) -> Option<Distribution> {
    (mass.median < PLANET_MASSES[0]).then(|| mass.times(EARTHS_PER_SUN))
}

fn in_jupiters(mass: &Distribution) -> Option<Distribution> {
    (PLANET_MASSES[1]..PLANET_MASSES[2]).contains(&mass.median).then(|| mass.times(JUPITERS_PER_SUN))
}

pub(super) const QUANTITIES: [Quantity; 14] = [
    of_any("total_mass", "total mass (Msun)", r"$M$ ($M_\odot$)", |p| Some(p.total_mass.clone())),
    of_two("primary_mass", "primary (Msun)", r"$M_1$ ($M_\odot$)", |p| Some(p.primary_mass.clone())),
    of_two("secondary_mass", "secondary (Msun)", r"$M_2$ ($M_\odot$)", |p| Some(p.secondary_mass.clone())),
    of_two("secondary_earths", "secondary (Mearth)", r"$M_2$ ($M_\oplus$)", |p| in_earths(&p.secondary_mass)),
    of_two("secondary_jupiters", "secondary (Mjup)", r"$M_2$ ($M_\mathrm{J}$)", |p| {
        in_jupiters(&p.secondary_mass)
    }),
    of_two("third_mass", "third (Msun)", r"$M_3$ ($M_\odot$)", |p| p.third_mass.clone()),
    of_two("third_earths", "third (Mearth)", r"$M_3$ ($M_\oplus$)", |p| in_earths(p.third_mass.as_ref()?)),
    of_two("third_jupiters", "third (Mjup)", r"$M_3$ ($M_\mathrm{J}$)", |p| {
        in_jupiters(p.third_mass.as_ref()?)
    }),
    of_any("distance", "distance (kpc)", r"$D_\mathrm{L}$ (kpc)", |p| Some(p.distance.clone())),
    of_two("separation", "separation (au)", r"$a_\perp$ (au)", |p| Some(p.separation.clone())),
    of_two("third_separation", "third's separation (au)", r"$a_{\perp,3}$ (au)", |p| {
        p.third_separation.clone()
    }),
    of_any("proper_motion", "proper motion (mas/yr)", r"$\mu_\mathrm{rel,hel}$ (mas/yr)", |p| {
        Some(p.proper_motion.clone())
    }),
    of_any("motion_angle", "its angle, N to E (deg)", r"$\phi_\mu$ (deg)", |p| p.motion_angle.clone()),
    of_any("lens_magnitude", "lens's I (mag)", r"$I_\mathrm{L}$ (mag)", |p| p.lens_magnitude.clone()),
];

/// `einstein_radius` is in au at the lens, and `mass` in solar masses.
fn energy_ratio(model: &Model, einstein_radius: f64, mass: f64) -> Option<f64> {
    let (d, widening, turning) = (model.get("d")?, model.get("dd_dt")?, model.get("dalpha_dt")?);
    let rate_squared = (widening / d).powi(2) + turning.powi(2);
    Some((d * einstein_radius).powi(3) * rate_squared / (8.0 * std::f64::consts::PI.powi(2) * mass))
}

impl Lens {
    pub fn new(model: &Model, weighed: &Result<Lenses>, has_theta_star: bool) -> Self {
        let notes = Vec::from_iter(
            weighed.as_ref().err().map(|cause| format!("There are no physical parameters: {cause}.")),
        );
        let measured = |all: Distribution| Measurement::new(all.median, 0.5 * (all.upper - all.lower));
        let (lenses, physical) = (weighed.as_ref().ok(), weighed.as_ref().ok().map(Lenses::summary));
        let orbiting = lenses.zip(physical.as_ref()).filter(|_| model.motion_of(Mover::Lens).is_some());
        Self {
            has_two_masses: model.lens().is_some(),
            theta_e: lenses
                .filter(|_| has_theta_star && model.trajectory.rho > 0.0)
                .map(|all| measured(all.of(|lens| lens.theta_e))),
            pi_e: lenses
                .filter(|_| model.is_handed())
                .map(|all| measured(all.of(|lens| lens.parallax.norm()))),
            energy_ratio: orbiting.and_then(|(all, physical)| {
                energy_ratio(model, all.of(|lens| lens.einstein_radius()).median, physical.total_mass.median)
            }),
            physical,
            notes,
        }
    }

    /// The mass of each companion that is a planet, with its unit.
    pub fn planets(&self) -> Vec<String> {
        let physical = self.physical.iter().filter(|_| self.has_two_masses);
        let masses = physical
            .flat_map(|physical| [Some(&physical.secondary_mass), physical.third_mass.as_ref()])
            .flatten();
        let with_unit = |mass: &Distribution| {
            let jupiters = in_jupiters(mass).filter(|mass| mass.median < HEAVIEST_PLANET);
            in_earths(mass)
                .map(|mass| format!("{mass} Earth masses"))
                .or(jupiters.map(|mass| format!("{mass} Jupiter masses")))
        };
        masses.filter_map(with_unit).collect()
    }

    /// None if the lens lacks it, or has no physical parameters.
    pub fn get(&self, quantity: &Quantity) -> Option<Distribution> {
        self.physical
            .as_ref()
            .filter(|_| self.has_two_masses || !quantity.needs_two_masses)
            .and_then(quantity.of)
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

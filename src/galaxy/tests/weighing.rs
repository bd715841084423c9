use rand::{RngExt, SeedableRng};

use super::super::direction::galactic_north;
use super::super::sampling::{Random, normal};
use super::*;
use crate::lens::Position;
use crate::photometry::{Coordinates, flux_of};

const BAADE: Coordinates = Coordinates { ra: 270.9, dec: -30.03 };
/// 21 June 2010, when the bulge is at opposition.
const JUNE: f64 = 5369.0;

fn weighed(known: Constraints, ring: Ring, parallax: Parallax) -> Lenses {
    let (galaxy, sighting) = (
        Galaxy::default(),
        Sighting { t_e: 40.0, ring, parallax, companions: [[1.0, 1e-3], [2.0, 1e-4]], weight: 1.0 },
    );
    let scales = Scales::new(&galaxy, Direction::default(), Some((BAADE, JUNE)), known).unwrap();
    scales.weigh(100_000, 1, |_| sighting, |_| 1.0).unwrap()
}

#[test]
fn galactic_north_is_where_b_grows() {
    let (angle, here) = (galactic_north(BAADE), Direction::from_coordinates(BAADE).unwrap());
    let step = |angle: f64| Coordinates {
        ra: BAADE.ra + 0.01 * angle.sin() / BAADE.dec.to_radians().cos(),
        dec: BAADE.dec + 0.01 * angle.cos(),
    };
    let [north, east] = [angle, angle + std::f64::consts::FRAC_PI_2]
        .map(|angle| Direction::from_coordinates(step(angle)).unwrap());
    assert_near(north.b - here.b, 0.01, 1e-5);
    assert_near(east.l - here.l, 0.01, 1e-4);
}

#[test]
fn a_parallax_and_a_ring_give_the_mass_and_the_heliocentric_motion() {
    let lens = weighed(Constraints::default(), Ring::Radius(1.0), Parallax::Vector(Position::new(0.25, 0.0)))
        .summary();
    assert_near(lens.total_mass.median, 1.0 / (8.1438 * 0.25), 1e-6);
    assert_near(lens.third_mass.unwrap().median, 1e-4 * lens.primary_mass.median, 1e-9);
    // At opposition the Earth moves east at 29.3 km/s, or 6.18 au a year, which a relative parallax of 0.25 mas adds to the 9.13
    // mas a year northward.
    assert_near(lens.motion_angle.unwrap().median, (0.25f64 * 6.18).atan2(9.13).to_degrees(), 0.3);
}

#[test]
fn a_near_lens_most_likely_moves_with_the_galaxys_rotation() {
    let rate = |degrees: f64| {
        weighed(
            Constraints::default(),
            Ring::Radius(0.8),
            Parallax::Vector(Position::from_polar(0.2, degrees.to_radians())),
        )
        .weight()
    };
    assert!(rate(30.0) > 30.0 * rate(210.0));
    assert!(
        (10.0..60.0).contains(
            &weighed(Constraints::default(), Ring::Radius(0.8), Parallax::Unknown)
                .summary()
                .motion_angle
                .unwrap()
                .median
        )
    );
}

#[test]
fn every_parallax_together_has_the_rate_of_an_unknown_one() {
    let (galaxy, ring) = (Galaxy::default(), Ring::Radius(0.6));
    let scales =
        Scales::new(&galaxy, Direction::default(), Some((BAADE, JUNE)), Constraints::default()).unwrap();
    let drawn = |random: &mut Random| {
        let vector = Position::from_polar(
            2e-3 * 5000f64.powf(random.random()),
            std::f64::consts::TAU * random.random::<f64>(),
        );
        let weight = std::f64::consts::TAU * 5000f64.ln() * vector.norm_sqr();
        Sighting { t_e: 40.0, ring, parallax: Parallax::Vector(vector), companions: [[0.0; 2]; 2], weight }
    };
    let total = scales.weigh(200_000, 1, drawn, |_| 1.0).unwrap().weight();
    assert_near(total / weighed(Constraints::default(), ring, Parallax::Unknown).weight(), 1.0, 0.05);
}

#[test]
fn the_lenss_light_and_motion_bound_it() {
    let with = |known: Constraints, ring| {
        weighed(Constraints { extinction: Some(1.0), ..known }, ring, Parallax::Unknown)
    };
    let (none, ring) = (Constraints::default(), Ring::Radius(0.8));
    let bright = |lenses: Lenses| {
        lenses
            .all
            .iter()
            .filter(|lens| lens.magnitude.is_some_and(|own| own < 18.5))
            .map(|lens| lens.weight)
            .sum::<f64>()
            / lenses.weight()
    };
    assert!(
        bright(with(Constraints { blend: Some(flux_of(21.0)), ..none }, ring))
            < 0.1 * bright(with(none, ring))
    );
    // A dwarf of 0.5 Msun has this ring at 3.2 kpc, where with 0.9 of dust its I is 21.1.
    let seen =
        with(Constraints { lens_magnitude: Some(Measurement::new(21.1, 0.1)), ..none }, ring).summary();
    assert_near(seen.total_mass.median, 0.5, 0.05);
    let moving = with(Constraints { proper_motion: Some(Measurement::new(4.0, 0.1)), ..none }, Ring::Unknown);
    assert_near(moving.of(|lens| lens.theta_e).median, 4.0 * 40.0 / 365.25, 0.03);
}

#[test]
fn the_clump_is_found_beside_a_main_sequence_and_a_turn_off() {
    let random = &mut Random::seed_from_u64(1);
    let mut stars = Vec::new();
    for _ in 0..1500 {
        let giant = 19.0 + random.random::<f64>().ln() / 0.6;
        stars.push([2.3 - 0.08 * (giant - 16.2) + 0.12 * normal(random), giant]);
        stars.push([1.2 + 0.15 * normal(random), 20.0 + random.random::<f64>().ln() / 0.7]);
        stars.extend([0; 4].map(|_| [1.95 + 0.15 * normal(random), 19.9 + 0.45 * normal(random)]));
    }
    assert_refused(Photometry::of_clump_among(&stars[..60]), "no red clump");
    stars.extend((0..300).map(|_| [2.3 + 0.1 * normal(random), 16.2 + 0.25 * normal(random)]));
    let clump = Photometry::of_clump_among(&stars).unwrap();
    assert_near(clump.colour.value, 2.3, 0.03);
    assert_near(clump.magnitude.value, 16.2, 3.0 * clump.magnitude.error);
    assert!(clump.magnitude.error < 0.04);
}

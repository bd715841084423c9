//! Three masses against another code, rays, the binary kernel and differences.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;

use super::super::images::{FULL_PRECISION, PointBatch, Wanted};
use super::super::lanes::{ComplexRow, dispatch};
use super::super::tests::levels;
use super::super::*;
use super::{Masses, Nudge, Roots, point_batch};
use crate::testing::{seeded, table};

fn triple([d, q, d2, q2, psi]: [f64; 5]) -> Lens {
    Lens::with(d, q, Some(Third { d2, q2, psi })).unwrap()
}

/// The point at `s` of one of the caustics, moved by so much.
fn near_caustic(lens: &Lens, which: usize, s: f64, by: Position) -> Position {
    let caustics = lens.caustics().unwrap();
    caustics[which % caustics.len()].at(s).position + by
}

#[test]
fn every_instruction_set_matches_the_reference_values() {
    for level in levels() {
        for row @ [d, q, d2, q2, psi, x, y, rho, limb, expected] in
            table(include_str!("../../../tests/data/triples.csv"))
        {
            let mut lens = triple([d, q, d2, q2, psi]);
            lens.level = level;
            for tolerance in [1e-2, 1e-3, 1e-4] {
                let source = Source::new(rho).with_limb(limb).with_tolerance(tolerance);
                let value = lens.magnification(Position::new(x, y), source).unwrap();
                let allowed = if rho == 0.0 { 1e-6 } else { tolerance };
                assert!(
                    (value / expected - 1.0).abs() < allowed,
                    "{level:?} {row:?} at {tolerance}: {value}"
                );
            }
        }
    }
}

/// By rays on a lattice, from squares about the images of the centre and about each mass. It uses only the lens equation.
fn by_rays(lens: &Lens, centre: Position, rho: f64, limb: f64) -> f64 {
    let (masses, step) = (lens.masses(), rho / 120.0);
    let brightness = |[x, y]: [i64; 2]| {
        let z = Position::new(x as f64, y as f64) * step;
        let source = z - masses.iter().map(|(at, mass)| mass / (z - at).conj()).sum::<Position>();
        let depth = 1.0 - (source - centre).norm_sqr() / (rho * rho);
        (depth > 0.0).then(|| 1.0 - limb * (1.0 - depth.sqrt()))
    };
    let about = (0..24).map(|turn| centre + Position::from_polar(0.97 * rho, TAU * f64::from(turn) / 24.0));
    let seeds = about.chain([centre]).flat_map(|source| lens.images(source).unwrap());
    let mut open = Vec::from_iter(seeds.map(|image| [image.x, image.y].map(|at| (at / step).round() as i64)));
    let (mut seen, mut light) = (std::collections::HashSet::new(), 0.0);
    while let Some([x, y]) = open.pop() {
        if seen.insert([x, y])
            && let Some(own) = brightness([x, y])
        {
            light += own;
            open.extend((-1..=1).flat_map(|dx| (-1..=1).map(move |dy| [x + dx, y + dy])));
        }
    }
    light * step * step / (PI * rho * rho * (1.0 - limb / 3.0))
}

#[test]
fn two_light_planets_far_apart_agree_with_rays() {
    for (index, [d, d2, psi]) in
        [[0.3, 5.0, 1.0], [5.0, 0.3, 2.5], [1.3, 0.8, 4.0], [2.0, 2.2, 0.3]].into_iter().enumerate()
    {
        let lens = triple([d, 1e-5, d2, 1e-5, psi]);
        for caustic in lens.caustics().unwrap().iter().filter(|own| own.cusps()[0].position.norm() > 0.2) {
            let rho = (0.1 * caustic.perimeter()).max(2e-4);
            let at = caustic.at(0.3 + 0.4 * index as f64).position + 0.4 * rho;
            let value = lens.magnification(at, Source::new(rho).with_limb(0.6).with_tolerance(1e-5)).unwrap();
            let rays = by_rays(&lens, at, rho, 0.6);
            assert!((value / rays - 1.0).abs() < 1e-3, "{lens:?} {at}: {value} against {rays}");
        }
    }
}

#[test]
fn the_solver_serves_two_masses_and_four() {
    fn solved<const N: usize, const R: usize>(masses: &[(Position, f64)], at: Position) -> f64 {
        let masses = Masses::<N> {
            at: std::array::from_fn(|index| masses[index].0),
            mass: std::array::from_fn(|index| masses[index].1),
            origin: 0.0,
        };
        let tangents = [[Nudge { place: Position::ZERO, mass: 0.0 }; N]; 5];
        let wanted = Wanted { precision: FULL_PRECISION, multipoles: false, gradient: false };
        let (mut out, mut roots, at) =
            (PointBatch::default(), Roots::<R>::default(), ComplexRow::from_fn(|_| at));
        dispatch!(fearless_simd::Level::new(), simd => point_batch(simd, (&masses, &tangents), &at, wanted, (&mut out, &mut roots)));
        assert_eq!(out.converged, 0xff);
        out.magnification[0]
    }
    let (binary, three) = (Lens::new(0.9, 0.3).unwrap(), triple([0.9, 0.3, 1.2, 0.1, 2.0]));
    for at in [Position::new(0.02, 0.05), Position::new(-0.7, 0.4)] {
        let point = |lens: &Lens| lens.magnification(at, Source::POINT).unwrap();
        assert!((solved::<2, 5>(&binary.masses(), at) / point(&binary) - 1.0).abs() < 1e-9);
        let with_a_speck = [three.masses(), vec![(Position::new(0.5, -1.5), 1e-7)]].concat();
        assert!((solved::<4, 17>(&with_a_speck, at) / point(&three) - 1.0).abs() < 1e-4);
    }
}

fn lenses() -> impl Strategy<Value = [f64; 5]> {
    (-1.2..1.6, -11.5..0.0, -1.2..1.6, -11.5..0.0, 0.2..6.1).prop_map(
        |(d, q, d2, q2, psi): (f64, f64, f64, f64, f64)| [d.exp(), q.exp(), d2.exp(), q2.exp(), psi],
    )
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_vanishing_third_mass_leaves_the_binary([d, q, d2, _, psi] in lenses(), which in 0..3usize, s in 0.0..2.0, turn in 0.0..TAU) {
        let (binary, rho) = (Lens::new(d, q).unwrap(), 5e-3);
        let at = near_caustic(&binary, which, s, Position::from_polar(0.7 * rho, turn));
        let source = Source::new(rho).with_limb(0.5).with_tolerance(1e-5);
        let with_third = triple([d, q, d2.max(1.5), 1e-7, psi]).magnification(at, source).unwrap();
        prop_assert!((with_third / binary.magnification(at, source).unwrap() - 1.0).abs() < 1e-4);
    }

    #[test]
    fn each_shortcut_keeps_its_tolerance(lens in lenses(), which in 0..5usize, s in 0.0..2.0, ln_rho in -8.0..-3.5, radii in 0.0..5.0, turn in 0.0..TAU) {
        let (lens, rho) = (triple(lens), f64::exp(ln_rho));
        let at = near_caustic(&lens, which, s, Position::from_polar(radii * rho, turn));
        let within = |tolerance| lens.magnification(at, Source::new(rho).with_limb(0.55).with_tolerance(tolerance)).unwrap();
        prop_assert!((within(1e-3) / within(2e-6) - 1.0).abs() < 1e-3);
    }

    #[test]
    fn a_fold_has_two_more_images_on_its_inner_side(lens in lenses(), which in 0..5usize, fold in 0..12usize) {
        let lens = triple(lens);
        let caustic = &lens.caustics().unwrap()[which % lens.caustics().unwrap().len()];
        let fold = caustic.fold(fold % caustic.cusps().len());
        let (point, length) = (caustic.at(fold.start.midpoint(fold.end)), 0.5 * (fold.end - fold.start) * caustic.perimeter());
        prop_assume!(length > 1e-3);
        let count = |side: f64| lens.images(point.position + point.inward * side * 2e-5 * length).unwrap().len();
        prop_assert_eq!(count(1.0), count(-1.0) + 2);
    }
}

#[test]
fn gradients_are_those_of_differences() {
    for (parameters, rho, by) in [
        ([0.8, 0.4, 1.1, 0.2, 2.0], 0.0, 0.03),
        ([0.8, 0.4, 1.1, 0.2, 2.0], 0.01, 0.004),
        ([1.2, 3.0, 0.9, 0.01, 5.0], 0.01, -0.003),
    ] {
        let at = near_caustic(&triple(parameters), 0, 0.37, Position::new(by, by));
        let magnify = |changes: [f64; 8], gradient: bool| {
            let ([d, q, d2, q2, psi], [x, y, ln_d, ln_q, ln_rho, ln_d2, ln_q2, turn]) = (parameters, changes);
            let lens =
                triple([d * ln_d.exp(), q * ln_q.exp(), d2 * ln_d2.exp(), q2 * ln_q2.exp(), psi + turn]);
            let request = Request { gradient, ..Request::new(rho * ln_rho.exp(), 1e-7) };
            lens.magnify(request, 1, &|_| Epoch::new(at + Position::new(x, y), 0.0)).unwrap()
        };
        let Gradient { position, ln_d, ln_q, ln_rho, third: [a, b, c] } =
            magnify([0.0; 8], true).gradients[0];
        for (index, slope) in [position.re, position.im, ln_d, ln_q, ln_rho, a, b, c].into_iter().enumerate()
        {
            let moved = |step: f64| {
                magnify(std::array::from_fn(|own| if own == index { step } else { 0.0 }), false).values[0]
            };
            let difference = (moved(5e-5) - moved(-5e-5)) / 1e-4;
            assert!(
                (slope - difference).abs() < 0.01 * difference.abs() + 0.01,
                "{rho} {index}: {slope} against {difference}"
            );
        }
    }
}

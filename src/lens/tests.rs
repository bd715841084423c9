//! The lens against another code, closed forms and its own symmetries.

use std::f64::consts::{PI, TAU};

use fearless_simd::Level;
use proptest::prelude::*;

use super::images::{FULL_PRECISION, PointBatch, UNSTRETCHED, Wanted, point_batch_by_polynomial};
use super::lanes::{ComplexRow, LANES, dispatch};
use super::*;
use crate::testing::{seeded, table};

/// Every instruction set that dispatch can choose on this processor.
pub(super) fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let lesser = [best.as_avx2().map(Level::Avx2), best.as_sse2().map(Level::Sse2)];
    #[cfg(not(target_arch = "x86_64"))]
    let lesser = [Some(Level::fallback())];
    lesser.into_iter().flatten().chain([best]).collect()
}

#[test]
fn every_instruction_set_matches_the_reference_values() {
    for level in levels() {
        for row @ [d, q, x, y, rho, limb, expected] in
            table(include_str!("../../tests/data/magnification.csv"))
        {
            let mut lens = Lens::new(d, q).unwrap();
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

#[test]
fn a_single_lenss_series_keeps_its_tolerance() {
    for (u, ratio, limb) in
        [(0.01, 6.3, 0.0), (0.5, 6.3, 0.0), (1.0, 6.3, 1.0), (2.0, 7.0, 0.5), (0.1, 30.0, 0.0)]
    {
        let at = |tolerance| {
            single_lens_magnification(u, Source::new(u / ratio).with_limb(limb).with_tolerance(tolerance))
        };
        assert!((at(1e-4).unwrap() / at(1e-7).unwrap() - 1.0).abs() < 1e-4, "{u} {ratio}");
    }
}

#[test]
fn a_single_lens_has_its_closed_forms() {
    let exact = |rho: f64| Source::new(rho).with_tolerance(1e-6);
    assert!((single_lens_magnification(1.0, Source::POINT).unwrap() - 3.0 / 5f64.sqrt()).abs() < 1e-14);
    for rho in [1e-3, 0.1, 1.0, 5.0, 100.0f64] {
        // Centred, and with the limb on the mass (Witt & Mao 1994).
        let centred = (1.0 + 4.0 / (rho * rho)).sqrt();
        let touching = 2.0 / PI * (1.0 / rho + (1.0 + rho * rho) / (rho * rho) * rho.atan());
        assert!((single_lens_magnification(0.0, exact(rho)).unwrap() / centred - 1.0).abs() < 1e-6);
        assert!((single_lens_magnification(rho, exact(rho)).unwrap() / touching - 1.0).abs() < 1e-6);
    }
    // A small centred hemisphere of brightness is magnified 3 pi / 4 rho times.
    let darkened = single_lens_magnification(0.0, exact(1e-4).with_limb(1.0)).unwrap();
    assert!((darkened * 1e-4 / (0.75 * PI) - 1.0).abs() < 1e-5);
}

#[test]
fn a_giant_source_keeps_the_digits_of_its_small_excess() {
    // A - 1 by SciPy's quadrature, over rings about the mass.
    for (u, rho, limb, excess) in [
        (1.0, 3.0, 0.0, 0.198_349_25),
        (4.5, 5.0, 0.6, 0.051_875_45),
        (20.0, 30.0, 0.6, 2.338_739e-3),
        (99.0, 100.0, 0.0, 1.764_734e-4),
        (100.0, 100.0, 0.6, 5.741_96e-5),
        (102.0, 100.0, 0.0, 9.147_33e-6),
    ] {
        let own = single_lens_magnification(u, Source::new(rho).with_limb(limb)).unwrap() - 1.0;
        assert!((own - excess).abs() * rho * rho < 1.5e-3, "u {u}, rho {rho}: {own}");
    }
    assert!(single_lens_magnification(0.0, Source::new(101.0)).is_err());
}

#[test]
fn equal_masses_change_topology_where_schneider_and_weiss_found() {
    let range = Topology::resonant_range(1.0);
    assert!((range.start() - 0.5f64.sqrt()).abs() < 1e-12 && (range.end() - 2.0).abs() < 1e-12);
    let cusps = |d| {
        Lens::new(d, 1.0).unwrap().caustics().unwrap().iter().map(|c| c.cusps().len()).collect::<Vec<_>>()
    };
    assert_eq!(
        [cusps(0.707), cusps(0.708), cusps(1.999), cusps(2.001)],
        [vec![4, 3, 3], vec![6], vec![6], vec![4, 4]]
    );
}

#[test]
fn a_source_that_covers_a_whole_caustic_feels_its_ridges() {
    let lens = Lens::new(4.504965, 32.25996).unwrap();
    let value = lens.magnification(Position::new(0.12615356, -0.00003517), Source::new(0.007049235)).unwrap();
    // By VBMicrolensing 5.6.1, at an absolute tolerance of 1e-6.
    assert!((value / 265.978707 - 1.0).abs() < 1e-3, "{value}");
}

#[test]
fn a_source_on_a_ridge_far_beyond_a_cusp_feels_the_planet() {
    let lens = Lens::new(1.0, 1.76e-6).unwrap();
    let value = lens.magnification(Position::new(-0.1182, 0.0), Source::new(0.01)).unwrap();
    // By VBMicrolensing 5.6.1, at an absolute tolerance of 1e-6.
    assert!((value / 8.504648 - 1.0).abs() < 1e-3, "{value}");
}

#[test]
fn values_out_of_range_are_named() {
    assert!(Lens::new(f64::NAN, 1.0).unwrap_err().to_string().starts_with("d is NaN"));
    let lens = Lens::new(1.0, 1.0).unwrap();
    assert!(lens.magnification(Position::ONE, Source::new(-1.0)).unwrap_err().to_string().starts_with("rho"));
    assert_eq!(lens.magnification(Position::new(1e50, 0.0), Source::new(0.1)), Ok(1.0));
}

fn any_lens() -> impl Strategy<Value = Lens> {
    (-1.3..1.3f64, -8.0..2.0f64).prop_map(|(d, q)| Lens::new(10f64.powf(d), 10f64.powf(q)).unwrap())
}

/// A lens, one of its caustics, and a point of that.
fn on_a_caustic() -> impl Strategy<Value = (Lens, Caustic, CausticPoint)> {
    (any_lens(), 0..6usize, 0.0..2.0f64).prop_map(|(lens, pick, s)| {
        let caustics = lens.caustics().unwrap();
        let caustic = caustics[pick % caustics.len()].clone();
        let point = caustic.at(s);
        (lens, caustic, point)
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn there_are_five_images_inside_a_fold_and_three_outside((lens, caustic, point) in on_a_caustic()) {
        let to_cusp = caustic.cusps().iter().map(|cusp| (cusp.position - point.position).norm()).fold(f64::MAX, f64::min);
        prop_assume!(to_cusp > 0.03 * caustic.perimeter() && caustic.perimeter() > 1e-6);
        for (side, count) in [(1.0, 5), (-1.0, 3)] {
            let source = point.position + point.inward * side * 1e-3 * to_cusp;
            let images = lens.images(source).unwrap();
            prop_assert_eq!(images.len(), count);
            prop_assert_eq!(images.iter().map(|image| image.magnification.signum()).sum::<f64>(), -1.0);
            if count == 5 {
                // Witt & Mao (1995): the signed magnifications of five images sum to 1.
                let total: f64 = images.iter().map(|image| image.magnification.abs()).sum();
                let signed: f64 = images.iter().map(|image| image.magnification).sum();
                prop_assert!((signed - 1.0).abs() < 1e-4 * total, "{signed} of {total}");
            }
        }
    }

    #[test]
    fn caustics_have_their_cusps_and_a_shear_of_one_up_to_each_change_of_topology(
        log_q in -8.0..0.3f64, is_equal: bool, is_wide: bool, is_beyond: bool, log_gap in -12.0..-0.5f64,
    ) {
        let q = if is_equal { 1.0 } else { 10f64.powf(log_q) };
        let (close, wide) = Topology::resonant_range(q).into_inner();
        let d = if is_wide { wide } else { close } * (1.0 + if is_beyond { 1.0 } else { -1.0 } * 10f64.powf(log_gap));
        for level in levels() {
            let mut lens = Lens::new(d, q).unwrap();
            lens.level = level;
            let caustics = lens.caustics().unwrap();
            let expected: &[usize] = if d < close { &[4, 3, 3] } else if d > wide { &[4, 4] } else { &[6] };
            prop_assert_eq!(Vec::from_iter(caustics.iter().map(|own| own.cusps().len())), expected);
            for z in caustics.iter().flat_map(Caustic::critical_curve) {
                let shear = ((z - lens.primary()).powi(-2) + q * (z - lens.secondary()).powi(-2)) / (1.0 + q);
                prop_assert!((shear.norm() - 1.0).abs() < 1e-5, "{shear} at {z}");
            }
        }
    }

    #[test]
    fn images_followed_along_a_path_are_the_roots_of_the_polynomial(
        (lens, caustic, point) in on_a_caustic(), log_length in -2.0..3.0f64, angle in 0.0..TAU,
    ) {
        let stride = Position::from_polar(10f64.powf(log_length) * caustic.perimeter().max(1e-4) / 64.0, angle);
        let path: Vec<Position> = (0..64).map(|step| point.position + stride * (f64::from(step) - 31.6)).collect();
        let followed = lens.magnifications(&path, Source::POINT).unwrap();
        let wanted = Wanted { precision: FULL_PRECISION, multipoles: false, gradient: false };
        for (positions, values) in path.chunks(LANES).zip(followed.chunks(LANES)) {
            let (at, mut roots) = (ComplexRow::from_fn(|lane| positions[lane]), PointBatch::default());
            dispatch!(lens.level, simd => point_batch_by_polynomial(simd, (&lens.frame, UNSTRETCHED), &at, wanted, &mut roots));
            for (value, expected) in values.iter().zip(roots.magnification).filter(|(_, own)| *own < 1e5) {
                prop_assert!((value / expected - 1.0).abs() < 1e-6, "{value} against {expected}");
            }
        }
    }

    #[test]
    fn mirror_images_and_swapped_masses_magnify_alike(
        (lens, _, point) in on_a_caustic(), log_rho in -4.0..0.0f64, away in 0.0..3.0f64, angle in 0.0..TAU, dark: bool,
    ) {
        let source = Source::new(10f64.powf(log_rho)).with_limb(if dark { 0.6 } else { 0.0 });
        let at = point.position + Position::from_polar(away * source.rho, angle);
        let exact = lens.magnification(at, source.with_tolerance(3e-5)).unwrap();
        let swapped = Lens::new(lens.d(), 1.0 / lens.q()).unwrap();
        for value in [lens.magnification(at.conj(), source), swapped.magnification(-at, source)] {
            prop_assert!((value.unwrap() / exact - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn a_vanishing_companion_leaves_a_single_lens(d in 0.3..3.0f64, u in 0.01..3.0f64, angle in 0.3..2.8f64, rho in 0.0..1.0f64) {
        let source = Source::new(rho).with_limb(0.5).with_tolerance(1e-5);
        let binary = Lens::new(d, 1e-8).unwrap().magnification(Position::from_polar(u, angle), source).unwrap();
        prop_assert!((binary / single_lens_magnification(u, source).unwrap() - 1.0).abs() < 3e-5);
    }

    #[test]
    fn a_vanishing_source_is_a_point(lens in any_lens(), x in -2.0..2.0f64, y in -2.0..2.0f64) {
        let [small, point] = [1e-7, 0.0].map(|rho| lens.magnification(Position::new(x, y), Source::new(rho)).unwrap());
        prop_assert!((small / point - 1.0).abs() < 1e-5);
    }
}

#[test]
fn a_point_of_a_caustic_is_followed_far_in_separation() {
    let central =
        |d: f64| Lens::new(d, 0.04).unwrap().caustic(CausticKind::Central).unwrap().unwrap().clone();
    let from = central(7.0).critical_point(0.2);
    for d in [4.0, 10.0] {
        let (moved, there) = (from.moved_to(d, 0.04, None, from.phase).unwrap(), central(d));
        let nearest = (0..4000).map(|k| length(there.at(f64::from(k) / 2000.0).position - moved.source));
        assert!(nearest.fold(f64::MAX, f64::min) < 1e-3 * there.perimeter(), "d {d}");
    }
}

#[test]
fn work_is_counted_in_solutions_of_the_lens_equation() {
    let lens = Lens::new(1.2, 0.1).unwrap();
    let far = vec![Position::new(3.0, 3.0); 80];
    assert_eq!(work_of(|| lens.magnifications(&far, Source::POINT)), 80);
    let cusp = Lens::new(1.2, 0.1).unwrap().caustics().unwrap()[0].cusps()[0].position;
    let [first, again] = [(); 2].map(|()| work_of(|| lens.magnification(cusp, Source::new(1e-2))));
    assert!(again > 16 && first == again + work::TRACING, "{first} {again}");
}

#[test]
fn threads_that_share_a_light_curve_change_neither_it_nor_its_work() {
    let lens = Lens::new(1.22, 0.08).unwrap();
    let fold = lens.caustics().unwrap()[0].at(0.6);
    let position = |index: usize| fold.position + fold.inward * (1e-5 * (index as f64 - 600.0));
    let epoch = |index: usize| Epoch::new(position(index), 0.6 * (index % 2) as f64);
    let request = Request { gradient: true, ..Request::new(3e-3, 1e-4) };
    let on = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut found = Magnified::default();
            let work = work_of(|| found = lens.magnify(request, 1500, &epoch).unwrap());
            (found.values, Vec::from_iter(found.gradients.iter().map(|own| own.ln_rho)), work)
        })
    };
    let (alone, shared) = (on(1), on(4));
    assert!(alone == shared);
    for (index, value) in shared.0.iter().enumerate().step_by(7) {
        let single = lens.magnify(request, 1, &|_| epoch(index)).unwrap().values[0];
        assert!((value / single - 1.0).abs() < request.tolerance, "{index}: {value} against {single}");
    }
}

/// By the stack of uniform discs, which is what a gradient takes.
fn by_many_discs(lens: &Lens, position: Position, Source { rho, limb, tolerance }: Source) -> f64 {
    lens.magnify(Request { gradient: true, ..Request::new(rho, tolerance) }, 1, &|_| {
        Epoch::new(position, limb)
    })
    .unwrap()
    .values[0]
}

#[test]
fn a_darkened_source_that_barely_reaches_a_flat_fold_has_its_sliver() {
    let lens = Lens::new(1.8057562204282154, 0.4565632226997574).unwrap();
    let at = Position::new(0.03800579032492803, 0.028281492881996426);
    let source = Source::new(0.0009490603762040954).with_limb(1.0).with_tolerance(2e-5);
    for value in [lens.magnification(at, source).unwrap(), by_many_discs(&lens, at, source)] {
        // By VBMicrolensing 5.6.1, at an absolute tolerance of 1e-6.
        assert!((value / 3.163_495 - 1.0).abs() < source.tolerance, "{value}");
    }
}

#[test]
fn a_source_at_the_limit_of_precision_is_given_up_quickly() {
    let lens = Lens::new(12.0, 1e-7).unwrap();
    let central = &lens.caustics().unwrap()[0];
    let mut failures = 0;
    for step in 0..40 {
        let at = central.at(0.05 * f64::from(step)).position + Position::from_polar(1e-7, f64::from(step));
        let mut has_failed = false;
        let work = work_of(|| has_failed = lens.magnification(at, Source::new(1e-7)).is_err());
        assert!(!has_failed || work < 2000, "{work} at step {step}");
        failures += usize::from(has_failed);
    }
    assert!(failures > 0);
}

#[test]
fn two_discs_have_one_value_with_and_without_a_gradient_and_err_by_a_few_percent() {
    let lens = Lens::new(1.22, 0.08).unwrap();
    let (caustic, source) = (&lens.caustics().unwrap()[0], Source::new(3e-3).with_limb(0.6));
    for centre in [caustic.at(0.6).position, caustic.cusps()[1].position] {
        let across =
            Vec::from_iter((-20..20).map(|step| centre + Position::new(3e-4, 2e-4) * f64::from(step)));
        let [plain, with_gradient] = [false, true].map(|gradient| {
            let request = Request { gradient, two_discs: true, ..Request::new(source.rho, source.tolerance) };
            lens.magnify(request, across.len(), &|index| Epoch::new(across[index], source.limb))
                .unwrap()
                .values
        });
        assert_eq!(plain, with_gradient);
        for (rough, whole) in plain.iter().zip(lens.magnifications(&across, source).unwrap()) {
            assert!((rough / whole - 1.0).abs() < 0.05, "{rough} against {whole}");
        }
    }
}

#[test]
fn a_small_source_on_a_fold_needs_no_integral_and_errs_only_in_the_second_order() {
    let lens = Lens::new(1.22, 0.08).unwrap();
    for fold in [0.3, 0.6, 1.1].map(|s| lens.caustics().unwrap()[0].at(s)) {
        let (source, mut value) = (Source::new(2e-4), 0.0);
        let at = fold.position + fold.inward * (0.5 * source.rho);
        assert_eq!(work_of(|| value = lens.magnification(at, source).unwrap()), 8);
        // The term of the first order is some 1e-3.
        let miss = value / by_many_discs(&lens, at, source.with_tolerance(1e-6)) - 1.0;
        assert!(miss.abs() < 3e-5, "{miss:e} at {}", fold.s);
    }
}

#[test]
fn limb_darkening_on_a_fold_takes_under_twice_the_work() {
    let lens = Lens::new(1.22, 0.08).unwrap();
    let fold = lens.caustics().unwrap()[0].at(0.6);
    let across =
        Vec::from_iter((-20..40).map(|step| fold.position + fold.inward * (1.5e-4 * f64::from(step))));
    let [uniform, darkened] =
        [0.0, 0.6].map(|limb| work_of(|| lens.magnifications(&across, Source::new(3e-3).with_limb(limb))));
    assert!(darkened < 2 * uniform, "{darkened} against {uniform}");
}

/// Along a line through `point`: each epoch by itself, and then all as a track. With the work of each.
fn both_ways(lens: &Lens, point: Position, stride: Position, request: Request) -> [(Magnified, u64); 2] {
    let steps = Vec::from_iter((-300..300).map(f64::from));
    let at = &|step: f64| Epoch::new(point + stride * step, 0.0);
    let epoch = &|index: usize| at(steps[index]);
    let track = Track { steps: &steps, epoch, at, turning: 0.0, swaying: 0.0 };
    [false, true].map(|is_track| {
        let mut found = Magnified::default();
        let work = work_of(|| {
            let exact = Request { tolerance: 0.05 * request.tolerance, ..request };
            found = if is_track {
                lens.magnify_along(request, &track)
            } else {
                lens.magnify(exact, steps.len(), epoch)
            }
            .unwrap();
        });
        (found, work)
    })
}

#[test]
fn dense_epochs_are_interpolated_with_their_gradients_both_off_and_on_a_fold() {
    let lens = Lens::new(1.22, 0.08).unwrap();
    let (fold, request) =
        (lens.caustics().unwrap()[0].at(0.6), Request { gradient: true, ..Request::new(3e-3, 1e-3) });
    for (point, stride) in
        [(Position::new(0.2, 1.0), 1e-3 * Position::ONE), (fold.position, 5e-6 * fold.inward)]
    {
        let [(solved, dear), (interpolated, cheap)] = both_ways(&lens, point, stride, request);
        assert!(3 * cheap < dear, "{cheap} against {dear}");
        let steepest = solved.gradients.iter().map(|own| length(own.position)).fold(0.0, f64::max);
        for (own, exact) in interpolated.gradients.iter().zip(&solved.gradients) {
            assert!(length(own.position - exact.position) < 0.01 * steepest, "{own:?} against {exact:?}");
        }
    }
}

/// 120 epochs about a point, while the separation changes by `widening` from one to the next: each by a lens of its own, and then
/// all by one that evolves. With the work of each.
fn evolved(
    lens: &Lens,
    point: Position,
    stride: Position,
    widening: f64,
    request: Request,
) -> [(Magnified, u64); 2] {
    let steps = Vec::from_iter((-60..60).map(f64::from));
    let separation = |step: f64| (lens.d() + widening * step).clamp(0.05, 20.0);
    let at = &|step: f64| Epoch { position: point + stride * step, limb: 0.5, widening: widening * step };
    let epoch = &|index: usize| at(steps[index]);
    let track = Track { steps: &steps, epoch, at, turning: 0.0, swaying: 0.0 };
    let [mut alone, mut together] = [(); 2].map(|()| Magnified::default());
    let of_each = work_of(|| {
        for (index, step) in steps.iter().enumerate() {
            let exact = Request { tolerance: 0.1 * request.tolerance, ..request };
            let one =
                Lens::new(separation(*step), lens.q()).unwrap().magnify(exact, 1, &|_| epoch(index)).unwrap();
            alone.values.extend(one.values);
            alone.gradients.extend(one.gradients);
        }
    });
    let of_all =
        work_of(|| together = Evolving::new(lens, widening.abs(), request).magnify_along(&track).unwrap());
    [(alone, of_each), (together, of_all)]
}

#[test]
fn an_evolving_lens_follows_its_caustics_with_the_right_gradients_and_little_work() {
    let (lens, request) = (Lens::new(1.22, 0.08).unwrap(), Request::new(1e-3, 1e-3));
    let fold = lens.caustics().unwrap()[0].at(0.6);
    let [(_, dear), (_, cheap)] = evolved(&lens, fold.position, 1e-4 * fold.inward, 2e-5, request);
    assert!(4 * cheap < dear, "{cheap} against {dear}");
    let [(alone, _), (together, _)] =
        evolved(&lens, fold.position, 1e-3 * fold.inward, 5e-4, Request { gradient: true, ..request });
    for (found, exact) in together.gradients.iter().zip(&alone.gradients) {
        let parts =
            [(found.position.re, exact.position.re), (found.ln_d, exact.ln_d), (found.ln_q, exact.ln_q)];
        assert!(
            parts.iter().all(|(found, exact)| (found - exact).abs() < 0.02 * (1.0 + exact.abs())),
            "{found:?} against {exact:?}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_folds_series_keeps_its_tolerance(
        (lens, caustic, point) in on_a_caustic(), log_size in -4.0..-2.0f64, depth in -1.2..2.5f64, log_tolerance in -4.0..-2.0f64,
    ) {
        let rho = 10f64.powf(log_size) * caustic.perimeter();
        prop_assume!(rho > 1e-6);
        let (at, tolerance) = (point.position + point.inward * depth * rho, 10f64.powf(log_tolerance));
        for source in [0.0, 1.0].map(|limb| Source::new(rho).with_limb(limb)) {
            let value = lens.magnification(at, source.with_tolerance(tolerance)).unwrap();
            prop_assert!((value / by_many_discs(&lens, at, source.with_tolerance(1e-5)) - 1.0).abs() < tolerance);
        }
    }

    #[test]
    fn an_evolving_lens_keeps_its_tolerance((lens, caustic, point) in on_a_caustic(), log_rho in -4.0..-2.0f64, log_stride in -1.0..0.5f64, angle in 0.0..TAU, share in -0.5..0.5f64,
    ) {
        // On a smaller caustic, the lenses of their own are at the limit of double precision.
        prop_assume!(caustic.perimeter() > 1e-6);
        let request = Request::new(10f64.powf(log_rho), 1e-3);
        let stride = Position::from_polar(10f64.powf(log_stride) * request.rho, angle);
        let [(alone, _), (together, _)] = evolved(&lens, point.position, stride, share * length(stride), request);
        prop_assert_eq!(together.values.len(), alone.values.len());
        for (found, exact) in together.values.iter().zip(alone.values) {
            prop_assert!((found / exact - 1.0).abs() < request.tolerance, "{found} against {exact}");
        }
    }

    #[test]
    fn a_track_keeps_its_tolerance(
        (lens, _, point) in on_a_caustic(), log_rho in -4.0..-2.0f64, log_stride in -2.5..1.0f64, angle in 0.0..TAU,
    ) {
        let request = Request::new(10f64.powf(log_rho), 1e-3);
        let stride = Position::from_polar(10f64.powf(log_stride) * request.rho, angle);
        let [(solved, _), (interpolated, _)] = both_ways(&lens, point.position, stride, request);
        prop_assert_eq!(interpolated.values.len(), solved.values.len());
        for (own, exact) in interpolated.values.iter().zip(solved.values) {
            prop_assert!((own / exact - 1.0).abs() < request.tolerance, "{own} against {exact}");
        }
    }
}

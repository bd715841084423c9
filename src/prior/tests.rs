//! Priors against finite differences, random trajectories and integrals.

use std::f64::consts::{PI, TAU};

use nalgebra::SMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::lens::{CausticKind, Lens, Position};
use crate::model::{Crossing, Model, Passage, kains_table_1};

fn example() -> Parameters {
    let model = kains_table_1().unwrap();
    Parameters::new(1.22, 0.08, model.trajectory, model.crossings().unwrap()[0])
}

#[test]
fn the_jacobian_matches_finite_differences() {
    use CausticKind::{Central, Lower};
    for (d, q, caustic, s_in, s_out) in [
        (1.237, 0.059, Central, 1.273, 0.706),
        (0.61, 0.119, Central, 0.807, 0.423),
        (0.51, 2e-4, Lower, 1.785, 1.011),
    ] {
        let lens = Lens::new(d, q).unwrap();
        let x = [s_in, s_out, 10.0, 13.0, 0.07];
        let standard = |column: usize, step: f64| {
            let [s_in, s_out, t_in, t_out, dt_cc] =
                std::array::from_fn(|i| x[i] + if i == column { step } else { 0.0 });
            let crossing = Crossing { caustic, s_in, s_out, t_in, t_out, dt_cc };
            let path = Model::from_crossing(lens.clone(), &crossing).unwrap().trajectory;
            [path.u0, path.alpha, path.t_e, path.t0, path.rho]
        };
        let numeric =
            SMatrix::<f64, 5, 5>::from_fn(|i, j| (standard(j, 1e-5)[i] - standard(j, -1e-5)[i]) / 2e-5);
        let caustic = lens.caustic(caustic).unwrap().unwrap();
        let analytic = Passage::between(caustic, s_in, s_out).unwrap().jacobian(caustic.perimeter()) / 3.0;
        assert!((numeric.determinant().abs() / analytic - 1.0).abs() < 1e-3, "{d} {q}");
    }
}

/// Uniform u0 and alpha give lines whose density in (s_in, s_out) is J / sin psi_out: rho supplies the other sine.
#[test]
fn the_prior_map_matches_a_histogram_of_random_trajectories() {
    const BINS: usize = 10;
    for (d, q, kind) in [
        (1.22, 0.08, CausticKind::Central),
        (0.7, 0.3, CausticKind::Lower),
        (2.2, 0.3, CausticKind::Secondary),
    ] {
        let map = PriorMap::new(&Lens::new(d, q).unwrap(), kind).unwrap();
        let (caustic, mut rng) = (map.caustic(), ChaCha8Rng::seed_from_u64(1));
        let centre = caustic.cusps()[0].position;
        let reach = caustic.cusps().iter().map(|cusp| (cusp.position - centre).norm()).fold(0.0, f64::max);
        let (mut counts, mut by_box) = ([[0.0; BINS]; BINS], [[0.0; 6]; 6]);
        for _ in 0..150_000 {
            let heading = Position::cis(rng.random_range(0.0..TAU));
            let met =
                caustic.crossings(centre + heading * Position::I * rng.random_range(-reach..reach), heading);
            for entry in (0..met.len()).step_by(2) {
                for exit in met[entry + 1..].iter().step_by(2) {
                    let weight = (exit.inward * heading.conj()).re.abs();
                    counts[(met[entry].s * 5.0) as usize][(exit.s * 5.0) as usize] += weight;
                    by_box[caustic.fold_at(met[entry].s)][caustic.fold_at(exit.s)] += weight;
                }
            }
        }
        let total: f64 = counts.iter().flatten().sum();
        // J is singular where both ends meet at a cusp. The boxes' shares cover those cells.
        let is_regular = |&(i, j): &(usize, usize)| {
            i != j || caustic.cusps().iter().all(|cusp| (cusp.s * 5.0) as usize != i)
        };
        for (i, j) in (0..BINS * BINS).map(|cell| (cell / BINS, cell % BINS)).filter(is_regular) {
            let at = |bin: usize, k: i32, stride: f64| 0.2 * (bin as f64 + (f64::from(k) * stride).fract());
            let expected: f64 = (1..=20_000)
                .map(|k| map.density(at(i, k, 0.754_877_666), at(j, k, 0.569_840_291)) * 0.04 / 2e4)
                .sum();
            let noise = (expected / total).sqrt();
            assert!(
                (counts[i][j] / total - expected).abs() < 4.0 * noise + 0.03 * expected + 1e-4,
                "{kind} {i} {j}: {} {expected}",
                counts[i][j] / total
            );
        }
        for sub_box in map.boxes() {
            assert!((by_box[sub_box.fold_in][sub_box.fold_out] / total - sub_box.share).abs() < 0.004);
        }
    }
}

#[test]
fn a_triangle_has_six_boxes_and_crofton_s_integral() {
    // Over all lines that leave a curve of length L, sin psi integrates to pi L / 2. A line meets a triangle's
    // concave folds four times only rarely, and each such line adds one pair.
    let map = PriorMap::new(&Lens::new(0.6, 0.01).unwrap(), CausticKind::Lower).unwrap();
    assert_eq!(map.boxes().len(), 6);
    let ratio = map.integral() / (0.5 * PI * map.caustic().perimeter());
    assert!((0.999..1.15).contains(&ratio), "{ratio}");
}

fn integral_over_t_e(factor: &Factor) -> f64 {
    let at = |step: i32| {
        let mut p = example();
        p.trajectory.t_e = (f64::from(step) * 1e-3).exp();
        factor.ln_density(&p).unwrap().exp() * p.trajectory.t_e * 1e-3
    };
    (-8000..12_000).map(at).sum()
}

#[test]
fn native_factors_are_normalised() {
    let log_normal = Factor::LogNormal { parameter: Parameter::TE, median: 25.0, width: 0.4 };
    let table = |logarithmic, values| {
        Factor::Table(Table::new(Parameter::TE, logarithmic, values, vec![0.0, 7.0, 2.0]).unwrap().into())
    };
    let normal = Factor::Normal { parameter: Parameter::TE, mean: 50.0, width: 5.0 };
    let parts = [(3.0, log_normal.clone()), (1.0, normal.clone())];
    let mixture = Factor::Mixture(parts.map(|(weight, factor)| Component { weight, factor }).into());
    for factor in [
        log_normal.clone(),
        normal,
        mixture,
        table(false, vec![1.0, 20.0, 90.0]),
        table(true, vec![0.0, 1.3, 2.5]),
    ] {
        assert!((integral_over_t_e(&factor) - 1.0).abs() < 2e-3, "{factor}");
    }
    let cut = log_normal.times(Factor::Bounds { parameter: Parameter::TE, low: 0.0, high: 25.0 });
    assert!((integral_over_t_e(&cut) - 0.5).abs() < 2e-3);
}

#[test]
fn a_prior_that_excludes_one_mirror_image_halves_the_pair() {
    let negative = Prior::new(Factor::Bounds { parameter: Parameter::U0, low: -1.0, high: 0.0 });
    assert_eq!(negative.ln_physical(&example()), Ok(0.5f64.ln()));
    assert_eq!(negative.prefers_mirror(&example()), Ok(true));
}

#[test]
fn a_function_that_gives_nan_is_named_with_its_parameters() {
    let broken =
        Factor::Custom { function: Hook::new("mine", |_| Ok(f64::NAN)), is_handed: Default::default() };
    let message = broken.ln_density(&example()).unwrap_err().to_string();
    assert!(message.contains("mine gave NaN") && message.contains("tE 27.2000"), "{message}");
}

#[test]
fn bad_factors_and_tables_are_refused() {
    let nested =
        (0..20).fold(Factor::Flat, |factor, _| Factor::Mixture(vec![Component { weight: 1.0, factor }]));
    assert!(nested.check().unwrap_err().to_string().contains("nested"));
    assert!(Factor::Bounds { parameter: Parameter::Q, low: f64::NAN, high: 1.0 }.check().is_err());
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        std::fs::write(folder.path().join("t"), text).unwrap();
        Table::read(&folder.path().join("t"), Parameter::TE, false)
    };
    assert_eq!(read("tE,p\r\n0, 3 # flat\r\n4, 3\r\n").unwrap().ln_density(1.0), 0.25f64.ln());
    assert!(read("0 1\n1,5 2,5\n").unwrap_err().to_string().contains("line 2"));
    assert!(read("2 1\n1 1\n").unwrap_err().to_string().contains("rising"));
}

use super::*;
use crate::photometry::Coordinates;

#[test]
fn rate_weighted_events_match_genulens_and_ogle() {
    let population = draw(&Galaxy::default(), Weighting::Rate, 200_000);
    let matches = |column, expected_mean, expected_width| {
        let centre = mean(&population, |pair| pair.get(column).log10());
        let variance = mean(&population, |pair| (pair.get(column).log10() - centre).powi(2));
        assert_near(centre, expected_mean, 0.12);
        assert_near(variance.sqrt(), expected_width, 0.08);
    };
    // genulens 2.0.0a4, then OGLE-IV (Mroz et al. 2017).
    matches(Column::TE, 1.19, 0.40);
    matches(Column::ThetaE, -0.62, 0.36);
    matches(Column::TE, 1.17, 0.42);
}

#[test]
fn timescale_tails_go_as_the_third_power() {
    let population = draw(&Galaxy::default(), Weighting::Rate, 3_000_000);
    let below = |limit| mean(&population, |pair| f64::from(pair.t_e < limit));
    let above = |limit| mean(&population, |pair| f64::from(pair.t_e > limit));
    let (short, long) = ((below(0.6) / below(0.2)).log(3.0), (above(3000.0) / above(1000.0)).log(3.0));
    println!("slopes {short:.2} and {long:.2}");
    assert_near(short, 3.0, 0.3);
    assert_near(long, -3.0, 0.3);
}

#[test]
fn area_weighting_is_rate_weighting_times_the_timescale() {
    let rate = draw(&Galaxy::default(), Weighting::Rate, 300_000);
    let area = draw(&Galaxy::default(), Weighting::Area, 300_000);
    for column in [Column::Mass, Column::LensDistance, Column::SourceDistance, Column::TE] {
        let reweighted =
            mean(&rate, |pair| pair.t_e * pair.get(column).log10()) / mean(&rate, |pair| pair.t_e);
        assert_near(mean(&area, |pair| pair.get(column).log10()), reweighted, 0.01);
    }
}

#[test]
fn a_uniform_medium_has_the_closed_form_distances_and_masses() {
    let mut galaxy = Galaxy::default();
    galaxy.bar.axes = [20.0; 3];
    galaxy.disc.layers.clear();
    (galaxy.sun_distance, galaxy.sources.nearest, galaxy.sources.farthest) = (1.0, 2.0, 2.0);
    galaxy.masses = MassFunction { edges: vec![0.1, 1.0], slopes: vec![2.0], remnants: vec![] };
    let population = draw(&galaxy, Weighting::Area, 100_000);
    // x = D_L / D_S has the density 6 x (1 - x), and ln M is uniform.
    assert_near(mean(&population, |pair| pair.lens_distance / 2.0), 0.5, 0.003);
    assert_near(mean(&population, |pair| (pair.lens_distance / 2.0).powi(2)), 0.3, 0.003);
    assert_near(mean(&population, |pair| pair.mass.log10()), -0.5, 0.004);
}

#[test]
fn a_pair_has_the_textbook_scales() {
    // One solar mass half way to 8 kpc has R_E = 4.04 au; at 200 km/s that takes 34.9 days.
    let pair = Pair::new(1.0, 4.0, 8.0, 200.0 / 4.740_47 / 4.0, 1.0);
    assert_near(pair.theta_e * 4.0, 4.036, 0.001);
    assert_near(pair.t_e, 34.94, 0.01);
    assert_near(pair.rho, 5.761e-4, 1e-7);
    assert_near(pair.pi_e, 0.1239, 1e-4);
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            (draw(&Galaxy::default(), Weighting::Rate, 20_000), physical::estimate(30.0, None, None))
        })
    };
    assert!(on(1) == on(3));
    let seeded =
        |seed| Population::from_model(&Galaxy::default(), Direction::default(), Weighting::Area, 100, seed);
    assert!(seeded(1).unwrap() != seeded(2).unwrap());
}

#[test]
fn directions_match_astropy() {
    for (ra, dec, l, b) in [(271.318_125, -28.895, 2.202_60, -3.694_55), (265.0, -35.0, -5.785_47, -2.175_37)]
    {
        let direction = Direction::from_coordinates(Coordinates { ra, dec }).unwrap();
        assert_near(direction.l, l, 1e-4);
        assert_near(direction.b, b, 1e-4);
    }
    assert_refused(Direction::from_coordinates(Coordinates { ra: 80.9, dec: -69.8 }), "outside the bulge");
    assert_refused(Direction::new(f64::NAN, 0.0), "l is NaN");
}

#[test]
fn every_corner_of_the_bulge_has_a_prior() {
    for (l, b) in [(0.0, 0.0), (15.0, 15.0), (-15.0, 0.0), (359.0, -15.0)] {
        let density = GaussianDensity::toward(Direction { l, b }, None).unwrap();
        assert!((1.0..2.3).contains(&density.mean_log_t_e), "{density} toward {l}, {b}");
    }
}

#[test]
fn bad_ingredients_are_named() {
    let with = |json: &str| {
        let galaxy: Galaxy = serde_json::from_str(json).map_err(|error| error.to_string())?;
        Population::from_model(&galaxy, Direction::default(), Weighting::Area, 100, 0)
            .map_err(|e| e.to_string())
    };
    assert!(with(r#"{"bar": {"angle": 27}}"#).is_ok());
    assert_refused(with(r#"{"bar": {"angel": 27}}"#), "unknown field `angel`");
    assert_refused(with(r#"{"sun_distance": 8500}"#), "sun_distance is 8500");
    assert_refused(with(r#"{"disc": {"layers": [{"column": 25, "height": 300}]}}"#), "layers[0].height");
    assert_refused(with(r#"{"masses": {"slopes": [2]}}"#), "one more than");
    assert_refused(with(r#"{"masses": {"edges": [1, 0.1], "slopes": [2]}}"#), "must rise");
    assert_refused(with(r#"{"bar": {"central_density": 0}, "disc": {"layers": []}}"#), "no sources");
    let too_many =
        Population::from_model(&Galaxy::default(), Direction::default(), Weighting::Area, usize::MAX, 0);
    assert_refused(too_many, "number of pairs");
}

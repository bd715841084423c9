use super::*;

const HEADER: &str = "  Dist  Mv CL Typ  LTef logg Age Mass  V-I    I      mux    muy    Vr    UU     VV    WW [Fe/H] l b Av Mbol";

/// Made up in the layout of a `.resu` file, with proper motions in arcsec/century: a giant of ten solar
/// radii behind a red dwarf and a white dwarf.
const ROWS: &str = "\
 8.000 0.0  3 6.0 3.7613 2.5 10 1.00 1.000 15.000 -0.600  0.000  10.0  10.0-227.54   0.00 -0.10 0 0 1.0 -0.26
 2.000 9.0  5 7.0 3.6000 4.7  5 0.50 2.000 22.000 -0.200  0.300   5.0   5.0 -18.96  28.44  0.00 0 0 1.0  8.00
 4.000 14.0 6 9.0 3.9000 8.0  7 0.60 0.500 27.000  0.400  0.000   0.0   0.0  75.85   0.00  0.00 0 0 1.0  0.00
";

fn file(rows: &str) -> String {
    format!(
        " Simulated catalogue\n Distance interval: 0 to 11 kpc\n\n{HEADER}\n{rows}{HEADER}\n TOTAL NUMBER OF STARS : 3\n"
    )
}

#[test]
fn pairs_have_the_values_and_weights_worked_out_by_hand() {
    let path = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&path, file(ROWS)).unwrap();
    let catalogue = Catalogue::read(&path, None).unwrap();
    assert_eq!(catalogue.n_stars(), 3);
    // M pi_rel is 0.1875 for the red dwarf, at 5 mas/yr, and 0.075 for the white dwarf, at 10 mas/yr.
    for (weighting, red_share) in [(Weighting::Area, 0.7143), (Weighting::Rate, 0.4415)] {
        let population = Population::from_catalogue(&catalogue, weighting, 50_000, 1).unwrap();
        assert_near(mean(&population, |pair| f64::from(pair.mass == 0.5)), red_share, 0.007);
        assert!(population.column(Column::SourceDistance).iter().all(|&distance| distance == 8.0));
        let red = population.pairs().iter().find(|pair| pair.mass == 0.5).unwrap();
        assert_near(red.t_e, 90.27, 0.01);
        assert_near(red.theta_star, 5.813, 0.002);
    }
}

#[test]
fn the_unit_of_proper_motion_comes_from_the_space_velocities() {
    let in_mas = ROWS.replace("-0.600", "-6.0").replace("-0.200  0.300", "-2.0 3.0").replace("0.400", "4.0");
    assert_eq!(Catalogue::parse(&file(&in_mas), None).unwrap(), Catalogue::parse(&file(ROWS), None).unwrap());
    let neither = ROWS.replace("-0.600", "-0.006").replace("0.400", "0.004");
    assert_refused(Catalogue::parse(&file(&neither), None), "neither mas/yr");
}

#[test]
fn damaged_catalogues_are_refused_with_the_cause() {
    let with = |old, new| Catalogue::parse(&file(ROWS).replace(old, new), None);
    assert_refused(with("mux", "foo"), "with kinematics");
    assert_refused(with("Mass", "foo"), "`Mass`");
    assert_refused(
        Catalogue::parse(&file(ROWS).replace("Mbol", "foo").replace("logg", "bar"), None),
        "the star's size",
    );
    assert_refused(with("0.50 2.000", "**** 2.000"), "line 6: `****` is not a number");
    assert_refused(with(" 22.000", ""), "line 6: 20 values under 21");
    assert_refused(with("8.000 0.0", "8000 0.0"), "Dist (kpc) is 8000");
    assert_refused(with(ROWS, ""), "no stars");
    assert_refused(Catalogue::parse(&format!("{HEADER}\n{ROWS}"), None), "cut short");
    assert_refused(Catalogue::parse("", None), "`Dist`");
    assert_refused(Catalogue::read("no such file", None), "no such file");
}

#[test]
fn a_magnitude_limit_chooses_the_sources() {
    let limited = |band: &str, faintest| {
        let catalogue = Catalogue::parse(&file(ROWS), Some(&MagnitudeLimit { band: band.into(), faintest }))?;
        Population::from_catalogue(&catalogue, Weighting::Area, 100, 1)
    };
    assert!(limited("I", 16.0).is_ok());
    assert_refused(limited("I", 14.0), "no source");
    assert_refused(limited("K", 16.0), "no column `K`");
}

//! A source on an orbit.

use crate::faults::{assert_script_holds, assert_share_off, fitted, one_mass};
use crate::support::{Folder, assert_near, json};

#[test]
fn light_curves_are_those_of_mulensmodel() {
    let found = json(
        "import \"models\" as models;
        let path = #{ t0: 2455503.6, u0: 0.1, tE: 27 };
        let orbit = #{ xi_period: 30, xi_a: 0.04, xi_Omega: 0.7, xi_i: 1.1, xi_phase: 2, t_ref: 2455502 };
        [single_lens(path), model(path + #{ d: 1.22, q: 0.08, alpha: 1.68 })]
            .map(|lens| models::xallarap(lens, orbit).magnification([5490, 5503, 5520]))",
    );
    // By MulensModel 3.12.0.
    let expected = [[2.333_314_31, 10.287_675_72, 1.727_515_97], [2.207_659_45, 6.880_622_30, 1.649_430_06]];
    for (lens, values) in expected.into_iter().enumerate() {
        (0..).zip(values).for_each(|(time, value)| assert_near(&found[lens][time], value, 1e-7));
    }
}

#[test]
fn an_orbit_needs_its_period_and_shares_the_models_reference_time() {
    let start = "import \"models\" as models; let m = model(kains_model().parameters() + #{ dd_dt: 1, t_ref: 5500 });";
    assert_eq!(json(&format!("{start} models::xallarap(m, #{{ xi_period: 9 }}).t_ref")), 5500.0);
    for (orbit, cause) in [("xi_a: 0.1", "xi_period"), ("xi_period: 9, t_ref: 5501", "reckoned from 5500")] {
        Folder::new().refuses(&format!("{start} models::xallarap(m, #{{ {orbit} }})"), cause);
    }
}

#[test]
fn fit_finds_the_period_behind_a_single_lens() {
    assert_share_off(&one_mass(&fitted("xallarap", &[]), "single_lens")["xi_period"], 30.0, 0.15);
}

#[test]
fn it_is_seen_from_each_datasets_observer() {
    assert_script_holds("xallarap-observer");
}

#[test]
fn it_is_fitted_together_with_parallax() {
    assert_script_holds("xallarap-with-parallax");
}

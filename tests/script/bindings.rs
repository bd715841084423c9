//! Each binding passes the right numbers to the right place, and objects export.

use serde_json::json as literal;

use crate::support::{Folder, assert_near, eval, json};

#[test]
fn images_obey_the_lens_equation_and_add_up() {
    let found =
        json("let binary = lens(1, 1); [binary.images(0.05, 0.02), binary.magnification([0.05], [0.02])[0]]");
    let (mut total, mut signed) = (0.0, 0.0);
    for image in found[0].as_array().unwrap() {
        let [x, y, magnification, parity] =
            ["x", "y", "magnification", "parity"].map(|key| image[key].as_f64().unwrap());
        let bend: f64 = [-0.5, 0.5].iter().map(|mass| 0.5 * (x - mass) / ((x - mass).powi(2) + y * y)).sum();
        assert!((x - bend - 0.05).abs() < 1e-9);
        (total, signed) = (total + magnification, signed + parity * magnification);
    }
    assert_near(&found[1], total, 1e-8);
    // Inside a caustic the signed magnifications add up to 1 (Witt & Mao 1995).
    assert_near(&signed.into(), 1.0, 1e-8);
    assert_near(&json("single_lens_magnification(1)"), 3.0 / 5_f64.sqrt(), 1e-12);
}

#[test]
fn crossing_parameters_convert_both_ways() {
    // Table 2 of Kains et al. (2012), whose inputs are rounded.
    let found = json(
        "let m = model(#{ d: 1.237, q: 0.059, s_in: 1.273, s_out: 0.706, t_in: 5500.394, t_out: 5507.342, dt_cc: 0.092 });
        [m, m.crossings()[0]]",
    );
    for (key, printed, tolerance) in [
        ("t0", 5503.62, 0.02),
        ("u0", 0.056, 0.003),
        ("tE", 37.52, 0.3),
        ("alpha", 1.692, 0.003),
        ("rho", 2.44e-3, 2e-5),
    ] {
        assert_near(&found[0][key], printed, tolerance);
    }
    for (key, given) in
        [("s_in", 1.273), ("s_out", 0.706), ("t_in", 5500.394), ("t_out", 5507.342), ("dt_cc", 0.092)]
    {
        assert_near(&found[1][key], given, 1e-6);
    }
}

#[test]
fn each_field_of_a_model_is_set_alone_and_copies_are_apart() {
    let keys = [
        "d",
        "q",
        "t0",
        "u0",
        "tE",
        "alpha",
        "rho",
        "limb",
        "tolerance",
        "piEN",
        "piEE",
        "dd_dt",
        "dalpha_dt",
    ];
    let value = |index: usize| 0.06 + index as f64 / 1000.0;
    let set: String = keys.iter().enumerate().map(|(at, key)| format!("m.{key} = {};", value(at))).collect();
    let found = json(&format!(
        "let base = model(kains_model().parameters() + #{{ piEN: 0, dd_dt: 0, coordinates: \"271 -29\" }});
        let m = base; {set} try {{ m.tE = -1 }} catch {{}} [m, [m.{}], base.d]",
        keys.join(", m.")
    ));
    for (at, key) in keys.iter().enumerate() {
        assert_eq!(
            [&found[0][key], &found[1][at]],
            [value(at); 2].map(serde_json::Value::from).each_ref(),
            "{key}"
        );
    }
    assert_eq!(found[2], 1.22);
}

#[test]
fn fluxes_and_chi2_follow_the_data_through_edits() {
    let found = json(
        "let m = kains_model(); let times = linspace(5490, 5520, 31);
        let fluxes = m.magnification(times).map(|a| 7 * a - 2);
        fluxes[0] += 3;
        let e = event(\"e\", [dataset(#{ times: times, fluxes: fluxes, errors: times.map(|t| 1) })]);
        let before = e.chi2(m);
        let clean = e.mask_times(5489, 5490);
        e.datasets[0] = e.datasets[0].rescale_errors(2);
        [before, e.chi2(m), clean.chi2(m), clean.fluxes(m)[0], e.residuals(m)[0].reduce(|sum, r| sum + r * r, 0)]",
    );
    let before = found[0].as_f64().unwrap();
    assert!((7.0..9.0).contains(&before));
    assert_near(&found[1], before / 4.0, 1e-9);
    assert_near(&found[2], 0.0, 1e-9);
    assert_near(&found[3]["source"], 7.0, 1e-6);
    assert_near(&found[3]["blend"], -2.0, 1e-6);
    assert_near(&found[4], before / 4.0, 1e-9);
}

#[test]
fn a_saved_event_loads_as_it_was() {
    let found = json(
        "let e = simulate(kains_model()); e.name = \"mine\"; e.coordinates = #{ ra: 271, dec: -29 }; e.datasets[0].limb = 0.6;
        e.save(\"out/e.csv\"); let back = load_event([\"out/e.csv\"]);
        [e.chi2(kains_model()) - back.chi2(kains_model()), back.name, back.coordinates.dec, back.datasets[0].limb]",
    );
    assert_eq!(found, literal!([0.0, "mine", -29.0, 0.6]));
}

#[test]
fn the_galaxy_takes_its_ingredients_and_options() {
    let found = json(
        "let g = galaxy(\"wood_mao\", #{ sources: #{ nearest: 7, farthest: 7 } }); g.bar.angle = 30;
        let pairs = g.population(#{ n_pairs: 2e3, weighting: \"rate\" });
        [g.bar.angle, g.sun_distance, pairs.distribution(\"source_distance\").median, pairs.weighting]",
    );
    assert_eq!(found, literal!([30.0, 8.0, 7.0, "rate"]));
    // Within the 68% intervals of genulens, as in docs/galaxy.md.
    let lens = json("physical_parameters(#{ tE: [73.4, 5.5], theta_E: [0.94, 0.12], d: 0.61, q: 0.119 })");
    assert_near(&lens["total_mass"]["median"], 0.665, 0.305);
    assert_near(&lens["distance"]["median"], 3.4, 1.0);
    Folder::new().refuses("galaxy().population(#{ toward: #{ l: 90, b: 0 } })", "outside the bulge");
}

#[test]
fn tables_have_a_column_for_each_field_and_keep_text_as_text() {
    assert_eq!(
        eval("[#{ a: 1, b: \"=x,y\" }, #{ c: [-INFINITY, true] }].to_csv()"),
        "a,b,c.0,c.1\n1,\"'=x,y\",,\n,,-inf,true"
    );
    assert_eq!(eval("#{ x: [1, 2], y: [3, 4.5] }.to_csv()"), "x,y\n1,3\n2,4.5");
    assert!(
        eval("[kains_model()].to_csv()").starts_with("d,q,t0,u0,tE,alpha,rho,limb,tolerance\n1.22,0.08,")
    );
    let folder = Folder::new();
    folder.eval("lens(1, 2).save(\"l.RON\")");
    assert_eq!(folder.read("l.RON"), "(\n    d: 1.0,\n    q: 2.0,\n)\n");
    folder.refuses("#{ x: [1, 2], y: [3] }.to_csv()", "`y` has 1 rows");
    folder.refuses("lens(1, 2).save(\"l.txt\")", ".csv, .json or .ron");
    folder.refuses("[|x| x].to_json()", "not data");
}

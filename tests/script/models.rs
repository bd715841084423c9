//! One `Model` and one `Solution`, for every kind.

use serde_json::json as literal;

use crate::support::{Folder, assert_near, in_project, json, numbers};

const PATH: &str = "let path = #{ t0: 7205, u0: 0.01, tE: 20, rho: 0.02 };
    let second = #{ t0_2: 7209, u0_2: 0.1, flux_ratio: #{ I: 0.2, V: 0.1 } };
    let mass = #{ d: 1.2, q: 0.01, alpha: 1 };";

#[test]
fn the_kind_follows_from_the_parameters_which_the_model_gives_back() {
    let found = json(&format!(
        "{PATH} let moving = #{{ piEN: 0.1, coordinates: \"270 -29\", limb: #{{ I: 0.5, V: 0.7 }} }};
        [path, path + second, path + mass, path + mass + second + moving].map(|given| {{
            let m = model(given);
            [type_of(m), m.kind, model(m.parameters()).to_json() == m.to_json(), m.piEN, m.q, m.flux_ratio]
        }})"
    ));
    let expected = literal!([
        ["Model", "single_lens", true, 0.0, null, null],
        ["Model", "binary_source", true, 0.0, null, 0.2],
        ["Model", "binary_lens", true, 0.0, 0.01, null],
        ["Model", "binary_lens_and_source", true, 0.1, 0.01, 0.2],
    ]);
    assert_eq!(found, expected);
}

#[test]
fn a_band_is_read_and_set_by_its_name_and_travels_with_a_closure() {
    let found = json(&format!(
        "{PATH} let m = model(path + second); m.limb = #{{ I: 0.5, V: 0.7 }}; m[\"limb V\"] += 0.125; m[\"tE\"] = 21;
        (|| m).save_function(\"m.ron\");
        let back = load_function(\"m.ron\").apply([]);
        [back.parameters().limb, back[\"flux_ratio V\"], back.tE, back.name.len()]"
    ));
    assert_eq!(found, literal!([{ "I": 0.5, "V": 0.825 }, 0.1, 21.0, 13]));
}

#[test]
fn what_a_model_lacks_is_refused_by_name() {
    let custom = "custom_model(#{ depth: 1 }, |p, times| times)";
    for (code, cause) in [
        ("model(path + #{ d: 1 })", "needs the key `q`"),
        ("model(path + #{ piEN: 1 })", "`coordinates`"),
        ("model(path + #{ dd_dt: 1 })", "can have no"),
        ("model(path + #{ limb: #{} })", "at least one band"),
        ("single_lens(path + mass)", "`single_lens` has no option"),
        ("binary_source(path)", "`t0_2`"),
        ("model(path)[\"te\"]", "did you mean `tE`"),
        ("let m = model(path); m.q = 1", "no `q` to change"),
        ("let m = model(path); m.kind = 1", "can be read, but not set"),
        (&format!("{custom}.dept"), "did you mean `depth`"),
        (&format!("let m = {custom}; (|| m).save_function(\"m.ron\")"), "cannot leave this process"),
        (&format!("simulate(model(path)).fit({custom}, #{{ folder: \"f\" }})"), "not stored"),
    ] {
        Folder::new().refuses(&format!("{PATH} {code}"), cause);
    }
}

#[test]
fn a_scripted_model_is_seen_from_each_datasets_observer_and_band() {
    let found = json(&format!(
        r#"{PATH} let times = [7200, 7205, 7205.2, 7209];
        let blank = |name, more| dataset(#{{ name: name, times: times, fluxes: [1, 9, 7, 2], errors: [1, 1, 1, 1] }} + more);
        let e = event("e", [
            blank.call("I", #{{ band: "I" }}), blank.call("V", #{{ band: "V" }}),
            blank.call("dark", #{{ band: "I", limb: 1 }}), blank.call("craft", #{{ band: "I" }}),
        ]).with_observer("craft", {:?});
        let native = model(path + second + #{{ piEN: 0.1, piEE: -0.15, coordinates: "270 -29", limb: #{{ I: 0.3, V: 0.7 }} }});
        let inner = custom_model(#{{ a: 1 }}, |p, times| native.magnification(times));
        let outer = custom_model(#{{ a: 1 }}, |p, times| {{ inner.magnification(times); inner.magnification(times) }});
        let before = native.magnification(times);
        [e.magnifications(native), e.magnifications(outer), e.chi2(native) - e.chi2(outer), native.magnification(times) == before]"#,
        in_project("tests/data/horizons.txt")
    ));
    assert_eq!((&found[0], &found[3]), (&found[1], &true.into()));
    assert_near(&found[2], 0.0, 1e-6);
    for other in 1..4 {
        assert!((numbers(&found[0][other])[1] / numbers(&found[0][0])[1] - 1.0).abs() > 0.01, "{found}");
    }
}

#[test]
fn a_single_lens_is_stored_loaded_reweighted_and_profiled() {
    let folder = Folder::new();
    let fitted = folder.eval(
        "let truth = single_lens(#{ t0: 5500, u0: 0.2, tE: 25 });
        simulate(truth, #{ blending: 0.5 }).fit(truth, #{ folder: \"kept\", prior: flat_prior() }).to_json()",
    );
    assert_eq!(folder.eval("load_solutions(\"kept\").to_json()"), fitted);
    let found = numbers(&crate::fit::parsed(&folder.eval(
        "let fit = load_solutions(\"kept\"); let tE = fit[0].posterior.tE[1]; let error = fit[0].errors.tE;
        let pulled = fit.reweight(normal_prior(\"tE\", tE + error, error))[0].posterior.tE[1];
        let least = fit[0].ml.tE;
        let profile = fit.event.profile(fit, \"tE\", [least - error, least, least + error]);
        [(tE - 25) / error, (pulled - tE) / error, 0.5 * (profile.delta[0] + profile.delta[2])].to_json()",
    )));
    // A prior as wide as the posterior pulls it half way, and one error from the minimum costs 1 in chi2.
    for (value, (expected, tolerance)) in found.iter().zip([(0.0, 3.0), (0.5, 0.2), (1.0, 0.3)]) {
        assert!((value - expected).abs() < tolerance, "{found:?}");
    }
}

#[test]
fn a_motion_that_is_asked_for_and_not_needed_is_kept_but_does_not_lead() {
    let found = json(
        "let grown = simulate(kains_model()).fit(kains_model(), #{ chains: 0 }).grow(#{ orbit: true, chains: 0 });
        let turning = grown.every.find(|solution| solution.dalpha_dt != ());
        let test = grown.effects[0];
        [grown.kind, grown[0].model.name, test.name, test.is_detected, turning.share, turning.ln_odds < 0, turning[\"t_ref\"] > 0]",
    );
    assert_eq!(found, literal!(["binary_lens", "binary lens", "orbital motion", false, 0.0, true, true]));
}

//! What would otherwise give a wrong answer without a word.

use crate::support::{Folder, eval, json};

#[test]
fn a_closure_orders_and_chooses_by_what_it_returns() {
    for (code, expected) in [
        ("let a = [3.0, 1.5, 2.0]; a.sort(|a, b| a - b); a", "[1.5,2.0,3.0]"),
        ("let a = [0.3, 1, 0.2]; a.sort_by(|a, b| a > b); a", "[1,0.3,0.2]"),
        ("[[1, 1], [0, 2], [1, 3], [0, 4]].order(|a, b| a[0] - b[0]).map(|own| own[1])", "[2,4,1,3]"),
        (
            "let a = [1, 1, 2, 2, 3]; a.dedup(|a, b| a == b); [a.drain(|x| x == 1), a.retain(|x, index| index > 0), a]",
            "[[1],[2],[3]]",
        ),
        (
            "let a = [4, 5, 6]; [a.filter(|x| if x > 4 { true }), a.find(|| this > 4), a.index_of(|x| x > 9), a.all(|x| x > 4), a.some(|x| x > 5)]",
            "[[5,6],5,-1,false,true]",
        ),
    ] {
        assert_eq!(json(code).to_string(), expected, "{code}");
    }
    for (code, cause) in [
        ("[1, 2].filter(|x| x % 2)", "true or false"),
        ("[1, 2].all(|x| x)", "true or false"),
        ("let a = [1, 2]; a.sort(|a, b| \"less\")", "a number"),
        ("let a = [1.0, 2.0]; a.sort(|a, b| 0.0 / 0.0)", "NaN"),
        ("let a = [1, 2]; a.sort(|a, b| a.tE - b.tE)", "tE"),
    ] {
        Folder::new().refuses(code, cause);
    }
}

#[test]
fn a_full_julian_date_is_the_same_time_everywhere() {
    let answers = |zero: f64| {
        let folder = Folder::new();
        let printed = folder.eval(&format!(
            "let z = {zero}; let path = #{{ t0: z + 5503.5, u0: 0.1, tE: 27 }};
            let m = model(path + #{{ d: 1.22, q: 0.08, alpha: 1.68, rho: 3e-3, dalpha_dt: 1, t_ref: z + 5502 }});
            let moved = kains_model(); moved.t0 = z + 5504;
            let e = simulate(kains_model());
            e.plot(#{{ times: [z + 5498, z + 5510], file: \"a.svg\" }});
            [
                m.magnification([z + 5501, 5501]), m.position(z + 5501), moved.t0, single_lens(path).magnification(z + 5501),
                model(#{{ d: 1.237, q: 0.059, s_in: 1.273, s_out: 0.706, t_in: z + 5500.5, t_out: z + 5507.25 }}).t0,
                binary_source(path + #{{ t0_2: z + 5507, u0_2: 0.1, flux_ratio: 1 }}).magnification(z + 5507),
                (normal_prior(\"t0\", z + 5503, 1) * bounds_prior(\"t_in\", z + 5500, z + 5501)).ln_density(kains_model()),
                e.profile(single_lens(path), \"t0\", [z + 5503.5]).chi2,
                search(e, #{{ grid: grid([1.22], [0.08]), crossings: #{{ t_in: z + 5500.375, t_out: z + 5507.25 }}, strategy: #{{ chain: \"never\" }} }}).best().chi2,
            ].to_json()"
        ));
        (printed, folder.read("a.svg"))
    };
    let short = answers(0.0);
    assert!(!short.0.contains("null") && short == answers(2_450_000.0), "{}", short.0);
}

#[test]
fn degrees_and_a_far_time_get_one_warning_each() {
    let path = "d: 1.12, q: 0.004, t0: 5503, u0: 0.133, tE: 61.5";
    let warnings = |code: String| Folder::new().run(&["-e", &code]).err;
    let of_angle = warnings(format!(
        "let m = model(#{{ {path}, alpha: 223.8 }}); for turn in 0..360 {{ m.alpha = turn; }}"
    ));
    assert!(of_angle.contains("alpha_deg") && of_angle.lines().count() == 1, "{of_angle}");
    assert!(
        warnings("simulate(kains_model()).chi2(single_lens(#{ t0: 55503, u0: 0.1, tE: 20 }))".into())
            .contains("t0 is 55503")
    );
    assert_eq!(warnings(format!("simulate(kains_model()).chi2(model(#{{ {path}, alpha: 6.2 }}))")), "");
    assert_eq!(
        eval(&format!("let m = model(#{{ {path}, alpha_deg: 90 }}); m.alpha_deg += 90; m.alpha == PI()")),
        "true"
    );
    Folder::new().refuses(&format!("model(#{{ {path}, alpha: 1, alpha_deg: 57 }})"), "not both");
}

#[test]
fn python_is_answered_with_its_rhai() {
    assert_eq!(eval("log10(1000)"), "3.0");
    let exclusive = Folder::new().run(&["-e", "10 ^ 2"]);
    assert!(exclusive.out.trim() == "8" && exclusive.err.contains("**"), "{exclusive:?}");
    assert!(eval("help(prior)").contains("`log` is to base 10"));
    for (code, hint) in [
        ("def f(x): return x", "`fn twice(x)"),
        ("let f = lambda x: x", "`|x| 2 * x`"),
        ("let a = {\"a\": 1}", "`#{ a: 1 }`"),
        ("simulate(kains_model(), seed=1)", "no keyword arguments"),
        ("let x = None", "`()`"),
        ("let y = 1;\nnp.log(y)", "`ln(x)`"),
        ("for i in range(3):", "in braces"),
        ("x = 3", "`let`"),
        ("print(f\"chi2 {1}\")", "backticks"),
        ("logspace(-3, 0, 4)", "geomspace"),
        ("2.0 ^ 2", "**"),
    ] {
        Folder::new().refuses(code, hint);
    }
    for code in ["let a = #{ a: 1 }; b", "let text = \"None or def\"; texts"] {
        assert!(!Folder::new().run(&["-e", code]).err.contains("in Rhai"), "{code}");
    }
}

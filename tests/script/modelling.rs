//! Fits from a given model, profiles, tables, and the law that many events follow.

use std::f64::consts::{PI, TAU};

use caustica::model::Model;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::support::{Folder, assert_near, eval, json, numbers};

/// Noiseless data of flux 10 A + 5 and errors 0.5, where A = 2 + cos t + a sin t + b sin 2t. Over these 40 times the
/// terms are orthogonal, so every error has a closed form: that of a and b is 0.5 / (10 sqrt 20).
const WAVES: &str = "
    let times = linspace(0, 2 * PI() * 39 / 40, 40);
    let curve = |p, times| times.map(|t| 2 + cos(t) + p.a * sin(t) + p.b * sin(2 * t));
    let shining = |name, source| dataset(#{
        name: name, times: times, errors: times.map(|t| 0.5),
        fluxes: curve.call(#{ a: 0, b: 0 }, times).map(|a| source * a + 5),
    });
    let waves = event(\"made up\", [shining.call(\"I\", 10)]);
    let m = custom_model(#{ a: 0.05, b: 0.02 }, curve, #{ widths: #{ a: 1, b: 1 }, bounds: #{ a: [-1, 1], b: [-2, 2] } });
";
const ERROR: f64 = 0.011_180_34;

const KAINS: &str =
    "let e = simulate(kains_model()); let m = kains_model(); e.coordinates = \"18:05:16.35 -28:53:42.0\";";

fn of_waves(code: &str) -> Vec<f64> {
    numbers(&json(&format!("{WAVES}{code}")))
}

fn assert_all(found: &[f64], expected: &[f64], tolerance: f64) {
    let agree =
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(agree, "{found:?} against {expected:?}");
}

#[test]
fn a_scripted_family_has_the_evidence_and_the_errors_of_its_closed_form() {
    let found = of_waves(
        "let both = waves.fit(m)[0]; let one = waves.fit(m, #{ fix: #{ b: 0.03 } })[0];
                [both.evidence.ln_z, one.evidence.ln_z, both.errors.a, one.errors.a, one.b, one.errors.b]",
    );
    let width = TAU.sqrt() * ERROR;
    assert_all(
        &found[..2],
        &[(width * width / 8.0).ln(), (width / 2.0).ln() - 0.5 * (0.03 / ERROR).powi(2)],
        0.15,
    );
    assert_all(&found[2..], &[ERROR, ERROR, 0.03, 0.0], 0.1 * ERROR);
}

#[test]
fn a_profile_is_the_parabola_of_a_linear_model() {
    let found = of_waves(
        "let p = waves.profile(m, \"a\", [-0.02, 0, 0.03]);
        let held = custom_model(m.parameters() + #{ c: 0.1 }, |p, times| curve.call(p, times).map(|a, k| a + p.c * cos(2 * times[k])));
        let map = waves.profile(held, [\"a\", \"b\"], [[0, 0.01], [-0.02, 0, 0.01]]);
        [p[0], p[1], p[2], map.chi2[1][0], map.chi2[0][2], map.best.b]",
    );
    // The source's flux falls a little as a grows.
    let rise = |squares: f64| squares / (1.0 + squares) / ERROR.powi(2);
    assert_all(&found, &[rise(4e-4), 0.0, rise(9e-4), rise(5e-4), rise(1e-4), 0.0], 0.01);
}

#[test]
fn fluxes_have_their_errors_and_obey_their_priors() {
    let under = |fluxes: &str| {
        of_waves(&format!(
            "let best = waves.fit(m, #{{ chains: 0, fluxes: #{{ I: {fluxes} }} }})[0]; let own = best.fluxes()[0];
            [own.source, own.source_error, own.blend, own.blend_error, best.chi2]"
        ))
    };
    // The sums of 1, A and A^2 are 40, 80 and 180.
    assert_all(&under("#{}"), &[10.0, 0.5 / 20_f64.sqrt(), 5.0, 0.5 * (180.0 / 800_f64).sqrt(), 0.0], 1e-3);
    let unblended = [10.0 + 400.0 / 180.0, 0.5 / 180_f64.sqrt(), 0.0, 0.0, 100.0 * 800.0 / 180.0];
    assert_all(&under("#{ blend: 0 }"), &unblended, 0.01);
    assert_all(&under("#{ blend: #{ max: 0 } }"), &unblended, 0.01);
    assert_all(&under("#{ blend: #{ min: 0 } }")[..1], &[10.0], 1e-3);
    // A prior as narrow as the data's own error takes the source half way.
    let known = under(&format!("#{{ source: [10.2, {}] }}", 0.5 / 20_f64.sqrt()));
    assert_all(&[known[0], known[1], known[4]], &[10.1, 0.5 / 40_f64.sqrt(), 0.04 * 40.0], 2e-3);
}

#[test]
fn a_known_colour_ties_two_sources() {
    let found = of_waves(
        "let both = event(\"made up\", [shining.call(\"I\", 10), shining.call(\"V\", 4)]);
        let colour = #{ minus: \"I\", value: [-2.5 * log10(0.5), 1e-4] };
        both.fit(m, #{ chains: 0, fluxes: #{ V: #{ colour: colour } } })[0].fluxes().map(|own| own.source)",
    );
    // The nearest point to (10, 4) on the line V = I / 2.
    assert_all(&found, &[9.6, 4.8], 2e-3);
}

#[test]
fn a_constraint_on_a_flux_is_the_native_prior_and_outlasts_a_folder() {
    let found = numbers(&json(&format!(
        "{KAINS} let native = e.fit(m, #{{ fix: [\"rho\"], fluxes: #{{ source: [6, 0.1] }} }});
        e.fit(m, #{{ fix: [\"rho\"], constraint: |p, f| -0.5 * ((f.simulated.source - 6) / 0.1) ** 2, folder: \"kept\" }});
        let scripted = load_solutions(\"kept\").reweight(native.prior);
        [native, scripted].reduce(|all, own| all + [own.ln_z, own[0].tE, own[0].chi2, own[0].fluxes()[0].source, 1e3 * own[0].rho], [])"
    )));
    assert_all(&found[..5], &found[5..], 0.2);
    assert_all(&found[3..5], &[6.0, 3.0], 0.1);
}

#[test]
fn each_likelihood_has_its_known_value() {
    // The residuals are 1, -1, 3, -3, 0.5 and -0.5 whatever `a` is.
    let found = numbers(&json(
        "let e = event(\"made up\", [dataset(#{ name: \"I\", times: [1, 2, 3, 4, 5, 6], fluxes: [11, 9, 13, 7, 10.5, 9.5], errors: [1, 1, 1, 1, 1, 1] })]);
        let m = custom_model(#{ a: 1 }, |p, times| times.map(|t| 1));
        let under = |likelihood| e.fit(m, #{ chains: 0, likelihood: likelihood, fluxes: #{ I: #{ source: 10, blend: 0 } } })[0];
        let laplace = |residuals, name| if name == \"I\" { residuals.reduce(|sum, r| sum - abs(r) - ln(2), 0) };
        [gaussian(), student_t(4), laplace].map(|own| under.call(own).chi2) + [under.call(fitted_errors()).fluxes()[0].error_scale]",
    ));
    // Student's is SciPy's.
    assert_all(&found, &[20.5, 15.366_92, 18.0 + 6.0 * (2.0 / PI).ln(), (22.5 / 8.0_f64).sqrt()], 1e-4);
}

#[test]
fn a_scripted_gaussian_is_the_native_one_and_fitted_errors_undo_a_wrong_scale() {
    let found = numbers(&json(&format!(
        "{KAINS} let scripted = |residuals| residuals.reduce(|sum, r| sum - 0.5 * r * r - 0.918938533, 0);
        let once = #{{ chains: 0, nearby: false }};
        [e.fit(m, once), e.fit(m, once + #{{ likelihood: scripted }}), e.rescale_errors(0.5).fit(m, once + #{{ likelihood: fitted_errors() }})]
            .reduce(|all, own| all + [own[0].tE, own[0].errors.tE], [])"
    )));
    assert_all(&found[2..4], &found[..2], 0.02);
    assert_all(&found[4..], &found[..2], 0.1);
}

#[test]
fn an_outlier_moves_the_gaussian_fit_and_not_students() {
    let found = of_waves(
        "let own = waves.datasets[0]; let fluxes = own.fluxes; fluxes[10] += 20;
        let spoilt = event(\"made up\", [dataset(#{ name: \"I\", times: times, fluxes: fluxes, errors: own.flux_errors })]);
        [gaussian(), student_t(4)].map(|likelihood| spoilt.fit(m, #{ likelihood: likelihood, chains: 0 })[0].a)",
    );
    assert_all(&found, &[0.1, 0.0], 0.002);
}

#[test]
fn a_fixed_parameter_stays_and_a_profile_agrees_with_that_fit() {
    for (name, value) in
        [("rho", 2.5e-3), ("tE", 28.0), ("q", 0.07), ("u0", 0.11), ("t0", 5503.58), ("alpha", 1.675)]
    {
        let found = numbers(&json(&format!(
            "{KAINS} let best = e.fit(m, #{{ fix: #{{ {name}: {value} }}, chains: 0 }})[0];
            [best.{name} / {value}, best.errors.{name}, best.ml.chi2, e.profile(m, \"{name}\", [{value}])[0], e.chi2(best.ml.model)]"
        )));
        assert_all(&found[..2], &[1.0, 0.0], 1e-12);
        assert_all(&found[2..], &[found[2]; 3], 0.1);
    }
}

#[test]
fn the_evidence_at_a_fixed_value_is_the_free_one_times_the_posteriors_density_there() {
    let found = numbers(&json(&format!(
        "{KAINS} let free = e.fit(m); let percentiles = free[0].posterior.tE;
        [e.fit(m, #{{ fix: #{{ tE: percentiles[1] }} }}).ln_z - free.ln_z, 0.5 * (percentiles[2] - percentiles[0])]"
    )));
    assert_all(&found[..1], &[-(TAU.sqrt() * found[1]).ln()], 0.25);
}

#[test]
fn a_model_as_a_paper_prints_it_leads_to_the_minimum_that_was_meant() {
    let found = numbers(&json(&format!(
        "{KAINS} let printed = model(#{{ d: 1.2, q: 0.08, t0: 2455503.6, u0: 0.1, tE: 27, alpha_deg: 96, rho: 3e-3 }});
        [m, printed].map(|start| e.fit(start, #{{ chains: 0 }}).best(\"ml\").ml.chi2)"
    )));
    assert!(found[1] < found[0] + 0.1, "{found:?}");
}

#[test]
fn naming_a_parameter_adds_its_effect() {
    let found = json(&format!(
        "{KAINS} let best = e.fit(m, #{{ free: [\"piEN\", \"limb\"], chains: 0, nearby: false }})[0];
        [best.piEE, best.errors.piEE, best.model.limb - best.values.limb, best.errors.piEN]"
    ));
    assert_all(&numbers(&found)[..3], &[0.0; 3], 1e-12);
    assert!(found[3].as_f64().unwrap() > 0.05);
}

#[test]
fn a_single_lenss_parallax_is_that_of_mulensmodel() {
    let found = json(&format!(
        "{KAINS} let path = #{{ t0: 2455503.6, u0: 0.1, tE: 27 }};
        let held = #{{ t0: 2455503.6, u0: 0.1, piEN: 0.4, piEE: -0.3 }};
        let with_parallax = e.fit(single_lens(path), #{{ fix: held, chains: 0 }})[0].model;
        with_parallax.tE = 27;
        with_parallax.magnification([5490, 5503, 5520])"
    ));
    // By MulensModel 3.12.0.
    assert_all(&numbers(&found), &[2.104_473_56, 9.798_466_63, 1.864_576_24], 1e-3);
}

/// A dataset of a source of flux 100, as a script makes one.
fn observed(lens: &Model, times: &[f64], error: f64, rng: &mut impl rand::Rng) -> String {
    let noisy = |a: f64| 100.0 * a + error * rng.sample::<f64, _>(StandardNormal);
    let fluxes: Vec<f64> = lens.magnifications(times).unwrap().into_iter().map(noisy).collect();
    format!(
        "event(\"made up\", [dataset(#{{ name: \"I\", times: {times:?}, fluxes: {fluxes:.3?}, errors: {:?} }})])",
        vec![error; times.len()]
    )
}

#[test]
fn a_giant_source_and_a_binary_source_are_recovered() {
    let times = Vec::from_iter((-60..60).map(|step| 100.0 + 0.01 * f64::from(step)));
    let event = observed(
        &Model::single(100.0, 1.0, 0.1, 3.0),
        &times,
        0.3,
        &mut rand_chacha::ChaCha8Rng::seed_from_u64(1),
    );
    let found = numbers(&json(&format!(
        "let start = single_lens(#{{ t0: 100.02, u0: 0.8, tE: 0.12, rho: 2.5 }});
        let giant = {event}.fit(start, #{{ fluxes: #{{ I: #{{ blend: 0 }} }}, prior: flat_prior() }})[0];
        let two = binary_source(#{{ t0: 0, u0: 0.2, tE: 25, t0_2: 4, u0_2: 0.02, flux_ratio: 0.05 }});
        let times = linspace(-50, 50, 300);
        let seen = event(\"made up\", [dataset(#{{ name: \"I\", times: times, fluxes: two.magnification(times), errors: times.map(|t| 0.01) }})]);
        two.flux_ratio = 0.08; two.tE = 20;
        let found = seen.fit(two, #{{ chains: 0 }})[0].ml;
        [giant.posterior.rho[1] / 3, found.tE / 25, found.flux_ratio / 0.05]"
    )));
    assert_all(&found, &[1.0; 3], 0.02);
}

#[test]
fn the_law_of_many_timescales_is_recovered_through_a_wrong_prior_and_an_efficiency() {
    const EVENTS: usize = 120;
    let (median, width) = (20.0_f64, 0.3);
    let (mut rng, mut events) = (rand_chacha::ChaCha8Rng::seed_from_u64(2), Vec::new());
    let times = Vec::from_iter((-12..=12).map(|step| 500.0 + f64::from(step * step * step) / 10.0));
    while events.len() < EVENTS {
        let t_e = median * 10_f64.powf(width * rng.sample::<f64, _>(StandardNormal));
        // Longer events are found more often.
        if rng.random::<f64>() < t_e / 300.0 {
            events.push(observed(&Model::single(500.0, 0.5, t_e, 0.0), &times, 40.0, &mut rng));
        }
    }
    let script = format!(
        "let options = #{{ prior: log_normal_prior(\"tE\", 80, 0.6), fix: [\"t0\", \"u0\"], fluxes: #{{ I: #{{ source: 100, blend: 0 }} }} }};
        let fits = [{}].map(|own| own.fit(single_lens(#{{ t0: 500, u0: 0.5, tE: 30 }}), options));
        for efficiency in [|tE| min(tE / 300, 1), ()] {{
            let events = timescales(fits, #{{ efficiency: efficiency }});
            let ln_likelihood = |p| if p.width < 0.05 {{ -INFINITY }} else {{ events.ln_likelihood(log_normal_prior(\"tE\", 10 ** p.log_median, p.width)) }};
            let chain = sampler().sample(ln_likelihood, #{{ start: #{{ log_median: 1.6, width: 0.5 }}, widths: #{{ log_median: 0.1, width: 0.1 }} }});
            print([chain.mean.log_median, chain.mean.width, chain.errors.log_median].to_json());
        }}",
        events.join(",\n")
    );
    let ran = Folder::new().with("law.rhai", &script).run(&["run", "law.rhai"]);
    let rows: Vec<Vec<f64>> = ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(rows.len(), 2, "{}", ran.err);
    // 120 events fix the median to about 0.045 dex, and the width to 0.025.
    assert_all(&rows[0][..1], &[median.log10()], 0.1);
    assert_all(&rows[0][1..], &[width, 0.045], 0.06);
    // An efficiency that goes as tE moves a log-normal by width^2 ln 10.
    assert_all(&rows[1][..1], &[median.log10() + width * width * 10_f64.ln()], 0.08);
}

#[test]
fn priors_are_compared_by_their_evidence_only_where_they_are_normalised_alike() {
    let found = json(&format!(
        "import \"priors\" as priors; {KAINS} let fit = e.fit(m);
        let all = [normal_prior(\"tE\", 25, 3), normal_prior(\"tE\", 25, 30), priors::wood_mao(), fit, flat_prior(), prior(|p| -ln(p.tE))];
        let compared = fit.compare(all);
        #{{ priors: compared.priors.map(|own| [own.normalised_in, own.ln_bayes_factor]), modes: compared.rows.map(|own| own.mode),
            tE: compared.rows[1].solution.posterior.tE }}"
    ));
    let kinds: Vec<_> =
        found["priors"].as_array().unwrap().iter().map(|own| (own[0].as_str(), own[1].is_null())).collect();
    assert_eq!(kinds[..3], [(Some("tE"), false); 3]);
    assert_eq!(kinds[3..], [(Some("tE, rho"), true), (None, true), (None, true)]);
    // For a Gaussian likelihood, the evidence is a Gaussian of both widths together.
    let percentiles = numbers(&found["tE"]);
    let ln_z = |width: f64| {
        let width = width.hypot(0.5 * (percentiles[2] - percentiles[0]));
        -0.5 * ((percentiles[1] - 25.0) / width).powi(2) - width.ln()
    };
    assert_near(&found["priors"][1][1], ln_z(30.0) - ln_z(3.0), 0.1);
    assert!(found["modes"].as_array().unwrap().iter().all(|mode| mode == "A"), "{found}");
}

#[test]
fn one_table_holds_modes_and_rivals_and_keeps_names_as_text() {
    let code = format!(
        "{KAINS} let fit = e.fit(m, #{{ chains: 0, fix: [\"rho\"] }}); let table = fit.model_table(#{{ \"=a_&b\": fit }});"
    );
    let printed = eval(&format!("{code} print(table.to_latex()); table.to_csv()"));
    for part in [r"=a\_\&b", "'=a_&b,", "$0.003$ (fixed)", "\nbinary source,", "\nconstant star,"] {
        assert!(printed.contains(part), "{part} in\n{printed}");
    }
}

#[test]
fn a_table_takes_no_difference_across_data_or_likelihoods() {
    let printed = eval(&format!(
        "{KAINS} let once = #{{ chains: 0, nearby: false }};
        model_table([e.fit(m, once), e.fit(m, once + #{{ fix: [\"q\"] }}), e.rescale_errors(2).fit(m, once), e.fit(m, once + #{{ likelihood: student_t(4) }})])"
    ));
    let row = |name: &str| {
        Vec::from_iter(
            printed.lines().find(|line| line.starts_with(name)).unwrap().split_whitespace().skip(1),
        )
    };
    assert_eq!([row("Δchi2")[0], row("Δchi2")[2], row("Δchi2")[3]], ["0.0", "–", "–"], "{printed}");
    assert_eq!(row("errors from")[1..], ["curvature"; 4]);
}

#[test]
fn a_parameter_on_its_bound_leaves_the_others_their_errors() {
    let found = numbers(&json(&format!(
        "{KAINS} [[], [\"limb\"]].map(|free| e.fit(m, #{{ chains: 0, free: free }})[0]).reduce(|all, own| all + [own.errors.tE, 1e3 * own.errors.rho, own.model.limb], [])"
    )));
    assert_all(&found[..3], &found[3..], 0.05);
}

#[test]
fn a_fit_that_the_data_refute_says_so() {
    let warnings = |code: &str| Folder::new().run(&["-e", &format!("{KAINS} {code}; 1")]).err;
    assert!(warnings("e.rescale_errors(0.5).fit(m, #{ chains: 0 })").contains("noise: true"));
    assert!(
        warnings("e.fit(m, #{ chains: 0, fluxes: #{ blend: #{ min: 36 } } })").contains("`fluxes` costs")
    );
    assert_eq!(warnings("e.fit(m, #{ chains: 0, fluxes: #{ blend: #{ min: 0 } } })"), "");
}

#[test]
fn a_source_like_the_clump_has_the_clumps_radius() {
    let found = json(
        "let seen = #{ colour: 2.3, magnitude: 16.1 };
        let toward = |l| theta_star(seen + #{ clump: seen, toward: #{ l: l, b: -3 } })[0];
        [toward.call(0), toward.call(3), theta_star(#{ colour: 2, magnitude: 20.1, clump: seen, clump_0: #{ colour: 1, magnitude: 14.5 } })[0]]",
    );
    let radius = |colour: f64, magnitude: f64| 500.0 * 10_f64.powf(0.542 + 0.391 * colour - 0.2 * magnitude);
    // The bar's near end is at positive longitudes: at 3 degrees its distance is sin 40 / sin 43 of the centre's.
    let at_centre = radius(1.06, 14.443);
    assert_all(&numbers(&found), &[at_centre, at_centre / 0.942_506, radius(0.7, 18.5)], 1e-4);
}

#[test]
fn a_picture_has_the_size_font_and_colours_that_are_asked_for() {
    let folder = Folder::new();
    folder.eval(&format!(
        "{KAINS} let single = fit_single_lens(e);
        let how = #{{ models: #{{ \"a <b>\": m, single: single }}, width: 7, height: 5, font: \"serif\", colours: [\"crimson\"] }};
        for file in [\"a.svg\", \"a.pdf\"] {{ e.plot(how + #{{ file: file }}); }}
        e.plot_difference(m, single, \"difference.svg\");
        `${{e.chi2(single) - e.chi2(m)}}`.save(\"gain.txt\");"
    ));
    let svg = folder.read("a.svg");
    let page = roxmltree::Document::parse(&svg).unwrap();
    let inches =
        |side| page.root_element().attribute(side).unwrap().strip_suffix("in").unwrap().parse().unwrap();
    assert_all(&[inches("width"), inches("height")], &[7.0, 5.0], 0.01);
    let count = |text: &str| {
        page.descendants().filter(|node| node.is_text() && node.text().unwrap().trim() == text).count()
    };
    // In the legend and on its residuals; and the inset's scale.
    assert_eq!([count("a <b>"), count("single"), count("0.2 θE")], [2, 2, 1]);
    assert!(svg.contains("DejaVu Serif") && svg.contains("#DC143C") && !svg.contains("#0072B2"));
    let pdf = String::from_utf8_lossy(&std::fs::read(folder.path("a.pdf")).unwrap()).into_owned();
    assert!(pdf.starts_with("%PDF-") && pdf.contains("/MediaBox [0 0 504 360]"), "{}", &pdf[..400]);
    let gain: f64 = folder.read("gain.txt").trim().parse().unwrap();
    assert!(folder.read("difference.svg").contains(&format!("simulated: {gain:.0}")));
}

#[test]
fn what_cannot_be_done_is_refused_with_its_cause() {
    for (code, cause) in [
        ("e.fit(m, #{ fix: [\"te\"] })", "did you mean `tE`"),
        ("e.fit(m, #{ fix: [\"q\"], free: [\"q\"] })", "both fixed and free"),
        ("e.fit(m, #{ fix: #{ q: -1 } })", "q is -1"),
        (
            "e.fit(m, #{ fix: [\"d\", \"q\", \"t0\", \"u0\", \"tE\", \"alpha\", \"rho\"] })",
            "every parameter is fixed",
        ),
        ("simulate(m).fit(m, #{ free: [\"piEN\"] })", "coordinates"),
        ("e.fit([m, fit_single_lens(e)])", "one family"),
        ("e.fit(m, #{ fluxes: #{ simulatd: #{ blend: 0 } } })", "did you mean `simulated`"),
        ("e.fit(m, #{ fluxes: #{ blend: #{ min: 2, max: 1 } } })", "allows no flux"),
        ("e.fit(m, #{ likelihood: \"t\" })", "student_t(4)"),
        ("e.fit(m, #{ likelihood: |r| r.sun })", "sun"),
        ("e.fit(m, #{ likelihood: |r| r.reduce(|sum, x| sum + x * x, 0) })", "-chi2 / 2"),
        ("e.fit(m, #{ chains: 0 }).chi2", "`[0].chi2`"),
        ("e.fit(m, #{ constraint: |p| p.te })", "no key `te`"),
        ("e.fit(m, #{ constraint: |p| -INFINITY })", "a constraint"),
        ("e.fit(custom_model(#{ a: 1 }, |p, times| [1]))", "for each time"),
        ("e.fit(fit_single_lens(e), #{ prior: normal_prior(\"q\", 1, 1) })", "does not have"),
        ("custom_model(#{ a: 3 }, |p, t| t, #{ bounds: #{ a: [0, 1] } })", "between 0 and 1"),
        ("e.profile(m, \"q\", [0.2, 0.1])", "rise"),
        ("e.profile(m, \"rho\", [1, 2])", "rho is 2"),
        ("e.profile(m, [\"d\", \"q\"], [linspace(1, 2, 200), linspace(1, 2, 200)])", "10000 nodes"),
        ("timescales([e.fit(m, #{ chains: 0 })])", "no samples"),
        ("e.plot(#{ width: 0.5, file: \"a.pdf\" })", "too small"),
        ("e.plot(#{ width: 1e6, file: \"a.png\" })", "at most"),
        ("e.plot(#{ colours: [\"reddish\"] })", "no colour"),
    ] {
        Folder::new().refuses(&format!("{KAINS} {code}"), cause);
    }
}

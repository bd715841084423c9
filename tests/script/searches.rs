//! Searches, grids, strategies, statistics and samplers, as scripts use them.

use caustica::search::Strategy;
use serde_json::{Value, json as value};

use crate::support::{Folder, assert_near, json, numbers};

/// `again.call(changes)` repeats the small run with other options.
const AGAIN: &str = "let run = kains_run(); let again = |changes| search(run.event, run.settings + changes);";

fn with_run(code: &str) -> Value {
    json(&format!("{AGAIN} {code}"))
}

#[test]
fn a_search_with_no_hints_finds_the_simulated_model() {
    let found = json(
        "let event = simulate(kains_model());
        let run = search(event, #{ grid: grid([1.1, 1.22], [0.08]), strategy: #{ max_chains: 1 } });
        let solutions = run.refine(#{ candidates: 3, chains: 0 });
        let truth = kains_model().crossings()[0];
        #{
            nodes: run.grid.n_nodes, d: run.best(\"bayes\").d, late: run.crossings.t_out - truth.t_out,
            ml: run.best(\"ml\").chi2 - event.chi2(run.best(\"ml\").model),
            gain: event.chi2(kains_model()) - event.chi2(solutions.best(\"ml\").model),
            sigmas: (solutions[0].tE - 27.2) / solutions[0].errors.tE,
            looped: { let n = 0; for it in solutions { n += it.share } n },
            last: solutions[-1].chi2 == solutions.all[solutions.len() - 1].chi2,
        }",
    );
    assert_eq!([&found["nodes"], &found["d"], &found["last"]], [&value!(2), &value!(1.22), &value!(true)]);
    for (key, expected, tolerance) in [
        ("late", 0.0, 0.1),
        ("ml", 0.0, 0.1),
        ("gain", 10.0, 10.0),
        ("sigmas", 0.0, 3.0),
        ("looped", 1.0, 1e-9),
    ] {
        assert_near(&found[key], expected, tolerance);
    }
}

#[test]
fn reweighting_agrees_with_a_fresh_search() {
    let found = with_run(
        "import \"priors\" as priors; let long = #{ sampler: #{ min_steps: 4000 } };
        let first = again.call(long);
        let mine = priors::wood_mao() * normal_prior(\"tE\", 33, 3);
        [first, first.reweight(mine), again.call(long + #{ prior: mine })].map(|it| it.map(\"bayes\").cells.map(|c| c.bof))",
    );
    let [before, reweighted, fresh] = [0, 1, 2].map(|index| numbers(&found[index]));
    for cell in 0..4 {
        assert!((reweighted[cell] - fresh[cell]).abs() < 1.0, "{found}");
        assert!((before[cell] - fresh[cell]).abs() > 3.0, "{found}");
    }
}

#[test]
fn reweighting_warns_when_it_cannot_be_trusted_and_refit_mends_it() {
    let folder = Folder::new();
    let mild = folder.run(&["-e", "kains_run().reweight(flat_prior()).doubts().len()"]);
    assert_eq!((mild.out.trim(), mild.err.as_str()), ("0", ""));
    let sharp = folder.run(&[
        "-e",
        "let run = kains_run(); let target = run.best().samples().quantile(\"tE\", 1) + 0.05;
        let other = run.reweight(normal_prior(\"tE\", target, 0.005)); let mended = other.refit();
        [other.doubts()[0].reason, mended.doubts().len(), abs(mended.best().tE - target) < 0.02]",
    ]);
    assert!(sharp.err.contains("warning:") && sharp.err.contains("too few effective samples"), "{sharp:?}");
    assert_eq!(sharp.out.trim(), "[\"few_samples\", 0, true]");
}

#[test]
fn strategies_skip_split_order_and_stop() {
    let found = with_run(
        "let quick = #{ chain: \"never\", scan: 5, least_squares: false };
        let only = run.best().sub_box;
        let split = again.call(#{ strategy: quick + #{
            each: |box| if box.to_string() == only.to_string() { #{ split: 2 } } else { #{ skip: true } },
        } });
        let wide = grid(geomspace(1.1, 1.3, 6), geomspace(0.05, 0.1, 4));
        let stopped = again.call(#{ grid: wide, strategy: quick + #{
            each: |box| #{ priority: box.d }, stop: |so_far| so_far.done >= 100 && so_far.best.chi2 > 0,
        } });
        let width = |box| box.s_in[1] - box.s_in[0];
        #{
            widths: split.boxes.map(|it| width.call(it.sub_box) / width.call(only)),
            complete: [split.is_complete, stopped.is_complete],
            first: stopped.boxes[0].d, done: stopped.n_boxes, all: wide.sub_boxes().len(),
        }",
    );
    let widths = numbers(&found["widths"]);
    assert!(widths.len() == 4 && widths.iter().all(|width| (width - 0.5).abs() < 1e-9), "{found}");
    assert_eq!((&found["complete"], &found["first"]), (&value!([true, false]), &value!(1.3)));
    assert!(found["done"].as_u64() <= Some(100) && found["all"].as_u64() > Some(200), "{found}");
}

#[test]
fn the_standard_librarys_strategies_are_the_native_ones() {
    let found = json("import \"strategies\" as it; [it::kains2012(), it::standard()]");
    assert_eq!(found, serde_json::to_value([Strategy::kains2012(), Strategy::default()]).unwrap());
}

#[test]
fn grids_are_filtered_zoomed_adapted_and_extended_only_if_asked() {
    let found = with_run(
        "import \"grids\" as grids; let quick = #{ strategy: #{ chain: \"never\" } };
        let off = quick + #{ grid: grid([1.15, 1.18], [0.07, 0.09]) };
        let first = again.call(off);
        let finer = grids::adapt(first, #{ margin: 0, at_least: 1 });
        let quoted = [[1.237, 0.059], [0.51, 2.03e-4], [0.61, 0.119]];
        [
            log_grid().filter(|node| node.q > 0.9).n_nodes,
            grids::around(kains_model(), #{ count: 3 }).nodes[4].d,
            first.grid.n_nodes,
            finer.grid.n_nodes,
            finer.best(\"ml\").chi2 < first.best(\"ml\").chi2,
            again.call(off + #{ extend: true }).grid.n_nodes > 4,
            quoted.all(|it| grids::kains2012().nodes.some(|node| abs(ln(node.d / it[0])) + abs(ln(node.q / it[1])) < 0.006)),
        ]",
    );
    assert_near(&found[1], 1.22, 1e-12);
    assert_eq!(found, value!([14, found[1], 4, 9, true, true, true]));
}

#[test]
fn a_statistic_of_ones_own_gives_a_map_a_best_model_and_a_row() {
    let found = with_run(
        "let bic = statistic(\"mine\", |box| box.chi2 - 2 * box.ln_prior + box.n_eff * ln(box.n_points));
        let far = statistic(\"far\", |box| if box.d > 1.25 { box.chi2 } else { INFINITY });
        let rows = run.compare([\"bayes\", far, bounds_prior(\"d\", 1.25, 2), bounds_prior(\"d\", 5, 6)]).rows;
        [
            run.map(bic).cells.map(|cell| cell.bof), run.map(\"bic\").cells.map(|cell| cell.bof),
            rows.map(|row| row.best?.d), run.ranked(far)[0].d,
        ]",
    );
    (0..).zip(numbers(&found[1])).for_each(|(cell, native)| assert_near(&found[0][cell], native, 1e-9));
    assert_eq!((&found[2], &found[3]), (&value!([1.22, 1.3, 1.3, null]), &value!(1.3)));
}

#[test]
fn the_sampler_recovers_a_gaussian_and_a_box() {
    let found = with_run(
        "let density = |p| -0.5 * (((p.a - 3) / 2) ** 2 + (p.b - p.a) ** 2);
        let long = sampler(#{ ess: 3000, max_steps: 50000 });
        let chain = long.sample(density, #{ start: #{ a: 0, b: 0 }, widths: #{ a: 1, b: 1 } });
        let alone = sampler().sample_box(run.event, run.best().sub_box, #{ crossings: run.crossings, seed: 5 });
        [chain.mean.b, chain.errors.a, chain.covariance[0][1], chain.n_eff, alone.bof.bayes - run.best().bof.bayes]",
    );
    for (index, (expected, tolerance)) in
        (0..).zip([(3.0, 0.15), (2.0, 0.1), (4.0, 0.4), (2.0, 0.15), (0.0, 1.0)])
    {
        assert_near(&found[index], expected, tolerance);
    }
}

#[test]
fn every_object_prints_briefly_and_exports() {
    let sizes = with_run(
        "let best = run.best(); let solutions = run.refine(#{ candidates: 2, chains: 1 });
        let found = scout(run.event, #{ crossings: run.crossings, attempts: 1 });
        [
            run, run.prior, run.grid, run.crossings, run.map(\"ml\"), run.compare([\"ml\", flat_prior()]),
            best, best.parameters, best.sub_box, best.sub_box.prior_map(), best.chain(), best.samples(),
            strategy(#{ each: |box| () }), sampler(), statistic(\"x\", |box| 1), solutions, solutions[0],
            found, found.single, found.verdict, found.folds[0], run.event.treat(best.model),
        ].map(|it| [type_of(it), `${it}`.split(\"\\n\").len(), it.to_csv().split(\"\\n\").len(), it.to_json().len(), it.to_ron().len()])",
    );
    for size in sizes.as_array().unwrap() {
        let [printed, csv, json, ron] = [1, 2, 3, 4].map(|index| size[index].as_u64().unwrap());
        assert!(printed <= 40 && csv >= 2 && json > 20 && ron > 20, "{size}");
    }
}

#[test]
fn bad_searches_are_refused() {
    let flat = "event(\"flat\", [dataset(#{ name: \"a\", times: linspace(0, 50, 40), fluxes: linspace(9, 9, 40), errors: linspace(1, 1, 40) })])";
    Folder::new().refuses(&format!("search({flat})"), "scouting found no caustic crossing");
    for (options, cause) in [
        ("gird: 1", "did you mean `grid`?"),
        ("grid: [1, 2]", "must be of type Grid"),
        ("grid: log_grid(#{ d: [1, 2, 2.5] })", "[from, to, count]"),
        ("grid: log_grid().filter(|node| false)", "not 0"),
        ("crossings: #{ t_in: 55500, t_out: 55507 }", "2450000"),
        ("crossings: #{ t_in: 5507, t_out: 5500 }", "5507"),
        ("crossings: #{ t_in: 9000 }", "the data end at"),
        ("crossings: #{ t_in: 5500, dt_cc: 0.1 }", "needs `t_out`"),
        ("seed: -1", "0 or more"),
        ("limb: 7", "limb"),
        ("sampler: #{ max_steps: 3 }", "between 20"),
        ("strategy: #{ start: \"priors\" }", "did you mean `prior`?"),
        ("strategy: #{ skip: true }", "skipped them all"),
        ("strategy: #{ each: |box| #{ splt: 2 } }", "did you mean `split`?"),
        ("strategy: #{ each: |box| 3 }", "in the box: d 1.2200"),
        ("strategy: #{ stop: |so_far| 3 }", "true or false is needed"),
    ] {
        let given = "#{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4, t_out: 5507.3 } }";
        Folder::new().refuses(&format!("search(simulate(kains_model()), {given} + #{{ {options} }})"), cause);
    }
    for (code, cause) in [
        ("kains_run().best(\"baye\")", "did you mean `bayes`?"),
        ("kains_run().map(|box| sqrt(-1))", "returned NaN"),
        ("kains_run().compare([|p| 0])", "could be either"),
        ("sampler().sample(|x| -INFINITY, #{ start: [0], widths: [1] })", "zero at the chain's start"),
        ("sampler().sample(|p| 0, #{ start: #{ a: 0 }, widths: #{ b: 1 } })", "no option `b`"),
    ] {
        Folder::new().refuses(code, cause);
    }
}

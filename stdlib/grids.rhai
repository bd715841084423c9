//! Grids in d and q, and ways to look closer at a result.

/// The 14 by 14 grid of Kains et al. (2012). The paper does not print its ends; these give every node that it quotes.
///
/// ```rhai
/// import "grids" as grids;
/// grids::kains2012()
/// ```
fn kains2012() {
    log_grid(#{ d: [0.3, 3, 14], q: [1e-4, 1, 14] })
}

/// The ranges of the default grid, with a quarter of its nodes.
///
/// ```rhai
/// import "grids" as grids;
/// grids::coarse()
/// ```
fn coarse() {
    log_grid(#{ d: [0.35, 3.5, 7], q: [1e-4, 1, 7] })
}

/// Mass ratios of planets, with the separations closer together about the Einstein ring.
///
/// ```rhai
/// import "grids" as grids;
/// grids::planetary()
/// ```
fn planetary() {
    log_grid(#{ d: [0.6, 1.67, 19], q: [1e-5, 0.03, 11] })
}

/// A small grid centred on anything that has `d` and `q`. It reaches a factor `d` (1.15) and a factor `q` (2) to each
/// side, in `count` (5) nodes each way.
///
/// ```rhai
/// import "grids" as grids;
/// grids::around(kains_run().best("bayes"), #{ d: 1.05, count: 3 })
/// ```
fn around(centre) {
    around(centre, #{})
}

fn around(centre, options) {
    let reach = with_defaults("grids::around", options, #{ d: 1.15, q: 2, count: 5 });
    log_grid(#{
        d: [centre.d / reach.d, centre.d * reach.d, reach.count],
        q: [centre.q / reach.q, centre.q * reach.q, reach.count],
    })
}

/// Searches again where the Bayes map matters, on cells cut in three each way, and gives the last run. Each of the
/// `rounds` (1) takes the nodes within `margin` (25) of the best, and in any case the best `at_least` (3), since with
/// good data every node of a coarse grid fits badly.
///
/// ```rhai
/// import "grids" as grids;
/// grids::adapt(kains_run(), #{ margin: 2.3, at_least: 1 })
/// ```
fn adapt(run) {
    adapt(run, #{})
}

fn adapt(run, options) {
    let options = with_defaults("grids::adapt", options, #{ rounds: 1, margin: 25, at_least: 3 });
    for round in 0..options.rounds {
        let map = run.map("bayes");
        let deltas = map.cells.map(|cell| cell.delta).filter(|delta| delta < INFINITY);
        deltas.sort();
        let margin = deltas.extract(0, options.at_least).reduce(|most, delta| max(most, delta), options.margin);
        run = search(run.event, run.settings + #{ grid: map.within(margin).subdivided(3), extend: false });
    }
    run
}

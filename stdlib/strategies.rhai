//! Strategies for `search`. Each takes a map of changes, with the keys of `strategy`.

/// The default: a scan and least squares in every box, and chains only in those that can matter.
///
/// ```rhai
/// import "strategies" as strategies;
/// strategies::standard(#{ max_chains: 50 })
/// ```
fn standard() {
    strategy()
}

fn standard(changes) {
    strategy(changes)
}

/// That of Kains et al. (2012): a chain in every box, started at the maximum of the box's prior. Those far behind the
/// best are cut short, unless the changes have `chain: "always"`.
///
/// ```rhai
/// import "strategies" as strategies;
/// strategies::kains2012()
/// ```
fn kains2012() {
    kains2012(#{})
}

fn kains2012(changes) {
    strategy(#{
        name: "kains2012",
        start: "prior",
        least_squares: false,
        chain: "staged",
    } + changes)
}

/// A first impression: a short scan and least squares, with no chains. `refit` adds them afterwards.
///
/// ```rhai
/// import "strategies" as strategies;
/// let run = kains_run();
/// search(run.event, run.settings + #{ strategy: strategies::quick_look() })
/// ```
fn quick_look() {
    quick_look(#{})
}

fn quick_look(changes) {
    strategy(#{ name: "quick look", scan: 15, chain: "never" } + changes)
}

/// For an event that the default fails on: every box cut in four, and more chains.
///
/// ```rhai
/// import "strategies" as strategies;
/// strategies::thorough()
/// ```
fn thorough() {
    thorough(#{})
}

fn thorough(changes) {
    strategy(#{ name: "thorough", split: 2, margin: 50, max_chains: 60 } + changes)
}

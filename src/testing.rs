//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2012),
        failure_persistence: None,
        max_global_rejects: 100_000,
        ..Config::default()
    }
}

/// The last N columns of a CSV text with comments and one heading.
pub fn table<const N: usize>(text: &str) -> Vec<[f64; N]> {
    let row = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        std::array::from_fn(|column| cells[cells.len() - N + column].parse().unwrap())
    };
    let rows: Vec<[f64; N]> = text.lines().filter(|line| !line.starts_with('#')).skip(1).map(row).collect();
    assert!(!rows.is_empty());
    rows
}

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

/// A name that would run, or break out, in a spreadsheet, a page, a picture, LaTeX or a terminal.
pub const HOSTILE: &str = "=1,\"</text><script>&\\input{x}%$_\x1b[2J\n\u{ffff}";

/// The labels of a picture, as an XML parser reads them.
pub fn svg_texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let shapes = ["svg", "rect", "circle", "polyline", "polygon", "text"];
    assert!(
        document.descendants().all(|node| !node.is_element() || shapes.contains(&node.tag_name().name()))
    );
    let labels = document.descendants().filter(|node| node.has_tag_name("text"));
    labels.map(|node| node.text().unwrap().trim().into()).collect()
}

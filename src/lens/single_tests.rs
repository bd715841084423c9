//! One mass and a darkened source, against a plain integral over the disc.

use std::f64::consts::PI;

use super::{Source, single_lens_magnification};

/// Enough for 5e-6.
const NODES: u32 = 400;

/// Places in 0..1 and their weights. They crowd at the ends, where the brightness falls as a root.
fn rule() -> Vec<(f64, f64)> {
    let step = PI / f64::from(NODES);
    let angles = (0..NODES).map(|node| step * (f64::from(node) + 0.5));
    angles.map(|angle| (0.5 - 0.5 * angle.cos(), 0.5 * step * angle.sin())).collect()
}

/// Over rings about the mass, whose lengths cancel the pole of a point's magnification.
fn integrated(u: f64, Source { rho, limb, .. }: Source) -> f64 {
    let rule = &rule();
    let ring = |radius: f64| {
        let arc = ((radius * radius + u * u - rho * rho) / (2.0 * radius * u)).clamp(-1.0, 1.0).acos();
        let brightness = |angle: f64| {
            let square = (radius * radius + u * u - 2.0 * radius * u * angle.cos()) / (rho * rho);
            1.0 - limb + limb * (1.0 - square).max(0.0).sqrt()
        };
        let mean: f64 = rule.iter().map(|(place, weight)| weight * brightness(arc * place)).sum();
        2.0 * arc * mean * (radius * radius + 2.0) / (radius * radius + 4.0).sqrt()
    };
    let between = |[inner, outer]: [f64; 2]| -> f64 {
        let width = outer - inner;
        rule.iter().map(|(place, weight)| width * weight * ring(inner + width * place)).sum()
    };
    let whole_and_partial = [[0.0, rho - u], [(u - rho).abs(), u + rho]];
    let flux: f64 = whole_and_partial.into_iter().filter(|[inner, outer]| inner < outer).map(between).sum();
    flux / (PI * rho * rho * (1.0 - limb / 3.0))
}

#[test]
fn a_darkened_source_matches_an_integral_over_its_disc() {
    // The sum over chords is worst with the mass a hundredth of a radius beyond the limb.
    for radii in [0.0, 0.5, 0.9, 0.99, 0.999, 1.0, 1.001, 1.01, 1.03, 1.1, 2.0, 5.0] {
        for (rho, limb) in [1e-3, 0.03, 0.149, 0.4, 1.0].into_iter().flat_map(|rho| [(rho, 0.6), (rho, 1.0)])
        {
            let (u, source) = (radii * rho, Source::new(rho).with_limb(limb).with_tolerance(1e-4));
            let miss = single_lens_magnification(u, source).unwrap() / integrated(u, source) - 1.0;
            assert!(miss.abs() < 1e-4, "{miss:e} at {radii} radii, for rho {rho} and limb {limb}");
        }
    }
}

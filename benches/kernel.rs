//! The cost of a magnification on one thread, beside the processor's arithmetic limit.

use std::hint::black_box;
use std::time::Instant;

use caustica::lens::{Lens, Position, Source};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};
use fearless_simd_macros::simd;

const CHAINS: usize = 10;
const ROUNDS: usize = 20_000;

/// Independent multiply-adds, enough of them to hide their latency.
#[simd]
fn multiply_add<S: Simd>(simd: S, seed: f64) -> f64 {
    let mut sums: [f64x8<S>; CHAINS] = std::array::from_fn(|chain| f64x8::splat(simd, seed + chain as f64));
    let factor = f64x8::splat(simd, seed);
    for _ in 0..ROUNDS {
        for sum in &mut sums {
            *sum = sum.mul_add(factor, factor);
        }
    }
    sums.into_iter().map(|sum| sum.reduce_min()).sum()
}

/// In nanoseconds for each of `count` items: the least of many tries, since noise only adds.
fn time<T>(count: usize, work: impl Fn() -> T) -> f64 {
    let once = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64() * 1e9 / count as f64
    };
    (0..200).map(once).fold(f64::MAX, f64::min)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let level = Level::new();
    let unit = time(8 * CHAINS * ROUNDS, || dispatch!(level, simd => multiply_add(simd, black_box(0.5))));
    println!("One multiply-add at the processor's limit: {unit:.4} ns");
    let report = |name: &str, nanoseconds: f64| {
        println!("{name:34}{nanoseconds:10.0} ns {:10.0} multiply-adds", nanoseconds / unit)
    };

    let lens = Lens::new(1.22, 0.08)?;
    let line = |from: Position, to: Position| -> Vec<Position> {
        (0..512).map(|step| from + (to - from) * (f64::from(step) / 511.0)).collect()
    };
    let whole = line(Position::new(-0.1, -2.0), Position::new(0.3, 2.0));
    let fold = lens.caustics()?[0].at(0.6);
    let across = line(fold.position - fold.inward * 0.003, fold.position + fold.inward * 0.003);
    for (name, path, source) in [
        ("Point source: five roots", &whole, Source::POINT),
        ("Finite source, whole light curve", &whole, Source::new(0.003)),
        ("Uniform source on a fold", &across, Source::new(0.003)),
        ("Limb-darkened source on a fold", &across, Source::new(0.003).with_limb(0.6)),
    ] {
        lens.magnifications(path, source)?;
        report(name, time(path.len(), || lens.magnifications(path, source)));
    }
    report(
        "Tracing a lens's caustics",
        time(1, || Lens::new(black_box(1.22), 0.08).map(|lens| lens.caustics().is_ok())),
    );
    Ok(())
}

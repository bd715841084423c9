//! What the Galactic model costs, on all threads: a population, the priors made from one, and a lens's mass.

mod median;

use std::hint::black_box;
use std::time::Instant;

use caustica::galaxy::*;
use median::median;

/// The median of five calls, in milliseconds.
fn time<T>(call: impl Fn() -> Result<T, GalaxyError>) -> Result<f64, GalaxyError> {
    let mut times = [0.0; 5];
    for time in &mut times {
        let start = Instant::now();
        black_box(call()?);
        *time = 1e3 * start.elapsed().as_secs_f64();
    }
    Ok(median(times))
}

fn main() -> Result<(), GalaxyError> {
    let (galaxy, direction) = (Galaxy::default(), Direction::default());
    let draw = || Population::from_model(&galaxy, direction, Weighting::Area, 1_000_000, 1);
    let population = draw()?;
    let observed =
        Observables::new(Measurement::new(73.4, 5.5), Measurement::exact(0.61), Measurement::exact(0.119));
    let costs = [
        ("A million pairs", time(draw)?),
        ("Their smoothed histogram", time(|| HistogramDensity::fit(&population, None))?),
        ("The default prior", time(|| GaussianDensity::toward(direction, None))?),
        ("Mass and distance", time(|| PhysicalParameters::estimate(&galaxy, direction, &observed, 1))?),
    ];
    for (work, milliseconds) in costs {
        println!("{work:26} {milliseconds:6.0} ms   {:.2} of the pairs", milliseconds / costs[0].1);
    }
    Ok(())
}

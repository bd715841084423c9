//! Simulated caustic-crossing events of every kind, each from its own seed.

pub mod fit;

use std::f64::consts::TAU;

use caustica::lens::{CausticKind, Lens, Position, Topology};
use caustica::model::{Crossing, Model, Trajectory};
use caustica::photometry::{Dataset, Event, Point, Scale, flux_of, magnitude_of};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const ENTRY_TIME: f64 = 9050.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cadence {
    /// Three sites, 60 points a night about the anomaly.
    Dense,
    /// A nightly survey, two follow-up sites at 8 points a night, and a watch on the exit.
    FollowUp,
    /// The same, with the entry or the exit lost to weather.
    OneUnseen,
}

pub struct Simulated {
    pub event: Event,
    /// The points that are not outliers.
    pub clean: Event,
    pub model: Model,
    pub crossing: Crossing,
    pub cadence: Cadence,
    pub has_outliers: bool,
}

fn log_uniform(rng: &mut impl Rng, from: f64, to: f64) -> f64 {
    from * (to / from).powf(rng.random())
}

/// A trajectory through a caustic, or None unless its two crossings are distinct features that follow-up could catch.
fn draw_model(rng: &mut impl Rng, kind: u64, q: f64) -> Option<(Model, Crossing)> {
    let (close, wide) = Topology::resonant_range(q).into_inner();
    let (d, caustic) = match kind {
        0 => (log_uniform(rng, close, wide), CausticKind::Central),
        1 => (close * log_uniform(rng, 0.55, 1.0), CausticKind::Central),
        2 => (close * log_uniform(rng, 0.6, 1.0), CausticKind::Lower),
        3 => (wide * log_uniform(rng, 1.0, 1.7), CausticKind::Central),
        _ => (wide * log_uniform(rng, 1.0, 1.7), CausticKind::Secondary),
    };
    let lens = Lens::new(d, q).ok()?;
    let cusps = lens.caustic(caustic).ok()??.cusps();
    let (alpha, t_e, rho) =
        (rng.random_range(0.0..TAU), log_uniform(rng, 10.0, 110.0), log_uniform(rng, 2e-4, 5e-3));
    let across = || cusps.iter().map(|cusp| (cusp.position * -Position::cis(-alpha)).im);
    let u0 = rng.random_range(across().reduce(f64::min)?..across().reduce(f64::max)?);
    let mut model = Model::new(lens.clone(), Trajectory { t0: 0.0, u0, t_e, alpha, rho }).ok()?;
    let own = |model: &Model| {
        model
            .crossings()
            .ok()?
            .into_iter()
            .filter(|own| own.caustic == caustic)
            .max_by(|a, b| (a.t_out - a.t_in).total_cmp(&(b.t_out - b.t_in)))
    };
    model.trajectory.t0 = ENTRY_TIME + rng.random::<f64>() - own(&model)?.t_in;
    let crossing = own(&model)?;
    let duration = crossing.t_out - crossing.t_in;
    let folds = model.fold_crossings().ok()?;
    let slowest = folds
        .iter()
        .filter(|fold| [crossing.t_in, crossing.t_out].contains(&fold.time))
        .map(|fold| fold.half_duration)
        .fold(0.0, f64::max);
    ((0.4..30.0).contains(&duration) && slowest < 0.25 * duration).then_some((model, crossing))
}

fn schedule(
    rng: &mut impl Rng,
    site: usize,
    model: &Model,
    crossing: &Crossing,
    cadence: Cadence,
) -> Vec<f64> {
    let Trajectory { t0, t_e, .. } = model.trajectory;
    let Crossing { t_in, t_out, dt_cc, .. } = *crossing;
    let duration = t_out - t_in;
    let mut times = Vec::new();
    for night in (t0.min(t_in) - 2.5 * t_e) as i32..(t0.max(t_out) + 2.5 * t_e) as i32 {
        let dusk = f64::from(night) + site as f64 / 3.0;
        let is_anomaly = (t_in - duration - 2.0..t_out + duration + 2.0).contains(&dusk);
        let rate = match (is_anomaly, cadence) {
            (true, Cadence::Dense) => 20.0,
            (true, _) if site > 0 || duration < 2.0 => (16.0 / duration).clamp(2.0, 8.0),
            _ if site == 0 => 1.0,
            _ => 0.15,
        };
        if rng.random_bool(if is_anomaly { 0.9 } else { 0.7 }) {
            let count = (rate + rng.random::<f64>()) as usize;
            times.extend((0..count).map(|_| dusk + 0.33 * rng.random::<f64>()));
        }
    }
    times.extend((0..if site == 1 { 25 } else { 0 }).map(|_| t_out + dt_cc * rng.random_range(-3.0..2.0)));
    times
}

impl Simulated {
    /// The seed also chooses, in turn, the caustic (5 kinds), the cadence (3) and whether there are outliers (2).
    pub fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let cadence = [Cadence::Dense, Cadence::FollowUp, Cadence::OneUnseen][(seed % 3) as usize];
        let has_outliers = seed % 2 == 1;
        loop {
            let q = log_uniform(&mut rng, 1e-4, 1.0);
            let Some((model, crossing)) = (0..200).find_map(|_| draw_model(&mut rng, seed % 5, q)) else {
                continue;
            };
            let (clean, event) = observe(&mut rng, &model, &crossing, cadence, has_outliers);
            return Self { event, clean, model, crossing, cadence, has_outliers };
        }
    }

    pub fn kind(&self) -> String {
        format!("{}, {}", self.model.lens.topology(), self.crossing.caustic)
    }
}

fn observe(
    rng: &mut impl Rng,
    model: &Model,
    crossing: &Crossing,
    cadence: Cadence,
    has_outliers: bool,
) -> (Event, Event) {
    let duration = crossing.t_out - crossing.t_in;
    let unseen = if rng.random_bool(0.7) { crossing.t_in } else { crossing.t_out };
    let folds = model.fold_crossings().expect("the lens was traced");
    let half = folds.iter().find(|fold| fold.time == unseen).map_or(0.0, |fold| fold.half_duration);
    let gap = unseen - 1.5 * half - 0.2 * duration * rng.random::<f64>()
        ..unseen + 1.5 * half + 0.2 * duration * rng.random::<f64>();
    let (baseline, blending) = (rng.random_range(17.0..19.0), log_uniform(rng, 0.05, 3.0));
    let (mut clean, mut spoiled) = (Vec::new(), Vec::new());
    for site in 0..3 {
        let mut times = schedule(rng, site, model, crossing, cadence);
        times.retain(|time| cadence != Cadence::OneUnseen || !gap.contains(time));
        let (zero, noise) = (rng.random_range(-0.5..0.5), log_uniform(rng, 0.008, 0.03));
        let blend = blending * log_uniform(rng, 0.7, 1.5);
        let (mut points, mut with_jumps) = (Vec::new(), Vec::new());
        for (&time, magnification) in
            times.iter().zip(model.magnifications(&times).expect("the model is valid"))
        {
            let brightening = (magnification + blend) / (1.0 + blend);
            let error = (noise / brightening.sqrt()).hypot(0.003);
            let magnitude = magnitude_of(flux_of(baseline + zero) * brightening)
                + error * rng.sample::<f64, _>(StandardNormal);
            let jump = error * log_uniform(rng, 6.0, 30.0) * if rng.random() { 1.0 } else { -1.0 };
            let is_outlier = has_outliers && rng.random_bool(0.015);
            points.extend((!is_outlier).then(|| Point::from_magnitude(time, magnitude, error)));
            with_jumps.push(Point::from_magnitude(
                time,
                magnitude + if is_outlier { jump } else { 0.0 },
                error,
            ));
        }
        clean.push(Dataset::new(format!("site-{site}"), Scale::Magnitude, points));
        spoiled.push(Dataset::new(format!("site-{site}"), Scale::Magnitude, with_jumps));
    }
    (Event::new("simulated", clean), Event::new("simulated", spoiled))
}

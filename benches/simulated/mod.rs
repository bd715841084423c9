//! Simulated caustic-crossing events, each drawn from the prior of `fit` with its own seed.

pub mod fit;

use std::f64::consts::TAU;
use std::sync::LazyLock;

use caustica::galaxy::{Direction, GaussianDensity};
use caustica::lens::Lens;
use caustica::model::{ByBand, Crossing, LimbPrior, Model, Trajectory};
use caustica::photometry::{Dataset, Event, Point, Scale, flux_of, magnitude_of};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const ENTRY_TIME: f64 = 9050.0;

/// No caustic of the lenses that are drawn lies further from the centre.
const FARTHEST: f64 = 4.0;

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

/// A model from the prior of `fit`: uniform in ln d, ln q, u0 and alpha, and Galactic in tE and rho. None unless it
/// crosses a caustic in two distinct features that follow-up could catch.
fn draw_model(rng: &mut impl Rng) -> Option<(Model, Crossing)> {
    static GALACTIC: LazyLock<GaussianDensity> =
        LazyLock::new(|| GaussianDensity::toward(Direction::default(), None).expect("the default prior"));
    let lens = Lens::new(log_uniform(rng, 0.3, 4.0), log_uniform(rng, 1e-4, 1.0)).ok()?;
    let [own, other]: [f64; 2] = std::array::from_fn(|_| rng.sample(StandardNormal));
    let correlated = GALACTIC.correlation * own + (1.0 - GALACTIC.correlation.powi(2)).sqrt() * other;
    let t_e = 10f64.powf(GALACTIC.mean_log_t_e + GALACTIC.width_log_t_e * own);
    let rho = 10f64.powf(GALACTIC.mean_log_rho + GALACTIC.width_log_rho * correlated);
    let (u0, alpha) = (rng.random_range(-FARTHEST..FARTHEST), rng.random_range(0.0..TAU));
    let limb = ByBand::all(LimbPrior::of("I").mean);
    let mut model = Model::new(lens, Trajectory { t0: 0.0, u0, t_e, alpha, rho }).ok()?.darkened(&limb);
    let duration = |own: &Crossing| own.t_out - own.t_in;
    let longest = |model: &Model| {
        model.crossings().ok()?.into_iter().max_by(|a, b| duration(a).total_cmp(&duration(b)))
    };
    model.trajectory.t0 = ENTRY_TIME + rng.random::<f64>() - longest(&model)?.t_in;
    let (crossing, folds) = (longest(&model)?, model.fold_crossings().ok()?);
    let ends = folds.iter().filter(|fold| [crossing.t_in, crossing.t_out].contains(&fold.time));
    let slowest = ends.map(|fold| fold.half_duration).fold(0.0, f64::max);
    ((0.4..30.0).contains(&duration(&crossing)) && slowest < 0.25 * duration(&crossing))
        .then_some((model, crossing))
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
    /// The seed also chooses, in turn, the cadence (3) and whether there are outliers (2).
    pub fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let cadence = [Cadence::Dense, Cadence::FollowUp, Cadence::OneUnseen][(seed % 3) as usize];
        let has_outliers = seed % 2 == 1;
        let (model, crossing) =
            std::iter::repeat_with(|| draw_model(&mut rng)).flatten().next().expect("draws never end");
        let (clean, event) = observe(&mut rng, &model, &crossing, cadence, has_outliers);
        Self { event, clean, model, crossing, cadence, has_outliers }
    }

    pub fn lens(&self) -> &Lens {
        self.model.lens().expect("only binary lenses are drawn")
    }

    pub fn kind(&self) -> String {
        format!("{}, {}", self.lens().topology(), self.crossing.caustic)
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

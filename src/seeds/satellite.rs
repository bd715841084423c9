//! The parallax that a distant observer's light curve implies. It gives that observer's t0 and |u0|, so with the two
//! signs of the Earth's u0 there are four solutions.

use rayon::prelude::*;

use crate::families::{SOFTENING, expected_of};
use crate::lens::Position;
use crate::model::{GeocentricFrame, Model, Motion, Mover, Observations};
use crate::photometry::{Dataset, Event};

/// The observer's peak is sought in steps of this share of tE, so many to either side of the Earth's.
const DELAY_STEP: f64 = 0.02;
const DELAYS: i32 = 150;

/// Its |u0| is sought from the least, in so many steps of this factor.
const LEAST_IMPACT: f64 = 0.004;
const IMPACT_GROWTH: f64 = 1.45;
const IMPACTS: i32 = 18;

/// Of each dataset, for the scan.
const MOST_POINTS: usize = 80;

/// An event's data from far beyond the Earth.
pub(crate) struct Satellite {
    data: Observations,
}

impl Satellite {
    /// None unless the event has such data, and others too.
    pub fn of(event: &Event) -> Option<Self> {
        let mut distant = event.parted().distant?;
        for Dataset { points, .. } in &mut distant.datasets {
            *points = points.iter().step_by(points.len().div_ceil(MOST_POINTS).max(1)).copied().collect();
        }
        Some(Self { data: Observations::new(&distant).softened(SOFTENING) })
    }

    /// A `model` that has parallax, of any size, with the best for each sign of the observer's u0. Its mirror image gives the
    /// other two.
    pub fn starts(&self, model: &Model) -> Vec<Model> {
        let (Some(&Motion { law, .. }), Some(toward)) =
            (model.motion_of(Mover::Observer), model.coordinates())
        else {
            return Vec::new();
        };
        let Ok(expected) = expected_of(model, Some(toward)) else { return Vec::new() };
        let (times, path) = (self.data.times(), &model.trajectory);
        let suns = self.data.sun_offsets(&GeocentricFrame::new(toward, model.t_ref()));
        let sun = suns[times.partition_point(|time| *time < path.t0).min(times.len() - 1)];
        let best = |side: f64| {
            let scored = |(delay, impact): (i32, i32)| {
                let shift = Position::new(
                    DELAY_STEP * f64::from(delay),
                    side * LEAST_IMPACT * IMPACT_GROWTH.powi(impact) - path.u0,
                );
                let parallax = (shift / sun).conj();
                let values = vec![parallax.re, parallax.im];
                let ln_prior = law.ln_prior(&values, &expected);
                let start = model.clone().with_motion(Motion { law, values }, model.t_ref(), None).ok()?;
                Some((self.data.chi2(&start).ok()? - 2.0 * ln_prior, start))
            };
            let nodes = (-DELAYS..=DELAYS).flat_map(|delay| (0..IMPACTS).map(move |impact| (delay, impact)));
            let all: Vec<_> = Vec::from_iter(nodes).into_par_iter().filter_map(scored).collect();
            all.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, start)| start)
        };
        [1.0, -1.0].into_iter().filter_map(best).collect()
    }
}

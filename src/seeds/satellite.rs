//! The parallax that a distant observer's light curve implies. It gives that observer's t0 and |u0|, so with the two
//! signs of the Earth's u0 there are four solutions.

use rayon::prelude::*;

use crate::families::{CustomModel, PARALLAX_WIDTH};
use crate::lens::Position;
use crate::model::{GeocentricFrame, LightCurve, Model, Observations, Parallax, SingleLens};
use crate::photometry::{Coordinates, Dataset, Event, Observers};

/// The observer's peak is sought in steps of this share of tE, so many to either side of the Earth's.
const DELAY_STEP: f64 = 0.02;
const DELAYS: i32 = 150;

/// Its |u0| is sought from the least, in so many steps of this factor.
const LEAST_IMPACT: f64 = 0.004;
const IMPACT_GROWTH: f64 = 1.45;
const IMPACTS: i32 = 18;

/// Of each dataset, for the scan.
const MOST_POINTS: usize = 80;
const SOFTENING: f64 = 3.0;

/// An event's data from far beyond the Earth.
pub(crate) struct Satellite<'a> {
    data: Observations,
    observers: &'a Observers,
}

impl<'a> Satellite<'a> {
    /// None unless the event has such data, and others too.
    pub fn of(event: &Event, observers: &'a Observers) -> Option<Self> {
        let mut distant = observers.part(event).distant?;
        for Dataset { points, .. } in &mut distant.datasets {
            *points = points.iter().step_by(points.len().div_ceil(MOST_POINTS).max(1)).copied().collect();
        }
        Some(Self { data: Observations::new(&distant).softened(SOFTENING), observers })
    }

    /// The best [north, east] for each sign of the observer's u0. `lens` is the Earth's view, in its `frame`.
    fn parallaxes<C: LightCurve>(
        &self,
        lens: &SingleLens,
        frame: &GeocentricFrame,
        curve: impl Fn([f64; 2]) -> Option<C> + Sync,
    ) -> Vec<[f64; 2]> {
        let times = self.data.times();
        let sun = self.data.sun_offsets(frame, self.observers)
            [times.partition_point(|own| *own < lens.t0).min(times.len() - 1)];
        let best = |side: f64| {
            let scored = |(delay, impact): (i32, i32)| {
                let shift = Position::new(
                    DELAY_STEP * f64::from(delay),
                    side * LEAST_IMPACT * IMPACT_GROWTH.powi(impact) - lens.u0,
                );
                let parallax = (shift / sun).conj();
                let own = [parallax.re, parallax.im];
                Some((self.data.chi2(&curve(own)?).ok()? + parallax.norm_sqr() / PARALLAX_WIDTH.powi(2), own))
            };
            let nodes = (-DELAYS..=DELAYS).flat_map(|delay| (0..IMPACTS).map(move |impact| (delay, impact)));
            let all: Vec<_> = Vec::from_iter(nodes).into_par_iter().filter_map(scored).collect();
            all.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, own)| own)
        };
        [1.0, -1.0].into_iter().filter_map(best).collect()
    }

    /// Two for a `model` that has parallax, of any size; its mirror image gives the other two.
    pub fn binaries(&self, model: &Model) -> Vec<Model> {
        let Some(given) = model.parallax else { return Vec::new() };
        let with = |[north, east]: [f64; 2]| Model {
            parallax: Some(Parallax { north, east, ..given }),
            observers: self.observers.clone(),
            ..model.clone()
        };
        let path = &model.trajectory;
        let lens = SingleLens { t0: path.t0, u0: path.u0, t_e: path.t_e, rho: path.rho };
        let frame = GeocentricFrame::new(given.coordinates, given.t_ref);
        self.parallaxes(&lens, &frame, |own| Some(with(own))).into_iter().map(with).collect()
    }

    /// The same for a single lens.
    pub fn singles(&self, lens: &SingleLens, toward: Coordinates, t_ref: f64) -> Vec<[f64; 2]> {
        self.parallaxes(lens, &GeocentricFrame::new(toward, t_ref), |own| {
            let mut model = CustomModel::single_with_parallax(lens, own, toward, t_ref).ok()?;
            model.observers = self.observers.clone();
            Some(model)
        })
    }
}

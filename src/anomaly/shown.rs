//! The crossing times that a model implies.

use super::{CrossingTimes, Window};
use crate::fit::Result;
use crate::lens::{Lens, Position, dot};
use crate::model::{Crossing, FoldCrossing, Model, ModelError};
use crate::sorting::SortByValue;

/// The passages of cusps and masses that set the pace of a light curve without folds.
const MOST_APPROACHES: usize = 8;

fn points_on(time: f64, half: f64, epochs: &[f64]) -> usize {
    epochs.partition_point(|epoch| *epoch < time + half)
        - epochs.partition_point(|epoch| *epoch < time - half)
}

impl CrossingTimes {
    /// A model's own crossings next to `near`, with windows as wide as the sorted `epochs` leave them.
    pub(crate) fn of(model: &Model, [t_in, t_out]: [f64; 2], epochs: &[f64]) -> Result<Option<Self>> {
        let Some(crossing) = model.crossing_near(t_in, t_out)? else { return Ok(None) };
        let duration = crossing.t_out - crossing.t_in;
        let window = |time: f64, half: f64| {
            let half = half.clamp(1e-4 * duration, duration);
            let covered = points_on(time, half, epochs);
            let window = Window::around(time, (0.2 * half).min(0.1 * duration), Some(half));
            if covered >= 2 {
                window
            } else {
                Window {
                    half_duration: window.half_duration.filter(|_| covered == 1),
                    ..window.over_gap(epochs, 0.3 * duration)
                }
            }
        };
        let unseen = Window::open(t_in, t_out);
        let mut times = Self::pair(unseen, unseen);
        for fold in model.fold_crossings()? {
            let own = window(fold.time, fold.half_duration);
            match fold.time {
                time if time == crossing.t_in => times.entry = own,
                time if time == crossing.t_out => times.exit = own,
                _ => times.others.extend(own.half_duration.map(|_| own)),
            }
        }
        if let Some(&last) = epochs.last().filter(|last| **last < crossing.t_out) {
            times = times.exit_after(last);
        }
        Ok(Some(times).filter(|times| times.check_against(epochs).is_ok()))
    }

    /// The passage through a caustic that has most points on it. None if the source is too large ever to be inside.
    pub(crate) fn shown_by(model: &Model, epochs: &[f64]) -> Result<Option<Self>> {
        let folds = model.fold_crossings()?;
        let half_at = |time: f64| {
            folds.iter().find(|own| own.time == time).map_or(0.0, |own: &FoldCrossing| own.half_duration)
        };
        let points = |own: &Crossing| {
            let inside = 0.5 * (own.t_out - own.t_in);
            let on_folds = [own.t_in, own.t_out].map(|time| points_on(time, half_at(time), epochs));
            (on_folds[0] + 1) * (on_folds[1] + 1) * points_on(own.t_in + inside, inside, epochs)
        };
        let is_shown =
            |own: &Crossing| own.t_out - own.t_in > half_at(own.t_in).min(own.dt_cc) && points(own) > 0;
        let best = model.crossings()?.into_iter().filter(is_shown).max_by_key(points);
        best.map_or(Ok(None), |own| Self::of(model, [own.t_in, own.t_out], epochs))
    }

    /// For any model. If it shows no crossing, its nearest approach to a cusp or a single mass stands in: the data about each such
    /// approach are then thinned as they are about a fold.
    pub(crate) fn about(model: &Model, epochs: &[f64]) -> Result<Self> {
        if let Some(times) = Self::shown_by(model, epochs)? {
            return Ok(times);
        }
        let (first, last) = (epochs[0], epochs[epochs.len() - 1]);
        let mut others = Vec::new();
        for source in model.sources() {
            let path = &source.trajectory;
            let approach = |at: Position| {
                let time = (path.t0 + path.t_e * dot(at, path.heading())).clamp(first, last);
                let half = ((path.position(time) - at).norm() + path.rho).max(1e-4) * path.t_e;
                Window::around(time, 0.2 * half, Some(half))
            };
            let caustics = source.lens().map(Lens::caustics).transpose().map_err(ModelError::from)?;
            match caustics {
                Some(all) => {
                    others.extend(all.iter().flat_map(|one| one.cusps()).map(|cusp| approach(cusp.position)))
                }
                None => others.push(approach(Position::ZERO)),
            }
        }
        others.sort_by_value(Window::width);
        others.truncate(MOST_APPROACHES);
        let Window { time, half_duration, .. } = others[0];
        let [entry, exit] = [-0.5, 0.5].map(|side| {
            Window::around(time + side * others[0].width(), 0.5 * others[0].width(), half_duration)
        });
        Ok(Self { entry, exit, others })
    }
}

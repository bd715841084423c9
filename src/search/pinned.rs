//! Coordinates for a source of which only one crossing is known.

use super::CrossingTimes;
use super::chart::{Chart, ChartBase, Slots, static_slots};
use super::free::{Candidate, LN_T_STAR, T_IN, lens_axes, source_axis};
use crate::lens::{CriticalPoint, Position};
use crate::model::{Model, Trajectory};
use crate::sampler::Axis;

/// (ln d, ln q, phase, time, heading against the fold, ln tE, ln rho tE) at the crossing that was seen. The other
/// falls where it will, on whichever fold.
pub(super) struct PinnedChart {
    base: ChartBase,
    /// 0 for the entry and 1 for the exit.
    end: usize,
}

impl PinnedChart {
    /// None unless one crossing is unseen and the model static.
    pub fn new(times: &CrossingTimes, template: &Model) -> Option<Self> {
        let end = [times.exit, times.entry]
            .iter()
            .position(|other| other.is_open)
            .filter(|_| template.is_static())?;
        let window = [times.entry, times.exit][end];
        let [d, q] = lens_axes();
        let time = Axis::free(times.fine_axis(&window).scale);
        let axes = vec![d, q, Axis::free(0.6), time, Axis::free(0.3), Axis::free(0.5), source_axis(times)];
        Some(Self { base: ChartBase { axes, template: template.clone(), epoch: window.time }, end })
    }

    pub fn start(&self, candidate: &Candidate) -> (Vec<f64>, CriticalPoint) {
        let (x, point) = (&candidate.x, candidate.ends[self.end]);
        let heading = (candidate.chord() * point.direction().conj()).arg();
        (
            vec![x[0], x[1], point.phase, x[T_IN + self.end], heading, candidate.t_e().ln(), x[LN_T_STAR]],
            point,
        )
    }
}

impl Chart for PinnedChart {
    type Anchor = CriticalPoint;

    fn base(&self) -> &ChartBase {
        &self.base
    }

    fn locate(&self, x: &[f64], point: &CriticalPoint) -> Option<(Slots, CriticalPoint)> {
        // A heading that swung through the fold would turn an entry into an exit, and come round again.
        let point =
            point.moved_to(x[0].exp(), x[1].exp(), x[2]).filter(|_| x[4].abs() < std::f64::consts::PI)?;
        let (time, t_e) = (x[3] - self.base.epoch, x[5].exp());
        let onward = point.source + point.direction() * Position::cis(x[4]);
        let path = Trajectory {
            rho: (x[6] - x[5]).exp(),
            ..Trajectory::through(point.source, time, onward, time + t_e)
        };
        Some((static_slots(&path, x[0], x[1]), point))
    }
}

//! When the source enters and leaves, as far as that is known before a search.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::LONGEST_PASSAGE;
use crate::fit::{Result, invalid};
use crate::lens::LensError;
use crate::model::{ModelError, Trajectory};
use crate::sampler::Axis;

/// When the source's centre crosses a fold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Window {
    pub time: f64,
    pub earliest: f64,
    pub latest: f64,
    /// Absent where the data do not resolve the crossing.
    pub half_duration: Option<f64>,
    /// Whether the crossing was not seen at all, so that the window is only where to look for it.
    pub is_open: bool,
}

impl Window {
    pub(crate) fn around(time: f64, slack: f64, half_duration: Option<f64>) -> Self {
        Self { time, earliest: time - slack, latest: time + slack, half_duration, is_open: false }
    }

    pub(crate) fn open(earliest: f64, latest: f64) -> Self {
        Self { time: 0.5 * (earliest + latest), earliest, latest, half_duration: None, is_open: true }
    }

    pub(crate) fn width(&self) -> f64 {
        self.latest - self.earliest
    }

    /// Stretched over the gap in the sorted `times` that it falls in, by at most `reach`.
    pub(crate) fn over_gap(self, times: &[f64], reach: f64) -> Self {
        let next = times.partition_point(|&time| time < self.time);
        let (before, after) =
            (times[..next].last().unwrap_or(&f64::MIN), times.get(next).unwrap_or(&f64::MAX));
        Self {
            earliest: self.earliest.min(before.max(self.time - reach)),
            latest: self.latest.max(after.min(self.time + reach)),
            ..self
        }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_open {
            return write!(f, "unseen, between {:.3} and {:.3}", self.earliest, self.latest);
        }
        write!(f, "{:.4} ({:.4} to {:.4})", self.time, self.earliest, self.latest)?;
        self.half_duration.map_or(Ok(()), |half| write!(f, ", half duration {half:.4} d"))
    }
}

/// The entry and the exit that a search pins its models to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CrossingTimes {
    pub entry: Window,
    pub exit: Window,
    /// Further crossings, which the point-source scan has to step around.
    #[serde(default)]
    pub others: Vec<Window>,
}

impl CrossingTimes {
    /// Rough values, as read off a plot. `dt_cc` is half the duration of the exit.
    pub fn new(t_in: f64, t_out: f64, dt_cc: Option<f64>) -> Result<Self, ModelError> {
        LensError::check("t_in", t_in, Trajectory::TIMES)?;
        LensError::check("t_out", t_out, Trajectory::TIMES)?;
        if t_out - t_in < 1e-5 {
            return Err(ModelError::ExitBeforeEntry { t_in, t_out });
        }
        let duration = t_out - t_in;
        dt_cc.map(|dt_cc| LensError::check("dt_cc", dt_cc, 1e-6..=10.0 * duration)).transpose()?;
        let slack = dt_cc.map_or(0.03 * duration, |dt_cc| (0.6 * dt_cc).min(0.2 * duration));
        Ok(Self::pair(Window::around(t_in, slack, None), Window::around(t_out, slack, dt_cc)))
    }

    /// For a source that entered at about `t_in`, and is still inside at `now`.
    pub fn in_progress(t_in: f64, now: f64) -> Result<Self, ModelError> {
        Ok(Self::new(t_in, now, None)?.exit_after(now))
    }

    pub(crate) fn exit_after(self, now: f64) -> Self {
        let start = now.max(self.entry.latest + 1e-3);
        Self {
            exit: Window::open(start, start + (30.0 * (start - self.entry.time)).clamp(5.0, LONGEST_PASSAGE)),
            ..self
        }
    }

    pub(crate) fn pair(entry: Window, exit: Window) -> Self {
        Self { entry, exit, others: Vec::new() }
    }

    pub(crate) fn duration(&self) -> f64 {
        self.exit.time - self.entry.time
    }

    /// The times that a model's entry and exit should be nearest to. An unseen crossing is the nearest to the seen
    /// one that can be.
    pub(crate) fn near(&self) -> [f64; 2] {
        let Self { entry, exit, .. } = self;
        [
            if entry.is_open { exit.time } else { entry.time },
            if exit.is_open { exit.earliest } else { exit.time },
        ]
    }

    /// Of the two times for a point source, which stays within the windows.
    pub(crate) fn rough_axes(&self) -> [Axis; 2] {
        [self.entry, self.exit].map(|own| {
            Axis::within(own.width() * if own.is_open { 0.1 } else { 1.0 }, own.earliest, own.latest)
        })
    }

    /// The same for a finite source, which may take a crossing somewhat further.
    pub(crate) fn fine_axes(&self) -> [Axis; 2] {
        [self.entry, self.exit].map(|window| {
            let half = window.half_duration.unwrap_or(self.half_duration());
            let margin = if window.is_open { 0.0 } else { (3.0 * half).max(0.1 * self.duration()) };
            Axis::within(half.max(0.3 * window.width()), window.earliest - margin, window.latest + margin)
        })
    }

    /// A typical half duration, for a crossing whose own is unknown.
    pub(crate) fn half_duration(&self) -> f64 {
        let seen = [self.entry, self.exit].into_iter().filter(|window| !window.is_open);
        let unresolved =
            seen.map(|window| 0.5 * window.width()).fold((0.02 * self.duration()).min(0.15), f64::min);
        self.exit.half_duration.or(self.entry.half_duration).unwrap_or(unresolved).max(1e-4 * self.duration())
    }

    /// A point of both windows, from two numbers in 0..1. An open window is covered evenly in the logarithm of the
    /// time inside the caustic.
    pub(crate) fn draw(&self, shares: [f64; 2]) -> [f64; 2] {
        let place = |own: &Window, other: &Window, share: f64| {
            if !own.is_open {
                return own.earliest + share * own.width();
            }
            let (first, last) = (own.earliest - other.time, own.latest - other.time);
            other.time + first * (last / first).powf(share)
        };
        [place(&self.entry, &self.exit, shares[0]), place(&self.exit, &self.entry, shares[1])]
    }

    pub(crate) fn check_against(&self, times: &[f64]) -> Result<()> {
        let (Some(&first), Some(&last)) = (times.first(), times.last()) else {
            return invalid("the event has no points");
        };
        if self.exit.latest < first || self.entry.earliest > last {
            let (t_in, t_out) = (self.entry.time, self.exit.time);
            return invalid(format!(
                "the crossings at {t_in} and {t_out} lie outside the data, which run from {first:.2} to {last:.2}; times are HJD - 2450000"
            ));
        }
        let is_sound = |w: &Window| {
            w.width() > 0.0 && w.width().is_finite() && w.half_duration.is_none_or(|half| half > 0.0)
        };
        if self.duration() > 0.0 && is_sound(&self.entry) && is_sound(&self.exit) {
            return Ok(());
        }
        invalid("each crossing needs a window of some width, and the entry must come before the exit")
    }
}

impl fmt::Display for CrossingTimes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "entry {}; exit {}", self.entry, self.exit)
    }
}

//! What the ways to start are told of an event.

use crate::anomaly::Bump;
use crate::families::Passing;
use crate::model::Trajectory;

/// A single lens that may be the main mass of a binary, and a feature that it leaves to the other.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Host {
    pub lens: Trajectory,
    pub anomaly: Bump,
}

#[derive(Clone, Debug)]
pub(crate) struct Clues {
    /// The likeliest first. There is at least one.
    pub hosts: Vec<Host>,
    /// The times of the light curve's peaks and shoulders, the most prominent first.
    pub peaks: Vec<f64>,
    /// The time that the starts' slots count t0 from.
    pub origin: f64,
}

impl Clues {
    /// A point source on the host's path, which is yet to be given a lens and a direction.
    pub(super) fn passing(&self, host: &Trajectory) -> Passing {
        let (time, impact) = (host.t0 - self.origin, host.u0 * host.t_e);
        Passing { time, impact, t_e: host.t_e, alpha: 0.0, d: 1.0, q: 1.0, t_star: 0.0 }
    }
}

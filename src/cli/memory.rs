//! When the program's allocator gives freed memory back to the system.

use crate::photometry::Event;

/// It keeps such memory for some seconds, which saves about 5% of a fit's time. Beyond this many points that would add
/// half as much again to a peak that matters.
const MANY_POINTS: usize = 100_000;

pub(super) fn be_frugal_if_large(event: &Event) {
    if event.n_points() > MANY_POINTS {
        mimalloc::option_set(mimalloc::sys::mi_option_purge_delay, 0);
    }
}

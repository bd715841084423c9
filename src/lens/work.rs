//! A count of the kernel's work, which budgets use in place of a clock.

use std::cell::Cell;

/// The unit is one solution of the lens equation. Tracing a lens's caustics takes as long as this many.
pub(super) const TRACING: u64 = 110;

/// So does following one segment of them to another separation.
pub(super) const FOLLOWING: u64 = 2;

/// The same work takes about so many times as long for three masses.
pub(super) const OF_THREE_MASSES: u64 = 3;

thread_local! {
    static DONE: Cell<u64> = const { Cell::new(0) };
}

pub(super) fn count(work: u64) {
    DONE.set(DONE.get().wrapping_add(work));
}

/// What `task` has the kernel do. It must stay on this thread, except through [`join`].
pub(crate) fn work_of<T>(task: impl FnOnce() -> T) -> u64 {
    let before = DONE.get();
    task();
    DONE.get().wrapping_sub(before)
}

/// Both tasks' work counts as this thread's, wherever they run. What it does for others while it waits does not.
pub(super) fn join(first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    let before = DONE.get();
    let (first, second) = rayon::join(|| work_of(first), || work_of(second));
    DONE.set(before.wrapping_add(first + second));
}

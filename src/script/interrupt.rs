//! The flag that Ctrl-C raises.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

static FLAG: AtomicBool = AtomicBool::new(false);

/// Scripts stop at their next step once this is true. Long native work should poll it too.
pub(crate) fn interrupt_flag() -> &'static AtomicBool {
    &FLAG
}

pub(super) fn is_interrupted() -> bool {
    FLAG.load(Ordering::Relaxed)
}

/// Enough for any prior that is quick, and too few to keep a user waiting.
const GRACE_STEPS: u32 = 1000;

thread_local!(static GRACE: Cell<u32> = const { Cell::new(0) });

/// Lets a short call come to its end in spite of Ctrl-C.
pub(super) fn with_grace<T>(call: impl FnOnce() -> T) -> T {
    let outer = GRACE.replace(GRACE_STEPS);
    let result = call();
    // Nested calls do not renew one another's grace.
    GRACE.set(outer.min(GRACE.get()));
    result
}

/// Asked at each step of a script.
pub(super) fn must_stop() -> bool {
    is_interrupted() && GRACE.replace(GRACE.get().saturating_sub(1)) == 0
}

//! The flag that Ctrl-C raises.

use std::sync::atomic::{AtomicBool, Ordering};

static FLAG: AtomicBool = AtomicBool::new(false);

/// Scripts stop at their next step once this is true. Long native work should poll it too.
pub(crate) fn interrupt_flag() -> &'static AtomicBool {
    &FLAG
}

pub(super) fn is_interrupted() -> bool {
    FLAG.load(Ordering::Relaxed)
}

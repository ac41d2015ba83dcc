//! The Ctrl-C flag. Front ends raise and clear it; long loops poll it.

use std::sync::atomic::{AtomicBool, Ordering};

static RAISED: AtomicBool = AtomicBool::new(false);

/// Raises the flag, and tells whether it was up already.
pub fn raise() -> bool {
    RAISED.swap(true, Ordering::Relaxed)
}

pub fn clear() {
    RAISED.store(false, Ordering::Relaxed);
}

pub fn raised() -> bool {
    RAISED.load(Ordering::Relaxed)
}

//! The Ctrl-C flag. Front ends set it up and clear it; long loops poll it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::SIGINT;

static RAISED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Lets Ctrl-C raise the flag. If `can_end`, a second one ends the program.
pub fn listen(can_end: bool) {
    // If this fails, Ctrl-C keeps its usual effect.
    if can_end {
        let _ = signal_hook::flag::register_conditional_shutdown(SIGINT, 130, RAISED.clone());
    }
    let _ = signal_hook::flag::register(SIGINT, RAISED.clone());
}

pub fn raise() {
    RAISED.store(true, Ordering::Relaxed);
}

pub fn clear() {
    RAISED.store(false, Ordering::Relaxed);
}

pub fn raised() -> bool {
    RAISED.load(Ordering::Relaxed)
}

/// The token that Ctrl-C raises.
pub fn token() -> crate::cancel::Cancel {
    crate::cancel::Cancel::watching(RAISED.clone())
}

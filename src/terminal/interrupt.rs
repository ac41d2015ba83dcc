//! The Ctrl-C flag. What lies below the front ends sees it only as a token.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::SIGINT;

use crate::cancel::Cancel;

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
pub fn token() -> Cancel {
    Cancel::watching(RAISED.clone())
}

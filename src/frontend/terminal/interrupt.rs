//! The Ctrl-C flag. What lies below the front ends sees it only as a token.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::SIGINT;

use crate::support::cancel::Cancel;

static RAISED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Lets Ctrl-C raise the flag. If `can_end`, a second one ends the program.
pub fn listen(can_end: bool) {
    // If this fails, Ctrl-C keeps its usual effect.
    if can_end {
        let _ = signal_hook::flag::register_conditional_shutdown(SIGINT, 130, RAISED.clone());
    }
    #[cfg(unix)]
    acknowledge(can_end);
    let _ = signal_hook::flag::register(SIGINT, RAISED.clone());
}

/// Answers Ctrl-C from the handler itself, however long the work takes to notice.
#[cfg(unix)]
#[expect(unsafe_code, reason = "a signal handler")]
fn acknowledge(can_end: bool) {
    use std::io::{IsTerminal, Write};
    use std::os::fd::AsFd;

    let Ok(stream) = std::io::stderr().as_fd().try_clone_to_owned() else { return };
    let stream = std::fs::File::from(stream);
    // In a terminal, the words take the place of `^C`.
    let start = if stream.is_terminal() { "\r" } else { "" };
    let more = if can_end { " A second Ctrl-C ends the program at once." } else { "" };
    let (words, is_raised) = (format!("{start}Stopping.{more}\n"), RAISED.clone());
    let answer = move || {
        if !is_raised.load(Ordering::Relaxed) {
            let _ = (&stream).write(words.as_bytes());
        }
    };
    // SAFETY: the handler reads an atomic and makes one `write`; it takes no lock and no memory.
    let _ = unsafe { signal_hook::low_level::register(SIGINT, answer) };
}

/// Lets a request to end the program, or the loss of its terminal, act as Ctrl-C does, so that
/// a child can be stopped first.
pub fn listen_for_termination() {
    let _ = signal_hook::flag::register(signal_hook::consts::SIGTERM, RAISED.clone());
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGHUP, RAISED.clone());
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

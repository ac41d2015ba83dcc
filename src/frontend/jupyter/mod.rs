//! The Jupyter kernel: a notebook's second front end.
//!
//! Cells run on the calling thread. A second one serves the sockets, so that the heartbeat and an
//! interrupt are answered while a cell runs.

mod client;
mod connection;
mod install;
mod link;
mod network;
mod outbox;
mod owner;
mod shell;
mod wire;

use std::path::Path;

pub use install::install;

use crate::support::error::Result;

/// Serves the client that wrote the connection file `path`, and ends the program when that is
/// done. `heap` gives the bytes that the program has allocated.
pub fn run(path: &Path, heap: fn() -> usize) -> Result<()> {
    let connection = connection::Connection::read(path)?;
    let (link, requests) = network::start(&connection)?;
    let own = link.clone();
    // SAFETY: the handler reads the clock and sets two atomics; it takes no lock and no memory.
    // If this fails, the signal keeps its usual effect, and a message still interrupts.
    #[expect(unsafe_code, reason = "a signal handler")]
    let _ = unsafe {
        signal_hook::low_level::register(signal_hook::consts::SIGINT, move || {
            own.interrupt(wire::clock())
        })
    };
    shell::Shell::new(link, requests, heap).serve();
    Ok(())
}

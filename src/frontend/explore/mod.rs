//! The explorer: one state, and a view of it for the terminal and for a browser.

mod explorer;
mod recipe;
mod screen;
mod server;

use crate::script::Exploring;
use crate::solve::Run;
use crate::support::error::Result;

/// Gives the run as it was left.
pub fn explore(run: Run, how: Exploring, digits: usize) -> Result<Run> {
    let mut explorer = explorer::Explorer::new(run, how.options, digits)?;
    if how.rewinds {
        explorer.obey(explorer::Command::First)?;
    }
    match how.is_web {
        true => server::serve(explorer, how.opens_browser),
        false => screen::show(explorer),
    }?
    .present()
}

//! The terminal, or a pipe, as the front end of a notebook.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::{interrupt, streams};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::report::Block;
use crate::script::{Frontend, Headway, is_yes};

/// Gives the bytes that the program has allocated.
pub type HeapGauge = fn() -> usize;

/// A script that only prints may be endless. Once its reader has gone, it is ended when it has
/// gone on for this long and has printed this often.
const UNREAD_TIME: Duration = Duration::from_secs(3);
const UNREAD_BLOCKS: usize = 10_000;

pub struct Console {
    heap: HeapGauge,
    /// No block is printed, as under `--json`.
    is_quiet: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// `pause()` waits.
    pauses: bool,
    /// Whether the last thing printed was plain text; none at the start of a cell.
    after_text: Option<bool>,
    bar: Option<ProgressBar>,
    /// Whether a file or an exit status is still to come.
    has_effects: bool,
    /// Since when, and how often, printing has found the pipe closed.
    unread: Option<(Instant, usize)>,
}

impl Console {
    pub fn new(heap: HeapGauge, is_quiet: bool) -> Self {
        Self { heap, is_quiet, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set_pauses(&self, pauses: bool) {
        self.state().pauses = pauses;
    }

    fn print(&self, text: &str) {
        if self.state().unread.is_none() && streams::write(text.as_bytes()) {
            return;
        }
        let state = &mut *self.state();
        let (since, blocks) = state.unread.get_or_insert_with(|| (Instant::now(), 0));
        *blocks += 1;
        if !state.has_effects && *blocks > UNREAD_BLOCKS && since.elapsed() > UNREAD_TIME {
            std::process::exit(0);
        }
    }
}

/// A line on standard error: a bar for a known number of runs, and else a spinner.
fn new_bar(headway: &Headway) -> ProgressBar {
    let (bar, template) = match headway {
        Headway::Runs { total, .. } => {
            (ProgressBar::new(*total as u64), "{wide_bar} {pos}/{len} runs")
        }
        Headway::Trial(_) => (ProgressBar::new_spinner(), "{spinner} {wide_msg}"),
    };
    bar.with_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    )
}

impl Frontend for Console {
    fn show(&self, blocks: &[Block], digits: usize) {
        let mut screen = None;
        for block in blocks.iter().filter(|_| !self.is_quiet) {
            let (text, is_text) = match block {
                Block::Verbatim(text) => (Some(text.clone()), true),
                _ => (screen.get_or_insert_with(|| streams::screen(digits)).render(block), false),
            };
            let Some(text) = text else { continue };
            let before = self.state().after_text.replace(is_text);
            let gap = if before.is_some_and(|was_text| !(was_text && is_text)) { "\n" } else { "" };
            self.print(&format!("{gap}{text}\n"));
        }
    }

    fn warn(&self, warning: &Error) {
        streams::complain("warning", warning);
    }

    fn debug(&self, text: &str) {
        streams::complain("debug", &text);
    }

    fn cancel(&self) -> Cancel {
        interrupt::token()
    }

    fn begin_cell(&self) {
        self.state().after_text = None;
    }

    fn expect_effects(&self, has_effects: bool) {
        self.state().has_effects |= has_effects;
    }

    fn pace(&self, is_lesson: bool) {
        self.set_pauses(is_lesson && streams::is_interactive());
    }

    fn progress(&self, headway: Option<Headway>) {
        let mut state = self.state();
        let Some(headway) = headway else {
            return state.bar.take().iter().for_each(ProgressBar::finish_and_clear);
        };
        let bar = state.bar.get_or_insert_with(|| new_bar(&headway));
        match headway {
            Headway::Runs { done, .. } => bar.set_position(done as u64),
            Headway::Trial(news) => {
                bar.set_message(format!("{news} (Ctrl-C keeps the best point)"));
                bar.tick();
            }
        }
    }

    /// Waits for Enter, if pauses are on.
    fn pause(&self) {
        if !self.state().pauses {
            return;
        } else if !streams::is_interactive() {
            // The end of the input means that nobody is waiting.
            return drop(streams::read_line());
        }
        streams::write(b"\n");
        let answer = streams::ask("Enter goes on, a shows all, q stops: ");
        streams::write(b"\x1b[A\x1b[2K");
        self.begin_cell();
        match answer.as_deref().map(str::trim) {
            None | Some("q") => interrupt::raise(),
            Some("a") => self.set_pauses(false),
            _ => {}
        }
    }

    fn confirm(&self, question: &str) -> Option<bool> {
        streams::is_interactive().then(|| {
            let answer = streams::ask(&format!("{question} [y/N] ")).unwrap_or_default();
            is_yes(&answer)
        })
    }

    fn read_input(&self) -> Result<Vec<u8>> {
        streams::read_input()
    }

    fn heap_bytes(&self) -> usize {
        (self.heap)()
    }
}

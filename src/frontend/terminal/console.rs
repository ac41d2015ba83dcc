//! The terminal, or a pipe, as the front end of a notebook.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use unicode_width::UnicodeWidthStr;

use super::{interrupt, streams};
use crate::report::Block;
use crate::script::{Exploring, Frontend, JobProgress, is_yes};
use crate::solve::Run;
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result};

/// Gives the bytes that the program has allocated.
pub type HeapGauge = fn() -> usize;

/// A script that only prints may be endless. Once its reader has gone, it is ended when it has
/// gone on for this long and has printed this often.
const UNREAD_TIME: Duration = Duration::from_secs(3);
const UNREAD_BLOCKS: usize = 10_000;

/// The prompt of a pause, and the empty line above it.
const PROMPT_ROWS: usize = 2;
/// A heading, or a sentence that ends in a colon, goes to the next screen unless this many rows are
/// free below it.
const INTRODUCED_ROWS: usize = 5;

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
    /// The rows of the screen that have been filled since the last pause.
    rows: usize,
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
        let state = &mut *self.state();
        (state.pauses, state.rows) = (pauses, 0);
    }

    /// Prints a block, and pauses first if it would push unread rows off the screen. One that is
    /// taller than the screen comes in parts.
    fn page(&self, text: &str, mut has_gap: bool, introduces: bool) {
        let screen = streams::screen(0);
        let room = screen.height.saturating_sub(PROMPT_ROWS).max(1);
        let rows = |line: &str| visible_width(line).div_ceil(screen.width).max(1);
        let whole: usize = text.split('\n').map(rows).sum();
        let mut wanted = whole + if introduces { INTRODUCED_ROWS } else { 0 };
        for line in text.split('\n') {
            let (filled, pauses) = {
                let state = self.state();
                (state.rows, state.pauses)
            };
            if pauses && filled > 0 && filled + usize::from(has_gap) + wanted.max(rows(line)) > room
            {
                self.pause();
                has_gap = false;
            }
            if interrupt::raised() {
                return;
            }
            self.print(&format!("{}{line}\n", if has_gap { "\n" } else { "" }));
            self.state().rows += usize::from(has_gap) + rows(line);
            (has_gap, wanted) = (false, 0);
        }
    }

    fn print(&self, text: &str) {
        if self.state().unread.is_none() && streams::write(text.as_bytes()) {
            return;
        }
        let state = &mut *self.state();
        let (since, blocks) = state.unread.get_or_insert_with(|| (Instant::now(), 0));
        *blocks += 1;
        if !state.has_effects && *blocks > UNREAD_BLOCKS && since.elapsed() > UNREAD_TIME {
            // As a shell reports a program that SIGPIPE has ended.
            std::process::exit(141);
        }
    }
}

/// The width of a line without its colour codes.
fn visible_width(line: &str) -> usize {
    let mut parts = line.split('\x1b');
    let first = parts.next().map_or(0, str::width);
    first
        + parts.map(|part| part.split_once('m').map_or(0, |(_, text)| text.width())).sum::<usize>()
}

/// A line on standard error: a bar for a known number of runs, and else a spinner.
fn new_bar(headway: &JobProgress) -> ProgressBar {
    let (bar, template) = match headway {
        JobProgress::Runs { total, .. } => {
            (ProgressBar::new(*total as u64), "{wide_bar} {pos}/{len} runs")
        }
        JobProgress::Trial(_) => (ProgressBar::new_spinner(), "{spinner} {wide_msg}"),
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
            if self.state().pauses && streams::is_interactive() {
                let introduces = matches!(block, Block::Heading(_)) || text.ends_with(':');
                self.page(&text, !gap.is_empty(), introduces);
                self.state().after_text = Some(is_text);
            } else {
                self.print(&format!("{gap}{text}\n"));
            }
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

    fn progress(&self, headway: Option<JobProgress>) {
        let mut state = self.state();
        let Some(headway) = headway else {
            return state.bar.take().iter().for_each(ProgressBar::finish_and_clear);
        };
        let bar = state.bar.get_or_insert_with(|| new_bar(&headway));
        match headway {
            JobProgress::Runs { done, .. } => bar.set_position(done as u64),
            JobProgress::Trial(news) => {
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
        self.state().rows = 0;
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

    fn explore(&self, run: Run, how: Exploring, digits: usize) -> Result<Option<Run>> {
        (how.is_web || streams::is_interactive())
            .then(|| crate::frontend::explore::explore(run, how, digits))
            .transpose()
    }

    fn read_input(&self) -> Result<Vec<u8>> {
        streams::read_input()
    }

    fn heap_bytes(&self) -> usize {
        (self.heap)()
    }
}

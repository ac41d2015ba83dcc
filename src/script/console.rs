//! Where output goes: to the terminal, and to a transcript that can be exported.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::HeapGauge;
use crate::error::{Error, Result, fail};
use crate::report::{Block, Document, Exportable, Ink, Screen, wrap};
use crate::solver::Run;
use crate::{files, interrupt, number};

/// Printed text beyond this is shown, but not kept for export.
const KEPT_BYTES: usize = 32 << 20;

#[derive(Clone)]
pub struct Console {
    state: Arc<Mutex<State>>,
    pub heap: HeapGauge,
}

#[derive(Default)]
pub struct State {
    digits: usize,
    /// Nothing is printed, as under `--json`.
    pub is_quiet: bool,
    /// `pause()` waits.
    pub pauses: bool,
    /// Files are replaced without asking.
    pub is_forced: bool,
    transcript: Vec<Block>,
    kept_bytes: usize,
    /// Whether the last thing printed was plain text; none at the start of a cell.
    after_text: Option<bool>,
}

impl Console {
    pub fn new(heap: HeapGauge) -> Self {
        Self { state: Arc::new(Mutex::new(State { digits: 6, ..State::default() })), heap }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn digits(&self) -> usize {
        self.state().digits
    }

    pub fn set_digits(&self, digits: usize) -> Result<()> {
        if !(1..=17).contains(&digits) {
            fail!("the digits must be from 1 to 17, not {digits}");
        }
        self.state().digits = digits;
        Ok(())
    }

    pub fn screen(&self) -> Screen {
        Screen::detect(self.digits())
    }

    pub fn is_interactive() -> bool {
        std::io::stdin().is_terminal() && std::io::stdout().is_terminal()
    }

    /// Writes to standard output. A reader that has gone ends the program quietly.
    pub fn write(bytes: &[u8]) {
        let mut out = std::io::stdout().lock();
        match out.write_all(bytes).and_then(|()| out.flush()) {
            Ok(()) => {}
            Err(cause) if cause.kind() == std::io::ErrorKind::BrokenPipe => std::process::exit(0),
            Err(cause) => {
                Self::complain("error", &format!("cannot write the output: {cause}"));
                std::process::exit(2)
            }
        }
    }

    /// Writes `kind: message` to standard error.
    pub fn complain(kind: &str, message: &dyn std::fmt::Display) {
        let plain = Screen::detect(0);
        let screen =
            Screen { has_colour: plain.has_colour && std::io::stderr().is_terminal(), ..plain };
        // In a terminal, all is wrapped but an excerpt, which is indented and has carets to match.
        let width = terminal_size::terminal_size_of(std::io::stderr())
            .map_or(usize::MAX, |(width, _)| width.0.into());
        let fitted =
            |line: &str| if line.starts_with("  ") { vec![line.into()] } else { wrap(line, width) };
        let lines: Vec<String> = format!("{kind}: {message}").lines().flat_map(fitted).collect();
        let (label, ink) =
            (format!("{kind}:"), if kind == "error" { Ink::Red } else { Ink::Orange });
        let text = lines.join("\n").replacen(&label, &screen.paint(ink, &label), 1);
        // If standard error is closed too, there is no one left to tell.
        let _ = writeln!(std::io::stderr(), "{text}");
    }

    /// Prints blocks, and leaves them out of the transcript.
    pub fn tell(&self, blocks: &[Block]) {
        let mut screen = None;
        for block in blocks.iter().filter(|_| !self.state().is_quiet) {
            let (text, is_text) = match block {
                Block::Verbatim(text) => (Some(text.clone()), true),
                _ => (screen.get_or_insert_with(|| self.screen()).render(block), false),
            };
            let Some(text) = text else { continue };
            let before = self.state().after_text.replace(is_text);
            let gap = if before.is_some_and(|was_text| !(was_text && is_text)) { "\n" } else { "" };
            Self::write(format!("{gap}{text}\n").as_bytes());
        }
    }

    pub fn show(&self, blocks: Vec<Block>) {
        self.tell(&blocks);
        blocks.into_iter().for_each(|block| self.record(block));
    }

    /// Adds a block to the transcript alone.
    pub fn record(&self, block: Block) {
        let state = &mut *self.state();
        let Block::Verbatim(text) = &block else { return state.transcript.push(block) };
        let had_room = state.kept_bytes <= KEPT_BYTES;
        state.kept_bytes += text.len() + 1;
        match state.transcript.last_mut() {
            _ if !had_room => {}
            _ if state.kept_bytes > KEPT_BYTES => state
                .transcript
                .push(Block::Warning("Printed text beyond 32 MiB is left out.".into())),
            Some(Block::Verbatim(earlier)) => earlier.extend(["\n", text]),
            _ => state.transcript.push(block),
        }
    }

    /// Adds a slider for `run` to the transcript, unless it has one.
    pub fn record_run(&self, run: &Run) {
        let Some(last) = run.trials().last() else { return };
        let has_last = |block: &Block| match block {
            Block::Slider(known) => known.trials().last().is_some_and(|own| Arc::ptr_eq(own, last)),
            _ => false,
        };
        if !self.state().transcript.iter().any(has_last) {
            self.record(Block::Slider(Box::new(run.clone())));
        }
    }

    /// The next block follows with no blank line.
    pub fn begin(&self) {
        self.state().after_text = None;
    }

    /// The place in the transcript, for [`Console::retract`].
    pub fn mark(&self) -> usize {
        self.state().transcript.len()
    }

    /// Drops from the transcript all that came after `mark`.
    pub fn retract(&self, mark: usize) {
        self.state().transcript.truncate(mark);
    }

    /// A line from the user; none after Ctrl-C or at the end of the input.
    fn ask(prompt: &str) -> Option<String> {
        rustyline::DefaultEditor::new().and_then(|mut editor| editor.readline(prompt)).ok()
    }

    /// Waits for Enter, if pauses are on. Any other answer ends what is running.
    pub fn pause(&self) {
        if !self.state().pauses {
            return;
        } else if !Self::is_interactive() {
            // The end of the input means that nobody is waiting.
            return drop(std::io::stdin().read_line(&mut String::new()));
        }
        Self::write(b"\n");
        let answer = Self::ask("Enter goes on, a shows all, q stops: ");
        Self::write(b"\x1b[A\x1b[2K");
        self.begin();
        match answer.as_deref().map(str::trim) {
            None | Some("q") => interrupt::raise(),
            Some("a") => self.state().pauses = false,
            _ => {}
        }
    }

    /// Writes a file. One that holds something else is replaced only with consent.
    pub fn write_file(&self, path: &Path, bytes: &[u8], replace: bool) -> Result<()> {
        let is_forced = replace || self.state().is_forced;
        let is_same = || {
            path.metadata().is_ok_and(|file| file.is_file() && file.len() == bytes.len() as u64)
                && std::fs::read(path).is_ok_and(|old| old == bytes)
        };
        if is_forced || !path.is_file() {
            return files::write(path, bytes, is_forced);
        } else if is_same() {
            return Ok(());
        } else if !Self::is_interactive() {
            fail!(
                "{} exists, and was left as it is", path.display();
                "choose another name; or replace it with --force, with `:save!` or `:export!`, or with #{{replace: true}}"
            );
        }
        match Self::ask(&format!("{} exists. Replace it? [y/N] ", path.display())) {
            Some(answer) if ["y", "yes"].contains(&answer.trim().to_lowercase().as_str()) => {
                files::write(path, bytes, true)
            }
            _ => Err(Error::new(format!("{} was left as it is", path.display()))),
        }
    }

    /// Writes all that was shown so far as Markdown or HTML.
    pub fn export(&self, path: &Path, title: &str, replace: bool) -> Result<()> {
        let blocks = self.state().transcript.clone();
        let bytes =
            Exportable::document(Document { title, blocks: &blocks, digits: self.digits() })
                .bytes(path)?;
        self.write_file(path, &bytes, replace)
    }
}

/// A line on standard error that appears once a job has taken a while.
pub struct Progress {
    began: Instant,
    bar: std::sync::OnceLock<ProgressBar>,
    total: Option<usize>,
    done: std::sync::atomic::AtomicU64,
}

impl Progress {
    const PATIENCE: Duration = Duration::from_millis(400);

    /// With a `total`, a bar; without, a spinner.
    pub fn new(total: Option<usize>) -> Self {
        Self { began: Instant::now(), bar: Default::default(), total, done: 0.into() }
    }

    fn bar(&self) -> Option<&ProgressBar> {
        let create = || {
            let (bar, template) = match self.total {
                Some(total) => (ProgressBar::new(total as u64), "{wide_bar} {pos}/{len} runs"),
                None => (ProgressBar::new_spinner(), "{spinner} {wide_msg}"),
            };
            bar.with_style(
                ProgressStyle::with_template(template)
                    .unwrap_or_else(|_| ProgressStyle::default_bar()),
            )
        };
        (self.began.elapsed() > Self::PATIENCE).then(|| self.bar.get_or_init(create))
    }

    pub fn tick(&self) {
        let done = self.done.fetch_add(1, std::sync::atomic::Ordering::Relaxed) + 1;
        self.bar().into_iter().for_each(|bar| bar.set_position(done));
    }

    pub fn watch(&self, run: &Run) {
        if let Some(bar) = self.bar().filter(|bar| !bar.is_hidden()) {
            let [f, slope] =
                [run.f(), run.state().point.gradient_norm].map(|value| number::rounded(value, 6));
            bar.set_message(format!(
                "trial {}: f = {f}, ‖g‖ = {slope} (Ctrl-C keeps the best point)",
                run.counts().trials
            ));
            bar.tick();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.get().into_iter().for_each(ProgressBar::finish_and_clear);
    }
}

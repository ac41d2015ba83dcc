//! What a sitting has shown, kept for export, and its way to the front end and to files.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::frontend::Frontend;
use super::log::Log;
use super::sliders::Sliders;
use super::worksheet;
use crate::data::{Layout, Sheet};
use crate::report::ipynb::{self, Shown};
use crate::report::{Block, Document, Exportable};
use crate::solve::Run;
use crate::support::error::{Result, fail};
use crate::support::files;

/// Printed text beyond this is shown, but not kept for export.
const KEPT_BYTES: usize = 32 << 20;
const LEFT_OUT: &str = "Printed text beyond 32 MiB is left out.";

/// What is shown at first.
const DIGITS: usize = 6;

/// A place in the transcript and in the log.
#[derive(Clone, Copy)]
pub struct Mark(usize, usize);

/// Clones share one transcript.
#[derive(Clone)]
pub struct Journal {
    pub frontend: Arc<dyn Frontend>,
    /// Files are replaced without asking.
    pub is_forced: bool,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    digits: usize,
    transcript: Vec<Block>,
    log: Log,
    kept_bytes: usize,
    sliders: Sliders,
}

impl Journal {
    pub fn new(frontend: Arc<dyn Frontend>) -> Self {
        let state = Arc::new(Mutex::new(State { digits: DIGITS, ..State::default() }));
        Self { frontend, is_forced: false, state }
    }

    fn state(&self) -> MutexGuard<'_, State> {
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

    /// Shows blocks, and leaves them out of the transcript.
    pub fn tell(&self, blocks: &[Block]) {
        self.frontend.show(blocks, self.digits());
    }

    pub fn show(&self, blocks: Vec<Block>) {
        self.tell(&blocks);
        self.keep(blocks, false);
    }

    /// The same for the value of a cell.
    pub fn show_value(&self, blocks: Vec<Block>) {
        self.frontend.show_value(&blocks, self.digits());
        self.keep(blocks, true);
    }

    fn keep(&self, blocks: Vec<Block>, is_value: bool) {
        let has_room = || self.state().kept_bytes <= KEPT_BYTES;
        let had_room = has_room();
        blocks.iter().for_each(|block| self.record(block.clone()));
        let blocks = match blocks[..] {
            [Block::Verbatim(_)] if !had_room => return,
            [Block::Verbatim(_)] if !has_room() => vec![Block::Warning(LEFT_OUT.into())],
            _ => blocks,
        };
        let shown = Shown { blocks, digits: self.digits(), is_value };
        self.log(|log| log.show(shown));
    }

    pub fn log<T>(&self, change: impl FnOnce(&mut Log) -> T) -> T {
        change(&mut self.state().log)
    }

    /// Adds a block to the transcript alone.
    pub fn record(&self, block: Block) {
        let state = &mut *self.state();
        let Block::Verbatim(text) = &block else { return state.transcript.push(block) };
        let had_room = state.kept_bytes <= KEPT_BYTES;
        state.kept_bytes += text.len() + 1;
        match state.transcript.last_mut() {
            _ if !had_room => {}
            _ if state.kept_bytes > KEPT_BYTES => {
                state.transcript.push(Block::Warning(LEFT_OUT.into()))
            }
            Some(Block::Verbatim(earlier)) => earlier.extend(["\n", text]),
            _ => state.transcript.push(block),
        }
    }

    /// Notes that `run` has come this far at this place in the transcript.
    pub fn place_run(&self, run: &Run) {
        let state = &mut *self.state();
        state.sliders.place(run, state.transcript.len());
    }

    /// Those that have a slider, in the order in which they were made.
    pub fn runs(&self) -> Vec<Run> {
        let state = self.state();
        let run = |block| match block {
            Block::Slider(run) => Some(*run),
            _ => None,
        };
        state.sliders.arranged(&state.transcript).into_iter().filter_map(run).collect()
    }

    /// Adds a slider for `run` to the transcript, unless it has one.
    pub fn record_run(&self, run: &Run) {
        let Some(last) = run.trials().last() else { return };
        let has_last = |block: &Block| match block {
            Block::Slider(known) => known.trials().last().is_some_and(|own| Arc::ptr_eq(own, last)),
            _ => false,
        };
        let state = &mut *self.state();
        if !state.transcript.iter().any(has_last) {
            state.sliders.send_back(run, state.transcript.len());
            state.transcript.push(Block::Slider(Box::new(run.clone())));
        }
    }

    /// The place in the transcript, for [`Journal::retract`].
    pub fn mark(&self) -> Mark {
        let state = self.state();
        Mark(state.transcript.len(), state.log.0.len())
    }

    /// Whether nothing has been shown yet.
    pub fn is_empty(&self) -> bool {
        self.state().transcript.is_empty()
    }

    /// Drops from the transcript all that came after `mark`.
    pub fn retract(&self, Mark(mark, logged): Mark) {
        let state = &mut *self.state();
        state.transcript.truncate(mark);
        state.log.0.truncate(logged);
        state.sliders.retract(mark);
    }

    /// The text of a file; `-` is the front end's input.
    pub fn read_text(&self, path: &Path) -> Result<String> {
        match files::is_input(path) {
            true => files::decode(self.frontend.read_input()?).map_err(|error| error.within("-")),
            false => files::read_text(path),
        }
    }

    /// The table in a file; `-` is the front end's input.
    pub fn open_sheet(&self, path: &Path, layout: &Layout, wanted: &[String]) -> Result<Sheet> {
        let cancel = self.frontend.cancel();
        match files::is_input(path) {
            true => Sheet::from_bytes(
                "standard input",
                self.frontend.read_input()?,
                layout,
                wanted,
                cancel,
            ),
            false => Sheet::open(path, layout, wanted, cancel),
        }
    }

    /// Writes a file. One that holds something else is replaced only with consent.
    pub fn write_file(&self, path: &Path, bytes: &[u8], replace: bool) -> Result<()> {
        self.write_files(&[(path.into(), bytes.into())], replace)
    }

    /// The same for files that belong together. Without consent, none is written.
    pub fn write_files(&self, all: &[(PathBuf, Vec<u8>)], replace: bool) -> Result<()> {
        let is_forced = replace || self.is_forced;
        let is_same = |path: &Path, bytes: &[u8]| {
            path.metadata().is_ok_and(|file| file.is_file() && file.len() == bytes.len() as u64)
                && std::fs::read(path).is_ok_and(|old| old == bytes)
        };
        let changed = all.iter().filter(|(path, bytes)| is_forced || !is_same(path, bytes));
        let changed: Vec<_> = changed.map(|(path, bytes)| (path, bytes, path.is_file())).collect();
        let taken = changed.iter().filter(|(.., exists)| *exists && !is_forced);
        self.ask_to_replace(
            &taken.map(|(path, ..)| path.display().to_string()).collect::<Vec<_>>(),
        )?;
        changed
            .into_iter()
            .try_for_each(|(path, bytes, exists)| files::write(path, bytes, exists || is_forced))
    }

    fn ask_to_replace(&self, names: &[String]) -> Result<()> {
        let (exist, them, left) = match names.len() {
            0 => return Ok(()),
            1 => ("exists", "it", "was left as it is"),
            _ => ("exist", "them", "were left as they are"),
        };
        let names = names.join(", ");
        match self.frontend.confirm(&format!("{names} {exist}. Replace {them}?")) {
            Some(true) => Ok(()),
            Some(false) => fail!("{names} {left}"),
            None => fail!(
                "{names} {exist}, and {left}";
                "choose another name; or replace {them} with --force, with `:save!` or `:export!`, or with #{{replace: true}}"
            ),
        }
    }

    /// Writes all that was shown so far as a document. Without a `title`, it takes one from that.
    pub fn export(&self, path: &Path, title: Option<&str>, replace: bool) -> Result<()> {
        self.write_files(&self.files(path, title)?, replace)
    }

    /// The files that [`Journal::export`] writes.
    pub fn files(&self, path: &Path, title: Option<&str>) -> Result<Vec<(PathBuf, Vec<u8>)>> {
        let blocks = {
            let state = self.state();
            state.sliders.arranged(&state.transcript)
        };
        let title = title.map(String::from).or_else(|| Document::title_of(&blocks));
        let title = title.as_deref().unwrap_or("trustlab notebook");
        match files::extension(path).as_str() {
            "html" | "md" => {}
            "ipynb" => {
                let log = self.state().log.clone();
                let text = ipynb::render(&worksheet::cells(&log, DIGITS), title);
                return Ok(vec![(path.into(), text.into())]);
            }
            _ => {
                fail!("cannot write this as {}", path.display(); "end the name in .html, .md, .ipynb")
            }
        }
        let document = Document { title, blocks: &blocks, digits: self.digits() };
        Exportable::document(document).files(path)
    }
}

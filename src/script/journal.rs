//! What a sitting has shown, kept for export, and its way to the front end and to files.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::frontend::Frontend;
use crate::error::{Result, fail};
use crate::files;
use crate::problem::{Layout, Sheet};
use crate::report::{Block, Document, Exportable};
use crate::run::Run;

/// Printed text beyond this is shown, but not kept for export.
const KEPT_BYTES: usize = 32 << 20;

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
    kept_bytes: usize,
}

impl Journal {
    pub fn new(frontend: Arc<dyn Frontend>) -> Self {
        let state = Arc::new(Mutex::new(State { digits: 6, ..State::default() }));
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

    /// The place in the transcript, for [`Journal::retract`].
    pub fn mark(&self) -> usize {
        self.state().transcript.len()
    }

    /// Drops from the transcript all that came after `mark`.
    pub fn retract(&self, mark: usize) {
        self.state().transcript.truncate(mark);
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
        let is_forced = replace || self.is_forced;
        let is_same = || {
            path.metadata().is_ok_and(|file| file.is_file() && file.len() == bytes.len() as u64)
                && std::fs::read(path).is_ok_and(|old| old == bytes)
        };
        if is_forced || !path.is_file() {
            return files::write(path, bytes, is_forced);
        } else if is_same() {
            return Ok(());
        }
        match self.frontend.confirm(&format!("{} exists. Replace it?", path.display())) {
            Some(true) => files::write(path, bytes, true),
            Some(false) => fail!("{} was left as it is", path.display()),
            None => fail!(
                "{} exists, and was left as it is", path.display();
                "choose another name; or replace it with --force, with `:save!` or `:export!`, or with #{{replace: true}}"
            ),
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

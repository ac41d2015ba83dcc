//! The REPL: a notebook at a prompt, or on piped input.

use std::path::PathBuf;

use etcetera::BaseStrategy;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::helper::Helper;
use crate::frontend::terminal::{interrupt, streams};
use crate::report::Block;
use crate::script::{Journal, Session, entries, is_incomplete};
use crate::support::error::{Error, Result};
use crate::support::files;

const HISTORY_LINES: usize = 10_000;
const FIRST_CELLS: &str =
    "  def f(x, y) = 100(y - x^2)^2 + (1 - x)^2\n  minimize(f, [-1.2, 1])\n  plot(ans)";

/// How a sitting ended.
pub enum Ending {
    Done,
    /// Piped input had an error.
    Failed,
    /// Ctrl-C ended piped input.
    Interrupted,
    Exited(u8),
}

/// Runs until the input ends.
pub fn run(journal: &Journal) -> Result<Ending> {
    let mut repl = Repl { session: Session::new(journal), has_failed: false };
    match streams::is_interactive() {
        true => repl
            .converse()
            .map_err(|cause| Error::new(format!("cannot use the terminal: {cause}")))?,
        false => repl.read_pipe()?,
    }
    Ok(match repl.session.exit_status {
        0 if !streams::is_interactive() && interrupt::raised() => Ending::Interrupted,
        0 if repl.has_failed => Ending::Failed,
        0 => Ending::Done,
        status => Ending::Exited(status),
    })
}

fn history_path() -> Option<PathBuf> {
    let usual =
        || Some(etcetera::choose_base_strategy().ok()?.data_dir().join("trustlab").join("history"));
    std::env::var_os("TRUSTLAB_HISTORY")
        .map(PathBuf::from)
        .or_else(usual)
        .filter(|path| !path.as_os_str().is_empty())
}

struct Repl {
    session: Session,
    has_failed: bool,
}

impl Repl {
    fn enter(&mut self, entry: &str) {
        if let Err(error) = self.session.enter(entry) {
            streams::complain("error", &error);
            self.has_failed = true;
        }
    }

    fn read_pipe(&mut self) -> Result<()> {
        let mut entry = String::new();
        while !self.session.has_ended && !interrupt::raised() {
            let line = match streams::read_line() {
                Err(_) if interrupt::raised() => break,
                line => line?,
            };
            let is_last = line.is_empty();
            entry += &files::decode(line)?;
            if is_last || entry.trim_start().starts_with(':') || !is_incomplete(entry.trim_end()) {
                self.enter(&std::mem::take(&mut entry));
            }
            self.session.has_ended |= is_last;
        }
        Ok(())
    }

    fn converse(&mut self) -> rustyline::Result<()> {
        let config = Config::builder()
            .max_history_size(HISTORY_LINES)?
            .completion_type(CompletionType::List)
            .build();
        let mut editor: Editor<Helper, FileHistory> = Editor::with_config(config)?;
        let mut history = history_path();
        if let Some(path) = &history {
            // There is no history before the first session.
            let _ = path.parent().map(std::fs::create_dir_all);
            let _ = editor.load_history(path);
        }
        self.session.journal.tell(&[
            Block::Text(format!(
                "trustlab {}: trust-region methods, step by step. Try this:",
                env!("CARGO_PKG_VERSION")
            )),
            Block::Verbatim(FIRST_CELLS.into()),
            Block::Text(
                ":tour teaches it in five minutes, :help lists everything, and Ctrl-D leaves."
                    .into(),
            ),
        ]);
        while !self.session.has_ended {
            streams::write(b"\n");
            editor.set_helper(Some(Helper::new(
                &self.session.notebook,
                streams::screen(self.session.journal.digits()),
            )));
            let text = match editor.readline(&format!("[{}] ", self.session.notebook.next)) {
                Ok(text) => text,
                Err(ReadlineError::Eof) => break,
                Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => continue,
                Err(ReadlineError::Io(cause))
                    if cause.kind() == std::io::ErrorKind::InvalidData =>
                {
                    continue;
                }
                Err(cause) => return Err(cause),
            };
            editor.add_history_entry(text.trim_end())?;
            if let Some(Err(cause)) = history.as_ref().map(|path| editor.append_history(path)) {
                streams::complain("warning", &format!("the history will not be kept: {cause}"));
                history = None;
            }
            interrupt::clear();
            for entry in entries(&text) {
                self.enter(&entry);
                if std::mem::take(&mut self.has_failed) || self.session.has_ended {
                    break;
                }
            }
        }
        Ok(())
    }
}

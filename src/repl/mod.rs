//! The REPL: a notebook at a prompt, or on piped input.

mod commands;
mod helper;
mod tour;

use std::io::BufRead;
use std::path::PathBuf;

use etcetera::BaseStrategy;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use self::helper::Helper;
use crate::error::{Error, Result};
use crate::report::Block;
use crate::script::{Console, Echo, Notebook, is_incomplete};
use crate::{files, interrupt};

const HISTORY_LINES: usize = 10_000;
const FIRST_CELLS: &str =
    "  def f(x, y) = 100(y - x^2)^2 + (1 - x)^2\n  minimize(f, [-1.2, 1])\n  plot(ans)";

struct Session {
    console: Console,
    notebook: Notebook,
    has_failed: bool,
    has_ended: bool,
    /// Whether each cell is timed.
    is_timing: bool,
}

/// Runs until the input ends. Tells whether piped input had an error.
pub fn run(console: &Console) -> Result<bool> {
    let notebook = Notebook::new(console, &[]);
    let mut session = Session {
        console: console.clone(),
        notebook,
        has_failed: false,
        has_ended: false,
        is_timing: false,
    };
    if Console::is_interactive() {
        return session
            .converse()
            .map(|()| false)
            .map_err(|cause| Error::new(format!("cannot use the terminal: {cause}")));
    }
    session.read_pipe()?;
    Ok(session.has_failed)
}

/// Whether an entry needs another line. Two blank lines end any entry.
fn is_open(entry: &str) -> bool {
    !entry.trim_start().starts_with(':') && is_incomplete(entry) && !entry.ends_with("\n\n")
}

/// Pasted text as the entries that typing it would have made.
fn entries(text: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for line in text.lines() {
        let goes_on =
            ["else", "catch", ".", "{"].iter().any(|start| line.trim_start().starts_with(start));
        match entries.last_mut() {
            Some(last) if goes_on || !last.starts_with(':') && is_incomplete(last) => {
                last.extend(["\n", line])
            }
            _ => entries.push(line.into()),
        }
    }
    entries
}

fn history_path() -> Option<PathBuf> {
    let usual =
        || Some(etcetera::choose_base_strategy().ok()?.data_dir().join("trustlab").join("history"));
    std::env::var_os("TRUSTLAB_HISTORY")
        .map(PathBuf::from)
        .or_else(usual)
        .filter(|path| !path.as_os_str().is_empty())
}

impl Session {
    fn read_pipe(&mut self) -> Result<()> {
        let (mut entry, mut bytes) = (String::new(), Vec::new());
        while !self.has_ended && !interrupt::raised() {
            let read = std::io::stdin().lock().read_until(b'\n', &mut bytes);
            let is_last =
                read.map_err(|cause| Error::new(format!("cannot read the input: {cause}")))? == 0;
            entry += &files::decode(std::mem::take(&mut bytes))?;
            if is_last || entry.trim_start().starts_with(':') || !is_incomplete(entry.trim_end()) {
                self.enter(&std::mem::take(&mut entry));
            }
            self.has_ended |= is_last;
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
        self.console.tell(&[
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
        while !self.has_ended {
            Console::write(b"\n");
            editor.set_helper(Some(Helper::new(&self.notebook, self.console.screen())));
            let text = match editor.readline(&format!("[{}] ", self.notebook.next)) {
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
                Console::complain("warning", &format!("the history will not be kept: {cause}"));
                history = None;
            }
            interrupt::clear();
            for entry in entries(&text) {
                self.enter(&entry);
                if std::mem::take(&mut self.has_failed) || self.has_ended {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Runs a command or a cell, and reports its error.
    fn enter(&mut self, entry: &str) {
        let entry = entry.trim();
        self.console.begin();
        let outcome = match entry.strip_prefix(':') {
            Some(command) => self.command(command),
            None if entry.is_empty() => Ok(()),
            None if ["help", "quit", "exit"].contains(&entry)
                && !self.notebook.variable_names().iter().any(|name| name == entry) =>
            {
                self.command(entry)
            }
            None => self.cell(entry, self.is_timing),
        };
        if let Err(error) = outcome {
            Console::complain("error", &error);
            self.has_failed = true;
        }
    }

    fn cell(&mut self, code: &str, is_timed: bool) -> Result<()> {
        let began = std::time::Instant::now();
        self.notebook.run_cell(code, Echo::Everything)?;
        if is_timed {
            self.console.tell(&[Block::Verbatim(format!("took {:.3?}", began.elapsed()))]);
        }
        Ok(())
    }
}

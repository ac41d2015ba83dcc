//! Standard input, output and error.

use std::io::{BufRead, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::interrupt;
use crate::report::{Field, Ink, Screen, wrap};
use crate::support::error::{Error, Result};
use crate::support::files;

/// Standard output as it is now.
pub fn screen(digits: usize) -> Screen {
    let setting = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    let out = std::io::stdout();
    let size = terminal_size::terminal_size_of(&out)
        .map(|(width, height)| (width.0.into(), height.0.into()));
    let columns = || setting("COLUMNS").and_then(|text| text.parse().ok()).unwrap_or(80);
    let (width, height): (usize, usize) = size.unwrap_or_else(|| (columns(), 28));
    let has_colour = out.is_terminal()
        && setting("NO_COLOR").is_none()
        && setting("TERM").as_deref() != Some("dumb");
    Screen { width: width.clamp(20, 1000), height, has_colour, digits }
}

pub fn is_interactive() -> bool {
    std::io::stdin().is_terminal() && std::io::stdout().is_terminal()
}

/// Writes to standard output, and tells whether anybody is still reading it.
pub fn write(bytes: &[u8]) -> bool {
    let mut out = std::io::stdout().lock();
    was_read(out.write_all(bytes).and_then(|()| out.flush()))
}

/// Writes one line of JSON. A long list goes out piece by piece, so it is never held as text.
pub fn write_json(fields: &Field) {
    let mut out = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
    let written = serde_json::to_writer(&mut out, fields).map_err(std::io::Error::from);
    was_read(written.and_then(|()| writeln!(out)).and_then(|()| out.flush()));
}

fn was_read(written: std::io::Result<()>) -> bool {
    match written {
        Ok(()) => true,
        Err(cause) if cause.kind() == std::io::ErrorKind::BrokenPipe => false,
        Err(cause) => {
            complain("error", &format!("cannot write the output: {cause}"));
            std::process::exit(2)
        }
    }
}

/// Writes `kind: message` to standard error.
pub fn complain(kind: &str, message: &dyn std::fmt::Display) {
    let plain = screen(0);
    let screen =
        Screen { has_colour: plain.has_colour && std::io::stderr().is_terminal(), ..plain };
    // In a terminal, all is wrapped but an excerpt, which is indented and has carets to match.
    let width = terminal_size::terminal_size_of(std::io::stderr())
        .map_or(usize::MAX, |(width, _)| width.0.into());
    let fitted =
        |line: &str| if line.starts_with("  ") { vec![line.into()] } else { wrap(line, width) };
    let lines: Vec<String> = format!("{kind}: {message}").lines().flat_map(fitted).collect();
    let (label, ink) = (format!("{kind}:"), if kind == "error" { Ink::Red } else { Ink::Orange });
    let text = lines.join("\n").replacen(&label, &screen.paint(ink, &label), 1);
    // If standard error is closed too, there is no one left to tell.
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Ctrl-C does not break a read, which may be of any length, so another thread does the waiting.
fn awaited(read: fn() -> Result<Vec<u8>>) -> Result<Vec<u8>> {
    interrupt::token().abandoning(usize::MAX, move |_| read())
}

pub fn read_input() -> Result<Vec<u8>> {
    awaited(|| files::read_all(std::io::stdin(), Path::new("-"), 0))
}

/// A line of standard input with its end; empty at the end of the input.
pub fn read_line() -> Result<Vec<u8>> {
    /// Whether a whole line is in the buffer already, so that there is no waiting to do.
    static IS_READY: AtomicBool = AtomicBool::new(false);
    let read = || {
        let (mut input, mut line) = (std::io::stdin().lock(), Vec::new());
        let failed = |cause| Error::new(format!("cannot read the input: {cause}"));
        let ends = input.fill_buf().map_err(failed)?.iter().filter(|byte| **byte == b'\n');
        IS_READY.store(ends.take(2).count() == 2, Ordering::Relaxed);
        input.read_until(b'\n', &mut line).map(|_| line).map_err(failed)
    };
    if IS_READY.load(Ordering::Relaxed) { read() } else { awaited(read) }
}

/// The text of a file; `-` is standard input.
pub fn read_text(path: &Path) -> Result<String> {
    match files::is_input(path) {
        true => files::decode(read_input()?).map_err(|error| error.within("-")),
        false => files::read_text(path),
    }
}

/// A line from the user; none after Ctrl-C or at the end of the input.
pub fn ask(prompt: &str) -> Option<String> {
    rustyline::DefaultEditor::new().and_then(|mut editor| editor.readline(prompt)).ok()
}

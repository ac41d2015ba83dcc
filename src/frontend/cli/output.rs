//! Delivers a result: as text or JSON, and to the files that `--export` names.

use std::path::Path;
use std::sync::Arc;

use super::input::Flags;
use crate::frontend::terminal::{Console, HeapGauge, streams};
use crate::report::figure::Figure;
use crate::report::{Block, Document, Exportable, Field, Report, Table};
use crate::script::{Frontend, Journal};
use crate::support::error::Result;
use crate::support::files;

/// What a command's exit status says.
#[derive(Clone, Copy)]
pub enum Exit {
    Done,
    NotConverged,
    BadInput,
    /// What a script gave to `exit`.
    Chosen(u8),
}

pub struct Output {
    pub console: Arc<Console>,
    pub journal: Journal,
    pub is_json: bool,
    exports: Vec<String>,
}

/// A report, with the table and the figure that stand for it in files.
pub struct Subject {
    pub report: Report,
    pub table: Option<Table>,
    pub full_table: Option<Table>,
    pub figure: Option<Arc<Figure>>,
}

impl Subject {
    pub fn of(report: Report) -> Self {
        Self {
            table: report.table().cloned(),
            full_table: None,
            figure: report.figure().cloned(),
            report,
        }
    }
}

impl Output {
    pub fn new(flags: &Flags, heap: HeapGauge) -> Result<Self> {
        let is_json = flags.is_set("json");
        let console = Arc::new(Console::new(heap, is_json));
        console.set_pauses(flags.is_set("step") && !is_json);
        console.expect_effects(!flags.all("export").is_empty());
        let mut journal = Journal::new(console.clone());
        journal.is_forced = flags.is_set("force");
        if let Some(digits) = flags.count("digits")? {
            journal.set_digits(digits)?;
        }
        Ok(Self { console, journal, is_json, exports: flags.all("export") })
    }

    /// Whether a file with one of these endings is to be written.
    pub fn exports(&self, endings: &[&str]) -> bool {
        self.exports
            .iter()
            .any(|path| endings.contains(&files::extension(Path::new(path)).as_str()))
    }

    pub fn has_exports(&self) -> bool {
        !self.exports.is_empty()
    }

    pub fn print_json(&self, fields: &Field) {
        if self.is_json {
            streams::write_json(fields);
        }
    }

    /// Not even `--force` lets an export replace what it was made from.
    fn spare_inputs(&self) -> Result<()> {
        self.exports.iter().try_for_each(|path| files::refuse_input(Path::new(path)))
    }

    pub fn deliver(
        &self,
        title: &str,
        Subject { report, table, full_table, figure }: Subject,
    ) -> Result<Exit> {
        self.spare_inputs()?;
        self.print_json(&report.fields);
        self.journal.tell(&report.blocks);
        let document = Document { title, blocks: &report.blocks, digits: self.journal.digits() };
        let forms = Exportable {
            document,
            table: table.as_ref(),
            full_table: full_table.as_ref(),
            figure: figure.as_deref(),
            format: crate::report::figure::Format::PLAIN,
            fields: Some(&report.fields),
        };
        for path in self.exports.iter().map(Path::new) {
            self.journal.write_files(&forms.files(path)?, false)?;
        }
        Ok(Exit::Done)
    }

    /// Writes what a script has shown.
    pub fn export_transcript(&self) -> Result<()> {
        self.spare_inputs()?;
        self.exports.iter().try_for_each(|path| self.journal.export(Path::new(path), None, false))
    }
}

/// Adds the figures of `--plot`. A file gets the first of them, or else the usual one.
pub fn illustrated(
    mut report: Report,
    flags: &Flags,
    output: &Output,
    draw: impl Fn(Option<&str>) -> Result<Figure>,
) -> Result<Subject> {
    for kind in flags.all("plot") {
        report
            .blocks
            .push(Block::Figure(draw(Some(kind.as_str()).filter(|kind| !kind.is_empty()))?.into()));
    }
    let mut subject = Subject::of(report);
    if subject.figure.is_none() && output.exports(&["svg", "png", "pdf"]) {
        subject.figure = Some(draw(None)?.into());
    }
    Ok(subject)
}

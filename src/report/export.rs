//! The bytes of a file, in the format that its name asks for.

use std::path::{Path, PathBuf};

use super::figure::{Figure, Format};
use super::{Document, Field, Table, html, markdown};
use crate::support::error::{Result, fail};
use crate::support::files;
use crate::support::printable::printable;

/// The forms that something has.
pub struct Exportable<'a> {
    pub document: Document<'a>,
    pub table: Option<&'a Table>,
    /// For CSV, where it has more columns than a person reads.
    pub full_table: Option<&'a Table>,
    pub figure: Option<&'a Figure>,
    pub format: Format,
    pub fields: Option<&'a Field>,
}

impl<'a> Exportable<'a> {
    pub fn document(document: Document<'a>) -> Self {
        Self {
            document,
            table: None,
            full_table: None,
            figure: None,
            format: Format::PLAIN,
            fields: None,
        }
    }

    /// Refuses a name whose ending is not one of this thing's formats.
    fn check(&self, path: &Path) -> Result<()> {
        let formats = [
            (true, &["html", "md"][..]),
            (self.table.is_some(), &["csv", "tex"]),
            (self.figure.is_some(), &["svg", "png", "pdf"]),
            (self.fields.is_some(), &["json"]),
        ];
        let known: Vec<&str> = formats
            .iter()
            .filter(|(has, _)| *has)
            .flat_map(|(_, endings)| *endings)
            .copied()
            .collect();
        if !known.contains(&files::extension(path).as_str()) {
            fail!("cannot write this as {}", path.display(); "end the name in .{}", known.join(", ."));
        }
        Ok(())
    }

    /// The file at `path`, and then those that it links to.
    pub fn files(&self, path: &Path) -> Result<Vec<(PathBuf, Vec<u8>)>> {
        let mut all = vec![(path.to_path_buf(), self.bytes(path)?)];
        if files::extension(path) == "md" {
            for (file, figure) in markdown::figures(&self.document, path)? {
                files::refuse_input(&file)?;
                all.push((file, figure.to_svg()?.into_bytes()));
            }
        }
        Ok(all)
    }

    fn bytes(&self, path: &Path) -> Result<Vec<u8>> {
        self.check(path)?;
        let text = match (files::extension(path).as_str(), self.table, self.figure, self.fields) {
            ("png", _, Some(figure), _) => return figure.to_png(self.format),
            ("pdf", _, Some(figure), _) => return figure.to_pdf(self.format),
            ("svg", _, Some(figure), _) => figure.to_svg_in(self.format)?,
            // These two are data, and have their own quoting.
            ("csv", Some(table), ..) => {
                return Ok(self.full_table.unwrap_or(table).to_csv()?.into());
            }
            ("json", .., Some(fields)) => return Ok((fields.to_json() + "\n").into()),
            ("tex", Some(table), ..) => table.to_latex(self.document.digits),
            ("md", ..) => markdown::render(&self.document, path)?,
            (_, Some(_), ..) => html::render(&Document {
                blocks: &super::page::of_run(self.document.blocks),
                ..self.document
            })?,
            _ => html::render(&self.document)?,
        };
        Ok(printable(&text).into_bytes())
    }
}

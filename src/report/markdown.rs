//! Blocks as Markdown, with each figure in an SVG file beside it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::figure::{self, Figure};
use super::note::fenced;
use super::{Block, Document, Field, Table, Typeset};
use crate::formula::Notation;
use crate::support::error::Result;
use crate::support::files;

/// The figures of a document that is written to `path`, each with the path of its own file.
pub fn figures(document: &Document, path: &Path) -> Result<Vec<(PathBuf, Arc<Figure>)>> {
    let drawn = document.blocks.iter().filter_map(|block| match block {
        Block::Figure(figure) => Some(Ok(figure.clone())),
        Block::Fitted(fit, run) => Some(figure::fit(fit, run).map(Arc::new)),
        _ => None,
    });
    let file = |number| path.with_file_name(format!("{}-figure-{number}.svg", files::stem(path)));
    drawn.zip(1_usize..).map(|(figure, number)| Ok((file(number), figure?))).collect()
}

pub fn render(document: &Document, path: &Path) -> Result<String> {
    let mut links = figures(document, path)?.into_iter().map(|(file, figure)| link(&file, &figure));
    let mut parts = vec![format!("# {}", escape(document.title))];
    parts.extend(
        document.body().iter().filter_map(|block| render_block(block, document.digits, &mut links)),
    );
    Ok(parts.join("\n\n") + "\n")
}

/// The block, if it is a heading or a paragraph.
pub fn prose(block: &Block) -> Option<String> {
    Some(match block {
        Block::Heading(text) => format!("## {}", escape(text)),
        Block::Text(text) => escape(text),
        Block::Note(note) => note.clone(),
        Block::Warning(text) => format!("> {}", escape(text)),
        _ => return None,
    })
}

fn render_block(
    block: &Block,
    digits: usize,
    links: &mut impl Iterator<Item = String>,
) -> Option<String> {
    Some(match block {
        Block::Heading(_) | Block::Text(_) | Block::Note(_) | Block::Warning(_) => prose(block)?,
        Block::Input(number, code) => format!("**[{number}]**\n\n{}", fenced("rust", code)),
        Block::Math(lines) => lines
            .iter()
            .map(|line| fenced("math", &line.print(Notation::Latex)))
            .collect::<Vec<_>>()
            .join("\n\n"),
        Block::Facts(facts) => {
            let rows = facts.iter().map(|(label, value)| match value.is_numeric() {
                true => vec![label.as_str().into(), value.show(digits).into()],
                false => vec![label.as_str().into(), value.clone()],
            });
            table(&Table::new(["", ""], rows), digits)
        }
        Block::Table(grid) => table(grid, digits),
        Block::Verbatim(text) => fenced("text", text),
        Block::Figure(_) | Block::Fitted(..) => links.next()?,
        Block::Slider(_) => return None,
    })
}

fn link(file: &Path, figure: &Figure) -> String {
    let encoded = |byte: u8| match byte {
        _ if byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    format!("![{}]({})", escape(&figure.title), name.bytes().map(encoded).collect::<String>())
}

/// Text on one line, with nothing that Markdown or HTML would act on.
fn escape(text: &str) -> String {
    let text = text.trim();
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let opens_list = |at: usize| at == digits && text[at + 1..].starts_with(' ');
    let escaped = |(at, c): (usize, char)| match c {
        '\n' => " ".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '$' | '~' => format!("\\{c}"),
        '-' | '+' | '.' | ')' if opens_list(at) || text.starts_with("--") => format!("\\{c}"),
        _ => c.to_string(),
    };
    text.char_indices().map(escaped).collect()
}

fn table(table: &Table, digits: usize) -> String {
    let line = |cells: Vec<String>| format!("| {} |", cells.join(" | "));
    let rules =
        (0..table.columns.len()).map(|j| if table.is_numeric(j) { "--:" } else { ":--" }.into());
    let head =
        [line(table.columns.iter().map(|name| escape(name)).collect()), line(rules.collect())];
    let cell = |cell: &Field| match cell {
        Field::Matrix(matrix) if let Some(matrix) = Typeset::matrix(matrix, digits) => {
            format!("${}$", matrix.print(Notation::Latex))
        }
        _ => escape(&cell.show(digits)),
    };
    let rows = table.rows.iter().map(|row| line(row.iter().map(cell).collect()));
    head.into_iter().chain(rows).collect::<Vec<_>>().join("\n")
}

//! Blocks as Markdown. Figures are drawn in text, so that the one file is the whole document.

use super::{Block, Document, Screen, Table};
use crate::symbolic::Notation;

pub fn render(document: &Document) -> String {
    let screen = Screen { width: 88, height: 32, has_colour: false, digits: document.digits };
    let rendered = document.blocks.iter().filter_map(|block| render_block(block, &screen));
    let parts: Vec<String> =
        std::iter::once(format!("# {}", escape(document.title))).chain(rendered).collect();
    parts.join("\n\n") + "\n"
}

fn render_block(block: &Block, screen: &Screen) -> Option<String> {
    Some(match block {
        Block::Heading(text) => format!("## {}", escape(text)),
        Block::Text(text) => escape(text),
        Block::Warning(text) => format!("> {}", escape(text)),
        Block::Input(number, code) => format!("**[{number}]**\n\n{}", fenced("rust", code)),
        Block::Math(lines) => lines
            .iter()
            .map(|line| fenced("math", &line.print(Notation::Latex)))
            .collect::<Vec<_>>()
            .join("\n\n"),
        Block::Facts(facts) => {
            let rows = facts.iter().map(|(label, value)| {
                vec![label.as_str().into(), value.show(screen.digits).into()]
            });
            table(&Table::new(["", ""], rows), screen.digits)
        }
        Block::Table(grid) => table(grid, screen.digits),
        Block::Verbatim(_) | Block::Figure(_) | Block::Slider(_) | Block::Fitted(..) => {
            fenced("text", &screen.render(block)?)
        }
    })
}

/// A fence longer than any run of backticks inside it.
fn fenced(language: &str, text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat((longest + 1).max(3));
    format!("{fence}{language}\n{text}\n{fence}")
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
    let rows = table
        .rows
        .iter()
        .map(|row| line(row.iter().map(|cell| escape(&cell.show(digits))).collect()));
    head.into_iter().chain(rows).collect::<Vec<_>>().join("\n")
}

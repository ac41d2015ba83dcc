//! Blocks as one HTML file that needs nothing else.

use super::figure::{self, Detail};
use super::{Block, Document, Field, Table, Typeset, explain, note};
use crate::formula::{Notation, escape_markup as escape};
use crate::solve::{Run, Scene};
use crate::support::error::Result;
use crate::support::printable::printable;

/// A longer run is shown at evenly spaced trials.
const MOST_FRAMES: usize = 120;

/// The style of blocks. It takes its colours from the page, which may be light or dark.
pub const STYLE: &str = include_str!("block.css");
/// Each slider has its own handler, so that it works on any page.
const ON_INPUT: &str = "this.closest('.slider').querySelectorAll('.frame')\
                        .forEach((frame, place) => frame.hidden = place != this.value)";
/// Text in a cell is not wrapped up to this many characters.
const SHORT_CELL: usize = 40;

pub fn render(document: &Document) -> Result<String> {
    let title = escape(document.title);
    let body = blocks(&document.body(), document.digits)?;
    let page = include_str!("page.css");
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}{page}</style>\n</head>\n\
         <body class=\"trustlab\">\n<h1>{title}</h1>\n{body}</body>\n</html>\n"
    ))
}

/// `body` with its style, for a page that is another program's. Several can share a page.
pub fn fragment(body: &str) -> String {
    let body = printable(body);
    // The last two classes keep MathJax from reading dollar signs in it.
    format!(
        "<style>{STYLE}</style><div class=\"trustlab alone tex2jax_ignore mathjax_ignore\">{body}</div>"
    )
}

pub fn blocks(blocks: &[Block], digits: usize) -> Result<String> {
    blocks.iter().map(|one| Ok(block(one, digits)? + "\n")).collect()
}

fn block(block: &Block, digits: usize) -> Result<String> {
    Ok(match block {
        Block::Heading(text) => format!("<h2>{}</h2>", escape(text)),
        Block::Text(text) => format!("<p>{}</p>", sentence(text)),
        Block::Note(text) => format!("<div class=\"note\">{}</div>", note::to_html(text)),
        Block::Warning(text) => format!("<p class=\"warning\">{}</p>", sentence(text)),
        Block::Verbatim(text) => format!("<pre>{}</pre>", escape(text)),
        Block::Input(number, code) => {
            format!("<pre class=\"input\"><b>[{number}] </b>{}</pre>", escape(code))
        }
        Block::Math(lines) => {
            let line = |line: &Typeset| {
                format!("<math display=\"block\">{}</math>", line.print(Notation::MathMl))
            };
            format!("<div class=\"wide\">{}</div>", lines.iter().map(line).collect::<String>())
        }
        Block::Facts(facts) => {
            let row = |(label, value): &(String, Field)| {
                format!("<tr><th>{}</th><td>{}</td></tr>", escape(label), cell(value, digits))
            };
            format!("<table>{}</table>", facts.iter().map(row).collect::<String>())
        }
        Block::Table(grid) => table(grid, digits),
        Block::Figure(figure) => figure.to_svg()?,
        Block::Fitted(fit, run) => figure::fit(fit, run)?.to_svg()?,
        Block::Slider(run) => slider(run, MOST_FRAMES, digits)?,
    })
}

/// With what is between backticks as code.
fn sentence(text: &str) -> String {
    if !text.matches('`').count().is_multiple_of(2) {
        return escape(text);
    }
    let part = |(part, is_code): (&str, &bool)| match is_code {
        true => format!("<code>{}</code>", escape(part)),
        false => escape(part),
    };
    text.split('`').zip([false, true].iter().cycle()).map(part).collect()
}

fn cell(value: &Field, digits: usize) -> String {
    match value {
        Field::Matrix(matrix) if let Some(matrix) = Typeset::matrix(matrix, digits) => {
            format!("<math>{}</math>", matrix.print(Notation::MathMl))
        }
        _ => escape(&value.show(digits)),
    }
}

fn table(table: &Table, digits: usize) -> String {
    let is_short =
        |cell: &Field| !matches!(cell, Field::Text(text) if text.chars().count() > SHORT_CELL);
    let class = |j: usize| match () {
        () if table.is_numeric(j) => " class=\"number\"",
        () if table.rows.iter().all(|row| is_short(&row[j])) => " class=\"short\"",
        () => "",
    };
    let classes: Vec<&str> = (0..table.columns.len()).map(class).collect();
    let line = |tag: &str, cells: Vec<String>| {
        let cell = |(html, class): (&String, &&str)| format!("<{tag}{class}>{html}</{tag}>");
        format!("<tr>{}</tr>\n", cells.iter().zip(&classes).map(cell).collect::<String>())
    };
    let head = line("th", table.columns.iter().map(|name| escape(name)).collect());
    let row = |row: &Vec<Field>| line("td", row.iter().map(|value| cell(value, digits)).collect());
    let body: String = table.rows.iter().map(row).collect();
    format!("<div class=\"wide\"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>")
}

/// Empty if the run has no trial to show.
pub fn slider(run: &Run, most_frames: usize, digits: usize) -> Result<String> {
    let kept: Vec<_> = run.trials().iter().filter(|trial| trial.detail.is_some()).collect();
    let count = kept.len().min(most_frames);
    let mut frames = String::new();
    for place in 0..count {
        let trial = kept[place * (kept.len() - 1) / (count - 1).max(1)];
        let scene = Scene::of(trial)?;
        let picture =
            figure::region(&scene, Detail::Rough).map(|figure| Block::Figure(figure.into()));
        let parts: Vec<Block> =
            picture.into_iter().chain(explain::brief(trial, &scene, digits)).collect();
        let (hidden, total) = (if place > 0 { " hidden" } else { "" }, run.counts().trials);
        let body = blocks(&parts, digits)?;
        frames += &format!(
            "<div class=\"frame\"{hidden}><p><b>Trial {} of {total}</b></p>\n{body}</div>\n",
            trial.number
        );
    }
    Ok(match count {
        0 => String::new(),
        _ => format!(
            "<div class=\"slider\"><label>Move through the trials of {} \
             <input type=\"range\" min=\"0\" max=\"{}\" value=\"0\" autocomplete=\"off\" data-lm-suppress-shortcuts=\"true\" oninput=\"{ON_INPUT}\"></label>\n{frames}</div>",
            escape(run.strategy()),
            count - 1
        ),
    })
}

//! Blocks as one HTML file that needs nothing else.

use super::figure::{self, Detail};
use super::{Block, Document, Field, Table, explain};
use crate::error::Result;
use crate::run::{Run, Scene};
use crate::symbolic::{Notation, escape_markup as escape};

/// A longer run is shown at evenly spaced trials.
const MOST_FRAMES: usize = 120;

pub fn render(document: &Document) -> Result<String> {
    let title = escape(document.title);
    let body = blocks(document.blocks, document.digits)?;
    let head = include_str!("page.html");
    Ok(format!(
        "{head}<title>{title}</title>\n</head>\n<body>\n<h1>{title}</h1>\n{body}</body>\n</html>\n"
    ))
}

fn blocks(blocks: &[Block], digits: usize) -> Result<String> {
    blocks.iter().map(|one| Ok(block(one, digits)? + "\n")).collect()
}

fn block(block: &Block, digits: usize) -> Result<String> {
    Ok(match block {
        Block::Heading(text) => format!("<h2>{}</h2>", escape(text)),
        Block::Text(text) => format!("<p>{}</p>", escape(text)),
        Block::Warning(text) => format!("<p class=\"warning\">{}</p>", escape(text)),
        Block::Verbatim(text) => format!("<pre>{}</pre>", escape(text)),
        Block::Input(number, code) => {
            format!("<pre class=\"input\"><b>[{number}] </b>{}</pre>", escape(code))
        }
        Block::Math(lines) => {
            let line = |line: &super::Typeset| {
                format!("<math display=\"block\">{}</math>", line.print(Notation::MathMl))
            };
            format!("<div class=\"wide\">{}</div>", lines.iter().map(line).collect::<String>())
        }
        Block::Facts(facts) => {
            let row = |(label, value): &(String, Field)| {
                format!(
                    "<tr><th>{}</th><td>{}</td></tr>",
                    escape(label),
                    escape(&value.show(digits))
                )
            };
            format!("<table>{}</table>", facts.iter().map(row).collect::<String>())
        }
        Block::Table(grid) => table(grid, digits),
        Block::Figure(figure) => figure.to_svg()?,
        Block::Fitted(fit, run) => figure::fit(fit, run)?.to_svg()?,
        Block::Slider(run) => slider(run, digits)?,
    })
}

fn table(table: &Table, digits: usize) -> String {
    let classes: Vec<&str> = (0..table.columns.len())
        .map(|j| if table.is_numeric(j) { " class=\"number\"" } else { "" })
        .collect();
    let line = |tag: &str, cells: Vec<String>| {
        let cell =
            |(text, class): (&String, &&str)| format!("<{tag}{class}>{}</{tag}>", escape(text));
        format!("<tr>{}</tr>\n", cells.iter().zip(&classes).map(cell).collect::<String>())
    };
    let head = line("th", table.columns.clone());
    let body: String = table
        .rows
        .iter()
        .map(|row| line("td", row.iter().map(|cell| cell.show(digits)).collect()))
        .collect();
    format!("<div class=\"wide\"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>")
}

fn slider(run: &Run, digits: usize) -> Result<String> {
    let kept: Vec<_> = run.trials().iter().filter(|trial| trial.detail.is_some()).collect();
    let count = kept.len().min(MOST_FRAMES);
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
             <input type=\"range\" min=\"0\" max=\"{}\" value=\"0\" autocomplete=\"off\"></label>\n{frames}</div>",
            run.strategy(),
            count - 1
        ),
    })
}

//! Blocks as Jupyter's outputs: each in its richest form, and as plain text.

use serde_json::{Value, json};

use super::{Block, Screen, Typeset, figure, html, markdown, note};
use crate::formula::Notation;
use crate::solve::Run;
use crate::support::error::Result;

const MOST_FRAMES: usize = 60;
/// The frames of a slider, times the numbers in its Hessian or its residuals, are at most this.
const SLIDER_WORK: usize = 24_000;

pub enum Output {
    /// Lines for standard output, with their ends.
    Printed(String),
    /// One thing, by the MIME type of each of its forms.
    Data(Value),
}

impl Output {
    pub fn into_data(self) -> Value {
        match self {
            Self::Printed(text) => json!({"text/plain": text.strip_suffix('\n').unwrap_or(&text)}),
            Self::Data(data) => data,
        }
    }
}

pub fn plain(blocks: &[Block], digits: usize) -> String {
    let screen = Screen { width: 88, height: 32, has_colour: false, digits };
    blocks.iter().filter_map(|block| screen.render(block)).collect::<Vec<_>>().join("\n\n")
}

/// The block in Jupyter's Markdown, if it is a heading or a paragraph.
pub fn prose(block: &Block) -> Option<String> {
    markdown::prose(block).map(|text| note::for_jupyter(&text))
}

/// The outputs for blocks that are shown together. The first is the one that stands for them all.
pub fn outputs(blocks: &[Block], digits: usize) -> Vec<Output> {
    if let [Block::Verbatim(text)] = blocks {
        return vec![Output::Printed(format!("{text}\n"))];
    }
    let (extras, main): (Vec<Block>, _) = blocks
        .iter()
        .cloned()
        .partition(|block| matches!(block, Block::Fitted(..) | Block::Slider(_)));
    // A report stays in one piece, with the formulas that it quotes.
    let is_report = main.iter().any(|block| matches!(block, Block::Facts(_) | Block::Table(_)));
    let joins = |block: &Block| match block {
        Block::Figure(_) | Block::Note(_) => false,
        Block::Math(_) | Block::Heading(_) => is_report,
        _ => true,
    };
    let parts = main.chunk_by(|a, b| joins(a) && joins(b)).chain(extras.chunks(1));
    // What cannot be drawn is still told in text.
    let bundle = |part: &[Block]| {
        rich(part, digits).unwrap_or_else(|_| Some(json!({"text/plain": plain(part, digits)})))
    };
    parts.filter_map(bundle).map(Output::Data).collect()
}

/// None if there is nothing to show.
fn rich(part: &[Block], digits: usize) -> Result<Option<Value>> {
    let mut text = plain(part, digits);
    let (kind, content) = match part {
        [Block::Math(lines)] if lines.is_empty() => return Ok(None),
        [Block::Math(lines)] => ("text/latex", latex(lines)),
        [Block::Figure(figure)] => {
            let svg = figure.to_svg()?;
            let image = as_images(&svg);
            return Ok(Some(json!({"text/plain": text, "image/svg+xml": svg, "text/html": image})));
        }
        [Block::Fitted(fit, run)] => {
            return rich(&[Block::Figure(figure::fit(fit, run)?.into())], digits);
        }
        [Block::Slider(run)] => {
            let slider = html::slider(run, frames(run), digits)?;
            if slider.is_empty() {
                return Ok(None);
            }
            text = "(A slider through the trials, which needs HTML.)".into();
            ("text/html", html::fragment(&as_images(&slider)))
        }
        [block @ (Block::Heading(_) | Block::Note(_))] => {
            ("text/markdown", prose(block).unwrap_or_default())
        }
        _ => ("text/html", html::fragment(&html::blocks(part, digits)?)),
    };
    Ok(Some(json!({"text/plain": text, kind: content})))
}

/// A slider comes unasked with every run, so it must cost little and change nothing. Each frame
/// evaluates the function on a grid, which would run the user's closures.
fn frames(run: &Run) -> usize {
    let objective = run.objective();
    if objective.is_code() {
        return 0;
    }
    let rows = objective.residuals(run.x()).map_or(0, |residuals| residuals.len());
    match SLIDER_WORK / run.x().len().saturating_pow(2).max(rows).max(1) {
        0 | 1 => 0,
        frames => frames.min(MOST_FRAMES),
    }
}

/// `html` with each SVG in an `img`, where it can run no code. Only there does Jupyter show one in
/// a notebook that came from someone else.
fn as_images(html: &str) -> String {
    let piece = |piece: &str| {
        let Some(at) = piece.find("<svg") else { return piece.to_string() };
        let escapes = [("%", "%25"), ("#", "%23"), ("'", "%27"), ("&", "%26"), ("\n", "%0A")];
        let svg =
            escapes.iter().fold(piece[at..].to_string(), |svg, (from, to)| svg.replace(from, to));
        format!("{}<img alt='A figure' src='data:image/svg+xml;charset=utf-8,{svg}'>", &piece[..at])
    };
    html.split_inclusive("</svg>").map(piece).collect()
}

fn latex(lines: &[Typeset]) -> String {
    let lines: Vec<String> = lines.iter().map(|line| line.print(Notation::Latex)).collect();
    match &lines[..] {
        [line] => format!(r"$\displaystyle {line}$"),
        _ => format!(r"$\begin{{aligned}} &{} \end{{aligned}}$", lines.join(r" \\[0.6ex] &")),
    }
}

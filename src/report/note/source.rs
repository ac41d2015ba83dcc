//! What was typed as a note, as Markdown that means the same, and nothing worse, to any reader.

use std::ops::Range;

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use super::maths;
use crate::support::printable::printable;

/// Escaping one piece of markup can bring to light another inside it, this many times over.
const MOST_ROUNDS: usize = 16;

type Edit = (Range<usize>, String);

pub fn parser(note: &str) -> Parser<'_> {
    Parser::new_ext(note, Options::ENABLE_MATH | Options::ENABLE_TABLES)
}

/// Whether a link leads to the web, to mail or to a file nearby.
pub fn is_harmless(address: &str) -> bool {
    let scheme = address.split_once(':').map(|(scheme, _)| scheme.to_lowercase());
    scheme.is_none_or(|scheme| {
        scheme.contains(['/', '?', '#']) || ["http", "https", "mailto"].contains(&scheme.as_str())
    })
}

/// `typed` without the indent of its script, and with these escaped: HTML, links that could run
/// code, the stars of products, dollar signs that are no formula, and formulas that do not parse.
pub fn tidied(typed: &str) -> String {
    let mut note = dedented(&printable(typed));
    for _ in 0..MOST_ROUNDS {
        let mut edits = edits(&note);
        if edits.is_empty() {
            return note;
        }
        edits.sort_by_key(|(range, _)| range.start);
        let (mut edited, mut done) = (String::new(), 0);
        for (range, text) in edits {
            if range.start >= done {
                edited.extend([&note[done..range.start], &text]);
                done = range.end;
            }
        }
        note = edited + &note[done..];
    }
    fenced("text", &printable(typed))
}

/// The first line follows the opening quote, so only the others show the indent.
fn dedented(text: &str) -> String {
    let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let later = text.lines().skip(1).filter(|line| !line.trim().is_empty());
    let common = later.map(indent).min().unwrap_or(0);
    let lines: Vec<&str> = text.lines().map(|line| &line[common.min(indent(line))..]).collect();
    lines.join("\n").trim().into()
}

fn edits(note: &str) -> Vec<Edit> {
    let (mut edits, mut in_code) = (Vec::new(), false);
    let escape = |at: usize| {
        let slashes = note[..at].bytes().rev().take_while(|byte| *byte == b'\\').count();
        let text = match &note[at..=at] {
            "<" => "&lt;".into(),
            sign => format!("\\{sign}"),
        };
        slashes.is_multiple_of(2).then_some((at..at + 1, text))
    };
    for (event, range) in parser(note).into_offset_iter() {
        let (own, after) = (&note[range.clone()], &note[range.end..]);
        let places = |sign: char| own.match_indices(sign).map(|(at, _)| range.start + at);
        match event {
            Event::Start(Tag::CodeBlock(_)) => in_code = true,
            Event::End(TagEnd::CodeBlock) => in_code = false,
            Event::Html(_) if own.trim_start().starts_with('<') => {
                edits.extend(places('<').take(1).filter_map(escape))
            }
            Event::InlineHtml(_) => edits.extend(places('<').filter_map(escape)),
            Event::Text(_) if !in_code => {
                let tags = places('<').filter(|at| opens_tag(&note[at + 1..]));
                edits.extend(tags.chain(places('$')).filter_map(escape));
            }
            Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. })
                if !is_harmless(&dest_url) =>
            {
                edits.extend(own.find(['[', '<']).and_then(|at| escape(range.start + at)));
            }
            Event::Start(tag @ (Tag::Emphasis | Tag::Strong))
                if own.starts_with('*') && is_product(&note[..range.start], after) =>
            {
                let stars = if tag == Tag::Strong { 2 } else { 1 };
                let ends = (range.start..range.start + stars).chain(range.end - stars..range.end);
                edits.extend(ends.filter_map(escape));
            }
            // Pandoc's rule, which leaves "$5-$10" as prices.
            Event::InlineMath(_) if after.starts_with(|c: char| c.is_ascii_digit()) => {
                edits.extend(escape(range.start))
            }
            Event::InlineMath(latex) | Event::DisplayMath(latex) => {
                if maths::to_mathml(&latex, false).is_none() {
                    edits.push((range, format!("{0}{own}{0}", backticks(own, 1))));
                    continue;
                }
                // A reader that knows no mathematics must find no tag or link in it.
                let tags = places('<').filter(|at| opens_tag(&note[at + 1..]));
                let links = places(']').filter(|at| note[at + 1..].starts_with(['(', '[']));
                edits.extend(tags.chain(links).map(|at| (at + 1..at + 1, " ".into())));
            }
            _ => {}
        }
    }
    edits
}

fn opens_tag(rest: &str) -> bool {
    rest.starts_with(|c: char| c.is_ascii_alphabetic() || "/!?".contains(c))
}

/// Whether stars between these texts touch an operand, as in `2*x*y`, and so are no emphasis.
fn is_product(before: &str, after: &str) -> bool {
    before.ends_with(|c: char| c.is_alphanumeric() || ")]‖".contains(c))
        || after.starts_with(|c: char| c.is_alphanumeric() || c == '(')
}

/// More backticks than any run of them in `text`, and at least `fewest`.
fn backticks(text: &str, fewest: usize) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    "`".repeat((longest + 1).max(fewest))
}

/// `text` as a block of code.
pub fn fenced(language: &str, text: &str) -> String {
    format!("{0}{language}\n{text}\n{0}", backticks(text, 3))
}

//! `a[2..5]` becomes `a.__slice(2..5)`, so that an array takes a range as a vector does.

use super::capture::enclosed;
use super::lexer::{Kind, Token};

/// The brackets to replace: their ends, and the new text. What is assigned to stays.
pub fn edits(source: &str, tokens: &[Token]) -> Vec<(usize, usize, String)> {
    let brackets = |open: usize| {
        let before = &tokens[open - 1];
        let is_index = (before.kind == Kind::Name || [")", "]"].contains(&before.text))
            && before.span.end == tokens[open].span.start;
        (is_index && tokens[open].text == "[").then_some(())?;
        let inner = Vec::from_iter(enclosed(tokens, open + 1));
        let is_dots = |(at, depth): &(usize, usize)| {
            let own = &tokens[*at];
            *depth == 0
                && own.kind != Kind::Text
                && (own.text.contains("..") || source[own.span.start..].starts_with(".."))
        };
        let close = inner.last().filter(|_| inner.iter().any(is_dots))?.0 + 1;
        let after = source[tokens.get(close)?.span.end..]
            .trim_start()
            .trim_start_matches(['+', '-', '*', '/']);
        (!after.starts_with('=') || after.starts_with("=="))
            .then_some([(open, ".__slice("), (close, ")")])
    };
    let all = (1..tokens.len()).filter_map(brackets).flatten();
    match source.contains("..") {
        true => all
            .map(|(at, text)| (tokens[at].span.start, tokens[at].span.end, text.into()))
            .collect(),
        false => Vec::new(),
    }
}

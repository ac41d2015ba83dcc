//! Recognises options written as other languages write them.

use super::code::Code;
use super::lexer::{Kind, tokenize};

/// If the byte `place` lies in `{key: …}`, `key=…` or `#{key = …}`, the map that was meant.
pub fn intended_map(source: &str, place: usize) -> Option<String> {
    let mut tokens = tokenize(source);
    tokens.retain(|token| token.kind != Kind::Comment);
    let code = Code::new(&tokens);
    let is_key = |at: usize| {
        matches!(tokens[at].kind, Kind::Name | Kind::Text)
            && ["(", "{", "#{", ","].contains(&code.before(at))
            && match code.text(at + 1) {
                "=" => !["=", ">"].contains(&code.text(at + 2)),
                next => next == ":",
            }
    };
    let surrounds = |open: &usize| {
        let close = code.partners[*open];
        tokens[*open].span.start <= place && close.is_some_and(|at| place < tokens[at].span.end)
    };
    (0..tokens.len()).rev().filter(surrounds).take(Code::LONGEST_CHAIN).find_map(|open| {
        let close = code.partners[open]?;
        let next = |at: &usize| Some(code.partners[*at].unwrap_or(*at) + 1);
        let inside = std::iter::successors(Some(open + 1), next).take_while(|at| *at < close);
        let keys: Vec<usize> = inside.filter(|at| is_key(*at)).collect();
        let first = *keys.first()?;
        let has_equals = keys.iter().any(|key| code.text(key + 1) == "=");
        let is_mistaken = match code.text(open) {
            "(" => place >= tokens[first].span.start,
            // A block may well begin with an assignment, but hardly as an argument.
            "{" => code.text(first + 1) == ":" || ["(", ","].contains(&code.before(open)),
            bracket => bracket == "#{" && has_equals,
        };
        let entry = |(number, key): (usize, &usize)| {
            let end = keys.get(number + 1).map_or(close, |next| next - 1);
            let value = source[tokens[key + 1].span.end..tokens[end].span.start].trim();
            let is_brief = value.len() <= 40 && !value.contains('\n');
            format!("{}: {}", code.text(*key), if is_brief { value } else { "…" })
        };
        let entries: Vec<String> = keys.iter().enumerate().take(6).map(entry).collect();
        is_mistaken.then(|| format!("#{{{}}}", entries.join(", ")))
    })
}

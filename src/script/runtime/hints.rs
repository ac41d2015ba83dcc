//! Recognises habits from other languages: their ways with options, and with outer variables.

use crate::script::rewrite::code::Code;
use crate::script::rewrite::lexer::{Kind, tokenize};
use crate::support::error::Error;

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

/// The explanation, if the byte `place` is in a `fn` and `name` is a variable outside it: one of
/// this `source`, or one of the `earlier` cells.
pub fn outer_variable(source: &str, place: usize, name: &str, earlier: &[String]) -> Option<Error> {
    let mut tokens = tokenize(source);
    tokens.retain(|token| token.kind != Kind::Comment);
    let code = Code::new(&tokens);
    let bodies: Vec<_> =
        (0..tokens.len()).filter_map(|at| Some(at..code.function_end(at)?)).collect();
    let holds_place =
        |at: usize, end: usize| (tokens[at].span.start..tokens[end].span.end).contains(&place);
    let function =
        code.text(bodies.iter().find(|body| holds_place(body.start, body.end))?.start + 1);
    let declaration = (0..tokens.len()).find(|at| {
        code.text(*at) == name
            && ["let", "const", "for"].contains(&code.before(*at))
            && !bodies.iter().any(|body| body.contains(at))
    });
    if declaration.is_none() && !earlier.iter().any(|known| known == name) {
        return None;
    }
    let cure = match declaration.map(|at| code.before(at)) {
        Some("const") => format!("write global::{name}"),
        _ => format!("write a closure, which does see it: let {function} = |x| …"),
    };
    let cause = format!(
        "`{name}` is a variable outside `fn {function}`, and a `fn` sees only its arguments and definitions"
    );
    Some(Error::new(cause).hint(format!("pass `{name}` as an argument; or {cure}")))
}

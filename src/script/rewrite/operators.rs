//! The operators whose meaning here is not Rhai's.
//!
//! Rhai's quick way with an operator goes round any function of that name. So these get names that
//! it does not know: a token of their own, or for an assignment a method, as in `a.__add(b)`.

use super::code::{Code, Edit};
use super::in_place;
use super::lexer::Kind;
use super::scopes::{Declaration, declarations, end_of};
use std::collections::BTreeSet;

/// Each with its other name, and its precedence.
pub const RENAMED: [(&str, &str, u8); 8] = [
    ("==", " ==", 90),
    ("!=", " !=", 90),
    ("<", " <", 130),
    ("<=", " <=", 130),
    (">", " >", 130),
    (">=", " >=", 130),
    ("/", " /", 180),
    ("**", " **", 190),
];
pub const ASSIGNING: [(&str, &str); 3] = [("+=", "__add"), ("/=", "__divide"), ("**=", "__raise")];

/// The edits for an assignment that begins at the token `at`.
pub fn as_method(code: &Code, at: usize) -> Option<[Edit; 2]> {
    let (method, value) = match (code.text(at), code.text(at + 1)) {
        ("+", "=") => (ASSIGNING[0].1, at + 2),
        ("/", "=") => (ASSIGNING[1].1, at + 2),
        ("^=" | "**=", _) => (ASSIGNING[2].1, at + 1),
        _ => return None,
    };
    let end = end_of(code, value, ",");
    let is_plain = code.follows_operand(at)
        && code.before(at) != ")"
        && code.text(value) != "|"
        && end > value;
    is_plain.then(|| {
        let (from, to) = (code.tokens[at].span.start, code.tokens[value - 1].span.end);
        [(from, to, format!(".{method}(")), code.append(end - 1, ")")]
    })
}

/// The names that only ever hold what arithmetic makes of a number. Rhai's own `+=` is right for those.
pub fn accumulators<'a>(code: &Code<'a>, earlier: &BTreeSet<String>) -> BTreeSet<&'a str> {
    let (mut numeric, mut others) = (BTreeSet::new(), BTreeSet::new());
    for Declaration { at, typed, .. } in declarations(code) {
        let is_number = code.text(at) == "let"
            && code.text(at + 4) == ";"
            && code.tokens[at + 3].kind == Kind::Number;
        if is_number { numeric.extend(typed) } else { others.extend(typed) }
    }
    let is_assigned = |at: &usize| {
        code.text(at + 1) == "=" && code.text(at + 2) != "=" && code.before(*at) != "let"
    };
    others.extend((0..code.tokens.len()).filter(is_assigned).map(|at| code.text(at)));
    numeric.retain(|name| !others.contains(name) && !earlier.contains(*name));
    numeric
}

/// The edits that read `run.x[i]` as `run.__entry("x", i)`, if the property is at `at`.
pub fn as_entry(code: &Code, at: usize) -> Option<[Edit; 3]> {
    let is_long = code.before(at) == "."
        && ["x", "trace"].contains(&code.text(at))
        && code.text(at + 1) == "[";
    let close =
        code.partners[at + 1].filter(|close| is_long && *close < at + Code::LONGEST_CHAIN)?;
    let is_simple = (at + 2..close).all(|inner| !code.text(inner).contains('.'));
    let mut end = close + 1;
    while code.text(end) == "." {
        end += 2;
    }
    // Whatever could change the entry needs the property itself.
    let changes = ["[", "(", "-=", "^=", "**="].contains(&code.text(end))
        || (end..end + 2).any(|own| code.text(own) == "=")
        || (at.saturating_sub(Code::LONGEST_CHAIN)..at)
            .rev()
            .find(|own| code.text(*own) == "(")
            .is_some_and(|open| in_place::changes(code.before(open)));
    (is_simple && !changes).then(|| {
        [
            code.replace(at, format!("__entry(\"{}\"", code.text(at))),
            code.replace(at + 1, ","),
            code.replace(close, ")"),
        ]
    })
}

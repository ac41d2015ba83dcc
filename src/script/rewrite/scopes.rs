//! Where each variable is in scope. In a call, a variable that can be called wins over a function.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::code::Code;
use super::lexer::Kind;
use crate::script::values::function::Definition;

/// The calls whose name is that of a variable in scope. `earlier` variables exist before the script.
/// The scopes must be exact, since a closure fails to capture a name that is not defined.
pub fn shadowed_calls(code: &Code, earlier: &BTreeSet<String>) -> BTreeSet<usize> {
    let (mut calls, mut scopes) = (BTreeSet::new(), BTreeMap::<&str, Vec<Range<usize>>>::new());
    let (mut block_ends, mut function) = (Vec::new(), 0..0);
    for (at, token) in code.tokens.iter().enumerate() {
        function = code.function_end(at).map_or(function, |end| at..end);
        block_ends.pop_if(|end| *end <= at);
        block_ends.extend(code.partners[at].filter(|_| token.text == "{"));
        let block_end = block_ends.last().copied().unwrap_or(usize::MAX);
        if let Some((names, scope)) = declared(code, at, block_end) {
            for name in names {
                scopes.entry(name).or_default().push(scope.clone());
            }
        } else if code.is_free_name(at) && code.text(at + 1) == "(" {
            // A `fn` sees only its own variables.
            let first = if function.contains(&at) { function.start } else { 0 };
            let own = scopes.entry(token.text).or_default();
            while own.pop_if(|scope| scope.end <= at).is_some() {}
            let mut visible = own.iter().rev().take_while(|scope| scope.start >= first);
            if visible.any(|scope| scope.contains(&at))
                || !function.contains(&at) && earlier.contains(token.text)
            {
                calls.insert(at);
            }
        }
    }
    calls
}

/// The variables that the token `at` declares, and the tokens among which they can be used.
fn declared<'a>(
    code: &Code<'a>,
    at: usize,
    block_end: usize,
) -> Option<(Vec<&'a str>, Range<usize>)> {
    let is_listed = |at: &usize| code.tokens[*at].kind == Kind::Name || code.text(*at) == ",";
    let after_list = |first: usize| (first..code.tokens.len()).find(|at| !is_listed(at));
    let names = |list: Range<usize>| list.map(|at| code.text(at)).collect();
    let block = |open: usize| Some(open..code.partners.get(open).copied()??);
    let in_brackets = |open: usize| Some(open + 1..code.partners.get(open).copied()??);
    match code.text(at) {
        text if code.tokens[at].kind == Kind::Definition => {
            Some((vec![Definition::split(text).ok()?.name], at..block_end))
        }
        // A new variable begins after the statement that gives its value.
        "let" | "const" => Some((names(at + 1..at + 2), end_of(code, at, ";")..block_end)),
        "fn" | "catch" => {
            let list = in_brackets((at..at + 5).find(|at| code.text(*at) == "(")?)?;
            let is_own = code.text(at) == "fn" || list.start == at + 2;
            Some((names(list.clone()), block(list.end + 1).filter(|_| is_own)?))
        }
        "for" => {
            let list = in_brackets(at + 1).unwrap_or(at + 1..at + 2);
            Some((names(list), block(end_of(code, at, "{"))?))
        }
        "|" if !code.follows_operand(at) && code.before(at) != "|" => {
            let close = after_list(at + 1).filter(|close| code.text(*close) == "|")?;
            Some((names(at + 1..close), close..end_of(code, close + 1, ",")))
        }
        _ => None,
    }
}

/// The first token from `at` on, outside brackets, that is `mark` or ends the statement.
fn end_of(code: &Code, mut at: usize, mark: &str) -> usize {
    // Within how many of the `${…}` of a template.
    let mut depth = 0;
    while let Some(token) = code.tokens.get(at) {
        let closes = token.text.starts_with('}');
        if depth == 0 && (closes || [mark, ";", ")", "]"].contains(&token.text)) {
            break;
        }
        depth += i32::from(token.text.ends_with("${")) - i32::from(closes);
        at = code.partners[at].unwrap_or(at) + 1;
    }
    at
}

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
    let (mut all, mut function) = (declarations(code).into_iter().peekable(), 0..0);
    for (at, token) in code.tokens.iter().enumerate() {
        function = code.function_end(at).map_or(function, |end| at..end);
        if let Some(Declaration { typed, scope, .. }) = all.next_if(|own| own.at == at) {
            for name in typed {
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

pub struct Declaration<'a> {
    /// Its keyword, or the bar that opens a closure.
    pub at: usize,
    /// The tokens that name its variables, and those names.
    pub names: Range<usize>,
    pub typed: Vec<&'a str>,
    /// The tokens among which they can be used. It has no end outside all blocks.
    pub scope: Range<usize>,
}

pub fn declarations<'a>(code: &Code<'a>) -> Vec<Declaration<'a>> {
    let (mut found, mut block_ends) = (Vec::new(), Vec::new());
    for (at, token) in code.tokens.iter().enumerate() {
        block_ends.pop_if(|end| *end <= at);
        block_ends.extend(code.partners[at].filter(|_| token.text == "{"));
        if let Some((names, scope)) =
            declared(code, at, block_ends.last().copied().unwrap_or(usize::MAX))
        {
            let name = |at: usize| match code.tokens.get(at)?.kind {
                Kind::Definition => Definition::split(token.text).ok().map(|own| own.name),
                _ => Some(code.text(at)),
            };
            found.push(Declaration {
                at,
                typed: names.clone().filter_map(name).collect(),
                names,
                scope,
            });
        }
    }
    found
}

/// The variables that the token `at` declares, and their scope.
fn declared(code: &Code, at: usize, block_end: usize) -> Option<(Range<usize>, Range<usize>)> {
    let is_listed = |at: &usize| code.tokens[*at].kind == Kind::Name || code.text(*at) == ",";
    let after_list = |first: usize| (first..code.tokens.len()).find(|at| !is_listed(at));

    let block = |open: usize| Some(open..code.partners.get(open).copied()??);
    let in_brackets = |open: usize| Some(open + 1..code.partners.get(open).copied()??);
    match code.text(at) {
        _ if code.tokens[at].kind == Kind::Definition => Some((at..at + 1, at..block_end)),
        // A new variable begins after the statement that gives its value.
        "let" | "const" => Some((at + 1..at + 2, end_of(code, at, ";")..block_end)),
        "fn" | "catch" => {
            let list = in_brackets((at..at + 5).find(|at| code.text(*at) == "(")?)?;
            let is_own = code.text(at) == "fn" || list.start == at + 2;
            Some((list.clone(), block(list.end + 1).filter(|_| is_own)?))
        }
        "for" => {
            let list = in_brackets(at + 1).unwrap_or(at + 1..at + 2);
            Some((list, block(end_of(code, at, "{"))?))
        }
        "|" if !code.follows_operand(at) && code.before(at) != "|" => {
            let close = after_list(at + 1).filter(|close| code.text(*close) == "|")?;
            Some((at + 1..close, close..end_of(code, close + 1, ",")))
        }
        _ => None,
    }
}

/// The first token from `at` on, outside brackets, that is `mark` or ends the statement.
pub fn end_of(code: &Code, mut at: usize, mark: &str) -> usize {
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

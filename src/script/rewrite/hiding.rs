//! Finds the variables that a function of the same name would hide in a call.
//!
//! Whether such a variable holds a closure shows only when the script runs, so a check is added
//! where the variable begins. A function that [`gives_way`] hides no closure and no formula.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::code::{Code, Edit};
use super::lexer::Kind;
use super::linking::Links;
use crate::formula::{is_function, is_reserved};

/// Scripts may use these names for closures of their own, as they could before they were built in.
const GIVE_WAY: [&str; 10] = [
    "subs",
    "expand",
    "simplify",
    "taylor",
    "classify",
    "stationary",
    "det",
    "inv",
    "cond",
    "rank",
];

/// Whether the built-in function `name` yields to a variable of that name that can be called.
pub fn gives_way(name: &str) -> bool {
    is_function(name) && !is_reserved(name) || GIVE_WAY.contains(&name)
}

/// The calls of functions that give way, where a variable of the same name may be in scope.
/// Only there may the variable be named, since a closure fails to capture what is not defined.
pub fn contested_calls(code: &Code, earlier: &BTreeSet<String>) -> BTreeSet<usize> {
    let (mut calls, mut scopes) = (BTreeSet::new(), BTreeMap::<&str, Range<usize>>::new());
    let (mut block_ends, mut function_end) = (Vec::new(), 0);
    for (at, token) in code.tokens.iter().enumerate() {
        function_end = code.function_end(at).unwrap_or(function_end);
        block_ends.pop_if(|end| *end <= at);
        block_ends.extend(code.partners[at].filter(|_| token.text == "{"));
        if !code.is_free_name(at) || !gives_way(token.text) || code.text(at + 1) == ":" {
            continue;
        }
        let scope = scopes.entry(token.text).or_default();
        if code.text(at + 1) != "(" {
            let outermost = if at < function_end { function_end } else { usize::MAX };
            // A new variable begins after the statement that gives its value.
            if scope.end <= at {
                let is_let = ["let", "const"].contains(&code.before(at));
                scope.start = if is_let {
                    reach(code, at).map_or(usize::MAX, |(start, _)| start)
                } else {
                    at
                };
            }
            scope.end = scope.end.max(block_ends.last().copied().unwrap_or(outermost));
        } else if scope.contains(&at) || at >= function_end && earlier.contains(token.text) {
            calls.insert(at);
        }
    }
    calls
}

/// Makes the call at `at` go to the variable if that can be called, and else to the function.
pub fn contest(code: &Code, at: usize, links: &Links) -> Option<[Edit; 3]> {
    let close = code.partners[at + 1].filter(|close| code.text(*close) == ")")?;
    let name = links.name(code.text(at));
    Some([
        code.prepend(at, format!("invoke(__callee(\"{name}\", if is_def_var(\"{name}\") {{ ")),
        code.replace(at + 1, " }),["),
        code.replace(close, "])"),
    ])
}

/// `earlier` variables exist before the script runs. `hides` tells the names whose calls go to a function.
pub fn checks(
    code: &Code,
    earlier: &BTreeSet<String>,
    links: &Links,
    hides: impl Fn(&str) -> bool,
) -> Vec<Edit> {
    let mut calls: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for at in (0..code.tokens.len()).filter(|at| code.is_free_name(*at) && code.text(at + 1) == "(")
    {
        calls.entry(code.text(at)).or_default().push(at);
    }
    let check = |name: &str| {
        let variable = links.name(name);
        format!("if is_def_var(\"{variable}\") {{ __check_hidden({variable}, \"{name}\"); }};")
    };
    let is_earlier = |name: &&&str| earlier.contains(**name) && hides(name);
    let mut edits: Vec<Edit> =
        calls.keys().filter(is_earlier).map(|name| code.prepend(0, check(name))).collect();
    for (at, token) in code.tokens.iter().enumerate() {
        if let Some(places) = calls.get(token.text)
            && let Some((start, end)) = reach(code, at)
            && places
                .get(places.partition_point(|call| *call < start))
                .is_some_and(|call| *call < end)
            && hides(token.text)
        {
            edits.push(code.append(start, check(token.text)));
        }
    }
    edits
}

/// If the name at `at` declares a variable, the tokens between which it can be used.
fn reach(code: &Code, at: usize) -> Option<(usize, usize)> {
    if ["let", "const"].contains(&code.before(at)) {
        let mut end = at;
        while ![";", "}", ""].contains(&code.text(end)) {
            end = code.partners[end].unwrap_or(end) + 1;
        }
        return (code.text(end) == ";").then_some((end, code.tokens.len()));
    }
    let is_listed = |at: &usize| code.tokens[*at].kind == Kind::Name || code.text(*at) == ",";
    let open = (0..at).rev().take(Code::LONGEST_CHAIN).find(|at| !is_listed(at))?;
    let close = (at..code.tokens.len()).take(Code::LONGEST_CHAIN).find(|at| !is_listed(at))?;
    let is_parameter = match (code.text(open), code.text(close)) {
        ("(", ")") => code.before(open.wrapping_sub(1)) == "fn",
        pair => pair == ("|", "|"),
    };
    let end = code.partners[close + 1].filter(|_| is_parameter && code.text(close + 1) == "{")?;
    Some((close + 1, end))
}

//! Finds the variables that a function of the same name would hide in a call.
//!
//! Whether such a variable holds a closure shows only when the script runs, so a check is added
//! where the variable begins.

use std::collections::{BTreeMap, BTreeSet};

use super::code::{Code, Edit};
use super::lexer::Kind;
use super::linking::Links;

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

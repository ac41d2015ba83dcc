//! Turns `next(run)` into `run.next()`, and `push(m.list, v)` into `m.list.push(v)`.
//!
//! Called as a function, Rhai changes only a copy if the first argument is a field, an entry, or a
//! variable that some closure mentions.

use super::code::{Code, Edit};
use super::lexer::Kind;
use super::linking::Links;

/// These give nothing, so changing a copy is of no use.
const ONLY_CHANGE: [&str; 11] = [
    "set",
    "push",
    "append",
    "insert",
    "clear",
    "truncate",
    "reverse",
    "sort",
    "sort_by",
    "sort_desc",
    "dedup",
];
/// These give a run or a trial, and a script may rely on that of a field being a copy's.
const MOVE_RUNS: [&str; 4] = ["next", "back", "jump", "finish"];

/// Whether the function `name` is one of these, which change their first argument.
pub fn changes(name: &str) -> bool {
    ONLY_CHANGE.contains(&name) || MOVE_RUNS.contains(&name)
}

/// The edits for a call that begins with the name at `at`, if it is one of these.
pub fn as_method(code: &Code, at: usize, links: &Links) -> Option<[Edit; 3]> {
    let name = code.text(at);
    let takes_parts = ONLY_CHANGE.contains(&name);
    if !changes(name) || code.text(at + 1) != "(" {
        return None;
    }
    let mut end = at + 3;
    while takes_parts && [".", "["].contains(&code.text(end)) {
        end = match code.text(end) {
            "[" => code.partners[end]? + 1,
            _ => code
                .tokens
                .get(end + 1)
                .filter(|field| field.kind == Kind::Name)
                .map(|_| end + 2)?,
        };
    }
    let method = format!(".{}(", links.name(name));
    let call = match code.text(end) {
        "," => code.replace(end, method),
        ")" => code.prepend(end, method),
        _ => return None,
    };
    (code.is_free_name(at) && code.is_free_name(at + 2))
        .then(|| [code.replace(at, ""), code.replace(at + 1, ""), call])
}

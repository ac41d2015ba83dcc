//! Turns `next(run)` into `run.next()`, and `push(m.list, v)` into `m.list.push(v)`.
//!
//! Called as a function, Rhai changes only a copy if the first argument is a field, an entry, or a
//! variable that some closure mentions.

use super::code::{Code, Edit};
use super::lexer::Kind;

const CHANGING: &str = "set push append insert clear truncate reverse sort sort_by sort_desc dedup pop shift \
    remove drain retain splice pad chop for_each next back jump finish";

/// Whether the function `name` changes its first argument.
pub fn changes(name: &str) -> bool {
    CHANGING.split(' ').any(|own| own == name)
}

/// The edits for a call that begins with the name at `at`, if it changes its first argument.
pub fn as_method(code: &Code, at: usize, method: impl Fn() -> String) -> Option<[Edit; 3]> {
    let name = code.text(at);

    if !changes(name) || code.text(at + 1) != "(" {
        return None;
    }
    let mut end = at + 3;
    while [".", "["].contains(&code.text(end)) {
        end = match code.text(end) {
            "[" => code.partners[end]? + 1,
            _ => code
                .tokens
                .get(end + 1)
                .filter(|field| field.kind == Kind::Name)
                .map(|_| end + 2)?,
        };
    }
    let method = format!(".{}(", method());
    let call = match code.text(end) {
        "," => code.replace(end, method),
        ")" => code.prepend(end, method),
        _ => return None,
    };
    (code.is_free_name(at) && code.is_free_name(at + 2))
        .then(|| [code.replace(at, ""), code.replace(at + 1, ""), call])
}

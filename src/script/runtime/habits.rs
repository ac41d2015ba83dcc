//! The spelling here of what textbooks, MATLAB and NumPy write in other ways.

use rhai::EvalAltResult;

use crate::script::rewrite::lexer::is_name_part;

const TRANSPOSE: &str = "write transpose(a) for a transpose";

/// Functions of other programs.
const FUNCTIONS: [(&[&str], &str); 7] = [
    (&["eye"], "identity(n)"),
    (&["gradient", "nabla"], "grad(f)"),
    (&["inverse"], "inv(m)"),
    (&["tr"], "trace(m)"),
    (&["series"], "taylor(f, x, order)"),
    (&["substitute"], "subs(f, #{x: 1})"),
    (&["fsolve", "fzero", "roots", "linsolve"], "solve(f, x0), or solve(m, b)"),
];

/// The hint for an error that arose at the byte `place` of `source`, if a habit explains it.
pub fn hint(cause: &EvalAltResult, source: &str, place: usize) -> Option<String> {
    let (before, after) = source.split_at(place);
    let word = &after[..after.find(|c| !is_name_part(c)).unwrap_or(after.len())];
    let (next, follows_value) = (
        after[word.len()..].trim_start(),
        before.ends_with(|c| is_name_part(c) || ")]".contains(c)),
    );
    Some(match cause {
        EvalAltResult::ErrorParsing(..) if after.starts_with('\'') && follows_value => {
            format!("{TRANSPOSE}, or diff(f) for a derivative")
        }
        EvalAltResult::ErrorParsing(..) if after.starts_with('\\') => "write solve(m, b)".into(),
        EvalAltResult::ErrorParsing(kind, _)
            if after.starts_with(',') && kind.to_string().contains("index expression") =>
        {
            "write m[i][j], counting from 0".into()
        }
        EvalAltResult::ErrorRuntime(..)
            if after.strip_prefix(".T").is_some_and(|rest| !rest.starts_with(is_name_part)) =>
        {
            TRANSPOSE.into()
        }
        EvalAltResult::ErrorVariableNotFound(..) => match word {
            _ if next.starts_with('=') && !next.starts_with("==") => {
                format!("a new variable begins with `let`: let {word} = …")
            }
            "T" if before.ends_with('^') => TRANSPOSE.into(),
            "I" => "write identity(n) for the identity matrix".into(),
            _ if is_in_diff(before) => format!("name a variable in quotes: diff(f, \"{word}\")"),
            _ => return None,
        },
        EvalAltResult::ErrorFunctionNotFound(signature, _)
            if signature.starts_with(&format!("{word} (")) =>
        {
            format!("write {}", FUNCTIONS.iter().find(|(names, _)| names.contains(&word))?.1)
        }
        _ => return None,
    })
}

/// Whether `before` ends as `diff(f, ` does.
fn is_in_diff(before: &str) -> bool {
    let first = before.trim_end().strip_suffix(',').map(|rest| rest.trim_end_matches(is_name_part));
    first.is_some_and(|rest| rest.ends_with("diff("))
}

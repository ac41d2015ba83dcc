//! Rhai's errors in the words of this tool, and this tool's errors as Rhai exceptions.

use rhai::{EvalAltResult, FnPtr, ParseErrorType, Position};

use super::rewrite::Rewritten;
use crate::error::{Error, nearest};
use crate::limits;

/// Why a script is stopped between two operations.
#[derive(Clone, Copy)]
pub enum Stop {
    Heap,
    Stack,
    Interrupt,
}

/// The ways to call a built-in function, by its name.
pub type Usage = fn(&str) -> Option<String>;

/// An exception whose value, for `catch`, is the error's text.
pub fn thrown(error: &Error, position: Position) -> Box<EvalAltResult> {
    Box::new(EvalAltResult::ErrorRuntime(error.to_string().into(), position))
}

/// The innermost cause, and the innermost place that is in the script called `source`.
fn innermost(error: EvalAltResult, source: Option<&str>) -> (EvalAltResult, Position) {
    let (mut position, mut error, mut is_here) = (error.position(), error, true);
    loop {
        position = if is_here && !error.position().is_none() { error.position() } else { position };
        match error {
            EvalAltResult::ErrorInFunctionCall(_, origin, inner, _) => {
                is_here &= Some(origin.as_str()) == source;
                error = *inner;
            }
            EvalAltResult::ErrorInModule(_, inner, _) => (error, is_here) = (*inner, false),
            _ => return (error, position),
        }
    }
}

/// The error of a script, with its place. `file` is none for a cell. `known` names are suggested.
pub fn explain(
    error: EvalAltResult,
    script: &Rewritten,
    file: Option<&str>,
    known: &[String],
    usage: Usage,
) -> Error {
    let (cause, position) = innermost(error, file);
    let mut error = describe(cause, known, usage);
    let Some(line) = position.line() else { return error };
    let at = script.locate(line, position.position().unwrap_or(1));
    let word = script.source[at..]
        .find(|c: char| !c.is_alphanumeric() && c != '_')
        .unwrap_or(script.source.len() - at);
    if !error.message().contains('\n') {
        error = error.at(script.source, at..at + word);
    }
    match file {
        Some(file) => error.within(format!("{file}, line {line}")),
        None if script.source.trim_end().contains('\n') => error.within(format!("line {line}")),
        None => error,
    }
}

/// The error of a closure, which the solver called with `count` arguments.
pub fn of_closure(
    error: EvalAltResult,
    what: &str,
    closure: &FnPtr,
    count: usize,
    usage: Usage,
) -> Error {
    match innermost(error, None).0 {
        EvalAltResult::ErrorFunctionNotFound(signature, _)
            if signature.starts_with(closure.fn_name()) =>
        {
            Error::new(format!("{what} must take {}", crate::number::counted(count, "argument")))
        }
        cause => match describe(cause, &[], usage) {
            error if error.message().contains(what) => error,
            error => error.within(format!("in {what}")),
        },
    }
}

fn suggest(error: Error, name: &str, known: &[String], otherwise: &str) -> Error {
    let near = nearest(name, known).filter(|near| *near != name && name.len() > 1);
    error.hint(near.map_or(otherwise.into(), |near| format!("did you mean `{near}`?")))
}

fn describe(mut cause: EvalAltResult, known: &[String], usage: Usage) -> Error {
    match cause.clear_position() {
        EvalAltResult::ErrorRuntime(value, _) => {
            let text = super::value::to_text(value);
            text.split_once("\nhint: ")
                .map_or_else(|| Error::new(&text), |(message, hint)| Error::new(message).hint(hint))
        }
        EvalAltResult::ErrorTerminated(stop, _) => Error::new(match stop.clone().try_cast() {
            Some(Stop::Heap) => format!(
                "the script's data have grown by more than the limit of {} MiB",
                limits::SCRIPT_BYTES >> 20
            ),
            Some(Stop::Stack) => {
                "calls and expressions nest too deeply: together they fill the stack".into()
            }
            _ => "interrupted".into(),
        }),
        EvalAltResult::ErrorStackOverflow(_) => Error::new(format!(
            "functions call one another too deeply: the limit is {}",
            limits::CALL_DEPTH
        )),
        EvalAltResult::ErrorVariableNotFound(name, _) => {
            let otherwise = "give it a value with `let`; or for a formula, write def f(x) = x^2";
            suggest(Error::new(format!("`{name}` is not defined")), name, known, otherwise)
        }
        EvalAltResult::ErrorFunctionNotFound(signature, _) => {
            missing_function(signature, known, usage)
        }
        EvalAltResult::ErrorPropertyNotFound(name, _) => {
            Error::new(format!("this map has no `{name}`"))
        }
        EvalAltResult::ErrorDotExpr(message, _) | EvalAltResult::ErrorIndexingType(message, _)
            if message.contains("()") =>
        {
            Error::new("there is no value here to take a part of")
                .hint("`next` gives nothing once a run is over; see `run.done`")
        }
        EvalAltResult::ErrorDotExpr(message, _) if message.contains("setter") => {
            Error::new("this property cannot be assigned")
                .hint("change a run with run.set(#{radius: 0.5})")
        }
        EvalAltResult::ErrorDataRace(..) => {
            Error::new("a closure uses the value whose method is calling it")
                .hint("use the closure's argument")
        }
        EvalAltResult::ErrorArithmetic(message, _) if message.contains("overflow") => {
            Error::new(format!("whole numbers end at 9.2e18: {message}"))
                .hint("write one of them as a real, such as 2.0")
        }
        EvalAltResult::ErrorParsing(ParseErrorType::ExprTooDeep, _) => Error::new(format!(
            "this expression is too long or too deep: the limit is {}",
            limits::SCRIPT_NESTING
        )),
        EvalAltResult::ErrorParsing(ParseErrorType::Reserved(word), _)
            if word.starts_with(char::is_alphabetic) =>
        {
            Error::new(format!("`{word}` is a reserved word")).hint("choose another name")
        }
        EvalAltResult::ErrorParsing(ParseErrorType::AssignmentToInvalidLHS(_), _) => {
            Error::new("this cannot be assigned to")
                .hint("to define a function, write def f(x) = x^2")
        }
        EvalAltResult::ErrorParsing(kind, _) => Error::new(kind.to_string()),
        other => Error::new(other.to_string()),
    }
}

fn missing_function(signature: &str, known: &[String], usage: Usage) -> Error {
    let (name, types) = signature.split_once(" (").unwrap_or((signature, ")"));
    let types = types
        .replace("i64", "number")
        .replace("f64", "number")
        .replace("&str | ImmutableString | String", "string");
    match usage(name) {
        Some(usage) => {
            Error::new(format!("`{name}` does not take ({types}")).hint(format!("write {usage}"))
        }
        None if name.starts_with("anon$") => {
            Error::new(format!("this closure does not take ({types}"))
        }
        None if known.iter().any(|known| known == name) || !crate::symbolic::is_name(name) => {
            Error::new(format!("`{name}` does not work on ({types}"))
        }
        None => suggest(
            Error::new(format!("unknown function `{name}`")),
            name,
            known,
            "help() lists the functions",
        ),
    }
}

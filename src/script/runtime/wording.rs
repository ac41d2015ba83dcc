//! Rhai's errors in the words of this tool.

use rhai::{EvalAltResult, ParseErrorType};

use crate::formula::{advice, is_function, is_library, is_name, is_slip};
use crate::script::rewrite::namespace::as_typed;
use crate::script::values::value::to_text;
use crate::support::error::{Error, nearest};
use crate::support::limits;

/// Why a script is stopped between two operations.
#[derive(Clone, Copy)]
pub enum Stop {
    Heap,
    Stack,
    Interrupt,
}

/// The ways to call a built-in function, by its name.
pub type Usage = fn(&str) -> Option<String>;

fn suggest(error: Error, name: &str, known: &[String], otherwise: &str) -> Error {
    // A near miss of a mathematical function may be another function.
    let is_safe = |near: &&str| !is_function(near) || is_slip(name, near);
    let near = nearest(name, known).filter(|near| *near != name && name.len() > 1).filter(is_safe);
    error.hint(near.map_or(otherwise.into(), |near| format!("did you mean `{near}`?")))
}

pub fn describe(mut cause: EvalAltResult, known: &[String], usage: Usage) -> Error {
    match cause.clear_position() {
        EvalAltResult::ErrorRuntime(value, _) => {
            let text = to_text(value);
            text.split_once("\nhint: ")
                .map_or_else(|| Error::new(&text), |(message, hint)| Error::new(message).hint(hint))
        }
        EvalAltResult::ErrorTerminated(stop, _) => Error::new(match stop.clone().try_cast() {
            Some(Stop::Heap) => format!(
                "the script's data have grown by more than the limit of {} MiB, or to over {} MiB in all",
                limits::SCRIPT_BYTES >> 20,
                limits::NOTEBOOK_BYTES >> 20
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
            let name = &as_typed(name);
            if is_library(name) {
                return Error::new(format!("`{name}` is not defined"))
                    .hint(format!("write exp(x) and pi without `{name}.`"));
            }
            let otherwise = "give it a value with `let`; or for a formula, write def f(x) = x^2";
            suggest(Error::new(format!("`{name}` is not defined")), name, known, otherwise)
        }
        EvalAltResult::ErrorFunctionNotFound(signature, _) => {
            missing_function(&as_typed(signature), known, usage)
        }
        EvalAltResult::ErrorPropertyNotFound(name, _) => {
            let error = Error::new(format!("this map has no `{name}`"));
            // The trial that a rule is given is a map.
            match nearest(name, &["radius"]).filter(|own| own != name) {
                Some(own) => error.hint(format!("the trust radius is called `{own}`")),
                None => error,
            }
        }
        EvalAltResult::ErrorDotExpr(message, _) | EvalAltResult::ErrorIndexingType(message, _)
            if message.contains("()") =>
        {
            Error::new("there is no value here to take a part of")
                .hint("`next` gives nothing once a run is over; see `run.done`")
        }
        EvalAltResult::ErrorIndexingType(types, _)
            if ["f64 ", "i64 "].iter().any(|number| types.starts_with(number)) =>
        {
            Error::new("a number has no numbered entries")
        }
        EvalAltResult::ErrorDotExpr(message, _) if message.contains("setter") => {
            Error::new("this property cannot be assigned")
                .hint("change a run with run.set(#{radius: 0.5})")
        }
        EvalAltResult::ErrorModuleNotFound(name, _) => {
            let name = as_typed(name);
            Error::new(format!("no module is imported as `{name}`"))
                .hint(format!("write import \"file\" as {name};"))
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
        EvalAltResult::ErrorParsing(kind, _) => Error::new(as_typed(&kind.to_string())),
        other => Error::new(as_typed(&other.to_string())),
    }
}

/// Whether `advice` keeps clear of what only a formula can say.
fn serves_scripts(advice: &str) -> bool {
    !["if(", "mod(", "(i, 1, n"].iter().any(|form| advice.contains(form))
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
        None if name.contains("::") => {
            Error::new(format!("the module has no function `{name}` that takes ({types}"))
        }
        None if known.iter().any(|known| known == name) || !is_name(name) => {
            Error::new(format!("`{name}` does not work on ({types}"))
        }
        None if let Some(advice) = advice(name).filter(|advice| serves_scripts(advice)) => {
            Error::new(format!("unknown function `{name}`")).hint(advice)
        }
        None => suggest(
            Error::new(format!("unknown function `{name}`")),
            name,
            known,
            "help() lists the functions",
        ),
    }
}

//! This tool's errors as Rhai exceptions, and Rhai's with the place where they arose.

use std::sync::Arc;

use rhai::{EvalAltResult, FnPtr, Position};

use super::habits;
use super::hints::{intended_map, outer_variable};
use super::program::{Program, Source};
use super::wording::{Usage, describe};
use crate::script::rewrite::lexer::is_name_part;
use crate::script::rewrite::namespace::as_typed;
use crate::support::error::Error;

pub type Thrown<T> = std::result::Result<T, Box<EvalAltResult>>;

/// An exception whose value, for `catch`, is the error's text.
pub fn thrown(error: &Error, position: Position) -> Box<EvalAltResult> {
    Box::new(EvalAltResult::ErrorRuntime(error.to_string().into(), position))
}

/// The id of the functions through which a module is entered, which have no text of their own.
pub const EXPORTS: &str = "\0exports";

type Place = Option<(Arc<Source>, Position)>;

/// All that goes into the words of an error.
pub struct Explainer<'a> {
    pub program: Program,
    /// Names to suggest.
    pub known: &'a [String],
    pub usage: Usage,
}

impl Explainer<'_> {
    /// The error of `source`, with its place there, and in the function where it arose.
    pub fn of_script(&self, error: EvalAltResult, source: &Arc<Source>) -> Error {
        let (cause, [own, elsewhere]) = self.innermost(error, Some(source));
        self.placed(self.described(cause, elsewhere.as_ref().or(own.as_ref())), [elsewhere, own])
    }

    /// The error of a closure, which the solver called with `count` arguments.
    pub fn of_closure(
        &self,
        error: EvalAltResult,
        what: &str,
        closure: &FnPtr,
        count: usize,
    ) -> Error {
        match self.innermost(error, None) {
            (EvalAltResult::ErrorFunctionNotFound(signature, _), [_, None])
                if signature.starts_with(closure.fn_name()) =>
            {
                Error::new(format!(
                    "{what} must take {}",
                    crate::support::number::counted(count, "argument")
                ))
            }
            (cause, places) => match self.described(cause, places[1].as_ref()) {
                error if error.message().contains(what) => error,
                error => self.placed(error, places).within(format!("in {what}")),
            },
        }
    }

    /// The innermost cause, its last place in `start`, and any place after that in another source.
    fn innermost(
        &self,
        mut error: EvalAltResult,
        start: Option<&Arc<Source>>,
    ) -> (EvalAltResult, [Place; 2]) {
        let (mut source, mut places) = (start, [None, None]);
        loop {
            if let Some(source) = source.filter(|_| !error.position().is_none()) {
                let place = Some((source.clone(), error.position()));
                match start.is_some_and(|start| Arc::ptr_eq(start, source)) {
                    true => places = [place, None],
                    false => places[1] = place,
                }
            }
            let EvalAltResult::ErrorInFunctionCall(name, origin, inner, _) = error else {
                return (error, places);
            };
            if origin == EXPORTS {
                source = None;
            } else if self.program.has_function(&name) {
                source = self.program.home(&name);
            }
            error = *inner;
        }
    }

    fn described(&self, cause: EvalAltResult, place: Option<&(Arc<Source>, Position)>) -> Error {
        if let (EvalAltResult::ErrorVariableNotFound(name, _), Some((source, at))) = (&cause, place)
            && let Some(error) = outer_variable(
                &source.script.source,
                byte(source, *at),
                &as_typed(name),
                &self.program.variables,
            )
        {
            return error;
        }
        let may_be_options = matches!(
            cause,
            EvalAltResult::ErrorParsing(..) | EvalAltResult::ErrorVariableNotFound(..)
        );
        let is_parsing = matches!(cause, EvalAltResult::ErrorParsing(..));
        let map = place.filter(|_| may_be_options).and_then(|(source, position)| {
            let (text, at) = (&source.script.source, byte(source, *position));
            // `{radius = 2}` parses, and fails at the name that it assigns to.
            let is_assigned =
                text[at..].trim_start_matches(is_name_part).trim_start().starts_with('=');
            intended_map(text, at).filter(|_| is_parsing || is_assigned)
        });
        let habit = place.and_then(|(source, at)| {
            habits::hint(&cause, &source.script.source, byte(source, *at))
        });
        match map {
            Some(map) => Error::new("names with values go in a map, which begins with `#{`")
                .hint(format!("write {map}")),
            None if let Some(hint) = habit => describe(cause, self.known, self.usage).hint(hint),
            None => describe(cause, self.known, self.usage),
        }
    }

    /// Puts a caret at the first of the places, and names them all.
    fn placed(&self, mut error: Error, places: [Place; 2]) -> Error {
        for (source, position) in places.into_iter().flatten() {
            let (text, at) = (&source.script.source, byte(&source, position));
            let word = text[at..].find(|c| !is_name_part(c)).unwrap_or(text.len() - at);
            if !error.message().contains('\n') {
                error = error.at(text, at..at + word);
            }
            let cell = (source.cell != self.program.cell).then(|| format!("cell {}", source.cell));
            let has_lines = source.file.is_some() || text.trim_end().contains('\n');
            let line = position.line().filter(|_| has_lines).map(|line| format!("line {line}"));
            let parts: Vec<String> = source.file.clone().or(cell).into_iter().chain(line).collect();
            if !parts.is_empty() {
                error = error.within(parts.join(", "));
            }
        }
        error
    }
}

fn byte(source: &Source, position: Position) -> usize {
    source.script.locate(position.line().unwrap_or(1), position.position().unwrap_or(1))
}

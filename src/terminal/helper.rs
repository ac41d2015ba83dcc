//! The prompt's completion, hints and highlighting.

use std::borrow::Cow;

use rustyline::Context;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use unicode_width::UnicodeWidthStr;

use super::commands::COMMANDS;
use super::entry::is_open;
use crate::problem::Problem;
use crate::report::{Ink, Screen};
use crate::run::choices;
use crate::script::{
    KEYWORDS, Kind, Notebook, PropertyLister, REPLAYS, builtins, option_keys, tokenize,
};
use crate::symbolic::function_names;

pub struct Helper {
    /// Each variable, and a way to list its properties.
    variables: Vec<(String, PropertyLister)>,
    functions: Vec<String>,
    screen: Screen,
    prompt_width: usize,
}

fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn owned<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    names.into_iter().map(String::from).collect()
}

/// The brackets that are open at the end of `code`, innermost last, each with the name before it.
fn open_brackets(code: &str) -> Vec<(&str, &str)> {
    let (tokens, mut open) = (tokenize(code), Vec::new());
    for (at, token) in tokens.iter().enumerate() {
        match token.text {
            "(" | "[" | "{" | "#{" => {
                open.push((token.text, at.checked_sub(1).map_or("", |before| tokens[before].text)))
            }
            ")" | "]" | "}" => drop(open.pop()),
            _ => {}
        }
    }
    open
}

impl Helper {
    pub fn new(notebook: &Notebook, screen: Screen) -> Self {
        let variables = notebook
            .variables()
            .names()
            .into_iter()
            .map(|name| (name.clone(), notebook.variables().property_lister(&name)))
            .collect();
        Self {
            variables,
            functions: notebook.function_names(),
            screen,
            prompt_width: notebook.next.to_string().len() + 3,
        }
    }

    /// Where the word being typed begins, and what it could be. None if it is a path.
    fn candidates(&self, before: &str) -> Option<(usize, Vec<String>)> {
        if let Some(line) = before.strip_prefix(':').filter(|line| !line.starts_with("time ")) {
            let Some((command, rest)) = line.split_once(' ') else {
                return Some((1, owned(COMMANDS.map(|(name, ..)| name))));
            };
            let names = match command {
                "replay" => owned(REPLAYS.iter().map(|(name, _)| *name)),
                "help" => owned(
                    builtins()
                        .map(|builtin| builtin.name())
                        .chain(option_keys())
                        .chain(choices("strategy").into_iter().map(|(name, _)| name))
                        .chain(["def", "options", "strategies", "rules", "hessians"]),
                ),
                _ => return None,
            };
            return Some((before.len() - rest.len(), names));
        }
        let (tokens, open) = (tokenize(before), open_brackets(before));
        let start = before.trim_end_matches(is_name_part).len();
        let variables = || self.variables.iter().map(|(name, _)| name.clone());
        match &tokens[..] {
            [.., last] if last.kind == Kind::Definition => {
                Some((start, variables().chain(owned(function_names())).collect()))
            }
            [earlier @ .., last]
                if last.text.starts_with('"')
                    && (last.text.len() == 1 || !last.text.ends_with('"')) =>
            {
                let key = earlier.iter().rev().take_while(|token| {
                    ![",", "#{"].contains(&token.text)
                        || open.last().is_some_and(|(bracket, _)| *bracket == "[")
                });
                let listed = key.map(|token| choices(token.text)).find(|names| !names.is_empty());
                let names = match (listed, open.last().map_or("", |(_, name)| name)) {
                    (Some(names), _) => owned(names.into_iter().map(|(name, _)| name)),
                    (_, "problem" | "bench") => {
                        owned(Problem::names().into_iter().chain(["mgh", "report"]))
                    }
                    (_, "plot") => owned([
                        "path",
                        "convergence",
                        "radius",
                        "region",
                        "model",
                        "mu",
                        "fit",
                        "residuals",
                    ]),
                    (_, "replay") => owned(REPLAYS.iter().map(|(name, _)| *name)),
                    _ => return None,
                };
                Some((last.span.start + 1, names))
            }
            _ if let Some(owner) = before[..start].strip_suffix('.') => {
                let name = &owner[owner.trim_end_matches(is_name_part).len()..];
                let properties = self
                    .variables
                    .iter()
                    .find(|(known, _)| known == name)
                    .map_or(Vec::new(), |(_, list)| list());
                let methods = builtins()
                    .filter(|builtin| builtin.usage.contains("(run"))
                    .map(|builtin| builtin.name());
                let is_run = properties.iter().any(|property| property == "done");
                Some((start, [properties, owned(methods.filter(|_| is_run))].concat()))
            }
            _ if open.last().is_some_and(|(bracket, _)| *bracket == "#{")
                && before[..start].trim_end().ends_with(['{', ',']) =>
            {
                Some((start, owned(option_keys())))
            }
            _ => Some((
                start,
                variables().chain(self.functions.clone()).chain(owned(KEYWORDS)).collect(),
            )),
        }
    }
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let Some((start, mut names)) = self.candidates(&line[..at]) else {
            return FilenameCompleter::new().complete_path(line, at);
        };
        names.retain(|name| name.starts_with(&line[start..at]));
        names.sort_unstable();
        names.dedup();
        Ok((
            start,
            names
                .into_iter()
                .map(|name| Pair { display: name.clone(), replacement: name })
                .collect(),
        ))
    }
}

/// A signature to read, not text to accept.
pub struct Signature(String);

impl Hint for Signature {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Helper {
    type Hint = Signature;

    fn hint(&self, line: &str, at: usize, _: &Context) -> Option<Signature> {
        let usage = match line.strip_prefix(':').and_then(|rest| rest.strip_suffix(' ')) {
            _ if at < line.len() => return None,
            Some(command) => COMMANDS.iter().find(|(name, ..)| *name == command)?.1.to_string(),
            None => {
                let (_, name) =
                    open_brackets(line).into_iter().rfind(|(bracket, _)| *bracket == "(")?;
                format!(
                    "   {}",
                    builtins().find(|builtin| builtin.name() == name)?.usage.lines().next()?
                )
            }
        };
        (self.prompt_width + line.lines().last()?.width() + usage.width() < self.screen.width)
            .then_some(Signature(usage))
    }
}

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let paint = |ink, text: &str| self.screen.paint(ink, text);
        if line.starts_with(':') {
            let (command, rest) = line.split_at(line.find(' ').unwrap_or(line.len()));
            return (paint(Ink::Purple, command) + rest).into();
        }
        let (mut painted, mut copied) = (String::new(), 0);
        for token in tokenize(line) {
            painted += &line[copied..token.span.start];
            copied = token.span.end;
            painted += &match token.kind {
                Kind::Definition => {
                    paint(Ink::Purple, "def")
                        + &self.highlight(&format!("   {}", &token.text[3..]), 0)[3..]
                }
                Kind::Number => paint(Ink::Cyan, token.text),
                Kind::Text | Kind::Unfinished => paint(Ink::Orange, token.text),
                Kind::Comment => paint(Ink::Faint, token.text),
                Kind::Name if KEYWORDS.contains(&token.text) => paint(Ink::Purple, token.text),
                Kind::Name
                    if line[copied..].starts_with('(')
                        && self.functions.iter().any(|name| name == token.text) =>
                {
                    paint(Ink::Blue, token.text)
                }
                _ => token.text.into(),
            };
        }
        (painted + &line[copied..]).into()
    }

    fn highlight_prompt<'b, 's: 'b, 'p: 'b>(&'s self, prompt: &'p str, _: bool) -> Cow<'b, str> {
        self.screen.paint(Ink::Green, prompt).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        self.screen.paint(Ink::Faint, hint).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.screen.has_colour && kind != CmdKind::MoveCursor
    }
}

impl Validator for Helper {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if is_open(context.input()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl rustyline::Helper for Helper {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::script::{Echo, Journal};
    use crate::terminal::{Console, streams};

    #[test]
    fn completes_what_fits_the_place() {
        let journal = Journal::new(std::sync::Arc::new(Console::new(|| 0, false)));
        let mut notebook = Notebook::new(&journal, &[]);
        notebook.run_cell("let walk = start(\"x^2\", [1]);", Echo::Nothing).unwrap();
        let (helper, history) =
            (Helper::new(&notebook, streams::screen(6)), rustyline::history::MemHistory::new());
        for (line, wanted) in [
            ("minimi", "minimize"),
            ("1 + wal", "walk"),
            ("walk.gradient_", "gradient_norm"),
            ("walk.fin", "finish"),
            ("minimize(f, [1], #{radius: 1, max_i", "max_iter"),
            ("start(f, [1], #{strategy: \"double", "double-dogleg"),
            ("bench(\"mgh\", #{rule: [\"auto\", \"den", "dennis-schnabel"),
            ("problem(\"Bea", "Beale"),
            (":exp", "export"),
            (":replay hard", "hard-case"),
            (":load Cargo.to", "Cargo.toml"),
        ] {
            let (_, found) = helper.complete(line, line.len(), &Context::new(&history)).unwrap();
            assert_eq!(
                found.iter().map(|pair| &pair.replacement).collect::<Vec<_>>(),
                [wanted],
                "{line}"
            );
        }
    }
}

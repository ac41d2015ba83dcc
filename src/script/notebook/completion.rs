//! What may be typed at the cursor, and the call that the cursor is in.

use rustyline::completion::{FilenameCompleter, Pair};

use super::cells::Notebook;
use super::commands::COMMANDS;
use super::replays::REPLAYS;
use super::variables::PropertyLister;
use crate::bench::Problem;
use crate::formula::function_names;
use crate::options::choices;
use crate::report::figure::{OF_FIT, OF_RUN};
use crate::script::library::builtins;
use crate::script::rewrite::lexer::{KEYWORDS, Kind, is_name_part, tokenize};
use crate::script::values::function::Definition;
use crate::script::values::options::option_keys;

/// The names that a notebook had when this was made.
pub struct Completer {
    /// Each variable, and a way to list its properties.
    variables: Vec<(String, PropertyLister)>,
    functions: Vec<String>,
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

/// The names that `code`, which has not yet run, gives to variables and functions.
fn declared(code: &str) -> Vec<String> {
    let tokens = tokenize(code);
    let formulas = tokens.iter().filter(|token| token.kind == Kind::Definition);
    let formulas = formulas.filter_map(|token| Some(Definition::split(token.text).ok()?.name));
    let others = tokens.windows(2).filter(|pair| {
        ["let", "const", "fn", "for"].contains(&pair[0].text) && pair[1].kind == Kind::Name
    });
    owned(formulas.chain(others.map(|pair| pair[1].text)))
}

/// The function whose arguments are being typed at the end of `code`.
pub fn open_call(code: &str) -> Option<&str> {
    open_brackets(code).into_iter().rfind(|(bracket, _)| *bracket == "(").map(|(_, name)| name)
}

/// What to show after `line`: the arguments of its command, or the usage of its open call.
pub fn signature(line: &str) -> Option<String> {
    if let Some(command) = line.strip_prefix(':').and_then(|rest| rest.strip_suffix(' ')) {
        return Some(COMMANDS.iter().find(|(name, ..)| *name == command)?.1.into());
    }
    let name = open_call(line)?;
    let usage = builtins().find(|builtin| builtin.name() == name)?.usage;
    Some(format!("   {}", usage.lines().next()?))
}

impl Completer {
    pub fn new(notebook: &Notebook) -> Self {
        let variables = notebook.variables();
        let listed = |name: String| (name.clone(), variables.property_lister(&name));
        Self {
            variables: variables.names().into_iter().map(listed).collect(),
            functions: notebook.function_names(),
        }
    }

    pub fn is_function(&self, name: &str) -> bool {
        self.functions.iter().any(|known| known == name)
    }

    /// The byte at which the last word of `before` begins, and what may replace it.
    pub fn complete(&self, before: &str) -> (usize, Vec<Pair>) {
        let Some((start, mut names)) = self.candidates(before) else {
            let line = before.rsplit('\n').next().unwrap_or_default();
            let paths = FilenameCompleter::new().complete_path(line, line.len());
            let (start, paths) = paths.unwrap_or((line.len(), Vec::new()));
            return (before.len() - line.len() + start, paths);
        };
        names.retain(|name| name.starts_with(&before[start..]));
        names.sort_unstable();
        names.dedup();
        let pair = |name: String| Pair { display: name.clone(), replacement: name };
        (start, names.into_iter().map(pair).collect())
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
        let variables = || {
            self.variables.iter().map(|(name, _)| name.clone()).chain(declared(&before[..start]))
        };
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
                    (_, "plot") => owned([OF_RUN, OF_FIT].concat()),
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

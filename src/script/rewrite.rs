//! Turns a script into plain Rhai, line for line.
//!
//! - `def f(x) = …` becomes `let f = define("f(x) = …", #{…});`
//! - `f(1, 2)`, where `f` is a variable or a result, becomes `invoke(f, [1, 2])`.
//! - `-x^2` becomes `-(x^2)`, and `.5` becomes `0.5`.
//! - A map with `subject_to` gains the `values` that its text names.

use std::collections::BTreeSet;

use super::capture;
use super::function::Definition;
use super::lexer::{KEYWORDS, Kind, Token, tokenize};
use crate::error::Result;
use crate::symbolic::names_in;

/// The names that exist before a script runs.
pub struct Names<'a> {
    pub variables: BTreeSet<String>,
    pub definitions: BTreeSet<String>,
    /// Gives the strings that those variables hold.
    pub strings: &'a dyn Fn() -> Vec<String>,
    pub is_function: &'a dyn Fn(&str) -> bool,
}

pub struct Rewritten<'a> {
    pub source: &'a str,
    pub text: String,
    /// After each edit, the same place in `text` and in `source`.
    anchors: Vec<(usize, usize)>,
}

/// Replaces the bytes from `.0` to `.1`.
type Edit = (usize, usize, String);

impl<'a> Rewritten<'a> {
    pub fn new(source: &'a str, mut names: Names) -> Result<Self> {
        let mut tokens = tokenize(source);
        tokens.retain(|token| token.kind != Kind::Comment);
        let code = Code::new(&tokens);
        let own_functions = code.declare(source, &mut names)?;
        let mut edits: Vec<Edit> = Vec::new();
        if source.starts_with("#!") {
            edits.push((0, 2, "//".into()));
        }
        let values = capture::insertions(&tokens, &names.variables, names.strings);
        edits.extend(values.into_iter().map(|(at, text)| (at, at, text)));
        let ends = code.power_ends();
        for (at, token) in tokens.iter().enumerate() {
            let is_variable = |name: &str| {
                !own_functions.contains(name)
                    && (names.definitions.contains(name)
                        || names.variables.contains(name) && !(names.is_function)(name))
            };
            if token.kind == Kind::Definition {
                edits.push((token.span.start, token.span.end, definition(token.text, &names)?));
            } else if token.kind == Kind::Number && token.text.starts_with('.') {
                edits.push((token.span.start, token.span.start, "0".into()));
            } else if let Some(first) = code.callee(at, is_variable)
                && let Some(close) =
                    code.partners[at + 1].filter(|close| tokens[*close].text == ")")
            {
                edits.push((tokens[first].span.start, tokens[first].span.start, "invoke(".into()));
                edits.push((tokens[at + 1].span.start, tokens[at + 1].span.end, ",[".into()));
                edits.push((tokens[close].span.start, tokens[close].span.end, "])".into()));
            } else if code.is_negation(at)
                && let Some((end, true)) = ends[at + 1]
            {
                let after = tokens[end - 1].span.end;
                edits.extend([
                    (token.span.end, token.span.end, "(".into()),
                    (after, after, ")".into()),
                ]);
            }
        }
        edits.sort_by_key(|(from, to, _)| (*from, *to));
        let (mut text, mut anchors, mut copied) = (String::new(), vec![(0, 0)], 0);
        for (from, to, new) in edits {
            text.extend([&source[copied..from], &new]);
            anchors.push((text.len(), to));
            copied = to;
        }
        text.push_str(&source[copied..]);
        Ok(Self { source, text, anchors })
    }

    /// The byte of the source that Rhai's line and column, both from 1, stand for.
    pub fn locate(&self, line: usize, column: usize) -> usize {
        let start: usize = self.text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        let at =
            start + self.text[start..].chars().take(column - 1).map(char::len_utf8).sum::<usize>();
        let next = self.anchors.partition_point(|(edited, _)| *edited <= at);
        let (edited, original) = self.anchors[next - 1];
        let limit = self.anchors.get(next).map_or(self.source.len(), |(_, original)| *original);
        self.source.floor_char_boundary((original + at - edited).min(limit))
    }
}

/// The formula's text, with the value of each script variable that it names.
fn definition(text: &str, names: &Names) -> Result<String> {
    let Definition { name, parameters, body } = Definition::split(text)?;
    let parts = parameters.filter(|list| list.contains('[')).into_iter().chain([body]);
    let values = capture::values_map(parts.flat_map(capture::words), &names.variables);
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    let lines = "\n".repeat(text.matches('\n').count());
    Ok(format!("let {name} = define(\"{escaped}\", {values});{lines}"))
}

const LONGEST_CHAIN: usize = 32;

/// Tokens without comments.
struct Code<'a> {
    tokens: &'a [Token<'a>],
    /// The closing bracket of each opening one.
    partners: Vec<Option<usize>>,
    /// And the other way round.
    openers: Vec<Option<usize>>,
}

impl<'a> Code<'a> {
    fn new(tokens: &'a [Token<'a>]) -> Self {
        let (mut partners, mut open) = (vec![None; tokens.len() + 1], Vec::new());
        for (at, token) in tokens.iter().enumerate() {
            match token.text {
                "(" | "[" | "{" | "#{" => open.push(at),
                ")" | "]" | "}" => {
                    open.pop().into_iter().for_each(|opener| partners[opener] = Some(at))
                }
                _ => {}
            }
        }
        let mut openers = vec![None; tokens.len()];
        (0..tokens.len())
            .for_each(|at| partners[at].into_iter().for_each(|close| openers[close] = Some(at)));
        Self { tokens, partners, openers }
    }

    fn text(&self, at: usize) -> &str {
        self.tokens.get(at).map_or("", |token| token.text)
    }

    fn is_free_name(&self, at: usize) -> bool {
        self.tokens[at].kind == Kind::Name
            && !KEYWORDS.contains(&self.text(at))
            && ![".", "?.", "::", "fn"].contains(&self.text(at.wrapping_sub(1)))
    }

    /// If a value that ends at the token `at` is called, its first token: a variable's name, or the
    /// start of a chain such as `grad(f)[0]`.
    fn callee(&self, mut at: usize, is_variable: impl Fn(&str) -> bool) -> Option<usize> {
        if self.text(at + 1) != "(" {
            return None;
        } else if self.tokens[at].kind == Kind::Name {
            return (self.is_free_name(at) && is_variable(self.text(at))).then_some(at);
        }
        for _ in 0..LONGEST_CHAIN {
            match self.text(at) {
                ")" | "]" => at = self.openers[at]?.checked_sub(1)?,
                _ if self.text(at.wrapping_sub(1)) == "." => at = at.checked_sub(2)?,
                _ => return self.is_free_name(at).then_some(at),
            }
        }
        None
    }

    fn is_negation(&self, at: usize) -> bool {
        let ends_operand = |before: &Token| match before.kind {
            Kind::Name => !KEYWORDS.contains(&before.text) || before.text == "this",
            Kind::Symbol => [")", "]"].contains(&before.text),
            Kind::Text => !before.text.ends_with("${"),
            kind => kind == Kind::Number,
        };
        self.text(at) == "-"
            && !at.checked_sub(1).is_some_and(|before| ends_operand(&self.tokens[before]))
    }

    /// Adds the script's own variables and definitions to `names`, and gives its functions.
    fn declare(&self, source: &str, names: &mut Names) -> Result<BTreeSet<&'a str>> {
        let mut functions = BTreeSet::new();
        for (at, token) in self.tokens.iter().enumerate() {
            if token.kind == Kind::Definition {
                let split = Definition::split(token.text)
                    .and_then(|parts| names_in(parts.body).map(|_| parts));
                let name = split
                    .map_err(|error| error.at(source, token.span.start..token.span.start + 3))?
                    .name;
                names.definitions.insert(name.into());
            } else if self.text(at.wrapping_sub(1)) == "fn" {
                functions.insert(token.text);
            } else if self.is_free_name(at)
                && !["(", ":", "::"].contains(&self.text(at + 1))
                && token.text.is_ascii()
            {
                names.variables.insert(token.text.into());
            }
        }
        Ok(functions)
    }

    /// For the operand that begins at each token, with all its exponents: the token after it,
    /// and whether it has an exponent.
    fn power_ends(&self) -> Vec<Option<(usize, bool)>> {
        let mut ends = vec![None; self.tokens.len() + 2];
        // Where the indices, calls and properties that begin at each token end.
        let mut suffixes: Vec<usize> = (0..self.tokens.len() + 3).collect();
        for (at, token) in self.tokens.iter().enumerate().rev() {
            let after_bracket = self.partners[at].map(|close| suffixes[close + 1]);
            suffixes[at] = match token.text {
                "(" | "[" => after_bracket.unwrap_or(at),
                "." | "?." | "::" if at + 1 < self.tokens.len() => suffixes[at + 2],
                _ => at,
            };
            let operand = match (token.kind, token.text) {
                (_, "-" | "+") => {
                    ends[at] = ends[at + 1];
                    continue;
                }
                (_, "if") => self.after_branches(at),
                (Kind::Name | Kind::Number, _) => Some(suffixes[at + 1]),
                _ => after_bracket,
            };
            ends[at] = operand.map(|end| match (self.text(end), ends[end + 1]) {
                ("**" | "^", Some((end, _))) => (end, true),
                _ => (end, false),
            });
        }
        ends
    }

    /// The token after the `if … {…} else {…}` that begins at `at`.
    fn after_branches(&self, mut at: usize) -> Option<usize> {
        while at < self.tokens.len() {
            let after = self.partners[at].unwrap_or(at) + 1;
            if self.text(at) == "{" && self.text(after) != "else" {
                return Some(after);
            }
            at = after;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewritten(source: &str) -> String {
        let names = Names {
            strings: &Vec::new,
            variables: BTreeSet::new(),
            definitions: BTreeSet::new(),
            is_function: &|name| name == "step",
        };
        Rewritten::new(source, names).unwrap().text
    }

    #[test]
    fn a_minus_sign_applies_after_the_power() {
        for (source, text) in [
            ("-x**2", "-(x**2)"),
            ("2^-x^2 + 1", "2^-(x^2) + 1"),
            ("a - x^2", "a - x^2"),
            ("[-r.x[0]^2^k*3]", "[-(r.x[0]^2^k)*3]"),
            ("`${-2^2} -2^2`", "`${-(2^2)} -2^2`"),
            ("return -(a + b)^-1;", "return -((a + b)^-1);"),
            ("\"-x^2\" // -x^2", "\"-x^2\" // -x^2"),
        ] {
            assert_eq!(rewritten(source), text);
        }
    }

    #[test]
    fn variables_can_be_called_unless_a_function_has_the_name() {
        assert_eq!(rewritten("let c = 1; -c(2)^2"), "let c = 1; -(invoke(c,[2])^2)");
        assert_eq!(rewritten("-grad(f)[0](.5)^2"), "-(invoke(grad(f)[0],[0.5])^2)");
        assert_eq!(rewritten("let step = 1; step(2)"), "let step = 1; step(2)");
    }

    #[test]
    fn a_definition_keeps_its_lines_and_strings_keep_theirs() {
        assert_eq!(
            rewritten("def f(x) = x +\n 1 // c"),
            "let f = define(\"def f(x) = x +\\n 1 \", #{});\n// c"
        );
        assert_eq!(rewritten("`\ndef f(x) = x\n`"), "`\ndef f(x) = x\n`");
    }
}

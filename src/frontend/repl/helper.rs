//! The prompt's completion, hints and highlighting.

use std::borrow::Cow;

use rustyline::Context;
use rustyline::completion::{Completer, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use unicode_width::UnicodeWidthStr;

use crate::report::{Ink, Screen};
use crate::script::{self, KEYWORDS, Kind, Notebook, is_open, signature, tokenize};

pub struct Helper {
    names: script::Completer,
    screen: Screen,
    prompt_width: usize,
}

impl Helper {
    pub fn new(notebook: &Notebook, screen: Screen) -> Self {
        let prompt_width = notebook.next.to_string().len() + 3;
        Self { names: script::Completer::new(notebook), screen, prompt_width }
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
        Ok(self.names.complete(&line[..at]))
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
        let usage = signature(line).filter(|_| at == line.len())?;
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
                    // The first word is `def`, or the name if that is left out.
                    let (word, rest) =
                        token.text.split_at(token.text.find([' ', '\t', '(']).unwrap_or(0));
                    self.highlight(word, 0).into_owned() + &self.highlight(rest, 0)
                }
                Kind::Number => paint(Ink::Cyan, token.text),
                Kind::Text | Kind::Unfinished => paint(Ink::Orange, token.text),
                Kind::Comment => paint(Ink::Faint, token.text),
                Kind::Name if KEYWORDS.contains(&token.text) => paint(Ink::Purple, token.text),
                Kind::Name
                    if line[copied..].starts_with('(') && self.names.is_function(token.text) =>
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
    use crate::frontend::terminal::{Console, streams};
    use crate::script::{Journal, Session};

    #[test]
    fn highlighting_keeps_the_text_of_a_definition() {
        let session = Session::new(&Journal::new(std::sync::Arc::new(Console::new(|| 0, false))));
        let screen = Screen { has_colour: false, ..streams::screen(6) };
        let helper = Helper::new(&session.notebook, screen);
        for line in ["def f(x) = 2x", "f(x, y) = x + y", "φ(μ) = μ²"] {
            assert_eq!(helper.highlight(line, 0), line);
        }
    }

    #[test]
    fn completes_what_fits_the_place() {
        let journal = Journal::new(std::sync::Arc::new(Console::new(|| 0, false)));
        let mut session = Session::new(&journal);
        session.enter("let walk = start(\"x^2\", [1]);").unwrap();
        let (helper, history) = (
            Helper::new(&session.notebook, streams::screen(6)),
            rustyline::history::MemHistory::new(),
        );
        for (line, wanted) in [
            ("minimi", "minimize"),
            ("1 + wal", "walk"),
            ("walk.gradient_", "gradient_norm"),
            ("walk.fin", "finish"),
            ("minimize(f, [1], #{radius: 1, max_i", "max_iter"),
            ("start(f, [1], #{strategy: \"double", "double-dogleg"),
            ("bench(\"mgh\", #{rule: [\"auto\", \"den", "dennis-schnabel"),
            ("plot(walk, \"regions", "regions"),
            ("problem(\"Bea", "Beale"),
            ("let speed = 1;\n2*spe", "speed"),
            ("def bowl(x) = x^2\ngrad(bow", "bowl"),
            ("// it's\nread_data(\"Cargo.to", "Cargo.toml"),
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

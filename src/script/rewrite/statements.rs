//! A script as its statements outside all blocks.

use std::ops::Range;

use super::lexer::{Kind, Token, tokenize};

const WITH_BLOCK: [&str; 9] = ["fn", "private", "if", "for", "while", "loop", "switch", "try", "{"];

/// One statement, or several that share a line.
pub struct Statement<'a> {
    /// Without comments.
    pub tokens: Vec<Token<'a>>,
    /// The comments and blank lines since the last one.
    pub before: &'a str,
    /// With a comment on its last line.
    pub text: &'a str,
    /// Counted from 1.
    pub lines: Range<usize>,
}

/// How much deeper the code is after `token`.
fn nesting(token: &Token) -> isize {
    match (token.kind, token.text) {
        (Kind::Symbol, "(" | "[" | "{" | "#{") => 1,
        (Kind::Symbol, ")" | "]" | "}") => -1,
        (Kind::Text, text) if !text.starts_with(['"', '\'', '#']) => {
            isize::from(text.ends_with("${")) - isize::from(text.starts_with('}'))
        }
        _ => 0,
    }
}

/// The statements, and the comments after the last.
pub fn statements(source: &str) -> (Vec<Statement<'_>>, &str) {
    let all = tokenize(source);
    let (mut found, mut tokens) = (Vec::new(), Vec::<Token>::new());
    let (mut depth, mut copied, mut line) = (0, 0, 1);
    // The first token of a statement that has begun and not ended.
    let mut opener = None;
    for (at, token) in all.iter().enumerate() {
        let next = || all[at + 1..].iter().find(|next| next.kind != Kind::Comment);
        if token.kind != Kind::Comment {
            depth += nesting(token);
            let first = *opener.get_or_insert(token.text);
            let ends_block = token.text == "}"
                && WITH_BLOCK.contains(&first)
                && !next().is_some_and(|next| ["else", "catch", ";"].contains(&next.text));
            let ends = token.text == ";" || token.kind == Kind::Definition || ends_block;
            if depth == 0 && ends || next().is_none() {
                opener = None;
            }
            tokens.push(token.clone());
        }
        let ends_line = all
            .get(at + 1)
            .is_none_or(|next| source[token.span.end..next.span.start].contains('\n'));
        if let (Some(first), None, true) = (tokens.first(), opener, ends_line) {
            let (before, text) =
                (&source[copied..first.span.start], &source[first.span.start..token.span.end]);
            let start = line + before.matches('\n').count();
            (copied, line) = (token.span.end, start + text.matches('\n').count());
            let tokens = std::mem::take(&mut tokens);
            found.push(Statement { tokens, before, text, lines: start..line + 1 });
        }
    }
    (found, &source[copied..])
}

impl Statement<'_> {
    /// The function, if it is one call and no more.
    pub fn call(&self) -> Option<&str> {
        (self.tokens.get(1)?.text == "(" && self.is_closed_at_end(1)).then_some(self.tokens[0].text)
    }

    /// The name, if it is the definition of a `fn` and no more.
    pub fn function(&self) -> Option<&str> {
        let at = self.tokens.iter().take(2).position(|token| token.text == "fn")?;
        let body = self.tokens.iter().position(|token| token.text == "{")?;
        self.is_closed_at_end(body).then(|| self.tokens[at + 1].text)
    }

    /// Whether only a `;` may follow the partner of the bracket at `open`.
    fn is_closed_at_end(&self, open: usize) -> bool {
        let mut depth = 0;
        let mut after = self.tokens[open..].iter().skip_while(|token| {
            depth += nesting(token);
            depth > 0
        });
        after.next().is_some() && after.all(|token| token.text == ";")
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.tokens.iter().any(|token| token.text.trim_matches('"') == name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_statement_ends_only_outside_brackets_and_templates_and_at_the_end_of_a_line() {
        let parts = [
            "def f(x) = x +\n  1",
            "let a = #{b: 1}\n  .b; a += 1; // why",
            "if a { 1 }\nelse { 2 }",
            "let t = `;\n${ a;\n a } }`;",
            "fn g() {\n  1;\n}",
            "a = 1; for k in 0..2 {\n}",
            "g()",
        ];
        let source = format!("// one\n{}\n// end", parts.join("\n"));
        let (found, rest) = statements(&source);
        assert_eq!(found.iter().map(|one| one.text).collect::<Vec<_>>(), parts);
        assert_eq!((found[0].before, &found[1].lines, rest), ("// one\n", &(4..6), "\n// end"));
        assert_eq!((found[4].function(), found[6].call()), (Some("g"), Some("g")));
        assert_eq!(statements("note(1); note(2);").0[0].call(), None);
    }
}

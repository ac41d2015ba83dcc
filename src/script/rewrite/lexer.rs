//! Just enough of Rhai's tokens to rewrite, highlight and complete a script.

use crate::support::limits;
use std::ops::Range;

pub const KEYWORDS: [&str; 30] = [
    "let", "const", "fn", "def", "if", "else", "switch", "do", "while", "until", "loop", "for",
    "in", "continue", "break", "return", "throw", "try", "catch", "import", "export", "as",
    "private", "true", "false", "this", "global", "print", "call", "type_of",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Name,
    Number,
    /// A string or a character. In a template, each stretch between `${…}` is one.
    Text,
    Comment,
    Symbol,
    /// A whole `def`, up to where its formula ends.
    Definition,
    /// A string or a comment that the source ends inside of.
    Unfinished,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Range<usize>,
}

pub fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// A source that is too long to be run has no tokens.
pub fn tokenize(source: &str) -> Vec<Token<'_>> {
    let source = if source.len() > limits::SOURCE_BYTES { "" } else { source };

    let mut tokens: Vec<Token> = Vec::new();
    // For each open brace, whether closing it goes back into a template.
    let mut braces = Vec::new();
    let mut at = 0;
    while let Some(first) = source[at..].chars().next() {
        let rest = &source[at..];
        if first.is_whitespace() {
            at += first.len_utf8();
            continue;
        }
        let (kind, length) = match first {
            '/' if rest.starts_with("//") => (Kind::Comment, rest.find('\n').unwrap_or(rest.len())),
            '#' if at == 0 && rest.starts_with("#!") => {
                (Kind::Comment, rest.find('\n').unwrap_or(rest.len()))
            }
            '/' if rest.starts_with("/*") => block_comment(rest),
            '#' if rest.trim_start_matches('#').starts_with('"')
                && !source[..at].ends_with('#') =>
            {
                raw_string(rest)
            }
            '"' | '\'' => quoted(rest, first),
            '`' => template(rest, &mut braces),
            '}' if braces.pop() == Some(true) => template(rest, &mut braces),
            '0'..='9' => (Kind::Number, number(rest)),
            '.' if rest[1..].starts_with(|c: char| c.is_ascii_digit()) => {
                (Kind::Number, number(rest))
            }
            _ if is_definition(rest) && tokens.last().is_none_or(|last| last.text != ".") => {
                (Kind::Definition, definition(rest))
            }
            _ if braces.is_empty()
                && begins_statement(tokens.iter().rev())
                && is_equation(rest) =>
            {
                (Kind::Definition, definition(rest))
            }
            _ if is_name_part(first) => {
                (Kind::Name, rest.find(|c| !is_name_part(c)).unwrap_or(rest.len()))
            }
            _ => {
                let length = ["**=", "**", "^=", "::", "..", "?.", "#{", "-="]
                    .iter()
                    .find(|pair| rest.starts_with(**pair))
                    .map_or(first.len_utf8(), |pair| pair.len());
                braces.extend(rest[..length].ends_with('{').then_some(false));
                (Kind::Symbol, length)
            }
        };
        tokens.push(Token { kind, text: &rest[..length], span: at..at + length });
        at += length;
    }
    if braces.contains(&true) {
        tokens.push(Token { kind: Kind::Unfinished, text: "", span: at..at });
    }
    tokens
}

fn block_comment(text: &str) -> (Kind, usize) {
    let (mut depth, mut at) = (0, 0);
    while at < text.len() {
        match text.as_bytes()[at..] {
            [b'/', b'*', ..] => (depth, at) = (depth + 1, at + 2),
            [b'*', b'/', ..] if depth == 1 => return (Kind::Comment, at + 2),
            [b'*', b'/', ..] => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    (Kind::Unfinished, text.len())
}

fn raw_string(text: &str) -> (Kind, usize) {
    let hashes = text.len() - text.trim_start_matches('#').len();
    let end = format!("\"{}", &text[..hashes]);
    text[hashes + 1..]
        .find(&end)
        .map_or((Kind::Unfinished, text.len()), |at| (Kind::Text, 2 * end.len() + at))
}

/// A plain string cannot hold a line end, so an open one stops there for Rhai to report.
fn quoted(text: &str, quote: char) -> (Kind, usize) {
    let mut is_escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        if !is_escaped && (c == quote || c == '\n') {
            return (Kind::Text, at + 1);
        }
        is_escaped = !is_escaped && c == '\\';
    }
    (if is_escaped { Kind::Unfinished } else { Kind::Text }, text.len())
}

fn template(text: &str, braces: &mut Vec<bool>) -> (Kind, usize) {
    let mut at = 1;
    while at < text.len() {
        match text.as_bytes()[at..] {
            [b'`', b'`', ..] | [b'\\', b'$', ..] => at += 2,
            [b'`', ..] => return (Kind::Text, at + 1),
            [b'$', b'{', ..] => {
                braces.push(true);
                return (Kind::Text, at + 2);
            }
            _ => at += 1,
        }
    }
    (Kind::Unfinished, text.len())
}

fn number(text: &str) -> usize {
    let bytes = text.as_bytes();
    let continues = |at: usize| match (bytes[at], bytes.get(at + 1)) {
        (b'.', next) => !next.is_some_and(|next| *next == b'.' || next.is_ascii_alphabetic()),
        (b'+' | b'-', _) => bytes[at - 1].eq_ignore_ascii_case(&b'e') && !text.starts_with("0x"),
        (byte, _) => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    (1..bytes.len()).find(|at| !continues(*at)).unwrap_or(bytes.len())
}

fn is_definition(text: &str) -> bool {
    let Some(after) = text.strip_prefix("def").filter(|after| after.starts_with([' ', '\t']))
    else {
        return false;
    };
    let name = after.trim_start_matches([' ', '\t']);
    name.starts_with(|c: char| c.is_alphabetic() || c == '_') && !name.starts_with("in ")
}

/// Whether a statement may begin after the tokens `before`, which come nearest first.
fn begins_statement<'a>(mut before: impl Iterator<Item = &'a Token<'a>>) -> bool {
    let last = before.find(|token| token.kind != Kind::Comment);
    last.is_none_or(|last| last.kind == Kind::Definition || [";", "}"].contains(&last.text))
}

/// Whether `text` begins as `f(x, y) = …` does, which is a definition without its `def`.
fn is_equation(text: &str) -> bool {
    let is_name =
        |text: &str| text.trim_start().starts_with(|c: char| c.is_alphabetic() || c == '_');
    let is_listed = |c: char| is_name_part(c) || " \t,;[]".contains(c);
    let after_name = text.trim_start_matches(is_name_part).trim_start_matches(' ');
    let rest = after_name.strip_prefix('(').filter(|list| is_name(text) && is_name(list));
    let rest = rest.and_then(|list| list.trim_start_matches(is_listed).strip_prefix(')'));
    let body = rest.and_then(|rest| rest.trim_start_matches([' ', '\t']).strip_prefix('='));
    body.is_some_and(|body| !body.starts_with(['=', '>']))
}

/// Whether a formula cannot end here.
fn goes_on(formula: &str, depth: isize) -> bool {
    depth > 0 || formula.trim_end().ends_with(['+', '-', '−', '*', '/', '^', '='])
}

/// A `def` ends at `;`, `}`, a comment, or the end of a line that leaves nothing open.
fn definition(text: &str) -> usize {
    let mut depth = 0;
    for (at, c) in text.char_indices() {
        match c {
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            // Before the `=`, it parts the variables from the parameters.
            ';' if depth > 0 && !text[..at].contains('=') => {}
            ';' | '}' => return at,
            '/' if text[at..].starts_with("//") || text[at..].starts_with("/*") => return at,
            '\n' if !goes_on(&text[..at], depth) || text[at + 1..].starts_with('\n') => return at,
            _ => {}
        }
    }
    text.len()
}

pub fn ends_in_semicolon(source: &str) -> bool {
    let last = tokenize(source).into_iter().rfind(|token| token.kind != Kind::Comment);
    last.is_some_and(|last| last.text == ";")
}

/// Whether a script may write a file or choose its exit status, and so matters even when unread.
pub fn has_effects(source: &str) -> bool {
    let names = ["save", "export_all", "exit", "assert", "throw", "import"];
    tokenize(source).iter().any(|token| names.contains(&token.text))
}

/// Whether more lines must follow: a bracket, a template or a formula is still open.
pub fn is_incomplete(source: &str) -> bool {
    let tokens = tokenize(source);
    let balance = |text: &str| {
        text.matches(['(', '[', '{']).count() as isize
            - text.matches([')', ']', '}']).count() as isize
    };
    let open: isize = tokens
        .iter()
        .filter(|token| token.kind == Kind::Symbol)
        .map(|token| balance(token.text))
        .sum();
    let last = tokens.iter().rfind(|token| token.kind != Kind::Comment);
    open > 0
        || last.is_some_and(|last| match last.kind {
            Kind::Unfinished => true,
            Kind::Definition => {
                last.span.end == source.len() && goes_on(last.text, balance(last.text))
            }
            _ => ["+", "-", "*", "/", "^", "**", "=", ",", "."].contains(&last.text),
        })
}

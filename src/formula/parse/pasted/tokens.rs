//! What a text's tokens, and the names known before it, show of its language.

use crate::formula::parse::lexer::{Kind, Origin, Text, Token};
use crate::formula::parse::scope::Scope;
use crate::formula::symbols::Symbols;
use crate::support::error::Error;

/// The names that have a meaning before the texts are read.
pub struct Known<'a> {
    pub scope: &'a Scope,
    pub earlier: Option<&'a Symbols>,
}

impl Known<'_> {
    pub fn is_data(&self, name: &str) -> bool {
        self.scope.constants.contains_key(name) || self.scope.columns.iter().any(|own| own == name)
    }

    pub fn is_array(&self, name: &str) -> bool {
        let is_earlier = |symbols: &Symbols| {
            symbols.vector.as_deref() == Some(name)
                || symbols.tables.iter().any(|(own, _)| own == name)
        };
        self.scope.tables.contains_key(name)
            || self.scope.shapes.contains_key(name)
            || self.earlier.is_some_and(is_earlier)
    }

    pub fn has(&self, name: &str) -> bool {
        let earlier = self.earlier.iter().flat_map(|symbols| &symbols.variables);
        self.scope.variables.iter().flatten().chain(earlier).any(|own| own == name)
            || self.is_data(name)
            || self.is_array(name)
    }
}

pub fn is_next(tokens: &[Token], at: usize, symbol: &str) -> bool {
    tokens.get(at + 1).is_some_and(|next| next.is(symbol))
}

/// The names that have `bracket` after them, with their places.
pub fn before<'a>(tokens: &'a [Token], bracket: &'a str) -> impl Iterator<Item = (usize, &'a str)> {
    let places = (0..tokens.len()).filter(move |at| is_next(tokens, *at, bracket));
    places.filter_map(|at| Some((at, tokens[at].name()?)))
}

pub fn bare_names(tokens: &[Token]) -> impl Iterator<Item = &str> {
    let is_bare = |at: &usize| !tokens.get(at + 1).is_some_and(Token::opens);
    (0..tokens.len()).filter(is_bare).filter_map(|at| tokens[at].name())
}

/// Whether the name at `at` has one whole number in its brackets.
pub fn has_whole_number(tokens: &[Token], at: usize) -> bool {
    matches!(tokens.get(at + 2..at + 4), Some([Token { kind: Kind::Number(value), .. }, last])
        if value.fract() == 0.0 && last.closes())
}

pub fn refusal(text: &Text, at: usize, message: String, hint: impl Into<String>) -> Error {
    Error::new(message).at(text.source, text.tokens[at].span.clone()).hint(hint)
}

impl Text<'_> {
    /// Whether it begins with `=`, as a spreadsheet's cell does.
    pub fn is_cell(&self) -> bool {
        self.tokens.len() > 1 && self.tokens[0].is("=")
    }

    pub fn set(&mut self, at: usize, kind: Kind, origin: Origin) {
        (self.tokens[at].kind, self.tokens[at].origin) = (kind, origin);
    }

    pub fn set_brackets(&mut self, places: [usize; 2], brackets: [&'static str; 2]) {
        for (at, bracket) in places.into_iter().zip(brackets) {
            self.set(at, Kind::Symbol(bracket), Origin::Foreign);
        }
    }
}

//! Mathematica's square brackets, constants, and products with no sign.

use rustc_hash::FxHashSet;

use super::tokens::{Known, bare_names, before, has_whole_number, refusal};
use crate::formula::operation::suggests_call;
use crate::formula::parse::lexer::{Kind, Origin, Text, Token};
use crate::formula::parse::spelling::{advice, native};
use crate::support::error::Result;

/// Heads that are as likely to be indexed variables.
const LETTERS: [&str; 4] = ["Gamma", "Beta", "Zeta", "Psi"];
/// Mathematica's constants that have no name here.
const CONSTANTS: [(&str, &str); 5] = [
    ("I", "all numbers are real; if it is a variable, declare it"),
    ("Degree", "write pi/180"),
    ("GoldenRatio", "write (1 + sqrt(5))/2"),
    ("EulerGamma", "write -digamma(1)"),
    ("Catalan", "write 0.915965594177219"),
];

impl Known<'_> {
    /// Whether `name` takes the round brackets after it, even across a space.
    pub fn is_called(&self, name: &str) -> bool {
        suggests_call(name) || self.scope.functions.contains_key(name)
    }

    /// Whether `name[…]` may be a call.
    pub fn may_be_head(&self, name: &str) -> bool {
        let is_capitalised = name.starts_with(|c: char| c.is_ascii_uppercase());
        (is_capitalised && (name.len() > 2 || name == "If") || suggests_call(name))
            && !self.has(name)
    }

    /// Whether a function has square brackets, and cannot be the one indexed variable.
    pub fn is_mathematica(&self, texts: &[Text]) -> bool {
        let indexed = || {
            let places = texts.iter().flat_map(|text| {
                before(&text.tokens, "[").map(|(at, name)| (&text.tokens[..], at, name))
            });
            places.filter(|(.., name)| !self.is_array(name))
        };
        let is_head = |name: &str| self.may_be_head(name) && advice(name).is_some();
        let Some((.., first)) = indexed().find(|(.., name)| is_head(name)) else { return false };
        let mut indices: FxHashSet<&str> = FxHashSet::from_iter(["n"]);
        for tokens in texts.iter().map(|text| &text.tokens) {
            let loops =
                before(tokens, "(").filter(|(_, name)| ["sum", "prod", "each"].contains(name));
            indices.extend(loops.filter_map(|(at, _)| tokens.get(at + 2)?.name()));
        }
        let is_free = |name: &str| {
            !(indices.contains(name)
                || ["e", "pi", "π", "inf", "Inf", "infinity", "Infinity"].contains(&name)
                || self.is_data(name)
                || self.is_array(name))
        };
        let may_be_vector = self.scope.variables.is_none()
            && indexed().all(|(.., name)| name == first)
            && !texts.iter().flat_map(|text| bare_names(&text.tokens)).any(is_free);
        let may_be_entry = |tokens: &[Token], at: usize, name| {
            let index = tokens.get(at + 2).and_then(Token::name);
            LETTERS.contains(&name)
                && (has_whole_number(tokens, at) || index.is_some_and(|own| indices.contains(own)))
        };
        !may_be_vector
            && indexed().any(|(tokens, at, name)| is_head(name) && !may_be_entry(tokens, at, name))
    }

    /// A name with no brackets after it: `np.pi`, or Mathematica's `Pi` and `E`.
    pub fn constant(
        &self,
        text: &mut Text,
        at: usize,
        name: &str,
        is_mathematica: bool,
    ) -> Result<()> {
        if text.tokens[at].origin != Origin::Own {
            text.tokens[at].kind = Kind::Name(name.to_lowercase());
        } else if !is_mathematica || self.has(name) {
        } else if ["Pi", "E"].contains(&name) {
            text.set(at, Kind::Name(name.to_lowercase()), Origin::Foreign);
        } else if let Some((_, hint)) = CONSTANTS.iter().find(|(own, _)| *own == name) {
            return Err(refusal(
                text,
                at,
                format!("Mathematica's `{name}` is not known here"),
                *hint,
            ));
        }
        Ok(())
    }

    /// Writes the `*` that Mathematica leaves to a space, as in `x^2 Exp[-a x]`.
    pub fn multiply_neighbours(&self, text: &mut Text) {
        let mut tokens: Vec<Token> = Vec::with_capacity(2 * text.tokens.len());
        for token in text.tokens.drain(..) {
            let is_factor = |last: &&Token| match &last.kind {
                Kind::Name(_) if token.opens() && token.origin != Origin::Own => false,
                Kind::Name(name) if token.opens() => !self.is_called(name),
                Kind::Name(name) => !suggests_call(name),
                Kind::Symbol(_) => last.closes(),
                _ => true,
            };
            let begins = token.is("(") || matches!(token.kind, Kind::Name(_) | Kind::Number(_));
            let gap = tokens.last().filter(is_factor).map(|last| last.span.end..token.span.start);
            if let Some(span) = gap.filter(|gap| begins && !gap.is_empty()) {
                tokens.push(Token { kind: Kind::Symbol("*"), span, origin: Origin::Foreign });
            }
            tokens.push(token);
        }
        text.tokens = tokens;
    }
}

/// A function of Mathematica's.
pub fn head(text: &mut Text, at: usize, name: &str, count: usize) {
    let (own, origin) = match (name, count) {
        ("Log", 2) => ("log", Origin::Reversed),
        ("ArcTan", 2) => ("atan2", Origin::Reversed),
        ("PolyGamma", 1) => ("digamma", Origin::Foreign),
        _ if suggests_call(name) => return,
        _ => (native(name).unwrap_or(name), Origin::Foreign),
    };
    text.set(at, Kind::Name(own.into()), origin);
}

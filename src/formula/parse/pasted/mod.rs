//! Formulas from NumPy, MATLAB, Excel and Mathematica, as tokens of this language.
//!
//! A name that the user has given a meaning keeps it. What the other language reads differently,
//! with nothing to show which is meant, is refused.

mod excel;
mod mathematica;
mod tokens;

use rustc_hash::FxHashSet;

use super::brackets::partners;
use super::lexer::{Kind, Origin, Text, Token};
use super::scope::Scope;
use super::spelling::native;
use crate::formula::operation::is_function;
use crate::formula::symbols::Symbols;
use crate::support::error::Result;
use excel::{check_powers, spreadsheet_call};
use mathematica::head;
use tokens::{Known, bare_names, before, has_whole_number, is_next};

/// The tokens of `sources`, which share their names with `scope` and an `earlier` formula.
pub fn texts<'a>(
    sources: impl IntoIterator<Item = &'a str>,
    scope: &Scope,
    earlier: Option<&Symbols>,
) -> Result<Vec<Text<'a>>> {
    let mut texts = sources.into_iter().map(Text::new).collect::<Result<Vec<_>>>()?;
    let known = Known { scope, earlier };
    let is_mathematica = known.is_mathematica(&texts);
    for text in &mut texts {
        let is_plain = |(at, token): (usize, &Token)| {
            let is_unknown = |name| is_next(&text.tokens, at, "(") && !is_function(name);
            token.origin == Origin::Own && !token.name().is_some_and(is_unknown)
        };
        if is_mathematica || text.is_cell() || !text.tokens.iter().enumerate().all(is_plain) {
            known.translate(text, is_mathematica)?;
        }
    }
    Ok(texts)
}

/// Whether `source` shows that it comes from another language.
pub fn is_pasted(source: &str, scope: &Scope) -> bool {
    let is_foreign = |token: &Token| token.origin != Origin::Own;
    let shows = |text: &Text| text.parameters.is_some() || text.tokens.iter().any(is_foreign);
    texts([source], scope, None).is_ok_and(|texts| texts.iter().any(shows))
}

impl Known<'_> {
    fn translate(&self, text: &mut Text, is_mathematica: bool) -> Result<()> {
        let is_cell = text.is_cell();
        text.tokens.drain(..usize::from(is_cell));
        let partners = partners(&text.tokens);
        let is_dotted = |token: &Token| token.origin != Origin::Own && token.name().is_none();
        let is_matlab = text.tokens.iter().any(is_dotted);
        let is_matlab = !is_mathematica
            && self.index_with_round_brackets(text, &partners, is_matlab)
            || is_matlab;
        let (mut is_excel, mut dropped) = (is_cell, FxHashSet::default());
        for at in 0..text.tokens.len() {
            let Some(name) = text.tokens[at].name().map(String::from) else { continue };
            // In Mathematica, `a (b + c)` is a product.
            let is_factor = |next: &Token| {
                let is_apart = text.tokens[at].span.end < next.span.start;
                is_mathematica && is_apart && next.is("(") && !self.is_called(&name)
            };
            let opener =
                text.tokens.get(at + 1).filter(|next| next.opens() && !is_factor(next)).cloned();
            let (Some(opener), Some(close)) = (opener, partners.get(at + 1).copied().flatten())
            else {
                self.constant(text, at, &name, is_mathematica)?;
                continue;
            };
            let count = argument_count(&text.tokens, &partners, at + 1);
            if opener.is("[") {
                if is_next(&text.tokens, at + 1, "[") && partners[at + 2] == Some(close - 1) {
                    dropped.extend([at + 2, close - 1]);
                } else if is_mathematica && self.may_be_head(&name) {
                    text.set_brackets([at + 1, close], ["(", ")"]);
                    head(text, at, &name, count);
                }
            } else if text.tokens[at].origin != Origin::Own {
                text.tokens[at].kind = Kind::Name(native(&name).map_or(name, String::from));
            } else if self.scope.functions.contains_key(&name) {
            } else if name.eq_ignore_ascii_case("pi") && close == at + 2 {
                is_excel |= name == "PI";
                text.set(at, Kind::Name("pi".into()), Origin::Foreign);
                dropped.extend([at + 1, close]);
            } else if let Some(own) = native(&name) {
                let is_upper = !name.contains(char::is_lowercase);
                is_excel |= is_upper;
                if is_upper || is_cell {
                    spreadsheet_call(text, at, own, count, is_upper && is_cell)?;
                } else if own != name && !name.contains(char::is_uppercase) {
                    text.set(at, Kind::Name(own.into()), Origin::Foreign);
                }
            }
        }
        let mut places = 0..;
        text.tokens.retain(|_| places.next().is_some_and(|at| !dropped.contains(&at)));
        if is_mathematica {
            self.multiply_neighbours(text);
        }
        let is_handle = text.parameters.is_some() && text.source.contains('@');
        if is_excel || is_matlab || is_handle { check_powers(text, is_excel) } else { Ok(()) }
    }

    /// Reads MATLAB's `x(1)` as `x[1]`, where it can be neither a call nor a product.
    fn index_with_round_brackets(
        &self,
        text: &mut Text,
        partners: &[Option<usize>],
        is_matlab: bool,
    ) -> bool {
        let tokens = &text.tokens;
        let others = before(tokens, "(").filter(|(at, _)| !has_whole_number(tokens, *at));
        let unfit: FxHashSet<&str> =
            others.map(|(_, name)| name).chain(bare_names(tokens)).collect();
        let is_vector = |name: &str| {
            let is_likely = match self.scope.variables.as_ref().or(text.parameters.as_ref()) {
                Some(declared) => declared == &[name],
                None => name == "x" || is_matlab && name.chars().count() == 1,
            };
            is_likely
                && !unfit.contains(name)
                && self.scope.columns.is_empty()
                && !self.is_data(name)
        };
        let entries = before(tokens, "(").filter(|(_, name)| {
            (self.is_array(name) || is_vector(name))
                && !is_function(name)
                && !self.scope.functions.contains_key(*name)
        });
        let pairs: Vec<_> =
            entries.filter_map(|(at, _)| Some([at + 1, partners[at + 1]?])).collect();
        pairs.iter().for_each(|pair| text.set_brackets(*pair, ["[", "]"]));
        !pairs.is_empty()
    }
}

fn argument_count(tokens: &[Token], partners: &[Option<usize>], opener: usize) -> usize {
    let (mut at, mut count) = (opener + 1, 1);
    while Some(at) < partners[opener] {
        count += usize::from(tokens[at].is(","));
        at = partners[at].unwrap_or(at) + 1;
    }
    count
}

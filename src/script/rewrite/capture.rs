//! Hands a script's numbers and matrices to the texts of its formulas and constraints.
//!
//! `#{subject_to: "x <= cap"}` becomes `#{values: #{"cap": cap}, subject_to: "x <= cap"}`.

use std::collections::BTreeSet;

use rhai::Dynamic;

use super::lexer::{Kind, Token};
use super::linking::Links;

/// The words of `text` that could be names.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    let parts = text.split(|c: char| !c.is_alphabetic() && !c.is_ascii_digit() && c != '_');
    parts.map(|word| word.trim_start_matches(|c: char| c.is_ascii_digit()))
}

/// A map with the value of each of the script's `variables` that is among the `used` words.
pub fn values_map<'a>(
    used: impl Iterator<Item = &'a str>,
    variables: &BTreeSet<String>,
    links: &Links,
) -> String {
    let names: BTreeSet<&str> = used.filter(|name| variables.contains(*name)).collect();
    let entry = |name: &str| {
        let variable = links.name(name);
        format!("\"{name}\": if is_def_var(\"{variable}\") {{ __captured({variable}) }}")
    };
    format!("#{{{}}}", names.into_iter().map(entry).collect::<Vec<_>>().join(", "))
}

/// The strings that `value` holds, itself or as an array.
pub fn strings(value: &Dynamic) -> Vec<String> {
    let text = |item: &Dynamic| item.as_immutable_string_ref().ok().map(|text| text.to_string());
    match value.as_array_ref() {
        Ok(items) => items.iter().map_while(text).collect(),
        Err(_) => Vec::from_iter(text(value)),
    }
}

/// The tokens from `first` to the bracket that closes round it, each with its depth inside.
pub fn enclosed<'a>(tokens: &'a [Token<'a>], first: usize) -> impl Iterator<Item = (usize, usize)> {
    (first..tokens.len()).scan(0_usize, |depth, at| {
        let token = &tokens[at];
        let is_text = token.kind == Kind::Text;
        if [")", "]", "}"].contains(&token.text) || is_text && token.text.starts_with('}') {
            *depth = depth.checked_sub(1)?;
        }
        let own = *depth;
        if ["(", "[", "{", "#{"].contains(&token.text) || is_text && token.text.ends_with("${") {
            *depth += 1;
        }
        Some((at, own))
    })
}

/// For each map with the key `subject_to` and no `values`, where to insert what.
///
/// `earlier` gives the strings that the script's variables held before this source.
pub fn insertions(
    tokens: &[Token],
    variables: &BTreeSet<String>,
    earlier: &dyn Fn() -> Vec<String>,
    links: &Links,
) -> Vec<(usize, String)> {
    if !tokens.iter().any(|token| token.text.trim_matches('"') == "subject_to") {
        return Vec::new();
    }
    let earlier = earlier();
    let insertion = |open: usize| {
        let key = |name: &str| {
            let is_key = |at: usize| tokens.get(at + 1).is_some_and(|next| next.text == ":");
            let mut own =
                enclosed(tokens, open + 1).filter(|(_, depth)| *depth == 0).map(|(at, _)| at);
            own.find(|at| tokens[*at].text.trim_matches('"') == name && is_key(*at))
        };
        let at = key("subject_to").filter(|_| key("values").is_none())?;
        let value = enclosed(tokens, at + 2)
            .take_while(|(at, depth)| *depth > 0 || tokens[*at].text != ",");
        let value: Vec<&Token> = value.map(|(at, _)| &tokens[at]).collect();
        // Text that comes through a variable may be any string that compares something.
        let is_indirect = value.iter().any(|token| token.kind == Kind::Name);
        let strings =
            tokens.iter().filter(|token| token.kind == Kind::Text).map(|token| token.text);
        let elsewhere = strings.chain(earlier.iter().map(String::as_str));
        let elsewhere = elsewhere.filter(|text| is_indirect && text.contains(['<', '>', '=']));
        let here = value.iter().filter(|token| token.kind == Kind::Text).map(|token| token.text);
        let values = values_map(here.chain(elsewhere).flat_map(words), variables, links);
        (values != "#{}").then(|| (tokens[at].span.start, format!("values: {values}, ")))
    };
    (0..tokens.len()).filter(|at| tokens[*at].text == "#{").filter_map(insertion).collect()
}

/// For each text that a solver or a fit is given and that names variables, where to insert what:
/// `lsq("A*x - b")` becomes `lsq(__beside("A*x - b", #{"A": A, "b": b}))`.
pub fn beside_texts(
    tokens: &[Token],
    variables: &BTreeSet<String>,
    links: &Links,
) -> Vec<(usize, String)> {
    let around = |at: usize| {
        let place = match tokens[at].text {
            "minimize" | "maximize" | "lsq" | "solve" | "start" | "compare" | "formula"
            | "grad" | "hess" | "jacobian" => 0,
            "fit" | "start_fit" | "mle" | "kkt" => 1,
            _ => return None,
        };
        tokens.get(at + 1).filter(|next| next.text == "(")?;
        let commas =
            enclosed(tokens, at + 2).filter(|(at, depth)| *depth == 0 && tokens[*at].text == ",");
        let first = [at + 1].into_iter().chain(commas.map(|(at, _)| at)).nth(place)? + 1;
        let text =
            tokens.get(first).filter(|own| own.kind == Kind::Text && own.text.starts_with('"'))?;
        tokens.get(first + 1).filter(|next| [",", ")"].contains(&next.text))?;
        let values =
            Some(values_map(words(text.text), variables, links)).filter(|own| own != "#{}")?;
        Some([(text.span.start, "__beside(".into()), (text.span.end, format!(", {values})"))])
    };
    (0..tokens.len()).filter_map(around).flatten().collect()
}

/// All that could be a name in `source`, in its code or in its texts.
pub fn mentioned(source: &str) -> BTreeSet<&str> {
    let names = super::lexer::tokenize(source).into_iter().filter(|own| own.kind == Kind::Name);
    names
        .map(|own| own.text)
        .chain(words(source))
        .filter(|word| !word.is_empty() && *word != "let")
        .collect()
}

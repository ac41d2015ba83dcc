//! What one cell holds, as far as the cell alone can tell.

use super::moment::Moment;
use super::numeral::{MINUS_SIGNS, Numeral, SPACERS};
use super::units::{CURRENCIES, is_unit};
use crate::support::printable::on_one_line;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Missing,
    Text,
    /// A workbook's formula that has no result.
    Uncalculated,
    Number(Quantity<'a>),
    Moment(Moment),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantity<'a> {
    pub numeral: Numeral,
    /// Empty if there is none.
    pub unit: &'a str,
    /// Negative as accountants write it: `(3.00)`.
    pub is_bracketed: bool,
}

const MISSING: [&str; 22] = [
    "", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat", "1.#qnan", "-1.#ind", "null", "\\n",
    "none", "missing", "-", "--", "---", "–", "—", "?", ".", "..",
];
/// Error values that do not end in `!` or `?`, or that are met in lower case.
const ERRORS: [&str; 13] = [
    "#n/a",
    "#nv",
    "#n/d",
    "#n/b",
    "#Н/Д",
    "#saknas",
    "#getting_data",
    "#error",
    "#name?",
    "#div/0!",
    "#value!",
    "#num!",
    "#ref!",
];

impl<'a> Cell<'a> {
    pub fn bare(numeral: Numeral) -> Self {
        Self::Number(Quantity { numeral, unit: "", is_bracketed: false })
    }

    pub fn of(text: &'a str) -> Self {
        if let Some(numeral) = Numeral::plain(text.trim_ascii()) {
            return Self::bare(numeral);
        }
        let text = content(text);
        let is_too_narrow = text.len() > 2 && text.bytes().all(|byte| byte == b'#');
        if MISSING.iter().any(|word| word.eq_ignore_ascii_case(text))
            || is_error_value(text)
            || is_too_narrow
        {
            return Self::Missing;
        } else if !text.contains(char::is_numeric) {
            return Self::Text;
        }
        let number = Quantity::parse(text).map(Self::Number);
        number.or_else(|| Moment::parse(text).map(Self::Moment)).unwrap_or(Self::Text)
    }

    pub fn is_value(&self) -> bool {
        matches!(self, Self::Number(_) | Self::Moment(_))
    }
}

impl<'a> Quantity<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        if let Some(numeral) = Numeral::parse(text) {
            return Some(Self { numeral, unit: "", is_bracketed: false });
        }
        // The sign may be on either side of a currency, as in `-$3` and `$(3)`.
        let (text, outer) = unsigned(text);
        let prefixed = CURRENCIES.iter().find_map(|sign| Some((text.strip_prefix(sign)?, *sign)));
        let (digits, unit) = prefixed.unwrap_or_else(|| text.split_at(unit_start(text)));
        let unit = if unit.trim() == "％" { "%" } else { unit.trim() };
        let (digits, inner) = unsigned(digits.trim());
        if !unit.is_empty() && !is_unit(unit)
            || outer.and(inner).is_some()
            || digits.starts_with(MINUS_SIGNS)
        {
            return None;
        }
        let (mut numeral, sign) = (Numeral::parse(digits)?, outer.or(inner));
        numeral.value *= if sign.is_some() { -1.0 } else { 1.0 };
        Some(Self { numeral, unit, is_bracketed: sign == Some(Negation::Brackets) })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Negation {
    Minus,
    Brackets,
}

fn unsigned(text: &str) -> (&str, Option<Negation>) {
    if let Some(inner) = text.strip_prefix('(').and_then(|open| open.strip_suffix(')')) {
        return (inner.trim(), Some(Negation::Brackets));
    }
    let rest = text.strip_prefix(MINUS_SIGNS).or(text.strip_suffix(MINUS_SIGNS));
    rest.map_or((text, None), |rest| (rest, Some(Negation::Minus)))
}

/// Where the characters of a number end.
fn unit_start(text: &str) -> usize {
    let is_sign = |c: char| c == '+' || MINUS_SIGNS.contains(&c);
    let belongs = |at: usize, c: char| match c {
        'e' | 'E' => text[at + 1..].trim_start_matches(is_sign).starts_with(char::is_numeric),
        _ => c.is_numeric() || is_sign(c) || SPACERS.contains(&c) || ".,．，".contains(c),
    };
    text.char_indices().find(|(at, c)| !belongs(*at, *c)).map_or(text.len(), |(at, _)| at)
}

/// Without padding, a remark after it, or the quotes that keep a spreadsheet from changing it.
fn content(text: &str) -> &str {
    let text = text.split(" #").next().filter(|before| !before.trim().is_empty()).unwrap_or(text);
    let text =
        text.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}\u{200e}".contains(c));
    let text = text.strip_prefix("=\"").unwrap_or(text).trim_matches('"');
    text.strip_prefix('\'').map_or(text, |open| open.trim_end_matches('\'')).trim()
}

/// Whether `text` is a spreadsheet's error value, in any language: `#NAME?`, `#WERT!`, `Err:502`.
pub fn is_error_value(text: &str) -> bool {
    let is_shouted = |name: &str| {
        name.contains(char::is_uppercase)
            && name.ends_with(['!', '?'])
            && !name.contains(|c: char| c.is_lowercase() || c.is_whitespace())
    };
    ERRORS.iter().any(|known| known.eq_ignore_ascii_case(text))
        || text.strip_prefix('#').is_some_and(is_shouted)
        || text.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok())
}

/// Whether a cell begins as a number does, and so may be a mistyped one.
pub fn may_be_number(text: &str) -> bool {
    text.trim_start_matches(|c| " +-−.,$€£<>~≈".contains(c))
        .starts_with(|c: char| c.is_ascii_digit())
}

/// A cell as a message quotes it.
pub fn shown(text: &str) -> String {
    let text = text.trim();
    let kept: String = text.chars().take(60).collect();
    on_one_line(&kept) + if kept.len() < text.len() { "…" } else { "" }
}

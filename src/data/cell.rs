//! What one cell holds, as far as the cell alone can tell.

use super::moment::Moment;
use super::numeral::{MINUS_SIGNS, Numeral, SPACERS};
use super::units::{CURRENCIES, is_unit};
use crate::support::printable::on_one_line;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Missing,
    Text,
    /// With its unit, if it has one.
    Number(Numeral, &'a str),
    Moment(Moment),
}

const MISSING: &str = "na n/a n.a. <na> nan -nan nat 1.#qnan -1.#ind null \\n none missing – — ?";
/// Error values that do not end in `!` or `?`, or that are met in lower case.
const ERRORS: &str =
    "#n/a #nv #n/d #n/b #Н/Д #saknas #getting_data #error #name? #div/0! #value! #num! #ref!";

/// No number with a unit, and no date, takes more bytes. A whole line under the wrong delimiter does.
const LONGEST_VALUE: usize = 120;

fn lists(list: &str, text: &str) -> bool {
    list.split(' ').any(|word| word.eq_ignore_ascii_case(text))
}

impl<'a> Cell<'a> {
    #[inline]
    pub fn of(text: &'a str) -> Self {
        Numeral::plain(text.trim_ascii())
            .map_or_else(|| Self::dressed(text), |own| Self::Number(own, ""))
    }

    fn dressed(text: &'a str) -> Self {
        let text = content(text);
        // `--`, `***`, and the `###` of a column that is too narrow.
        let is_filler = text != "#" && "-.*#".chars().any(|c| text.trim_matches(c).is_empty());
        if is_filler || lists(MISSING, text) || is_error_value(text) {
            return Self::Missing;
        } else if text.len() > LONGEST_VALUE || !text.contains(char::is_numeric) {
            return Self::Text;
        }
        let bare = Numeral::parse(text).map(|numeral| Self::Number(numeral, ""));
        bare.or_else(|| quantity(text))
            .or_else(|| Moment::parse(text).map(Self::Moment))
            .unwrap_or(Self::Text)
    }

    pub fn is_value(&self) -> bool {
        matches!(self, Self::Number(..) | Self::Moment(_))
    }
}

/// A number with a unit or an accountant's sign, which may be on either side of a currency.
fn quantity(text: &str) -> Option<Cell<'_>> {
    let (text, outer) = unsigned(text);
    let prefixed = CURRENCIES.split(' ').find_map(|sign| Some((text.strip_prefix(sign)?, sign)));
    let (digits, unit) = prefixed.unwrap_or_else(|| text.split_at(unit_start(text)));
    let ((digits, inner), unit) = (unsigned(digits.trim()), unit.trim());
    if !unit.is_empty() && !is_unit(unit) || outer && inner || digits.starts_with(MINUS_SIGNS) {
        return None;
    }
    let mut numeral = Numeral::parse(digits)?;
    numeral.value *= if outer || inner { -1.0 } else { 1.0 };
    Some(Cell::Number(numeral, if unit == "％" { "%" } else { unit }))
}

/// Without its brackets or its minus, and whether it had either.
fn unsigned(text: &str) -> (&str, bool) {
    let inner = text.strip_prefix('(').and_then(|open| open.strip_suffix(')')).map(str::trim);
    let rest = inner.or(text.strip_prefix(MINUS_SIGNS)).or(text.strip_suffix(MINUS_SIGNS));
    (rest.unwrap_or(text), rest.is_some())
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
    lists(ERRORS, text)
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

/// Whether a cell is a label such as `#4`.
pub fn is_tag(text: &str) -> bool {
    text.trim().strip_prefix('#').is_some_and(|number| number.parse::<u32>().is_ok())
}

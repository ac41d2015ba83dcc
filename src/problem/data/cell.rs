//! The number in a cell, with either decimal mark and with groups of thousands.

use super::rows::Rows;
use crate::error::{Result, fail};

pub enum Cell {
    Missing,
    Text,
    /// With the decimal mark that its spelling proves, and whether it groups thousands.
    Number(f64, Option<char>, bool),
    /// Such as `1,234`: its value if `mark` is the decimal mark, and its value if not.
    Ambiguous {
        mark: char,
        small: f64,
        large: f64,
    },
}

const MISSING: [&str; 20] = [
    "", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing", "-", "--", "–", "—", "?",
    ".", "#n/a", "#div/0!", "#value!", "#num!", "#ref!",
];
/// Characters that only ever part thousands.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

impl Cell {
    pub fn of(text: &str) -> Self {
        let text =
            text.split(" #").next().filter(|before| !before.trim().is_empty()).unwrap_or(text);
        let text = text.trim().trim_matches('"').trim();
        if MISSING.iter().any(|word| word.eq_ignore_ascii_case(text)) {
            return Self::Missing;
        }
        // Fortran writes its exponents with D.
        let text = narrowed(text).replace(['−', '–'], "-").replace(['D', 'd', 'E'], "e");
        let reading = |mark| spelt(&text, mark);
        match (reading('.'), reading(',')) {
            (None, None) => Self::Text,
            (Some((value, grouped)), None) => Self::Number(value, Some('.'), grouped),
            (None, Some((value, grouped))) => Self::Number(value, Some(','), grouped),
            (Some((a, grouped)), Some((b, _))) if a == b => Self::Number(a, None, grouped),
            (Some((small, false)), Some((large, _))) => Self::Ambiguous { mark: '.', small, large },
            (Some((large, true)), Some((small, _))) => Self::Ambiguous { mark: ',', small, large },
        }
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number(..) | Self::Ambiguous { .. })
    }
}

/// The value of `text` if `mark` is the decimal mark, and whether it groups thousands.
fn spelt(text: &str, mark: char) -> Option<(f64, bool)> {
    let is_separator = |c: char| SPACERS.contains(&c) || c != mark && matches!(c, '.' | ',');
    let (whole, rest) = text.split_at(text.find([mark, 'e']).unwrap_or(text.len()));
    let groups: Vec<&str> = whole.trim_start_matches(['+', '-']).split(is_separator).collect();
    let is_grouped = groups.len() > 1;
    let is_regular = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && !rest.contains('e');
    if is_grouped && !is_regular || rest == "," {
        return None;
    }
    let plain = format!(
        "{}{}",
        whole.replace(is_separator, ""),
        rest.replacen(mark, ".", usize::from(mark == ','))
    );
    let value = plain.parse().ok().filter(|value: &f64| value.is_finite())?;
    (mark == '.' || !rest.contains('.')).then_some((value, is_grouped))
}

/// What is known about a file's decimal mark.
pub struct Marks {
    given: Option<char>,
    has_semicolons: bool,
    /// By mark, point first: whether a cell proves it, and whether one groups thousands beside it.
    proven: [bool; 2],
    grouped: [bool; 2],
    /// By mark: whether an ambiguous cell has it.
    doubtful: [bool; 2],
}

impl Marks {
    pub fn new(given: Option<char>, has_semicolons: bool) -> Self {
        Self {
            given,
            has_semicolons,
            proven: [false; 2],
            grouped: [false; 2],
            doubtful: [false; 2],
        }
    }

    pub fn learn(&mut self, cell: &Cell) {
        match cell {
            Cell::Number(_, Some(mark), is_grouped) => {
                self.proven[usize::from(*mark == ',')] = true;
                self.grouped[usize::from(*mark == ',')] |= is_grouped;
            }
            Cell::Ambiguous { mark, .. } => self.doubtful[usize::from(*mark == ',')] = true,
            _ => {}
        }
    }

    /// Whether a point is always the decimal mark.
    pub fn is_plain(&self) -> bool {
        self.is_decimal('.') == Some(true)
    }

    /// Whether `mark` is the decimal mark in an ambiguous cell; none if nothing decides it.
    fn is_decimal(&self, mark: char) -> Option<bool> {
        match (self.given, self.proven, mark) {
            (Some(given), ..) => Some(given == mark),
            (_, [true, false], '.') | (_, [false, true], ',') => Some(true),
            (_, [true, false], _) if !self.has_semicolons || self.grouped[0] => Some(false),
            (_, [false, true], _) if self.grouped[1] => Some(false),
            (_, [false, false], '.') if !self.doubtful[1] => Some(true),
            (_, [false, false], ',') if self.has_semicolons && !self.doubtful[0] => Some(true),
            _ => None,
        }
    }

    /// The number in a cell, or NaN if it is missing.
    pub fn value(&self, text: &str) -> Result<f64> {
        match Cell::of(text) {
            Cell::Missing => Ok(f64::NAN),
            Cell::Number(value, ..) => Ok(value),
            Cell::Text => {
                fail!("`{}` is not a number", shown(text); "correct it, or leave the cell empty to skip the row")
            }
            Cell::Ambiguous { mark, small, large } => match self.is_decimal(mark) {
                Some(is_decimal) => Ok(if is_decimal { small } else { large }),
                None => {
                    fail!("`{}` could be {small} or {large}", shown(text); "give the decimal mark: --decimal comma, or --decimal point")
                }
            },
        }
    }
}

/// Whether a cell begins as a number does, and so may be a mistyped one.
pub fn may_be_number(text: &str) -> bool {
    text.trim()
        .trim_start_matches(['+', '-', '−', '.', ',', '$'])
        .starts_with(|c: char| c.is_ascii_digit())
}

pub fn names_summary(text: &str) -> bool {
    let word = text.trim_ascii().trim_end_matches(':');
    ["total", "totals", "grand total", "sum", "mean", "average"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(word))
}

/// Text with its full-width forms, as East Asian keyboards type them, in ASCII.
pub fn narrowed(text: &str) -> String {
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c }
    };
    text.chars().map(narrow).collect()
}

/// Whether a row is a sentence that spaces have cut into cells, such as `Saved on 3 May`.
pub fn is_prose(cells: &[&str], rows: &Rows) -> bool {
    rows.is_spaced()
        && cells.len() > 2
        && cells.iter().take(2).all(|cell| !may_be_number(cell))
        && 2 * cells.iter().filter(|cell| may_be_number(cell)).count() < cells.len()
}

/// A cell as a message quotes it.
pub fn shown(text: &str) -> String {
    text.trim().chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

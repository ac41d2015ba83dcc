//! The names of columns, and how a model's names match them.

use super::numeral::narrowed;
use super::units::is_unit;
use crate::support::printable::on_one_line;

/// The highest [`likeness`].
pub const EXACT: u8 = 4;

/// A header's cell as a name.
pub fn cleaned(cell: &str) -> String {
    if cell.bytes().fold(true, |is_plain, byte| is_plain & (b'('..=b'~').contains(&byte)) {
        return cell.into();
    }
    let text = on_one_line(cell).replace(['\u{feff}', '\u{200b}'], " ").replace("\"\"", "\"");
    text.trim().trim_matches(['"', '\'']).trim().into()
}

/// How well a header cell matches a name: as it is, but for case, but for a unit, or but for both.
pub fn likeness(cell: &str, name: &str) -> u8 {
    let stem = stem(cell);
    let tests =
        [cell == name, folded(cell) == folded(name), stem == name, folded(stem) == folded(name)];
    tests.iter().position(|holds| *holds).map_or(0, |place| EXACT - place as u8)
}

/// Names that a header is searched for.
pub struct Wanted(Vec<String>);

impl Wanted {
    pub fn new(names: &[String]) -> Self {
        Self(names.iter().map(|name| folded(name)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Which of the names `cell` has any [`likeness`] to.
    pub fn position(&self, cell: &str) -> Option<usize> {
        let forms = (!self.is_empty()).then(|| [folded(cell), folded(stem(cell))])?;
        self.0.iter().position(|name| !name.is_empty() && forms.contains(name))
    }
}

/// The name without its unit: `Time (s)`, `freq/Hz`.
fn stem(cell: &str) -> &str {
    let name = cell.split(['(', '[', '（']).next().unwrap_or(cell);
    name.split_once('/')
        .filter(|(_, unit)| is_unit(unit.trim()))
        .map_or(name, |(name, _)| name)
        .trim()
}

/// Whether the header `cell` is `name` only if case does not count.
pub fn differs_in_case(cell: &str, name: &str) -> bool {
    stem(cell) != name && stem(cell).to_lowercase() == name.to_lowercase()
}

/// A header's first name loses a leading comment sign, so that does not count either.
fn folded(text: &str) -> String {
    let text = narrowed(text.trim_start_matches(['#', '%', ' ']));
    text.to_lowercase().replace([' ', '\u{a0}', '-'], "_")
}

/// The name of a column that has none.
pub fn by_place(place: usize) -> String {
    format!("col{}", place + 1)
}

/// The place that a name such as `col2` stands for.
pub fn place_called(name: &str) -> Option<usize> {
    name.strip_prefix("col")?.parse::<usize>().ok()?.checked_sub(1)
}

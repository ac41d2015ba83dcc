//! Numbers that stand for a missing value: those that the user or the file names, and −9999.

use super::account::Account;
use super::cell::Cell;
use super::column::{Column, Origin};
use crate::support::error::Result;

const TOPICS: &str = "missing|no data|nodata|no_data|not available|not measured|unavailable|invalid|fill value|fillvalue|fehl|manquant|faltant|ausente|mancant";
/// The words that tie a mark to its meaning, on either side of it.
const LINKS: &str = "= : -> is are as by with marks means indicates denotes represents signifies flags value values code für pour";

/// The marks in a line such as `-99.99 marks a month with no data`.
pub fn declared(cells: &[impl AsRef<str>]) -> Vec<String> {
    let text = Vec::from_iter(cells.iter().map(AsRef::as_ref))
        .join(" : ")
        .replace('=', " = ")
        .replace(':', " : ");
    let lower = text.to_lowercase();
    if !TOPICS.split('|').any(|topic| lower.contains(topic)) {
        return Vec::new();
    }
    let words = text
        .split_whitespace()
        .map(|word| word.trim_matches(|c| "()[]\"'`,;".contains(c)).trim_end_matches('.'));
    let words: Vec<&str> = [""].into_iter().chain(words).chain([""]).collect();
    let is_link = |word: &str| LINKS.split(' ').any(|link| link.eq_ignore_ascii_case(word));
    let is_mark = |three: &&[&str]| match Cell::of(three[1]) {
        Cell::Number(numeral, _) if numeral.value < 0.0 || nines(numeral.value) > 1 => true,
        _ => {
            (is_link(three[0]) || is_link(three[2]) && !three[2].starts_with("value"))
                && !is_link(three[1])
        }
    };
    words.windows(3).filter(is_mark).map(|three| three[1].into()).collect()
}

/// How many digits `value` has, if all are nines.
fn nines(value: f64) -> usize {
    let digits = value.abs().to_string().replace('.', "");
    if digits.bytes().all(|digit| digit == b'9') { digits.len() } else { 0 }
}

/// Empties the cells that mark a gap. A mark lies outside the data, so only the two ends can be one.
pub fn blank(
    column: &mut Column,
    declared: &[String],
    origin: &Origin,
    account: &mut Account,
) -> Result<()> {
    let number = |mark: &String| {
        if let Cell::Number(own, _) = Cell::of(mark) { Some(own.value) } else { None }
    };
    if let Some(given) = &origin.layout.missing {
        let given: Vec<f64> = given.iter().filter_map(number).collect();
        column
            .values
            .iter_mut()
            .filter(|value| given.contains(value))
            .for_each(|value| *value = f64::NAN);
        return Ok(());
    }
    let ends = |but: f64| {
        column
            .numbers()
            .filter(|(_, own)| *own != but)
            .fold([f64::NAN; 2], |[low, high], (_, own)| [low.min(own), high.max(own)])
    };
    for mark in ends(f64::NAN) {
        let is_declared = declared.iter().filter_map(number).any(|own| own == mark);
        // Instruments write 9.9e37 or the like for an overflow, and a 16-bit raster its least number.
        let is_usual = nines(mark) > 2 && mark < 0.0 || mark == -32768.0;
        if !is_declared && !is_usual && nines(mark) < 2 && mark.abs() < 1e30 || mark.is_nan() {
            continue;
        }
        let [low, high] = ends(mark);
        let distance = (low - mark).max(mark - high) / (high - low);
        let is_far =
            distance > 10.0 && (high > low || is_usual) && (mark.abs() < 1e30 || distance > 1e10);
        let row = column.values.iter().position(|value| *value == mark).unwrap_or(0);
        if is_usual && (is_far || low >= 0.0)
            || is_declared && (distance > 1.0 || nines(mark) > 1 || mark < 0.0)
        {
            account.notes.push(format!(
                "`{}` in `{}` marks a missing value.",
                origin.text(column, row),
                column.name
            ));
            column
                .values
                .iter_mut()
                .filter(|value| **value == mark)
                .for_each(|value| *value = f64::NAN);
            return blank(column, declared, origin, account);
        } else if is_declared
            || is_far
            || distance > 1.0 && mark < 0.0 && nines(mark) > 1 && (is_usual || low >= 0.0)
        {
            let hint =
                format!("say which: --missing={}, or --missing none", origin.text(column, row));
            return Err(origin
                .fault(column, row, "could be a value, or mark a missing one")
                .hint(hint));
        }
    }
    Ok(())
}

//! A column whose cells are labels of groups.

use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::names::cleaned;
use crate::support::number::exact;

/// `text` as a label. Numbers that are equal are one label, as 1 and 1.0 are.
pub fn label(text: &str) -> String {
    let text = cleaned(text).replace('`', "'");
    let is_decimal = text.contains(['.', ',']) && text.ends_with('0') && !text.contains(['e', 'E']);
    match text.replace(',', ".").parse::<f64>() {
        // 1.10 may be a version or a section, and 1.1 another.
        Ok(value)
            if is_decimal
                && value.fract() == 0.0
                && text.split(['.', ',']).nth(1).is_some_and(|zeros| zeros.len() != 3) =>
        {
            exact(value)
        }
        _ => text,
    }
}

/// The number from 1 of each cell, or NaN for a gap; and the labels, in the order of their first rows.
pub fn numbered(texts: Vec<String>) -> (Vec<f64>, Vec<String>) {
    let (mut numbers, mut labels) = (FxHashMap::default(), Vec::new());
    let number = |text: String| {
        *numbers.entry(label(&text)).or_insert_with_key(|label: &String| {
            // `none` is a common name for the untreated group.
            if Cell::of(label) == Cell::Missing
                && !["none", "-"].contains(&label.to_lowercase().as_str())
            {
                return f64::NAN;
            }
            labels.push(label.clone());
            labels.len() as f64
        })
    };
    (texts.into_iter().map(number).collect(), labels)
}

//! What is said to someone who asks for integer variables.

use crate::support::error::Error;

const WORDS: [&str; 11] = [
    "int",
    "ints",
    "integer",
    "integers",
    "integrality",
    "intcon",
    "bin",
    "binary",
    "bool",
    "boolean",
    "ℤ",
];

/// The `error` about `text`, or a plainer one if the text asks for whole numbers.
pub fn refuse_integers(text: &str, error: Error) -> Error {
    asks_for_integers(text).unwrap_or(error)
}

pub fn asks_for_integers(text: &str) -> Option<Error> {
    let mut words = text.split(|c: char| !c.is_alphabetic());
    let is_set = ["in{", "∈{", "inZ"].iter().any(|start| {
        text.replace(' ', "").contains(start) && (text.contains(" in ") || text.contains('∈'))
    });
    if !is_set && !words.any(|word| WORDS.iter().any(|own| own.eq_ignore_ascii_case(word))) {
        return None;
    }
    Some(Error::new("integer variables are not offered: every variable here is continuous")
        .hint("solve for each of a few whole values in a loop, or use a mixed-integer solver; a rounded answer need not be the best one"))
}

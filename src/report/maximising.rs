//! Wording for runs that maximise.

use crate::solve::Run;
use crate::solve::optimality::Status;

/// A method's words about the function that it minimises, turned to the one that the user maximises.
pub fn as_typed(run: &Run, text: &str) -> String {
    const OPPOSITES: [[&str; 2]; 9] = [
        ["minimum", "maximum"],
        ["minima", "maxima"],
        ["falls", "rises"],
        ["fell", "rose"],
        ["lower", "higher"],
        ["lowers", "raises"],
        ["down", "up"],
        ["downhill", "uphill"],
        ["negative", "positive"],
    ];
    // The violation is minimised either way.
    if !run.task().maximises || run.status() == Some(Status::Infeasible) {
        return text.into();
    }
    let turned = |piece: &str| {
        let word = piece.trim_end_matches(|c: char| !c.is_alphabetic());
        let opposite = OPPOSITES
            .iter()
            .find_map(|pair| Some(pair[1 - pair.iter().position(|own| *own == word)?]));
        piece.replacen(word, opposite.unwrap_or(word), 1)
    };
    text.split_inclusive(' ').map(turned).collect()
}

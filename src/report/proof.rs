//! The pieces that meet where a run has converged, and the weights that prove it a minimum.

use super::{Block, Field, Table, record};
use crate::solve::Run;
use crate::solve::optimality::Meeting;
use crate::support::number::counted;

/// The most kinks that a person is shown, the most pieces of each, and the most kinks in fields.
const LISTED: usize = 8;
const LISTED_PIECES: usize = 12;
const RECORDED: usize = 1000;

/// The fields `kinks` and `kink_count`; they are empty and 0 unless the run has converged on one.
pub fn fields(run: &Run) -> Field {
    let (proof, sign) = (run.proof(RECORDED), run.task().sign());
    let kink = |meeting: &Meeting| {
        let pieces = meeting.pieces.iter().map(|piece| {
            record! { "piece": piece.label.as_str(), "value": piece.value, "weight": sign * piece.weight + 0.0 }
        });
        record! {
            "kink": meeting.label.as_str(),
            "weight": sign * meeting.weight + 0.0,
            "pieces": pieces.collect::<Field>(),
        }
    };
    record! {
        "kink_count": proof.as_ref().map_or(0, |proof| proof.count),
        "kinks": proof.iter().flat_map(|proof| &proof.meetings).map(kink).collect::<Field>(),
    }
}

/// The table of pieces with what it means; nothing unless the run has converged on a kink.
pub fn summary(run: &Run) -> Vec<Block> {
    let Some(proof) = run.proof(LISTED) else { return Vec::new() };
    let (sign, mut rows) = (run.task().sign(), Vec::new());
    for meeting in &proof.meetings {
        for (place, piece) in meeting.pieces.iter().take(LISTED_PIECES).enumerate() {
            rows.push(record! {
                "kink": if place == 0 { meeting.label.as_str() } else { "" },
                "active piece": piece.label.as_str(),
                "value": piece.value,
                "weight": sign * piece.weight + 0.0,
            });
        }
    }
    let is_abridged = proof.count > LISTED
        || proof.meetings.iter().any(|meeting| meeting.pieces.len() > LISTED_PIECES);
    let mut text = format!(
        "The point is on {}. With these weights, the gradients of the active pieces cancel that of the rest of f{}.",
        counted(proof.count, "kink"),
        if run.task().constraints.is_some() { " and those of the constraints" } else { "" },
    );
    if proof.meetings.iter().any(|meeting| meeting.is_norm) {
        text += " Those of a norm's components make a vector no longer than the norm's own weight.";
    }
    if is_abridged {
        text += " Only the first are shown; JSON and scripts have more.";
    }
    vec![Block::Text(text), Block::Table(Table::of_records(rows).with_optional(&["value", "kink"]))]
}

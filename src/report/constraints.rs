//! How a run stands with its constraints, as fields and as a table.

use super::{Block, Field, Table, record};
use crate::formula::Relation;
use crate::linalg::Vector;
use crate::problem::{Goal, Written};
use crate::solve::optimality::Status;
use crate::solve::{Reading, Run};
use crate::support::number::{counted, rounded};

/// Up to this many constraints are all listed, and as many names of a conflict.
const LISTED: usize = 24;
/// Of more, up to this many are, if they are active or violated.
const PICKED: usize = 12;
/// Longer labels lose their middle, so that the table fits a terminal.
const LABEL_WIDTH: usize = 44;
/// No one types a number of more characters than this.
const LONG_FRACTION: usize = 15;
/// An excess below this fraction of the value is rounding, and no violation.
const ROUNDING: f64 = 1e-12;

fn is_infeasible(run: &Run) -> bool {
    run.status() == Some(Status::Infeasible)
}

fn conflict(run: &Run) -> &[String] {
    run.iterate().standing.as_ref().filter(|_| is_infeasible(run)).map_or(&[], |own| &own.conflict)
}

/// The constraints whose dependent gradients leave the point without multipliers.
fn dependent(run: &Run) -> &[String] {
    run.iterate().standing.as_ref().map_or(&[], |own| &own.dependent)
}

fn written(run: &Run) -> Option<&dyn Written> {
    run.task().constraints.as_deref()?.as_written()
}

/// The fields that have an entry for each constraint, and the conflict.
pub fn fields(run: &Run) -> Field {
    let all = run.readings();
    let column = |of: fn(&Reading) -> f64| Vector::from_iterator(all.len(), all.iter().map(of));
    let mut fields = record! {
        "multipliers": dependent(run).is_empty().then(|| column(|reading| reading.multiplier)),
        "active": all.iter().map(|reading| reading.is_active).collect::<Field>(),
        "constraint_values": column(|reading| reading.value),
        "conflict": conflict(run).to_vec(),
    };
    if let labelled @ [_, ..] = &labelled(run)[..] {
        fields.set("labelled", Field::Record(labelled.to_vec()));
    }
    fields
}

/// For each constraint that has a label, its value, its multiplier and whether it is active; or lists of those.
pub fn labelled(run: &Run) -> Vec<(String, Field)> {
    let (Some(written), all) = (written(run), std::cell::LazyCell::new(|| run.readings())) else {
        return Vec::new();
    };
    let named = |(number, relation): (usize, &Relation)| {
        let name = relation.name.clone()?;
        Some((
            name,
            match all.get(written.members(number))? {
                [only] if relation.is_single() => {
                    record! { "value": only.value, "active": only.is_active, "multiplier": only.multiplier }
                }
                own => record! {
                    "value": Vector::from_iterator(own.len(), own.iter().map(|each| each.value)),
                    "active": own.iter().map(|each| each.is_active).collect::<Field>(),
                    "multiplier": Vector::from_iterator(own.len(), own.iter().map(|each| each.multiplier)),
                },
            },
        ))
    };
    written.formulas().relations.iter().enumerate().filter_map(named).collect()
}

/// Every constraint, for a script.
pub fn table(run: &Run) -> Table {
    let all = run.readings();
    let label = |number: usize| written(run).map(|written| written.label(number));
    let row = |(number, reading): (usize, &Reading)| {
        vec![
            label(number).into(),
            reading.value.into(),
            reading.is_active.into(),
            reading.multiplier.into(),
        ]
    };
    Table::new(["constraint", "value", "active", "multiplier"], all.iter().enumerate().map(row))
}

/// `label` with fewer digits in the long fractions that a script's values leave in it.
fn with_short_numbers(label: &str) -> String {
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let short = |piece: &str| {
        let digits = piece.trim_end_matches(|c| !is_numeric(c));
        match digits.parse() {
            Ok(value)
                if digits.len() > LONG_FRACTION
                    && digits.contains('.')
                    && !piece.ends_with('e') =>
            {
                piece.replacen(digits, &rounded(value, 6), 1)
            }
            _ => piece.into(),
        }
    };
    label.split_inclusive(|c| !is_numeric(c)).map(short).collect()
}

fn shortened(label: String) -> String {
    let letters: Vec<char> = with_short_numbers(&label).chars().collect();
    if letters.len() <= LABEL_WIDTH {
        return String::from_iter(letters);
    }
    let (head, tail) =
        (&letters[..LABEL_WIDTH / 2], &letters[letters.len() + 3 - LABEL_WIDTH / 2..]);
    format!("{} … {}", String::from_iter(head).trim_end(), String::from_iter(tail).trim_start())
}

/// The table of constraints with what it means; nothing without constraints.
pub fn summary(run: &Run) -> Vec<Block> {
    let Some(written) = written(run) else { return Vec::new() };
    let all = run.readings();
    let is_violated =
        |reading: &Reading| !run.has_converged() && reading.excess > ROUNDING * reading.value.abs();
    let mut shown: Vec<usize> = (0..all.len()).collect();
    let mut blocks = Vec::new();
    if all.len() > LISTED {
        shown.retain(|number| all[*number].is_active || is_violated(&all[*number]));
        let violated = all.iter().filter(|reading| is_violated(reading)).count();
        let mut census =
            format!("{}, {} active", counted(all.len(), "constraint"), shown.len() - violated);
        if violated > 0 {
            census += &format!(" and {violated} violated");
        }
        let picked = match shown.len() {
            ..=PICKED => "The others are left out",
            _ if violated > 0 => "Those below are the furthest from holding",
            _ => "Those below have the largest multipliers",
        };
        blocks.push(Block::Text(format!("{census}. {picked}; JSON and scripts have them all.")));
        let urgency = |number: &usize| match &all[*number] {
            reading if is_violated(reading) => (true, reading.excess),
            reading => (false, reading.multiplier.abs().max(0.0)),
        };
        shown.sort_by(|a, b| {
            urgency(b).partial_cmp(&urgency(a)).unwrap_or(std::cmp::Ordering::Equal)
        });
        shown.truncate(PICKED);
        shown.sort_unstable();
    }
    if shown.is_empty() {
        return blocks;
    }
    let row = |number: &usize| {
        let reading = &all[*number];
        let mut row = record! {
            "#": number + 1,
            "constraint": shortened(written.label(*number)),
            "value": reading.value,
            "active": if is_violated(reading) { "violated".into() } else { Field::Bool(reading.is_active) },
        };
        if !is_infeasible(run) && dependent(run).is_empty() {
            row.set("multiplier", reading.multiplier);
        }
        row
    };
    blocks.push(Block::Table(
        Table::of_records(shown.iter().map(row)).with_optional(&["#", "value"]),
    ));
    blocks.extend(if is_infeasible(run) {
        conflict_note(run).map(Block::Warning)
    } else {
        Some(meaning(run))
    });
    blocks
}

fn meaning(run: &Run) -> Block {
    if !dependent(run).is_empty() {
        return Block::Warning(format!(
            "LICQ fails here, and no multipliers exist: the gradients of these active constraints vanish or are linearly dependent: {}.",
            listed(dependent(run))
        ));
    }
    let best = match run.objective().goal() {
        Goal::Minimum if run.task().maximises => "greatest f",
        Goal::Minimum => "least f",
        _ => "least ½‖r‖²",
    };
    let doubt = if run.has_converged() {
        ""
    } else {
        " Until a run converges, these and what is active are only the method's estimates."
    };
    Block::Text(format!(
        "A multiplier is the rate at which the {best} changes as the constraint's right side, or a range's active end, is raised.{doubt}"
    ))
}

fn listed(labels: &[String]) -> String {
    let named: Vec<String> = labels.iter().take(LISTED).cloned().map(shortened).collect();
    match labels.len() - named.len() {
        0 => named.join("; "),
        count => format!("{}; and {count} more", named.join("; ")),
    }
}

pub fn conflict_note(run: &Run) -> Option<String> {
    let labels = conflict(run);
    let opening = match labels.len() {
        0 => return None,
        1 => "This constraint cannot be met",
        _ => "These constraints conflict",
    };
    Some(format!("{opening} here: {}.", listed(labels)))
}

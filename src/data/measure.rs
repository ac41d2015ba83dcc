//! Brings a column to one unit, and says which.

use super::column::{Column, Origin};
use super::date::{DateOrder, Day};
use super::moment::Moment;
use super::skipped_lines::SkippedLines;
use super::{timeline, units};
use crate::support::error::Result;

/// Gives a number to each of the `kept` rows of `column`.
pub fn convert(
    column: &mut Column,
    kept: &[usize],
    origin: &Origin,
    skipped_lines: &mut SkippedLines,
) -> Result<()> {
    let name = origin.name;
    if let Some(row) = column.first_bracketed {
        skipped_lines.notes.push(format!("Read `{}` in `{name}` as negative.", origin.text(row)));
    }
    if let Some(dates) = compact_dates(column, kept) {
        if origin.dates == Some(DateOrder::Ymd) {
            column.moments = dates;
            column.values.fill(f64::NAN);
        } else {
            skipped_lines.warnings.push(format!(
                "Read `{}` in `{name}` as a number. If it is a date, give --dates ymd.",
                origin.text(kept[0])
            ));
        }
    }
    let first_time = (!column.moments.is_empty())
        .then(|| kept.iter().find(|row| column.values[**row].is_nan()))
        .flatten();
    if first_time.is_none() && column.units.is_empty() {
        return Ok(());
    }
    let numbers: Vec<usize> =
        kept.iter().copied().filter(|row| !column.values[*row].is_nan()).collect();
    // Zero is zero in any unit, and money often has its sign in the first row only.
    let has_say = |row: &&usize| !column.unit_at(**row).is_empty() || column.values[**row] != 0.0;
    let is_money = numbers.iter().any(|row| units::is_currency(column.unit_at(*row)));
    let mut telling =
        numbers.iter().filter(has_say).filter(|row| !is_money || !column.unit_at(**row).is_empty());
    let first = telling.clone().next().copied();
    let unit = first.map_or("", |row| column.unit_at(row)).to_string();
    let odd = telling.clone().find(|row| column.unit_at(**row) != unit).or(first_time);
    match (odd, first) {
        (None, _) if unit.is_empty() => {}
        (None, Some(first)) if let Some(parts) = units::parts(&unit) => {
            column.values.iter_mut().for_each(|value| *value /= parts);
            let (text, value) =
                (origin.text(first), crate::support::number::rounded(column.values[first], 12));
            skipped_lines
                .notes
                .push(format!("`{name}` is read as a fraction: `{text}` is {value}."));
        }
        (None, _) => skipped_lines.notes.push(format!("`{name}` is in {unit}.")),
        (Some(odd), _) => {
            // Only times can be brought to one unit.
            if let Some(row) =
                telling.find(|row| units::seconds_in(column.unit_at(**row)).is_none())
            {
                let other = if row == odd { first.unwrap_or(*odd) } else { *odd };
                return Err(origin.mismatch(other.max(*row), other.min(*row)));
            }
            for row in &numbers {
                let seconds =
                    column.values[*row] * units::seconds_in(column.unit_at(*row)).unwrap_or(0.0);
                if !seconds.is_finite() {
                    return Err(origin.fault(*row, "is too long a time"));
                }
                column.moments.push((*row, Moment::Duration(seconds)));
            }
            column.moments.sort_by_key(|(row, _)| *row);
            return timeline::convert(column, kept, origin, skipped_lines);
        }
    }
    Ok(())
}

/// The column as dates, if every number in it could be one, as `20210301` could.
fn compact_dates(column: &Column, kept: &[usize]) -> Option<Vec<(usize, Moment)>> {
    let date = |row: &usize| {
        let value = Some(column.values[*row]).filter(|value| (19e6..21e6).contains(value))?;
        Some((*row, Moment::midnight(Day::compact(&value.to_string())?)))
    };
    kept.iter().map(date).collect::<Option<Vec<_>>>().filter(|dates| !dates.is_empty())
}

//! Brings a column to one unit, and says which.

use super::account::Account;
use super::column::{Column, Origin};
use super::date::DateOrder;
use super::moment::Moment;
use super::units;
use crate::support::error::Result;
use crate::support::number::rounded;

/// Times in several units, and dates in figures alone, become moments.
pub fn convert(column: &mut Column, origin: &Origin, account: &mut Account) -> Result<()> {
    if let Some(dates) = compact_dates(column) {
        match origin.layout.dates {
            Some(Some(DateOrder::Ymd)) => column.moments = dates,
            Some(_) => {}
            None => {
                let error = origin.fault(column, dates[0].0, "could be a date or a number");
                return Err(error.hint("say which: --dates ymd, or --dates none"));
            }
        }
        return Ok(());
    }
    column.units.retain(|(row, _)| !column.values[*row].is_nan());
    let (own, unit) = (&*column, column.units.first().map_or("", |(_, unit)| unit));
    let Some(first) = own.units.first().map(|own| own.0).or(own.moments.first().map(|own| own.0))
    else {
        return Ok(());
    };
    let unit_at = |row: usize| {
        own.units.binary_search_by_key(&row, |own| own.0).map_or("", |at| &own.units[at].1)
    };
    // Zero is zero in any unit, and money often has its sign in the first row only.
    let is_alike = |&(row, value): &(usize, f64)| match unit_at(row) {
        "" => value == 0.0 || units::is_currency(unit),
        other => other == unit,
    };
    let odd = own.numbers().find(|own| !is_alike(own)).map(|(row, _)| row);
    let Some(odd) = odd.filter(|_| !unit.is_empty()).or(own.moments.first().map(|own| own.0))
    else {
        let (name, parts) = (&column.name, units::parts(unit));
        account.notes.push(match parts {
            Some(parts) => format!(
                "`{name}` is read as a fraction: `{}` is {}.",
                origin.text(own, first),
                rounded(own.values[first] / parts, 12)
            ),
            None => format!("`{name}` is in {unit}."),
        });
        column.values.iter_mut().for_each(|value| *value /= parts.unwrap_or(1.0));
        return Ok(());
    };
    let in_seconds = |(row, value): (usize, f64)| {
        let factor = units::seconds_in(unit_at(row)).or((value == 0.0).then_some(0.0));
        let seconds = factor.map(|factor| factor * value).filter(|seconds| seconds.is_finite());
        let mismatch = || origin.mismatch(own, row, if row == first { odd } else { first });
        seconds.map(|seconds| (row, Moment::duration(seconds))).ok_or_else(mismatch)
    };
    let durations = own.numbers().map(in_seconds).collect::<Result<Vec<_>>>()?;
    column.moments.extend(durations);
    column.moments.sort_by_key(|(row, _)| *row);
    Ok(())
}

/// The column as dates, if every number in it could be one: `202103`, `20210301`, `202103011230`.
fn compact_dates(column: &Column) -> Option<Vec<(usize, Moment)>> {
    let date = |(row, value): (usize, f64)| {
        let digits =
            Some(value.to_string()).filter(|own| own.starts_with("19") || own.starts_with("20"))?;
        Some((row, Moment::compact(&if digits.len() == 6 { digits + "01" } else { digits })?))
    };
    let dates = column.numbers().map(date).collect::<Option<Vec<_>>>()?;
    // Months of one year are as far apart as their numbers, and so may as well be numbers.
    let year = |row: usize| (column.values[row] / 100.0).floor();
    let first = dates.first().filter(|_| column.moments.is_empty() && column.units.is_empty())?.0;
    (column.values[first] > 1e6 || dates.iter().any(|(row, _)| year(*row) != year(first)))
        .then_some(dates)
}

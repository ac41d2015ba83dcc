//! Settles numbers such as `1.900`, in which the mark may be decimal or may part thousands.

use super::account::Account;
use super::cell::Cell;
use super::column::{Column, Origin};
use super::header::Header;
use super::numeral::{Mark, Proofs, Spelling};
use crate::support::error::Result;

/// The nearest proof counts: one in the column, then in the columns that are read, then in any.
pub fn settle(
    columns: &mut [Column],
    header: &Header,
    origin: &Origin,
    account: &mut Account,
) -> Result<()> {
    let in_doubt = [0, 1].map(|mark| columns.iter().any(|own| !own.doubtful[mark].is_empty()));
    let mut table = columns.iter().fold(Proofs::default(), |all, column| all.and(column.proofs));
    let is_proven_near = table.proven.contains(&true);
    let others =
        Vec::from_iter(header.numeric().filter(|at| columns.iter().all(|own| own.place != *at)));
    if origin.layout.decimal.is_none()
        && in_doubt.contains(&true)
        && !is_proven_near
        && !others.is_empty()
    {
        origin.source.visit(header.line, &mut |row| {
            for place in others.iter().filter(|_| !row.is_comment) {
                // Groups alone prove nothing here: `192.168.100.200` may be an address.
                if let Cell::Number(numeral, _) = row.cell(*place)
                    && let Spelling::Proves { mark, .. } = numeral.spelling
                    && row.text(*place).contains(mark.sign())
                {
                    table.learn(numeral.spelling);
                }
            }
            Ok(!table.proven.contains(&true))
        })?;
    }
    let has_semicolons = origin.source.is_parted_by(b';');
    for (column, mark) in (0..columns.len()).flat_map(|at| Mark::BOTH.map(|mark| (at, mark))) {
        let column = &mut columns[column];
        let Some(&first) = column.doubtful[mark as usize].first() else { continue };
        let proofs = if column.proofs.proven.contains(&true) { column.proofs } else { table };
        let is_in_dollars =
            || column.units.iter().any(|(_, unit)| ["$", "US$", "£"].contains(&&**unit));
        let decimal = origin.layout.decimal.or_else(|| match (proofs.proven, mark) {
            // Semicolons speak for a decimal comma as loudly as a stray point speaks against it.
            ([true, false], Mark::Comma) if has_semicolons && !proofs.groups_by_comma => None,
            ([true, false], _) => Some(Mark::Point),
            ([false, true], _) => Some(Mark::Comma),
            (both, _) if both[0] && is_proven_near || in_doubt[1 - mark as usize] => None,
            (_, Mark::Comma) if !has_semicolons => is_in_dollars().then_some(Mark::Point),
            _ => Some(mark).filter(|_| {
                has_semicolons == (mark == Mark::Comma) && !suggests_thousands(column, mark)
            }),
        });
        let thousands = |value: f64| (value * 1000.0).round();
        let (small, large) = (column.values[first], thousands(column.values[first]));
        if decimal.is_none() {
            let error = origin.fault(column, first, &format!("could be {small} or {large}"));
            return Err(error.hint("give the decimal mark: --decimal comma, or --decimal point"));
        } else if decimal != Some(mark) {
            account.notes.push(format!(
                "Read `{}` in `{}` as {large}.",
                origin.text(column, first),
                column.name
            ));
            column.doubtful[mark as usize]
                .iter()
                .for_each(|row| column.values[*row] = thousands(column.values[*row]));
        }
    }
    Ok(())
}

/// Whether the column has `950` beside `1.900`: hundreds that are too large for the small reading,
/// or that lack the trailing zeros of the others.
fn suggests_thousands(column: &Column, mark: Mark) -> bool {
    let rows = &column.doubtful[mark as usize];
    let doubtful = || rows.iter().map(|row| column.values[*row].abs());
    let is_padded = doubtful().any(|value| (value * 1000.0).round() % 10.0 == 0.0);
    let least = if is_padded { 100.0 } else { doubtful().fold(50.0, f64::max) * 2.0 };
    column.numbers().any(|(row, value)| value.abs() >= least && rows.binary_search(&row).is_err())
}

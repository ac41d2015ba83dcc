//! Chooses the delimiter, or the sheet, under which a file is most like the wanted table.

use super::header::{Header, Merit};
use super::layout::Layout;
use super::rows::Rows;
use super::sample::Sample;
use crate::support::error::{Result, fail};
use crate::support::limits;
use crate::support::number::counted;

/// Lines that are looked at first. More are, only if these hold no clear table.
const FIRST_LOOK: usize = 300;
/// This many rows are a table beyond doubt.
const PLENTY: usize = 50;

struct Candidate {
    reading: usize,
    header: Header,
    merit: Merit,
}

pub fn choose(
    mut readings: Vec<Rows>,
    layout: &Layout,
    wanted: &[String],
) -> Result<(Rows, Header)> {
    let mut chosen = None;
    for most in [FIRST_LOOK, limits::PREAMBLE_LINES] {
        let (mut candidates, mut is_partial) = (Vec::new(), false);
        for (reading, rows) in readings.iter().enumerate() {
            let sample = Sample::take(rows, layout, most)?;
            is_partial |= sample.is_partial;
            let found = Header::find(&sample, rows, layout, wanted);
            candidates.extend(found.map(|(header, merit)| Candidate { reading, header, merit }));
        }
        chosen = best(candidates, &readings);
        if !is_partial || chosen.as_ref().is_some_and(|found| is_clear(found, layout, wanted)) {
            break;
        }
    }
    let Some(Candidate { reading, mut header, merit }) = chosen else {
        match (layout.header_line(), layout.skip) {
            (Some(line), _) => {
                fail!("there is no header on line {line}: it is empty or past the end")
            }
            (None, 0) => fail!("there are no rows in it"),
            (None, skip) => fail!("there are no rows after the first {}", counted(skip, "line")),
        }
    };
    if let Some(given) = &layout.columns {
        header.rename(given, merit.width)?;
    }
    let sheets = readings.len();
    let rows = readings.swap_remove(reading);
    match rows.sheet().filter(|_| sheets > 1) {
        Some(sheet) if sheet.is_hidden => header.skipped_lines.warnings.push(format!(
            "Read the hidden sheet `{}`, since no visible one has the table.",
            sheet.name
        )),
        Some(sheet) => header.skipped_lines.notes.insert(
            0,
            format!("Read the sheet `{}`, one of {sheets}; `sheet` chooses another.", sheet.name),
        ),
        None => {}
    }
    Ok((rows, header))
}

fn is_clear(
    Candidate { header, merit, .. }: &Candidate,
    layout: &Layout,
    wanted: &[String],
) -> bool {
    let seeks_names = !wanted.is_empty() && layout.columns.is_none();
    merit.matches > 1
        || merit.matches == 1 && merit.rows >= PLENTY
        || !seeks_names && header.numeric.len() > 1 && merit.rows >= PLENTY
}

/// Of equals, the first.
fn best(mut candidates: Vec<Candidate>, readings: &[Rows]) -> Option<Candidate> {
    let sheet = |found: &Candidate| readings[found.reading].sheet();
    let is_hidden = |found: &Candidate| sheet(found).is_some_and(|sheet| sheet.is_hidden);
    let has_matches = candidates.iter().any(|found| found.merit.matches > 0);
    let has_table = |found: &Candidate| {
        if has_matches { found.merit.matches > 0 } else { found.merit.rows > 1 }
    };
    if candidates.iter().any(|found| !is_hidden(found) && has_table(found)) {
        candidates.retain(|found| !is_hidden(found));
    }
    let most_matches = candidates.iter().map(|found| found.merit.matches).max()?;
    candidates.retain(|found| found.merit.matches == most_matches);
    if has_matches && candidates.iter().all(|found| sheet(found).is_some()) {
        return candidates.into_iter().next();
    }
    // Under a wrong delimiter, a few lines of the preamble can look like a perfect table.
    let size = |found: &Candidate| found.merit.rows.min(PLENTY);
    let largest = candidates.iter().map(size).max()?;
    candidates.retain(|found| 2 * size(found) >= largest);
    let rank = |Candidate { merit, header, .. }: &Candidate| {
        // With no values to go by, the delimiter that splits the header is the likeliest.
        (
            merit.fits,
            merit.numeric_fraction,
            merit.width,
            if merit.rows == 0 { header.names.len() } else { 0 },
        )
    };
    candidates
        .into_iter()
        .reduce(|known, next| if rank(&next) > rank(&known) { next } else { known })
}

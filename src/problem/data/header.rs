//! Finds the delimiter, or the sheet, and the header, from the first rows of a file.

use super::cell::{Cell, may_be_number, narrowed};
use super::listed_lines;
use super::rows::{Delimiter, Rows, is_comment, trimmed};
use crate::cancel::Cancel;
use crate::error::{Error, Result, fail};
use crate::number::counted;

/// Rows that are looked at. A preamble must be shorter than this.
const SAMPLE: usize = 500;
/// The highest [`likeness`].
pub const EXACT: u8 = 4;

#[derive(Default)]
pub struct Header {
    pub names: Vec<String>,
    /// Whether the names come from the file or the user, and are not made up.
    pub is_named: bool,
    /// The data comes after this line.
    pub line: usize,
    pub numeric: Vec<usize>,
    pub notes: Vec<String>,
}

/// How well a header cell matches a name: as it is, but for case, but for a unit, or but for both.
pub fn likeness(cell: &str, name: &str) -> u8 {
    let stem = cell.split(['(', '[', '（']).next().unwrap_or(cell).trim();
    let folded = |text: &str| narrowed(text).to_lowercase().replace([' ', '\u{a0}', '-'], "_");
    let tests =
        [cell == name, folded(cell) == folded(name), stem == name, folded(stem) == folded(name)];
    tests.iter().position(|holds| *holds).map_or(0, |place| EXACT - place as u8)
}

struct Row {
    line: usize,
    cells: Vec<String>,
    is_comment: bool,
    numbers: Vec<bool>,
}

impl Row {
    fn new(line: usize, cells: &[&str]) -> Self {
        let is_comment = is_comment(cells[0]);
        let clean = |cell: &&str| {
            cell.replace(['\n', '\u{feff}', '\u{200b}'], " ")
                .trim()
                .trim_matches(['"', '\''])
                .trim()
                .to_string()
        };
        let mut cells: Vec<String> = cells.iter().map(clean).collect();
        if is_comment {
            cells[0] = cells[0].trim_start_matches(['#', '%', '/']).trim().into();
        }
        let numbers = cells.iter().map(|cell| Cell::of(cell).is_number()).collect();
        Self { line, cells, is_comment, numbers }
    }

    fn has_number(&self) -> bool {
        !self.is_comment && self.numbers.contains(&true)
    }

    fn matches(&self, wanted: &[String]) -> usize {
        wanted.iter().filter(|name| self.cells.iter().any(|cell| likeness(cell, name) > 0)).count()
    }
}

/// What makes one reading better than another, most telling first.
#[derive(PartialEq, PartialOrd)]
struct Merit {
    matches: usize,
    fits_width: bool,
    has_numbers: bool,
    numeric_share: f64,
    width: usize,
}

/// The best of the `readings`, and its header. `given` names replace those in the file.
pub fn choose(
    readings: Vec<Rows>,
    given: Option<&[String]>,
    wanted: &[String],
    cancel: &Cancel,
) -> Result<(Rows, Header)> {
    let sheets = readings.iter().filter(|rows| rows.delimiter().is_none()).count();
    let (mut best, mut failure): (Option<(Merit, Rows, Header)>, _) = (None, None);
    for rows in readings {
        match sample(&rows, cancel).map(|sample| locate(&rows, &sample, given, wanted)) {
            Ok(Some((merit, header))) if best.as_ref().is_none_or(|(most, ..)| merit > *most) => {
                best = Some((merit, rows, header));
            }
            Ok(_) => {}
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    let best = best.filter(|(merit, ..)| merit.has_numbers || failure.is_none());
    let Some((_, rows, mut header)) = best else {
        return Err(failure.unwrap_or_else(|| Error::new("there are no rows in it")));
    };
    if let Some(given) = given {
        if given.len() != header.names.len() {
            fail!(
                "{} given, but the table has {}",
                counted(given.len(), "name"),
                counted(header.names.len(), "column")
            );
        }
        (header.names, header.is_named) = (given.to_vec(), true);
    }
    if let Rows::Sheet { name, .. } = &rows
        && sheets > 1
    {
        header.notes.insert(
            0,
            format!("Read the sheet `{name}`, one of {sheets}; `sheet` chooses another."),
        );
    }
    Ok((rows, header))
}

fn sample(rows: &Rows, cancel: &Cancel) -> Result<Vec<Row>> {
    let mut sample = Vec::new();
    rows.visit(0, cancel, &mut |line, cells| {
        let cells = trimmed(cells);
        sample.extend((!cells.is_empty()).then(|| Row::new(line, cells)));
        Ok(sample.len() < SAMPLE)
    })?;
    for row in sample
        .iter_mut()
        .filter(|row| row.is_comment && row.cells[0].is_empty() && rows.is_spaced())
    {
        row.cells.remove(0);
        row.numbers.remove(0);
    }
    Ok(sample)
}

/// The usual width of the last rows with numbers, which of their columns are numeric, and the
/// share of their cells that are numbers.
fn body(sample: &[Row]) -> (usize, Vec<usize>, f64) {
    let with_numbers: Vec<&Row> = sample.iter().filter(|row| row.has_number()).collect();
    let last = &with_numbers
        [with_numbers.len() - with_numbers.len().div_ceil(2).max(with_numbers.len().min(3))..];
    let count = |width: usize| last.iter().filter(|row| row.cells.len() == width).count();
    let width = last
        .iter()
        .map(|row| row.cells.len())
        .max_by_key(|width| (count(*width), *width))
        .unwrap_or(0);
    let numbers =
        |place: usize| last.iter().filter(|row| row.numbers.get(place) == Some(&true)).count();
    let share = (0..width).map(numbers).sum::<usize>() as f64 / (width * last.len()).max(1) as f64;
    (width, (0..width).filter(|place| 2 * numbers(*place) >= last.len()).collect(), share)
}

fn locate(
    rows: &Rows,
    sample: &[Row],
    given: Option<&[String]>,
    wanted: &[String],
) -> Option<(Merit, Header)> {
    let (width, numeric, numeric_share) = body(sample);
    let numbers_in =
        |row: &Row| numeric.iter().filter(|place| row.numbers.get(**place) == Some(&true)).count();
    let is_data = |row: &Row| {
        row.has_number() && numbers_in(row) == numeric.len() && row.cells.len() >= width
    };
    let first_data = sample.iter().position(is_data).unwrap_or(sample.len());
    // R writes no name over its column of row numbers.
    let is_numbered = rows.delimiter() != Some(Delimiter::Byte(b','))
        && sample[first_data..]
            .iter()
            .take(3)
            .zip(["1", "2", "3"])
            .all(|(row, number)| row.cells.first().is_some_and(|first| first == number));
    let lacks_one = |row: &Row| is_numbered && width > 1 && row.cells.len() + 1 == width;
    let fits = |row: &Row| {
        row.cells.len() == width || lacks_one(row) || row.cells.len() > width && !rows.is_spaced()
    };

    let named = sample.iter().enumerate().filter(|(_, row)| {
        row.matches(wanted) > 0 && (fits(row) || !row.is_comment && !row.numbers.contains(&true))
    });
    let by_name = named.rev().max_by_key(|(place, row)| {
        (
            fits(row),
            row.matches(wanted),
            !row.is_comment,
            *place < first_data,
            (*place).min(first_data),
        )
    });
    let is_text = |row: &Row| fits(row) && !row.numbers.contains(&true);
    let by_place = || {
        let mut last = sample[..first_data]
            .iter()
            .rposition(|row| is_text(row) && !row.is_comment)
            .or(first_data.checked_sub(1).filter(|above| is_text(&sample[*above]) && width > 1))?;
        // A row of units may stand between the names and the data.
        while last > 0
            && width > 1
            && !rows.is_spaced()
            && is_text(&sample[last - 1])
            && !sample[last - 1].is_comment
        {
            last -= 1;
        }
        Some(last)
    };
    let place = by_name.map(|(place, _)| place).or_else(by_place);

    let mut header = Header { numeric: numeric.clone(), ..Header::default() };
    let preamble = match place {
        Some(place) => {
            let row = &sample[place];
            header.names = std::iter::repeat_n(String::new(), usize::from(lacks_one(row)))
                .chain(row.cells.clone())
                .collect();
            (header.is_named, header.line) = (true, row.line);
            let is_units = |row: &&Row| {
                !row.is_comment
                    && !row.cells.iter().any(|cell| may_be_number(cell) && !cell.contains('/'))
                    && row.cells.iter().any(|cell| matches!(Cell::of(cell), Cell::Text))
            };
            for units in sample[place + 1..]
                .iter()
                .take(2)
                .take_while(is_units)
                .filter(|_| first_data < sample.len())
            {
                header.line = units.line;
                header.notes.push(format!("Took line {} for units, not data.", units.line));
            }
            place
        }
        None => {
            header.names = vec![String::new(); width];
            let first = sample.iter().position(|row| {
                row.has_number() && row.cells.len() >= width && numbers_in(row) > 0
            })?;
            header.line = sample[first].line - 1;
            first
        }
    };
    for (place, name) in header.names.iter_mut().enumerate().filter(|(_, name)| name.is_empty()) {
        *name = format!("col{}", place + 1);
    }
    header.numeric.retain(|place| *place < header.names.len());
    let above: Vec<u32> = sample[..preamble]
        .iter()
        .filter(|row| !row.is_comment)
        .map(|row| row.line as u32)
        .collect();
    if !above.is_empty() {
        header.notes.insert(0, format!("Skipped {} above the table.", listed_lines(&above)));
    }
    let row = place.map(|place| &sample[place]);
    let merit = Merit {
        matches: row.map_or(0, |row| row.matches(wanted)),
        fits_width: given.map_or(
            row.is_some_and(fits)
                && (width > 1
                    || !wanted.is_empty() && row.is_some_and(|row| row.matches(wanted) > 0)),
            |given| given.len() == header.names.len(),
        ),
        has_numbers: width > 0,
        numeric_share,
        width,
    };
    Some((merit, header))
}

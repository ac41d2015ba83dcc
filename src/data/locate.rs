//! Finds where the table begins in a sample: by the model's names, or else by the shape of the rows.

use rustc_hash::FxHashMap;

use super::cell::may_be_number;
use super::names::Wanted;
use super::rows::Rows;
use super::sample::{Kind, Line};
use super::units::is_unit;

/// The rows below a line that show whether it is a header.
const WITNESSES: usize = 30;
/// Rows of numbers among the settings come in runs no longer than this.
const LONGEST_SETTING: usize = 3;

/// Places are indices into the sample's lines.
#[derive(Default)]
pub struct Location {
    pub header: Option<usize>,
    /// The first line that is not above the table.
    pub top: usize,
    /// The columns in which a row of data has values.
    pub keys: Vec<usize>,
    /// How many wanted names head a column of values.
    pub matches: usize,
    /// R writes no name over its column of row numbers.
    pub lacks_first_name: bool,
}

impl Location {
    /// The table whose header is at `place`.
    pub fn under(lines: &[Line], place: usize, wanted: &Wanted, rows: &Rows) -> Self {
        let (line, below) = (&lines[place], &lines[place + 1..]);
        let witnesses: Vec<&Line> = below
            .iter()
            .skip_while(|line| !line.has_value)
            .take(4 * WITNESSES)
            .filter(|line| line.has_value)
            .take(WITNESSES)
            .collect();
        let is_numbered = |(row, number): (&&Line, &str)| {
            row.text(0) == number
                && row.width() == line.width() + 1
                && row.has_value_at(line.width())
        };
        let lacks_first_name = rows.delimiter() != Some(b',')
            && rows.sheet().is_none()
            && !witnesses.is_empty()
            && witnesses.iter().zip(["1", "2", "3"]).all(is_numbered);
        let holds_values = |column: usize| {
            let values = witnesses.iter().filter(|row| row.has_value_at(column)).count();
            values > 0
                && values >= witnesses.iter().filter(|row| row.kind(column) == Kind::Text).count()
        };
        let (mut names, mut keys) = (Vec::new(), Vec::new());
        for (column, cell) in (usize::from(lacks_first_name)..).zip(&line.cells) {
            if let Some(name) =
                wanted.position(cell).filter(|name| !names.contains(name) && holds_values(column))
            {
                names.push(name);
                keys.push(column);
            }
        }
        Self { header: Some(place), top: place, keys, matches: names.len(), lacks_first_name }
    }

    /// The line with the most wanted names over values. Of equals, the last before the data.
    pub fn by_names(lines: &[Line], wanted: &Wanted, rows: &Rows) -> Option<Self> {
        let mut best: Option<(Self, _)> = None;
        for (place, line) in lines.iter().enumerate() {
            let is_name = |column: usize| {
                line.kind(column) != Kind::Number && wanted.position(line.text(column)).is_some()
            };
            if !(0..line.width()).any(is_name) {
                continue;
            }
            let location = Self::under(lines, place, wanted, rows);
            if location.keys.is_empty() {
                continue;
            }
            let Some(first_row) = lines[place + 1..]
                .iter()
                .find(|row| location.keys.iter().any(|key| row.has_value_at(*key)))
            else {
                continue;
            };
            let fits = first_row.width() == line.width() + usize::from(location.lacks_first_name);
            let rank = (fits || !rows.is_spaced(), !line.is_comment);
            let beats = |(known, known_rank): &(Self, _)| {
                let has_begun =
                    || lines[known.top + 1..place].iter().any(|row| row.has_values_at(&known.keys));
                location.matches > known.matches
                    || location.matches == known.matches && rank >= *known_rank && !has_begun()
            };
            // A comment that mentions a column is no header unless it lines up with the rows.
            let lines_up = fits || !rows.is_spaced() && line.width() > first_row.width();
            if (lines_up || !line.is_comment) && best.as_ref().is_none_or(beats) {
                best = Some((location, rank));
            }
        }
        best.map(|(location, _)| location)
    }

    /// The rows of the usual shape, and any line of names right above them.
    pub fn by_shape(lines: &[Line], may_have_header: bool, rows: &Rows) -> Option<Self> {
        let keys = usual_shape(lines)?;
        let first = first_row(lines, &keys)?;
        let header = may_have_header.then(|| names_above(lines, first, &keys, rows)).flatten();
        let Some(place) = header else { return Some(Self { top: first, keys, ..Self::default() }) };
        Some(Self { keys, ..Self::under(lines, place, &Wanted::new(&[]), rows) })
    }
}

/// The places of the values in the commonest kind of row. A setting has one value, so rows with
/// more are preferred however many settings there are.
pub fn usual_shape(lines: &[Line]) -> Option<Vec<usize>> {
    let mut tallies: FxHashMap<Vec<usize>, (usize, usize)> = FxHashMap::default();
    for (place, shape) in
        lines.iter().map(Line::shape).enumerate().filter(|(_, shape)| !shape.is_empty())
    {
        let tally = tallies.entry(shape).or_default();
        *tally = (tally.0 + 1, place);
    }
    let weight = |(shape, (count, last)): &(Vec<usize>, (usize, usize))| {
        (shape.len() > 1 && *count > 2, shape.len() * count, *last)
    };
    tallies.into_iter().max_by_key(weight).map(|(shape, _)| shape)
}

/// A row of data that may have a gap or a slip. The reader, not this search, deals with those.
fn resembles_row(line: &Line, keys: &[usize]) -> bool {
    let leading = keys.iter().find(|key| line.kind(**key) != Kind::Missing);
    let is_numeric = |key: &usize| line.has_value_at(*key) || may_be_number(line.text(*key));
    !line.is_comment && leading.is_some_and(is_numeric) && !is_units(line, keys)
}

fn first_row(lines: &[Line], keys: &[usize]) -> Option<usize> {
    let content: Vec<usize> = (0..lines.len())
        .filter(|place| !lines[*place].is_comment && !lines[*place].is_rule)
        .collect();
    let is_row = |place: &usize| resembles_row(&lines[*place], keys);
    let is_complete = |place: &usize| lines[*place].has_values_at(keys);
    let runs: Vec<&[usize]> = content
        .chunk_by(|a, b| is_row(a) && is_row(b))
        .filter(|run| run.iter().any(is_complete))
        .collect();
    let longest = runs.iter().map(|run| run.len()).max()?;
    let is_setting =
        |run: &[usize]| run.len() <= LONGEST_SETTING && LONGEST_SETTING * run.len() < longest;
    // A first cell that is mistyped cuts a run short, and must not pass for the end of the settings.
    let is_cut_by_slip = |run: &[usize]| {
        let next = run.last().and_then(|last| lines.get(last + 1));
        next.is_some_and(|line| {
            keys.iter().all(|key| line.text(*key).contains(|c: char| c.is_ascii_digit()))
        })
    };
    let run = runs.iter().find(|run| !is_setting(run) || is_cut_by_slip(run))?;
    // A title such as `2021 survey` has one cell, and a row with a gap has company.
    let is_title =
        |place: &&usize| lines[**place].width() == 1 && keys.len() > 1 && !lines[**place].has_value;
    run.iter().find(|place| !is_title(place)).copied()
}

fn is_units(line: &Line, keys: &[usize]) -> bool {
    let cells: Vec<&str> =
        keys.iter().map(|key| line.text(*key)).filter(|cell| !cell.is_empty()).collect();
    let is_one =
        |cell: &str| cell.starts_with(['(', '[']) || is_unit(cell.trim_start_matches("1/"));
    let has_number = keys.iter().any(|key| line.kind(*key) == Kind::Number);
    !has_number && 2 * cells.iter().filter(|cell| is_one(cell)).count() >= cells.len().max(1)
}

/// The header above the `first` row. Rules, comments and two rows of units may stand between.
fn names_above(lines: &[Line], first: usize, keys: &[usize], rows: &Rows) -> Option<usize> {
    let width = lines[first].width();
    let could_name = |place: usize| {
        let line = &lines[place];
        let shift =
            usize::from(Location::under(lines, place, &Wanted::new(&[]), rows).lacks_first_name);
        let named = keys.iter().filter_map(|key| key.checked_sub(shift));
        // pandas leaves the name of its first column empty.
        let named: Vec<usize> = named.filter(|key| *key > 0 || !line.text(0).is_empty()).collect();
        let numbers = named.iter().filter(|key| line.kind(**key) == Kind::Number).count();
        let must_fit = rows.is_spaced() || line.is_comment;
        // Wavelengths may head all columns but the first; a setting and its value look the same.
        (numbers == 0 || numbers > 1 && numbers < named.len() && !line.is_comment)
            && named.iter().all(|key| !line.text(*key).is_empty())
            && !named.is_empty()
            && line.width() > shift
            && (line.width() + shift == width || !must_fit)
    };
    let above: Vec<usize> = (0..first)
        .rev()
        .filter(|place| !lines[*place].is_comment && !lines[*place].is_rule)
        .take(3)
        .collect();
    let is_over_units = |step: &usize| {
        let (line, next) = (&lines[above[*step]], &lines[above[step - 1]]);
        line.last + 1 == next.number
            && is_units(next, keys)
            && could_name(above[*step])
            && !is_units(line, keys)
    };
    let step = (1..above.len()).find(is_over_units).unwrap_or(0);
    let comment = || {
        let place = lines[..first].iter().rposition(|line| !line.is_rule)?;
        (lines[place].is_comment && width > 1 && could_name(place)).then_some(place)
    };
    above.get(step).copied().filter(|place| could_name(*place)).or_else(comment)
}

//! What the top of a table says: the names, which columns hold values, and where the data begin.

use rustc_hash::FxHashMap;

use super::layout::Layout;
use super::locate::{Location, usual_shape};
use super::names::{self, Wanted, place_called};
use super::rows::Rows;
use super::sample::{Kind, Line, Sample};
use super::skipped_lines::{Reason, SkippedLines, listed_lines};
use crate::support::error::{Result, fail};
use crate::support::number::counted;

#[derive(Default)]
pub struct Header {
    pub names: Vec<String>,
    /// Whether the names come from the file or the user, and are not made up.
    pub is_named: bool,
    /// The header's own cells, by which it is known if it comes again.
    pub cells: Vec<String>,
    /// The data come after this line.
    pub line: usize,
    /// The columns that hold values in most rows.
    pub numeric: Vec<usize>,
    /// Those among them that hold times or numbers with units.
    pub dressed: Vec<usize>,
    /// Those that hold values in nearly every row, which settings beside the data do not.
    pub dense: Vec<usize>,
    /// Between spaces, a row with fewer cells has lost one, and nothing shows which.
    pub least_width: usize,
    pub has_tags: bool,
    /// The account of the lines up to `line`.
    pub skipped_lines: SkippedLines,
}

/// How well a reading explains the sample.
#[derive(Default)]
pub struct Merit {
    /// Wanted names that head a column of values.
    pub matches: usize,
    /// Rows with a value where one is expected.
    pub rows: usize,
    /// Whether the names, from the file or the user, are as many as the cells in a row.
    pub fits: bool,
    pub numeric_fraction: f64,
    pub width: usize,
}

impl Header {
    /// None if the sample has no table.
    pub fn find(
        sample: &Sample,
        rows: &Rows,
        layout: &Layout,
        wanted: &[String],
    ) -> Option<(Self, Merit)> {
        let lines = &sample.lines[..];
        let location = locate(lines, rows, layout, wanted)?;
        let below = &lines[location.top + usize::from(location.header.is_some())..];
        let body: Vec<&Line> = below
            .iter()
            .filter(|line| location.keys.iter().any(|key| line.has_value_at(*key)))
            .collect();
        let width = usual_width(&body);
        let count =
            |place: usize, kind: Kind| body.iter().filter(|line| line.kind(place) == kind).count();
        let values = |place: usize| count(place, Kind::Number) + count(place, Kind::Dressed);

        let mut header = Self {
            has_tags: sample.has_tags,
            line: lines[location.top].number - 1,
            ..Self::default()
        };
        match location.header.map(|place| &lines[place]) {
            Some(line) => {
                header.names.extend(location.lacks_first_name.then(String::new));
                header.names.extend(line.cells.clone());
                (header.cells, header.is_named, header.line) =
                    (line.cells.clone(), true, line.last);
                // Rows cannot shift in a workbook, so a column of values needs no name there.
                let is_column = |place: usize| {
                    rows.sheet().is_some() && place < width && 2 * values(place) >= body.len()
                };
                while is_column(header.names.len()) {
                    header.names.push(String::new());
                }
            }
            None => header.names = vec![String::new(); width],
        }
        let is_numeric = |place: &usize| !body.is_empty() && 2 * values(*place) >= body.len();
        header.numeric = (0..header.names.len()).filter(is_numeric).collect();
        header.dressed = header
            .numeric
            .iter()
            .copied()
            .filter(|place| 2 * count(*place, Kind::Number) < body.len())
            .collect();
        header.cut_off_side_notes(&location.keys, &body);
        let is_dense = |place: &usize| 10 * values(*place) >= 9 * body.len();
        header.dense = header.numeric.iter().copied().filter(is_dense).collect();
        let last_value = (0..header.names.len()).rfind(|place| values(*place) > 0);
        header.least_width = match last_value {
            Some(last) if body.iter().any(|line| line.width() >= header.names.len()) => last + 1,
            _ => header.names.len(),
        };
        header.line = header.line.max(layout.skip);
        header.account_for_top(lines, &location, layout);

        let names_fit =
            header.names.len() == width || header.names.len() > width && !rows.is_spaced();
        let merit = Merit {
            matches: location.matches,
            rows: body.len(),
            fits: match &layout.columns {
                Some(given) => given.len() == width,
                None => {
                    header.is_named
                        && names_fit
                        && (width > 1 || location.matches > 0 || layout.header.is_some())
                }
            },
            numeric_fraction: (0..width).map(values).sum::<usize>() as f64
                / (width * body.len()).max(1) as f64,
            width,
        };
        for (place, name) in header.names.iter_mut().enumerate().filter(|(_, name)| name.is_empty())
        {
            *name = names::by_place(place);
        }
        Some((header, merit))
    }

    /// Text past a nearly empty column on the right is a note, even on the header's line.
    fn cut_off_side_notes(&mut self, keys: &[usize], body: &[&Line]) {
        let is_gap = |place: &usize| {
            let filled = body.iter().filter(|line| !line.text(*place).is_empty()).count();
            self.names[*place].is_empty() && 2 * filled < body.len()
        };
        let Some(last_key) = keys.iter().max() else { return };
        // Values under a name are a second table, and not a note.
        let is_table = |place: &&usize| {
            !self.names[**place].is_empty() && !self.names[**place].starts_with(char::is_numeric)
        };
        let last =
            self.numeric.iter().rfind(is_table).map_or(*last_key, |place| *place.max(last_key));
        if let Some(gap) = (last + 1..self.names.len()).find(is_gap) {
            self.names.truncate(gap);
            self.numeric.retain(|place| *place < gap);
            self.dressed.retain(|place| *place < gap);
            self.skipped_lines.enter(Reason::Beside, self.line);
        }
    }

    fn account_for_top(&mut self, lines: &[Line], location: &Location, layout: &Layout) {
        let skipped_lines = &mut self.skipped_lines;
        let asked = layout.skip.max(layout.header.unwrap_or(0).saturating_sub(1));
        if asked > 0 {
            let but = if layout.header_line().is_some_and(|line| line <= asked) {
                " but for the header"
            } else {
                ""
            };
            let lines = if asked == 1 { "line 1".into() } else { format!("lines 1–{asked}") };
            skipped_lines.notes.push(format!("Passed over {lines}{but}, as asked."));
        }
        skipped_lines.notes.extend(
            layout.last_line.map(|last| format!("Read nothing after line {last}, as asked.")),
        );
        let above = &lines[..location.top];
        for line in above {
            let reason = if line.is_comment { Reason::Comment } else { Reason::Above };
            (line.number..=line.last).for_each(|number| skipped_lines.enter(reason, number));
        }
        let like_rows = above
            .iter()
            .filter(|line| line.has_values_at(&location.keys) && location.keys.len() > 1);
        let like_rows: Vec<u32> = like_rows.map(|line| line.number as u32).collect();
        if like_rows.len() > 1 {
            skipped_lines.warnings.push(format!(
                "There are more rows of numbers above the table ({}). --header and --last-line choose another part of the file.",
                listed_lines(&like_rows)
            ));
        }
        if location.lacks_first_name {
            skipped_lines.notes.push(
                "The header has one name too few, so the first column is taken for row numbers."
                    .into(),
            );
        }
        match location.header.map(|place| &lines[place]) {
            Some(Line { number, .. }) if layout.columns.is_some() => {
                skipped_lines.notes.push(format!(
                    "Took line {number} for a header, and used the given names instead."
                ));
            }
            Some(Line { number, is_comment: true, .. }) if layout.header.is_none() => {
                skipped_lines
                    .notes
                    .push(format!("Took the comment on line {number} for the header."));
            }
            _ => {}
        }
    }

    /// Puts the `given` names on all the columns, or else on those that hold values.
    pub fn rename(&mut self, given: &[String], width: usize) -> Result<()> {
        let reaches_values = self.numeric.last().is_some_and(|last| *last < given.len());
        if given.len() == self.names.len() || given.len() == width && reaches_values {
            self.names = given.to_vec();
        } else if let Some(places) =
            [&self.numeric, &self.dense].into_iter().find(|places| places.len() == given.len())
        {
            self.names = (0..self.names.len()).map(names::by_place).collect();
            for (place, name) in places.iter().zip(given) {
                self.names[*place] = name.clone();
            }
            let pairs: Vec<String> = places
                .iter()
                .zip(given)
                .map(|(place, name)| format!("`{name}` is column {}", place + 1))
                .collect();
            self.skipped_lines.notes.push(format!(
                "The given names are for the columns of numbers: {}.",
                pairs.join(", ")
            ));
        } else {
            fail!(
                "{} given, but the table has {}",
                counted(given.len(), "name"),
                counted(self.names.len(), "column")
            );
        }
        self.is_named = true;
        Ok(())
    }
}

fn locate(lines: &[Line], rows: &Rows, layout: &Layout, wanted: &[String]) -> Option<Location> {
    // Names that the user has put on the columns say nothing about the file.
    let is_by_place = layout.columns.is_some()
        || wanted.iter().filter(|name| place_called(name).is_some()).count() > 1;
    let wanted = Wanted::new(if is_by_place { &[] } else { wanted });
    let under = |place: usize| {
        let mut location = Location::under(lines, place, &wanted, rows);
        if location.keys.is_empty() {
            location.keys = usual_shape(&lines[place + 1..]).unwrap_or_default();
        }
        location
    };
    match layout.header {
        Some(0) => Location::by_shape(lines, false, rows),
        Some(_) => (!lines.is_empty()).then(|| under(0)),
        None => {
            let named = Location::by_names(lines, &wanted, rows);
            // With no values anywhere, the reader's message still needs a header to speak of.
            let bare = || {
                let names = |line: &Line| {
                    line.cells.iter().filter_map(|cell| wanted.position(cell)).count()
                };
                let place = (0..lines.len())
                    .rev()
                    .max_by_key(|place| (names(&lines[*place]), !lines[*place].is_comment))?;
                Some(Location { matches: 0, ..under(place) })
            };
            named.or_else(|| Location::by_shape(lines, true, rows)).or_else(bare)
        }
    }
}

fn usual_width(body: &[&Line]) -> usize {
    let mut counts: FxHashMap<usize, usize> = FxHashMap::default();
    body.iter().for_each(|line| *counts.entry(line.width()).or_default() += 1);
    counts.into_iter().max_by_key(|(width, count)| (*count, *width)).map_or(0, |(width, _)| width)
}

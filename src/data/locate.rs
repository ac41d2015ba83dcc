//! Finds where the table begins in a sample: by the model's names, or else by the shape of the rows.

use super::layout::Layout;
use super::names::Wanted;
use super::sample::{Kind, Line, first_row, usual_shape};
use super::source::Source;

/// The rows below a line that show whether it is a header.
const WITNESSES: usize = 30;

#[derive(Default)]
pub struct Location {
    /// Among the lines of the sample, the header or else the first row.
    pub top: usize,
    pub has_header: bool,
    /// The columns in which a row of data has values.
    pub keys: Vec<usize>,
    /// How many wanted names head a column of values.
    pub matches: usize,
    /// 1 where R has written no name over its column of row numbers.
    pub shift: usize,
}

pub struct Locator<'a> {
    pub lines: &'a [Line],
    pub source: &'a Source,
    pub wanted: &'a Wanted,
}

impl Locator<'_> {
    pub fn locate(&self, layout: &Layout) -> Option<Location> {
        let lines = self.lines;
        let under = |top: usize| match self.under(top) {
            own if own.keys.is_empty() => {
                Location { keys: usual_shape(&lines[top + 1..]).unwrap_or_default(), ..own }
            }
            own => own,
        };
        // With no values anywhere, the reader's message still needs a header to speak of.
        let names =
            |line: &Line| line.cells.iter().filter_map(|cell| self.wanted.position(cell)).count();
        let bare =
            || (0..lines.len()).rev().max_by_key(|at| (names(&lines[*at]), !lines[*at].is_comment));
        match layout.header {
            Some(0) => self.by_shape(false),
            Some(_) => lines.first().map(|_| under(0)),
            None => self.by_names().or_else(|| self.by_shape(true)).or_else(|| bare().map(under)),
        }
    }

    /// The table whose header is at `top`.
    fn under(&self, top: usize) -> Location {
        let line = &self.lines[top];
        let below = self.lines[top + 1..].iter().skip_while(|row| row.shape.is_empty());
        let rows = Vec::from_iter(
            below.take(4 * WITNESSES).filter(|row| !row.shape.is_empty()).take(WITNESSES),
        );
        let is_numbered = |(row, number): (&&Line, &str)| {
            row.text(0) == number && row.width() == line.width() + 1 && row.has_value(&line.width())
        };
        let is_from_r =
            !self.source.is_parted_by(b',') && self.source.sheet().is_none() && !rows.is_empty();
        let shift = usize::from(is_from_r && rows.iter().zip(["1", "2", "3"]).all(is_numbered));
        let holds_values = |place: usize| {
            let texts = rows.iter().filter(|row| row.kind(place) == Kind::Text).count();
            rows.iter().filter(|row| row.has_value(&place)).count() >= texts.max(1)
        };
        let (mut names, mut keys) = (Vec::new(), Vec::new());
        for (place, cell) in (shift..).zip(&line.cells) {
            if let Some(name) = self
                .wanted
                .position(cell)
                .filter(|name| !names.contains(name) && holds_values(place))
            {
                names.push(name);
                keys.push(place);
            }
        }
        Location { top, has_header: true, matches: keys.len(), keys, shift }
    }

    /// The line with the most wanted names over values. Of equals, the last before the data.
    fn by_names(&self) -> Option<Location> {
        let (lines, is_spaced, mut best) =
            (self.lines, self.source.is_spaced(), None::<(Location, _)>);
        for (top, line) in lines.iter().enumerate() {
            let is_name = |at: usize| {
                line.kind(at) != Kind::Number && self.wanted.position(line.text(at)).is_some()
            };
            let Some(own) = (0..line.width())
                .any(is_name)
                .then(|| self.under(top))
                .filter(|own| own.matches > 0)
            else {
                continue;
            };
            let Some(row) =
                lines[top + 1..].iter().find(|row| own.keys.iter().any(|key| row.has_value(key)))
            else {
                continue;
            };
            let fits = row.width() == line.width() + own.shift;
            let rank = (fits || !is_spaced, !line.is_comment);
            let beats = |(known, its_rank): &(Location, _)| {
                let has_begun =
                    || lines[known.top + 1..top].iter().any(|row| row.is_complete(&known.keys));
                own.matches > known.matches
                    || own.matches == known.matches && rank >= *its_rank && !has_begun()
            };
            // A comment that mentions a column is no header unless it lines up with the rows.
            let lines_up = fits || !is_spaced && line.width() > row.width();
            if (lines_up || !line.is_comment) && best.as_ref().is_none_or(beats) {
                best = Some((own, rank));
            }
        }
        best.map(|(location, _)| location)
    }

    /// The rows of the usual shape, and any line of names right above them.
    fn by_shape(&self, may_have_header: bool) -> Option<Location> {
        let keys = usual_shape(self.lines)?;
        let top = first_row(self.lines, &keys)?;
        let header = may_have_header.then(|| self.names_above(top, &keys)).flatten();
        Some(Location {
            keys,
            matches: 0,
            ..header.map_or(Location { top, ..Location::default() }, |top| self.under(top))
        })
    }

    /// The header above the `first` row. Rules, comments and two rows of units may stand between.
    fn names_above(&self, first: usize, keys: &[usize]) -> Option<usize> {
        let (lines, width) = (self.lines, self.lines[first].width());
        let could_name = |place: &usize| {
            let (line, shift) = (&lines[*place], self.under(*place).shift);
            let named = keys.iter().filter_map(|key| key.checked_sub(shift));
            // pandas leaves the name of its first column empty.
            let named: Vec<usize> =
                named.filter(|key| *key > 0 || !line.text(0).is_empty()).collect();
            let numbers = named.iter().filter(|key| line.kind(**key) == Kind::Number).count();
            // Wavelengths may head all columns but the first; a setting and its value look the same.
            (numbers == 0 || numbers > 1 && !line.is_comment)
                && numbers < named.len()
                && named.iter().all(|key| !line.text(*key).is_empty())
                && (line.width() + shift == width || !self.source.is_spaced() && !line.is_comment)
        };
        let above = Vec::from_iter(
            (0..first).rev().filter(|at| !lines[*at].is_comment && !lines[*at].is_rule).take(3),
        );
        let over_units = above.windows(2).find(|pair| {
            let (next, line) = (&lines[pair[0]], &lines[pair[1]]);
            line.last + 1 == next.number
                && next.is_units(keys)
                && !line.is_units(keys)
                && could_name(&pair[1])
        });
        let comment = lines[..first]
            .iter()
            .rposition(|line| !line.is_rule)
            .filter(|at| lines[*at].is_comment && width > 1);
        over_units
            .map(|pair| pair[1])
            .or(above.first().copied().filter(could_name))
            .or(comment.filter(could_name))
    }
}

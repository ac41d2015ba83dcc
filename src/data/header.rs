//! What the top of a table says: the names, which columns hold values, and where the data begin.

use super::account::{ABOVE, Account, BESIDE, COMMENT, listed};
use super::layout::Layout;
use super::locate::{Location, Locator};
use super::missing;
use super::names::{Wanted, by_place};
use super::sample::{self, Kind, Line};
use super::source::Source;
use crate::support::error::{Result, fail};
use crate::support::limits;
use crate::support::number::counted;

/// Lines that are looked at first. More are, only if these hold no clear table.
const FIRST_LOOK: usize = 300;
/// This many rows are a table beyond doubt, and so are their square in numbers.
const PLENTY: usize = 50;

#[derive(Default)]
pub struct Header {
    pub names: Vec<String>,
    /// The header's own cells, by which it is known if it comes again.
    pub cells: Vec<String>,
    /// The data come after this line.
    pub line: usize,
    /// For each column, how many of the sampled `rows` have a cell of each kind.
    tallies: Vec<[usize; 4]>,
    rows: usize,
    /// The usual number of cells in a row.
    pub width: usize,
    /// Between spaces, a row with fewer cells has lost one, and nothing shows which.
    pub least_width: usize,
    /// What the lines above say marks a missing value.
    pub marks: Vec<String>,
    pub account: Account,
    /// Wanted names that head a column of values.
    matches: usize,
    /// Lines above a table without a header that could be its rows.
    strays: Vec<usize>,
}

impl Header {
    pub fn named(names: Vec<String>) -> Self {
        Self { cells: names.clone(), names, ..Self::default() }
    }

    /// Chooses the delimiter, or the sheet, under which a file is most like the wanted table.
    pub fn find(
        mut sources: Vec<Source>,
        layout: &Layout,
        wanted: &Wanted,
    ) -> Result<(Source, Self)> {
        let mut chosen = None;
        for most in [FIRST_LOOK, limits::PREAMBLE_LINES] {
            let (mut found, mut is_partial) = (Vec::new(), false);
            for (place, source) in sources.iter().enumerate() {
                let (lines, goes_on) = sample::take(source, layout, most)?;
                let location = Locator { lines: &lines, source, wanted }.locate(layout);
                found.extend(location.map(|own| (place, Self::at(&own, &lines, source, layout))));
                is_partial |= goes_on;
            }
            chosen = best(found, &sources, layout);
            let is_clear = |(_, own): &(usize, Self)| {
                let is_table = own.matches == 1 || wanted.is_empty() && own.numeric().count() > 1;
                own.matches > 1
                    || is_table
                        && (own.rows >= PLENTY
                            || own.rows * own.numeric().count() >= PLENTY * PLENTY)
            };
            if !is_partial || chosen.as_ref().is_some_and(is_clear) {
                break;
            }
        }
        let (place, mut header) = match (chosen, layout.header, layout.skip) {
            (Some(found), ..) => found,
            (_, Some(line @ 1..), _) => {
                fail!("there is no header on line {line}: it is empty or past the end")
            }
            (.., 0) => fail!("there are no rows in it"),
            (.., skip) => fail!("there are no rows after the first {}", counted(skip, "line")),
        };
        if let [_, .., last] = header.strays[..] {
            fail!(
                "there are more rows of numbers above the table ({})", listed(&header.strays);
                "read those with --last-line {last}, or the table below with --skip {}", header.line
            );
        }
        layout.columns.as_ref().map(|given| header.rename(given)).transpose()?;
        if let Some(sheet) = sources[place].sheet().filter(|_| sources.len() > 1) {
            let (name, count, hidden) =
                (&sheet.name, sources.len(), if sheet.is_hidden { "hidden " } else { "" });
            header.account.notes.insert(
                0,
                format!(
                    "Read the {hidden}sheet `{name}`, one of {count}; `sheet` chooses another."
                ),
            );
        }
        Ok((sources.swap_remove(place), header))
    }

    fn at(location: &Location, lines: &[Line], source: &Source, layout: &Layout) -> Self {
        let &Location { top, has_header, ref keys, matches, shift } = location;
        let below = lines[top + usize::from(has_header)..].iter();
        let body: Vec<&Line> =
            below.filter(|line| keys.iter().any(|key| line.has_value(key))).collect();
        let mut widths: Vec<usize> = body.iter().map(|line| line.width()).collect();
        widths.sort_unstable();
        let width = widths.chunk_by(usize::eq).max_by_key(|run| run.len()).map_or(0, |run| run[0]);
        let cells = if has_header { lines[top].cells.clone() } else { Vec::new() };
        let mut names = [vec![String::new(); shift], cells.clone()].concat();
        let mut tallies = vec![[0; 4]; width.max(names.len())];
        for (place, tally) in tallies.iter_mut().enumerate() {
            body.iter().for_each(|line| tally[line.kind(place) as usize] += 1);
        }
        let line =
            layout.skip.max(if has_header { lines[top].last } else { lines[top].number - 1 });
        let mut own =
            Self { cells, line, tallies, rows: body.len(), width, matches, ..Self::default() };
        // Rows cannot shift in a workbook, so a column of values needs no name there.
        while names.len() < width
            && (!has_header || source.sheet().is_some() && own.is_numeric(names.len()))
        {
            names.push(String::new());
        }
        // Past an empty column on the right, all is a note but values under a name.
        let is_table = |at: &usize| {
            keys.contains(at)
                || own.is_numeric(*at) && names[*at].starts_with(|c: char| !c.is_numeric())
        };
        let is_gap = |at: &usize| {
            names[*at].is_empty()
                && 2 * body.iter().filter(|line| !line.text(*at).is_empty()).count() < body.len()
        };
        if let Some(gap) =
            (0..names.len()).rfind(is_table).and_then(|last| (last + 1..names.len()).find(is_gap))
        {
            names.truncate(gap);
            own.account.enter(BESIDE, [line]);
        }
        let last_value = (0..names.len()).rfind(|place| own.values(*place) > 0);
        own.least_width = last_value
            .filter(|_| widths.last() >= Some(&names.len()))
            .map_or(names.len(), |last| last + 1);
        own.names = Vec::from_iter(
            names
                .into_iter()
                .enumerate()
                .map(|(at, name)| if name.is_empty() { by_place(at) } else { name }),
        );
        for line in &lines[..top] {
            own.account
                .enter(if line.is_comment { COMMENT } else { ABOVE }, line.number..=line.last);
            own.marks.extend(missing::declared(&line.cells));
            own.strays.extend(
                (!has_header && keys.len() > 1 && line.is_complete(keys)).then_some(line.number),
            );
        }
        let asked = layout.skip.max(layout.header.unwrap_or(0).saturating_sub(1));
        let notes = [
            (asked > 0).then(|| format!("Read no data before line {}, as asked.", asked + 1)),
            layout.last_line.map(|last| format!("Read nothing after line {last}, as asked.")),
            (shift > 0).then(|| "The first column has no name, and numbers the rows.".into()),
            (has_header && (lines[top].is_comment || layout.columns.is_some()))
                .then(|| format!("Took line {} for the header.", lines[top].number)),
        ];
        own.account.notes.extend(notes.into_iter().flatten());
        own
    }

    pub fn count(&self, place: usize, kind: Kind) -> usize {
        self.tallies.get(place).map_or(0, |tally| tally[kind as usize])
    }

    pub fn values(&self, place: usize) -> usize {
        self.count(place, Kind::Number) + self.count(place, Kind::Dressed)
    }

    /// Whether most rows have a value there.
    pub fn is_numeric(&self, place: usize) -> bool {
        2 * self.values(place) >= self.rows.max(1)
    }

    pub fn numeric(&self) -> impl Iterator<Item = usize> {
        (0..self.names.len()).filter(|place| self.is_numeric(*place))
    }

    /// Puts the `given` names on all the columns, or else on those that hold values. Settings beside
    /// the data do not reach the end of the table.
    fn rename(&mut self, given: &[String]) -> Result<()> {
        let count = self.names.len();
        if given.len() == count
            || given.len() == self.width && self.numeric().all(|at| at < given.len())
        {
            self.names = given.to_vec();
            return Ok(());
        }
        let full =
            self.numeric().filter(|place| 10 * self.values(*place) >= 9 * self.rows).collect();
        let choices: [Vec<usize>; 2] = [self.numeric().collect(), full];
        let Some(places) = choices.into_iter().find(|places| places.len() == given.len()) else {
            fail!(
                "{} given, but the table has {}",
                counted(given.len(), "name"),
                counted(count, "column")
            )
        };
        self.names = (0..count).map(by_place).collect();
        for (place, name) in places.into_iter().zip(given) {
            self.names[place] = name.clone();
            self.account.notes.push(format!("`{name}` is column {}.", place + 1));
        }
        Ok(())
    }
}

/// Of equals, the first.
fn best(
    mut found: Vec<(usize, Header)>,
    sources: &[Source],
    layout: &Layout,
) -> Option<(usize, Header)> {
    let has_matches = found.iter().any(|(_, own)| own.matches > 0);
    let is_shown = |place: usize| !sources[place].sheet().is_some_and(|sheet| sheet.is_hidden);
    if found.iter().any(|(place, own)| {
        is_shown(*place) && if has_matches { own.matches > 0 } else { own.rows > 1 }
    }) {
        found.retain(|(place, _)| is_shown(*place));
    }
    let most = found.iter().map(|(_, own)| own.matches).max()?;
    found.retain(|(_, own)| own.matches == most);
    if has_matches && sources[0].sheet().is_some() {
        return found.into_iter().next();
    }
    // Under a wrong delimiter, a few lines of the preamble can look like a perfect table.
    let largest = found.iter().map(|(_, own)| own.rows.min(PLENTY)).max()?;
    found.retain(|(_, own)| 2 * own.rows >= largest);
    found.into_iter().rev().max_by_key(|(place, own)| {
        let (names, width) = (own.names.len(), own.width);
        let is_header =
            !own.cells.is_empty() && (width > 1 || own.matches > 0 || layout.header.is_some());
        let fits = is_header && (names == width || names > width && !sources[*place].is_spaced());
        let fits = layout.columns.as_ref().map_or(fits, |given| given.len() == width);
        let density =
            ((0..width).map(|at| own.values(at)).sum::<usize>() << 20) / (width * own.rows).max(1);
        // With no values to go by, the delimiter that splits the header is the likeliest.
        (fits, density, width, if own.rows == 0 { names } else { 0 })
    })
}

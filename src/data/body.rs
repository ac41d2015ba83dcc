//! Goes through the rows below the header. Each is stored, entered in the account, or an error.

use super::account::*;
use super::cell::{Cell, is_tag, may_be_number, shown};
use super::column::Column;
use super::header::Header;
use super::label::Label;
use super::layout::Layout;
use super::missing;
use super::row::{Row, Stored};
use super::sample::Line;
use super::source::Source;
use super::units::is_unit;
use crate::support::error::{Error, Result, fail};
use crate::support::number::counted;

/// The rows that have the table's form, complete or not.
#[derive(Default)]
pub struct Body {
    pub columns: Vec<Column>,
    pub lines: Vec<u32>,
    /// The rows that may be summaries.
    pub labels: Vec<(usize, Label)>,
    /// How many rows come before each line that is a summary by its form.
    pub summed: Vec<usize>,
    /// The first line at which the header comes again.
    pub page_break: Option<usize>,
    /// What the file says marks a missing value.
    pub marks: Vec<String>,
    pub account: Account,
}

impl Body {
    /// Takes out the `rows`, which are in rising order.
    pub fn remove(&mut self, rows: &[usize], reason: Reason) {
        fn without<T>(all: &mut Vec<T>, rows: &[usize]) {
            let (mut places, mut rows) = (0.., rows.iter().copied().peekable());
            all.retain(|_| places.next().and_then(|place| rows.next_if_eq(&place)).is_none());
        }
        fn renumber<T>(all: &mut Vec<(usize, T)>, rows: &[usize]) {
            all.retain_mut(|(row, _)| {
                rows.binary_search(row).map_err(|before| *row -= before).is_err()
            });
        }
        self.account.enter(reason, rows.iter().map(|row| self.lines[*row] as usize));
        without(&mut self.lines, rows);
        for column in self.columns.iter_mut().filter(|_| !rows.is_empty()) {
            without(&mut column.values, rows);
            renumber(&mut column.units, rows);
            renumber(&mut column.moments, rows);
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum After {
    Header,
    Data,
    Summary,
    Break,
}

struct Reader<'a> {
    source: &'a Source,
    header: &'a Header,
    layout: &'a Layout,
    /// The columns that are read.
    places: &'a [usize],
    body: Body,
    after: After,
    /// Lines of text since the last row of data. They are a footer if no data follow.
    texts: Vec<usize>,
    /// What is wrong with the first of them that is more than a caption.
    doubt: Option<Error>,
    /// Why the first line that was taken for units is no row, in case there is no other.
    first_failure: Option<Error>,
}

/// The error for data on both sides of `line`.
pub fn second_table(line: usize) -> Error {
    let (last, skip) = (line - 1, line);
    Error::new(format!("line {line}: a second table seems to begin here")).hint(format!(
        "read the first with --last-line {last}, a later one with --header and --skip {skip}, or all as one with --join"
    ))
}

pub fn read(source: &Source, header: &Header, layout: &Layout, places: &[usize]) -> Result<Body> {
    let column = |&place: &usize| {
        let name = header.names[place].clone();
        Column { heading: name.to_lowercase(), name, place, ..Column::default() }
    };
    let (columns, marks) = (places.iter().map(column).collect(), header.marks.clone());
    let body = Body { columns, marks, account: header.account.clone(), ..Body::default() };
    let (after, texts, doubt, first_failure) = (After::Header, Vec::new(), None, None);
    let mut reader =
        Reader { source, header, layout, places, body, after, texts, doubt, first_failure };
    source.visit(header.line, &mut |row| reader.take(row).map(|()| true))?;
    reader.body.account.enter(FOOTER, reader.texts);
    reader
        .first_failure
        .or(reader.doubt)
        .filter(|_| reader.body.lines.is_empty())
        .map_or(Ok(reader.body), Err)
}

impl Reader<'_> {
    fn take(&mut self, row: &Row) -> Result<()> {
        let (line, width) = (row.line, self.header.names.len());
        let mut cells = smallvec::SmallVec::<[Cell; 8]>::new();
        self.places.iter().for_each(|place| cells.push(row.cell(*place)));
        let is_usual =
            row.cells.len() == width && row.stored.is_empty() && self.after == After::Data;
        if is_usual
            && !(row.is_comment || row.has_open_quote || row.continued > 0)
            && cells.iter().all(Cell::is_value)
            && !row.text(0).starts_with('#')
        {
            return self.store(row, &cells);
        }
        self.body.account.enter(CONTINUED, line + 1..=line + row.continued);
        let Some((first_place, first)) = row.entries().next() else {
            self.pass(None, line);
            return Ok(());
        };
        let marks = self.layout.missing.as_ref().unwrap_or(&self.body.marks);
        for (cell, place) in
            cells.iter_mut().zip(self.places).filter(|(cell, _)| **cell == Cell::Text)
        {
            *cell = if marks.iter().any(|mark| mark == row.text(*place).trim()) {
                Cell::Missing
            } else {
                Cell::Text
            };
        }
        let is_short = self.source.is_spaced() && row.cells.len() < self.header.least_width;
        let (fault, has_value) = (self.fault(row, &cells), cells.iter().any(Cell::is_value));
        let is_complete = fault.is_none() && !is_short && cells.iter().all(Cell::is_value);
        let is_words = !is_complete && row.cell(first_place) == Cell::Text;
        // A row that numbers the columns, as `(1)`, `(2)`, is no row of negative numbers.
        let is_numbering = |place: &usize| {
            row.text(*place).trim().strip_prefix('(').is_some_and(|rest| !rest.contains(['.', ',']))
        };
        let is_sign = first.starts_with(['#', '%']) || first.starts_with("//");
        if !has_value && Line::new(row, self.source).cells == self.header.cells {
            // Whatever came before it was the preamble of a further part.
            let begins = self.texts.first().copied().unwrap_or(line);
            self.body.page_break =
                self.body.page_break.or((!self.body.lines.is_empty()).then_some(begins));
            self.body.account.enter(SEAM, self.texts.drain(..).chain([line]));
            (self.after, self.doubt) = (After::Header, None);
        } else if row.is_comment
            || is_tag(first) && (self.header.values(0) > 0 || !has_value)
            || is_words && is_sign && !has_value
        {
            self.body.marks.extend(missing::declared(row.cells));
            self.pass(Some(COMMENT), line);
        } else if first_place >= width || row.is_rule() {
            self.pass(Some(if first_place >= width { BESIDE } else { RULE }), line);
        } else if self.has(row, Stored::Aggregate)
            || is_words && self.heads_summary(row, first_place, first)
        {
            self.body.account.enter(SUMMARY, [line]);
            self.body.summed.push(self.body.lines.len());
            self.after = After::Summary;
        } else if row.is_filtered_out && self.layout.uses_hidden != Some(true) {
            if self.layout.uses_hidden.is_none() {
                fail!("line {line} is hidden by a filter"; "leave such rows out with --hidden skip, or read them with --hidden use");
            }
            self.body.account.enter(FILTERED, [line]);
        } else if is_words && self.is_caption(row, first)
            || self.after == After::Header
                && cells.len() > 1
                && self.places.iter().all(is_numbering)
        {
            self.pass_text(row, None);
        } else if let Some(error) = fault.map(|error| error.within(format!("line {line}"))) {
            if self.doubt.is_none() && self.texts.len() < 2 && self.is_slip(row, &cells) {
                return Err(error);
            }
            self.pass_text(row, Some(error));
        } else if is_words && row.cells.len() < width && self.is_apart() {
            self.pass(Some(UNITS), line);
        } else if !is_complete && self.doubt.is_some() {
            self.pass_text(row, None);
        } else {
            cells.iter_mut().filter(|_| is_short).for_each(|cell| *cell = Cell::Missing);
            self.body.account.enter(BESIDE, (row.filled().len() > width).then_some(line));
            return self.store(row, &cells);
        }
        Ok(())
    }

    fn pass(&mut self, reason: Option<Reason>, line: usize) {
        reason.into_iter().for_each(|reason| self.body.account.enter(reason, [line]));
        self.after = if self.after == After::Data { After::Break } else { self.after };
    }

    fn pass_text(&mut self, row: &Row, error: Option<Error>) {
        self.body.marks.extend(missing::declared(row.cells));
        if self.after == After::Header {
            self.body.account.enter(UNITS, [row.line]);
            self.first_failure = self.first_failure.take().or(error);
            for column in &mut self.body.columns {
                column.heading += &format!(" {}", row.text(column.place).to_lowercase());
            }
        } else {
            self.texts.push(row.line);
            (self.doubt, self.after) = (self.doubt.take().or(error), After::Break);
        }
    }

    fn store(&mut self, row: &Row, cells: &[Cell]) -> Result<()> {
        let label = self.label(row);
        // Text before a summary, or before an empty row, is not among the data unless more data follow.
        let is_data = label.is_none() && cells.iter().any(Cell::is_value);
        if self.doubt.is_some() && label.is_some_and(|label| label.is_suspect) {
            self.pass_text(row, None);
            return Ok(());
        } else if let Some(error) = self.doubt.take() {
            let hint = "correct this line, or choose a part of the file with --skip, --header and --last-line";
            return Err(error.hint(format!("more rows follow on line {}; {hint}", row.line)));
        } else if let Some(first) = self.texts.first().filter(|_| is_data) {
            if !self.layout.joins {
                return Err(second_table(*first));
            }
            self.body.account.enter(SEAM, self.texts.drain(..));
        }
        if is_data || label.is_some() && self.after == After::Header {
            self.after = After::Data;
        }
        self.body.labels.extend(label.map(|label| (self.body.lines.len(), label)));
        self.body.lines.push(row.line as u32);
        self.body.columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
        Ok(())
    }

    /// Whether the next line follows neither the header nor a row of data.
    fn is_apart(&self) -> bool {
        self.after != After::Data && (self.after != After::Header || self.header.cells.is_empty())
    }

    fn has(&self, row: &Row, kind: Stored) -> bool {
        self.places.iter().any(|place| row.stored.get(*place) == Some(&kind))
    }

    fn heads_summary(&self, row: &Row, place: usize, first: &str) -> bool {
        // Spaces cut `Grand total` in two.
        let both = Label::of(&format!("{first} {}", row.text(1)))
            .filter(|own| self.source.is_spaced() && own.is_plain);
        both.or(Label::of(first)).is_some_and(|own| own.is_suspect || self.header.is_numeric(place))
    }

    /// Whether the row is one cell of words, such as `Run 2`.
    fn is_caption(&self, row: &Row, text: &str) -> bool {
        let (width, is_used) = (self.header.names.len(), self.places.contains(&0));
        let is_cell = if is_used {
            may_be_number(text) && !text.contains(' ')
        } else {
            row.cells.len() >= width
        };
        row.filled().len() == 1 && width > 1 && !is_cell
    }

    /// The label of a row, if it may be a summary.
    fn label(&self, row: &Row) -> Option<Label> {
        let count = row.cells.len().min(self.header.names.len());
        if count == self.places.len() && self.header.names.len() == count {
            return None;
        }
        (0..count).find_map(|place| match Label::of(row.text(place)) {
            // To the right of the numbers, `average` is more often a rating than a heading.
            Some(own) if self.places.iter().all(|used| *used < place) => {
                Some(Label { is_plain: false, is_suspect: false, ..own })
            }
            Some(own) => {
                Some(Label { is_plain: own.is_plain || self.after == After::Summary, ..own })
            }
            None => (place == 0
                && self.after != After::Data
                && self.header.is_numeric(0)
                && row.cell(0) == Cell::Text)
                .then(|| Label::unknown(row.text(0))),
        })
    }

    /// Why the row cannot be read, if it cannot.
    fn fault(&self, row: &Row, cells: &[Cell]) -> Option<Error> {
        let width = self.header.names.len();
        if row.has_open_quote {
            return Some(
                Error::new("a quote is opened and never closed").hint("remove the stray quote"),
            );
        } else if self.source.sheet().is_none() && self.is_spilled(row) {
            let (count, all) =
                (counted(row.filled().len(), "cell"), shown(&row.filled().join(" | ")));
            let error = Error::new(format!(
                "{count} ({all}), but the table has {}",
                counted(width, "column")
            ));
            return Some(
                error.hint("a decimal comma or a text that holds the delimiter needs quotes"),
            );
        }
        let (place, _) = self.places.iter().zip(cells).find(|(_, cell)| **cell == Cell::Text)?;
        let (complaint, hint) = match row.stored.get(*place) {
            Some(Stored::Uncalculated) => (
                "is a formula that was never calculated",
                "open the workbook in a spreadsheet program, recalculate it and save it",
            ),
            _ => (
                "is not a number or a date",
                "correct it, or give it to --missing if it marks a gap",
            ),
        };
        let (name, text) = (&self.header.names[*place], shown(row.text(*place)));
        Some(Error::new(format!("column `{name}`: `{text}` {complaint}")).hint(hint))
    }

    /// Whether cells past the last column are the row's own, pushed along by a stray delimiter.
    fn is_spilled(&self, row: &Row) -> bool {
        let width = self.header.names.len();
        let (Some(last), Some(extra)) = (width.checked_sub(1), row.filled().get(width)) else {
            return false;
        };
        let is_remark = row.text(last).contains(" #") || extra.trim_start().starts_with('#');
        let is_displaced = row.cell(last).is_value() && !self.header.is_numeric(last);
        let is_words =
            row.cell(width) == Cell::Text && !may_be_number(extra) && !is_unit(extra.trim());
        !(extra.trim().is_empty() || is_remark || is_words && !is_displaced)
    }

    /// Tells a slip in a row of data from a line that never was one: units, a setting, a sentence.
    fn is_slip(&self, row: &Row, cells: &[Cell]) -> bool {
        let (words, has_value) = (row.filled(), cells.iter().any(Cell::is_value));
        let numbers =
            |most: usize| words.iter().take(most).filter(|cell| may_be_number(cell)).count();
        let is_prose = self.source.is_spaced()
            && words.len() > 2
            && numbers(2) == 0
            && 2 * numbers(usize::MAX) < words.len();
        let filled = self.places.iter().zip(cells).filter(|(_, cell)| **cell != Cell::Missing);
        let Some((place, cell)) = filled.min_by_key(|(place, _)| **place).filter(|_| !is_prose)
        else {
            return false;
        };
        let text = row.text(*place).trim();
        let is_scaled_unit = text.starts_with("10^")
            || text.strip_prefix("1/").is_some_and(|rest| !may_be_number(rest));
        // Among the data, a row has a value or a label before its first slip.
        let is_led =
            text.contains(char::is_numeric) || row.entries().any(|(other, _)| other < *place);
        self.has(row, Stored::Uncalculated)
            || cell.is_value()
            || may_be_number(text) && !is_scaled_unit
            || has_value && is_led && matches!(self.after, After::Header | After::Data)
    }
}

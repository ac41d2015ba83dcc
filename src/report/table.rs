//! A table of fields, and its forms as CSV, LaTeX and JSON.

use std::borrow::Cow;

use super::Field;
use crate::formula::escape_latex;
use crate::support::error::{Error, Result};
use crate::support::number;

#[derive(Clone, Default)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Field>>,
    /// The columns that a narrow terminal leaves out, the first to go first.
    pub optional: Vec<usize>,
    /// How many of the first and last rows a terminal shows.
    ends: Option<[usize; 2]>,
}

impl Table {
    pub fn new<S: ToString>(
        columns: impl IntoIterator<Item = S>,
        rows: impl IntoIterator<Item = Vec<Field>>,
    ) -> Self {
        let columns = columns.into_iter().map(|name| name.to_string()).collect();
        Self { columns, rows: rows.into_iter().collect(), ..Self::default() }
    }

    /// One row for each record. The columns are the keys, in order of appearance.
    pub fn of_records(records: impl IntoIterator<Item = Field>) -> Self {
        let mut table = Self::default();
        for record in records {
            let mut row = vec![Field::Null; table.columns.len()];
            for (key, value) in record.into_entries() {
                match table.columns.iter().position(|known| *known == key) {
                    Some(place) => row[place] = value,
                    None => {
                        table.columns.push(key);
                        row.push(value);
                    }
                }
            }
            table.rows.push(row);
        }
        table.rows.iter_mut().for_each(|row| row.resize(table.columns.len(), Field::Null));
        table
    }

    pub fn with_optional(self, names: &[&str]) -> Self {
        let place = |name: &&str| self.columns.iter().position(|known| known == name);
        Self { optional: names.iter().filter_map(place).collect(), ..self }
    }

    /// A terminal is to show at most `head` and `tail` rows. Files have them all.
    pub fn abridged(self, head: usize, tail: usize) -> Self {
        Self { ends: Some([head, tail]), ..self }
    }

    /// The rows that a terminal shows, with a row of dots for the others.
    pub fn as_abridged(&self) -> Cow<'_, Self> {
        let count = self.rows.len();
        let Some([head, tail]) = self.ends.filter(|[head, tail]| count > head + tail + 1) else {
            return Cow::Borrowed(self);
        };
        let dots = (0..self.columns.len()).map(|place| if place == 0 { "⋮" } else { "" }.into());
        let rows = [&self.rows[..head], &[dots.collect()], &self.rows[count - tail..]].concat();
        Cow::Owned(Self { optional: self.optional.clone(), ..Self::new(&self.columns, rows) })
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().any(|row| row[column].is_numeric())
    }

    pub fn records(&self) -> Field {
        let record = |row: &Vec<Field>| {
            Field::Record(self.columns.iter().cloned().zip(row.clone()).collect())
        };
        self.rows.iter().map(record).collect()
    }

    /// At full precision. A column of vectors becomes one column for each entry.
    pub fn to_csv(&self) -> Result<String> {
        let failed =
            |cause: &dyn std::fmt::Display| Error::new(format!("cannot write CSV: {cause}"));
        let size = |cell: &Field| if let Field::Vector(vector) = cell { vector.len() } else { 0 };
        let sizes: Vec<usize> = (0..self.columns.len())
            .map(|j| self.rows.iter().map(|row| size(&row[j])).max().unwrap_or(0))
            .collect();
        let names = |(name, size): (&String, &usize)| match size {
            0 => vec![inert(name)],
            _ => (1..=*size).map(|entry| format!("{}_{entry}", inert(name))).collect(),
        };
        let cells = |(cell, size): (&Field, &usize)| {
            let mut cells = match cell {
                Field::Vector(vector) => vector.iter().map(|value| number::exact(*value)).collect(),
                Field::Number(value) => vec![number::exact(*value)],
                Field::Text(text) => vec![inert(text)],
                Field::Null => Vec::new(),
                other => vec![other.to_json()],
            };
            cells.resize((*size).max(1), String::new());
            cells
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer
            .write_record(self.columns.iter().zip(&sizes).flat_map(names))
            .map_err(|cause| failed(&cause))?;
        for row in &self.rows {
            writer
                .write_record(row.iter().zip(&sizes).flat_map(cells))
                .map_err(|cause| failed(&cause))?;
        }
        let bytes = writer.into_inner().map_err(|cause| failed(&cause))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    pub fn to_latex(&self, digits: usize) -> String {
        let cell = |cell: &Field| match (cell, cell.show(digits)) {
            (Field::Number(value), _) => format!("${}$", latex_number(*value, digits)),
            (_, text) => escape_latex(&text),
        };
        let line = |cells: Vec<String>| format!("{} \\\\\n", cells.join(" & "));
        let alignment: String =
            (0..self.columns.len()).map(|j| if self.is_numeric(j) { 'r' } else { 'l' }).collect();
        let head = line(self.columns.iter().map(|name| escape_latex(name)).collect());
        let body: String =
            self.rows.iter().map(|row| line(row.iter().map(cell).collect())).collect();
        format!(
            "\\begin{{tabular}}{{{alignment}}}\n\\hline\n{head}\\hline\n{body}\\hline\n\\end{{tabular}}\n"
        )
    }
}

/// A number for LaTeX's math mode.
pub fn latex_number(value: f64, digits: usize) -> String {
    let text = number::rounded(value, digits);
    match text.split_once('e') {
        Some((mantissa, power)) => format!(r"{mantissa} \times 10^{{{power}}}"),
        None => text.replace("inf", r"\infty").replace("NaN", r"\mathrm{NaN}"),
    }
}

/// Keeps a spreadsheet from running text as a formula.
fn inert(text: &str) -> String {
    let has_sign = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let is_formula =
        has_sign && text.parse::<f64>().is_err() || text.starts_with(['\t', '\r', '\n']);
    format!("{}{text}", if is_formula { "'" } else { "" })
}

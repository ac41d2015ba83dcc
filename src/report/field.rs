//! Results as plain data, for JSON, for scripts and for the cells of tables.

use crate::formula::subscripted;
use crate::linalg::{Matrix, Vector};
use crate::support::number;

#[derive(Clone, Debug, Default)]
pub enum Field {
    #[default]
    Null,
    Bool(bool),
    Count(i64),
    Number(f64),
    Text(String),
    Vector(Vector),
    Matrix(Matrix),
    List(Vec<Field>),
    Record(Vec<(String, Field)>),
    /// The list `name[1]` to `name[count]`, which is spelt out only when it is read.
    Indexed(String, usize),
    /// Likewise, the names of all the entries of variables with these shapes.
    Shaped(Vec<(String, Vec<usize>)>),
}

/// A [`Field::Record`] from `"key": value` pairs.
macro_rules! record {
    ($($key:literal: $value:expr),* $(,)?) => {
        $crate::report::Field::Record(vec![$(($key.to_string(), $value.into())),*])
    };
}
pub(crate) use record;

macro_rules! conversions {
    ($($source:ty: |$value:ident| $field:expr;)*) => {$(
        impl From<$source> for Field {
            fn from($value: $source) -> Self {
                $field
            }
        }
    )*};
}

conversions! {
    bool: |value| Self::Bool(value);
    usize: |value| Self::Count(value as i64);
    f64: |value| Self::Number(value);
    &str: |value| Self::Text(value.into());
    String: |value| Self::Text(value);
    &Vector: |value| Self::Vector(value.clone());
    Vector: |value| Self::Vector(value);
    Matrix: |value| Self::Matrix(value);
}

impl<T: Into<Self>> From<Option<T>> for Field {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl<T: Into<Self>> From<Vec<T>> for Field {
    fn from(values: Vec<T>) -> Self {
        values.into_iter().collect()
    }
}

impl<T: Into<Self>> FromIterator<T> for Field {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self::List(values.into_iter().map(Into::into).collect())
    }
}

/// Entries of a list, and rows of a matrix, that are shown in full.
const SHOWN: usize = 24;

impl Field {
    /// Sets an entry of a record.
    pub fn set(&mut self, key: &str, value: impl Into<Self>) {
        if let Self::Record(entries) = self {
            match entries.iter_mut().find(|(known, _)| known == key) {
                Some((_, old)) => *old = value.into(),
                None => entries.push((key.into(), value.into())),
            }
        }
    }

    /// Adds the entries of another record.
    pub fn extend(&mut self, other: Self) {
        other.into_entries().into_iter().for_each(|(key, value)| self.set(&key, value));
    }

    pub fn into_entries(self) -> Vec<(String, Self)> {
        if let Self::Record(entries) = self { entries } else { Vec::new() }
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Number(_) | Self::Count(_))
    }

    /// For a person: rounded to `digits`, and abridged if long. A matrix takes a line for each row.
    pub fn show(&self, digits: usize) -> String {
        match self {
            Self::Null => "–".into(),
            Self::Bool(holds) => if *holds { "yes" } else { "no" }.into(),
            Self::Count(count) => count.to_string(),
            Self::Number(value) => number::rounded(*value, digits),
            Self::Text(text) => text.clone(),
            Self::Vector(vector) => number::list(vector.as_slice(), digits),
            Self::Matrix(matrix) => show_matrix(matrix, digits),
            Self::List(items) => {
                let shown: Vec<String> =
                    items.iter().take(SHOWN).map(|item| item.show(digits)).collect();
                format!("{}{}", shown.join(", "), if items.len() > SHOWN { ", …" } else { "" })
            }
            Self::Indexed(name, count) => format!("{name}[1], …, {name}[{count}]"),
            Self::Shaped(variables) => {
                let declared = variables.iter().map(|(name, shape)| subscripted(name, shape));
                declared.collect::<Vec<_>>().join(", ")
            }
            Self::Record(entries) => {
                let shown =
                    entries.iter().map(|(key, value)| format!("{key} = {}", value.show(digits)));
                shown.collect::<Vec<_>>().join(", ")
            }
        }
    }
}

fn show_matrix(matrix: &Matrix, digits: usize) -> String {
    let kept = |count: usize| if count > SHOWN { 4 } else { count };
    let (rows, columns) = (kept(matrix.nrows()), kept(matrix.ncols()));
    let cell = |i, j| number::rounded(matrix[(i, j)], digits);
    let widths: Vec<usize> =
        (0..columns).map(|j| (0..rows).map(|i| cell(i, j).len()).max().unwrap_or(0)).collect();
    let row = |i| {
        let cells: Vec<String> =
            widths.iter().enumerate().map(|(j, width)| format!("{:>width$}", cell(i, j))).collect();
        format!("[{}{}]", cells.join(", "), if columns < matrix.ncols() { ", …" } else { "" })
    };
    let shown = (0..rows).map(row).collect::<Vec<_>>().join(",\n ");
    match (rows, columns) == matrix.shape() {
        true => format!("[{shown}]"),
        false => format!("[{shown}, …] ({} × {})", matrix.nrows(), matrix.ncols()),
    }
}

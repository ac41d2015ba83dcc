//! Reading script values as numbers, vectors and matrices.

use crate::support::limits;
use std::sync::Arc;

use rhai::{Array, Dynamic, Map, NativeCallContext};

use super::entries::{Entries, Layout, Symbolic};
use super::function::Function;
pub use super::value::cast;
use super::value::kind_of;
use crate::formula::{Formula, Scope, Table};
use crate::linalg::{Matrix, Vector};
use crate::problem::repeated;
use crate::script::rewrite::namespace::Namespace;
use crate::script::runtime::caller::Caller;
use crate::script::runtime::host::Host;
use crate::support::error::{Error, Result, fail};
use crate::support::number;

pub fn expected(what: &str, value: &Dynamic) -> Error {
    let has_variables = value.is::<Symbolic>() || value.is::<Entries>();
    let cure = if has_variables && ["a vector", "a matrix"].contains(&what) {
        "; for numbers, give it a point"
    } else {
        ""
    };
    Error::new(format!("expected {what}, not {}{cure}", kind_of(value)))
}

pub fn number(value: &Dynamic) -> Result<f64> {
    as_number(value).ok_or_else(|| expected("a number", value))
}

pub fn as_number(value: &Dynamic) -> Option<f64> {
    let plain = value.as_float().or_else(|_| value.as_int().map(|whole| whole as f64)).ok();
    plain.or_else(|| constant(value, |layout| layout == Layout::Scalar).map(|only| only[0]))
}

/// The numbers of formulas that are the same at every point, as the Hessian of a quadratic is.
fn constant(value: &Dynamic, is_wanted: fn(Layout) -> bool) -> Option<Matrix> {
    let entries = Entries::of(value)?.ok().filter(|entries| is_wanted(entries.layout))?;
    let (values, (rows, columns)) = (entries.listed().ok()?.constant_values()?, entries.shape());
    Some(Matrix::from_row_slice(rows, columns, &values))
}

pub fn count(value: &Dynamic) -> Result<usize> {
    number::count(number(value)?)
}

pub fn text(value: &Dynamic) -> Result<String> {
    value
        .as_immutable_string_ref()
        .map(|text| text.to_string())
        .map_err(|_| expected("a string", value))
}

pub fn flag(value: &Dynamic) -> Result<bool> {
    value.as_bool().map_err(|_| expected("true or false", value))
}

pub fn array(value: &Dynamic) -> Result<Array> {
    let from_vector = |vector: Vector| vector.iter().map(|entry| (*entry).into()).collect();
    cast(value).or_else(|| cast(value).map(from_vector)).ok_or_else(|| expected("an array", value))
}

/// A vector, an array of numbers, or one number.
pub fn vector(value: &Dynamic) -> Result<Vector> {
    match value.as_array_ref() {
        Ok(entries) => {
            let mut numbers = Vec::with_capacity(entries.len());
            for entry in entries.iter() {
                numbers.push(entry.as_float().or_else(|_| number(entry))?);
            }
            Ok(Vector::from_vec(numbers))
        }
        Err(_) if let Some(range) = cast::<std::ops::Range<i64>>(value) => {
            limits::check(
                range.end as f64 - range.start as f64,
                limits::SCRIPT_NUMBERS,
                "entries in a vector",
            )?;
            Ok(Vector::from_vec(range.map(|whole| whole as f64).collect()))
        }
        Err(_) => cast(value)
            .or_else(|| as_number(value).map(|only| Vector::repeat(1, only)))
            .or_else(|| {
                constant(value, |own| own == Layout::Vector).map(|own| own.column(0).into())
            })
            .ok_or_else(|| expected("a vector", value)),
    }
}

/// A matrix, an array of rows, or one number.
pub fn matrix(value: &Dynamic) -> Result<Matrix> {
    let Ok(rows) = value.as_array_ref() else {
        return cast(value)
            .or_else(|| as_number(value).map(|only| Matrix::repeat(1, 1, only)))
            .or_else(|| constant(value, |own| matches!(own, Layout::Matrix { .. })))
            .ok_or_else(|| expected("a matrix", value));
    };
    let rows: Vec<Vec<f64>> =
        rows.iter().map(|row| Ok(vector(row)?.data.into())).collect::<Result<_>>()?;
    crate::linalg::from_rows(&rows)
}

/// The columns `names` of a table side by side, or else all that hold numbers, in their order.
pub fn table_matrix(table: &Dynamic, names: Option<Vec<String>>) -> Result<Matrix> {
    let all = super::ordered::entries(table, |name, column| (name.to_string(), vector(column)))
        .unwrap_or_default();
    let known = Vec::from_iter(all.iter().map(|(name, _)| name.as_str()));
    let find = |name: &String| match all.iter().find(|(own, _)| own == name) {
        Some((_, column)) => {
            column.clone().map_err(|error| error.within(format!("the column `{name}`")))
        }
        None => Err(Error::unknown("column", name, &known)),
    };
    let columns = match names {
        Some(names) => names.iter().map(find).collect::<Result<Vec<_>>>()?,
        None => all.iter().filter_map(|(_, column)| column.clone().ok()).collect(),
    };
    match &columns[..] {
        [] => fail!("the table has no column of numbers"),
        [first, ..] if columns.iter().any(|own| own.len() != first.len()) => {
            fail!("the columns differ in length")
        }
        _ => Ok(Matrix::from_columns(&columns)),
    }
}

/// Whether `value` is a matrix or an array of rows.
pub fn is_matrix(value: &Dynamic) -> bool {
    value.is::<Matrix>()
        || value
            .as_array_ref()
            .is_ok_and(|rows| rows.first().is_some_and(|row| row.is_array() || row.is::<Vector>()))
}

/// Marks the transpose of a vector, and its product with a vector.
const ROW: i32 = 2;

/// A matrix of one row, whose product with a vector is a number.
pub fn row(vector: &Vector) -> Dynamic {
    tagged(Dynamic::from(Matrix::from_row_slice(1, vector.len(), vector.as_slice())))
}

pub fn tagged(mut value: Dynamic) -> Dynamic {
    value.set_tag(ROW);
    value
}

pub fn is_row(value: &Dynamic) -> bool {
    value.tag() == ROW && value.read_lock::<Matrix>().is_some_and(|own| own.nrows() == 1)
}

pub fn finite(entries: &[f64]) -> Result<()> {
    if crate::support::simd::all_finite(entries) { Ok(()) } else { fail!("an entry is not finite") }
}

/// Refuses a key of `map` that is not `known`.
pub fn check_keys(map: &Map, known: &[&str]) -> Result<()> {
    map.keys()
        .find(|key| !known.contains(&key.as_str()))
        .map_or(Ok(()), |key| Err(Error::unknown("option", key, known)))
}

/// The entry `key` of `map`, read with `read`.
pub fn entry<T>(
    map: &Map,
    key: &str,
    read: impl FnOnce(&Dynamic) -> Result<T>,
) -> Result<Option<T>> {
    map.get(key).map(|value| read(value).map_err(|error| error.within(key))).transpose()
}

/// Lets a formula use `value` under `name`.
pub fn enter(scope: &mut Scope, name: &str, value: &Dynamic) -> Result<()> {
    enter_if(f64::is_finite, scope, name, value)
}

/// The same for numbers that are `allowed`.
pub fn enter_if(
    allowed: fn(f64) -> bool,
    scope: &mut Scope,
    name: &str,
    value: &Dynamic,
) -> Result<()> {
    if let Some(function) = cast::<Function>(value).filter(Function::is_callable) {
        scope.functions.insert(name.into(), function.formula);
        return Ok(());
    }
    if let Ok(members) = value.as_map_ref() {
        // A gap in a column matters only if the formula reaches it.
        let entered = members.iter().filter(|(key, member)| {
            !member.is_map()
                && enter_if(
                    if member.is::<Vector>() { |_| true } else { allowed },
                    scope,
                    &format!("{name}.{key}"),
                    member,
                )
                .is_ok()
        });
        return if entered.count() > 0 { Ok(()) } else { Err(expected("numbers", value)) };
    }
    let table = if is_matrix(value) {
        let matrix = matrix(value)?;
        Table::matrix(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
    } else {
        vector(value)?.as_slice().into()
    };
    if !table.values.iter().all(|entry| allowed(*entry)) {
        fail!("must be finite");
    } else if number(value).is_ok() {
        scope.constants.insert(name.into(), table.values[0]);
    } else {
        scope.tables.insert(name.into(), table);
    }
    Ok(())
}

/// The arguments of a call of a built-in function.
pub struct Call<'a, 'b> {
    pub host: &'a Arc<Host>,
    pub context: &'a NativeCallContext<'a>,
    pub arguments: &'a mut [&'b mut Dynamic],
}

impl Call<'_, '_> {
    pub fn count(&self) -> usize {
        self.arguments.len()
    }

    pub fn get<T: rhai::Variant + Clone>(&self, place: usize) -> Option<T> {
        self.arguments.get(place).and_then(|value| cast(value))
    }

    pub fn read<T>(&self, place: usize, read: impl FnOnce(&Dynamic) -> Result<T>) -> Result<T> {
        let Some(value) = self.arguments.get(place) else {
            fail!("argument {} is missing", place + 1)
        };
        read(value).map_err(|error| {
            if self.count() > 1 { error.within(format!("argument {}", place + 1)) } else { error }
        })
    }

    /// An argument that may be left out. A map in its place is the options.
    pub fn optional<T>(
        &self,
        place: usize,
        read: impl FnOnce(&Dynamic) -> Result<T>,
    ) -> Result<Option<T>> {
        self.arguments
            .get(place)
            .filter(|value| !value.is_map())
            .map(|_| self.read(place, read))
            .transpose()
    }

    /// The map at `place`, which ends the arguments, or an empty one.
    pub fn options(&self, place: usize) -> Result<Map> {
        match self.count().checked_sub(place + 1) {
            None => Ok(Map::new()),
            Some(0) => self.read(place, |value| {
                cast(value).ok_or_else(|| expected("options such as #{radius: 1}", value))
            }),
            Some(_) => fail!("argument {} is one too many", place + 2),
        }
    }

    pub fn digits(&self) -> usize {
        self.host.journal.digits()
    }

    pub fn caller(&self) -> Caller {
        Caller::new(self.host, self.context)
    }

    /// The module that makes this call, if one does.
    pub fn namespace(&self) -> Namespace {
        Namespace(self.context.tag().and_then(|tag| tag.as_int().ok()).unwrap_or(0) as usize)
    }
}

/// A point such as `#{x: 1, y: 2}`.
pub fn named_point(formula: &Formula, named: &Map) -> Result<Vector> {
    let symbols = &formula.graph.symbols;
    let names = &symbols.variables;
    if let Some(key) = named.keys().find(|key| !names.iter().any(|name| name == key.as_str())) {
        return Err(Error::unknown("variable", key, names).within("the point"));
    }
    let mut point = Vec::new();
    for (variable, name) in (0..).zip(names) {
        let part = entry(named, name, |value| entries(value, symbols.shape(variable)))?;
        point.extend(&part.ok_or_else(|| Error::new(format!("the point has no `{name}`")))?);
    }
    Ok(Vector::from_vec(point))
}

/// The entries of a variable of this `shape`, row by row. A short list repeats to fill it.
fn entries(value: &Dynamic, shape: &[usize]) -> Result<Vector> {
    if shape.is_empty() {
        return number(value).map(|only| Vector::repeat(1, only));
    } else if !is_matrix(value) {
        return repeated(vector(value)?, Some(shape.iter().product()));
    }
    let given = matrix(value)?;
    if shape != [given.nrows(), given.ncols()] {
        fail!("expected the shape {shape:?}, not {:?}", [given.nrows(), given.ncols()]);
    }
    Ok(Vector::from_column_slice(given.transpose().as_slice()))
}

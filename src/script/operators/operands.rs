//! Arithmetic on formulas, and on vectors and matrices of them.

use super::type_ids;
use crate::global::{Likeness, difference, likeness};
use std::any::TypeId;

use rhai::Dynamic;

use crate::formula::{Binary, Formula, Func, Id, Node, Scope, function_names};
use crate::linalg::{Matrix, Vector, check_square};
use crate::problem::Objective;
use crate::script::runtime::registry::Registry;
use crate::script::values::arguments;
use crate::script::values::arguments::{expected, is_matrix, is_row};
use crate::script::values::entries::{Entries, Layout, Symbolic};
use crate::script::values::function::Function;
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};
use crate::support::limits;

pub const TYPES: [TypeId; 3] =
    [TypeId::of::<Function>(), TypeId::of::<Symbolic>(), TypeId::of::<Entries>()];

/// Whether `value` is or holds a formula, or the text of one.
pub fn has_formula(value: &Dynamic) -> bool {
    let is_one = |value: &Dynamic| value.is_string() || TYPES.contains(&value.type_id());
    let in_row = |row: &Dynamic| row.as_array_ref().is_ok_and(|items| items.iter().any(is_one));
    is_one(value) || in_row(value) || value.as_array_ref().is_ok_and(|rows| rows.iter().any(in_row))
}

/// Any number, formula, vector or matrix. Text is read in `scope`.
pub fn read(value: &Dynamic, scope: &Scope) -> Result<Entries> {
    read_within(value, scope, 0)
}

fn read_within(value: &Dynamic, scope: &Scope, depth: usize) -> Result<Entries> {
    let of_numbers = |numbers: &[f64], layout| {
        limits::check(numbers.len() as f64, limits::FORMULA_ENTRIES, "entries beside a formula")?;
        if numbers.is_empty() {
            fail!("the list is empty");
        }
        Ok(Entries::new(Formula::of_numbers(numbers)?, layout))
    };
    match () {
        () if let Some(entries) = Entries::of(value) => entries,
        () if value.is_string() => {
            Function::parse(&value.to_string(), scope, false).map(Entries::of_function)
        }
        () if let Ok(number) = arguments::number(value) => of_numbers(&[number], Layout::Scalar),
        () if depth < 2 && has_formula(value) => {
            let items = arguments::array(value)?;
            let items = items.iter().map(|item| read_within(item, scope, depth + 1));
            stacked(&items.collect::<Result<Vec<_>>>()?)
        }
        () if is_matrix(value) => {
            let matrix = arguments::matrix(value)?;
            let layout = if is_row(value) {
                Layout::Row
            } else {
                Layout::Matrix { columns: matrix.ncols() }
            };
            of_numbers(matrix.transpose().as_slice(), layout)
        }
        () => {
            let vector = arguments::vector(value).map_err(|_| expected("a formula", value))?;
            of_numbers(vector.as_slice(), Layout::Vector)
        }
    }
}

/// Scalars as a vector, or vectors as the rows of a matrix.
fn stacked(items: &[Entries]) -> Result<Entries> {
    let (first, parts) =
        (&items[0], items.iter().map(Entries::listed).collect::<Result<Vec<_>>>()?);
    if let Some(odd) =
        items.iter().find(|own| (own.layout, own.shape()) != (first.layout, first.shape()))
    {
        fail!("the list has both {} and {}", first.describe(), odd.describe());
    }
    let layout = match first.layout {
        Layout::Scalar => Layout::Vector,
        Layout::Vector | Layout::Row => Layout::Matrix { columns: first.formula().roots.len() },
        Layout::Matrix { .. } => fail!("a list of matrices is no matrix"),
    };
    Ok(Entries::new(Formula::joined(&parts)?, layout))
}

/// `entries` as a script's value: plain numbers, if no name is left in them.
pub fn value(entries: Entries) -> Result<Dynamic> {
    let formula = entries.formula();
    if formula.size() == Some(0) && formula.open_parameters().is_empty() {
        return numbers(&entries, &Vector::zeros(0));
    }
    Ok(match entries.layout {
        Layout::Scalar => Dynamic::from(entries.list),
        _ => Dynamic::from(entries),
    })
}

/// The values of `entries` at `x`.
pub fn numbers(entries: &Entries, x: &Vector) -> Result<Dynamic> {
    let objective: &dyn Objective = &*entries.list.compile(entries.list.goal(), x.len())?;
    let values = match entries.layout {
        Layout::Scalar => Vector::repeat(1, objective.value(x)?),
        _ => objective.residuals(x)?,
    };
    if !crate::support::simd::all_finite(values.as_slice()) {
        return Err(objective.not_finite("the formula", x));
    }
    Ok(match entries.layout {
        Layout::Scalar => values[0].into(),
        Layout::Vector => Dynamic::from(values),
        Layout::Row => arguments::row(&values),
        Layout::Matrix { columns } => Dynamic::from(Matrix::from_row_slice(
            values.len() / columns,
            columns,
            values.as_slice(),
        )),
    })
}

/// `function(arguments…)`, where some arguments are formulas.
pub fn composed(function: &Entries, arguments: &[Dynamic]) -> Result<Dynamic> {
    let point = match arguments {
        [only] => read(only, &Scope::default())?,
        _ => read(&Dynamic::from_array(arguments.to_vec()), &Scope::default())?,
    };
    value(function.mapped(|formula| formula.composed(point.listed()?))?)
}

/// `left symbol right`. Scalars are joined as they are written; entries are simplified.
pub fn combine(symbol: &str, left: &Entries, right: &Entries, cancel: &Cancel) -> Result<Entries> {
    use Layout::{Matrix as M, Row, Scalar, Vector as V};
    let op = match symbol {
        "+" => Binary::Add,
        "-" => Binary::Sub,
        "*" => Binary::Mul,
        "/" => Binary::Div,
        _ => Binary::named(symbol).unwrap_or(Binary::Pow),
    };
    let layout = match (left.layout, op, right.layout) {
        (Scalar, _, Scalar) => Scalar,
        (own, Binary::Add | Binary::Sub, _) if left.shape() == right.shape() => own,
        (own, Binary::Mul | Binary::Div, Scalar) | (Scalar, Binary::Mul, own) => own,
        (V, _, Scalar) | (Scalar, Binary::Add | Binary::Sub, V) => V,
        (V, Binary::Mul, V) => return Err(two_vectors()),
        (V, Binary::Mul, M { .. }) if left.shape().0 == right.shape().0 => {
            return product(&transposed(right)?, left, cancel);
        }
        (_, Binary::Mul, V | Row | M { .. }) if left.shape().1 == right.shape().0 => {
            return product(left, right, cancel);
        }
        (M { .. }, Binary::Pow, Scalar) => return power(left, right.formula(), cancel),
        _ => fail!("`{symbol}` does not work on {} and {}", left.describe(), right.describe()),
    };
    if layout == Scalar
        && let Some(sum) = left.listed()?.extended(op, right.listed()?)
    {
        return Ok(Entries::new(sum, layout));
    }
    let mut both = Formula::joined(&[left.listed()?, right.listed()?])?;
    let (a, b) = both.roots.split_at(left.formula().roots.len());
    let pairs = a.iter().cycle().zip(b.iter().cycle()).take(a.len().max(b.len()));
    let roots: Vec<Id> = pairs.map(|(a, b)| both.graph.binary(op, *a, *b)).collect();
    let formula = match layout {
        Scalar => both.copied(&roots, |node| node),
        _ => both.simplified(&roots, cancel)?,
    };
    Ok(Entries::new(formula, layout))
}

fn product(left: &Entries, right: &Entries, cancel: &Cancel) -> Result<Entries> {
    let ((rows, inner), (_, columns)) = (left.shape(), right.shape());
    let count = rows as f64 * inner as f64 * columns as f64;
    limits::check(count, limits::FORMULA_ENTRIES, "terms in a product of formulas")?;
    let mut both = Formula::joined(&[left.listed()?, right.listed()?])?;
    let ((a, b), graph) = (both.roots.split_at(rows * inner), &mut both.graph);
    let entry = |place: usize| {
        (0..inner).fold(graph.number(0.0), |sum, k| {
            let term = graph.mul(a[place / columns * inner + k], b[k * columns + place % columns]);
            graph.add(sum, term)
        })
    };
    let roots: Vec<Id> = (0..rows * columns).map(entry).collect();
    let layout = match (left.layout, right.layout) {
        (Layout::Row, Layout::Vector) => Layout::Scalar,
        (Layout::Row, _) => Layout::Row,
        (_, Layout::Vector) => Layout::Vector,
        _ => Layout::Matrix { columns },
    };
    Ok(Entries::new(both.simplified(&roots, cancel)?, layout))
}

fn power(base: &Entries, exponent: &Formula, cancel: &Cancel) -> Result<Entries> {
    check_square(base.shape())?;
    let exponent = exponent.graph.as_number(exponent.roots[0]).unwrap_or(f64::NAN);
    let count = matrix_power(exponent)?;
    let order = base.shape().0;
    let identity = Formula::of_numbers(Matrix::identity(order, order).as_slice())?;
    let base =
        if exponent < 0.0 { base.mapped(|own| own.clone().inverse(cancel))? } else { base.clone() };
    limits::check(
        count as f64,
        limits::TAYLOR_ORDER,
        "factors in a power of a matrix of formulas",
    )?;
    (0..count)
        .try_fold(Entries::new(identity, base.layout), |power, _| product(&power, &base, cancel))
}

pub fn two_vectors() -> Error {
    Error::new("`*` on two vectors could mean several things")
        .hint("write dot(a, b), transpose(a)*b or outer(a, b); or times(a, b) for each entry")
}

/// How many factors a matrix to the power `exponent` has.
pub fn matrix_power(exponent: f64) -> Result<u64> {
    if exponent.fract() != 0.0 || exponent.abs() > 1e15 {
        fail!("the power of a matrix must be a whole number"; "for a factor, take cholesky(m)");
    }
    Ok(exponent.abs() as u64)
}

pub fn transposed(entries: &Entries) -> Result<Entries> {
    entries.listed()?;
    let (rows, columns) = entries.shape();
    let layout = match entries.layout {
        Layout::Scalar => Layout::Scalar,
        Layout::Vector => Layout::Row,
        Layout::Row => Layout::Vector,
        Layout::Matrix { .. } => Layout::Matrix { columns: rows },
    };
    Ok(entries.picked((0..rows * columns).map(|k| k % rows * columns + k / rows), layout))
}

/// `entries` with the operation that `node` makes of each.
pub fn applied(entries: &Entries, node: impl Fn(Id) -> Node) -> Result<Entries> {
    let mut formula = entries.listed()?.clone();
    formula.roots.iter_mut().for_each(|root| *root = formula.graph.make(node(*root)));
    Ok(Entries::new(formula, entries.layout))
}

/// The functions of formulas, as in `sqrt(f)` and `max(f, 0)`.
pub fn register_functions(registry: &mut Registry) {
    let operand = |value: &Dynamic| read(value, &Scope::default());
    let [formula, any] = [TypeId::of::<Function>(), TypeId::of::<Dynamic>()];
    for name in function_names() {
        if let Some(func) = Func::named(name) {
            registry.add(name, &[formula], move |given| {
                value(applied(&operand(given[0])?, |root| Node::Call(func, root))?)
            });
        }
        let is_pair = Binary::named(name).is_some_and(|op| !op.has_order());
        for types in [[formula, any], [any, formula]].iter().filter(|_| is_pair) {
            registry.add(name, types, move |given| {
                value(combine(name, &operand(given[0])?, &operand(given[1])?, Cancel::never())?)
            });
        }
    }
}

/// `==` and `!=` between formulas, as functions.
pub fn register_equality(registry: &mut Registry, cancel: &Cancel) {
    let others = TYPES.into_iter().chain([type_ids::ARRAY, type_ids::VECTOR, type_ids::MATRIX]);
    for (own, other) in others.flat_map(|other| TYPES.map(|own| (own, other))) {
        for (symbol, types) in ["==", "!="]
            .into_iter()
            .flat_map(|symbol| [(symbol, [own, other]), (symbol, [other, own])])
        {
            let cancel = cancel.clone();
            registry.add(symbol, &types, move |given| {
                let [a, b] = [0, 1].map(|place| read(given[place], &Scope::default()));
                Ok((is_same(&a?, &b?, &cancel)? == (symbol == "==")).into())
            });
        }
    }
}

fn is_same(a: &Entries, b: &Entries, cancel: &Cancel) -> Result<bool> {
    let count = a.listed()?.roots.len();
    if b.listed().map(|_| b.shape())? != a.shape() {
        return Ok(false);
    }
    let mut doubtful = None;
    for place in 0..count {
        let [a, b] = [a, b].map(|own| own.picked(place..=place, Layout::Scalar));
        match likeness(a.formula(), b.formula(), cancel)? {
            Likeness::Same => {}
            Likeness::Different | Likeness::Narrower | Likeness::Unknown { is_narrower: true } => {
                return Ok(false);
            }
            Likeness::Unknown { .. } => doubtful = Some(difference(a.formula(), b.formula())?),
        }
    }
    let Some(gap) = doubtful else { return Ok(true) };
    fail!("cannot tell whether `{}` is 0", gap.graph.print_within(gap.roots[0], crate::formula::Notation::Text, 200); "no point that was tried tells the two apart, but no known identity joins them; compare their values")
}

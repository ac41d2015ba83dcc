//! The operators on vectors, matrices and formulas.

use rhai::Dynamic;

use super::operands::{self, has_formula};
use super::type_ids::{ANY, ARRAY, MATRIX, REAL, VECTOR, WHOLE};
use crate::formula::Scope;
use crate::linalg::{self, Matrix, Vector};
use crate::script::runtime::registry::Registry;
use crate::script::values::arguments;
use crate::script::values::arguments::{is_matrix, is_row, number, tagged};
use crate::script::values::value::to_text;
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::limits;

pub fn register(registry: &mut Registry, cancel: &Cancel) {
    let own = || [VECTOR, MATRIX].into_iter().chain(operands::TYPES);
    let scaled = [[ARRAY, WHOLE], [ARRAY, REAL], [WHOLE, ARRAY], [REAL, ARRAY], [ARRAY, ARRAY]];
    for symbol in ["+", "-", "*", "/", "**"] {
        let beside_any = own().flat_map(|own| [[own, ANY], [ANY, own]]);
        for types in beside_any.chain(scaled.into_iter().filter(|_| symbol != "+")) {
            let cancel = cancel.clone();
            registry.add(symbol, &types, move |given| combine(symbol, given[0], given[1], &cancel));
        }
    }
    for (symbol, own) in
        ["+", "-", "*", "/"].into_iter().flat_map(|symbol| [(symbol, VECTOR), (symbol, MATRIX)])
    {
        let cancel = cancel.clone();
        registry.add(&format!("{symbol}="), &[own, ANY], move |given| {
            combine(symbol, given[0], given[1], &cancel)
                .map(|result| *given[0] = result)
                .map(Dynamic::from)
        });
    }
    for types in [[ARRAY, VECTOR], [ARRAY, MATRIX]] {
        registry.add("+=", &types, |given| {
            combine("+", given[0], given[1], &Cancel::default())
                .map(|sum| *given[0] = sum)
                .map(Dynamic::from)
        });
    }
    registry.add("+", &[ARRAY, ARRAY], |given| {
        let (a, b) = (arguments::array(given[0])?, arguments::array(given[1])?);
        if a.len() == b.len() && !a.is_empty() && given.iter().all(|list| arguments::matrix(list).is_ok()) {
            fail!("`+` on two arrays of numbers could add them or join them"; "write vector(x) + p to add, or x.append(p) to join");
        }
        Ok([a, b].concat().into())
    });
    for operand in own().chain([ARRAY]) {
        let cancel = cancel.clone();
        registry.add("-", &[operand], move |given| combine("*", &(-1.0).into(), given[0], &cancel));
    }
}

pub enum Operand {
    Number(f64),
    Vector(Vector),
    Matrix(Matrix),
}

impl Operand {
    pub fn of(value: &Dynamic) -> Result<Self> {
        match arguments::as_number(value) {
            Some(number) => Ok(Self::Number(number)),
            None if is_matrix(value) => arguments::matrix(value).map(Self::Matrix),
            None => arguments::vector(value).map(Self::Vector),
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Number(_) => "a number".into(),
            Self::Vector(vector) => format!("a vector of size {}", vector.len()),
            Self::Matrix(matrix) => format!("a {} × {} matrix", matrix.nrows(), matrix.ncols()),
        }
    }
}

fn combine(symbol: &str, left: &Dynamic, right: &Dynamic, cancel: &Cancel) -> Result<Dynamic> {
    use Operand::{Matrix as M, Number as N, Vector as V};
    if symbol == "+" && (left.is_string() || right.is_string()) {
        return Ok((to_text(left) + &to_text(right)).into());
    }
    if has_formula(left) || has_formula(right) {
        let [a, b] = [left, right].map(|value| operands::read(value, &Scope::default()));
        return operands::value(operands::combine(symbol, &a?, &b?, cancel)?);
    }
    let sign = if symbol == "-" { -1.0 } else { 1.0 };
    let result = match (Operand::of(left)?, symbol, Operand::of(right)?) {
        (V(a), "+" | "-", V(b)) if a.len() == b.len() => Dynamic::from(a + b * sign),
        (M(a), "+" | "-", M(b)) if a.shape() == b.shape() => Dynamic::from(a + b * sign),
        (V(a), "+" | "-", N(b)) => Dynamic::from(a.add_scalar(sign * b)),
        (N(a), "+" | "-", V(b)) => Dynamic::from((b * sign).add_scalar(a)),
        (V(a), "*", N(b)) | (N(b), "*", V(a)) => Dynamic::from(a * b),
        (M(a), "*", N(b)) | (N(b), "*", M(a)) => Dynamic::from(a * b),
        (V(a), "/", N(b)) => Dynamic::from(a / b),
        (M(a), "/", N(b)) => Dynamic::from(a / b),
        (V(a), "**", N(b)) => Dynamic::from(a.map(|entry| entry.powf(b))),
        (M(a), "**", N(b)) => Dynamic::from(matrix_power(a, b, cancel)?),
        (M(a), "*", V(b)) if is_row(left) && a.len() == b.len() => return Ok((a * b)[0].into()),
        (V(a), "*", M(b)) if is_row(right) && a.len() > 1 => {
            return Ok(Dynamic::from(product(linalg::as_column(&a), b, cancel)?));
        }
        (M(a), "*", V(b)) if a.ncols() == b.len() => Dynamic::from(a * b),
        (V(a), "*", M(b)) if a.len() == b.nrows() => Dynamic::from(b.tr_mul(&a)),
        (M(a), "*", M(b)) if a.ncols() == b.nrows() => Dynamic::from(product(a, b, cancel)?),
        (V(_), "*", V(_)) => return Err(operands::two_vectors()),
        (M(_), "+" | "-", N(_)) | (N(_), "+" | "-", M(_)) => {
            fail!("a matrix and a number do not add"; "write m + 2*identity(n) to shift the diagonal")
        }
        (a, _, b) => fail!("`{symbol}` does not work on {} and {}", a.describe(), b.describe()),
    };
    let stays_row = is_row(left) || is_row(right) && number(left).is_ok();
    Ok(if stays_row { tagged(result) } else { result })
}

fn product(a: Matrix, b: Matrix, cancel: &Cancel) -> Result<Matrix> {
    let entries = a.nrows() as f64 * b.ncols() as f64;
    limits::check(entries, limits::SCRIPT_NUMBERS, "entries in a matrix")?;
    let order = (a.len() as f64 * b.ncols() as f64).cbrt() as usize;
    cancel.abandoning(order, move |_| Ok(&a * &b))
}

/// By repeated squaring.
fn matrix_power(mut base: Matrix, exponent: f64, cancel: &Cancel) -> Result<Matrix> {
    linalg::check_square(base.shape())?;
    let (count, order) = (operands::matrix_power(exponent)?, base.nrows());
    if exponent < 0.0 {
        arguments::finite(base.as_slice())?;
        base = cancel.abandoning(order, move |_| linalg::inverse(&base))?;
    }
    let Some(highest) = count.checked_ilog2() else { return Ok(Matrix::identity(order, order)) };
    (0..highest).rev().try_fold(base.clone(), |power, bit| {
        let square = cancel.check().and_then(|()| product(power.clone(), power, cancel))?;
        if count >> bit & 1 == 1 { product(square, base.clone(), cancel) } else { Ok(square) }
    })
}

//! Functions of a matrix whose entries may be numbers or formulas.

use rhai::Dynamic;

use super::symbolic::entries;
use super::{Builtin, given};
use crate::formula::{Formula, Func, Node};
use crate::linalg::{self, Matrix, Vector, check_square};
use crate::script::operators::operands;
use crate::script::operators::operands::has_formula;
use crate::script::values::arguments;
use crate::script::values::arguments::{Call, is_matrix, is_row};
use crate::script::values::entries::{Entries, Layout, Symbolic};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "transpose(m or v)",
        about: "The transpose. That of a vector is a row, so transpose(v)*m*v is a number.",
        example: "let v = vector([1, 2]);\ntranspose(v)*[[4, 1], [1, 3]]*v",
        arity: 1..=1,
        call: |call| match &*call.arguments[0] {
            value if has_formula(value) => {
                operands::value(operands::transposed(&entries(call, 0)?)?)
            }
            value if is_row(value) => {
                given(Vector::from_column_slice(arguments::matrix(value)?.as_slice()))
            }
            value if is_matrix(value) => given(call.read(0, arguments::matrix)?.transpose()),
            _ => Ok(arguments::row(&call.read(0, arguments::vector)?)),
        },
    },
    Builtin {
        usage: "det(m)",
        about: "The determinant of a matrix of numbers or of formulas. That of small whole numbers is exact.",
        example: "show(det([[1, 2], [3, 4]]));\ndet(hess(\"x^3 - 3x*y + y^3\"))",
        arity: 1..=1,
        call: |call| match has_formula(call.arguments[0]) {
            true => of_square(call, Formula::determinant, |_| Layout::Scalar),
            false => given(numeric(call, linalg::determinant)?),
        },
    },
    Builtin {
        usage: "inv(m)",
        about: "The inverse of a matrix of numbers or of formulas, also written m^-1. For one system, solve(m, b) is more accurate.",
        example: "inv([[4, 1], [2, 3]])",
        arity: 1..=1,
        call: |call| match has_formula(call.arguments[0]) {
            true => of_square(call, Formula::inverse, |columns| Layout::Matrix { columns }),
            false => given(numeric(call, linalg::inverse)?),
        },
    },
    Builtin {
        usage: "cond(m)",
        about: "The condition number in the 2-norm: the greatest singular value over the least. It is inf for a matrix that is singular to working precision.",
        example: "cond(hess(\"100(y - x^2)^2 + (1 - x)^2\", [1, 1]))",
        arity: 1..=1,
        call: |call| given(numeric(call, linalg::condition)?),
    },
    Builtin {
        usage: "rank(m)",
        about: "The number of singular values above the rounding error of the greatest.",
        example: "rank([[1, 2], [2, 4]])",
        arity: 1..=1,
        call: |call| given(numeric(call, |a| Ok(linalg::rank(a)))? as i64),
    },
];

fn numeric<T: Send + 'static>(call: &Call, work: fn(&Matrix) -> Result<T>) -> Result<T> {
    let matrix = call.read(0, arguments::matrix)?;
    arguments::finite(matrix.as_slice())?;
    call.host.cancel.abandoning(matrix.nrows().min(matrix.ncols()), move |_| work(&matrix))
}

/// What `work` makes of a square matrix of formulas, in the `layout` for its order.
fn of_square(
    call: &Call,
    work: fn(Formula, &Cancel) -> Result<Formula>,
    layout: fn(usize) -> Layout,
) -> Result<Dynamic> {
    let matrix = entries(call, 0)?;
    let formula = matrix.listed()?.clone();
    check_square(matrix.shape())?;
    operands::value(Entries::new(work(formula, &call.host.cancel)?, layout(matrix.shape().0)))
}

pub fn trace(call: &Call) -> Result<Dynamic> {
    if !has_formula(call.arguments[0]) {
        let matrix = call.read(0, arguments::matrix)?;
        return check_square(matrix.shape()).and_then(|()| given(matrix.trace()));
    }
    let diagonal_sum = |mut formula: Formula, cancel: &Cancel| {
        let diagonal = formula.roots.iter().copied().step_by(formula.roots.len().isqrt() + 1);
        let sum = diagonal.reduce(|sum, entry| formula.graph.add(sum, entry));
        formula.simplified(sum.as_slice(), cancel)
    };
    of_square(call, diagonal_sum, |_| Layout::Scalar)
}

/// aᵀb for vectors of formulas, at these two places of the arguments.
pub fn inner(call: &Call, [a, b]: [usize; 2]) -> Result<Entries> {
    let flat = |place| {
        entries(call, place).map(|own| own.picked(0..own.formula().roots.len(), Layout::Vector))
    };
    operands::combine("*", &operands::transposed(&flat(a)?)?, &flat(b)?, &call.host.cancel)
}

pub fn norm(call: &Call) -> Result<Dynamic> {
    operands::value(operands::applied(&inner(call, [0, 0])?, |sum| Node::Call(Func::Sqrt, sum))?)
}

/// `norm(m, p)`. A vector is a matrix of one column.
pub fn induced_norm(call: &Call) -> Result<Dynamic> {
    let matrix = call.read(0, |value| {
        arguments::vector(value)
            .ok()
            .filter(|_| !is_matrix(value))
            .map(|vector| linalg::as_column(&vector))
            .map_or_else(|| arguments::matrix(value), Ok)
    })?;
    arguments::finite(matrix.as_slice())?;
    given(match call.read(1, arguments::number)? {
        1.0 => matrix.abs().row_sum().amax(),
        f64::INFINITY => matrix.abs().column_sum().amax(),
        2.0 => {
            let order = matrix.nrows().min(matrix.ncols());
            call.host
                .cancel
                .abandoning(order, move |_| Ok(linalg::singular_values(&matrix)))?
                .amax()
        }
        _ => fail!("argument 2 must be 1, 2 or inf"),
    })
}

/// `solve(m, b)` with formulas in it, if that is what the call is.
pub fn solve(call: &Call) -> Option<Result<Dynamic>> {
    let has_formulas = call.count() == 2 && call.arguments.iter().any(|value| has_formula(value));
    let is_square = |value: &Dynamic| {
        is_matrix(value)
            || value.read_lock::<Symbolic>().is_some_and(|derivative| derivative.is_hessian)
            || value.read_lock::<Entries>().is_some_and(|own| own.layout != Layout::Vector)
    };
    (has_formulas && is_square(call.arguments[0])).then(|| {
        let (matrix, cancel) = (entries(call, 0)?, &call.host.cancel);
        check_square(matrix.shape())?;
        let inverse = matrix.mapped(|formula| formula.clone().inverse(cancel))?;
        operands::value(operands::combine("*", &inverse, &entries(call, 1)?, cancel)?)
    })
}

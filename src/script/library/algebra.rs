//! Vectors and matrices.

use rhai::{Array, Dynamic};

use super::{Builtin, given, matrices, symbolic};
use crate::linalg::{self, Cholesky, Eigen, Matrix, Vector};
use crate::report::{conjugacy, record};
use crate::script::operators::operands;
use crate::script::operators::operands::has_formula;
use crate::script::values::arguments;
use crate::script::values::arguments::{Call, check_keys, entry, finite, is_matrix};
use crate::script::values::entries::Entries;
use crate::script::values::value::dynamic;
use crate::support::error::{Result, fail};
use crate::support::{limits, simd};

/// A function whose help fits on a line.
macro_rules! brief {
    ($usage:literal, $about:literal, $example:literal, $arity:expr, $call:expr) => {
        Builtin { usage: $usage, about: $about, example: $example, arity: $arity, call: $call }
    };
}

#[rustfmt::skip]
pub const FUNCTIONS: &[Builtin] = &[
    brief!("vector(numbers)", "A vector. It counts from 0, and has + - * / and the usual functions. Its entries may be formulas or their texts.",
        "2*vector([1, 2]) - [0.5, 0.5]", 1..=1, |call| of_formulas(call).unwrap_or_else(|| given(vector(call, 0)?))),
    brief!("matrix(rows)\nmatrix(table, names?)", "A matrix from an array of rows, or from a table's columns of numbers. m[i][j] counts from 0; * is the matrix product, and ^ takes whole powers. Its entries may be formulas or their texts.",
        "matrix([[1, 2], [3, 4]])*[1, 1]", 1..=2, new_matrix),
    brief!("to_array(v)", "A vector as an array, or a matrix as an array of rows.",
        "to_array(linspace(0, 1, 3)).map(|x| x^2)", 1..=1, to_array),
    brief!("zeros(n, columns?)", "A vector of zeros, or a matrix of them.", "zeros(2, 3)", 1..=2, |call| filled(call, 0.0)),
        brief!("ones(n, columns?)", "A vector of ones, or a matrix of them.", "ones(3)", 1..=2, |call| filled(call, 1.0)),
    brief!("identity(n)", "The identity matrix.", "identity(2)", 1..=1,
        |call| call.read(0, arguments::count).and_then(|n| room(n, n).and_then(|()| given(Matrix::identity(n, n))))),
    brief!("diag(v or m)", "The matrix with a diagonal, or the diagonal of a matrix.", "diag([14, 2])", 1..=1, diag),
    brief!("linspace(from, to, count)", "Evenly spaced numbers, with both ends.", "linspace(0, 1, 5)", 3..=3, linspace),
    brief!("len(v)", "The entries of a vector, or the rows of a matrix or a table.", "len(zeros(3))", 1..=1, len),
    brief!("sum(v)", "The sum of the entries. In a formula, sum(i, from, to, term) adds terms.",
        "sum([1, 2, 3.5])", 1..=1, |call| given(if is_matrix(call.arguments[0]) { matrix(call, 0)?.sum() } else { vector(call, 0)?.sum() })),
    brief!("min(v)", "The least entry, or the lesser of two numbers.", "min([3, 1, 2])", 1..=1,
        |call| given(-greatest(&-vector(call, 0)?)?)),
    brief!("max(v)", "The greatest entry, or the greater of two numbers.", "max([3, 1, 2])", 1..=1,
        |call| given(greatest(&vector(call, 0)?)?)),
    brief!("norm(v, p?)", "The Euclidean norm of a vector, or the Frobenius norm of a matrix. With p, which is 1, 2 or inf, it is that norm of a vector, or the norm that it induces on a matrix.",
        "[norm([3, 4]), norm([[2, 1], [1, 2]], 2)]", 1..=2, norm),
    brief!("dot(a, b)", "The inner product.", "dot([1, 2], [3, 4])", 2..=2, dot),
        brief!("times(a, b)", "Two vectors multiplied entry by entry, as by .* in a formula.", "times([1, 2], [3, 4])", 2..=2, |call| vector(call, 0).and_then(|a| given(a.component_mul(&same_size(a.len(), vector(call, 1)?)?)))),
    brief!("outer(a, b)", "The matrix abᵀ.", "outer([1, 2], [3, 4])", 2..=2, outer),
    brief!("eigenvalues(m)", "The eigenvalues of a symmetric matrix, least first.", "eigenvalues([[2, 1], [1, 2]])", 1..=1,
        |call| given(factored(call, Eigen::new)?.values)),
    brief!("eigenvectors(m)", "The unit eigenvectors of a symmetric matrix, as rows, in the order of its eigenvalues.",
        "eigenvectors([[2, 1], [1, 2]])[0]", 1..=1, |call| given(factored(call, Eigen::new)?.vectors.transpose())),
    brief!("cholesky(m)", "The lower triangular L with LLᵀ = m, for a positive definite m.", "cholesky([[4, 2], [2, 5]])", 1..=1, cholesky),
    brief!("modified_cholesky(m)", "Gill and Murray's LLᵀ = m + E, as a map of l and the diagonal e.",
        "modified_cholesky([[1, 2], [2, 1]]).e", 1..=1, modified_cholesky),
    brief!("cg(m, b, options?)", "Linear conjugate gradients, iteration by iteration. The options are x0 and tol. The result has x, iterations and trace.",
        "cg([[8, 2, 1], [2, 6, 3], [1, 3, 4]], [11, 11, 8])", 2..=3, cg),
    brief!("gram_schmidt(m, directions?)", "Makes directions conjugate for m, step by step; by default, the unit vectors. The result has directions, upper, diagonal and steps.",
        "gram_schmidt([[8, 2, 1], [2, 6, 3], [1, 3, 4]])", 1..=2, gram_schmidt),
];

fn vector(call: &Call, place: usize) -> Result<Vector> {
    call.read(place, arguments::vector)
}

fn matrix(call: &Call, place: usize) -> Result<Matrix> {
    call.read(place, arguments::matrix)
}

/// The first argument as a vector or a matrix of formulas, if it holds one.
fn of_formulas(call: &Call) -> Option<Result<Dynamic>> {
    has_formula(call.arguments[0]).then(|| operands::value(symbolic::entries(call, 0)?))
}

fn new_matrix(call: &mut Call) -> Result<Dynamic> {
    if call.arguments[0].is_map() {
        let names =
            |value: &Dynamic| arguments::array(value)?.iter().map(arguments::text).collect();
        return given(arguments::table_matrix(call.arguments[0], call.optional(1, names)?)?);
    }
    call.options(1)?;
    of_formulas(call).unwrap_or_else(|| given(matrix(call, 0)?))
}

fn norm(call: &mut Call) -> Result<Dynamic> {
    if call.count() == 2 {
        return matrices::induced_norm(call);
    } else if has_formula(call.arguments[0]) {
        return matrices::norm(call);
    }
    given(simd::norm(
        matrix(call, 0).or_else(|_| vector(call, 0).map(|v| linalg::as_column(&v)))?.as_slice(),
    ))
}

fn symmetric(call: &Call) -> Result<Matrix> {
    let matrix = matrix(call, 0)?;
    finite(matrix.as_slice()).and_then(|()| linalg::symmetric(matrix))
}

fn factored<T: Send + 'static>(call: &Call, factor: fn(&Matrix) -> T) -> Result<T> {
    let matrix = symmetric(call)?;
    call.host.cancel.abandoning(matrix.nrows(), move |_| Ok(factor(&matrix)))
}

pub fn room(rows: usize, columns: usize) -> Result<()> {
    limits::check(
        rows.max(1) as f64 * columns.max(1) as f64,
        limits::SCRIPT_NUMBERS,
        "entries in a vector or a matrix",
    )
}

fn same_size(wanted: usize, vector: Vector) -> Result<Vector> {
    if vector.len() != wanted {
        fail!("the sizes {wanted} and {} do not match", vector.len());
    }
    Ok(vector)
}

fn greatest(entries: &Vector) -> Result<f64> {
    match entries.iter().copied().reduce(|a, b| if a.is_nan() || a > b { a } else { b }) {
        Some(greatest) => Ok(greatest),
        None => fail!("the list is empty"),
    }
}

fn to_array(call: &mut Call) -> Result<Dynamic> {
    let row = |row: Vec<f64>| Dynamic::from_array(row.into_iter().map(Dynamic::from).collect());
    match call.get::<Matrix>(0) {
        Some(matrix) => given(
            matrix
                .row_iter()
                .map(|entries| row(entries.iter().copied().collect()))
                .collect::<Array>(),
        ),
        None => given(call.read(0, arguments::array)?),
    }
}

fn filled(call: &Call, entry: f64) -> Result<Dynamic> {
    let (rows, columns) = (call.read(0, arguments::count)?, call.optional(1, arguments::count)?);
    room(rows, columns.unwrap_or(1))?;
    columns.map_or_else(
        || given(Vector::repeat(rows, entry)),
        |columns| given(Matrix::repeat(rows, columns, entry)),
    )
}

fn diag(call: &mut Call) -> Result<Dynamic> {
    if is_matrix(call.arguments[0]) {
        let matrix = matrix(call, 0)?;
        return given(Vector::from_fn(matrix.nrows().min(matrix.ncols()), |j, _| matrix[(j, j)]));
    }
    let diagonal = vector(call, 0)?;
    room(diagonal.len(), diagonal.len()).and_then(|()| given(Matrix::from_diagonal(&diagonal)))
}

fn linspace(call: &mut Call) -> Result<Dynamic> {
    let (from, to, count) = (
        call.read(0, arguments::number)?,
        call.read(1, arguments::number)?,
        call.read(2, arguments::count)?,
    );
    room(count, 1)?;
    given(Vector::from_fn(count, |k, _| {
        if k > 0 && k + 1 == count {
            to
        } else {
            from + (to - from) * k as f64 / (count - 1).max(1) as f64
        }
    }))
}

fn len(call: &mut Call) -> Result<Dynamic> {
    let value = &*call.arguments[0];
    if let Some(entries) = Entries::of(value).transpose()?.filter(|own| own.list.is_list) {
        return given(entries.listed().map(|_| entries.shape().0 as i64)?);
    }
    let length = value
        .read_lock::<Vector>()
        .map(|vector| vector.len())
        .or_else(|| value.read_lock::<Matrix>().map(|matrix| matrix.nrows()))
        .or_else(|| value.read_lock::<crate::report::Table>().map(|table| table.rows.len()));
    given(length.ok_or_else(|| arguments::expected("a list", value))? as i64)
}

fn dot(call: &mut Call) -> Result<Dynamic> {
    if call.arguments.iter().any(|value| has_formula(value)) {
        return operands::value(matrices::inner(call, [0, 1])?);
    }
    let a = vector(call, 0)?;
    given(linalg::dot(&a, &same_size(a.len(), vector(call, 1)?)?))
}

fn outer(call: &mut Call) -> Result<Dynamic> {
    let (a, b) = (vector(call, 0)?, vector(call, 1)?);
    room(a.len(), b.len()).and_then(|()| given(a * b.transpose()))
}

pub fn solve(call: &mut Call) -> Result<Dynamic> {
    let a = matrix(call, 0)?;
    let b = same_size(a.nrows(), vector(call, 1)?)?;
    finite(a.as_slice()).and(finite(b.as_slice()))?;
    given(call.host.cancel.abandoning(b.len(), move |_| linalg::solve(&a, &b))?)
}

fn cholesky(call: &mut Call) -> Result<Dynamic> {
    match factored(call, |matrix| Cholesky::new(matrix, 0.0))? {
        Some(factor) => given(factor.lower()),
        None => {
            fail!("the matrix is not positive definite"; "modified_cholesky factors a nearby one")
        }
    }
}

fn modified_cholesky(call: &mut Call) -> Result<Dynamic> {
    let (factor, correction) = factored(call, |matrix| linalg::modified_cholesky(matrix, 0.0))?;
    Ok(dynamic(record! { "l": factor.lower(), "e": correction }))
}

fn cg(call: &mut Call) -> Result<Dynamic> {
    let (a, map) = (symmetric(call)?, call.options(2)?);
    check_keys(&map, &["x0", "tol"])?;
    let b = same_size(a.nrows(), vector(call, 1)?)?;
    let start = same_size(
        b.len(),
        entry(&map, "x0", arguments::vector)?.unwrap_or_else(|| Vector::zeros(b.len())),
    )?;
    finite(b.as_slice()).and(finite(start.as_slice()))?;
    given(conjugacy::conjugate_gradients(
        &a,
        &b,
        &start,
        entry(&map, "tol", arguments::number)?.unwrap_or(1e-12),
        &call.host.cancel,
    )?)
}

fn gram_schmidt(call: &mut Call) -> Result<Dynamic> {
    let a = symmetric(call)?;
    let directions = call
        .optional(1, arguments::matrix)?
        .unwrap_or_else(|| Matrix::identity(a.nrows(), a.nrows()));
    if directions.ncols() != a.nrows() {
        fail!("each direction needs {} entries, not {}", a.nrows(), directions.ncols());
    }
    finite(directions.as_slice())?;
    let order = a.nrows();
    given(call.host.cancel.abandoning(order, move |_| conjugacy::gram_schmidt(&a, directions))?)
}

//! Determinants, inverses, ranks and condition numbers of finite matrices.

use super::svd::Svd;
use crate::linalg::{EPSILON, Matrix, Vector, as_column};
use crate::support::error::{Result, fail};

/// Up to this order, a matrix of whole numbers is first tried in exact arithmetic.
const EXACT_UP_TO: usize = 40;

/// The LU factors of R⁻¹AC⁻¹, whose rows and columns have size 1. A small pivot then means a
/// singular matrix, and not small units.
struct Balanced {
    rows: Vector,
    columns: Vector,
    factors: nalgebra::FullPivLU<f64, nalgebra::Dyn, nalgebra::Dyn>,
}

impl Balanced {
    fn new(a: &Matrix) -> Result<Self> {
        check_square(a.shape())?;
        // A power of two scales exactly.
        let size = |largest: f64| largest.max(f64::MIN_POSITIVE).log2().floor().min(1023.0).exp2();
        let rows = Vector::from_fn(a.nrows(), |i, _| size(a.row(i).amax()));
        let balanced = a.map_with_location(|i, _, entry| entry / rows[i]);
        let columns = Vector::from_fn(a.ncols(), |j, _| size(balanced.column(j).amax()));
        let factors = balanced.map_with_location(|_, j, entry| entry / columns[j]).full_piv_lu();
        Ok(Self { rows, columns, factors })
    }

    fn solve(&self, b: &Matrix) -> Result<Matrix> {
        let least = self.factors.u().diagonal().amin();
        let scaled = b.map_with_location(|i, _, entry| entry / self.rows[i]);
        match self.factors.solve(&scaled).filter(|_| least > 4.0 * EPSILON * b.nrows() as f64) {
            Some(found) => Ok(found.map_with_location(|i, _, entry| entry / self.columns[i])),
            None => fail!("the matrix is singular, or too nearly so to solve with"),
        }
    }
}

pub fn check_square((rows, columns): (usize, usize)) -> Result<()> {
    if rows != columns || rows == 0 {
        fail!("the matrix must be square, not {rows} × {columns}");
    }
    Ok(())
}

/// A⁻¹b, for an A that is square and not singular to working precision.
pub fn solve(a: &Matrix, b: &Vector) -> Result<Vector> {
    Ok(Vector::from_column_slice(Balanced::new(a)?.solve(&as_column(b))?.as_slice()))
}

pub fn inverse(a: &Matrix) -> Result<Matrix> {
    check_square(a.shape())?;
    match adjugate(a) {
        Some((0.0, _)) => fail!("the matrix is singular"),
        Some((determinant, adjugate)) => Ok(adjugate / determinant),
        None => Balanced::new(a)?.solve(&Matrix::identity(a.nrows(), a.nrows())),
    }
}

pub fn determinant(a: &Matrix) -> Result<f64> {
    check_square(a.shape())?;
    if let Some((determinant, _)) = adjugate(a) {
        return Ok(determinant);
    }
    let Balanced { rows, columns, factors } = Balanced::new(a)?;
    let sign = factors.p().determinant::<f64>() * factors.q().determinant::<f64>();
    // The exponent is kept apart, so that only the result can overflow.
    let (mut mantissa, mut exponent) = (sign, 0);
    for factor in factors.u().diagonal().iter().chain(&rows).chain(&columns) {
        let (own, shift) = libm::frexp(*factor);
        let (product, carry) = libm::frexp(mantissa * own);
        (mantissa, exponent) = (product, exponent + shift + carry);
    }
    Ok(libm::ldexp(mantissa, exponent) + 0.0)
}

/// The determinant and the adjugate of a matrix of whole numbers, by Bareiss's elimination on
/// [A I], in which every division is exact. None if a number outgrows 128 bits.
fn adjugate(a: &Matrix) -> Option<(f64, Matrix)> {
    let n = a.nrows();
    if n > EXACT_UP_TO || a.iter().any(|entry| entry.fract() != 0.0 || entry.abs() > 1e18) {
        return None;
    }
    let entry = |i, j| if j < n { a[(i, j)] as i128 } else { i128::from(j == n + i) };
    let mut rows: Vec<Vec<i128>> =
        (0..n).map(|i| (0..2 * n).map(|j| entry(i, j)).collect()).collect();
    let (mut last, mut sign) = (1, 1.0);
    for k in 0..n {
        let Some(found) = (k..n).find(|i| rows[*i][k] != 0) else { return Some((0.0, a.clone())) };
        rows.swap(k, found);
        sign *= if found == k { 1.0 } else { -1.0 };
        let pivot = rows[k].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(i, _)| *i != k) {
            let lead = row[k];
            for (entry, above) in row.iter_mut().zip(&pivot) {
                let cross = entry.checked_mul(pivot[k])?.checked_sub(lead.checked_mul(*above)?)?;
                *entry = cross.checked_div(last)?;
            }
        }
        last = pivot[k];
    }
    Some((sign * last as f64, Matrix::from_fn(n, n, |i, j| sign * rows[i][n + j] as f64)))
}

/// In falling order.
pub fn singular_values(a: &Matrix) -> Vector {
    let size = crate::support::simd::largest(a.as_slice()).max(f64::MIN_POSITIVE);
    let tall = if a.nrows() < a.ncols() { a.transpose() } else { a.clone() };
    Svd::new(tall / size).values * size
}

/// The number of singular values above the rounding error of the greatest.
pub fn rank(a: &Matrix) -> usize {
    let values = singular_values(a);
    let noise = EPSILON * a.nrows().max(a.ncols()) as f64 * values.get(0).unwrap_or(&0.0);
    values.iter().filter(|value| **value > noise).count()
}

/// The greatest singular value over the least; infinite if the least is lost in rounding.
pub fn condition(a: &Matrix) -> Result<f64> {
    let values = singular_values(a);
    if values.is_empty() {
        fail!("the matrix is empty");
    } else if a.is_square() {
        // ‖A⁻¹‖ is accurate for a badly scaled A, where the least singular value is not.
        let inverse =
            inverse(a).ok().filter(|found| crate::support::simd::all_finite(found.as_slice()));
        return inverse
            .map_or(Ok(f64::INFINITY), |found| Ok(values[0] * singular_values(&found)[0]));
    }
    Ok(if rank(a) < values.len() { f64::INFINITY } else { values[0] / values[values.len() - 1] })
}

//! A sparse matrix stored row by row, such as the Jacobian of constraints.

use std::sync::Arc;

use crate::linalg::{Matrix, Vector};

/// Matrices of one pattern share `starts` and `columns`.
#[derive(Clone)]
pub struct SparseRows {
    /// Row i has the entries `starts[i]..starts[i + 1]`, so there is one more than there are rows.
    pub starts: Arc<[usize]>,
    pub columns: Arc<[u32]>,
    pub values: Vec<f64>,
    /// The number of columns.
    pub width: usize,
}

impl SparseRows {
    /// No rows.
    pub fn empty(width: usize) -> Self {
        Self { starts: Arc::new([0]), columns: Arc::new([]), values: Vec::new(), width }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The (column, value) pairs of row `i`.
    #[inline(always)]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let entries = self.starts[i]..self.starts[i + 1];
        let columns = self.columns[entries.clone()].iter().map(|column| *column as usize);
        columns.zip(self.values[entries].iter().copied())
    }

    pub fn times(&self, v: &Vector) -> Vector {
        Vector::from_fn(self.len(), |i, _| self.row(i).map(|(j, value)| value * v[j]).sum())
    }

    pub fn transposed_times(&self, y: &Vector) -> Vector {
        let mut product = vec![0.0; self.width];
        for (i, y) in y.as_slice()[..self.len()].iter().enumerate() {
            self.row(i).for_each(|(j, value)| product[j] += value * y);
        }
        Vector::from_vec(product)
    }

    pub fn dense(&self) -> Matrix {
        let mut matrix = Matrix::zeros(self.len(), self.width);
        for i in 0..self.len() {
            self.row(i).for_each(|(j, value)| matrix[(i, j)] += value);
        }
        matrix
    }

    pub fn is_finite(&self) -> bool {
        crate::support::simd::all_finite(&self.values)
    }
}

/// Gathers [`SparseRows`], one row after another.
#[derive(Default)]
pub struct RowsBuilder {
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl RowsBuilder {
    /// Adds a row of (column, value) pairs. Values in one column add up.
    pub fn push(&mut self, row: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in row {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.ends.push(self.values.len());
    }

    pub fn finish(self, width: usize) -> SparseRows {
        let starts = std::iter::once(0).chain(self.ends).collect();
        SparseRows { starts, columns: self.columns.into(), values: self.values, width }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_agree_with_the_dense_matrix() {
        let (starts, columns) = (Arc::new([0, 2, 2, 3]), Arc::new([0, 3, 1]));
        let rows = SparseRows { starts, columns, values: vec![2.0, -1.0, 5.0], width: 4 };
        let v = Vector::from_vec(vec![1.0, 2.0, 3.0, 4.0]);
        let y = Vector::from_vec(vec![1.0, 7.0, -2.0]);
        assert_eq!(rows.times(&v).as_slice(), [-2.0, 0.0, 10.0]);
        assert_eq!(rows.dense() * &v, rows.times(&v));
        assert_eq!(rows.dense().tr_mul(&y), rows.transposed_times(&y));
    }
}

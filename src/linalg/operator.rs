//! What step strategies need of a symmetric matrix, whatever its storage.

use std::sync::{Arc, OnceLock};

use super::{Matrix, Shiftable, Stretch, SymbolicCholesky, SymbolicLu, Vector};

/// Receives (row, column, value); values at one place add up.
pub type Emit<'a> = &'a mut dyn FnMut(usize, usize, f64);

/// A symmetric matrix known by its products.
pub trait Operator: Send + Sync {
    fn order(&self) -> usize;

    fn multiply(&self, v: &[f64], product: &mut [f64]);

    fn dense(&self) -> Matrix;

    fn is_finite(&self) -> bool {
        true
    }

    /// Emits the lower triangle of a sparse K, and gives the columns of a thin U, such that the
    /// matrix is [I U] K [I U]ᵀ. The places come in the same order for every operator that has
    /// the same `symbolic`. None if there is no such form.
    fn entries(&self, emit: Emit) -> Option<Vec<Vec<f64>>>;

    /// Whether its formula shows it to be a narrow band.
    fn is_banded(&self) -> bool {
        false
    }

    /// Whether a solve with it costs no more than a product, and needs no factorisation.
    fn solves_cheaply(&self) -> bool {
        false
    }

    /// A form that can be factored with no analysis of its pattern.
    fn shiftable(&self) -> Option<Box<dyn Shiftable>> {
        None
    }

    /// Whether it has so many entries that a dense matrix holds them better than a list.
    fn is_full(&self) -> bool {
        false
    }

    /// Where the analysis of the sparsity pattern is kept.
    fn symbolic(&self) -> &OnceLock<Option<Arc<SymbolicCholesky>>>;

    /// If the matrix is JᵀJ for a sparse square J, emits J and gives the residuals.
    fn square_system(&self, emit: Emit) -> Option<&[f64]>;

    /// That J as stretches of its diagonals, if it comes so, and the residuals.
    fn square_stretches(&self) -> Option<(Vec<Stretch<'_>>, &[f64])> {
        None
    }

    /// The diagonal, and for each row no less than the sum of the other magnitudes, if that is cheap to find.
    fn row_sums(&self) -> Option<[Vec<f64>; 2]> {
        None
    }

    /// ½‖r‖², if the matrix is JᵀJ and it has r at hand.
    fn value(&self) -> Option<f64> {
        None
    }

    /// Jᵀr, if the matrix is JᵀJ and it has J at hand.
    fn gradient(&self) -> Option<Vector> {
        None
    }

    /// Where the analysis of a square J's pattern is kept.
    fn symbolic_lu(&self) -> Option<&OnceLock<Option<SymbolicLu>>> {
        None
    }
}

/// D⁻¹AD⁻¹, for a diagonal D.
pub struct Scaled {
    pub inner: Arc<dyn Operator>,
    pub scale: Arc<Vector>,
}

impl Scaled {
    /// 1 for the columns of U, which follow the variables.
    fn at(&self, index: usize) -> f64 {
        self.scale.get(index).copied().unwrap_or(1.0)
    }

    fn divide(&self, v: &mut [f64]) {
        v.iter_mut().zip(self.scale.iter()).for_each(|(v, d)| *v /= d);
    }
}

impl Operator for Scaled {
    fn order(&self) -> usize {
        self.inner.order()
    }

    fn multiply(&self, v: &[f64], product: &mut [f64]) {
        let mut unscaled = v.to_vec();
        self.divide(&mut unscaled);
        self.inner.multiply(&unscaled, product);
        self.divide(product);
    }

    fn dense(&self) -> Matrix {
        self.inner.dense().map_with_location(|i, j, entry| entry / self.at(i) / self.at(j))
    }

    fn entries(&self, emit: Emit) -> Option<Vec<Vec<f64>>> {
        let mut columns =
            self.inner.entries(&mut |i, j, value| emit(i, j, value / self.at(i) / self.at(j)))?;
        columns.iter_mut().for_each(|column| self.divide(column));
        Some(columns)
    }

    fn symbolic(&self) -> &OnceLock<Option<Arc<SymbolicCholesky>>> {
        self.inner.symbolic()
    }

    fn square_system(&self, emit: Emit) -> Option<&[f64]> {
        self.inner.square_system(&mut |i, j, value| emit(i, j, value / self.at(j)))
    }

    fn symbolic_lu(&self) -> Option<&OnceLock<Option<SymbolicLu>>> {
        self.inner.symbolic_lu()
    }

    fn is_full(&self) -> bool {
        self.inner.is_full()
    }
}

//! What step strategies need of a symmetric matrix, whatever its storage.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::{Cholesky, Matrix, Plan, SquarePlan, Vector, column};
use crate::support::simd;

/// Receives (row, column, value); values at one place add up.
pub type Emit<'a> = &'a mut dyn FnMut(usize, usize, f64);

/// A list of `count` numbers. If they are all the same, `values` may have only the first few.
#[derive(Clone, Copy)]
pub struct Numbers<'a> {
    pub values: &'a [f64],
    pub count: usize,
}

impl<'a> Numbers<'a> {
    pub fn listed(values: &'a [f64]) -> Self {
        Self { values, count: values.len() }
    }

    /// Those at these `places`, which are no more than `values` has.
    pub fn at(self, places: Range<usize>) -> &'a [f64] {
        if self.values.len() == self.count {
            &self.values[places]
        } else {
            &self.values[..places.len()]
        }
    }

    /// Those within any `places`, in pieces of at most `most`, each with its first place.
    pub fn pieces(
        self,
        places: Range<usize>,
        most: usize,
    ) -> impl Iterator<Item = (usize, &'a [f64])> {
        let (end, most) = (places.end.min(self.count), most.min(self.values.len()).max(1));
        (places.start..end)
            .step_by(most)
            .map(move |first| (first, self.at(first..end.min(first + most))))
    }
}

/// Entries that go down a diagonal from this row and column. Values at one place add up.
pub struct Stretch<'a> {
    pub row: usize,
    pub column: usize,
    pub values: Numbers<'a>,
}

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
    /// the same `plan`. None if there is no such form.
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
    fn plan(&self) -> &OnceLock<Option<Arc<Plan>>>;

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
    fn square_plan(&self) -> Option<&OnceLock<Option<SquarePlan>>> {
        None
    }
}

/// The diagonal of a matrix, as a factor of it.
pub struct Diagonal(Vec<f64>);

impl Diagonal {
    /// None unless every entry is positive, and has an inverse.
    pub fn positive(entries: Vec<f64>) -> Option<Self> {
        (!simd::any(&entries, |entry| !(entry > 0.0 && entry.is_normal()))).then_some(Self(entries))
    }

    /// None unless the other entries of each row come to at most this `share` of the diagonal one.
    /// Then every eigenvalue of D⁻¹A is within the share of 1.
    pub fn dominating(operator: &dyn Operator, share: f64) -> Option<Self> {
        let [diagonal, others] = operator.row_sums()?;
        let dominates = |(diagonal, others): (&f64, &f64)| *others < share * diagonal;
        diagonal.iter().zip(&others).all(dominates).then_some(Self(diagonal))
    }
}

impl Factor for Diagonal {
    fn solve(&self, b: &mut Vector) {
        simd::in_parts(b.as_mut_slice(), |b, part| {
            b.iter_mut().zip(&self.0[part]).for_each(|(b, diagonal)| *b /= diagonal)
        });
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

    fn plan(&self) -> &OnceLock<Option<Arc<Plan>>> {
        self.inner.plan()
    }

    fn square_system(&self, emit: Emit) -> Option<&[f64]> {
        self.inner.square_system(&mut |i, j, value| emit(i, j, value / self.at(j)))
    }

    fn square_plan(&self) -> Option<&OnceLock<Option<SquarePlan>>> {
        self.inner.square_plan()
    }

    fn is_full(&self) -> bool {
        self.inner.is_full()
    }
}

/// The factorisation of a positive definite matrix.
pub trait Factor: Send + Sync {
    /// Replaces b by A⁻¹b.
    fn solve(&self, b: &mut Vector);
}

/// Cheap facts about a spectrum.
pub struct Spread {
    /// The smallest eigenvalue lies between these.
    pub lowest: (f64, f64),
    /// At least the largest magnitude of an eigenvalue.
    pub norm: f64,
}

impl Spread {
    /// Gershgorin's bounds, from each diagonal entry and the sum of the other magnitudes in its row.
    pub fn of(rows: impl Iterator<Item = (f64, f64)>) -> Self {
        rows.fold(
            Self { lowest: (f64::INFINITY, f64::INFINITY), norm: 0.0 },
            |spread, (diagonal, others)| Self {
                lowest: (spread.lowest.0.min(diagonal - others), spread.lowest.1.min(diagonal)),
                norm: spread.norm.max(diagonal.abs() + others),
            },
        )
    }
}

/// What is added to each diagonal entry: a share of itself, and a number.
#[derive(Clone, Copy)]
pub struct Shift {
    pub share: f64,
    pub added: f64,
}

impl Shift {
    #[inline(always)]
    pub fn applied(self, entry: f64) -> f64 {
        entry + (self.share * entry + self.added)
    }
}

/// A symmetric matrix A for which A + λI can be factored.
pub trait Shiftable: Send + Sync {
    /// None if the shifted matrix is not positive definite.
    fn factor_shifted(&self, shift: Shift) -> Option<Arc<dyn Factor>>;

    /// The same for A + shift·I.
    fn factor(&self, shift: f64) -> Option<Arc<dyn Factor>> {
        self.factor_shifted(Shift { share: 0.0, added: shift })
    }

    fn spread(&self) -> Spread;

    fn diagonal_entry(&self, i: usize) -> f64;

    /// Whether a failed factorisation proves that the matrix is not positive definite.
    fn failure_is_proof(&self) -> bool {
        true
    }
}

impl Shiftable for Matrix {
    fn factor_shifted(&self, shift: Shift) -> Option<Arc<dyn Factor>> {
        Some(Arc::new(Cholesky::shifted(self.clone(), shift)?))
    }

    fn spread(&self) -> Spread {
        let others = |j: usize| {
            column(self, j)
                .iter()
                .enumerate()
                .filter(|(i, _)| *i != j)
                .map(|(_, entry)| entry.abs())
                .sum()
        };
        Spread::of((0..self.nrows()).map(|j| (self[(j, j)], others(j))))
    }

    fn diagonal_entry(&self, i: usize) -> f64 {
        self[(i, i)]
    }
}

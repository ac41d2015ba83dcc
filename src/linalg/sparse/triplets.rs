//! A symmetric matrix gathered from others, whose rows and columns can be picked and renumbered.

use std::sync::{Arc, OnceLock};

use super::symbolic::SymbolicCholesky;
use crate::linalg::operator::{Emit, Operator};
use crate::linalg::{Matrix, Vector};

/// Up to this order a term is read as a matrix, and up to the next if it has no sparse form.
const READ_DENSE: usize = 100;
const FORMED: usize = 3000;

/// A term, with the place that each of its rows has in the sum.
type Placed = (Arc<dyn Operator>, Vec<Option<usize>>);

/// [I U] K [I U]ᵀ, with K sparse and U thin, plus terms that are known only by their products.
pub struct Triplets {
    order: usize,
    /// The lower triangle of K, without its zeros.
    entries: Vec<(u32, u32, f64)>,
    thin: Vec<Vec<f64>>,
    unlisted: Vec<Placed>,
    symbolic: OnceLock<Option<Arc<SymbolicCholesky>>>,
}

impl Triplets {
    pub fn zero(order: usize) -> Self {
        let (entries, thin, unlisted) = Default::default();
        Self { order, entries, thin, unlisted, symbolic: OnceLock::new() }
    }

    pub fn is_zero(&self) -> bool {
        self.entries.is_empty() && self.unlisted.is_empty()
    }

    /// How many numbers it holds.
    pub fn stored(&self) -> usize {
        self.entries.len() + self.thin.len() * self.order
    }

    /// Leaves out what is not finite.
    fn push(&mut self, i: usize, j: usize, value: f64) {
        if value != 0.0 && value.is_finite() {
            self.entries.push((i.max(j) as u32, i.min(j) as u32, value));
        }
    }

    /// Adds `matrix`, whose row i has the `place` here.
    pub fn add_dense(&mut self, matrix: &Matrix, place: impl Fn(usize) -> usize) {
        for j in 0..matrix.ncols() {
            (j..matrix.nrows()).for_each(|i| self.push(place(i), place(j), matrix[(i, j)]));
        }
    }

    /// Adds `term`, likewise.
    pub fn add(&mut self, term: Arc<dyn Operator>, place: impl Fn(usize) -> usize) {
        let (n, count, first_thin) =
            (term.order(), self.entries.len(), self.order + self.thin.len());
        let moved = |i: usize| if i < n { place(i) } else { first_thin + i - n };
        let mut emit = |i, j, value| self.push(moved(i), moved(j), value);
        let Some(thin) = (n > READ_DENSE).then(|| term.entries(&mut emit)).flatten() else {
            self.entries.truncate(count);
            if n <= FORMED {
                self.add_dense(&term.dense(), place);
            } else if term.is_finite() {
                self.unlisted.push((term, (0..n).map(|i| Some(place(i))).collect()));
            }
            return;
        };
        for column in thin {
            let mut own = vec![0.0; self.order];
            let finite = column.into_iter().enumerate().filter(|(_, value)| value.is_finite());
            finite.for_each(|(i, value)| own[place(i)] = value);
            self.thin.push(own);
        }
    }

    /// The matrix of `order` in which row i has the place `places[i]`, or is left out.
    pub fn renumbered(&self, places: &[Option<usize>], order: usize) -> Self {
        let moved = |i: u32| match places.get(i as usize) {
            Some(place) => *place,
            None => Some(order + i as usize - self.order),
        };
        let mut new = Self::zero(order);
        for &(i, j, value) in &self.entries {
            if let (Some(i), Some(j)) = (moved(i), moved(j)) {
                new.push(i, j, value);
            }
        }
        new.thin = self.thin.iter().map(|column| scattered(column, places, order)).collect();
        let through = |own: &[Option<usize>]| own.iter().map(|i| places[(*i)?]).collect();
        new.unlisted =
            self.unlisted.iter().map(|(term, own)| (term.clone(), through(own))).collect();
        new
    }

    /// The diagonal of the part whose entries are known.
    pub fn diagonal(&self) -> Vector {
        let mut diagonal = Vector::zeros(self.order);
        for &(i, j, value) in &self.entries {
            match (i as usize).checked_sub(self.order) {
                _ if i != j => {}
                None => diagonal[i as usize] += value,
                Some(column) => diagonal
                    .iter_mut()
                    .zip(&self.thin[column])
                    .for_each(|(d, u)| *d += value * u * u),
            }
        }
        diagonal
    }

    pub fn times(&self, v: &[f64]) -> Vector {
        let mut product = Vector::zeros(self.order);
        self.multiply(v, product.as_mut_slice());
        product
    }
}

fn scattered(values: &[f64], places: &[Option<usize>], order: usize) -> Vec<f64> {
    let mut result = vec![0.0; order];
    for (value, place) in values.iter().zip(places) {
        place.iter().for_each(|place| result[*place] = *value);
    }
    result
}

impl Operator for Triplets {
    fn order(&self) -> usize {
        self.order
    }

    fn multiply(&self, v: &[f64], product: &mut [f64]) {
        let mut long = v.to_vec();
        long.extend(self.thin.iter().map(|column| crate::support::simd::dot(column, v)));
        let mut sum = vec![0.0; long.len()];
        for &(i, j, value) in &self.entries {
            sum[i as usize] += value * long[j as usize];
            sum[j as usize] += if i == j { 0.0 } else { value * long[i as usize] };
        }
        product.copy_from_slice(&sum[..self.order]);
        for (column, weight) in self.thin.iter().zip(&sum[self.order..]) {
            crate::support::simd::add_scaled(product, *weight, column);
        }
        for (term, places) in &self.unlisted {
            let own: Vec<f64> = places.iter().map(|place| place.map_or(0.0, |i| v[i])).collect();
            let mut image = vec![0.0; own.len()];
            term.multiply(&own, &mut image);
            crate::support::simd::add_scaled(product, 1.0, &scattered(&image, places, self.order));
        }
    }

    fn dense(&self) -> Matrix {
        let mut matrix = Matrix::zeros(self.order, self.order);
        if self.thin.is_empty() && self.unlisted.is_empty() {
            for &(i, j, value) in &self.entries {
                matrix[(i as usize, j as usize)] += value;
            }
            matrix.fill_upper_triangle_with_lower_triangle();
            return matrix;
        }
        for j in 0..self.order {
            let axis: Vec<f64> = (0..self.order).map(|i| f64::from(i == j)).collect();
            matrix.set_column(j, &self.times(&axis));
        }
        crate::linalg::symmetric_part(&matrix)
    }

    fn entries(&self, emit: Emit) -> Option<Vec<Vec<f64>>> {
        self.entries.iter().for_each(|&(i, j, value)| emit(i as usize, j as usize, value));
        self.unlisted.is_empty().then(|| self.thin.clone())
    }

    fn symbolic(&self) -> &OnceLock<Option<Arc<SymbolicCholesky>>> {
        &self.symbolic
    }

    fn square_system(&self, _: Emit) -> Option<&[f64]> {
        None
    }
}

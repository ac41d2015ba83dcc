//! The factorisations of a working set, kept up to date by plane rotations (Gill, Murray, Saunders
//! and Wright 1991).
//!
//! The orthonormal columns [Z₁ Z₂ Y] span the variables that are off their bounds. The held rows A
//! have AZ = 0 and AY = T, a triangle. Z₁ᵀHZ₁ = RᵀR is positive definite, and Z₂ is the rest of Z.

use super::scaled::Scaled;
use crate::linalg::{Matrix, Vector, dot};
use crate::support::simd;

#[derive(Clone)]
struct Column {
    direction: Vector,
    /// Its products with the held rows.
    products: Vec<f64>,
}

#[derive(Clone)]
pub struct Basis {
    size: usize,
    /// Held row i is orthogonal to all but the last i + 1.
    columns: Vec<Column>,
    /// The constraint numbers of the held rows.
    held: Vec<usize>,
    /// The columns of R, each down to its diagonal.
    factor: Vec<Vec<f64>>,
}

/// The cosine and sine that take (a, b) to (0, ‖(a, b)‖).
#[derive(Clone, Copy)]
struct Rotation(f64, f64);

impl Rotation {
    fn clearing(a: f64, b: f64) -> Option<Self> {
        let length = a.hypot(b);
        (a != 0.0).then(|| Self(b / length, a / length))
    }

    fn of(self, a: f64, b: f64) -> (f64, f64) {
        (self.0 * a - self.1 * b, self.1 * a + self.0 * b)
    }

    fn apply(self, first: &mut [f64], second: &mut [f64]) {
        for (a, b) in first.iter_mut().zip(second) {
            (*a, *b) = self.of(*a, *b);
        }
    }
}

fn axis(size: usize, j: usize) -> Vector {
    Vector::from_fn(size, |i, _| f64::from(i == j))
}

impl Basis {
    /// With no row held, and the variables `free` off their bounds.
    pub fn new(size: usize, free: impl Iterator<Item = usize>) -> Self {
        let columns = free.map(|j| Column { direction: axis(size, j), products: Vec::new() });
        Self { size, columns: columns.collect(), held: Vec::new(), factor: Vec::new() }
    }

    /// The number of columns of Z.
    pub fn freedom(&self) -> usize {
        self.columns.len() - self.held.len()
    }

    /// The number of columns of Z₁.
    pub fn curved(&self) -> usize {
        self.factor.len()
    }

    pub fn held(&self) -> &[usize] {
        &self.held
    }

    pub fn direction(&self, c: usize) -> &Vector {
        &self.columns[c].direction
    }

    pub fn null_space(&self) -> Matrix {
        Matrix::from_fn(self.size, self.freedom(), |i, c| self.direction(c)[i])
    }

    /// The sine of the angle between constraint `k`'s normal and those of the working set.
    pub fn independence(&self, qp: &Scaled, k: usize) -> f64 {
        (0..self.freedom()).map(|c| qp.along(k, self.direction(c)).powi(2)).sum::<f64>().sqrt()
    }

    fn rotate(&mut self, c: usize, rotation: Rotation) {
        let (left, right) = self.columns.split_at_mut(c + 1);
        let (first, second) = (&mut left[c], &mut right[0]);
        rotation.apply(first.direction.as_mut_slice(), second.direction.as_mut_slice());
        rotation.apply(&mut first.products, &mut second.products);
        if c + 1 == self.curved() {
            self.factor.pop();
        } else if c + 1 < self.curved() {
            // The same rotation of R's columns leaves an entry below the diagonal to clear.
            let (left, right) = self.factor.split_at_mut(c + 1);
            let first = &mut left[c];
            first.push(0.0);
            rotation.apply(first, &mut right[0]);
            if let Some(back) = Rotation::clearing(first[c + 1], first[c]) {
                for column in &mut self.factor[c..] {
                    (column[c + 1], column[c]) = back.of(column[c + 1], column[c]);
                }
            }
            self.factor[c].pop();
        }
    }

    /// Turns the columns from `first` on so that, of the `parts` of some vector along them, only
    /// the last is left.
    pub fn gather(&mut self, first: usize, parts: &mut [f64]) {
        for c in 1..parts.len() {
            if let Some(rotation) = Rotation::clearing(parts[c - 1], parts[c]) {
                (parts[c - 1], parts[c]) = (0.0, rotation.of(parts[c - 1], parts[c]).1);
                self.rotate(first + c - 1, rotation);
            }
        }
    }

    /// Adds constraint `k`, which must be independent of the working set.
    pub fn hold(&mut self, qp: &Scaled, k: usize) {
        let mut parts: Vec<_> = self.columns.iter().map(|c| qp.along(k, &c.direction)).collect();
        if k < self.size {
            self.gather(0, &mut parts);
            self.columns.pop();
            self.columns.iter_mut().for_each(|column| column.direction[k] = 0.0);
        } else {
            self.gather(0, &mut parts[..self.freedom()]);
            self.columns.iter_mut().zip(parts).for_each(|(c, part)| c.products.push(part));
            self.held.push(k);
        }
        self.factor.truncate(self.freedom());
    }

    /// Drops constraint `k`. The direction that this frees is the last of Z₂.
    pub fn release(&mut self, qp: &Scaled, k: usize) {
        let place = self.held.iter().position(|held| *held == k);
        if let Some(place) = place {
            self.held.remove(place);
            self.columns.iter_mut().for_each(|column| _ = column.products.remove(place));
        } else {
            let direction = axis(self.size, k);
            let products = self.held.iter().map(|&row| qp.rows[row - self.size][k]).collect();
            self.columns.push(Column { direction, products });
        }
        for i in place.unwrap_or(0)..self.held.len() {
            let c = self.columns.len() - 2 - i;
            let [a, b] = [c, c + 1].map(|c| self.columns[c].products[i]);
            if let Some(rotation) = Rotation::clearing(a, b) {
                self.rotate(c, rotation);
                self.columns[c].products[i] = 0.0;
            }
        }
    }

    /// R⁻ᵀZ₁ᵀv.
    pub fn half_solve(&self, v: &Vector) -> Vec<f64> {
        let mut half = Vec::with_capacity(self.curved() + 1);
        for (c, column) in self.factor.iter().enumerate() {
            half.push((dot(self.direction(c), v) - simd::dot(&column[..c], &half)) / column[c]);
        }
        half
    }

    /// −Z₁R⁻¹·`half`.
    pub fn step(&self, mut half: Vec<f64>) -> Vector {
        let mut step = Vector::zeros(self.size);
        for (c, column) in self.factor.iter().enumerate().rev() {
            let weight = -half[c] / column[c];
            simd::add_scaled(&mut half[..c], weight, &column[..c]);
            simd::add_scaled(step.as_mut_slice(), weight, self.direction(c).as_slice());
        }
        step
    }

    /// Moves column `c` from Z₂ to Z₁, with `column` as its column of R.
    pub fn promote(&mut self, c: usize, column: Vec<f64>) {
        self.columns.swap(c, self.factor.len());
        self.factor.push(column);
    }

    /// The columns of Y: the i-th holds the diagonal entry of held row i.
    fn range(&self) -> impl DoubleEndedIterator<Item = (usize, &Column)> {
        self.columns[self.freedom()..].iter().rev().enumerate()
    }

    /// The y of the held rows with Aᵀy = `gradient` in the free variables.
    pub fn multipliers(&self, gradient: &Vector) -> Vec<f64> {
        let mut y = vec![0.0; self.held.len()];
        for (i, Column { direction, products }) in self.range().rev() {
            y[i] = (dot(direction, gradient) - simd::dot(products, &y)) / products[i];
        }
        y
    }

    /// The shortest move that changes the held rows by `changes`.
    pub fn shortest_move(&self, mut changes: Vec<f64>) -> Vector {
        let mut step = Vector::zeros(self.size);
        for (i, Column { direction, products }) in self.range() {
            let weight = changes[i] / products[i];
            simd::add_scaled(&mut changes, -weight, products);
            simd::add_scaled(step.as_mut_slice(), weight, direction.as_slice());
        }
        step
    }
}

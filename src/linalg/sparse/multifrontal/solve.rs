//! A factor, and solves with it.

use rayon::prelude::*;

use std::sync::Arc;

use super::front::{Front, Pivots, WIDTH};
use super::tree::Tree;
use crate::linalg::{Factor, Vector};
use crate::support::simd::vectorised;

/// A front of up to this order is solved in place, and a larger one in a vector of its own.
const SMALL: usize = 12;

/// The part of a factor that one walk found.
#[derive(Default)]
pub struct Columns {
    /// For each front, its size and its number of pivots.
    shapes: Vec<[u32; 2]>,
    unknowns: Vec<u32>,
    /// The columns of L below the diagonal, in the order of elimination; then those of Uᵀ, if it differs.
    sides: Vec<Vec<f64>>,
    pub pivots: Pivots,
}

impl Columns {
    pub fn with_room([fronts, rows, pivots, stored]: [usize; 4], sides: usize) -> Self {
        Self {
            shapes: Vec::with_capacity(fronts),
            unknowns: Vec::with_capacity(rows),
            sides: (0..sides).map(|_| Vec::with_capacity(stored + WIDTH)).collect(),
            pivots: Pivots { inverse: Vec::with_capacity(pivots), positive: 0 },
        }
    }

    #[inline(always)]
    pub fn keep(&mut self, front: &Front) {
        if front.done > 0 {
            self.shapes.push([front.size() as u32, front.done as u32]);
            self.unknowns.extend(&front.unknowns);
            for (number, side) in self.sides.iter_mut().enumerate() {
                front.append(number, 0..front.done, 1, side);
            }
        }
    }
}

vectorised! {
    /// Replaces b by D⁻¹L⁻¹b.
    fn forward(columns: &Columns, b: &mut [f64]) {
        let (mut unknowns, mut lower) = (&columns.unknowns[..], &columns.sides[0][..]);
        let (mut local, mut inverses) = (Vec::new(), columns.pivots.inverse.iter());
        for [size, count] in &columns.shapes {
            let (rows, mut carried);
            ((rows, unknowns), carried) = (unknowns.split_at(*size as usize), 0.0);
            let is_small = rows.len() <= SMALL;
            if !is_small {
                local.clear();
                local.extend(rows.iter().map(|row| b[*row as usize]));
            }
            for (k, [diagonal, below]) in (0..*count as usize).zip(&mut inverses) {
                let column;
                (column, lower) = lower.split_at(rows.len() - k - 1);
                let entry = if is_small { b[rows[k] as usize] } else { local[k] };
                if is_small {
                    rows[k + 1..].iter().zip(column).for_each(|(row, l)| b[*row as usize] -= entry * l);
                } else {
                    subtract(&mut local[k + 1..], entry, column);
                }
                let mut solved = carried + diagonal * entry;
                if *below != 0.0 {
                    solved += below * if is_small { b[rows[k + 1] as usize] } else { local[k + 1] };
                }
                (b[rows[k] as usize], carried) = (solved, below * entry);
            }
            if !is_small {
                let updated = rows.iter().zip(&local).skip(*count as usize);
                updated.for_each(|(row, value)| b[*row as usize] = *value);
            }
        }
    }
}

vectorised! {
    /// Replaces b by U⁻¹b.
    fn backward(columns: &Columns, b: &mut [f64]) {
        let (mut unknowns, mut upper) = (&columns.unknowns[..], &columns.sides[columns.sides.len() - 1][..]);
        let mut local = Vec::new();
        for [size, count] in columns.shapes.iter().rev() {
            let rows;
            (unknowns, rows) = unknowns.split_at(unknowns.len() - *size as usize);
            let is_small = rows.len() <= SMALL;
            if !is_small {
                local.clear();
                local.extend(rows.iter().map(|row| b[*row as usize]));
            }
            for k in (0..*count as usize).rev() {
                let column;
                (upper, column) = upper.split_at(upper.len() - (rows.len() - k - 1));
                if is_small {
                    let known = rows[k + 1..].iter().zip(column).rev();
                    b[rows[k] as usize] = known.fold(b[rows[k] as usize], |rest, (row, u)| rest - u * b[*row as usize]);
                } else {
                    local[k] -= product(column, &local[k + 1..]);
                    b[rows[k] as usize] = local[k];
                }
            }
        }
    }
}

/// y −= scale·x. Vectors are counted from the end, so that each column reads what the last one wrote.
#[inline(always)]
fn subtract(y: &mut [f64], scale: f64, x: &[f64]) {
    let ((y_head, y), (x_head, x)) = (y.as_rchunks_mut::<WIDTH>(), x.as_rchunks::<WIDTH>());
    y_head.iter_mut().zip(x_head).for_each(|(y, x)| *y -= scale * x);
    for (y, x) in y.iter_mut().zip(x) {
        // The compiler would otherwise gather the same lane of eight vectors.
        *y = std::array::from_fn(|lane| y[lane] - scale * x[lane]);
        std::hint::black_box(());
    }
}

#[inline(always)]
fn product(a: &[f64], b: &[f64]) -> f64 {
    let ((a_head, a), (b_head, b)) = (a.as_rchunks::<WIDTH>(), b.as_rchunks::<WIDTH>());
    let mut lanes = [0.0; WIDTH];
    for (a, b) in a.iter().zip(b).rev() {
        for lane in 0..WIDTH {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(lanes);
    let blocks = ((a + e) + (c + g)) + ((b + f) + (d + h));
    a_head.iter().zip(b_head).rev().fold(blocks, |total, (a, b)| total + a * b)
}

pub struct Ldl {
    pub tree: Arc<Tree>,
    pub pieces: Vec<Columns>,
    pub top: Columns,
}

impl Factor for Ldl {
    fn solve(&self, b: &mut Vector) {
        self.solve(b.as_mut_slice());
    }
}

impl Ldl {
    /// The number of positive eigenvalues.
    pub fn positive(&self) -> usize {
        self.pieces.iter().chain([&self.top]).map(|columns| columns.pivots.positive).sum()
    }

    /// Replaces b by A⁻¹b. The unknown of a zero pivot gets 0.
    pub fn solve(&self, b: &mut [f64]) {
        let pieces = self.tree.pieces.iter().zip(&self.pieces);
        let mut parts: Vec<_> =
            pieces.map(|(piece, columns)| (piece, columns, Vec::new())).collect();
        parts.par_iter_mut().for_each(|(piece, columns, local)| {
            local.reserve_exact(piece.members.len());
            local.extend(piece.members[..piece.own].iter().map(|j| b[*j as usize]));
            local.resize(piece.members.len(), 0.0);
            forward(columns, local);
        });
        // An unknown that a piece put off passes through the top, like those that it updates.
        for (piece, _, local) in &parts {
            let mut pairs = piece.members.iter().zip(local);
            pairs.by_ref().take(piece.own).for_each(|(j, value)| b[*j as usize] = *value);
            pairs.for_each(|(j, value)| b[*j as usize] += value);
        }
        forward(&self.top, b);
        backward(&self.top, b);
        parts.par_iter_mut().for_each(|(piece, columns, local)| {
            local.iter_mut().zip(&piece.members).for_each(|(value, j)| *value = b[*j as usize]);
            backward(columns, local);
        });
        for (piece, _, local) in &parts {
            piece.members[..piece.own]
                .iter()
                .zip(local)
                .for_each(|(j, value)| b[*j as usize] = *value);
        }
    }
}

//! A point, the constraints that hold it, and how far it can move.

use super::basis::Basis;
use super::problem::Side;
use super::scaled::{Scaled, product};
use crate::linalg::{EPSILON, Vector, dot, norm};
use crate::support::simd;

/// The relative error of a sum of products, after many rotations.
pub const NOISE: f64 = 64.0 * EPSILON;
/// A constraint that a direction meets at a smaller angle depends on the working set.
pub const LEAST_PIVOT: f64 = 1e-12;
/// A constraint that need not be held yet is held only at a greater angle.
const SAFE_PIVOT: f64 = 1e-7;

#[derive(Clone)]
pub struct Face {
    pub x: Vector,
    pub sides: Vec<Side>,
    pub basis: Basis,
}

/// A constraint in the way of a move.
#[derive(Clone, Copy)]
pub struct Block {
    pub constraint: usize,
    pub side: Side,
    /// In multiples of the direction.
    pub distance: f64,
    /// How fast the constraint's value changes.
    pub rate: f64,
}

/// The objective's gradient, with the penalties of the broken rows.
pub struct PenalisedGradient {
    pub gradient: Vector,
    /// The size of the terms of each entry.
    pub terms: Vector,
    /// The rounding error of a slope along the face.
    pub noise: f64,
}

impl Face {
    /// At the point of the bounds that is nearest to 0, or at those that `guess` holds.
    pub fn on_bounds(qp: &Scaled, guess: &[Side]) -> Self {
        let n = qp.size();
        let mut sides = vec![Side::Inside; qp.count()];
        let x = Vector::from_fn(n, |j, _| {
            let (lower, upper) = (qp.lower[j], qp.upper[j]);
            let (side, at) = match guess.get(j) {
                Some(Side::Lower) if lower.is_finite() => (Side::Lower, lower),
                Some(Side::Upper) if upper.is_finite() => (Side::Upper, upper),
                _ if lower >= 0.0 || lower == upper => (Side::Lower, lower),
                _ if upper <= 0.0 => (Side::Upper, upper),
                _ => (Side::Inside, 0.0),
            };
            sides[j] = side;
            at
        });
        let basis = Basis::new(n, (0..n).filter(|j| !sides[*j].is_held()));
        Self { x, sides, basis }
    }

    /// The nearest point that also holds the rows of `guess`, if it is within the bounds.
    pub fn guessed(qp: &Scaled, guess: &[Side]) -> Option<Self> {
        let mut face = Self::on_bounds(qp, guess);
        for (k, &side) in guess.iter().enumerate().skip(qp.size()) {
            let can_hold = side.is_held() && limit(qp, k, side).is_finite();
            if can_hold && face.basis.independence(qp, k) > SAFE_PIVOT {
                face.hold(qp, k, side);
            }
        }
        face.x += face.drift(qp);
        (0..qp.size()).all(|j| (qp.lower[j]..=qp.upper[j]).contains(&face.x[j])).then_some(face)
    }

    /// The shortest move that puts the held rows exactly on their limits.
    pub fn drift(&self, qp: &Scaled) -> Vector {
        let gap = |&k: &usize| limit(qp, k, self.sides[k]) - qp.along(k, &self.x);
        self.basis.shortest_move(self.basis.held().iter().map(gap).collect())
    }

    pub fn hold(&mut self, qp: &Scaled, k: usize, side: Side) {
        self.basis.hold(qp, k);
        self.sides[k] = side;
        if k < qp.size() {
            self.x[k] = limit(qp, k, side);
        }
    }

    pub fn release(&mut self, qp: &Scaled, k: usize, side: Side) {
        self.basis.release(qp, k);
        self.sides[k] = side;
    }

    pub fn advance(&mut self, qp: &Scaled, direction: &Vector, distance: f64) {
        for (j, x) in self.x.iter_mut().enumerate() {
            *x = (*x + distance * direction[j]).max(qp.lower[j]).min(qp.upper[j]);
        }
    }

    /// Whether a move is lost in the rounding of x.
    pub fn is_lost(&self, direction: &Vector, distance: f64) -> bool {
        distance * direction.amax() <= NOISE * self.x.amax()
    }

    /// The largest of `sizes` among the variables that are off their bounds.
    fn largest_free(&self, sizes: &Vector) -> f64 {
        let free = sizes.iter().zip(&self.sides).filter(|(_, side)| !side.is_held());
        free.fold(0.0, |most, (size, _)| size.max(most))
    }

    pub fn slope(&self, qp: &Scaled) -> PenalisedGradient {
        let (mut gradient, mut terms) = (qp.gradient.clone(), qp.gradient.abs());
        if let Some(hessian) = &qp.hessian {
            let (change, size) = product(hessian, &self.x);
            gradient += change;
            terms += size;
        }
        for (k, row) in (qp.size()..).zip(&qp.rows).filter(|(k, _)| self.sides[*k].is_broken()) {
            let penalty =
                if self.sides[k] == Side::Below { -qp.penalties[k] } else { qp.penalties[k] };
            simd::add_scaled(gradient.as_mut_slice(), penalty, row.as_slice());
            terms.zip_apply(row, |size, entry| *size += (penalty * entry).abs());
        }
        PenalisedGradient { gradient, noise: NOISE * self.largest_free(&terms), terms }
    }

    /// pᵀHp, or 0 if rounding hides its sign.
    pub fn curvature(&self, qp: &Scaled, p: &Vector) -> f64 {
        let Some(hessian) = &qp.hessian else { return 0.0 };
        let (change, size) = product(hessian, p);
        let curvature = dot(p, &change);
        if curvature.abs() > NOISE * norm(p) * self.largest_free(&size) { curvature } else { 0.0 }
    }

    /// Every limit that a move along `direction` would reach, in the order of their numbers.
    pub fn blocks(&self, qp: &Scaled, direction: &Vector) -> Vec<Block> {
        let least_rate = LEAST_PIVOT * norm(direction);
        let block = |constraint: usize| {
            let rate = qp.along(constraint, direction);
            let side = match (self.sides[constraint], rate > 0.0) {
                _ if rate.abs() <= least_rate => return None,
                (Side::Inside, true) | (Side::Above, false) => Side::Upper,
                (Side::Inside, false) | (Side::Below, true) => Side::Lower,
                _ => return None,
            };
            let gap = limit(qp, constraint, side) - qp.along(constraint, &self.x);
            let distance = (gap / rate).max(0.0);
            gap.is_finite().then_some(Block { constraint, side, distance, rate: rate.abs() })
        };
        (0..qp.count()).filter(|k| !self.sides[*k].is_held()).filter_map(block).collect()
    }

    /// Harris's ratio test: of the limits that are nearest but for rounding, the one that is met
    /// most squarely, or `by_number` the first.
    pub fn first_block(&self, qp: &Scaled, direction: &Vector, by_number: bool) -> Option<Block> {
        let (blocks, size, speed) = (self.blocks(qp, direction), self.x.amax(), direction.amax());
        let overshoot =
            |b: &Block| b.distance + 4.0 * EPSILON * (size + b.distance * speed) / b.rate;
        let reach = blocks.iter().map(overshoot).fold(f64::INFINITY, f64::min);
        let mut nearest = blocks.into_iter().filter(|block| block.distance <= reach);
        if by_number { nearest.next() } else { nearest.max_by(|a, b| a.rate.total_cmp(&b.rate)) }
    }

    /// The multiplier of every constraint, at a point that is stationary on the face.
    pub fn multipliers(&self, qp: &Scaled, slope: &PenalisedGradient) -> Vec<Multiplier> {
        let mut all = vec![Multiplier { value: 0.0, noise: slope.noise }; qp.count()];
        let (mut rest, mut terms) = (slope.gradient.clone(), slope.terms.clone());
        for (&k, y) in self.basis.held().iter().zip(self.basis.multipliers(&slope.gradient)) {
            let row = &qp.rows[k - qp.size()];
            simd::add_scaled(rest.as_mut_slice(), -y, row.as_slice());
            terms.zip_apply(row, |size, entry| {
                *size += (y * entry).abs() + slope.noise / NOISE * entry.abs()
            });
            all[k].value = y;
        }
        for (k, (multiplier, side)) in all.iter_mut().zip(&self.sides).enumerate() {
            match side {
                Side::Below => multiplier.value = qp.penalties[k],
                Side::Above => multiplier.value = -qp.penalties[k],
                Side::Lower | Side::Upper if k < qp.size() => {
                    *multiplier = Multiplier { value: rest[k], noise: NOISE * terms[k] };
                }
                _ => {}
            }
        }
        all
    }

    /// The least and the greatest multiplier that constraint `k` can have at a minimum.
    pub fn allowed(&self, qp: &Scaled, k: usize) -> [f64; 2] {
        match self.sides[k] {
            Side::Lower if qp.lower[k] < qp.upper[k] => [0.0, qp.penalties[k]],
            Side::Upper if qp.lower[k] < qp.upper[k] => [-qp.penalties[k], 0.0],
            _ => [-qp.penalties[k], qp.penalties[k]],
        }
    }
}

#[derive(Clone, Copy)]
pub struct Multiplier {
    pub value: f64,
    pub noise: f64,
}

pub fn limit(qp: &Scaled, k: usize, side: Side) -> f64 {
    if matches!(side, Side::Below | Side::Lower) { qp.lower[k] } else { qp.upper[k] }
}

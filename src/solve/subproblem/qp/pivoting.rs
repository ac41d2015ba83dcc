//! The active-set iteration: descend on a face until it is blocked or stationary, and then hold one
//! more constraint or release one.
//!
//! It cannot cycle. All stationary points of a face have one value, so no face comes back after a
//! move; and while the point does not move, Bland's rule of least numbers picks the constraints.

use super::curvature::way_down;
use super::face::{Face, Multiplier, NOISE, PenalisedGradient};
use super::problem::{Finding, Side};
use super::scaled::{Scaled, product};
use crate::linalg::{Vector, dot};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// Bland's rule is slow, so it waits for this many pivots on the spot beyond one for each variable.
const PATIENCE: usize = 10;
/// For each constraint. Exact arithmetic would need no limit.
const MOST_PIVOTS: usize = 100;
/// A larger correction of drift, beside x, comes from held rows that are nearly dependent.
const MOST_DRIFT: f64 = 1e-9;

pub struct ActiveSet<'a> {
    qp: &'a Scaled,
    pub face: Face,
    pub pivots: usize,
    /// Whether x is the minimum along Z₁.
    is_settled: bool,
    /// The pivots since x last moved.
    on_the_spot: usize,
    last_released: Option<usize>,
    /// Constraints that blocked the very move that their release allowed: their multipliers are noise.
    kept: Vec<usize>,
}

impl<'a> ActiveSet<'a> {
    pub fn new(qp: &'a Scaled, face: Face) -> Self {
        let (last_released, kept) = (None, Vec::new());
        Self { qp, face, pivots: 0, is_settled: false, on_the_spot: 0, last_released, kept }
    }

    /// Pivots to a minimum, or until `is_enough`.
    pub fn run(&mut self, cancel: &Cancel, is_enough: impl Fn(&Face) -> bool) -> Result<Finding> {
        if self.qp.hessian.is_some() {
            (0..self.face.basis.freedom()).for_each(|c| _ = self.promote(c));
        }
        let mut is_polished = false;
        for _ in 0..MOST_PIVOTS * (self.qp.count() + PATIENCE) {
            cancel.check()?;
            if is_enough(&self.face) {
                return Ok(Finding::Optimal);
            }
            let slope = self.face.slope(self.qp);
            if !self.is_settled && self.face.basis.curved() > 0 {
                let basis = &self.face.basis;
                self.is_settled = !self.go(&basis.step(basis.half_solve(&slope.gradient)), 1.0);
                continue;
            }
            let ray = if let Some(c) = self.sloping_column(&slope) {
                let downhill = |p: Vector| if dot(&p, &slope.gradient) > 0.0 { -p } else { p };
                self.promote(c).map(downhill)
            } else {
                let multipliers = self.face.multipliers(self.qp, &slope);
                if self.release(&multipliers) {
                    None
                } else if !std::mem::replace(&mut is_polished, true) {
                    self.polish();
                    None
                } else if let Some((face, ray)) =
                    way_down(self.qp, &self.face, &slope, &multipliers)
                {
                    (self.face, is_polished) = (face, false);
                    Some(ray)
                } else {
                    return Ok(Finding::Optimal);
                }
            };
            if let Some(ray) = ray {
                self.pass_breakpoints(&ray, &slope);
                if !self.go(&ray, f64::INFINITY) {
                    return Ok(Finding::Unbounded);
                }
            }
        }
        Ok(Finding::Unfinished)
    }

    fn follows_bland(&self) -> bool {
        self.on_the_spot > self.qp.size() + PATIENCE
    }

    /// Crosses the limits of elastic rows, at no cost in pivots, while the objective still falls.
    fn pass_breakpoints(&mut self, ray: &Vector, slope: &PenalisedGradient) {
        let (qp, mut fall) = (self.qp, -dot(ray, &slope.gradient) - slope.noise * ray.lp_norm(1));
        while !self.follows_bland()
            && let Some(block) = self.face.first_block(qp, ray, false)
        {
            let k = block.constraint;
            let (side, turns) = match (self.face.sides[k], qp.lower[k] == qp.upper[k]) {
                (Side::Below, true) => (Side::Above, 2.0),
                (Side::Above, true) => (Side::Below, 2.0),
                (Side::Inside, _) if block.side == Side::Lower => (Side::Below, 1.0),
                (Side::Inside, _) => (Side::Above, 1.0),
                _ => (Side::Inside, 1.0),
            };
            fall -= turns * qp.penalties[k] * block.rate * (1.0 + NOISE);
            if fall <= 0.0 {
                return;
            }
            self.face.advance(qp, ray, block.distance);
            (self.face.sides[k], self.last_released, self.is_settled) = (side, None, false);
        }
    }

    /// Moves up to `most` times `direction`, and tells whether a constraint stopped it.
    fn go(&mut self, direction: &Vector, most: f64) -> bool {
        let block = self.face.first_block(self.qp, direction, self.follows_bland());
        let block = block.filter(|block| block.distance <= most);
        let distance = block.map_or(most, |block| block.distance);
        if distance.is_infinite() {
            return false;
        } else if self.face.is_lost(direction, distance) {
            self.on_the_spot += 1;
            self.kept
                .extend(self.last_released.filter(|k| block.is_some_and(|b| b.constraint == *k)));
        } else {
            self.on_the_spot = 0;
            self.kept.clear();
        }
        self.last_released = None;
        self.face.advance(self.qp, direction, distance);
        let Some(block) = block else { return false };
        self.face.hold(self.qp, block.constraint, block.side);
        self.pivots += 1;
        self.is_settled = false;
        true
    }

    /// The column of Z₂ along which the objective is steepest, unless it is level along all.
    fn sloping_column(&mut self, slope: &PenalisedGradient) -> Option<usize> {
        let basis = &mut self.face.basis;
        let first = basis.curved();
        let mut parts: Vec<_> =
            (first..basis.freedom()).map(|c| dot(basis.direction(c), &slope.gradient)).collect();
        if parts.iter().all(|part| part.abs() <= slope.noise) {
            return None;
        } else if self.qp.hessian.is_none() {
            // Steepest descent keeps x short. With a Hessian, mixing columns would blur small curvatures.
            basis.gather(first, &mut parts);
        }
        let steepest = (0..parts.len()).max_by(|a, b| parts[*a].abs().total_cmp(&parts[*b].abs()));
        steepest.map(|c| first + c)
    }

    /// Moves column `c` to Z₁, or gives the direction without positive curvature that forbids it.
    fn promote(&mut self, c: usize) -> Option<Vector> {
        let basis = &self.face.basis;
        let z = basis.direction(c);
        let Some(hessian) = &self.qp.hessian else { return Some(z.clone()) };
        let mut column = basis.half_solve(&product(hessian, z).0);
        let conjugate = z + basis.step(column.clone());
        let curvature = self.face.curvature(self.qp, &conjugate);
        if curvature <= 0.0 {
            return Some(conjugate);
        }
        column.push(curvature.sqrt());
        self.face.basis.promote(c, column);
        self.is_settled = false;
        None
    }

    /// Releases a constraint whose multiplier shows that the objective falls off it, if there is one.
    fn release(&mut self, multipliers: &[Multiplier]) -> bool {
        let (qp, face) = (self.qp, &self.face);
        let excess = |k: usize| {
            let ([least, most], Multiplier { value, noise }) =
                (face.allowed(qp, k), multipliers[k]);
            let (excess, side) = match (value > most, face.sides[k]) {
                (true, Side::Upper) if qp.lower[k] < qp.upper[k] => (value, Side::Inside),
                (false, Side::Lower) if qp.lower[k] < qp.upper[k] => (-value, Side::Inside),
                (true, _) => (value - most, Side::Below),
                (false, _) => (least - value, Side::Above),
            };
            (excess > noise && !self.kept.contains(&k)).then_some((excess, k, side))
        };
        let mut wrong = (0..qp.count()).filter(|k| face.sides[*k].is_held()).filter_map(excess);
        let chosen = if self.follows_bland() {
            wrong.next()
        } else {
            wrong.max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let Some((_, k, side)) = chosen else { return false };
        self.face.release(qp, k, side);
        self.last_released = Some(k);
        self.pivots += 1;
        true
    }

    /// Removes the rounding errors that the path left in the held rows, and refines the minimum.
    fn polish(&mut self) {
        let drift = self.face.drift(self.qp);
        if drift.amax() <= MOST_DRIFT * self.face.x.amax() {
            self.face.advance(self.qp, &drift, 1.0);
        }
        self.is_settled = false;
    }
}

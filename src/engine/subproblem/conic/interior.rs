//! Mehrotra's predictor and corrector along the central path of a conic program.

use super::cone;
use super::newton::{Bound, Point, System};
use super::problem::{Answer, Conic, Sense};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::linalg::Vector;
use crate::simd;

const MOST_ITERATIONS: usize = 100;
/// The path is left when the gap is this share of the objective, or this share of what it was.
const RELATIVE_GAP: f64 = 1e-12;
const SMALLEST_GAP: f64 = 1e-24;
/// The least and the greatest share of the way to the boundary that a move takes.
const BOLDNESS: [f64; 2] = [0.99, 0.9999];
/// A move shorter than this share of Newton's shows that rounding has ended the progress.
const STUCK: f64 = 1e-4;

pub struct Path<'a> {
    system: System<'a>,
    at: Point,
    /// The first slacks, and the first gap of each pair. They are the units of s and of s·y.
    units: (Vec<f64>, f64),
    pairs: f64,
}

impl<'a> Path<'a> {
    /// Starts on the central path of a program that has these sizes, in any units.
    pub fn new(program: &'a Conic, proximity: f64) -> Self {
        let system = System::new(program, proximity);
        let wide = |offset: f64, reach: f64| (offset.abs() + reach).max(f64::MIN_POSITIVE.sqrt());
        let rows = (0..program.rows.len()).map(|i| wide(program.offsets[i], program.reach(i)));
        let bounds = system.bounds.iter().map(|b| b.offset.max(0.1 * program.sizes[b.variable]));
        let mut s: Vec<f64> = rows.chain(bounds).collect();
        for cone in &program.cones {
            s[cone.start] = simd::norm(&s[cone.clone()]);
        }
        let is_open = |i: &usize| system.sense(*i) == Sense::Nonnegative;
        let heads = program.cones.iter().map(|cone| cone.start);
        let heads: Vec<usize> = (0..s.len()).filter(is_open).chain(heads).collect();
        let pairs = heads.len().max(1) as f64;
        let costs = program.cost.abs().dot(&program.sizes);
        let gap = ((costs + program.bend()) / pairs).max(f64::MIN_POSITIVE.sqrt());
        let zeros = vec![0.0; s.len()];
        let mut at = Point { v: Vector::zeros(program.cost.len()), s: zeros.clone(), y: zeros };
        heads.into_iter().for_each(|i| (at.s[i], at.y[i]) = (s[i], gap / s[i]));
        Self { system, at, units: (s, gap), pairs }
    }

    /// The answer, and the largest shift that made H convex on the way.
    pub fn follow(mut self, cancel: &Cancel) -> Result<(Answer, f64)> {
        let (program, first_gap) = (self.system.program, self.units.1 * self.pairs);
        let zeros = vec![0.0; self.at.s.len()];
        let still = Point { v: self.at.v.clone(), s: zeros.clone(), y: zeros };
        // The share of the first residuals that is left.
        let (mut unmet, mut largest_shift) = (1.0_f64, 0.0_f64);
        for _ in 0..MOST_ITERATIONS {
            let gap = simd::dot(&self.at.s, &self.at.y);
            let wanted =
                (RELATIVE_GAP * program.objective(&self.at.v).abs()).max(program.precision);
            if gap + unmet * first_gap <= wanted.max(SMALLEST_GAP * first_gap) {
                break;
            }
            let Some(equations) = self.system.factor(&self.at, cancel)? else { break };
            largest_shift = largest_shift.max(self.system.shift);
            let affine = self.system.direction((&self.at, &equations), 0.0, &still, cancel)?;
            let reach = self.room(&affine).min(1.0);
            let crossed = simd::dot(&self.at.s, &affine.y) + simd::dot(&affine.s, &self.at.y);
            let reached = gap + reach * (crossed + reach * simd::dot(&affine.s, &affine.y));
            let centring = (reached / gap).clamp(0.0, 1.0).powi(3);
            let target = centring * gap / self.pairs;
            let mut way = self.system.direction((&self.at, &equations), target, &affine, cancel)?;
            let mut room = self.room(&way);
            if room < 0.1 {
                // The correction has misled it, so it aims nearer and goes straight.
                let target = centring.max(0.3) * gap / self.pairs;
                way = self.system.direction((&self.at, &equations), target, &still, cancel)?;
                room = self.room(&way);
            }
            let boldest = BOLDNESS[usize::from(program.cones.is_empty())];
            let share = ((1.0 - centring).clamp(BOLDNESS[0], boldest) * room).min(1.0);
            let next = self.moved(&way, share);
            if !(share > STUCK && self.is_inside(&next)) {
                break;
            }
            (self.at, unmet) = (next, unmet * (1.0 - share));
        }
        let gap = simd::dot(&self.at.s, &self.at.y) + unmet * first_gap;
        Ok((self.answer(gap), largest_shift))
    }

    fn moved(&self, way: &Point, share: f64) -> Point {
        let mut next = self.at.clone();
        next.v.axpy(share, &way.v, 1.0);
        simd::add_scaled(&mut next.s, share, &way.s);
        simd::add_scaled(&mut next.y, share, &way.y);
        next
    }

    fn is_inside(&self, point: &Point) -> bool {
        let cones = &self.system.program.cones;
        let holds = |u: &[f64]| cones.iter().all(|rows| cone::depth(&u[rows.clone()]) > 0.0);
        [point.v.as_slice(), &point.s, &point.y].into_iter().all(simd::all_finite)
            && holds(&point.s)
            && holds(&point.y)
    }

    /// The largest share of `way` that keeps every slack and multiplier in its cone.
    fn room(&self, way: &Point) -> f64 {
        let mut most = f64::INFINITY;
        for (u, du) in [(&self.at.s, &way.s), (&self.at.y, &way.y)] {
            // Few entries set a record, and only those need a division.
            for (i, (u, du)) in u.iter().zip(du).enumerate() {
                if -du * most > *u && self.system.sense(i) == Sense::Nonnegative {
                    most = most.min(-u / du);
                }
            }
            for rows in &self.system.program.cones {
                most = most.min(cone::room(&u[rows.clone()], &du[rows.clone()]));
            }
        }
        most
    }

    /// Of a slack and its multiplier, the one that is smaller in its own units counts as 0.
    fn answer(mut self, gap: f64) -> Answer {
        let (program, (slacks, unit)) = (self.system.program, &self.units);
        for (i, size) in slacks.iter().enumerate() {
            let is_slack = self.at.s[i] / size > self.at.y[i] * size / unit;
            if is_slack && self.system.sense(i) == Sense::Nonnegative {
                self.at.y[i] = 0.0;
            }
        }
        let [lower, upper] = &program.bounds;
        let of_fixed = |j: usize, _, slope: f64| if lower[j] < upper[j] { 0.0 } else { slope };
        let mut bound_multipliers = self.system.gradient(&self.at).map_with_location(of_fixed);
        let Point { v, y: mut multipliers, .. } = self.at;
        let of_bounds = multipliers.split_off(program.rows.len());
        for (y, Bound { variable, sign, .. }) in of_bounds.into_iter().zip(&self.system.bounds) {
            bound_multipliers[*variable] += sign * y;
        }
        let (v, iterations) = (v.sup(lower).inf(upper), self.system.factorisations);
        Answer { v, multipliers, bound_multipliers, gap, iterations, sides: None }
    }
}

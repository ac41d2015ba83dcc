//! Newton's equations for the barrier problem, with the slacks and the z eliminated:
//!
//! [W + Σ + δI, Jᵀ; J, −(Σₛ + δ)⁻¹ − γI]·(dx, −dy) = right side.

use super::form::Form;
use super::iterate::BarrierIterate;
use crate::linalg::{InertiaCorrection, Kkt, KktFactor, Vector};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// The first δ, its limits, and its growth while none has been needed (Algorithm IC).
const FIRST_SHIFT: f64 = 1e-4;
const SHIFTS: (f64, f64) = (1e-20, 1e40);
const FIRST_GROWTH: f64 = 100.0;

/// The γ for rows that depend on one another and disagree.
pub const DUAL_SHIFT: f64 = 1e-8;
/// Multipliers from least squares that are larger than this are not believed.
const CREDIBLE: f64 = 1e3;

#[derive(Clone, Copy, Default)]
pub struct Regularisation {
    /// δ.
    pub shift: f64,
    /// γ.
    pub dual_shift: f64,
    /// Whether pivots are chosen for sparsity before stability.
    pub is_thrifty: bool,
}

pub struct System {
    pub factor: KktFactor,
    /// Σ + δ.
    diagonal_terms: Vector,
    pub regularisation: Regularisation,
}

#[derive(Clone)]
pub struct Direction {
    pub dv: Vector,
    pub dy: Vector,
    pub dz: Vector,
    /// Of conjugate gradients.
    pub iterations: usize,
    pub is_accurate: bool,
    /// Whether `dv` is a direction of negative curvature instead.
    pub is_concave: bool,
}

impl System {
    pub fn new(
        form: &Form,
        kkt: &Kkt,
        diagonal_terms: &Vector,
        regularisation: Regularisation,
        cancel: &Cancel,
    ) -> Result<Self> {
        let diagonal_terms = diagonal_terms.add_scalar(regularisation.shift);
        let mut diagonal = diagonal_terms.as_slice().to_vec();
        diagonal[form.n..]
            .iter_mut()
            .for_each(|entry| *entry = entry.recip() + regularisation.dual_shift);
        let factor = if regularisation.is_thrifty {
            kkt.factor_with(&diagonal, false, cancel)?
        } else {
            kkt.factor(&diagonal, cancel)?
        };
        Ok(Self { factor, diagonal_terms, regularisation })
    }

    /// The system with about the least δ, from `least` on, at which the model has a minimum along
    /// the rows, and the direction that `first` finds with it. `last` is the last δ that was needed.
    pub fn corrected(
        form: &Form,
        (kkt, diagonal_terms): (&Kkt, &Vector),
        (least, last): (Regularisation, f64),
        cancel: &Cancel,
        first: impl Fn(&Self) -> Result<Direction>,
    ) -> Result<Option<(Self, Direction)>> {
        let mut tried = least;
        while tried.shift <= SHIFTS.1 {
            let system = Self::new(form, kkt, diagonal_terms, tried, cancel)?;
            let excess_inertia = system.factor.excess_inertia();
            let direction = (excess_inertia == 0).then(|| first(&system)).transpose()?;
            let blames_rows =
                excess_inertia > 0 || direction.as_ref().is_some_and(|found| !found.is_accurate);
            if let Some(direction) =
                direction.filter(|found| found.is_accurate && !found.is_concave)
            {
                return Ok(Some((system, direction)));
            } else if blames_rows && tried.is_thrifty {
                tried.is_thrifty = false;
            } else if blames_rows && tried.dual_shift == 0.0 && form.m > 0 {
                tried.dual_shift = DUAL_SHIFT;
            } else if last == 0.0 {
                tried.shift = (FIRST_GROWTH * tried.shift).max(FIRST_SHIFT);
            } else {
                tried.shift = InertiaCorrection { least: SHIFTS.0, last }.after(tried.shift);
            }
        }
        Ok(None)
    }

    /// The move that cancels the `slopes` by v and the `residual` of the rows. It has no dz.
    pub fn solve(
        &self,
        current: &BarrierIterate,
        slopes: &Vector,
        residual: &Vector,
        cancel: &Cancel,
    ) -> Result<Direction> {
        let (n, diagonal_terms) = (current.gradient.len(), &self.diagonal_terms);
        let mut right = -slopes;
        for (i, miss) in residual.iter().enumerate() {
            right[n + i] = if diagonal_terms[n + i] == 0.0 {
                0.0
            } else {
                right[n + i] / diagonal_terms[n + i] - miss
            };
        }
        let solution = self.factor.solve(&right, cancel)?;
        let mut dv = solution.vector;
        let dy = -dv.rows(n, residual.len());
        for (i, miss) in residual.iter().enumerate() {
            // Of the two equations that give ds, the one that does not divide by a small number.
            dv[n + i] = match diagonal_terms[n + i] >= 1.0 && !solution.is_concave {
                true => -(slopes[n + i] + dy[i]) / diagonal_terms[n + i],
                false if diagonal_terms[n + i].is_infinite() => 0.0,
                false => {
                    let change: f64 = current.jacobian.row(i).map(|(j, entry)| entry * dv[j]).sum();
                    change + miss + self.regularisation.dual_shift * dy[i]
                }
            };
        }
        let (iterations, is_accurate, is_concave) =
            (solution.iterations, solution.is_accurate, solution.is_concave);
        Ok(Direction { dv, dy, dz: Vector::zeros(0), iterations, is_accurate, is_concave })
    }

    /// Newton's direction towards gap·z = `targets`, where f has this `weight`.
    pub fn direction(
        &self,
        form: &Form,
        current: &BarrierIterate,
        aim: &Aim,
        residual: &Vector,
        cancel: &Cancel,
    ) -> Result<Direction> {
        let gaps = &current.point.gaps;
        let target =
            |k: usize| aim.mu - aim.second_order.as_ref().map_or(0.0, |products| products[k]);
        let pull =
            form.gathered(|k, side| side.sign * (target(k) / gaps[k] - aim.mu * side.damping));
        let found = self.solve(current, &(current.slopes(aim.weight) - pull), residual, cancel)?;
        let dz = form.by_side(|k, side| {
            (target(k) - current.z[k] * side.sign * found.dv[side.index]) / gaps[k] - current.z[k]
        });
        Ok(Direction { dz, ..found })
    }
}

/// What a direction heads for.
#[derive(Clone)]
pub struct Aim {
    /// Of f.
    pub weight: f64,
    pub mu: f64,
    /// The d(gap)·dz that Newton's equations leave out, as a predictor found it.
    pub second_order: Option<Vector>,
}

impl Aim {
    pub fn plain(weight: f64, mu: f64) -> Self {
        Self { weight, mu, second_order: None }
    }
}

impl Direction {
    /// The longest steps in v and in z, up to 1, that use at most the fraction τ of each gap and each z (15).
    pub fn longest(&self, form: &Form, current: &BarrierIterate, tau: f64) -> [f64; 2] {
        let (mut primal, mut dual) = (tau, tau);
        // Few sides set a record, and only those need a division.
        let raise = |most: &mut f64, fall: f64, room: f64| {
            if fall > *most * room {
                *most = most.max(fall / room);
            }
        };
        let dv = self.dv.as_slice();
        for (side, gap) in form.sides.iter().zip(current.point.gaps.as_slice()) {
            raise(&mut primal, -side.sign * dv[side.index], *gap);
        }
        self.dz
            .as_slice()
            .iter()
            .zip(current.z.as_slice())
            .for_each(|(dz, z)| raise(&mut dual, -dz, *z));
        [tau / primal, tau / dual]
    }
}

/// The y that best explains the gradient at `current` (36), or 0 if that is not credible.
pub fn estimated_multipliers(
    form: &Form,
    current: &BarrierIterate,
    kkt: &Kkt,
    cancel: &Cancel,
) -> Result<Vector> {
    let diagonal_terms =
        Vector::from_fn(form.n + form.m, |j, _| if form.is_fixed(j) { f64::INFINITY } else { 1.0 });
    let system = System::new(
        form,
        &kkt.without_curvature(),
        &diagonal_terms,
        Regularisation::default(),
        cancel,
    )?;
    let slopes = current.slopes(form.weight) - form.gathered(|k, side| side.sign * current.z[k]);
    let found = system.solve(current, &slopes, &Vector::zeros(form.m), cancel)?;
    let y = &current.y + found.dy;
    Ok(if found.is_accurate && y.amax() <= CREDIBLE { y } else { Vector::zeros(form.m) })
}

//! How a step stands against the thesis's conditions 1 to 3 (VI) and against the optimal step.

use super::exact;
use crate::linalg::{Vector, norm};
use crate::solve::subproblem::Model;

/// The thesis asks only for some positive constants. These two make its conditions testable.
pub const C1: f64 = 0.1;
pub const C2: f64 = 0.01;

pub struct Conditions {
    pub reduction: f64,
    /// The reduction of the exact step.
    pub optimal: f64,
    /// Condition 1 asks for c₁‖g‖·min(Δ, ‖g‖/‖H‖).
    pub first_order: f64,
    /// Condition 2 asks for c₂(−λ₁)Δ², if λ₁ < 0.
    pub second_order: Option<f64>,
    /// Condition 3 asks for Newton's step, if it is a minimum in the region. Whether this is it.
    pub is_newton: Option<bool>,
}

impl Conditions {
    pub fn of(model: &Model, radius: f64, step: &Vector) -> Self {
        let (eigen, slope) = (model.eigen(), model.gradient_norm);
        let newton =
            model.cholesky().map(|(_, newton)| newton).filter(|newton| norm(newton) <= radius);
        Self {
            reduction: model.reduction(step),
            optimal: model.reduction(&exact::precise(model, radius).vector),
            first_order: C1 * slope * radius.min(slope / eigen.norm()),
            second_order: (eigen.lowest() < -1e-14 * eigen.norm())
                .then(|| -C2 * eigen.lowest() * radius * radius),
            is_newton: newton.map(|newton| norm(&(step - newton)) <= 1e-6 * norm(newton)),
        }
    }

    /// Whether each condition holds; none where it asks nothing of this model.
    pub fn met(&self) -> [Option<bool>; 3] {
        [
            Some(self.reduction >= self.first_order),
            self.second_order.map(|least| self.reduction >= least),
            self.is_newton,
        ]
    }

    /// The share of the optimal reduction. The hook step can exceed 1 by leaving the region.
    pub fn share(&self) -> f64 {
        if self.optimal > 0.0 { self.reduction / self.optimal } else { 1.0 }
    }
}

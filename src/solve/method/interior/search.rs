//! The search along one direction, and the filter that judges its trials (Algorithm A).

use std::sync::Arc;

use super::barrier::Barrier;
use super::errors::{FEASIBLE, KktErrors, LENIENCE, ROUNDING};
use super::form::Form;
use super::iterate::{BarrierIterate, Point};
use super::newton::{Aim, Direction, Regularisation};
use crate::linalg::{Vector, dot};
use crate::solve::globalization::{self, Exchange};

/// The fraction of θ by which θ or φ must fall (18).
const MARGINS: Pair = Pair { violation: 1e-5, merit: 1e-8 };
/// The powers of θ and of φ's slope in the switching condition (19).
const POWERS: Pair = Pair { violation: 1.1, merit: 2.3 };
const ARMIJO: f64 = 1e-8;
/// θ may not exceed both this many times its first value and this fraction of the rows' terms.
const MOST_GROWTH: f64 = 100.0;
const MOST_FRACTION: f64 = 0.1;
/// θ counts as small this far below its first value.
const RANGE: f64 = 1e4;
const MOST_CORRECTIONS: usize = 4;
/// After this many halvings, the step is quartered.
const HALVINGS: usize = 3;
const STIFFENING: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Pair {
    /// θ.
    pub violation: f64,
    /// φ; in restoration, ½θ² with the barrier.
    pub merit: f64,
}

impl Pair {
    pub fn at(form: &Form, point: &Point, aim: &Aim) -> Self {
        let violation = point.violation();
        let main =
            if aim.weight == 0.0 { 0.5 * violation * violation } else { aim.weight * point.f };
        Self { violation, merit: main + aim.mu * point.barrier(form) }
    }
}

impl From<Pair> for globalization::Pair {
    fn from(Pair { violation, merit }: Pair) -> Self {
        Self { f: merit, violations: Vector::from_element(1, violation) }
    }
}

/// The filter of pairs (φ, θ), with the θ of the start as its scale.
#[derive(Clone)]
pub struct Filter {
    pairs: globalization::Filter,
    first_violation: f64,
}

impl Filter {
    pub fn new(violation: f64) -> Self {
        Self { pairs: Default::default(), first_violation: violation.max(1.0) }
    }

    pub fn admits(&self, trial: Pair) -> bool {
        let exchange = Exchange {
            weights: &Vector::from_element(1, 1.0),
            rate: MARGINS.merit / MARGINS.violation,
        };
        self.pairs.objection(&trial.into(), &exchange).is_none()
    }

    pub fn add(&mut self, pair: Pair) {
        self.pairs.add(pair.into());
    }

    pub fn clear(&mut self) {
        self.pairs = Default::default();
    }

    /// Each pair as (θ, φ).
    pub fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.pairs.pairs().map(|pair| [pair.violations[0], pair.f])
    }

    pub fn len(&self) -> usize {
        self.pairs.pairs().count()
    }
}

fn improved(Pair { violation, merit }: Pair) -> Pair {
    Pair {
        violation: (1.0 - MARGINS.violation) * violation,
        merit: merit - MARGINS.merit * violation,
    }
}

/// Why a trial is accepted or not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grounds {
    Armijo,
    LessViolation,
    LessMerit,
    Negligible,
    Exact,
    NoArmijo,
    NoGain,
    Filtered,
    NotFinite,
}

impl Grounds {
    pub fn accepts(self) -> bool {
        matches!(
            self,
            Self::Armijo | Self::LessViolation | Self::LessMerit | Self::Negligible | Self::Exact
        )
    }
}

/// A direction that also cancels what the curvature of the rows added to an earlier trial.
#[derive(Clone)]
pub struct Correction {
    pub direction: Arc<Direction>,
    /// The residual that it cancels, and θ at the trial that it corrects.
    residual: Vector,
    violation: f64,
}

#[derive(Clone)]
pub struct FilterSearch {
    pub direction: Arc<Direction>,
    pub aim: Arc<Aim>,
    pub regularisation: Regularisation,
    pub correction: Option<Correction>,
    /// The fraction of `direction` to try, and the most that the bounds allow.
    pub alpha: f64,
    pub longest: f64,
    pub from: Pair,
    /// Of the merit, along `direction`.
    pub slope: f64,
    noise: Pair,
    row_terms: f64,
    /// Whether the whole direction is within the rounding error of v.
    is_negligible: bool,
    /// Whether f and the rows are linear, so that only the products gap·z differ from their model.
    is_exact: bool,
    pub is_nearly_feasible: bool,
    pub backtracks: usize,
    /// Whether it was the filter that refused the last trial that was refused.
    pub was_filtered: bool,
    corrections: usize,
}

impl FilterSearch {
    pub fn new(
        form: &Form,
        current: &BarrierIterate,
        errors: &KktErrors,
        aim: Aim,
        direction: Direction,
        regularisation: Regularisation,
    ) -> Self {
        let (from, dv) = (Pair::at(form, &current.point, &aim), &direction.dv);
        let of_barrier = form.by_side(|k, side| {
            side.sign * dv[side.index] * (side.damping - current.point.gaps[k].recip())
        });
        let violation_noise = errors.violation_noise(form);
        let (slope, noise) = match aim.weight == 0.0 {
            true => (dot(&current.slopes(0.0), dv), from.violation * violation_noise),
            false => (
                aim.weight * dot(&current.gradient, &form.head(dv)),
                0.1 * ROUNDING * errors.own.first,
            ),
        };
        let longest = direction.longest(form, current, Barrier::boundary_fraction(aim.mu))[0];
        Self {
            alpha: longest,
            longest,
            from,
            slope: slope + aim.mu * of_barrier.sum(),
            noise: Pair {
                violation: violation_noise,
                merit: noise + 0.1 * ROUNDING * from.merit.abs(),
            },
            row_terms: errors.row_terms(form),
            is_negligible: dv
                .iter()
                .zip(&errors.own.sizes)
                .all(|(step, size)| step.abs() <= ROUNDING * size),
            is_exact: form.is_linear && aim.weight != 0.0,
            is_nearly_feasible: errors.infeasibility <= LENIENCE * FEASIBLE,
            direction: Arc::new(direction),
            aim: Arc::new(aim),
            regularisation,
            correction: None,
            backtracks: 0,
            was_filtered: false,
            corrections: 0,
        }
    }

    pub fn is_restoring(&self) -> bool {
        self.aim.weight == 0.0
    }

    /// The direction of the next trial, and the steps along it in v and in z.
    pub fn next(&self, form: &Form, current: &BarrierIterate) -> (&Arc<Direction>, [f64; 2]) {
        let direction =
            self.correction.as_ref().map_or(&self.direction, |correction| &correction.direction);
        let [primal, dual] =
            direction.longest(form, current, Barrier::boundary_fraction(self.aim.mu));
        (direction, [if self.correction.is_some() { primal } else { self.alpha }, dual])
    }

    /// Whether the direction lowers φ or θ.
    pub fn is_promising(&self) -> bool {
        self.slope < 0.0 || self.violation() > 0.0
    }

    /// Whether the point `reached` is better in some respect by more than rounding error.
    pub fn gains(&self, reached: Pair) -> bool {
        reached.merit < self.from.merit - self.noise.merit
            || reached.violation < self.from.violation - self.noise.violation
    }

    /// θ, less its rounding error.
    fn violation(&self) -> f64 {
        (self.from.violation - self.noise.violation).max(0.0)
    }

    /// Whether the step promises so much more for φ than there is violation, that φ must fall (19).
    fn is_for_merit(&self, filter: &Filter) -> bool {
        self.violation() <= filter.first_violation / RANGE
            && self.slope < 0.0
            && self.alpha * (-self.slope).powf(POWERS.merit)
                >= self.violation().powf(POWERS.violation)
    }

    pub fn judge(&self, filter: &Filter, trial: Pair) -> Grounds {
        let lenient = Pair {
            violation: trial.violation - self.noise.violation,
            merit: trial.merit - self.noise.merit,
        };
        let ceiling = (MOST_GROWTH * filter.first_violation).max(MOST_FRACTION * self.row_terms);
        let (needed, falls) = (
            improved(self.from),
            lenient.merit <= self.from.merit + ARMIJO * self.alpha * self.slope,
        );
        match () {
            () if !(trial.violation + trial.merit).is_finite() => Grounds::NotFinite,
            () if self.is_negligible => Grounds::Negligible,
            () if self.is_exact => Grounds::Exact,
            () if !self.is_restoring()
                && (trial.violation > ceiling || !filter.admits(lenient)) =>
            {
                Grounds::Filtered
            }
            () if self.is_restoring() || self.is_for_merit(filter) => {
                if falls {
                    Grounds::Armijo
                } else {
                    Grounds::NoArmijo
                }
            }
            () if self.violation() > 0.0 && trial.violation <= needed.violation => {
                Grounds::LessViolation
            }
            () if lenient.merit <= needed.merit => Grounds::LessMerit,
            () => Grounds::NoGain,
        }
    }

    /// The residual for a second-order correction of the rejected `trial`, if one is due (27).
    pub fn residual_to_correct(
        &self,
        form: &Form,
        current: &BarrierIterate,
        trial: &Point,
    ) -> Option<Vector> {
        let violation = trial.violation();
        let is_due = match &self.correction {
            Some(last) => self.corrections < MOST_CORRECTIONS && violation < 0.99 * last.violation,
            None => self.backtracks == 0 && violation >= self.from.violation,
        };
        let earlier =
            self.correction.as_ref().map_or(&current.point.residual, |last| &last.residual);
        (is_due && form.is_curved && trial.is_finite() && !self.is_restoring())
            .then(|| earlier * self.next(form, current).1[0] + &trial.residual)
    }

    pub fn correct(&mut self, direction: Direction, residual: Vector, trial: &Point) {
        self.correction = Some(Correction {
            direction: Arc::new(direction),
            residual,
            violation: trial.violation(),
        });
        self.corrections += 1;
    }

    pub fn backtrack(&mut self) {
        self.alpha *= if self.backtracks < HALVINGS { 0.5 } else { 0.25 };
        (self.correction, self.backtracks) = (None, self.backtracks + 1);
    }

    pub fn was_cut_far(&self) -> bool {
        self.backtracks > HALVINGS
    }

    /// A step that had to be cut back calls for a stiffer model at the next, as in Levenberg's
    /// method: after many cuts, one as stiff as would have given the step that was taken.
    pub fn shift_called_for(&self) -> f64 {
        let (stiffer, dv) = (STIFFENING * self.regularisation.shift, &self.direction.dv);
        match self.backtracks {
            0 | 1 => 0.0,
            2..=HALVINGS => stiffer,
            _ => stiffer.max(-self.slope / (self.alpha * dot(dv, dv))),
        }
    }

    /// Whether no step as short as the next can be expected to pass (23).
    pub fn is_hopeless(&self, filter: &Filter) -> bool {
        let (violation, fall) = (self.violation(), -self.slope);
        let mut least = MARGINS.violation;
        if self.is_restoring() {
            least = 0.0;
        } else if fall > 0.0 {
            least = least.min(MARGINS.merit * violation / fall);
            if violation <= filter.first_violation / RANGE {
                least = least.min(violation.powf(POWERS.violation) / fall.powf(POWERS.merit));
            }
        }
        self.alpha < 0.05 * least
            || self.backtracks > HALVINGS && self.alpha * fall <= self.noise.merit && least == 0.0
            || self.alpha < 1e-30
    }
}

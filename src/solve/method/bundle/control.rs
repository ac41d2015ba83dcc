//! Serious and null steps, and the t that sets the radius. The interpolation is Kiwiel's (1990).

use crate::solve::globalization::{Policy, Verdict};

/// The ρ of a serious step, and of one after which t grows.
const SERIOUS: f64 = 0.1;
const GOOD: f64 = 0.75;
/// The most that t changes in one trial.
pub const MOST_CHANGE: f64 = 10.0;
/// The factor on t after a trial that adds nothing to the model.
pub const RETREAT: f64 = 0.25;
/// Steps of one kind in a row, after which t is thought to be at fault.
const PATIENCE: i32 = 3;
/// A plane that passes this many predicted reductions below f(x) says little about f near x.
const REMOTE: f64 = 10.0;
/// Past this, t falls without patience.
const VERY_REMOTE: f64 = 1e3;
/// A plane cuts the trial off if the model then falls there by at most this fraction of before.
const CUTS_OFF: f64 = 0.9;

/// A trial, in units of its predicted reduction.
pub struct Findings {
    pub rho: f64,
    /// The α of the new plane at x.
    pub drop: f64,
    /// How far below f(x) that plane puts the model at the trial point.
    pub fall: f64,
}

/// The verdict, the factor on t, and the reason for it.
pub type Ruling = (Verdict, f64, &'static str);

#[derive(Clone, Copy, Default)]
pub struct Control {
    /// Serious steps in a row at this t; if negative, null steps.
    streak: i32,
}

pub fn least_serious(policy: &Policy) -> f64 {
    policy.constants.mu.unwrap_or(SERIOUS).min(CUTS_OFF)
}

impl Control {
    pub fn decide(&mut self, policy: &Policy, Findings { rho, drop, fall }: Findings) -> Ruling {
        // The parabola through f(x), the model's slope and the trial is least at this fraction.
        let interpolated = (0.5 / (1.0 - rho).max(0.0)).clamp(MOST_CHANGE.recip(), MOST_CHANGE);
        let is_serious = rho > 0.0 && rho >= least_serious(policy);
        let is_good = rho >= policy.constants.eta.unwrap_or(GOOD);
        let (factor, reason) = match is_serious {
            true if is_good && self.streak >= 0 => {
                (interpolated.max(1.0), "The model foretold f well, so t grows.")
            }
            true if self.streak > PATIENCE => {
                (2.0, "After several serious steps in a row, t doubles.")
            }
            true => (1.0, "The planes move to the new point, and t stays."),
            false if fall > CUTS_OFF => (
                RETREAT,
                "The new plane does not cut the trial point off, as f is not convex on the way there; so t falls.",
            ),
            false if drop > VERY_REMOTE || drop > REMOTE && self.streak < -PATIENCE => (
                interpolated,
                "The new plane passes far below f(x), and says little about f near x; so t falls.",
            ),
            false => (1.0, "The new plane cuts the trial point off, so t stays."),
        };
        let sign = if is_serious { 1 } else { -1 };
        let goes_on = factor == 1.0 && self.streak.signum() == sign;
        self.streak = if goes_on { self.streak.saturating_add(sign) } else { sign };
        (if is_serious { Verdict::Accepted } else { Verdict::Rejected }, factor, reason)
    }
}

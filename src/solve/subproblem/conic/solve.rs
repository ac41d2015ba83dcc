//! Which method solves a program.

use super::dense::Reduced;
use super::interior::Path;
use super::problem::{Answer, Conic};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// A path that ends too high is followed again with H raised by this fraction of its size, and then
/// by this factor more each time, so many times.
const FIRST_PROXIMITY: f64 = 0.1;
const RAISING: (f64, usize) = (8.0, 5);
/// So is one whose gap is still above its value by this fraction of the size of H.
const LOST: f64 = 1e-10;

impl Conic {
    /// A local minimum. `near` is the answer to a program that differs only in its offsets.
    /// Without it, v = 0 must be feasible or nearly so, and the answer is no higher.
    pub fn solve(&self, near: Option<&Answer>, cancel: &Cancel) -> Result<Answer> {
        let reduced = Reduced::of(self);
        if reduced.is_small()
            && let Some(exact) = reduced.solve(near, cancel)?
        {
            return Ok(exact);
        }
        let mut path = Path::new(self, 0.0);
        if let Some(guess) = self.guess.as_ref().filter(|_| near.is_none()) {
            path = path.warmed(guess);
        }
        let (mut answer, shift) = path.follow(cancel)?;
        // Where H is indefinite, the path may end at a minimum above v = 0. If H is convex it cannot.
        let mut proximity = shift.max(FIRST_PROXIMITY * self.curvature());
        for _ in 0..if near.is_none() && proximity > 0.0 { RAISING.1 } else { 0 } {
            let is_lost = shift > 0.0
                && answer.gap > self.objective(&answer.v).abs() + LOST * self.curvature();
            if self.objective(&answer.v) <= 2.0 * answer.gap + self.precision && !is_lost {
                break;
            }
            let (again, _) = Path::new(self, proximity).follow(cancel)?;
            answer = Answer { iterations: answer.iterations + again.iterations, ..again };
            proximity *= RAISING.0;
        }
        Ok(answer)
    }
}

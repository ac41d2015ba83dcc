//! Rounds of guessing and descending, which collect the minima of the projected problem.

use fastrand::Rng;

use super::draw::Drawer;
use super::projection::{Guess, Projection};
use crate::fit::pattern::is_patterned;
use crate::linalg::Vector;
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// The most work, as [`Projection::work`] counts it: about a fifth of a second. Beyond a few
/// nonlinear parameters it grows with their number squared, as the work of one descent does.
const BUDGET: f64 = 1e8;
const FEW_PARAMETERS: f64 = 6.0;
const MOST_BUDGETS: f64 = 10.0;
/// Rounds without a gain, for each nonlinear parameter, after which a fit with no pattern in its
/// residuals is believed.
const PATIENCE: usize = 12;
/// A pattern may mean that the model is wrong, so even that buys only this many times as long.
const DOUBT: usize = 12;
/// A fast wave that was missed leaves no such pattern, so waves always get this many times as long.
const DOUBT_OF_WAVES: usize = 2;
/// A round has up to 2 to this power guesses. Among waves a good one is rarer.
const BATCH: u32 = 6;
const BATCH_FOR_WAVES: u32 = 8;
const STEPS: usize = 40;
/// Sums of squares within this fraction of each other belong to one minimum.
pub const SAME: f64 = 1e-4;
const KEPT: usize = 8;
/// How often the residuals of all rows are searched for waves.
const LISTENINGS: usize = 6;

pub struct Explorer<'a, 'b> {
    pub projection: &'a Projection<'a>,
    pub drawer: &'a mut Drawer<'b>,
    /// The residuals at every row of the data.
    pub all_residuals: &'a dyn Fn(&Vector) -> Option<Vector>,
    /// A sum of squares that is only rounding error.
    pub floor: f64,
    pub random: Rng,
}

impl Explorer<'_, '_> {
    /// Distinct minima, best first. Parameters that are not searched keep their values in `origin`.
    pub fn minima(&mut self, origin: &Vector, cancel: &Cancel) -> Result<Vec<Guess>> {
        let count = self.projection.separation.nonlinear.len();
        let budget = BUDGET * (count as f64 / FEW_PARAMETERS).powi(2).clamp(1.0, MOST_BUDGETS);
        let mut minima: Vec<Guess> = Vec::new();
        let (mut idle, mut listenings, mut patience) = (0, 0, DOUBT * PATIENCE * count);
        let mut guess = self.projection.solve(origin.clone());
        loop {
            let found = guess.map(|guess| self.projection.descend(guess, STEPS, 0.1 * SAME));
            let before = minima.first().map_or(f64::INFINITY, |best| best.rss);
            if let Some(found) = found.filter(|found| !self.drawer.is_alias(&found.x)) {
                minima.push(found);
                minima.sort_by(|a, b| a.rss.total_cmp(&b.rss));
                minima.dedup_by(|later, earlier| later.rss <= (1.0 + SAME) * earlier.rss);
                minima.truncate(KEPT);
            }
            idle += 1;
            if let Some(best) = minima.first().filter(|best| best.rss < (1.0 - SAME) * before) {
                let doubt = match self.drawer.has_waves() {
                    _ if is_patterned(best.residuals()) => DOUBT,
                    true => DOUBT_OF_WAVES,
                    false => 1,
                };
                (idle, patience) = (0, PATIENCE * count * doubt);
                if self.drawer.has_waves() && best.rss < 0.9 * before && listenings < LISTENINGS {
                    listenings += 1;
                    (self.all_residuals)(&best.x).inspect(|all| self.drawer.listen(all.as_slice()));
                }
            }
            let is_exact = minima.first().is_some_and(|best| best.rss <= self.floor);
            if is_exact || idle >= patience || self.projection.work() as f64 > budget {
                return Ok(minima);
            }
            cancel.check()?;
            guess = self.best_of_batch(origin, &minima);
        }
    }

    /// Draws all parameters afresh, or some of those of a good minimum.
    fn best_of_batch(&mut self, origin: &Vector, minima: &[Guess]) -> Option<Guess> {
        let (separation, random) = (self.projection.separation, &mut self.random);
        let all = &separation.nonlinear;
        let base = minima.get((random.f64().powi(3) * minima.len() as f64) as usize);
        let terms: Vec<&Vec<usize>> =
            separation.members.iter().filter(|members| !members.is_empty()).collect();
        let chosen: Vec<usize> = match (base, random.u8(..4), random.choice(terms)) {
            (Some(_), 0 | 1, Some(term)) if term.len() < all.len() => term.clone(),
            (Some(_), 1 | 2, _) => {
                let count = random.usize(1..=all.len().div_ceil(2));
                random.choose_multiple(all.iter().copied(), count)
            }
            _ => all.clone(),
        };
        let (x, misfit) = base.map_or((origin, &[][..]), |base| (&base.x, base.residuals()));
        let size = 2 << random.u32(..if self.drawer.has_waves() { BATCH_FOR_WAVES } else { BATCH });
        let guesses = (0..size).map(|_| self.drawer.draw(x, &chosen, misfit, random));
        guesses.filter_map(|x| self.projection.solve(x)).min_by(|a, b| a.rss.total_cmp(&b.rss))
    }
}

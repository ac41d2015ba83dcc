//! Whether noise defeats the finite differences of code that has no gradient.

use crate::problem::{Context, difference_step, noise_along};
use crate::solve::iterate::Iterate;
use crate::solve::method::Judged;
use crate::support::error::Result;

/// ε^¾. Less noise than this, against f, is rounding, which the judge allows for.
const ROUNDING: f64 = 1.8e-12;

#[derive(Clone, Default)]
pub struct NoiseWatch {
    /// The trials whose ρ was far from 1.
    misses: usize,
    pub has_found_noise: bool,
}

impl NoiseWatch {
    /// Takes in a trial that has left the run `here`. The noise is measured ever more rarely.
    pub fn note(
        &mut self,
        cx: &Context,
        [here, origin]: [&Iterate; 2],
        judged: &Judged,
    ) -> Result<()> {
        if (0.25..4.0).contains(&judged.outcome.rho) {
            return Ok(());
        }
        self.misses += 1;
        if self.misses < 4 || !self.misses.is_power_of_two() {
            return Ok(());
        }
        let steps = here.x.map(|x| difference_step(x, 0.0));
        let way = steps.component_mul(&crate::linalg::patternless(steps.len()));
        // From the length of second differences to that of first ones.
        let noise = noise_along(&|t| cx.value(&cx.within_bounds(&here.x + &way * t)), [1e3, 1e3])?;
        let error = noise * crate::linalg::norm(&steps.map(f64::recip));
        self.has_found_noise =
            error > 0.1 * here.gradient_norm && noise > ROUNDING * here.f.abs().max(origin.f.abs());
        Ok(())
    }
}

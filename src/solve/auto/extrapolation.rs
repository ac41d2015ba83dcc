//! A leap along the path of a slow run. On a rough or winding landscape the model is good only
//! nearby, but the path shows the trend.

use crate::linalg::{Vector, dot, moved};
use crate::problem::Context;
use crate::solve::iterate::Iterate;
use crate::support::error::Result;

/// A leap is up to 2¹¹ times as long as the stretch of the path that it continues.
const DOUBLINGS: i32 = 12;
/// It must gain this fraction of what that stretch gained.
const WORTHWHILE: f64 = 0.5;

/// A much lower point far along the path to `here`, from `earlier`, so many `trials` ago, or from the `origin`.
pub fn extrapolate(
    cx: &Context,
    [origin, earlier, here]: [&Iterate; 3],
    trials: usize,
) -> Result<Option<Vector>> {
    let gained = earlier.f - here.f;
    if gained <= 1e-9 * here.f.abs() {
        return Ok(None);
    }
    // Down an exponential slope little is left of what was gained, so the slope here counts too.
    let ahead = dot(&here.gradient, &(&earlier.x - &here.x)).abs() / trials as f64;
    let (mut least, mut best) =
        (here.f - WORTHWHILE * if ahead < 1e-6 * gained { ahead } else { gained }, None);
    for from in [earlier, origin].into_iter().take(if earlier.x == origin.x { 1 } else { 2 }) {
        let direction = &here.x - &from.x;
        for x in (0..DOUBLINGS).map(|power| moved(&here.x, 2f64.powi(power), &direction)) {
            let f = cx.value(&x)?;
            // Far above the start, the line has left the valley for good.
            if !f.is_finite() || f - origin.f > 10.0 * (origin.f - here.f) {
                break;
            } else if f < least {
                (least, best) = (f, Some(x));
            }
        }
    }
    Ok(best)
}

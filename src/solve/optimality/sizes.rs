//! The typical size of each variable, against which a step or a probe is long or short.

use crate::linalg::Vector;
use crate::problem::Context;
use crate::support::error::Result;
use crate::support::simd;

/// How many rows a size is handed on through.
const PASSES: usize = 4;

/// Gives each variable whose size is 0 that at which it weighs as much as the known terms of a
/// linear row. Its own value says nothing: it may be all but 0.
fn balance(cx: &Context, x: &Vector, sizes: &mut Vector) -> Result<()> {
    let Some(given) = cx.constraints().filter(|given| !given.limits().is_empty()) else {
        return Ok(());
    };
    let (limits, jacobian) = (given.limits(), cx.constraint_jacobian(x)?);
    for _ in 0..PASSES {
        let known = sizes.clone();
        for i in (0..limits.len()).filter(|i| given.is_linear(*i)) {
            let ends = [limits.lower[i], limits.upper[i]].into_iter().filter(|end| end.is_finite());
            let terms = jacobian.row(i).map(|(j, slope)| slope.abs() * known[j]);
            let largest = terms.chain(ends.map(f64::abs)).fold(0.0, f64::max);
            for (j, size) in jacobian.row(i).map(|(j, slope)| (j, largest / slope.abs())) {
                if known[j] == 0.0 && size.is_normal() {
                    sizes[j] = sizes[j].max(size).max(x[j].abs());
                }
            }
        }
    }
    Ok(())
}

/// The larger of |x| and its start. A start of 0 says nothing of the units, which then come from
/// the constraints, or else from the rest of the start.
pub fn typical(cx: &Context, x: &Vector, start: &Vector) -> Result<Vector> {
    let known = |x: f64, start: f64| if start == 0.0 { 0.0 } else { x.abs().max(start.abs()) };
    let mut sizes = Vector::from_vec(simd::zipped(x.as_slice(), start.as_slice(), known));
    if !simd::any(start.as_slice(), |start| start == 0.0) {
        return Ok(sizes);
    }
    balance(cx, x, &mut sizes)?;
    let others = Some(simd::largest(start.as_slice()))
        .filter(|size| size.is_normal())
        .map_or(1.0, |size| size.min(1.0));
    for j in (0..x.len()).filter(|j| start[*j] == 0.0) {
        let width =
            cx.constraints().map_or(0.0, |given| given.bounds().upper[j] - given.bounds().lower[j]);
        let guess = if sizes[j] > 0.0 { sizes[j] } else { others };
        sizes[j] = x[j].abs().max(if width > 0.0 { guess.min(width) } else { guess });
    }
    Ok(sizes)
}

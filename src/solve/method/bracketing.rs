//! The search along a line for a minimum of φ(α) = f(x + αd), or for Wolfe's conditions. The answer
//! is bracketed, and then found by interpolation (Nocedal and Wright, 3.5).

use crate::linalg::{Vector, dot, norm, unit};
use crate::problem::Context;
use crate::solve::iterate::Iterate;
use crate::solve::subproblem::Quantity;
use crate::support::error::Result;

const MOST_TRIES: usize = 200;
/// An exact search asks only that f does not rise, and for ten digits of the slope.
const EXACT: Conditions = Conditions { armijo: 0.0, curvature: 1e-10 };

/// φ(α) ≤ φ(0) + c₁·α·φ′(0), and |φ′(α)| ≤ c₂·|φ′(0)|.
#[derive(Clone, Copy)]
pub struct Conditions {
    pub armijo: f64,
    pub curvature: f64,
}

pub struct Found {
    pub alpha: f64,
    /// α, φ and φ′. The slope is not taken where f is too high.
    pub tries: Vec<[f64; 3]>,
}

impl Found {
    pub fn table(&self) -> Quantity {
        let rows = self.tries.iter().map(|own| own.map(Quantity::Number).to_vec());
        Quantity::Rows(&["alpha", "phi", "slope"], rows.collect())
    }
}

/// The first try is at this `length` from the start. Without Wolfe's conditions the search is exact.
pub fn search(
    cx: &Context,
    start: &Iterate,
    direction: &Vector,
    mut length: f64,
    wolfe: Option<Conditions>,
) -> Result<Found> {
    let (way, size, wanted) = (unit(direction), norm(direction), wolfe.unwrap_or(EXACT));
    let (first, mut tries) = (dot(&start.gradient, &way), Vec::new());
    // The length, f and the slope on each side of the answer.
    let (mut near, mut far) = ([0.0, start.f, first], [f64::INFINITY, f64::NAN, f64::NAN]);
    while tries.len() < MOST_TRIES && first < 0.0 {
        let x = &start.x + &way * length;
        let f = cx.value(&x)?;
        let is_lower = f <= start.f + wanted.armijo * length * first + 1e-13 * start.f.abs();
        let slope = if is_lower { dot(&cx.gradient(&x)?, &way) } else { f64::NAN };
        tries.push([length / size, f, slope * size]);
        let is_flat = slope.abs() <= -wanted.curvature * first;
        *(if slope < 0.0 || is_flat { &mut near } else { &mut far }) = [length, f, slope];
        let width = far[0] - near[0];
        if is_flat || width <= 1e-12 * near[0] {
            break;
        }
        let secant = near[0] - near[2] * width / (far[2] - near[2]);
        let parabola = -0.5 * near[2] * width / (far[1] - near[1] - near[2] * width);
        // Every third guess bisects, so that the bracket shrinks from both sides.
        length = match () {
            () if width.is_infinite() => 2.0 * length,
            () if secant > near[0] && secant < far[0] && tries.len() % 3 != 0 => secant,
            () if wolfe.is_some() && far[2].is_nan() && parabola > 0.0 => {
                near[0] + parabola.clamp(0.1, 0.5) * width
            }
            () => near[0] + 0.5 * width,
        };
    }
    Ok(Found { alpha: if size > 0.0 { (near[0] / size).min(f64::MAX) } else { 0.0 }, tries })
}

//! Where lines meet the boundary of the ball.

use crate::linalg::{Vector, distance_to_boundary, dot, norm, unit};
use crate::support::simd;

/// `direction` at the length `radius`; zero stays zero.
pub fn to_boundary(direction: &Vector, radius: f64) -> Vector {
    let largest = simd::largest(direction.as_slice());
    if largest == 0.0 { direction.clone() } else { unit(&(direction / largest)) * radius }
}

/// The τ ≥ 0 with ‖start + τ·direction‖ = radius, for a start inside the region.
pub fn crossing(start: &Vector, direction: &Vector, radius: f64) -> f64 {
    distance_to_boundary(norm(start), dot(start, &unit(direction)), norm(direction), radius)
}

/// The unit vector `q` turned so that qᵀr ≥ 0, and the ξ ≥ 0 with ‖r + ξq‖ = radius.
pub fn extend_along(r: &Vector, q: Vector, radius: f64) -> (Vector, f64) {
    let q = if dot(&q, r) < 0.0 { -q } else { q };
    let xi = crossing(r, &q, radius);
    (q, xi)
}

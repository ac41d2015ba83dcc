//! The generalised Lanczos step (Gould, Lucidi, Roma and Toint, 1999): the exact step within a
//! growing Krylov space. Where Steihaug stops at the boundary, this goes on along it.

use super::exact;
use super::strategy::{Request, Strategy};
use crate::linalg::{Lanczos, Vector, norm, patternless};
use crate::solve::subproblem::{Model, Step};

pub static STRATEGY: Strategy = Strategy {
    name: "lanczos",
    summary: "the exact step within a growing Krylov space",
    is_dense: false,
    escapes_saddles: true,
    reach: 1.0,
    is_scaled: false,
    compute: step,
};

fn step(request: &mut Request) -> Step {
    let (model, radius, n) = (request.model, request.radius, request.model.size());
    let multiply = |v: &[f64], product: &mut [f64]| model.multiply(v, product);
    // At a stationary point the space of g is empty, and another start looks for negative curvature.
    let start = if model.gradient_norm == 0.0 { &patternless(n) } else { &*model.gradient };
    let mut lanczos = Lanczos::new(&multiply, start);
    let mut next_solve = 1;
    loop {
        lanczos.extend();
        let k = lanczos.size();
        let is_last =
            k >= Lanczos::room(n) || lanczos.coupling() == 0.0 || request.cancel.is_raised();
        if k < next_solve && !is_last {
            continue;
        }
        next_solve = k + 1 + k / 8;
        let gradient = Vector::from_fn(k, |i, _| if i == 0 { model.gradient_norm } else { 0.0 });
        let small = exact::precise(&Model::dense(gradient, lanczos.tridiagonal()), radius);
        // ‖(H + μI)s + g‖ is the coupling times the last coordinate of s.
        let residual = lanczos.coupling() * small.vector[k - 1].abs();
        if is_last
            || model.gradient_norm > 0.0
                && residual <= request.krylov_tolerance() * model.gradient_norm
        {
            let vector = lanczos.combine(&small.vector);
            let step = if small.on_boundary {
                Step::boundary(
                    vector,
                    "boundary",
                    "The model's minimum within the Krylov space and the region lies on the boundary.",
                )
            } else if norm(&vector) == 0.0 {
                Step::zero(n)
            } else {
                Step::interior(
                    vector,
                    "newton-cg",
                    "The model's minimum within the Krylov space lies inside the region.",
                )
            };
            let mu = small.working("mu").cloned().unwrap_or(0.0.into());
            return Step { inner_iterations: k, ..step }
                .noting("dimension", "dimension of the Krylov space", k as f64)
                .noting("mu", "multiplier μ", mu)
                .noting("residual", "‖(H + μI)s + g‖", residual);
        }
    }
}

//! The indefinite dogleg steps (VI, algorithms 2 and 3): the model's minimum in a plane.

use super::boundary::to_boundary;
use super::exact;
use super::gill_murray::{note_r, spectrum_workings, with_negative_curvature};
use super::strategy::{Request, Strategy};
use crate::linalg::{EPSILON, Matrix, Vector, dot, norm, unit};
use crate::solve::subproblem::{Model, Step, Workings};

pub static A: Strategy = Strategy {
    name: "indefinite-dogleg-a",
    summary: "the best point in the plane of g and the lowest eigenvector (thesis VI, algorithm 2)",
    is_dense: true,
    escapes_saddles: true,
    reach: 1.0,
    is_scaled: false,
    compute: |request| definite(request).unwrap_or_else(|| algorithm_2(request)),
};

pub static B: Strategy = Strategy {
    name: "indefinite-dogleg-b",
    summary: "the best point in the plane of g and a shifted Newton step (thesis VI, algorithm 3)",
    compute: |request| definite(request).unwrap_or_else(|| algorithm_3(request)),
    ..A
};

pub static SUBSPACE: Strategy = Strategy {
    name: "subspace",
    summary: "the best point in the plane of g and Newton's step (Byrd, Schnabel and Shultz)",
    compute: |request| definite(request).unwrap_or_else(|| barely_shifted(request)),
    ..A
};

/// Case (a) of both algorithms.
fn definite(&mut Request { model, radius, .. }: &mut Request) -> Option<Step> {
    model.matrix();
    let (_, newton) = model.cholesky()?;
    let step = if norm(newton) <= radius {
        Step::newton(newton.clone())
    } else {
        in_plane(
            model,
            newton,
            radius,
            "H is positive definite and Newton's step is too long, so the model is minimised in the plane of g and that step.",
        )
    };
    Some(step.after(Workings::of_convex(model.convex())))
}

fn algorithm_2(&mut Request { model, radius, .. }: &mut Request) -> Step {
    let eigen = model.eigen();
    let noise = 4.0 * model.size() as f64 * EPSILON;
    let gap = |value: f64| {
        Some(value - eigen.lowest()).filter(|gap| *gap > noise * eigen.norm()).unwrap_or(0.0)
    };
    let r = -eigen.solve(&model.gradient, gap);
    let in_null_space = eigen.solve(&model.gradient, |value| f64::from(gap(value) == 0.0));
    let is_orthogonal = norm(&in_null_space) <= noise * model.gradient_norm;
    let mut workings = spectrum_workings(eigen);
    workings.note("alpha", "α = −λ₁", -eigen.lowest());
    workings.note("r", "r = −(H − λ₁I)⁺g", &r);
    let step = if is_orthogonal && norm(&r) < radius {
        with_negative_curvature(r, eigen, radius)
    } else {
        let q = if is_orthogonal { eigen.vector(0) } else { unit(&in_null_space) };
        let reason = "H is not positive definite, and g has a part along q or r is too long, so the model is minimised in the plane of g and q.";
        in_plane(model, &q, radius, reason).noting("q", "eigenvector q of λ₁", &q)
    };
    step.after(workings)
}

fn algorithm_3(request: &Request) -> Step {
    let alpha = request.tuning.c3 * request.model.eigen().norm();
    shifted(request, alpha, "α = c₃·max(|λ₁|, λₙ), the top of its range")
}

fn barely_shifted(request: &Request) -> Step {
    let eigen = request.model.eigen();
    shifted(
        request,
        (-1.5 * eigen.lowest()).max(EPSILON.sqrt() * eigen.norm()),
        "α, between −λ₁ and −2λ₁",
    )
}

fn shifted(&Request { model, radius, .. }: &Request, alpha: f64, meaning: &'static str) -> Step {
    let eigen = model.eigen();
    let mut workings = spectrum_workings(eigen);
    workings.note("alpha", meaning, alpha);
    if alpha == 0.0 {
        let reason = "H is zero, so r does not exist; the model is a slope, and the step follows −g to the boundary.";
        return Step::boundary(-to_boundary(&model.gradient, radius), "gradient", reason)
            .after(workings);
    }
    let r = -eigen.solve(&model.gradient, |value| value + alpha);
    note_r(&mut workings, &r);
    let step = if norm(&r) >= radius {
        in_plane(
            model,
            &r,
            radius,
            "H is not positive definite and r reaches the boundary, so the model is minimised in the plane of g and r.",
        )
    } else {
        with_negative_curvature(r, eigen, radius)
    };
    step.after(workings)
}

/// The exact step within the span of g and `other`.
fn in_plane(model: &Model, other: &Vector, radius: f64, reason: &'static str) -> Step {
    let first = unit(&model.gradient);
    let mut second = unit(other);
    // Orthogonalising twice is enough, however close the two directions are.
    for _ in 0..2 {
        second -= &first * dot(&first, &second);
    }
    let spanning = [first, second].into_iter().filter(|direction| norm(direction) > 16.0 * EPSILON);
    let directions: Vec<Vector> = spanning.map(|direction| unit(&direction)).collect();
    if directions.is_empty() {
        return Step::zero(model.size());
    }
    let basis = Matrix::from_columns(&directions);
    let reduced = basis.tr_mul(&(model.matrix() * &basis));
    let plane = Model::dense(basis.tr_mul(&model.gradient), (&reduced + reduced.transpose()) * 0.5);
    let best = exact::precise(&plane, radius);
    Step {
        on_boundary: best.on_boundary,
        inner_iterations: best.inner_iterations,
        ..Step::boundary(basis * best.vector, "plane", reason)
    }
}

//! Pictures of a quadratic model: the hook curve, the dogleg paths, and ‖s(μ)‖.

use super::sketch::{Chart, Line, Role, Sketch, Stroke};
use super::smooth::ScaledModel;
use crate::linalg::{Vector, conjugate_gradients, norm, unit};
use crate::solve::subproblem::ball::{dogleg, lone_step, steihaug};
use crate::solve::subproblem::{Model, Quantity, Step};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::number::spaced;

/// Newton's point is kept in view if it is within this many radii.
const REACH: f64 = 2.6;

/// s(μ) = −(H + μI)⁻¹g.
fn hook(model: &Model, mu: f64) -> Vector {
    -model.eigen().solve(&model.gradient, |value| value + mu)
}

/// The first `count` iterates of conjugate gradients, as far as they lie within `radius`.
fn conjugate_iterates(model: &Model, radius: f64, count: usize) -> Vec<Vector> {
    let (mut points, multiply) =
        (Vec::new(), |v: &[f64], product: &mut [f64]| model.multiply(v, product));
    conjugate_gradients(
        &multiply,
        &model.gradient,
        radius,
        0.0,
        (count, Cancel::never()),
        &mut |iterate| points.push(iterate.point.clone()),
    );
    points.retain(|point| norm(point) < radius);
    points
}

/// The hook curve, the dogleg paths and their corners, for steps of about the length `radius`.
pub fn paths(local: &ScaledModel, radius: f64, step: &Step) -> Sketch {
    let directions = vec![("−g", -&*local.model.gradient), ("the step", step.vector.clone())];
    let mut sketch = Sketch { directions, ..Sketch::default() };
    if !local.can_be_inspected() {
        return sketch;
    }
    sketch.directions.extend(local.model.newton().map(|newton| ("Newton's point", newton.clone())));
    sketch.directions.push(("the lowest eigenvector", local.model.eigen().vector(0)));
    let model = local.in_ball();
    if model.gradient_norm == 0.0 {
        return sketch;
    }
    let (here, place) = (Vector::zeros(model.size()), |s: &Vector| local.out_of_ball(s.clone()));
    let least = (-model.eigen().lowest()).max(0.0);
    let size = model.eigen().norm().max(model.gradient_norm / radius);
    let curve =
        spaced(4.0, -9.0, 260).map(|power| place(&hook(model, least + size * 10f64.powf(power))));
    let curve = std::iter::once(here.clone()).chain(curve);
    sketch.strokes.push(Stroke::new("hook curve s(μ)", Role::Exact, Line::Solid, curve));
    if matches!(step.working("iterates"), Some(Quantity::Rows(columns, _)) if *columns == steihaug::COLUMNS)
    {
        let corners = Vec::from_iter(
            conjugate_iterates(model, radius, step.inner_iterations).iter().map(place),
        );
        let path = [here].into_iter().chain(corners.iter().cloned()).chain([step.vector.clone()]);
        sketch.strokes.push(Stroke::new(
            "path of conjugate gradients",
            Role::Approximate,
            Line::Solid,
            path,
        ));
        sketch.strokes.push(Stroke::new(
            "their iterates",
            Role::Approximate,
            Line::Points('○'),
            corners,
        ));
        sketch.strokes.extend(model.newton().map(|newton| {
            Stroke::new("Newton point", Role::Exact, Line::Points('N'), [place(newton)])
        }));
        return sketch;
    }
    let downhill = -unit(&model.gradient);
    let cauchy = Some(model.gradient_norm / model.curvature_along(&downhill))
        .filter(|length| *length > 0.0)
        .map(|length| downhill * length);
    if let (Some(cauchy), Some(newton)) = (&cauchy, model.newton()) {
        let path = [here, place(cauchy), place(newton)];
        sketch.strokes.push(Stroke::new("dogleg", Role::Approximate, Line::Solid, path));
        let double = lone_step(&dogleg::DOUBLE, model, 1.0, Cancel::never());
        if let Some(Quantity::Vector(bend)) = double.working("eta_newton") {
            let path = [cauchy, bend, newton].map(place);
            sketch.strokes.push(Stroke::new("double dogleg", Role::Aside, Line::Dashed, path));
        }
    }
    for (label, sign, role, corner) in [
        ("Cauchy point", 'C', Role::Approximate, cauchy.as_ref()),
        ("Newton point", 'N', Role::Exact, model.newton()),
    ] {
        let Some(corner) = corner else { continue };
        sketch.strokes.push(Stroke::new(label, role, Line::Points(sign), [place(corner)]));
        sketch.in_view.extend((norm(corner) <= REACH * radius).then(|| place(corner)));
    }
    sketch
}

/// ‖s(μ)‖ against μ for a step of about the length `radius`, with the μ that were tried. `target`
/// draws the length that is wanted, for μ up to its argument.
pub fn hook_length(
    local: &ScaledModel,
    radius: f64,
    step: &Step,
    target: impl FnOnce(f64) -> Stroke<[f64; 2]>,
) -> Result<Chart> {
    let model = local.in_ball();
    if !local.can_be_inspected() || !radius.is_finite() || model.gradient_norm == 0.0 {
        fail!("‖s(μ)‖ is drawn for a region, a gradient that is not zero, and up to 500 variables");
    }
    let pole = -model.eigen().lowest();
    let number = |quantity: Option<&Quantity>| {
        if let Some(Quantity::Number(value)) = quantity { Some(*value) } else { None }
    };
    let chosen = number(step.working("mu")).filter(|_| !step.modified);
    let most = 1.1 * (pole.max(0.0) + model.gradient_norm / radius).max(chosen.unwrap_or(0.0));
    let at = |mu: f64| [mu, norm(&hook(model, mu))];
    let curve = spaced(0.0, 1.0, 400)
        .skip(usize::from(pole >= 0.0))
        .map(|t| at(pole.max(0.0) + t * t * (most - pole.max(0.0))));
    let top = 1.1 * if pole < 0.0 { at(0.0)[1].clamp(radius, 3.0 * radius) } else { 3.0 * radius };
    let mut strokes = vec![target(most), Stroke::new("‖s(μ)‖", Role::Exact, Line::Solid, curve)];
    if pole > 0.0 {
        strokes.push(Stroke::new("μ = −λ₁", Role::Aside, Line::Dashed, [[pole, 0.0], [pole, top]]));
    }
    if let Some(Quantity::Rows(["mu", ..], rows)) =
        step.working("iterates").filter(|_| chosen.is_some())
    {
        let tried =
            rows.iter().rev().skip(1).filter_map(|row| number(row.first())).filter(|mu| *mu > pole);
        strokes.push(Stroke::new("μ tried", Role::Approximate, Line::Points('○'), tried.map(at)));
    }
    strokes.extend(chosen.map(|mu| {
        let point = [mu, local.length(&step.vector)];
        Stroke::new("chosen step", Role::Chosen, Line::Points('●'), [point])
    }));
    Ok(Chart {
        title: "The length of s(μ) = −(H + μI)⁻¹g",
        axes: [("μ", [-0.02 * most, most]), ("length", [0.0, top])],
        strokes,
    })
}

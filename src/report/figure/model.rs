//! Pictures of one step: the model, the region, and the paths that the strategies follow.

use std::f64::consts::TAU;

use super::slice::{Detail, Slice, window_around};
use super::{Axis, Figure, Ink, Layer, Mark, PALETTE, Point, spaced};
use crate::error::{Result, fail};
use crate::linalg::{Vector, norm, unit};
use crate::number::rounded;
use crate::solver::Scene;
use crate::step::{Model, Quantity, Strategy};

/// Newton's point is kept in view if it is within this many radii.
const REACH: f64 = 2.6;

/// s(μ) = −(H + μI)⁻¹g.
fn hook(model: &Model, mu: f64) -> Vector {
    -model.eigen().solve(&model.gradient, |value| value + mu)
}

fn slice_of(scene: &Scene) -> Slice {
    let model = &scene.local.model;
    let mut directions = vec![("−g", -&*model.gradient), ("the step", scene.step.vector.clone())];
    if scene.can_be_inspected() {
        directions.extend(model.newton().map(|newton| ("Newton's point", newton.clone())));
        directions.push(("the lowest eigenvector", model.eigen().vector(0)));
    }
    Slice::through(&*scene.state.objective, scene.x(), directions)
}

/// The boundary ‖Ds‖ = Δ of the region around `x`, in a plane.
pub(super) fn boundary(
    slice: &Slice,
    x: &Vector,
    radius: f64,
    length: impl Fn(&Vector) -> f64,
) -> Vec<Point> {
    let centre = slice.project(x);
    // Angles are spread over the ellipse's own axes, so that a thin one keeps its ends.
    let stretch = [[1.0, 0.0], [0.0, 1.0]].map(|axis| length(&slice.displacement(axis)));
    let point = |angle: f64| {
        let direction = [angle.cos() / stretch[0], angle.sin() / stretch[1]];
        let reach = radius / length(&slice.displacement(direction));
        [0, 1].map(|k| centre[k] + reach * direction[k])
    };
    spaced(0.0, TAU, 121).map(point).collect()
}

/// The boundary, the hook curve, the dogleg paths and their corners; and the points to keep in view.
fn paths(scene: &Scene, slice: &Slice) -> (Vec<Layer>, Vec<Point>) {
    let (model, radius) = (scene.local.in_ball(), scene.radius());
    let place = |step: &Vector| slice.project(&(scene.x() + scene.local.out_of_ball(step.clone())));
    let here = slice.project(scene.x());
    let (mut layers, mut in_view) = (Vec::new(), vec![here]);
    if radius.is_finite() {
        in_view = boundary(slice, scene.x(), radius, |step| scene.local.length(step));
        layers.push(Layer::new(
            format!("region, Δ = {}", rounded(radius, 4)),
            Ink::Blue,
            Mark::Line,
            in_view.clone(),
        ));
    }
    if !scene.can_be_inspected() || model.gradient_norm == 0.0 {
        return (layers, in_view);
    }
    let (least, size) = (
        (-model.eigen().lowest()).max(0.0),
        model.eigen().norm().max(model.gradient_norm / radius),
    );
    let curve =
        spaced(4.0, -9.0, 260).map(|power| place(&hook(model, least + size * 10f64.powf(power))));
    layers.push(Layer::new(
        "hook curve s(μ)",
        Ink::Green,
        Mark::Line,
        std::iter::once(here).chain(curve),
    ));
    let downhill = -unit(&model.gradient);
    let cauchy = Some(model.gradient_norm / model.curvature_along(&downhill))
        .filter(|length| *length > 0.0)
        .map(|length| downhill * length);
    if let (Some(cauchy), Some(newton)) = (&cauchy, model.newton()) {
        let mut path = vec![here, place(cauchy), place(newton)];
        layers.push(Layer::new("dogleg", Ink::Orange, Mark::Line, path.clone()));
        if let Some(Quantity::Vector(bend)) = Strategy::named("double-dogleg")
            .ok()
            .map(|strategy| strategy.alone(model, 1.0))
            .as_ref()
            .and_then(|step| step.working("eta_newton"))
        {
            path.insert(2, place(bend));
            layers.push(Layer::new("double dogleg", Ink::Purple, Mark::Dashed, path.split_off(1)));
        }
    }
    for (label, sign, ink, corner) in [
        ("Cauchy point", 'C', Ink::Orange, cauchy.as_ref()),
        ("Newton point", 'N', Ink::Green, model.newton()),
    ] {
        layers.extend(
            corner.map(|corner| Layer::new(label, ink, Mark::Points(sign), [place(corner)])),
        );
        in_view.extend(corner.filter(|corner| norm(corner) <= REACH * radius).map(place));
    }
    (layers, in_view)
}

fn title(scene: &Scene, subject: &str) -> String {
    format!("{subject}{}", if scene.x().len() > 2 { ", in a plane through x" } else { "" })
}

/// The contours of f with the region, the strategies' paths and the step. With one variable, [`model`].
pub fn region(scene: &Scene, detail: Detail) -> Result<Figure> {
    if scene.x().len() < 2 {
        return model(scene);
    }
    let (slice, step) = (slice_of(scene), &scene.step);
    let (mut layers, mut in_view) = paths(scene, &slice);
    let (here, there) = (slice.project(scene.x()), slice.project(&(scene.x() + &step.vector)));
    in_view.push(there);
    let window = window_around(&in_view, 20.0);
    let model =
        slice.grid(window, detail, &|x| Ok(scene.local.model.reduction(&(x - scene.x()))))?;
    let paths = model.curves(step.predicted_reduction);
    layers.insert(
        0,
        Layer {
            label: "model's contour at s".into(),
            ink: Ink::Cyan,
            mark: Mark::FineContour,
            paths,
        },
    );
    layers.push(Layer::new("current point", Ink::Strong, Mark::Points('x'), [here]));
    layers.push(Layer::new("chosen step", Ink::Red, Mark::Points('●'), [there]));
    slice.figure(
        title(scene, &format!("The {} step", scene.strategy())),
        &*scene.state.objective,
        (window, detail),
        layers,
    )
}

/// Where each of the named `steps` ends. Those that coincide share a mark.
pub fn steps(scene: &Scene, steps: &[(String, Vector)]) -> Result<Figure> {
    let slice = slice_of(scene);
    let (mut layers, mut in_view) = paths(scene, &slice);
    let mut groups: Vec<(Vec<&str>, &Vector)> = Vec::new();
    for (name, step) in steps {
        match groups.iter_mut().find(|(_, known)| norm(&(*known - step)) <= 0.02 * norm(step)) {
            Some((names, _)) => names.push(name),
            None => groups.push((vec![name], step)),
        }
    }
    layers.push(Layer::new(
        "current point",
        Ink::Strong,
        Mark::Points('x'),
        [slice.project(scene.x())],
    ));
    for (place, ((names, step), sign)) in
        groups.iter().zip(('1'..='9').chain('A'..='Z')).enumerate()
    {
        let label = if names.len() > 1 {
            format!("{} and {} more", names[0], names.len() - 1)
        } else {
            names[0].into()
        };
        let there = slice.project(&(scene.x() + *step));
        in_view.push(there);
        layers.push(Layer::new(
            label,
            PALETTE[(place + 3) % PALETTE.len()],
            Mark::Points(sign),
            [there],
        ));
    }
    slice.figure(
        title(scene, "The steps"),
        &*scene.state.objective,
        (window_around(&in_view, 20.0), Detail::Fine),
        layers,
    )
}

/// f and its model: against the one variable, or along the step.
pub fn model(scene: &Scene) -> Result<Figure> {
    let (objective, step, f) = (&scene.state.objective, &scene.step, scene.state.point.f);
    let (direction, origin, label) = match scene.x().len() {
        0 => fail!("a function of no variables has no picture"),
        1 => (Vector::repeat(1, 1.0), scene.x()[0], objective.variable(0)),
        _ if norm(&step.vector) == 0.0 => {
            fail!("the step is zero, so there is no line to draw along")
        }
        _ => (unit(&step.vector), 0.0, "distance along the step".into()),
    };
    let (taken, edge) =
        (direction.dot(&step.vector), scene.radius() / scene.local.length(&direction));
    let reach = 1.6
        * Some(edge)
            .filter(|edge| edge.is_finite())
            .unwrap_or(0.0)
            .max(taken.abs())
            .max(1e-13 * origin.abs())
            .max(1e-150);
    let function = |t: f64| Ok([origin + t, objective.value(&(scene.x() + &direction * t))?]);
    let modelled = |t: f64| [origin + t, f - scene.local.model.reduction(&(&direction * t))];
    let mut layers = vec![
        Layer::new(
            "f",
            Ink::Blue,
            Mark::Line,
            spaced(-reach, reach, 201).map(function).collect::<Result<Vec<_>>>()?,
        ),
        Layer::new("model", Ink::Orange, Mark::Line, spaced(-reach, reach, 201).map(modelled)),
    ];
    // The model sets the scale, since f may be huge or undefined within reach.
    let heights = Axis::around("", false, layers[1].paths[0].iter().map(|point| point[1]));
    let near = layers
        .iter()
        .flat_map(|layer| &layer.paths[0])
        .map(|point| point[1])
        .filter(|y| (-1.0..=2.0).contains(&heights.place(*y)));
    let axes =
        [Axis::new(&label, [origin - reach, origin + reach]), Axis::around("f", false, near)];
    if edge.is_finite() {
        let paths =
            [-edge, edge].map(|t| axes[1].ends().map(|y| [origin + t, y]).to_vec()).to_vec();
        layers.insert(
            0,
            Layer {
                label: format!("region, Δ = {}", rounded(scene.radius(), 4)),
                ink: Ink::Green,
                mark: Mark::Dashed,
                paths,
            },
        );
    }
    layers.push(Layer::new("current point", Ink::Strong, Mark::Points('x'), [[origin, f]]));
    layers.push(Layer::new("predicted", Ink::Orange, Mark::Points('○'), [modelled(taken)]));
    layers.push(Layer::new("trial point", Ink::Red, Mark::Points('●'), [function(taken)?]));
    Ok(Figure { title: "f and its model".into(), axes, is_square: false, layers })
}

/// ‖s(μ)‖ against μ, with the radius and the μ that the strategy tried.
pub fn hook_length(scene: &Scene) -> Result<Figure> {
    let (model, radius) = (scene.local.in_ball(), scene.radius());
    if !scene.can_be_inspected() || !radius.is_finite() || model.gradient_norm == 0.0 {
        fail!("‖s(μ)‖ is drawn for a region, a gradient that is not zero, and up to 500 variables");
    }
    let pole = -model.eigen().lowest();
    let number = |quantity: Option<&Quantity>| {
        if let Some(Quantity::Number(value)) = quantity { Some(*value) } else { None }
    };
    let chosen = number(scene.step.working("mu")).filter(|_| !scene.step.modified);
    let most = 1.1 * (pole.max(0.0) + model.gradient_norm / radius).max(chosen.unwrap_or(0.0));
    let at = |mu: f64| [mu, norm(&hook(model, mu))];
    let curve = spaced(0.0, 1.0, 400)
        .skip(usize::from(pole >= 0.0))
        .map(|t| at(pole.max(0.0) + t * t * (most - pole.max(0.0))));
    let top = 1.1 * if pole < 0.0 { at(0.0)[1].clamp(radius, 3.0 * radius) } else { 3.0 * radius };
    let mut layers = vec![
        Layer::new(
            format!("Δ = {}", rounded(radius, 4)),
            Ink::Blue,
            Mark::Dashed,
            [[0.0, radius], [most, radius]],
        ),
        Layer::new("‖s(μ)‖", Ink::Green, Mark::Line, curve),
    ];
    layers.extend(
        (pole > 0.0)
            .then(|| Layer::new("μ = −λ₁", Ink::Purple, Mark::Dashed, [[pole, 0.0], [pole, top]])),
    );
    if let Some(Quantity::Rows(["mu", ..], rows)) =
        scene.step.working("iterates").filter(|_| chosen.is_some())
    {
        let tried =
            rows.iter().rev().skip(1).filter_map(|row| number(row.first())).filter(|mu| *mu > pole);
        layers.push(Layer::new("μ tried", Ink::Orange, Mark::Points('○'), tried.map(at)));
    }
    layers.extend(chosen.map(|mu| {
        Layer::new(
            "chosen step",
            Ink::Red,
            Mark::Points('●'),
            [[mu, scene.local.length(&scene.step.vector)]],
        )
    }));
    let axes = [Axis::new("μ", [-0.02 * most, most]), Axis::new("length", [0.0, top])];
    Ok(Figure {
        title: "The length of s(μ) = −(H + μI)⁻¹g".into(), axes, is_square: false, layers
    })
}

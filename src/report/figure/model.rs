//! Pictures of one step: the model, the region, and what the method sketches.

use std::f64::consts::TAU;

use super::axis::Axis;
use super::constrained::{central_path, forces};
use super::feasible::{bands, height};
use super::picture::{Figure, Layer, Mark, PALETTE, Point, ink_of};
use super::slice::{Detail, Slice, Window, window_around};
use crate::linalg::{Vector, norm, unit};
use crate::report::Ink;
use crate::solve::Scene;
use crate::solve::method::{Chart, Plane, Role, Support};
use crate::support::error::{Result, fail};
use crate::support::number::{rounded, spaced};

const NAMED_PLANES: usize = 4;

/// The boundary ‖Ds‖ = Δ of the region around `x`, in a plane.
pub fn boundary(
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

/// The lines where the method's `planes` cut the picture. Past a few, they share one label.
fn cuts(scene: &Scene, slice: &Slice, planes: &[Plane], window: Window) -> Vec<Layer> {
    let mut layers: Vec<Layer> = Vec::new();
    for Plane { label, role, normal, offset } in planes {
        let label = if planes.len() <= NAMED_PLANES { label } else { "linearised constraints" };
        let line = slice.cut(scene.x(), (normal, *offset), window);
        gather(&mut layers, label, *role, line);
    }
    layers
}

/// Adds a dashed `line` to the layer that has this `label`.
fn gather(layers: &mut Vec<Layer>, label: &str, role: Role, line: Vec<Point>) {
    match layers.iter_mut().find(|layer| layer.label == label) {
        Some(layer) => layer.paths.push(line),
        None => layers.push(Layer::new(label, ink_of(role), Mark::Dashed, line)),
    }
}

/// A plane through x, and a window on it that holds the region, the method's sketch and `steps`.
pub fn framing(scene: &Scene, steps: &[&Vector]) -> (Slice, Window) {
    let sketch = scene.narrator().sketch(&scene.step);
    let slice = Slice::through(&scene.context(), scene.x(), sketch.directions);
    let window = window_on(scene, &slice, sketch.in_view.iter().chain(steps.iter().copied()));
    (slice, window)
}

pub fn window_on<'a>(
    scene: &Scene,
    slice: &Slice,
    steps: impl Iterator<Item = &'a Vector>,
) -> Window {
    let mut in_view = outline(scene, slice).unwrap_or(vec![slice.project(scene.x())]);
    in_view.extend(steps.map(|step| slice.project(&(scene.x() + step))));
    window_around(&in_view, 20.0)
}

fn outline(scene: &Scene, slice: &Slice) -> Option<Vec<Point>> {
    let region = scene.region();
    Some(boundary(slice, scene.x(), region.limit()?, |step| region.length(step)))
}

fn region_label(scene: &Scene) -> String {
    format!("region, Δ = {}", rounded(scene.radius(), 4))
}

/// The region and the method's sketch.
fn surroundings(scene: &Scene, slice: &Slice, window: Window) -> Vec<Layer> {
    let sketch = scene.narrator().sketch(&scene.step);
    let place = |step: &Vector| slice.project(&(scene.x() + step));
    let mut layers = Vec::from_iter(
        outline(scene, slice)
            .map(|edge| Layer::new(region_label(scene), Ink::Blue, Mark::Edge, edge)),
    );
    for layer in sketch.strokes.iter().map(|stroke| Layer::of_stroke(stroke, place)) {
        match layers.last_mut().filter(|last| last.label == layer.label && !last.label.is_empty()) {
            Some(last) => last.paths.extend(layer.paths),
            None => layers.push(layer),
        }
    }
    layers.extend(cuts(scene, slice, &sketch.planes, window));
    layers
}

fn title(scene: &Scene, subject: &str) -> String {
    format!("{subject}{}", if scene.x().len() > 2 { ", in a plane through x" } else { "" })
}

/// All that belongs to one step, for a `window` on a plane. The model's contour is sought within `near`.
pub fn step_layers(
    scene: &Scene,
    slice: &Slice,
    window: Window,
    (near, detail): (Window, Detail),
) -> Result<Vec<Layer>> {
    let (step, narrator) = (&scene.step.vector, scene.narrator());
    let (here, there) = (slice.project(scene.x()), slice.project(&(scene.x() + step)));
    let model = slice.grid(near, detail, &|x| Ok(narrator.fall(&(x - scene.x()))))?;
    let label = narrator
        .modelled()
        .map_or("model's contour at s".into(), |other| format!("contour of the model of {other}"));
    let mut layers = vec![Layer {
        label,
        ink: Ink::Cyan,
        mark: Mark::FineContour,
        paths: model.curves(narrator.fall(step)),
    }];
    if narrator.sketch(&scene.step).has_model_contours {
        layers[0].label = "contours of the model".into();
        layers[0]
            .paths
            .extend(model.levels(3, -1.0).into_iter().flat_map(|level| model.curves(level)));
    }
    layers.extend(surroundings(scene, slice, window));
    layers.extend(forces(scene, slice, window)?);
    layers.push(Layer::new("current point", Ink::Strong, Mark::Points('x'), [here]));
    layers.push(Layer::new("chosen step", Ink::Red, Mark::Points('●'), [there]));
    layers.insert(layers.len() - 2, Layer::new("", Ink::Red, Mark::Arrow, [here, there]));
    Ok(layers)
}

/// The contours of f with the region, the method's sketch and the step. With one variable, [`model`].
pub fn region(scene: &Scene, detail: Detail) -> Result<Figure> {
    if scene.x().len() < 2 {
        return model(scene);
    }
    let (slice, mut window) = framing(scene, &[&scene.step.vector]);
    let path = (detail == Detail::Fine).then(|| central_path(scene, &slice)).flatten();
    if let Some(end) = path.as_ref().and_then(|own| own.paths[0].last()) {
        window = window_around(
            &[window.map(|range| range[0]), window.map(|range| range[1]), *end],
            20.0,
        );
    }
    let mut layers = step_layers(scene, &slice, window, (window, detail))?;
    layers.splice(0..0, path);
    let figure = slice.figure(
        title(scene, &format!("The {} step", scene.strategy())),
        &scene.context(),
        (window, detail),
        layers,
    )?;
    Ok(figure.of_trial(scene))
}

/// Where each of the named `steps` ends. Those that coincide share a mark.
pub fn steps(scene: &Scene, steps: &[(String, Vector)]) -> Result<Figure> {
    let moves: Vec<&Vector> = steps.iter().map(|(_, step)| step).collect();
    let (slice, window) = framing(scene, &moves);
    let mut layers = surroundings(scene, &slice, window);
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
        layers.push(Layer::new(
            label,
            PALETTE[(place + 3) % PALETTE.len()],
            Mark::Points(sign),
            [there],
        ));
    }
    slice.figure(title(scene, "The steps"), &scene.context(), (window, Detail::Fine), layers)
}

/// f and its model: against the one variable, or along the step.
pub fn model(scene: &Scene) -> Result<Figure> {
    let (cx, step, f) = (scene.context(), &scene.step, scene.iterate().f);
    let (direction, origin, label) = match scene.x().len() {
        0 => fail!("a function of no variables has no picture"),
        1 => (Vector::repeat(1, 1.0), scene.x()[0], cx.variable(0)),
        _ if norm(&step.vector) == 0.0 => {
            fail!("the step is zero, so there is no line to draw along")
        }
        _ => (unit(&step.vector), 0.0, "distance along the step".into()),
    };
    let (taken, region) = (direction.dot(&step.vector), scene.region());
    let edge = region.limit().unwrap_or(f64::INFINITY) / region.length(&direction);
    let reach = 1.6
        * Some(edge)
            .filter(|edge| edge.is_finite())
            .unwrap_or(0.0)
            .max(taken.abs())
            .max(1e-13 * origin.abs())
            .max(1e-150);
    let point_at = |t: f64| scene.x() + &direction * t;
    let function = |t: f64| Ok([origin + t, height(&cx, &point_at(t))?]);
    let modelled =
        |t: f64| [origin + t, cx.sign() * (f - scene.narrator().fall(&(&direction * t)))];
    let mut layers = vec![
        Layer::new(
            "f",
            Ink::Strong,
            Mark::Line,
            spaced(-reach, reach, 201).map(function).collect::<Result<Vec<_>>>()?,
        ),
        Layer::new(
            scene
                .narrator()
                .modelled()
                .map_or("model".into(), |other| format!("model of {other}, moved to meet f")),
            Ink::Cyan,
            Mark::Line,
            spaced(-reach, reach, 201).map(modelled),
        ),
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
            Layer { label: region_label(scene), ink: Ink::Blue, mark: Mark::Dashed, paths },
        );
    }
    let mut planes: Vec<Layer> = Vec::new();
    for Support { label, role, slope, drop } in scene.narrator().sketch(step).supports {
        let height = |t: f64| cx.sign() * (f - drop + t * slope.dot(&direction));
        let line = vec![[origin - reach, height(-reach)], [origin + reach, height(reach)]];
        gather(&mut planes, label, role, line);
    }
    layers.splice(0..0, planes);
    let window = axes.each_ref().map(Axis::ends);
    layers.splice(0..0, bands(&cx, window, &|along| point_at(along - origin))?);
    layers.push(Layer::new(
        "current point",
        Ink::Strong,
        Mark::Points('x'),
        [[origin, cx.sign() * f]],
    ));
    layers.push(Layer::new("predicted", Ink::Cyan, Mark::Points('○'), [modelled(taken)]));
    layers.push(Layer::new("trial point", Ink::Red, Mark::Points('●'), [function(taken)?]));
    layers.push(Layer::new(
        "",
        Ink::Red,
        Mark::Arrow,
        [[origin, cx.sign() * f], [origin + taken, cx.sign() * f]],
    ));
    let title = scene
        .narrator()
        .modelled()
        .map_or("f and its model".into(), |other| format!("f, and the model of {other}"));
    Ok(Figure { beneath: None, title, axes, is_square: false, layers }.of_trial(scene))
}

/// The equation that sets the multiplier μ of the step.
pub fn multiplier(scene: &Scene) -> Result<Figure> {
    scene.narrator().multiplier_chart(&scene.step).map(|chart| of_chart(chart).of_trial(scene))
}

pub fn of_chart(Chart { title, axes, strokes }: Chart) -> Figure {
    Figure {
        beneath: None,
        title: title.into(),
        axes: axes.map(|(label, range)| Axis::new(label, range)),
        is_square: false,
        layers: strokes.iter().map(|stroke| Layer::of_stroke(stroke, |point| *point)).collect(),
    }
}

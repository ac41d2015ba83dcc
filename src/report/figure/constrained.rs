//! What constraints add to the picture of a step: the forces at x, the central path and the filter.

use std::sync::Arc;

use super::picture::{Figure, Layer, Mark, Point};
use super::slice::{Slice, Window};
use crate::linalg::{Vector, norm, unit};
use crate::problem::{Context, Supplied, Task};
use crate::report::Ink;
use crate::solve::method::FilterView;
use crate::solve::{Keep, Options, Run, Scene};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::number::spaced;

/// Normals and the central path are drawn for up to this many variables and rows.
const MOST: usize = 40;

/// One finite end of a bound or a row.
struct Side {
    gap: f64,
    outward: Vector,
    is_active: bool,
}

fn sides(cx: &Context, x: &Vector, is_active: &dyn Fn(usize) -> bool) -> Result<Vec<Side>> {
    let Some(given) = cx.constraints().filter(|own| own.limits().len() + x.len() <= MOST) else {
        return Ok(Vec::new());
    };
    let (values, jacobian, n, mut sides) =
        (cx.constraint_values(x)?, cx.constraint_jacobian(x)?, x.len(), Vec::new());
    for k in 0..n + values.len() {
        let mut normal = Vector::zeros(n);
        let (limits, i, value) = match k.checked_sub(n) {
            Some(row) => {
                jacobian.row(row).for_each(|(j, entry)| normal[j] += entry);
                (given.limits(), row, values[row])
            }
            None => {
                normal[k] = 1.0;
                (given.bounds(), k, x[k])
            }
        };
        let gaps = [value - limits.lower[i], limits.upper[i] - value];
        for (end, sign) in
            [(0, -1.0), (1, 1.0)].into_iter().filter(|(end, _)| gaps[*end] != f64::INFINITY)
        {
            let is_nearer = limits.lower[i] == limits.upper[i] || gaps[end] <= gaps[1 - end];
            sides.push(Side {
                gap: gaps[end],
                outward: &normal * sign,
                is_active: is_nearer && is_active(k),
            });
        }
    }
    Ok(sides)
}

/// The directions of −∇f and of the active constraints' outward normals. At a KKT point the first is in the cone of the rest.
pub fn forces(scene: &Scene, slice: &Slice, window: Window) -> Result<Vec<Layer>> {
    let (here, x) = (scene.iterate(), scene.x());
    let Some(standing) = &here.standing else { return Ok(Vec::new()) };
    let is_active =
        |k: usize| standing.active_bounds.iter().chain(&standing.active_rows).nth(k) == Some(&true);
    let reach = 0.15 * (window[0][1] - window[0][0]).min(window[1][1] - window[1][0]);
    let arrow = |way: &Vector, length: f64| {
        vec![slice.project(x), slice.project(&(x + unit(way) * length))]
    };
    let normals = sides(&scene.context(), x, &is_active)?
        .into_iter()
        .filter(|side| side.is_active)
        .map(|side| arrow(&side.outward, reach));
    Ok(vec![
        Layer {
            label: "normals of active constraints".into(),
            ink: Ink::Faint,
            mark: Mark::Arrow,
            paths: normals.collect(),
        },
        Layer::new(
            if scene.task().maximises { "direction of ∇f" } else { "direction of −∇f" },
            Ink::Strong,
            Mark::Arrow,
            arrow(&-&*here.gradient, 1.3 * reach),
        ),
    ])
}

/// The minima of f − μ·Σ log(gap) as μ falls. None unless the method follows them, and the start or x is strictly feasible.
pub fn central_path(scene: &Scene, slice: &Slice) -> Option<Layer> {
    let (cx, mut points) = (scene.context(), Vec::new());
    let is_drawn = cx.constraints().is_some() && !cx.is_code() && !cx.is_costly();
    if !is_drawn || !scene.narrator().sketch(&scene.step).has_central_path {
        return None;
    }
    let inside = |x: &Vector| {
        sides(&cx, x, &|_| false)
            .ok()
            .filter(|all| !all.is_empty() && all.iter().all(|side| side.gap > 0.0))
            .map(|gaps| (x.clone(), gaps))
    };
    let (mut x, gaps) = inside(scene.origin()).or_else(|| inside(scene.x()))?;
    // The pull of f over the width of the feasible set.
    let scale = norm(&cx.gradient(&x).ok()?)
        * gaps
            .iter()
            .map(|side| side.gap / norm(&side.outward))
            .filter(|own| own.is_finite())
            .fold(x.amax().max(1.0) * 0.1, f64::max);
    for mu in spaced(1.5, -5.0, 40).map(|power| scale * 10f64.powf(power)) {
        let (first, second) = (scene.task().clone(), scene.task().clone());
        let value = move |x: &Vector| {
            let cx = Context::new(&first, Cancel::never(), Default::default());
            let barrier: f64 = sides(&cx, x, &|_| false)?.iter().map(|side| side.gap.ln()).sum();
            if barrier.is_finite() { Ok(cx.value(x)? - mu * barrier) } else { Ok(f64::NAN) }
        };
        let gradient = move |x: &Vector| {
            let cx = Context::new(&second, Cancel::never(), Default::default());
            Ok(Some(
                sides(&cx, x, &|_| false)?
                    .into_iter()
                    .fold(cx.gradient(x)?, |sum, side| sum + side.outward * (mu / side.gap)),
            ))
        };
        let barrier = Supplied {
            n: x.len(),
            value: Arc::new(value),
            gradient: Some(Arc::new(gradient)),
            hessian: None,
            named_as: None,
        };
        let mut options = Options::new(cx.cancel);
        options.settings.max_iter = Some(60);
        if let Some(run) =
            Run::completed(Task::new(Arc::new(barrier)), x.clone(), options, Keep::Nothing)
                .ok()
                .filter(Run::has_converged)
        {
            x = run.x().clone();
            points.push(slice.project(&x));
        }
    }
    Some(Layer::new("central path", Ink::Green, Mark::Line, points))
}

/// The pairs of the filter, what they bar, and the trial.
pub fn filter(scene: &Scene) -> Result<Figure> {
    let Some(FilterView { labels, entries, here, trial }) =
        scene.narrator().filter(&scene.context(), &scene.step)
    else {
        fail!("no filter judges this step"; "sqp has one under nonlinear constraints, and so has interior-point")
    };
    let layers = vec![
        Layer::new("pairs in the filter", Ink::Blue, Mark::Points('■'), entries.clone()),
        Layer::new("", Ink::Red, Mark::Arrow, [here, trial]),
        Layer::new("current point", Ink::Strong, Mark::Points('x'), [here]),
        Layer::new("trial point", Ink::Red, Mark::Points('●'), [trial]),
    ];
    let mut figure = Figure::around("The filter", labels.map(|label| (label, false)), layers);
    let [right, top] = figure.axes.each_ref().map(|axis| axis.ends()[1]);
    let worse = |[h, f]: Point| vec![[h, f], [right, f], [right, top], [h, top]];
    figure.layers.insert(
        0,
        Layer {
            label: "barred: worse in both".into(),
            ink: Ink::Faint,
            mark: Mark::Shade,
            paths: entries.into_iter().chain([here]).map(worse).collect(),
        },
    );
    Ok(figure.of_trial(scene))
}

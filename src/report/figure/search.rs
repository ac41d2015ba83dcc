//! f along the line of a step, with the conditions of a line search.

use super::Figure;
use super::model::of_chart;
use crate::linalg::dot;
use crate::solve::Scene;
use crate::solve::method::{Chart, Line, Role, Stroke};
use crate::solve::subproblem::Quantity;
use crate::support::error::{Result, fail};

const SAMPLES: usize = 240;

/// φ(α) = f(x + αd). A step that is not a line search's is its own d.
pub fn line(scene: &Scene) -> Result<Figure> {
    let (cx, step, here) = (scene.context(), &scene.step, scene.iterate());
    let number = |key: &str| match step.working(key) {
        Some(Quantity::Number(value)) => Some(*value),
        _ => None,
    };
    let is_search = scene.region().limit().is_none();
    let alpha = number("lambda").filter(|alpha| is_search && *alpha > 0.0).unwrap_or(1.0);
    let direction = &step.vector / alpha;
    if direction.amax() == 0.0 {
        fail!("this step is zero, so it has no line to draw");
    }
    let (slope, end) = (dot(&here.gradient, &direction), 2.5 * alpha);
    let at = |alpha: f64| Ok([alpha, cx.value(&(&here.x + &direction * alpha))?]);
    let curve =
        (0..=SAMPLES).map(|k| at(end * k as f64 / SAMPLES as f64)).collect::<Result<Vec<_>>>()?;
    let bound = |alpha: f64, fraction: f64| [alpha, here.f + fraction * alpha * slope];
    let (armijo, c2, chosen) =
        (scene.settings().policy.thresholds().armijo, number("c2"), at(alpha)?);
    let mut met = Vec::new();
    for [alpha, _] in
        curve.iter().copied().skip(1).filter(|[alpha, f]| *f <= bound(*alpha, armijo)[1])
    {
        let flatness = |c2: f64| {
            cx.gradient(&(&here.x + &direction * alpha))
                .map(|g| dot(&g, &direction).abs() <= -c2 * slope)
        };
        met.extend(c2.map_or(Ok(true), flatness)?.then_some(alpha));
    }
    let least = curve.iter().map(|own| own[1]).filter(|f| f.is_finite()).fold(here.f, f64::min);
    let fall = (here.f - least)
        .max(-0.1 * alpha * slope)
        .max(f64::EPSILON * here.f.abs())
        .max(f64::MIN_POSITIVE);
    let top = (here.f + 0.6 * fall).max(chosen[1].min(here.f + 5.0 * fall) + 0.1 * fall);
    let mut strokes = vec![
        Stroke::new("φ(α)", Role::Function, Line::Solid, curve),
        Stroke::new(
            "tangent at 0",
            Role::Aside,
            Line::Dashed,
            [0.0, end].map(|alpha| bound(alpha, 1.0)),
        ),
        Stroke::new(
            "Armijo's bound",
            Role::Limit,
            Line::Dashed,
            [0.0, end].map(|alpha| bound(alpha, armijo)),
        ),
    ];
    // The steps that pass are bars below the curve.
    let label = if c2.is_some() { "Wolfe's conditions hold" } else { "Armijo's condition holds" };
    for (place, stretch) in met.chunk_by(|a, b| b - a < 1.5 * end / SAMPLES as f64).enumerate() {
        let bar = stretch.iter().map(|alpha| [*alpha, here.f - 1.08 * fall]);
        strokes.push(Stroke::new(
            if place == 0 { label } else { "" },
            Role::Approximate,
            Line::Solid,
            bar,
        ));
    }
    if let Some(Quantity::Rows(_, rows)) = step.working("tries") {
        let point = |row: &Vec<Quantity>| match row[..] {
            [Quantity::Number(alpha), Quantity::Number(f), _] => Some([alpha, f]),
            _ => None,
        };
        strokes.push(Stroke::new(
            "tries",
            Role::Aside,
            Line::Points('o'),
            rows.iter().filter_map(point),
        ));
    }
    strokes.push(Stroke::new("the step", Role::Chosen, Line::Points('*'), [chosen]));
    let axes = [("α", [0.0, end]), ("f(x + αd)", [here.f - 1.15 * fall, top])];
    Ok(of_chart(Chart { title: "f along the line of the step", axes, strokes }).of_trial(scene))
}

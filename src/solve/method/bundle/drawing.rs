//! The planes, where they were taken, and the creases where they meet.

use super::search::Iteration;
use crate::linalg::{Vector, dot, norm, unit};
use crate::solve::method::sketch::{Line, Role, Sketch, Stroke, Support};

/// Creases are drawn to this many lengths of the step, which is past any window.
const CREASE_REACH: f64 = 100.0;

pub fn sketch(iteration: &Iteration, step: &Vector) -> Sketch {
    let (cuts, plan, x) = (&iteration.bundle.cuts, &iteration.plan, &*iteration.centre.x);
    let mut directions = vec![("the step", step.clone())];
    let weighty = cuts.iter().zip(&plan.weights).filter(|(_, weight)| **weight > 0.0);
    directions.extend(weighty.map(|(cut, _)| ("a subgradient", Vector::clone(&cut.tangent.slope))));
    let supports: Vec<Support> = (cuts.iter().zip(&plan.drops).zip(&plan.weights))
        .map(|((cut, drop), weight)| {
            let (label, role) = match *weight > 0.0 {
                true => ("planes with weight", Role::Approximate),
                false => ("other planes", Role::Aside),
            };
            Support { label, role, slope: Vector::clone(&cut.tangent.slope), drop: *drop }
        })
        .collect();
    let mut strokes = Vec::new();
    if let Some(basis) = drawn_plane(x.len(), &directions) {
        let stroke = |crease| Stroke::new("where planes meet", Role::Exact, Line::Dashed, crease);
        strokes
            .extend(creases(&supports, &basis, CREASE_REACH * norm(step)).into_iter().map(stroke));
    }
    let sources = cuts.iter().map(|cut| &*cut.tangent.x - x);
    strokes.push(Stroke::new("where planes were taken", Role::Aside, Line::Points('+'), sources));
    Sketch { directions, strokes, supports, ..Sketch::default() }
}

/// An orthonormal basis of the plane that holds the first two independent `directions`.
fn drawn_plane(n: usize, directions: &[(&str, Vector)]) -> Option<[Vector; 2]> {
    if n == 2 {
        return Some([0, 1].map(|k| Vector::from_fn(2, |j, _| f64::from(j == k))));
    }
    let along = unit(&directions.first()?.1);
    let rests = directions.iter().map(|(_, way)| unit(way) - &along * dot(&along, &unit(way)));
    let across = rests.into_iter().find(|rest| norm(rest) > 1e-6)?;
    Some([along, unit(&across)])
}

/// The segments of the drawn plane on which two of the `supports` are equal and highest.
fn creases(supports: &[Support], basis: &[Vector; 2], reach: f64) -> Vec<[Vector; 2]> {
    let flat = |own: &Support| [dot(&own.slope, &basis[0]), dot(&own.slope, &basis[1]), -own.drop];
    let planes: Vec<[f64; 3]> = supports.iter().map(flat).collect();
    let above = |i: usize, j: usize| [0, 1, 2].map(|k| planes[i][k] - planes[j][k]);
    let crease = |(i, j): (usize, usize)| {
        let [a, b, c] = above(i, j);
        let length = Some(a.hypot(b)).filter(|length| length.is_normal())?;
        let (foot, way) =
            ([a, b].map(|slope| -c / length * (slope / length)), [-b / length, a / length]);
        let [mut from, mut to] = [-reach, reach];
        for [a, b, c] in (0..planes.len()).filter(|k| ![i, j].contains(k)).map(|k| above(i, k)) {
            let (height, slope) = (a * foot[0] + b * foot[1] + c, a * way[0] + b * way[1]);
            match slope {
                0.0 if height < 0.0 => return None,
                0.0 => {}
                _ if slope > 0.0 => from = from.max(-height / slope),
                _ => to = to.min(-height / slope),
            }
        }
        let point =
            |t: f64| &basis[0] * (foot[0] + t * way[0]) + &basis[1] * (foot[1] + t * way[1]);
        (from < to).then(|| [point(from), point(to)])
    };
    (0..planes.len()).flat_map(|i| (0..i).map(move |j| (i, j))).filter_map(crease).collect()
}

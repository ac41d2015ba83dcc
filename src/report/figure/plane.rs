//! What there is to see in a function of two variables. The search is for a picture, and proves nothing.

use std::f64::consts::TAU;

use super::feasible::height;
use super::line::{MOST_FEATURES, range_around};
use super::picture::Point;
use super::slice::Window;
use crate::linalg::{Eigen, Vector, norm};
use crate::problem::{Context, Task};
use crate::solve::optimality::PointKind;
use crate::solve::subproblem::Model;
use crate::solve::{Keep, Options, Run};
use crate::support::error::Result;
use crate::support::number::spaced;

const NEWTON_STEPS: usize = 80;
/// Newton's method has arrived when its step is this small against the size of the point.
const ARRIVED: f64 = 1e-7;
/// Points this near, by the same measure, are one.
const SAME: f64 = 1e-5;
/// An eigenvalue below this fraction of the other counts as 0.
const SINGULAR: f64 = 1e-12;

struct Stationary {
    x: Vector,
    /// Of the Hessian.
    eigen: Eigen,
}

fn size(x: &Vector) -> f64 {
    norm(x).max(1.0)
}

/// Newton's method on the gradient, which is drawn to saddles and maxima as much as to minima.
fn newton(cx: &Context, task: &Task, mut x: Vector) -> Result<Option<Stationary>> {
    for _ in 0..NEWTON_STEPS {
        x = task.within_bounds(x);
        let gradient = cx.gradient(&x)?;
        let Some(hessian) = cx.hessian(&x, true)?.filter(|_| norm(&gradient).is_finite()) else {
            break;
        };
        let eigen = Eigen::new(Model::new(gradient.clone().into(), hessian).matrix());
        let floor = SINGULAR * eigen.norm();
        let step = eigen.solve(&gradient, |value| if value.abs() > floor { value } else { floor });
        if !floor.is_normal() || !norm(&step).is_finite() {
            break;
        } else if norm(&step) <= ARRIVED * size(&x) {
            // Steps are short beside a pole too, but there the gradient is at its greatest.
            let aside = |k| task.within_bounds(&x + eigen.vector(k) * (SAME * size(&x)));
            let around = norm(&cx.gradient(&aside(0))?).max(norm(&cx.gradient(&aside(1))?));
            return Ok((norm(&gradient) <= around).then_some(Stationary { x, eigen }));
        }
        x -= &step * (size(&x) / norm(&step)).min(1.0);
    }
    Ok(None)
}

/// The distinct stationary points that are reached from `starts`, the nearest to 0 first.
fn search(cx: &Context, task: &Task, starts: Vec<Point>) -> Result<Vec<Stationary>> {
    let mut found: Vec<Stationary> = Vec::new();
    for start in starts {
        // The user's code may fail far from where it was meant to be used.
        let point = newton(cx, task, Vector::from_row_slice(&start)).ok().flatten();
        cx.cancel.check()?;
        let is_new = |point: &Stationary| {
            found.iter().all(|known| norm(&(&known.x - &point.x)) > SAME * size(&point.x))
                && height(cx, &point.x).is_ok_and(f64::is_finite)
        };
        found.extend(point.filter(is_new));
    }
    found.sort_by(|a, b| norm(&a.x).total_cmp(&norm(&b.x)));
    Ok(found)
}

fn grid(window: Window, count: usize) -> Vec<Point> {
    let [across, down] = window.map(|[low, high]| spaced(low, high, count));
    down.flat_map(|y| across.clone().map(move |x| [x, y])).collect()
}

/// A window that holds the stationary points, and the minimum that the solver finds, which may be
/// on a kink or a constraint. A variable with both bounds is shown from one to the other.
pub fn window(cx: &Context, task: &Task) -> Result<Window> {
    // The starts are off the axes and the diagonals, which Newton's method may never leave.
    let ring = |radius: f64| {
        let angles = (0..10).map(move |k| 0.1 * TAU * f64::from(k) + radius);
        angles.map(move |angle| [radius * angle.cos(), radius * angle.sin()])
    };
    let starts = [0.1, 0.4, 1.0, 2.0, 4.0, 10.0, 100.0, 1000.0].into_iter().flat_map(ring);
    let mut points: Vec<Vector> =
        search(cx, task, starts.collect())?.into_iter().map(|point| point.x).collect();
    points.truncate(MOST_FEATURES);
    let mut options = Options::new(cx.cancel);
    options.settings.max_iter = Some(200);
    let run =
        Run::completed(task.clone(), Vector::from_vec(vec![0.6, 0.4]), options, Keep::Nothing);
    points.extend(run.ok().filter(Run::has_converged).map(|run| run.x().clone()));

    let ranges = [0, 1].map(|k| range_around(points.iter().map(move |x| x[k])));
    let is_spread = |k: usize| points.iter().any(|x| (x[k] - points[0][k]).abs() > SAME * size(x));
    let width = |k: usize| ranges[k][1] - ranges[k][0];
    let spread = (0..2).filter(|k| is_spread(*k)).map(width).reduce(f64::max);
    let side = spread.unwrap_or(width(0).max(width(1)));
    Ok([0, 1].map(|k| {
        let bounds = cx.constraints().map(|own| [own.bounds().lower[k], own.bounds().upper[k]]);
        let (centre, half) = match bounds {
            Some([low, high]) if (high - low).is_normal() => {
                (0.5 * (low + high), 0.55 * (high - low))
            }
            _ => (0.5 * (ranges[k][0] + ranges[k][1]), 0.5 * side),
        };
        [centre - half, centre + half]
    }))
}

/// The stationary points that are found in `window`, each judged by f on a small circle round it.
pub fn stationary(cx: &Context, task: &Task, window: Window) -> Result<Vec<(Point, PointKind)>> {
    let mut found = search(cx, task, grid(window, 12))?;
    found.retain(|point| (0..2).all(|k| (window[k][0]..=window[k][1]).contains(&point.x[k])));
    // Many points with a singular Hessian are samples of a curve of them.
    let is_singular = |point: &Stationary| {
        point.eigen.lowest().abs().min(point.eigen.highest().abs()) < SAME * point.eigen.norm()
    };
    if found.iter().filter(|point| is_singular(point)).count() > MOST_FEATURES {
        found.retain(|point| !is_singular(point));
    }
    let radius = 1e-3 * (window[0][1] - window[0][0]).min(window[1][1] - window[1][0]);
    let mut judged = Vec::new();
    for Stationary { x, eigen } in &found {
        let (f, mut signs) = (height(cx, x)?, Vec::new());
        for angle in spaced(0.0, TAU, 33) {
            let offset = (eigen.vector(0) * angle.cos() + eigen.vector(1) * angle.sin()) * radius;
            signs.push(height(cx, &(x + offset))? - f);
        }
        let kind = match () {
            () if signs.iter().all(|rise| *rise > 0.0) => PointKind::Minimum,
            () if signs.iter().all(|rise| *rise < 0.0) => PointKind::Maximum,
            () if [1.0, -1.0].iter().all(|way| signs.iter().any(|rise| way * rise > 0.0)) => {
                PointKind::Saddle
            }
            () => continue,
        };
        judged.push(([x[0], x[1]], kind));
    }
    Ok(judged)
}

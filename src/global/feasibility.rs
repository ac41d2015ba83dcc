//! A proof that a tiny box holds a point that meets the constraints exactly.
//!
//! A step takes the point just inside its inequalities, which then hold all over a box around it.
//! Krawczyk's test shows that the equations have a solution in that box (Kearfott 1998).

use super::cell::{Cell, centre, simplest, thin};
use crate::interval::{Enclosure, Grade, Interval};
use crate::linalg::{EPSILON, Matrix, Vector, inverse};
use crate::problem::Limits;
use crate::solve::subproblem::qp::{Finding, Qp};
use crate::support::cancel::Cancel;

/// The steps inwards that are tried, in rounding errors of each row.
const MARGINS: [f64; 5] = [2.0, 32.0, 1e3, 3e4, 1e6];
/// How often the box is widened in search of a proof.
const ATTEMPTS: usize = 6;

type Row = (Enclosure, Interval);

fn holds_over((row, allowed): &mut Row, cell: &[Interval]) -> bool {
    let (range, grade) = row.value(cell);
    let is_defined =
        grade > Grade::Undefined && (grade > Grade::Broken || super::cell::is_thin(cell));
    is_defined && allowed.low <= range.low && range.high <= allowed.high
}

fn is_within(bounds: &Limits, cell: &[Interval]) -> bool {
    cell.iter()
        .enumerate()
        .all(|(j, range)| bounds.lower[j] <= range.low && range.high <= bounds.upper[j])
}

/// The values and the slopes of `rows` at `x`.
fn linearised<'a>(rows: impl Iterator<Item = &'a mut Row>, x: &[f64]) -> (Vec<Interval>, Matrix) {
    let both = |(row, _): &mut Row| (row.value(&thin(x)).0, centre(&row.gradient()));
    let (values, slopes): (Vec<Interval>, Vec<Vec<f64>>) = rows.map(both).unzip();
    (values, Matrix::from_fn(slopes.len(), x.len(), |i, j| slopes[i][j]))
}

/// The nearest point that is `margin` rounding errors inside each linearised inequality.
fn stepped_inside(
    rows: &mut [Row],
    bounds: &Limits,
    x: &[f64],
    sizes: &Vector,
    margin: f64,
) -> Option<Vec<f64>> {
    let (values, slopes) = linearised(rows.iter_mut(), x);
    if !slopes.iter().all(|slope| slope.is_finite())
        || !values.iter().all(|value| value.is_bounded())
    {
        return None;
    }
    let errors = slopes.abs() * sizes * EPSILON;
    let upper = Vector::from_fn(rows.len(), |i, _| {
        -values[i].middle()
            - if rows[i].1.is_point() { 0.0 } else { margin * (values[i].width() + errors[i]) }
    });
    let lower = upper
        .map_with_location(|i, _, end| if rows[i].1.is_point() { end } else { f64::NEG_INFINITY });
    let room = [&bounds.lower, &bounds.upper].map(|ends| ends - Vector::from_column_slice(x));
    let (level, metric) =
        (Vector::zeros(x.len()), Matrix::from_diagonal(&sizes.map(|size| size.powi(-2))));
    let linear = Qp::linear(&level, room.each_ref(), &slopes, [&lower, &upper]);
    let found =
        Qp { hessian: Some(&metric), sizes: Some(sizes), tolerances: Some(&errors), ..linear }
            .solve(Cancel::never())
            .ok()?;
    let moved = bounds.project(&(Vector::from_column_slice(x) + &found.x));
    (found.finding == Finding::Optimal).then(|| moved.as_slice().to_vec())
}

/// One variable for each equation, by complete pivoting. One that is on a bound comes last.
fn pivots(mut slopes: Matrix, weights: &Vector) -> Option<Vec<usize>> {
    let mut chosen = Vec::new();
    for i in 0..slopes.nrows() {
        let row = slopes.row(i).into_owned();
        let j = row.transpose().component_mul(weights).iamax();
        chosen.push(row[j].is_normal().then_some(j)?);
        for below in i + 1..slopes.nrows() {
            let rest = slopes.row(below) - &row * (slopes[(below, j)] / row[j]);
            slopes.set_row(below, &rest);
            slopes[(below, j)] = 0.0;
        }
    }
    Some(chosen)
}

/// A box around `x` in which the equations have a solution.
fn around_solution(rows: &mut [Row], bounds: &Limits, x: &[f64], sizes: &Vector) -> Option<Cell> {
    let mut equations: Vec<&mut Row> =
        rows.iter_mut().filter(|(_, allowed)| allowed.is_point()).collect();
    if equations.iter_mut().all(|row| holds_over(row, &thin(x))) {
        return Some(thin(x));
    }
    let (values, slopes) = linearised(equations.iter_mut().map(|row| &mut **row), x);
    let weights = sizes.map_with_location(|j, _, size| {
        size.min(-bounds.excess(j, x[j])).max(0.0) + f64::MIN_POSITIVE.sqrt()
    });
    let chosen = pivots(slopes.clone(), &weights)?;
    let (inverse, count) = (inverse(&slopes.select_columns(&chosen)).ok()?, chosen.len());
    let times = |a: usize, entry: &dyn Fn(usize) -> Interval| {
        (0..count).map(|i| Interval::point(inverse[(a, i)]) * entry(i)).sum::<Interval>()
    };
    let mut cell = thin(x);
    for _ in 0..ATTEMPTS {
        let mut ranges = Vec::new();
        for (row, _) in equations.iter_mut().map(|row| &mut **row) {
            (row.value(&cell).1 == Grade::Smooth).then_some(())?;
            ranges.push(row.gradient());
        }
        // K = x − Yc(x) + (I − YJ(X))(X − x).
        let image = |a: usize| {
            let spread = |(b, j): (usize, &usize)| {
                (Interval::point(f64::from(a == b)) - times(a, &|i| ranges[i][*j]))
                    * (cell[*j] - Interval::point(x[*j]))
            };
            Interval::point(x[chosen[a]])
                + (chosen.iter().enumerate().map(spread).sum::<Interval>()
                    - times(a, &|i| values[i]))
        };
        let images: Vec<Interval> = (0..count).map(image).collect();
        let is_inside = chosen
            .iter()
            .zip(&images)
            .all(|(j, image)| cell[*j].low <= image.low && image.high <= cell[*j].high);
        for (j, image) in chosen.iter().zip(images) {
            let wider = Interval::new(image.low - image.width(), image.high + image.width())
                .hull(Interval::point(x[*j]));
            cell[*j] = if is_inside { image } else { wider };
        }
        if is_inside {
            return Some(cell);
        }
    }
    None
}

/// A box at or just beside `x` that is proven to hold a feasible point.
pub fn feasible_box(
    rows: &mut [Row],
    bounds: &Limits,
    x: &[f64],
    domain: &[Interval],
) -> Option<Cell> {
    let sizes = Vector::from_fn(x.len(), |j, _| {
        x[j].abs().max(EPSILON.sqrt() * domain[j].width()).max(f64::MIN_POSITIVE.sqrt().sqrt())
    });
    let proven = |rows: &mut [Row], x: &[f64]| {
        let cell = around_solution(rows, bounds, x, &sizes)?;
        (is_within(bounds, &cell)
            && rows.iter_mut().all(|row| row.1.is_point() || holds_over(row, &cell)))
        .then_some(cell)
    };
    // Constraints that leave no room, or depend on one another, can hold only at an exact point.
    let near = |j: usize| Interval::within(x[j], MARGINS[2] * EPSILON * sizes[j]);
    let plain = simplest(&(0..x.len()).map(near).collect::<Cell>());
    let inside = |rows: &mut [Row], margin: f64| {
        let has_equations = rows.iter().any(|(_, allowed)| allowed.is_point());
        let shift =
            |j: usize| (margin * EPSILON * sizes[j]).min(0.5 * (bounds.upper[j] - bounds.lower[j]));
        let shifts = Vector::from_fn(x.len(), |j, _| if has_equations { shift(j) } else { 0.0 });
        let narrower = Limits { lower: &bounds.lower + &shifts, upper: &bounds.upper - &shifts };
        [&narrower, bounds].into_iter().find_map(|bounds| {
            stepped_inside(rows, bounds, x, &sizes, margin).and_then(|x| proven(rows, &x))
        })
    };
    proven(rows, x)
        .or_else(|| proven(rows, &plain))
        .or_else(|| MARGINS.into_iter().find_map(|margin| inside(rows, margin)))
}

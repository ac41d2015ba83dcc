//! Whether f falls without bound: along a feasible ray, or on the way to a pole.
//!
//! The path is visited at distances that grow or shrink by a fixed factor. Each stretch must gain
//! more than rounding error, and about as much as the last: even a logarithm does.

use std::sync::Arc;

use super::nlp::{Form, HALF_DIGITS, MARGIN, Nlp, QUARTER_DIGITS};
use super::refinement::length;
use super::restoration::feasible_near;
use super::subproblem;
use crate::linalg::{EPSILON, Operator, Sum, Vector, moved, times};
use crate::problem::Goal;
use crate::support::error::Result;
use crate::support::simd;

const GROWTH: f64 = 8.0;
/// A stretch must gain this fraction of what the last did.
const SUSTAINED: f64 = 0.9;
/// A variable that moves by less than this fraction of the fastest is not running off.
const DRIFT: f64 = 0.05;
/// A ray is followed to this many times the sizes of the variables, short of where squares overflow.
const END: f64 = 1e100;
/// An f below this has all but overflowed.
pub const OVERFLOW: f64 = -1e290;
/// The stretches that must be seen before rounding may end a path.
const STRETCHES: usize = 6;

/// The falls of f so far.
struct Falls {
    f: f64,
    last: f64,
    count: usize,
}

impl Falls {
    /// Whether `f` goes on with them. The first stretches may still be on their way to the path.
    fn goes_on(&self, f: f64, noise: f64) -> bool {
        self.f - f > noise && (self.count < 2 || self.f - f >= SUSTAINED * self.last)
    }

    fn then(&self, f: f64) -> Self {
        Self { f, last: self.f - f, count: self.count + 1 }
    }
}

/// The feasible point near `x`, and f there.
fn visit(nlp: &Nlp, x: Vector) -> Result<Option<(Vector, f64)>> {
    let x = match nlp.cx.constraints() {
        Some(_) => {
            feasible_near(&Nlp { form: Form::Feasibility, ..nlp.clone() }, x)?.map(|point| point.x)
        }
        None => simd::all_finite(x.as_slice()).then_some(x),
    };
    x.map(|x| nlp.cx.value(&x).map(|f| (x, f))).transpose()
}

/// How far rounding can move f at `x`: in evaluating it, and by the last digits of x.
fn noise(nlp: &Nlp, x: &Vector) -> Result<f64> {
    Ok(MARGIN * nlp.cx.rounding(x)?.errors.sum())
}

/// The lowest point of the quadratic model near `x`, which is back on the floor of a valley.
fn on_floor(nlp: &Nlp, x: Vector) -> Result<Option<(Vector, f64)>> {
    let (mut nlp, Some(point)) = (nlp.clone(), nlp.at(x, true)?) else { return Ok(None) };
    nlp.lift(&point, &Vec::new(), 0.0)?;
    let Some(at) = nlp.linearise(point)? else { return Ok(None) };
    let Some(blocks) = nlp.hessian(&at, &Vector::zeros(nlp.rows.len()))? else { return Ok(None) };
    let hessian = Sum { order: nlp.order(), blocks, symbolic: Default::default() }.dense();
    let found = subproblem::solve(&nlp, &at, &at.gradient, &hessian, 0.5)?;
    visit(&nlp, subproblem::target(&nlp, &at, &found))
}

/// Whether f overflows between `finite` and `infinite`, and does not just lose its value.
fn overflows(nlp: &Nlp, mut finite: Vector, mut infinite: Vector) -> Result<bool> {
    for _ in 0..f64::MANTISSA_DIGITS {
        match visit(nlp, (&finite + &infinite) * 0.5)? {
            Some((x, f64::NEG_INFINITY)) => infinite = x,
            Some((_, f)) if f <= OVERFLOW => return Ok(true),
            Some((x, _)) => finite = x,
            None => break,
        }
    }
    Ok(false)
}

/// The step from `x` that keeps the rates of growth of the `last`, and takes the fastest variable
/// `GROWTH` times further. One that only drifts is held: it would lower f by the same amount at each
/// stretch, as a logarithm does, and not reach its own minimum before the path ends.
fn geometric_step(x: &Vector, last: &Vector) -> Vector {
    let rates = x.zip_map(last, |x, step| {
        Some((x / (x - step)).ln()).filter(|rate| rate.is_finite()).unwrap_or(0.0)
    });
    let fastest = rates.max().max(0.0);
    x.zip_map(&rates, |x, rate| match rate / fastest {
        share if share.is_finite() && share.abs() >= DRIFT => x * (GROWTH.powf(share) - 1.0),
        _ => 0.0,
    })
}

/// Follows the ray from `base` along `way`. Each stretch continues the last, so the ray may bend.
/// If it `is_geometric`, each variable keeps its own rate of growth, as on the curve y = x².
fn falls_along(nlp: &Nlp, base: &Vector, way: &Vector, is_geometric: bool) -> Result<bool> {
    let Some((mut x, f)) = visit(nlp, base.clone())? else { return Ok(false) };
    let (mut step, mut falls, mut nlp) =
        (times(length(nlp, way).recip(), way), Falls { f, last: 0.0, count: 0 }, nlp.clone());
    let (sizes, base) = (nlp.sizes.clone(), x.clone());
    if is_geometric {
        step = geometric_step(&x, way);
    }
    loop {
        let aim = moved(&x, 1.0, &step);
        let growth =
            simd::greatest(moved(&x, -1.0, &base).as_slice(), sizes.as_slice(), |gone, size| {
                gone.abs() / size
            });
        if growth >= END && falls.count > STRETCHES || falls.f <= OVERFLOW && falls.count > 0 {
            return Ok(true);
        }
        nlp.sizes = Arc::new(aim.abs().sup(&sizes));
        let mut next = visit(&nlp, aim.clone())?;
        if nlp.is_small()
            && !nlp.cx.is_code()
            && next.as_ref().is_none_or(|(_, f)| !falls.goes_on(*f, 0.0))
        {
            next = on_floor(&nlp, aim)?.or(next);
        }
        // Far out, the terms of f or of a row may overflow.
        let Some((next, f)) = next.filter(|(_, f)| *f < f64::INFINITY) else {
            return Ok(falls.count > STRETCHES && growth * growth * growth >= END);
        };
        if nlp.cx.objective.crosses_pole(&x, &next) {
            return Ok(false);
        } else if f == f64::NEG_INFINITY {
            return overflows(&nlp, x, next);
        } else if growth * HALF_DIGITS < 1.0 && !falls.goes_on(f, 0.0) {
            return Ok(false);
        }
        let noise = noise(&nlp, &next)?;
        if !falls.goes_on(f, noise) {
            // Rounding may grow faster than the fall, and then nothing further can be seen.
            return Ok(falls.count > STRETCHES
                && growth * HALF_DIGITS >= 1.0
                && noise >= falls.last.max(f - falls.f));
        }
        let last = moved(&next, -1.0, &x);
        step = if is_geometric { geometric_step(&next, &last) } else { last * GROWTH };
        falls = falls.then(f);
        x = next;
    }
}

/// Whether f falls without bound as the distance `way` from `limit` shrinks.
fn falls_towards(nlp: &Nlp, limit: &Vector, mut way: Vector) -> Result<bool> {
    let mut falls = Falls { f: f64::MAX, last: 0.0, count: 0 };
    let is_resolved = |way: &Vector| {
        way.iter()
            .zip(limit)
            .any(|(way, x)| way.abs() > (MARGIN * MARGIN * EPSILON * x.abs()).max(END.powi(-2)))
    };
    while is_resolved(&way) && falls.f > OVERFLOW {
        match visit(nlp, limit + &way)? {
            Some((_, f64::NEG_INFINITY)) => return Ok(falls.count > STRETCHES),
            Some((x, f))
                if falls.goes_on(f, 0.0)
                    && falls.goes_on(f, MARGIN * nlp.cx.rounding_of_f(&x)?) =>
            {
                falls = falls.then(f)
            }
            _ => return Ok(false),
        }
        way /= GROWTH;
    }
    Ok(falls.count > STRETCHES)
}

/// The limit of the variables that have all but reached 0 or a bound since `start`, with a short
/// way back from it.
fn limit_of(nlp: &Nlp, x: &Vector, start: &Vector) -> (Vector, Vector) {
    let (mut limit, mut way) = (x.clone(), Vector::zeros(x.len()));
    for j in 0..x.len() {
        let ends = nlp.ends(j).into_iter().chain([0.0]);
        if let Some(end) = ends
            .into_iter()
            .find(|end| (x[j] - end).abs() < QUARTER_DIGITS * (start[j] - end).abs())
        {
            let side = if x[j] == end { start[j] - end } else { x[j] - end };
            (limit[j], way[j]) = (end, (QUARTER_DIGITS * (start[j] - end)).copysign(side));
        }
    }
    (limit, way)
}

/// Why f has no lower bound, if the path of a run from `start` by way of `earlier` to `x` shows that.
pub fn judge(
    nlp: &Nlp,
    [start, earlier, x]: [&Vector; 3],
    is_at_rest: bool,
) -> Result<Option<&'static str>> {
    const RAY: &str = "f falls without bound along a ray of feasible points";
    if nlp.cx.goal() != Goal::Minimum {
        return Ok(None);
    }
    let at_start =
        Nlp { sizes: Arc::new(super::sizes::typical(nlp.cx, start, start)?), ..nlp.clone() };
    let whole = moved(x, -1.0, start);
    let growth = length(&at_start, &whole);
    // Far out, rounding hides both a conflict of the constraints and a slow fall of f.
    if growth * QUARTER_DIGITS > 1.0 {
        let base = moved(start, (growth * QUARTER_DIGITS).recip(), &whole);
        if falls_along(
            &Nlp { sizes: Arc::new(base.abs().sup(&at_start.sizes)), ..nlp.clone() },
            &base,
            &whole,
            false,
        )? {
            return Ok(Some(RAY));
        }
    }
    let recent = moved(x, -1.0, earlier);
    let longest = length(nlp, &recent);
    let main =
        recent.zip_map(
            &nlp.sizes,
            |step, size| if step.abs() < DRIFT * longest * size { 0.0 } else { step },
        );
    let is_trusted = growth * HALF_DIGITS <= 1.0
        || nlp.rows.is_empty()
        || feasible_near(&Nlp { form: Form::Feasibility, ..at_start }, start.clone())?.is_some();
    for way in
        [Some(&main), (main != recent && nlp.is_small()).then_some(&recent)].into_iter().flatten()
    {
        if is_trusted && longest > 0.0 && falls_along(nlp, x, way, false)? {
            return Ok(Some(RAY));
        }
    }
    if is_trusted
        && nlp.is_small()
        && growth * QUARTER_DIGITS > 1.0
        && longest > 0.5
        && falls_along(nlp, x, &recent, true)?
    {
        return Ok(Some("f falls without bound along a curve of feasible points"));
    }
    let (limit, way) = limit_of(nlp, x, start);
    let back = times(-QUARTER_DIGITS / length(nlp, &whole), &whole);
    let is_pole = way.amax() > 0.0 && falls_towards(nlp, &limit, way)?
        || is_at_rest
            && growth > 0.0
            && (falls_towards(nlp, x, back.clone())? || falls_towards(nlp, x, -back)?);
    Ok(is_pole.then_some("f falls without bound towards a pole"))
}

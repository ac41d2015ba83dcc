//! Whether a point is a minimum, and to what accuracy, from values of f alone.
//!
//! The noise σ is measured first. A stencil is then laid out on which f rises by a level well above
//! σ, and the quadratic through it must leave less than a twentieth of that to gain.

use super::ending::PointKind;
use super::manifold::{Halt, Manifold};
use super::nlp::Nlp;
use super::stencil::{Axis, Stencil};
use crate::linalg::{Matrix, Vector, inverse, norm};
use crate::problem::{Place, noise_along};
use crate::solve::iterate::{Iterate, Standing};
use crate::solve::subproblem::qp::Qp;
use crate::support::error::Result;

/// The level is this many σ√n. The errors of the Hessian have a norm of about 4σ√n.
const CLEARANCE: f64 = 30.0;
/// The accuracy of f that is claimed, as a fraction of the level. Half of it is for what the
/// quadratic leaves to gain, and half for its errors.
const TOLERANCE: f64 = 0.1;
/// The quadratic is trusted over so many lengths of the axes.
const REACH: f64 = 4.0;
const MOST_ROUNDS: usize = 16;
/// Axes that are still turned after so many rounds are turned by the noise, and the level rises.
const PATIENCE: usize = 4;
/// How often the level is raised, by a factor of 4, where the quadratic does not fit.
const MOST_RAISES: usize = 3;
/// Midway between the shares of [`Stencil::shares`].
const SHARES: [f64; 2] = [0.15, 0.375];

/// What a method that has only values knows of the surroundings of its point.
#[derive(Clone)]
pub struct Neighbourhood {
    /// Moves that it has resolved, as columns.
    pub axes: Matrix,
    /// A move this small against the sizes of the variables is negligible.
    pub finest: f64,
}

#[derive(Clone)]
pub struct Accuracy {
    /// The standard deviation of the noise of f.
    pub noise: f64,
    /// How far f may be above the minimum.
    pub f: f64,
    /// How far each variable may be from it; infinite if the values do not tell.
    pub x: Vector,
}

pub struct Found {
    pub witness: Iterate,
    pub kind: PointKind,
    pub accuracy: Accuracy,
}

/// The stencil's first axes, with the noise and the level.
fn lay_out<'a>(
    manifold: Manifold<'a>,
    f: f64,
    around: &Neighbourhood,
) -> Result<(Stencil<'a>, f64), Halt> {
    let own = Vec::from_iter(around.axes.column_iter().map(Vector::from));
    let reach = own.iter().map(|axis| manifold.length(axis)).fold(around.finest, f64::max);
    let sized = |way: &Vector, length: f64| way * (length / manifold.length(way));
    let tangents = if manifold.held.is_empty() {
        own
    } else {
        manifold.tangents.iter().map(|way| sized(way, reach)).collect()
    };
    let mut axes = Vec::from_iter(tangents.into_iter().map(|way| Axis::new(way, None)));
    for held in manifold.held.iter().filter(|held| held.inward != 0.0) {
        let change = reach / manifold.length(&held.dual);
        axes.push(Axis::new(&held.dual * (held.inward * change), Some(held.slack / change)));
    }
    let mut stencil = Stencil { manifold, f, level: 0.0, axes };
    let weights = Vec::from_iter((0..stencil.axes.len()).map(|k| 1.0 / (1.0 + 0.618 * k as f64)));
    let (across, manifold) = (stencil.along(&weights), &stencil.manifold);
    if stencil.axes.is_empty() {
        return Ok((stencil, 0.0));
    }
    let (value, most) = (
        |t: f64| Ok::<_, Halt>(manifold.value(&(&across * t))?.unwrap_or(f64::NAN)),
        manifold.length(&across).recip(),
    );
    let noise = noise_along(&value, [most.min(10.0), most])?;
    // Where f has no noise, as near 0, a move well above the finest sets the level.
    let mut finest = f64::MIN_POSITIVE;
    if stencil.tangents() > 0 {
        let way = manifold
            .tangents
            .iter()
            .zip(&weights)
            .fold(&across * 0.0, |sum, (way, weight)| sum + way * *weight);
        let way = &way * (CLEARANCE * around.finest / manifold.length(&way));
        let [ahead, behind] = [manifold.value(&way)?, manifold.value(&-way)?]
            .map(|value| value.unwrap_or(f64::NAN) - f);
        finest = finest.max(ahead + behind);
    } else {
        finest = finest.max(f64::EPSILON * (value(most.min(1.0))? - f).abs());
    }
    stencil.level = (CLEARANCE * noise * (stencil.axes.len() as f64).sqrt()).max(finest);
    Ok((stencil, noise))
}

/// The least of the quadratic within reach, and how far it falls there.
fn least(stencil: &Stencil, gradient: &Vector, hessian: &Matrix) -> Result<(Vector, f64)> {
    let k = gradient.len();
    let lower = Vector::from_fn(k, |i, _| -stencil.axes[i].slack.unwrap_or(REACH).min(REACH));
    let (upper, rows, none) = (Vector::repeat(k, REACH), Matrix::zeros(0, k), Vector::zeros(0));
    let (gradient, hessian) = (gradient / stencil.level, hessian / stencil.level);
    let linear = Qp::linear(&gradient, [&lower, &upper], &rows, [&none, &none]);
    let step = Qp { hessian: Some(&hessian), ..linear }.solve(stencil.manifold.nlp.cx.cancel)?.x;
    let fall = -step.dot(&(gradient + hessian * &step * 0.5)) * stencil.level;
    Ok((step, fall))
}

/// How far each variable goes within the set where the quadratic is within `tolerance` of its least.
fn extents(stencil: &Stencil, hessian: &Matrix, tolerance: f64) -> Vector {
    let (t, n) = (stencil.tangents(), stencil.manifold.x.len());
    let ways = Matrix::from_fn(n, t, |j, k| stencil.axes[k].way[j]);
    let spread = inverse(&(hessian.view((0, 0), (t, t)) / tolerance))
        .map(|own| &ways * own * ways.transpose());
    Vector::from_fn(n, |j, _| {
        let moves = |axis: &&Axis| {
            axis.way[j].abs()
                > 1e-3 * stencil.manifold.length(&axis.way) * stencil.manifold.nlp.sizes[j]
        };
        match stencil.axes.iter().filter(moves).any(|axis| axis.is_flat) {
            true => f64::INFINITY,
            false => {
                let inward: f64 = stencil.axes[t..].iter().map(|axis| axis.way[j].abs()).sum();
                spread.as_ref().map_or(0.0, |own| (2.0 * own[(j, j)]).sqrt()) + inward
            }
        }
    })
}

/// The point with its multipliers, from differences that are long enough for the `noise`, which is relative.
fn witness(manifold: &Manifold, x: Vector, f: f64, noise: f64) -> Result<Iterate> {
    let cx = manifold.nlp.cx;
    let gradient = cx.differenced_gradient(&x, noise)?;
    let (mut rest, mut standing) = (gradient.clone(), None);
    if let Some(given) = cx.constraints() {
        let mut own = Standing::unweighed(given, &x, cx.constraint_values(&x)?);
        for held in &manifold.held {
            let slope = held.dual.dot(&gradient);
            let multiplier = if slope * held.inward < 0.0 { 0.0 } else { slope };
            match held.place {
                Place::Variable(j) => {
                    (own.bound_multipliers[j], own.active_bounds[j]) = (multiplier, true)
                }
                Place::Row(i) => (own.row_multipliers[i], own.active_rows[i]) = (multiplier, true),
            }
        }
        rest -= cx.constraint_jacobian(&x)?.transposed_times(&own.row_multipliers)
            + &own.bound_multipliers;
        standing = Some(own.into());
    }
    Ok(Iterate { x, f, gradient: gradient.into(), gradient_norm: norm(&rest), standing })
}

/// Judges `here`, in a run that began with the value `first`. None if it breaks a constraint.
pub fn judge(
    nlp: &Nlp,
    here: &Iterate,
    around: &Neighbourhood,
    first: f64,
) -> Result<Option<Found>, Halt> {
    let weights = here.standing.as_ref().map(|own| own.row_multipliers.clone()).unwrap_or_default();
    let mut also = Vec::new();
    loop {
        let Some(manifold) = Manifold::at(nlp, &here.x, &weights, &also)? else { return Ok(None) };
        match lay_out(manifold, here.f, around)
            .and_then(|(stencil, noise)| examine(stencil, noise, (&weights, &also), first))
        {
            Err(Halt::Blocked(place)) => also.push(place),
            other => return other.map(Some),
        }
    }
}

fn examine(
    mut stencil: Stencil,
    noise: f64,
    (weights, also): (&Vector, &[Place]),
    first: f64,
) -> Result<Found, Halt> {
    let (mut raises, mut why) = (0, "the values nearby fit no quadratic with a minimum here");
    let mut turns = 0;
    for _ in 0..MOST_ROUNDS {
        let (gradient, mut hessian) = stencil.quadratic()?;
        // Terms of the fourth order fit no quadratic, however the axes lie. Each is then taken alone.
        if turns >= PATIENCE && stencil.shares()?[0] < SHARES[0] {
            hessian = Matrix::from_diagonal(&hessian.diagonal());
        } else if stencil.turn(&hessian)? {
            turns += 1;
            stencil.level *= if turns >= PATIENCE { 2.0 } else { 1.0 };
            continue;
        }
        let (hessian, tolerance) = (stencil.stiffened(&hessian), TOLERANCE * stencil.level);
        let (step, gain) = if gradient.is_empty() {
            (gradient, 0.0)
        } else {
            least(&stencil, &gradient, &hessian)?
        };
        let way = stencil.along(step.as_slice());
        let lower = stencil.manifold.value(&way)?.filter(|f| *f < stencil.f);
        let lower = lower.zip(stencil.manifold.point(&way)?);
        if gain <= 0.5 * tolerance {
            let [least, most] = stencil.shares()?;
            // In one dimension, a rise on both sides is enough.
            if most <= SHARES[1] || stencil.axes.len() == 1 {
                let is_strict = least >= SHARES[0] && stencil.axes.iter().all(|axis| !axis.is_flat);
                let mut x = extents(&stencil, &hessian, tolerance);
                if least < SHARES[0] {
                    x *= f64::INFINITY;
                }
                let accuracy = Accuracy {
                    noise,
                    f: if is_strict { tolerance } else { stencil.level },
                    x: x.map(|own| if own.is_nan() { 0.0 } else { own }),
                };
                let (f, x) = lower.unwrap_or((stencil.f, stencil.manifold.x.clone()));
                let manifold = Manifold::at(&stencil.manifold.nlp, &x, weights, &[])?;
                let relative = (noise / f.abs().max(first - f)).min(1e-2);
                let witness =
                    witness(manifold.as_ref().unwrap_or(&stencil.manifold), x, f, relative)?;
                return Ok(Found {
                    witness,
                    kind: if is_strict { PointKind::Minimum } else { PointKind::Degenerate },
                    accuracy,
                });
            }
            why = "f has a kink here, where values alone cannot show a minimum; no lower point was found";
        } else if let Some((f, x)) = lower.filter(|(f, _)| stencil.f - f > 0.25 * gain) {
            let nlp = stencil.manifold.nlp.clone();
            let next = Manifold::at(&nlp, &x, weights, also)?
                .filter(|next| next.places == stencil.manifold.places);
            match next.filter(|_| step.amax() < REACH) {
                Some(next) => (stencil.manifold, stencil.f) = (next, f),
                None => return Err(stencil.descend(way, stencil.f - f)),
            }
            for (axis, moved) in stencil.axes.iter_mut().zip(&step) {
                axis.slack = axis.slack.map(|slack| slack + moved);
            }
            continue;
        } else {
            why = "f rises on one side only, as on an asymptote or at the edge of a plateau";
        }
        if raises == MOST_RAISES {
            break;
        }
        (raises, stencil.level) = (raises + 1, 4.0 * stencil.level);
    }
    Err(Halt::Undecided(why))
}

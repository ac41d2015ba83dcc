//! A look round a point at which the derivatives show no way on, as for x³ at 0.

use super::audit::scale_of_f;
use super::judging::BLUR;
use super::site::Sample;
use super::state::{Aim, Plan, State};
use crate::linalg::{Vector, patternless};
use crate::problem::Context;
use crate::support::error::Result;

/// How far the probes go, against the sizes of the variables.
const DISTANCES: [f64; 3] = [0.01, 0.1, 1.0];
/// The directions that are probed one by one. A mixture stands for the rest.
const MOST_DIRECTIONS: usize = 3;
/// Each correction brings a probe nearer to curved constraints.
const CORRECTIONS: usize = 8;
/// A lower violation must be lower by this share.
const LOWER: f64 = 1e-9;

/// A plan to go along one of `directions` to a better point: one with a lower violation in
/// restoration, and otherwise a feasible one with a lower f.
pub fn escape(
    cx: &Context,
    state: &State,
    plan: &Plan,
    directions: &[Vector],
) -> Result<Option<Plan>> {
    let (ground, site) = (&state.ground, &state.site);
    let weights = patternless(directions.len());
    let mixture =
        directions.iter().zip(&weights).map(|(v, weight)| v * *weight).reduce(|a, b| a + b);
    let level = directions.iter().map(|v| v.abs()).reduce(|a, b| a + b);
    let mixtures = mixture.into_iter().chain(level).filter(|_| directions.len() > 1);
    let directions: Vec<_> =
        directions.iter().take(MOST_DIRECTIONS).cloned().chain(mixtures).collect();
    let (h, y) = (state.violation(&site.values), &plan.answer.solution.row_multipliers);
    for (distance, direction) in
        DISTANCES.iter().flat_map(|d| directions.iter().map(move |v| (d, v)))
    {
        for sign in [1.0, -1.0] {
            let step = direction * (sign * distance / site.relative(direction));
            let Some((trial, mut escape)) = probe(cx, state, plan, step)? else { continue };
            let (gain, least) = match plan.aim {
                Aim::Restoration => (h - state.violation(&trial.values), LOWER * h),
                _ => {
                    let slack = site.violations(ground, &trial.values)
                        + site.violations(ground, &site.values);
                    let noise = BLUR * (BLUR * state.noise(y) + y.abs().dot(&slack));
                    (site.point.f - trial.f, noise.max(f64::EPSILON * scale_of_f(state)))
                }
            };
            if gain > least && trial.is_finite() {
                escape.predicted = gain;
                return Ok(Some(escape));
            }
        }
    }
    Ok(None)
}

/// The point near x + `step` that meets the constraints, or in restoration the linear ones.
fn probe(
    cx: &Context,
    state: &State,
    plan: &Plan,
    mut step: Vector,
) -> Result<Option<(Sample, Plan)>> {
    let (ground, site) = (&state.ground, &state.site);
    let is_restoring = plan.aim == Aim::Restoration;
    let mut program =
        state.program(if is_restoring { Aim::Feasibility } else { Aim::Escape }, None);
    program.guess = None;
    for _ in 0..CORRECTIONS {
        let answer = program.nearest(&step, cx.cancel)?;
        if !answer.is_feasible() || answer.target == *site.x() {
            break;
        }
        let values = cx.constraint_values(&answer.target)?;
        if !crate::support::simd::all_finite(values.as_slice()) {
            break;
        } else if is_restoring || site.meets(ground, &values) {
            let trial = Sample { f: cx.value(&answer.target)?, x: answer.target.clone(), values };
            return Ok(Some((
                trial,
                Plan { aim: Aim::Escape, answer, corrections: 0, ..plan.clone() },
            )));
        }
        step.copy_from(answer.step());
        program.values = values - &site.jacobian * &step;
    }
    Ok(None)
}

//! At a kink through which f falls, one piece speaks for no other: each must be tried.

use super::local::Choice;
use super::plan::Plan;
use super::state::State;
use crate::problem::Context;
use crate::support::error::Result;

/// The most choices of pieces that are tried at one point.
const MOST_CHOICES: usize = 256;

/// Tries the other pieces of the tied kinks on whose choice the plan rests.
pub fn search(
    cx: &Context,
    state: &State,
    leads_down: impl Fn(&Plan) -> bool,
) -> Result<Option<Plan>> {
    let local = &state.current.local;
    let tied = |plan: &Plan| -> Vec<(usize, Vec<Choice>)> {
        let all = plan.doubts.iter().map(|k| (*k, local.ties(*k)));
        all.filter(|(_, ties)| ties.len() > 1).collect()
    };
    let mut open = tied(&state.plan);
    let mut tried = vec![local.active.clone()];
    let mut next = 0;
    // Breadth first: one kink changes at a time, then two, and so on.
    while let Some(from) = tried.get(next).cloned() {
        next += 1;
        let mut place = 0;
        while let Some((k, ties)) = open.get(place).cloned() {
            place += 1;
            for tie in ties {
                let mut chosen = from.clone();
                chosen[k] = tie;
                if tried.contains(&chosen) {
                    continue;
                } else if tried.len() >= allowance(state) {
                    return Ok(None);
                }
                let plan = state.plan_for(cx, state.radius(), &chosen)?;
                if leads_down(&plan) {
                    return Ok(Some(plan));
                }
                tried.push(chosen);
                for more in tied(&plan) {
                    if open.iter().all(|(known, _)| *known != more.0) {
                        open.push(more);
                        next = 0;
                    }
                }
            }
        }
    }
    Ok(None)
}

/// Fewer choices are tried where each costs a large program.
fn allowance(state: &State) -> usize {
    const ROWS_IN_ALL: usize = 200_000;
    (ROWS_IN_ALL / state.current.local.at.values.len()).clamp(4, MOST_CHOICES)
}

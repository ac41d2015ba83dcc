//! Where `auto` spends less on a costly problem than it would on a cheap one.

use crate::eval::Costs;
use crate::linalg::MEMORY;
use crate::problem::Context;
use crate::solve::globalization::{Decision, Outcome, Verdict};
use crate::solve::method::settings::Settings;

/// A run by conjugate gradients takes about this many Hessians, and this many products with each.
const NEWTON_STEPS: f64 = 15.0;
const PRODUCTS: f64 = 12.0;
/// From this many variables on, a Hessian by differences costs more than the trials that it saves.
const SECANT_FROM: usize = 12;
/// The radius may grow until ρ would be this far from 1, and by at most this factor.
const TOLERATED: f64 = 0.05;
const MOST_GROWTH: f64 = 30.0;

/// Whether the problem is costly, and the user has left it to `auto` how to step and when to stop.
pub fn is_free(cx: &Context, settings: &Settings) -> bool {
    cx.is_costly() && settings.is_auto() && settings.policy.is_automatic() && !settings.is_loose()
}

/// The trials that `auto` gives to a limited-memory model before it turns to the Hessian.
///
/// Such a trial does about as much as an iteration of conjugate gradients, so there are none unless
/// it costs less. They end once they have cost as much as Newton's method is likely to.
pub fn secant_trials(cx: &Context, settings: &Settings) -> usize {
    let is_open = settings.hessian.is_none() && settings.is_auto();
    if is_open && cx.objective.lacks_hessian() && cx.size() >= SECANT_FROM {
        // Differences give a Hessian for the price of n/2 gradients.
        return NEWTON_STEPS as usize * cx.size() / 2;
    }
    let is_open = is_open && !cx.is_small();
    let costs = (is_open && cx.constraints().is_none()).then(|| cx.costs()).flatten();
    // With fewer terms for each variable than the model has vectors, the Hessian is sparse enough to factor.
    let costs = costs.filter(|costs| costs.terms >= 2 * MEMORY * cx.size());
    let Some(Costs { gradient, hessian, product, .. }) = costs else { return 0 };
    // Nocedal's two loops make four passes over each pair.
    let trial = gradient + (8 * MEMORY * cx.size()) as f64;
    let newton_step = hessian + PRODUCTS * product;
    if trial * PRODUCTS <= newton_step { (NEWTON_STEPS * newton_step / trial) as usize } else { 0 }
}

/// Doubling would waste trials where the model is all but exact. Against a reduction that grows as
/// the step does, the cubic error makes 1 − ρ grow as its square.
pub fn hasten(outcome: &Outcome, decision: &mut Decision, most: f64) {
    let growth = (TOLERATED / (1.0 - outcome.rho).abs()).sqrt().min(MOST_GROWTH);
    let radius = (growth * outcome.extent).min(most);
    if decision.verdict == Verdict::Accepted && outcome.on_boundary && radius > decision.radius {
        decision.radius = radius;
        decision.reason =
            "ρ is so near 1 that the radius grows to where the model's error would begin to show.";
    }
}

//! The observed order of convergence.

use super::driver::Run;
use super::globalization::Verdict;
use crate::support::error::{Result, fail};

pub struct Order {
    /// The p in ‖eₖ₊₁‖ ≈ C‖eₖ‖ᵖ.
    pub order: f64,
    /// The factor by which the error shrinks at each step, at the end.
    pub rate: f64,
}

/// Estimates the order from the last accepted steps, whose lengths shrink as the errors do.
pub fn observed_order(run: &Run) -> Result<Order> {
    let noise = 1e-14 * run.region().length(run.x());
    let accepted = run
        .trials()
        .iter()
        .filter(|trial| trial.decision.verdict == Verdict::Accepted && !trial.is_detour);
    let logs: Vec<f64> = accepted
        .map(|trial| trial.outcome.length)
        .filter(|length| *length > noise)
        .map(f64::ln)
        .collect();
    let [.., before, last] = logs[..] else { return too_few(logs.len()) };
    if logs.len() < 3 {
        return too_few(logs.len());
    }
    // A slow run zigzags, so it is measured over an even number of steps.
    let is_fast = last - before < 0.01f64.ln() || logs.len() < 5;
    let stride = if is_fast { 1 } else { 2 * (logs.len() / 8).clamp(1, 10) };
    let back = |strides: usize| logs[logs.len() - 1 - strides * stride];
    let (recent, earlier) = (back(0) - back(1), back(1) - back(2));
    if recent >= 0.0 || earlier >= 0.0 {
        fail!("the last steps of this run do not shrink, so it shows no order of convergence");
    }
    Ok(Order { order: recent / earlier, rate: (recent / stride as f64).exp() })
}

fn too_few(steps: usize) -> Result<Order> {
    fail!(
        "an order of convergence needs 3 accepted steps above rounding error, and this run has {steps}"
    )
}

//! When a smooth method has met a kink that could hold a minimum.

use std::sync::Arc;

use crate::linalg::Vector;
use crate::problem::{Composite, Context, Goal, KinkKind, Sample};
use crate::solve::globalization::Verdict;
use crate::solve::method::Judged;

/// A trial whose ρ is this near to 1 has met nothing that the smooth model cannot follow.
const FAITHFUL: f64 = 0.25;
/// The slope of f by a norm is read at this fraction of it.
const BESIDE_APEX: f64 = 1e-3;
/// Gauss–Newton mostly passes the kinks of residuals, so it may fail at this many.
const PATIENCE: usize = 10;

/// The kinks, and for each whether a minimum could lie on it.
type Watched = (Composite, Vec<bool>);

#[derive(Clone, Default)]
pub struct KinkWatch {
    /// The trials that a kink has spoilt.
    meetings: usize,
    /// None until they are needed, and none inside if there is nothing to watch.
    known: Option<Option<Arc<Watched>>>,
}

/// No minimum lies on the 0 of a norm from which f falls away, as it does from two atoms in one place.
fn may_hold(cx: &Context, composite: &Composite, mut at: Sample) -> Vec<bool> {
    let is_norm = |k: &usize| composite.kinks[*k].kind == KinkKind::Norm;
    let mut holds = vec![true; composite.kinks.len()];
    (0..holds.len()).filter(is_norm).for_each(|k| at.z[composite.size + k] *= BESIDE_APEX);
    let slopes =
        (0..holds.len()).any(|k| is_norm(&k)).then(|| composite.jacobian(cx, &at.z).ok()).flatten();
    for (j, _) in slopes.iter().flat_map(|rows| rows.row(0)).filter(|(_, slope)| *slope < 0.0) {
        j.checked_sub(composite.size).filter(is_norm).into_iter().for_each(|k| holds[k] = false);
    }
    holds
}

impl KinkWatch {
    /// Takes in the trial of `step` from `x`.
    pub fn note(
        &mut self,
        cx: &Context,
        x: &Vector,
        step: &Vector,
        Judged { outcome, decision }: &Judged,
    ) {
        let is_faithful = decision.verdict == Verdict::Accepted
            && (outcome.rho - 1.0).abs() <= FAITHFUL
            && cx.constraints().is_none_or(|given| !given.has_kinks());
        if is_faithful {
            return;
        }
        let known = self.known.get_or_insert_with(|| {
            let composite = Composite::of(cx).ok()?;
            let holds = may_hold(cx, &composite, composite.kinks_at(x));
            holds.contains(&true).then(|| Arc::new((composite, holds)))
        });
        if let Some((composite, holds)) = known.as_deref() {
            let (here, there) = (composite.kinks_at(x), composite.kinks_at(&(x + step)));
            self.meetings += usize::from(
                composite.between(&here, &there).zip(holds).any(|(lies, holds)| lies && *holds),
            );
        }
    }

    pub fn has_met_enough(&self, goal: Goal) -> bool {
        self.meetings >= if goal == Goal::Minimum { 1 } else { PATIENCE }
    }
}

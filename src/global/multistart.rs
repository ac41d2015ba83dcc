//! Runs from many seeded starts, and the distinct minima that they find.

use crate::linalg::Vector;
use crate::solve::Run;
use crate::solve::optimality::{PointKind, Status};
use crate::support::error::Result;
use crate::support::limits;

const MOST_STARTS: usize = 100_000;

/// The settings of a multistart. By default there is one start.
#[derive(Clone, Copy)]
pub struct Starts {
    pub count: usize,
    pub seed: u64,
    pub spread: f64,
}

impl Default for Starts {
    fn default() -> Self {
        Self { count: 1, seed: 1, spread: 2.0 }
    }
}

#[derive(Clone)]
pub struct Minimum {
    pub x: Vector,
    pub f: f64,
    pub kind: PointKind,
    /// How many starts led here.
    pub hits: usize,
}

#[derive(Clone)]
pub struct Multistart {
    pub starts: usize,
    /// Best first.
    pub minima: Vec<Minimum>,
    /// Starts from which f fell without bound.
    pub unbounded: usize,
}

/// Goes on from the finished run `best` to `starts − 1` points drawn evenly from
/// x0 ± spread·max(1, |x0|) within the bounds, and leaves in `best` the lowest run that converged.
pub fn multistart(
    best: &mut Run,
    Starts { count: starts, seed, spread }: Starts,
    watch: &mut dyn FnMut(&Run),
) -> Result<Multistart> {
    limits::check(starts as f64, MOST_STARTS, "starts")?;
    let x0 = &best.origin().x.clone();
    let corner = |side: f64| x0.map(|x| x + side * spread * x.abs().max(1.0));
    let [low, high] = [-1.0, 1.0].map(|side| best.task().within_bounds(corner(side)));
    let mut random = fastrand::Rng::with_seed(seed);
    let mut found = Multistart { starts: 1, minima: Vec::new(), unbounded: 0 };
    found.record(best, x0);
    // All the starts share `max_evals`.
    let mut left = best.settings().max_evals.map(|most| most.saturating_sub(best.counts().f));
    while found.starts < starts && left != Some(0) && !best.cancel().is_raised() {
        found.starts += 1;
        let x = low.zip_map(&high, |low, high| low + (high - low) * random.f64());
        // A start outside the domain of f finds nothing.
        let Ok(mut run) = best.restarted_within(x, left) else {
            left = left.map(|left| left - 1);
            continue;
        };
        run.finish(watch)?;
        left = left.map(|left| left.saturating_sub(run.counts().f));
        found.record(&run, x0);
        if run.has_converged() && (!best.has_converged() || run.f() < best.f()) {
            *best = run;
        }
    }
    let sign = best.task().sign();
    found.minima.sort_by(|a, b| (sign * a.f).total_cmp(&(sign * b.f)));
    Ok(found)
}

impl Multistart {
    fn record(&mut self, run: &Run, x0: &Vector) {
        self.unbounded += usize::from(run.status() == Some(Status::Unbounded));
        if !run.has_converged() {
            return;
        }
        let is_same = |known: &&mut Minimum| {
            let mut entries = known.x.iter().zip(run.x()).zip(x0);
            entries.all(|((a, b), start)| {
                (a - b).abs() <= 1e-4 * a.abs().max(b.abs()) + 1e-6 * start.abs().max(1.0)
            })
        };
        match self.minima.iter_mut().find(is_same) {
            Some(known) => known.hits += 1,
            None => self.minima.push(Minimum {
                x: run.x().clone(),
                f: run.typed_f(),
                kind: run.point(),
                hits: 1,
            }),
        }
    }
}

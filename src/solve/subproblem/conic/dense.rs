//! A program without cones, as a dense one for the active-set method.
//!
//! A variable u that only its cost w and the rows u ≥ p and u ≥ q hold is dropped: it adds
//! w·p + w·max(0, q − p) to the objective, which is one elastic row.

use super::problem::{Answer, Conic, Sense};
use crate::linalg::{Matrix, Operator, Vector};
use crate::solve::subproblem::qp::{Finding, Qp, Solution};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// The most variables, and the most entries of the rows, for which pivoting is the quicker way.
const VARIABLES: usize = 160;
const ENTRIES: usize = 60_000;
const ROWS: usize = 3000;

/// A variable that is dropped, with the row that holds it at v = 0 and the other, if there is one.
struct Dropped {
    variable: usize,
    tight: usize,
    other: Option<usize>,
}

pub struct Reduced<'a> {
    full: &'a Conic,
    variables: Vec<usize>,
    rows: Vec<usize>,
    dropped: Vec<Dropped>,
}

impl<'a> Reduced<'a> {
    pub fn of(full: &'a Conic) -> Self {
        let (n, m) = (full.cost.len(), full.rows.len());
        let may_drop = |j: usize| full.cost[j] > 0.0 && full.is_spare(j);
        let mut holders: Vec<Option<Vec<usize>>> =
            (0..n).map(|j| may_drop(j).then(Vec::new)).collect();
        for i in 0..m {
            for (j, a) in full.rows.row(i) {
                let is_epigraph = a == 1.0 && full.senses[i] == Sense::Nonnegative;
                match &mut holders[j] {
                    Some(rows) if is_epigraph && rows.len() < 2 => rows.push(i),
                    other => *other = None,
                }
            }
        }
        let (mut variables, mut dropped, mut is_used) = (Vec::new(), Vec::new(), vec![false; m]);
        for (variable, rows) in holders.into_iter().enumerate() {
            match rows.filter(|rows| !rows.is_empty() && rows.iter().all(|i| !is_used[*i])) {
                Some(mut rows) => {
                    rows.sort_by(|a, b| full.offsets[*a].total_cmp(&full.offsets[*b]));
                    rows.iter().for_each(|i| is_used[*i] = true);
                    dropped.push(Dropped { variable, tight: rows[0], other: rows.get(1).copied() });
                }
                None => variables.push(variable),
            }
        }
        Self { full, variables, rows: (0..m).filter(|i| !is_used[*i]).collect(), dropped }
    }

    fn elastic(&self) -> impl Iterator<Item = (&Dropped, usize)> {
        self.dropped.iter().filter_map(|dropped| Some((dropped, dropped.other?)))
    }

    pub fn is_small(&self) -> bool {
        let (n, m) = (self.variables.len(), self.rows.len() + self.elastic().count());
        self.full.cones.is_empty() && n <= VARIABLES && m <= ROWS && n * m <= ENTRIES
    }

    /// None if the pivots do not end at a minimum.
    pub fn solve(&self, near: Option<&Answer>, cancel: &Cancel) -> Result<Option<Answer>> {
        let (full, n) = (self.full, self.variables.len());
        let mut places = vec![None; full.cost.len()];
        self.variables.iter().enumerate().for_each(|(place, j)| places[*j] = Some(place));
        let kept = |i: usize| full.rows.row(i).filter_map(|(j, a)| Some((places[j]?, a)));
        let pick = |values: &Vector| Vector::from_fn(n, |place, _| values[self.variables[place]]);
        let mut gradient = pick(&full.cost);
        for Dropped { variable, tight, .. } in &self.dropped {
            kept(*tight).for_each(|(j, a)| gradient[j] -= full.cost[*variable] * a);
        }
        let m = self.rows.len() + self.elastic().count();
        let (mut rows, mut lower) = (Matrix::zeros(m, n), Vector::zeros(m));
        let mut upper = Vector::from_element(m, f64::INFINITY);
        let mut penalties = upper.clone();
        let all = self.rows.iter().map(|i| (*i, None));
        for (place, (i, dropped)) in
            all.chain(self.elastic().map(|(d, i)| (i, Some(d)))).enumerate()
        {
            kept(i).for_each(|(j, a)| rows[(place, j)] += a);
            lower[place] = -full.offsets[i];
            if let Some(Dropped { variable, tight, .. }) = dropped {
                kept(*tight).for_each(|(j, a)| rows[(place, j)] -= a);
                lower[place] += full.offsets[*tight];
                penalties[place] = full.cost[*variable];
            } else if full.senses[i] == Sense::Zero {
                upper[place] = lower[place];
            }
        }
        let hessian =
            (!full.hessian.is_zero()).then(|| full.hessian.renumbered(&places, n).dense());
        let ([least, most], sizes) = (full.bounds.each_ref().map(pick), pick(&full.sizes));
        let qp = Qp {
            hessian: hessian.as_ref(),
            penalties: Some(&penalties),
            sizes: Some(&sizes),
            ..Qp::linear(&gradient, [&least, &most], &rows, [&lower, &upper])
        };
        let guess = near.and_then(|near| near.sides.as_ref());
        let solution = match guess.filter(|[bounds, rows]| (bounds.len(), rows.len()) == (n, m)) {
            Some([bounds, rows]) => qp.solve_from(bounds, rows, cancel)?,
            None => qp.solve(cancel)?,
        };
        Ok((solution.finding == Finding::Optimal).then(|| self.expanded(solution)))
    }

    fn expanded(&self, solution: Solution) -> Answer {
        let full = self.full;
        let (mut v, mut multipliers) = (Vector::zeros(full.cost.len()), vec![0.0; full.rows.len()]);
        let mut bound_multipliers = v.clone();
        for (place, j) in self.variables.iter().enumerate() {
            (v[*j], bound_multipliers[*j]) = (solution.x[place], solution.bound_multipliers[place]);
        }
        let rows = self.rows.iter().copied().chain(self.elastic().map(|(_, i)| i));
        rows.zip(&solution.row_multipliers).for_each(|(i, y)| multipliers[i] = *y);
        for &Dropped { variable, tight, other } in &self.dropped {
            let least =
                |i: usize| -full.offsets[i] - full.rows.row(i).map(|(j, a)| a * v[j]).sum::<f64>();
            v[variable] = least(tight).max(other.map_or(f64::NEG_INFINITY, least));
            multipliers[tight] = full.cost[variable] - other.map_or(0.0, |i| multipliers[i]);
        }
        let sides = Some([solution.bound_sides, solution.row_sides]);
        Answer { v, multipliers, bound_multipliers, gap: 0.0, iterations: solution.pivots, sides }
    }
}

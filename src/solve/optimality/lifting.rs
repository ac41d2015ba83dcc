//! Kinks as rows of a smooth program (Fletcher 1987, section 14.2; Scholtes 2004).
//!
//! t = max of the pieces becomes t ≥ each piece, which is exact where f and the constraints only
//! rise with t. Any other kink also has t equal to one piece, and each tied piece is a branch.

use std::sync::Arc;

use super::nlp::{Lift, Linearised, MARGIN, Nlp, Point, QUARTER_DIGITS, Row};
use crate::linalg::Vector;
use crate::problem::{Composite, KinkKind};
use crate::support::error::Result;
use crate::support::simd;

/// The kinks at which t equals another piece than the highest, with the row of F of that piece.
pub type Branch = Vec<(usize, usize)>;

impl Nlp<'_> {
    /// The same task, with its kinks. It has no rows for them until [`Nlp::lift`].
    pub fn with_kinks(&self, composite: Arc<Composite>) -> Self {
        let mut rows = self.rows.clone();
        rows.iter_mut().for_each(|row| row.source += composite.constraints.start - 1);
        Self { composite: Some(composite), rows, ..self.clone() }
    }

    /// Drops the rows of the kinks.
    pub fn unlift(&mut self) {
        self.rows.truncate(self.binding_rows().count());
        self.lifts.clear();
    }

    /// Sets the rows of the kinks for `point`. A norm within `nearness` of its span is held at 0.
    pub fn lift(&mut self, point: &Point, branch: &Branch, nearness: f64) -> Result<()> {
        let Some(composite) = self.composite.clone() else { return Ok(()) };
        self.unlift();
        let (n, z) = (composite.size, point.z());
        let slopes = composite.jacobian(self.cx, &z[..n + composite.kinks.len()])?;
        // Whether a rise of each t can do harm, and whether it can do good.
        let mut effects = vec![[false; 2]; composite.kinks.len()];
        let spread = |effects: &mut [[bool; 2]], source: usize, [harms, helps]: [bool; 2]| {
            for (j, slope) in slopes.row(source).filter(|(j, _)| *j >= n) {
                let (rises, falls) = (slope > 0.0, slope < 0.0 || slope.is_nan());
                effects[j - n][0] |= harms && rises || helps && falls;
                effects[j - n][1] |= helps && rises || harms && falls;
            }
        };
        spread(&mut effects, 0, [true, false]);
        self.rows.iter().for_each(|row| {
            spread(&mut effects, row.source, [row.upper.is_finite(), row.lower.is_finite()])
        });
        for &k in composite.inside_out.iter().rev() {
            let (kink, own) = (&composite.kinks[k], effects[k]);
            for source in kink
                .rows
                .clone()
                .filter(|source| kink.kind != KinkKind::Norm || *source > kink.rows.start)
            {
                let is_either = kink.kind == KinkKind::Norm && own != [false; 2];
                spread(&mut effects, source, if is_either { [true; 2] } else { own });
            }
        }
        let mut sizes = Vector::clone(&self.sizes).resize_vertically(z.len(), 0.0);
        let mut spans = vec![0.0; composite.kinks.len()];
        for &k in &composite.inside_out {
            let terms = composite.kinks[k].rows.clone().flat_map(|source| slopes.row(source));
            spans[k] = terms
                .map(|(j, slope)| slope.abs() * sizes[j])
                .filter(|term| term.is_finite())
                .fold(0.0, f64::max);
            sizes[n + k] = spans[k];
        }
        for (k, kink) in composite.kinks.iter().enumerate() {
            let (first, t, is_norm) =
                (self.rows.len(), point.lifted[k], kink.kind == KinkKind::Norm);
            let is_apex = is_norm && t <= nearness * spans[k];
            let top = kink.rows.clone().find(|source| point.sources[*source] == t);
            let chosen =
                branch.iter().find(|(other, _)| *other == k).map(|(_, source)| *source).or(top);
            let has_slopes =
                |source: &usize| slopes.row(*source).all(|(j, slope)| j >= n || slope.is_finite());
            for source in kink.rows.clone().filter(|source| point.sources[*source].is_finite()) {
                let (link, is_whole) = (Some((n + k, -1.0)), source == kink.rows.start);
                let is_equal = is_norm || Some(source) == chosen && effects[k] != [true, false];
                self.rows.extend(match is_apex {
                    true => {
                        (!is_whole).then_some(Row { source, link: None, lower: 0.0, upper: 0.0 })
                    }
                    false
                        if is_norm && !is_whole || Some(source) != top && !has_slopes(&source) =>
                    {
                        None
                    }
                    false => Some(Row {
                        source,
                        link,
                        lower: if is_equal { 0.0 } else { f64::NEG_INFINITY },
                        upper: 0.0,
                    }),
                });
            }
            self.lifts.push(Lift { rows: first..self.rows.len(), is_apex });
        }
        Ok(())
    }

    /// The rows of kink `k` whose pieces meet at the point.
    pub fn ties(&self, at: &Linearised, k: usize) -> impl Iterator<Item = usize> {
        self.lifts[k].rows.clone().filter(|i| at.values[*i].abs() <= MARGIN * at.tolerances[*i])
    }

    /// The other branches that could lead down: those of a tie whose equation pulls t down.
    pub fn open_branches(&self, at: &Linearised, y: &Vector, branch: &Branch) -> Vec<Branch> {
        let mut open = Vec::new();
        for (k, lift) in self.lifts.iter().enumerate().filter(|(_, lift)| !lift.is_apex) {
            let Some(chosen) =
                lift.rows.clone().find(|i| self.rows[*i].is_equation() && y[*i] > 0.0)
            else {
                continue;
            };
            for i in self.ties(at, k).filter(|i| *i != chosen) {
                let mut other: Branch =
                    branch.iter().copied().filter(|(other, _)| *other != k).collect();
                let source = self.rows[i].source;
                let top = lift.rows.clone().find(|i| at.values[*i] == 0.0);
                other.extend((Some(i) != top).then_some((k, source)));
                other.sort_unstable();
                open.push(other);
            }
        }
        open
    }

    /// For each norm at 0, by how much the weight of t exceeds the length of its components'
    /// multipliers, as a fraction of both. It is negative if leaving 0 pays.
    pub fn apex_margins(&self, y: &Vector, slopes: &Vector) -> impl Iterator<Item = f64> {
        self.lifts.iter().enumerate().filter(|(_, lift)| lift.is_apex).map(|(k, lift)| {
            let (pull, length) =
                (slopes[self.sizes.len() + k], simd::norm(&y.as_slice()[lift.rows.clone()]));
            let margin = (pull - length) / (pull.abs() + length);
            if margin.abs() > QUARTER_DIGITS * QUARTER_DIGITS { margin } else { 0.0 }
        })
    }
}

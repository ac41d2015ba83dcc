//! Whether no move lowers the violation of the constraints.
//!
//! The evidence is a minimum τ > 0 of the elastic program, in which each broken row keeps τ times
//! its violation. Its multipliers are Farkas's: they weigh the rows so that their gradients cancel
//! and their violations do not. For linear rows, and for convex ones, that holds everywhere.

use super::face::Reusable;
use super::minimum::{self, Guess, Judgement, Minimum};
use super::nlp::{Form, HALF_DIGITS, MARGIN, Nlp, Point, QUARTER_DIGITS, Row};
use super::restoration::restore;
use crate::linalg::Vector;
use crate::problem::Constraints;
use crate::support::error::Result;

pub enum Finding {
    /// With a point of least violation, and the labels of the constraints that conflict.
    Infeasible(Vector, Vec<String>),
    /// A point that meets the constraints, or breaks each of them less.
    Better(Vector),
    Undecided,
}

/// The labels of the first bounds, or of the first row, whose lower end is above the upper.
pub fn crossed_limits(given: &dyn Constraints) -> Vec<String> {
    let [variable, row] = [given.bounds(), given.limits()]
        .map(|ends| (0..ends.len()).find(|i| ends.lower[*i] > ends.upper[*i]));
    let mut labels: Vec<String> = variable
        .iter()
        .flat_map(|j| [false, true].map(|is_upper| given.bound_label(*j, is_upper)))
        .collect();
    labels.extend(row.map(|row| given.row_label(row)));
    labels.dedup();
    labels
}

/// The elastic program at `point`, unless no row is clearly broken there.
fn elastic<'a>(nlp: &Nlp<'a>, point: &Point) -> Result<Option<Nlp<'a>>> {
    let Some(at) = nlp.linearise(point.clone())? else { return Ok(None) };
    let (mut elastic, tau) = (Nlp { form: Form::Violation, ..nlp.clone() }, nlp.order());
    for (i, row) in nlp.rows.iter().enumerate() {
        let (value, excess) = (at.values[i], row.excess(at.values[i]));
        // A row that is all but met is kept as it is, or its error would be that of τ.
        if excess * QUARTER_DIGITS > at.tolerances[i] / MARGIN {
            let (above, below) =
                (Row { lower: f64::NEG_INFINITY, ..*row }, Row { upper: f64::INFINITY, ..*row });
            let (broken, other, factor) =
                if value > row.upper { (above, below, -excess) } else { (below, above, excess) };
            elastic.rows[i] = Row { link: Some((tau, factor)), ..broken };
            elastic
                .rows
                .extend((other.lower.is_finite() || other.upper.is_finite()).then_some(other));
        }
    }
    Ok(elastic.rows.iter().any(|row| row.link.is_some()).then_some(elastic))
}

/// Whether the violation is more than a move by half the digits of x could change. Curved rows that
/// are nearly dependent can seem to conflict by less.
fn is_clear(found: &Minimum) -> bool {
    let (at, n) = (&found.point.at, found.nlp.sizes.len());
    found.nlp.binding_rows().any(|(i, row)| {
        let span: f64 = at
            .jacobian
            .row(i)
            .filter(|(j, _)| *j < n)
            .map(|(j, slope)| slope.abs() * at.sizes[j])
            .sum();
        found.point.y[i] != 0.0
            && row.link.is_some_and(|(_, violation)| violation.abs() > HALF_DIGITS * span)
    })
}

fn at_point(nlp: &Nlp, point: &Point, guess: &Guess) -> Result<Finding> {
    let (Some(elastic), Some(given)) = (elastic(nlp, point)?, nlp.cx.constraints()) else {
        return Ok(Finding::Undecided);
    };
    let Some(start) = elastic.at(point.x.clone(), true)? else { return Ok(Finding::Undecided) };
    // The multipliers of the broken rows must balance the slope of τ.
    let mut rows = guess.rows.clone().resize_vertically(nlp.rows.len(), 0.0);
    let pull = |rows: &Vector| -> f64 {
        rows.iter().zip(&elastic.rows).filter_map(|(y, row)| Some(y * row.link?.1)).sum()
    };
    if pull(&rows) <= 0.0 || !pull(&rows).is_finite() {
        rows = rows.map_with_location(|i, _, _| {
            elastic.rows[i].link.map_or(0.0, |(_, factor)| factor.recip())
        });
    }
    let guess = Guess {
        rows: &rows / pull(&rows),
        reusable: Reusable::default(),
        is_waived: false,
        is_at_rest: true,
        ..guess.clone()
    };
    Ok(match minimum::judge(&elastic, start, &guess)? {
        Judgement::Minimum(found) if nlp.is_curved() && !is_clear(&found) => Finding::Undecided,
        Judgement::Minimum(found) if found.point.at.point.f > 0.5 => {
            let (point, strong) = (&found.point, found.point.strongly_active(&found.nlp));
            let is_involved = |i: &usize| {
                point.y[*i] != 0.0
                    && (point.y[*i] * point.at.span(*i)).abs() > point.tolerances.amin()
            };
            let first = nlp.rows.first().map_or(0, |row| row.source);
            let rows = found.nlp.binding_rows().map(|(i, _)| i).filter(is_involved);
            let rows = rows.map(|i| given.row_label(found.nlp.rows[i].source - first));
            let held = (0..nlp.sizes.len())
                .filter(|j| strong.holds(*j) && point.slopes[*j].abs() > point.tolerances[*j]);
            let mut labels: Vec<String> =
                rows.chain(held.map(|j| given.bound_label(j, point.slopes[j] < 0.0))).collect();
            let mut seen = rustc_hash::FxHashSet::default();
            labels.retain(|label| seen.insert(label.clone()));
            Finding::Infeasible(point.at.point.x.clone(), labels)
        }
        Judgement::Minimum(found) => Finding::Better(found.point.at.point.x.clone()),
        Judgement::Lower(x, _) => Finding::Better(x),
        Judgement::Undecided(_) => Finding::Undecided,
    })
}

/// Undecided if `x` is feasible.
pub fn judge(nlp: &Nlp, x: &Vector, guess: &Guess) -> Result<Finding> {
    let nlp = Nlp { form: Form::Feasibility, ..nlp.clone() };
    let Some(point) = nlp.at(x.clone(), false)? else { return Ok(Finding::Undecided) };
    let restored = restore(&nlp, point.clone())?;
    if restored.is_feasible {
        return Ok(if restored.point.x == *x {
            Finding::Undecided
        } else {
            Finding::Better(restored.point.x)
        });
    }
    let here = at_point(&nlp, &point, guess)?;
    if matches!(here, Finding::Infeasible(..)) || restored.point.x == *x {
        return Ok(here);
    }
    Ok(match at_point(&nlp, &restored.point, &Guess::default())? {
        found @ Finding::Infeasible(..) => found,
        _ => here,
    })
}

//! How a solution moves with the right side of a constraint, by the implicit function theorem on the
//! KKT equations (Fiacco 1983). That needs strict complementarity, independent active constraints and a
//! positive definite reduced Hessian.

use super::certify::{Candidate, of_minimum};
use super::ending::PointKind;
use super::face::{Definiteness, Face, Reusable};
use super::minimum::Judgement;
use super::nlp::{HALF_DIGITS, Nlp};
use crate::linalg::Vector;
use crate::problem::Context;
use crate::support::error::{Result, fail};

/// The derivatives of f and of x by the right side of the task's last row, which is an equation.
pub fn rates(cx: &Context, candidate: &Candidate) -> Result<(f64, Vector)> {
    let (x, compare) = (&candidate.iterate.x, "solve again a little to each side, and compare");
    let Judgement::Minimum(found) = of_minimum(&Nlp::new(cx, x, x)?, candidate)?.0 else {
        fail!("the solution could not be confirmed as a minimum with that number set free"; "{compare}")
    };
    let (nlp, point) = (&found.nlp, &found.point);
    let (strong, at) = (point.strongly_active(nlp), &point.at);
    if at.beside.is_some() {
        fail!("there is no derivative: a slope is infinite at the solution"; "{compare}");
    } else if point.has_weak_constraints(nlp, &strong) {
        fail!("there may be no derivative: a constraint or a kink is just reached and bears no force, so the two sides can differ"; "{compare}");
    }
    let face = Face::new(
        nlp,
        point,
        strong.clone(),
        Reusable { is_last_resort: true, ..Reusable::default() },
    )?;
    let is_strict = |face: &Face| {
        face.definiteness == Definiteness::Positive && found.kind == PointKind::Minimum
    };
    let Some(face) = face.filter(is_strict) else {
        fail!("there is no derivative: the Hessian on the active constraints is singular, so the solution is not unique or moves without bound"; "{compare}")
    };
    let residuals =
        Vec::from_iter((0..nlp.rows.len()).map(|i| -f64::from(i + 1 == nlp.own_rows())));
    let [rates, _] = face.solve(nlp, &Vector::zeros(nlp.order()), &residuals)?;
    let (moved, longest) = (at.jacobian.times(&rates), rates.component_div(&at.sizes).amax());
    let follows = |i: usize| (moved[i] + residuals[i]).abs() <= HALF_DIGITS * longest * at.span(i);
    if !found.dependent_rows.is_empty()
        || !(0..moved.len()).all(|i| strong.rows[i].is_none() || follows(i))
    {
        fail!("there is no derivative: the active constraints depend on one another, and cannot all stay active"; "{compare}");
    }
    Ok((at.gradient.dot(&rates), rates.rows(0, x.len()).into_owned()))
}

//! A certified point as the reports see it.

use std::sync::Arc;

use super::ending::PointKind;
use super::minimum::Minimum;
use super::nlp::MARGIN;
use super::proof::{Tie, Ties};
use super::refinement::NEAR;
use super::sizes::typical;
use crate::linalg::{Vector, norm};
use crate::problem::{Context, Goal, KinkKind};
use crate::solve::iterate::{Iterate, Standing};
use crate::support::error::Result;

/// The point `x`, with no multipliers. None if f or its gradient is not finite there.
pub fn bare_iterate(cx: &Context, x: Vector) -> Result<Option<Iterate>> {
    let (f, gradient) = match cx.value_and_gradient(&x)? {
        (f, Some(gradient)) => (f, gradient),
        (f, None) => (f, cx.gradient(&x)?),
    };
    let values = cx.constraint_values(&x)?;
    let standing = cx.constraints().map(|given| Arc::new(Standing::unweighed(given, &x, values)));
    let gradient_norm = norm(&gradient);
    Ok(f.is_finite().then(|| Iterate {
        x,
        f,
        gradient: Arc::new(gradient),
        gradient_norm,
        standing,
    }))
}

impl Minimum<'_> {
    /// Whether rounding hides f, its fall from `origin` and its slope there, at a point that the
    /// derivatives do not pin down either. Any point nearby would then pass.
    pub fn is_lost_in_noise(&self, origin: &Iterate) -> Result<bool> {
        let (cx, point) = (self.nlp.cx, &self.point.at.point);
        if self.kind == PointKind::Minimum || point.x == origin.x {
            return Ok(false);
        }
        let rounding = cx.rounding(&point.x)?;
        let noise =
            if cx.goal() == Goal::Minimum { rounding.errors.sum() } else { rounding.of_squares() };
        let sway = origin.gradient.abs().dot(&typical(cx, &origin.x, &origin.x)?);
        Ok(MARGIN * noise > NEAR * point.f.abs().max((origin.f - point.f).abs()).max(sway))
    }

    pub fn iterate(&self) -> Iterate {
        let (nlp, point, at) = (&self.nlp, &self.point, &self.point.at);
        let (x, n, m) = (at.point.x.clone(), nlp.sizes.len(), nlp.own_rows());
        if nlp.is_unconstrained() {
            return Iterate {
                x,
                f: at.point.f,
                gradient: at.gradient.clone(),
                gradient_norm: norm(&at.gradient),
                standing: None,
            };
        }
        let borne =
            Vector::from_fn(
                n,
                |j, _| if point.is_borne(nlp, j) { point.slopes[j] + 0.0 } else { 0.0 },
            );
        let gradient_norm = norm(&(point.slopes.rows(0, n) - &borne));
        let standing = nlp.cx.constraints().map(|given| {
            let mut standing = Standing::unweighed(given, &x, at.values.rows(0, m).into_owned());
            for (i, is_active) in standing.active_rows.iter_mut().enumerate() {
                *is_active =
                    point.y[i] != 0.0 || nlp.rows[i].excess(at.values[i]) >= -at.tolerances[i];
            }
            standing
                .active_bounds
                .iter_mut()
                .zip(&borne)
                .for_each(|(is_active, z)| *is_active |= *z != 0.0);
            standing.dependent = self.dependent_rows.iter().map(|i| given.row_label(*i)).collect();
            Arc::new(Standing {
                row_multipliers: point.y.rows(0, m).add_scalar(0.0),
                bound_multipliers: borne,
                ..standing
            })
        });
        // The gradient of f is that of the Lagrangian without the constraints and their kinks.
        let first = nlp.composite.as_ref().map_or(0, |composite| composite.constraints.start);
        let of_f =
            point.y.map_with_location(|i, _, y| if nlp.rows[i].source < first { y } else { 0.0 });
        let gradient =
            (&*at.gradient - at.jacobian.transposed_times(&of_f)).rows(0, n).into_owned();
        Iterate { x, f: at.point.f, gradient: Arc::new(gradient), gradient_norm, standing }
    }

    /// The kinks that the point is on, if any.
    pub fn ties(&self) -> Option<Ties> {
        let (nlp, point) = (&self.nlp, &self.point);
        let composite = nlp.composite.clone()?;
        let tie = |(k, lift): (usize, &super::nlp::Lift)| {
            let (kink, rows) =
                (&composite.kinks[k], nlp.ties(&point.at, k).collect::<Vec<usize>>());
            let weight = if lift.is_apex {
                point.slopes[composite.size + k]
            } else {
                -rows.iter().map(|i| point.y[*i]).sum::<f64>()
            };
            let piece = |i: &usize| {
                (
                    nlp.rows[*i].source - kink.rows.start,
                    point.at.point.sources[nlp.rows[*i].source],
                    -point.y[*i],
                )
            };
            let counts = lift.is_apex
                || kink.kind != KinkKind::Norm
                    && rows.len() > 1
                    && rows.iter().any(|i| point.y[*i] != 0.0);
            counts.then(|| Tie { kink: k, weight, pieces: rows.iter().map(piece).collect() })
        };
        let ties: Vec<Tie> = nlp.lifts.iter().enumerate().filter_map(tie).collect();
        (!ties.is_empty()).then_some(Ties { composite, ties })
    }
}

//! Mehrotra's start for a linear program (Nocedal and Wright, 14.2). The user's start says little
//! there, and one near the bounds costs many short steps.

use super::form::Form;
use super::iterate::{BarrierIterate, Point};
use super::newton::{Regularisation, System};
use crate::linalg::Kkt;
use crate::linalg::{Vector, dot};
use crate::problem::Context;
use crate::support::error::Result;

/// The least-squares solutions of the primal and the dual equations, moved well inside their bounds.
pub fn start(
    cx: &Context,
    form: &Form,
    from: &BarrierIterate,
    kkt: &Kkt,
) -> Result<Option<BarrierIterate>> {
    let ones =
        Vector::from_fn(form.n + form.m, |j, _| if form.is_fixed(j) { f64::INFINITY } else { 1.0 });
    let system = System::new(form, kkt, &ones, Regularisation::default(), cx.cancel)?;
    let mut v = &from.point.v
        + system.solve(from, &Vector::zeros(ones.len()), &from.point.residual, cx.cancel)?.dv;
    let y = &from.y
        + system.solve(from, &from.slopes(form.weight), &Vector::zeros(form.m), cx.cancel)?.dy;
    let slopes = BarrierIterate { y: y.clone(), ..from.clone() }.slopes(form.weight);
    let width = |j: usize| form.limits.upper[j] - form.limits.lower[j];
    let gaps = form.by_side(|_, side| side.gap(&v));
    let z = form.by_side(|_, side| {
        (side.sign * slopes[side.index]).max(if width(side.index).is_finite() {
            0.0
        } else {
            f64::MIN
        })
    });
    let [mut primal, dual] = [&gaps, &z].map(|own| (-1.5 * own.min()).max(0.0));
    let (gaps, z) = (
        form.by_side(|k, side| (gaps[k] + primal).min(0.5 * width(side.index))),
        z.add_scalar(dual),
    );
    let product = 0.5 * dot(&gaps, &z);
    if !product.is_normal() {
        return Ok(None);
    }
    primal += product / z.sum();
    for side in &form.sides {
        let (gap, room) = (side.gap(&v), 0.5 * width(side.index));
        v[side.index] = side.end
            + side.sign * if room.is_finite() { gap.max(primal.min(room)) } else { gap + primal };
    }
    let next =
        from.moved(cx, form, Point::at(cx, form, &v)?)?.filter(|own| own.point.gaps.min() > 0.0);
    Ok(next.map(|next| BarrierIterate { y, z: z.add_scalar(product / gaps.sum()), ..next }))
}

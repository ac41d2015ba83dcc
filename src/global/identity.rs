//! Whether two formulas are the same function: yes by algebra, and no by a point at which they differ.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::cell::thin;
use crate::formula::{Formula, Replacement};
use crate::interval::{Enclosure, Grade};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

const SAMPLES: usize = 120;
/// The size at which a formula in `x[i]` is tried.
const OPEN_SIZE: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub enum Likeness {
    Same,
    /// They agree wherever both have a value, but one has a value where the other has none.
    Narrower,
    Different,
    /// Neither is shown, but their domains may be seen to differ.
    Unknown {
        is_narrower: bool,
    },
}

/// `a − b`, of one root each.
pub fn difference(a: &Formula, b: &Formula) -> Result<Formula> {
    let mut both = Formula::joined(&[a, b])?;
    both.roots = vec![both.graph.sub(both.roots[0], both.roots[1])];
    Ok(both)
}

pub fn likeness(a: &Formula, b: &Formula, cancel: &Cancel) -> Result<Likeness> {
    let (gap, mut both) = (difference(a, b)?, Formula::joined(&[a, b])?);
    let mut random = fastrand::Rng::with_seed(1990);
    let value = |name: &&str| {
        Ok((
            name.to_string(),
            Replacement::Value(Arc::new(Formula::of_numbers(&[
                f64::from(random.u32(70..300)) / 128.0
            ])?)),
        ))
    };
    let values: BTreeMap<_, _> = both.open_parameters().iter().map(value).collect::<Result<_>>()?;
    if !values.is_empty() {
        both = both.substituted(&values)?;
    }
    let n = both.size().or(both.shaped_size()).unwrap_or(OPEN_SIZE);
    let sides = [0, 1]
        .map(|side| Enclosure::of_value(&both.copied(&both.roots[side..=side], |node| node), n));
    let mut is_narrower = false;
    if let [Ok(mut first), Ok(mut second)] = sides {
        for k in 0..SAMPLES {
            // Points of several sizes, and of all signs or of positive ones alone.
            let (size, least) =
                ([1.0, 4.0, 0.1, 30.0, 1e4][k % 5], if k % 2 == 0 { 0.0 } else { -1.0 });
            let x = Vec::from_iter((0..n).map(|_| size * (least + (1.0 - least) * random.f64())));
            match [first.value(&thin(&x)), second.value(&thin(&x))] {
                [
                    (a, Grade::Continuous | Grade::Smooth),
                    (b, Grade::Continuous | Grade::Smooth),
                ] if a.meet(b).is_none() => return Ok(Likeness::Different),
                [(_, a), (_, b)] => {
                    is_narrower |= a.min(b) == Grade::Undefined && a.max(b) >= Grade::Continuous
                }
            }
        }
    }
    Ok(match gap.vanishes(cancel) {
        true if is_narrower => Likeness::Narrower,
        true => Likeness::Same,
        false => Likeness::Unknown { is_narrower },
    })
}

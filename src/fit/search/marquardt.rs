//! The quick descent of a search: Levenberg–Marquardt with no judge, for the hundreds of runs that are thrown away.

use crate::linalg::{Qr, Vector};

/// The range of Marquardt's λ, for columns of length 1, and its first value.
const DAMPING: [f64; 2] = [1e-26, 1e6];
const FIRST_DAMPING: f64 = 1e-2;

pub trait Squares {
    type Point;

    fn rss(here: &Self::Point) -> f64;

    fn linearised(&self, here: &Self::Point) -> Option<Qr>;

    fn moved(&self, here: &Self::Point, step: &Vector) -> Option<Self::Point>;

    /// Whether the coordinates are of one scale already, as logarithms are.
    fn is_uniform(&self) -> bool {
        false
    }
}

/// Goes on until a step gains less than the fraction `tolerance` of RSS.
pub fn descend<S: Squares>(
    squares: &S,
    mut here: S::Point,
    steps: usize,
    tolerance: f64,
) -> S::Point {
    let (mut damping, mut earlier) = (FIRST_DAMPING, None::<Vector>);
    for _ in 0..steps {
        let Some(qr) = squares.linearised(&here) else { break };
        let (mut scale, rss) = (qr.column_lengths(), S::rss(&here));
        if squares.is_uniform() {
            scale.fill(scale.max());
        }
        // Some memory of a column's length keeps a parameter that fades from running away.
        earlier.iter().for_each(|before| scale = scale.sup(&(before * 0.5)));
        let scale = earlier.insert(scale);
        let divisors = scale.map(|length| if length.is_normal() { length } else { 1.0 });
        let qr = qr.scaled(&divisors);
        let promise = |step: &Vector| -2.0 * qr.gradient.dot(step) - qr.curvature_along(step);
        if promise(&qr.damped(DAMPING[0]).1) <= tolerance * rss {
            break;
        }
        let (next, promised) = loop {
            let step = qr.damped(damping).1;
            match squares
                .moved(&here, &step.component_div(&divisors))
                .filter(|next| S::rss(next) < rss)
            {
                Some(next) => break (next, promise(&step)),
                None if damping > DAMPING[1] => return here,
                None => damping *= 10.0,
            }
        };
        let gain = rss - S::rss(&next);
        here = next;
        if gain > 0.75 * promised {
            damping = (0.1 * damping).max(DAMPING[0]);
        } else if gain <= tolerance * rss {
            break;
        } else if gain < 0.25 * promised {
            damping *= 3.0;
        }
    }
    here
}

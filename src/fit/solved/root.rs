//! One equation h(z) = 0 in each row.

use crate::data::Columns;
use crate::eval::{Routine, Workspace};
use crate::fit::slots::Slots;
use crate::formula::Formula;
use crate::linalg::{EPSILON, Vector};
use crate::support::error::Result;

const MOST_STEPS: usize = 300;

pub struct Root {
    /// h, and the z to begin at.
    routine: Routine,
    /// Whether h is the slope of a function whose minimum is sought.
    is_slope: bool,
}

impl Root {
    pub fn new(formula: &Formula, is_slope: bool) -> Result<Self> {
        Ok(Self { routine: Routine::new(formula)?, is_slope })
    }

    /// h and ∂h/∂z.
    fn at(&self, work: &mut Workspace, z: f64) -> [f64; 2] {
        let own = self.routine.variables - 1;
        work.inputs[own] = z;
        self.routine.run(work);
        let slope =
            self.routine.slopes(work).find(|(root, variable, _)| *root == 0 && *variable == own);
        [work.outputs[0], slope.map_or(0.0, |(.., slope)| slope)]
    }

    /// Newton's method, with steps that double until h changes its sign, and that then keep within
    /// the bracket. NaN if there is no root.
    fn solve(&self, work: &mut Workspace) -> f64 {
        self.at(work, 1.0);
        let start = work.outputs[1];
        let (mut z, [first, mut slope]) = (start, self.at(work, start));
        let (mut h, mut other, mut last) = (first, None::<f64>, f64::INFINITY);
        for _ in 0..MOST_STEPS {
            let newton = -h / if self.is_slope { slope.abs() } else { slope };
            let least = 2.0 * EPSILON * z.abs().max(EPSILON * start.abs());
            if h == 0.0
                || newton.abs() <= least
                || other.is_some_and(|end| (end - z).abs() <= least)
            {
                // A pole changes the sign too.
                return if h.abs() <= first.abs() { z } else { f64::NAN };
            }
            let is_quick = newton.abs() <= 0.5 * last.abs();
            let step = match other {
                Some(end) if is_quick && (0.0..1.0).contains(&(newton / (end - z))) => newton,
                Some(end) => 0.5 * (end - z),
                None if is_quick => newton,
                None if last.is_finite() => 2.0 * last,
                None => -h.signum() * if z == 0.0 { 1.0 } else { z.abs() },
            };
            let [next, next_slope] = self.at(work, z + step);
            last = step;
            if next.is_nan() {
                // The domain ends before there, which bounds the search as well.
                other = Some(z + step);
                continue;
            } else if (next > 0.0) != (h > 0.0) {
                other = Some(z);
            }
            (z, h, slope) = (z + step, next, next_slope);
        }
        f64::NAN
    }

    /// Gives `visit` each row with its z, and then ∂z/∂p = −(∂h/∂p)/(∂h/∂z) for each slot.
    pub fn visit(
        &self,
        (slots, data, x): (&Slots, &Columns, &Vector),
        visit: &mut dyn FnMut(usize, &mut [f64]),
    ) {
        let (mut work, mut found) =
            (self.routine.workspace(data.values.len()), vec![0.0; 1 + slots.len()]);
        for row in 0..data.lines.len() {
            slots.load(&mut work, data, row, x);
            let z = self.solve(&mut work);
            let [h, slope] = self.at(&mut work, z);
            found.fill(0.0);
            // At the end of its domain, h need not be near 0.
            found[0] = if h == 0.0 || (h / slope).abs() <= 1e-6 * z.abs().max(work.outputs[1].abs())
            {
                z
            } else {
                f64::NAN
            };
            for (_, slot, partial) in self
                .routine
                .slopes(&work)
                .filter(|(root, slot, _)| *root == 0 && *slot < slots.len())
            {
                found[1 + slot] = -partial / slope;
            }
            visit(row, &mut found);
        }
    }
}

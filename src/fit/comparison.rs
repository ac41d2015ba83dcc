//! Which of several fits to the same data to prefer.

use std::sync::Arc;

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor};

use super::rows::add_column;
use super::{Family, Fit, residual};
use crate::linalg::Vector;
use crate::solve::{Keep, Options, Run};
use crate::support::error::{Result, fail};

/// One model holds another if it can give that one's fitted values to this fraction of their size.
const REPRODUCED: f64 = 1e-7;

pub struct Comparison {
    /// For each fit: its parameters that the data determine; its RSS, χ², deviance or −2·log L; and AICc.
    pub ranks: Vec<usize>,
    pub misfits: Vec<f64>,
    pub aicc: Vec<f64>,
    /// For two fits of which one is a special case of the other.
    pub test: Option<Test>,
}

pub struct Test {
    pub name: &'static str,
    pub statistic: f64,
    pub freedom: Vec<usize>,
    pub p_value: f64,
}

impl Fit {
    /// Whether some parameters give the fitted values of `other`. Its model is then a special case of this.
    fn holds(&self, run: &Run, (other, other_run): (&Self, &Run)) -> Result<bool> {
        let (mut model, mut data, [_, target]) =
            (self.curve.clone(), self.data.clone(), other.sides(other_run.x())?);
        let size = crate::support::simd::norm(&target);
        data.values.truncate(model.graph.symbols.columns.len());
        model.roots[0] = add_column(&mut model, &mut data, "[target]", Arc::new(target));
        let task = self.task_of(self.design.squares(&residual(&model, &data, None)?, &data)?);
        let by_name = |name: &String| {
            let stem = name.split('[').next().unwrap_or(name);
            let fixed = other.fixed.iter().find(|own| own.0 == stem).map(|own| own.1);
            other
                .parameters()
                .iter()
                .position(|own| own == name || own == stem)
                .map(|j| other_run.x()[j])
                .or(fixed)
        };
        let named = |rest: Option<f64>| {
            Vector::from_fn(run.x().len(), |j, _| {
                by_name(&self.parameters()[j]).or(rest).unwrap_or(run.x()[j])
            })
        };
        let reproduces = |start: Vector| {
            let run =
                Run::completed(task.clone(), start, Options::new(run.cancel()), Keep::Nothing);
            run.is_ok_and(|run| (2.0 * run.f()).sqrt() <= REPRODUCED * size)
        };
        Ok([named(None), named(Some(0.0)), named(Some(1.0)), run.x().clone()]
            .into_iter()
            .any(reproduces))
    }

    fn is_on_data_of(&self, run: &Run, (other, other_run): (&Self, &Run)) -> Result<bool> {
        Ok(self.data.lines == other.data.lines
            && self.root_weights() == other.root_weights()
            && self.measured(run.x())? == other.measured(other_run.x())?)
    }
}

pub fn compare(fits: &[(&Fit, &Run)]) -> Result<Comparison> {
    let (first, first_run) = fits[0];
    let (rows, is_known) = (first.data.lines.len() as f64, first.has_known_errors());
    let mut found =
        Comparison { ranks: Vec::new(), misfits: Vec::new(), aicc: Vec::new(), test: None };
    for (number, &(fit, run)) in fits.iter().enumerate() {
        if !run.has_converged() {
            fail!("fit {} has not converged, so it cannot be compared", number + 1);
        } else if fit.options.loss.is_some() || fit.norm().is_some() {
            fail!("a robust loss, l1 and minimax have no likelihood to compare by");
        } else if fit.family() != first.family()
            || fit.has_known_errors() != is_known
            || !fit.is_on_data_of(run, (first, first_run))?
        {
            fail!("fits are compared on the same rows, left side, weights and loss, and these differ"; "a row with a gap in a column that only one model uses can be left out of both with where");
        }
        let (rank, misfit) = (fit.estimates(run)?.rank, 2.0 * run.f());
        // Burnham and Anderson 2002: a variance that is estimated is a parameter too.
        let count = (rank + usize::from(!is_known)) as f64;
        let correction = if rows > count + 1.0 {
            2.0 * count * (count + 1.0) / (rows - count - 1.0)
        } else {
            f64::NAN
        };
        found.aicc.push(
            if is_known { misfit } else { rows * (misfit / rows).ln() } + 2.0 * count + correction,
        );
        found.ranks.push(rank);
        found.misfits.push(misfit);
    }
    let [small, large] = if found.ranks[0] < found.ranks[1] { [0, 1] } else { [1, 0] };
    let (extra, left) = (
        found.ranks[large] - found.ranks[small],
        (rows as usize).saturating_sub(found.ranks[large]),
    );
    if fits.len() > 2 || extra == 0 || !fits[large].0.holds(fits[large].1, fits[small])? {
        return Ok(found);
    }
    let gain = found.misfits[small] - found.misfits[large];
    if gain < -1e-8 * found.misfits[small].abs() && first.family() != Family::Own
        || gain < -1e-6 && is_known
    {
        fail!("the larger model holds the smaller but fits worse, so it is not at its best minimum"; "start it from the smaller one's parameters");
    }
    let gain = gain.max(0.0);
    found.test = match is_known {
        true => ChiSquared::new(extra as f64).ok().map(|law| Test {
            name: "likelihood-ratio",
            statistic: gain,
            freedom: vec![extra],
            p_value: law.sf(gain),
        }),
        false => FisherSnedecor::new(extra as f64, left as f64).ok().map(|law| {
            let statistic = gain / extra as f64 / (found.misfits[large] / left as f64);
            Test {
                name: "F",
                statistic,
                freedom: vec![extra, left],
                p_value: if statistic.is_finite() { law.sf(statistic) } else { f64::NAN },
            }
        }),
    };
    Ok(found)
}

//! Robust losses. Each residual r is replaced by ±√ρ(r), so the problem stays a sum of squares.

use std::sync::Arc;

use super::{Fit, residuals};
use crate::formula::{Formula, Graph, Id, Node, Scope, Shape};
use crate::linalg::Vector;
use crate::problem::Objective;
use crate::solve::{Keep, Options, Run};
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result};
use crate::support::number::rounded;

#[derive(Clone, Copy)]
pub struct Loss {
    name: &'static str,
    /// ±√ρ(u), for a residual u in units of the scale.
    root: &'static str,
    /// ψ = ρ′/2 and ψ′.
    influence: fn(f64) -> (f64, f64),
    /// The scale, in standard deviations, that is 95% efficient on normal errors.
    tuning: f64,
}

const LOSSES: [Loss; 3] = [
    Loss {
        name: "huber",
        root: "if(abs(u) <= 1, u, sign(u)*sqrt(2*abs(u) - 1))",
        influence: |u| (u.clamp(-1.0, 1.0), f64::from(u.abs() <= 1.0)),
        tuning: 1.345,
    },
    Loss {
        name: "soft-l1",
        root: "u*sqrt(2/(1 + sqrt(1 + u^2)))",
        influence: |u| (u / u.hypot(1.0), u.hypot(1.0).powi(-3)),
        tuning: 1.287,
    },
    Loss {
        name: "cauchy",
        root: "if(abs(u) < 1e-4, u - u^3/4, sign(u)*sqrt(log1p(u^2)))",
        influence: |u| (u / (1.0 + u * u), (1.0 - u * u) / (1.0 + u * u).powi(2)),
        tuning: 2.385,
    },
];

/// The median of |r| for normal errors, in standard deviations.
const MEDIAN_DEVIATION: f64 = 0.674_489_750_196_081_7;
const MOST_ROUNDS: usize = 50;

impl Loss {
    /// None for plain squares.
    pub fn named(name: &str) -> Result<Option<Self>> {
        match LOSSES.into_iter().find(|loss| loss.name == name.replace('_', "-")) {
            None if name != "squares" && name != "linear" => Err(Error::unknown(
                "loss",
                name,
                &["squares", "huber", "soft-l1", "cauchy", "l1", "minimax", "poisson"],
            )),
            found => Ok(found),
        }
    }

    pub fn transform(self, graph: &mut Graph, residual: Id, scale: f64) -> Result<Id> {
        let u = graph.scale(scale.recip(), residual);
        let root = Formula::parse(self.root, Shape::Scalar, &Scope::default())?;
        let copy =
            |graph: &mut Graph, node| if node == Node::Variable(0) { u } else { graph.make(node) };
        let transformed = graph.import(&root.graph, &root.roots, copy)[0];
        Ok(graph.scale(scale, transformed))
    }

    /// Huber's estimate of the variance that multiplies (JᵀJ)⁻¹, for `rank` parameters.
    pub fn variance(self, residuals: &Vector, scale: f64, rank: usize) -> f64 {
        let m = residuals.len() as f64;
        let mean = |of: &dyn Fn((f64, f64)) -> f64| {
            residuals.iter().map(|r| of((self.influence)(r / scale))).sum::<f64>() / m
        };
        let slope = mean(&|(_, slope)| slope);
        let correction =
            1.0 + rank as f64 / m * mean(&|(_, own)| (own - slope).powi(2)) / (slope * slope);
        (correction * scale / slope).powi(2) * mean(&|(psi, _)| psi * psi) * m / (m - rank as f64)
    }
}

impl Fit {
    pub fn make_robust(&mut self, loss: Loss, cancel: &Cancel) -> Result<()> {
        let (scale, origin) = match self.options.loss_scale {
            Some(scale) => (scale, ""),
            None => (self.estimated_scale(loss, cancel)?, ", estimated from the median residual"),
        };
        self.notes.push(format!("The {} loss bends at {}{origin}.", loss.name, rounded(scale, 4)));
        self.robust = Some((loss, scale));
        self.objective = Arc::new(residuals(&self.model, &self.data, self.robust)?);
        Ok(())
    }

    /// Fits and measures the residuals in turn until the scale settles. Moves the start there.
    fn estimated_scale(&mut self, loss: Loss, cancel: &Cancel) -> Result<f64> {
        let floor = (1e-12 * self.size / (self.data.lines.len() as f64).sqrt()).max(1e-100);
        let (mut objective, mut scale) = (self.plain.clone(), f64::INFINITY);
        for round in 0..MOST_ROUNDS {
            let run = Run::completed(
                self.task_of(objective),
                self.start.clone(),
                Options::new(cancel),
                Keep::Nothing,
            )?;
            let mut sizes: Vec<f64> =
                self.plain.residuals(run.x())?.iter().map(|r| r.abs()).collect();
            sizes.sort_by(f64::total_cmp);
            let median = 0.5 * (sizes[(sizes.len() - 1) / 2] + sizes[sizes.len() / 2]);
            let earlier =
                std::mem::replace(&mut scale, (loss.tuning * median / MEDIAN_DEVIATION).max(floor));
            // An outlier can drag the plain fit anywhere, so it is no start for the next round.
            if round > 0 {
                self.start = run.x().clone();
            }
            if (earlier - scale).abs() <= 1e-6 * scale || cancel.is_raised() {
                break;
            }
            objective = Arc::new(residuals(&self.model, &self.data, Some((loss, scale)))?);
        }
        Ok(scale)
    }
}

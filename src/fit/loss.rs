//! Robust losses. Each residual r is replaced by ±√ρ(r), so the problem stays a sum of squares.

use crate::formula::{Formula, Graph, Id, Node, Scope, Shape};
use crate::linalg::Vector;
use crate::support::error::{Error, Result};

#[derive(Clone, Copy)]
pub struct Loss {
    pub name: &'static str,
    /// ±√ρ(u), for a residual u in units of the scale.
    root: &'static str,
    /// ψ = ρ′/2 and ψ′.
    influence: fn(f64) -> (f64, f64),
    /// The scale, in standard deviations, that is 95% efficient on normal errors.
    pub tuning: f64,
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

impl Loss {
    /// None for plain squares.
    pub fn named(name: &str) -> Result<Option<Self>> {
        match LOSSES.into_iter().find(|loss| loss.name == name.replace('_', "-")) {
            None if name != "squares" && name != "linear" => Err(Error::unknown(
                "loss",
                name,
                &["squares", "huber", "soft-l1", "cauchy", "l1", "minimax", "poisson", "binomial"],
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

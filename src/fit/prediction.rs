//! The fitted curves, and the states of differential equations, at new values of the columns.

use std::sync::Arc;

use super::rows::alike;
use super::{Estimates, Family, Fit};
use crate::data::Columns;
use crate::formula::{Formula, Node};
use crate::linalg::Vector;
use crate::support::error::{Error, Result, fail};

/// The rows of one response in one group or experiment.
#[derive(Clone)]
pub struct Curve {
    /// The name of each column that tells it from the others, with its label there.
    pub labels: Vec<(String, String)>,
    pub rows: Vec<usize>,
}

pub struct Prediction {
    pub value: f64,
    /// Of the fitted curve, not of a new measurement.
    pub error: Option<f64>,
    /// Whether other parameters that fit as well give the same value.
    pub is_determined: bool,
}

impl Curve {
    pub fn name(&self) -> String {
        let part = |(column, label): &(String, String)| {
            if label.starts_with(char::is_alphabetic) {
                label.clone()
            } else {
                format!("{column} {label}")
            }
        };
        Vec::from_iter(self.labels.iter().map(part)).join(", ")
    }
}

impl Fit {
    fn curves_by(&self, is_kept: impl Fn(&str) -> bool) -> Vec<Curve> {
        let kept = Vec::from_iter(
            self.labels.iter().filter(|own| is_kept(&self.model.graph.symbols.columns[own.column])),
        );
        let curve = |rows: Vec<usize>| {
            let label = |own: &&Arc<super::Labels>| {
                (
                    own.name.clone(),
                    own.levels[self.data.values[own.column][rows[0]] as usize - 1].clone(),
                )
            };
            Curve { labels: kept.iter().map(label).collect(), rows }
        };
        alike(&self.data, &Vec::from_iter(kept.iter().map(|own| own.column)))
            .into_iter()
            .map(curve)
            .collect()
    }

    pub fn curves(&self) -> Vec<Curve> {
        self.curves_by(|_| true)
    }

    /// The same, with the responses together.
    pub fn experiments(&self) -> Vec<Curve> {
        self.curves_by(|name| name != "[response]")
    }

    /// The names of the states, and the time of their initial values.
    pub fn states(&self) -> Option<(&[String], f64)> {
        self.design.system().map(|system| (&system.states[..], system.origin))
    }

    /// Whether a response is the `state` itself.
    pub fn observes(&self, state: usize) -> bool {
        let Formula { graph, roots, .. } = &self.model;
        let branches = graph.reachable_through(&roots[1..], |node| matches!(node, Node::If(..)));
        branches
            .into_iter()
            .any(|id| graph.node(id) == Node::Variable((self.design.slots.len() + state) as u32))
    }

    /// A row for each of the `points` on each of the `curves`. An experiment keeps its constants unless they are given.
    fn rows_at(&self, curves: &[Curve], points: &[(String, Vec<f64>)]) -> Result<Columns> {
        let names = &self.model.graph.symbols.columns;
        let constants = self
            .design
            .system()
            .into_iter()
            .flat_map(|system| &system.keys)
            .filter(|column| **column < self.headers.len());
        let columns = Vec::from_iter(self.predictors.iter().chain(constants).copied());
        if let Some((name, _)) =
            points.iter().find(|(name, _)| !columns.iter().any(|column| names[*column] == *name))
        {
            return Err(Error::unknown(
                "column",
                name,
                &Vec::from_iter(columns.iter().map(|column| &names[*column])),
            ));
        }
        let count = points.iter().map(|(_, values)| values.len()).max().unwrap_or(1);
        let mut rows = self
            .data
            .select(&Vec::from_iter(curves.iter().flat_map(|curve| vec![curve.rows[0]; count])));
        for column in columns {
            rows.values[column] =
                Arc::new(match points.iter().find(|(known, _)| *known == names[column]) {
                    Some((_, values)) if values.len() == count || values.len() == 1 => {
                        values.iter().copied().cycle().take(rows.lines.len()).collect()
                    }
                    None if !self.predictors.contains(&column) => continue,
                    _ => fail!(
                        "a prediction needs one value of `{}`, or one for each point",
                        names[column]
                    ),
                });
        }
        Ok(rows)
    }

    /// The right side of the model, or else a `state`, at new values of the columns: all the
    /// `points` on one of the `curves` after another.
    pub fn predict(
        &self,
        (x, found): (&Vector, &Estimates),
        state: Option<usize>,
        curves: &[Curve],
        points: &[(String, Vec<f64>)],
    ) -> Result<Vec<Prediction>> {
        if self.family() == Family::Own {
            fail!("a log-likelihood has no curve to predict"; "derive gives any formula of the parameters, with its error");
        }
        let (mut rows, slots) = (self.rows_at(curves, points)?, &self.design.slots);
        if rows.lines.is_empty() {
            return Ok(Vec::new());
        }
        self.approach_limits(&mut rows, x)?;
        let mut right = self.curve.copied(&self.curve.roots[1..], |node| node);
        state.into_iter().for_each(|state| {
            right.roots[0] = right.graph.make(Node::Variable((slots.len() + state) as u32))
        });
        let (values, slopes) = self.design.slopes(&right, &rows, x)?;
        let at = |row: usize| {
            let weights = Vec::from_iter(
                slots
                    .all
                    .iter()
                    .zip(&slopes.row(row))
                    .map(|(slot, slope)| (slot.place(&rows, row), *slope)),
            );
            let error = found.error_of(weights.clone());
            Prediction {
                value: values[row],
                error,
                is_determined: error.is_some() || found.determines(weights),
            }
        };
        Ok((0..values.len()).map(at).collect())
    }

    /// The states that other parameters, which fit as well, would change.
    pub fn undetermined_states(&self, x: &Vector, found: &Estimates) -> Result<Vec<&str>> {
        let Some(system) = self.design.system().filter(|_| !found.entangled.is_empty()) else {
            return Ok(Vec::new());
        };
        let (curves, mut names) = (self.experiments(), Vec::new());
        let times = curves[0]
            .rows
            .iter()
            .map(|row| self.data.values[system.time][*row])
            .filter(|time| *time > system.origin);
        let points =
            [(self.model.graph.symbols.columns[system.time].clone(), Vec::from_iter(times))];
        for (state, name) in system.states.iter().enumerate() {
            let along = self.predict((x, found), Some(state), &curves[..1], &points)?;
            // Where it has died away, its slopes are only the integrator's errors.
            let peak = along.iter().max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()));
            names.extend(peak.filter(|own| !own.is_determined).map(|_| name.as_str()));
        }
        Ok(names)
    }
}

//! Models in a column that is far from zero, such as years or timestamps, whose parameters strain
//! the range or the precision of numbers.

use super::Fit;
use crate::formula::{Formula, Graph, Node};
use crate::linalg::Vector;
use crate::support::number::rounded;

/// Below this, as in a·exp(b·year), a parameter's slope is too large to be squared.
const TINY: f64 = 1e-130;
/// A column is far from zero if it is this many times its own range away.
const FAR: f64 = 20.0;

pub fn is_tiny(value: f64) -> bool {
    value.is_normal() && value.abs() < TINY
}

impl Fit {
    /// Counts each parameter with a tiny start in units of that size. Says whether there was one.
    pub fn choose_units(&mut self) -> bool {
        if self.constraints.is_some()
            || !self.design.is_plain()
            || !self.start.iter().copied().any(is_tiny)
        {
            return false;
        }
        let unit = |x: f64| if is_tiny(x) { 10f64.powf(x.abs().log10().ceil()) } else { 1.0 };
        let (units, mut graph) = (self.start.map(unit), Graph::new(false));
        graph.symbols = self.model.graph.symbols.clone();
        let roots = graph.import(&self.model.graph, &self.model.roots, |graph, node| {
            let id = graph.make(node);
            if let Node::Variable(j) = node { graph.scale(units[j as usize], id) } else { id }
        });
        for (name, unit) in
            graph.symbols.variables.iter().zip(&units).filter(|(_, unit)| **unit != 1.0)
        {
            let unit = rounded(*unit, 3);
            self.notes
                .push(format!("The run's own point and trace count {name} in units of {unit}."));
        }
        self.start.component_div_assign(&units);
        (self.model, self.units) = (Formula::new(graph, roots), units);
        (self.curve, self.proxy) = (self.model.clone(), self.model.clone());
        true
    }

    /// The parameters at the run's point `x`.
    pub fn values(&self, x: &Vector) -> Vector {
        x.component_mul(&self.units)
    }

    /// The name and the least value of a predictor that is far from zero, unless the model already
    /// adds something to it.
    pub fn far_predictor(&self) -> Option<(&str, f64)> {
        use crate::formula::Binary::{Add, Sub};
        let Formula { graph, roots, .. } = &self.model;
        let nodes = graph.reachable(roots);
        self.predictors.iter().copied().filter(|_| self.design.system().is_none()).find_map(|column| {
            let is_own = |id| graph.node(id) == Node::Column(column as u32);
            let shifts = |id: &_| matches!(graph.node(*id), Node::Binary(Add | Sub, a, b) if is_own(a) || is_own(b));
            let values = &self.data.values[column];
            let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick));
            let is_far = high > low && low > FAR * (high - low) && !nodes.iter().any(shifts);
            is_far.then(|| (graph.symbols.columns[column].as_str(), low))
        })
    }
}

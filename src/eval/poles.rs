//! Whether a function has a pole between two points.

use super::index::map::Map;
use super::program::Program;
use super::stage::Stage;
use crate::formula::{Binary, Node};
use crate::support::error::Result;

/// The fractions of the way to a sign change that are still to go where f is read. Over such
/// distances a smooth f changes 64 times less each time, and even a logarithm changes no less.
const DISTANCES: [f64; 3] = [1.0 / 16.0, 1.0 / 1024.0, 1.0 / 65536.0];
/// The geometric mean of those two rates.
const DIMINISHING: f64 = 1.0 / 8.0;

impl Program {
    /// Whether f grows without bound on the segment from `from` to `to`. A divisor that changes its
    /// sign only raises the question, since sin(x)/x has no pole.
    pub fn crosses_pole(&self, from: &[f64], to: &[f64]) -> bool {
        let stages = self.pole_counters();
        if stages.is_empty() || !self.changes_sign(stages, from, to) {
            return false;
        }
        let at = |t: f64| Vec::from_iter(from.iter().zip(to).map(|(a, b)| a + t * (b - a)));
        let (mut before, mut after) = (0.0, 1.0);
        while after - before > DISTANCES[2] * DISTANCES[0] * before && after > f64::EPSILON {
            let middle = 0.5 * (before + after);
            *(if self.changes_sign(stages, from, &at(middle)) {
                &mut after
            } else {
                &mut before
            }) = middle;
        }
        let [far, middle, near] = DISTANCES.map(|left| self.value(&at(before * (1.0 - left))));
        before == 0.0
            || !near.is_finite()
            || (near - middle).abs() > DIMINISHING * (middle - far).abs()
    }

    /// Stages that count the indicators which differ between the arrays and their twins.
    pub fn pole_counters(&self) -> &[Stage] {
        self.derived_stages[3].get_or_init(|| self.pole_stages()).as_deref().unwrap_or_default()
    }

    fn pole_stages(&self) -> Result<Vec<Stage>> {
        let mut graph = self.formula.graph.clone();
        if graph.pole_indicators(&self.formula.roots).is_empty() {
            return Ok(Vec::new());
        }
        let shift = self.chain.sizes.len();
        let counter = |stage: &Stage| {
            stage.recast(stage.with_twin_inputs(shift), 2 * shift + 1, |graph, terms| {
                let (count, indicators) = (stage.inputs.len() as u32, graph.pole_indicators(terms));
                let differs = |indicator| {
                    let twin = graph.rewrite(indicator, |graph, node| match node {
                        Node::Variable(number) => graph.make(Node::Variable(number + count)),
                        _ => graph.make(node),
                    });
                    (graph.binary(Binary::NotEqual, indicator, twin), Map::fixed(0))
                };
                indicators.into_iter().map(differs).collect()
            })
        };
        let stages = self.chain.stages.iter().map(counter).collect::<Result<Vec<_>>>()?;
        Ok(stages.into_iter().filter(|stage| !stage.outputs.is_empty()).collect())
    }

    fn changes_sign(&self, stages: &[Stage], from: &[f64], to: &[f64]) -> bool {
        let mut values = self.chain.evaluate(from, Some(0));
        values.inner.extend(self.chain.evaluate(to, Some(0)).inner);
        values.inner.extend([to.to_vec(), vec![0.0]]);
        stages.iter().for_each(|stage| values.run(stage));
        values.inner.last().is_some_and(|count| count[0] > 0.0)
    }
}

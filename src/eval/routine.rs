//! Formulas without loops, run on one point at a time with their first derivatives.

use super::lanes;
use super::lower::stabilise;
use super::tape::Tape;
use crate::formula::{Formula, Node};
use crate::support::error::{Result, fail};

/// Its inputs are the formula's variables and then its columns. Its outputs are the roots, and then
/// the derivatives.
pub struct Routine {
    tape: Tape,
    pub variables: usize,
    pub roots: usize,
    /// The root and the variable of each derivative that is not always 0.
    pub pattern: Vec<(usize, usize)>,
}

/// What a [`Routine`] reads and writes.
pub struct Workspace {
    pub inputs: Vec<f64>,
    pub outputs: Vec<f64>,
    registers: Vec<f64>,
}

impl Routine {
    pub fn new(formula: &Formula) -> Result<Self> {
        let variables = formula.graph.symbols.variables.len();
        let Formula { mut graph, mut roots, .. } = stabilise::numeric(formula, variables);
        if graph
            .reachable(&roots)
            .iter()
            .any(|id| matches!(graph.node(*id), Node::Loop(_) | Node::Lookup(..)))
        {
            fail!("a model that is solved or integrated cannot hold sums over an index, arrays or whole columns"; "write the terms out");
        }
        let (count, mut pattern) = (roots.len(), Vec::new());
        for root in 0..count {
            for (variable, slope) in graph.gradient(roots[root]) {
                pattern.push((root, variable as usize));
                roots.push(slope);
            }
        }
        graph.check_size()?;
        Ok(Self { tape: Tape::new(&graph, &roots), variables, roots: count, pattern })
    }

    pub fn workspace(&self, columns: usize) -> Workspace {
        let mut registers = vec![0.0; self.tape.registers];
        self.tape
            .constants
            .iter()
            .for_each(|(register, value)| registers[*register as usize] = *value);
        Workspace {
            inputs: vec![0.0; self.variables + columns],
            outputs: vec![0.0; self.tape.outputs.len()],
            registers,
        }
    }

    pub fn run(&self, Workspace { inputs, outputs, registers }: &mut Workspace) {
        for (loads, first) in [(&self.tape.variables, 0), (&self.tape.columns, self.variables)] {
            loads.iter().for_each(|(register, input)| {
                registers[*register as usize] = inputs[first + *input as usize]
            });
        }
        lanes::run_one(&self.tape, registers);
        outputs
            .iter_mut()
            .zip(&self.tape.outputs)
            .for_each(|(output, register)| *output = registers[*register as usize]);
    }

    /// The root, the variable and the value of each derivative, after a run.
    pub fn slopes<'a>(
        &'a self,
        work: &'a Workspace,
    ) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
        self.pattern
            .iter()
            .zip(&work.outputs[self.roots..])
            .map(|((root, variable), slope)| (*root, *variable, *slope))
    }
}

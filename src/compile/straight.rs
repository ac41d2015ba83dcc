//! A short formula without loops, run on the stack. Setting up a sweep would cost more than it does.

use nalgebra::DMatrix;

use super::lanes;
use super::program::Program;
use super::stage::Stage;
use super::tape::Tape;
use crate::error::Result;

const REGISTERS: usize = 48;

/// The one stage of a scalar function that has no loops.
pub struct Straight<'a>(&'a Stage);

impl Program {
    pub(super) fn straight(&self) -> Option<Straight<'_>> {
        match &self.chain.stages[..] {
            [only] if self.is_scalar && only.rows == 1 && only.data.is_empty() => {
                Some(Straight(only))
            }
            _ => None,
        }
    }
}

/// Each method gives none if its tape needs too many registers.
impl Straight<'_> {
    fn variable(&self, input: u32) -> usize {
        self.0.inputs[input as usize].map.at(0)
    }

    /// Runs `tape`, and gives its outputs by number.
    fn run<'t>(&self, tape: &'t Tape, x: &[f64]) -> Option<impl Fn(usize) -> f64 + 't> {
        let mut registers = (tape.registers <= REGISTERS).then_some([0.0; REGISTERS])?;
        tape.constants.iter().for_each(|(register, value)| registers[*register as usize] = *value);
        tape.variables
            .iter()
            .for_each(|(register, input)| registers[*register as usize] = x[self.variable(*input)]);
        lanes::run_one(tape, &mut registers);
        Some(move |output: usize| registers[tape.outputs[output] as usize])
    }

    pub fn value(&self, x: &[f64]) -> Option<f64> {
        self.run(&self.0.kernel.value, x).map(|output| output(0))
    }

    pub fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>> {
        let derived = self.0.kernel.gradient()?;
        Ok(self.run(&derived.tape, x).map(|output| {
            for (number, input) in derived.pattern.iter().enumerate() {
                gradient[self.variable(*input)] += output(number);
            }
            output(derived.pattern.len())
        }))
    }

    pub fn hessian(&self, x: &[f64]) -> Result<Option<DMatrix<f64>>> {
        let derived = self.0.kernel.bends()?;
        Ok(self.run(&derived.tape, x).map(|output| {
            let mut hessian = DMatrix::zeros(x.len(), x.len());
            for (number, (a, b)) in derived.pattern.iter().enumerate() {
                let (i, j) = (self.variable(*a), self.variable(*b));
                hessian[(i, j)] += output(number);
                if a != b {
                    hessian[(j, i)] += output(number);
                }
            }
            hessian
        }))
    }
}

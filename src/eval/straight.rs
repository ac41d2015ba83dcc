//! A short formula without loops, run on the stack. Setting up a sweep would cost more than it does.

use nalgebra::DMatrix;

use super::lanes;
use super::program::Program;
use super::stage::Stage;
use super::tape::Tape;
use crate::support::error::Result;

const REGISTERS: usize = 32;

/// The one stage of a scalar function that has no loops.
pub struct Straight<'a>(&'a Stage);

impl Program {
    pub fn straight(&self) -> Option<Straight<'_>> {
        match &self.chain.stages[..] {
            [only] if self.is_scalar() && only.rows == 1 && only.data.is_empty() => {
                Some(Straight(only))
            }
            _ => None,
        }
    }
}

/// Each method gives none if its tape needs too many registers.
impl Straight<'_> {
    #[inline(always)]
    fn variable(&self, input: u32) -> usize {
        self.0.inputs[input as usize].map.at(0)
    }

    /// Runs `tape`, and gives what `read` makes of its outputs.
    fn run<T>(
        &self,
        tape: &Tape,
        x: &[f64],
        read: impl FnOnce(&dyn Fn(usize) -> f64) -> T,
    ) -> Option<T> {
        let mut registers = [0.0; REGISTERS];
        let registers = registers.get_mut(..tape.registers)?;
        tape.constants.iter().for_each(|(register, value)| registers[*register as usize] = *value);
        tape.variables
            .iter()
            .for_each(|(register, input)| registers[*register as usize] = x[self.variable(*input)]);
        lanes::run_one(tape, registers);
        Some(read(&|output| registers[tape.outputs[output] as usize]))
    }

    pub fn value(&self, x: &[f64]) -> Option<f64> {
        self.run(&self.0.kernel.value, x, |output| output(0))
    }

    pub fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>> {
        let derived = self.0.kernel.gradient()?;
        Ok(self.run(&derived.tape, x, |output| {
            for (number, input) in derived.pattern.iter().enumerate() {
                gradient[self.variable(*input)] += output(number);
            }
            output(derived.pattern.len())
        }))
    }

    pub fn hessian(&self, x: &[f64]) -> Result<Option<DMatrix<f64>>> {
        let derived = self.0.kernel.curvatures()?;
        Ok(self.run(&derived.tape, x, |output| {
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

//! Expressions in prefix order, as nodes of the graph.

use super::tokens::Tokens;
use crate::formula::{Binary, Func, Graph, Id};
use crate::support::error::{Result, fail};
use crate::support::limits;

pub struct Expressions<'a> {
    pub tokens: Tokens<'a>,
    pub graph: Graph,
    /// The variables, and then the defined variables that have been read.
    pub operands: Vec<Option<Id>>,
}

fn function(code: i32) -> Option<Func> {
    use Func::*;
    const FROM_37: [Func; 11] = [Tanh, Tan, Sqrt, Sinh, Sin, Log10, Log, Exp, Cosh, Cos, Atanh];
    Some(match code {
        13..=15 => [Floor, Ceil, Abs][code as usize - 13],
        37..=47 => FROM_37[code as usize - 37],
        49..=53 => [Atan, Asinh, Asin, Acosh, Acos][code as usize - 49],
        _ => return None,
    })
}

fn binary(code: i32) -> Option<Binary> {
    use Binary::*;
    Some(match code {
        0..=3 => [Add, Sub, Mul, Div][code as usize],
        5 | 76 | 78 => Pow,
        22..=24 => [Less, LessOrEqual, Equal][code as usize - 22],
        28..=30 => [GreaterOrEqual, Greater, NotEqual][code as usize - 28],
        48 => Atan2,
        _ => return None,
    })
}

impl Expressions<'_> {
    pub fn variable(&mut self) -> Result<Id> {
        let number = self.tokens.index(self.operands.len(), "variable")?;
        match self.operands[number] {
            Some(id) => Ok(id),
            None => fail!("the defined variable {number} is used before it is defined"),
        }
    }

    /// Adds `count` multiples of variables to `sum`.
    pub fn linear(&mut self, count: usize, mut sum: Id) -> Result<Id> {
        for _ in 0..count {
            let (variable, factor) = (self.variable()?, self.tokens.finite()?);
            if factor != 0.0 {
                let term = self.graph.scale(factor.abs(), variable);
                sum = self.graph.binary(
                    if factor > 0.0 { Binary::Add } else { Binary::Sub },
                    sum,
                    term,
                );
            }
        }
        self.graph.check_size().map(|()| sum)
    }

    pub fn read(&mut self, depth: usize) -> Result<Id> {
        let value = match self.tokens.letter()? {
            b'n' => self.tokens.finite()?,
            b's' => self.tokens.short()?.into(),
            b'l' => self.tokens.integer()?.into(),
            b'v' => return self.variable(),
            b'o' => {
                limits::check(depth as f64, limits::MODEL_NESTING, "nested operators")?;
                self.graph.check_size()?;
                return limits::deep(|| self.operation(depth + 1));
            }
            b'f' | b'h' => fail!("imported functions and strings are not offered"),
            other => fail!("`{}` begins no expression", other.escape_ascii()),
        };
        Ok(self.graph.number(value))
    }

    fn operation(&mut self, depth: usize) -> Result<Id> {
        let code = self.tokens.integer()?;
        match code {
            11 => return self.list(depth, |graph, a, b| graph.binary(Binary::Min, a, b)),
            12 => return self.list(depth, |graph, a, b| graph.binary(Binary::Max, a, b)),
            54 => return self.list(depth, Graph::add),
            64 => return self.piecewise_linear(depth),
            70 => return self.list(depth, Graph::only_if),
            71 => return self.list(depth, Graph::or),
            4 | 6 | 16 | 20 | 21 | 34 | 35 | 55 | 77 => {}
            _ if function(code).is_some() || binary(code).is_some() => {}
            56..=58 => fail!("the operators precision, round and trunc are not offered"),
            _ => {
                fail!("the operator o{code} is not offered"; "those that count, or work on sets and strings, are not")
            }
        }
        let a = self.read(depth)?;
        match code {
            _ if let Some(func) = function(code) => return Ok(self.graph.call(func, a)),
            16 => return Ok(self.graph.neg(a)),
            34 => return Ok(self.graph.not(a)),
            77 => return Ok(self.graph.power(a, 2.0)),
            _ => {}
        }
        let b = self.read(depth)?;
        Ok(match code {
            _ if let Some(op) = binary(code) => self.graph.binary(op, a, b),
            // The remainder has the sign of a.
            4 => {
                let quotient = self.truncated_quotient(a, b);
                let whole = self.graph.mul(quotient, b);
                self.graph.sub(a, whole)
            }
            6 => self.excess(a, b),
            20 => self.graph.or(a, b),
            21 => self.graph.only_if(a, b),
            55 => self.truncated_quotient(a, b),
            _ => self.read(depth).map(|otherwise| self.graph.choose(a, b, otherwise))?,
        })
    }

    fn list(&mut self, depth: usize, join: impl Fn(&mut Graph, Id, Id) -> Id) -> Result<Id> {
        let count = self.tokens.count()?;
        if count == 0 {
            fail!("a list of operands is empty");
        }
        let first = self.read(depth)?;
        (1..count)
            .try_fold(first, |all, _| self.read(depth).map(|next| join(&mut self.graph, all, next)))
    }

    /// max(a − b, 0).
    fn excess(&mut self, a: Id, b: Id) -> Id {
        let difference = self.graph.sub(a, b);
        self.graph.with_number(Binary::Max, difference, 0.0)
    }

    fn truncated_quotient(&mut self, a: Id, b: Id) -> Id {
        let quotient = self.graph.div(a, b);
        let is_negative = self.graph.with_number(Binary::Less, quotient, 0.0);
        let [up, down] = [Func::Ceil, Func::Floor].map(|func| self.graph.call(func, quotient));
        self.graph.choose(is_negative, up, down)
    }

    /// Slopes with breakpoints between them, and then the argument. The value is 0 at 0.
    fn piecewise_linear(&mut self, depth: usize) -> Result<Id> {
        let count = (2 * self.tokens.count()?).max(1) - 1;
        let numbers = (0..count).map(|_| self.read(depth)).collect::<Result<Vec<_>>>()?;
        let (x, zero) = (self.read(depth)?, self.graph.number(0.0));
        let mut sum = self.graph.mul(*numbers.first().unwrap_or(&zero), x);
        for piece in numbers.windows(3).step_by(2) {
            let [at_x, at_zero] = [x, zero].map(|at| self.excess(at, piece[1]));
            let (bend, run) = (self.graph.sub(piece[2], piece[0]), self.graph.sub(at_x, at_zero));
            let rise = self.graph.mul(bend, run);
            sum = self.graph.add(sum, rise);
        }
        Ok(sum)
    }
}

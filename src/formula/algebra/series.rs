//! The power series of an expression, one degree at a time.
//!
//! A variable stands for its distance from the centre. For w = φ(u), the chain rule dw = φ′·du
//! gives the part of degree k from lower ones: k·wₖ = Σⱼ j·uⱼ·φ′ₖ₋ⱼ. So any function that has a
//! derivative has a series.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::ring::Ring;
use crate::formula::polynomial::{Exact, Monomial, Polynomial};
use crate::formula::{Binary, Func, Id, Node, Notation};
use crate::support::error::{Error, Result, fail};
use crate::support::limits;

/// How many degrees of a denominator are searched for one that is not 0.
const DEEPEST_ZERO: usize = 20;

const NOT_FINITE: &str = "is not finite at this point";
const NOT_SMOOTH: &str = "is not smooth at this point";
const UNDECIDED: &str = "depends on a parameter, so the branch is not known";

pub struct Series<'a> {
    pub ring: Ring<'a>,
    /// The value of each variable at the centre.
    centre: FxHashMap<Id, Polynomial>,
    /// Whether a constant such as exp(2) stays as it is written.
    keeps_constants: bool,
    /// None while it is being found.
    parts: FxHashMap<(Id, usize), Option<Rc<Polynomial>>>,
}

impl<'a> Series<'a> {
    pub fn new(ring: Ring<'a>, centre: FxHashMap<Id, Polynomial>, keeps_constants: bool) -> Self {
        Self { ring, centre, keeps_constants, parts: FxHashMap::default() }
    }

    /// The terms of this `degree` in the series of `id`.
    pub fn part(&mut self, id: Id, degree: usize) -> Result<Rc<Polynomial>> {
        if let Some(known) = self.parts.get(&(id, degree)) {
            // A norm at 0 needs its own slope to find its slope.
            return known.clone().ok_or_else(|| self.fault(id, NOT_SMOOTH));
        }
        self.parts.insert((id, degree), None);
        let part = Rc::new(limits::deep(|| self.new_part(id, degree))?);
        self.parts.insert((id, degree), Some(part.clone()));
        Ok(part)
    }

    fn new_part(&mut self, id: Id, degree: usize) -> Result<Polynomial> {
        let (node, mut sum) = (self.ring.graph.node(id), Polynomial::default());
        match node {
            _ if degree > 0 && !self.ring.graph.is_active(id) => {}
            _ if let Some(value) = self.centre.get(&id) => match degree {
                0 => sum = value.clone(),
                1 => sum = Polynomial::base(id),
                _ => {}
            },
            Node::Loop(_) => fail!("a sum or a product is too long to write out"),
            _ if node.is_variable() => return Err(self.fault(id, "is not one of the variables")),
            Node::If(condition, then, otherwise) => {
                self.check_smooth(condition)?;
                let taken = if self.holds(condition)? { then } else { otherwise };
                sum = Polynomial::clone(&*self.part(taken, degree)?);
            }
            Node::Binary(Binary::Mul, a, b) => {
                for own in 0..=degree {
                    let (left, right) = (self.part(a, own)?, self.part(b, degree - own)?);
                    self.ring.add_product(&mut sum, Exact::whole(1), [&left, &right])?;
                }
            }
            Node::Binary(Binary::Div, a, b) => sum = self.quotient(id, [a, b], degree)?,
            _ if degree == 0 => sum = self.value(id)?,
            _ => sum = self.chained(id, degree)?,
        }
        Ok(sum)
    }

    fn chained(&mut self, id: Id, degree: usize) -> Result<Polynomial> {
        self.check_smooth(id)?;
        let mut sum = Polynomial::default();
        for link in self.ring.graph.links(id).into_iter().flatten() {
            if let Some(guard) = link.guard
                && !self.holds(guard)?
            {
                continue;
            }
            let slope = self.ring.graph.div(link.times, link.over);
            for own in 1..=degree {
                let change = self.part(link.operand, own)?;
                let slope = self.part(slope, degree - own).map_err(|error| match error {
                    _ if [NOT_FINITE, NOT_SMOOTH]
                        .iter()
                        .any(|end| error.message().ends_with(end)) =>
                    {
                        self.fault(id, NOT_SMOOTH)
                    }
                    error => error,
                })?;
                let share = Exact::whole(degree as i128).power(-1.0);
                let share = share.times(Exact::whole(own as i128));
                self.ring.add_product(&mut sum, share, [&change, &slope])?;
            }
        }
        Ok(sum)
    }

    /// From a = w·b. In one variable, a zero that a and b share cancels, as in sin(x)/x.
    fn quotient(&mut self, id: Id, [a, b]: [Id; 2], degree: usize) -> Result<Polynomial> {
        let mut shift = 0;
        while self.part(b, shift)?.is_zero() {
            if self.centre.len() > 1 || shift == DEEPEST_ZERO || !self.part(a, shift)?.is_zero() {
                return Err(self.fault(id, NOT_FINITE));
            }
            shift += 1;
        }
        let mut rest = Polynomial::clone(&*self.part(a, degree + shift)?);
        for own in 0..degree {
            let (known, below) = (self.part(id, own)?, self.part(b, degree + shift - own)?);
            self.ring.add_product(&mut rest, Exact::whole(-1), [&known, &below])?;
        }
        // The power of the variable is taken out first, so that only a constant is left to invert.
        let variable = self.centre.keys().next().copied().filter(|_| shift > 0);
        let lowering = variable.map(|base| (base, -(shift as f64)));
        let lowering = Polynomial::term(Monomial::from_iter(lowering), Exact::whole(1));
        let leading = self.part(b, shift)?;
        let leading = self.ring.product(&leading, &lowering)?;
        self.check_finite(id, &leading, |value| value != 0.0)?;
        let inverse = self.ring.reciprocal(&leading)?;
        let inverse = self.ring.product(&inverse, &lowering)?;
        self.ring.product(&rest, &inverse)
    }

    /// The value of `id` at the centre.
    fn value(&mut self, id: Id) -> Result<Polynomial> {
        let node = self.ring.graph.node(id);
        if let Node::Lookup(table, subscripts) = node {
            return self.looked_up(id, table, subscripts);
        }
        let operands = node.children().map(|child| self.part(child, 0).map(Rc::unwrap_or_clone));
        let operands = operands.collect::<Result<Vec<_>>>()?;
        let value = match node {
            Node::Call(Func::Exp, _)
                if operands[0].as_constant().is_some_and(|u| u.value() == 1.0) =>
            {
                self.ring.opaque(Node::Euler)
            }
            _ => self.ring.applied(node, operands)?,
        };
        let is_sum = matches!(node, Node::Neg(_) | Node::Binary(Binary::Add | Binary::Sub, ..));
        if is_sum || value.as_constant().is_some_and(|number| number.value().is_finite()) {
            return Ok(value);
        }
        let Some(mut number) = self.check_finite(id, &value, |_| true)? else { return Ok(value) };
        // cos(π/2) is 0, though that of the nearest number is not.
        if let Node::Call(Func::Sin | Func::Cos | Func::Tan, angle) = node
            && self.number(angle)?.is_some_and(|angle| number.abs() < f64::EPSILON * angle.abs())
        {
            number = 0.0;
        }
        let number = Exact::near(number);
        let is_kept = self.keeps_constants && !number.is_exact();
        Ok(if is_kept { value } else { Polynomial::constant(number) })
    }

    fn looked_up(&mut self, id: Id, table: u32, subscripts: Id) -> Result<Polynomial> {
        let (table, mut place) = (self.ring.graph.symbols.tables[table as usize].1.clone(), 0);
        for (index, length) in self.ring.graph.subscripts(subscripts).into_iter().zip(table.shape) {
            match self.number(index)? {
                Some(index) if index.fract() == 0.0 && (1.0..=length as f64).contains(&index) => {
                    place = place * length + index as usize - 1;
                }
                _ => return Err(self.fault(id, "is out of range")),
            }
        }
        Ok(Polynomial::constant(Exact::of(table.values[place])))
    }

    /// `value` as a number, unless it holds a parameter. It must be finite and `allowed`.
    fn check_finite(
        &mut self,
        id: Id,
        value: &Polynomial,
        allowed: fn(f64) -> bool,
    ) -> Result<Option<f64>> {
        let Ok(written) = self.ring.written(value) else { return Err(self.fault(id, NOT_FINITE)) };
        if self.ring.graph.varies_by_row(written) {
            return Ok(None);
        }
        let number = self.ring.graph.evaluated(written).filter(|number| allowed(*number));
        number.map(Some).ok_or_else(|| self.fault(id, NOT_FINITE))
    }

    fn number(&mut self, id: Id) -> Result<Option<f64>> {
        let value = self.part(id, 0)?;
        self.check_finite(id, &value, |_| true)
    }

    fn holds(&mut self, condition: Id) -> Result<bool> {
        let truth = self.number(condition)?;
        truth.map(|truth| truth != 0.0).ok_or_else(|| self.fault(condition, UNDECIDED))
    }

    /// Refuses an operation that has a kink or a jump at the centre.
    fn check_smooth(&mut self, id: Id) -> Result<()> {
        let is_active = self.ring.graph.is_active(id);
        let Some((a, b)) = self.ring.graph.sides(id).filter(|_| is_active) else { return Ok(()) };
        let gap = self.ring.graph.sub(a, b);
        match self.number(gap)? {
            Some(0.0) => Err(self.fault(id, NOT_SMOOTH)),
            _ => Ok(()),
        }
    }

    fn fault(&self, id: Id, what: &str) -> Error {
        Error::new(format!("`{}` {what}", self.ring.graph.print_within(id, Notation::Text, 100)))
    }
}

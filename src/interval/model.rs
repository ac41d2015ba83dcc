//! A function and its constraints, written out for proofs.

use super::algebra::Algebra;
use super::arithmetic::Interval;
use super::enclosure::Enclosure;
use super::unroll::Unroller;
use crate::formula::{Binary, Constraints, Formula, Id, Node, Sense};
use crate::support::error::Result;
use crate::support::limits;

/// One side of a constraint, as c ≤ 0 or c = 0.
#[derive(Clone, Copy)]
pub struct Row {
    c: Id,
    pub is_equation: bool,
    pub is_bound: bool,
    /// The number of its constraint, and ±1: how far c falls when the written right side rises by 1.
    pub written: usize,
    pub sign: f64,
}

impl Row {
    pub fn allowed(&self) -> Interval {
        if self.is_equation { Interval::ZERO } else { -Interval::NONNEGATIVE }
    }
}

pub struct Model {
    algebra: Algebra,
    pub n: usize,
    f: Id,
    residuals: Vec<Id>,
    pub rows: Vec<Row>,
}

impl Model {
    /// f is the formula; of a list, half the sum of its squares. It may take up to `most` nodes.
    pub fn new(formula: &Formula, n: usize, is_list: bool, most: usize) -> Result<Self> {
        limits::check(n as f64, limits::PROOF_VARIABLES, "variables for a proof")?;
        let mut algebra = Algebra::new();
        algebra.most = most;
        let mut unroller = Unroller::new(formula, n, &mut algebra);
        let residuals = formula
            .roots
            .iter()
            .map(|root| unroller.items(*root))
            .collect::<Result<Vec<_>>>()?
            .concat();
        let two = algebra.graph.number(2.0);
        let terms = Vec::from_iter(
            residuals
                .iter()
                .map(|term| if is_list { algebra.binary(Binary::Pow, *term, two) } else { *term }),
        );
        let sum = algebra.joined(Binary::Add, &terms);
        let f = if is_list { algebra.binary(Binary::Div, sum, two) } else { sum };
        Ok(Self { algebra, n, f, residuals, rows: Vec::new() })
    }

    pub fn constrain(&mut self, constraints: &Constraints) -> Result<()> {
        let (roots, mut pairs, mut written) = (&constraints.formula.roots, Vec::new(), 0);
        let mut unroller = Unroller::new(&constraints.formula, self.n, &mut self.algebra);
        for relation in &constraints.relations {
            let (loops, sides) = (Vec::from_iter(relation.loops(roots)), relation.sides(roots));
            unroller.repeat(&loops, &mut |unroller| {
                for (place, pair) in sides.windows(2).enumerate() {
                    let (left, right) = (unroller.copy(pair[0])?, unroller.copy(pair[1])?);
                    // Each end of a range is a right side.
                    let (is_turned, is_first_end) =
                        (relation.sense == Sense::AtLeast, sides.len() == 3 && place == 0);
                    let sign = if is_turned == is_first_end { 1.0 } else { -1.0 };
                    pairs.push((
                        if is_turned { [right, left] } else { [left, right] },
                        relation.sense == Sense::Equal,
                        written,
                        sign,
                    ));
                }
                written += 1;
                Ok(())
            })?;
        }
        for ([a, b], is_equation, written, sign) in pairs {
            let graph = &self.algebra.graph;
            let is_bound = [(a, b), (b, a)]
                .iter()
                .any(|(a, b)| graph.node(*a).is_variable() && !graph.is_active(*b));
            // ±1/0 stands for an end that is left open.
            if ![a, b].iter().any(|end| matches!(graph.node(*end), Node::Binary(Binary::Div, _, b) if graph.is(b, 0.0))) {
                self.rows.push(Row { c: self.algebra.binary(Binary::Sub, a, b), is_equation, is_bound, written, sign });
            }
        }
        limits::check(
            self.rows.iter().filter(|row| !row.is_bound).count() as f64,
            limits::PROOF_VARIABLES,
            "constraints for a proof",
        )
    }

    pub fn function(&mut self) -> Result<Enclosure> {
        Enclosure::of(&mut self.algebra, self.f, self.n)
    }

    pub fn row(&mut self, row: Row) -> Result<Enclosure> {
        Enclosure::of(&mut self.algebra, row.c, self.n)
    }

    /// The value alone.
    pub fn row_value(&mut self, row: Row) -> Result<Enclosure> {
        Enclosure::build(&mut self.algebra, row.c, Vec::new(), self.n, true)
    }

    /// The residuals as a square system.
    pub fn equations(&mut self) -> Result<Enclosure> {
        Enclosure::build(&mut self.algebra, self.f, self.residuals.clone(), self.n, true)
    }

    /// Fritz John's equations in (x, μ, μ₀): μ₀∇f + Σ μᵢ∇cᵢ = 0, the `active` rows, and ‖(μ, μ₀)‖ = 1.
    /// Unlike the multipliers of the KKT conditions, these lie in a box.
    pub fn fritz_john(&mut self, active: &[Row]) -> Result<Enclosure> {
        let (algebra, n) = (&mut self.algebra, self.n);
        let (two, mut squares) = (algebra.graph.number(2.0), vec![algebra.graph.number(-1.0)]);
        let functions = Vec::from_iter(active.iter().map(|row| row.c).chain([self.f]));
        let mut equations = vec![algebra.graph.number(0.0); n];
        let mut terms = Vec::new();
        for (place, function) in (n as u32..).zip(&functions) {
            let weight = algebra.make(Node::Variable(place));
            for (j, slope) in algebra.gradient(*function)? {
                let term = algebra.binary(Binary::Mul, weight, slope);
                equations[j as usize] = algebra.binary(Binary::Add, equations[j as usize], term);
            }
            squares.push(algebra.binary(Binary::Pow, weight, two));
            terms.push(algebra.binary(Binary::Mul, weight, *function));
        }
        equations.extend(&functions[..active.len()]);
        equations.push(algebra.joined(Binary::Add, &squares));
        let (lagrangian, order) = (algebra.joined(Binary::Add, &terms), equations.len());
        Enclosure::build(algebra, lagrangian, equations, order, true)
    }
}

//! Constraints as rows `lower ≤ c(x) ≤ upper`, with their derivatives.
//!
//! Rows that are not bounds are *general*. Values, Jacobian and weights have an entry for each
//! general row, in order.

use std::ops::Range;
use std::sync::Arc;

use super::derivatives::expansion::Expansion;
use super::derivatives::jacobian::{Jacobian, Pattern};
use super::family::Layout;
use super::index::map::Map;
use super::index::space::Space;
use super::lifted::Lifted;
use super::lower::stabilise;
use super::program::Program;
use crate::formula::{Constraints, Formula, Graph, Id, Structure};
use crate::support::error::{Result, fail};
use crate::support::{limits, number, simd};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowKind {
    /// c(x) is this variable, counted from 0.
    Bound {
        variable: usize,
    },
    Linear,
    Nonlinear,
}

pub struct Rows {
    pub constraints: Arc<Constraints>,
    layout: Layout,
    /// Each gives all the general rows, with 0 for those of the other.
    linear: Arc<Program>,
    nonlinear: Jacobian,
    pattern: Pattern,
    /// The Jacobian, with 0 in the nonlinear rows.
    coefficients: Vec<f64>,
    /// The stretches of it that the nonlinear rows fill.
    varying: Vec<Range<usize>>,
}

/// The terms of the general rows that `admits` picks, with the space that each runs over.
fn groups(layout: &Layout, admits: impl Fn(Structure) -> bool) -> Vec<(&Space, Vec<(Id, Map)>)> {
    static SINGLE: Space = Space::SINGLE;
    let (mut groups, mut plain) = (Vec::new(), Vec::new());
    for family in &layout.families {
        for part in family.parts.iter().filter(|part| !part.is_bound && admits(part.structure)) {
            let term = (part.inequality.term, part.places.clone());
            // Alone in its stage, a term's sums add straight to its row.
            if family.space.known.is_empty() && !part.structure.has_loops {
                plain.push(term);
            } else {
                groups.push((&family.space, vec![term]));
            }
        }
    }
    groups.push((&SINGLE, plain));
    groups
}

/// The program of the general rows that are nonlinear, or of those that are not.
fn program(formula: Formula, n: usize, layout: &Layout, nonlinear: bool) -> Result<Program> {
    let groups = groups(layout, |structure| structure.is_nonlinear == nonlinear);
    Program::rows(formula, n, layout.general.len(), groups)
}

impl Rows {
    /// Compiles for `n` variables, and checks every index and every end.
    pub fn new(constraints: Arc<Constraints>, n: usize) -> Result<Self> {
        constraints.formula.check_size(n)?;
        let mut numeric = stabilise::numeric(&constraints.formula, n);
        let layout = Layout::new(&mut numeric.graph, &numeric.roots, &constraints.relations, n)?;
        // The graph may be large, so it is not copied for a program of no rows.
        let mut parts = layout.families.iter().flat_map(|family| &family.parts);
        let copy = match parts.any(|part| !part.is_bound && !part.structure.is_nonlinear) {
            true => numeric.clone(),
            false => Formula::new(Graph::new(true), Vec::new()),
        };
        let linear = Jacobian::new(program(copy, n, &layout, false)?)?;
        let nonlinear = Jacobian::new(program(numeric, n, &layout, true)?)?;
        let mut constant = linear.values(&vec![0.0; n])?.into_iter();
        let mut pattern = Pattern::with_room(layout.general.len());
        let (mut coefficients, mut varying) = (Vec::new(), Vec::<Range<usize>>::new());
        for row in 0..layout.general.len() {
            pattern.push(linear.row(row).iter().chain(nonlinear.row(row)).copied());
            coefficients.extend(constant.by_ref().take(linear.row(row).len()));
            let filled = coefficients.len()..pattern.columns.len();
            coefficients.resize(filled.end, 0.0);
            match varying.last_mut() {
                Some(last) if last.end == filled.start => last.end = filled.end,
                _ if filled.is_empty() => {}
                _ => varying.push(filled),
            }
        }
        limits::check(
            coefficients.len() as f64,
            limits::JACOBIAN_ENTRIES,
            "entries in the Jacobian of the constraints",
        )?;
        let linear = linear.program;
        let rows = Self { constraints, layout, linear, nonlinear, pattern, coefficients, varying };
        rows.check_ends().map(|()| rows)
    }

    /// Ends that cross are left for a solver to call infeasible.
    fn check_ends(&self) -> Result<()> {
        for (row, (&lower, &upper)) in self.lower().iter().zip(self.upper()).enumerate() {
            let end = match (lower < f64::INFINITY, upper > f64::NEG_INFINITY) {
                (true, true) => continue,
                (false, _) => lower,
                (_, false) => upper,
            };
            fail!(
                "the constraint `{}` has {} for a limit", self.label(self.written(row)), number::exact(end);
                "a limit is a finite number, or inf above and -inf below"
            );
        }
        Ok(())
    }

    pub fn variable_count(&self) -> usize {
        self.linear.variable_count()
    }

    pub fn len(&self) -> usize {
        self.layout.lower.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn lower(&self) -> &[f64] {
        &self.layout.lower
    }

    pub fn upper(&self) -> &[f64] {
        &self.layout.upper
    }

    pub fn kind(&self, row: usize) -> RowKind {
        match self.layout.locate(row) {
            (_, member, part) if part.is_bound => {
                RowKind::Bound { variable: part.places.at(member) }
            }
            (.., part) if part.structure.is_nonlinear => RowKind::Nonlinear,
            _ => RowKind::Linear,
        }
    }

    /// Whether the row or its derivative may jump as the variables change.
    pub fn has_kinks(&self, row: usize) -> bool {
        self.layout.locate(row).2.structure.has_kinks
    }

    /// ±1: raising the written right side, or a range's end, by δ raises the row's end by this·δ.
    pub fn orientation(&self, row: usize) -> f64 {
        self.layout.locate(row).2.inequality.orientation
    }

    /// The number of the constraint that `row` comes from, in the order written.
    pub fn written(&self, row: usize) -> usize {
        let (family, member, _) = self.layout.locate(row);
        family.first_written + member
    }

    pub fn members(&self, relation: usize) -> Range<usize> {
        let family =
            (self.layout.families.binary_search_by_key(&relation, |own| own.relation).ok())
                .map(|place| &self.layout.families[place]);
        family.map_or(0..0, |own| own.first_written..own.first_written + own.space.rows)
    }

    pub fn written_count(&self) -> usize {
        self.layout.written_count
    }

    /// The one or two rows of a written constraint.
    pub fn rows_of(&self, written: usize) -> Range<usize> {
        let (family, member) = self.layout.locate_written(written);
        let first = family.first_row + member * family.parts.len();
        first..first + family.parts.len()
    }

    /// A written constraint as text, with the indices of its `each` filled in.
    pub fn label(&self, written: usize) -> String {
        let (family, member) = self.layout.locate_written(written);
        let relation = &self.constraints.relations[family.relation];
        self.constraints.label(relation, &family.indices(member), self.variable_count())
    }

    /// The row of each general row.
    pub fn general(&self) -> &[usize] {
        &self.layout.general
    }

    /// The place of `row` among the general rows; none for a bound.
    pub fn general_place(&self, row: usize) -> Option<usize> {
        let (_, member, part) = self.layout.locate(row);
        (!part.is_bound).then(|| part.places.at(member))
    }

    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut values = self.nonlinear.program.results(x);
        if !self.linear.chain.stages.is_empty() {
            simd::add_scaled(&mut values, 1.0, &self.linear.results(x));
        }
        values
    }

    /// The values, and a bound on the error of each in units of ε.
    pub fn with_errors(&self, x: &[f64]) -> Result<[Vec<f64>; 2]> {
        let mut sums = self.nonlinear.program.results_with_errors(x, false)?;
        for (sum, linear) in sums.iter_mut().zip(self.linear.results_with_errors(x, false)?) {
            simd::add_scaled(sum, 1.0, &linear);
        }
        Ok(sums)
    }

    /// As [`Program::gradient_errors`], for the nonlinear rows.
    pub fn gradient_errors(&self, x: &[f64], reach: &[f64], weights: &[f64]) -> Result<Vec<f64>> {
        self.nonlinear.program.gradient_errors(x, reach, weights)
    }

    pub fn jacobian_pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The Jacobian's entries, parallel to the columns of its pattern.
    pub fn jacobian_values(&self, x: &[f64]) -> Result<Vec<f64>> {
        let (partials, mut used) = (self.nonlinear.values(x)?, 0);
        if partials.len() == self.coefficients.len() {
            return Ok(partials);
        }
        let mut values = self.coefficients.clone();
        for stretch in &self.varying {
            values[stretch.clone()].copy_from_slice(&partials[used..][..stretch.len()]);
            used += stretch.len();
        }
        Ok(values)
    }

    /// Σ wᵢ∇²cᵢ(x). A row of weight 0 keeps its entries, as zeros even where they are not finite.
    pub fn hessian(&self, x: &[f64], weights: &[f64]) -> Result<Expansion> {
        Expansion::weighted(&self.nonlinear.program, x, weights)
    }

    /// Whether [`Rows::lifted`] would find a kink.
    pub fn is_piecewise(&self) -> bool {
        let terms = groups(&self.layout, |_| true).into_iter().flat_map(|(_, terms)| terms);
        self.nonlinear.program.has_kinks_in(&terms.map(|(term, _)| term).collect::<Vec<_>>())
    }

    /// The general rows, with their kinks lifted.
    pub fn lifted(&self) -> Result<Lifted> {
        let (formula, groups) = (&self.nonlinear.program.formula, groups(&self.layout, |_| true));
        Lifted::of_rows(formula, self.variable_count(), self.general().len(), groups)
    }

    /// Names the constraint and the part of it that makes a value at `x` not finite, or else a
    /// first derivative, or else a second.
    pub fn diagnose(&self, x: &[f64]) -> Option<String> {
        let label = |place: usize| self.label(self.written(self.general()[place]));
        let term = |place: usize| {
            let (family, member, part) = self.layout.locate(self.general()[place]);
            (place, part.inequality.term, family.indices(member))
        };
        let undefined = self.values(x).iter().position(|value| !value.is_finite());
        let faulty = undefined.or_else(|| {
            let partials = self.jacobian_values(x).ok()?;
            (0..self.general().len())
                .find(|place| !simd::all_finite(&partials[self.pattern.span(*place)]))
        });
        let suspects = faulty.map_or(0..self.general().len(), |place| place..place + 1);
        match self.nonlinear.program.diagnose_terms(x, undefined.is_none(), suspects.map(term)) {
            Some((place, cause)) => Some(format!("in the constraint `{}`, {cause}", label(place))),
            None => faulty.map(|place| {
                format!("the constraint `{}` or its slope is not finite", label(place))
            }),
        }
    }
}

//! The two ways to solve Newton's equations for a conic program: condensed, or whole with pivoting.

use std::ops::Range;
use std::sync::Arc;

use super::cone::Scaling;
use super::problem::{Conic, Sense};
use crate::linalg::{
    Block, Condensed, CondensedFactor, InertiaCorrection, Kkt, KktFactor, RowsBuilder, SymbolicKkt,
    Vector, Weights,
};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// The first shift of an indefinite H, as a fraction of its size.
const FIRST_SHIFT: f64 = 1e-10;

const MOST_SHIFTS: usize = 20;

/// E and D of [H + E, Aᵀ; A, −D]. A cone's part of D is its W².
pub struct Diagonals<'a> {
    pub variables: &'a [f64],
    pub rows: &'a [f64],
    pub scalings: &'a [Scaling],
}

pub enum Eliminated {
    Condensed(Arc<Condensed>, CondensedFactor),
    Whole(KktFactor),
}

pub struct Eliminator<'a> {
    program: &'a Conic,
    /// For as long as it serves.
    pub condensed: Option<Arc<Condensed>>,
    /// H, with room for one more variable for each cone, which carries the wwᵀ of its W².
    hessian: Vec<(f64, Block)>,
    plan: SymbolicKkt,
    matrix: Option<Kkt>,
    /// What was last added to H to make the equations convex, as a multiple of diag(sizes)⁻².
    pub shift: f64,
    pub factorisations: usize,
}

impl<'a> Eliminator<'a> {
    /// A variable that moves by its size changes the objective by about `unit`.
    pub fn new(program: &'a Conic, unit: f64) -> Self {
        let Conic { rows, senses, cones, sizes, bounds: [lower, upper], .. } = program;
        let suits = program.is_large()
            && !senses.contains(&Sense::Zero)
            && lower.iter().zip(upper).all(|(lower, upper)| lower < upper);
        let condense = || {
            let least = sizes.map(|size| unit / size / size);
            Condensed::new((&*program.hessian, &least), (rows, cones), |j| program.is_spare(j))
        };
        let (hessian, plan, matrix, shift, factorisations) = Default::default();
        let condensed = suits.then(condense).flatten().map(Arc::new);
        Self { program, condensed, hessian, plan, matrix, shift, factorisations }
    }

    /// None if no shift makes the equations convex.
    pub fn eliminate(&mut self, given: &Diagonals, cancel: &Cancel) -> Result<Option<Eliminated>> {
        cancel.check()?;
        if let Some(condensed) = self.condensed.take() {
            self.factorisations += 1;
            if let Some(factor) = self.condense(&condensed, given, cancel) {
                self.condensed = Some(condensed.clone());
                return Ok(Some(Eliminated::Condensed(condensed, factor)));
            }
        }
        let Conic { cones, sizes, curved, .. } = self.program;
        let matrix = match self.matrix.take().filter(|_| cones.is_empty()) {
            Some(same) => same,
            None => self.whole(given.scalings)?,
        };
        let mut diagonal = [given.variables, &vec![1.0; cones.len()], given.rows].concat();
        for (cone, scaling) in cones.iter().zip(given.scalings) {
            let own = &mut diagonal[sizes.len() + cones.len()..][cone.clone()];
            own.fill(scaling.eta * scaling.eta);
            own[0] = -own[0];
        }
        let (earlier, mut shift) = (self.shift, 0.0);
        for _ in 0..MOST_SHIFTS {
            let mut shifted = diagonal.clone();
            (0..*curved).for_each(|j| shifted[j] += shift / sizes[j] / sizes[j]);
            let factor = matrix.factor(&shifted, cancel)?;
            self.factorisations += 1;
            let curvature =
                if factor.excess_inertia() >= 0 { 0.0 } else { self.program.curvature() };
            if curvature == 0.0 {
                (self.shift, self.matrix) = (shift, Some(matrix));
                return Ok(Some(Eliminated::Whole(factor)));
            }
            shift =
                InertiaCorrection { least: FIRST_SHIFT * curvature, last: earlier }.after(shift);
        }
        Ok(None)
    }

    fn condense(
        &self,
        condensed: &Condensed,
        given: &Diagonals,
        cancel: &Cancel,
    ) -> Option<CondensedFactor> {
        let mut cones = self.program.cones.iter().zip(given.scalings).peekable();
        let weigh = |rows: Range<usize>, give: f64, weights: &mut Weights| {
            for (i, entry) in given.rows[rows.clone()].iter().enumerate() {
                weights[i] = Default::default();
                weights[i][i] = (entry + give).recip();
            }
            while let Some((cone, scaling)) = cones.next_if(|(cone, _)| cone.end <= rows.end) {
                scaling.invert(give, weights, cone.start - rows.start);
            }
        };
        condensed.factor(given.variables, weigh, cancel)
    }

    fn whole(&mut self, scalings: &[Scaling]) -> Result<Kkt> {
        let Conic { rows, cones, hessian, .. } = self.program;
        if self.hessian.is_empty() {
            let places: Vec<_> = (0..rows.width).map(Some).collect();
            let hessian = hessian.renumbered(&places, rows.width + cones.len());
            self.hessian.push((1.0, Block::Operator(Arc::new(hessian))));
        }
        if cones.is_empty() {
            return Kkt::new(&self.hessian, rows, &self.plan);
        }
        let mut extra = vec![None; rows.len()];
        for (number, (cone, Scaling { eta, w, .. })) in cones.iter().zip(scalings).enumerate() {
            for (i, w) in cone.clone().zip(w) {
                extra[i] = Some((rows.width + number, std::f64::consts::SQRT_2 * eta * w));
            }
        }
        let mut wide = RowsBuilder::default();
        (0..rows.len()).for_each(|i| wide.push(rows.row(i).chain(extra[i])));
        Kkt::new(&self.hessian, &wide.finish(rows.width + cones.len()), &self.plan)
    }
}

impl Eliminated {
    /// Solves (H + E)v − Aᵀy = `v` and Av + Dy = `y` in place, for a program of so many `cones`.
    pub fn solve(
        &self,
        (v, y): (&mut Vec<f64>, &mut [f64]),
        cones: usize,
        cancel: &Cancel,
    ) -> Result<()> {
        match self {
            Self::Condensed(condensed, factor) => condensed.solve(factor, v, y),
            Self::Whole(factor) => {
                let (n, right) = (v.len(), [v, &vec![0.0; cones][..], y].concat());
                let solved = factor.solve(&Vector::from_vec(right), cancel)?.vector;
                v.copy_from_slice(&solved.as_slice()[..n]);
                y.iter_mut()
                    .zip(&solved.as_slice()[n + cones..])
                    .for_each(|(y, found)| *y = -found);
            }
        }
        Ok(())
    }

    /// For each row, how far a solution misses it for each unit by which its multiplier moves.
    pub fn give(&self) -> &[f64] {
        if let Self::Condensed(condensed, _) = self { &condensed.give } else { &[] }
    }
}

//! Derivatives by their diagonals, straight from terms that read only variables.

use rayon::prelude::*;

use super::expansion::Expansion;
use crate::eval::index::map::Map;
use crate::eval::lanes::BLOCK;
use crate::linalg::{Numbers, Stretch};
use crate::support::parallel;
use crate::support::simd;

const MOST_STRETCHES: usize = 4096;

impl Expansion {
    /// If f is a plain sum of terms whose variables are never more than `widest` apart: each
    /// series of second derivatives, with its distance below the diagonal and its columns.
    pub fn banded_parts(&self, widest: usize) -> Option<Vec<(usize, &Map, Numbers<'_>)>> {
        let program = &self.program;
        if program.has_squares() || program.chain.sizes.len() > 1 {
            return None;
        }
        let mut parts = Vec::new();
        for (stage, curvatures) in program.chain.stages.iter().zip(&self.curvatures) {
            for (a, b, band) in curvatures.kept() {
                let (p, q) = (&stage.inputs[a].map, &stage.inputs[b].map);
                let gap = p.gap_to(q).filter(|gap| gap.unsigned_abs() <= widest)?;
                // Two inputs that are the same variable meet on the diagonal from both sides.
                let copies = if gap == 0 && a != b { 2 } else { 1 };
                parts.extend(std::iter::repeat_n(
                    (gap.unsigned_abs(), if gap > 0 { p } else { q }, band),
                    copies,
                ));
            }
        }
        Some(parts)
    }

    /// The Hessian's main diagonal and then those below it, if it has [`Expansion::banded_parts`].
    pub fn diagonals(&self, widest: usize) -> Option<Vec<f64>> {
        let (parts, n) = (self.banded_parts(widest)?, self.program.n);
        let mut all = simd::zeros(n * parts.iter().map(|(gap, ..)| gap + 1).max().unwrap_or(1));
        all.par_chunks_mut(n).enumerate().for_each(|(own, diagonal)| {
            for (_, columns, band) in parts.iter().filter(|(gap, ..)| *gap == own) {
                add(diagonal, columns, *band, |curvature| curvature);
            }
        });
        Some(all)
    }

    /// The Jacobian as stretches of its diagonals, if its long loops go straight down them.
    pub fn jacobian_stretches(&self) -> Option<Vec<Stretch<'_>>> {
        let chain = Some(&self.program.chain).filter(|chain| chain.sizes.len() == 1)?;
        let mut stretches = Vec::new();
        for (stage, partials) in chain.stages.iter().zip(&self.partials) {
            for (term, input, band) in partials.kept() {
                let maps = [&stage.outputs[term], &stage.inputs[input].map];
                let is_straight =
                    maps.iter().all(|map| matches!(map, Map::Affine { stride: 1, .. }));
                let from =
                    |at, values| Stretch { row: maps[0].at(at), column: maps[1].at(at), values };
                if is_straight {
                    stretches.push(from(0, band));
                } else {
                    let entries = (band.count <= BLOCK).then(|| band.pieces(0..band.count, 1))?;
                    stretches.extend(entries.map(|(at, entry)| from(at, Numbers::listed(entry))));
                }
            }
        }
        (stretches.len() <= MOST_STRETCHES).then_some(stretches)
    }

    /// If f is a plain sum: the Hessian's diagonal, and for each row the sum of its terms' other magnitudes.
    pub fn row_sums(&self) -> Option<[Vec<f64>; 2]> {
        let program =
            Some(&self.program).filter(|own| own.is_scalar() && own.chain.sizes.len() == 1)?;
        Some(parallel::both([true, false], program.n, |is_diagonal| {
            let mut sums = vec![0.0; program.n];
            for (stage, curvatures) in program.chain.stages.iter().zip(&self.curvatures) {
                for (a, b, band) in curvatures.kept().filter(|(a, b, _)| (a == b) == *is_diagonal) {
                    match [a, b].map(|input| &stage.inputs[input].map) {
                        [map, _] if a == b => add(&mut sums, map, band, |curvature| curvature),
                        maps => maps.iter().for_each(|map| add(&mut sums, map, band, f64::abs)),
                    }
                }
            }
            sums
        }))
    }
}

/// Adds the `term` of each number of a `band` to its place among the `sums`.
fn add(sums: &mut [f64], places: &Map, band: Numbers, term: impl Fn(f64) -> f64) {
    let (mut terms, mut carry) = ([0.0; BLOCK], 0.0);
    for (start, block) in band.pieces(0..band.count, BLOCK) {
        terms.iter_mut().zip(block).for_each(|(own, number)| *own = term(*number));
        places.scatter((sums, 0), start, &terms[..block.len()], &mut carry);
    }
}

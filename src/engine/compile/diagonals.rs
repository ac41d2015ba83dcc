//! Derivatives by their diagonals, straight from terms that read only variables.

use super::expansion::Expansion;
use super::lanes::BLOCK;
use super::map::Map;
use crate::linalg::Stretch;

const MOST_STRETCHES: usize = 4096;

impl Expansion {
    /// If f is a plain sum of terms whose variables are never more than `widest` apart: each
    /// series of second derivatives, with its distance below the diagonal and its columns.
    pub fn banded_parts(&self, widest: usize) -> Option<Vec<(usize, &Map, &[f64])>> {
        let program = &self.program;
        if program.has_squares() || program.chain.sizes.len() > 1 {
            return None;
        }
        let mut parts = Vec::new();
        for (stage, bends) in program.chain.stages.iter().zip(&self.bends) {
            for (a, b, band) in bends.iter() {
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

    /// The Hessian's main diagonal and those below it, if it has [`Expansion::banded_parts`].
    pub fn diagonals(&self, widest: usize) -> Option<Vec<Vec<f64>>> {
        let parts = self.banded_parts(widest)?;
        let width = parts.iter().map(|(gap, ..)| *gap).max().unwrap_or(0);
        let mut diagonals: Vec<Vec<f64>> = (0..=width).map(|_| vec![0.0; self.program.n]).collect();
        for (gap, columns, band) in parts {
            columns.scatter((&mut diagonals[gap], 0), 0, band, &mut 0.0);
        }
        Some(diagonals)
    }

    /// The Jacobian as stretches of its diagonals, if its long loops go straight down them.
    pub fn jacobian_stretches(&self) -> Option<Vec<Stretch<'_>>> {
        let chain = Some(&self.program.chain).filter(|chain| chain.sizes.len() == 1)?;
        let mut stretches = Vec::new();
        for (stage, slopes) in chain.stages.iter().zip(&self.slopes) {
            for (term, input, band) in slopes.iter() {
                let maps = [&stage.outputs[term], &stage.inputs[input].map];
                let is_straight =
                    maps.iter().all(|map| matches!(map, Map::Affine { stride: 1, .. }));
                let length =
                    if is_straight { band.len() } else { (band.len() <= BLOCK).then_some(1)? };
                for (values, at) in band.chunks(length).zip(0..) {
                    stretches.push(Stretch { row: maps[0].at(at), column: maps[1].at(at), values });
                }
            }
        }
        (stretches.len() <= MOST_STRETCHES).then_some(stretches)
    }

    /// If f is a plain sum: the Hessian's diagonal, and for each row the sum of its terms' other magnitudes.
    pub fn row_sums(&self) -> Option<[Vec<f64>; 2]> {
        let program =
            Some(&self.program).filter(|own| own.is_scalar() && own.chain.sizes.len() == 1)?;
        let [mut diagonal, mut others] = [(); 2].map(|()| vec![0.0; program.n]);
        for (stage, bends) in program.chain.stages.iter().zip(&self.bends) {
            for (a, b, band) in bends.iter() {
                if a == b {
                    stage.inputs[a].map.scatter((&mut diagonal, 0), 0, band, &mut 0.0);
                    continue;
                }
                for (start, block) in (0..).step_by(BLOCK).zip(band.chunks(BLOCK)) {
                    let sizes = &mut [0.0; BLOCK][..block.len()];
                    sizes.iter_mut().zip(block).for_each(|(size, bend)| *size = bend.abs());
                    [a, b].into_iter().for_each(|input| {
                        stage.inputs[input].map.scatter((&mut others, 0), start, sizes, &mut 0.0)
                    });
                }
            }
        }
        Some([diagonal, others])
    }
}

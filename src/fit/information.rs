//! The information JᵀJ of a fit, in a form that gives the variance of any combination of parameters.
//!
//! With many groups J is block angular. Each group's own columns are then factored apart, and what
//! they leave of the others goes into one small factorisation, so the cost is linear in the groups.

use super::rows::alike;
use super::slots::Slots;
use super::tangent_space::TangentSpace;
use crate::data::Columns;
use crate::linalg::{Matrix, Qr, QrBuilder, ScaledSvd, Vector, norm};

/// A direction with more than this fraction in the null space of J is not determined.
pub const NULL_FRACTION: f64 = 1e-6;

/// Numbers with their places, in rising order of those.
pub type Sparse = Vec<(usize, f64)>;

struct Block {
    svd: ScaledSvd,
    /// UᵀJ for the shared columns, where U spans the block's own.
    coupling: Matrix,
}

/// Where a parameter's column is.
#[derive(Clone, Copy)]
enum Home {
    Shared(usize),
    Own {
        block: usize,
        column: usize,
    },
    /// On a bound, among many groups.
    Held,
}

pub struct Information {
    /// Of the shared columns, along the moves of `space`.
    pub svd: ScaledSvd,
    pub space: TangentSpace,
    blocks: Vec<Block>,
    homes: Vec<Home>,
}

/// The w with wᵀw = aᵀ(JᵀJ)⁺a; none if the data do not determine the combination aᵀx.
fn whitened(svd: &ScaledSvd, a: &Vector) -> Option<Vector> {
    let ScaledSvd { lengths, values, right, rank, .. } = svd;
    if a.iter().zip(lengths).any(|(a, length)| *length == 0.0 && *a != 0.0) {
        return None;
    }
    let parts =
        right.tr_mul(&a.zip_map(lengths, |a, length| if a == 0.0 { 0.0 } else { a / length }));
    let is_determined =
        crate::support::simd::norm(&parts.as_slice()[*rank..]) <= NULL_FRACTION * norm(&parts);
    is_determined.then(|| parts.rows(0, *rank).component_div(&values.rows(0, *rank)))
}

/// With the rank that is left where singular values below `least` are errors of J.
pub fn truncated(mut svd: ScaledSvd, least: f64) -> ScaledSvd {
    svd.rank = svd.rank.min(svd.values.iter().filter(|value| **value > least).count());
    svd
}

impl Information {
    pub fn dense(svd: ScaledSvd, space: TangentSpace) -> Self {
        Self {
            homes: (0..space.moves.nrows()).map(Home::Shared).collect(),
            svd,
            space,
            blocks: Vec::new(),
        }
    }

    /// From the `slopes` of each row by the slots. `least` is as for [`truncated`].
    pub fn of_groups(
        slopes: &Matrix,
        slots: &Slots,
        data: &Columns,
        on_bounds: Vec<usize>,
        least: f64,
    ) -> Self {
        let (labels, mut homes) =
            (slots.groupings().remove(0), vec![Home::Shared(0); slots.names.len()]);
        on_bounds.iter().for_each(|j| homes[*j] = Home::Held);
        let own = Vec::from_iter(slots.by(&labels));
        let others = Vec::from_iter((0..slots.len()).filter(|slot| !own.contains(slot)));
        let mut shared =
            Vec::from_iter(others.iter().flat_map(|slot| slots.all[*slot].places.clone()));
        shared.retain(|j| !matches!(homes[*j], Home::Held));
        shared.iter().enumerate().for_each(|(column, j)| homes[*j] = Home::Shared(column));
        let (mut builder, mut lengths, mut blocks) =
            (QrBuilder::new(shared.len()), Vector::zeros(shared.len()), Vec::new());
        for rows in alike(data, &[labels.column]) {
            let mut free = own.clone();
            free.retain(|slot| !matches!(homes[slots.all[*slot].place(data, rows[0])], Home::Held));
            for (column, slot) in free.iter().enumerate() {
                homes[slots.all[*slot].place(data, rows[0])] =
                    Home::Own { block: blocks.len(), column };
            }
            let (local, mut rest) = (
                slopes.select_rows(&rows).select_columns(&free),
                Matrix::zeros(rows.len(), shared.len() + 1),
            );
            for (at, row, slot) in rows
                .iter()
                .enumerate()
                .flat_map(|(at, row)| others.iter().map(move |slot| (at, *row, *slot)))
            {
                if let Home::Shared(column) = homes[slots.all[slot].place(data, row)] {
                    rest[(at, column)] = slopes[(row, slot)];
                    lengths[column] += slopes[(row, slot)].powi(2);
                }
            }
            let svd = truncated(Qr::of(&local, &vec![0.0; rows.len()]).svd(|_, _| false), least);
            let scaled =
                local.map_with_location(
                    |_, j, entry| if entry == 0.0 { 0.0 } else { entry / svd.lengths[j] },
                );
            let span = (scaled * svd.right.columns(0, svd.rank))
                .map_with_location(|_, k, entry| entry / svd.values[k]);
            let coupling = span.tr_mul(&rest);
            rest -= span * &coupling;
            builder.push(rest.as_mut_slice());
            blocks.push(Block { svd, coupling: coupling.remove_column(shared.len()) });
        }
        let svd = builder
            .finish()
            .svd(|column, length| length <= least.max(1e-12) * lengths[column].sqrt());
        let space = TangentSpace {
            moves: Matrix::identity(shared.len(), shared.len()),
            free: shared,
            on_bounds,
        };
        Self { svd: truncated(svd, least), space, blocks, homes }
    }

    pub fn rank(&self) -> usize {
        self.svd.rank + self.blocks.iter().map(|block| block.svd.rank).sum::<usize>()
    }

    /// How many parameters the constraints leave free.
    pub fn freedom(&self) -> usize {
        self.space.free.len()
            + self.blocks.iter().map(|block| block.svd.lengths.len()).sum::<usize>()
    }

    /// Whether parameter `j` cannot move at all.
    pub fn holds(&self, j: usize) -> bool {
        match self.homes[j] {
            Home::Shared(row) => self.space.holds(row),
            home => matches!(home, Home::Held),
        }
    }

    /// Whether the model does not respond to parameter `j`, which is free.
    pub fn is_flat(&self, j: usize) -> bool {
        match self.homes[j] {
            Home::Own { block, column } => self.blocks[block].svd.lengths[column] == 0.0,
            _ => {
                self.blocks.is_empty()
                    && self
                        .space
                        .free
                        .iter()
                        .zip(&self.svd.lengths)
                        .any(|(own, length)| *own == j && *length == 0.0)
            }
        }
    }

    /// As [`whitened`], for the combination with these `weights`.
    pub fn whitened(&self, weights: impl IntoIterator<Item = (usize, f64)>) -> Option<Sparse> {
        let (mut shared, mut own) =
            (Vector::zeros(self.space.free.len()), std::collections::BTreeMap::new());
        for (j, weight) in weights.into_iter().filter(|(_, weight)| *weight != 0.0) {
            match self.homes[j] {
                Home::Shared(row) => shared += self.space.moves.row(row).transpose() * weight,
                Home::Own { block, column } => {
                    own.entry(block).or_insert_with(|| &self.blocks[block].svd.lengths * 0.0)
                        [column] += weight
                }
                Home::Held => {}
            }
        }
        let mut found = Vec::new();
        for (number, weights) in own {
            let Block { svd, coupling } = &self.blocks[number];
            let part = whitened(svd, &weights)?;
            shared -= coupling.tr_mul(&part);
            found.extend(((number + 1) * self.homes.len()..).zip(part.iter().copied()));
        }
        found.splice(0..0, whitened(&self.svd, &shared)?.iter().copied().enumerate());
        Some(found)
    }
}

pub fn length(vector: &Sparse) -> f64 {
    crate::support::simd::norm(&Vec::from_iter(vector.iter().map(|(_, value)| *value)))
}

/// Of the angle between two vectors, given with their lengths.
pub fn cosine((a, a_length): &(Sparse, f64), (b, b_length): &(Sparse, f64)) -> f64 {
    let mut others = b.iter().peekable();
    let product = |(place, value): &(usize, f64)| {
        while others.next_if(|other| other.0 < *place).is_some() {}
        others
            .peek()
            .filter(|other| other.0 == *place)
            .map_or(0.0, |other| value / a_length * (other.1 / b_length))
    };
    a.iter().map(product).sum::<f64>().clamp(-1.0, 1.0)
}

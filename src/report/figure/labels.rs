//! Finds room for the value of each contour, on a grid of cells the size of a character.

use super::picture::{Mark, Point, Shown};
use crate::support::number::rounded;

/// A contour's value, and the cell where its text begins, counted from the top left.
pub struct Label {
    pub text: String,
    pub cell: [usize; 2],
    /// Of the contour among the others, from 0 for the lowest to 1.
    pub rank: f64,
}

/// The cells that are taken.
pub struct Occupancy {
    size: [usize; 2],
    taken: Vec<bool>,
}

impl Occupancy {
    /// With all taken that is not background.
    pub fn left_by(shown: &[Shown], size: [usize; 2]) -> Self {
        let mut room = Self { size, taken: vec![false; size[0] * size[1]] };
        for (layer, pieces) in shown.iter().filter(|(layer, _)| !layer.mark.is_background()) {
            for piece in pieces {
                let cells = match layer.mark {
                    Mark::Points(_) => piece.iter().map(|point| room.cell(*point)).collect(),
                    _ => room.cells_along(piece),
                };
                cells.into_iter().for_each(|[x, y]| room.taken[y * size[0] + x] = true);
            }
        }
        room
    }

    fn cell(&self, [x, y]: Point) -> [usize; 2] {
        let at = |fraction: f64, count: usize| ((fraction * count as f64) as usize).min(count - 1);
        [at(x, self.size[0]), at(1.0 - y, self.size[1])]
    }

    fn cells_along(&self, piece: &[Point]) -> Vec<[usize; 2]> {
        let mut cells = Vec::from_iter(piece.first().map(|point| self.cell(*point)));
        for pair in piece.windows(2) {
            let (from, to) = (self.cell(pair[0]), self.cell(pair[1]));
            let count = 2 * from[0].abs_diff(to[0]).max(from[1].abs_diff(to[1])) + 1;
            let between = |k: usize| {
                [0, 1].map(|i| pair[0][i] + (pair[1][i] - pair[0][i]) * k as f64 / count as f64)
            };
            cells.extend((1..=count).map(|k| self.cell(between(k))));
        }
        cells.dedup();
        cells
    }

    /// Whether nothing is in `width` cells from this one on, nor within `margin` of them.
    pub fn is_free(&self, [x, y]: [usize; 2], width: usize, margin: [usize; 2]) -> bool {
        let columns = x.saturating_sub(margin[0])..(x + width + margin[0]).min(self.size[0]);
        let mut rows = y.saturating_sub(margin[1])..(y + 1 + margin[1]).min(self.size[1]);
        x + width <= self.size[0]
            && rows.all(|row| !self.taken[row * self.size[0]..][columns.clone()].contains(&true))
    }

    /// A label on the longest curve of each major contour that has room for one.
    pub fn labels(&mut self, shown: &[Shown], margin: [usize; 2]) -> Vec<Label> {
        let mut labels = Vec::new();
        for (layer, pieces) in shown {
            let Mark::Level { value, rank, is_major: true } = layer.mark else { continue };
            let text = rounded(value, 12);
            let mut curves: Vec<_> = pieces.iter().map(|piece| self.cells_along(piece)).collect();
            curves.sort_by_key(|cells| std::cmp::Reverse(cells.len()));
            // A label must not hide the whole of a small loop.
            curves.retain(|cells| cells.len() > 3 * text.len());
            curves.iter_mut().for_each(|cells| {
                let third = cells.len() / 3;
                cells.rotate_left(third)
            });
            let mut starts = curves
                .iter()
                .flatten()
                .filter_map(|[x, y]| Some([x.checked_sub(text.len() / 2)?, *y]));
            if let Some(cell) = starts.find(|cell| self.is_free(*cell, text.len(), margin)) {
                self.taken[cell[1] * self.size[0] + cell[0]..][..text.len()].fill(true);
                labels.push(Label { text, cell, rank });
            }
        }
        labels
    }
}

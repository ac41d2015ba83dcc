//! Level curves of values on a square grid, by marching squares.

use rustc_hash::FxHashMap;

use super::picture::Point;

pub struct Grid {
    /// The coordinates of the columns and of the rows.
    pub lines: [Vec<f64>; 2],
    /// Row after row.
    pub values: Vec<f64>,
}

/// The side of a cell, as its two ends in order.
type Edge = (usize, usize);

impl Grid {
    /// Levels that part the area evenly, but for a few more near the lowest value.
    pub fn levels(&self, count: usize) -> Vec<f64> {
        let mut sorted: Vec<f64> =
            self.values.iter().copied().filter(|value| value.is_finite()).collect();
        sorted.sort_by(f64::total_cmp);
        let level = |k: usize| {
            sorted
                .get((((k as f64 + 0.7) / count as f64).powf(1.7) * sorted.len() as f64) as usize)
                .copied()
        };
        let mut levels: Vec<f64> = (0..count).filter_map(level).collect();
        levels.dedup();
        levels
    }

    pub fn curves(&self, level: f64) -> Vec<Vec<Point>> {
        let (width, height) = (self.lines[0].len(), self.lines[1].len());
        let mut neighbours: FxHashMap<Edge, Vec<Edge>> = FxHashMap::default();
        for corner in
            (0..height - 1).flat_map(|row| (0..width - 1).map(move |column| row * width + column))
        {
            let [a, b, c, d] = [corner, corner + 1, corner + width + 1, corner + width];
            if ![a, b, c, d].iter().all(|node| self.values[*node].is_finite()) {
                continue;
            }
            let is_crossed =
                |(from, to): &Edge| (self.values[*from] > level) != (self.values[*to] > level);
            let crossed: Vec<Edge> =
                [(a, b), (b, c), (d, c), (a, d)].into_iter().filter(is_crossed).collect();
            for [one, other] in crossed.as_chunks::<2>().0 {
                neighbours.entry(*one).or_default().push(*other);
                neighbours.entry(*other).or_default().push(*one);
            }
        }
        // Open curves are followed from an end, so that each comes out in one piece.
        let mut starts: Vec<Edge> = neighbours.keys().copied().collect();
        starts.sort_by_key(|edge| (neighbours[edge].len(), *edge));
        let mut follow = |mut edge: Edge| {
            let mut curve = vec![self.crossing(edge, level)];
            while let Some(next) = neighbours.get_mut(&edge).and_then(Vec::pop) {
                neighbours.entry(next).or_default().retain(|other| *other != edge);
                curve.push(self.crossing(next, level));
                edge = next;
            }
            curve
        };
        starts.into_iter().map(&mut follow).filter(|curve| curve.len() > 1).collect()
    }

    fn crossing(&self, (from, to): Edge, level: f64) -> Point {
        let width = self.lines[0].len();
        let place = |node: usize| [self.lines[0][node % width], self.lines[1][node / width]];
        let share = (level - self.values[from]) / (self.values[to] - self.values[from]);
        [0, 1].map(|k| place(from)[k] + share * (place(to)[k] - place(from)[k]))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_level_curve_of_a_bowl_is_one_closed_circle() {
        let line: Vec<f64> = crate::number::spaced(-2.0, 2.0, 41).collect();
        let values = line.iter().flat_map(|y| line.iter().map(move |x| x * x + y * y)).collect();
        let curves = super::Grid { lines: [line.clone(), line.clone()], values }.curves(2.25);
        assert_eq!(curves.len(), 1);
        assert_eq!(curves[0].first(), curves[0].last());
        assert!(curves[0].iter().all(|[x, y]| (x.hypot(*y) - 1.5).abs() < 2e-3));
    }
}

//! Level curves of values on a square grid, by marching squares.

use rustc_hash::FxHashMap;

use super::picture::Point;
use crate::support::error::Result;

pub struct Grid {
    /// The coordinates of the columns and of the rows.
    pub lines: [Vec<f64>; 2],
    /// Row after row.
    pub values: Vec<f64>,
    /// The nodes that stand off the lines, on the floor of a valley or on a crest.
    moved: FxHashMap<usize, Point>,
}

/// The side of a cell, as its two ends in order.
type Edge = (usize, usize);

/// A node finds its place to within 2⁻ⁿ of a cell.
const HALVINGS: i32 = 6;

impl Grid {
    pub fn new(lines: [Vec<f64>; 2], values: Vec<f64>) -> Self {
        Self { lines, values, moved: FxHashMap::default() }
    }

    /// Moves each node that is lower or higher than its two neighbours to the extremum between them.
    /// Otherwise a valley that is narrower than a cell is sampled as a chain of pits.
    pub fn follow_valleys(&mut self, function: &dyn Fn(Point) -> Result<f64>) -> Result<()> {
        let (sizes, sampled) = (self.lines.each_ref().map(Vec::len), self.values.clone());
        for node in 0..sampled.len() {
            let bend = |k: usize| {
                let (place, stride) = [(node % sizes[0], 1), (node / sizes[0], sizes[0])][k];
                let rises = (1..sizes[k] - 1).contains(&place).then(|| {
                    [node - stride, node + stride].map(|other| sampled[other] - sampled[node])
                })?;
                (rises[0] * rises[1] > 0.0).then_some((k, rises[0] + rises[1]))
            };
            let sharpest = (0..2).filter_map(bend).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
            let Some((k, bend)) = sharpest.filter(|own| own.1.is_finite()) else { continue };
            let (mut at, cell) = (self.place(node), self.lines[k][1] - self.lines[k][0]);
            for halving in 2..=HALVINGS {
                for way in [1.0, -1.0] {
                    let mut next = at;
                    next[k] += way * cell * 0.5_f64.powi(halving);
                    let value = function(next)?;
                    if value.is_finite() && (value - self.values[node]) * bend < 0.0 {
                        (at, self.values[node]) = (next, value);
                        break;
                    }
                }
            }
            self.moved.insert(node, at);
        }
        Ok(())
    }

    /// Levels that part the area evenly, but for a few more near the least of sign·value. They
    /// are round numbers, in rising order.
    pub fn levels(&self, count: usize, sign: f64) -> Vec<f64> {
        let mut sorted: Vec<f64> =
            self.values.iter().copied().filter(|value| value.is_finite()).collect();
        sorted.sort_by(|a, b| (sign * a).total_cmp(&(sign * b)));
        let level = |k: usize| {
            sorted
                .get((((k as f64 + 0.7) / count as f64).powf(1.7) * sorted.len() as f64) as usize)
                .copied()
        };
        let mut levels: Vec<f64> = (0..count).filter_map(level).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        let rounded = |k: usize| {
            let gaps = levels.windows(2).take(k + 1).skip(k.saturating_sub(1));
            let gap = gaps.map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
            // The least level must stay clear of the floor, and the greatest of the ceiling.
            let ends = [sorted[0], sorted[sorted.len() - 1]].map(|end| (end - levels[k]).abs());
            roundest(levels[k], 0.35 * gap.min(ends[0]).min(ends[1]))
        };
        (0..levels.len()).map(rounded).collect()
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
            let mut sides = [(a, b), (b, c), (d, c), (a, d)];
            // If all four are crossed, the curves run beside the diagonal that a valley follows.
            if sides.iter().all(is_crossed)
                && [b, d].iter().all(|node| self.moved.contains_key(node))
            {
                sides.rotate_left(1);
            }
            let crossed: Vec<Edge> = sides.into_iter().filter(is_crossed).collect();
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

    /// Convex polygons that cover the area where the values are above `level`.
    pub fn above(&self, level: f64) -> Vec<Vec<Point>> {
        let (width, height) = (self.lines[0].len(), self.lines[1].len());
        let is_above = |node: usize| self.values[node] > level;
        let corners =
            |first: usize, last: usize| [first, last + 1, last + width + 1, first + width];
        let is_full = |cell: &usize| corners(*cell, *cell).into_iter().all(is_above);
        let mut polygons = Vec::new();
        for row in 0..height - 1 {
            let cells: Vec<usize> = (row * width..(row + 1) * width - 1).collect();
            for stretch in cells.chunk_by(|one, next| is_full(one) && is_full(next)) {
                let [a, b, c, d] = corners(stretch[0], stretch[stretch.len() - 1]);
                let mut polygon = Vec::new();
                for (from, to) in [(a, b), (b, c), (c, d), (d, a)] {
                    polygon.extend(is_above(from).then(|| self.place(from)));
                    let is_crossed = is_above(from) != is_above(to);
                    polygon.extend(is_crossed.then(|| self.crossing((from, to), level)));
                }
                polygons.extend((!polygon.is_empty()).then_some(polygon));
            }
        }
        polygons
    }

    fn place(&self, node: usize) -> Point {
        let width = self.lines[0].len();
        self.moved
            .get(&node)
            .copied()
            .unwrap_or([self.lines[0][node % width], self.lines[1][node / width]])
    }

    /// Halfway, if a value is infinite.
    fn crossing(&self, (from, to): Edge, level: f64) -> Point {
        let rise = self.values[to] - self.values[from];
        let fraction = if rise.is_finite() { (level - self.values[from]) / rise } else { 0.5 };
        let (from, to) = (self.place(from), self.place(to));
        [0, 1].map(|k| from[k] + fraction * (to[k] - from[k]))
    }
}

/// The number with the fewest digits within `leeway` of `value`.
fn roundest(value: f64, leeway: f64) -> f64 {
    let shortened = (0..17).filter_map(|decimals| format!("{value:.decimals$e}").parse().ok());
    let mut candidates = std::iter::once(0.0).chain(shortened);
    candidates.find(|near: &f64| (near - value).abs() <= leeway).unwrap_or(value)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_narrow_valley_has_one_contour() {
        let f = |[x, y]: [f64; 2]| 100.0 * (y - x * x).powi(2) + (1.0 - x).powi(2);
        let line: Vec<f64> = crate::support::number::spaced(-3.0, 3.0, 41).collect();
        let values = line.iter().flat_map(|y| line.iter().map(move |x| f([*x, *y]))).collect();
        let mut grid = super::Grid::new([line.clone(), line], values);
        assert!(grid.curves(0.4).len() > 1);
        grid.follow_valleys(&|at| Ok(f(at))).unwrap();
        assert_eq!([0.4, 1.0, 2.0].map(|level| grid.curves(level).len()), [1; 3]);
    }

    #[test]
    fn the_level_curve_of_a_bowl_is_one_closed_circle() {
        let line: Vec<f64> = crate::support::number::spaced(-2.0, 2.0, 41).collect();
        let values = line.iter().flat_map(|y| line.iter().map(move |x| x * x + y * y)).collect();
        let grid = super::Grid::new([line.clone(), line.clone()], values);
        let shoelace = |ring: &Vec<[f64; 2]>| {
            let sides = ring.iter().zip(ring.iter().cycle().skip(1));
            sides.map(|(a, b)| 0.5 * (a[0] * b[1] - a[1] * b[0])).sum::<f64>()
        };
        let outside: f64 = grid.above(2.25).iter().map(shoelace).sum();
        assert!((outside - (16.0 - 2.25 * std::f64::consts::PI)).abs() < 0.02, "{outside}");
        let curves = grid.curves(2.25);
        assert_eq!(curves.len(), 1);
        assert_eq!(curves[0].first(), curves[0].last());
        assert!(curves[0].iter().all(|[x, y]| (x.hypot(*y) - 1.5).abs() < 2e-3));
    }
}

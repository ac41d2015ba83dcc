//! The frequencies that stand out in a signal, counted in cycles across the record.

use std::f64::consts::TAU;

use nalgebra::Complex;

/// Points of the transform for each gap between samples; peaks are placed to an eighth of a cycle.
const FINENESS: f64 = 4.0;
const LONGEST_TRANSFORM: f64 = (1 << 20) as f64;
const PEAKS: usize = 6;

/// The places at which a wave is sampled.
pub struct Record {
    places: Vec<f64>,
    /// The rows with the least place and the greatest.
    pub ends: [usize; 2],
    /// The sampling limit: half a cycle for each usual gap between places.
    pub most_cycles: f64,
}

impl Record {
    /// None if the places do not differ.
    pub fn new(places: Vec<f64>) -> Option<Self> {
        let mut order: Vec<usize> = (0..places.len()).filter(|i| places[*i].is_finite()).collect();
        order.sort_by(|a, b| places[*a].total_cmp(&places[*b]));
        let ends = [*order.first()?, *order.last()?];
        let gaps = order.windows(2).map(|pair| places[pair[1]] - places[pair[0]]);
        let mut gaps: Vec<f64> = gaps.filter(|gap| *gap > 0.0).collect();
        let middle = gaps.len().checked_sub(1)? / 2;
        let usual = *gaps.select_nth_unstable_by(middle, f64::total_cmp).1;
        Some(Self { most_cycles: 0.5 * (places[ends[1]] - places[ends[0]]) / usual, places, ends })
    }

    /// The highest peaks of the periodogram of `signal` less its straight trend, highest first.
    pub fn peaks(&self, signal: &[f64]) -> Vec<f64> {
        let [first, last] = self.ends.map(|row| self.places[row]);
        let points = || {
            let shares = self.places.iter().map(|place| (place - first) / (last - first));
            shares.zip(signal.iter().copied()).filter(|(u, y)| u.is_finite() && y.is_finite())
        };
        let count = points().count() as f64;
        let mean = |of: &dyn Fn((f64, f64)) -> f64| points().map(of).sum::<f64>() / count;
        let (centre, level) = (mean(&|(u, _)| u), mean(&|(_, y)| y));
        let slope =
            mean(&|(u, y)| (u - centre) * (y - level)) / mean(&|(u, _)| (u - centre).powi(2));
        // Twice as fine in place as well, since uneven samples are moved to the nearest point.
        let wanted = (4.0 * FINENESS * self.most_cycles).clamp(64.0, LONGEST_TRANSFORM);
        let mut grid = vec![Complex::new(0.0, 0.0); (wanted as usize).next_power_of_two()];
        let filled = grid.len() as f64 / FINENESS;
        for (u, y) in points() {
            grid[(u * filled).round() as usize].re += y - level - slope * (u - centre);
        }
        transform(&mut grid);
        let power = |k: usize| grid[k].norm_sqr();
        let highest = ((FINENESS * self.most_cycles) as usize).min(grid.len() / 2);
        let is_peak = |k: &usize| power(*k) > power(k - 1) && power(*k) >= power(k + 1);
        let mut peaks: Vec<usize> = (1..=highest).filter(is_peak).collect();
        peaks.sort_unstable_by(|a, b| power(*b).total_cmp(&power(*a)));
        peaks.into_iter().take(PEAKS).map(|k| k as f64 / FINENESS).collect()
    }
}

/// Cooley and Tukey's transform, for a length that is a power of two.
fn transform(values: &mut [Complex<f64>]) {
    let (count, bits) = (values.len(), values.len().trailing_zeros());
    for i in 0..count {
        let j = i.reverse_bits() >> (usize::BITS - bits);
        if i < j {
            values.swap(i, j);
        }
    }
    for half in (0..bits).map(|level| 1 << level) {
        let (sin, cos) = (-0.5 * TAU / half as f64).sin_cos();
        for block in values.chunks_mut(2 * half) {
            let ((evens, odds), mut twiddle) = (block.split_at_mut(half), Complex::new(1.0, 0.0));
            for (even, odd) in evens.iter_mut().zip(odds) {
                (*even, *odd) = (*even + twiddle * *odd, *even - twiddle * *odd);
                twiddle *= Complex::new(cos, sin);
            }
        }
    }
}

//! What there is to see in a function of one variable: its turns, poles, jumps and roots.

use super::picture::Point;
use crate::support::error::Result;
use crate::support::number::spaced;

pub type Height<'a> = &'a dyn Fn(f64) -> Result<f64>;

/// The rounding error of a function that is to be taken as it comes.
pub const EXACT: Height = &|_| Ok(0.0);

const SAMPLES: usize = 801;
/// A change of f by less than this fraction of it may be rounding.
const NOISE: f64 = 1e-9;
/// The search for a window samples |x| from 10⁻⁶ to 10⁹.
const DECADES: [f64; 2] = [-6.0, 9.0];
/// A periodic function has no end of features, so a window holds this many, those nearest to 0.
pub const MOST_FEATURES: usize = 9;
/// Further out than this, a NaN is more likely an overflow than the end of the domain.
const FURTHEST_EDGE: f64 = 100.0;

/// A local minimum or maximum.
pub struct Turn {
    pub at: Point,
    pub is_maximum: bool,
}

pub struct Survey {
    pub samples: Vec<Point>,
    pub turns: Vec<Turn>,
    pub poles: Vec<f64>,
}

impl Survey {
    /// Samples that are lost in their `rounding` error are left out, for they would show false turns.
    /// If most are lost, the graph is drawn from all of them even so.
    pub fn over(f: Height, rounding: Height, [low, high]: [f64; 2]) -> Result<Self> {
        let survey = Self::at(f, rounding, spaced(low, high, SAMPLES))?;
        if 2 * survey.samples.len() >= SAMPLES {
            return Ok(survey);
        }
        Ok(Self { samples: Self::over(f, EXACT, [low, high])?.samples, ..survey })
    }

    fn at(f: Height, rounding: Height, places: impl Iterator<Item = f64>) -> Result<Self> {
        let mut samples = Vec::new();
        for x in places {
            let y = f(x)?;
            let is_lost = y.is_finite() && rounding(x)? > 0.25 * NOISE * y.abs();
            samples.extend((!is_lost).then_some([x, y]));
        }
        let (mut turns, mut poles, mut first) = (Vec::new(), Vec::new(), 0);
        for piece in samples.split(|[_, y]| !y.is_finite()) {
            let peaks = peaks(piece);
            for (place, &(k, sign)) in peaks.iter().enumerate() {
                let around =
                    [(first + k).saturating_sub(1), (first + k + 1).min(samples.len() - 1)];
                let height = |x: f64| Ok(sign * f(x)?);
                let ([x, y], is_pole) = climb(&height, piece[k][0], around.map(|k| samples[k][0]))?;
                if is_pole {
                    poles.push(x);
                } else if 0 < place && place < peaks.len() - 1 {
                    turns.push(Turn { at: [x, sign * y], is_maximum: sign > 0.0 });
                }
            }
            first += piece.len() + 1;
        }
        // A pole is found from each of its sides.
        let cell = |x: &f64| samples.partition_point(|[place, _]| place < x);
        poles.sort_by(f64::total_cmp);
        poles.dedup_by(|a, b| cell(a) <= cell(b) + 1);
        Ok(Self { samples, turns, poles })
    }

    /// The graph, in pieces that cross no pole and no jump.
    pub fn pieces(&self, f: Height) -> Result<Vec<Vec<Point>>> {
        let rise = |k: usize| match self.samples.get(k..k.saturating_add(2)) {
            Some([from, to]) => (to[1] - from[1]).abs(),
            _ => 0.0,
        };
        let mut pieces = vec![vec![self.samples[0]]];
        for (k, pair) in self.samples.windows(2).enumerate() {
            let is_steep = rise(k) > 2.0 * rise(k.wrapping_sub(1)).max(rise(k + 1));
            let has_pole = self.poles.iter().any(|pole| (pair[0][0]..=pair[1][0]).contains(pole));
            if has_pole || is_steep && jumps(f, pair[0], pair[1])? {
                pieces.push(Vec::new());
            }
            pieces.last_mut().into_iter().for_each(|piece| piece.push(pair[1]));
        }
        Ok(pieces)
    }

    /// The turns, the poles, the roots and the ends of the domain that are nearest to 0.
    fn features(&self) -> Vec<f64> {
        let mut places: Vec<f64> = self.turns.iter().map(|turn| turn.at[0]).collect();
        places.extend(&self.poles);
        let signed: Vec<&Point> = self.samples.iter().filter(|[_, y]| *y != 0.0).collect();
        for pair in signed.windows(2) {
            let ([a, fa], [b, fb]) = (*pair[0], *pair[1]);
            let is_root = fa.signum() == -fb.signum() && (fa - fb).is_finite();
            let is_known = places.iter().any(|place| (a..=b).contains(place));
            places.extend((is_root && !is_known).then_some(0.5 * (a + b)));
        }
        // One NaN alone is a 0/0, and no end of the domain.
        for three in self.samples.windows(3) {
            let (x, [before, here, after]) = (three[1][0], [0, 1, 2].map(|k| three[k][1].is_nan()));
            places.extend((here && before != after && x.abs() < FURTHEST_EDGE).then_some(x));
        }
        places.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        places.truncate(MOST_FEATURES);
        places
    }
}

/// The samples that stand above (+1) or below (−1) those on both sides. The first and the last
/// have only one side.
fn peaks(samples: &[Point]) -> Vec<(usize, f64)> {
    let (mut peaks, mut best, mut sign) = (Vec::new(), 0, 0.0);
    for (k, [_, y]) in samples.iter().enumerate() {
        let rise = y - samples[best][1];
        if sign * rise > 0.0 {
            best = k;
        } else if rise.abs() > NOISE * y.abs() && rise.abs() > f64::MIN_POSITIVE {
            sign = rise.signum();
            peaks.push((best, -sign));
            best = k;
        }
    }
    peaks.extend((sign != 0.0).then_some((best, sign)));
    peaks
}

/// The top of f near `x` within `ends`, and whether f has no bound there. Towards a pole, even
/// that of a logarithm, f gains about as much in the last factor 10⁶ of distance as in the first.
fn climb(f: Height, mut x: f64, [low, high]: [f64; 2]) -> Result<(Point, bool)> {
    let beside = |x: f64, distance: f64| {
        let sides = [x - distance, x + distance].into_iter().filter(|x| (low..=high).contains(x));
        let points = sides.map(|x| Ok([x, f(x)?])).collect::<Result<Vec<Point>>>()?;
        let finite = points.into_iter().filter(|[_, y]| y.is_finite());
        Ok(finite.max_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or([x, f64::NAN]))
    };
    let (reach, mut y) = (0.5 * (high - low), f(x)?);
    for halvings in 0..40 {
        let next = beside(x, reach * 0.5_f64.powi(halvings))?;
        [x, y] = if next[1] > y { next } else { [x, y] };
    }
    let ([_, near], [_, far]) = (beside(x, 1e-6 * reach)?, beside(x, 0.5 * reach)?);
    Ok(([x, y], y - near > 0.1 * (near - far) && near - far > NOISE * near.abs()))
}

/// Whether a good part of the change between two points survives however near they are brought.
fn jumps(f: Height, mut from: Point, mut to: Point) -> Result<bool> {
    let whole = (to[1] - from[1]).abs();
    for _ in 0..30 {
        let x = 0.5 * (from[0] + to[0]);
        let y = f(x)?;
        *(if (y - from[1]).abs() < (to[1] - y).abs() { &mut from } else { &mut to }) = [x, y];
    }
    Ok(whole > NOISE * to[1].abs() && (to[1] - from[1]).abs() > 0.25 * whole)
}

/// A range that holds `places` with room to spare.
pub fn range_around(places: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
    let [low, high] = [f64::min, f64::max].map(|pick| places.clone().reduce(pick).unwrap_or(0.0));
    let centre = 0.5 * (low + high);
    let is_one_place = high - low <= 1e-5 * centre.abs().max(1.0);
    let half = if is_one_place { (0.5 * centre.abs()).max(2.0) } else { 0.75 * (high - low) };
    [centre - half, centre + half]
}

/// A range that shows the features of f, less any part at its ends where f is not defined.
pub fn window(f: Height, rounding: Height) -> Result<[f64; 2]> {
    let outward: Vec<f64> =
        spaced(DECADES[0], DECADES[1], SAMPLES).map(|power| 10_f64.powf(power)).collect();
    let places = outward.iter().rev().map(|x| -x).chain([0.0]).chain(outward.iter().copied());
    let rough = range_around(Survey::at(f, rounding, places)?.features().into_iter());
    // Far from 0, the first samples are too far apart to tell neighbours from one another.
    let features = Survey::over(f, rounding, rough)?.features();
    let range = if features.is_empty() { rough } else { range_around(features.into_iter()) };
    let samples = Survey::over(f, EXACT, range)?.samples;
    let is_defined = |[_, y]: &Point| !y.is_nan();
    Ok(match (samples.iter().position(is_defined), samples.iter().rposition(is_defined)) {
        (Some(first), Some(last)) => {
            [first.saturating_sub(1), (last + 1).min(SAMPLES - 1)].map(|k| samples[k][0])
        }
        _ => range,
    })
}

#[cfg(test)]
mod tests {
    use super::{EXACT, Survey, window};

    #[test]
    fn poles_are_told_from_peaks_kinks_and_jumps() {
        type Case = (fn(f64) -> f64, &'static [f64], usize);
        let cases: [Case; 8] = [
            (|x| 1.0 / x, &[0.0], 2),
            (|x| 1.0 / (x - 0.3137).powi(2), &[0.3137], 2),
            (|x| (x - 0.3137).abs().ln(), &[0.3137], 2),
            (f64::tan, &[-std::f64::consts::FRAC_PI_2, std::f64::consts::FRAC_PI_2], 3),
            (|x| 1.0 / (1e-4 + x * x), &[], 1),
            (|x| (x - 0.3137).abs().sqrt(), &[], 1),
            (|x| (50.0 * x).tanh(), &[], 1),
            (|x| if x < 0.3137 { x } else { x - 1.0 }, &[], 2),
        ];
        for (number, (f, poles, pieces)) in cases.into_iter().enumerate() {
            let f = &|x| Ok(f(x));
            let survey = Survey::over(f, EXACT, [-2.0, 2.0]).unwrap();
            assert_eq!(survey.poles.len(), poles.len(), "case {number}");
            assert!(survey.poles.iter().zip(poles).all(|(a, b)| (a - b).abs() < 1e-6));
            let drawn = survey.pieces(f).unwrap().into_iter().filter(|piece| piece.len() > 1);
            assert_eq!(drawn.count(), pieces, "case {number}");
        }
    }

    #[test]
    fn a_window_holds_the_stationary_points_and_little_else() {
        type Case = (fn(f64) -> f64, [f64; 2]);
        let cases: [Case; 6] = [
            (|x| x.powi(3) + 6.0 * x * x, [-4.0, 0.0]),
            (|x| ((x - 1000.0) * (x - 1010.0)).powi(2), [1000.0, 1010.0]),
            (|x| (x * x - 1e-6).powi(2), [-1e-3, 1e-3]),
            (|x| x * (-x * x).exp(), [-0.71, 0.71]),
            (|x| x.powi(-2) + (x - 3.0).powi(-2) - 1.0, [-1.0, 4.0]),
            (|x| x - x.ln(), [0.01, 1.0]),
        ];
        for (f, [first, last]) in cases {
            let [low, high] = window(&|x| Ok(f(x)), EXACT).unwrap();
            assert!(
                low < first && last < high && high - low < 4.0 * (last - first),
                "{low}, {high}"
            );
        }
    }
}

//! A quadratic through values of f so far from a point that they stand clear of the noise.

use super::manifold::{Halt, Manifold};
use crate::linalg::{Eigen, Matrix, Vector};

const NO_VALUE: &str = "f has no value at points beside this one, so nothing shows a minimum";
const MOST_LENGTHS: usize = 40;
/// The axes are well placed if the Hessian, scaled to a unit diagonal, has no eigenvalue below this.
const WELL_PLACED: f64 = 0.2;

pub struct Axis {
    pub way: Vector,
    /// For an axis that leaves a constraint, how far that is behind, in lengths of `way`.
    pub slack: Option<f64>,
    /// How much higher f is one length ahead, and one length behind or, from a constraint, two ahead.
    rises: [f64; 2],
    /// Whether f stays within the level, however far the axis goes.
    pub is_flat: bool,
}

impl Axis {
    pub fn new(way: Vector, slack: Option<f64>) -> Self {
        Self { way, slack, rises: [0.0; 2], is_flat: false }
    }

    /// The slope and the curvature along it.
    fn parabola(&self) -> [f64; 2] {
        match (self.rises, self.slack) {
            ([ahead, behind], None) => [0.5 * (ahead - behind), ahead + behind],
            ([one, two], Some(_)) => [2.0 * one - 0.5 * two, two - 2.0 * one],
        }
    }

    fn stretch(&mut self, factor: f64) {
        self.way *= factor;
        self.slack = self.slack.map(|slack| slack / factor);
    }
}

pub struct Stencil<'a> {
    pub manifold: Manifold<'a>,
    pub f: f64,
    /// Each axis is so long that f changes along it by 1 to 8 times this.
    pub level: f64,
    pub axes: Vec<Axis>,
}

impl Stencil<'_> {
    fn rise(&self, step: &Vector) -> Result<Option<f64>, Halt> {
        Ok(self.manifold.value(step)?.map(|value| value - self.f))
    }

    /// The lowest point on the way along `step`, which lowers f by `fall`.
    pub fn descend(&self, mut step: Vector, mut fall: f64) -> Halt {
        while self.manifold.length(&step) < 1.0
            && let Ok(Some(rise)) = self.rise(&(&step * 2.0))
            && -rise > fall
        {
            (step, fall) = (step * 2.0, -rise);
        }
        match self.manifold.point(&step) {
            Ok(point) => point.map_or(Halt::Undecided(NO_VALUE), Halt::Lower),
            Err(halt) => halt,
        }
    }

    /// Gives axis `k` its length, within the sizes of the variables.
    fn fit_axis(&mut self, k: usize) -> Result<(), Halt> {
        let (unit, is_one_sided) = (self.axes[k].way.clone(), self.axes[k].slack.is_some());
        let (other, longest) =
            (if is_one_sided { 2.0 } else { -1.0 }, self.manifold.length(&unit).recip());
        let (mut length, mut short, mut long, mut has_failed) =
            (longest.min(1.0), None, f64::INFINITY, false);
        for _ in 0..MOST_LENGTHS {
            let steps = [&unit * length, &unit * (length * other)];
            let rises = match self.rise(&steps[0])? {
                Some(ahead) if ahead.is_finite() => self.rise(&steps[1])?.map(|rise| [ahead, rise]),
                unknown => unknown.map(|rise| [rise; 2]),
            };
            let mut factor = 0.25;
            if let Some(rises) = rises.filter(|rises| (rises[0] + rises[1]).is_finite()) {
                if let Some(side) = (0..2).find(|side| rises[*side] < -self.level) {
                    return Err(self.descend(steps[side].clone(), -rises[side]));
                }
                let change =
                    if is_one_sided { rises[0].max(0.5 * rises[1]) } else { rises[0] + rises[1] };
                let is_linear = is_one_sided && rises[1] < 3.0 * rises[0];
                let ratio = 2.5 * self.level / change.max(1e-3 * self.level);
                factor = if is_linear { ratio } else { ratio.sqrt() }.max(1e-3);
                if change <= 8.0 * self.level {
                    short = Some((length, rises, change < self.level));
                }
                if change >= self.level && change <= 8.0 * self.level
                    || change < self.level && length >= longest
                {
                    break;
                }
            } else {
                has_failed |= rises.is_some();
            }
            long = if factor < 1.0 { length } else { long };
            let least = short.map_or(0.0, |own| own.0);
            if long < 1.2 * least {
                break;
            }
            length = (length * factor).min(longest);
            length = if least < length && length < long { length } else { (least * long).sqrt() };
        }
        match short {
            Some((length, rises, is_flat)) if !(is_flat && has_failed) => {
                self.axes[k].stretch(length);
                (self.axes[k].rises, self.axes[k].is_flat) = (rises, is_flat);
                Ok(())
            }
            _ if has_failed => Err(Halt::Undecided(NO_VALUE)),
            _ => {
                Err(Halt::Undecided("f jumps here, or the constraints leave no room to sample it"))
            }
        }
    }

    /// The gradient and the Hessian in lengths of the axes, from 2n + n(n − 1)/2 values or more.
    pub fn quadratic(&mut self) -> Result<(Vector, Matrix), Halt> {
        let k = self.axes.len();
        (0..k).try_for_each(|i| self.fit_axis(i))?;
        let mut hessian =
            Matrix::from_diagonal(&Vector::from_fn(k, |i, _| self.axes[i].parabola()[1]));
        for (i, j) in (0..k).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let (one, other) = (&self.axes[i], &self.axes[j]);
            let (step, alone) = (&one.way + &other.way, one.rises[0] + other.rises[0]);
            let both = self
                .rise(&step)?
                .filter(|rise| rise.is_finite())
                .ok_or(Halt::Undecided(NO_VALUE))?;
            if both < -self.level {
                return Err(self.descend(step, -both));
            }
            (hessian[(i, j)], hessian[(j, i)]) = (both - alone, both - alone);
        }
        Ok((Vector::from_fn(k, |i, _| self.axes[i].parabola()[0]), hessian))
    }

    /// The axes that leave no constraint. They come first.
    pub fn tangents(&self) -> usize {
        self.axes.iter().take_while(|axis| axis.slack.is_none()).count()
    }

    /// `hessian`, with the level as the curvature of each flat axis.
    pub fn stiffened(&self, hessian: &Matrix) -> Matrix {
        let flat =
            Vector::from_fn(self.axes.len(), |i, _| f64::from(self.axes[i].is_flat) * self.level);
        hessian + Matrix::from_diagonal(&flat)
    }

    pub fn along(&self, weights: &[f64]) -> Vector {
        self.axes
            .iter()
            .zip(weights)
            .fold(&self.manifold.x * 0.0, |sum, (axis, weight)| sum + &axis.way * *weight)
    }

    /// Turns the tangents to the eigenvectors of `hessian`, if a valley or a saddle could hide
    /// between them. Gives whether it did.
    pub fn turn(&mut self, hessian: &Matrix) -> Result<bool, Halt> {
        let t = self.tangents();
        let block = |whole: &Matrix| Matrix::from(whole.view((0, 0), (t, t)));
        if t < 2 {
            return Ok(false);
        }
        let (eigen, stiff) = (Eigen::new(&block(hessian)), block(&self.stiffened(hessian)));
        let scale = stiff.diagonal().map(|entry| entry.sqrt().recip());
        let balanced =
            Eigen::new(&stiff.map_with_location(|i, j, entry| entry * scale[i] * scale[j]));
        if balanced.lowest() >= WELL_PLACED && eigen.lowest() >= -WELL_PLACED * self.level {
            // Noise may have lent the weakest direction its curvature, so that is measured as well.
            let weights =
                balanced.vector(0).component_mul(&scale) * (self.level / balanced.lowest()).sqrt();
            let (way, foreseen) =
                (self.along(weights.as_slice()), weights.dot(&(block(hessian) * &weights)));
            let both = self.rise(&way)?.zip(self.rise(&-way)?).map(|(a, b)| a + b);
            if both.is_some_and(|both| both >= foreseen - 0.3 * self.level) {
                return Ok(false);
            }
        }
        let turned = Vec::from_iter((0..t).map(|k| {
            let length = (2.5 * self.level / eigen.values[k].abs().max(0.05 * self.level)).sqrt();
            Axis::new(self.along(eigen.vector(k).as_slice()) * length, None)
        }));
        self.axes.splice(0..t, turned);
        Ok(true)
    }

    /// The least and the greatest share of its rise that f keeps over half of a tangent. A parabola
    /// keeps ¼, a kink ½, and a quartic 1/16.
    pub fn shares(&self) -> Result<[f64; 2], Halt> {
        let mut range = [0.25_f64; 2];
        for axis in self.axes[..self.tangents()].iter().filter(|axis| !axis.is_flat) {
            let [ahead, behind] = [self.rise(&(&axis.way * 0.5))?, self.rise(&(&axis.way * -0.5))?];
            let both = ahead.zip(behind).map(|(a, b)| a + b).filter(|sum| sum.is_finite());
            let share = both.ok_or(Halt::Undecided(NO_VALUE))? / axis.parabola()[1];
            range = [range[0].min(share), range[1].max(share)];
        }
        Ok(range)
    }
}

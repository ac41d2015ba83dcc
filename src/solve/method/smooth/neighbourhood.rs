//! What values of f nearby show, where derivatives cannot be trusted to tell all.

use super::convergence::CODE_PRECISION;
use super::site::Site;
use super::stationarity::Yardstick;
use crate::linalg::{EPSILON, Vector, dot, moved, times};
use crate::problem::Context;
use crate::support::error::Result;
use crate::support::simd;

/// Each variable is tried alone in problems of up to this many.
const AXES: usize = 50;
/// Directions in which all the variables move.
const MIXTURES: usize = 16;
/// A probe lengthens by this factor until f clearly changes.
const WIDENING: f64 = 64.0;
/// The shares of its size by which a variable of unknown scale may be moved.
const ANY_SCALE: [f64; 2] = [1e-18, 1e16];
/// At four times the distance, f(x + s) + f(x − s) − 2f is 16 times as large if f is smooth, but
/// only 4 times at a kink.
const SMOOTH_GROWTH: f64 = 10.0;

pub enum Terrain {
    Smooth,
    /// A kink at which f is convex, so that one flat slope is a proof.
    ConvexKink,
    OtherKink,
    /// A step to a point that is clearly lower.
    Lower(Vector),
}

/// Looks along the `remaining` step and along each variable, and then for a kink if there
/// `may_be_kink`. A change of f up to `noise` could be rounding error.
pub fn terrain(
    cx: &Context,
    site: &Site,
    noise: f64,
    remaining: Option<&Vector>,
    may_be_kink: bool,
) -> Result<Terrain> {
    // A formula's kink is exact. Elsewhere a nearer point says no more than the derivatives did.
    let least = if may_be_kink && !cx.is_code() { ANY_SCALE[0] } else { CODE_PRECISION };
    let (probe, mut sizes) =
        (Probe { cx, site, noise, least }, Yardstick::of(site).sizes(&site.point.x));
    let n = sizes.len();
    let along = remaining.map(|step| step / step.component_div(&sizes).amax());
    let along = along.filter(|step| step.iter().all(|s| s.is_finite()));
    for way in along.into_iter().chain(mixtures(&sizes).take(usize::from(n > AXES))) {
        if let Seen::Lower(step) = probe.both_ways(&way, 1.0)? {
            return Ok(Terrain::Lower(step));
        }
    }
    for j in 0..if n <= AXES { n } else { 0 } {
        let way = Vector::from_fn(n, |i, _| if i == j { sizes[j] } else { 0.0 });
        let has_moved = site.point.x[j] != site.origin.x[j];
        match probe.both_ways(&way, if has_moved && !may_be_kink { 1.0 } else { ANY_SCALE[1] })? {
            Seen::Lower(step) => return Ok(Terrain::Lower(step)),
            // From here on, a move of each variable by its size has about the same effect on f.
            Seen::Higher(share) => sizes[j] *= share / least,
            Seen::Level => {}
        }
    }
    if may_be_kink { probe.kink(&sizes) } else { Ok(Terrain::Smooth) }
}

/// Seeded moves of all the variables, each by up to its size.
fn mixtures(sizes: &Vector) -> impl Iterator<Item = Vector> {
    let mut random = fastrand::Rng::with_seed(1990);
    std::iter::repeat_with(move || sizes.map(|size| size * (2.0 * random.f64() - 1.0)))
}

enum Seen {
    Lower(Vector),
    /// With the share of the direction at which that first showed.
    Higher(f64),
    Level,
}

struct Probe<'a> {
    cx: &'a Context<'a>,
    site: &'a Site,
    noise: f64,
    /// The share of a direction that is tried first.
    least: f64,
}

impl Probe<'_> {
    fn rise(&self, step: &Vector) -> Result<f64> {
        Ok(self.cx.value(&moved(&self.site.point.x, 1.0, step))? - self.site.point.f)
    }

    /// The shares of `way` to try, up to `most`. They are clear of the last digits of x.
    fn shares(&self, way: &Vector, most: f64) -> impl Iterator<Item = f64> + use<> {
        let steepest =
            simd::greatest(way.as_slice(), self.site.point.x.as_slice(), |way, x| (way / x).abs());
        let first = (256.0 * EPSILON / steepest).max(self.least);
        std::iter::successors(Some(first), |share| Some(share * WIDENING))
            .take_while(move |share| *share <= most)
    }

    fn both_ways(&self, way: &Vector, most: f64) -> Result<Seen> {
        Ok(match self.one_way(way, most)? {
            Seen::Lower(step) => Seen::Lower(step),
            ahead => match (ahead, self.one_way(&times(-1.0, way), most)?) {
                (Seen::Higher(one), Seen::Higher(other)) => Seen::Higher(one.min(other)),
                (ahead, Seen::Level) => ahead,
                (_, behind) => behind,
            },
        })
    }

    /// What f first clearly does along `way`.
    fn one_way(&self, way: &Vector, most: f64) -> Result<Seen> {
        // A tolerance of the user's has let the slope stand.
        let slope = if self.site.settings.is_loose() {
            dot(&self.site.point.gradient, way).abs()
        } else {
            0.0
        };
        for share in self.shares(way, most) {
            let rise = self.rise(&times(share, way))?;
            if !rise.is_finite() || rise > self.noise {
                return Ok(Seen::Higher(share));
            } else if -rise > self.noise + 2.0 * slope * share {
                return self.stretched(way * share, rise).map(Seen::Lower);
            }
        }
        Ok(Seen::Level)
    }

    /// `step`, lengthened for as long as f falls.
    fn stretched(&self, mut step: Vector, mut rise: f64) -> Result<Vector> {
        for _ in 0..(ANY_SCALE[1] / ANY_SCALE[0]).log(4.0) as usize {
            let further = self.rise(&(&step * 4.0))?;
            if !(further.is_finite() && further < rise) {
                break;
            }
            (step, rise) = (step * 4.0, further);
        }
        Ok(step)
    }

    /// At a kink or a tie, the slope that was chosen says nothing of the others.
    fn kink(&self, sizes: &Vector) -> Result<Terrain> {
        let ways: Vec<Vector> = mixtures(sizes).take(MIXTURES).collect();
        let bend = |share: f64| -> Result<f64> {
            Ok(self.rise(&(&ways[0] * share))? + self.rise(&(&ways[0] * -share))?)
        };
        let mut seen = None;
        for share in self.shares(&ways[0], 1.0) {
            // A kink that is a thousand times weaker than this one is then still above the noise.
            seen = Some((share, bend(share)?)).filter(|(_, near)| near.abs() > 1e4 * self.noise);
            if seen.is_some() {
                break;
            }
        }
        let Some((share, near)) = seen else { return Ok(Terrain::Smooth) };
        let far = bend(4.0 * share)?;
        if far.is_nan() || far.abs() >= SMOOTH_GROWTH * near.abs() {
            return Ok(Terrain::Smooth);
        }
        for way in &ways {
            if let Seen::Lower(step) = self.both_ways(way, share)? {
                return Ok(Terrain::Lower(step));
            }
        }
        // What is smooth in f bends too, by about the part that does not grow in proportion.
        let allowed = self.noise + (far - 4.0 * near).abs();
        let rises =
            ways.iter().map(|way| self.rise(&(way * share))).collect::<Result<Vec<f64>>>()?;
        for (i, j) in (0..ways.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let between = self.rise(&((&ways[i] + &ways[j]) * (0.5 * share)))?;
            // With one variable, the two sides are all there is to see.
            if between > (0.5 + 16.0 * EPSILON) * (rises[i] + rises[j]) + allowed && sizes.len() > 1
            {
                return Ok(Terrain::OtherKink);
            }
        }
        Ok(Terrain::ConvexKink)
    }
}

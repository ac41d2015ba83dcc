//! What values of f at feasible points show, where the derivatives cannot tell.

use super::face::Face;
use super::first_order::{PrimalDual, lagrangian_gradient};
use super::nlp::{HALF_DIGITS, MARGIN, Nlp, Point, QUARTER_DIGITS};
use super::refinement::{NEAR, length};
use super::restoration::{feasible_near, restore};
use super::subproblem;
use crate::linalg::{EPSILON, Vector, moved, patternless, times};
use crate::support::error::Result;
use crate::support::simd;

/// A probe has the lengths 0.8·16ᵏ, in sizes. The 0.8 keeps it off 0 and off round numbers.
const UNIT: f64 = 0.8;
const GROWTH: f64 = 16.0;
/// The k, from half the digits of x to far beyond it; and for variables of unknown size.
const POWERS: [[i32; 2]; 2] = [[-6, 2], [-13, 10]];
/// Newton's steps back to the floor of a valley.
const CORRECTIONS: usize = 3;
/// Seeded moves of all the variables, for a function whose kinks cannot be seen.
pub const MIXTURES: usize = 16;

/// What f first clearly does along a path.
pub enum Change {
    Lower(Vector),
    /// At this distance.
    Higher(f64),
    /// It rises or ends only where it meets a constraint, or the edge of its domain.
    Blocked,
    Level,
}

pub struct Probe<'a> {
    nlp: &'a Nlp<'a>,
    base: &'a PrimalDual,
    /// The change of f that could be rounding error.
    noise: f64,
    /// Whether the slopes at the base explain a fall, as they do where a tolerance has let them stand.
    excuses_slopes: bool,
}

/// Seeded moves of all the variables, each by up to its size.
pub fn mixtures(sizes: &Vector) -> impl Iterator<Item = Vector> {
    let mut random = fastrand::Rng::with_seed(1990);
    std::iter::repeat_with(move || sizes.map(|size| size * (2.0 * random.f64() - 1.0)))
}

pub fn axes(sizes: &Vector) -> impl Iterator<Item = Vector> {
    (0..sizes.len()).map(|j| sizes.map_with_location(|i, _, size| if i == j { size } else { 0.0 }))
}

pub fn lengths(is_size_unknown: bool) -> impl Iterator<Item = f64> {
    let [least, most] = POWERS[usize::from(is_size_unknown)];
    (least..=most).map(|power| UNIT * GROWTH.powi(power))
}

/// Whether a change that is `clearness` times its rounding error sets in at an edge, on the way from
/// 0 to `far`. At the end of a plateau it does; on an asymptote it is still faint a little further on.
pub fn has_edge(clearness: &dyn Fn(f64) -> Result<f64>, mut far: f64) -> Result<bool> {
    let mut near = 0.0;
    while (far - near).abs() > QUARTER_DIGITS {
        let middle = 0.5 * (near + far);
        *(if clearness(middle)? > 1.0 { &mut far } else { &mut near }) = middle;
    }
    Ok(clearness(far + NEAR.copysign(far))? * QUARTER_DIGITS > 1.0)
}

impl<'a> Probe<'a> {
    pub fn new(nlp: &'a Nlp<'a>, base: &'a PrimalDual) -> Result<Self> {
        // f is evaluated through its kinks, so the slack of their rows excuses no fall.
        let slack: f64 =
            nlp.binding_rows().map(|(i, _)| (base.y[i] * base.residual(nlp, i)).abs()).sum();
        Ok(Self {
            nlp,
            base,
            noise: MARGIN * nlp.noise(&base.at)? + 2.0 * (base.noise_of_rows() + slack),
            excuses_slopes: false,
        })
    }

    /// For a base whose slopes are more than rounding error, and have been let stand.
    pub fn lenient(self) -> Self {
        Self { excuses_slopes: true, ..self }
    }

    /// For a base that is claimed to be within this `fall` of the least f.
    pub fn allowing(self, fall: f64) -> Self {
        Self { noise: self.noise + fall, ..self }
    }

    fn here(&self) -> &Point {
        &self.base.at.point
    }

    /// How far f rises at `point`; 0 if that could be rounding error, here or there.
    pub fn rise(&self, point: &Point, allowed: f64) -> Result<f64> {
        let rise = point.f - self.here().f;
        if rise.abs() <= self.noise || (-self.noise - allowed..0.0).contains(&rise) {
            return Ok(0.0);
        } else if self.nlp.is_unconstrained() {
            return Ok(if rise.abs() > MARGIN * self.nlp.cx.rounding_of_f(&point.x)? {
                rise
            } else {
                0.0
            });
        }
        let Some(at) = self.nlp.linearise(point.clone())? else { return Ok(rise) };
        let of_rows: f64 =
            self.base.y.iter().zip(&at.tolerances).map(|(y, tolerance)| y.abs() * tolerance).sum();
        Ok(if rise.abs() > MARGIN * self.nlp.noise(&at)? + of_rows { rise } else { 0.0 })
    }

    /// `point`, moved back to the active rows and down the steep directions of the `face`.
    fn on_floor(
        &self,
        face: &Face,
        mut point: Point,
        way: &Vector,
        distance: f64,
    ) -> Result<Point> {
        let (nlp, n) = (self.nlp, way.len());
        let across = way.zip_map(&nlp.sizes, |way, size| way / size / size);
        for _ in 0..if n > 1 && nlp.is_small() { CORRECTIONS } else { 0 } {
            let Some(at) = nlp.linearise(point.clone())? else { break };
            let (slopes, residuals) = (
                &*lagrangian_gradient(&at, &self.base.y) - &*self.base.slopes,
                face.residuals(&at.values),
            );
            // The second solve takes out what the first has along the flat directions.
            let [whole, _] = face.solve(nlp, &slopes, &residuals)?;
            let step =
                face.solve(nlp, &-face.times(&whole), &residuals)?[0].rows(0, n).into_owned();
            let step = moved(&step, -step.dot(&across) / way.dot(&across), way);
            let size = length(nlp, &step);
            if size == 0.0 || size > distance {
                break;
            }
            point = nlp.at(&point.x + step, false)?.unwrap_or(point);
        }
        Ok(point)
    }

    /// The feasible point at about `distance` along `way`, and whether an inequality deflected it.
    fn visit(
        &self,
        way: &Vector,
        distance: f64,
        face: Option<&Face>,
    ) -> Result<Option<(Point, bool)>> {
        let (nlp, aim) = (self.nlp, moved(&self.here().x, distance, way));
        let is_outside = nlp.bounds().is_some_and(|bounds| bounds.violation(&aim) > 0.0);
        let Some(mut point) = nlp.at(aim, false)? else { return Ok(None) };
        if let Some(face) = face {
            point = self.on_floor(face, point, way, distance)?;
        }
        let is_held =
            |i: usize| face.map_or(nlp.rows[i].is_equation(), |face| face.active.rows[i].is_some());
        let breaks = nlp.binding_rows().any(|(i, row)| {
            !is_held(i) && row.excess(point.value(row)) > self.base.at.tolerances[i]
        });
        let restored = restore(nlp, point)?;
        let gone = length(nlp, &moved(&restored.point.x, -1.0, &self.here().x)) / distance;
        Ok((restored.is_feasible && (1.0 / GROWTH..GROWTH).contains(&gone))
            .then_some((restored.point, is_outside || breaks)))
    }

    /// What f does along `way`, whose largest entry is the size of its variable.
    pub fn along(&self, way: &Vector, face: Option<&Face>) -> Result<Change> {
        let (nlp, base, x) = (self.nlp, self.base, &self.here().x);
        let free = (0..way.len()).filter(|j| self.excuses_slopes && !base.active.holds(*j));
        let slope: f64 = free.map(|j| (base.slopes[j] * way[j]).abs()).sum();
        let is_size_unknown =
            simd::greatest(x.as_slice(), way.as_slice(), |x, way| (x * way).abs()) == 0.0;
        let (mut seen, mut is_deflected) = (Change::Level, false);
        // Far from 0, the way that the run has come is the only sign of the scale of f.
        let travel =
            simd::greatest(moved(x, -1.0, nlp.start).as_slice(), way.as_slice(), |gone, way| {
                (gone * way).abs()
            }) / simd::greatest(way.as_slice(), nlp.sizes.as_slice(), |way, size| {
                (way * size).abs()
            });
        let finest = lengths(false).next().unwrap_or(0.0);
        let finer = lengths(true).filter(|distance| {
            travel > 0.0
                && (travel * finest).max(MARGIN * MARGIN * EPSILON) <= *distance
                && *distance < finest
                && !is_size_unknown
        });
        // Where a value costs much, every other length must do.
        let (skipped, stride) = if nlp.is_small() { (0, 1) } else { (2, 2) };
        for distance in finer
            .filter(|_| nlp.is_small())
            .chain(lengths(is_size_unknown).skip(skipped).step_by(stride))
        {
            let found = self.visit(way, distance, face)?;
            is_deflected |= found.as_ref().is_none_or(|(_, is_deflected)| *is_deflected);
            let rise = found
                .as_ref()
                .map_or(Ok(f64::INFINITY), |(point, _)| self.rise(point, 2.0 * slope * distance))?;
            match (found, &seen) {
                (Some((point, _)), _) if rise < 0.0 && (distance <= 1.0 || is_size_unknown) => {
                    return self.stretched(point, way, distance, face).map(Change::Lower);
                }
                // The first rise may be the error of the direction, so one more length is tried.
                (_, Change::Level) if rise == 0.0 => {}
                (_, Change::Level) => {
                    seen = if is_deflected { Change::Blocked } else { Change::Higher(distance) }
                }
                _ if distance <= finest && !is_size_unknown => {}
                _ => break,
            }
            if !nlp.is_small() && !matches!(seen, Change::Level) {
                break;
            }
        }
        Ok(if is_deflected && matches!(seen, Change::Level) { Change::Blocked } else { seen })
    }

    pub fn both_ways(&self, way: &Vector, face: Option<&Face>) -> Result<[Change; 2]> {
        let way = times(length(self.nlp, way).recip(), way);
        Ok(match self.along(&way, face)? {
            Change::Lower(x) => [Change::Lower(x), Change::Level],
            ahead => [self.along(&-way, face)?, ahead],
        })
    }

    /// Whether f begins to rise at an edge, within `distance` along `way`.
    pub fn has_edge(&self, way: &Vector, distance: f64, face: Option<&Face>) -> Result<bool> {
        let (way, noise) =
            (times(length(self.nlp, way).recip(), way), self.noise + f64::MIN_POSITIVE / EPSILON);
        let clearness = |distance: f64| {
            let found = self.visit(&(&way * distance.signum()), distance.abs(), face)?;
            Ok(found.map_or(f64::INFINITY, |(point, _)| (point.f - self.here().f) / noise))
        };
        has_edge(&clearness, distance)
    }

    /// Whether f is the same to the last digit a short way off, with all the variables moved.
    pub fn is_flat(&self) -> Result<bool> {
        let way = patternless(self.here().x.len()).component_mul(&self.nlp.sizes);
        let way = times(length(self.nlp, &way).recip(), &way);
        let ends = [self.visit(&way, NEAR, None)?, self.visit(&-way, NEAR, None)?];
        let is_same =
            |(point, _): &(Point, bool)| (point.f - self.here().f).abs() < f64::MIN_POSITIVE;
        Ok(ends.iter().any(Option::is_some) && ends.iter().flatten().all(is_same))
    }

    /// Goes on from the lower point `best` for as long as f falls, up to the sizes of the variables.
    fn stretched(
        &self,
        mut best: Point,
        way: &Vector,
        mut distance: f64,
        face: Option<&Face>,
    ) -> Result<Vector> {
        while distance < 0.25 {
            distance *= 4.0;
            match self.visit(way, distance, face)? {
                Some((point, _)) if point.f < best.f => best = point,
                _ => break,
            }
        }
        Ok(best.x)
    }

    /// The first point along one of the `ways`, forwards or backwards, at which f is lower.
    pub fn lower_along(&self, ways: impl Iterator<Item = Vector>) -> Result<Option<Vector>> {
        for way in ways {
            if let [Change::Lower(x), _] = self.both_ways(&way, None)? {
                return Ok(Some(x));
            }
        }
        Ok(None)
    }

    /// A lower point from the quadratic model of `face`, in regions of falling size.
    pub fn lower_by_model(&self, face: &Face) -> Result<Option<Vector>> {
        let (nlp, at) = (self.nlp, &self.base.at);
        let hessian = nlp.is_small().then(|| face.dense_hessian(nlp.order()));
        let [newton, _] = face.solve(nlp, &self.base.slopes, &face.residuals(&at.values))?;
        let newton = newton.rows(0, nlp.sizes.len()).into_owned();
        for radius in lengths(false)
            .filter(|radius| (HALF_DIGITS..=1.0).contains(radius))
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            let x = match &hessian {
                Some(hessian) => subproblem::target(
                    nlp,
                    at,
                    &subproblem::solve(nlp, at, &at.gradient, hessian, radius)?,
                ),
                None => moved(&at.point.x, (radius / length(nlp, &newton)).min(1.0), &newton),
            };
            if x == at.point.x {
                break;
            } else if let Some(point) = feasible_near(nlp, x)?
                && self.rise(&point, 0.0)? < 0.0
            {
                return Ok(Some(point.x));
            }
        }
        Ok(None)
    }

    /// A lower point along `way`, where f has this negative `curvature`, as far off as it takes to show.
    pub fn lower_by_curvature(&self, way: &Vector, curvature: f64) -> Result<Option<Vector>> {
        for sign in [1.0, -1.0] {
            let aim = moved(&self.here().x, sign * (GROWTH * self.noise / -curvature).sqrt(), way);
            if let Some(point) = feasible_near(self.nlp, aim)?
                && self.rise(&point, 0.0)? < 0.0
            {
                return Ok(Some(point.x));
            }
        }
        Ok(None)
    }

    /// A lower point down the slope of one of the first `most` variables that are not stationary. By a
    /// steep wall, as that of x·log x at 0, it may lie many times further off than the model's step.
    pub fn lower_downhill(&self, most: usize) -> Result<Option<Vector>> {
        let (nlp, base, x) = (self.nlp, self.base, &self.here().x);
        let is_sloping =
            |j: &usize| !base.is_borne(nlp, *j) && base.slopes[*j].abs() > base.tolerances[*j];
        for j in (0..x.len()).filter(is_sloping).take(most) {
            // No shorter step can change f by more than its rounding error.
            let mut aim = x.clone();
            aim[j] -= GROWTH * self.noise / base.slopes[j];
            if let Some(point) = feasible_near(nlp, aim)?
                && self.rise(&point, 0.0)? < 0.0
            {
                return Ok(Some(point.x));
            }
        }
        Ok(None)
    }

    /// Whether f has a kink here at which it is not convex, so that one level slope is no proof.
    pub fn has_concave_kink(&self) -> Result<bool> {
        let (nlp, here) = (self.nlp, self.here());
        if !nlp.is_unconstrained() || here.x.len() == 1 {
            return Ok(false);
        }
        let ways: Vec<Vector> = mixtures(&nlp.sizes).take(MIXTURES).collect();
        let rise = |way: &Vector, by: f64| Ok(nlp.cx.value(&moved(&here.x, by, way))? - here.f);
        let bend = |by: f64| -> Result<f64> { Ok(rise(&ways[0], by)? + rise(&ways[0], -by)?) };
        // Beyond the steps of finite differences. At four times that, a smooth f bends 16 times as much.
        let distance = QUARTER_DIGITS / GROWTH;
        let (near, far) = (bend(distance)?, bend(4.0 * distance)?);
        if !(near.abs() > MARGIN * self.noise && far.abs() < 10.0 * near.abs()) {
            return Ok(false);
        }
        let rises = ways.iter().map(|way| rise(way, distance)).collect::<Result<Vec<f64>>>()?;
        for (i, j) in (0..ways.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let excess =
                rise(&(&ways[i] + &ways[j]), 0.5 * distance)? - 0.5 * (rises[i] + rises[j]);
            if excess > self.noise + (far - 4.0 * near).abs() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// About these `magnitudes`, with signs and digits that have no pattern, so that no direction is left out.
pub fn with_any_signs(magnitudes: &[f64]) -> Vector {
    let mut signed = simd::mapped(magnitudes, f64::abs);
    simd::in_parts(&mut signed, |entries, places| {
        let mut random = fastrand::Rng::with_seed(1990);
        for (entry, place) in entries.iter_mut().zip(places) {
            random.seed(place as u64);
            *entry *= (0.75 + 0.5 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
        }
    });
    signed.into()
}

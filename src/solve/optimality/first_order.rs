//! The first-order conditions, each held to its own bound on rounding error.

use std::sync::Arc;

use super::nlp::{HALF_DIGITS, Linearised, MARGIN, Nlp, QUARTER_DIGITS};
use crate::linalg::{EPSILON, Vector};
use crate::support::error::Result;
use crate::support::simd;

/// The constraints that are treated as equations.
#[derive(Clone, PartialEq, Default)]
pub struct ActiveSet {
    /// The limit at which each row is held.
    pub rows: Vec<Option<f64>>,
    /// Whether each entry of z is held where it is. Empty if none can be.
    pub variables: Vec<bool>,
}

impl ActiveSet {
    pub fn holds(&self, j: usize) -> bool {
        self.variables.get(j) == Some(&true)
    }
}

/// A point with multipliers y, which are positive at a lower limit, and 0 off the active set.
#[derive(Clone)]
pub struct PrimalDual {
    pub at: Linearised,
    pub y: Vector,
    pub active: ActiveSet,
    /// ∇L = g − Jᵀy. For a variable that is held, it is the multiplier of its bound.
    pub slopes: Arc<Vector>,
    /// By how much each of those may be off.
    pub tolerances: Arc<Vector>,
}

pub fn lagrangian_gradient(at: &Linearised, y: &Vector) -> Arc<Vector> {
    match y.is_empty() {
        true => at.gradient.clone(),
        false => Arc::new(&*at.gradient - at.jacobian.transposed_times(y)),
    }
}

/// A variable near 0 counts as uncertain beyond its own last digit only as far as f cannot tell,
/// given these `errors` of its gradient. Gives whether that is less than had been assumed.
fn narrow_reach(at: &mut Linearised, errors: &Vector) -> bool {
    let (x, mut is_narrowed) = (at.point.x.as_slice(), false);
    for ((reach, x), error) in
        at.reach.iter_mut().zip(x).zip(errors).filter(|((reach, x), _)| **reach > x.abs())
    {
        // The change of f, error·ε·reach, grows as the square of the reach.
        let fraction = (at.point.f.abs() / (error * *reach)).sqrt();
        if fraction < 0.5 {
            (*reach, is_narrowed) = ((fraction * *reach).max(x.abs()), true);
        }
    }
    is_narrowed
}

impl PrimalDual {
    pub fn new(nlp: &Nlp, mut at: Linearised, y: Vector, active: ActiveSet) -> Result<Self> {
        let [mut own, mut of_rows] = nlp.gradient_errors(&at, &y)?;
        if at.beside.is_none() && narrow_reach(&mut at, &own) {
            [own, of_rows] = nlp.gradient_errors(&at, &y)?;
        }
        let of_f = |error: f64, slope: f64| MARGIN * error.max(EPSILON * slope.abs());
        let mut tolerances =
            Vector::from_vec(simd::zipped(own.as_slice(), at.gradient.as_slice(), of_f));
        if !y.is_empty() {
            // A multiplier that tends to 0 is known only to the last digit of a small part of the largest.
            let forces =
                y.map_with_location(|i, _, y| if y == 0.0 { 0.0 } else { y.abs() * at.span(i) });
            let least = EPSILON * HALF_DIGITS * forces.amax();
            for (i, y) in y.iter().enumerate().filter(|(_, y)| **y != 0.0) {
                let error = y.abs()
                    * (least / forces[i].max(f64::MIN_POSITIVE)).clamp(EPSILON, 2.0 / MARGIN);
                at.jacobian.row(i).for_each(|(j, slope)| of_rows[j] += error * slope.abs());
            }
            // Multipliers so large that their errors outweigh f prove nothing of f.
            let most = QUARTER_DIGITS / (MARGIN * EPSILON) * tolerances.dot(&at.sizes);
            tolerances +=
                of_rows.zip_map(&at.sizes, |error, size| (MARGIN * error).min(most / size));
        }
        Ok(Self {
            slopes: lagrangian_gradient(&at, &y),
            tolerances: Arc::new(tolerances),
            at,
            y,
            active,
        })
    }

    /// How far row `i` is from the limit that holds it, or else outside its limits.
    pub fn residual(&self, nlp: &Nlp, i: usize) -> f64 {
        let value = self.at.values[i];
        self.active.rows[i]
            .map_or_else(|| nlp.rows[i].excess(value).max(0.0), |limit| value - limit)
    }

    /// How far variable `j` can go downhill before it meets a bound.
    pub fn room(&self, nlp: &Nlp, j: usize) -> f64 {
        let (n, [lower, upper], entry) = (nlp.sizes.len(), nlp.ends(j), self.at.point.entry(j));
        match j.checked_sub(n).and_then(|k| nlp.lifts.get(k)) {
            Some(lift) if lift.is_apex || lift.rows.is_empty() => 0.0,
            _ if self.slopes[j] > 0.0 => entry - lower,
            _ => upper - entry,
        }
    }

    /// Whether a bound bears the slope of variable `j`. Within its last digit of a bound, x is on it.
    pub fn is_borne(&self, nlp: &Nlp, j: usize) -> bool {
        let room = self.room(nlp, j);
        room == 0.0
            || room <= MARGIN * EPSILON * self.at.reach[j]
                && room * self.slopes[j].abs() <= EPSILON * self.at.point.f.abs()
    }

    /// The largest residual, in units of its tolerance.
    pub fn error(&self, nlp: &Nlp) -> f64 {
        let ratio = |residual: f64, tolerance: f64| {
            if residual == 0.0 { 0.0 } else { residual.abs() / tolerance }
        };
        if self.active.variables.is_empty() && self.y.is_empty() {
            return simd::greatest(self.slopes.as_slice(), self.tolerances.as_slice(), ratio);
        }
        let of_rows =
            (0..self.y.len()).map(|i| ratio(self.residual(nlp, i), self.at.tolerances[i]));
        let free = (0..self.slopes.len()).filter(|j| !self.is_borne(nlp, *j));
        of_rows.chain(free.map(|j| ratio(self.slopes[j], self.tolerances[j]))).fold(0.0, f64::max)
    }

    pub fn holds(&self, nlp: &Nlp) -> bool {
        self.error(nlp) <= 1.0 && self.keeps_apexes(nlp)
    }

    fn keeps_apexes(&self, nlp: &Nlp) -> bool {
        nlp.apex_margins(&self.y, &self.slopes).all(|margin| margin >= 0.0)
    }

    /// The most that the linearised Lagrangian can gain within the sizes of the variables, and from
    /// the slack of the active rows: the gap of Frank and Wolfe.
    pub fn gap(&self, nlp: &Nlp) -> f64 {
        let unexplained = |j: usize| (self.slopes[j].abs() - self.tolerances[j]).max(0.0);
        let of_slopes = (0..self.slopes.len())
            .map(|j| unexplained(j) * self.room(nlp, j).min(self.at.sizes[j]));
        let of_rows = (0..self.y.len()).map(|i| (self.y[i] * self.residual(nlp, i)).abs());
        of_slopes.chain(of_rows).sum()
    }

    /// Whether the point is feasible, and its gap is below half the digits of the terms of f.
    pub fn nearly_holds(&self, nlp: &Nlp) -> Result<bool> {
        if !nlp.is_feasible(&self.at, MARGIN) || !self.keeps_apexes(nlp) {
            return Ok(false);
        }
        let noise = nlp.noise(&self.at)?.min(self.tolerances.dot(&self.at.sizes) / MARGIN);
        Ok(self.gap(nlp) <= noise / HALF_DIGITS)
    }

    /// How much lower f could seem because the rows are met only to their tolerances.
    pub fn noise_of_rows(&self) -> f64 {
        self.y.iter().zip(&self.at.tolerances).map(|(y, tolerance)| y.abs() * tolerance).sum()
    }

    /// Whether row `i` is at an end and has no gradient there, so that LICQ fails.
    pub fn is_critical(&self, nlp: &Nlp, i: usize) -> bool {
        let (row, value) = (&nlp.rows[i], self.at.values[i]);
        self.at.span(i) == 0.0
            && [row.lower, row.upper].iter().any(|end| (value - end).abs() <= self.at.tolerances[i])
    }

    /// The active set without the inequalities whose multipliers are within rounding error of 0.
    pub fn strongly_active(&self, nlp: &Nlp) -> ActiveSet {
        let mut strong = self.active.clone();
        for (i, limit) in
            strong.rows.iter_mut().enumerate().filter(|(i, _)| !nlp.rows[*i].is_equation())
        {
            let counts =
                |(j, slope): (usize, f64)| (slope * self.y[i]).abs() > MARGIN * self.tolerances[j];
            *limit = limit.filter(|_| self.at.jacobian.row(i).any(counts));
        }
        for (j, is_held) in strong.variables.iter_mut().enumerate().take(nlp.sizes.len()) {
            let [lower, upper] = nlp.ends(j);
            *is_held = lower == upper
                || self.is_borne(nlp, j) && self.slopes[j].abs() > MARGIN * self.tolerances[j];
        }
        nlp.complete(&self.at, &mut strong);
        strong
    }

    /// Whether an inequality is at its limit, but not in the set `strong`.
    pub fn has_weak_constraints(&self, nlp: &Nlp, strong: &ActiveSet) -> bool {
        let at = &self.at;
        let is_reached = |i: usize| nlp.rows[i].excess(at.values[i]) >= -MARGIN * at.tolerances[i];
        let is_on_bound = |j: usize| nlp.ends(j).contains(&at.point.entry(j));
        (0..self.y.len()).any(|i| strong.rows[i].is_none() && is_reached(i))
            || (0..strong.variables.len()).any(|j| !strong.holds(j) && is_on_bound(j))
            || nlp.apex_margins(&self.y, &self.slopes).any(|margin| margin <= 0.0)
    }
}

impl Nlp<'_> {
    /// The active set that multipliers `y` and `z` stand for. Each equation is in it.
    pub fn active_set(
        &self,
        at: &Linearised,
        y: &Vector,
        is_held: impl Fn(usize) -> bool,
    ) -> ActiveSet {
        let limit = |(i, row): (usize, &super::nlp::Row)| match y[i] {
            0.0 => (row.excess(at.values[i]) > at.tolerances[i])
                .then(|| row.nearest_limit(at.values[i])),
            y => {
                Some(if y > 0.0 { row.lower } else { row.upper }).filter(|limit| limit.is_finite())
            }
        };
        let count = if self.is_unconstrained() { 0 } else { self.order() };
        let variables = (0..count).map(|j| j < self.sizes.len() && is_held(j)).collect();
        let mut active =
            ActiveSet { rows: self.rows.iter().enumerate().map(limit).collect(), variables };
        self.complete(at, &mut active);
        active
    }

    /// Adds what is always active: equations, fixed variables, and one piece of each kink.
    pub fn complete(&self, at: &Linearised, active: &mut ActiveSet) {
        for (limit, row) in
            active.rows.iter_mut().zip(&self.rows).filter(|(_, row)| row.is_equation())
        {
            *limit = Some(row.lower);
        }
        for (j, is_held) in active.variables.iter_mut().enumerate() {
            let [lower, upper] = self.ends(j);
            *is_held |= lower == upper;
        }
        for (k, lift) in self.lifts.iter().enumerate() {
            if lift.is_apex || lift.rows.is_empty() {
                active.variables[self.sizes.len() + k] = true;
            } else if lift.rows.clone().all(|i| active.rows[i].is_none()) {
                let top = lift.rows.clone().max_by(|a, b| at.values[*a].total_cmp(&at.values[*b]));
                top.into_iter().for_each(|i| active.rows[i] = Some(0.0));
            }
        }
    }
}

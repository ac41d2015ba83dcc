//! f near a point, on the surface where the constraints that are held keep to their linearisation.

use super::nlp::{Form, Nlp};
use crate::linalg::{Matrix, Vector, extend_basis, inverse, norm};
use crate::problem::Place;
use crate::support::error::{Error, Result};

/// A normal depends on others if less than this fraction of it is outside their span.
const DEPENDENT: f64 = 1e-7;
const MOST_CORRECTIONS: usize = 30;

/// Why sampling has stopped.
pub enum Halt {
    Failed(Error),
    /// A move breaks a constraint that is not held.
    Blocked(Place),
    /// A point that is clearly lower.
    Lower(Vector),
    Undecided(&'static str),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub struct Held {
    pub place: Place,
    /// The sign of a change that leads inside; 0 for an equation.
    pub inward: f64,
    /// How far it is from its limit.
    pub slack: f64,
    /// The move that raises it by 1, and keeps the others that are held.
    pub dual: Vector,
    normal: Vector,
}

pub struct Manifold<'a> {
    pub nlp: Nlp<'a>,
    pub x: Vector,
    pub held: Vec<Held>,
    /// Moves that keep all of those, orthonormal in the sizes of the variables.
    pub tangents: Vec<Vector>,
    /// The constraints that are in the way, those that depend on others among them.
    pub places: Vec<Place>,
    values: Vector,
    tolerances: Vector,
}

impl<'a> Manifold<'a> {
    /// Holds what is active at `x`, and the constraints `also`. Rows go in the order of their `weights`.
    pub fn at(nlp: &Nlp<'a>, x: &Vector, weights: &Vector, also: &[Place]) -> Result<Option<Self>> {
        let (nlp, n) = (Nlp { form: Form::Feasibility, ..nlp.clone() }, x.len());
        let Some(at) = nlp.linearised_at(x.clone())?.filter(|at| nlp.is_feasible(at, 1.0)) else {
            return Ok(None);
        };
        let is_active = |i: &usize| nlp.rows[*i].excess(at.values[*i]) >= -at.tolerances[*i];
        let mut rows = Vec::from_iter((0..nlp.rows.len()).filter(is_active));
        let rank = |i: usize| {
            if nlp.rows[i].is_equation() { f64::INFINITY } else { (weights[i] * at.span(i)).abs() }
        };
        rows.sort_by(|a, b| rank(*b).total_cmp(&rank(*a)));
        let bounds = (0..n).filter(|j| nlp.ends(*j).contains(&x[*j])).map(Place::Variable);
        let places = Vec::from_iter(
            bounds.chain(rows.into_iter().map(Place::Row)).chain(also.iter().copied()),
        );
        let axis = |j: usize| Vector::from_fn(n, |i, _| f64::from(i == j));
        let (mut basis, mut held, jacobian) = (Vec::new(), Vec::new(), at.jacobian.dense());
        for &place in &places {
            let (normal, value, [lower, upper]) = match place {
                Place::Variable(j) => (axis(j), x[j], nlp.ends(j)),
                Place::Row(i) => (
                    jacobian.row(i).transpose(),
                    at.values[i],
                    [nlp.rows[i].lower, nlp.rows[i].upper],
                ),
            };
            let scaled = normal.component_mul(&nlp.sizes);
            if extend_basis(&mut basis, &scaled, DEPENDENT * norm(&scaled)) {
                let inward =
                    if lower == upper { 0.0 } else { (upper - value - (value - lower)).signum() };
                let slack = (value - lower).min(upper - value).max(0.0);
                held.push(Held { place, inward, slack, dual: Vector::zeros(0), normal });
            }
        }
        (0..n).for_each(|j| _ = extend_basis(&mut basis, &axis(j), 0.1 / n as f64));
        let tangents =
            Vec::from_iter(basis[held.len()..].iter().map(|own| own.component_mul(&nlp.sizes)));
        // The duals are the first columns of the inverse of [normals; tangents]ᵀ.
        let row = |i: usize, j: usize| {
            held.get(i).map_or(basis[i][j], |own| own.normal[j] * nlp.sizes[j])
        };
        let Ok(duals) = inverse(&Matrix::from_fn(n, n, row)) else { return Ok(None) };
        held.iter_mut()
            .zip(duals.column_iter())
            .for_each(|(own, dual)| own.dual = dual.component_mul(&nlp.sizes));
        let mut manifold = Self {
            nlp,
            x: x.clone(),
            held,
            tangents,
            places,
            values: at.values,
            tolerances: at.tolerances,
        };
        manifold.clear_held_variables();
        Ok(Some(manifold))
    }

    /// Rounding must not take a variable off its bound.
    fn clear_held_variables(&mut self) {
        for place in Vec::from_iter(self.held.iter().map(|own| own.place)) {
            if let Place::Variable(j) = place {
                self.tangents.iter_mut().for_each(|tangent| tangent[j] = 0.0);
                self.held.iter_mut().for_each(|own| own.dual[j] = f64::from(own.place == place));
            }
        }
    }

    /// The point that the move `step` leads to; none if the surface is lost.
    pub fn point(&self, step: &Vector) -> Result<Option<Vector>, Halt> {
        let (cx, mut x, mut last) = (self.nlp.cx, &self.x + step, f64::INFINITY);
        let mut values = cx.constraint_values(&x)?;
        for _ in 0..MOST_CORRECTIONS {
            let mut correction = Vector::zeros(x.len());
            for Held { place, dual, normal, .. } in &self.held {
                if let Place::Row(i) = *place {
                    correction += dual * (self.values[i] + normal.dot(step) - values[i]);
                }
            }
            let length = correction.component_div(&self.nlp.sizes).amax();
            if length == 0.0 || length >= last || length.is_nan() {
                break;
            }
            (x, last) = (x + correction, length);
            values = cx.constraint_values(&x)?;
        }
        if last.is_finite() && last > 1e-12 || !values.sum().is_finite() {
            return Ok(None);
        }
        let inside = cx.within_bounds(x.clone());
        let is_off = |j: &usize| (x[*j] - inside[*j]).abs() > 1e-14 * self.nlp.sizes[*j];
        let is_broken = |i: &usize| {
            let is_dependent = self.places.contains(&Place::Row(*i))
                && !self.held.iter().any(|own| own.place == Place::Row(*i));
            !is_dependent
                && self.nlp.rows[*i].excess(values[*i])
                    > 4.0 * self.tolerances[*i].max(f64::EPSILON * self.values[*i].abs())
        };
        let broken = (0..x.len()).find(is_off).map(Place::Variable);
        match broken.or_else(|| (0..values.len()).find(is_broken).map(Place::Row)) {
            None => Ok(Some(inside)),
            Some(place) if self.places.contains(&place) => Ok(None),
            Some(place) => Err(Halt::Blocked(place)),
        }
    }

    /// f there; none if there is no such point.
    pub fn value(&self, step: &Vector) -> Result<Option<f64>, Halt> {
        Ok(self.point(step)?.map(|x| self.nlp.cx.value(&x)).transpose()?)
    }

    /// The most that `step` changes a variable, against its size.
    pub fn length(&self, step: &Vector) -> f64 {
        step.component_div(&self.nlp.sizes).amax()
    }
}

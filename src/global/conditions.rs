//! The optimality conditions at a point that a user names, which is taken to be given to six digits.

use super::cell::{centre, thin};
use super::kkt::System;
use super::survey::model;
use crate::interval::{Enclosure, Grade, Interval};
use crate::linalg::extend_basis;
use crate::linalg::{Eigen, Matrix, Vector};
use crate::problem::Task;
use crate::solve::optimality::PointKind;
use crate::solve::optimality::leeway;
use crate::support::error::{Result, fail};
use crate::support::limits;

/// A gradient depends on earlier ones if no more than this fraction of it is outside their span.
const DEPENDENT: f64 = 1e-5;

pub struct Conditions {
    pub f: f64,
    pub gradient: Vector,
    /// For each written constraint.
    pub multipliers: Vector,
    pub active: Vec<bool>,
    pub violated: Vec<usize>,
    /// Whether the gradients of the active constraints are independent.
    pub licq: bool,
    /// Whether those gradients balance that of f, and whether the multipliers suit a minimum or a maximum.
    pub is_balanced: bool,
    pub has_signs: bool,
    /// ZᵀWZ, for an orthonormal basis Z of the moves along the active constraints.
    pub reduced_hessian: Matrix,
    pub eigenvalues: Vector,
    pub kind: PointKind,
}

/// The value, the gradient and the Hessian.
fn derivatives(mut function: Enclosure, x: &Vector) -> (f64, Grade, Vector, Matrix) {
    let (value, grade) = function.value(&thin(x.as_slice()));
    let gradient = Vector::from_vec(centre(&function.gradient()));
    (
        value.middle(),
        grade,
        gradient,
        Matrix::from_vec(x.len(), x.len(), centre(&function.hessian())),
    )
}

impl Conditions {
    pub fn at(task: &Task, x: &Vector) -> Result<Self> {
        let (mut model, n, room) = (model(task, limits::PROOF_NODES)?, x.len(), leeway(x));
        let count = task
            .constraints
            .as_deref()
            .and_then(|given| given.as_written())
            .map_or(0, |own| own.count());
        let (f, grade, gradient, mut hessian) = derivatives(model.function()?, x);
        if grade < Grade::Smooth {
            fail!("f has no value here, or is not smooth, so its derivatives decide nothing");
        }
        let (mut active, mut violated, mut licq) = (vec![false; count], Vec::new(), true);
        let (mut basis, mut chosen, mut rows) = (Vec::new(), Vec::new(), model.rows.clone());
        rows.sort_by_key(|row| !row.is_equation);
        for row in rows {
            let (value, grade, slopes, bends) = derivatives(model.row(row)?, x);
            let (blur, reach) = (bends.abs() * &room, slopes.abs().dot(&room));
            if grade == Grade::Undefined || value.abs() > reach + blur.dot(&room) {
                violated.extend(
                    (grade == Grade::Undefined || row.is_equation || value > 0.0)
                        .then_some(row.written),
                );
            } else if grade < Grade::Smooth {
                fail!("an active constraint is not smooth here, so its derivatives decide nothing");
            } else if extend_basis(&mut basis, &slopes, DEPENDENT * slopes.norm() + blur.norm()) {
                active[row.written] = true;
                chosen.push((row, slopes, bends));
            } else {
                (active[row.written], licq) = (true, false);
            }
        }
        // The normals are Q·R, with R triangular.
        let k = chosen.len();
        let triangle = Matrix::from_fn(k, k, |i, j| basis[i].dot(&chosen[j].1));
        let mut mu = triangle
            .solve_upper_triangular(&Vector::from_fn(k, |i, _| -basis[i].dot(&gradient)))
            .unwrap_or_else(|| Vector::zeros(k));
        let (mut rest, mut blur, mut multipliers) = (
            gradient.clone(),
            hessian.abs() * &room + gradient.abs() * 1e-12,
            Vector::zeros(count),
        );
        chosen.iter().zip(&mu).for_each(|((.., bends), mu)| blur += bends.abs() * &room * mu.abs());
        for ((row, slopes, bends), mu) in chosen.iter().zip(&mut mu) {
            *mu = if mu.abs() * slopes.norm() <= blur.norm() { 0.0 } else { *mu };
            (rest, hessian) = (rest + slopes * *mu, hessian + bends * *mu);
            multipliers[row.written] = 0.0 - row.sign * *mu;
        }
        (0..n).for_each(|j| {
            _ = extend_basis(
                &mut basis,
                &Vector::from_fn(n, |i, _| f64::from(i == j)),
                0.1 / n as f64,
            )
        });
        let reduced_hessian =
            Matrix::from_fn(n - k, n - k, |i, j| basis[k + i].dot(&(&hessian * &basis[k + j])));
        let signs = Vec::from_iter(
            chosen.iter().zip(&mu).filter(|((row, ..), _)| !row.is_equation).map(|(_, mu)| *mu),
        );
        let is_balanced = violated.is_empty() && rest.norm() <= (k + 2) as f64 * blur.norm();
        let has_signs = signs.iter().all(|mu| *mu >= 0.0) || signs.iter().all(|mu| *mu <= 0.0);
        let mut kind = PointKind::Unknown;
        if is_balanced && has_signs {
            let (strong, weights): (Vec<_>, Vec<f64>) = chosen
                .iter()
                .zip(&mu)
                .filter(|((row, ..), mu)| row.is_equation || **mu != 0.0)
                .map(|((row, ..), mu)| (*row, *mu))
                .unzip();
            let (is_strict, mut system) =
                (licq && strong.len() == k, System::new(&mut model, strong)?);
            let is_near = |tiny: &Vec<Interval>| {
                (0..n).all(|j| (tiny[j].middle() - x[j]).abs() <= 4.0 * room.norm())
            };
            kind = system
                .isolate_near(x.as_slice(), &weights)
                .filter(is_near)
                .map_or(PointKind::Degenerate, |tiny| system.kind(&tiny, is_strict));
        }
        let eigenvalues =
            if n > k { Eigen::new(&reduced_hessian).values } else { Vector::zeros(0) };
        Ok(Self {
            f,
            gradient,
            multipliers,
            active,
            violated,
            licq,
            is_balanced,
            has_signs,
            reduced_hessian,
            eigenvalues,
            kind,
        })
    }
}

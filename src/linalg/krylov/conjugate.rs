//! Conjugate gradients and Gram–Schmidt conjugation (Gardenghi and Santos, sections 2 to 4).

use crate::linalg::{Factor, Matrix, Vector, distance_to_boundary, dot, norm, times, zeros};
use crate::support::cancel::Cancel;
use crate::support::simd;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Converged,
    Boundary,
    NegativeCurvature,
    IterationLimit,
}

/// Where conjugate gradients on gᵀp + ½pᵀHp stand after an iteration.
pub struct Iterate<'a> {
    pub point: &'a Vector,
    pub alpha: f64,
    pub beta: f64,
    pub residual_norm: f64,
}

pub struct Solution {
    pub point: Vector,
    /// How far the quadratic fell.
    pub reduction: f64,
    pub iterations: usize,
    pub ending: Ending,
}

/// Algorithm 3: minimises gᵀp + ½pᵀHp from 0 until ‖Hp + g‖ ≤ tolerance·‖g‖, stopping at the
/// boundary ‖p‖ = radius. With an infinite radius it is algorithm 2, for Hp = −g.
pub fn conjugate_gradients(
    multiply: &dyn Fn(&[f64], &mut [f64]),
    g: &Vector,
    radius: f64,
    tolerance: f64,
    (most_iterations, cancel): (usize, &Cancel),
    observe: &mut dyn FnMut(Iterate),
) -> Solution {
    let (n, size) = (g.len(), norm(g));
    let mut solution =
        Solution { point: zeros(n), reduction: 0.0, iterations: 0, ending: Ending::Converged };
    if size == 0.0 {
        return solution;
    }
    // r and d are kept divided by ‖g‖, so that their squares stay in range.
    let mut residual = if size.recip().is_normal() { times(-size.recip(), g) } else { g / -size };
    let (mut direction, mut product) = (times(1.0, &residual), zeros(n));
    // ‖r‖², ‖d‖², pᵀd and ‖p‖ follow from recurrences, which saves passes over the vectors.
    let (mut residual_squared, mut direction_squared, mut along, mut length) =
        (1.0, 1.0_f64, 0.0, 0.0_f64);
    solution.ending = Ending::IterationLimit;
    while solution.iterations < most_iterations && !cancel.is_raised() {
        solution.iterations += 1;
        multiply(direction.as_slice(), product.as_mut_slice());
        let curvature = dot(&direction, &product);
        let alpha = residual_squared / curvature;
        let direction_length = direction_squared.sqrt();
        let room = if radius.is_finite() {
            distance_to_boundary(length, along / direction_length, direction_length, radius)
        } else {
            radius
        };
        let is_convex = curvature > 0.0;
        let stops = !is_convex || alpha * size >= room;
        let advance = if stops { room } else { alpha * size };
        if advance.is_finite() {
            simd::add_scaled(solution.point.as_mut_slice(), advance, direction.as_slice());
            solution.reduction += advance * (size * residual_squared - 0.5 * advance * curvature);
        }
        if stops {
            solution.ending = if is_convex { Ending::Boundary } else { Ending::NegativeCurvature };
            break;
        }
        simd::add_scaled(residual.as_mut_slice(), -alpha, product.as_slice());
        let next_squared = dot(&residual, &residual);
        let beta = next_squared / residual_squared;
        observe(Iterate {
            point: &solution.point,
            alpha,
            beta,
            residual_norm: size * next_squared.sqrt(),
        });
        if next_squared.sqrt() <= tolerance {
            solution.ending = Ending::Converged;
            break;
        }
        length =
            length.hypot(advance * direction_length).hypot((2.0 * advance).sqrt() * along.sqrt());
        along = beta * (along + advance * direction_squared);
        (direction_squared, residual_squared) =
            (next_squared + beta * beta * direction_squared, next_squared);
        simd::combine(direction.as_mut_slice(), beta, 1.0, residual.as_slice());
    }
    solution
}

/// −H⁻¹g and the iterations that found it, with the `factor` of a matrix near H as preconditioner.
///
/// The residual is measured in that factor's norm, and so as a gain of the model. None if it does not
/// fall to the `tolerance` within `most_iterations`, or if H proves not to be positive definite.
pub fn preconditioned(
    multiply: &dyn Fn(&[f64], &mut [f64]),
    factor: &dyn Factor,
    g: &Vector,
    (tolerance, most_iterations): (f64, usize),
) -> Option<(Vector, usize)> {
    let solved = |residual: &Vector| {
        let mut z = residual.clone();
        factor.solve(&mut z);
        (dot(residual, &z), z)
    };
    let (mut residual, mut point, mut product) =
        (-g, Vector::zeros(g.len()), Vector::zeros(g.len()));
    let (mut energy, mut direction) = solved(&residual);
    let first = energy;
    for iteration in 1..=most_iterations {
        multiply(direction.as_slice(), product.as_mut_slice());
        let alpha = Some(energy / dot(&direction, &product))
            .filter(|alpha| *alpha > 0.0 && alpha.is_finite())?;
        simd::add_scaled(point.as_mut_slice(), alpha, direction.as_slice());
        simd::add_scaled(residual.as_mut_slice(), -alpha, product.as_slice());
        let (next, z) = solved(&residual);
        // The fraction of the way to the tolerance that it has come, on a logarithmic scale.
        let headway = (next / first).ln() / (2.0 * tolerance.ln());
        if headway >= 1.0 {
            return Some((point, iteration));
        } else if iteration > 1 && headway * (most_iterations as f64) < iteration as f64 {
            break;
        }
        simd::combine(direction.as_mut_slice(), next / energy, 1.0, z.as_slice());
        energy = next;
    }
    None
}

/// Directions that are conjugate for a matrix A, and how each was made.
pub struct Conjugation {
    /// The directions, as rows. From the unit vectors, this is the T of U = TA.
    pub directions: Matrix,
    /// (i, j, multiplier, directions afterwards): direction i lost that multiple of direction j.
    pub steps: Vec<(usize, usize, f64, Matrix)>,
}

/// Makes the rows of `directions` conjugate. The error is a row along which A is not positive.
pub fn gram_schmidt(a: &Matrix, mut directions: Matrix) -> Result<Conjugation, usize> {
    let mut steps = Vec::new();
    let sizes: Vec<f64> = directions.row_iter().map(|row| (row * a).dot(&row).abs()).collect();
    for (j, size) in sizes.into_iter().enumerate() {
        let pivot_row = directions.row(j).into_owned();
        let image = &pivot_row * a;
        let pivot = image.dot(&pivot_row);
        if pivot <= 1e-14 * size {
            return Err(j);
        }
        for i in j + 1..directions.nrows() {
            let multiplier = directions.row(i).dot(&image) / pivot;
            directions.set_row(i, &(directions.row(i) - multiplier * &pivot_row));
            steps.push((i, j, multiplier, directions.clone()));
        }
    }
    Ok(Conjugation { directions, steps })
}

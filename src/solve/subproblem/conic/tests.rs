//! The two methods against one another, and cones against a closed form.

use std::sync::Arc;

use super::problem::{Conic, Sense};
use crate::linalg::{Matrix, RowsBuilder, Triplets, Vector};
use crate::support::cancel::Cancel;

/// ½‖s − centre‖² + Σ tₖ, but for a constant, with s in a box of half-width 10.
fn proximal(
    centre: &[f64],
    kinks: usize,
    rows: Vec<(Vec<(usize, f64)>, f64)>,
    sense: Sense,
) -> Conic {
    let (n, order) = (centre.len(), centre.len() + kinks);
    let mut hessian = Triplets::zero(order);
    hessian.add_dense(&Matrix::identity(n, n), |j| j);
    let mut builder = RowsBuilder::default();
    rows.iter().for_each(|(row, _)| builder.push(row.iter().copied()));
    let side =
        |sign: f64| Vector::from_fn(order, |j, _| sign * if j < n { 10.0 } else { f64::INFINITY });
    Conic {
        cost: Vector::from_fn(order, |j, _| centre.get(j).map_or(1.0, |centre| -centre)),
        hessian: Arc::new(hessian),
        curved: n,
        bounds: [side(-1.0), side(1.0)],
        rows: builder.finish(order),
        offsets: rows.iter().map(|(_, offset)| *offset).collect(),
        senses: vec![sense; rows.len()],
        cones: Vec::from_iter((sense == Sense::Cone).then_some(0..rows.len())),
        sizes: Vector::from_element(order, 10.0),
        precision: 1e-15,
        guess: None,
    }
}

#[test]
fn pivoting_and_the_central_path_find_the_same_minimum() {
    let mut random = fastrand::Rng::with_seed(13);
    for _ in 0..200 {
        let (n, kinks) = (random.usize(1..6), random.usize(1..6));
        let mut rows = Vec::new();
        for k in 0..kinks {
            for piece in 0..random.usize(1..5) {
                let slopes =
                    (0..n).map(|j| (j, 2.0 * random.f64() - 1.0)).chain([(n + k, 1.0)]).collect();
                rows.push((slopes, piece as f64 * random.f64()));
            }
        }
        let centre: Vec<f64> = (0..n).map(|_| 30.0 * random.f64() - 15.0).collect();
        let program = proximal(&centre, kinks, rows, Sense::Nonnegative);
        let exact = program.solve(None, Cancel::never()).unwrap();
        let inside = super::interior::Path::new(&program, 0.0).follow(Cancel::never()).unwrap().0;
        assert!(exact.sides.is_some() && (&exact.v - &inside.v).amax() < 1e-6);
        for answer in [exact, inside] {
            let pull = program.rows.transposed_times(&answer.multipliers.into())
                + answer.bound_multipliers;
            assert!(
                (&program.cost + program.hessian.times(answer.v.as_slice()) - pull).amax() < 1e-6
            );
        }
    }
}

#[test]
fn a_norm_shrinks_its_argument_by_one_or_to_nothing() {
    let mut random = fastrand::Rng::with_seed(14);
    for _ in 0..200 {
        let n = random.usize(1..6);
        let centre = Vector::from_fn(n, |_, _| 2.0 * random.f64() - 1.0);
        let rows = std::iter::once(n).chain(0..n).map(|j| (vec![(j, 1.0)], 0.0)).collect();
        let found =
            proximal(centre.as_slice(), 1, rows, Sense::Cone).solve(None, Cancel::never()).unwrap();
        let wanted = &centre * (1.0 - centre.norm().recip()).max(0.0);
        assert!((found.v.rows(0, n) - wanted).amax() < 1e-5, "{centre}");
    }
}

/// Each block of `size` variables has a kink of its own, so that the program is large.
#[test]
fn a_large_program_shrinks_each_block_from_any_guess() {
    let mut random = fastrand::Rng::with_seed(15);
    for (size, sense) in
        [(1, Sense::Nonnegative), (2, Sense::Cone), (3, Sense::Cone), (9, Sense::Cone)]
    {
        let (blocks, n) = (600, 600 * size);
        let centre: Vec<f64> =
            (0..n).map(|_| (4.0 * random.f64() - 2.0) / (size as f64).sqrt()).collect();
        let of_block = |k: usize| match sense {
            Sense::Cone => std::iter::once(n + k)
                .chain(k * size..(k + 1) * size)
                .map(|j| vec![(j, 1.0)])
                .collect(),
            _ => vec![vec![(k, 1.0), (n + k, 1.0)], vec![(k, -1.0), (n + k, 1.0)]],
        };
        let rows = (0..blocks).flat_map(of_block).map(|row| (row, 0.0)).collect();
        let mut program = proximal(&centre, blocks, rows, sense);
        let cones = (0..blocks).filter(|_| sense == Sense::Cone);
        program.cones = cones.map(|k| k * (size + 1)..(k + 1) * (size + 1)).collect();
        let shrunk = |block: &[f64]| {
            let fraction = (1.0 - crate::support::simd::norm(block).recip()).max(0.0);
            block.iter().map(|entry| fraction * entry).collect::<Vec<_>>()
        };
        let wanted = Vector::from_vec(centre.chunks(size).flat_map(shrunk).collect());
        let cold = program.solve(None, Cancel::never()).unwrap();
        assert!((cold.v.rows(0, n) - &wanted).amax() < 1e-4, "{size}");

        // Seen from its answer, the program's minimum is at 0.
        program.cost += program.hessian.times(cold.v.as_slice());
        program.offsets = program.rows.times(&cold.v).data.into();
        let wild = cold.multipliers.iter().map(|_| random.f64()).collect();
        for (guess, most) in [(cold.multipliers, cold.iterations), (wild, usize::MAX)] {
            program.guess = Some(guess);
            let again = program.solve(None, Cancel::never()).unwrap();
            assert!(((again.v + &cold.v).rows(0, n) - &wanted).amax() < 1e-5, "{size}");
            assert!(again.iterations < most, "{size}");
        }
    }
}

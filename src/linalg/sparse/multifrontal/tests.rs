use std::sync::Arc;

use super::{Pattern, Pivoting, Tree};
use crate::support::cancel::Cancel;

/// The pattern of a grid, and for each slot whether it is on the diagonal.
fn grid(side: u32) -> (Pattern, Vec<bool>) {
    let neighbours = |j: u32| {
        [(!j.is_multiple_of(side)).then(|| (j, j - 1)), j.checked_sub(side).map(|i| (j, i))]
    };
    let places: Vec<_> = (0..side * side).flat_map(neighbours).flatten().collect();
    let pattern = Pattern::new(&places, (side * side) as usize);
    let mut is_diagonal = vec![true; pattern.rows.len()];
    pattern.each_coupling(|_, _, slot| is_diagonal[slot] = false);
    (pattern, is_diagonal)
}

/// Solves for a known vector, and gives the largest error and the number of positive pivots.
fn round_trip(pattern: &Pattern, values: &[&[f64]], rule: Pivoting) -> Option<(f64, usize)> {
    let (n, tree) = (pattern.order(), Arc::new(Tree::new(pattern, usize::MAX).unwrap()));
    assert_eq!(tree.pieces.len() > 1, n > 5000, "only a large tree is shared");
    let x: Vec<f64> = (0..n).map(|j| (j as f64).sin()).collect();
    let mut b: Vec<f64> = (0..n).map(|j| values[0][pattern.diagonal(j)] * x[j]).collect();
    pattern.each_coupling(|i, j, slot| {
        b[j] += values[0][slot] * x[i];
        b[i] += values[values.len() - 1][slot] * x[j];
    });
    let factor = tree.factor(values, (rule, &vec![0.0; n]), Cancel::never()).unwrap()?;
    factor.solve(&mut b);
    let errors = b.iter().zip(&x).map(|(found, known)| (found - known).abs());
    Some((errors.max_by(f64::total_cmp).unwrap(), factor.positive()))
}

/// The eigenvalues of the grid's Laplacian are 4 − 2cos(aπ/(m + 1)) − 2cos(bπ/(m + 1)).
#[test]
fn a_shifted_laplacian_has_its_known_inertia() {
    for side in [1, 2, 7, 30, 120] {
        let (pattern, is_diagonal) = grid(side);
        let wave = |k: u32| 2.0 * (f64::from(k) * std::f64::consts::PI / f64::from(side + 1)).cos();
        let lowest = 4.0 - 2.0 * wave(1);
        for shift in [0.99 * lowest, 1.01 * lowest, 1.37, 4.0001] {
            let values: Vec<f64> =
                is_diagonal.iter().map(|is| if *is { 4.0 - shift } else { -1.0 }).collect();
            let modes = (1..=side).flat_map(|a| (1..=side).map(move |b| 4.0 - wave(a) - wave(b)));
            let positive = modes.filter(|value| *value > shift).count();
            let (error, found) = round_trip(&pattern, &[&values], Pivoting::Searched(0.1)).unwrap();
            assert!(
                error < 1e-7 && found == positive,
                "{side} {shift}: {error} {found} {positive}"
            );
            let definite = round_trip(&pattern, &[&values], Pivoting::Positive);
            assert_eq!(definite.map(|(error, _)| error < 1e-8), (shift < lowest).then_some(true));
        }
    }
}

#[test]
fn a_matrix_that_is_not_symmetric_is_solved_or_refused() {
    let mut random = fastrand::Rng::with_seed(14);
    for side in [3, 25, 110] {
        let (pattern, is_diagonal) = grid(side);
        let mut triangle = |diagonal: f64| -> Vec<f64> {
            is_diagonal
                .iter()
                .map(|is| if *is { diagonal } else { 2.0 * random.f64() - 1.0 })
                .collect()
        };
        let (lower, upper, hollow) = (triangle(-4.0), triangle(-4.0), triangle(0.0));
        let rule = Pivoting::Diagonal(0.01);
        assert!(round_trip(&pattern, &[&lower, &upper], rule).unwrap().0 < 1e-12);
        assert!(round_trip(&pattern, &[&hollow, &hollow], rule).is_none());
    }
}

use fastrand::Rng;
use nalgebra::{dmatrix, dvector};

use super::{Finding, Qp, Side, Solution};
use crate::linalg::{Eigen, Matrix, Vector};
use crate::support::cancel::Cancel;

const INF: f64 = f64::INFINITY;

#[derive(Clone)]
struct Program {
    gradient: Vector,
    hessian: Matrix,
    bounds: [Vector; 2],
    rows: Matrix,
    limits: [Vector; 2],
}

impl Program {
    fn qp(&self) -> Qp<'_> {
        let linear =
            Qp::linear(&self.gradient, self.bounds.each_ref(), &self.rows, self.limits.each_ref());
        Qp { hessian: Some(&self.hessian), ..linear }
    }

    fn solve(&self) -> Solution {
        self.qp().solve(&Cancel::default()).unwrap()
    }

    fn value(&self, x: &Vector) -> f64 {
        self.gradient.dot(x) + 0.5 * x.dot(&(&self.hessian * x))
    }

    fn on_square(hessian: Matrix, [lower, upper]: [f64; 2]) -> Self {
        let n = hessian.nrows();
        let bounds = [lower, upper].map(|end| Vector::from_element(n, end));
        let limits = [dvector![], dvector![]];
        Self { gradient: Vector::zeros(n), hessian, bounds, rows: Matrix::zeros(0, n), limits }
    }

    /// The same program in the variables x/`columns`, with each row times one of `rows`.
    fn rescaled(&self, columns: &Vector, rows: &Vector, objective: f64) -> Self {
        Self {
            gradient: self.gradient.component_mul(columns) * objective,
            hessian: self
                .hessian
                .map_with_location(|i, j, h| h * columns[i] * columns[j] * objective),
            bounds: self.bounds.each_ref().map(|end| end.component_div(columns)),
            rows: self.rows.map_with_location(|i, j, a| a * rows[i] * columns[j]),
            limits: self.limits.each_ref().map(|end| end.component_mul(rows)),
        }
    }

    fn assert_first_order(&self, found: &Solution, seed: u64) {
        assert_eq!(found.finding, Finding::Optimal, "seed {seed}");
        let Solution { x, row_multipliers: y, bound_multipliers: z, .. } = found;
        let residual = &self.gradient + &self.hessian * x - self.rows.tr_mul(y) - z;
        assert!(residual.amax() < 1e-8, "seed {seed}: residual {}", residual.amax());
        for (values, [lower, upper], multipliers) in
            [(x, &self.bounds, z), (&(&self.rows * x), &self.limits, y)]
        {
            for k in 0..values.len() {
                let (below, above) = (values[k] - lower[k], upper[k] - values[k]);
                assert!(below > -1e-9 && above > -1e-9, "seed {seed}: infeasible");
                assert!(multipliers[k] <= 0.0 || below < 1e-9, "seed {seed}: not at the lower end");
                assert!(multipliers[k] >= 0.0 || above < 1e-9, "seed {seed}: not at the upper end");
            }
        }
    }
}

/// Small whole numbers, which make ties and dependent rows common.
fn whole(random: &mut Rng, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| f64::from(random.i8(-2..=2)))
}

/// Limits round `values`, and multipliers that suit them. Some are active with a zero multiplier.
fn limits_round(random: &mut Rng, values: &Vector) -> ([Vector; 2], Vector) {
    let (mut ends, mut multipliers) = ([values.clone(), values.clone()], values * 0.0);
    for k in 0..values.len() {
        let (room, pull) = ([1.0, 3.0, INF][random.usize(..3)], f64::from(random.u8(0..3)));
        let (below, above, multiplier) = match random.u8(..8) {
            0 => (0.0, 0.0, pull - 1.0),
            1 | 2 => (0.0, room, pull),
            3 | 4 => (room, 0.0, -pull),
            _ => (room, 2.0, 0.0),
        };
        (ends[0][k], ends[1][k], multipliers[k]) =
            (values[k] - below, values[k] + above, multiplier);
    }
    (ends, multipliers)
}

/// A convex program whose Hessian has at most `rank`, and one of its minima.
fn constructed(random: &mut Rng, n: usize, m: usize, rank: usize) -> (Program, Vector) {
    let (root, mut rows) = (whole(random, rank, n), whole(random, m, n));
    if m > 2 {
        rows.set_row(0, &(rows.row(1) - rows.row(2) * 2.0));
    }
    let x = Vector::from_fn(n, |_, _| f64::from(random.i8(-3..=3)));
    let ((bounds, z), (limits, y)) =
        (limits_round(random, &x), limits_round(random, &(&rows * &x)));
    let hessian = root.tr_mul(&root);
    let gradient = rows.tr_mul(&y) + z - &hessian * &x;
    (Program { gradient, hessian, bounds, rows, limits }, x)
}

fn small(seed: u64) -> (Rng, Program, Vector) {
    let mut random = Rng::with_seed(seed);
    let (n, m) = (random.usize(1..12), random.usize(0..20));
    let rank = [0, n / 2, n + 2][random.usize(..3)];
    let (program, x) = constructed(&mut random, n, m, rank);
    (random, program, x)
}

#[test]
fn degenerate_convex_programs_reach_their_constructed_minima() {
    for seed in 0..3000 {
        let (_, program, x) = small(seed);
        let found = program.solve();
        program.assert_first_order(&found, seed);
        assert!((program.value(&found.x) - program.value(&x)).abs() < 1e-8, "seed {seed}");
    }
}

#[test]
fn units_do_not_matter() {
    for seed in 0..2000 {
        let (mut random, program, x) = small(seed);
        let mut units = |n| Vector::from_fn(n, |_, _| 10f64.powf(12.0 * random.f64() - 6.0));
        let (columns, rows, objective) = (units(x.len()), units(program.rows.nrows()), units(1)[0]);
        let found = program.rescaled(&columns, &rows, objective).solve();
        assert_eq!(found.finding, Finding::Optimal, "seed {seed}");
        let value = program.value(&found.x.component_mul(&columns));
        assert!((value - program.value(&x)).abs() < 1e-6, "seed {seed}");
    }
}

#[test]
fn indefinite_programs_end_with_no_negative_curvature_on_their_face() {
    for seed in 0..2000 {
        let (mut random, mut program, x) = small(seed);
        let n = x.len();
        let square = whole(&mut random, n, n);
        program.hessian = &square + square.transpose();
        program.gradient *= f64::from(random.bool());
        program.bounds =
            [program.bounds[0].map(|l| l.max(-9.0)), program.bounds[1].map(|u| u.min(9.0))];
        let found = program.solve();
        program.assert_first_order(&found, seed);
        // A heavy penalty on the active constraints leaves the curvature along the face.
        let mut penalised = program.hessian.clone();
        for (rows, [lower, upper]) in
            [(&Matrix::identity(n, n), &program.bounds), (&program.rows, &program.limits)]
        {
            for (k, row) in rows.row_iter().enumerate() {
                let value = (row * &found.x)[0];
                if (value - lower[k]).min(upper[k] - value) < 1e-9 {
                    penalised += row.transpose() * row * 1e10;
                }
            }
        }
        assert!(Eigen::new(&penalised).lowest() > -1e-2, "seed {seed}");
    }
}

#[test]
fn the_multipliers_of_an_infeasible_program_prove_it() {
    for seed in 0..1000 {
        let (_, mut program, x) = small(seed);
        let m = program.rows.nrows();
        if m < 3 {
            continue;
        }
        // Row 0 is row 1 less twice row 2.
        let values = &program.rows * x;
        let [lower, upper] = &mut program.limits;
        (upper[1], lower[2], lower[0], upper[0]) = (values[1], values[2], values[0] + 0.5, INF);
        let found = program.solve();
        assert_eq!(found.finding, Finding::Infeasible, "seed {seed}");
        // Farkas: Aᵀy + z = 0, while the limits make yᵀAx + zᵀx positive.
        let (y, z) = (&found.row_multipliers, &found.bound_multipliers);
        assert!((program.rows.tr_mul(y) + z).amax() < 1e-10, "seed {seed}");
        let least = |multipliers: &Vector, ends: &[Vector; 2]| -> f64 {
            let used = multipliers.iter().enumerate().filter(|(_, y)| **y != 0.0);
            used.map(|(k, y)| y * ends[usize::from(*y < 0.0)][k]).sum()
        };
        assert!(least(y, &program.limits) + least(z, &program.bounds) > 1e-3, "seed {seed}");
    }
}

#[test]
fn beales_program_does_not_cycle() {
    let program = Program {
        gradient: dvector![-0.75, 20.0, -0.5, 6.0],
        rows: dmatrix![0.25, -8.0, -1.0, 9.0; 0.5, -12.0, -0.5, 3.0; 0.0, 0.0, 1.0, 0.0],
        limits: [Vector::from_element(3, -INF), dvector![0.0, 0.0, 1.0]],
        ..Program::on_square(Matrix::zeros(4, 4), [0.0, INF])
    };
    assert!((program.solve().x - dvector![1.0, 0.0, 1.0, 0.0]).amax() < 1e-14);
}

#[test]
fn a_corner_with_zero_multipliers_is_left_only_if_it_is_no_minimum() {
    let corner = |hessian, upper| Program::on_square(hessian, [0.0, upper]).solve();
    assert_eq!(corner(dmatrix![0.0, -1.0; -1.0, 0.0], 1.0).x, dvector![1.0, 1.0]);
    assert_eq!(corner(dmatrix![0.0, 1.0; 1.0, 0.0], 1.0).x, dvector![0.0, 0.0]);
    assert_eq!(corner(dmatrix![1.0, 5.0; 5.0, -1.0], 1.0).x, dvector![0.0, 1.0]);
    assert_eq!(corner(dmatrix![-1.0], INF).finding, Finding::Unbounded);
}

#[test]
fn elastic_rows_shrink_towards_their_limits() {
    // ½x² − ax + |x| is least at a moved by 1 towards 0.
    let program = Program {
        gradient: dvector![-3.0, 0.5, 2.0],
        rows: Matrix::identity(3, 3),
        limits: [Vector::zeros(3), Vector::zeros(3)],
        ..Program::on_square(Matrix::identity(3, 3), [-INF, INF])
    };
    let penalties = Vector::from_element(3, 1.0);
    let found =
        Qp { penalties: Some(&penalties), ..program.qp() }.solve(&Cancel::default()).unwrap();
    assert_eq!(found.x, dvector![2.0, 0.0, -1.0]);
    assert_eq!(found.row_multipliers, dvector![-1.0, 0.5, 1.0]);
    assert_eq!([found.row_sides[0], found.row_sides[2]], [Side::Above, Side::Below]);
}

#[test]
fn penalties_above_the_multipliers_change_nothing() {
    for seed in 0..1000 {
        let (_, program, x) = small(seed);
        let penalties = Vector::from_element(program.rows.nrows(), 3.0);
        let found =
            Qp { penalties: Some(&penalties), ..program.qp() }.solve(&Cancel::default()).unwrap();
        program.assert_first_order(&found, seed);
        assert!((program.value(&found.x) - program.value(&x)).abs() < 1e-8, "seed {seed}");
    }
}

#[test]
fn a_large_program_takes_few_pivots_and_fewer_from_its_active_set() {
    let (mut program, x) = constructed(&mut Rng::with_seed(1), 200, 100, 220);
    let cold = program.solve();
    assert!((&cold.x - &x).amax() < 1e-8);
    // The simplex method exchanges each constraint two or three times, and an exchange is two pivots.
    assert!(cold.pivots < 2 * 3 * 300, "{}", cold.pivots);
    // As at the end of an SQP run, the solution is now 0.
    program.gradient += &program.hessian * &x;
    program.bounds = program.bounds.map(|end| end - &x);
    program.limits = program.limits.map(|end| end - &program.rows * &x);
    let cold = program.solve();
    let warm =
        program.qp().solve_from(&cold.bound_sides, &cold.row_sides, &Cancel::default()).unwrap();
    assert!(warm.x.amax() < 1e-8);
    assert!(warm.pivots < cold.pivots / 4, "{} and {}", warm.pivots, cold.pivots);
}

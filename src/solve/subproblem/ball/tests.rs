//! Seeded properties of every strategy, on random models.

use super::{Conditions, STRATEGIES, Strategy, exact, lone_step};
use crate::linalg::{Eigen, Matrix, Vector, modified_cholesky, norm};
use crate::solve::subproblem::{Model, Step};

/// A model with a known spectrum: definite, indefinite, singular, or in the hard case.
struct Case {
    model: Model,
    radius: f64,
    values: Vector,
    /// The gradient in the basis of eigenvectors.
    parts: Vector,
}

impl Strategy {
    fn alone(&self, model: &Model, radius: f64) -> Step {
        lone_step(self, model, radius, &Default::default())
    }
}

fn random_case(random: &mut fastrand::Rng) -> Case {
    let n = random.usize(1..=6);
    let mut uniform = || 2.0 * random.f64() - 1.0;
    let basis = Matrix::from_fn(n, n, |_, _| uniform()).qr().q();
    let mut values: Vec<f64> = (0..n).map(|_| 10f64.powf(2.0 * uniform())).collect();
    let mut parts = Vector::from_fn(n, |_, _| uniform());
    let radius = 10f64.powf(2.0 * uniform());
    match random.u8(0..6) {
        0 => values[0] *= -1.0,
        1 => (values[0], parts[0]) = (-values[0], 0.0),
        2 => (values[0], parts) = (-values[0], Vector::zeros(n)),
        3 => (values[0], parts[0]) = (0.0, parts[0] * f64::from(random.bool())),
        _ => {}
    }
    let values = Vector::from_vec(values);
    let hessian = &basis * Matrix::from_diagonal(&values) * basis.transpose();
    Case {
        model: Model::dense(&basis * &parts, (&hessian + hessian.transpose()) / 2.0),
        radius,
        values,
        parts,
    }
}

/// The optimal reduction by duality: the least of ½Σgᵢ²/(λᵢ + μ) + ½μΔ² over μ ≥ max(0, −λ₁).
fn dual_optimum(case: &Case) -> f64 {
    let least = (-case.values.min()).max(0.0);
    let dual = |excess: f64| {
        let terms = case.parts.zip_map(&case.values, |g, value| g * g / (value + least + excess));
        0.5 * terms.sum() + 0.5 * (least + excess) * case.radius.powi(2)
    };
    let (mut low, mut high) = (0.0, 1e4);
    for _ in 0..300 {
        let (a, b) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        (low, high) = if dual(a) <= dual(b) { (low, b) } else { (a, high) };
    }
    dual(high)
}

#[test]
fn the_exact_step_attains_the_dual_optimum() {
    let mut random = fastrand::Rng::with_seed(1);
    for number in 0..3000 {
        let case = random_case(&mut random);
        let (step, best) = (exact::STRATEGY.alone(&case.model, case.radius), dual_optimum(&case));
        let noise = 1e-13 * case.values.amax() * case.radius.powi(2) + 1e-30;
        assert!(
            (step.predicted_reduction - best).abs() <= 1e-8 * best + noise,
            "case {number}: {} for {best}",
            step.predicted_reduction
        );
    }
}

#[test]
fn strategies_meet_the_conditions_that_they_promise() {
    // Gill–Murray meets conditions 1 and 2 only with constants that shrink as κ grows.
    let promises = [
        ("exact", [true, true, true]),
        ("indefinite-dogleg-a", [true, true, true]),
        ("indefinite-dogleg-b", [true, true, true]),
        ("gill-murray", [false, false, true]),
        ("cauchy", [true, false, false]),
        ("steihaug", [true, false, true]),
        ("lanczos", [true, false, true]),
        ("hook", [true, false, true]),
        ("dogleg", [true, false, true]),
        ("double-dogleg", [true, false, true]),
    ];
    let mut random = fastrand::Rng::with_seed(2);
    for number in 0..1500 {
        let case = random_case(&mut random);
        for (name, promised) in promises {
            let step = STRATEGIES
                .iter()
                .find(|known| known.name == name)
                .unwrap()
                .alone(&case.model, case.radius);
            let met = Conditions::of(&case.model, case.radius, &step.vector).met();
            // On H + E, the hook and the doglegs promise nothing about H; nor is a singular H definite.
            let applies = [!step.modified, true, case.values.min() > 0.0];
            for k in 0..3 {
                assert!(
                    !(promised[k] && applies[k] && met[k] == Some(false)),
                    "case {number}: {name} ({}) fails condition {}",
                    step.kind,
                    k + 1
                );
            }
        }
    }
}

#[test]
fn every_step_is_finite_and_in_the_region_at_any_scale() {
    let mut random = fastrand::Rng::with_seed(3);
    for number in 0..1500 {
        let case = random_case(&mut random);
        let [g, h, radius] = [(); 3].map(|()| 10f64.powi(random.i32(-100..=100)));
        let model = Model::dense(&*case.model.gradient * g, case.model.matrix() * h);
        for strategy in STRATEGIES {
            let step = strategy.alone(&model, radius);
            assert!(
                norm(&step.vector) <= strategy.reach * radius * (1.0 + 1e-10),
                "case {number}: {}",
                strategy.name
            );
        }
    }
}

#[test]
fn a_common_factor_does_not_change_the_step() {
    let mut random = fastrand::Rng::with_seed(4);
    for number in 0..300 {
        let case = random_case(&mut random);
        let factor = 4f64.powi(random.i32(-150..=150));
        let scaled = Model::dense(&*case.model.gradient * factor, case.model.matrix() * factor);
        for strategy in STRATEGIES {
            let (a, b) =
                (strategy.alone(&case.model, case.radius), strategy.alone(&scaled, case.radius));
            assert!(
                norm(&(a.vector - b.vector)) <= 1e-9 * case.radius,
                "case {number}: {}",
                strategy.name
            );
        }
    }
}

#[test]
fn the_modified_factor_is_that_of_a_definite_h_plus_e() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..500 {
        let case = random_case(&mut random);
        let (factor, correction) = modified_cholesky(case.model.matrix(), 0.0);
        let (lower, corrected) =
            (factor.lower(), case.model.matrix() + Matrix::from_diagonal(&correction));
        assert!(
            (&lower * lower.transpose() - &corrected).amax() <= 1e-12 * corrected.amax() + 1e-300
        );
        assert!(
            correction.min() >= 0.0 && Eigen::new(&corrected).lowest() >= -1e-13 * corrected.amax()
        );
        assert!(case.values.min() <= 0.0 || correction.max() <= 1e-12 * case.values.max());
    }
}

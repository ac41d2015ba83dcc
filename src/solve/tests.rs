//! Seeded properties of whole trials.

use super::globalization::Shape;
use super::{Keep, Run};
use crate::linalg::{Matrix, Vector, norm, symmetric_part};
use crate::options::choices;
use crate::problem::{Task, lone_model};

#[test]
fn every_strategy_with_every_rule_steps_within_the_region_at_any_scale() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut steps = 0;
    for case in 0..60 {
        let n = random.usize(1..=4);
        let [slope, curvature, radius] = [(); 3].map(|()| 10f64.powi(random.i32(-100..=100)));
        let mut entry = || [0.0, 1.0, 1.0, 1.0][random.usize(..4)] * (2.0 * random.f64() - 1.0);
        let (gradient, hessian) = (
            Vector::from_fn(n, |_, _| slope * entry()),
            Matrix::from_fn(n, n, |_, _| curvature * entry()),
        );
        let objective = lone_model(gradient, symmetric_part(&hessian)).unwrap();
        let options = super::Options::for_lone_model(&Default::default());
        for (strategy, rule) in choices("strategy").into_iter().flat_map(|(strategy, _)| {
            choices("rule").into_iter().map(move |(rule, _)| (strategy, rule))
        }) {
            let given = [
                ("strategy", strategy),
                ("rule", rule),
                ("radius", &radius.to_string()),
                ("max_iter", "6"),
            ];
            let options = given.iter().fold(options.clone(), |options, (key, text)| {
                crate::options::with(options, key, *text).unwrap()
            });
            let run = Run::completed(
                Task::new(objective.clone()),
                Vector::zeros(n),
                options,
                Keep::Everything,
            )
            .unwrap();
            for trial in run.trials() {
                let step = &trial.detail().unwrap().step.vector;
                let (length, reach) = (
                    if run.region().shape == Shape::Box { step.amax() } else { norm(step) },
                    match strategy {
                        "hook" => 1.5,
                        // The iterate may have moved to another sample of the same ball.
                        _ if &*trial.kind == "sample" => 2.0,
                        "cubic" => f64::INFINITY,
                        _ => 1.0,
                    },
                );
                assert!(
                    length.is_finite() && length <= reach * trial.outcome.radius * (1.0 + 1e-10),
                    "case {case}: {strategy}, {rule}"
                );
                steps += 1;
            }
            assert!(run.f() <= 0.0, "case {case}: {strategy}, {rule}");
        }
    }
    assert!(steps > 10_000);
}

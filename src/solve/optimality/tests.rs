//! The judge on points that no run has led to.

use std::sync::Arc;

use super::certify::{Candidate, Gain, Verdict, certify, divergence};
use super::ending::{PointKind, Status};
use super::witness::bare_iterate;
use crate::formula::Shape;
use crate::linalg::Vector;
use crate::problem::{Context, Counts, Goal, Statement, SubjectTo, Task};
use crate::support::cancel::Cancel;

fn task(formula: &str, rules: &str, goal: Goal, n: usize) -> Task {
    let rules = SubjectTo::new(Vec::from_iter((!rules.is_empty()).then(|| rules.to_string())));
    let shape = if goal == Goal::Minimum { Shape::Scalar } else { Shape::List };
    Statement::parse(formula, shape, &rules).unwrap().task(goal, n).unwrap()
}

/// The verdict on `x`, with no multipliers, as the end of a run from a start of ones.
fn verdict(formula: &str, rules: &str, goal: Goal, x: &[f64]) -> Verdict {
    let task = task(formula, rules, goal, x.len());
    let cx = Context::new(&task, Cancel::never(), Counts::default());
    let at = |x: Vector| bare_iterate(&cx, x).unwrap().unwrap();
    let origin = at(task.within_bounds(Vector::repeat(x.len(), 1.0)));
    let candidate = Candidate {
        is_at_rest: true,
        ..Candidate::new(Arc::new(at(Vector::from_column_slice(x))))
    };
    certify(&cx, &candidate, &origin).unwrap()
}

fn minimum(formula: &str, rules: &str, x: &[f64]) -> Verdict {
    verdict(formula, rules, Goal::Minimum, x)
}

#[test]
fn a_point_near_a_minimum_is_refined_to_it_with_its_multipliers() {
    for scale in ["1", "1e-12", "1e12"] {
        let rules = format!("{scale}*(x^2 + y^2) <= 2*{scale}");
        let Verdict::Ended(ending, evidence) = minimum("x + y + 1e6", &rules, &[-1.0001, -0.9998])
        else {
            panic!("{scale}")
        };
        assert_eq!((ending.status, ending.point), (Status::Converged, PointKind::Minimum));
        let (witness, unit) = (&evidence.witness, scale.parse::<f64>().unwrap());
        assert!((witness.x.add_scalar(1.0)).amax() < 1e-13);
        assert!((witness.standing.as_ref().unwrap().row_multipliers[0] * unit + 0.5).abs() < 1e-12);
    }
}

#[test]
fn the_pieces_of_a_kink_get_weights_that_cancel_their_slopes() {
    let Verdict::Ended(_, evidence) = minimum("abs(x) + x/2 + (y - 2)^2", "", &[1e-9, 2.0]) else {
        panic!()
    };
    let proof = evidence.ties.unwrap().proof(1);
    let weights: Vec<f64> = proof.meetings[0].pieces.iter().map(|piece| piece.weight).collect();
    assert!((weights[0] - 0.25).abs() < 1e-12 && (weights[1] - 0.75).abs() < 1e-12, "{weights:?}");
}

#[test]
fn a_stationary_point_that_is_no_minimum_gives_a_lower_one() {
    for (formula, rules, kind) in [
        ("x^2 - y^2", "", PointKind::Saddle),
        ("-x^2 - y^2", "", PointKind::Maximum),
        ("x^3 + y^2", "", PointKind::Saddle),
        ("(y - x^2)^2 - x^6", "", PointKind::Saddle),
        ("min(x^2, x) + y^2", "", PointKind::Saddle),
        ("y", "y >= -x^2", PointKind::Saddle),
    ] {
        let found = minimum(formula, rules, &[0.0, 0.0]);
        let Verdict::Better(x, gain) = found else { panic!("{formula}") };
        assert!(gain == Gain::Escape(kind), "{formula}");
        assert!(
            task(formula, rules, Goal::Minimum, 2).objective.value(&x).unwrap() < 0.0,
            "{formula}"
        );
    }
}

#[test]
fn an_asymptote_an_underflow_and_a_pole_are_no_solutions() {
    for (formula, goal, x) in [
        ("1 + exp(-x)", Goal::Minimum, 50.0),
        ("exp(-x)", Goal::Minimum, 800.0),
        ("log(1 + exp(x)) - x", Goal::Minimum, 40.0),
        ("sqrt(x^2 + 1) - x", Goal::Root, 1.3e8),
        ("tanh(x) - 1", Goal::Root, 25.0),
        ("tan(x) - 2", Goal::Root, std::f64::consts::FRAC_PI_2),
    ] {
        let found = verdict(formula, "", goal, &[x]);
        assert!(
            !matches!(found, Verdict::Ended(ending, _) if ending.status == Status::Converged),
            "{formula}"
        );
    }
    // The end of a plateau looks the same from one side, and is a solution.
    assert!(
        matches!(minimum("max(1 - x, 0)^2", "", &[1.5]), Verdict::Ended(ending, _) if ending.status == Status::Converged)
    );
}

#[test]
fn infeasibility_names_the_rows_that_farkas_weighs() {
    let Verdict::Ended(ending, evidence) =
        minimum("x + y", "x + y >= 3; 1e9*(x + y) <= 1e9; x - y <= 7", &[1.0, 1.0])
    else {
        panic!()
    };
    assert_eq!(ending.status, Status::Infeasible);
    assert_eq!(
        evidence.witness.standing.as_ref().unwrap().conflict,
        ["x + y >= 3", "1e9*(x + y) <= 1e9"]
    );
    assert!(matches!(
        minimum("x + y", "x + y >= 3; x - y >= 1", &[1.0, 1.0]),
        Verdict::Better(_, Gain::Feasibility)
    ));
}

#[test]
fn a_ray_must_keep_falling_and_cross_no_pole() {
    for (formula, is_unbounded) in [
        ("-x", true),
        ("-log(x)", true),
        ("1/x", false),
        ("1e-40*x^2 - x", false),
        ("1/(x - 100) - x", false),
    ] {
        let task = task(formula, "", Goal::Minimum, 1);
        let cx = Context::new(&task, Cancel::never(), Counts::default());
        let [start, here] = [1.0, 2.0].map(|x| Vector::repeat(1, x));
        assert_eq!(
            divergence(&cx, [&start, &start, &here], false).unwrap().is_some(),
            is_unbounded,
            "{formula}"
        );
    }
}

//! What holds for every method: traces that stay as released, honest counts, and options.

use serde_json::Value;

use crate::support::{ROSENBROCK, assert_close, json, project, run, script};

/// The file holds the first trials of the textbook strategies as release 0.1.0 made them. The
/// tolerance only allows for other processors' vector instructions.
#[test]
fn textbook_traces_stay_as_released() {
    let text = std::fs::read_to_string(project("tests/data/traces.json")).unwrap();
    let cases: Vec<Value> = serde_json::from_str(&text).unwrap();
    assert_eq!(cases.len(), 22);
    for case in cases {
        let list = |value: &Value| value.as_array().unwrap().clone();
        let arguments = list(&case["arguments"]);
        let arguments: Vec<&str> = arguments.iter().map(|text| text.as_str().unwrap()).collect();
        let (trace, released) = (list(&json(&arguments)["trace"]), list(&case["trials"]));
        assert_eq!(trace.len(), released.len(), "{arguments:?}");
        for (got, wanted) in trace.iter().zip(released) {
            assert_eq!([&got["kind"], &got["verdict"]], [&wanted[0], &wanted[1]], "{arguments:?}");
            let figures = Value::from(vec![got["f_trial"].clone(), got["step_norm"].clone()]);
            assert_close(&figures, &[2, 3].map(|k| wanted[k].as_f64().unwrap()), 1e-11);
        }
    }
}

#[test]
fn evaluations_count_every_call_of_the_users_code() {
    script(
        r#"for options in [#{}, #{hessian: "bfgs"}, #{hessian: "sr1", verify: false}, #{strategy: "newton"},
                           #{strategy: "steepest-descent"}, #{hessian: "finite-difference"}, #{strategy: "cubic"}] {
            for given in 1..=3 {
                let calls = [0, 0, 0];
                let parts = #{f: |x| { calls[0] += 1; (x[0] - 1)^4 + (x[1] - x[0])^2 }};
                if given > 1 { parts.grad = |x| { calls[1] += 1; [4*(x[0] - 1)^3 - 2*(x[1] - x[0]), 2*(x[1] - x[0])] }; }
                if given > 2 { parts.hess = |x| { calls[2] += 1; [[12*(x[0] - 1)^2 + 2, -2], [-2, 2]] }; }
                let counted = minimize(parts, [3, 0], options + #{max_iter: 150}).evaluations;
                assert(calls == [counted.f, counted.gradient, counted.hessian], `${options}: ${calls}, ${counted}`);
            }
        }
        for hessian in ["gauss-newton", "broyden", "exact"] {
            let calls = 0;
            let found = solve(|x| { calls += 1; [x[0]^2 - 2, x[0]*x[1] - 1] }, [1, 1], #{hessian: hessian});
            assert(found.status == "converged" && calls == found.evaluations.f, hessian);
        }"#,
    )
    .done();
}

#[test]
fn a_quasi_newton_run_says_when_the_true_hessian_judges_it_and_can_do_without() {
    let arguments = ["minimize", ROSENBROCK, "--x0", "-1.2,1", "--hessian", "bfgs"];
    assert!(run(&arguments).done().contains("true Hessian"));
    let verified = json(&arguments);
    assert!(verified["point"] == "minimum" && verified["evaluations"]["hessian"] != 0);
    let declined = json(&[&arguments[..], &["--verify", "off"]].concat());
    assert!(declined["point"] == "unknown" && declined["evaluations"]["hessian"] == 0);
    assert_eq!(declined["status"], "converged");
    assert_close(&declined["x"], &[1.0, 1.0], 1e-8);
}

#[test]
fn auto_leaps_down_a_long_slope_unless_told_not_to() {
    // Newton's step on cosh is about 1 long, so the way from 300 takes about 300 of them.
    let [with, without] = ["on", "off"].map(|leaps| {
        json(&[
            "minimize",
            "cosh(x)",
            "--x0",
            "300",
            "--leaps",
            leaps,
            "--retries",
            "off",
            "--trace",
        ])
    });
    let leaps = |run: &Value| {
        run["trace"].as_array().unwrap().iter().filter(|trial| trial["kind"] == "leap").count()
    };
    assert!(leaps(&with) > 0 && with["iterations"].as_u64() < Some(150));
    assert!(leaps(&without) == 0 && without["iterations"].as_u64() >= Some(300));
    assert_close(&with["x"], &[0.0], 1e-9);
    run(&["minimize", "x^2", "--x0", "1", "--leaps", "maybe"]).refused("on or off");
}

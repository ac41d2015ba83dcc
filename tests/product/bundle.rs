//! The bundle method, and the library's problems with kinks.

use serde_json::Value;

use crate::support::{assert_close, json, run, script};

fn bundle(formula: &str, start: &str, more: &[&str]) -> Value {
    json(&[&["minimize", formula, "--x0", start, "--strategy", "bundle"], more].concat())
}

#[test]
fn it_reaches_the_published_minima_of_the_library() {
    script(
        r#"let minima = #{CB2: 1.9522245, DEM: -3, QL: 7.2, LQ: -sqrt(2), Mifflin1: -1, Crescent: 0, Wolfe: -8,
                          Madsen: 0.6164324, MAD1: -0.38965952, "Rosen-Suzuki": -44, Maxquad: -0.8414083};
        for name in minima.keys() {
            let found = minimize(problem(name), #{strategy: "bundle"});
            assert(found.status == "converged" && abs(found.f - minima[name]) < 1e-7, `${name}: ${found.f}`);
        }"#,
    )
    .done();
}

#[test]
fn the_weights_of_its_planes_are_the_multipliers_of_the_pieces() {
    // At 0, the slopes 3 and −1 cancel with the weights 1/4 and 3/4.
    let found = bundle("max(3*x + x^2, -x)", "1", &[]);
    let planes = found["planes"].as_array().unwrap();
    let rising = planes.iter().filter(|plane| plane["subgradient"][0].as_f64() > Some(0.0));
    let weight: f64 = rising.map(|plane| plane["weight"].as_f64().unwrap()).sum();
    assert!((weight - 0.25).abs() < 1e-6, "{planes:?}");
    assert!(planes.iter().all(|plane| plane["distance"].as_f64() < Some(1e-2)));
}

#[test]
fn it_leaves_ties_ridges_and_saddles() {
    for (formula, start, least) in [
        ("x^2 - abs(x)", "0", -0.25),
        ("x^2 + y^2 + abs(x) - 2*abs(y)", "1,0", -1.0),
        // The way down is a narrow cone that holds no axis.
        ("10*abs(x - y) - abs(x + y) + (x + y)^2", "0,0", -0.25),
        ("abs(x - y) - (x + y)^2 + (x + y)^4", "1,-1", -0.25),
        ("8*abs(y - x^2) + (1 - x)^2", "-1.2,1", 0.0),
        ("sqrt(x^2 + y^2) - 2*x + x^2", "0,0", -0.25),
    ] {
        let found = bundle(formula, start, &[]);
        assert_eq!(found["status"], "converged", "{formula}");
        assert_close(&found["f"], &[least], 1e-10);
    }
}

#[test]
fn its_answer_does_not_depend_on_the_units_of_f() {
    for unit in ["1e-200", "1e-8", "1", "1e200"] {
        let found = bundle(&format!("{unit}*(abs(x - 1) + (y - 2)^2)"), "3,0", &[]);
        assert_eq!(found["status"], "converged", "{unit}");
        assert_close(&found["x"], &[1.0, 2.0], 1e-6);
    }
    assert_close(&bundle("1e12*abs(x) + abs(y - 1)", "3,0", &[])["x"], &[0.0, 1.0], 1e-7);
}

#[test]
fn it_says_when_there_is_no_minimum_or_no_proof() {
    for (formula, start, status) in [
        ("abs(x) - 2*y + abs(y)", "1,1", "unbounded"),
        ("10*abs(x - y) - x", "1,2", "unbounded"),
        ("x^3", "0", "unbounded"),
        ("exp(-x) + abs(y)", "0,1", "stalled"),
        ("if(x > 0, x, 1 - x)", "2", "stalled"),
        ("abs(x - 1e13)", "1", "converged"),
        ("max(0, 1 - x)^2", "-3", "converged"),
    ] {
        assert_eq!(bundle(formula, start, &[])["status"], status, "{formula}");
    }
}

#[test]
fn it_reaches_linear_constraints_and_keeps_to_them() {
    let under = |constraints| {
        bundle("abs(x - 2) + 2*abs(y - 3)", "5,5", &["--subject-to", constraints, "--trace"])
    };
    let found = under("x + y <= 2; x >= 0");
    assert_eq!([&found["status"], &found["trace"][0]["kind"]], ["converged", "feasibility"]);
    assert_close(&found["x"], &[0.0, 2.0], 1e-12);
    let trials = found["trace"].as_array().unwrap();
    assert!(trials.iter().all(|trial| trial["violation_trial"].as_f64() < Some(1e-12)));
    assert_close(&under("x - y = 1; 2*x - 2*y = 2")["x"], &[4.0, 3.0], 1e-12);
    assert_eq!(under("x + y <= 2; x >= 1; y >= 2")["status"], "infeasible");
    run(&["minimize", "abs(x)", "--x0", "2", "--subject-to", "x^2 >= 1", "--strategy", "bundle"])
        .refused("nonlinear constraints");
}

#[test]
fn a_small_bundle_merges_planes_and_still_descends() {
    script(
        r#"let found = minimize("sum(i, 1, n, abs(x[i] - i) + (x[i] - i)^2)", [0, 0, 0, 0], #{strategy: "bundle", planes: 3});
        assert(found.f < 1e-3, `${found.f}`);
        for trial in found.trace {
            if trial.kind != "escape" {
                assert(trial.weights.len() <= 3 && abs(sum(trial.weights) - 1) < 1e-12, "the weights");
            }
        }"#,
    )
    .done();
    run(&["minimize", "abs(x)", "--x0", "1", "--planes", "2"]).refused("from 3 to 2000");
}

#[test]
fn it_takes_closures_and_is_named_when_a_smooth_method_stalls_on_one() {
    let said = script(
        r#"let calls = [0, 0];
        let f = |x| { calls[0] += 1; abs(x[0] - 1) + 2*abs(x[1] + x[0]) };
        let grad = |x| { calls[1] += 1; [sign(x[0] - 1) + 2*sign(x[1] + x[0]), 2*sign(x[1] + x[0])] };
        let found = minimize(#{f: f, grad: grad}, [3, 4], #{strategy: "bundle"});
        assert(found.status == "converged" && norm(found.x - [1, -1]) < 1e-12, "with a subgradient");
        assert(calls == [found.evaluations.f, found.evaluations.gradient], "every call is counted");
        let cb2 = |x| max([x[0]^2 + x[1]^4, (2 - x[0])^2 + (2 - x[1])^2, 2*exp(x[1] - x[0])]);
        let bare = minimize(cb2, [2, 2], #{strategy: "bundle"});
        assert(bare.status == "converged" && abs(bare.f - 1.9522245) < 1e-6, "from values alone");
        show(minimize(f, [3, 4], #{strategy: "exact"}));"#,
    )
    .done();
    assert!(said.contains("stalled") && said.contains("bundle"), "{said}");
}

#[test]
fn going_back_restores_the_planes_and_a_new_radius_holds() {
    let said = script(
        r#"let run = start(problem("CB2"), #{strategy: "bundle"});
        run.next(9);
        let ninth = run.x;
        run.back(5);
        run.next(5);
        assert(norm(run.x - ninth) == 0, "the same trials again");
        run.back(7);
        run.set(#{radius: 1e-3});
        run.next();
        let length = run.trace[2].step_norm;
        assert(length <= 1.000001e-3 && length > 0.99e-3, `${length}`);
        run.finish();
        for trial in 1..=run.trace.len() { show(explain(run, trial)); }
        show(plot(run, 5));
        run.set(#{strategy: "exact"});"#,
    )
    .done();
    let said = said.split_whitespace().collect::<Vec<_>>().join(" ");
    for words in ["serious step", "null step", "cutting planes", "where planes were taken"] {
        assert!(said.contains(words), "{words}");
    }
}

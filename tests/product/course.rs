//! Your own derivatives, KKT points, proofs of a run's end, and line searches.

use crate::support::{Folder, assert_close, json, numbers, printed, script};

const VALLEY: &str = "100(y - x^2)^2 + (1 - x)^2";

#[test]
fn formulas_are_equal_as_functions() {
    let said = script(
        r#"def f(x, y) = x^2*y + sin(x)^2
        print(grad(f) == vector(["2x*y + sin(2x)", "x^2"]));
        for pair in [["1 + cot(x)^2", "csc(x)^2"], ["abs(x)", "x"], ["log(x^2)", "2*log(x)"], ["x + 1e-9", "x"]] { print(formula(pair[0]) == formula(pair[1])); }"#,
    );
    assert_eq!(Vec::from_iter(said.done().lines()), ["true", "true", "false", "false", "false"]);
}

#[test]
fn common_factors_and_poles_cancel() {
    let said = script(
        r#"for f in ["(x^3 - y^3)/(x - y)", "sin(x)^2 + cos(x)^2", "log(exp(x))"] { print(simplify(f)); }
        print(taylor("x*cot(x)", 0, 4)); print(taylor("csc(x) - 1/x", 0, 3));"#,
    );
    assert_eq!(
        Vec::from_iter(said.done().lines()),
        ["x^2 + x*y + y^2", "1", "x", "1 - x^2/3 - x^4/45", "x/6 + 7*x^3/360"]
    );
}

#[test]
fn a_hessian_that_is_right_at_some_points_is_still_wrong() {
    let said = script(
        r#"let wrong = check_derivatives(#{f: "x^4 + y^2", hess: [["12x", "0"], ["0", "2"]]}).wrong;
        print(wrong.len()); print(formula(wrong[0].missing) == formula("12x^2 - 12x"));"#,
    );
    assert_eq!(said.done(), "1\ntrue\n");
}

#[test]
fn every_kkt_point_of_a_saddle_on_a_disc_is_found() {
    let found = json(&["stationary", "x*y", "--box", "-3,3", "--subject-to", "x^2 + y^2 <= 2"]);
    let points = found["points"].as_array().unwrap();
    let kinds = Vec::from_iter(points.iter().map(|point| point["point"].as_str().unwrap()));
    assert!(
        found["complete"] == true
            && kinds == ["minimum", "minimum", "saddle", "maximum", "maximum"]
    );
    assert_close(&points[0]["multipliers"], &[-0.5], 1e-12);
    // At the cusp the constraints' gradients are dependent.
    let cusp = crate::support::run(&[
        "stationary",
        "x + 0*y",
        "--vars",
        "x,y",
        "--box",
        "-2,2",
        "--subject-to",
        "y <= x^3; y >= 0",
    ]);
    assert!(cusp.status == 1 && cusp.out.contains("LICQ fails"), "{}", cusp.out);
}

#[test]
fn the_true_solution_lies_within_the_enclosure() {
    // From mpmath at 50 digits, as the nearest double and what that leaves.
    let cases: [(&[&str], [f64; 2]); 3] = [
        (&["solve", "cos(x) = x", "--x0", "1"], [0.7390851332151607, -3.063779711316275e-17]),
        (
            &["minimize", "exp(x) + x^2", "--x0", "1", "--gtol", "1e-3"],
            [-0.35173371124919584, 9.055263099991632e-18],
        ),
        (
            &["minimize", "x + y", "--x0", "0,1", "--subject-to", "x^4 + 2y^2 <= 5"],
            [-1.0997068412925022, -1.0519036851388198e-16],
        ),
    ];
    for (arguments, [near, rest]) in cases {
        let found = json(arguments);
        let (error, enclosure) =
            (numbers(&found["x"])[0] - near - rest, found["enclosure"].as_f64().unwrap());
        assert!(found["proven"] == true && error.abs() <= enclosure && enclosure < 1e-3, "{found}");
    }
    for flat in ["x^4 + y^2", "(x - y)^2", "abs(x) + y^2"] {
        assert_eq!(json(&["minimize", flat, "--x0", "1,2"])["proven"], false, "{flat}");
    }
}

#[test]
fn a_global_search_needs_no_typed_bounds() {
    // The wells are at ±1, and the slope makes the left one the lower.
    let found = json(&["minimize", "(x^2 - 1)^2 + 0.3x + (y - x)^2", "--x0", "1,1", "--global"]);
    let (low, f) = (found["lower_bound"].as_f64().unwrap(), found["f"].as_f64().unwrap());
    assert!(
        found["status"] == "converged"
            && low <= -0.30542848374391596
            && (f - -0.30542848374391596).abs() < 1e-9,
        "{found}"
    );
    let falling = crate::support::run(&["minimize", "x^3 - 3x", "--x0", "2", "--global", "--json"]);
    assert!(falling.status == 1, "{}", falling.out);
}

#[test]
fn wolfe_steps_meet_both_conditions() {
    for (options, c2) in [
        (r#"strategy: "newton", hessian: "bfgs""#, 0.9),
        (r#"strategy: "conjugate-gradient""#, 0.1),
    ] {
        let worst = printed(&format!(
            r#"def f(x, y) = {VALLEY}
            let run = minimize(f, [-1.2, 1], #{{{options}, line_search: "wolfe"}});
            let flat = 0; let fall = inf;
            for t in run.trace.filter(|t| t.f > 1e-12) {{
                let slope = dot(grad(f, t.x), t.step);
                flat = max(flat, abs(dot(grad(f, t.x + t.step), t.step)/slope));
                fall = min(fall, (t.f_trial - t.f)/slope);
            }}
            print(flat); print(fall); print(norm(run.x - [1, 1]));"#
        ));
        assert!(worst[0] <= c2 && worst[1] >= 1e-4 && worst[2] < 1e-6, "{options}: {worst:?}");
    }
}

#[test]
fn conjugate_gradients_end_a_quadratic_in_n_steps() {
    for beta in ["fletcher-reeves", "polak-ribiere", "hestenes-stiefel"] {
        let found = json(&[
            "minimize",
            "x^2 + 5y^2 + 20z^2 + x*z",
            "--x0",
            "1,1,1",
            "--strategy",
            "conjugate-gradient",
            "--line-search",
            "exact",
            "--beta",
            beta,
            "--trace",
        ]);
        assert!(
            found["trace"][2]["f_trial"].as_f64().unwrap() < 1e-15
                && found["trace"][1]["f_trial"].as_f64().unwrap() > 1e-3,
            "{beta}"
        );
    }
}

#[test]
fn a_rule_remembers_its_own_run_alone() {
    let said = script(
        r#"let counting = |t| { assert((t.memory ?? 0) == t.number - 1); #{accept: t.rho > 0, radius: if t.rho > 0.5 { 2*t.radius } else { t.step_norm/4 }, memory: t.number} };
        let run = start(problem("Rosenbrock"), #{strategy: "exact", rule: counting}); run.next(3); run.back(2); run.next(4);
        print(bench(["Rosenbrock", "Beale"], #{strategy: "exact", hessian: "exact", rule: counting}).results.map(|r| r.status));"#,
    );
    assert_eq!(said.done().matches("converged").count(), 2);
}

#[test]
fn a_benchmark_exports_the_table_on_the_screen() {
    let folder = Folder::new();
    folder.run(&["-e", r#"let b = bench(["Rosenbrock", "Beale"], #{strategy: ["dogleg", "subspace"], accuracy: 1e-3}); save(b, "b.tex"); save(plot(b, "data"), "b.svg");"#]).done();
    assert!(
        folder.read("b.tex").contains("problem & dogleg & subspace")
            && folder.read("b.svg").contains("Data profile")
    );
}

#[test]
fn a_try_without_a_value_is_nan_in_json() {
    // H has the eigenvalue −2, so H + μI has no Cholesky factor for a small μ.
    let step =
        json(&["step", "--g", "1,1", "--h", "1,3;3,1", "--radius", "0.5", "--strategy", "exact"]);
    let tries = step["iterates"].as_array().unwrap();
    assert!(tries.iter().any(|row| row["norm"] == "NaN"), "{step}");
}

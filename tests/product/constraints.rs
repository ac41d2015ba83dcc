//! Constraints and `maximize` on every way of solving. Expected values are derived by hand.

use serde_json::{Value, json};

use crate::support::{Folder, assert_close, json, numbers, run, script};

const BOWL: &str = "(x - 2)^2 + 2*(y - 1)^2";

fn solved(command: &str, formula: &str, start: &str, constraints: &str) -> Value {
    let answer = json(&[command, formula, "--x0", start, "--subject-to", constraints]);
    assert_eq!(answer["status"], "converged", "{formula} with {constraints}: {answer}");
    answer
}

#[test]
fn constraints_come_from_several_flags_and_files_in_order() {
    let folder = Folder::new().with("limits.txt", "0 <= x <= 3\ny >= -5\n");
    let flags = ["--subject-to", "@limits.txt", "--subject-to", "x + y <= 2"];
    let answer = folder.json(&[&["minimize", BOWL, "--x0", "0,0"], &flags[..]].concat());
    assert_close(&answer["x"], &[4.0 / 3.0, 2.0 / 3.0], 1e-8);
    assert_close(&answer["multipliers"], &[0.0, 0.0, -4.0 / 3.0], 1e-8);
    assert_close(&answer["constraint_values"], &[4.0 / 3.0, 2.0 / 3.0, 2.0], 1e-8);
    assert_close(&answer["violation"], &[0.0], 1e-9);
    assert_eq!(answer["active"], json!([false, false, true]));
}

#[test]
fn a_multiplier_is_the_slope_of_the_best_value_in_the_right_side() {
    let forms = ["x >= 3 + T", "3 <= x + T", "x + y <= 1 + T", "1 >= x + y + T", "x*x = y + 9 + T"];
    let ranges = ["3 + T <= x <= 7", "-4 <= x + y <= 1 + T", "y - 4 <= x <= y - 1 + T"];
    for (command, formula) in [("minimize", BOWL), ("maximize", "-(x - 2)^2 - 2*(y - 1)^2")] {
        for form in forms.iter().chain(&ranges) {
            let at = |shift: &str| solved(command, formula, "4,1", &form.replace('T', shift));
            let [above, below] = ["0.001", "-0.001"].map(|shift| numbers(&at(shift)["f"])[0]);
            let answer = at("0");
            assert_close(&answer["multipliers"], &[(above - below) / 0.002], 1e-5);
            assert_eq!(answer["active"], json!([true]), "{form}");
        }
    }
}

#[test]
fn of_several_bounds_the_first_of_the_tightest_has_the_multiplier() {
    let answer = solved("minimize", "x^2", "5", "x >= 0; x >= 1; 1 <= x <= 9; x <= 7");
    assert_close(&answer["multipliers"], &[0.0, 2.0, 0.0, 0.0], 1e-8);
    assert_eq!(answer["active"], json!([false, true, true, false]));
}

#[test]
fn a_variable_may_occur_in_the_constraints_alone() {
    let answer = solved("minimize", "t", "5,0", "t >= (x - 1)^2 + 2");
    assert_eq!(answer["variables"], json!(["t", "x"]));
    assert_close(&answer["x"], &[2.0, 1.0], 1e-6);
}

#[test]
fn maximize_speaks_of_the_formula_as_typed() {
    let answer = json(&["maximize", "3 - (x - 1)^2", "--x0", "0", "--radius", "0.5", "--trace"]);
    assert_eq!(answer["point"], "maximum");
    assert_close(&answer["f"], &[3.0], 1e-12);
    assert_close(
        &json!([answer["trace"][0]["f"], answer["trace"][0]["f_trial"]]),
        &[2.0, 2.75],
        1e-9,
    );
    let endless = json(&["maximize", "x^3", "--x0", "1"]);
    assert!(endless["status"] == "unbounded" && numbers(&endless["f"])[0] > 1.0);
    let peaks = json(&["maximize", "sin(3x) - x^2/4", "--x0", "2", "--starts", "20"]);
    let heights: Vec<f64> =
        peaks["minima"].as_array().unwrap().iter().flat_map(|peak| numbers(&peak["f"])).collect();
    assert!(heights.len() > 1 && heights.is_sorted_by(|a, b| a >= b) && heights[0] > 0.9);

    let code = "let run = start(|x| 3 - (x[0] - 1)^2, [0], #{maximize: true});
        assert(abs(run.gradient[0] - 2) < 1e-6 && abs(run.hessian[0][0] + 2) < 1e-3);
        assert(run.next().f == 2 && abs(run.finish().f - 3) < 1e-12 && run.point == \"maximum\");";
    script(code).done();
    assert_eq!(script("fn maximize(f, x) { 7 } print(maximize(1, 2))").done().trim(), "7");
    assert_eq!(script("def maximize(a, b) = a*b\nprint(maximize(2, 4))").done().trim(), "8");
}

#[test]
fn a_closure_is_never_called_outside_its_bounds() {
    let code = r#"let f = |x| { if x[0] < 0 || x[1] > 1 { throw "outside" } x[0] + (x[1] - 3)^2 };
        let run = minimize(f, [-4, 9], #{subject_to: ["x[1] >= 0", "x[2] <= 1"], starts: 5});
        assert(norm(run.x - [0, 1]) < 1e-8 && norm(run.multipliers - [1, -4]) < 1e-5);
        let stepped = minimize(f, [2, -1], #{subject_to: "x[1] >= 0; x[2] <= 1"});
        show(plot(stepped)); show(plot(stepped, 1)); show(plot(stepped, 1, "model"));"#;
    assert!(script(code).done().contains("infeasible"));
}

#[test]
fn the_text_of_a_constraint_sees_the_values_of_the_script() {
    let code = r#"let x = 100; let A = [[1, 1]]; let rule = "A[1,1]*x + A[1,2]*y >= need";
        let needs = [2, 4];
        let best = needs.map(|need| minimize("x^2 + y^2", [0, 0], #{subject_to: rule}).f);
        assert(abs(best[0] - 2) < 1e-8 && abs(best[1] - 8) < 1e-8);"#;
    script(code).done();
    let open = r#"let high = [1, inf]; let low = -inf;
        let run = minimize("sum(i, 1, n, (x[i] - 3)^2)", [0, 0], #{subject_to: "each(i, 1, n, low <= x[i] <= high[i])"});
        assert(norm(run.x - [1, 3]) < 1e-8 && run.active == [true, false]);"#;
    script(open).done();
    script(r#"let cap = 0/0; minimize("x^2", [0], #{subject_to: "x <= cap"})"#).refused("NaN");
    let cells = "let cap = 1;\nlet rule = \"x <= cap\";\nassert(abs(maximize(\"x\", [0], #{subject_to: rule}).f - 1) < 1e-8)\n";
    Folder::new().feed(&[], cells).done();
}

#[test]
fn an_infeasible_run_names_the_conflict() {
    let arguments =
        ["minimize", BOWL, "--x0", "0,0", "--subject-to", "x + y >= 3; x - y <= 50; x + y <= 1"];
    let answer = json(&arguments);
    assert_eq!(answer["status"], "infeasible");
    assert_eq!(answer["conflict"], json!(["x + y >= 3", "x + y <= 1"]));
    assert!(numbers(&answer["violation"])[0] >= 1.0 - 1e-9);
    assert!(run(&arguments).out.contains("conflict here: x + y >= 3; x + y <= 1"));
    assert_eq!(
        json(&["minimize", "x", "--x0", "0", "--subject-to", "x >= 2; x <= 1"])["status"],
        "infeasible"
    );
}

#[test]
fn bad_constraints_and_wrong_pairings_are_refused() {
    let with = |command: &str, formula: &str, more: &[&str]| {
        run(&[&[command, formula, "--x0", "1,1", "--subject-to"], more].concat())
    };
    with("minimize", BOWL, &["x + y"]).refused("no <=, >= or =");
    with("minimize", BOWL, &["x + z <= 1"]).refused("3 variables (x, y, z)");
    with("minimize", BOWL, &["x*y <= 1", "--strategy", "dogleg"]).refused("those that can: auto");
    with("solve", "x = 1; y = 2", &["x + y <= 1"]).refused("only bounds");
    script("minimize(\"x^2\", [1], #{subject_to: 3})").refused("subject_to");
}

#[test]
fn squares_and_equations_keep_to_their_bounds() {
    assert_close(
        &solved("lsq", "a - 1; b + 2; a + b", "1,1", "a >= 0; b >= 0")["x"],
        &[0.5, 0.0],
        1e-8,
    );
    assert_close(&solved("solve", "x^2 = 4", "5", "x <= -1")["x"], &[-2.0], 1e-8);
}

#[test]
fn a_constrained_fit_has_the_errors_of_the_model_with_the_constraint_put_in() {
    let folder = Folder::new().with("d.csv", "t,y\n0,1.1\n1,2.9\n2,7.2\n3,12.8\n4,21.3\n5,30.7\n");
    let fit = |model: &str, more: &[&str]| {
        folder.json(&[&["fit", "d.csv", "--model", model], more].concat())
    };
    let model = "y = a + b*t + c*t^2";
    let cases = [
        ("c <= 0.5", "y = a + b*t + 0.5*t^2"),
        ("b + 1000c = 1200", "y = a + b*t + (1200 - b)/1000*t^2"),
        ("b*c >= 3", "y = a + b*t + 3/b*t^2"),
    ];
    for (constraint, reduced) in cases {
        let held =
            fit(model, &["--subject-to", constraint, "--start", "a=1,b=3,c=1", "--predict", "t=7"]);
        let wanted = fit(reduced, &["--start", "a=1,b=3", "--predict", "t=7"]);
        for (key, name) in
            ["parameters", "standard_errors"].iter().flat_map(|key| [(key, "a"), (key, "b")])
        {
            assert_close(&held[key][name], &numbers(&wanted[key][name]), 1e-6);
        }
        assert_close(&held["predictions"], &numbers(&wanted["predictions"]), 1e-6);
        assert_eq!(held["degrees_of_freedom"], 4);
        assert_eq!(held["standard_errors"]["c"].is_null(), constraint == "c <= 0.5");
    }
    let cornered = fit("y = a + b*t", &["--subject-to", "a <= -9; b <= 1"]);
    assert_eq!(
        (&cornered["status"], &cornered["standard_errors"]),
        (&json!("converged"), &json!({"a": null, "b": null}))
    );
    assert!(cornered["notes"].to_string().contains("bound"));
}

#[test]
fn many_constraints_are_abridged_for_a_person_only() {
    let arguments = [
        "minimize",
        "sum(i, 1, n, (x[i] - i)^2)",
        "--x0",
        "0",
        "--n",
        "40",
        "--subject-to",
        "each(i, 1, n, x[i] <= 10.5)",
    ];
    let text = run(&arguments).done();
    assert!(
        text.contains("40 constraints, 30 active")
            && text.contains("x[40] <= 10.5")
            && !text.contains("x[5] "),
        "{text}"
    );
    let wanted: Vec<f64> = (1..=40).map(|i| 2.0 * (10.5 - f64::from(i)).min(0.0)).collect();
    assert_close(&json(&arguments)["multipliers"], &wanted, 1e-7);
}

#[test]
fn figures_shade_what_is_ruled_out() {
    let folder = Folder::new();
    for (formula, start, constraints) in [
        ("x - log(x) + y^2", "3,1", "x >= 2; x^2 + y^2 <= 16"),
        ("x - log(x)", "3", "x >= 2"),
        ("x - log(x) + y^2 + z^2", "3,1,1", "x >= 2; x + y + z = 3"),
    ] {
        let flags =
            ["--plot", "--plot", "region", "--plot", "model", "--export", "run.svg", "--force"];
        let text = folder
            .run(
                &[&["minimize", formula, "--x0", start, "--subject-to", constraints], &flags[..]]
                    .concat(),
            )
            .done();
        assert!(text.contains("░░░░") && folder.read("run.svg").contains("<polygon"), "{text}");
    }
}

#[test]
fn the_problems_of_hock_and_schittkowski_reach_their_published_values() {
    let results = &json(&["bench", "hs"])["results"];
    let rows = results.as_array().unwrap();
    assert!(rows.len() == 12 && rows.iter().all(|row| row["solved"] == true), "{results}");
}

#[test]
fn a_benchmark_counts_only_feasible_points_as_solved() {
    let problems = json!([
        {"formula": "x^2", "x0": [3], "subject_to": "x >= 1", "minima": [1]},
        {"formula": "0*x + 0*y", "x0": [3, 0], "subject_to": ["x + y >= 1", "x + y <= 0"], "minima": [0]},
    ]);
    let results = &Folder::new()
        .with("own.json", problems.to_string())
        .json(&["bench", "own.json"])["results"];
    assert_eq!((&results[0]["solved"], &results[1]["solved"]), (&json!(true), &json!(false)));
}

#[test]
fn a_comparison_runs_the_strategies_that_take_the_constraints() {
    let answer = json(&["compare", BOWL, "--x0", "0,0", "--subject-to", "x^2 + y^2 <= 1"]);
    let names: Vec<&str> = answer["rows"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|row| row["strategy"].as_str())
        .collect();
    assert!(
        names.contains(&"sqp") && !names.contains(&"fletcher-qp") && !names.contains(&"hook"),
        "{names:?}"
    );
}

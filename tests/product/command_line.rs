use serde_json::json as value;

use crate::support::{Folder, ROSENBROCK, assert_close, derivatives, finish, json, run};

#[test]
fn formulas_mean_what_people_mean() {
    for (formula, at, wanted) in [
        ("-x^2", "3", -9.0),
        ("x^3^2", "2", 512.0),
        ("2^-x^2", "2", 0.0625),
        ("1/2*x", "3", 1.5),
        ("x³ + 6·x² − 2(x + 1)", "-1", 5.0),
        ("x10 + 2x2", "1,5", 7.0),
        ("(x^6)^0.5", "-2", 8.0),
        ("sum(i, 2, n, prod(j, 1, i, x[j])) + sum(i, 2, 1, x[i])", "2,3,4", 30.0),
        ("θ*if(θ < 0 || θ > 5, 1, log(e))", "2", 2.0),
    ] {
        assert_close(&json(&["diff", formula, "--at", at])["at"]["value"], &[wanted], 1e-15);
    }
}

#[test]
fn derivatives_read_as_a_person_writes_them() {
    let answer = json(&["diff", "x1^4 + x1^2 + x2^2"]);
    assert_eq!(answer["gradient"], value!(["4*x1^3 + 2*x1", "2*x2"]));
    assert_eq!(answer["hessian"], value!([["12*x1^2 + 2", "0"], ["0", "2"]]));
    assert!(
        run(&["diff", "log(x)", "--latex"])
            .done()
            .contains(r"\frac{\partial f}{\partial x} = \frac{1}{x}")
    );
}

#[test]
fn exponentials_do_not_overflow_and_untaken_branches_do_not_leak() {
    for (formula, at, wanted) in [
        ("log(1 + exp(x))", "800", [800.0, 1.0, 0.0]),
        ("3/(1 + exp(x))", "800", [0.0, 0.0, 0.0]),
        ("3/(1 + exp(x))", "-800", [3.0, 0.0, 0.0]),
        ("tanh(x)", "-800", [-1.0, 0.0, 0.0]),
        ("if(x > 0, sqrt(x), x^2)", "-1", [1.0, -2.0, 2.0]),
    ] {
        assert_close(&derivatives(&json(&["diff", formula, "--at", at])), &wanted, 1e-15);
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    for (arguments, cause) in [
        (&["diff", "1/2x"][..], "(1/2)*x or 1/(2*x)"),
        (&["diff", "x + * y"], "  x + * y\n      ^"),
        (&["diff", "sinn(x)"], "did you mean `sin`"),
        (&["diff", "sum(i, 1, n, x[i+1])", "--at", "1,2"], "out of range at i = 2"),
        (&["diff", "log(x - y)", "--at", "1,2"], "`log(x - y)` is NaN"),
        (&["minimize", "x^2", "--x0", "1,2"], "1 variable"),
        (&["minimize", "x^2", "--x0", "1", "--stratgy", "hook"], "`--strategy`"),
        (&["minimize", "x^2", "--x0", "1", "--rule", "tesis"], "`thesis`"),
        (&["minimize", "x^2", "--x0", "1", "--radius", "-1"], "must be positive"),
        (
            &[
                "minimize",
                "sum(i, 1, n, x[i]^2)",
                "--x0",
                "1",
                "--n",
                "100000",
                "--strategy",
                "exact",
            ],
            "steihaug",
        ),
        (&["step", "--g", "1,2", "--h", "1,2;3,4"], "symmetric"),
        (&["solve", "x = 1; x = 2", "--x0", "0"], "2 equations in 1 unknown"),
        (&["replay", "nothing"], "full-algorithm"),
        (&["minimise"], "`minimize`"),
    ] {
        run(arguments).refused(cause);
    }
}

#[test]
fn the_exact_step_solves_the_hard_case() {
    // On the unit circle, s₂ + (s₂² − s₁²)/2 is least at s₂ = −1/2, where it is −3/4.
    let answer = json(&["step", "--g", "0,1", "--h", "-1,0;0,1", "--strategy", "exact"]);
    assert_eq!(answer["kind"], "hard-case");
    assert_close(&value!([answer["step"][1], answer["predicted_reduction"]]), &[-0.5, 0.75], 1e-9);
}

#[test]
fn the_trace_has_a_row_for_every_trial() {
    let answer = json(&["minimize", ROSENBROCK, "--x0", "-1.2,1", "--rule", "thesis", "--trace"]);
    let trace = answer["trace"].as_array().unwrap();
    assert_eq!(answer["iterations"], trace.len());
    assert!(trace.iter().any(|row| row["accepted"] == false));
    for pair in trace.windows(2) {
        assert_eq!(pair[0]["radius_next"], pair[1]["radius"]);
        assert_eq!(
            pair[1]["f"],
            pair[0][if pair[0]["accepted"] == true { "f_trial" } else { "f" }]
        );
    }
}

#[test]
fn replays_find_the_slips_of_the_sources_and_no_other_difference() {
    let slips = [
        ("radius-update", 5),
        ("negative-curvature-unbounded", 2),
        ("full-algorithm", 10),
        ("hard-case", 1),
    ];
    for replay in json(&["replay"])["replays"].as_array().unwrap() {
        let name = replay["name"].as_str().unwrap();
        let figures = json(&["replay", name])["values"].as_array().unwrap().clone();
        let count =
            |verdict: &str| figures.iter().filter(|figure| figure["verdict"] == verdict).count();
        let wanted = slips.iter().find(|(known, _)| *known == name).map_or(0, |(_, count)| *count);
        assert_eq!((count("erratum"), count("differs")), (wanted, 0), "{name}");
    }
}

#[test]
fn output_fits_the_width() {
    for width in [50, 80] {
        for name in ["hook", "full-algorithm", "rosenbrock", "table-4", "hard-case"] {
            let text = finish(
                Folder::new().trustlab().args(["replay", name]).env("COLUMNS", width.to_string()),
                "",
            )
            .done();
            assert!(!text.contains('\x1b'));
            assert_eq!(text.lines().find(|line| line.chars().count() > width), None, "{name}");
        }
    }
}

#[test]
fn a_benchmark_outlives_a_failing_problem() {
    let problems = r#"[{"name": "bad", "formula": "log(x)", "x0": [-1]}, {"residuals": ["x - 1", "x - 3"], "x0": [0], "minima": [2]}]"#;
    let folder = Folder::new().with("own.json", problems);
    let answer = folder.json(&["bench", "own.json", "ROS", "--strategy", "hook,dogleg"]);
    assert_eq!(answer["results"][0]["status"], "error");
    assert_eq!([&answer["summary"][0]["solved"], &answer["summary"][1]["solved"]], [2, 2]);
    assert_eq!(folder.run(&["bench", "own.json", "--csv"]).done().lines().count(), 3);
}

#[test]
fn completions_know_the_strategies() {
    assert!(run(&["completions", "bash"]).done().contains("double-dogleg"));
}

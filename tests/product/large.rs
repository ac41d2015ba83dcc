//! Large problems: each way of solving them reaches an answer that is known beforehand.

use serde_json::Value;

use crate::support::{Folder, finish, json, numbers, run, script};

/// Σ over the links of a grid of (difference)²/2, with edges that are free.
const LINKS: &str = "sum(i, 2, 70, sum(j, 1, 70, (u[i,j] - u[i-1,j])^2 + (u[j,i] - u[j,i-1])^2))/2";

/// Every pair of 400 points is tied by a spring that hardens, and is at rest when x[i] − x[j] is
/// sin i − sin j. Nothing holds the whole in place.
const PAIRS: &str = "sum(i, 2, n, sum(j, 1, i-1, (1 + 1/(i - j))*(x[i] - x[j] - sin(i) + sin(j))^2 + (x[i] - x[j] - sin(i) + sin(j))^4))";

fn kinds(answer: &Value) -> Vec<&str> {
    answer["trace"].as_array().unwrap().iter().map(|row| row["kind"].as_str().unwrap()).collect()
}

/// The largest distance of x from what `known` gives for each index, counted from 1.
fn error(answer: &Value, known: impl Fn(f64) -> f64) -> f64 {
    assert_eq!(answer["status"], "converged");
    let errors =
        numbers(&answer["x"]).into_iter().zip(1..).map(|(x, i)| (x - known(f64::from(i))).abs());
    errors.max_by(f64::total_cmp).unwrap()
}

fn on_grid<'a>(command: &'a str, formula: &'a str) -> [&'a str; 7] {
    [command, formula, "--vars", "u[70,70]", "--x0", "0", "--trace"]
}

/// The load makes u = 1.5 the least point of each node's own term, and so of the whole.
fn loaded_grid() -> String {
    format!(
        "{LINKS} + sum(i, 1, 70, sum(j, 1, 70, (2 + sin(i*j))*(exp(u[i,j]) - exp(1.5)*u[i,j])))/5000"
    )
}

#[test]
fn a_grid_is_solved_in_a_few_steps_and_to_full_accuracy() {
    let answer = json(&on_grid("minimize", &loaded_grid()));
    assert!(error(&answer, |_| 1.5) < 1e-10 && answer["point"] == "minimum");
    assert!(
        kinds(&answer).len() <= 8 && kinds(&answer).last() == Some(&"closing"),
        "{:?}",
        kinds(&answer)
    );
}

#[test]
fn going_back_over_kept_factors_and_secants_repeats_the_same_trials() {
    let problems = [(loaded_grid(), "u[70,70]", 4900), (PAIRS.into(), "x[400]", 400)];
    for (formula, variables, n) in problems {
        let formula = formula.replace("2, n,", "2, 400,");
        let code = format!(
            "def f({variables}) = {formula}
            let run = start(f, zeros({n}));
            run.finish();
            let count = run.iterations;
            let x = run.x;
            for back in [1, count - 2] {{
                for k in 0..back {{ run.back(); }}
                run.finish();
                assert(run.iterations == count && norm(run.x - x) == 0 && run.status == \"converged\");
            }}
            explain(run, count);"
        );
        script(&code).done();
    }
}

#[test]
fn a_closing_step_tells_a_flat_direction_and_never_ends_at_a_saddle() {
    let free = format!("{LINKS} + sum(j, 1, 70, cosh(u[1,j] - u[70,j] - 1))");
    let answer = json(&on_grid("minimize", &free));
    assert!(answer["status"] == "converged" && answer["point"] == "degenerate");
    // x[1] starts on a ridge that the gradient never leaves, and that turns down only near the end.
    let ridge = "sum(i, 2, n, exp(x[i]) - exp(1)*x[i]) + x[1]^4 + (x[2] - 1.001)*x[1]^2";
    let answer = json(&["minimize", ridge, "--x0", "0,3,3,3", "--n", "4000"]);
    let x = numbers(&answer["x"]);
    assert!(
        answer["point"] == "minimum" && (2.0 * x[0] * x[0] + x[1] - 1.001).abs() < 1e-9,
        "{:?}",
        &x[..2]
    );
    // One variable has no curvature at its minimum.
    let flat = "sum(i, 2, n, exp(x[i]) - 2*x[i]) + (x[1] - 1)^4";
    assert_eq!(json(&["minimize", flat, "--x0", "1,0", "--n", "4000"])["point"], "degenerate");
}

#[test]
fn auto_takes_a_limited_memory_model_where_every_pair_interacts() {
    let answer = json(&["minimize", PAIRS, "--x0", "0", "--n", "400"]);
    let shift = numbers(&answer["x"])[0] - 1f64.sin();
    assert!(error(&answer, |i| i.sin() + shift) < 1e-8 && answer["point"] == "degenerate");
}

#[test]
fn lbfgs_has_no_limit_of_size() {
    let formula = "sum(i, 1, n, (2 + cos(i))*cosh(x[i] - sin(i)))";
    for more in [
        &["--verify", "on"][..],
        &["--verify", "off"],
        &["--strategy", "steihaug"],
        &["--strategy", "sparse"],
    ] {
        let arguments = ["minimize", formula, "--x0", "0", "--n", "6000", "--hessian", "lbfgs"];
        let answer = json(&[&arguments, more].concat());
        assert!(error(&answer, f64::sin) < 1e-8, "{more:?}");
        assert_eq!(answer["point"], if more[1] == "off" { "unknown" } else { "minimum" });
    }
    let bounded = ["--hessian", "lbfgs", "--subject-to", "each(i, 1, n, x[i] <= 2)"];
    let answer = json(&[&["minimize", formula, "--x0", "0", "--n", "6000"][..], &bounded].concat());
    assert!(error(&answer, f64::sin) < 1e-6);
}

#[test]
fn square_systems_of_each_pattern_reach_their_roots() {
    // Each has the root x[i] = sin i.
    let gap = |index: &str| format!("(x[{index}] - sin({index}))");
    let own = format!("{0}^3 + 9*{0}", gap("i"));
    let systems = [
        format!("{own} = if(i > 1, {}, 0) - 3*if(i < n, {}, 0)", gap("i-1"), gap("i+1")),
        format!("{own} = sum(j, max(1, i-4), min(n, i+2), if(j == i, 0, tanh({})))", gap("j")),
        format!(
            "{own} = if(i > 60, 2*{}, 0) + if(i > 1, {}, 0) + if(i < n, {}, 0)",
            gap("i-60"),
            gap("i-1"),
            gap("i+1")
        ),
        // Nothing is on the diagonal.
        format!("exp({}) - 1 = if(i < n, {}/9, 0)", gap("n+1-i"), gap("n-i")),
    ];
    for system in systems {
        let answer =
            json(&["solve", &format!("each(i, 1, n, {system})"), "--x0", "0", "--n", "3000"]);
        assert!(error(&answer, f64::sin) < 1e-12 && answer["point"] == "minimum", "{system}");
        assert!(answer["iterations"].as_u64().unwrap() <= 10, "{system}");
    }
}

#[test]
fn short_sums_and_conditions_in_a_long_loop_keep_their_values() {
    let (n, x) = (1500_i64, |j: i64| [0.5, -1.0, 2.0][(j as usize - 1) % 3]);
    let window = |i: i64| {
        ((i - 3).max(2)..=(i + 1).min(n)).filter(|j| *j != i).map(|j| j as f64 * x(j)).sum::<f64>()
    };
    let edges = |i: i64| {
        f64::from(i != 7)
            + 2.0 * f64::from(2 * i >= n)
            + 4.0 * f64::from(i > n - 3)
            + 8.0 * f64::from(i == 700)
    };
    let cases: [(&str, &dyn Fn(i64) -> f64); 3] = [
        ("sum(j, max(2, i-3), min(i+1, n), if(j == i, 0, j*x[j]))^2", &|i| window(i).powi(2)),
        (
            "x[i]*(if(i != 7, 1, 0) + if(2*i >= n, 2, 0) + if(i > n-3, 4, 0) + if(i == 700, 8, 0))",
            &|i| x(i) * edges(i),
        ),
        ("x[i]*sum(k, 1, 3, k*x[k]) + sum(k, i, i-1, x[k])", &|i| x(i) * 4.5),
    ];
    for (term, value) in cases {
        let formula = format!("sum(i, 1, n, {term})");
        let answer =
            json(&["minimize", &formula, "--x0", "0.5,-1,2", "--n", "1500", "--max-iter", "0"]);
        assert_eq!(answer["f"], (1..=n).map(value).sum::<f64>(), "{term}");
    }
    let beyond = "sum(i, 1, n, sum(j, max(1, i-1), i+1, x[j])^2)";
    run(&["minimize", beyond, "--x0", "1", "--n", "1500"]).refused("at i = 1500");
}

#[test]
fn the_default_limit_on_trials_grows_with_the_problem() {
    let chain = "sum(i, 1, n-1, 100*(x[i+1] - x[i]^2)^2 + (1 - x[i])^2)";
    let answer = json(&["minimize", chain, "--x0", "-1.2,1", "--n", "1000"]);
    assert!(error(&answer, |_| 1.0) < 1e-9 && answer["iterations"].as_u64().unwrap() > 1000);
}

#[test]
fn no_digit_of_a_factorisation_depends_on_the_number_of_threads() {
    let formula = loaded_grid().replace("70", "130");
    for more in [&[][..], &["--subject-to", "each(i, 1, 130, u[i,i] <= 1)"]] {
        let [one, three] = ["1", "3"].map(|threads| {
            let folder = Folder::new();
            let mut command = folder.trustlab();
            command.args(["minimize", &formula, "--vars", "u[130,130]", "--x0", "0", "--json"]);
            finish(command.args(more).env("RAYON_NUM_THREADS", threads), "").done()
        });
        assert!(one == three);
    }
}

#[test]
fn charges_that_repel_are_solved_as_smooth_though_a_distance_has_a_kink() {
    let formula = "sum(i, 2, 12, sum(j, 1, i-1, 1/sqrt((p[i,1] - p[j,1])^2 + (p[i,2] - p[j,2])^2 + (p[i,3] - p[j,3])^2))) + sum(i, 1, 12, sum(k, 1, 3, p[i,k]^2))";
    let start: Vec<String> = (1..=36).map(|k| f64::from(k * k).sin().to_string()).collect();
    let answer =
        json(&["minimize", formula, "--vars", "p[12,3]", "--x0", &start.join(","), "--trace"]);
    assert!(!kinds(&answer).contains(&"box"), "{:?}", kinds(&answer));
    // An icosahedron of radius r has the energy E/r + 12r², with Thomson's E.
    let energy = 49.165_253_058_f64;
    let least = 1.5 * energy / (energy / 24.0).cbrt();
    assert!((answer["f"].as_f64().unwrap() - least).abs() < 1e-7, "{}", answer["f"]);
}

#[test]
fn an_ill_conditioned_system_ends_at_its_root_without_a_hessian() {
    // Second differences are exact for u = t(1 − t), which so solves u″ = u³ − 2 − (t(1 − t))³.
    let equations = "each(i, 1, n, if(i > 1, x[i-1], 0) - 2*x[i] + if(i < n, x[i+1], 0) = (x[i]^3 - 2 - (i/(n+1)*(1 - i/(n+1)))^3)/(n+1)^2)";
    for command in ["solve", "lsq"] {
        let answer = json(&[command, equations, "--x0", "0", "--n", "199999"]);
        assert!(error(&answer, |i| i / 2e5 * (1.0 - i / 2e5)) < 1e-8, "{command}");
        assert!(answer["evaluations"]["hessian"] == 0 && answer["point"] == "minimum", "{command}");
    }
}

#[test]
fn as_many_residuals_as_variables_need_not_fix_them() {
    // The last residual repeats the first, so all the variables can move together.
    let residuals = "each(i, 1, n-1, sinh(x[i+1] - x[i] - 1)); x[2] - x[1] - 1";
    let answer = json(&["lsq", residuals, "--x0", "0", "--n", "400"]);
    let first = answer["x"][0].as_f64().unwrap();
    assert!(error(&answer, |i| first + i - 1.0) < 1e-7 && answer["point"] == "degenerate");
}

#[test]
fn a_run_ends_once_it_gains_only_the_noise_of_f() {
    // Each cosine is within 1e-14 of 1, so the sum moves in steps that f cannot follow.
    let formula =
        "sum(i, 1, n, (1e4^2*(n - sum(j, 1, n, cos(x[j]/1e4))) + i*(1 - cos(x[i])) - sin(x[i]))^2)";
    let ran = run(&["minimize", formula, "--x0", "0.0005", "--n", "2000", "--json"]);
    let answer: Value = serde_json::from_str(&ran.out).unwrap();
    assert!(answer["iterations"].as_u64().unwrap() <= 100);
    assert!(
        answer["status"] == "stalled" && answer["reason"].as_str().unwrap().contains("rounding")
    );
}

#[test]
fn no_digit_of_a_long_pass_depends_on_the_number_of_threads() {
    let problems = [
        [
            "solve",
            "each(i, 1, n, 3*x[i] + x[i]^3 = sin(i) + if(i > 1, x[i-1], 0) + if(i < n, x[i+1], 0))",
        ],
        ["minimize", "sum(i, 2, n, cosh(x[i] - x[i-1])) + sum(i, 1, n, (x[i] - sin(i))^2)"],
    ];
    for problem in problems {
        let [one, three] = ["1", "3"].map(|threads| {
            let folder = Folder::new();
            let mut command = folder.trustlab();
            command.args(problem).args(["--x0", "0", "--n", "140001", "--json"]);
            finish(command.env("RAYON_NUM_THREADS", threads), "").done()
        });
        assert!(one == three);
    }
}

#[test]
fn dense_constraints_cost_what_their_entries_do() {
    // The first row alone puts the minimum at 0, where the others hold with room to spare.
    let rows = "each(i, 1, 300, sum(j, 1, n, (1 + if(i > 1, sin(i*j), 0))*x[j]) <= i - 1)";
    let found =
        crate::support::json(&["minimize", "sumsq(x - 1)", "--n", "600", "--subject-to", rows]);
    assert!((found["f"].as_f64().unwrap() - 600.0).abs() < 1e-6);
}

use crate::support::{Folder, ROSENBROCK, assert_close, finish, json, numbers, script};

const STRATEGIES: &str = "auto hook dogleg double-dogleg gill-murray indefinite-dogleg-a indefinite-dogleg-b exact \
                          steihaug lanczos levenberg-marquardt sparse newton cubic";

#[test]
fn every_strategy_works_with_every_rule_and_every_hessian() {
    let all = STRATEGIES
        .split_whitespace()
        .chain(["cauchy", "steepest-descent"])
        .collect::<Vec<_>>()
        .join(",");
    // The residuals vanish only at (1, 2).
    let problem = r#"[{"residuals": "sinh(x - 1); y - 2 + (x - 1)/2; sin(x - 1)*(y - 2)/4", "x0": [2, -1], "minima": [0]}]"#;
    let answer = Folder::new().with("p.json", problem).json(&[
        "bench",
        "p.json",
        "--strategy",
        &all,
        "--rule",
        "all",
        "--hessian",
        "all",
    ]);
    let results = answer["results"].as_array().unwrap();
    assert_eq!(results.len(), 16 * 5 * 9);
    let failed: Vec<_> = results
        .iter()
        .filter(|run| run["status"] != "converged" || run["f"].as_f64() > Some(1e-15))
        .map(|run| &run["solver"])
        .collect();
    assert!(failed.is_empty(), "{failed:?}");
}

#[test]
fn the_units_of_f_do_not_matter() {
    for strategy in STRATEGIES.split_whitespace() {
        // A power of 4 scales f, and the Cholesky factor, without rounding.
        let runs = ["1", "4^34", "4^-34"].map(|factor| {
            json(&[
                "minimize",
                &format!("{factor}*({ROSENBROCK})"),
                "--x0",
                "-1.2,1",
                "--strategy",
                strategy,
            ])
        });
        for run in &runs {
            assert_close(&run["x"], &[1.0, 1.0], 1e-9);
            assert_eq!(
                [&run["status"], &run["iterations"]],
                [&runs[0]["status"], &runs[0]["iterations"]],
                "{strategy}"
            );
        }
    }
}

#[test]
fn a_badly_scaled_sum_of_squares_gets_a_scaled_region_under_any_strategy() {
    // Osborne 1 has parameters from 0.01 to 1.5. Its least sum of squares is 5.46489e-5.
    for strategy in ["steihaug", "exact", "dogleg"] {
        let run = json(&["lsq", "--problem", "17", "--hessian", "exact", "--strategy", strategy]);
        assert!((2.0 * run["f"].as_f64().unwrap() - 5.46489e-5).abs() < 1e-10, "{strategy}");
    }
    script(
        r#"let run = start(problem(17), #{strategy: "dogleg"});
        let twin = run.fork();
        twin.set(#{radius: run.radius});
        assert(norm(run.next().step - twin.next().step) == 0);"#,
    );
}

#[test]
fn endings_are_honest() {
    for (command, formula, start, strategy, status, point) in [
        ("minimize", "x^2 + y^4/4 - y^2/2", "0,0", "auto", "converged", "minimum"),
        ("minimize", "x^2 + y^4/4 - y^2/2", "0,0", "dogleg", "not-a-minimum", "saddle"),
        ("minimize", "-x^2", "0", "cauchy", "not-a-minimum", "maximum"),
        ("minimize", "(x + y - 2)^2", "0,0", "auto", "converged", "degenerate"),
        ("minimize", "x^4", "1", "auto", "converged", "degenerate"),
        (
            "minimize",
            "(x + y + z)^4 + (x - y)^2 + (y - z)^4",
            "1,-2,3",
            "auto",
            "converged",
            "degenerate",
        ),
        ("minimize", "x - log(x)", "30", "auto", "converged", "minimum"),
        ("minimize", "cosh(x)", "700", "auto", "converged", "minimum"),
        ("minimize", "x^3", "0", "auto", "unbounded", "unknown"),
        ("minimize", "log(x)", "1", "auto", "unbounded", "unknown"),
        ("minimize", "(y - x^2)*(y - 2x^2)", "0,0", "auto", "unbounded", "unknown"),
        ("minimize", "exp(x)", "0", "auto", "stalled", "unknown"),
        ("minimize", ROSENBROCK, "-1.2,1", "cauchy", "iteration-limit", "unknown"),
        ("solve", "x^2 + 1 = 0", "3", "auto", "no-root", "minimum"),
        ("solve", "x^2 + 1e-10 = 0", "1", "auto", "no-root", "minimum"),
        ("solve", "x^2 = 2", "0", "auto", "converged", "minimum"),
        ("lsq", "x + y - 1; 2x + 2y - 3", "0,0", "levenberg-marquardt", "converged", "degenerate"),
    ] {
        let answer =
            json(&[command, formula, "--x0", start, "--strategy", strategy, "--max-iter", "300"]);
        assert_eq!([&answer["status"], &answer["point"]], [status, point], "{formula}");
    }
}

#[test]
fn the_library_reaches_the_published_minima() {
    let answer = json(&["bench", "mgh", "--from", "1,10,100", "--max-iter", "2000"]);
    let results = answer["results"].as_array().unwrap();
    assert!(
        results.iter().step_by(3).all(|run| run["solved"] == true && run["status"] == "converged")
    );
    // SciPy's trust-exact and IPOPT each solve 95 of these 105.
    assert!(answer["summary"][0]["solved"].as_u64() > Some(95));
    let sized = r#"
        for pair in [[20, 6], [20, 9], [23, 4], [24, 4], [32, 7], [33, 7], [34, 7]] {
            let p = problem(pair[0], #{n: pair[1]});
            assert(abs(2*lsq(p).f/p.minima[0] - 1) < 1e-5, p.name);
        }"#;
    script(sized).done();
}

#[test]
fn a_multistart_lists_each_minimum_once_and_repeats() {
    let arguments = ["minimize", "(x^2 - 1)^2 + (y^2 - 4)^2", "--x0", "0.1,0.1", "--starts", "40"];
    let answer = json(&arguments);
    let mut found: Vec<Vec<i32>> = answer["minima"]
        .as_array()
        .unwrap()
        .iter()
        .map(|minimum| numbers(&minimum["x"]).iter().map(|x| x.round() as i32).collect())
        .collect();
    found.sort();
    assert_eq!(found, [[-1, -2], [-1, 2], [1, -2], [1, 2]]);
    assert_eq!(json(&arguments), answer);
}

#[test]
fn large_problems_of_each_structure_reach_their_known_solutions() {
    let n = 20_000;
    let chain = "(x[1] - 1)^2 + sum(i, 2, n, (x[i] - x[i-1])^2)";
    for (command, formula) in [
        ("minimize", "sum(i, 1, n/2, 100*(x[2*i] - x[2*i-1]^2)^2 + (1 - x[2*i-1])^2)"),
        ("minimize", chain),
        ("minimize", &format!("{chain} + sum(i, 1, n, (x[i] - x[n])^2)/n^2")),
        ("minimize", &format!("{chain} + (sum(i, 1, n, x[i])/n - 1)^2")),
        ("lsq", "x[1] - 1; each(i, 2, n, x[i] - x[i-1]); sum(i, 1, n, x[i])/n - 1"),
        ("solve", "x[1] = 1; each(i, 2, n, exp(x[i]) = exp(x[i-1]))"),
    ] {
        let answer = json(&[command, formula, "--x0", "0", "--n", &n.to_string()]);
        assert_eq!(answer["status"], "converged", "{formula}");
        assert_close(&answer["x"], &vec![1.0; n], 1e-7);
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let formula = "sum(i, 1, n - 1, (x[i] - sin(i))^2 + cos(x[i] + x[i+1])/8 + atan(x[i])/9)";
    let arguments =
        ["minimize", formula, "--x0", "0", "--n", "100000", "--max-iter", "4", "--json"];
    let [one, three] = ["1", "3"].map(|threads| {
        finish(Folder::new().trustlab().args(arguments).env("RAYON_NUM_THREADS", threads), "").out
    });
    assert!(one.len() > 100_000 && one == three);
}

#[test]
fn a_long_sum_keeps_its_digits() {
    let total: f64 = script("print(formula(\"sum(i, 1, 10000000, x/(i*(i + 1)))\")(1))")
        .done()
        .trim()
        .parse()
        .unwrap();
    assert!((total - 1e7 / (1e7 + 1.0)).abs() < 1e-15);
}

#[test]
fn auto_sees_a_sum_of_squares_in_one_formula() {
    // Biggs's EXP6, whose data are those of the model at (1, 10, 1, 5, 4, 3).
    let biggs = "sum(i, 1, 13, (x3*exp(-i/10*x1) - x4*exp(-i/10*x2) + x6*exp(-i/10*x5) - exp(-i/10) + 5*exp(-i) - 3*exp(-0.4*i))^2)";
    let found = json(&["minimize", &format!("7 + {biggs}/2"), "--x0", "1,2,1,1,1,1", "--trace"]);
    assert!(found["status"] == "converged" && found["f"].as_f64() < Some(7.0 + 1e-12));
    // At (1, 2), J has the rows √2·(√3·(2, −1), (1/2, 0), (2, 1), (0, 4)), and the model is JᵀJ.
    script(
        r#"let f = "3*(x^2 - y)*(x^2 - y) + (x - 5)^2/4 + x^2*y^2 + y^4 - 9";
        let run = start(f, [1, 2]);
        assert(norm(run.hessian[0] - [32.5, -8]) + norm(run.hessian[1] - [-8, 40]) < 1e-12);
        assert(norm(run.gradient - grad(f, [1, 2])) < 1e-12);
        assert(step(f, [1, 2]).step == step(f, [1, 2], #{strategy: "exact"}).step);
        for g in ["x^2 + y^2 + (x + y)^4 - (x - y)^2/9", "x^2 + y^2 + x^3*y^2", "sum(i, 1, 3, (i - 1.5)*(x + i*y^2)^2)"] {
            assert(start(g, [1, 2]).hessian == hess(g, [1, 2]), g);
        }"#,
    )
    .done();
}

#[test]
fn auto_tries_again_from_the_start_when_a_run_goes_badly() {
    // Subtracting neighbours gives x3 = 43/24. Descent on ‖r‖ slides off to infinity at x3 = 1.
    let system = "x1 + x2*x3 = 0.032; x1 + x2*x3^2 = 0.056; x1 + x2*x3^3 = 0.099";
    let [with, without] = ["on", "off"]
        .map(|retries| json(&["solve", system, "--x0", "1.2,-1.2,0.98", "--retries", retries]));
    assert_eq!([&with["status"], &without["status"]], ["converged", "iteration-limit"]);
    assert!((numbers(&with["x"])[2] - 43.0 / 24.0).abs() < 1e-12);
    // Beale's function from (10, 10). The restart is a trial like any other.
    script(
        r#"let run = start(problem("Beale"), [10, 10]);
        while run.next().kind != "restart" {}
        let x = run.x;
        run.back();
        assert(run.next().accepted && run.x == x);
        explain(run);
        assert(norm(run.finish().x - [3, 0.5]) < 1e-9);"#,
    )
    .done();
}

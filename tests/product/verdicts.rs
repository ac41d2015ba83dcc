//! Inputs on which a verdict is easily wrong, each with its answer from mathematics.

use std::f64::consts::{FRAC_PI_4, SQRT_2};

use serde_json::Value;

use crate::support::{assert_close, json, run, script};

fn solved(command: &str, formula: &str, start: &str, rules: &str, flags: &[&str]) -> Value {
    let rules = ["--subject-to", rules].into_iter().filter(|_| !rules.is_empty());
    let arguments: Vec<&str> = [command, formula, "--x0", start]
        .into_iter()
        .chain(rules)
        .chain(flags.iter().copied())
        .collect();
    json(&arguments)
}

#[test]
fn hard_minima_are_reached() {
    let tariff = "if(x < 40, 3x, 120 + 7*(x - 40)) + if(y < 30, 2y, 60 + 9*(y - 30)) + 5z";
    for (command, formula, start, rules, best) in [
        ("minimize", "x + y", "1,1", "sqrt(x^2 + y^2) = 1", -SQRT_2),
        // The budget is shared as the weights are, 3 to 1.
        (
            "maximize",
            "3*log(x) + log(y)",
            "1,1",
            "34x + 147y = 1; x >= 0; y >= 0",
            3.0 * (0.75_f64 / 34.0).ln() + (0.25_f64 / 147.0).ln(),
        ),
        ("maximize", "x", "2", "tan(x) <= 1; 0 <= x <= pi/2", FRAC_PI_4),
        ("maximize", "x", "0", "(x - 1)^2 >= 0; x <= 3", 3.0),
        ("minimize", "x + 1/x", "5", "", 2.0),
        ("minimize", "5000/q + 0.2q", "1000", "", 2.0 * 1000_f64.sqrt()),
        ("minimize", "x^3 + x^4 + abs(y)", "2,1", "", -27.0 / 256.0),
        ("minimize", "0.3*abs(u) + max(3 - 0.1*u, -2u) + max(-0.2*u, -u)", "25", "", 3.0),
        ("minimize", tariff, "1,1,1", "x + y + z = 100; x >= 0; y >= 0; z >= 0", 330.0),
        ("minimize", "log(exp(x) + exp(y))", "0,0", "x + y = 2000", 1000.0 + 2_f64.ln()),
        (
            "maximize",
            "log(exp(-(x - 100)^2/2)/sqrt(2*pi))",
            "0",
            "",
            -0.5 * std::f64::consts::TAU.ln(),
        ),
        ("minimize", "(1e-8*x - 3)^2 + (1e8*y - 2)^2", "0,0", "1e-8*x + 1e8*y = 1", 8.0),
    ] {
        let found = solved(command, formula, start, rules, &[]);
        assert_eq!(found["status"], "converged", "{formula}");
        assert!(
            (found["f"].as_f64().unwrap() - best).abs() <= 1e-9 * best.abs(),
            "{formula}: {found}"
        );
    }
}

#[test]
fn what_has_no_solution_is_not_given_one() {
    for (command, formula, start, rules, statuses) in [
        ("solve", "sqrt(x^2 + 1) = x", "1", "", &["stalled"][..]),
        ("solve", "exp(z); x + z = 1", "0,1", "", &["no-root", "stalled", "iteration-limit"]),
        (
            "solve",
            "1e8*(x + y - 3); 1e-4*(x^2 + 1)",
            "1,1",
            "0 <= x <= 3; 0 <= y <= 3",
            &["no-root"],
        ),
        ("minimize", "x^3 + abs(y)", "1,1", "", &["unbounded"]),
        ("minimize", "3*x - y + 13*(x - y + 6)^2", "0,0", "x + 2y <= 3", &["unbounded"]),
        ("minimize", "1 + 1/b^2", "1", "b >= 0.5", &["stalled"]),
        (
            "minimize",
            "5*log(1 + exp(a)) - 2a + 3*log(1 + exp(a + b)) - 3*(a + b)",
            "0,0",
            "",
            &["stalled"],
        ),
        ("maximize", "p^700*(1 - p)^300", "0.1", "0 <= p <= 1", &["stalled"]),
        ("minimize", "(1e9*c - 5)^2", "0", "1e9*c <= 1; 1e9*c >= 1.5", &["infeasible"]),
        (
            "minimize",
            "t",
            "1700000000,1700000000",
            "t - s >= 1; t - s <= 0.5; s >= 1700000000",
            &["infeasible"],
        ),
    ] {
        let found = solved(command, formula, start, rules, &["--retries", "off"]);
        assert!(statuses.iter().any(|status| found["status"] == *status), "{formula}: {found}");
    }
}

/// a - b cos(wt) nears the best parabola as b grows and w shrinks, and never reaches it.
#[test]
fn a_valley_to_infinity_is_neither_a_minimum_nor_unbounded() {
    let squares = "(p - 1)^2 + (q - 2)^2 + (r - 4)^2 + (s - 9)^2 + (t - 18)^2";
    let rules = "p=a-b; q=a-b*cos(w); r=a-b*cos(2w); s=a-b*cos(3w); t=a-b*cos(4w)";
    // The residual of the data's regression on 1 and t².
    let infimum = 194.8 - 183.0 * 183.0 / 174.0;
    for strategy in ["auto", "sqp", "interior-point"] {
        let flags = ["--vars", "a,b,w,p,q,r,s,t", "--strategy", strategy, "--max-iter", "3000"];
        let found = solved("minimize", squares, "2,2,0.5,0,1,4,9,16", rules, &flags);
        assert_eq!(found["status"], "stalled", "{found}");
        assert!((found["f"].as_f64().unwrap() - infimum).abs() < 1e-4, "{found}");
    }
}

#[test]
fn rounding_error_that_outgrows_a_residual_makes_no_root() {
    let found = solved("solve", "(3*x - 3*x + x/(1 + x^2) + 0.5)^2 + 0.01", "2", "", &[]);
    assert_ne!(found["status"], "converged", "{found}");
}

/// With z = 0, f is x³ + (82/81)x⁴ on the ridge y = -x/3, so 0 is no minimum.
#[test]
fn a_singular_root_at_zero_carries_the_other_variables_along() {
    // x = z = 0 meets the first and the last, and the second then gives y = −1e8.
    let system = "10*(2*(100*x)^3 + 3*(100*x)*(100*x) + 2*abs(0.1*z)); \
        0.001*(-2*(1e-8*y) + 2*exp(100*x) + 3*(0.1*z) - 4); \
        100*(-(0.1*z)^2 - 2*(0.1*z)^3 - 2*exp(-(100*x)^2) + 2)";
    let found = solved("solve", system, "0.005,-1e8,-30", "", &[]);
    assert_eq!(found["status"], "converged");
    assert_close(&found["x"], &[0.0, -1e8, 0.0], 1e-9);
}

#[test]
fn the_slack_of_a_kink_excuses_no_fall() {
    let found = solved("minimize", "abs(max(sin(x - 2*y + z), z*z))", "0.5,-1,1", "", &[]);
    assert_eq!(found["status"], "converged");
    assert_close(&found["f"], &[0.0], 1e-14);
}

#[test]
fn a_constraint_without_a_gradient_hides_no_ridge() {
    let formula = "min(max(z*y, y), x^3) + abs(-1*x - 3*y - 2*z) + x^4 + y^4 + z^4";
    let least = -0.25 * (243.0_f64 / 328.0).powi(3);
    let found =
        solved("minimize", formula, "0.5,0.5,-1", "hypot(z^2, z*x) <= 0", &["--vars", "x,y,z"]);
    let is_least = (found["f"].as_f64().unwrap() - least).abs() < 1e-6;
    assert!(found["status"] != "converged" || is_least, "{found}");
}

#[test]
fn a_minimum_at_the_origin_is_regular_or_degenerate_as_its_hessian_is() {
    for (formula, kind) in [("x^2 + x*y + 3y^2", "minimum"), ("x^2 + y^4", "degenerate")] {
        assert_eq!(solved("minimize", formula, "1,2", "", &[])["point"], kind, "{formula}");
    }
}

#[test]
fn without_licq_there_are_no_multipliers() {
    // Each minimum is at 0, where the gradient of f is no combination of the constraints'.
    for (formula, rules) in [
        ("x + y", "(x - 1)^2 + y^2 <= 1; (x + 1)^2 + y^2 <= 1"),
        ("x + y", "x^2 + y^2 = 0"),
        ("x + 0*y", "y >= 0; y <= x^3"),
    ] {
        let found = solved("minimize", formula, "0.5,0.1", rules, &[]);
        assert!(found["status"] == "converged" && found["multipliers"].is_null(), "{found}");
        assert_close(&found["x"], &[0.0, 0.0], 1e-6);
        assert!(
            run(&["minimize", formula, "--x0", "0.5,0.1", "--subject-to", rules])
                .done()
                .contains("LICQ")
        );
    }
    // A constraint that is only given twice leaves multipliers, which add up to the one.
    let twice = solved("minimize", "x + y", "1,1", "x^2 + y^2 <= 2; x^2 + y^2 <= 2", &[]);
    assert!(
        (crate::support::numbers(&twice["multipliers"]).iter().sum::<f64>() + 0.5).abs() < 1e-9
    );
}

#[test]
fn the_evaluations_of_the_judge_are_counted_apart() {
    script(
        r#"let options = #{strategy: "exact", rule: "nocedal-wright", hessian: "exact", gtol: 1e-6};
        let judged = minimize(problem("Powell singular"), options);
        assert(judged.check_evaluations.f > 0);
        assert(judged.evaluations.f - judged.check_evaluations.f == judged.iterations + 1);
        options.verify = false;
        let bare = minimize(problem("Powell singular"), options);
        assert(bare.status == "converged" && bare.evaluations.f == bare.iterations + 1);
        assert(bare.check_evaluations.f + bare.check_evaluations.gradient + bare.check_evaluations.hessian == 0);"#,
    )
    .done();
}

#[test]
fn every_attempt_is_in_the_trace_and_within_the_budget() {
    let system = "x1 + x2*x3 = 0.032; x1 + x2*x3^2 = 0.056; x1 + x2*x3^3 = 0.099";
    for most in [150, 400, 1000] {
        let found = solved(
            "solve",
            system,
            "1.2,-1.2,0.98",
            "",
            &["--trace", "--max-iter", &most.to_string()],
        );
        let (trials, trace) =
            (found["iterations"].as_u64().unwrap(), found["trace"].as_array().unwrap());
        assert!(trials <= most && trace.len() as u64 == trials);
        let attempts = found["attempts"].as_array().cloned().unwrap_or_default();
        assert_eq!(attempts.len() > 1, most > 150);
        assert_eq!(
            trace.iter().filter(|trial| trial["kind"] == "restart").count(),
            attempts.len().saturating_sub(1)
        );
        // The answer is that of the best attempt, and not of the last.
        assert!(
            attempts.iter().all(|attempt| found["f"].as_f64() <= attempt["f"].as_f64()),
            "{attempts:?}"
        );
    }
    let told = run(&[
        "minimize",
        "x^2 + y^2",
        "--x0",
        "3,1",
        "--subject-to",
        "x + y >= 1",
        "--explain",
        "1",
    ])
    .done();
    assert!(told.contains("`sqp`") && told.contains("The problem is small"), "{told}");
}

#[test]
fn a_linear_program_without_an_interior_is_solved_from_inside() {
    // The first two rows force x = y = 0, and the third then gives z = 2.
    let rules = "x + y = 0; x - y + w = 1; x + z + w <= 3; x >= 0; y >= 0; z >= 0; w >= 0";
    let found = solved(
        "minimize",
        "3x - 5y - z + 0*w",
        "1,1,1,1",
        rules,
        &["--strategy", "interior-point"],
    );
    assert_eq!(found["status"], "converged");
    assert_close(&found["f"], &[-2.0], 1e-10);
}

#[test]
fn a_global_proof_does_not_depend_on_the_units_of_f_or_on_rounding() {
    // The lowest well of sin 3x + x²/4 solves 3 cos 3x + x/2 = 0.
    for formula in ["1e-9*(sin(3x) + x^2/4)", "1e9 + sin(3x) + x^2/4"] {
        let found = solved("minimize", formula, "2", "-5 <= x <= 5", &["--global"]);
        assert_eq!(found["status"], "converged");
        assert_close(&found["x"], &[-0.496_011_118_557_534_8], 1e-6);
    }
    let tiny = solved("maximize", "1e10*x*y", "1e-6,1e-6", "x^2 + y^2 <= 1e-10", &["--global"]);
    assert_eq!(tiny["status"], "converged");
    assert_close(&tiny["f"], &[0.5], 1e-7);
    let on_circle = solved(
        "minimize",
        "x + 2y",
        "1,1",
        "x^2 + y^2 = 1; -2 <= x <= 2; -2 <= y <= 2",
        &["--global"],
    );
    assert_eq!(on_circle["status"], "converged");
    assert_close(&on_circle["f"], &[-(5_f64.sqrt())], 1e-9);
    // No x has x² + 1e-12 ≤ 0, and 1e17·(1 − cos 1e-8) is 5, though doubles make it 0.
    assert_eq!(
        solved("minimize", "x^2", "1", "0 <= x <= 2; x^2 + 1e-12 <= 0", &["--global"])["status"],
        "infeasible"
    );
    let folded =
        solved("minimize", "x^2 + 1e17*(1 - cos(1e-8))*x", "1", "-30 <= x <= 30", &["--global"]);
    assert!(folded["lower_bound"].as_f64().unwrap() <= -6.25 && folded["status"] != "converged");
    // (x − 2)³ + 8 has one inflection.
    let listed = run(&["stationary", "x^3 - 6x^2 + 12x", "--box", "-5,5"]).out;
    assert!(listed.contains("Found 1 stationary point"), "{listed}");
}

#[test]
fn a_level_at_infinity_is_no_minimum_of_the_residuals() {
    // The root is at (1e-7, 0, 2e5), and tanh is level where Newton's steps send y.
    let system = "0.1*(3*(1e7*x)^3 + 1e-5*z + 2*(1e7*x)/(1 + (1e7*x)^2) - 6); \
        1e-6*(2*atan(1e-7*y) - 2*tanh(1e-7*y) - 2*atan(1e-7*y)); \
        1e7*(-(1e-5*z)^2 - 1e7*x - 2*(1e-7*y)/(1 + (1e-7*y)^2) + 5)";
    let ran = crate::support::run(&["solve", system, "--x0", "-3e-7,-3e7,50000", "--json"]);
    assert!(
        ran.out.contains("\"status\"") && !ran.out.starts_with("{\"status\":\"no-root"),
        "{}",
        ran.out
    );
}

#[test]
fn terms_that_cancel_exactly_far_out_make_no_root() {
    // √(z² + 1) > z for every z.
    let system = "sqrt(z^2 + 1) - z; y*y - x^3 - 2*abs(x) - 1; -2*z/(1 + z^2) - 3*y*z - sin(y) - 2.8414709848079";
    assert_eq!(crate::support::run(&["solve", system, "--x0", "1,0,0"]).status, 1);
}

//! `stationary` and `--global`. Expected values are from algebra or from the literature.

use std::f64::consts::{E, FRAC_1_SQRT_2, PI};

use serde_json::Value;

use crate::support::{Folder, assert_close, json, numbers, run, script};

const HIMMELBLAU: &str = "(x^2 + y - 11)^2 + (x + y^2 - 7)^2";
const CAMEL: &str = "(4 - 2.1x^2 + x^4/3)*x^2 + x*y + (4y^2 - 4)*y^2";

fn stationary(formula: &str, ends: &str, more: &[&str]) -> Value {
    let ran =
        run(&[&["stationary", formula, "--box", ends, "--json", "--budget", "2e6"], more].concat());
    let found: Value = serde_json::from_str(&ran.out).expect(&ran.err);
    assert_eq!(ran.status, i32::from(found["complete"] == false), "{formula}");
    found
}

fn column(found: &Value, key: &str) -> Value {
    found["points"].as_array().unwrap().iter().map(|point| point[key].clone()).collect()
}

fn kinds(found: &Value) -> Vec<String> {
    serde_json::from_value(column(found, "point")).unwrap()
}

fn count(found: &Value, kind: &str) -> usize {
    kinds(found).iter().filter(|own| *own == kind).count()
}

#[test]
fn the_points_of_textbook_functions_are_counted_and_classified() {
    let tang = "sum(i, 1, n, x[i]^4 - 16x[i]^2 + 5x[i])";
    for (formula, ends, census) in [
        (HIMMELBLAU, "-5,5", [4, 4, 1]),
        (CAMEL, "-3,3; -2,2", [6, 7, 2]),
        // Each variable has two minima and a maximum.
        (tang, "-5,5; -5,5; -5,5", [8, 18, 1]),
        // Multiples of π/2: peaks and pits at both odd, saddles at both even, many on the edge.
        ("sin(x)*sin(y)", "0,2pi", [2, 9, 2]),
        ("exp(x) + y", "-9,9", [0, 0, 0]),
        // The eigenvalues are 4e6 and −4e-6, along the diagonals.
        ("1e6*(x + y)^2 - 1e-6*(x - y)^2", "-1,2", [0, 1, 0]),
    ] {
        let found = stationary(formula, ends, &[]);
        assert_eq!(found["complete"], true, "{formula}");
        assert_eq!(
            ["minimum", "saddle", "maximum"].map(|kind| count(&found, kind)),
            census,
            "{formula}"
        );
        assert!(numbers(&column(&found, "f")).is_sorted());
        assert!(column(&found, "proven").as_array().unwrap().iter().all(|proven| *proven == true));
    }
}

#[test]
fn poles_domains_kinks_and_underflow_hide_no_point_and_add_none() {
    for (formula, ends, points) in [
        ("x + 1/x", "-3,3", &[-1.0, 1.0][..]),
        ("x*y + 1/x + 1/y", "-3,3", &[1.0, 1.0]),
        ("x*log(x)", "-1,2", &[1.0 / E]),
        // The derivative's formula vanishes at −1 too, where f has no value.
        ("log(x) - x^2/2", "-3,3", &[1.0]),
        ("sqrt(1 - x^2 - y^2)", "-0.5,2; -0.5,0.5", &[0.0, 0.0]),
        ("tan(x) - 2x", "0,3", &[0.75 * PI, 0.25 * PI]),
        ("x*exp(-x^2 - y^2)", "-100,100", &[-FRAC_1_SQRT_2, 0.0, FRAC_1_SQRT_2, 0.0]),
        ("max(x, 2x) + y^2", "-1,1", &[]),
        ("if(x < 1, x^2, 5x)", "-3,3", &[0.0]),
        // Each branch is stationary only where it is not taken.
        ("if(x < 0, -(x - 1)^2, (x + 1)^2)", "-3,3", &[]),
        ("(x - 1)^2*(x - 1.0001)^2", "0,2", &[1.0, 1.0001, 1.00005]),
        ("gamma(x)", "0.1,5", &[1.461_632_144_968_362]),
        ("besselj(0, x)", "1,8", &[3.831_705_970_207_512, 7.015_586_669_815_619]),
        // The first cut falls exactly on the point.
        ("(x - 0.487654321)^2*(x^2 - x + 2)", "0,1", &[0.487_654_321]),
    ] {
        let found = stationary(formula, ends, &[]);
        assert_eq!(found["complete"], true, "{formula}");
        assert_close(&column(&found, "x"), points, 1e-9);
    }
}

#[test]
fn what_cannot_be_proven_is_said_to_be_so() {
    for (formula, ends, unproven) in [
        ("x^3 - 3x*y^2", "-1,1", &[0.0, 0.0][..]),
        ("x^4 - 4x^3 + 6x^2 - 4x", "-3,3", &[1.0]),
        // With the decimals as typed there is one point; with the nearest doubles, two or none.
        ("x^3/3 - 0.1x^2 + 0.01x", "-1,1", &[0.1]),
        ("(x - y)^2", "-1,1", &[0.0, 0.0]),
        // The box meets the line of points only in its corner.
        ("(x - y)^2", "0,1; -1,0", &[0.0, 0.0]),
        ("abs(x)^3", "-1,1", &[0.0]),
        // This is x², but the formula of its derivative has no value at 0.
        ("sqrt(x^4)", "-1,1", &[]),
        ("abs(x) + y^2", "-1,1", &[]),
        ("if(x < 0, x^2 + 1, x^2)", "-1,1", &[]),
    ] {
        let found = stationary(formula, ends, &[]);
        assert_eq!(found["complete"], false, "{formula}");
        assert_close(&column(&found, "x"), unproven, 1e-6);
        assert!(column(&found, "proven").as_array().unwrap().iter().all(|proven| *proven == false));
    }
    let quartic = stationary("x^4 + y^2", "-1,1", &[]);
    assert_eq!((kinds(&quartic), &quartic["complete"]), (vec!["degenerate".into()], &true.into()));

    let ring = stationary("(x^2 + y^2 - 1)^2", "-2,2", &[]);
    assert_eq!(kinds(&ring), ["degenerate", "maximum"]);
    assert_eq!(column(&ring, "proven"), serde_json::json!([false, true]));
    assert_close(&ring["undecided"][0]["box"], &[-1.0, 1.0, -1.0, 1.0], 0.01);

    let many = stationary("sum(i, 1, n, x[i]^2 - 10cos(2pi*x[i]))", "-5,5", &["--n", "12"]);
    assert!(many["complete"] == false && !kinds(&many).is_empty());
    assert!(many["work"].as_f64().unwrap() < 2.1e6);
    // The origin is a plain minimum, but no Hessian of this size is within the budget.
    let untested = stationary("sum(i, 1, n, x[i]^2 - cos(9x[i]))", "-5,5", &["--n", "60"]);
    assert_eq!(kinds(&untested), ["unknown"]);
}

fn global(command: &str, formula: &str, start: &str, limits: &str) -> Value {
    json(&[command, formula, "--x0", start, "--subject-to", limits, "--global", "--budget", "3e6"])
}

#[test]
fn the_global_minimum_is_found_from_a_bad_start_and_bounded_from_below() {
    let rastrigin = "sum(i, 1, n, 10 + (x[i] - 1.3)^2 - 10cos(2pi*(x[i] - 1.3)))";
    let square = "-3 <= x <= 3; -3 <= y <= 3";
    for (formula, start, limits, least) in [
        (CAMEL, "2,1", square, -1.031_628_453_489_877),
        (rastrigin, "4,4,4,4", "each(i, 1, n, -5 <= x[i] <= 5)", 0.0),
        // A well of width 0.001, at whose centre f is 7.123²/100 − 1. Its slope lowers that by 5e-9.
        ("x^2/100 - exp(-1e6*(x - 7.123)^2)", "0", "-10 <= x <= 10", -0.492_628_715_073_7),
        ("-x^2 - y^2 + x", "1,1", square, -21.0),
        ("(x - y)^2 + 1", "1,2", square, 1.0),
        ("abs(x - 1) + abs(y) + min(0, 9abs(x + 2) - 4)", "1,1", square, -1.0),
        ("if(x > 2, x - 5, x^2)", "0", "-3 <= x <= 3", -3.0),
        ("sqrt(x) + cos(9x) + 1 - 2exp(-99x)", "2", "0 <= x <= 3", 0.0),
        ("x*log(x) + y*log(y)", "1,1", "0 <= x <= 2; 0 <= y <= 2", -2.0 / E),
        ("-x*log(x) + x", "1", "0 <= x <= 2", 0.0),
        ("sqrt(x) + (y - 1)^2", "1,2", square, 0.0),
        ("x*y", "1,1", "x^2 + y^2 <= 2", -1.0),
        ("x + y", "1,0.5", "x^2 + y^2 = 2", -2.0),
        ("-(x - 0.1)^2 - y^2", "1,0", "x^2 + 4y^2 <= 4; x + y >= -3", -4.41),
    ] {
        let found = global("minimize", formula, start, limits);
        let [f, bound] = ["f", "lower_bound"].map(|key| found[key].as_f64().unwrap());
        assert_eq!(found["status"], "converged", "{formula}");
        assert!(
            bound <= least + 1e-13 && f - bound <= 1e-7 * f.abs().max(1.0),
            "{formula}: {f} {bound}"
        );
    }
    let highest = global("maximize", HIMMELBLAU, "0,0", "-5 <= x <= 5; -5 <= y <= 5");
    assert_close(&serde_json::json!([highest["f"], highest["upper_bound"]]), &[890.0; 2], 1e-7);
    // x² + 1 = 0 has no root, and half its square is at least ½.
    assert_close(&global("lsq", "x^2 + 1", "1", "-2 <= x <= 2")["lower_bound"], &[0.5], 1e-7);
}

#[test]
fn a_global_search_that_fails_says_so() {
    let pole = global("minimize", "x^2 + 1e-9/(x - 2)", "0", "-3 <= x <= 3");
    assert!(pole["status"] != "converged" && pole["lower_bound"] == "-inf");
    let apart = global("minimize", "x", "0,0", "x^2 + y^2 <= 1; x + y >= 1.5");
    assert!(apart["status"] == "infeasible" && apart["lower_bound"] == "inf");
    let limits = "-3 <= x <= 3; -3 <= y <= 3";
    let short = json(&[
        "minimize",
        CAMEL,
        "--x0",
        "2,1",
        "--subject-to",
        limits,
        "--global",
        "--budget",
        "99",
    ]);
    assert!(short["status"] == "iteration-limit" && short["lower_bound"].as_f64().unwrap() < -1.04);
}

#[test]
fn what_a_proof_cannot_take_is_refused() {
    run(&["stationary", "x*y"]).refused("the box is missing");
    run(&["stationary", "x*y", "--box", "1,-1"]).refused("lower end first");
    run(&["stationary", "x*y", "--box", "0,1;0,1;0,1"]).refused("3 ranges");
    run(&["stationary", "x[1]^2", "--box", "0,1"]).refused("number of variables");
    run(&["stationary", "besselj(0.5, x)", "--box", "1,2"]).refused("whole order");
    script("stationary(|x| x[0]^2, [-1, 1])").refused("needs a formula");
    script("minimize(|x| x[0]^2, [1], #{global: true, subject_to: \"0 <= x[1] <= 2\"})")
        .refused("needs a formula");
}

#[test]
fn scripts_read_explain_and_draw_a_search() {
    let code = r#"
        def f(x, y) = x^3 - 3x + y^2
        let s = stationary(f, [[-3, 3], [-1, 1]]);
        print([s.complete, s.points.len(), s.points[0].x, s.points[1].point]);
        print(stationary(f, [0, 3], [-1, 1]).points.len());
        let r = minimize(f, [2, 1], #{global: true, subject_to: "-3 <= x <= 3; -1 <= y <= 1"});
        print([r.status, r.f, r.lower_bound <= -18, r.x[0]]);
        show(explain(s));
        show(explain(r));
        save(s, "points.svg");
        save(plot(r, "boxes"), "boxes.svg");
    "#;
    let folder = Folder::new();
    let out = folder.run(&["-e", code]).done();
    assert!(
        out.starts_with("[true, 2, [1, 0], \"saddle\"]\n1\n[\"converged\", -18, true, -3]\n"),
        "{out}"
    );
    assert!(out.contains("Newton image") && out.contains("the local solver starts"));
    assert!(
        folder.read("points.svg").contains("saddle")
            && folder.read("boxes.svg").contains("best point")
    );
    let own = "fn stationary(a, b) { a + b } print(stationary(1, 2));";
    assert_eq!(script(own).done(), "3\n");
    assert_eq!(script("def stationary(a, b) = a*b\nprint(stationary(2, 3));").done(), "6\n");
}

#[test]
fn a_proof_says_that_it_passes_over_where_f_has_no_value() {
    let survey = |formula| crate::support::run(&["stationary", formula, "--box", "-5,5"]).done();
    assert!(survey("x^(2/3)*(x + 5)").contains("where f has no value"));
    assert!(!survey("x^2*(x + 5)").contains("no value"));
}

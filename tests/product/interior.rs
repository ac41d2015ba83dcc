//! `interior-point`, on problems whose solutions are known by construction or derived by hand.

use serde_json::{Value, json};

use crate::support::{assert_close, json, numbers, run, script};

fn attempt(command: &str, formula: &str, start: &[&str], constraints: &str) -> Value {
    let flags = ["--strategy", "interior-point", "--subject-to", constraints, "--x0"];
    json(&[&[command, formula], &flags[..], start].concat())
}

fn solved(command: &str, formula: &str, start: &[&str], constraints: &str) -> Value {
    let answer = attempt(command, formula, start, constraints);
    assert_eq!(answer["status"], "converged", "{formula} with {constraints}: {}", answer["reason"]);
    answer
}

/// A convex problem whose gradient at `x` is the sum of its constraints' times the `multipliers`.
struct Planted {
    formula: String,
    constraints: Vec<String>,
    x: Vec<f64>,
    multipliers: Vec<f64>,
}

fn planted(seed: u64) -> Planted {
    let mut random = fastrand::Rng::with_seed(seed);
    let n = random.usize(3..12);
    let x: Vec<f64> = (0..n).map(|_| 4.0 * random.f64() - 2.0).collect();
    let offset = |j: usize| format!("(x[{}] - ({}))", j + 1, x[j]);
    let (mut gradient, mut constraints, mut multipliers) = (vec![0.0; n], Vec::new(), Vec::new());
    for k in 0..2 * n {
        // Fewer than n are active, and each of those has a variable of its own.
        let (is_active, j, other) = (k + 1 < n && random.bool(), k % n, n - 1);
        let (slope, y) = (2.0 * random.f64() - 1.0, f64::from(is_active) * (0.1 + random.f64()));
        let room = f64::from(!is_active) * (0.1 + random.f64());
        let linear = format!("{} + ({slope})*{}", offset(j), offset(other));
        let (text, y, slope) = match random.usize(..4) {
            0 => (format!("x[{}] >= {}", j + 1, x[j] - room), y, 0.0),
            1 if is_active => (format!("{linear} = 0"), y - 0.6, slope),
            2 => (format!("{linear} + {}^2 + {}^4 <= {room}", offset(j), offset(other)), -y, slope),
            _ => (format!("-5 <= {linear} <= {room}"), -y, slope),
        };
        gradient[j] += y;
        gradient[other] += y * slope;
        constraints.push(text);
        multipliers.push(y);
    }
    let term = |j: usize| {
        format!("({})*{} + cosh({1}) + ({1} - {})^2", gradient[j], offset(j), offset((j + 1) % n))
    };
    Planted {
        formula: (0..n).map(term).collect::<Vec<_>>().join(" + "),
        constraints,
        x,
        multipliers,
    }
}

#[test]
fn finds_planted_solutions_and_multipliers_in_any_units_of_f() {
    for seed in 0..30 {
        let Planted { formula, constraints, x, multipliers } = planted(seed);
        let unit = [1.0, 1e-9, 1e9][seed as usize % 3];
        let start = ["3,-2", "--n", &x.len().to_string()];
        let answer =
            solved("minimize", &format!("{unit}*({formula})"), &start, &constraints.join(";"));
        assert_close(&answer["x"], &x, 1e-8);
        let found: Vec<f64> = numbers(&answer["multipliers"]).iter().map(|y| y / unit).collect();
        assert_close(&json!(found), &multipliers, 1e-7);
        let active: Vec<bool> = multipliers.iter().map(|y| *y != 0.0).collect();
        assert_eq!(
            (&answer["active"], &answer["point"]),
            (&json!(active), &json!("minimum")),
            "seed {seed}"
        );
        assert!(found.iter().zip(active).all(|(y, is_active)| is_active || *y == 0.0));
    }
}

#[test]
fn ends_exactly_on_a_bound_even_where_its_multiplier_is_zero() {
    let answer = solved("minimize", "x^2 + y^1.5 + y", &["3,2"], "x >= 0; y >= 0");
    assert_close(&answer["x"], &[0.0, 0.0], 1e-12);
    assert_close(&answer["multipliers"], &[0.0, 1.0], 1e-9);
}

#[test]
fn the_units_of_x_do_not_matter() {
    for unit in [1e-9, 1.0, 1e9] {
        let [formula, disc] = ["(x/U - 1)^2 + (y/U - 3)^2", "(x/U)^2 + (y/U)^2 <= 1"]
            .map(|text| text.replace('U', &unit.to_string()));
        assert_close(
            &solved("minimize", &formula, &["0,0"], &disc)["multipliers"],
            &[1.0 - 10f64.sqrt()],
            1e-8,
        );
    }
}

#[test]
fn dependent_constraints_are_no_error() {
    let rows = "x + y + z = 3; 2x + 2y + 2z = 6; x - y = 1; 2x + z = 4; x + y + z >= 3";
    assert_close(
        &solved("minimize", "x^2 + y^2 + z^2", &["5,-1,2"], rows)["x"],
        &[1.5, 0.5, 1.0],
        1e-8,
    );
}

#[test]
fn leaves_a_maximum_an_inflection_and_a_plateau_of_the_violation() {
    assert_close(
        &solved("minimize", "y + 0*x", &["0,1", "--vars", "x,y"], "x^2 + y^2 = 1")["x"],
        &[0.0, -1.0],
        1e-8,
    );
    assert_close(&solved("minimize", "-x^2", &["0"], "-1 <= x <= 1")["f"], &[-1.0], 1e-10);
    assert_close(&solved("minimize", "x^3", &["0.5"], "-1 <= x <= 1")["x"], &[-1.0], 1e-10);
    assert_close(
        &solved("minimize", "x^2 + y^2 + z^2", &["0,0,0"], "x*y*z = 1")["f"],
        &[3.0],
        1e-9,
    );
}

#[test]
fn names_the_constraints_that_conflict() {
    let conflict = |constraints| {
        let answer = attempt("minimize", "x^2 + y^2", &["0.3,0"], constraints);
        assert_eq!(answer["status"], "infeasible", "{constraints}");
        answer["conflict"].clone()
    };
    assert_eq!(conflict("x + y >= 3; x - y <= 9; x + y <= 1"), json!(["x + y >= 3", "x + y <= 1"]));
    assert_eq!(conflict("x + y = 1; x + y = 2"), json!(["x + y = 1", "x + y = 2"]));
    assert_eq!(conflict("x^2 + y^2 <= 1; x >= 2; y <= 5"), json!(["x^2 + y^2 <= 1", "x >= 2"]));
    assert_eq!(conflict("x >= 2; x <= 1"), json!(["x >= 2", "x <= 1"]));
}

#[test]
fn tells_a_fall_without_limit_from_one_that_levels_off() {
    assert_eq!(attempt("minimize", "-x - y", &["1,2"], "y >= x^2; x >= 0")["status"], "unbounded");
    assert_eq!(attempt("minimize", "-log(x)", &["2"], "x >= 1")["status"], "unbounded");
    assert_ne!(attempt("minimize", "1/x", &["2"], "x >= 1")["status"], "unbounded");
}

#[test]
fn serves_least_squares_and_equations() {
    assert_close(
        &solved("lsq", "a - 1; b + 2; a + b", &["1,1"], "a >= 0; b >= 0")["x"],
        &[0.5, 0.0],
        1e-10,
    );
    assert_close(&solved("solve", "x^2 = 4; y = x", &["1,5"], "x >= 0")["x"], &[2.0, 2.0], 1e-10);
    assert_eq!(attempt("solve", "x^2 = 4; y = x", &["0.5,5"], "0 <= x <= 1")["status"], "no-root");
}

#[test]
fn a_closure_is_never_called_outside_the_bounds() {
    script(
        r#"let f = |x| { assert(x[0] >= 1 && x[1] <= 2); x[0]*x[0] + (x[1] - 3)*(x[1] - 3) + exp(x[2]) };
        let rules = "x[1] >= 1; x[2] <= 2; x[3] = x[1] - 1";
        for hessian in ["exact", "bfgs"] {
            let r = minimize(f, [0, 0, 0], #{strategy: "interior-point", subject_to: rules, hessian: hessian});
            assert(r.status == "converged" && norm(r.x - [1, 2, 0]) < 1e-7 && norm(r.multipliers - [3, -2, 1]) < 1e-5);
        }"#,
    )
    .done();
}

#[test]
fn every_trial_can_be_explained_drawn_undone_and_repeated() {
    let told = script(
        r#"let rules = "x^2 + y^2 = 1; y >= -0.5";
        let run = start("2*(x^2 + y^2 - 1) - x + y", [-0.8, -0.5], #{strategy: "interior-point", subject_to: rules});
        let trials = 0;
        while run.status == "running" {
            run.next();
            let x = run.x;
            run.back();
            run.next();
            trials += 1;
            assert(norm(run.x - x) == 0);
            print(explain(run, trials));
            print(plot(run, trials));
        }
        assert(norm(run.x - [-sqrt(0.75), -0.5]) < 1e-9);"#,
    )
    .done();
    assert!(["`inward`", "`closing`", "gap·z"].iter().all(|word| told.contains(word)), "{told}");
}

/// `auto` has to choose a method that can take these sizes.
fn large(command: &str, formula: &str, start: &[&str], constraints: &str) -> Value {
    let answer = json(&[&[command, formula, "--subject-to", constraints, "--x0"], start].concat());
    assert_eq!(answer["status"], "converged", "{formula}: {}", answer["reason"]);
    answer
}

#[test]
fn a_dense_row_and_a_dense_column_keep_the_factor_sparse() {
    let simplex = "sum(i, 1, n, x[i]) = 1; each(i, 1, n, x[i] >= 0)";
    let entropy =
        large("minimize", "sum(i, 1, n, x[i]*log(x[i]))", &["0.5,0.1", "--n", "8000"], simplex);
    assert_close(&entropy["f"], &[-8000f64.ln()], 1e-10);
    // Σ|t − i| over 1 to 2k + 1 is least at the median, where it is k(k + 1).
    let folds = "each(i, 1, 4001, e[i] >= t - i); each(i, 1, 4001, e[i] >= i - t)";
    let median = large("minimize", "sum(i, 1, 4001, e[i])", &["0", "--vars", "t, e[4001]"], folds);
    assert_close(&median["f"], &[2000.0 * 2001.0], 1e-10);
    assert_close(&median["x"][0], &[2001.0], 1e-10);
}

#[test]
fn bounds_alone_need_no_factor_of_a_dense_hessian() {
    // Each window of 200 makes a dense block. The gradient vanishes at x = 1 but for the last sum,
    // which presses the odd variables against their bounds.
    let formula = "sum(i, 1, n - 199, sum(j, 0, 199, cos(i*j)*(x[i+j] - 1))^2)/200 \
        + sum(i, 1, n, (x[i] - 1)^2) + sum(i, 1, n/2, x[2i-1])";
    let answer = large("minimize", formula, &["2", "--n", "800"], "each(i, 1, n/2, x[2i-1] >= 1)");
    assert_close(&answer["x"], &[1.0; 800], 1e-8);
    assert_close(&answer["multipliers"], &[1.0; 400], 1e-7);
}

#[test]
fn bounded_equations_keep_the_digits_that_their_normal_equations_would_lose() {
    // The second difference of i(n + 1 − i)/2 is −1.
    let system =
        "2x[1] - x[2] = 1; each(i, 2, n - 1, 2x[i] - x[i-1] - x[i+1] = 1); 2x[n] - x[n-1] = 1";
    let answer = large("solve", system, &["0", "--n", "19999"], "each(i, 1, n, x[i] >= 0)");
    assert_close(&answer["x"][9999], &[5e7], 1e-7);
}

#[test]
fn constraints_whose_factor_would_not_fit_are_refused() {
    let rows = "each(i, 1, n/4, x[i] + x[2i] + x[3i] + x[4i] + x[n+1-i] + x[n+1-2i] + x[n+1-3i] + x[n+1-4i] + x[n/2+i] + x[n/2-i+1] = 1)";
    run(&["minimize", "sum(i, 1, n, x[i]^2)", "--x0", "0", "--n", "200000", "--subject-to", rows])
        .refused("too entangled");
}

#[test]
fn the_barrier_stays_up_until_a_saddle_has_been_left() {
    // A beam that buckles. On finer grids, IPOPT ends at 329.878 from this start, after some hundred steps.
    let mean =
        |term: &str| format!("({} + {})/2000", term.replace('#', "k"), term.replace('#', "k+1"));
    let energy = format!("sum(k, 1, 1000, {})", mean("u[#]^2 + 350*cos(t[#])"));
    let rules = format!(
        "each(k, 1, 1000, y[k+1] - y[k] = {}); each(k, 1, 1000, t[k+1] - t[k] = {}); each(k, 1, 1001, -1 <= t[k] <= 1); each(k, 1, 1001, -0.05 <= y[k] <= 0.05)",
        mean("sin(t[#])"),
        mean("u[#]")
    );
    let variables = "t[1001], y[1001], u[1001]";
    let found =
        json(&["minimize", &energy, "--vars", variables, "--x0", "0.01", "--subject-to", &rules]);
    assert!(found["status"] == "converged" && found["f"].as_f64().unwrap() < 329.88);
    assert!(found["iterations"].as_u64().unwrap() <= 120, "{}", found["iterations"]);
}

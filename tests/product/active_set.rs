//! `fletcher-qp`, `griffith-stewart` and `sqp`, and `auto` under constraints. Each answer is known
//! by construction or derived by hand.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{assert_close, json, numbers, run, script};

fn attempt(formula: &str, start: &str, constraints: &str, flags: &[&str]) -> Value {
    json(&[&["minimize", formula, "--x0", start, "--subject-to", constraints], flags].concat())
}

fn by_sqp(formula: &str, start: &str, constraints: &str) -> Value {
    attempt(formula, start, constraints, &["--strategy", "sqp"])
}

/// A strictly convex problem, with every variable, every row and f in units of its own.
#[derive(Default)]
struct Disguised {
    terms: Vec<String>,
    constraints: Vec<String>,
    start: Vec<String>,
    /// Each entry of the solution and each multiplier, before its units, and those units.
    x: Vec<(f64, f64)>,
    multipliers: Vec<(f64, f64)>,
}

impl Disguised {
    /// The variables' units are up to `decades` powers of ten from 1.
    fn new(seed: u64, is_linear: bool, decades: i32) -> Self {
        let (mut random, mut made) = (Rng::with_seed(seed), Self::default());
        let unit = |random: &mut Rng| 10f64.powi(random.i32(-5..=5));
        let (n, f_unit) = (random.usize(2..8), unit(&mut random));
        made.x = (0..n)
            .map(|_| (0.5 + random.f64(), 10f64.powi(random.i32(-decades..=decades))))
            .collect();
        made.start =
            made.x.iter().map(|(_, u)| (u * (6.0 * random.f64() - 3.0)).to_string()).collect();
        let d: Vec<_> =
            (1..).zip(&made.x).map(|(j, (x, u))| format!("(x[{j}]/{u:e} - {x})")).collect();
        for k in 0..n + 3 {
            let (j, other) = (k % n, (k + 1) % n);
            // An active constraint leads with a variable of its own, so the multipliers are unique.
            let is_active = k + 1 < n && random.u8(..4) > 0;
            let (y, room) =
                if is_active { (0.1 + random.f64(), 0.0) } else { (0.0, 0.1 + random.f64()) };
            let (plane, c_unit) =
                (format!("{} + {}*{}", d[j], random.f64(), d[other]), unit(&mut random));
            let (side, sign, limit) = match random.u8(..4) {
                0 => {
                    let (x, u) = made.x[j];
                    made.constraints.push(format!("x[{}] <= {:e}", j + 1, (x + room) * u));
                    made.multipliers.push((-y, f_unit / u));
                    made.terms.push(format!("{f_unit:e}*(-{y})*{}", d[j]));
                    continue;
                }
                1 if is_active => (plane.clone(), "=", 0.0),
                2 if !is_linear => (format!("{plane} + {}^2 + {}^4", d[j], d[other]), "<=", room),
                _ => (plane.clone(), "<=", room),
            };
            made.constraints.push(format!("{c_unit:e}*({side}) {sign} {:e}", limit * c_unit));
            made.multipliers.push((-y, f_unit / c_unit));
            made.terms.push(format!("{f_unit:e}*(-{y})*({plane})"));
        }
        let bowl = |j: usize| format!("{f_unit:e}*(cosh({}) + ({0} - {})^2)", d[j], d[(j + 1) % n]);
        made.terms.extend((0..n).map(bowl));
        made
    }

    fn assert_solved(&self, strategy: &str, tolerance: f64, seed: u64) {
        let flags = ["--strategy", strategy, "--max-iter", "5000"];
        let found = attempt(
            &self.terms.join(" + "),
            &self.start.join(","),
            &self.constraints.join(";"),
            &flags,
        );
        assert_eq!(
            [&found["status"], &found["point"]],
            ["converged", "minimum"],
            "{strategy}, seed {seed}"
        );
        for (key, wanted) in [("x", &self.x), ("multipliers", &self.multipliers)] {
            for (got, (plain, unit)) in numbers(&found[key]).iter().zip(wanted) {
                assert!(
                    (got / unit - plain).abs() < tolerance,
                    "{strategy}, seed {seed}: {key} has {} for {plain}",
                    got / unit
                );
            }
        }
        let active: Vec<_> = self.multipliers.iter().map(|(y, _)| *y != 0.0).collect();
        assert_eq!(found["active"], json!(active), "{strategy}, seed {seed}");
    }
}

#[test]
fn sqp_finds_constructed_solutions_and_multipliers_in_any_units() {
    (0..80).for_each(|seed| Disguised::new(seed, false, 5).assert_solved("sqp", 1e-8, seed));
}

#[test]
fn the_methods_of_the_thesis_do_so_under_linear_constraints() {
    for seed in 100..120 {
        Disguised::new(seed, true, 5).assert_solved("fletcher-qp", 1e-8, seed);
        // Like steepest descent, a linear model needs variables of like size.
        Disguised::new(seed, true, 0).assert_solved("griffith-stewart", 1e-5, seed);
    }
}

#[test]
fn an_infeasible_start_first_goes_to_the_nearest_feasible_point() {
    for strategy in ["fletcher-qp", "griffith-stewart"] {
        let flags = ["--strategy", strategy, "--radius", "0.1", "--trace"];
        let trace = &attempt("(x - 9)^2 + y^2", "0,0", "x + 2y >= 5", &flags)["trace"];
        assert_eq!([&trace[0]["kind"], &trace[0]["verdict"]], ["feasibility", "accepted"]);
        assert_close(&trace[0]["step"], &[1.0, 2.0], 1e-14);
        assert_close(&trace[1]["step"], &[0.1, -0.05], 1e-14);
    }
}

#[test]
fn stationary_points_that_are_no_minima_are_left() {
    let half = 0.5f64.sqrt();
    for (formula, start, constraints, wanted) in [
        ("x + y", "0,0", "x^2 + y^2 = 1", [-half, -half]),
        ("y", "0,1", "x^2 + y^2 = 1", [0.0, -1.0]),
        ("-x*y", "0,0", "0 <= x <= 2; 0 <= y <= 3", [2.0, 3.0]),
        ("x^3 + y^2", "0,0", "x >= -1", [-1.0, 0.0]),
        ("x^2 + y^2", "0,0", "x^3 = 8", [2.0, 0.0]),
    ] {
        let found = by_sqp(formula, start, constraints);
        assert_eq!([&found["status"], &found["point"]], ["converged", "minimum"], "{formula}");
        assert_close(&found["x"], &wanted, 1e-9);
    }
}

#[test]
fn a_point_is_judged_on_the_free_directions() {
    assert_eq!(by_sqp("x^2 - y^2", "1,1", "y = 1")["point"], "minimum");
    assert_eq!(by_sqp("(x + y)^2 + z", "1,2,3", "z >= 0")["point"], "degenerate");
}

#[test]
fn only_the_constraints_in_conflict_are_named() {
    for (constraints, conflict) in [
        ("x + y >= 3; x - y <= 9; x <= 1; y <= 1", json!(["x + y >= 3", "x <= 1", "y <= 1"])),
        ("x^2 + y^2 <= 1; y^2 <= 9; x + y >= 3", json!(["x^2 + y^2 <= 1", "x + y >= 3"])),
    ] {
        let found = by_sqp("x + 2y", "1,0.5", constraints);
        assert_eq!((&found["status"], &found["conflict"]), (&json!("infeasible"), &conflict));
    }
}

#[test]
fn a_fall_without_bound_is_told_from_a_distant_minimum_and_from_an_asymptote() {
    for (formula, start, constraints, status) in [
        ("-x", "1,1", "y = x^2", "unbounded"),
        ("x + y", "1,2", "x*y = -1", "unbounded"),
        ("-log(x)", "1", "x >= 1", "unbounded"),
        ("log(x)", "1", "x >= 0", "unbounded"),
        ("(x - 1e25)^2", "1", "x >= 0", "converged"),
        ("1/x", "1", "x >= 1", "stalled"),
    ] {
        assert_eq!(by_sqp(formula, start, constraints)["status"], status, "{formula}");
    }
    assert_close(&by_sqp("(x - 1e25)^2", "1", "x >= 0")["x"], &[1e25], 1e-12);
}

#[test]
fn a_bound_may_be_where_f_or_its_derivatives_are_not_finite() {
    assert_close(&by_sqp("x*log(x)", "0", "x >= 0")["x"], &[(-1f64).exp()], 1e-9);
    assert_close(&by_sqp("sqrt(x) + (y - 2)^2", "1,1", "x >= 0")["x"], &[0.0, 2.0], 1e-12);
    assert_close(&by_sqp("x^1.5 + x", "4", "x >= 0")["multipliers"], &[1.0], 1e-12);
}

#[test]
fn every_hessian_and_every_rule_reach_the_nearest_point_of_a_disc() {
    let hessians =
        ["bfgs", "dfp", "sr1", "shifted", "finite-difference"].map(|name| ["--hessian", name]);
    let rules = ["thesis", "dennis-schnabel", "nocedal-wright", "ribeiro-karas"]
        .map(|name| ["--rule", name]);
    for [flag, name] in hessians.into_iter().chain(rules) {
        let flags = ["--strategy", "sqp", flag, name];
        let found = attempt("exp((x - 3)^2/9 + (y - 4)^2/9)", "-1,0.5", "x^2 + y^2 <= 1", &flags);
        assert_eq!(found["status"], "converged", "{name}");
        assert_close(&found["x"], &[0.6, 0.8], 1e-7);
    }
}

#[test]
fn equations_have_a_root_within_their_bounds_or_say_that_they_found_none() {
    let solve = |bounds| {
        json(&["solve", "x^2 = 4", "--x0", "0.5", "--strategy", "sqp", "--subject-to", bounds])
    };
    assert_close(&solve("x >= 0")["x"], &[2.0], 1e-10);
    assert_eq!(solve("0 <= x <= 1")["status"], "no-root");
}

#[test]
fn a_run_can_be_explained_undone_forked_and_changed() {
    let told = script(
        r#"let options = #{strategy: "sqp", radius: 0.2, subject_to: "x^2 + y^2 = 1; x - y >= 0.2"};
        let run = start(|x| x[0] + 3*x[1]^2 - 9*x[1], [1, 4], options + #{subject_to: "x[1]^2 + x[2]^2 = 1; x[1] - x[2] >= 0.2"});
        let trials = 0;
        while run.status == "running" {
            let twin = run.fork();
            run.next();
            run.back();
            run.next();
            twin.next();
            trials += 1;
            assert(norm(run.x - twin.x) == 0);
            show(explain(run, trials));
            plot(run, trials);
        }
        assert(run.status == "converged" && norm(run.x - [0.8, 0.6]) < 1e-8);
        run.back();
        run.set(#{hessian: "bfgs", radius: 1});
        run.finish();
        assert(run.status == "converged" && norm(run.x - [0.8, 0.6]) < 1e-8);
        let restoring = start("x + y", [3, 1], options);
        restoring.next();
        show(explain(restoring, 1));"#,
    )
    .done();
    for word in ["`feasibility`", "`restoration`", "`qp`", "multiplier", "filter"] {
        assert!(told.contains(word), "{word}: {told}");
    }
}

#[test]
fn a_large_problem_is_refused_with_the_limit() {
    let problem = ["minimize", "sum(i, 1, n, x[i]^2)", "--x0", "1", "--n", "1001"];
    run(&[&problem[..], &["--subject-to", "x[1] >= 1", "--strategy", "sqp"]].concat())
        .refused("up to 1000 variables");
}

#[test]
fn auto_asks_a_second_method_only_where_another_minimum_may_exist() {
    // The start is a local minimum, and the other end is far lower.
    let concave = |flags: &[&str]| attempt("-(x - 0.001)^2", "0", "0 <= x <= 10", flags);
    assert_close(&concave(&["--retries", "off"])["x"], &[0.0], 1e-12);
    let found = concave(&["--trace"]);
    assert_close(&found["x"], &[10.0], 1e-9);
    let (attempts, trace) =
        (found["attempts"].as_array().unwrap(), found["trace"].as_array().unwrap());
    assert_eq!(
        [&attempts[0]["strategy"], &attempts[1]["strategy"], &trace[0]["kind"]],
        ["sqp", "interior-point", "restart"]
    );
    assert_eq!(
        attempts.iter().map(|own| own["iterations"].as_u64().unwrap()).sum::<u64>(),
        trace.len() as u64
    );
    let convex = |flags: &[&str]| attempt("exp(x) + y^2", "1,1", "x^2 + y^2 <= 4", flags);
    assert_eq!(convex(&[])["evaluations"], convex(&["--strategy", "sqp"])["evaluations"]);
}

//! The method for values alone, its judge, and the limit on evaluations.

use serde_json::Value;

use crate::support::{ROSENBROCK, json, numbers, run, script};

fn by_values(command: &str, formula: &str, start: &str, more: &[&str]) -> Value {
    let found =
        json(&[&[command, formula, "--x0", start, "--strategy", "derivative-free"], more].concat());
    assert_eq!([&found["evaluations"]["gradient"], &found["evaluations"]["hessian"]], [0, 0]);
    found
}

fn assert_near(found: &Value, wanted: &[f64], tolerance: f64) {
    let is_near =
        numbers(found).iter().zip(wanted).all(|(x, wanted)| (x - wanted).abs() <= tolerance);
    assert!(is_near, "{found}, wanted {wanted:?}");
}

#[test]
fn it_finds_minima_roots_and_multipliers_from_values() {
    let valley = by_values("minimize", ROSENBROCK, "-1.2,1", &[]);
    assert_eq!(valley["status"], "converged");
    assert_near(&valley["x"], &[1.0, 1.0], 1e-7);
    assert_near(
        &by_values("lsq", "10(y - x^2); 1 - x", "-1.2,1", &["--max-evals", "60"])["x"],
        &[1.0, 1.0],
        1e-3,
    );
    assert_near(
        &by_values("solve", "x^2 + y^2 = 2; x = y^3", "2,0.5", &[])["x"],
        &[1.0, 1.0],
        1e-8,
    );
    assert_eq!(by_values("solve", "x^2 = -1", "2", &[])["status"], "no-root");
    // On the circle, (1, 1) = λ·2(x, y) at (−1, −1).
    let round = by_values("minimize", "x + y", "3,0.5", &["--subject-to", "x^2 + y^2 <= 2"]);
    assert_eq!(round["status"], "converged");
    assert_near(&round["x"], &[-1.0, -1.0], 1e-6);
    assert_near(&round["multipliers"], &[-0.5], 1e-4);
    let held = by_values(
        "minimize",
        "sqrt(x) + (y - 2)^2 + z^2",
        "4,0,1",
        &["--subject-to", "x >= 1; z = 3"],
    );
    assert_near(&held["x"], &[1.0, 2.0, 3.0], 1e-6);
}

#[test]
fn it_claims_no_minimum_where_there_is_none() {
    for (formula, status) in
        [("x*y", "unbounded"), ("x^3 + y^2", "unbounded"), ("log(x) + y^2", "unbounded")]
    {
        assert_eq!(by_values("minimize", formula, "1,2", &[])["status"], status, "{formula}");
    }
    assert_ne!(by_values("minimize", "1 + exp(-x) + y^2", "1,2", &[])["status"], "converged");
    assert_eq!(
        by_values("minimize", "x", "0", &["--subject-to", "x^2 <= -1"])["status"],
        "infeasible"
    );
}

#[test]
fn the_stated_accuracy_holds_under_noise() {
    let (mut random, mut converged) = (fastrand::Rng::with_seed(29), 0);
    for case in 0..30 {
        let (noise, [a, b, c]) =
            (10_f64.powf(-8.0 + 5.0 * random.f64()), [0; 3].map(|_| 4.0 * random.f64() - 2.0));
        let bowl = format!("((x - ({a}))^2 + 30(y - ({b}) + x - ({a}))^2 + log(cosh(z - ({c}))))");
        let noisy = match case % 2 {
            0 => format!("1 + {bowl} + {noise:e}*sin(1e9*(x + 1.3y + 1.7z))"),
            _ => format!("1 + floor({bowl}/{noise:e})*{noise:e}"),
        };
        let found = by_values("minimize", &noisy, "3,-3,2.5", &[]);
        if found["status"] == "converged" {
            let (x, reach) = (numbers(&found["x"]), found["accuracy"]["f"].as_f64().unwrap());
            let excess =
                (x[0] - a).powi(2) + 30.0 * (x[1] - b + x[0] - a).powi(2) + (x[2] - c).cosh().ln();
            assert!(
                excess <= reach && reach <= 300.0 * noise,
                "{noisy}: {excess} above, and claims {reach}"
            );
            converged += 1;
        }
    }
    assert!(converged >= 28, "{converged}");
}

#[test]
fn auto_turns_to_it_when_noise_defeats_differences() {
    let code = "let r = minimize(|x| (x[0] - 1)^2 + 3*(x[1] + 2)^2 + 1e-4*sin(1e8*(x[0] + 2*x[1])), [0, 0]);
        print(`${r.attempts[-1].strategy} ${r.status} ${norm(r.x - [1, -2]) < 0.03} ${r.evaluations.f < 400}`)";
    assert_eq!(script(code).done().trim(), "derivative-free converged true true");
}

#[test]
fn no_strategy_exceeds_max_evals() {
    for strategy in [
        "auto",
        "dogleg",
        "newton",
        "cubic",
        "sqp",
        "interior-point",
        "madsen",
        "bundle",
        "derivative-free",
    ] {
        let code = format!(
            "for most in [1, 2, 5, 13, 40] {{
                let calls = 0;
                let f = |x| {{ calls += 1; 100*(x[1] - x[0]^2)^2 + (1 - x[0])^2 }};
                let r = minimize(f, [-1.2, 1], #{{strategy: \"{strategy}\", max_evals: most}});
                assert(r.status == \"iteration-limit\" && calls == r.evaluations.f && calls <= most && r.f <= 24.2, `${{most}}: ${{calls}}`);
            }} print(1)"
        );
        let formula = json(&[
            "minimize",
            ROSENBROCK,
            "--x0",
            "-1.2,1",
            "--strategy",
            strategy,
            "--max-evals",
            "7",
        ]);
        assert!(
            formula["status"] == "iteration-limit"
                && formula["evaluations"]["f"].as_u64() <= Some(7),
            "{strategy}"
        );
        // `madsen` needs a formula.
        assert!(strategy == "madsen" || script(&code).done().trim() == "1");
    }
}

#[test]
fn too_many_variables_are_refused() {
    let ran =
        run(&["minimize", "sumsq(x)", "--n", "101", "--x0", "1", "--strategy", "derivative-free"]);
    assert!(ran.status == 2 && ran.err.contains("the limit is 100"), "{}", ran.err);
}

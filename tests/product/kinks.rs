//! Formulas with kinks: answers from mathematics, proofs that hold, and honest endings.

use serde_json::Value;
use trustlab::{Formula, Options, Status};

use crate::support::{assert_close, json, numbers, run, script};

const CB2: &str = "max(x^2 + y^4, (2 - x)^2 + (2 - y)^2, 2*exp(y - x))";

fn minimize(formula: &str, start: &str, more: &[&str]) -> Value {
    json(&[&["minimize", formula, "--x0", start], more].concat())
}

#[track_caller]
fn assert_reaches(found: &Value, x: &[f64], tolerance: f64) {
    assert_eq!(found["status"], "converged", "{}", found["reason"]);
    assert_close(&found["x"], x, tolerance);
}

#[test]
fn every_kind_of_kink_is_solved_as_typed() {
    for (formula, start, least) in [
        ("abs(x - 1) + x^2/4", "3.3", &[1.0][..]),
        ("max(x^4 + y^2, (2 - x)^2 + (2 - y)^2, 2*exp(y - x))", "2,2", &[1.0, 1.0]),
        ("-x + 20*max(x^2 + y^2 - 1, 0)", "0.8,0.6", &[1.0, 0.0]),
        ("8*abs(x^2 - y) + (1 - x)^2", "-1.2,1", &[1.0, 1.0]),
        ("-min(x, 1 - x, 3)", "7", &[0.5]),
        ("if(x > 1, 2*(x - 1), 1 - x) + x/2", "5", &[1.0]),
        ("(abs(x) - 1)^2 + abs(x - 3)", "0", &[1.5]),
        ("sqrt(abs(x)) + (y - 2)^2 + x^2", "1,1", &[0.0, 2.0]),
        // Its kinks are not convex, and it has many points at which one piece shows no way down.
        (
            "abs(x - 1)/4 + abs(y - 2*abs(x) + 1) + abs(z - 2*abs(y) + 1)",
            "-1,1,1",
            &[1.0, 1.0, 1.0],
        ),
        ("3*sqrt(x^2 + y^2) + (x - 1)^2 + (y - 1)^2", "4,-2", &[0.0, 0.0]),
        ("sqrt(x^2 + y^2) + (x - 3)^2/2 + (y - 4)^2/2", "0,0", &[2.4, 3.2]),
        ("sqrt((abs(x) + 1)^2 + (y - 1)^2) + x/2", "2,3", &[0.0, 1.0]),
    ] {
        // Without corrections, steps along a curved crease end where f can no longer judge them.
        for (strategy, tolerance) in [("auto", 1e-9), ("fletcher-composite", 1e-6)] {
            println!("{formula} by {strategy}");
            assert_reaches(&minimize(formula, start, &["--strategy", strategy]), least, tolerance);
        }
    }
}

#[test]
fn a_tie_is_left_along_whichever_piece_leads_down() {
    for (formula, start, least) in [
        ("x^2 - abs(x)", "0", -0.25),
        ("min(x^2, (x - 1)^2 - 1)", "-1", -1.0),
        ("x^2 + y^2 + abs(x) - 2*abs(y)", "1,0", -1.0),
        ("x^2 + y^2 - sqrt(x^2 + y^2)", "0,0", -0.25),
        // Only both changes of piece together lead down.
        ("x^2 + y^2 + max(min(0, x), min(0, y))", "0,0", -0.125),
        // The slopes cancel, and the crease curves down.
        ("abs(x) + (y^2 - 1)^2", "1,0", 0.0),
        ("abs(x)*y + x^4 + y^4", "0,0", -0.125),
    ] {
        let found = minimize(formula, start, &[]);
        assert_eq!(found["status"], "converged", "{formula}");
        assert_close(&found["f"], &[least], 1e-10);
    }
}

#[test]
fn the_weights_of_the_active_pieces_cancel_their_gradients() {
    let found = minimize(CB2, "2,2", &[]);
    let (at, pieces) = (numbers(&found["x"]), found["kinks"][0]["pieces"].as_array().unwrap());
    let [p, q] = [0, 1].map(|k| pieces[k]["weight"].as_f64().unwrap());
    assert!(pieces.len() == 2 && p > 0.0 && q > 0.0 && (p + q - 1.0).abs() < 1e-12);
    let (x, y) = (at[0], at[1]);
    let sum = [p * 2.0 * x + q * 2.0 * (x - 2.0), p * 4.0 * y.powi(3) + q * 2.0 * (y - 2.0)];
    assert!(sum[0].hypot(sum[1]) < 1e-9 && found["iterations"].as_u64() < Some(12));
    assert!(run(&["minimize", CB2, "--x0", "2,2"]).done().contains("active piece"));

    let norm = minimize("3*sqrt(x^2 + y^2) + (x - 1)^2 + (y + 0.5)^2", "4,-2", &[]);
    let weights =
        norm["kinks"][0]["pieces"].as_array().unwrap().iter().map(|piece| piece["weight"].clone());
    assert_close(&weights.collect(), &[2.0, -1.0], 1e-7);
    assert_close(&norm["kinks"][0]["weight"], &[3.0], 1e-12);

    let greatest = json(&["maximize", "min(x, 3 - 2x)", "--x0", "0"]);
    let weights = greatest["kinks"][0]["pieces"]
        .as_array()
        .unwrap()
        .iter()
        .map(|piece| piece["weight"].clone());
    assert_close(&weights.collect(), &[2.0 / 3.0, 1.0 / 3.0], 1e-12);
}

#[test]
fn constraints_may_be_curved_or_have_kinks_of_their_own() {
    let root = 0.5_f64.sqrt();
    for (formula, start, constraints, least, multiplier) in [
        ("abs(x - 2) + 2*abs(y - 3)", "5,5", "x + y <= 2; x >= 0", [0.0, 2.0], -2.0),
        ("abs(x - 2) + abs(y - 2)", "3,0", "x^2 + y^2 <= 1", [root, root], -root),
        ("max(x, y)", "1,-2", "x^2 + y^2 = 1", [-root, -root], -0.5 * root),
        ("(x - 2)^2 + (y - 0.5)^2", "3,3", "abs(x) + abs(y) <= 1", [1.0, 0.0], -2.0),
        ("(x - 0.2)^2 + (y - 0.1)^2", "0.2,0.1", "max(abs(x), abs(y)) >= 1", [1.0, 0.1], 1.6),
    ] {
        for strategy in ["auto", "fletcher-composite"] {
            println!("{formula} by {strategy}");
            let found =
                minimize(formula, start, &["--subject-to", constraints, "--strategy", strategy]);
            assert_reaches(&found, &least, 1e-8);
            assert_close(&found["multipliers"][0], &[multiplier], 1e-6);
        }
    }
    let cone = minimize("x + y + 2z", "1,1,1", &["--subject-to", "sqrt(x^2 + y^2) <= z"]);
    assert_reaches(&cone, &[0.0; 3], 1e-9);
    let apart = minimize("x^2 + y^2", "3,1", &["--subject-to", "abs(x) + abs(y) <= 1; x >= 2"]);
    assert_eq!(apart["status"], "infeasible");
    assert_eq!(apart["conflict"].as_array().unwrap().len(), 2);
}

#[test]
fn a_long_sum_of_kinks_stays_a_loop() {
    let lasso = minimize("sum(i, 1, n, (x[i] - 3*sin(i))^2/2 + abs(x[i]))", "1", &["--n", "3000"]);
    let shrunk = |i: i32| 3.0 * f64::from(i).sin() - (3.0 * f64::from(i).sin()).clamp(-1.0, 1.0);
    let least: Vec<f64> = (1..=3000).map(shrunk).collect();
    assert_reaches(&lasso, &least, 1e-8);
    assert_eq!(lasso["kink_count"], least.iter().filter(|x| **x == 0.0).count());

    // Total variation takes a step of 1 between two runs of 200 down by 10/200 on each side.
    let steps =
        "sum(i, 1, n, (x[i] - if(i > 200, 1, 0))^2/2 + if(i > 1, 10*abs(x[i] - x[i-1]), 0))";
    let least: Vec<f64> = (0..400).map(|i| if i < 200 { 0.05 } else { 0.95 }).collect();
    assert_reaches(&minimize(steps, "0", &["--n", "400"]), &least, 1e-8);

    let groups = "sum(i, 1, 100, sqrt(sum(j, 1, 4, u[i,j]^2)) + sum(j, 1, 4, (u[i,j] - i/75)^2/2))";
    let least: Vec<f64> = (4..404).map(|k| (f64::from(k / 4) / 75.0 - 0.5).max(0.0)).collect();
    assert_reaches(&minimize(groups, "0", &["--vars", "u[100,4]"]), &least, 1e-7);

    assert_reaches(&minimize("sum(i, 1, 5001, abs(m - i^2))", "0", &[]), &[2501.0 * 2501.0], 1e-12);
}

#[test]
fn residuals_may_have_kinks() {
    // ½((|x| + 1)² + (x − ½)²) has the slopes −3/2 and ½ at 0.
    let found = json(&["lsq", "abs(x) + 1; x - 0.5; y - x - 1", "--x0", "2,2"]);
    assert_reaches(&found, &[0.0, 1.0], 1e-10);
}

#[test]
fn kinks_that_are_never_met_cost_nothing() {
    let plain = minimize("100*(y - x^2)^2 + exp(x - 1) - x + (y + 9)", "-1.2,1", &[]);
    let kinked = minimize("100*(y - x^2)^2 + exp(x - 1) - x + abs(y + 9)", "-1.2,1", &[]);
    assert_eq!([&plain["x"], &plain["iterations"]], [&kinked["x"], &kinked["iterations"]]);
    assert_eq!(plain["evaluations"]["hessian"], kinked["evaluations"]["hessian"]);
    assert_eq!(kinked["kink_count"], 0);
}

#[test]
fn endings_other_than_a_minimum_are_named() {
    let ending = |formula: &str, start: &str| {
        let found = minimize(formula, start, &["--strategy", "fletcher-composite"]);
        format!("{}: {}", found["status"].as_str().unwrap(), found["reason"].as_str().unwrap())
    };
    assert!(ending("abs(x) - 2*y + abs(y)", "1,1").starts_with("unbounded"));
    assert!(ending("abs(x) + 1 + exp(-y)", "1,1").starts_with("stalled"));
    // This is a minimum, but a norm has more directions than can be tried.
    let undecided = ending("2*abs(x) + 2*abs(y) - sqrt(x^2 + y^2)", "0,0");
    assert!(undecided.starts_with("stalled") && undecided.contains("could not be decided"));
    run(&["solve", "abs(x) = 1", "--x0", "2", "--strategy", "madsen"])
        .refused("does not solve equations");
}

#[test]
fn each_method_can_be_stepped_undone_explained_and_drawn() {
    script(&format!(
        r#"for strategy in ["auto", "madsen", "fletcher-composite"] {{
            for rule in ["auto", "thesis", "dennis-schnabel", "nocedal-wright"] {{
                let options = #{{strategy: strategy, rule: rule}};
                let whole = minimize("{CB2}", [2, 2], options);
                assert(abs(whole.f - 1.9522244938707) < 1e-9, `${{options}}: ${{whole.f}}`);
                let run = start("{CB2}", [2, 2], options);
                next(run, 5);
                back(run, 3);
                finish(run);
                assert(run.x == whole.x && run.evaluations == whole.evaluations, `${{options}}`);
                show(explain(run, 4));
                show(plot(run, 4));
            }}
        }}"#
    ))
    .done();
}

/// Random nestings of kinks of either sign, over quadratics, plus a term that bounds them below.
#[test]
fn no_point_near_a_converged_one_is_clearly_lower() {
    fn kinked(random: &mut fastrand::Rng, depth: usize) -> String {
        if depth == 0 {
            let [a, b, c, d] = [(); 4].map(|()| random.i32(-2..=2));
            let square = ["", "", " + x*y", " - z^2/2"][random.usize(..4)];
            return format!("({a}*x + {b}*y + {c}*z + {}{square})", d / 2);
        }
        let (a, b) = (kinked(random, depth - 1), kinked(random, depth - 1));
        match random.usize(..7) {
            0 | 1 => format!("(abs({a}) + {b})"),
            2 => format!("max({a}, {b})"),
            3 => format!("min({a}, {b})"),
            4 => format!("({a} - abs({b})/2)"),
            5 => format!("sqrt({a}^2 + {b}^2)"),
            _ => format!("(abs({a}) + abs({b}))"),
        }
    }
    let mut random = fastrand::Rng::with_seed(13);
    let (cases, mut converged) = (400, 0);
    for case in 0..cases {
        let text = format!("{} + (x^4 + y^4 + z^4)/10", kinked(&mut random, 1 + case % 3));
        let function = Formula::parse(&text).unwrap().compile(3).unwrap();
        let start = [(); 3].map(|()| if case % 2 == 0 { 0.0 } else { 4.0 * random.f64() - 2.0 });
        let found = function.minimize(&start, &Options::new()).unwrap();
        if found.status != Status::Converged {
            continue;
        }
        converged += 1;
        for probe in 0..300 {
            let distance = [1e-7, 1e-5][probe % 2];
            let near: Vec<f64> =
                found.x.iter().map(|x| x + distance * (2.0 * random.f64() - 1.0)).collect();
            let f = function.evaluate(&near, &mut [0.0; 3]).unwrap_or(f64::INFINITY);
            assert!(
                f >= found.f - 1e-12 * found.f.abs().max(1.0),
                "{text} from {start:?}: {f} beside {}",
                found.f
            );
        }
    }
    println!("{converged} of {cases} converged");
    assert!(converged > cases * 9 / 10, "{converged}");
}

#[test]
fn a_denoised_signal_meets_the_conditions_of_total_variation() {
    let formula = "sum(i, 1, n, (x[i] - floor(i/700) - sin(i^2)/2)^2)/2 + 1.5*sum(i, 2, n, abs(x[i] - x[i-1]))";
    let found = minimize(formula, "0", &["--n", "3000"]);
    assert!(found["status"] == "converged" && found["point"] == "minimum");
    // The running sum of x − y is within ±1.5, is there at each jump, and ends at 0.
    let (x, mut sum) = (numbers(&found["x"]), 0.0);
    for (k, i) in (1..=3000).map(f64::from).enumerate() {
        sum += x[k] - (i / 700.0).floor() - (i * i).sin() / 2.0;
        match x.get(k + 1).map(|next| next - x[k]) {
            Some(jump) if jump.abs() > 1e-9 => assert!((sum - 1.5 * jump.signum()).abs() < 1e-8),
            Some(_) => assert!(sum.abs() <= 1.5 + 1e-8),
            None => assert!(sum.abs() < 1e-8),
        }
    }
    assert!(found["inner_iterations"].as_u64().unwrap() <= 40);
}

#[test]
fn total_variation_draws_the_halves_of_a_picture_together() {
    let (down, right) = ("u[i+1,j] - u[i,j]", "u[i,j+1] - u[i,j]");
    for cell in [format!("abs({down}) + abs({right})"), format!("sqrt(({down})^2 + ({right})^2)")] {
        let formula = format!(
            "sum(i, 1, 30, sum(j, 1, 30, (u[i,j] - sign(i - 10.5))^2))/2 + sum(i, 1, 29, sum(j, 1, 29, {cell}))
            + sum(k, 1, 29, abs(u[k+1,30] - u[k,30]) + abs(u[30,k+1] - u[30,k]))"
        );
        // In each column, the one jump pulls with a force of 1 on 10 pixels, and on 20.
        let levels: Vec<f64> = (0..900).map(|k| if k < 300 { -0.9 } else { 0.95 }).collect();
        let found = minimize(&formula, "0", &["--vars", "u[30,30]"]);
        assert_reaches(&found, &levels, 1e-7);
        assert_eq!(found["point"], "minimum");
    }
}

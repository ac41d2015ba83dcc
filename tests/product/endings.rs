//! `converged` must be true, at any origin and in any units.

use trustlab::{Formula, Function, Options, Status};

use crate::support::{Folder, assert_close, json, run, script};

/// Functions of u and v. Each has its minima, and a change of order 1, within a few units of 0.
const SHAPES: [&str; 12] = [
    "100*(V - U^2)^2 + (1 - U)^2",
    "(U - 1)^2 + 10*(V + U)^2",
    "U^4 + V^4",
    "U^2 + V^2 + U*V",
    "cosh(U - 1) + cosh(3*V + U)",
    "(U*exp(5*V) - 3)^2 + (U*exp(V) - 1)^2 + (U - 0.7)^2",
    "U^2 + V^4/4 - V^2/2",
    "sqrt(1e-6 + (U - V)^2) + (U + V - 1)^2",
    "exp(U) - 2*U + (V - 1)^4",
    "U^2 + V^2 + abs(U) - 2*abs(V)",
    "min(U^2, (U - 1)^2 - 1) + V^2",
    "(U^2 + V - 11)^2 + (U + V^2 - 7)^2",
];

fn compiled(text: &str) -> Function {
    Formula::parse(text).unwrap().compile(2).unwrap()
}

fn value(function: &Function, x: [f64; 2]) -> f64 {
    function.evaluate(&x, &mut [0.0; 2]).unwrap()
}

#[test]
fn a_run_that_says_converged_cannot_be_clearly_improved_nearby() {
    let mut random = fastrand::Rng::with_seed(11);
    let (cases, mut converged) = (1800, 0);
    for case in 0..cases {
        let shape = SHAPES[case % SHAPES.len()];
        let mut power = |most: f64| 10f64.powf(most * (2.0 * random.f64() - 1.0));
        let (common, height) = (power(12.0), power(12.0));
        let scales = [common, if case % 5 < 2 { power(12.0) } else { common }];
        // Shifts are in the function's own units, and leave it at least three digits.
        let mut shift = |one_in: usize| {
            if (case / SHAPES.len()).is_multiple_of(one_in) { power(12.0) } else { 0.0 }
        };
        let (origins, offset) = ([shift(2), -shift(3)], shift(4));
        let [u, v] = [0, 1].map(|k| {
            format!("(({} - ({:e}))/{:e})", ["x", "y"][k], origins[k] * scales[k], scales[k])
        });
        let text = format!("{height:e}*({} + {offset:e})", shape.replace('U', &u).replace('V', &v));
        let spread = [0.0, 1.0, 3.0, 30.0][random.usize(..4)];
        let start = [0, 1].map(|k| scales[k] * (origins[k] + spread * (2.0 * random.f64() - 1.0)));
        let strategy =
            ["auto", "auto", "exact", "dogleg", "cubic", "steihaug", "newton"][random.usize(..7)];
        let hessian = ["exact", "exact", "exact", "bfgs"][random.usize(..4)];
        let options =
            Options::new().with("strategy", strategy).unwrap().with("hessian", hessian).unwrap();
        let found =
            compiled(&text).minimize(&start, &options.with("max_iter", 400).unwrap()).unwrap();
        if found.status != Status::Converged {
            continue;
        }
        converged += 1;
        // The judge is the plain function, which has none of the run's rounding.
        let plain = compiled(&shape.replace('U', "x").replace('V', "y"));
        let at = [0, 1].map(|k| (found.x[k] - origins[k] * scales[k]) / scales[k]);
        let (here, grain) = (value(&plain, at), 1e-13 * origins[0].max(-origins[1]));
        let allowed = 1e-9 * here.abs().max(1e-6)
            + 1e-13 * offset
            + 100.0 * grain * grain
            + grain * here.abs();
        for (distance, turn) in
            [1e-6, 1e-4, 1e-2].into_iter().flat_map(|d| (0..16).map(move |k| (d, k)))
        {
            let (sin, cos) = (f64::from(turn) * std::f64::consts::PI / 8.0).sin_cos();
            let near = value(&plain, [at[0] + distance * cos, at[1] + distance * sin]);
            assert!(
                near >= here - allowed,
                "case {case}: {text} from {start:?} by {strategy}, {hessian}: {here} at {at:?}, {near} nearby"
            );
        }
    }
    println!("{converged} of {cases} converged");
    assert!(converged > cases * 6 / 10, "{converged}");
}

#[test]
fn a_fit_from_a_wild_start_does_not_stop_while_a_parameter_can_still_halve() {
    let rows: String =
        (0..=10).map(|k| format!("{},{}\n", 15 * k, 5.0 * (0.45 * f64::from(k)).exp())).collect();
    let folder = Folder::new().with("d.csv", format!("t,y\n{rows}"));
    for start in ["a=1,b=1", "a=1,b=2", "a=1000,b=0.5"] {
        let fit = folder.json(&["fit", "d.csv", "--model", "y = a*exp(b*t)", "--start", start]);
        assert!(
            fit["status"] != "converged" || fit["rss"].as_f64() < Some(1e-15),
            "{start}: {}",
            fit["rss"]
        );
    }
}

#[test]
fn a_root_is_one_to_rounding_however_large_x_is() {
    for (equations, start, status) in [
        ("cos(t) = 2", "1750000000", "no-root"),
        ("cos(t) = 1.001", "1750000000", "no-root"),
        ("b - a = 10; b - a = 10.01", "1750000000,1750000000", "no-root"),
        ("1e12*(x - 0.1) = 3; y^2 = -1e-10", "1,1", "no-root"),
        ("cos(t) = 0.5", "1750000000", "converged"),
        ("x^3 = 0; y = x + 1", "1,0", "converged"),
        ("x^2 - 2x + 1 = 0", "3", "converged"),
        ("1e12*(x^2 - 2) = 0; 1e-12*(y^3 - x) = 0", "1,5", "converged"),
        ("x + 10y = 0; z = w; (y - 2z)^2 = 0; (x - w)^2 = 0", "3,-1,0,1", "converged"),
    ] {
        assert_eq!(json(&["solve", equations, "--x0", start])["status"], status, "{equations}");
    }
    let loose = json(&["solve", "cos(t) = 2", "--x0", "1750000000", "--gtol", "1e-6"]);
    assert_eq!(loose["status"], "no-root");
    script(r#"assert(solve(|t| [cos(t[0]) - 2], [1.75e9]).status != "converged");"#).done();
    let text = run(&["solve", "x^2 = 2", "--x0", "1"]).done();
    assert!(text.contains("root") && !text.contains("minimum"), "{text}");
}

#[test]
fn one_flat_slope_at_a_kink_is_no_minimum() {
    for (formula, start, least) in [
        ("x^2 - abs(x)", "0", -0.25),
        ("1e6 + x^2 - abs(x)", "0", 1e6 - 0.25),
        ("min(x^2, (x - 1)^2 - 1)", "-1", -1.0),
        ("x^2 + if(x > 0, -x, 0)", "0", -0.25),
        ("x^2 + y^2 + 1000*abs(x - y) - abs(x + y)", "0,0", -0.5),
    ] {
        for strategy in ["auto", "exact", "dogleg"] {
            let found = json(&["minimize", formula, "--x0", start, "--strategy", strategy]);
            if found["status"] == "converged" {
                assert_close(&found["f"].as_f64().into_iter().collect(), &[least], 1e-9);
            }
        }
    }
    assert_eq!(
        json(&["minimize", "abs(x) + y^2", "--x0", "0,1", "--strategy", "exact"])["status"],
        "converged"
    );
    script(
        r#"let r = minimize(#{f: |x| x[0]^2 - abs(x[0]), grad: |x| [2*x[0] - sign(x[0])], hess: |x| [[2]]}, [0]);
        assert(r.status == "converged" && abs(r.f + 0.25) < 1e-12);"#,
    )
    .done();
}

#[test]
fn minima_that_no_newton_step_reaches_still_converge() {
    let quartic = "(x + y + z - A)^4 + (y + 2z - A)^4 + (x - y)^2 + (x + 2y - A)^4";
    for (formula, start, least) in [
        (quartic.replace('A', "0"), "1,-1,2", 0.0),
        (quartic.replace('A', "3"), "1,-1,2", 1.0),
        ("(x^2 + y^2)*(1 + sqrt(x^2 + y^2))".into(), "3,2", 0.0),
        ("abs(x)^1.5 + y^2".into(), "3,2", 0.0),
    ] {
        let found = json(&["minimize", &formula, "--x0", start]);
        assert_eq!(found["status"], "converged", "{formula}");
        assert_close(&found["x"], &vec![least; start.split(',').count()], 1e-6);
    }
}

#[test]
fn a_steep_wall_or_a_tiny_scale_does_not_pass_for_a_minimum() {
    // Near 0 the Hessian of x·log(x) is so large that Newton's step is negligible.
    let entropy = json(&["minimize", "1 + x*log(x) + (y - 1)^2", "--x0", "1e-200,0"]);
    assert_close(&entropy["x"], &[(-1.0_f64).exp(), 1.0], 1e-8);
    // Finite differences are blind at this scale. The minimum is at u = 1.
    script(
        r#"let r = minimize(|x| { let u = x[0]*1e12; u^4 - 4*u }, [5e-12]);
        assert(r.status != "converged" || abs(r.f + 3) < 1e-6);"#,
    )
    .done();
}

#[test]
fn constraints_do_not_loosen_a_root_or_hide_a_kink() {
    for strategy in ["auto", "sqp", "interior-point"] {
        let status = |command: &str, text: &str, start: &str, bound: &str| {
            let arguments =
                [command, text, "--x0", start, "--subject-to", bound, "--strategy", strategy];
            let found = json(&arguments);
            (found["status"] == "converged", found["f"].as_f64().unwrap())
        };
        assert!(!status("solve", "cos(t) = 2", "1750000000", "t >= 0").0, "{strategy}");
        assert!(status("solve", "t^2 = 2", "5", "t >= 0").0, "{strategy}");
        assert!(status("solve", "exp(t) = 1", "5", "t >= -1").0, "{strategy}");
        let (has_converged, f) = status("minimize", "x^2 - abs(x)", "0", "-3 <= x <= 3");
        assert!(!has_converged || (f + 0.25).abs() < 1e-8, "{strategy}");
    }
}

#[test]
fn a_cubic_that_numbers_cannot_hold_is_no_fit_and_a_fixed_condition_is_no_jump() {
    let row = |k: i32| format!("{},{}\n", 1_750_000_000 + 60 * k, f64::from((k - 15).pow(3)));
    let folder =
        Folder::new().with("d.csv", format!("t,y\n{}", (0..30).map(row).collect::<String>()));
    let cubic = folder.json(&["fit", "d.csv", "--model", "y = a + b*t + c*t^2 + d*t^3"]);
    assert!(cubic["status"] != "converged" || cubic["rss"].as_f64() < Some(1.0), "{cubic}");
    // The first row has a·t = 0 for every a. The slope is Σty/Σt² = 31/14.
    let folder = Folder::new().with("d.csv", "t,y\n0,0\n1,2\n2,4\n3,7\n");
    let ramp =
        folder.json(&["fit", "d.csv", "--model", "y = if(a*t > 0, a*t, 1e-9)", "--start", "a=1"]);
    assert_eq!(ramp["status"], "converged");
    assert_close(&ramp["x"], &[31.0 / 14.0], 1e-10);
}

#[test]
fn a_residual_that_underflows_is_no_root() {
    for (equations, start) in
        [("exp(x) = 0", "0"), ("x*exp(-x) = 0", "2"), ("exp(x) = 0; y = 1", "-800,1")]
    {
        let answer = json(&["solve", equations, "--x0", start]);
        // The second has a root at 0, which a retry may find.
        assert!(answer["status"] != "converged" || answer["x"][0] == 0.0, "{equations}: {answer}");
    }
    for (equations, start) in
        [("x^3 = 0", "0"), ("x*y = 0; x = y", "0,0"), ("(x + 1) - x = 1", "2")]
    {
        assert_eq!(
            json(&["solve", equations, "--x0", start])["status"],
            "converged",
            "{equations}"
        );
    }
}

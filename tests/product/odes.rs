//! Fits of differential equations, against their solutions in closed form.

use trustlab::Model;

use crate::experiments::{assert_coverage, assert_digits, fitted, normal};
use crate::support::{Folder, script};

/// `curve` at the `times`, with seeded noise.
fn table(times: impl Iterator<Item = f64>, noise: f64, curve: impl Fn(f64) -> f64) -> String {
    let mut random = fastrand::Rng::with_seed(3);
    String::from("t,y\n")
        + &String::from_iter(
            times.map(|t| format!("{t},{}\n", curve(t) + noise * normal(&mut random))),
        )
}

/// With no starts, the equations give the fit of their `solution` from the `truth`, errors included.
fn assert_same_fit(data: &str, equations: &str, (solution, truth): (&str, &str)) {
    let (integrated, exact) =
        (fitted(data, equations, &[]), fitted(data, solution, &["--start", truth]));
    assert_eq!(integrated["status"], "converged", "{integrated}");
    for (key, tolerance) in [("parameters", 1e-7), ("standard_errors", 1e-6)] {
        for (name, wanted) in exact[key].as_object().unwrap() {
            assert_digits(&integrated[key][name], wanted.as_f64().unwrap(), tolerance);
        }
    }
}

#[test]
fn growth_of_any_size_is_found() {
    let data =
        table((0..25).map(|k| 4e4 * k as f64), 1e-9, |t| 3e-7 / (1.0 + 99.0 * (-1e-5 * t).exp()));
    assert_same_fit(
        &data,
        "dy/dt = r*y*(1 - y/K); y(0) = y0",
        ("y = K/(1 + (K/y0 - 1)*exp(-r*t))", "K=3e-7,y0=3e-9,r=1e-5"),
    );
}

#[test]
fn a_dozen_cycles_are_found() {
    let data = table((0..120).map(|k| 0.01 * k as f64), 0.05, |t| {
        (60.0 * t).cos() - 0.5 * (60.0 * t).sin()
    });
    assert_same_fit(
        &data,
        "y'' = -k*y; y(0) = a; y'(0) = v",
        ("y = a*cos(sqrt(k)*t) + v/sqrt(k)*sin(sqrt(k)*t)", "a=1,v=-30,k=3600"),
    );
}

#[test]
fn a_stiff_system_needs_no_telling() {
    let data = table((0..40).map(|k| 1e-6 * 1.6_f64.powi(k)), 0.01, |t| {
        (-0.1 * t).exp() - (-1e5 * t).exp()
    });
    assert_same_fit(
        &data,
        "A' = -k*A; y' = k*A - m*y; A(0) = 1; y(0) = 0",
        ("y = k/(k - m)*(exp(-m*t) - exp(-k*t))", "k=1e5,m=0.1"),
    );
}

#[test]
fn the_time_of_a_jump_has_its_sensitivity() {
    let data = table((1..30).map(|k| 0.3 * k as f64), 0.01, |t| {
        2.0 - 2.0 * (-0.7 * (t - 1.37).max(0.0)).exp()
    });
    assert_same_fit(
        &data,
        "y' = if(t > lag, u, 0) - k*y; y(0) = 0",
        ("y = if(t > lag, u/k*(1 - exp(-k*(t - lag))), 0)", "lag=1.37,u=1.4,k=0.7"),
    );
}

#[test]
fn experiments_begin_at_their_own_values() {
    let rows = [("a", 2.0, 0.5), ("b", 5.0, 0.2)].into_iter().flat_map(
        |(run, dose, k): (&str, f64, f64)| {
            (1..6).map(move |t| format!("{run},{dose},{t},{}\n", dose * (-k * t as f64).exp()))
        },
    );
    let found = fitted(
        &(String::from("run,dose,t,x\n") + &String::from_iter(rows)),
        "x' = -k[run]*x; x(0) = dose",
        &["--by", "run", "--predict", "t=10"],
    );
    assert_digits(&found["parameters"]["k[b]"], 0.2, 1e-8);
    assert_digits(&found["predictions"][1]["predicted"], 5.0 * (-2.0_f64).exp(), 1e-7);
}

#[test]
fn what_is_missing_or_undetermined_is_named() {
    let folder =
        Folder::new().with("d.csv", table((1..9).map(f64::from), 0.01, |t| (-0.3 * t).exp()));
    for (model, start, words) in [
        ("y' = -k*y + z; z' = -z; y(0) = 1", "k=1", "the state `z` has no initial value"),
        ("y' = -k*y; y(0) = 1; z(0) = 2", "k=1", "unknown state `z`"),
        ("y' = -k*y + z'; y(0) = 1", "k=1", "unknown state: `z'`"),
        ("y' = -k*y; z' = m*y; y(0) = 1; z(0) = 0", "k=1", "cannot determine the state `z`"),
        ("y' = if(y > 0.5, -k, 0); y(0) = 1", "k=1", "a rate jumps"),
        ("y' = k*y^2; y(0) = 1", "k=2", "blows up"),
    ] {
        let ran = folder.run(&["fit", "d.csv", "--model", model, "--start", start]);
        assert!(ran.status == 2 && ran.err.contains(words), "{model}: {}", ran.err);
    }
    let scaled = folder.json(&["fit", "d.csv", "--model", "x' = -k*x; x(0) = x0; y = c*x"]);
    assert!(scaled["notes"].to_string().contains("do not determine these states: x"), "{scaled}");
    assert!(scaled["standard_errors"]["c"].is_null() && scaled["standard_errors"]["k"].is_number());
}

#[test]
fn simulate_passes_over_no_pulse() {
    let code = r#"let s = simulate("x' = if(mod(t, 24) > 23.5, r, 0); x(0) = 0; twice = 2*x", #{r: 4}, [240, 0]);
        print(abs(s.twice[0] - 40) < 1e-8 && s.x[1] == 0)"#;
    assert_eq!(script(code).done().trim(), "true");
}

#[test]
fn intervals_cover_the_truth() {
    let model = Model::new("x' = -k*x; y' = k*x - m*y; x(0) = 1; y(0) = 0")
        .with("start", "k=1,m=0.5")
        .unwrap();
    assert_coverage(&model, ("m", 0.3, 2.101), |random| {
        let times = Vec::from_iter((1..=20).map(|k| 0.4 * k as f64));
        vec![
            (
                "y",
                times
                    .iter()
                    .map(|t| ((-0.3 * t).exp() - (-t).exp()) / 0.7 + 0.01 * normal(random))
                    .collect(),
            ),
            ("t", times),
        ]
    });
}

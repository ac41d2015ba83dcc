//! Fits with no starting values.

use std::f64::consts::PI;

use serde_json::{Value, json as value};

use crate::support::{Folder, assert_close};

fn fit(xs: impl Iterator<Item = f64>, y: impl Fn(f64) -> f64, model: &str, more: &[&str]) -> Value {
    let table: String = xs.map(|x| format!("{x:e},{:e}\n", y(x))).collect();
    Folder::new()
        .with("data.csv", format!("x,y\n{table}"))
        .json(&[&["fit", "data.csv", "--model", model], more].concat())
}

fn steps(first: f64, step: f64, count: u32) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| first + step * f64::from(k))
}

fn assert_found(answer: &Value, truth: &[(&str, f64)]) {
    assert_eq!(answer["status"], "converged", "{answer}");
    let ratio =
        |(name, wanted): &(&str, f64)| answer["parameters"][name].as_f64().unwrap() / wanted;
    let ratios: Vec<f64> = truth.iter().map(ratio).collect();
    assert_close(&value!(ratios), &vec![1.0; truth.len()], 1e-6);
}

#[test]
fn a_dip_and_a_peak_are_found_in_any_units_with_positive_widths_and_in_order() {
    for (unit, size) in [(1e-9, 1e7), (3e5, 1e-6)] {
        let bell = |x: f64, m: f64, s: f64| (-((x / unit - m) / s).powi(2)).exp();
        let answer = fit(
            steps(400.0 * unit, 5.0 * unit, 60),
            |x| size * (1.0 - 0.4 * bell(x, 480.0, 12.0) + 0.2 * bell(x, 610.0, 25.0)),
            "y = c + a*exp(-((x - m)/s)^2) + b*exp(-((x - p)/r)^2)",
            &[],
        );
        let truth =
            [("a", -0.4 * size), ("m", 480.0 * unit), ("s", 12.0 * unit), ("r", 25.0 * unit)];
        assert_found(&answer, &truth);
    }
}

#[test]
fn a_wave_has_its_lowest_frequency_a_positive_amplitude_and_a_phase_within_pi() {
    for (count, w) in [(40, 2.2), (2000, 0.9)] {
        let wave = |x: f64| 5.0 - 2.0 * (w * x + 7.0).sin();
        let answer = fit(steps(0.0, 1.0, count), wave, "y = a*sin(w*x + p) + c", &[]);
        assert_found(&answer, &[("a", 2.0), ("w", w), ("p", 7.0 - 3.0 * PI)]);
    }
}

#[test]
fn a_run_that_ends_at_a_negative_amplitude_is_reported_at_its_equal() {
    let wave = |x: f64| -2.0 * (0.5 * x + 0.3).sin();
    let answer =
        fit(steps(0.0, 1.0, 30), wave, "y = a*sin(0.5*x + p)", &["--start", "a=0.1,p=0.3"]);
    assert_found(&answer, &[("a", 2.0), ("p", 0.3 - PI)]);
}

#[test]
fn a_start_at_an_alias_is_respected_with_a_warning() {
    let start = ["--start", "a=2,w=6.8"];
    let answer = fit(steps(0.0, 1.0, 30), |x| 2.0 * (0.5 * x).sin(), "y = a*sin(w*x)", &start);
    assert_found(&answer, &[("w", 0.5 + 2.0 * PI)]);
    assert!(answer["notes"].to_string().contains("sampling limit"));
}

#[test]
fn a_limit_on_a_width_is_not_dodged_by_its_sign() {
    let (bell, limit) = (|x: f64| (-(x / 4.0).powi(2)).exp(), ["--subject-to", "s <= 3"]);
    let answer = fit(steps(-10.0, 1.0, 21), bell, "y = a*exp(-(x/s)^2)", &limit);
    assert_found(&answer, &[("s", 3.0)]);
}

#[test]
fn years_keep_the_users_own_parameters() {
    for rate in [0.1, -0.08, 0.25] {
        let growth = |x: f64| 50.0 * (rate * (x - 2000.0)).exp();
        let answer = fit(steps(2000.0, 1.0, 20), growth, "y = a*exp(b*x)", &[]);
        assert_found(&answer, &[("b", rate), ("a", growth(0.0))]);
    }
}

#[test]
fn a_row_with_only_a_limit_is_used() {
    let answer = fit(
        [0.0, 1e-9, 1e-8, 3e-8, 1e-7, 1e-6].into_iter(),
        |x| 3.0 + 90.0 / (1.0 + (x / 2e-8).powf(0.8)),
        "y = lo + d/(1 + exp(h*(log(x) - log(c))))",
        &["--predict", "x=0"],
    );
    assert_found(&answer, &[("c", 2e-8), ("h", 0.8)]);
    assert_close(
        &value!([answer["rows"], answer["predictions"][0]["predicted"]]),
        &[6.0, 93.0],
        1e-8,
    );
    // Close to 0 this one cancels to 0/x, which is not its limit.
    let mean = |x: f64| if x == 0.0 { 4.0 } else { 4.0 * -(-0.7 * x).exp_m1() / (0.7 * x) };
    let answer = fit(steps(0.0, 1.0, 8), mean, "y = a*(1 - exp(-k*x))/(k*x)", &[]);
    assert_found(&answer, &[("a", 4.0), ("k", 0.7)]);
    let folder = Folder::new().with("data.csv", "x,y\n0,1\n1,2\n2,3\n");
    folder.run(&["fit", "data.csv", "--model", "y = a*log(x) + b"]).refused("line 2");
}

#[test]
fn an_outlier_does_not_draw_the_search_under_a_robust_loss() {
    let spoilt = |x: f64| if x == 8.0 { 90.0 } else { 3.0 * (-((x - 25.0) / 4.0).powi(2)).exp() };
    let answer = fit(
        steps(0.0, 1.0, 40),
        spoilt,
        "y = a*exp(-((x - m)/s)^2)",
        &["--loss", "cauchy", "--loss-scale", "0.1"],
    );
    assert_found(&answer, &[("a", 3.0), ("m", 25.0), ("s", 4.0)]);
}

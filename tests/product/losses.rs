//! Fits under the losses `l1` and `minimax`.

use serde_json::{Value, json};

use crate::support::{Folder, assert_close};

const LINE: &str = "y = a + b*t";

fn table(points: impl Iterator<Item = [f64; 2]>) -> Folder {
    let rows: String = points.map(|[t, y]| format!("{t:e},{y:e}\n")).collect();
    Folder::new().with("d.csv", format!("t,y\n{rows}"))
}

fn fit(folder: &Folder, model: &str, loss: &str, more: &[&str]) -> Value {
    let found = folder.json(&[&["fit", "d.csv", "--model", model, "--loss", loss], more].concat());
    assert_eq!(found["status"], "converged", "{model} {more:?}");
    found
}

#[test]
fn l1_passes_through_the_rows_that_are_not_outliers() {
    let off = |t: usize| [0.0, 0.0, 0.0, 33.0, 0.0, 0.0, -20.0, 0.0][t];
    let folder = table((0..8).map(|t| [t as f64, 1.0 + 2.0 * t as f64 + off(t)]));
    let found = fit(&folder, LINE, "l1", &["--predict", "t=10"]);
    assert_close(&found["x"], &[1.0, 2.0], 1e-10);
    assert_close(&found["loss_value"], &[53.0], 1e-10);
    assert_eq!(found["active_rows"], json!([1, 2, 3, 5, 6, 8]));
    assert_eq!(found["active_lines"], json!([2, 3, 4, 6, 7, 9]));
    let absent = [&found["standard_errors"]["a"], &found["aic"], &found["predictions"][0]["low"]];
    assert!(absent.iter().all(|value| value.is_null()), "{absent:?}");
    let said = folder.run(&["fit", "d.csv", "--model", LINE, "--loss", "l1"]).done();
    assert!(said.contains("sum of |residual|") && !said.contains("std. error"), "{said}");
    folder.run(&["fit", "d.csv", "--model", LINE, "--loss", "l1", "--profile"]).refused("profile");
}

#[test]
fn minimax_gives_chebyshevs_approximation() {
    // t³ − 3t/4 = T₃(t)/4 is the least cubic on [−1, 1]. It reaches 1/4 at ±1 and ±1/2.
    let folder = table((-20..=20).map(|k| f64::from(k) / 20.0).map(|t| [t, t.powi(3)]));
    let found = fit(&folder, "y = a + b*t + c*t^2", "minimax", &[]);
    assert_close(&found["x"], &[0.0, 0.75, 0.0], 1e-10);
    assert_close(&found["loss_value"], &[0.25], 1e-10);
    assert_eq!(found["active_rows"], json!([1, 11, 31, 41]));
}

#[test]
fn nonlinear_models_need_no_starts() {
    let decay = |error: fn(i32) -> f64| {
        table((0..30).map(move |k| [f64::from(k), 50.0 * (-0.2 * f64::from(k)).exp() + error(k)]))
    };
    let spiky = decay(|k| if k % 7 == 4 { 200.0 } else { 0.0 });
    assert_close(&fit(&spiky, "y = a*exp(-k*t)", "l1", &[])["x"], &[50.0, 0.2], 1e-9);
    // Errors that alternate at one size are the mark of the best approximation.
    let rippled = decay(|k| 0.1 * (-1f64).powi(k));
    assert_close(&fit(&rippled, "y = a*exp(-k*t)", "minimax", &[])["x"], &[50.0, 0.2], 1e-9);
}

#[test]
fn many_rows_go_to_the_bundle_method() {
    let points = |error: fn(i32) -> f64| {
        table((0..6000).map(move |k| [f64::from(k), 1.0 + 2.0 * f64::from(k) + error(k)]))
    };
    let spiky = points(|k| if k % 5 == 2 { 1e3 } else { 0.0 });
    let rippled = points(|k| [1.0, 0.0, -1.0, 0.5][k as usize % 4]);
    for (folder, loss, active) in [(spiky, "l1", 4800), (rippled, "minimax", 3000)] {
        let found = fit(&folder, LINE, loss, &["--start", "a=0,b=1"]);
        assert_eq!(found["strategy"], "bundle");
        assert_close(&found["x"], &[1.0, 2.0], 1e-8);
        assert_eq!(found["active_rows"].as_array().unwrap().len(), active, "{loss}");
    }
}

#[test]
fn weights_and_constraints_count() {
    let folder = Folder::new().with("d.csv", "y,s\n0,1\n1,1\n10,0.25\n");
    let level = |loss, more: &[&str]| fit(&folder, "y = a", loss, more)["x"].clone();
    assert_close(&level("l1", &[]), &[1.0], 1e-10);
    assert_close(&level("l1", &["--sigma", "s"]), &[10.0], 1e-10);
    assert_close(&level("minimax", &[]), &[5.0], 1e-10);
    // a/1 = (10 − a)/0.25.
    assert_close(&level("minimax", &["--sigma", "s"]), &[8.0], 1e-10);
    assert_close(&level("l1", &["--subject-to", "a >= 3"]), &[3.0], 1e-10);
    assert_close(&level("minimax", &["--subject-to", "a^2 <= 4"]), &[2.0], 1e-8);
}

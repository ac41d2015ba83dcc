//! The statistics, notes and figures of a fit.

use serde_json::{Value, json as value};

use crate::support::{Folder, assert_close, numbers, script};

/// For the line through these: ȳ = 5, Syy = 38, RSS 1.9.
const LINE: &str = "x (s),y (mV),sd\n0,1,1\n1,3,1\n2,6,2\n3,6,2\n4,9,0.5\n";

fn fit(table: &str, model: &str, more: &[&str]) -> Value {
    Folder::new()
        .with("data.csv", table)
        .json(&[&["fit", "data.csv", "--model", model], more].concat())
}

#[test]
fn a_line_has_its_statistics_and_a_profile_equal_to_its_interval() {
    let answer = fit(LINE, "y = a + b*x", &["--profile"]);
    let misfit = 5.0 * (1.9f64 / 5.0).ln();
    assert_close(
        &value!(["r_squared", "reduced_chi_squared", "aic", "bic"].map(|key| &answer[key])),
        &[0.95, 1.9 / 3.0, misfit + 4.0, misfit + 2.0 * 5f64.ln()],
        1e-12,
    );
    assert_close(&answer["profile_intervals"], &numbers(&answer["confidence_intervals"]), 1e-7);
}

#[test]
fn a_profile_follows_a_change_of_parameter() {
    let slopes = numbers(&fit(LINE, "y = a + b*x", &[])["confidence_intervals"]["b"]);
    let answer = fit(LINE, "y = a + x/tau", &["--profile"]);
    assert_close(&answer["profile_intervals"]["tau"], &[1.0 / slopes[1], 1.0 / slopes[0]], 1e-7);
}

#[test]
fn counts_in_proportion_to_an_exposure_have_the_rate_and_error_of_the_textbook() {
    // The rate is Σy/Σx, with variance Σy/(Σx)².
    let answer = fit("x,y\n0,0\n1,0\n2,5\n3,4\n4,7\n", "y = r*x", &["--loss", "poisson"]);
    assert_close(&value!([answer["parameters"], answer["standard_errors"]]), &[1.6, 0.4], 1e-10);
    let folder = Folder::new().with("data.csv", "x,y\n1,2\n2,-1\n");
    folder.run(&["fit", "data.csv", "--model", "y = r*x", "--loss", "poisson"]).refused("line 3");
}

#[test]
fn a_condition_chooses_rows_by_any_column() {
    let answer = fit(LINE, "y = a + b*x", &["--where", "sd < 2", "--where", "x < 4"]);
    assert_close(&value!([answer["rows"], answer["parameters"]]), &[2.0, 1.0, 2.0], 1e-12);
    let folder = Folder::new().with("data.csv", LINE);
    for (condition, cause) in [("x > 9", "no row has"), ("q < 1", "unknown column `q`")] {
        folder.run(&["fit", "data.csv", "--model", "y = b*x", "--where", condition]).refused(cause);
    }
    let code = r#"let r = fit(#{x: [1, 2, 3], y: [2, 4, 0]}, "y = b*x", #{where: "x < 3"}); print(r.rows)"#;
    assert_eq!(script(code).done().trim(), "2");
}

#[test]
fn a_pattern_is_pointed_out() {
    let squares: String = (0..30).map(|x| format!("{x},{}\n", x * x)).collect();
    let notes = |model: &str| fit(&format!("x,y\n{squares}"), model, &[])["notes"].to_string();

    assert!(notes("y = a + b*x").contains("pattern"));
    let right = notes("y = a*x^2 + b*e^(-x)");
    assert!(!right.contains("pattern"), "{right}");
}

#[test]
fn a_page_begins_with_the_data_and_the_curve() {
    let folder = Folder::new().with("data.csv", LINE);
    let more = ["--sigma", "sd", "--export", "fit.html"];
    let text =
        folder.run(&[&["fit", "data.csv", "--model", "y = a + b*x"], &more[..]].concat()).done();
    assert!(text.contains("reduced χ²") && !text.contains("RSS"), "{text}");
    let page = folder.read("fit.html");
    let figure = page.split("</h1>").nth(1).unwrap().split("</svg>").next().unwrap();
    assert!(figure.trim_start().starts_with("<svg"));
    for label in ["x (s)", "y (mV)", "data ± σ", "95% confidence band", "residual/σ"] {
        assert!(figure.contains(label), "{label}");
    }
}

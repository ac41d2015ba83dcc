use serde_json::{Value, json as value};

use crate::support::{Folder, assert_close, numbers};

/// For the line through these: x̄ = 2, Sxx = 10, slope 1.9, intercept 1.2, RSS 1.9.
const LINE: &str = "x,y,sd\n0,1,1\n1,3,1\n2,6,2\n3,6,2\n4,9,0.5\n";

fn fit(table: &str, model: &str, more: &[&str]) -> Value {
    Folder::new()
        .with("data.csv", table)
        .json(&[&["fit", "data.csv", "--model", model], more].concat())
}

#[test]
fn a_line_has_the_errors_and_intervals_of_the_textbook() {
    let answer = fit(LINE, "y = a + b*x", &["--predict", "x=2,5"]);
    let variance: f64 = 1.9 / 3.0;
    let errors = [(variance * (1.0 / 5.0 + 4.0 / 10.0)).sqrt(), (variance / 10.0).sqrt()];
    assert_close(&answer["parameters"], &[1.2, 1.9], 1e-12);
    assert_close(&answer["standard_errors"], &errors, 1e-12);
    assert_close(
        &value!([answer["rss"], answer["degrees_of_freedom"], answer["correlation"][0][1]]),
        &[1.9, 3.0, -2.0 / 6f64.sqrt()],
        1e-12,
    );
    // Student's t for 3 degrees of freedom at 97.5%.
    assert_close(
        &answer["confidence_intervals"]["b"],
        &[-1.0, 1.0].map(|side| 1.9 + side * 3.182_446_305_284 * errors[1]),
        1e-9,
    );
    let far = &answer["predictions"][1];
    assert_close(
        &value!([far["predicted"], far["standard_error"]]),
        &[10.7, (variance * (0.2 + 0.9)).sqrt()],
        1e-12,
    );
    assert!(answer["notes"][0].as_str().unwrap().starts_with("Inferred"));
}

#[test]
fn weights_and_fixed_parameters_count() {
    // With weights 1, 1, 1/4, 1/4 and 4, Σwxy = 154.5 and Σwx² = 68.25.
    for weighing in [["--sigma", "sd"], ["--weights", "1/sd^2"]] {
        let answer = fit(
            LINE,
            "y = a + b*x",
            &[&weighing[..], &["--fix", "a=0", "--absolute-sigma"]].concat(),
        );
        assert_close(
            &value!([answer["parameters"]["b"], answer["standard_errors"]["b"]]),
            &[154.5 / 68.25, 68.25f64.powf(-0.5)],
            1e-12,
        );
    }
}

#[test]
fn each_robust_loss_meets_its_own_condition_for_a_minimum() {
    let ys = [1.0, 1.5, 2.0, 2.2, 30.0];
    let table = format!("y\n{}", ys.map(|y| format!("{y}\n")).concat());
    type Influence = fn(f64) -> f64;
    let losses: [(&str, Influence); 3] = [
        ("huber", |u| u.clamp(-1.0, 1.0)),
        ("soft-l1", |u| u / (1.0 + u * u).sqrt()),
        ("cauchy", |u| u / (1.0 + u * u)),
    ];
    for (loss, influence) in losses {
        let centre = numbers(
            &fit(&table, "y = c", &["--start", "c=2", "--loss", loss, "--loss-scale", "2"])["x"],
        )[0];
        assert!(
            ys.iter().map(|y| influence((y - centre) / 2.0)).sum::<f64>().abs() < 1e-8,
            "{loss}"
        );
        assert!(
            (numbers(&fit(&table, "y = c", &["--loss", loss])["x"])[0] - 2.0).abs() < 0.5,
            "{loss}"
        );
    }
}

#[test]
fn exact_data_give_their_parameters_back_from_far_or_from_nothing() {
    let table: String = (0..20)
        .map(|k| f64::from(k) * 400.0)
        .map(|t| format!("{t},{}\n", 2e-5 * (1.0 - (-3e-4 * t).exp())))
        .collect();
    for start in [&["--start", "a=1,k=1e-3"][..], &[]] {
        let found = numbers(
            &fit(&format!("Time (s),y\n{table}"), "y = a*(1 - exp(-k*`Time (s)`))", start)["x"],
        );
        assert_close(&value!([found[0] / 2e-5, found[1] / 3e-4]), &[1.0, 1.0], 1e-10);
    }
    assert_close(
        &fit("t,y\n0,0\n1,2\n2,8\n", "y = a*t^b", &["--start", "a=1,b=1"])["x"],
        &[2.0, 2.0],
        1e-10,
    );
    assert_close(
        &fit("t,y\n1,2\n2,8\n3,18\n", "log(y) = log(a) + e*log(t)", &["--start", "a=1,e=1"])["x"],
        &[2.0, 2.0],
        1e-10,
    );
}

#[test]
fn what_the_data_cannot_tell_is_said() {
    let answer = fit(LINE, "y = a*b*x + c", &["--start", "a=1,b=1,c=0"]);
    assert_eq!(
        [&answer["rank"], &answer["undetermined"], &answer["standard_errors"]["a"]],
        [&value!(2), &value!(["a", "b"]), &Value::Null]
    );
    assert_close(&answer["standard_errors"]["c"], &[(1.9f64 / 3.0 * 0.6).sqrt()], 1e-9);
    for (model, start) in [("y = exp(-(x - c)^2)", "c=60"), ("y = d + exp(-(x - c)^2)", "c=20,d=0")]
    {
        let answer = fit(LINE, model, &["--start", start, "--retries", "off"]);
        assert!(
            answer["status"] == "stalled" && answer["reason"].as_str().unwrap().contains("flat"),
            "{answer}"
        );
    }
}

#[test]
fn faults_are_traced_to_their_place() {
    let folder = Folder::new().with("data.csv", LINE);
    for (more, cause) in [
        (
            &["y = a*log(x - 1 + b)", "--start", "a=1,b=0"][..],
            "row 1 (line 2), `log(x - 1 + b)` is NaN",
        ),
        (&["z = a*x"], "unknown column `z`"),
        (&["y = a*t + b"], "uses no column"),
        (&["a*x"], "no left side"),
        (&["y = a*x", "--start", "q=1"], "unknown parameter `q`"),
        (&["y = a*x", "--sigma", "x"], "line 2: the sigma is 0"),
    ] {
        folder.run(&[&["fit", "data.csv", "--model"], more].concat()).refused(cause);
    }
}

#[test]
fn data_can_come_from_standard_input_without_a_header() {
    let out = Folder::new()
        .feed(&["fit", "-", "--columns", "x,y", "--model", "y = b*x", "--json"], "1 2\n2 4\n")
        .done();
    assert_close(&serde_json::from_str::<Value>(&out).unwrap()["x"], &[2.0], 1e-12);
}

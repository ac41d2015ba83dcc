//! Fits with groups, several responses, errors in x, implicit models and likelihoods.

use serde_json::Value;
use trustlab::{Model, Options};

use crate::support::{Folder, script};

/// Treloar's puromycin data, as Bates and Watts (1988) give them.
const PUROMYCIN: &str = "state,conc,rate\nt,.02,76\nt,.02,47\nt,.06,97\nt,.06,107\nt,.11,123\nt,.11,139\nt,.22,159\nt,.22,152\nt,.56,191\nt,.56,201\nt,1.1,207\nt,1.1,200\n\
u,.02,67\nu,.02,51\nu,.06,84\nu,.06,86\nu,.11,98\nu,.11,115\nu,.22,131\nu,.22,124\nu,.56,144\nu,.56,158\nu,1.1,160\n";

pub fn fitted(data: &str, model: &str, more: &[&str]) -> Value {
    Folder::new()
        .with("data.csv", data)
        .json(&[&["fit", "data.csv", "--model", model], more].concat())
}

pub fn assert_digits(found: &Value, wanted: f64, tolerance: f64) {
    assert!(
        found.as_f64().is_some_and(|found| (found - wanted).abs() <= tolerance * wanted.abs()),
        "{found}, wanted {wanted}"
    );
}

pub fn normal(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

/// Holds the intervals of `name`, of `quantile` standard errors, to cover `truth` in about 95% of 300 seeded data sets.
pub fn assert_coverage(
    model: &Model,
    (name, truth, quantile): (&str, f64, f64),
    made: impl Fn(&mut fastrand::Rng) -> Vec<(&'static str, Vec<f64>)>,
) {
    let mut random = fastrand::Rng::with_seed(30);
    let covers = |_: &usize| {
        let columns = made(&mut random);
        let fit = model
            .fit(
                &Vec::from_iter(columns.iter().map(|(name, values)| (*name, &values[..]))),
                &Options::new(),
            )
            .unwrap();
        let own = fit.parameters.iter().chain(&fit.derived).find(|own| own.name == name).unwrap();
        (own.value - truth).abs() <= quantile * own.standard_error.unwrap()
    };
    // The count has the mean 285 and the deviation 3.8.
    let count = (0..300).filter(covers).count();
    assert!((274..=296).contains(&count), "{name}: {count} of 300");
}

fn places(count: usize) -> Vec<f64> {
    (1..=count).map(|k| k as f64 / count as f64).collect()
}

#[test]
fn groups_share_a_parameter_and_a_derived_quantity_has_its_error() {
    // Bates and Watts's table 3.5 has 166.6, 42.0 ± 6.27 and 0.058.
    let found = fitted(
        PUROMYCIN,
        "rate = Vm[state]*conc/(K + conc)",
        &["--derive", "gain = Vm[t] - Vm[u]", "--predict", "conc=1"],
    );
    assert_digits(&found["parameters"]["Vm[u]"], 166.6, 1e-3);
    assert_digits(&found["parameters"]["K"], 0.058, 1e-2);
    assert_digits(&found["derived"]["gain"]["standard_error"], 6.27, 1e-3);
    assert_digits(
        &found["covariance"][0][0],
        found["standard_errors"]["K"].as_f64().unwrap().powi(2),
        1e-12,
    );
    assert_eq!(found["predictions"][1]["state"], "u");
    let one =
        fitted(PUROMYCIN, "rate = Vm*conc/(K + conc)", &["--where", "state != 'u' and conc > 0"]);
    assert_digits(&one["parameters"]["Vm"], 212.7, 1e-3);
}

#[test]
fn many_groups_have_the_errors_of_the_analysis_of_covariance() {
    let (mut random, groups) = (fastrand::Rng::with_seed(1), 700);
    let rows = Vec::from_iter((0..groups * 3).map(|row| {
        (row / 3, (row % 3) as f64, (row / 3) as f64 + 2.0 * (row % 3) as f64 + normal(&mut random))
    }));
    let data = String::from_iter(rows.iter().map(|(group, x, y)| format!("g{group},{x},{y}\n")));
    let found = fitted(&format!("lot,x,y\n{data}"), "y = a[lot] + b*x", &[]);
    // Within a group, x − x̄ is −1, 0 and 1.
    let (sxx, s2) = (2.0 * groups as f64, found["rss"].as_f64().unwrap() / (2 * groups - 1) as f64);
    assert_digits(
        &found["parameters"]["b"],
        rows.iter().map(|(_, x, y)| (x - 1.0) * y).sum::<f64>() / sxx,
        1e-9,
    );
    assert_digits(&found["standard_errors"]["b"], (s2 / sxx).sqrt(), 1e-9);
    assert_digits(&found["standard_errors"]["a[g5]"], (s2 * (1.0 / 3.0 + 1.0 / sxx)).sqrt(), 1e-9);
}

#[test]
fn a_gap_costs_only_its_own_response() {
    let found = fitted("t,u,v\n1,2,\n2,,6.5\n3,6,8.5\n", "u = a*t; v = (a + 1)*t", &[]);
    // The normal equation is 23a = 2 + 18 + 2·4.5 + 3·5.5.
    assert_digits(&found["parameters"]["a"], 45.5 / 23.0, 1e-12);
    assert_eq!(found["rows"], 4);
}

#[test]
fn equal_errors_in_x_and_y_give_the_principal_axis() {
    let found = fitted(
        "x,y\n-2,-1\n-1,-2\n0.5,1\n2.5,2\n",
        "y = a + b*x",
        &["--sigma", "1", "--sigma-x", "1"],
    );
    let (sxx, syy, sxy): (f64, f64, f64) = (11.5, 10.0, 9.5);
    assert_digits(
        &found["parameters"]["b"],
        (syy - sxx + (syy - sxx).hypot(2.0 * sxy)) / (2.0 * sxy),
        1e-9,
    );
}

#[test]
fn an_implicit_model_is_fitted_by_its_solution() {
    let data = "x,y\n1,0.62\n2,1.05\n3,1.41\n4,1.58\n6,1.98\n9,2.2\n";
    let (implicit, solved) =
        (fitted(data, "y = (a - y)*x/k", &[]), fitted(data, "y = a*x/(k + x)", &[]));
    for key in ["parameters", "standard_errors"] {
        assert_digits(&implicit[key]["k"], solved[key]["k"].as_f64().unwrap(), 1e-7);
    }
}

#[test]
fn separated_data_have_no_maximum_and_a_far_row_is_no_separation() {
    let logistic = "1/(1 + exp(-a - b*x))";
    let likelihood = format!("y*log({logistic}) + (1 - y)*log(1 - {logistic})");
    for (rows, is_separated) in [("3,0\n4,1\n", true), ("3,0\n3,1\n", true), ("3,1\n4,0\n", false)]
    {
        let folder = Folder::new().with("d.csv", format!("x,y\n1,0\n2,0\n{rows}5,1\n6,1\n90,1\n"));
        let fit = folder.json(&[
            "fit",
            "d.csv",
            "--model",
            &format!("y = {logistic}"),
            "--loss",
            "binomial",
        ]);
        for found in [&fit, &folder.json(&["mle", "d.csv", "--log-likelihood", &likelihood])] {
            assert_eq!(
                found["reason"].as_str().unwrap().contains("separated"),
                is_separated,
                "{found}"
            );
            assert_eq!(found["status"] == "converged", !is_separated, "{found}");
            // The data are symmetric about 3.5.
            assert!(
                is_separated
                    || (found["parameters"]["a"].as_f64().unwrap()
                        / found["parameters"]["b"].as_f64().unwrap()
                        + 3.5)
                        .abs()
                        < 1e-8
            );
        }
    }
}

#[test]
fn the_likeliest_rate_is_the_inverse_of_the_mean() {
    let found = Folder::new().with("d.csv", "g,t\na,1\na,4\nb,2\nb,7\nb,3\n").json(&[
        "mle",
        "d.csv",
        "--log-likelihood",
        "log(k[g]) - k[g]*t",
    ]);
    assert_digits(&found["parameters"]["k[b]"], 0.25, 1e-10);
    assert_digits(&found["standard_errors"]["k[b]"], 0.25 / 3_f64.sqrt(), 1e-9);
    assert_digits(&found["log_likelihood"], 2.0 * 0.4_f64.ln() + 3.0 * 0.25_f64.ln() - 5.0, 1e-12);
}

#[test]
fn the_f_test_of_one_parameter_is_the_square_of_its_t() {
    let code = r#"let d = #{x: [1, 2, 3, 4, 5, 6], y: [1.2, 1.9, 3.3, 4.1, 5.9, 7.2]};
        let line = fit(d, "y = a + b*x"); let bent = fit(d, "y = p + q*x + r*x^2");
        let c = compare(line, bent);
        print(abs(c.statistic/(bent.parameters.r/bent.standard_errors.r)^2 - 1) < 1e-9 && c.test == "F");
        print(compare(fit(d, "y = a*sqrt(x)"), line).nested)"#;
    assert_eq!(Vec::from_iter(script(code).done().split_whitespace()), ["true", "false"]);
}

#[test]
fn intervals_cover_the_truth_for_groups_and_responses() {
    let model = Model::new("y = a[g]*exp(-k*x)")
        .with("derive", "ratio = a[1]/a[0]")
        .unwrap()
        .with("start", "a=2,k=1")
        .unwrap();
    assert_coverage(&model, ("ratio", 1.5, 2.026), |random| {
        let (g, x) = (Vec::from_iter((0..40).map(|row| f64::from(row % 2))), places(40));
        let y = g
            .iter()
            .zip(&x)
            .map(|(g, x)| (2.0 + g) * (-1.3 * x).exp() + 0.05 * normal(random))
            .collect();
        vec![("g", g), ("x", x), ("y", y)]
    });
    let model = Model::new("u = a*exp(-k*x); v = b*x^k").with("start", "a=1,b=1,k=1").unwrap();
    assert_coverage(&model, ("k", 1.3, 2.026), |random| {
        let mut noisy = |curve: fn(f64) -> f64| {
            places(20).into_iter().map(|x| curve(x) + 0.05 * normal(random)).collect()
        };
        vec![
            ("u", noisy(|x| 2.0 * (-1.3 * x).exp())),
            ("v", noisy(|x| x.powf(1.3))),
            ("x", places(20)),
        ]
    });
}

#[test]
fn intervals_cover_the_truth_for_solved_models() {
    let model = Model::new("y = a*exp(k*x)")
        .with("sigma", 0.05)
        .unwrap()
        .with("sigma_x", 0.02)
        .unwrap()
        .with("start", "a=1,k=1")
        .unwrap();
    assert_coverage(&model, ("k", 1.5, 2.048), |random| {
        let y = places(30).into_iter().map(|x| (1.5 * x).exp() + 0.05 * normal(random)).collect();
        vec![("y", y), ("x", places(30).into_iter().map(|x| x + 0.02 * normal(random)).collect())]
    });
    assert_coverage(
        &Model::new("y = a*x - c*y^3").with("start", "a=1,c=1").unwrap(),
        ("c", 0.5, 2.048),
        |random| {
            let x =
                places(30).into_iter().map(|y| (2.0 * y + 0.5 * (2.0 * y).powi(3)) / 3.0).collect();
            vec![
                ("x", x),
                ("y", places(30).into_iter().map(|y| 2.0 * y + 0.02 * normal(random)).collect()),
            ]
        },
    );
}

#[test]
fn intervals_cover_the_truth_for_likelihoods() {
    let model = Model::new("y = 1/(1 + exp(a - b*x))")
        .with("loss", "binomial")
        .unwrap()
        .with("trials", 40)
        .unwrap()
        .with("start", "a=1,b=1")
        .unwrap();
    assert_coverage(&model, ("b", 4.0, 1.96), |random| {
        let mut successes = |x: f64| {
            (0..40).filter(|_| random.f64() < 1.0 / (1.0 + (2.0 - 4.0 * x).exp())).count() as f64
        };
        vec![("y", places(10).into_iter().map(&mut successes).collect()), ("x", places(10))]
    });
    let model = Model::of_log_likelihood("log(k/s) + (k - 1)*log(t/s) - (t/s)^k")
        .with("start", "k=1,s=1")
        .unwrap();
    assert_coverage(&model, ("s", 3.0, 1.96), |random| {
        vec![("t", (0..150).map(|_| 3.0 * (-(1.0 - random.f64()).ln()).sqrt()).collect())]
    });
}

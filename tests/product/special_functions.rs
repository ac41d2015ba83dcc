//! The special functions, in formulas, scripts and fits.

use crate::support::{Folder, assert_close, json, project, run, script};

/// (formula, x, its value and two derivatives by mpmath).
fn table() -> Vec<(String, String, Vec<f64>)> {
    let text = std::fs::read_to_string(project("tests/data/special-functions.txt")).unwrap();
    let row = |line: &str| {
        let cells: Vec<&str> = line.split("; ").collect();
        let wanted = cells[2..].iter().map(|cell| cell.parse().unwrap()).collect();
        (cells[0].into(), cells[1].into(), wanted)
    };
    text.lines().skip(1).map(row).collect()
}

/// Holds the three `values` of each row of the table that is `admitted` against mpmath's.
fn assert_agrees(values: &str, admitted: impl Fn(f64) -> bool, tolerance: f64) {
    let mut rows = table();
    rows.retain(|(_, x, _)| admitted(x.parse().unwrap()));
    assert!(rows.len() > 180);
    let line = |(formula, x, _): &(String, String, _)| {
        let values = values.replace("FORMULA", formula);
        format!(
            "{{ let f = formula(\"{formula}\"); let x = parse_float(\"{x}\"); for v in {values} {{ print(v); }} }}\n"
        )
    };
    let folder = Folder::new().with("table.rhai", rows.iter().map(line).collect::<String>());
    let out = folder.run(&["table.rhai"]).done();
    let got: Vec<f64> = out.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(got.len(), 3 * rows.len());
    let mut misses = Vec::new();
    for ((formula, x, wanted), got) in rows.iter().zip(got.chunks(3)) {
        for order in 0..3 {
            let (got, wanted) = (got[order], wanted[order]);
            if !(got == wanted || (got - wanted).abs() <= tolerance * wanted.abs() + 1e-300) {
                misses.push(format!(
                    "derivative {order} of {formula} at {x}: {got:e}, not {wanted:e}"
                ));
            }
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn values_and_derivatives_agree_with_mpmath() {
    assert_agrees("[FORMULA, grad(f, [x])[0], hess(f, [x])[0][0]]", |_| true, 1e-12);
}

#[test]
fn printed_derivatives_parse_back_and_agree_with_mpmath() {
    let read_back = |derivative: &str| {
        format!("formula({derivative}.to_string().split(\" = \")[-1], [\"x\"])(x)")
    };
    let [first, second] = ["diff(f, \"x\")", "diff(diff(f, \"x\"), \"x\")"].map(read_back);
    // The textbook forms square x, and subtract that from 1.
    assert_agrees(&format!("[f(x), {first}, {second}]"), |x| x.abs() < 1e30, 1e-7);
}

#[test]
fn derivatives_of_high_order_hold_where_recurrences_divide_by_zero() {
    // W = Σ (−k)ᵏ⁻¹·xᵏ/k!, J₀ and I₂ by their series, and (log Γ)⁽⁶⁾(1) = 5!·ζ(6) = 8π⁶/63.
    for (formula, x, wanted) in [
        ("lambertw(x)", 0, -7776.0),
        ("besselj(0, x)", 0, -5.0 / 16.0),
        ("besseli(2, x)", 0, 15.0 / 64.0),
        ("x*erf(x)", 0, 144.0 / std::f64::consts::PI.sqrt()),
        ("lgamma(x)", 1, 8.0 * std::f64::consts::PI.powi(6) / 63.0),
    ] {
        let code = format!(
            "let f = formula(\"{formula}\"); for k in 0..6 {{ f = diff(f, \"x\"); }} print(f({x}))"
        );
        let got: f64 = script(&code).done().trim().parse().unwrap();
        assert!((got - wanted).abs() < 1e-13 * wanted.abs(), "{formula}: {got}");
    }
}

#[test]
fn an_order_may_be_an_index_but_no_variable() {
    // 1 = J₀ + 2·ΣJ₂ₖ at every x.
    let one = json(&["diff", "besselj(0, x) + 2*sum(k, 1, 30, besselj(2k, x))", "--at", "7.3"]);
    for (key, wanted) in [("value", 1.0), ("gradient", 0.0), ("hessian", 0.0)] {
        assert_close(&one["at"][key], &[wanted], 1e-14);
    }
    run(&["diff", "besselj(k, x)"]).refused("cannot depend on a variable");
    run(&["diff", "besseli(1e9, x)"]).refused("at most 10000");
    run(&["diff", "polygamma(1/2, x)", "--at", "1"]).refused("whole number from 0");
    script("besselj(1e9, 1)").refused("at most 10000");
}

#[test]
fn a_fault_of_domain_is_named() {
    for (formula, at, cause) in [
        ("1 + gamma(x)", "-2", "`gamma(x)` is NaN for x = -2"),
        ("1 + acosh(x)", "-1e9", "`acosh(x)` is NaN"),
        ("1 + lambertw(x)", "-0.4", "`lambertw(x)` is NaN"),
        ("1 + besselj(0.5, x)", "-1", "`besselj(0.5, x)` is NaN"),
        ("1 + cbrt(x)", "0", "`cbrt(x)` has no finite derivative"),
        ("1 + acosh(x)", "1", "`acosh(x)` has no finite derivative"),
        ("1 + lambertw(x - 1/exp(1))", "0", "has no finite derivative"),
        ("1 + besselj(0.5, x)", "0", "has no finite derivative"),
    ] {
        run(&["minimize", formula, "--x0", at]).refused(cause);
    }
}

#[test]
fn hypot_is_a_norm_with_a_kink_and_a_smooth_square() {
    // The heaviest of the three points outweighs the others, so the minimum is on it.
    let weber = "3*hypot(x - 1, y - 2) + hypot(x, y) + hypot(x - 4, y)";
    let found = json(&["minimize", weber, "--x0", "3,3"]);
    assert_eq!(found["status"], "converged");
    assert_close(&found["x"], &[1.0, 2.0], 1e-10);
    let square = json(&["diff", "hypot(x, y)^2", "--at", "0,0"]);
    assert_close(&square["at"]["hessian"], &[2.0, 0.0, 0.0, 2.0], 0.0);
    assert_close(&json(&["diff", "hypot(x, 3, 6)", "--at", "2"])["at"]["value"], &[7.0], 1e-15);
}

#[test]
fn a_users_own_name_wins() {
    let both = json(&["diff", "gamma*gamma(x) + erf", "--at", "7,3,4"]);
    assert_close(&both["at"]["value"], &[25.0], 0.0);
    let between = json(&["diff", "min + (max - min)*t + max(t, 2)", "--at", "9,1,0.25"]);
    assert_close(&between["at"]["value"], &[5.0], 0.0);
    for slip in ["sin x", "exp^x", "exp*(x)", "sin²*x"] {
        run(&["diff", slip]).refused("needs brackets");
    }
    assert_close(
        &json(&["diff", "exp^2", "--vars", "exp", "--at", "3"])["at"]["value"],
        &[9.0],
        0.0,
    );
    for (code, printed) in [
        ("def gamma(x) = 2x\ndef f(x) = gamma(x)^2\nprint([gamma(3), f(3)])", "[6, 36]"),
        ("fn erf(x) { 7 } print(erf(1))", "7"),
        ("let erf = |x| x + 1; print(erf(1))", "2"),
        ("let cot = formula(\"x^2\"); print([3].map(|x| cot(x)))", "[9]"),
        ("let gamma = 0.5; print(gamma*gamma(4))", "3"),
        (
            "fn f(gamma) { gamma(4) } let g = |x| gamma(x); print([f(|x| 9), f(1), g(5)])",
            "[9, 6, 24]",
        ),
    ] {
        let ran = script(code);
        assert_eq!((ran.out.trim(), ran.err.as_str()), (printed, ""), "{code}");
    }
    let folder = Folder::new()
        .with("own.rhai", "let sec = |t| 60*t; export const hour = sec(60); fn two() { gamma(3) }")
        .with("data.csv", "Sec,y\n1,2\n2,4\n3,6\n");
    let module = "import \"own\" as m; let gamma = |x| 0; print([m::hour, m::two()])";
    assert_eq!(folder.run(&["-e", module]).done().trim(), "[3600, 2]");
    assert!(folder.feed(&[], "let erf = |x| 41 + x;\nprint(erf(1))\n").done().contains("42"));
    let fitted = folder.json(&["fit", "data.csv", "--model", "y = gamma*sec"]);
    assert_close(&fitted["parameters"], &[2.0], 1e-12);
}

#[test]
fn scripts_apply_them_to_numbers_and_vectors() {
    let code = "print([gamma(5), pow(2, 10), cbrt(-27), log2([1, 8]), hypot([3, 0], 4), besselj([0, 1], 0)])";
    assert_eq!(script(code).done().trim(), "[24, 1024, -3, [0, 3], [5, 4], [1, 0]]");
}

#[test]
fn a_fit_finds_its_own_start() {
    type Curve = fn(f64) -> f64;
    let cases: [(&str, Curve, &[f64]); 3] = [
        (
            "y = a + b*erf((t - c)/w)",
            |t| 3.0 + 40.0 * libm::erf((t - 620.0) / 35.0),
            &[3.0, 40.0, 620.0, 35.0],
        ),
        ("y = a*besselj(0, k*t)", |t| 5.0 * libm::j0(0.083 * t), &[5.0, 0.083]),
        ("y = a*expm1(t/w)", |t| 1e-6 * (t / 90.0).exp_m1(), &[1e-6, 90.0]),
    ];
    for (model, curve, wanted) in cases {
        let rows = (0..200).map(|k| 5.0 * f64::from(k)).map(|t| format!("{t},{}\n", curve(t)));
        let folder = Folder::new().with("data.csv", format!("t,y\n{}", rows.collect::<String>()));
        assert_close(
            &folder.json(&["fit", "data.csv", "--model", model])["parameters"],
            wanted,
            1e-8,
        );
    }
}

#[test]
fn they_are_typeset_with_their_usual_symbols() {
    let out = run(&["diff", "gamma(x) + besselj(2, x) + cbrt(x) + log2(x)", "--latex"]).done();
    for piece in [
        r"\operatorname{\Gamma}\left(x",
        r"J_{3}\left(x",
        r"\psi^{(1)}",
        r"\sqrt[3]{x}",
        r"\log_{2}",
    ] {
        assert!(out.contains(piece), "{piece} is not in {out}");
    }
}

#[test]
fn roots_where_terms_cancel_count_as_roots() {
    for (equation, start, root) in [
        ("besselj(0, x) = 0", "2", 2.404_825_557_695_773),
        ("digamma(x) = 0", "-0.4", -0.504_083_008_264_455_4),
        ("lgamma(x) = 0", "-2.4", -2.457_024_738_220_800_6),
    ] {
        let found = json(&["solve", equation, "--x0", start]);
        assert_eq!(found["status"], "converged", "{equation}");
        assert_close(&found["x"], &[root], 1e-9);
    }
}

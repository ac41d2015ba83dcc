//! Derivatives read as a person would write them.

use crate::support::{json, run, script};

#[track_caller]
fn assert_reads(cases: &[(&str, &str, &str)]) {
    for (formula, first, second) in cases {
        let found = json(&["diff", formula]);
        let texts =
            [&found["gradient"][0], &found["hessian"][0][0]].map(|text| text.as_str().unwrap());
        assert_eq!(texts, [*first, *second], "{formula}");
    }
}

#[test]
fn quotients_roots_and_common_factors_have_their_textbook_forms() {
    assert_reads(&[
        ("x/(1 + x^2)", "(1 - x^2)/(x^2 + 1)^2", "2*x*(x^2 - 3)/(x^2 + 1)^3"),
        ("(x + 1)/(x - 1)", "-2/(x - 1)^2", "4/(x - 1)^3"),
        ("x*exp(-x)", "(1 - x)*exp(-x)", "(x - 2)*exp(-x)"),
        ("exp(x)*sin(x)", "exp(x)*(sin(x) + cos(x))", "2*exp(x)*cos(x)"),
        ("sqrt(x)", "1/(2*sqrt(x))", "-1/(4*x^(3/2))"),
        ("sqrt(x^2 + y^2)", "x/sqrt(x^2 + y^2)", "y^2/(x^2 + y^2)^(3/2)"),
        ("hypot(x, y)", "x/hypot(x, y)", "y^2/hypot(x, y)^3"),
        ("log(x + sqrt(x^2 + 1))", "1/sqrt(x^2 + 1)", "-x/(x^2 + 1)^(3/2)"),
        ("atan(y/x)", "-y/(x^2 + y^2)", "2*x*y/(x^2 + y^2)^2"),
        ("sin(x)/(1 + cos(x))", "1/(cos(x) + 1)", "sin(x)/(cos(x) + 1)^2"),
        ("x^y", "y*x^(y - 1)", "y*(y - 1)*x^(y - 2)"),
        ("x^x", "x^x*(log(x) + 1)", "x^x*(log(x) + 1)^2 + x^(x - 1)"),
        ("-log(1 - x^2 - y^2)", "2*x/(1 - x^2 - y^2)", "2*(x^2 - y^2 + 1)/(1 - x^2 - y^2)^2"),
        ("(x^2 + 1)^(1/3)", "2*x*(x^2 + 1)^(-2/3)/3", "2*(3 - x^2)*(x^2 + 1)^(-5/3)/9"),
        ("log(abs(x))", "1/x", "-1/x^2"),
        ("x^2 + 1/x", "2*x - 1/x^2", "2/x^3 + 2"),
        ("100(y - x^2)^2 + (1 - x)^2", "-400*x*(y - x^2) - 2*(1 - x)", "1200*x^2 - 400*y + 2"),
    ]);
}

#[test]
fn a_condition_is_tested_once() {
    assert_reads(&[
        ("max(x, 0)^2", "if(x >= 0, 2*x, 0)", "if(x >= 0, 2, 0)"),
        ("max(x^2, x)", "if(x^2 >= x, 2*x, 1)", "if(x^2 >= x, 2, 0)"),
        ("if(x > 0, x^2, -x)^2", "if(x > 0, 4*x^3, 2*x)", "if(x > 0, 12*x^2, 2)"),
        ("x*if(x > 0, log(x), 0)", "if(x > 0, log(x) + 1, 0)", "if(x > 0, 1/x, 0)"),
    ]);
}

#[test]
fn a_sum_gives_up_the_terms_that_hold_the_entry() {
    assert_reads(&[
        ("sum(i, 1, n, x[i]^2)", "2*x[k]", "if(l == k, 2, 0)"),
        ("sum(i, 1, n, x[i])^2", "2*sum(i, 1, n, x[i])", "2"),
        ("sum(i, 1, n, x[i]*x[n + 1 - i])", "2*x[n - k + 1]", "if(l == n - k + 1, 2, 0)"),
        (
            "sum(i, 1, n/2, x[2i - 1]^2)",
            "if(mod(k, 2) == 1 && k <= n - 1, 2*x[k], 0)",
            "if(l == k && mod(k, 2) == 1 && k <= n - 1, 2, 0)",
        ),
        ("sum(i, 1, n, sum(j, 1, i, x[j]))", "n - k + 1", "0"),
    ]);
}

/// Each rule, with numbers for k and l, against the compiled derivatives, which share no simplification with it.
#[test]
fn a_rule_gives_every_entry_of_the_gradient_and_the_hessian() {
    for formula in [
        "sum(i, 1, n - 1, 100(x[i+1] - x[i]^2)^2 + (1 - x[i])^2)",
        "sum(i, 1, n/3, x[3i]*exp(x[3i - 2]*x[i]))",
        "sum(i, 1, n, sum(j, i + 1, n, sqrt(x[i] + j*x[j - i]^2)))",
        "sum(i, 1, n, (x[i] - if(i > 1, x[i-1], 0) - x[1])^4) + x[n]^3",
        "log(sum(i, 1, n, exp(x[i])))*prod(i, 2, n, x[i] + x[n + 1 - i])",
        "sum(i, 1, n, if(x[i] > 0.7 || i == 2, sum(j, 1, i, x[j])^3, x[i]))",
    ] {
        let rules = json(&["diff", formula]);
        let [first, second] =
            [&rules["gradient"][0], &rules["hessian"][0][0]].map(|rule| rule.as_str().unwrap());
        let code = format!(
            r#"let x = [0.3, 0.5, 1.1, 0.9, 0.6, 1.4]; let f = formula("{formula}");
            let g = grad(f, x); let h = hess(f, x);
            let at = |rule, k, l| formula(`sum(k, ${{k}}, ${{k}}, sum(l, ${{l}}, ${{l}}, ${{rule}}))`, "x[6]", #{{n: 6}})(x);
            let agrees = |a, b| abs(a - b) <= 1e-12*(1 + abs(b));
            for k in 1..=6 {{
                assert(agrees(at("{first}", k, 0), g[k - 1]));
                assert(agrees(diff(f, `x[${{k}}]`)(x), g[k - 1]));
                for l in 1..=6 {{ assert(agrees(at("{second}", k, l), h[k - 1][l - 1])); }}
            }}"#
        );
        script(&code).done();
    }
}

#[test]
fn a_factored_logistic_does_not_overflow() {
    for formula in
        ["1/(1 + exp(-x))", "log(1 + exp(x)) - max(x, 0)", "exp(x)/(1 + exp(x))", "tanh(x)"]
    {
        let code = format!(
            "let f = diff(formula(\"{formula}\"), \"x\");
            for x in [-800, 800] {{ assert(abs(f(x)) + abs(diff(f, \"x\")(x)) < 1e-15); }}"
        );
        script(&code).done();
    }
}

#[test]
fn latex_has_signs_before_fractions_and_one_list_of_cases() {
    let out = run(&["diff", "1/x + if(y < 0, 0, if(y < 1, sin(y)^3, y))", "--latex"]).done();
    assert!(out.contains(r"-\frac{1}{x^{2}}") && out.contains(r"\sin^{2}\left(y\right)"), "{out}");
    assert!(out.lines().all(|line| line.matches(r"\begin{cases}").count() < 2), "{out}");
}

//! Formulas from other languages are read as they are meant there, or refused with the spelling.

use crate::support::{Folder, assert_close, json, run, script};

#[test]
fn each_language_is_read_with_its_own_meaning() {
    for (pasted, own) in [
        ("np.exp(-x**2)*numpy.sqrt(x) + math.pi*np.e", "exp(-x^2)*sqrt(x) + pi*e"),
        (
            "scipy.special.gammaln(x) + special.jv(1, x) + arcsinh(x)",
            "lgamma(x) + besselj(1, x) + asinh(x)",
        ),
        (
            "np.power(x, 3) + np.maximum(x, 0) + np.where(x > 0, x, 1)",
            "x^3 + max(x, 0) + if(x > 0, x, 1)",
        ),
        ("np.arctan2(y, x) + math.log(x, 2)", "atan2(y, x) + log(x)/log(2)"),
        ("f = @(x) (x(2) - x(1).^2).^2 + ...\n x(1)./2.*x(2);", "(x[2] - x[1]^2)^2 + x[1]/2*x[2]"),
        ("x(2)^2 + x(1);", "x[2]^2 + x[1]"),
        ("=LN(x) + POWER(x, 2)*PI() - x^2 + EXP(-(x^2))", "log(x) + x^2*pi - x^2 + exp(-x^2)"),
        ("=LOG(x) + LOG(x, 2) + IF(x <> 0, x, 1)", "log10(x) + log(x)/log(2) + if(x != 0, x, 1)"),
        ("=ATAN2(x, y) + BESSELJ(x, 1)", "atan2(y, x) + besselj(1, x)"),
        (
            "a x^2 Exp[-b x] (1 + x) + E^x Sin[Pi (x + 1)]",
            "a*x^2*exp(-b*x)*(1 + x) + e^x*sin(pi*(x + 1))",
        ),
        (
            "Log[2, x] + ArcTan[x, y] + ArcTan[x] + Log[x]",
            "log(x)/log(2) + atan2(y, x) + atan(x) + log(x)",
        ),
        ("Gamma[x[[1]]] + Sqrt[2] ProductLog[x[[2]]]", "gamma(x[1]) + sqrt(2)*lambertw(x[2])"),
        ("gamma (1 - x) Exp[x]", "gamma*(1 - x)*exp(x)"),
    ] {
        assert_eq!(json(&["diff", pasted]), json(&["diff", own]), "{pasted}");
    }
}

#[test]
fn a_heading_orders_the_variables() {
    for pasted in ["@(y, x) x.^2 + 3*y", "lambda y, x: x**2 + 3*y"] {
        assert_close(&json(&["diff", pasted, "--at", "1,2"])["at"]["gradient"], &[3.0, 4.0], 0.0);
    }
    let found = json(&[
        "minimize",
        "@(y, x) (x - 1).^2 + y.^2",
        "--x0",
        "5,5",
        "--subject-to",
        "y >= Sqrt[4]",
    ]);
    assert_close(&found["x"], &[2.0, 1.0], 1e-9);
}

#[test]
fn what_has_two_readings_or_none_is_refused_with_the_spelling() {
    for (pasted, hint) in [
        ("=-x^2", "write (-x)^2 as Excel reads it, or -(x^2)"),
        ("EXP(-(x - 1)^2/2)", "as Excel reads it"),
        ("=2^x^2", "(a^b)^c"),
        ("x.^y.^2", "(a^b)^c"),
        ("LOG(x)", "log10(x)"),
        ("=log(x)", "log10(x)"),
        ("ATAN2(x, y)", "atan2(y, x)"),
        ("=SUM(x, 1, 2, y)", "sum(i, 1, n, x[i])"),
        ("np.sum(x**2, 0)", "sum(i, 1, n, x[i])"),
        ("np.random.gamma(x)", "unknown function `np.random.gamma`"),
        ("x[1] - x[0]**2", "add 1 to every index"),
        ("log(x, 2)", "log(x)/log(b)"),
        ("Exp[I x]", "all numbers are real"),
        ("a(2) + 1", "a*(…) for a product"),
    ] {
        run(&["diff", pasted]).refused(hint);
    }
    run(&["diff", "E^x", "--at", "1"]).refused("write e for Euler's number");
    script("def f(x) = Pi*x\nprint(f(1))").refused("write pi for π");
    script("np.exp(1)").refused("without `np.`");
    let folder = Folder::new().with("data.csv", "t,y\n0,1\n1,3\n2,9\n");
    folder.run(&["fit", "data.csv", "--model", "y = E^t"]).refused("write e for Euler's number");
}

#[test]
fn a_hint_never_leads_to_another_function() {
    for (name, hint) in [
        ("coth", "write 1/tanh(x)"),
        ("acot", "write atan(1/x)"),
        ("sinc", "write sin(x)/x"),
        ("log3", "write log(x)/log(3)"),
        ("factorial", "write gamma(x + 1)"),
        ("erfinv", "not built in"),
        ("besselk", "not built in"),
        ("sqtr", "did you mean `sqrt`"),
        ("gama", "did you mean `gamma`"),
    ] {
        run(&["diff", &format!("{name}(x)")]).refused(hint);
        script(&format!("{name}(1)")).refused(hint);
    }
    for name in ["sinhc", "cosm1", "gammaq", "erfcxinv", "tanc"] {
        for ran in [run(&["diff", &format!("{name}(x)")]), script(&format!("{name}(1)"))] {
            assert!(!ran.err.contains("did you mean") && !ran.err.contains("*(…)"), "{}", ran.err);
            ran.refused("unknown function");
        }
    }
}

#[test]
fn names_that_had_a_meaning_keep_it() {
    for (formula, variables) in [
        ("E*Pi", ["E", "Pi"]),
        ("Gamma[1]*Gamma[2]", ["Gamma[1]", "Gamma[2]"]),
        ("sum(i, 1, n, Power[i])", ["Power[1]", "Power[2]"]),
    ] {
        assert_eq!(
            json(&["diff", formula, "--at", "2,3"])["variables"],
            serde_json::json!(variables)
        );
    }
    for (code, printed) in [
        (
            "def LN(x) = 2x\ndef power(a, b) = a + b\ndef f(x) = -x^2 + LN(x) + power(x, 1)\nprint(f(3))",
            "1",
        ),
        ("let E = 5; let Max = [7];\ndef f(x) = E*Exp[x] + Max[1]\nprint(f(0))", "12"),
        ("def erf(x) = 9\ndef f(x, e) = math.erf(x) + np.log(np.e) + e\nprint(f(0, 5))", "6"),
        // Here a last `;` makes a list of one residual, and after MATLAB it does not.
        ("print(minimize(\"x^2 + 4;\", [0]).f)", "8"),
        ("print(minimize(\"x.^2 + 4;\", [0]).f)", "4"),
    ] {
        assert_eq!(script(code).done().trim(), printed, "{code}");
    }
}

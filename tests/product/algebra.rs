//! Formulas and matrices as values: substitution, series, determinants and the kind of a point.

use serde_json::Value;

use crate::support::{Folder, assert_close, json, script};

const F: &str = "def f(x, y) = x^2*y + y^3\n";

#[track_caller]
fn assert_prints(setup: &str, cases: &[(&str, &str)]) {
    let code: String = cases.iter().map(|(code, _)| format!("print({code});\n")).collect();
    let printed = script(&format!("{setup}{code}")).done();
    let wanted: Vec<&str> = cases.iter().map(|(_, text)| *text).collect();
    assert_eq!(printed.lines().collect::<Vec<_>>(), wanted);
}

fn computed(setup: &str, code: &str) -> Value {
    serde_json::from_str(&script(&format!("{setup}print(json({code}))")).done()).unwrap()
}

#[test]
fn formulas_meet_by_the_names_of_their_variables() {
    let setup = format!("{F}def g(y, x) = y - x\ndef h(t) = t^2\ndef s(v) = sum(i, 1, n, v[i])\n");
    let values = "[(-f)(1, 2), (f + 2*g)(1, 2), (g + f)(1, 2), (f/h)(2, 1, 2), (f**2)(1, 1), (2^h)(2), \
        (1 - s*s)([1, 2]), sqrt(h)(-3), max(g, 0)(1, 2)]";
    let values = values.replace("[(", "[id(").replace(", (", ", id(");
    let found = computed(&format!("{setup}fn id(f) {{ f }}\n"), &values);
    assert_close(&found, &[-10.0, 12.0, 4.0, 2.5, 4.0, 16.0, -8.0, 3.0, 0.0], 0.0);
    assert_prints(
        &setup,
        &[("\"h = \" + h", "h = t^2"), ("(g*h).variables", r#"["y", "x", "t"]"#)],
    );
    script(&format!("{setup}s + f")).refused("no fixed size");
    script(&format!("{setup}f*inf")).refused("must be finite");
}

#[test]
fn substitution_is_simultaneous_and_drops_what_it_replaces() {
    let setup =
        format!("{F}def w(u[2], t) = t*sum(i, 1, 2, i*u[i])\ndef p(t) = sum(i, 1, 3, t^i)\n");
    assert_prints(
        &setup,
        &[
            ("subs(f, #{y: 2})(3)", "26"),
            ("subs(f, #{x: \"y\", y: \"x\"})(1, 2)", "5"),
            ("subs(f, #{x: 0.5, y: 2})", "8.5"),
            ("subs(grad(f), #{y: 2})(3)", "[12, 21]"),
            ("subs(hess(f), #{x: 1, y: 2})[1]", "[2, 12]"),
            ("subs(w, #{u: [3, 4]})(2)", "22"),
            ("subs(\"sum(i, 1, n, x[i]^2)\", #{x: [3, 4]})", "25"),
            // The inner sum must not take the outer one's index for its own.
            ("subs(p, #{t: p})(1)", "39"),
        ],
    );
    script(&format!("{F}subs(f, #{{z: 1}})")).refused("unknown variable `z`");
    script(&format!("{F}subs(f, #{{x: [1, 2]}})")).refused("one number or one formula");
    script("subs(\"1/x\", #{x: 0})").refused("not finite");
}

#[test]
fn expansion_collects_exactly_and_keeps_values() {
    assert_prints(
        "",
        &[
            ("expand(\"(x + 1)^2 - (x - 1)^2\")", "4*x"),
            ("expand(\"(x - y)^3\")", "x^3 - 3*x^2*y + 3*x*y^2 - y^3"),
            ("expand(\"(x + 0.1)^2 - 0.01\")", "x^2 + 0.2*x"),
            ("expand(\"(x/2 + 1/3)^2\")", "x^2/4 + x/3 + 1/9"),
            ("expand(\"(sqrt(x + 1) + 1)^2 - x\")", "2*sqrt(x + 1) + 2"),
            ("expand(\"(x^6)^0.5\")(-2)", "8"),
            ("expand(\"sum(i, 1, 3, (x - i)^2)\")", "3*x^2 - 12*x + 14"),
        ],
    );
    script("expand(\"sum(i, 1, 400, sin(i*x))^2\")").refused("the limit is 50000 terms");
    script("expand(\"(x + 1e200)^2\")").refused("too large");
}

#[test]
fn taylor_polynomials_are_the_textbooks() {
    assert_prints(
        "",
        &[
            ("taylor(\"exp(x)*cos(y)\", [0, 0], 3)", "1 + x + x^2/2 - y^2/2 + x^3/6 - x*y^2/2"),
            ("taylor(\"tan(x)\", 0, 7)", "x + x^3/3 + 2*x^5/15 + 17*x^7/315"),
            ("taylor(\"log(x)\", 2)", "log(2) + (x - 2)/2 - (x - 2)^2/8"),
            ("taylor(\"sin(x)\", pi/2, 3)", "1 - (x - pi/2)^2/2"),
            ("taylor(\"1/x\", -1, 2)", "-1 - (x + 1) - (x + 1)^2"),
            ("taylor(\"x/(exp(x) - 1)\", 0, 4)", "1 - x/2 + x^2/12 - x^4/720"),
            ("taylor(\"abs(x) + max(x, 0)\", -2, 1)", "2 - (x + 2)"),
            ("taylor(\"sum(i, 1, n, x[i]^3)\", [1, 0], 1)", "1 + 3*(x[1] - 1)"),
        ],
    );
    let setup = "def f(x, y) = atan2(y, x)*sqrt(x + y) + x^y/cosh(x)\nlet a = [0.7, sqrt(2)];\n";
    let gap = "taylor(f, a, 12)(0.72, 1.4) - f(0.72, 1.4)";
    assert_close(&computed(setup, gap), &[0.0], 1e-14);
    for (formula, cause) in [
        ("abs(x)", "`abs(x)` is not smooth"),
        ("x^1.5", "`x^1.5` is not smooth"),
        ("if(x > 0, x, 0)", "is not smooth"),
        ("1/x", "`1/x` is not finite"),
    ] {
        script(&format!("taylor({formula:?}, 0)")).refused(cause);
    }
    script("taylor(\"x\", 0, 101)").refused("the limit is 100");
}

#[test]
fn a_parameter_is_announced_and_named_when_a_number_is_needed() {
    let open = "def f(x, y) = a*x^2 + y^2\n";
    let ran = script(&format!("{open}print(subs(f, #{{a: 2}})(3, 1)); print(diff(f, \"a\"))"));
    assert!(ran.err.contains("`a` has no value, so f keeps it as a parameter"), "{}", ran.err);
    assert_eq!(ran.done(), "19\nx^2\n");
    for code in [
        "f(1, 2)",
        "minimize(f, [1, 1])",
        "grad(f, [1, 1])",
        "solve(grad(f), [1, 1])",
        "lsq([f, f], [1, 1])",
        "det(hess(f))(1, 1)",
        "plot(f, [-1, 1])",
        "def g(t) = f(t, t)\ng(1)",
    ] {
        script(&format!("{open}{code}")).refused("the parameter `a` has no value");
    }
    let declared =
        script("let a = 5; def f(x; a) = a*x\ndef g(x, a) = f(x)\nprint(f); print(g(2, 3))");
    assert_eq!((declared.err.as_str(), declared.out.as_str()), ("", "a*x\n6\n"));
    assert_prints("let a = 5; def f(x) = a*x\n", &[("f(2)", "10")]);
    script("def f(x, y) = 2xy").refused("`xy` is not one of the variables");
    script("def f(x; a) = a*b").refused("`b` is not one of the variables");
    script("let a = nan; def f(x) = a*x").refused("needs a finite number");
}

#[test]
fn functions_of_a_matrix() {
    let setup = "let m = matrix([[4, 1], [2, 3]]); let v = vector([1, 2]);\n";
    assert_prints(
        setup,
        &[
            ("[det(m), trace(m), det([[1, 2, 3], [4, 5, 6], [7, 8, 9]])]", "[10, 7, 0]"),
            ("[det([[0, 1], [1, 0]]), det([[0, 0.5], [0.25, 0]])]", "[-1, -0.125]"),
            (
                "[inv(m)[0], (m^-1)[1], (m^3)[0], (m^0)[0]]",
                "[[0.3, -0.1], [-0.2, 0.4], [86, 39], [1, 0]]",
            ),
            ("[transpose(v)*m*v, -transpose([1, 2])*v/2, transpose([1, 2])*m*v]", "[22, -2.5, 22]"),
            ("(v*transpose(v))[1]", "[2, 4]"),
            ("matrix([[1, 2]])*v", "[5]"),
            ("[rank([[1, 2], [2, 4], [3, 6]]), rank(zeros(2, 2)), rank(m)]", "[1, 0, 2]"),
            ("cond([[0.1, 0.2], [0.3, 0.6]])", "inf"),
        ],
    );
    let scaled = "[det(diag([1e300, 1e300, 1e-300, 1e-300])), cond([[1e-20, 1e-20], [0, 1]])/1e20]";
    assert_close(&computed("", scaled), &[1.0, 1.0], 1e-14);
    script("inv([[1, 2], [2, 4]])").refused("singular");
    script("det([[1, 2, 3], [4, 5, 6]])").refused("must be square");
    script("[[1, 2], [3, 4]]^0.5").refused("whole number");
    script("rank([[nan]])").refused("not finite");
}

#[test]
fn matrices_of_formulas_agree_with_their_numbers() {
    let setup = "def f(x, y, z) = x^2*y*z + exp(x*z) + y^4\nlet p = [0.5, 2, -1];\n\
        let g = grad(f); let h = hess(f); let gp = g(p); let hp = h(p);\n";
    for code in [
        "det(h)",
        "trace(h)",
        "inv(h)",
        "h^2",
        "-h^-1*g",
        "transpose(g)*h*g",
        "norm(g)",
        "g*transpose(g)",
    ] {
        let numeric = code.replace('h', "hp").replace('g', "gp");
        let wanted = crate::support::numbers(&computed(setup, &numeric));
        assert_close(&computed(&format!("{setup}let s = {code};"), "s(p)"), &wanted, 1e-13);
    }
    assert_prints(
        F,
        &[("det(hess(f))", "12*y^2 - 4*x^2"), ("det([[\"a\", 1], [2, \"b\"]])", "a*b - 2")],
    );
    script("det(hess(\"sum(i, 1, n, x[i]^4)\"))").refused("declare a size");
    script("inv(hess(\"(x + y)^2\"))").refused("singular");
}

#[test]
fn a_gradient_is_a_system_to_solve() {
    let saddle = "solve(grad(\"x^3 - 3x + y^2\"), [-2, 1]).x";
    assert_close(&computed("", saddle), &[-1.0, 0.0], 1e-12);
    let chain = "solve(grad(\"sum(i, 1, n, (x[i] - i)^2)\"), [0, 0, 0]).x";
    assert_close(&computed("", chain), &[1.0, 2.0, 3.0], 1e-12);
}

#[test]
fn a_point_is_called_only_what_its_derivatives_show() {
    for (formula, at, point) in [
        ("x^3 - 3x + y^2", "1,0", "minimum"),
        ("x^3 - 3x - y^2", "-1,0", "maximum"),
        ("x*y + z^4", "0,0,0", "saddle"),
        ("x^3 - x", "0.57735", "minimum"),
        ("1e-30*x^2 + 1e30*y^2", "0,0", "minimum"),
        ("x^3 - x", "0.577", "unknown"),
        ("1e-30*x + y^2", "0,0", "unknown"),
        ("log(x)", "1e-10", "unknown"),
        ("abs(x) - x^2", "0", "unknown"),
        ("if(x > 0, -x, 0) + x^2", "0", "unknown"),
        ("x^4 + y^2", "0,0", "degenerate"),
        ("x^3", "1e-9", "degenerate"),
        ("x + sin(x)", "3.141592653589793", "degenerate"),
        ("x^3 - x^2 + x/3", "0.3333333333333333", "degenerate"),
        ("(x^2 + y^2 - 1)^2", "0.707107,0.707107", "degenerate"),
    ] {
        assert_eq!(json(&["diff", formula, "--at", at])["at"]["point"], point, "{formula} at {at}");
    }
    let found = computed("", "classify(\"x^2 + 4x*y + y^2\", [1, 0])");
    assert_close(&found["eigenvalues"], &[-2.0, 6.0], 1e-15);
    assert_eq!((&found["stationary"], &found["curvature"]), (&false.into(), &"indefinite".into()));
    assert_prints("", &[("classify(|x| x[0]^2 + x[1]^3 + x[1]^4, [0, 0]).point", "degenerate")]);
    assert!(Folder::new().run(&["diff", "x^2", "--at", "1"]).done().contains("not stationary"));
}

#[test]
fn a_formula_is_called_on_formulas() {
    let setup = format!("{F}def s(v) = sum(i, 1, n, i*v[i])\nlet t = formula(\"t\");");
    assert_prints(
        &setup,
        &[
            ("f(t, 2*t)", "10*t^3"),
            ("f([1, 0] + t*[0, 1])(2)", "10"),
            ("f(f, 1)(1, 1)", "5"),
            ("grad(f)(t, 1)", "[2*t, t^2 + 3]"),
            ("s(t, t^2, 1)(2)", "13"),
            ("jacobian(\"x*y; x + y\")", "[[y, x], [1, 1]]"),
            ("solve(diag([1, 2]) + t*identity(2), [4, 5])(3)", "[1, 1]"),
            ("simplify(\"(x + 1)^2 - x^2\")", "2*x + 1"),
        ],
    );
    script(&format!("{setup}f(t, t, t)")).refused("has 2 variables");
}

#[test]
fn a_constant_formula_serves_as_its_numbers() {
    assert_prints(
        "def q(x, y) = 8x + x^2 - 2y^2\n",
        &[
            ("eigenvalues(hess(q))", "[-4, 2]"),
            ("det(hess(q)) < 0", "true"),
            ("norm(hess(q), 2)", "4"),
        ],
    );
    script(&format!("{F}eigenvalues(hess(f))")).refused("give it a point");
}

#[test]
fn norms_are_the_induced_ones() {
    let norms = "[1, 2, inf].map(|p| [norm([3, -4], p), norm([[3, 0], [-4, 0]], p)])";
    assert_close(&computed("", norms), &[7.0, 7.0, 5.0, 5.0, 4.0, 4.0], 1e-15);
}

#[test]
fn a_users_own_names_keep_their_meaning() {
    let code = "let inv = |x| 10*x; fn det(m) { 7 } def expand(x) = x + 1
        let taylor = formula(\"3x\"); let subs = grad(\"x^2\");
        let rank = [identity(2)].map(|m| rank(m)); let cond = cond(identity(2));
        print([inv(2), det(0), expand(1), taylor(2), subs(4)[0], rank[0], rank(identity(3)), cond]);";
    let ran = script(code);
    assert_eq!((ran.out.as_str(), ran.err.as_str()), ("[20, 7, 2, 6, 8, 2, 3, 1]\n", ""));
    let cells = "let classify = |x| x > 0;\nlet stationary = |x| x;\nclassify(stationary(1))\n";
    assert_eq!(Folder::new().feed(&[], cells).done(), "true\n");
}

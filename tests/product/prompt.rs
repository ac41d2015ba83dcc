//! What a user types without having read the manual.

use crate::support::{Folder, run, script};

#[test]
fn a_cell_may_leave_out_def_and_a_script_may_not() {
    let folder = Folder::new();
    let typed =
        "let a = 2; f(x, y) = a*x^2 +\n y\ndefect(t) = f(t, 1)\ndefect(3) == 19\n:save n.rhai\n";
    assert!(
        folder.feed(&[], typed).done().contains("f(x, y) = 2*x^2 + y\ndefect(t) = 2*t^2 + 1\ntrue")
    );
    assert_eq!(folder.run(&["n.rhai"]).done(), "true\n");
    script("f(x) = x^2").refused("write def f(x)");
    folder.feed(&[], "let v = [1]; v(0) = 2\n").refused("cannot be assigned");
}

#[test]
fn a_bare_number_is_the_radius() {
    let code = "let s = step([3, 4], [[1, 0], [0, 1]], 0.5, \"cauchy\");
        assert(norm(s.step + [0.3, 0.4]) < 1e-15);
        assert(step(\"x^2\", [3], 0.75).step[0] == -0.75);
        assert(compare([3, 4], [[1, 0], [0, 1]], 2).rows[0].length == 2);";
    script(code).done();
    script("step([1], [[1]], 1, #{radius: 2})").refused("given twice");
}

#[test]
fn delta_leads_to_radius() {
    run(&["minimize", "x^2", "--x0", "1", "--delta", "1"]).refused("`--radius`");
    script("minimize(\"x^2\", [1], #{delta: 1})").refused("did you mean `radius`");
    script("minimize(\"x^2\", [1], #{delta_max: 1})").refused("did you mean `max_radius`");
    script("start(\"x^2\", [1]).next().Δ").refused("did you mean `radius`");
    script("minimize(\"x^2\", [1], #{rule: |trial| trial.delta})").refused("`radius`");
}

#[test]
fn a_fn_is_told_why_it_sees_no_outer_variable() {
    let cause = "`b` is a variable outside `fn phi`";
    script("let b = 2; fn phi(x) { b*x } phi(1)").refused(cause);
    script("const b = 2; fn phi(x) { b*x } phi(1)").refused("global::b");
    Folder::new()
        .feed(&[], "let b = 2;\nfn phi(x) { b*x[0] }\nminimize(phi, [1])\n")
        .refused(cause);
    script("fn other() { let b = 1; } fn phi(x) { b*x } phi(1)").refused("`b` is not defined");
}

#[test]
fn compare_points_to_compare_runs_where_runs_were_meant() {
    script("let r = minimize(\"x^4\", [1]); compare([r, r])").refused("compare_runs");
    script("compare(\"x^4\", [1], #{rule: [\"thesis\", \"auto\"]})").refused("compare_runs");
    assert!(script("show(compare(\"x^4\", [1]))").done().contains("compare_runs"));
    assert!(!script("show(compare(\"x^4\", [1], 0.5))").done().contains("compare_runs"));
}

#[test]
fn other_notations_lead_to_this_one() {
    for (code, hint) in [
        ("m'*m", "transpose("),
        ("m^T", "transpose("),
        ("m.T", "transpose("),
        ("m\\m", "solve(m, b)"),
        ("m[0, 1]", "m[i][j]"),
        ("m + I", "identity(n)"),
        ("eye(2)", "identity(n)"),
        ("rho = 1", "let rho ="),
        ("diff(f, x)", "diff(f, \"x\")"),
        ("grad(f) == 0", "solve(grad(f), x0)"),
    ] {
        script(&format!("let m = identity(2); def f(x) = x^4\n{code}")).refused(hint);
    }
}

#[cfg(unix)]
#[test]
fn code_that_prints_nothing_shows_its_value_on_a_terminal_only() {
    let on_terminal = |code: &str| {
        let folder = Folder::new();
        let mut command = folder.trustlab();
        command.args(["-e", code]);
        rexpect::session::spawn_command(command, Some(60_000)).unwrap().exp_eof().unwrap()
    };
    assert_eq!(on_terminal("1/4").trim(), "0.25");
    assert_eq!(on_terminal("print(1); 2").trim(), "1");
    assert_eq!(script("1/4").done(), "");
}

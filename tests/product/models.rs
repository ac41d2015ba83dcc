//! Variables with shapes, nested `each`, and matrices as data.

use crate::support::{assert_close, json, run, script};

const GRID: &str =
    "sum(i, 1, 2, sum(j, 1, 3, (u[i,j] - i/j)^2)) + sum(k, 1, 2, (v[k] - u[k,3])^2) + (t - 7)^2";

#[test]
fn the_point_lists_variables_in_order_and_row_by_row() {
    let found = json(&["minimize", GRID, "--vars", "t, u[2,3], v[2]", "--x0", "0"]);
    let third = 1.0 / 3.0;
    let wanted = [7.0, 1.0, 0.5, third, 2.0, 1.0, 2.0 * third, third, 2.0 * third];
    assert_close(&found["x"], &wanted, 1e-9);
    let names = ["t", "u[1,1]", "u[1,2]", "u[1,3]", "u[2,1]", "u[2,2]", "u[2,3]", "v[1]", "v[2]"];
    assert_eq!(found["variables"], serde_json::json!(names));
}

#[test]
fn shapes_may_use_n_and_large_ones_are_named_in_full() {
    let formula = "sum(i, 1, n + 1, (v[i] - i)^2) + sum(i, 1, n, sum(j, 1, 2, (u[i,j] - j)^2))";
    let found =
        json(&["minimize", formula, "--vars", "v[n+1], u[n,2]", "--n", "9000", "--x0", "1"]);
    let names = found["variables"].as_array().unwrap();
    assert_eq!(
        (names.len(), &names[9000], &names[27_000]),
        (27_001, &"v[9001]".into(), &"u[9000,2]".into())
    );
    assert_close(&found["x"][27_000], &[2.0], 1e-9);
}

#[test]
fn each_nests_in_index_order() {
    let system = "each(i, 1, 2, each(j, 1, 2, u[i,j]^3 = (i + 2j)^3)); t = u[2,1]";
    let found = json(&["solve", system, "--vars", "u[2,2], t", "--x0", "1"]);
    assert_close(&found["x"], &[3.0, 5.0, 4.0, 6.0, 4.0], 1e-9);
    let triangle = r#"print(formula("each(i, 0, 3, each(j, 1, i, 10i + j + x))")(0))"#;
    assert_eq!(script(triangle).done().trim(), "[11, 21, 22, 31, 32, 33]");
}

#[test]
fn derivatives_are_written_by_entry_or_as_rules() {
    let small = json(&["diff", "t*u[1,2]^2", "--vars", "u[1,2], t"]);
    assert_eq!(small["gradient"], serde_json::json!(["0", "2*t*u[1,2]", "u[1,2]^2"]));
    let latex = run(&["diff", "u1[1,2]^2", "--vars", "u1[1,2]", "--latex"]).done();
    assert!(latex.contains("f(u_{1}) = {u_{1}}_{1,2}^{2}"), "{latex}");
    let large =
        json(&["diff", "t*sum(i, 1, 20, sum(j, 1, 30, u[i,j]^2))", "--vars", "u[20,30], t"]);
    assert_eq!(large["variables"], serde_json::json!(["u[k,l]", "t"]));
    let rule = large["gradient"][0].as_str().unwrap();
    assert!(rule.contains("u[k,l]") && !rule.contains("sum"), "{rule}");
}

#[test]
fn scripts_declare_shapes_and_use_matrices() {
    let code = r#"
        let A = [[2, 1, 0], [0, 1, 3]];
        let B = transpose(matrix(A));
        let m = 2;
        def gap(p[m,3], q[m,3]) = sum(i, 1, m, sum(j, 1, 3, (p[i,j] - q[i,j])^2))
        def squares(x) = sum(i, 1, n, (x[i] - i)^2)
        def f(u[m,3], v[2], t) = gap(u, A) + squares(v) + (t - B[3,2])^2
        assert(norm(minimize(f, [0]).x - [2, 1, 0, 0, 1, 3, 1, 2, 3]) < 1e-9);
        assert(minimize(f, #{u: A, v: [1, 2], t: 3}).iterations == 0);
        assert(diff(f, "u[2,3]")([0, 0, 0, 0, 0, 5, 0, 0, 0]) == 4);
        let g = formula("A[2,3]*w[k,1]", "w[k,1]", #{A: A, k: 2});
        print(g(1, 5));
    "#;
    assert_eq!(script(code).done().trim(), "15");
}

#[test]
fn bad_models_are_refused_with_the_cause() {
    for (formula, variables, cause) in [
        ("sum(j, 1, 3, u[1,j+1])", "u[2,3]", "out of range at j = 3: index 2 is 4"),
        ("v[3] + t", "v[2], t", "`v[3]` is out of range"),
        ("u[1]", "u[2,3]", "`u` takes 2 indices, not 1"),
        ("u[1][2]", "u[2,3]", "write A[i,j]"),
        ("u + t", "u[2,3], t", "one number is needed"),
        ("t[1]", "u[2], t", "--vars \"u[2], t[1]\""),
        ("u[n]", "u[2], v[3]", "`n` has no value"),
        ("u[1]", "u[n]", "give --n"),
        ("u[1]", "u[2.5]", "not a whole number"),
        ("u[1]", "u[2,]", "a size is missing"),
        ("u[1]", "u[2], u", "declared twice"),
        ("u[1,1]", "u[1e5,1e5]", "too many variables"),
    ] {
        run(&["diff", formula, "--vars", variables]).refused(cause);
    }
    run(&["diff", "sum(i, 1, n, x[i]) + t"]).refused("--vars \"t, x[n]\"");
    run(&["diff", "sum(i, 1, n, x[i]) + t", "--vars", "x,t"]).refused("--vars \"x[n], t\"");
    run(&["diff", "y[2]*x[1] + y[5]"]).refused("--vars \"x[1], y[5]\"");
    run(&["diff", "sum(i, 1, n, u[i,2])"]).refused("--vars \"u[n,2]\"");
    run(&["diff", "u[1]", "--vars", "u[2]", "--at", "1,2,3"]).refused("has 2 variables (u[2])");
    script("let A = [[1, 2], [3, 4]];\ndef f(v[2]) = A[1,3]*v[1]").refused("index 2 is 3");
}

//! Models in vectors and matrices, from the data to the answers by name.

use crate::support::{Folder, assert_close, json, printed, run};

/// The line y = a + b·t through these points has a = 0.95 and b = 2.15.
const DATA: &str = "name,t,y\na,0,1\nb,1,3\nc,2,5.3\n";
const SYSTEM: &str = "let A = [[1, 2], [3, 1], [1, -1]]; let b = [4, 6, 1];\n";

#[track_caller]
fn assert_prints(code: &str, wanted: &[f64]) {
    assert_close(&printed(&format!("{SYSTEM}{code}")).into(), wanted, 1e-7);
}

#[test]
fn derivatives_print_as_on_paper() {
    for (body, gradient, hessian) in [
        ("sumsq(A*x - b)", "2*A'*(A*x - b)", "2*A'*A"),
        ("x'*S*x/2", "S*x", "S"),
        ("-sum(log(b - A*x))", "A'*(1 ./ (b - A*x))", "A'*diag(1 ./ (b - A*x).^2)*A"),
    ] {
        let code = format!(
            "{SYSTEM}let S = [[4, 1], [1, 2]];\ndef f(x[2]) = {body}\nshow(grad(f)); show(hess(f));"
        );
        let shown = run(&["-e", &code]).done();
        assert_eq!(
            Vec::from_iter(shown.lines().filter_map(|line| line.split(" = ").nth(1))),
            [gradient, hessian]
        );
    }
}

#[test]
fn shapes_that_do_not_fit_are_named() {
    for (body, said) in [
        ("sumsq(A*x)", "a 3×2 matrix by a vector of 3"),
        ("x*x", ".*"),
        ("sum(A + x)", "a 3×2 matrix and a vector of 3"),
        ("sum(x' - b)", "a row of 3 and a vector of 3"),
        ("sum(x/b)", "./"),
        ("sum((A'*A)^2)", "two ways"),
        ("sum(x[0:2])", "from 1"),
        ("sum(x[2:4])", "out of range"),
        ("interp(x[1], [0, 2, 1], b)", "must rise"),
        ("sum(0*x + [1, 2])", "a vector of 3 and a vector of 2"),
    ] {
        run(&["-e", &format!("{SYSTEM}def f(x[3]) = {body}")]).refused(said);
    }
    run(&[
        "-e",
        &format!(
            "{SYSTEM}def f(x) = sumsq(x)\nminimize(f, [1, 1, 1], #{{subject_to: \"A*x >= b\"}})"
        ),
    ])
    .refused("2 variables");
    run(&["minimize", "max(i, 1, 9, (c - i)^2)"]).refused("each(");
}

#[test]
fn extrema_of_arrays_are_kinks_and_take_proofs() {
    // The best line through eˣ at i/20 equioscillates, and the centre of 1², …, 9² is 41.
    assert_close(
        &json(&["minimize", "norm(each(i, 1, 20, a + b*i/20 - exp(i/20)), inf)"])["f"],
        &[0.097696074013],
        1e-9,
    );
    let proven = json(&[
        "minimize",
        "max(each(i, 1, 9, (c - i^2)^2))",
        "--subject-to",
        "0 <= c <= 99",
        "--global",
    ]);
    assert_close(&proven["x"], &[41.0], 1e-9);
    assert_close(&proven["lower_bound"], &[1600.0], 1e-4);
    assert_close(
        &json(&["maximize", "min(x)", "--n", "400", "--subject-to", "sum(x) = 1"])["f"],
        &[0.0025],
        1e-12,
    );
    assert_prints(
        "def f(x) = interp(x, [0, 1, 3], [4, 2, 8])\nprint(minimize(f, [2.5]).x[0]); print(f(-9)); print(f(2)); print(f(9));",
        &[1.0, 4.0, 5.0, 8.0],
    );
}

#[test]
fn data_go_in_as_they_are() {
    let folder = Folder::new()
        .with("d.csv", DATA)
        .with("a.csv", "1,0\n1,1\n1,2\n")
        .with("hours.csv", "hours,z,y\n1,0,2\n2,1,3\n4,1,9\n")
        .with("gap.csv", "t,y\n0,1\n1,\n2,5\n");
    assert_close(
        &folder.json(&["lsq", "a + b*t - y", "--data", "d.csv"])["x"],
        &[0.95, 2.15],
        1e-9,
    );
    assert_close(
        &folder.json(&["minimize", "sumsq(A*x - y)", "--data", "d.csv", "--data", "A=a.csv"])["x"],
        &[0.95, 2.15],
        1e-9,
    );
    assert_close(
        &folder.json(&["fit", "d.csv", "--model", "y = a + b*(t - mean(t))/len(t)"])["parameters"],
        &[3.1, 6.45],
        1e-9,
    );
    folder.run(&["lsq", "a*t - y", "--data", "gap.csv"]).refused("row 2 of `y`");
    folder
        .run(&["fit", "hours.csv", "--model", "y = a*hour + b*z"])
        .refused("did you mean `hours`");
    assert_close(
        &folder.json(&["minimize", "sumsq(x - y)", "--data", "d.csv", "--x0", "0,0,0"])["x"],
        &[1.0, 3.0, 5.3],
        1e-9,
    );
    // A definition follows a table, and a matrix whose shape changes.
    assert_prints(
        "let d = #{t: [1, 2]};\ndef f(a) = sumsq(a - d.t)\nd.t = [1, 2, 6]; print(minimize(f).x[0]);\n\
         let M = matrix(A);\ndef g(x[2]) = sum(M*x)\nM = M[0..1]; print(g([1, 1]));\n\
         print(lsq(\"A*x - b\")[\"x\"][0]); print(minimize(\"(b - 2)^2\", [0]).x[0]);",
        &[3.0, 3.0, 1.72, 2.0],
    );
    assert_prints(
        "let m = matrix(#{u: [1, 2, 6], v: [2, 0, 1]}, [\"v\", \"u\"]); print(mean(m)[1]); print(std(m)[0]); print(cov(m)[0][1]);\n\
         print(sum(b[1..3])); print(random(#{seed: 3}) - random(#{seed: 3})); print(interp(2, [0, 1, 3], b));",
        &[3.0, 1.0, -0.5, 7.0, 0.0, 3.5],
    );
}

#[test]
fn an_array_in_the_script_takes_no_variable_from_a_text() {
    assert_prints(
        "let x = [5, 6];\nprint(minimize(\"(x - 1)^2 + y^2\", #{x: 0, y: 0}).x[0]); print(minimize(\"(x - 2)^2 + y^2\").x[0]);\n\
         print(jacobian(\"x*y; x + y\")(3, 4)[0][0]); print(grad(\"x^2*y\")(3, 4)[1]); print(lsq(\"x - 7; y\", x).x[0]);\n\
         print(lsq(\"a - x\", lsq(\"a - b\").x).x[0]);",
        &[1.0, 2.0, 4.0, 9.0, 7.0, 5.5],
    );
}

#[test]
fn scripts_prepare_data() {
    let code = "print(standardize([[1, 7], [2, 9], [3, 8]])[1][1]); print(cumsum(b)[2]); print(times(b, 0..3)[2]); print(sum(A));";
    assert_prints(code, &[1.0, 11.0, 2.0, 7.0]);
    // The running sums of x are 1, 3 and 6.
    assert_prints(
        "def f(x[3]) = sumsq(each(i, 1, 3, sum(x[1:i])) - [1, 3, 6])\nprint(minimize(f).x[2]);",
        &[3.0],
    );
}

#[test]
fn answers_come_out_by_name() {
    assert_prints(
        "def f(x, U[2,2]) = (x - 7)^2 + sumsq(U - A[1:2,:])\n\
         let r = minimize(f, #{subject_to: \"cap: U[:,1] <= 2; floor: x >= 8\"});\n\
         print(r[\"x\"]); print(r.x.len()); print(r[\"U\"][1][0]); print(r[\"cap\"].multiplier[1]); print(r[\"floor\"].multiplier);\n\
         print(minimize(f, r, #{max_iter: 0}).x[3]);",
        &[8.0, 5.0, 2.0, -2.0, 2.0, 2.0],
    );
}

#[test]
fn a_start_may_be_left_out() {
    let found = json(&["minimize", "x - 2*log(x)"]);
    assert_close(&found["x0"], &[1.0], 0.0);
    assert_close(&found["x"], &[2.0], 1e-9);
    assert_close(&json(&["minimize", "x^2", "--subject-to", "x >= 3"])["x0"], &[3.0], 0.0);
    run(&["minimize", "sumsq(x - 1)"]).refused("how many entries");
    run(&["minimize", "log(-1 - x^2)"]).refused("give a start");
}

#[test]
fn sensitivities_are_those_of_the_closed_forms() {
    for (problem, f, x) in [
        // x = P/(1 + P), and so is f.
        (
            "def f(x, y) = x^2 + P*y^2\nlet r = minimize(f, #{subject_to: \"x + y = 1\"});",
            1.0 / 16.0,
            1.0 / 16.0,
        ),
        // P is in a bound, and in a definition that another calls: x = P, and f = 3·P·P.
        (
            "def g(u) = P*u\ndef f(x) = sum(g(x))\nlet r = maximize(f, #{n: 3, subject_to: \"x <= P\"});",
            18.0,
            1.0,
        ),
        // The soft threshold: x₁ = 5 − P, x₂ = 0, and f = 5P − P²/2 + 2.
        ("def f(x[2]) = sumsq(x - [5, 2])/2 + P*norm(x, 1)\nlet r = minimize(f);", 2.0, -1.0),
        ("def f(x[1]) = x.^2 - 3*P\nlet r = solve(f, [1]);", 0.0, 0.5),
    ] {
        assert_prints(
            &format!(
                "let P = 3;\n{problem}\nlet s = sensitivity(r, \"P\"); print(s.f); print(s.x[0]);"
            ),
            &[f, x],
        );
    }
    for (body, constraint, said) in [
        ("(x - 3)^2", "x <= P", "no derivative"),
        ("(x - 3)^2/2 + P*abs(x)", "x <= 9", "no derivative"),
        ("-x", "x <= P; 2*x <= 6", "no derivative"),
        ("(x - P)^2 + if(P >= 3, 1, 0)", "x <= 9", "no derivative"),
        ("sum(i, 1, P, (x - i)^2)", "x <= 9", "an index"),
        ("(x - 1)^2", "x <= 9", "no number called"),
    ] {
        let code = format!(
            "let P = 3;\ndef f(x) = {body}\nsensitivity(minimize(f, #{{subject_to: \"{constraint}\"}}), \"P\")"
        );
        run(&["-e", &code]).refused(said);
    }
}

#[test]
fn integers_are_plainly_not_offered() {
    for asked in [
        ["--subject-to", "x integer"],
        ["--subject-to", "x in {0, 1}"],
        ["--integer", "x"],
        ["--vars", "int x"],
    ] {
        run(&[&["minimize", "x^2"][..], &asked].concat()).refused("not offered");
    }
    run(&["-e", "minimize(\"x^2\", #{integer: true})"]).refused("not offered");
}

#[test]
fn parts_of_arrays_in_a_list_are_no_rows_of_a_matrix() {
    let formula = "sumsq([(2*x)[1], (x + 1)[2:3]])";
    let answer = crate::support::json(&["diff", formula, "--vars", "x[3]", "--at", "1,2,3"]);
    assert_eq!(answer["at"]["value"], 29.0);
}

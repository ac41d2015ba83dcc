//! Under default settings, a number is right or is refused.

use crate::support::{Folder, assert_close, json, printed, run};

#[test]
fn a_definition_follows_its_variables() {
    let head = "let P = 1;\ndef g(x) = x - P\ndef f(x) = g(x)^2\n";
    for (code, wanted) in [
        ("for v in [2, 3] { P = v; print(minimize(f, [0]).x[0]) }", &[2.0, 3.0][..]),
        ("for P in [2, 3] { print(f(0)) } print(f(0))", &[4.0, 9.0, 1.0]),
        ("for v in [2, 3] { let P = v; print(hess(f*P, [0])[0][0] + f(0)) }", &[8.0, 15.0]),
        ("let P = 5; print(g(0)); P += 1; print(g(0)); P /= 4; print(g(0))", &[-5.0, -6.0, -1.5]),
        ("for y in [2, 3].map(|P| minimize(f, [0]).x[0]) { print(y) }", &[2.0, 3.0]),
        ("fn at() { f(0) } P = 4; print(at()); let h = || f(0); P = 2; print(h())", &[16.0, 4.0]),
        ("fn best(P) { minimize(f, [0]).x[0] } print(best(7)); print(f(0))", &[7.0, 1.0]),
        (r#"P = 3; print(minimize("f(x) + 1", [0]).x[0])"#, &[3.0]),
        (r#"P = 3; print(minimize("x", [9], #{subject_to: "g(x) >= 0"}).x[0])"#, &[3.0]),
        ("def g(x) = x - 2*P\nP = 2; print(f(0))", &[16.0]),
        // What is stored keeps its values, and an argument is no constant.
        (
            "let h = f; let all = [f]; P = 2; all.push(f); print(h(0)); for f in all { print(f(0)) }",
            &[1.0, 1.0, 4.0],
        ),
        ("P = 2; f += 1; P = 3; print(f(0))", &[5.0]),
        ("def f(x) = f(x) + P\nP = 3; print(f(0))", &[4.0]),
        ("print([5].map(|P| g(P))[0])", &[4.0]),
        ("let P = minimize(f, [0]); print(f(3))", &[4.0]),
    ] {
        assert_eq!(printed(&format!("{head}{code}")), wanted, "{code}");
    }
    let tables = "let w = [1, 2]; let m = 2;\ndef f(x) = sum(i, 1, m, w[i]*x)\n\
        w[0] = 5; print(f(1)); w.push(3); m = 3; print(f(1)); m = 1; print(f(2))";
    assert_eq!(printed(tables), [7.0, 10.0, 10.0]);
}

#[test]
fn a_definition_follows_from_cell_to_cell() {
    let cells = "let P = 1;\nf(x) = P*x;\nP = 2;\nprint(f(1))\nP = 9; oops()\nprint(f(1))\nlet P = 3;\nprint(f(1))\n:vars\n";
    let out = Folder::new().feed(&[], cells).out;
    assert!(out.contains("\n2\n2\n3\n") && out.contains("3*x"), "{out}");
}

#[test]
fn a_failed_run_gives_no_numbers_in_silence() {
    let ran = run(&["-e", r#"print(minimize("x^3 + y^2", [-1, 1]).x[0])"#]);
    assert!(ran.status == 1 && ran.err.contains("unbounded"), "{}", ran.err);
    for heed in ["r.status;", "r.done;", "show(r);", "let copy = r; copy.reason;"] {
        let ran = run(&["-e", &format!(r#"let r = solve("x^2 + 1", [1]); print(r.x); {heed}"#)]);
        assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{heed}");
    }
    for own in ["max_iter: 1", "callback: |trial| false"] {
        assert_eq!(printed(&format!(r#"print(minimize("x^4", [9], #{{{own}}}).x[0])"#)).len(), 1);
    }
}

#[test]
fn a_script_is_told_the_warnings_of_a_fit_once() {
    let fit = r#"let r = fit(#{t: [1, 2, 3], y: [2, 4, 7]}, "y = a*b*t");"#;
    assert!(run(&["-e", fit]).err.contains("cannot separate a, b"));
    let shown = run(&["-e", &format!("{fit} show(r)")]);
    assert!(shown.err.is_empty() && shown.out.contains("cannot separate a, b"));
}

#[test]
fn save_never_replaces_what_the_script_has_read() {
    let folder = Folder::new().with("d.csv", "x\n1\n");
    let save = |name: &str| format!(r#"save(table(["x"], [[2]]), "{name}", #{{replace: true}});"#);
    folder
        .run(&["-e", &format!(r#"read_data("d.csv"); {}"#, save("./d.csv"))])
        .refused("is an input");
    assert_eq!(folder.read("d.csv"), "x\n1\n");
    folder.run(&["-e", &format!(r#"{0} read_data("own.csv"); {0}"#, save("own.csv"))]).done();
}

#[test]
fn a_name_with_two_readings_is_refused() {
    let folder = Folder::new().with("d.csv", "x,y\n0,3\n1,5\n2,7\n");
    let fit = |model| ["fit", "d.csv", "--model", model];
    run(&["minimize", "d^2 + (e - 1)^2", "--x0", "1"]).refused("exp(1)");
    run(&["minimize", "d^2", "--x0", "1", "--subject-to", "d + e = 2"]).refused("exp(1)");
    run(&["-e", r#"solve("x = e^2", [1])"#]).refused("exp(1)");
    folder.run(&fit("y = d*x + e")).refused("exp(1)");
    folder.run(&fit("y = E*x + b")).done();
    folder.run(&fit("y = a*sin(Pi*x) + b")).refused("write pi");
    folder.run(&fit("y = a + b/(1 + 1j*x)")).refused("complex");
    assert_close(
        &folder.json(&[&fit("y = d*x + e")[..], &["--start", "e=1"]].concat())["parameters"]["e"],
        &[3.0],
        1e-9,
    );
    assert_close(&json(&["minimize", "e^x - 2x", "--x0", "1"])["x"], &[2_f64.ln()], 1e-9);
    assert_close(
        &json(&["solve", "x = e", "--vars", "x", "--x0", "1"])["x"],
        &[1_f64.exp()],
        1e-12,
    );
    assert_close(&json(&["minimize", "2j + j^2", "--x0", "1"])["x"], &[-1.0], 1e-9);
    run(&["diff", "e*x"]).done();
}

#[test]
fn a_poor_start_gives_way_to_a_better_fit() {
    let rows: String = (0..100)
        .map(|k| f64::from(k) / 10.0)
        .map(|x| format!("{x},{:.3}\n", 3.0 * (5.0 * x).sin()))
        .collect();
    let folder = Folder::new().with("d.csv", format!("x,y\n{rows}"));
    let fit = ["fit", "d.csv", "--model", "y = a*sin(w*x)", "--start", "a=1,w=2"];
    let found = folder.json(&fit);
    assert_close(&found["parameters"], &[3.0, 5.0], 1e-4);
    assert!(found["remark"].to_string().contains("worse fit"));
    assert!(
        folder.json(&[&fit[..], &["--retries", "off"]].concat())["r_squared"].as_f64().unwrap()
            < 0.1
    );
}

#[test]
fn scaled_counts_get_errors_on_their_own_scale() {
    // The mean is 2.5, Pearson's χ² is 4/2.5 on 3 degrees of freedom, and the information is 4/2.5.
    let folder = Folder::new().with("d.csv", "x,y\n1,1.5\n1,3.5\n1,1.5\n1,3.5\n");
    let found = folder.json(&["fit", "d.csv", "--model", "y = m*x", "--loss", "poisson"]);
    assert_close(&found["standard_errors"], &[(1.0_f64 / 3.0).sqrt()], 1e-9);
}

#[test]
fn what_is_undefined_stays_so() {
    for code in [
        "def f(t; w) = sin(w*t)/w\nprint(subs(f, #{w: 0})(3))",
        "def f(t; w) = (t/w)*w\nprint(subs(f, #{w: 0})(3))",
        "let w = 0;\ndef f(t) = w*(t/w)\nprint(f(3))",
        r#"print(grad("log(x)", [-1])[0])"#,
        r#"print(jacobian("log(x); x", [-1])[0][0])"#,
        "print(max(nan, 1))",
        "print(min(1.5, nan))",
    ] {
        assert_eq!(run(&["-e", code]).out, "NaN\n", "{code}");
    }
    run(&["-e", r#"hess("log(x)", [-1])"#]).refused("not finite");
    run(&["-e", r#"taylor("hypot(x, 2x)", 0, 2)"#]).refused("not smooth");
}

#[test]
fn a_chunk_of_a_very_long_loop_may_own_its_entries() {
    // The least of Σ(x·i − 1)² is at Σi/Σi² = 3/(2n + 1).
    let found = json(&["lsq", "each(i, 1, 4300000, x*i - 1)", "--x0", "1"]);
    assert!((found["x"][0].as_f64().unwrap() * 8_600_001.0 - 3.0).abs() < 1e-9);
}

#[test]
fn what_would_not_fit_in_memory_is_refused() {
    let folder = Folder::new()
        .with("long.txt", "x+".repeat(600_000))
        .with("long.rhai", "1;".repeat(3 << 20))
        .with("wide.csv", "1,".repeat(30_000));
    folder.run(&["minimize", "@long.txt", "--x0", "1"]).refused("too many symbols");
    folder.run(&["long.rhai"]).refused("too many bytes in a script");
    folder.run(&["fit", "wide.csv", "--model", "col2 = a*col1"]).refused("cells in a line");
    run(&["minimize", "x + y", "--x0", "0,0", "--subject-to", "each(i, 1, 1100000, x + i*y <= 1)"])
        .refused("constraints besides bounds");
}

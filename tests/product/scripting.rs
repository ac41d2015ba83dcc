use std::path::Path;

use crate::support::{Folder, project, script};

#[test]
fn every_script_runs() {
    fn run_all(folder: &Path) -> usize {
        let run = |path: std::path::PathBuf| match path.extension() {
            None => run_all(&path),
            Some(ending) if ending == "rhai" => {
                let ran = Folder::new().with_copies(folder).run(&[path
                    .file_name()
                    .unwrap()
                    .to_str()
                    .unwrap()]);
                assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{}", path.display());
                1
            }
            Some(_) => 0,
        };
        std::fs::read_dir(folder).unwrap().map(|entry| run(entry.unwrap().path())).sum()
    }
    assert!(run_all(&project("scripts")) > 20);
}

#[test]
fn arithmetic_never_misleads() {
    for (code, printed) in [
        ("1/2", "0.5"),
        ("{ let x = 7; x /= 2; x }", "3.5"),
        ("[10, 20][4/4]", "20"),
        ("1 + 2^3^2", "513"),
        ("[-2^2, 2**-1, -.5**2]", "[-4, 0.5, -0.25]"),
        ("2**64", "1.8446744073709552e19"),
        ("[log(e), sin(0), sqrt(4)]", "[1, 0, 2]"),
        ("[1e-20 > 0.0, 1e-20 == 0, 1.0 < inf, 1 == 1.0]", "[true, false, true, true]"),
        ("{ let a = [3, 1.5, 2]; a.sort(); a }", "[1.5, 2, 3]"),
        ("{ let x = [1, 1]; x += 2*vector([1, 2]); x }", "[3, 5]"),
        ("solve([[0, 2], [4, 0]], [2, 8])", "[2, 1]"),
        ("cholesky([[4, 2], [2, 5]])[1]", "[1, 2]"),
        ("eigenvalues([[3, 0], [0, -1]])", "[-1, 3]"),
        ("diff(\"x^2*y\", \"x\")(3, 5)", "30"),
    ] {
        assert_eq!(script(&format!("print({code})")).done().trim(), printed, "{code}");
    }
}

#[test]
fn errors_say_what_is_wrong_and_where() {
    for (code, cause) in [
        ("print(1);\nlet y = minimze(1);", "line 2: unknown function `minimze`"),
        ("def f(x) = x^2\n-f(1)^2 + nope", "  -f(1)^2 + nope\n            ^^^^"),
        ("minimize(\"x^2\", [1], #{stratgy: \"hook\"})", "did you mean `strategy`"),
        ("minimize(\"x^2\", [1]).gradient_nrom", "did you mean `gradient_norm`"),
        ("vector([1]) < 2", "cannot compare"),
        ("[1, 2] + [3, 4]", "add them or join them"),
        ("solve([[1, 2], [2, 4]], [1, 1])", "singular"),
        (
            "start(\"x^2 + y^2\", [1, 1], #{strategy: |g, h, r| [1]}).next()",
            "size 1, but the problem has size 2",
        ),
        ("start(\"x^2 + y^2\", [1, 1], #{strategy: |g, h, r| -9*g}).next()", "outside the region"),
        ("minimize(#{f: |x| x[0]^2, grad: |x| [1, 2]}, [1])", "your gradient has size 2"),
    ] {
        script(code).refused(cause);
    }
}

#[test]
fn definitions_use_earlier_ones_and_are_seen_in_functions() {
    let code = "let a = 3; let y = [1, 2];\ndef f(x) = a*x^2 // a bowl\ndef g(t) = f(t + 1) +\n y[2]\nfn twice(t) { 2*g(t) }\nprint(twice(1));";
    assert_eq!(script(code).done(), "28\n");
}

#[test]
fn stepping_back_restores_everything() {
    script(
        r#"
        for options in [#{strategy: "hook", hessian: "bfgs"}, #{hessian: "sr1"}, #{strategy: "hook", rule: "dennis-schnabel"}, #{}] {
            let run = start(problem("Wood"), options);
            let straight = run.fork();
            straight.jump(12);
            run.jump(9);
            run.set(#{radius: 1e-3, strategy: "cauchy"});
            run.jump(14);
            run.back(10);
            run.jump(12);
            assert(run.x == straight.x && run.hessian == straight.hessian && run.radius == straight.radius);
            assert(run.evaluations == straight.evaluations);
        }"#,
    )
    .done();
}

#[test]
fn closures_stand_in_for_functions_strategies_rules_and_stopping() {
    script(
        r#"
        assert(norm(minimize(|x| 100*(x[1] - x[0]^2)^2 + (1 - x[0])^2, [-1.2, 1]).x - [1, 1]) < 1e-6);
        assert(abs(solve(|x| [x[0]^2 - 2], [1]).x[0] - sqrt(2)) < 1e-12);
        assert(minimize(#{f: |x| x[0]^2, grad: |x| [-2*x[0]]}, [1]).status == "stalled");
        let run = start("x^2 + y^2", [3, 4], #{strategy: |g, h, r| -r/norm(g)*g, rule: |t| #{accept: true, radius: 2.5}, radius: 1});
        run.jump(2);
        assert(norm(run.x - [0.9, 1.2]) < 1e-12);
        let stopped = minimize("x^4", [1], #{callback: |trial| trial.trial < 3});
        assert(stopped.iterations == 3 && stopped.status == "interrupted");
        let wrong = check_derivatives(#{f: |x| x[0]^2*x[1], hess: |x| [[2*x[1], 2*x[0]], [x[0], 0]]}, [3, 2]).wrong;
        assert(wrong.len() == 1 && wrong[0].entry == "hess[1][0]");"#,
    )
    .done();
}

#[test]
fn the_observed_order_tells_newton_from_steepest_descent() {
    script(
        r#"
        assert(abs(order(minimize("exp(x) - 2x", [2], #{strategy: "newton"})).order - 2) < 0.1);
        let slow = order(minimize("(x^2 + 9y^2)/2", [9, 1], #{strategy: "steepest-descent", max_iter: 40}));
        assert(abs(slow.order - 1) < 1e-3 && abs(slow.rate - 0.8) < 1e-6);"#,
    )
    .done();
}

#[test]
fn scripts_and_formulas_saved_on_windows_work() {
    let wide = |text: &str| -> Vec<u8> {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let folder = Folder::new()
        .with("a.rhai", wide("def f(x) = x²\r\nprint(f(parse_float(ARGS[0])));\r\n"))
        .with("f.txt", "\u{feff}x^2\r\n");
    assert_eq!(folder.run(&["a.rhai", "-3"]).done(), "9\n");
    assert_eq!(folder.json(&["diff", "@f.txt"])["gradient"][0], "2*x");
}

#[test]
fn a_failed_cell_changes_nothing() {
    let input = "let a = 1; let keep = || a;\ndef f(x) = x\na = 2; def f(x) = 5; let b = 3; nope\n[a, f(7), is_def_var(\"b\")]\nout(4)[1] + ans[0]\n";
    let ran = Folder::new().feed(&[], input);
    assert_eq!((ran.status, ran.out.as_str()), (2, "f(x) = x\n[1, 7, false]\n8\n"));
}

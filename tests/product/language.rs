//! A script does what it says, or says why not.

use crate::support::{Folder, script};

#[track_caller]
fn assert_prints(code: &str, printed: &str) {
    let ran = script(code);
    assert_eq!((ran.status, ran.out.trim(), ran.err.as_str()), (0, printed, ""), "{code}");
}

#[test]
fn every_way_of_sorting_obeys_its_comparator() {
    for (code, printed) in [
        ("a.sort(|p, q| p - q); a", "[1.2, 2, 2.9, 3.5]"),
        ("a.sort_by(|p, q| (q - p)*1e-300); a", "[3.5, 2.9, 2, 1.2]"),
        ("a.sort(|p, q| p > q); a", "[3.5, 2.9, 2, 1.2]"),
        ("a.sort(\"gap\"); a", "[1.2, 2, 2.9, 3.5]"),
        ("a.sort(|p, q| floor(p) - floor(q)); a", "[1.2, 2.9, 2, 3.5]"),
        ("a.sort_desc(); a", "[3.5, 2.9, 2, 1.2]"),
        (
            "[a.order(gap)[0], a.order_by(gap)[1], a.order()[2], a.order_desc()[3], a[0]]",
            "[1.2, 2, 2.9, 1.2, 3.5]",
        ),
        (
            "try { a.sort(|p, q| if p == 2 { throw 1 } else { p - q }) } catch {} a",
            "[3.5, 1.2, 2.9, 2]",
        ),
    ] {
        let setting = "fn gap(p, q) { p - q } let a = [3.5, 1.2, 2.9, 2];";
        assert_prints(&format!("{setting} print({{ {code} }})"), printed);
    }
    script("[1, 2].sort(|p, q| \"less\")").refused("gave a string");
    script("[1, nan].sort(|p, q| p - q)").refused("gave NaN");
    script("[1, 2].sort(|p| p)").refused("does not take");
}

#[test]
fn no_method_drops_the_error_or_the_answer_of_its_closure() {
    for method in ["sort", "sort_by", "order", "order_by", "dedup", "reduce", "reduce_rev"] {
        script(&format!("let a = [2, 1]; a.{method}(|p, q| p.nope())")).refused("`nope`");
    }
    for method in ["filter", "some", "all", "find", "index_of", "drain", "retain"] {
        script(&format!("let a = [2, 1]; a.{method}(|p| p.nope())")).refused("`nope`");
        script(&format!("let a = [2, 1]; a.{method}(|p| p % 2)")).refused("true or false");
    }
    script("let m = #{a: 1}; m.filter(|key, value| value)").refused("true or false");
    for (code, printed) in [
        ("a.filter(|p, i| i > 0 && p > 1)", "[2, 2, 3]"),
        ("a.filter(|| if this > 2 { true })", "[3]"),
        ("[a.some(|p| p > 2), a.all(|p| p > 2), a.find(|p| p > 2)]", "[true, false, 3]"),
        (
            "[a.index_of(|p| p == 2), a.index_of(|p| p == 2, -2), a.index_of(|p| p > 3)]",
            "[1, 2, -1]",
        ),
        ("[a.drain(|p| p == 2), a]", "[[2, 2], [1, 3]]"),
        ("[a.retain(|p| p == 2), a]", "[[1, 3], [2, 2]]"),
        ("{ a.dedup(|p, q| q - p < 2); a }", "[1, 3]"),
        ("{ let m = #{a: 1, b: 2}; [m.retain(|k, v| v > 1), m] }", "[#{a: 1}, #{b: 2}]"),
    ] {
        assert_prints(&format!("let a = [1, 2, 2, 3]; print({code})"), printed);
    }
}

#[test]
fn assignment_into_a_result_is_refused_and_reading_is_not() {
    let setting =
        "let r = minimize(\"x^2 + y^4\", [1, 1]); let t = trace(r); let s = step([1], [[2]]);
        let p = problem(\"ROS\"); let m = #{run: r}; def f(x) = x^2\n";
    for change in [
        "r.x[0] = 5",
        "r.x[0] += 5",
        "r.x = vector([1, 2])",
        "r[\"gradient\"][0] = 5",
        "r.f = 3",
        "r.hessian[0][1] = 5",
        "r.evaluations.f = 0",
        "r.trace[0].x[0] = 5",
        "r.trace[0] = 1",
        "r.variables[0] = \"z\"",
        "r.trace.reverse()",
        "r.trace.pop()",
        "r.variables.push(\"z\")",
        "t[0].f = 5",
        "t.f[0] = 5",
        "s.step[0] = 5",
        "p.x0[0] = 5",
        "m.run.x[0] = 5",
        "f.variables[0] = \"y\"",
    ] {
        script(&format!("{setting}{change};")).refused("cannot be assigned or changed");
    }
    let reading = "const c = r; const v = r.x; let x = r.x; x[0] = 5; let h = r.hessian; h[0][1] = 7;
        print([x[0], h[0][1], c.x.len(), v[1].abs() < 1, r.trace[0].x.len(), t[0].keys().len() > 3,
        r.evaluations.keys().len(), f.variables.len(), r.table.len() > 0, grad(f)[0].diff(\"x\")(1)])";
    assert_prints(&format!("{setting}{reading}"), "[5, 7, 2, true, 2, true, 3, 1, true, 2]");
    assert_prints(&format!("{setting}print(r.trace[-1].trial == r.iterations)"), "true");
}

#[test]
fn a_function_that_changes_its_argument_does_not_change_a_copy() {
    let code = "let run = start(\"x^4\", [1]); let a = [3]; let m = #{list: [[2]], run: run};
        let look = || [run.iterations, a, m.list, m.run.radius];
        next(run); next(run, 3); back(run); push(a, a.len()); sort(a, |p, q| p - q);
        push(m.list[0], 1); sort(m.list[0]); set(m.run, #{radius: 0.25}); print(look())";
    assert_prints(code, "[3, [1, 3], [[1, 2]], 0.25]");
    let folder = Folder::new().with("m.rhai", code);
    assert_eq!(folder.feed(&[], "import \"m\"\n").done(), "[3, [1, 3], [[1, 2]], 0.25]\n");
    assert_prints("const base = start(\"x^4\", [1]); jump(base, 3); print(base.iterations)", "0");
    let field = "let m = #{run: start(\"x^4\", [1])}; next(m.run, 3); back(m.run);";
    assert_prints(&format!("{field} print(m.run.iterations)"), "2");
    let own = "fn twice(k) { next(k) + next(k) }\nfn next(k) { k + 1 }\nlet k = 1;\n[twice(k), next(k)]\n";
    assert_eq!(folder.feed(&[], own).done(), "[4, 2]\n");
}

#[test]
fn exit_sets_the_status_from_anywhere_and_keeps_the_export() {
    for (code, status) in [
        ("exit()", 0),
        ("exit(1)", 1),
        ("fn f() { exit(3.0) } try { f() } catch {}", 3),
        ("try { [1].map(|x| exit(4)) } catch {}", 4),
        ("try { minimize(|x| exit(5), [0]) } catch {}", 5),
        ("import \"m\";", 6),
    ] {
        let folder = Folder::new().with("m.rhai", "exit(6)");
        let ran = folder.run(&["-e", &format!("print(71); {code}; print(2)"), "--export", "a.md"]);
        assert_eq!(
            (ran.status, ran.out.as_str(), ran.err.as_str()),
            (status, "71\n", ""),
            "{code}"
        );
        assert!(folder.read("a.md").contains("71"));
    }
    script("exit(256)").refused("from 0 to 255");
    script("exit(\"done\")").refused("exit(1)");
    let folder = Folder::new().with("a.rhai", "exit(3)").with("b.rhai", "exit(); print(0)");
    let ran = folder.feed(&[], ":load b.rhai\n1\nexit(7)\n2\n");
    assert_eq!((ran.status, ran.out.as_str()), (7, "1\n"));
    assert_eq!(folder.run(&["replay", "a.rhai"]).status, 3);
}

#[test]
fn joining_two_points_is_refused() {
    for code in [
        "let x = [1.0, 2]; for k in 0..3 { let y = x; y += [0.5, 0.5]; assert(y.len() == 4) }",
        "let x = [1.0]; let p = [0.5]; x += p;",
        "[1.0] + [0.5]",
        "minimize(|v| { let x = [1, 2]; x += x; v[0]^2 }, [1])",
    ] {
        script(code).refused("vector(x)");
    }
    let quiet =
        "let a = []; for k in 0..3 { a += [k] } a += [1, 2]; let b = [\"a\", \"b\"]; b += b;";
    assert_prints(&format!("{quiet} print(a.len() + b.len())"), "9");
}

#[test]
fn a_variable_that_can_be_called_wins_over_a_function() {
    for (code, printed) in [
        ("let norm = |v| 1; print(norm([3, 4]))", "1"),
        ("fn make() { |v| 7 } let abs = make(); print([-1].map(|v| abs(v)))", "[7]"),
        ("fn apply(sum, v) { sum(v) } print([apply(|v| 1, [2]), apply(0, [2])])", "[1, 2]"),
        ("let g = |max| max([1]); print([g(|v| 2), [[5]].map(|v| max(v))[0]])", "[2, 5]"),
        ("let sum = formula(\"x^2\"); print(sum([3]))", "9"),
        ("for sin in [|x| 4] { print(sin(0)) } print([0].map(|x| sin(x)))", "4\n[0]"),
        ("{ let cos = |x| 4; } print([0].map(|x| cos(x)))", "[1]"),
        ("fn f(x) { 1 } let f = |x| 2; fn g() { f(0) } print([f(0), g()])", "[2, 1]"),
        ("let next = |k| k + 1; let k = 1; print([next(k), k])", "[2, 1]"),
        ("def sin(x) = 2x\ndef f(x) = sin(x)^2\nprint([sin(3), f(3)])", "[6, 36]"),
        // Any other value leaves the function as it is, with the argument that it changes.
        ("let norm = norm([3, 4]); print(norm([norm, 12]))", "13"),
        ("let pop = [1, 2]; let push = 3; pop(pop); push(pop, push); print(pop)", "[1, 3]"),
        (
            "let next = 0; let m = #{run: start(\"x^4\", [1])}; next(m.run); print(m.run.iterations)",
            "1",
        ),
    ] {
        assert_prints(code, printed);
    }
    assert_eq!(Folder::new().feed(&[], "let norm = |v| 1;\nnorm([3, 4])\n").done(), "1\n");
    script("let v = vector([1, 2]); let s = transpose(v)*v; s[0]").refused("number");
}

#[test]
fn options_in_the_style_of_another_language_get_the_right_map() {
    for options in [
        "{strategy: \"hook\", radius: 1}",
        "strategy=\"hook\", radius = 1",
        "strategy: \"hook\", radius: 1",
        "{strategy=\"hook\", radius=1}",
        "#{strategy = \"hook\", radius: 1}",
    ] {
        script(&format!("minimize(\"x^2\", [1], {options})"))
            .refused("#{strategy: \"hook\", radius: 1}");
    }
    script("let o = {\"radius\": 2};").refused("#{\"radius\": 2}");
    script("minimize(\"x^2\", [1], {radius = 2})").refused("#{radius: 2}");
    assert!(!script("let a = 1; if true { a = 2; nope }").err.contains("#{"));
}

#[test]
fn names_may_be_greek() {
    let code = "let μ = 2; let o = #{Δ: 0.5}; fn ρ(α) { 2*α } let λ = |θ| θ*μ;
        def φ(ξ) = μ*ξ² + 2μ\nprint([o.Δ, o[\"Δ\"], ρ(1), λ(3), φ(3), diff(φ, \"ξ\")(1), cos(π)])";
    assert_prints(code, "[0.5, 0.5, 2, 6, 22, 4, -1]");
    script("let μ = 1; μ + ν").refused("`ν` is not defined");
}

#[test]
fn next_makes_as_many_trials_as_it_is_asked() {
    let code = "let run = start(\"x^4\", [1]); let third = run.next(3); run.next(0);
        print([third.trial, run.iterations]); run.next(1e6); print([run.done, run.next(2)])";
    assert_prints(code, "[3, 3]\n[true, ()]");
}

#[test]
fn an_error_in_a_function_points_at_its_own_line() {
    let function = "fn f(x) {\n  let y = 1;\n  x[0] + nope\n}\n";
    for call in ["f([1])", "[[1]].map(|x| f(x))", "minimize(f, [1])", "minimize(|x| f(x), [1])"] {
        let code = format!("{function}{call}");
        let pointed = "line 3: `nope` is not defined\n    x[0] + nope\n           ^^^^";
        script(&code).refused(pointed);
        Folder::new().with("a.rhai", &code).run(&["a.rhai"]).refused(&format!("a.rhai, {pointed}"));
        Folder::new().feed(&[], &code).refused(&format!("cell 1, {pointed}"));
    }
}

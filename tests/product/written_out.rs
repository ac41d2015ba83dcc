//! Models that a program has written out term by term, and sessions that grow long.

use crate::support::{Folder, assert_close, derivatives, json, numbers, printed, run, script};

fn joined(count: usize, between: &str, term: impl Fn(usize) -> String) -> String {
    (1..=count).map(term).collect::<Vec<_>>().join(between)
}

#[test]
fn terms_that_are_written_out_have_the_derivatives_of_their_loop() {
    let terms = joined(40, " - ", |i| format!("{i}*sin(x[{i}]*x[{}]) + -x[{i}]^3/{i}", i + 1));
    let looped = "sum(i, 1, 40, if(i == 1, 1, -1)*i*sin(x[i]*x[i+1]) - x[i]^3/i)";
    let point = joined(41, ",", |i| format!("{}", (i as f64).sin()));
    let [written, looped] =
        [&terms[..], looped].map(|f| derivatives(&json(&["diff", f, "--at", &point])));
    assert_close(&written, &numbers(&looped), 1e-12);
}

#[test]
fn constraints_and_residuals_that_are_written_out_keep_their_rows() {
    // Each pair is the nearest point to (3i, 4i) on a circle of radius i.
    let f = joined(30, " + ", |i| format!("(a{i} - {})^2 + (b{i} - {})^2", 3 * i, 4 * i));
    let rows = joined(30, ";", |i| format!("a{i}^2 + b{i}^2 <= {}", i * i));
    let answer =
        json(&["minimize", &f, "--x0", &joined(60, ",", |_| "0".into()), "--subject-to", &rows]);
    let wanted = [0.6, 0.8].map(|side| Vec::from_iter((1..=30).map(|i| side * f64::from(i))));
    assert_close(&answer["x"], &wanted.concat(), 1e-9);
    assert_close(&answer["multipliers"], &[-4.0; 30], 1e-8);
    let line = joined(50, ";", |i| format!("a + b*{i} - {}", 3 + 2 * i));
    assert_close(&json(&["lsq", &line, "--x0", "0,0"])["x"], &[3.0, 2.0], 1e-12);
}

#[test]
fn a_fault_in_a_long_sum_is_placed() {
    let sum = joined(30, " + ", |i| format!("x{i}^2"));
    run(&["diff", &format!("{sum} + 1/2x + {sum}")]).refused("two ways");
    run(&["diff", &format!("{sum} +")]).refused("ends too soon");
}

#[test]
fn a_linear_program_starts_in_the_middle_and_keeps_its_verdicts() {
    // The best assignment under the costs (i − j)² + 1 is the diagonal.
    let lp = |more: &str| {
        let rows =
            format!("each(i,1,9,sum(j,1,9,x[i,j]) = 1); each(j,1,9,sum(i,1,9,x[i,j]) = 1); {more}");
        json(&[
            "minimize",
            "sum(i,1,9,sum(j,1,9,((i - j)^2 + 1)*x[i,j]))",
            "--vars",
            "x[9,9]",
            "--x0",
            "0",
            "--subject-to",
            &rows,
        ])
    };
    let best = lp("each(i,1,9,each(j,1,9,x[i,j] >= 0))");
    assert_close(&best["f"], &[9.0], 1e-10);
    assert!(best["iterations"].as_u64() < Some(15), "{}", best["iterations"]);
    assert_eq!(lp("each(i,1,9,each(j,1,9,x[i,j] >= 0.2))")["status"], "infeasible");
    assert_eq!(lp("each(i,1,9,x[i,i] >= 0)")["status"], "unbounded");
}

#[test]
fn code_of_many_variables_needs_few_hessians() {
    let found = printed(
        "let r = minimize(|x| { let s = 0.0; for i in 1..30 { s += (x[i] - x[i-1])^2 + (x[i] - 1)^4 + (x[i] - 1)^2; } s }, zeros(30));
         print(norm(r.x - 1)); print(r.evaluations.f);",
    );
    assert!(found[0] < 1e-6 && found[1] < 7000.0, "{found:?}");
}

#[test]
fn renamed_operators_keep_their_meaning() {
    let found = printed(
        "let a = 7; a /= 2; print(a); let b = 2; b ^= -1; print(b); print(2^3^2); print(-2^2); print(10^20);
         let m = #{x: [1, 2], trace: vector([5, 6])}; m.x[1] += 3; m.x[0] /= 4; print(m.x[0] + m.x[-1] + m.trace[1]);
         let list = [1, 2]; list += vector([1, 1]); print(list[1]);
         let n = 0; let bump = |k| n += k; bump.call(2); print(n);
         print(if 1e-20 < 2e-20 && 0.1 + 0.2 != 0.3 && \"a\" < \"b\" && () != 1 && [1] == [1] && true == true { 1 } else { 0 });",
    );
    assert_eq!(found, [3.5, 0.5, 512.0, -4.0, 1e20, 11.25, 3.0, 2.0, 1.0]);
    script("let x = 0; x = [1, 2]; x += [3, 4];").refused("add them or join them");
    script("const A = [1]; A[0] += 1;").refused("constant");
}

#[test]
fn a_failed_cell_gives_back_variables_and_functions() {
    let cells = "let a = [1]; let b = 2\nfn g() { 3 }\nlet add = || b += 1\n\
                 fn g() { 4 } a.push(5); add.call(); let c = 1; throw 1\nprint(a.len() + 10*b + 100*g())\nc\n";
    let ran = Folder::new().feed(&[], cells);
    assert!(ran.out.contains("321") && ran.err.contains("`c`"), "{}{}", ran.out, ran.err);
}

use std::io::Read;
use std::process::Stdio;

use crate::support::{Folder, assert_close, derivatives, run, script};

#[test]
fn formulas_past_a_limit_are_refused_by_name() {
    for (formula, cause) in [
        ("(".repeat(100_000) + "x" + &")".repeat(100_000), "the limit is 1000"),
        (["x"; 50_000].join("^"), "the limit is 1000"),
        ("sum(i, 1, 1e15, sin(i*x))".into(), "too many terms"),
        ("\0\u{1}".repeat(9) + "\0\0\0\0", "not a text file"),
    ] {
        Folder::new().with("f", formula).run(&["diff", "@f", "--at", "1"]).refused(cause);
    }
    run(&["minimize", "sum(i, 1, n, x[i]^2)", "--x0", "1", "--n", "1e12"])
        .refused("too many variables");
}

#[test]
fn formulas_below_the_limits_work() {
    let terms: Vec<String> = (0..100_000).map(|k| format!("{k}*x")).collect();
    let folder = Folder::new()
        .with("long", terms.join("+"))
        .with("signs", "-".repeat(200_001) + "x")
        .with("deep", "sin(".repeat(900) + "x" + &")".repeat(900));
    assert_close(
        &folder.json(&["diff", "@long", "--at", "1"])["at"]["gradient"],
        &[4_999_950_000.0],
        1e-15,
    );
    assert_eq!(folder.json(&["diff", "@long"])["gradient"][0], "4999950000");
    assert_eq!(folder.json(&["diff", "@signs"])["gradient"][0], "-1");
    assert_close(
        &derivatives(&folder.json(&["diff", "@deep", "--at", "0"])),
        &[0.0, 1.0, 0.0],
        1e-15,
    );
    assert!(folder.run(&["diff", "@deep"]).done().len() < 20 << 20);
}

#[test]
fn runaway_scripts_meet_a_limit_and_the_repl_goes_on() {
    let runaways = [
        ("fn f(x) { f(x) } f(1)", "too deeply"),
        ("let a = [1]; loop { a.append(a) }", "entries in an array"),
        ("let s = \"x\"; loop { s += s }", "bytes in a string"),
        ("let s = \"x\"; loop { s = `${s}${s}` }", "grown by more than the limit"),
        ("let a = []; loop { a.push(zeros(1000000)) }", "grown by more than the limit"),
        ("let a = []; a.pad(1000000000, 0)", "bytes in an array"),
        ("zeros(100000, 100000)", "entries in a vector or a matrix"),
        ("fn g(x) { minimize(|y| g(y), [1]).f } g(1)", "solvers inside closures"),
    ];
    let ran = Folder::new().feed(
        &[],
        &format!("let kept = 42;\n{}\nkept\n", runaways.map(|(code, _)| code).join("\n")),
    );
    assert_eq!(ran.out, "42\n");
    let errors: Vec<&str> = ran.err.split("error: ").skip(1).collect();
    assert_eq!(errors.len(), runaways.len());
    errors
        .iter()
        .zip(runaways)
        .for_each(|(error, (_, cause))| assert!(error.contains(cause), "{error}"));
}

#[test]
fn long_script_expressions_work_up_to_their_limit() {
    assert_eq!(script(&format!("print({})", ["1"; 5000].join("+"))).done(), "5000\n");
    script(&format!("fn f(n) {{ {}f(n){} }} f(1)", "1+(".repeat(3000), ")".repeat(3000)))
        .refused("too deeply");
    Folder::new()
        .with("a.rhai", "(".repeat(50_000) + "1" + &")".repeat(50_000))
        .run(&["a.rhai"])
        .refused("the limit is");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let folder = Folder::new();
    let mut child = folder
        .trustlab()
        .args(["-e", "loop { print(1) }"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(141), 0));
}

//! `--run`: an outside program as the function.

use std::time::{Duration, Instant};

use crate::support::{Folder, numbers};

/// Notes each call, fails for a ≤ 0, and is silent for b > 5. Its minimum is at (1, 2).
const SIMULATOR: &str = r#"echo "$1 $2" >> calls
echo solving
awk -v a="$1" -v b="$2" 'BEGIN { if (a <= 0) exit 3; if (b <= 5) printf "%.8g\n", a - log(a) + (b - 2)^2 }'"#;

fn is_alive(process: &str) -> bool {
    let state = std::process::Command::new("ps")
        .args(["-o", "stat=", "-p", process.trim()])
        .output()
        .unwrap()
        .stdout;
    state.first().is_some_and(|state| *state != b'Z')
}

#[test]
fn failed_calls_are_passed_over_and_a_log_repeats_none() {
    let folder = Folder::new().with("sim", SIMULATOR);
    let arguments = ["minimize", "--run", "sh sim {a} {b}", "--x0", "4,4", "--log", "calls.jsonl"];
    let cut = folder.json(&[&arguments[..], &["--max-evals", "12"]].concat());
    assert_eq!(
        (cut["status"].as_str(), folder.read("calls").lines().count()),
        (Some("iteration-limit"), 12)
    );
    assert!(folder.read("calls.jsonl").contains("failed"));
    // A kill in the middle of a line.
    let log = folder.read("calls.jsonl") + "{\"x\":[1.";
    let folder = folder.with("calls.jsonl", log);
    let found = folder.json(&[&arguments[..], &["--export", "run.svg"]].concat());
    let x = numbers(&found["x"]);
    assert!(
        found["status"] == "converged" && (x[0] - 1.0).abs() < 1e-3 && (x[1] - 2.0).abs() < 1e-3,
        "{found}"
    );
    let calls = folder.read("calls");
    let distinct = std::collections::BTreeSet::from_iter(calls.lines());
    assert!(
        distinct.len() == calls.lines().count()
            && distinct.len() as u64 <= found["evaluations"]["f"].as_u64().unwrap()
    );
    let other =
        folder.run(&["minimize", "--run", "sh sim {a} 2", "--x0", "4", "--log", "calls.jsonl"]);
    assert!(other.status == 2 && other.err.contains("is the log of"), "{}", other.err);
    assert_eq!(
        folder.run(&["minimize", "--run", "sh sim {a} 2", "--x0", "4", "--log", "sim"]).status,
        2
    );
    assert_eq!(folder.read("sim"), SIMULATOR);
}

#[test]
fn the_first_format_of_the_log_is_read() {
    let log = "{\"trustlab_log\":1,\"command\":\"false {a}\",\"variables\":[\"a\"]}\n{\"x\":[2.0],\"values\":[7.5],\"seconds\":1.0}\n";
    let found = Folder::new().with("log", log).json(&[
        "minimize",
        "--run",
        "false {a}",
        "--x0",
        "2",
        "--log",
        "log",
        "--max-evals",
        "3",
    ]);
    assert_eq!(found["f"], 7.5);
}

#[test]
fn a_start_that_fails_shows_the_message_and_no_shell_sees_the_text() {
    let folder = Folder::new().with("sim", "echo 'licence expired' >&2; exit 1");
    let ran = folder.run(&["minimize", "--run", "sh sim {a}", "--x0", "1"]);
    assert!(ran.status == 2 && ran.err.contains("licence expired"), "{}", ran.err);
    let ran =
        folder.run(&["minimize", "--run", "echo {a} $(touch made) `touch made`", "--x0", "1"]);
    assert!(ran.err.contains("1 $(touch made)") && !folder.path("made").exists(), "{}", ran.err);
}

#[test]
fn a_timeout_leaves_no_child() {
    let (folder, began) =
        (Folder::new().with("sim", "sleep 60 & echo $! > child; wait"), Instant::now());
    let ran = folder.run(&["minimize", "--run", "sh sim {a}", "--x0", "1", "--timeout", "1"]);
    assert!(
        ran.err.contains("more than 1 s") && began.elapsed() < Duration::from_secs(50),
        "{}",
        ran.err
    );
    let child = folder.read("child");
    assert!((0..100).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        !is_alive(&child)
    }));
}

#[test]
fn residuals_bounds_and_scripts_take_a_program() {
    let folder = Folder::new().with(
        "sim",
        r#"awk -v p="$1" -v q="$2" 'BEGIN { printf "[%.17g, %.17g, 1]\n", q - 3, p*p - 4 }'"#,
    );
    let found = folder.json(&[
        "lsq",
        "--run",
        "sh sim {q} {p}",
        "--vars",
        "p,q",
        "--x0",
        "1,1",
        "--subject-to",
        "p <= 2.5",
    ]);
    let x = numbers(&found["x"]);
    assert!((x[0] - 2.5).abs() < 1e-9 && (x[1] - 2.0).abs() < 1e-6, "{found}");
    let ran = folder.run(&[
        "-e",
        r#"let r = lsq(#{run: "sh sim {a} {b}"}, [1, 1]); print(r.status); print(round(r.x[1]))"#,
    ]);
    assert_eq!(Vec::from_iter(ran.out.split_whitespace()), ["converged", "3"], "{}", ran.err);
}

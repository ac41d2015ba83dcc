//! Models in `.nl` files, and AMPL's solver protocol. `tests/python` tries what Pyomo writes.

use crate::support::{Folder, assert_close, finish};

/// Maximise x·y subject to x + 2y = 8, −1 ≤ e ≤ 100 for e = x² + y, and a row without limits.
const HEADER: &str =
    "3 1 1 0\n2 3 1 1 1\n1 1\n0 0\n2 2 2\n0 0 1 1\n0 0 0 0 0\n5 2\n0 0\n0 1 0 0 0\n";
const BODY: &str = "V 2 1 0|1 1.|o 5|v 0|n 2.|C 0|v 2|C 1|n 0.|C 2|n 0.|O 0 1|o 2|v 0|v 1|\
    x 2|0 1.|1 1.|r|:0 -1. 100.|:3|:4 8.|b|:2 0.|:3|k 1|3|\
    J 0 2|0 0.|1 0.|J 1 1|0 1.|J 2 2|0 1.|1 2.|G 0 2|0 0.|1 0.";

fn text() -> String {
    let line = |line: &str| match line.strip_prefix(':') {
        Some(limits) => format!("{limits}\n"),
        None if line.starts_with(char::is_alphabetic) => line.replacen(' ', "", 1) + "\n",
        None => format!("{line}\n"),
    };
    format!("g{HEADER}{}", String::from_iter(BODY.split('|').map(line)))
}

fn binary() -> Vec<u8> {
    let token = |word: &str| match (word.parse::<i32>(), word.parse::<f64>()) {
        (Ok(whole), _) => whole.to_le_bytes().to_vec(),
        (_, Ok(real)) => real.to_le_bytes().to_vec(),
        _ => word.trim_start_matches(':').into(),
    };
    format!("b{HEADER}").bytes().chain(BODY.split(['|', ' ']).flat_map(token)).collect()
}

/// A model of one variable from 0.5, with this objective.
fn of_objective(expression: &str) -> String {
    let header = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n";
    format!("{header}O0 0\n{}\nx1\n0 0.5\nb\n3\n", expression.replace(' ', "\n"))
}

#[test]
fn text_and_binary_give_the_point_the_duals_and_the_code() {
    let as_windows_saves_it = format!("\u{feff}{}", text().replace('\n', "\t# a note\r\n"));
    for file in [text().into_bytes(), binary(), as_windows_saves_it.into_bytes()] {
        let folder = Folder::new().with("m.nl", file);
        assert!(folder.run(&["m", "-AMPL"]).done().contains("converged"));
        let written = folder.read("m.sol");
        let (_, numbers) = written.split_once("\n\nOptions\n").unwrap();
        let numbers = numbers.strip_suffix("objno 0 0\n").unwrap().lines();
        let numbers = numbers.map(|line| line.parse::<f64>().unwrap()).collect();
        // The best x·y is b²/8 for the right side b, so its rate at 8 is 2.
        assert_close(&numbers, &[3., 1., 1., 0., 3., 3., 2., 2., 0., 0., 2., 4., 2.], 1e-12);
    }
}

#[test]
fn options_come_from_the_environment_and_then_from_the_command() {
    let folder = Folder::new().with("m.nl", of_objective("o0 o44 v0 o2 n-20 v0"));
    let code = |words: &[&str]| {
        let mut command = folder.trustlab();
        finish(
            command.env("trustlab_options", "max_iter 1").args(["m.nl", "-AMPL"]).args(words),
            "",
        )
        .done();
        folder.read("m.sol").lines().last().unwrap().to_string()
    };
    assert_eq!([code(&[]), code(&["max_iter=99"])], ["objno 0 400", "objno 0 0"]);
    folder.run(&["m", "-AMPL", "max_itr=5"]).refused("did you mean `max_iter`");
    assert!(folder.run(&["-v"]).done().starts_with("trustlab 0."));
}

#[test]
fn commands_and_scripts_take_a_model_and_use_its_names() {
    let named = |model: String| {
        Folder::new()
            .with("m.nl", model)
            .with("m.col", "width\nheight[a,1]\n")
            .with("m.row", "size\nfree\nfence\narea\n")
    };
    let folder = named(text());
    let answer = folder.json(&["minimize", "m.nl"]);
    assert_eq!(answer["variables"][1], "height[a,1]");
    assert_close(&answer["f"], &[8.0], 1e-12);
    assert_close(&answer["labelled"]["fence"]["multiplier"], &[2.0], 1e-12);
    folder.run(&["step", "m.nl"]).done();
    folder.run(&["-e", r#"assert(abs(minimize(problem("m.nl"))["width"] - 4) < 1e-9)"#]).done();
    folder.run(&["minimize", "m.nl", "--subject-to", "width <= 1"]).refused("its own constraints");

    // On the line, x² + y is at least 63/16.
    let answer = named(text().replace("-1. 100.", "-1. 3.")).json(&["minimize", "m.nl"]);
    assert_eq!(answer["status"], "infeasible");
    assert!(["size:", "fence:"].iter().all(|name| answer["conflict"].to_string().contains(name)));
}

#[test]
fn operators_have_the_values_that_ampl_gives_them() {
    let x = 0.5f64;
    for (expression, value) in [
        ("o4 o2 n-7 v0 n2", -1.5),
        ("o55 o2 n-7 v0 n2", -1.0),
        ("o6 v0 n0.2", 0.3),
        ("o11 3 n2 v0 s1", 0.5),
        ("o12 3 l2 v0 n1", 2.0),
        ("o35 o21 o22 v0 n1 o34 o28 v0 n0.7 n3 n4", 3.0),
        ("o35 o20 o29 v0 n1 o24 v0 n0 n3 n4", 4.0),
        // Slopes −1, 2 and 5, with breakpoints at −1 and 0.25.
        ("o64 3 n-1 n-1 n2 n0.25 n5 v0", 1.75),
        ("o54 3 o37 v0 o38 v0 o39 v0", x.tanh() + x.tan() + x.sqrt()),
        ("o54 3 o40 v0 o2 n2 o41 v0 o42 v0", x.sinh() + 2.0 * x.sin() + x.log10()),
        ("o54 3 o45 v0 o2 n2 o46 v0 o47 v0", x.cosh() + 2.0 * x.cos() + x.atanh()),
        ("o54 3 o48 v0 n2 o49 v0 o2 n2 o50 v0", x.atan2(2.0) + x.atan() + 2.0 * x.asinh()),
        ("o54 3 o51 v0 o52 o3 n1 v0 o2 n2 o53 v0", x.asin() + 2f64.acosh() + 2.0 * x.acos()),
        ("o1 o77 v0 o78 n3 v0", 0.25 - 3f64.sqrt()),
    ] {
        let folder = Folder::new().with("m.nl", of_objective(expression));
        let got = folder.run(&["-e", r#"print(start(problem("m.nl")).f)"#]).done();
        assert!((got.trim().parse::<f64>().unwrap() - value).abs() < 1e-12, "{expression}: {got}");
    }
}

#[test]
fn what_is_not_offered_is_refused_by_name_and_gets_no_solution() {
    for (model, cause) in [
        (text().replace("0 0 0 0 0\n5 2", "0 1 0 0 0\n5 2"), "`x[2]` is an integer variable"),
        (text().replace("\n1 1\n0 0", "\n1 1 1 0\n0 0"), "complementarity"),
        (text().replace("V2", "F0 1 -1 kappa\nV2"), "imports the function `kappa`"),
        (text().replace("V2", "S0 1 sosno\n0 1\nV2"), "special ordered sets"),
        (text().replace("v1", "v7"), "line 25: there is no variable 7"),
        (text().replace("2 3 1 1 1", "2000000 3 1 1 1"), "cut short"),
        (of_objective(&format!("{}v0", "o41 ".repeat(30_000))), "too many nested operators"),
        ("x^2 + y^2".into(), "no .nl file"),
    ] {
        let folder = Folder::new().with("m.nl", model);
        folder.run(&["m.nl", "-AMPL"]).refused(cause);
        assert!(!folder.path("m.sol").exists());
    }
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused() {
    for file in [text().into_bytes(), binary()] {
        for end in (0..file.len()).rev().step_by(3) {
            Folder::new().with("m.nl", &file[..end]).run(&["minimize", "m.nl"]).refused("m.nl");
        }
    }
}

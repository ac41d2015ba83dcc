//! The explorer's server, and the figures that it shares with `plot`. `tests/browser` tries the page.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::support::{Folder, printed, run};

struct Served {
    program: Child,
    host: String,
    token: String,
    _folder: Folder,
}

impl Served {
    fn open(arguments: &[&str]) -> Self {
        let folder = Folder::new();
        let mut program = folder.trustlab().args(arguments).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(program.stdout.as_mut().unwrap()).lines();
        let address =
            lines.map(Result::unwrap).find(|line| line.starts_with("http://127.0.0.1:")).unwrap();
        let parts = Vec::from_iter(address.split('/'));
        Self { program, host: parts[2].into(), token: parts[3].into(), _folder: folder }
    }

    fn ask_as(&self, host: &str, path: &str, body: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        let request = format!(
            "POST {path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        stream.write_all(request.as_bytes()).unwrap();
        // After a refusal, the rest of a request is not read and the connection is reset.
        _ = stream.read_to_end(&mut answer);
        let answer = String::from_utf8_lossy(&answer);
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn ask(&self, name: &str, body: &str) -> (u16, String) {
        self.ask_as(&self.host, &format!("/{}/{name}", self.token), body)
    }

    fn attempt(&self, name: &str, values: Value) -> (u16, String) {
        self.ask("command", &json!({"name": name, "values": values}).to_string())
    }

    #[track_caller]
    fn obey(&self, name: &str, values: Value) -> Value {
        let (status, body) = self.attempt(name, values);
        assert_eq!(status, 200, "{name}: {body}");
        serde_json::from_str(&body).unwrap()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        _ = self.program.kill();
        _ = self.program.wait();
    }
}

const BOWL: [&str; 10] = [
    "explore",
    "x^2 + y^2",
    "--x0",
    "3,4",
    "--strategy",
    "dogleg",
    "--radius",
    "1",
    "--web",
    "--no-open",
];

#[test]
fn the_script_repeats_what_was_done_by_hand() {
    let served = Served::open(&BOWL);
    served.obey("forward", json!([]));
    served.obey("radius", json!(["0.5"]));
    served.obey("forward", json!([]));
    assert_eq!(served.obey("radius", json!(["1.5"]))["headline"], "Trial 3: ρ = 1, accepted");
    let script = served.ask("run.rhai", "").1;
    let quiet = Vec::from_iter(script.lines().filter(|line| !line.starts_with("show"))).join("\n");
    // Steps of 1, 0.5 and 1.5 go straight towards the origin from a distance of 5.
    assert!(
        !script.contains("//")
            && (printed(&format!("{quiet} print(norm(run.x));"))[0] - 2.0).abs() < 1e-12,
        "{script}"
    );
    assert_eq!(served.obey("back", json!([]))["radius"], "0.5");
}

#[test]
fn the_server_takes_only_its_own_small_requests_and_no_paths() {
    let served = Served::open(&BOWL);
    assert_eq!(served.ask("", "").0, 200);
    assert_eq!(served.ask_as(&served.host, "/0123/", "").0, 403);
    assert_eq!(served.ask_as("other.invalid", &format!("/{}/", served.token), "").0, 403);
    assert_eq!(served.ask("../Cargo.toml", "").0, 404);
    assert_eq!(served.ask("command", &" ".repeat(17_000)).0, 413);
    let file = crate::support::project("Cargo.toml");
    for text in [format!("@{}", file.display()), "let a = 1; print(a)".into(), "x^2 + * y".into()] {
        let (status, said) = served.attempt("pose", json!([text, ""]));
        assert!(status == 400 && !said.contains("[package]"), "{said}");
    }
    assert_eq!(served.obey("look", json!([]))["formula"], "x^2 + y^2");
    let named = served.obey("pose", json!(["`<b>`^2 + y^2", "`<b>` >= 1"]));
    assert!(
        ["figure", "story", "table"]
            .iter()
            .all(|key| !named[key].as_str().unwrap().contains("<b>"))
    );
}

#[test]
fn every_method_can_be_explored_to_its_end_and_back() {
    let (served, mut seen) = (Served::open(&BOWL), std::collections::BTreeSet::new());
    let problems = [
        ["10(y - x^2)^2 + (1 - x)^2", ""],
        ["10(y - x^2); 1 - x", ""],
        ["(x - 2)^2 + y^2", "x + y <= 1"],
        ["x + y", "x^2 + y^2 <= 2"],
        ["abs(x) + (y - 1)^2", ""],
        ["x^4 - x", ""],
        ["x^4 + y^2 + (z - x)^2", ""],
    ];
    let all = served.obey("look", json!([]))["choices"][0]["all"].as_array().unwrap().clone();
    for problem in problems {
        served.obey("strategy", json!(["auto"]));
        served.obey("pose", json!(problem));
        for name in &all {
            let is_due = name == "auto" || !seen.contains(&name.to_string());
            if !is_due || served.attempt("strategy", json!([name])).0 != 200 {
                continue;
            }
            served.obey("drag", json!([0.4, 0.4]));
            // A drag keeps its plane, and a move through the trials takes that of the step.
            let first = served.obey("first", json!([]));
            assert_ne!(
                served.obey("forward", json!([]))["headline"],
                first["headline"],
                "{name} on {problem:?}"
            );
            assert_eq!(
                served.obey("back", json!([]))["figure"],
                first["figure"],
                "{name} on {problem:?}"
            );
            seen.insert(name.to_string());
        }
    }
    assert_eq!(seen.len(), all.len(), "{seen:?}");
}

#[test]
fn a_script_gets_the_run_as_it_was_left_and_a_replay_lends_its_runs() {
    let mut served = Served::open(&[
        "-e",
        r#"let run = explore("x^2 + y^2", [3, 4], #{strategy: "exact", radius: 1, web: true, open: false}); exit(round(10*norm(run.x)).to_int())"#,
    ]);
    served.obey("forward", json!([]));
    served.obey("leave", json!([]));
    assert_eq!(served.program.wait().unwrap().code(), Some(40));
    let replay = Served::open(&["replay", "wolfe", "--explore", "2", "--web", "--no-open"]);
    let state = replay.obey("look", json!([]));
    assert!(
        state["headline"] == "Trial 1: ρ = 0.332, accepted"
            && state["choices"][0]["now"] == "bundle"
    );
    run(&BOWL[..4]).refused("needs a terminal");
}

#[test]
fn figures_tell_each_method_apart_add_up_and_take_a_size() {
    let folder = Folder::new();
    folder.run(&["-e", r#"def f(x, y) = x^2 + 10y^2
 let disc = #{subject_to: "x^2 + y^2 <= 2"};
 let inner = minimize("x + 2y", [0.5, 0.2], disc + #{strategy: "interior-point"});
 save(plot(minimize(f, [3, 1], #{strategy: "steihaug", radius: 2.5, cg_tol: 1e-9}), 1), "cg.svg");
 save(plot(inner, 2), "central.svg"); save(plot(inner, 2, "model"), "model.svg"); save(inner, "page.html");
 save(plot(minimize("x + 2y", [3, 1], disc + #{strategy: "sqp"}), 2, "filter"), "filter.svg");
 let sum = plot(f, [-2, 2], [-2, 2]) + path([[1, 1], [0, 0]], #{label: "by hand"}) + arrow([1, 1], [0, 1], #{label: "west"});
 save(sum, "sum.svg", #{size: [500, 400]}); save(sum, "sum.pdf", #{style: "paper"});"#]).done();
    for (file, words) in [
        ("cg.svg", &["their iterates", "trial 1, accepted"][..]),
        ("central.svg", &["central path", "direction of"]),
        ("model.svg", &["barrier function"]),
        ("filter.svg", &["violation h"]),
        ("sum.svg", &["by hand", "west", "width=\"500\" height=\"400\""]),
    ] {
        assert!(words.iter().all(|word| folder.read(file).contains(word)), "{file}");
    }
    let page = folder.read("page.html");
    let places = ["subject to x^2 + y^2 &lt;= 2", "converged after", "<svg"]
        .map(|part| page.find(part).unwrap());
    assert!(places.is_sorted() && !page.contains(">NaN<"));
    let pdf = std::fs::read(folder.path("sum.pdf")).unwrap();
    assert!(pdf.starts_with(b"%PDF") && pdf.windows(10).any(|name| name == b"DejaVuSans"));
}

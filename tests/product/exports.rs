use crate::support::{Folder, ROSENBROCK, project};

const SESSION: &str = "def f(x) = (x - 3)^2\nnope\n:digits 3\nlet r = minimize(f,\n  [0]);\nr.x[0]/7\nprint(out(5)*7)\n";

#[test]
fn a_saved_notebook_gives_the_same_results() {
    let folder = Folder::new();
    let first = folder.feed(&[], &format!("{SESSION}:save notes\n")).out;
    assert!(first.contains("0.429\n3\n"), "{first}");
    assert_eq!(folder.run(&["notes.rhai"]).done(), "0.429\n3\n");
    assert!(folder.feed(&[], "1\n2\n:load notes.rhai\n").done().ends_with("print(out(6)*7)\n3\n"));
}

#[test]
fn a_notebook_of_format_1_opens_whole() {
    let folder = Folder::new().with_copies(&project("tests/data"));
    assert_eq!(folder.run(&["notebook-1.rhai"]).done(), "0.333\n1\n// %% 9\n");
    Folder::new()
        .with("new.rhai", "// trustlab notebook 2\n")
        .run(&["new.rhai"])
        .refused("format 2");
}

#[test]
fn a_file_is_not_replaced_unasked() {
    let folder = Folder::new().with("a.rhai", "precious").with("a.html", "precious");
    folder.feed(&[], "1\n:save a.rhai\n").refused("exists");
    folder.run(&["replay", "hook", "--export", "a.html"]).refused("exists");
    folder.run(&["-e", "save(1, \"a.html\")"]).refused("exists");
    assert_eq!([folder.read("a.rhai"), folder.read("a.html")], ["precious"; 2]);
    folder.feed(&[], "1\n:save! a.rhai\n").done();
    folder.run(&["replay", "hook", "--export", "a.html", "--force"]).done();
    assert!(
        folder.read("a.rhai").starts_with("// trustlab notebook 1")
            && folder.read("a.html").contains("<svg")
    );
}

#[test]
fn a_page_is_whole_and_user_text_stays_text() {
    let folder = Folder::new();
    let text = "\"<script>alert(1)</script> *bold* ``` \\\\end 50%\"";
    let cells = format!(
        "let t = {text};\nnote(t); heading(t); print(t);\ntable([t], [[t], [\"=1+1\"]])\nsave(ans, \"t.csv\"); save(ans, \"t.tex\");\n\
         chart([1, 2], [3, 4], #{{title: t}})\nformula(\"`<b>`^2\")\nminimize(\"x^4 + y^2\", [1, 1], #{{max_iter: 5}})\nlet unseen = minimize(\"x^4\", [1], #{{max_iter: 2}});\n:export a.html\n:export a.md\n"
    );
    folder.feed(&[], &cells).done();
    let (page, markdown) = (folder.read("a.html"), folder.read("a.md"));
    assert!(
        !page.contains("<script>alert")
            && !page.contains("<mi><b>")
            && !page.contains("src=")
            && !page.contains("href=")
    );
    assert!(page.contains("<math") && page.contains("type=\"range\""));
    assert_eq!(page.matches("class=\"frame\"").count(), 5 + 2);
    assert!(
        markdown.contains("## &lt;script&gt;alert(1)&lt;/script&gt; \\*bold\\*")
            && markdown.contains("````text")
    );
    assert!(folder.read("t.csv").ends_with("\n'=1+1\n"));
    assert!(folder.read("t.tex").contains(r"\textbackslash{}end 50\%"));
}

#[test]
fn a_run_goes_to_every_format() {
    let folder = Folder::new();
    let exports = ["r.csv", "r.tex", "r.json", "r.svg", "r.png", "r.md"]
        .map(|name| ["--export", name])
        .concat();
    let answer = folder
        .json(&[&["minimize", ROSENBROCK, "--x0", "-1.2,1", "--trace"], &exports[..]].concat());
    let table = folder.read("r.csv");
    assert_eq!(answer["iterations"], table.lines().count() - 1);
    assert!(table.starts_with("trial,x_1,x_2,f,") && table.contains("\n1,-1.2,1,24."));
    assert_eq!(serde_json::from_str::<serde_json::Value>(&folder.read("r.json")).unwrap(), answer);
    assert!(
        folder.read("r.tex").contains(r"$\rho$") && folder.read("r.svg").contains("contours of f")
    );
    assert!(std::fs::read(folder.path("r.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn the_region_is_drawn_round() {
    let folder = Folder::new();
    folder
        .run(&["step", "--g", "6,2", "--h", "14,0;0,2", "--radius", "0.5", "--export", "s.svg"])
        .done();
    let svg = folder.read("s.svg");
    let line = svg
        .lines()
        .find(|line| line.contains("#0072B2"))
        .unwrap()
        .split("points=\"")
        .nth(1)
        .unwrap();
    let coordinates: Vec<i32> =
        line.split([' ', ',']).filter_map(|text| text.parse().ok()).collect();
    let [across, down] = [0, 1].map(|axis| {
        let along = || coordinates.iter().skip(axis).step_by(2);
        along().max().unwrap() - along().min().unwrap()
    });
    assert!(across > 200 && (across - down).abs() <= 2, "{across} by {down}");
}

#[test]
fn every_figure_can_be_drawn_of_awkward_runs() {
    let code = r#"
        let runs = [minimize("x^2", [0]), minimize("x + y^2", [0, 1]), minimize("x - log(x)", [30], #{radius: 99}), minimize("x*y", [0, 0]),
                    minimize(problem("Meyer")), minimize("x^2 + y^4", [1, 1], #{strategy: "newton"}), minimize("1e300*x^2 + y^2", [1, 1e-200])];
        for run in runs {
            for kind in ["path", "convergence", "radius"] { show(plot(run, kind)); save(plot(run, kind), "a.svg", #{replace: true}); }
            for trial in [1, run.iterations] {
                if run.iterations > 0 { show(plot(run, trial)); show(explain(run, trial)); show(compare(run, trial)); }
            }
        }"#;
    assert_eq!(Folder::new().run(&["-e", code]).done().matches("Convergence").count(), 7);
}

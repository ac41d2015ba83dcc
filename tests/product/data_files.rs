//! Data files at the command line and in scripts. The reader's own tests are beside it.

use crate::support::{Folder, assert_close};

const FIT: [&str; 4] = ["fit", "d.csv", "--model", "y = a + b*t"];
const LINE: &str = "t,y\n1,3\n2,5\n3,7\n";

fn with_data(text: &str) -> Folder {
    Folder::new().with("d.csv", text)
}

#[test]
fn options_work_as_flags_and_in_scripts() {
    // From 1 February to 1 March and 1 April are 28 and 59 days, and y = 1000 + 100·days.
    let folder = with_data(
        "t;y\n0;0\n\nt;y\n0;0\n01/02/2021;1.000\n01/03/2021;3.800\n01/04/2021;6.900\n0;0\n",
    );
    let flags = [
        "--header",
        "4",
        "--skip",
        "5",
        "--last-line",
        "8",
        "--dates",
        "dmy",
        "--decimal",
        "comma",
    ];
    let answer = folder.json(&[&FIT[..], &flags].concat());
    assert_close(&answer["parameters"], &[1000.0, 100.0], 1e-9);
    assert!(answer["notes"].to_string().contains("days since 01/02/2021"));

    let options = r#"let o = #{header: 4, skip: 5, last_line: 8, dates: "dmy", decimal: "comma"};"#;
    let calls = r#"print(fit("d.csv", "y = a + b*t", o).parameters.b > 99.999); print(read_data("d.csv", o).t[2])"#;
    let out = folder.run(&["-e", &format!("{options}{calls}")]).done();
    assert!(
        out.starts_with("true\n") && out.lines().last().is_some_and(|last| last.starts_with("59")),
        "{out}"
    );
}

#[test]
fn a_doubt_is_refused_at_the_command_line_and_in_a_script() {
    let folder = with_data("t;y\n1;950\n2;1.900\n3;2.850\n");
    folder.run(&FIT).refused("--decimal");
    for code in [r#"let f = fit("d.csv", "y = a + b*t");"#, r#"let d = read_data("d.csv");"#] {
        folder.run(&["-e", code]).refused("--decimal");
    }
}

#[test]
fn a_name_finds_its_column_and_no_other() {
    let slope = |text: &str, model: &str| {
        with_data(text).json(&["fit", "d.csv", "--model", model])["parameters"]["k"].clone()
    };
    assert_close(&slope("freq/Hz,Z/Ohm\n1,3\n2,5\n3,7\n", "Z = k*freq + c"), &[2.0], 1e-9);
    assert_close(&slope("X,Y,Z\n1,0,2\n2,1,5\n3,0,6\n", "z = k*x + c*y"), &[2.0], 1e-9);
    let folder = with_data("x,y,K (ppm),J-D\n1,3,7,2\n2,5,1,4\n3,7,4,6\n");
    folder.run(&["fit", "d.csv", "--model", "y = k*x + c"]).refused("--start k=1");
    for model in ["J-D = a*x", "y = a*x + b*J-D"] {
        folder.run(&["fit", "d.csv", "--model", model]).refused("backticks");
    }
    assert_close(
        &folder.json(&["fit", "d.csv", "--model", "y = a*`J-D` + b"])["parameters"],
        &[1.0, 1.0],
        1e-9,
    );
}

#[test]
fn read_data_keeps_the_table_as_it_is() {
    let code = r#"let d = read_data("d.csv"); d.z = 2*d.z; print(d.keys()); print(d.name); print(d.m); print(sum(d.a));
        print(fit(d, "a = k*z").parameters.k);"#;
    let out = with_data("Title\nz,name,m,a\n1,x,,3\n4,y,5,12\n").run(&["-e", code]).done();
    assert_eq!(out, "[\"z\", \"name\", \"m\", \"a\"]\n[\"x\", \"y\"]\n[NaN, 5]\n15\n1.5\n");
}

#[test]
fn an_export_never_replaces_an_input() {
    let folder = with_data(LINE).with("model.md", "y = b*t").with("notes.md", "print(1)");
    for name in ["d.csv", "./d.csv"] {
        folder.run(&[&FIT[..], &["--export", name, "--force"]].concat()).refused("is an input");
    }
    folder
        .run(&["fit", "d.csv", "--model", "@model.md", "--export", "model.md", "--force"])
        .refused("is an input");
    folder.run(&["notes.md", "--export", "notes.md", "--force"]).refused("is an input");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("d.csv", folder.path("link.csv")).unwrap();
        folder
            .run(&[&FIT[..], &["--export", "link.csv", "--force"]].concat())
            .refused("is an input");
        let mut piped = folder.trustlab();
        piped.args(["fit", "-", "--model", "y = b*t", "--export", "d.csv", "--force"]);
        piped.stdin(std::fs::File::open(folder.path("d.csv")).unwrap());
        assert_eq!(piped.output().unwrap().status.code(), Some(2));
    }
    assert_eq!(
        ["d.csv", "model.md", "notes.md"].map(|name| folder.read(name)),
        [LINE, "y = b*t", "print(1)"]
    );
}

#[test]
fn control_characters_reach_neither_the_terminal_nor_a_picture() {
    let folder =
        with_data("t (\x1b[2J\x07),y (\u{9b}1m\u{202e}),z\n1,3,\x1b]0;x\x07\n2,5,1\n3,8,2\n")
            .with("formula.txt", "`u\x1b[31m`^2 + v^2");
    let mut texts = Vec::new();
    for arguments in [
        &[&FIT[..], &["--plot", "--export", "a.svg", "--export", "a.html"]].concat()[..],
        &[&FIT[..], &["--json"]].concat(),
        &["fit", "d.csv", "--model", "w = b*t"],
        &["fit", "d.csv", "--model", "y = b*z"],
        &["-e", r#"print(read_data("d.csv", #{header: 1, skip: 2}))"#],
        &["diff", "@formula.txt"],
        &["minimize", "@formula.txt", "--x0", "1,1", "--plot", "--trace", "--export", "b.svg"],
    ] {
        let ran = folder.run(arguments);
        texts.push(ran.out + &ran.err);
    }
    texts.extend(["a.svg", "a.html", "b.svg"].map(|name| folder.read(name)));
    for text in texts {
        let is_obeyed = |c: char| c.is_control() && c != '\n' || c == '\u{202e}';
        assert!(!text.is_empty() && !text.contains(is_obeyed), "{text:?}");
    }
}

#[test]
fn a_csv_holds_nothing_that_a_spreadsheet_would_run() {
    let folder = Folder::new();
    let rows = r#"[["\t=1+1"], ["\r=1+1"], [" =1+1"], ["@A1"], ["-2"], ["a=b"]]"#;
    folder.run(&["-e", &format!(r#"save(table(["\tname"], {rows}), "a.csv")"#)]).done();
    assert_eq!(folder.read("a.csv"), "'\tname\n'\t=1+1\n\"'\r=1+1\"\n' =1+1\n'@A1\n-2\na=b\n");
}

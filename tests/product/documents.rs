//! The examples in the documents and in the help are run, and their transcripts compared.

use crate::support::{Folder, finish, project};

/// The blocks of a page that are fenced as `language`.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let fenced = page.split("\n```").skip(1).step_by(2);
    fenced
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .map(String::from)
        .collect()
}

fn pages() -> Vec<(String, String)> {
    let docs = std::fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = docs
        .chain([project("README.md")])
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    paths.map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap())).collect()
}

fn examples_folder() -> Folder {
    Folder::new().with_copies(&project("scripts/examples"))
}

/// Each line that a transcript shows must be printed, in order. A line of `…` stands for more.
#[track_caller]
fn assert_shown(name: &str, shown: &[&str], printed: &str) {
    let mut lines = printed.lines();
    for wanted in shown.iter().filter(|line| !["", "…"].contains(&line.trim())) {
        assert!(lines.any(|line| line == *wanted), "{name}: `{wanted}` is not in\n{printed}");
    }
}

#[test]
fn scripts_in_the_documents_run() {
    let mut count = 0;
    for (name, page) in pages() {
        for code in blocks(&page, "rhai") {
            let ran = examples_folder().run(&["-e", &code]);
            assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{name}:\n{code}");
            count += 1;
        }
    }
    assert!(count > 5);
}

#[test]
fn transcripts_of_the_repl_are_real() {
    let is_input = |line: &&str| {
        line.split_once("] ").is_some_and(|(number, _)| {
            number.strip_prefix('[').is_some_and(|number| number.parse::<u32>().is_ok())
        })
    };
    let mut count = 0;
    for (name, page) in pages() {
        let transcript = blocks(&page, "repl").join("\n");
        let (inputs, shown): (Vec<&str>, Vec<&str>) = transcript.lines().partition(is_input);
        let typed: String =
            inputs.iter().map(|line| format!("{}\n", line.split_once("] ").unwrap().1)).collect();
        assert_shown(&name, &shown, &examples_folder().feed(&[], &typed).done());
        count += inputs.len();
    }
    assert!(count > 10);
}

#[cfg(unix)]
#[test]
fn commands_in_the_documents_print_what_they_show() {
    let mut count = 0;
    for (name, page) in pages() {
        for example in blocks(&page, "console").iter().flat_map(|block| block.split("$ ").skip(1)) {
            let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
            let line = format!("trustlab() {{ \"$0\" \"$@\"; }}; {command}");
            let ran = finish(
                examples_folder().command("sh").args(["-c", &line, env!("CARGO_BIN_EXE_trustlab")]),
                "",
            );
            assert!(ran.status == 0 || !shown.trim().is_empty(), "{name}: {command}: {}", ran.err);
            assert_shown(&name, &shown.lines().collect::<Vec<_>>(), &(ran.out + &ran.err));
            count += 1;
        }
    }
    assert!(count > 10);
}

#[test]
fn every_function_has_an_example_that_runs_and_a_place_in_the_reference() {
    let index =
        finish(Folder::new().trustlab().args(["-e", "help()"]).env("COLUMNS", "1000"), "").done();
    let topics = index.lines().filter_map(|line| line.trim().split_once("  "));
    let names: Vec<&str> = topics.flat_map(|(_, names)| names.trim().split(", ")).collect();
    let reference = std::fs::read_to_string(project("docs/scripts.md")).unwrap();
    assert!(names.len() > 60);
    let language = Folder::new().feed(&[], ":help sin\n").done();
    assert!(
        Folder::new()
            .feed(&[], language.split_once("Example:\n").unwrap().1)
            .done()
            .ends_with("\n2\n")
    );
    for name in names {
        let page = Folder::new().feed(&[], &format!(":help {name}\n")).done();
        let example = page.split_once("Example:\n").unwrap().1;
        assert!(example.contains(&format!("{name}(")), "{name}");
        let ran = Folder::new().feed(&[], example);
        assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{name}");
        assert!(reference.contains(&format!("`{name}(")), "docs/scripts.md lacks {name}");
    }
}

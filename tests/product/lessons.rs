//! The replays, as lessons for a reader who has none of their sources.

use crate::support::{Folder, json, run};

fn names() -> Vec<String> {
    let list = json(&["replay"]);
    let names = list["replays"].as_array().unwrap().iter().map(|row| row["name"].as_str().unwrap());
    names.map(String::from).collect()
}

/// What `trustlab ARGUMENTS --step` shows between its pauses, in a terminal of 80 × 24.
#[cfg(unix)]
fn parts(arguments: &[&str]) -> Vec<Vec<String>> {
    use rexpect::ReadUntil;
    let folder = Folder::new();
    let mut command = folder.command("sh");
    let line = "stty rows 24 cols 80; exec \"$0\" \"$@\" --step";
    command.args(["-c", line, env!("CARGO_BIN_EXE_trustlab")]).args(arguments);
    command.env("TERM", "xterm").env("NO_COLOR", "1");
    let mut terminal = rexpect::session::spawn_command(command, Some(120_000)).unwrap();
    let mut parts = Vec::new();
    loop {
        let prompt = ReadUntil::String("\x1b[?2004h".into());
        let (before, found) = terminal.exp_any(vec![prompt, ReadUntil::EOF]).unwrap();
        let is_last = !before.ends_with('\n');
        let text = if is_last { found } else { before };
        // The reader gives each byte as a character.
        let text = String::from_utf8(text.chars().map(|c| c as u8).collect()).unwrap_or(text);
        parts.push(text.lines().map(String::from).collect());
        if is_last {
            return parts;
        }
        terminal.send_line("").unwrap();
        terminal.exp_string("\x1b[A\x1b[2K").unwrap();
    }
}

#[cfg(unix)]
#[test]
fn each_part_of_each_replay_fits_80_by_24() {
    for name in names() {
        let parts = parts(&["replay", &name]);
        assert!(parts.len() > 1, "{name}");
        for part in parts {
            let widths = part.iter().map(|line| unicode_width::UnicodeWidthStr::width(&**line));
            // The prompt takes the last row.
            let fits = (1..24).contains(&part.len()) && widths.max() <= Some(80);
            assert!(fits, "{name}:\n{}", part.join("\n"));
        }
    }
}

#[cfg(unix)]
#[test]
fn output_taller_than_the_screen_comes_in_parts_and_none_is_lost() {
    let parts = parts(&["-e", "show(table([\"k\"], linspace(1, 50, 50).to_array().map(|k| [k])))"]);
    assert!(parts.len() == 3 && parts.iter().all(|part| part.len() < 24), "{parts:?}");
    let rows = parts.iter().flatten().filter_map(|line| line.trim().parse::<usize>().ok());
    assert!(rows.eq(1..=50));
}

#[test]
fn figures_are_named_in_words_and_nothing_is_left_to_a_citation() {
    for name in names() {
        let text = run(&["replay", &name]).done();
        for unexplained in
            ["(V.", "lemma", "Algorithm 3", "ITEXT", "FRF", "newton_norm", "x_next", "$", "\\"]
        {
            let line = text.lines().find(|line| line.contains(unexplained));
            assert_eq!(line, None, "{name}");
        }
    }
    let first = &json(&["replay", "hook"])["values"][0];
    assert_eq!([&first["label"], &first["name"]], ["gradient_norm", "length of the gradient"]);
}

//! The REPL in a real pseudo-terminal.

use rexpect::session::{PtySession, spawn_command};

use crate::support::Folder;

struct Terminal(PtySession);

impl Terminal {
    fn open(folder: &Folder, arguments: &[&str], has_colour: bool) -> Self {
        let mut command = folder.trustlab();
        command
            .args(arguments)
            .env("TERM", "xterm")
            .env("NO_COLOR", if has_colour { "" } else { "1" });
        Self(spawn_command(command, Some(30_000)).unwrap())
    }

    /// Gives what came before `text`.
    #[track_caller]
    fn expect(&mut self, text: &str) -> String {
        self.0.exp_string(text).unwrap()
    }

    /// Waits until the terminal is ready to edit a line, and then types.
    #[track_caller]
    fn type_in(&mut self, keys: &str) {
        self.expect("\x1b[?2004h");
        self.press(keys);
    }

    fn press(&mut self, keys: &str) {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
    }
}

#[test]
fn cells_are_numbered_and_survive_errors_and_ctrl_c() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder, &[], false);
    terminal.expect(":tour");
    terminal.type_in("def f(x) = 6x^2\r");
    terminal.expect("f(x) = 6*x^2");
    terminal.type_in("f(\r2)\r");
    terminal.expect("24");
    terminal.type_in("nope\r");
    terminal.expect("is not defined");
    terminal.type_in("print(6*7); loop {}\r");
    terminal.expect("42");
    terminal.press("\x03");
    terminal.expect("interrupted");
    terminal.type_in("half a line\x03");
    terminal.type_in("f(10) + ans\r");
    terminal.expect("[5] ");
    assert!(!terminal.expect("624").contains("\x1b[3"));
    terminal.type_in("\x04");
    terminal.0.exp_eof().unwrap();
}

#[test]
fn ctrl_c_leaves_the_best_point_so_far() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder, &[], false);
    terminal.type_in("minimize(\"sum(i, 1, n - 1, 100(x[i+1] - x[i]^2)^2 + (1 - x[i])^2)\", [0], #{n: 50000, max_iter: 1e9})\r");
    terminal.expect("Ctrl-C keeps");
    terminal.press("\x03");
    terminal.expect("best point so far");
    // At the start, f is 49999.
    terminal.type_in("`${ans.status} ${ans.f < 49999}`\r");
    terminal.expect("interrupted true");
}

#[test]
fn the_prompt_completes_hints_highlights_and_remembers() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder, &[], true);
    terminal.type_in("linsp\t(");
    terminal.expect("linspace(from, to, count)");
    terminal.press("0, 9, 3)");
    terminal.expect("\x1b[36m9\x1b[0m");
    terminal.press("\r");
    terminal.expect("[0, 4.5, 9]");
    terminal.type_in(":quit\r");
    terminal.0.exp_eof().unwrap();

    let mut terminal = Terminal::open(&folder, &[], false);
    terminal.type_in("\x1b[A\x1b[A\r");
    terminal.expect("[0, 4.5, 9]");
}

#[test]
fn replays_pause_and_saving_asks_first() {
    let folder = Folder::new().with("old.rhai", "precious");
    let mut terminal = Terminal::open(&folder, &[], false);
    terminal.type_in(":replay hook\r");
    assert!(!terminal.expect("length of Newton's step").contains("Bounds on"));
    terminal.type_in("\r");
    terminal.expect("Bounds on");
    terminal.type_in("q\r");
    terminal.type_in(":save old.rhai\r");
    terminal.type_in("n\r");
    assert!(!terminal.expect("left as it is").contains("Iteration 1"));
    assert_eq!(folder.read("old.rhai"), "precious");
    terminal.type_in(":tour\r");
    terminal.type_in("a\r");
    terminal.expect("That is the tour");

    let mut terminal = Terminal::open(&folder, &["replay", "hook", "--step"], false);
    assert!(!terminal.expect("Enter goes on").contains("Bounds on"));
}

#[test]
fn lines_typed_ahead_all_run() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder, &[], false);
    terminal.type_in("let a = 6\rlet b = 7\ra*b*1000\r");
    terminal.expect("42000");
}

#[test]
fn the_explorer_takes_keys_and_gives_the_terminal_back() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder, &[], false);
    terminal
        .type_in("let run = explore(\"x^2 + y^2\", [3, 4], #{strategy: \"dogleg\", radius: 1});\r");
    terminal.expect("\x1b[?1049h");
    // A radius of 1.25, two trials, and one of them undone.
    terminal.press("+\x1b[C\x1b[C\x1b[Dq");
    terminal.expect("\x1b[?1000l");
    terminal.expect("\x1b[?1049l");
    terminal.type_in("print(`at ${fmt(norm(run.x), 6)}`)\r");
    terminal.expect("at 3.75");
    terminal.type_in("explore(run);\r");
    terminal.expect("\x1b[?1000h");
    terminal.0.process_mut().signal(rexpect::process::Signal::SIGTERM).unwrap();
    terminal.expect("\x1b[?1049l");
}

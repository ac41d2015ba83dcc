//! Closed pipes and Ctrl-C.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::support::Folder;

fn spawn(folder: &Folder, arguments: &[&str], output: impl Into<Stdio>) -> Child {
    let mut command = folder.trustlab();
    command.args(arguments).stdin(Stdio::piped()).stdout(output).stderr(Stdio::piped());
    command.spawn().unwrap()
}

#[test]
fn a_closed_pipe_loses_no_file_and_keeps_the_status() {
    let many = "for k in 0..30000 { print(k) }";
    for (arguments, typed, status) in [
        (&["minimize", "x^4", "--x0", "1", "--max-iter", "2", "--export", "a.md"][..], "", 1),
        (&["minimize", "x^2", "--x0", "1", "--json", "--export", "a.md"], "", 0),
        (&["replay", "hook", "--export", "a.md"], "", 0),
        (&["-e", &format!("{many} save(1, \"a.md\"); exit(3)")], "", 3),
        (&["-e", "print(1); save(1, \"a.md\"); nope"], "", 2),
        (&[], "1\nnope\n:export a.md\n", 2),
    ] {
        let (folder, (reader, writer)) = (Folder::new(), std::io::pipe().unwrap());
        drop(reader);
        let mut child = spawn(&folder, arguments, writer);
        child.stdin.take().unwrap().write_all(typed.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments:?}");
        assert_eq!(output.stderr.is_empty(), status != 2, "{arguments:?}");
        assert!(!folder.read("a.md").is_empty());
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_is_acknowledged_and_ends_a_wait() {
    for (arguments, typed) in [
        (&["-e", "print(1); sleep(60)"][..], ""),
        (&["-e", "print(1); [2, 1].sort(|a, b| { loop {} }); print(2)"], ""),
        (&["-e", "print(1); read_data(\"-\")"], ""),
        (&["-e", "let m = identity(3000); print(1); eigenvalues(m*m*m)"], ""),
        (&[], "1\n"),
    ] {
        let folder = Folder::new();
        let mut child = spawn(&folder, arguments, Stdio::piped());
        let mut input = child.stdin.take().unwrap();
        input.write_all(typed.as_bytes()).unwrap();
        let mut out = BufReader::new(child.stdout.take().unwrap());
        out.read_line(&mut String::new()).unwrap();
        let began = Instant::now();
        folder.command("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(began.elapsed() < Duration::from_secs(5), "{arguments:?}");
        assert!(output.stderr.starts_with(b"Stopping"), "{arguments:?}");
        assert_eq!((output.status.code(), out.bytes().count()), (Some(1), 0), "{arguments:?}");
    }
}

//! A notebook behind a front end that is no terminal.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::notebook::cells::Echo;
use super::{Frontend, JobProgress, Journal, Notebook};
use crate::report::Block;
use crate::support::cancel::Cancel;
use crate::support::error::Error;

/// Writes down what it is told. Its reader stops at the first pause.
#[derive(Default)]
struct Recorder {
    events: Mutex<Vec<String>>,
    stop: Arc<AtomicBool>,
    answer: Option<bool>,
}

impl Recorder {
    fn note(&self, event: String) {
        self.events.lock().unwrap().push(event);
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.events.lock().unwrap())
    }
}

impl Frontend for Recorder {
    fn show(&self, blocks: &[Block], _: usize) {
        for block in blocks {
            self.note(match block {
                Block::Verbatim(text) => text.clone(),
                Block::Math(_) => "math".into(),
                _ => "block".into(),
            });
        }
    }

    fn warn(&self, warning: &Error) {
        self.note(format!("warning: {}", warning.message()));
    }

    fn debug(&self, text: &str) {
        self.note(format!("debug: {text}"));
    }

    fn cancel(&self) -> Cancel {
        Cancel::watching(self.stop.clone())
    }

    fn progress(&self, headway: Option<JobProgress>) {
        self.note(format!("progress: {}", headway.is_some()));
    }

    fn pause(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    fn confirm(&self, _: &str) -> Option<bool> {
        self.answer
    }
}

fn open(answer: Option<bool>) -> (Arc<Recorder>, Notebook) {
    let recorder = Arc::new(Recorder { answer, ..Recorder::default() });
    (recorder.clone(), Notebook::new(&Journal::new(recorder), &[]))
}

#[test]
fn output_and_warnings_reach_the_front_end_in_order() {
    let (recorder, mut notebook) = open(None);
    notebook.run_cell("def f(x) = log(x)", Echo::Everything).unwrap();
    notebook.run_cell("print(1/4); debug(2); f(-1); f(1)", Echo::Everything).unwrap();
    let events = recorder.take();
    assert_eq!(events[..3], ["math", "0.25", "debug: 2"]);
    assert!(events[3].starts_with("warning: f is not finite"), "{events:?}");
    assert_eq!(events[4..], ["0"]);
}

#[test]
fn the_token_stops_its_own_notebook_and_undoes_the_cell() {
    let ((recorder, mut notebook), (_, mut other)) = (open(None), open(None));
    notebook.run_cell("let a = 1;", Echo::Value).unwrap();
    let error = notebook.run_cell("a = 2; pause(); loop {}", Echo::Value).unwrap_err();
    assert_eq!(error.message(), "interrupted");
    other.run_cell("hess(\"x^2*y\")", Echo::Value).unwrap();
    recorder.stop.store(false, Ordering::Relaxed);
    notebook.run_cell("a", Echo::Value).unwrap();
    assert_eq!(recorder.take(), ["1"]);
}

#[test]
fn a_slow_run_reports_progress_and_takes_it_away() {
    let (recorder, mut notebook) = open(None);
    let code = "minimize(\"x^4\", [1], #{max_iter: 3, callback: |trial| sleep(0.25)});";
    notebook.run_cell(code, Echo::Value).unwrap();
    let events = recorder.take();
    assert_eq!([&events[0], &events[events.len() - 1]], ["progress: true", "progress: false"]);
}

#[test]
fn a_file_is_replaced_only_if_the_front_end_says_yes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.json");
    for answer in [None, Some(false), Some(true)] {
        std::fs::write(&path, "old").unwrap();
        let outcome = open(answer).1.run_cell(&format!("save(7, {path:?})"), Echo::Value);
        let is_replaced = std::fs::read_to_string(&path).unwrap().trim() == "7";
        assert_eq!([outcome.is_ok(), is_replaced], [answer == Some(true); 2]);
    }
}

#[test]
fn standard_input_is_the_front_ends_to_give() {
    let error = open(None).1.run_cell("read_data(\"-\")", Echo::Value).unwrap_err();
    assert!(error.message().contains("no standard input"), "{error}");
}

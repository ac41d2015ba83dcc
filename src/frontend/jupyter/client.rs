//! A Jupyter client as the front end of a notebook.

use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde_json::{Value, json};

use super::link::Link;
use super::outbox::Publication;
use super::wire::Request;
use crate::report::Block;
use crate::report::mime::{self, Output};
use crate::script::{Frontend, JobProgress};
use crate::support::cancel::Cancel;
use crate::support::error::Error;

const POLL: Duration = Duration::from_millis(50);
/// A client's stdin channel may connect later than its shell, so a question is sent so often.
const ATTEMPTS: usize = 40;

pub struct Client {
    link: Arc<Link>,
    heap: fn() -> usize,
    cell: Mutex<Cell>,
}

/// The request that is running.
#[derive(Default)]
struct Cell {
    request: Arc<Request>,
    is_silent: bool,
    /// The number for its result, until one is shown.
    number: Option<usize>,
    /// The last value that it would have shown, if it is silent.
    value: Option<Value>,
    /// The name of the output that shows its progress.
    progress: Option<String>,
}

impl Client {
    pub fn new(link: Arc<Link>, heap: fn() -> usize) -> Self {
        Self { link, heap, cell: Mutex::default() }
    }

    fn cell(&self) -> MutexGuard<'_, Cell> {
        self.cell.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What is shown from now on answers `request`.
    pub fn attend(&self, request: &Arc<Request>, number: usize, is_silent: bool) {
        let (request, number) = (request.clone(), Some(number));
        *self.cell() = Cell { request, is_silent, number, ..Cell::default() };
    }

    pub fn take_value(&self) -> Option<Value> {
        self.cell().value.take()
    }

    pub fn post(&self, publication: Publication) {
        let cell = self.cell();
        if !cell.is_silent {
            self.link.outbox.post(&cell.request, publication);
        }
    }

    fn display(&self, output: Output) {
        self.post(match output {
            Output::Printed(text) => Publication::Text("stdout", text),
            Output::Data(data) => {
                Publication::Message("display_data", json!({"data": data, "metadata": {}}))
            }
        });
    }

    /// What the user types; none if nobody can be asked, or after an interrupt.
    fn ask(&self, prompt: &str) -> Option<String> {
        let request = self.cell().request.clone();
        if !request.flag("allow_stdin", true) {
            return None;
        }
        let answers = self.link.answers.lock().unwrap_or_else(PoisonError::into_inner);
        // These belong to questions that were interrupted.
        answers.try_iter().for_each(drop);
        let question = json!({"prompt": prompt, "password": false});
        for _ in 0..ATTEMPTS {
            self.link.send(&self.link.stdin, &request, "input_request", &question);
            loop {
                match answers.recv_timeout(POLL) {
                    Ok(Some(answer)) => return Some(answer),
                    Ok(None) => break std::thread::sleep(POLL),
                    Err(RecvTimeoutError::Timeout) if !self.cancel().is_raised() => {}
                    Err(_) => return None,
                }
            }
        }
        None
    }
}

impl Frontend for Client {
    fn show(&self, blocks: &[Block], digits: usize) {
        // The values that follow are those of cells that a command runs.
        if matches!(blocks, [Block::Input(..)]) {
            self.cell().number = None;
        }
        mime::outputs(blocks, digits).into_iter().for_each(|output| self.display(output));
    }

    fn show_value(&self, blocks: &[Block], digits: usize) {
        let mut outputs = mime::outputs(blocks, digits).into_iter();
        let Some(data) = outputs.next().map(Output::into_data) else { return };
        let mut cell = self.cell();
        if cell.is_silent {
            cell.value = Some(data);
            return;
        }
        let number = cell.number.take();
        drop(cell);
        match number {
            Some(number) => self.post(Publication::Message(
                "execute_result",
                json!({"execution_count": number, "data": data, "metadata": {}}),
            )),
            None => self.display(Output::Data(data)),
        }
        outputs.for_each(|output| self.display(output));
    }

    fn warn(&self, warning: &Error) {
        self.post(Publication::Text("stderr", format!("warning: {warning}\n")));
    }

    fn debug(&self, text: &str) {
        self.post(Publication::Text("stderr", format!("debug: {text}\n")));
    }

    fn cancel(&self) -> Cancel {
        Cancel::watching(self.link.stop.clone())
    }

    /// One output serves all the jobs of a cell. It cannot be taken away, so it is emptied.
    fn progress(&self, headway: Option<JobProgress>) {
        let data = match headway {
            None => json!({}),
            Some(JobProgress::Runs { done, total }) => json!({
                "text/plain": format!("{done}/{total} runs"),
                "text/html": format!("<progress value=\"{done}\" max=\"{total}\"></progress> {done}/{total} runs"),
            }),
            Some(JobProgress::Trial(news)) => {
                json!({"text/plain": format!("{news} (an interrupt keeps the best point)")})
            }
        };
        let mut cell = self.cell();
        let kind = if cell.progress.is_some() { "update_display_data" } else { "display_data" };
        let name = cell.progress.get_or_insert_with(super::wire::identifier);
        let content = json!({"data": data, "metadata": {}, "transient": {"display_id": name}});
        drop(cell);
        self.post(Publication::Message(kind, content));
    }

    fn confirm(&self, question: &str) -> Option<bool> {
        self.ask(&format!("{question} [y/N] ")).map(|answer| crate::script::is_yes(&answer))
    }

    fn heap_bytes(&self) -> usize {
        (self.heap)()
    }
}

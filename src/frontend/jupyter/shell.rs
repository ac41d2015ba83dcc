//! The requests of the shell channel, one after another.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::client::Client;
use super::link::Link;
use super::outbox::Publication;
use super::wire::Request;
use crate::report::mime;
use crate::script::{Completer, Frontend, Journal, Session, is_open, last_entry};
use crate::support::error::Error;

/// Requests that were sent along with a cell that fails may still be on their way for this long.
const IN_FLIGHT: Duration = Duration::from_millis(50);

pub struct Shell {
    link: Arc<Link>,
    requests: Receiver<Request>,
    client: Arc<Client>,
    session: Session,
    /// Each cell that was sent, with its number.
    history: Vec<(usize, String)>,
}

/// The code of a request, and its cursor in bytes. Clients count code points.
fn cursor(request: &Request) -> (&str, usize) {
    let code = request.text("code");
    let place = request.count("cursor_pos").and_then(|count| code.char_indices().nth(count));
    (code, place.map_or(code.len(), |(at, _)| at))
}

impl Shell {
    pub fn new(link: Arc<Link>, requests: Receiver<Request>, heap: fn() -> usize) -> Self {
        let client = Arc::new(Client::new(link.clone(), heap));
        let mut session = Session::new(&Journal::new(client.clone()));
        session.hides_definitions = true;
        Self { link, requests, client, session, history: Vec::new() }
    }

    pub fn serve(&mut self) {
        while let Ok(request) = self.requests.recv() {
            self.link.begin(&request);
            for request in self.handle(request, self.link.is_ending.load(Relaxed)) {
                self.handle(request, true);
            }
        }
    }

    /// If `is_aborted`, a cell is not run. Gives the requests that waited behind one that failed.
    fn handle(&mut self, request: Request, is_aborted: bool) -> Vec<Request> {
        let (request, link) = (Arc::new(request), self.link.clone());
        link.is_busy.store(true, Relaxed);
        link.announce(&request, "busy");
        let reply = self.answer(&request, is_aborted);
        let stops_the_rest = reply.as_ref().is_some_and(|reply| reply["status"] == "error")
            && request.flag("stop_on_error", true)
            && !request.flag("silent", false);
        // These are gathered before the reply, so that none was sent in knowledge of the error.
        let waiting = std::iter::from_fn(|| self.requests.recv_timeout(IN_FLIGHT).ok());
        let waiting = if stops_the_rest { waiting.collect() } else { Vec::new() };
        if let Some(reply) = reply {
            link.reply(&link.shell, &request, reply);
        }
        link.is_busy.store(false, Relaxed);
        link.announce(&request, "idle");
        waiting
    }

    fn answer(&mut self, request: &Arc<Request>, is_aborted: bool) -> Option<Value> {
        Some(match request.kind() {
            "execute_request" if is_aborted => {
                json!({"status": "aborted", "execution_count": self.session.notebook.next - 1})
            }
            "execute_request" => self.execute(request),
            "complete_request" => self.complete(request),
            "inspect_request" => {
                let (code, at) = cursor(request);
                let text = self.session.describe(code, at).map(|blocks| mime::plain(&blocks, 6));
                let data = text.as_ref().map_or(json!({}), |text| json!({"text/plain": text}));
                json!({"found": text.is_some(), "data": data, "metadata": {}})
            }
            "is_complete_request" => match is_open(last_entry(request.text("code"))) {
                true => json!({"status": "incomplete", "indent": "    "}),
                false => json!({"status": "complete"}),
            },
            "history_request" => json!({"history": self.recall(request)}),
            "comm_info_request" => json!({"comms": {}}),
            // There are no widgets to talk to.
            "comm_open" => {
                let closing = json!({"comm_id": request.text("comm_id"), "data": {}});
                self.link.publish(request, "comm_close", closing);
                return None;
            }
            _ => return self.link.answer(request),
        })
    }

    fn execute(&mut self, request: &Arc<Request>) -> Value {
        let (code, is_silent) = (request.text("code"), request.flag("silent", false));
        let is_kept =
            !is_silent && !request.content.is_null() && request.flag("store_history", true);
        let number = self.session.notebook.next - usize::from(!is_kept);
        self.client.attend(request, number, is_silent);
        let input = json!({"code": code, "execution_count": number});
        self.client.post(Publication::Message("execute_input", input));
        if is_kept {
            self.history.push((number, code.into()));
        }
        let outcome = match request.content.is_null() {
            true => Err(Error::new(
                "the cell is not valid Unicode; it may hold half of a surrogate pair",
            )),
            false => self.session.submit(code, is_kept),
        };
        if self.client.cancel().is_raised() {
            self.link.interrupted_at.store(0, Relaxed);
        }
        let mut reply = match outcome {
            Ok(()) => json!({"payload": [], "user_expressions": self.expressions(request)}),
            Err(error) => {
                let mut failure = self.failure(&error);
                self.client.post(Publication::Message("error", failure.clone()));
                failure["status"] = "error".into();
                failure
            }
        };
        // A console leaves on this. A notebook has a menu for it, and keeps its variables.
        if std::mem::take(&mut self.session.has_ended) {
            reply["payload"] = json!([{"source": "ask_exit", "keepkernel": false}]);
        }
        reply["execution_count"] = number.into();
        reply
    }

    fn failure(&self, error: &Error) -> Value {
        let name = if self.client.cancel().is_raised() { "Interrupted" } else { "Error" };
        let text = format!("\x1b[31merror:\x1b[0m {error}");
        json!({"ename": name, "evalue": error.message(), "traceback": text.lines().collect::<Vec<_>>()})
    }

    /// The values that a client wants after a cell.
    fn expressions(&mut self, request: &Arc<Request>) -> Map<String, Value> {
        let mut values = Map::new();
        for (name, code) in request.content["user_expressions"].as_object().into_iter().flatten() {
            self.client.attend(request, 0, true);
            let (status, mut value) = match self.session.submit(code.as_str().unwrap_or(""), false)
            {
                Ok(()) => {
                    let data = self.client.take_value().unwrap_or(json!({}));
                    ("ok", json!({"data": data, "metadata": {}}))
                }
                Err(error) => ("error", self.failure(&error)),
            };
            value["status"] = status.into();
            values.insert(name.clone(), value);
        }
        values
    }

    fn complete(&self, request: &Request) -> Value {
        let (code, at) = cursor(request);
        let entry = last_entry(&code[..at]);
        let (start, found) = Completer::new(&self.session.notebook).complete(entry);
        let matches: Vec<String> = found.into_iter().map(|pair| pair.replacement).collect();
        let [start, end] = [at - entry.len() + start, at].map(|at| code[..at].chars().count());
        json!({"matches": matches, "cursor_start": start, "cursor_end": end, "metadata": {}})
    }

    /// The cells of this sitting that `request` asks for. A search finds none.
    fn recall(&self, request: &Request) -> Vec<Value> {
        let count = |key, default| request.count(key).unwrap_or(default);
        let first = self.history.len().saturating_sub(count("n", usize::MAX));
        let is_wanted = |place: usize, number: &usize| match request.text("hist_access_type") {
            "tail" => place >= first,
            "range" => (count("start", 0)..count("stop", usize::MAX)).contains(number),
            _ => false,
        };
        let entry = |(number, code): &(usize, String)| match request.flag("output", false) {
            true => json!([1, number, [code, null]]),
            false => json!([1, number, code]),
        };
        let cells = self.history.iter().enumerate();
        cells
            .filter(|(place, cell)| is_wanted(*place, &cell.0))
            .map(|(_, cell)| entry(cell))
            .collect()
    }
}

//! What the two threads share: the ways to a client, and the requests that need no notebook.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed, Ordering::SeqCst};
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use tokio::sync::mpsc::UnboundedSender;

use super::outbox::{Outbox, Publication};
use super::wire::{Frames, PROTOCOL, Request, Wire};
use crate::report::ipynb;

/// The sending side of a socket.
pub type Channel = UnboundedSender<Frames>;

pub struct Link {
    pub wire: Wire,
    pub outbox: Outbox,
    pub shell: Channel,
    pub stdin: Channel,
    /// What is typed in answer to a question; none for a question that found no client.
    pub answers: Mutex<Receiver<Option<String>>>,
    /// Raised by an interrupt.
    pub stop: Arc<AtomicBool>,
    /// When the last interrupt was sent, in microseconds since 1970.
    pub interrupted_at: AtomicI64,
    /// A request on the shell channel is being served.
    pub is_busy: AtomicBool,
    pub is_ending: AtomicBool,
}

impl Link {
    pub fn publish(&self, parent: &Arc<Request>, kind: &'static str, content: Value) {
        self.outbox.post(parent, Publication::Message(kind, content));
    }

    pub fn announce(&self, parent: &Arc<Request>, state: &str) {
        self.publish(parent, "status", json!({"execution_state": state}));
    }

    pub fn send(&self, channel: &Channel, parent: &Request, kind: &str, content: &Value) {
        // The socket is gone only while the program ends.
        let _ = channel.send(self.wire.addressed(parent, kind, content));
    }

    /// Its status is `ok`, unless `content` has another.
    pub fn reply(&self, channel: &Channel, request: &Request, mut content: Value) {
        if content["status"].is_null() {
            content["status"] = "ok".into();
        }
        self.send(channel, request, &request.kind().replace("_request", "_reply"), &content);
    }

    pub fn interrupt(&self, sent_at: i64) {
        self.interrupted_at.store(sent_at, SeqCst);
        self.stop.store(true, SeqCst);
    }

    /// An interrupt comes by another way than a cell, and may overtake it. It is meant for the cells
    /// that were sent before it, and for no later one.
    pub fn begin(&self, request: &Request) {
        self.stop.store(false, SeqCst);
        if request.sent_at().is_some_and(|sent| sent <= self.interrupted_at.load(SeqCst)) {
            self.stop.store(true, SeqCst);
        }
    }

    pub fn end(&self) {
        self.is_ending.store(true, Relaxed);
        self.stop.store(true, Relaxed);
    }

    /// Serves a request on the control channel.
    pub fn control(&self, channel: &Channel, request: &Arc<Request>) {
        self.announce(request, "busy");
        if let Some(content) = self.answer(request) {
            self.reply(channel, request, content);
        }
        self.announce(request, "idle");
    }

    /// The reply to a request that may come on either channel.
    pub fn answer(&self, request: &Request) -> Option<Value> {
        let version = env!("CARGO_PKG_VERSION");
        Some(match request.kind() {
            "kernel_info_request" => json!({
                "protocol_version": PROTOCOL,
                "implementation": "trustlab",
                "implementation_version": version,
                "language_info": ipynb::language(),
                "banner": format!("trustlab {version}: trust-region methods, step by step. :tour teaches it, and :help lists everything."),
                "debugger": false,
                "help_links": [{"text": "The Rhai language", "url": "https://rhai.rs/book"}],
            }),
            "interrupt_request" => {
                self.interrupt(request.sent_at().unwrap_or(0));
                json!({})
            }
            "shutdown_request" => {
                self.end();
                json!({"restart": request.flag("restart", false)})
            }
            _ => return None,
        })
    }
}

//! What waits to be published. Nothing is dropped, and a flood of prints makes few messages.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};
use tokio::sync::Notify;

use super::wire::{Frames, Request, Wire};

/// Printed text is joined into messages of about this size at most.
const JOINED_BYTES: usize = 1 << 20;

pub enum Publication {
    /// The name of a stream, and text for it.
    Text(&'static str, String),
    /// The kind of a message, and its content.
    Message(&'static str, Value),
}

impl Publication {
    pub fn encode(self, wire: &Wire, parent: &Request) -> Frames {
        match self {
            Self::Text(name, text) => {
                wire.broadcast(parent, "stream", &json!({"name": name, "text": text}))
            }
            Self::Message(kind, content) => wire.broadcast(parent, kind, &content),
        }
    }
}

type Entry = (Arc<Request>, Publication);

#[derive(Default)]
pub struct Outbox {
    queue: Mutex<VecDeque<Entry>>,
    posted: Notify,
}

impl Outbox {
    fn queue(&self) -> MutexGuard<'_, VecDeque<Entry>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn post(&self, parent: &Arc<Request>, publication: Publication) {
        let mut queue = self.queue();
        if let Some((earlier, Publication::Text(stream, text))) = queue.back_mut()
            && let Publication::Text(name, more) = &publication
            && Arc::ptr_eq(earlier, parent)
            && stream == name
            && text.len() < JOINED_BYTES
        {
            return text.push_str(more);
        }
        queue.push_back((parent.clone(), publication));
        self.posted.notify_one();
    }

    pub fn is_empty(&self) -> bool {
        self.queue().is_empty()
    }

    /// Whether all that waits is text, to which more may yet be joined.
    pub fn has_only_text(&self) -> bool {
        let queue = self.queue();
        queue.len() == 1 && matches!(queue[0].1, Publication::Text(..))
    }

    /// Waits until it is not empty.
    pub async fn filled(&self) {
        while self.is_empty() {
            self.posted.notified().await;
        }
    }

    pub fn take(&self) -> Option<Entry> {
        self.queue().pop_front()
    }
}

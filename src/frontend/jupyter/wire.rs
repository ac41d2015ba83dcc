//! Jupyter's messages as signed frames.

use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use bytes::Bytes;
use hmac::{Hmac, KeyInit, Mac};
use rustc_hash::FxHashSet;
use serde_json::{Value, json};
use sha2::Sha256;

pub const PROTOCOL: &str = "5.3";
const DELIMITER: &[u8] = b"<IDS|MSG>";

pub type Frames = Vec<Bytes>;

/// A message from a client.
#[derive(Default)]
pub struct Request {
    /// What leads a reply back to its sender.
    route: Frames,
    header: Value,
    /// Null if it is not JSON in Unicode, as with a lone surrogate.
    pub content: Value,
}

impl Request {
    pub fn kind(&self) -> &str {
        self.header["msg_type"].as_str().unwrap_or_default()
    }

    /// In microseconds since 1970, by the client's clock.
    pub fn sent_at(&self) -> Option<i64> {
        Some(self.header["date"].as_str()?.parse::<jiff::Timestamp>().ok()?.as_microsecond())
    }

    pub fn text(&self, key: &str) -> &str {
        self.content[key].as_str().unwrap_or_default()
    }

    pub fn flag(&self, key: &str, default: bool) -> bool {
        self.content[key].as_bool().unwrap_or(default)
    }

    pub fn count(&self, key: &str) -> Option<usize> {
        self.content[key].as_u64().map(|count| count as usize)
    }
}

pub struct Wire {
    /// None if messages are not signed.
    keyed: Option<Hmac<Sha256>>,
    session: String,
    /// The signatures so far, since a message that is sent again must not run again.
    seen: Mutex<FxHashSet<Vec<u8>>>,
}

pub fn identifier() -> String {
    format!("{:032x}", fastrand::u128(..))
}

/// In microseconds since 1970.
pub fn clock() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as i64
}

fn now() -> String {
    format!("{:.6}", jiff::Timestamp::from_microsecond(clock()).unwrap_or_default())
}

fn from_hex(text: &[u8]) -> Option<Vec<u8>> {
    let digit = |byte: Option<&u8>| char::from(*byte?).to_digit(16);
    text.chunks(2)
        .map(|pair| Some((16 * digit(pair.first())? + digit(pair.get(1))?) as u8))
        .collect()
}

impl Wire {
    pub fn new(key: &str) -> Self {
        let keyed = Hmac::new_from_slice(key.as_bytes()).ok().filter(|_| !key.is_empty());
        Self { keyed, session: identifier(), seen: Mutex::default() }
    }

    fn digest(&self, parts: &[Bytes]) -> Option<Hmac<Sha256>> {
        let mut digest = self.keyed.clone()?;
        parts.iter().for_each(|part| digest.update(part));
        Some(digest)
    }

    /// None unless the frames are a whole message with a right and new signature.
    pub fn decode(&self, frames: &[Bytes]) -> Option<Request> {
        let at = frames.iter().position(|frame| frame == DELIMITER)?;
        let (signature, parts) = frames.get(at + 1..at + 6)?.split_first()?;
        if let Some(digest) = self.digest(parts) {
            let signature = from_hex(signature)?;
            digest.verify_slice(&signature).ok()?;
            let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
            seen.insert(signature).then_some(())?;
        }
        let object = |part: &Bytes| serde_json::from_slice(part).ok().filter(Value::is_object);
        let (header, content) = (object(&parts[0])?, object(&parts[3]).unwrap_or_default());
        let request = Request { route: frames[..at].to_vec(), header, content };
        (!request.kind().is_empty()).then_some(request)
    }

    /// A message for the sender of `parent`.
    pub fn addressed(&self, parent: &Request, kind: &str, content: &Value) -> Frames {
        [parent.route.clone(), self.encode(parent, kind, content)].concat()
    }

    /// A message for every client, under its kind as the topic.
    pub fn broadcast(&self, parent: &Request, kind: &str, content: &Value) -> Frames {
        [vec![kind.to_string().into()], self.encode(parent, kind, content)].concat()
    }

    fn encode(&self, parent: &Request, kind: &str, content: &Value) -> Frames {
        let header = json!({
            "msg_id": identifier(), "session": self.session, "username": "trustlab",
            "date": now(), "msg_type": kind, "version": PROTOCOL,
        });
        let empty = json!({});
        let parent = if parent.header.is_null() { &empty } else { &parent.header };
        let parts = [&header, parent, &empty, content].map(|part| Bytes::from(part.to_string()));
        let digest = self.digest(&parts).map(|digest| digest.finalize().into_bytes());
        let signature: String = digest.iter().flatten().map(|byte| format!("{byte:02x}")).collect();
        [DELIMITER.into(), signature.into()].into_iter().chain(parts).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The signature is from Python's `hmac`.
    #[test]
    fn only_a_whole_message_with_a_right_and_new_signature_is_read() {
        let signature = "cb1d3df993c8d5e96e4430d55293bbc54ca70b0c2a603bb86f4a02e549c7cf09";
        let frames = ["id", "<IDS|MSG>", signature, r#"{"msg_type":"a"}"#, "{}", "{}", "{}"]
            .map(Bytes::from);
        assert!(Wire::new("other").decode(&frames).is_none());
        let wire = Wire::new("key");
        for (at, wrong) in [(1, ""), (2, ""), (2, &signature[..62]), (2, "é"), (6, "{ }")] {
            let mut changed = frames.clone();
            changed[at] = wrong.into();
            assert!(wire.decode(&changed).is_none(), "{wrong}");
        }
        assert!(wire.decode(&frames[..6]).is_none());
        assert_eq!(wire.decode(&frames).unwrap().kind(), "a");
        assert!(wire.decode(&frames).is_none());
    }
}

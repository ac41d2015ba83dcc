//! The connection file: where a kernel listens, and the key that signs its messages.

use std::net::TcpListener;
use std::path::Path;

use serde_json::Value;
use zeromq::Listener;

use crate::support::error::{Error, Result, fail};
use crate::support::files;

const PORTS: [&str; 5] = ["shell_port", "control_port", "stdin_port", "hb_port", "iopub_port"];
const SCHEME: &str = "hmac-sha256";

pub struct Connection {
    /// Under `ipc`, how the paths of the sockets begin.
    host: String,
    is_ipc: bool,
    ports: Vec<u16>,
    /// If it is empty, messages are not signed.
    pub key: String,
}

impl Connection {
    pub fn read(path: &Path) -> Result<Self> {
        let hint = "Jupyter writes this file and starts the kernel; register it with `trustlab kernel --install`";
        let text = files::read_text(path).map_err(|error| error.hint(hint))?;
        let place = format!("connection file {}", path.display());
        let file = serde_json::from_str(&text)
            .map_err(|cause| Error::new(format!("it is not JSON: {cause}")).hint(hint));
        file.and_then(|file| Self::of(&file)).map_err(|error| error.within(place))
    }

    fn of(file: &Value) -> Result<Self> {
        let text = |key: &str, default: Option<&'static str>| match (&file[key], default) {
            (Value::String(text), _) => Ok(text.as_str()),
            (Value::Null, Some(default)) => Ok(default),
            (Value::Null, None) => fail!("`{key}` is missing"),
            (other, _) => fail!("`{key}` must be text, not {other}"),
        };
        let port = |key: &&str| match file[key].as_u64().map(u16::try_from) {
            Some(Ok(port @ 1..)) => Ok(port),
            _ if file[key].is_null() => fail!("`{key}` is missing"),
            _ => fail!("`{key}` must be a number from 1 to 65535, not {}", file[key]),
        };
        let (transport, scheme) =
            (text("transport", Some("tcp"))?, text("signature_scheme", Some(SCHEME))?);
        let (host, key) = (text("ip", None)?, text("key", None)?);
        let is_ipc = transport == "ipc" && cfg!(unix);
        if transport != "tcp" && !is_ipc {
            fail!("the transport `{transport}` is not supported"; "start Jupyter with the transport tcp");
        } else if scheme != SCHEME && !key.is_empty() {
            fail!("the signature scheme `{scheme}` is not supported"; "use {SCHEME}");
        } else if !file["curve_secretkey"].is_null() {
            fail!("it asks for encryption, which is not supported");
        } else if host.is_empty() {
            fail!("`ip` is empty");
        }
        let host = if host == "*" { "0.0.0.0" } else { host.trim_matches(['[', ']']) };
        let ports = PORTS.iter().map(port).collect::<Result<_>>()?;
        Ok(Self { host: host.into(), is_ipc, ports, key: key.into() })
    }

    /// Listeners for shell, control, stdin, heartbeat and iopub.
    pub fn listen(&self) -> Result<[Listener; 5]> {
        let listen = |at: usize| {
            let (host, port) = (self.host.as_str(), self.ports[at]);
            let bound = if self.is_ipc {
                local(&format!("{host}-{port}"))
            } else {
                TcpListener::bind((host, port)).map(Listener::from)
            };
            bound.map_err(|cause| {
                Error::new(format!("cannot listen on {host}:{port}, the {}: {cause}", PORTS[at]))
            })
        };
        Ok([listen(0)?, listen(1)?, listen(2)?, listen(3)?, listen(4)?])
    }
}

#[cfg(unix)]
fn local(path: &str) -> std::io::Result<Listener> {
    use std::os::unix::{fs::FileTypeExt, net};
    // A kernel that is restarted finds its old socket, on which nobody listens.
    let is_socket = std::fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket());
    if is_socket && net::UnixStream::connect(path).is_err() {
        std::fs::remove_file(path)?;
    }
    net::UnixListener::bind(path).map(Listener::from)
}

#[cfg(not(unix))]
fn local(_: &str) -> std::io::Result<Listener> {
    Err(std::io::ErrorKind::Unsupported.into())
}

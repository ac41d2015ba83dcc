//! The five sockets, on a thread of their own.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use rustc_hash::FxHashSet;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::time::sleep;
use zeromq::{
    Listener, RouterSocket, Socket, SocketEvent, SocketRecv, SocketSend, XPubSocket, ZmqMessage,
};

use super::connection::Connection;
use super::link::Link;
use super::outbox::Outbox;
use super::owner::Owner;
use super::wire::{Frames, Request, Wire};
use crate::support::error::{Error, Result};

/// How often the kernel asks whether it should end.
const TICK: Duration = Duration::from_millis(50);
/// At the end, a cell has so many ticks to stop, and its output to leave.
const LAST_TICKS: usize = 20;
/// Printed text waits this long for more.
const GATHERING: Duration = Duration::from_millis(20);

/// Takes each message that arrives, and none for each that could not be delivered.
type Handler = Box<dyn Fn(Option<Frames>) + Send>;

fn failed(cause: &dyn std::fmt::Display) -> Error {
    Error::new(format!("cannot start the kernel: {cause}"))
}

async fn bind<S: Socket>(mut socket: S, listener: Listener) -> Result<S> {
    socket.bind_listener(listener).await.map_err(|cause| failed(&cause))?;
    Ok(socket)
}

/// Starts serving. Gives the requests of the shell channel.
pub fn start(connection: &Connection) -> Result<(Arc<Link>, Receiver<Request>)> {
    let [shell_port, control_port, stdin_port, heartbeat_port, iopub_port] = connection.listen()?;
    let [shell, control, stdin, heartbeat] = [(); 4].map(|()| unbounded_channel());
    let ((requested, requests), (answered, answers)) = (channel(), channel());
    let link = Arc::new(Link {
        wire: Wire::new(&connection.key),
        outbox: Outbox::default(),
        shell: shell.0,
        stdin: stdin.0,
        answers: answers.into(),
        stop: Arc::default(),
        interrupted_at: 0.into(),
        is_busy: false.into(),
        is_ending: false.into(),
    });
    link.announce(&Arc::default(), "starting");

    let own = link.clone();
    let on_shell: Handler = Box::new(move |frames| {
        if let Some(request) = frames.and_then(|frames| own.wire.decode(&frames)) {
            let _ = requested.send(request);
        }
    });
    let own = link.clone();
    let on_control: Handler = Box::new(move |frames| {
        if let Some(request) = frames.and_then(|frames| own.wire.decode(&frames)) {
            own.control(&control.0, &Arc::new(request));
        }
    });
    let own = link.clone();
    let on_stdin: Handler = Box::new(move |frames| {
        let _ = match frames.map(|frames| own.wire.decode(&frames)) {
            None => answered.send(None),
            Some(Some(reply)) if reply.kind() == "input_reply" => {
                answered.send(Some(reply.text("value").into()))
            }
            Some(_) => Ok(()),
        };
    });
    let on_heartbeat: Handler =
        Box::new(move |frames| drop(frames.map(|frames| heartbeat.0.send(frames))));

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|cause| failed(&cause))?;
    let mut shell_socket = RouterSocket::new();
    let mut events = shell_socket.monitor();
    for (socket, listener, outgoing, handler) in [
        (shell_socket, shell_port, shell.1, on_shell),
        (RouterSocket::new(), control_port, control.1, on_control),
        (RouterSocket::new(), stdin_port, stdin.1, on_stdin),
        (RouterSocket::new(), heartbeat_port, heartbeat.1, on_heartbeat),
    ] {
        runtime.spawn(relay(runtime.block_on(bind(socket, listener))?, outgoing, handler));
    }
    runtime.spawn(publish(runtime.block_on(bind(XPubSocket::new(), iopub_port))?, link.clone()));

    let watch = watch(link.clone(), Owner::find(), move || events.try_recv().ok());
    let serve = move || {
        runtime.block_on(watch);
        // A cell may be in a factorisation, which nothing else would stop.
        std::process::exit(0)
    };
    std::thread::Builder::new().spawn(serve).map_err(|cause| failed(&cause))?;
    Ok((link, requests))
}

async fn relay(mut socket: RouterSocket, mut outgoing: UnboundedReceiver<Frames>, handle: Handler) {
    loop {
        tokio::select! {
            Ok(message) = socket.recv() => handle(Some(message.into_vec())),
            frames = outgoing.recv() => {
                let Some(Ok(message)) = frames.map(ZmqMessage::try_from) else { return };
                if socket.send(message).await.is_err() {
                    handle(None);
                }
            }
        }
    }
}

async fn publish(mut socket: XPubSocket, link: Arc<Link>) {
    // What is sent before a client has subscribed is lost, and its first request may come sooner.
    while socket.recv().await.is_err() {}
    loop {
        tokio::select! {
            biased;
            _ = socket.recv() => continue,
            () = link.outbox.filled() => {}
        }
        if link.outbox.has_only_text() {
            sleep(GATHERING).await;
        }
        if let Some((parent, publication)) = link.outbox.take()
            && let Ok(message) = publication.encode(&link.wire, &parent).try_into()
        {
            // A client that has gone is no fault of the kernel's.
            let _ = socket.send(message).await;
        }
        tokio::task::yield_now().await;
    }
}

/// Returns when the kernel should end. `event` tells of clients that come and go.
async fn watch(link: Arc<Link>, owner: Owner, mut event: impl FnMut() -> Option<SocketEvent>) {
    let mut clients = FxHashSet::default();
    while !link.is_ending.load(Relaxed) {
        sleep(TICK).await;
        while let Some(event) = event() {
            match event {
                SocketEvent::Accepted(_, client) => drop(clients.insert(client)),
                SocketEvent::Disconnected(client) => drop(clients.remove(&client)),
                _ => {}
            }
        }
        if owner.has_gone() && (owner.is_client || clients.is_empty()) {
            link.end();
        }
    }
    for _ in 0..LAST_TICKS {
        let is_done = !link.is_busy.load(Relaxed) && link.outbox.is_empty();
        sleep(TICK).await;
        if is_done {
            break;
        }
    }
}

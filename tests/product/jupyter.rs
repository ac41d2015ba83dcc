//! The kernel on its sockets, its registration, and exported notebooks. `tests/jupyter` has the
//! tests with Jupyter's own clients.

use std::net::TcpListener;
use std::process::Child;
use std::time::Duration;

use bytes::Bytes;
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};
use zeromq::{DealerSocket, Socket, SocketRecv, SocketSend, SubSocket, ZmqMessage};

use crate::support::Folder;

const PORTS: [&str; 5] = ["shell_port", "iopub_port", "control_port", "stdin_port", "hb_port"];

/// A connection file, and the listeners that hold its ports.
fn connection() -> (Value, Vec<TcpListener>) {
    let mut file = json!({"ip": "127.0.0.1", "transport": "tcp", "key": "secret"});
    let listeners = PORTS.map(|_| TcpListener::bind("127.0.0.1:0").unwrap());
    for (key, listener) in PORTS.iter().zip(&listeners) {
        file[key] = listener.local_addr().unwrap().port().into();
    }
    (file, listeners.into())
}

fn signature(key: &str, parts: &[Bytes]) -> Bytes {
    let mut digest = Hmac::<sha2::Sha256>::new_from_slice(key.as_bytes()).unwrap();
    parts.iter().for_each(|part| digest.update(part));
    let bytes = digest.finalize().into_bytes();
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into()
}

fn message(key: &str, kind: &str, content: Value) -> ZmqMessage {
    let parts = [json!({"msg_type": kind, "msg_id": "1"}), json!({}), json!({}), content]
        .map(|part| Bytes::from(part.to_string()));
    [&["<IDS|MSG>".into(), signature(key, &parts)], &parts[..]].concat().try_into().unwrap()
}

/// The kind and the content of the next message, whose signature must be right.
async fn receive(socket: &mut impl SocketRecv) -> (String, Value) {
    let frames = socket.recv().await.unwrap().into_vec();
    let (signed, parts) = frames[frames.len() - 5..].split_first().unwrap();
    assert_eq!(*signed, signature("secret", parts));
    let [header, content] = [0, 3].map(|at| serde_json::from_slice::<Value>(&parts[at]).unwrap());
    (header["msg_type"].as_str().unwrap().into(), content)
}

struct Kernel(Child);

impl Drop for Kernel {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[tokio::test]
async fn a_kernel_obeys_signed_requests_and_a_late_subscriber_misses_nothing() {
    let file = connection().0;
    let folder = Folder::new().with("c.json", file.to_string());
    let mut kernel = Kernel(folder.trustlab().args(["kernel", "c.json"]).spawn().unwrap());
    let address = |key: &str| format!("tcp://127.0.0.1:{}", file[key]);
    let talk = async {
        let (mut shell, mut control) = (DealerSocket::new(), DealerSocket::new());
        shell.connect(&address("shell_port")).await.unwrap();
        control.connect(&address("control_port")).await.unwrap();
        for (key, code, status) in [
            ("secret", "let a = 1; print(a); def f(x) = x/2", Some("ok")),
            ("wrong", "a = 2;", None),
            ("secret", "a = 3;\n:digits 2\noops", Some("error")),
            ("secret", "a/3", Some("ok")),
        ] {
            shell.send(message(key, "execute_request", json!({"code": code}))).await.unwrap();
            if let Some(status) = status {
                assert_eq!(receive(&mut shell).await.1["status"], status, "{code}");
            }
        }
        let mut iopub = SubSocket::new();
        iopub.connect(&address("iopub_port")).await.unwrap();
        iopub.subscribe("").await.unwrap();
        let mut shown = Vec::new();
        while shown.len() < 4 {
            let (kind, content) = receive(&mut iopub).await;
            shown.extend((kind != "status" && kind != "execute_input").then_some(content));
        }
        assert_eq!(shown[0], json!({"name": "stdout", "text": "1\n"}));
        assert_eq!(shown[1]["data"]["text/latex"], r"$\displaystyle f(x) = \frac{x}{2}$");
        assert_eq!(shown[2]["traceback"][2], "  ^^^^");
        assert_eq!(shown[3]["data"], json!({"text/plain": "0.333333"}));
        assert_eq!(shown[3]["execution_count"], 3);

        let endless = json!({"code": "print(1); loop {}"});
        shell.send(message("secret", "execute_request", endless)).await.unwrap();
        while receive(&mut iopub).await.0 != "stream" {}
        control.send(message("secret", "interrupt_request", json!({}))).await.unwrap();
        assert_eq!(receive(&mut control).await.0, "interrupt_reply");
        assert_eq!(receive(&mut shell).await.1["ename"], "Interrupted");
        control.send(message("secret", "shutdown_request", json!({}))).await.unwrap();
        assert_eq!(receive(&mut control).await.0, "shutdown_reply");
    };
    tokio::time::timeout(Duration::from_secs(300), talk).await.unwrap();
    assert!(kernel.0.wait().unwrap().success());
}

#[cfg(unix)]
#[test]
fn a_kernel_with_no_client_ends_with_the_program_that_started_it() {
    use std::io::Read;
    use std::process::Stdio;

    let file = connection().0;
    let folder = Folder::new().with("c.json", file.to_string());
    let line = ["-c", "\"$0\" kernel c.json & read line", env!("CARGO_BIN_EXE_trustlab")];
    let mut shell = folder.command("sh");
    let mut parent = Kernel(shell.args(line).stdin(Stdio::piped()).spawn().unwrap());
    let connect = |_| {
        std::thread::sleep(Duration::from_millis(20));
        std::net::TcpStream::connect(format!("127.0.0.1:{}", file["hb_port"])).ok()
    };
    let mut heartbeat = (0..10_000).find_map(connect).unwrap();
    heartbeat.set_read_timeout(Some(Duration::from_secs(300))).unwrap();
    // The kernel greets once it is serving, and the connection closes when it ends.
    heartbeat.read_exact(&mut [0]).unwrap();
    drop(parent.0.stdin.take());
    heartbeat.read_to_end(&mut Vec::new()).unwrap();
}

#[test]
fn a_bad_connection_file_or_a_taken_port_is_named() {
    let (good, _taken) = connection();
    let run = |text: String| Folder::new().with("c.json", text).run(&["kernel", "c.json"]);
    Folder::new().run(&["kernel", "none.json"]).refused("cannot read none.json");
    run("{".into()).refused("c.json: it is not JSON");
    run(good.to_string()).refused(&format!("127.0.0.1:{}, the shell_port", good["shell_port"]));
    for (key, value, cause) in [
        ("hb_port", json!(null), "`hb_port` is missing"),
        ("hb_port", json!(70000), "from 1 to 65535, not 70000"),
        ("key", json!(null), "`key` is missing"),
        ("ip", json!(1), "`ip` must be text"),
        ("transport", json!("udp"), "`udp` is not supported"),
        ("signature_scheme", json!("hmac-md5"), "`hmac-md5` is not supported"),
    ] {
        let mut file = good.clone();
        file[key] = value;
        run(file.to_string()).refused(cause);
    }
}

#[test]
fn the_kernel_registers_itself_under_a_prefix_or_for_the_user() {
    let folder = Folder::new();
    folder.run(&["kernel", "--install", "--prefix", "p"]).done();
    let mut own = folder.trustlab();
    own.args(["kernel", "--install"]).env("JUPYTER_DATA_DIR", folder.path("d"));
    crate::support::finish(&mut own, "").done();
    for data in ["p/share/jupyter", "d"] {
        let file = folder.read(&format!("{data}/kernels/trustlab/kernel.json"));
        let wanted = json!([env!("CARGO_BIN_EXE_trustlab"), "kernel", "{connection_file}"]);
        assert_eq!(serde_json::from_str::<Value>(&file).unwrap()["argv"], wanted);
    }
    let blocked = folder.with("file", "").run(&["kernel", "--install", "--prefix", "file"]);
    blocked.refused("cannot register the kernel");
}

/// Each cell's source, and after `=>` the plain text of each output.
fn outline(folder: &Folder, name: &str) -> Vec<String> {
    let notebook: Value = serde_json::from_str(&folder.read(name)).unwrap();
    let joined = |lines: &Value| -> String {
        lines.as_array().unwrap().iter().map(|line| line.as_str().unwrap()).collect()
    };
    let output = |output: &Value| match output["data"]["text/plain"].as_str() {
        Some(text) => format!(" => {text}"),
        None => format!(" => {}", joined(&output["text"])),
    };
    let cell = |cell: &Value| match cell["outputs"].as_array() {
        Some(all) => joined(&cell["source"]) + &all.iter().map(output).collect::<String>(),
        None => format!("(prose) {}", joined(&cell["source"])),
    };
    notebook["cells"].as_array().unwrap().iter().map(cell).collect()
}

#[test]
fn a_script_is_cut_into_prose_and_code_with_what_each_showed() {
    let script = "heading(\"Title\");\nlet a = [1];\nprint(twice(2)); // why\n\ndef f(x) = x\n\
        note(`f is ${f(3)}.`);\nnote(\"More.\");\npause();\nnote(`Took ${a.pop()}.`);\n\
        fn twice(n) { 2*n }\nexport_all(\"own.ipynb\");\nprint(5);\nexit();\nprint(6);";
    let folder = Folder::new();
    folder.run(&["-e", script, "--export", "s.ipynb"]).done();
    let wanted = [
        "(prose) # Title",
        "fn twice(n) { 2*n };",
        "let a = [1];\nprint(twice(2)); // why => 4\n",
        "def f(x) = x;",
        "(prose) f is 3.\n\nMore.",
        "note(`Took ${a.pop()}.`); => Took 1.",
        "print(5);\nexit(); => 5\n",
    ];
    assert_eq!(outline(&folder, "s.ipynb"), wanted);
    assert_eq!(outline(&folder, "own.ipynb"), wanted[..6]);
    // A function that shares its line cannot move, and the end of a cell would set `ans`.
    for whole in ["print(g());\n\nfn g() { 1 } let b = 2;", "let ans = 1; 2;\n\nprint(ans);"] {
        folder.run(&["-e", whole, "--export", "s.ipynb", "--force"]).done();
        assert_eq!(outline(&folder, "s.ipynb"), [format!("{whole} => 1\n")]);
    }
}

#[test]
fn a_sitting_is_exported_without_its_failures_and_with_the_digits_of_each_cell() {
    let folder = Folder::new();
    folder.feed(&[], "oops\n1/3\n:digits 2\nout(2)\ndef f(x) = x;\n:export n.ipynb\n");
    let wanted = ["1/3 => 0.333333", "digits(2);", "out(1) => 0.33", "def f(x) = x => f(x) = x"];
    assert_eq!(outline(&folder, "n.ipynb"), wanted);
}

#[test]
fn one_command_writes_the_thesis_as_notebooks() {
    let folder = Folder::new();
    let written = folder.run(&["replay", "thesis", "--export", "lessons"]).done();
    let scripts = std::fs::read_dir(crate::support::project("scripts/thesis")).unwrap();
    assert_eq!(written.lines().count(), scripts.count());
    assert!(outline(&folder, "lessons/01-hook.ipynb")[0].starts_with("(prose) # The hook step"));
    let folder = folder.with("lessons/01-hook.ipynb", "mine");
    folder.run(&["replay", "thesis", "--export", "lessons"]).refused("01-hook.ipynb exists");
    assert_eq!(folder.read("lessons/01-hook.ipynb"), "mine");
}

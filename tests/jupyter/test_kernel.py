"""The kernel as Jupyter's client library meets it."""

import os
import queue
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.session import Session

PATIENCE = 120
ENDLESS = 'print("begun"); loop {}'


def wait_until(holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@dataclass
class Ran:
    reply: dict
    messages: list[dict]

    def all(self, *kinds: str) -> list[dict]:
        return [message["content"] for message in self.messages if message["msg_type"] in kinds]

    def forms(self) -> list[dict]:
        """What is shown, but for progress."""
        shown = self.all("execute_result", "display_data")
        return [content["data"] for content in shown if "transient" not in content]

    def value(self) -> str:
        [result] = self.all("execute_result")
        return result["data"]["text/plain"]

    def printed(self) -> str:
        return "".join(content["text"] for content in self.all("stream"))


class Kernel:
    def __init__(self, folder: Path, **options: object) -> None:
        self.manager = KernelManager(kernel_name="trustlab", **{"ip": "127.0.0.1", **options})
        self.manager.start_kernel(cwd=str(folder))
        self.client = self.manager.blocking_client()
        self.client.start_channels()

    def close(self) -> None:
        self.client.stop_channels()
        self.manager.shutdown_kernel(now=True)

    def published(self, request: str) -> Iterator[dict]:
        while True:
            message = self.client.get_iopub_msg(timeout=PATIENCE)
            if message["parent_header"].get("msg_id") == request:
                if message["content"].get("execution_state") == "idle":
                    return
                yield message

    def finish(self, request: str) -> Ran:
        reply = self.client.get_shell_msg(timeout=PATIENCE)
        assert reply["parent_header"]["msg_id"] == request
        return Ran(reply["content"], list(self.published(request)))

    def run(self, code: str, **options: object) -> Ran:
        return self.finish(self.client.execute(code, **options))

    def begin(self, code: str, awaited: str = "stream") -> str:
        request = self.client.execute(code)
        assert any(message["msg_type"] == awaited for message in self.published(request))
        return request

    def control(self, kind: str, **content: object) -> dict:
        self.client.control_channel.send(self.client.session.msg(kind, content))
        return self.client.get_control_msg(timeout=PATIENCE)["content"]


@pytest.fixture
def kernel(tmp_path: Path) -> Iterator[Kernel]:
    kernel = Kernel(tmp_path)
    yield kernel
    kernel.close()


def test_the_first_request_loses_no_message(kernel: Kernel) -> None:
    kinds = [message["msg_type"] for message in kernel.run("print(1); 2").messages]
    assert kinds == ["status", "execute_input", "stream", "execute_result"]


@pytest.mark.parametrize(
    ("code", "kind", "rich", "plain"),
    [
        ("def f(x) = x^2/3", "text/latex", r"\frac{x^{2}}{3}", "x^2/3"),
        ("matrix([[1, 2], [3, 4]])", "text/latex", r"1 & 2 \\ 3 & 4", "[3, 4]"),
        ('plot("x^2", [-1, 1])', "image/svg+xml", "<svg", "x"),
        ('table(["<a>"], [[7]])', "text/html", "&lt;a&gt;", "<a>"),
        ('minimize("x^4 + x", [1])', "text/html", 'type="range"', "slider"),
        (":replay", "text/html", "<table", "hard-case"),
        ('note("$5, `$6`, $x$")', "text/markdown", r"<span>\$</span>5, `$6`, $x$", "$5"),
        ("minimize?", "text/html", "Example", "minimize(f"),
    ],
)
def test_each_form_comes_with_plain_text(
    kernel: Kernel, code: str, kind: str, rich: str, plain: str
) -> None:
    forms = kernel.run(code).forms()
    assert any(rich in form.get(kind, "") and plain in form["text/plain"] for form in forms)


def test_showing_a_run_calls_no_closure_and_draws_no_large_problem(kernel: Kernel) -> None:
    kernel.run("let calls = 0; fn bowl(x) { (x[0] - 1)^2 + x[1]^4 }")
    for run in [
        "minimize(|x| { calls += 1; bowl(x) }, [3, 2])",
        "maximize(|x| { calls += 1; -bowl(x) }, [3, 2], #{max_iter: 3})",
        "lsq(|x| { calls += 1; [x[0] - 1, x[1]] }, [3, 2])",
        'minimize("x^2 + y^2", [3, 2], #{strategy: |g, h, r| { calls += 1; -g/9 }, max_iter: 3})',
    ]:
        before = kernel.run(f"let r = {run}; calls").value()
        kernel.run("r")
        assert kernel.run("calls").value() == before, run
    large = 'minimize("sum(i, 1, n, (x[i] - i)^2)", zeros(110), #{max_iter: 1})'
    assert len(kernel.run(large).forms()) == 1


def test_a_failed_cell_changes_nothing_and_has_its_carets(kernel: Kernel) -> None:
    kernel.run("let a = 1; def f(x) = x\n1/3")
    failed = kernel.run("a = 2; def f(x) = 2x\nfn g() { 1 }\n7\n:digits 2\nlet b = a + oops;")
    assert failed.reply["traceback"][1:3] == ["  let b = a + oops;", "              ^^^^"]
    assert failed.all("error")[0]["traceback"] == failed.reply["traceback"]
    assert kernel.run("[a, f(1), ans]").value() == "[1, 1, 0.333333]"
    for lost in ["g()", "b", "out(2)"]:
        assert kernel.run(lost).reply["status"] == "error"


def test_a_cells_number_is_that_of_out(kernel: Kernel) -> None:
    codes = [":vars", "oops", ":digits 3\n10", "20", "out(3) + out(4)"]
    ran = [kernel.run(code) for code in codes]
    assert [one.reply["execution_count"] for one in ran] == [1, 2, 3, 4, 5]
    assert ran[-1].value() == "30"


def test_a_silent_cell_shows_nothing_and_leaves_no_history(kernel: Kernel, tmp_path: Path) -> None:
    kernel.run("5")
    quiet = kernel.run("let a = 2; print(a); 6", silent=True, user_expressions={"b": "a + 1"})
    assert [message["msg_type"] for message in quiet.messages] == ["status"]
    assert quiet.reply["user_expressions"]["b"]["data"] == {"text/plain": "3"}
    assert kernel.run("a + 5", store_history=False).value() == "7"
    after = kernel.run("[ans, out(1)]")
    assert (after.value(), after.reply["execution_count"]) == ("[5, 5]", 2)
    kernel.run(":save kept.rhai")
    assert "a + 5" not in (tmp_path / "kept.rhai").read_text()


@pytest.mark.parametrize(("stops", "status", "a"), [(True, "aborted", "1"), (False, "ok", "2")])
def test_an_error_stops_the_cells_behind_it(
    kernel: Kernel, tmp_path: Path, stops: bool, status: str, a: str
) -> None:
    kernel.run("let a = 1;")
    (tmp_path / "taken.rhai").write_text("mine")
    first = kernel.client.execute(":save taken.rhai", stop_on_error=stops)
    second = kernel.client.execute("a = 2;")
    kernel.client.get_stdin_msg(timeout=PATIENCE)
    kernel.client.input("n")
    assert [kernel.finish(one).reply["status"] for one in (first, second)] == ["error", status]
    assert kernel.run("a").value() == a


def test_a_file_is_replaced_only_with_consent(kernel: Kernel, tmp_path: Path) -> None:
    file = tmp_path / "taken.rhai"
    file.write_text("mine")
    assert "exists" in kernel.run(":save taken.rhai", allow_stdin=False).reply["evalue"]
    for respond, is_kept in [
        (kernel.manager.interrupt_kernel, True),
        (lambda: kernel.client.input("y"), False),
    ]:
        request = kernel.client.execute(":save taken.rhai")
        assert "Replace" in kernel.client.get_stdin_msg(timeout=PATIENCE)["content"]["prompt"]
        respond()
        kernel.finish(request)
        assert (file.read_text() == "mine") == is_kept


@pytest.mark.parametrize("way", ["message"] if os.name == "nt" else ["message", "signal"])
def test_an_interrupt_undoes_the_cell_and_spares_the_next(kernel: Kernel, way: str) -> None:
    kernel.run("let a = 1;")
    request = kernel.begin(f"a = 2; {ENDLESS}")
    assert kernel.control("kernel_info_request")["implementation"] == "trustlab"
    heartbeat = kernel.manager.connect_hb()
    heartbeat.send(b"ping")
    assert heartbeat.poll(1000 * PATIENCE) and heartbeat.recv() == b"ping"
    heartbeat.close()
    if way == "signal":
        kernel.manager.signal_kernel(signal.SIGINT)
    else:
        kernel.manager.interrupt_kernel()
    assert kernel.finish(request).reply["ename"] == "Interrupted"
    kernel.control("interrupt_request")
    assert kernel.run("a").value() == "1"


@pytest.mark.parametrize("way", ["message"] if os.name == "nt" else ["message", "signal"])
def test_an_interrupt_that_follows_a_cell_at_once_is_not_lost(kernel: Kernel, way: str) -> None:
    kernel.run("1")
    for _ in range(30):
        request = kernel.client.execute("loop {}")
        if way == "signal":
            kernel.manager.signal_kernel(signal.SIGINT)
        else:
            kernel.control("interrupt_request")
        assert kernel.finish(request).reply["ename"] == "Interrupted"
    assert kernel.run("2").value() == "2"


def test_a_control_request_ends_while_a_cell_runs(kernel: Kernel) -> None:
    kernel.begin(ENDLESS)
    request = kernel.client.session.msg("kernel_info_request", {})
    kernel.client.control_channel.send(request)
    states = [message["content"] for message in kernel.published(request["msg_id"])]
    assert states == [{"execution_state": "busy"}]


def test_half_a_surrogate_pair_gets_an_error(kernel: Kernel) -> None:
    request = kernel.client.session.msg("execute_request")
    shell = kernel.client.shell_channel.socket
    kernel.client.session.send(shell, {**request, "content": rb'{"code": "\ud800"}'})
    assert "Unicode" in kernel.finish(request["msg_id"]).reply["evalue"]
    assert kernel.run("2").value() == "2"


@pytest.mark.skipif(os.name == "nt", reason="Windows has no ipc transport")
def test_it_speaks_ipc_and_restarts_on_it(tmp_path: Path) -> None:
    kernel = Kernel(tmp_path, transport="ipc", ip=str(tmp_path / "k"))
    try:
        assert kernel.run("1 + 1").value() == "2"
        kernel.manager.restart_kernel(now=True)
        kernel.client.wait_for_ready(PATIENCE)
        assert kernel.run("1 + 2").value() == "3"
    finally:
        kernel.close()


def test_jupyter_run_runs_a_file(tmp_path: Path) -> None:
    (tmp_path / "a.rhai").write_text("print(6*7);")
    command = [sys.executable, "-m", "jupyter_client.runapp", "--kernel=trustlab", "a.rhai"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert (ran.returncode, ran.stdout) == (0, "42\n"), ran.stderr


def test_a_long_run_shows_progress_and_is_kept_when_interrupted(kernel: Kernel) -> None:
    options = '#{strategy: "cauchy", max_iter: 100000, callback: |t| { sleep(0.1); true }}'
    request = kernel.begin(f'minimize(problem("ROS"), {options})', "update_display_data")
    kernel.manager.interrupt_kernel()
    assert kernel.finish(request).all("update_display_data")[-1]["data"] == {}
    assert kernel.run("ans.f < 24.2").value() == "true"


def test_a_flood_of_output_arrives_whole_and_in_order(kernel: Kernel) -> None:
    ran = kernel.run("for k in 0..30000 { print(k); }")
    assert ran.printed() == "".join(f"{k}\n" for k in range(30000))
    assert len(ran.messages) < 10000
    ran = kernel.run("for k in 0..3000 { note(`n${k}`); }")
    assert [form["text/markdown"] for form in ran.forms()] == [f"n{k}" for k in range(3000)]


def test_the_cursor_counts_code_points(kernel: Kernel) -> None:
    kernel.run("let μ_max = 1.5;")
    code = '"😀é"; μ_m + 1'
    reply = kernel.finish(kernel.client.complete(code, 9)).reply
    assert (reply["matches"], reply["cursor_start"], reply["cursor_end"]) == (["μ_max"], 6, 9)
    for code, at, wanted in [
        ('"😀"; μ_max', 7, "1.5"),
        ("minimize(f, [1, ", 16, "minimize(f"),
        (":export", 3, "FILE"),
    ]:
        assert wanted in kernel.finish(kernel.client.inspect(code, at)).reply["data"]["text/plain"]
    assert not kernel.finish(kernel.client.inspect("nothing", 99)).reply["found"]


def test_wrong_and_malformed_messages_are_ignored(kernel: Kernel) -> None:
    kernel.run("let a = 1;")
    shell = kernel.client.shell_channel.socket
    for key in [b"wrong", b""]:
        Session(key=key).send(shell, "execute_request", {"code": "a = 2;"})
    parts = [b"not JSON", b"{}", b"{}", b"{}"]
    signed = [b"<IDS|MSG>", kernel.client.session.sign(parts), *parts]
    for frames in [[b""], [b"<IDS|MSG>", b"", b"{}"], signed]:
        shell.send_multipart(frames)
    kernel.client.session.send(shell, "unheard_of_request", {})
    assert kernel.run("a").value() == "1"
    with pytest.raises(queue.Empty):
        kernel.client.get_shell_msg(timeout=0)


def test_a_restart_forgets_and_a_shutdown_ends_a_running_cell(kernel: Kernel) -> None:
    kernel.run("let a = 1;")
    kernel.manager.restart_kernel()
    reply = kernel.run("a").reply
    assert (reply["status"], reply["execution_count"]) == ("error", 1)
    kernel.begin(ENDLESS)
    assert kernel.control("shutdown_request", restart=False) == {"status": "ok", "restart": False}
    assert kernel.manager.provisioner.process.wait(PATIENCE) == 0


def test_it_ends_when_its_client_is_killed() -> None:
    code = """
from jupyter_client.manager import start_new_kernel
manager, client = start_new_kernel(kernel_name="trustlab")
client.execute("loop {}")
print(manager.hb_port, flush=True)
input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as owner:
        port = int(owner.stdout.readline())

        def is_closed() -> bool:
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) != 0

        assert not is_closed()
        owner.kill()
    wait_until(is_closed)


def test_a_kernel_that_registered_itself_runs(trustlab: Path, tmp_path: Path) -> None:
    subprocess.run([trustlab, "kernel", "--install", "--prefix", tmp_path], check=True)
    kernels = KernelSpecManager(kernel_dirs=[str(tmp_path / "share/jupyter/kernels")])
    kernel = Kernel(tmp_path, kernel_spec_manager=kernels)
    try:
        assert kernel.run("2^10").value() == "1024"
    finally:
        kernel.close()

"""Exported notebooks are valid, and show the same when they run again."""

import copy
import json
import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

SCRIPTS = Path(__file__).parents[2] / "scripts"

AWKWARD = """\
// Its opening comment.

import "lib" as lib;
const BASE = 2;
let run = start("x^4 + x", [1], #{radius: 0.1});
print(twice(ARGS.len()));

note(`This note moves the run, to trial ${run.next().trial}.`);
pause();
digits(3);
def f(x) = x/3 // a comment
if true { run.next() }

fn twice(n) { global::BASE*n }
show([f(1), run.iterations, lib::one()]);
for k in 0..2 { heading(`Part ${k}`); print(k); }

digits(9);
show(pi);
exit();
print("never");
"""


def results(cell: nbformat.NotebookNode) -> list[tuple[str, object]]:
    """What a cell shows, less warnings and emptied progress, and with its prints joined."""
    shown = []
    for output in cell.outputs:
        if output.get("name") == "stdout":
            earlier = shown.pop()[1] if shown and shown[-1][0] == "stream" else ""
            shown.append(("stream", earlier + output.text))
        elif output.get("data"):
            shown.append((output.output_type, output.data))
    return shown


def assert_runs_again(path: Path) -> nbformat.NotebookNode:
    nbformat.validate(json.loads(path.read_bytes()))
    stored = nbformat.read(path, as_version=4)
    again = copy.deepcopy(stored)
    NotebookClient(again, timeout=600, resources={"metadata": {"path": path.parent}}).execute()
    pairs = zip(stored.cells, again.cells, strict=True)
    pairs = [(old, new) for old, new in pairs if old.cell_type == "code"]
    assert any(old.outputs for old, _ in pairs)
    for old, new in pairs:
        assert results(old) == results(new), f"{path.name}:\n{old.source}"
    return stored


def test_every_replay(trustlab: Path, tmp_path: Path) -> None:
    listed = json.loads(subprocess.check_output([trustlab, "replay", "--json"]))["replays"]
    subprocess.check_output([trustlab, "replay", "all", "--export", tmp_path])
    paths = sorted(tmp_path.glob("*.ipynb"))
    assert [path.stem.partition("-")[2] for path in paths] == [entry["name"] for entry in listed]
    for path in paths:
        assert assert_runs_again(path).cells[0].source.startswith("# ")


@pytest.mark.parametrize(
    "arguments",
    [
        ["replay", "thesis"],
        [SCRIPTS / "tour.rhai"],
        ["cooling.rhai"],
        ["own-strategy.rhai", "--digits", "4"],
        ["sub/awkward.rhai", "one", 't"wo'],
    ],
)
def test_a_script(trustlab: Path, tmp_path: Path, arguments: list) -> None:
    shutil.copytree(SCRIPTS / "examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/awkward.rhai").write_text(AWKWARD)
    (tmp_path / "sub/lib.rhai").write_text("fn one() { 1 }")
    subprocess.check_output([trustlab, *arguments, "--export", "out.ipynb"], cwd=tmp_path)
    assert_runs_again(tmp_path / "out.ipynb")


def test_a_sitting_at_the_prompt(trustlab: Path, tmp_path: Path) -> None:
    typed = """\
oops
def f(x, y) = (x - 1)^2 + y^4;
note("Some *words*.")
let r = minimize(f, [3, 2])
:digits 3
1/3
out(6) + ans
:replay hard-case
:export out.ipynb
"""
    subprocess.run([trustlab], input=typed.encode(), cwd=tmp_path, capture_output=True)
    cells = assert_runs_again(tmp_path / "out.ipynb").cells
    assert cells[1].source == "Some *words*."
    assert cells[5].outputs[0].data["text/plain"] == "0.667"

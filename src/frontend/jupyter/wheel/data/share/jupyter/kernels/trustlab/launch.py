"""Starts the trustlab that pip installed with this file, whether or not it is on the PATH."""

import os
import shutil
import subprocess
import sys
from pathlib import Path


def find() -> str:
    # This file is in PREFIX/share/jupyter/kernels/trustlab.
    prefix = Path(__file__).absolute().parents[4]
    # On Windows, `pip install --user` has a folder for each version of Python.
    own = prefix / f"Python{sys.version_info.major}{sys.version_info.minor}"
    beside = [prefix / "bin/trustlab", *(at / "Scripts/trustlab.exe" for at in (prefix, own))]
    program = next((str(path) for path in beside if path.is_file()), shutil.which("trustlab"))
    if program is None:
        sys.exit(f"error: trustlab is neither under {prefix} nor on the PATH; install it again")
    return program


def run_while_jupyter_does(command: list[str]) -> int:
    """On Windows, Jupyter gives a handle of its process, which is ready once that has ended."""
    from multiprocessing.connection import wait

    kernel = subprocess.Popen(command)
    handle = int(os.environ.get("JPY_PARENT_PID") or 0)
    while handle and kernel.poll() is None:
        if wait([handle], timeout=0.1):
            kernel.kill()
    return kernel.wait()


if __name__ == "__main__":
    command = [find(), "kernel", *sys.argv[1:]]
    if os.name == "nt":
        sys.exit(run_while_jupyter_does(command))
    os.execv(command[0], command)

"""These tests use the wheel that is installed beside the Python that runs them."""

import os
import sysconfig
from collections.abc import Iterator
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def without_the_users_kernels(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_DATA_DIR", str(tmp_path_factory.mktemp("jupyter")))
        patch.delenv("JUPYTER_PATH", raising=False)
        yield


@pytest.fixture(scope="session")
def trustlab() -> Path:
    return Path(sysconfig.get_path("scripts"), "trustlab.exe" if os.name == "nt" else "trustlab")

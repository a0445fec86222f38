import os

# Test workers share the cores, so neither they nor the jobs that they start use threads for linear algebra.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import pytest

from tests.kit.server import serving
from tests.kit.workdir import Workdir


def pytest_configure(config):
    """PyPSA's optimiser, which only the tests call, warns of its own and linopy's next releases."""
    config.addinivalue_line("filterwarnings", "ignore::FutureWarning:pypsa.*")
    config.addinivalue_line("filterwarnings", "ignore:The default value of `include_objective_constant`:FutureWarning")


def pytest_collection_finish():
    if not os.environ.get("RISKCLEAR_NO_SHORTCUTS"):
        from tests.kit.shortcuts import take_shortcuts  # the process that only hands out tests need not load PyPSA

        take_shortcuts()


@pytest.fixture
def work(tmp_path):
    return Workdir(tmp_path)


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)  # or the command would set pytest's own handlers


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("NREL_API_KEY", "s3cret/key")
    monkeypatch.setenv("NREL_API_EMAIL", "user@example.org")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with serving() as running:
        yield running

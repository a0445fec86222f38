"""Compiled loops run whether or not their machine code can be kept."""

import runpy

import numba
import pytest

LOOP = """from riskclear.compiling import compiler

@compiler()
def twice(value):
    return 2 * value
"""


@pytest.mark.parametrize("is_writable", [True, False])
def test_a_loop_runs_and_is_kept_where_it_can_be(is_writable, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    (tmp_path / "loop.py").write_text(LOOP)
    if not is_writable:  # a file in a folder's place stops even root
        (tmp_path / "__pycache__").touch()
        (tmp_path / "home").touch()
    assert runpy.run_path(str(tmp_path / "loop.py"))["twice"](21) == 42
    assert any(tmp_path.rglob("*.nbc")) == is_writable

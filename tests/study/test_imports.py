"""Every form of import makes a rule watch the file."""

from pathlib import Path

import pytest

from riskclear.study.imports import imported_names
from riskclear.study.modules import LIBRARY, script_code


def watched(folder, text):
    (folder / "script.py").write_text(text)
    code = script_code(folder / "script.py")
    return {str(Path(file).relative_to(LIBRARY)) for file in code.files[1:]}, code.packages


@pytest.mark.parametrize(
    "text",
    [
        "import riskclear.solvers.highs",
        "import os, riskclear.solvers.highs as solver",
        "from riskclear.solvers import highs",
        "from riskclear.solvers import (  # (see)\n    highs as h,\n)",
        "from riskclear.solvers.highs import *",
        "from riskclear.solvers import (\n    sums,\n\n    highs,\n)\n\nx = 1",
        "import os\n\ndef f():\n  try:\n    from riskclear.solvers import highs\n\n  finally: pass",
        "class A:\n  def f(self):\n    try: pass\n    except OSError: x = 1; from riskclear.solvers import highs",
        "import importlib\nimportlib.import_module('riskclear.solvers.highs')",
        "from importlib import import_module as load\nload('.highs', package='riskclear.solvers')",
        "import_module(f'riskclear.solvers.{name}')",
        "import_module('riskclear.solvers.' + name)",
        "__import__('riskclear.solvers', fromlist=['highs'])",
    ],
)
def test_each_form_reaches_the_module_its_package_and_its_solver(tmp_path, text):
    files, packages = watched(tmp_path, text)
    assert {"solvers/highs.py", "solvers/__init__.py", "arrays.py"} <= files and "highspy" in packages
    assert "api.py" not in files


@pytest.mark.parametrize("text", ["import_module(name)", "import riskclear", "from riskclear import clear"])
def test_what_may_be_anything_is_watched_widely(tmp_path, text):
    assert {"api.py", "system/loading.py"} <= watched(tmp_path, text)[0]


def test_text_about_an_import_is_none(tmp_path):
    assert watched(tmp_path, '"""\nfrom riskclear.solvers import highs\n"""') == (set(), ())


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("from . import c", "top.a.c"),
        ("from ..d.e import f", "top.d.e.f"),
        ("import_module('..d', __package__)", "top.d"),
        ("import_module(f'{__package__}.c')", "top.a.c"),
    ],
)
def test_relative_imports(text, name):
    assert imported_names(text, "top.a.b", "top.a") == {name}

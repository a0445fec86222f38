"""The recipes of docs/architecture.md, followed to the letter on a copy of the library."""

import os
import re
import shutil
import subprocess
import sys
from textwrap import dedent

from tests.kit.workdir import PROJECT

PAGE = PROJECT / "docs/architecture.md"
LIBRARY = "workflow/riskclear"


def follow(heading, folder):
    """Make the section's files and edits. Returns its example, which is the block that names no file."""
    shutil.copytree(PROJECT / LIBRARY, folder / LIBRARY)
    section, examples = PAGE.read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0], []
    for _, kind, block in re.findall(r"^( *)```(python|diff)\n(.*?)^\1```", section, re.DOTALL | re.MULTILINE):
        first_line, _, body = dedent(block).partition("\n")
        path = folder / first_line.removeprefix("# ")
        if not first_line.startswith(f"# {LIBRARY}"):
            examples.append(block)
        elif kind == "diff":
            edit(path, body)
        else:
            assert not path.exists()
            path.parent.mkdir(exist_ok=True)
            path.write_text(body)
    (example,) = examples
    return example


def edit(path, diff):
    old, new = ("".join(f"{line[1:]}\n" for line in diff.splitlines() if line[:1] != sign) for sign in "+-")
    assert path.read_text().count(old) == 1, f"{path.name} no longer reads:\n{old}"
    path.write_text(path.read_text().replace(old, new))


def run(example, checks, folder):
    """The checks follow the example, and start from its `point`."""
    script = example + (PROJECT / "tests" / "kit" / "recipes" / checks).read_text()
    (folder / "script.py").write_text(script)
    environment = os.environ | {"PYTHONPATH": str(folder / "workflow")}
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_adding_a_market(tmp_path):
    run(follow("Adding a market", tmp_path), "market.py", tmp_path)


def test_adding_a_device(tmp_path):
    run(follow("Adding a device", tmp_path), "device.py", tmp_path)

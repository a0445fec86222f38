import re

import pytest

from docs.references import PAGES, current_text
from tests.kit.running import settled
from tests.kit.workdir import PROJECT


@pytest.mark.parametrize("page", [*PAGES, PROJECT / "README.md"], ids=lambda page: page.name)
def test_tables_are_current_and_links_lead_somewhere(page):
    assert page.read_text() == current_text(page), "run `make docs`"
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_every_variable_of_a_point_is_documented():
    text = (PROJECT / "docs" / "cubes.md").read_text()
    assert [name for name in settled("case5_pjm") if f"| `{name}` |" not in text] == []


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (PROJECT / "docs" / "python.md").read_text(), re.DOTALL)[1], names)
    assert names["point"].audit == "passed"
    assert (tmp_path / "solved.nc").exists()

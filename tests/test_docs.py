import re

import pytest

from docs.references import PAGES, current_text
from tests.kit.workdir import PROJECT
from tests.release.interface import pinned


@pytest.mark.parametrize("page", [*PAGES, PROJECT / "README.md"], ids=lambda page: page.name)
def test_tables_are_current_and_links_lead_somewhere(page):
    assert page.read_text() == current_text(page), "run `make docs`"
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_pinned_variable_and_key_is_documented():
    text = "".join(
        (PROJECT / f"docs/reference/{name}.md").read_text() for name in ("cubes", "config", "series", "grids")
    )
    twin = "(_difference)?(_interval|_by_batch|_by_day)?$"
    names = {re.sub(twin, "", line.split()[2]) for line in pinned("cube", "config")}
    # The page gives a generator's rates as twins of a branch's.
    assert {name for name in names if f"`{name}`" not in text.replace("`branch_", "`generator_") + text} == set()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_pricing_examples_give_the_figures_in_their_comments():
    blocks = re.findall(r"```python\n(.*?)```", (PROJECT / "docs/concepts/pricing.md").read_text(), re.DOTALL)
    assert len(blocks) == 2
    for block in blocks:
        exec(block, names := {})
        quoted = re.findall(r"^(.*)  # (\[.*\])$", block, re.MULTILINE)
        assert quoted and all(eval(code, names) == pytest.approx(eval(figures)) for code, figures in quoted)

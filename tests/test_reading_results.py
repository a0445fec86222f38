"""The pages on exporting and explaining, the page on Python and the notebook, run as they stand."""

import re
import shlex
from pathlib import Path

import nbformat
import pytest
import yaml

import riskclear
from riskclear.cli.main import main
from tests.kit.workdir import PROJECT

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", (PROJECT / "docs" / page).read_text(), re.DOTALL)


def follow(page, capsys):
    """Returns the names that its Python leaves. Its first command must print what the page shows."""
    Path("results").mkdir()
    for name, study in yaml.safe_load(*blocks(page, "yaml"))["studies"].items():
        riskclear.run_study(study).to_netcdf(f"results/{name}.nc")
    printed = []
    for command in blocks(page, "sh"):
        main(shlex.split(command)[1:])
        printed.append(capsys.readouterr().out)
    assert printed[:1] == blocks(page, "text")
    exec("".join(blocks(page, "python")), names := {})
    return names


def test_explaining_a_price(capsys):
    by_outage = follow("how-to/explain-a-price.md", capsys)["by_outage"]
    assert by_outage.round(2).to_dict() == {"branch 2": -13.64, "branch 3": 0}


def test_exporting(capsys):
    assert len(follow("how-to/export.md", capsys)["prices"]) == 2 * 2 * (3 + 5)
    assert Path("tables/plain.xlsx").exists()


def test_the_page_on_python_names_the_whole_interface_and_prints_what_it_says(capsys):
    code = "".join(blocks("reference/python.md", "python"))
    exec(code, names := {})
    printed = capsys.readouterr().out.splitlines()
    assert (printed[0], printed[-1]) == ("optimal passed", "True")
    assert Path("solved.nc").exists() and Path("tables/study.xlsx").exists() and names["settled"].audit == "passed"
    page = (PROJECT / "docs/reference/python.md").read_text()
    columns = [*names["why"].parts, *names["why"].marginal_units]
    assert [name for name in (*riskclear.__all__, *columns) if f"`{name}`" not in page] == []


def test_the_notebook():
    notebook, names = nbformat.read(PROJECT / "docs/notebook.ipynb", as_version=4), {}
    nbformat.validate(notebook)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        assert not cell.outputs
        exec(cell.source, names)
    assert (names["cube"].audit == "passed").all() and len(names["chart"].data) == 3
    assert names["why"].price == names["prices"].sel(alpha=0.9).max() and "outage" in names["why"].parts.part.values
    assert [file.exists() for file in names["files"]] == [True]

"""The whole page."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import jinja2
import xarray as xr
from plotly.offline import get_plotlyjs

from riskclear import __version__
from riskclear.clearing.records import STATUSES
from riskclear.cubes.netcdf import damage_explained
from riskclear.files import atomic_write
from riskclear.report.blocks import MOST_DOWNLOADED, Table
from riskclear.report.study_section import Section, study_section
from riskclear.report.terms import Glossary


def write_report(path: str | Path, cube_files: Sequence[str | Path]) -> None:
    sections = []
    for file in cube_files:
        with damage_explained(file), _opened(file) as cube:
            sections.append(study_section(cube))
    # The studies that set designs side by side come first. Each keeps its number from the config's order.
    numbered = sorted(enumerate(sections, 1), key=lambda each: not each[1].compares_designs)
    page = (
        _environment()
        .get_template("report.html.j2")
        .render(
            sections=numbered,
            overview=_overview([section for _, section in numbered]),
            plotly=get_plotlyjs(),
            version=__version__,
        )
    )
    with atomic_write(path) as partial:
        partial.write_text(page, encoding="utf-8")


def _environment() -> jinja2.Environment:
    loader, glossary = jinja2.FileSystemLoader(Path(__file__).with_name("page")), Glossary()
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["explained"] = glossary.explained
    environment.globals |= {
        "terms_only_in": glossary.only_in,
        "terms_used": glossary.used,
        "most_downloaded": MOST_DOWNLOADED,
    }
    return environment


@contextmanager
def _opened(file: str | Path) -> Iterator[xr.Dataset]:
    """xarray reads all text as it opens a file. A period has text for each interval of each point, which must wait."""
    with closing(xr.backends.NetCDF4DataStore.open(str(file))) as store:
        stored, waiting = store.get_variables(), {}
        if "interval_objective" in stored:
            waiting = {
                name: variable
                for name, variable in stored.items()
                if variable.dtype == object and variable.ndim > 1 and {"time", "detail"} & set(variable.dims)
            }
        yield xr.open_dataset(store, engine="store", cache=False, drop_variables=list(waiting)).assign(waiting)


def _overview(sections: list[Section]) -> Table:
    return Table(
        "Points by status",
        {
            "Study": [section.name for section in sections],
            "Market": [section.title for section in sections],
            "Cases": [section.case_count for section in sections],
            **{name.replace("_", " ").capitalize(): [s.statuses[name] for s in sections] for name in STATUSES},
            "Audit failed": [section.failed_audits for section in sections],
        },
        "A point is one run of a market, or one design. Each has a status, and is checked by the audit.",
    )

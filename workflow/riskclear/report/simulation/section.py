"""A simulation's part of the report."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from riskclear.cubes.point_names import point_name
from riskclear.report.answer import Answer
from riskclear.report.blocks import Block, Choice, Heading, Text
from riskclear.report.simulation import answer, detail
from riskclear.report.simulation.differences import difference_blocks, names_of
from riskclear.report.simulation.hours import Hours
from riskclear.report.simulation.parties import gains_tables
from riskclear.report.simulation.tables import design_tables

TITLE = "Designs simulated day by day"
ABOUT = "Each design runs a day-ahead and a real-time market. All meet the same demand, weather and failures."
# These keep the page a few megabytes; the cube always holds everything.
_MOST_VIEWS, _MOST_DESIGNS_IN_DETAIL, _MOST_DAYS_IN_DETAIL = 24, 24, 1900


def contents(cube: xr.Dataset) -> dict[str, tuple[Answer, list[Block]]]:
    """The answer and the details, by case and position of the sweep."""
    views = dict(itertools.islice(_views(cube), _MOST_VIEWS))
    in_detail = min(cube.design.size, max(_MOST_DESIGNS_IN_DETAIL // len(views), 1))
    most_days = _MOST_DAYS_IN_DETAIL // (in_detail * len(views))
    return {name: (answer.answer(view), _details(view, in_detail, most_days)) for name, view in views.items()}


def _views(cube: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """All the designs, for each case and each position of the study's sweep."""
    dims = [str(dim) for dim in cube.status.dims if dim != "design"]
    for position in itertools.product(*(range(cube.sizes[dim]) for dim in dims)):
        view = cube.isel(dict(zip(dims, position, strict=True)))
        is_run = np.isfinite(view.total_cost_by_day.isel(design=0).values)
        yield point_name({dim: view[dim].item() for dim in dims}), view.isel(day=np.flatnonzero(is_run))


def _details(designs: xr.Dataset, in_detail: int, most_days: int) -> list[Block]:
    colours: dict[str, str] = {}
    options = {}
    for index, name in enumerate(names_of(designs)[:in_detail]):
        design = designs.isel(design=index)
        charts = detail.of_design(Hours.of(design), design.total_cost_by_day.values, colours, most_days)
        options[name] = [*charts, *design_tables(design)]
    blocks: list[Block] = [Text(text, is_warning=True) for text in answer.warnings(designs)]
    blocks += difference_blocks(designs)
    if designs.design.size > 1:
        blocks += gains_tables(designs)
    blocks += [*detail.across_designs(designs), Heading("One design, hour by hour")]
    if in_detail < designs.design.size:
        blocks.append(Text(f"These are drawn for the first {in_detail} of {designs.design.size:,} designs."))
    return [*blocks, Choice("Design", options)]

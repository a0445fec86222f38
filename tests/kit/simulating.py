"""Small simulations, run in this process."""

import numpy as np
import pandas as pd

import riskclear
from tests.kit.cases import Case, branch, bus, gen, polynomial

PLAIN = {"day_ahead": {"market": "scuc", "mip_gap": 0}, "real_time": {"market": "ed"}}
START = "2024-03-01"


def design(day_ahead=None, **real_time):
    return {"day_ahead": PLAIN["day_ahead"] | (day_ahead or {}), "real_time": PLAIN["real_time"] | real_time}


def one_bus(*units):
    """Each unit is its minimum, maximum and offer."""
    return grid([100], [(1, *unit) for unit in units], [])


def grid(loads, units, lines):
    """Each unit is its bus, minimum, maximum and offer; each line its two buses and rating."""
    return Case(
        [bus(number, demand, kind=3 if number == 1 else 1) for number, demand in enumerate(loads, 1)],
        [gen(at, maximum, minimum) for at, minimum, maximum, _ in units],
        [branch(start, end, rating=rating) for start, end, rating in lines],
        [polynomial(offer, 0) for *_, offer in units],
    )


TWO_UNITS = one_bus((0, 100, 10), (0, 100, 50))


def daily_load(days, peak=150, trough=60):
    return trough + (peak - trough) * np.sin(np.pi * (np.arange(24 * days) % 24) / 24) ** 2


def config(folder, case, forecast, actual=None, designs=None, wind=None, tables=None, **study):
    """`actual` may have finer steps than the hourly `forecast`; `wind` is the same pair, for a farm of 100 MW at bus 1.

    `tables` are CSV texts by case setting.
    """
    folder.mkdir(exist_ok=True)
    (folder / "grid.m").write_text(case.text())
    settings = {"file": str(folder / "grid.m"), "load": {"series": "demand"}}
    series = {"demand": _series(folder, "town", forecast, forecast if actual is None else actual)}
    if wind is not None:
        series["air"] = _series(folder, "hill", *wind) | {"capacity_mw": 100}
        (folder / "farms.csv").write_text("name,bus,capacity_mw\nhill,1,100\n")
        settings["wind"] = {"farms": str(folder / "farms.csv"), "series": "air"}
    for setting, text in (tables or {}).items():
        (folder / f"{setting}.csv").write_text(text)
        settings[setting] = str(folder / f"{setting}.csv")
    study = {"market": "simulation", "cases": ["mine"], "days": len(forecast) // 24} | study
    return {
        "series": series,
        "cases": {"mine": settings},
        "studies": {"days": study | {"designs": designs or {"plain": PLAIN}}},
    }


def simulated(*arguments, **settings):
    """The cube of its one case. It has no `design` axis if it has one design."""
    whole = config(*arguments, **settings)
    cube = riskclear.run_study(whole["studies"]["days"], whole["cases"], whole["series"]).sel(case="mine")
    assert (cube.audit == "passed").all(), cube.audit.values
    return cube.squeeze("design") if cube.sizes["design"] == 1 else cube


def _series(folder, site, forecast, actual):
    files = {}
    for name, values in (("forecast", forecast), ("actual", actual)):
        times = pd.date_range(
            START, periods=len(values), freq=pd.Timedelta(hours=len(forecast)) / len(values), name="time"
        )
        files[name] = str(folder / f"{site}-{name}.csv")
        pd.DataFrame({site: values}, times).to_csv(files[name])
    return {"source": "table", "time_zone": "UTC", **files}

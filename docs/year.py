"""Draw docs/year.png, and print the tables of docs/year.md, from the cubes of config/year.yaml.

Run it as `python -m docs.year results`.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, MonthLocator

SEASONS = ("winter", "spring", "summer", "autumn")
_MILLION = 1e6
_COLOURS = ("#0072B2", "#D55E00")
# By variable: its title, and the unit in which it is shown.
_MEASURES = {
    "total_cost": ("Total cost ($M)", _MILLION),
    "daily_cost_cvar": ("Mean cost of the worst 5% of days ($M)", _MILLION),
    "unserved_energy": ("Shed load (MWh)", 1),
    "consumer_payment": ("Consumers' bill ($M)", _MILLION),
    "operator_revenue": ("Operator's balance ($M)", _MILLION),
}


def read(folder: Path, study: str) -> xr.Dataset:
    return xr.load_dataset(folder / f"{study}.nc").squeeze("case", drop=True)


def difference(design: xr.Dataset, name: str) -> tuple[float, float, float]:
    """From the first design, with the ends of its interval."""
    unit = _MEASURES[name][1]
    low, high = design[f"{name}_difference_interval"].values / unit
    return design[f"{name}_difference"].item() / unit, low, high


def print_table(cube: xr.Dataset, names: list[str]) -> None:
    first, *others = cube.design.values.tolist()
    print(f"\n| | {' | '.join([first, *others])} |\n|{' --- |' * (len(others) + 2)}")
    for name in names:
        title, unit = _MEASURES[name]
        digits = 0 if unit == 1 else 2
        cells = [f"{cube[name].sel(design=first).item() / unit:,.{digits}f}"]
        for other in others:
            change, low, high = (f"{each:+,.{digits}f}" for each in difference(cube.sel(design=other), name))
            cells.append(f"{change} ({low} to {high})")
        print(f"| {title} | {' | '.join(cells)} |".replace("-", "−"))


def draw(year: xr.Dataset, file: Path) -> None:
    plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "axes.titlesize": 10, "font.size": 9})
    names = ["total_cost", "unserved_energy", "consumer_payment"]
    figure, panels = plt.subplot_mosaic([["days", name] for name in names], figsize=(9, 3.6), layout="constrained")
    figure.suptitle("A year of RTS-GMLC: each design less today's practice", fontweight="bold")
    _draw_running_total(panels["days"], year)
    for name in names:
        _draw_intervals(panels[name], year, name)
    panels[names[-1]].set_xlabel("A 95% interval that crosses zero is within the noise.")
    figure.savefig(file, dpi=110)


def _draw_running_total(axes: Axes, year: xr.Dataset) -> None:
    cost = year.total_cost_by_day.to_pandas() / _MILLION
    for colour, (design, extra) in zip(_COLOURS, (cost - cost.iloc[0]).iloc[1:].iterrows(), strict=True):
        axes.plot(pd.to_datetime(extra.index), extra.cumsum(), color=colour, label=design)
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.xaxis.set(major_locator=MonthLocator(interval=2), major_formatter=DateFormatter("%b"))
    axes.set_title("Extra cost so far ($M)", loc="left")
    axes.legend(frameon=False)


def _draw_intervals(axes: Axes, year: xr.Dataset, name: str) -> None:
    for colour, design in zip(_COLOURS, year.design.values[1:], strict=True):
        change, low, high = difference(year.sel(design=design), name)
        axes.errorbar(change, design, xerr=[[change - low], [high - change]], color=colour, marker="o", linewidth=2)
    axes.axvline(0, color="grey", linewidth=0.8)
    axes.set_ylim(1.6, -0.6)
    axes.set_title(_MEASURES[name][0], loc="left")


if __name__ == "__main__":
    results = Path(sys.argv[1])
    year = read(results, "year")
    draw(year, Path(__file__).with_suffix(".png"))
    print_table(year, list(_MEASURES))
    for season in SEASONS:
        print(f"\n{season}")
        print_table(read(results, season), ["total_cost", "unserved_energy"])

"""Price duration curves: a period's prices, sorted from the highest to the lowest."""

from collections.abc import Mapping

import numpy as np

from riskclear.arrays import Bools, Floats
from riskclear.report.blocks import Chart
from riskclear.report.charts import PALETTE, Trace, figure, line

_EVENLY_SPACED, _IN_EACH_TAIL = 150, 40


def duration_chart(title: str, caption: str, curves: Mapping[str, tuple[Floats, Bools]], *, is_wide: bool) -> Chart:
    """Each curve has its prices by interval, and which of them are market prices."""
    traces = [_curve(name, price, colour) for (name, (price, _)), colour in zip(curves.items(), PALETTE, strict=False)]
    drawing = figure(traces, "Share of the time with at least this price (%)", "Price ($/MWh)")
    drawing["layout"]["hovermode"] = "closest"
    sound = np.concatenate([price[is_sound] for price, is_sound in curves.values()])
    if len(sound):
        margin = max(0.05 * np.ptp(sound), 1)
        low, high = float(sound.min() - margin), float(sound.max() + margin)
        if any(((price < low) | (price > high)).any() for price, _ in curves.values()):
            drawing["layout"]["yaxis"]["range"] = [low, high]
            caption += " The prices of relaxed or otherwise doubtful hours run off the scale."
    return Chart(title, caption, drawing, is_wide)


def _curve(name: str, price: Floats, colour: str) -> Trace:
    falling = np.sort(price[np.isfinite(price)])[::-1]
    ranks = _drawn_ranks(len(falling))
    # The lowest price lasts until the end.
    share, level = np.append(100 * ranks / len(falling), 100), np.append(falling[ranks], falling[-1])
    return line(name, share.round(4), level.round(2), colour, steps=True) | {"mode": "lines"}


def _drawn_ranks(count: int) -> np.ndarray:
    """They crowd towards both ends, where prices change fastest."""
    tail = np.geomspace(1, count, _IN_EACH_TAIL) - 1
    ranks = np.concatenate([np.linspace(0, count - 1, _EVENLY_SPACED), tail, count - 1 - tail])
    return np.unique(ranks.round().astype(int))

"""What each design brings to the replay, read from its settled points: commitment, dispatch, reserves and money."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import Floats, Labels
from riskclear.cubes.along_time import at_time
from riskclear.cubes.record import Record


@dataclass(frozen=True)
class Hour:
    """By the case's generators, farms included."""

    output: Floats
    on: Floats
    dc_flow: Floats
    demand: Floats
    capacity: Floats
    """Empty unless the market states it."""
    shed: Floats
    price: Floats
    switching_cost: float
    reserve: float
    reserve_payment: float
    load_payment: float
    surplus: float


def scheduled_hours(points: Sequence[Record], scheme: str, generators: Labels) -> Iterator[Hour]:
    for point in points:
        hours = (
            [at_time(point, index) for index in range(len(point.labels["time"]))] if "time" in point.labels else [point]
        )
        for hour in hours:
            yield _hour(hour, point.labels["scheme"].tolist().index(scheme), generators)


def uplift_of(points: Sequence[Record], scheme: str) -> float:
    """What the operator pays beyond its prices, by each market's own rule."""
    index = points[0].labels["scheme"].tolist().index(scheme)
    return float(
        sum(p["merchandising_surplus"][..., index].sum() - p["total_revenue"][..., index].sum() for p in points)
    )


def _hour(record: Record, scheme: int, generators: Labels) -> Hour:
    values, nothing = record.values, np.zeros(0)
    names = [*record.labels["generator"].tolist(), *record.labels.get("farm", nothing).tolist()]
    output = dict(zip(names, np.append(record["dispatch"], values.get("forecast", nothing)), strict=True))
    upward = (
        values["output_margin"][record.labels["side"].tolist().index("upper")]
        if "output_margin" in values
        else values.get("reserve_up", nothing)
    )
    return Hour(
        np.array([output[name] for name in generators.tolist()]),
        values.get("commitment", np.ones(len(generators))),
        values.get("dc_flow", nothing),
        record["demand"],
        values.get("generator_capacity", nothing),
        # The security markets' `load_shed` is by outage, and no part of the schedule.
        values["load_shed"]
        if "load_shed" in values and record.variables["load_shed"].dims == ("bus",)
        else 0 * record["demand"],
        record["price"][scheme],
        float(values.get("switching_cost", nothing).sum()),
        float(upward.sum()),
        float(record["reserve_payment"][scheme].sum()),
        float(record["load_payment"][scheme].sum()),
        float(record["merchandising_surplus"][scheme]),
    )

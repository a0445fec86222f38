"""What a policy of participation factors does on errors that it was not cleared on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.clearing.point import ClearedPoint
from riskclear.cubes.along_time import at_time, stacked
from riskclear.cubes.record import TEXT, Record, Variable
from riskclear.system.model import System
from riskclear.uncertainty.samples import Samples
from riskclear.validation.error_replay import Replay, upper_tail_mean

SAMPLE_SET = {
    "validation_set": Variable((), TEXT, "`held_out` days or rows; else `fresh` draws; else, in sample, `training`"),
    "validation_count": Variable((), "1", "Samples in that set"),
}
OUT_OF_SAMPLE = SAMPLE_SET | {
    "realised_mean_cost": Variable((), "$/h", "Mean cost in that set"),
    "realised_cvar_cost": Variable((), "$/h", "CVaR of cost at `alpha` in that set"),
    "realised_highest_cost": Variable((), "$/h", "Highest cost in that set"),
}
_MEASURES = {
    "violation_rate": ("rate", "1", "Share of samples beyond the limit"),
    "mean_violation": ("mean_violation", "MW", "Mean excess over the limit in those samples"),
    "worst_violation": ("worst_violation", "MW", "Largest excess over the limit"),
    "realised_cvar": ("cvar_excess", "MW", "CVaR less the limit; promised to be at most 0"),
}


def by_limit(kind: str) -> dict[str, Variable]:
    variables = {
        f"{kind}_{name}": Variable(("side", kind), units, meaning) for name, (_, units, meaning) in _MEASURES.items()
    }
    return variables | {
        f"{kind}_promised_rate": Variable((), "1", "The bound on the violation rate that the CVaR implies")
    }


BRANCHES = by_limit("branch")


def replay_policy(cleared: ClearedPoint) -> Record:
    period, point, settings = cleared.period, cleared.record, cleared.settings.model_dump()
    if period.is_moment:
        return _replay_interval(period.start.at(0), point, settings, cleared.samples)
    intervals = [
        _replay_interval(system, at_time(point, block.start + index), settings, cleared.samples)
        for block, systems in period.blocks()
        for index, system in enumerate(systems.intervals())
    ]
    timeless = [name for name in intervals[0].variables if name in SAMPLE_SET or name.endswith("_promised_rate")]
    return stacked(intervals, period.labels, timeless)


def _replay_interval(system: System, point: Record, settings: Mapping[str, Any], samples: Samples) -> Record:
    record = Record(
        {dim: point.labels[dim] for dim in ("side", "generator", "branch", "interface") if dim in point.labels}
    )
    record.declare(OUT_OF_SAMPLE)
    for kind in list(record.labels)[1:]:
        record.declare(by_limit(kind))
        record.fill(**{f"{kind}_promised_rate": 1 - settings["gamma" if kind == "generator" else "beta"]})
    which = samples.validation_set()
    record.fill(validation_set=which, validation_count=len(getattr(samples, which)))
    if np.isnan(point["nominal_cost"]):
        return record
    replay = Replay(system, point, settings, samples, which)
    cost = point["nominal_cost"] + replay.cost_deviation()
    record.fill(
        realised_mean_cost=cost.mean(),
        realised_cvar_cost=upper_tail_mean(cost, settings["alpha"]),
        realised_highest_cost=cost.max(),
    )
    for kind, replayed in replay.limits():
        record.fill(**{f"{kind}_{name}": getattr(replayed, field) for name, (field, _, _) in _MEASURES.items()})
    return record

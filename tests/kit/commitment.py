"""Small committed days, and their optima by enumeration, with dispatch as an LP in bus angles."""

import itertools
from dataclasses import dataclass

import numpy as np

from riskclear.config.commitment import StressSettings
from riskclear.markets import parse_settings
from riskclear.markets.commitment.day_ahead import DayAhead
from riskclear.realtime.critical_hours import CriticalHours
from riskclear.stages.in_memory import prepare_inputs
from tests.kit.cases import Case, branch, bus, gen
from tests.kit.lp import minimise
from tests.kit.running import tables_of

PROFILE = [0.8, 1.0, 0.85]


def small_day(seed, *, congested=False, units=6):
    """A ring of four buses in two areas, whose peak needs about half of the units."""
    rng = np.random.default_rng(seed)
    size, demand = rng.uniform(40, 110, units), rng.uniform(0.5, 1.5, 4)
    demand *= rng.uniform(0.45, 0.6) * size.sum() / demand.sum()
    buses = [bus(index + 1, demand[index], kind=1 + 2 * (index == 0)) for index in range(4)]
    buses[2][6] = buses[3][6] = 2
    rating = rng.uniform(15, 45, 4) * congested
    branches = [branch(index + 1, (index + 1) % 4 + 1, rng.uniform(0.1, 0.3), rating[index]) for index in range(4)]
    generators = [gen(index % 4 + 1, mw, mw * rng.uniform(0.1, 0.4)) for index, mw in enumerate(size)]
    costs = [[2, rng.uniform(0, 400), 0, 2, rng.uniform(10, 90), rng.uniform(50, 400)] for _ in size]
    return Case(buses, generators, branches, costs)


def stressed(seed, **changes):
    rng = np.random.default_rng([seed, 1])
    return {
        "market": "scuc",
        "load_profile": PROFILE,
        "samples": {"load_sigma": rng.uniform(0.08, 0.2), "count": 200},
        "components": 2,
        "rho": float(rng.choice([0.02, 0.3, 1, 5])),
        "window": 0,
        "mip_gap": 0,
    } | changes


def problem(case, **values):
    """With `search_nodes` set, HiGHS's own search does not follow to hide a fault."""
    settings = parse_settings({"market": "scuc", "mip_gap": 1e-6, "search_nodes": 2000} | values)
    inputs = prepare_inputs(tables_of(case), settings)
    return DayAhead(inputs.system, inputs.outages, settings)


def critical_hours(case, values, steps=1):
    settings = parse_settings(values)
    inputs = prepare_inputs(tables_of(case), settings)
    return CriticalHours(inputs.system, inputs.samples, settings, 1e5, steps)


@dataclass
class Dispatch:
    cost: float
    price: np.ndarray


def dispatch(case, on, demand, voll):
    """One hour of a `small_day`. Columns: outputs, shedding, dumping, angles."""
    units, branches, size = np.array(case.gen), np.array(case.branch), len(case.bus)
    slope, constant = np.array(case.gencost)[:, 4:].T
    incidence = np.eye(size)[branches[:, 0].astype(int) - 1] - np.eye(size)[branches[:, 1].astype(int) - 1]
    flow, rated = 100 * incidence / branches[:, [3]], branches[:, 5] > 0
    at_bus = np.eye(size)[units[:, 0].astype(int) - 1].T
    limits = np.hstack([np.zeros((rated.sum(), len(units) + 2 * size)), flow[rated]])
    result = minimise(
        np.concatenate([slope, np.full(2 * size, voll), np.zeros(size)]),
        np.vstack([limits, -limits]),
        np.tile(branches[rated, 5], 2),
        np.hstack([at_bus, np.eye(size), -np.eye(size), -incidence.T @ flow]),
        demand,
        [*zip(units[:, 9] * on, units[:, 8] * on, strict=True), *((0, mw) for mw in demand)]
        + [(0, None)] * size
        + [(0, 0)]
        + [(None, None)] * (size - 1),
    )
    return Dispatch(result.optimum + constant @ on, result.duals)


def enumerated(case, values, deterministic):
    """The objective of every commitment of the peak hour, with the other hours as in `deterministic`."""
    settings = parse_settings(values)
    inputs = prepare_inputs(tables_of(case), settings)
    day = inputs.system
    critical = CriticalHours(day, inputs.samples, StressSettings.among(settings.model_dump()), 1e5)
    changes = [critical.realise(errors).load[0] for errors in critical.stress.errors(critical.stress.corners)]
    demand, start_cost = np.outer(PROFILE, np.array(case.bus)[:, 2]), np.array(case.gencost)[:, 1]
    others = sum(dispatch(case, deterministic[hour], demand[hour], 1e4).cost for hour in (0, 2))
    objectives = {}
    for on in map(np.array, itertools.product((0, 1), repeat=len(case.gen))):
        starts = np.maximum(on - deterministic[0], 0) + np.maximum(deterministic[2] - on, 0)
        paid = [0]
        for change in (change for change in changes if change.max() > 0):
            # Eq. (8) is the slope of the real-time cost along the unforecast load.
            here, further = (dispatch(case, on, demand[1] + change + s * change.clip(0), 2e4).cost for s in (0, 1e-4))
            paid.append((further - here) / 1e-4)
        day_ahead = others + dispatch(case, on, demand[1], 1e4).cost + start_cost @ starts
        objectives[tuple(on)] = day_ahead + values["rho"] * max(paid)
    return objectives

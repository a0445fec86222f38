"""Random PGLib-UC instances, and their optima by trying every commitment."""

import itertools

import numpy as np
from scipy.linalg import block_diag

from tests.kit.lp import minimise


def random_instance(seed, hours=5, count=2):
    rng, units = np.random.default_rng(seed), {}
    for index in range(count):
        low, high = rng.uniform(10, 30), rng.uniform(60, 110)
        outputs, is_on = np.linspace(low, high, 3), bool(rng.random() < 0.5)
        costs = rng.uniform(200, 900) + np.append(0, np.cumsum(np.diff(outputs) * np.sort(rng.uniform(10, 40, 2))))
        up, down = (int(time) for time in rng.integers(1, 4, 2))
        tiers = zip((down, down + 1, down + 3), np.cumsum(rng.uniform(20, 200, 3)), strict=True)
        units[f"unit {index}"] = {
            "must_run": bool(is_on and rng.random() < 0.2),
            "power_output_minimum": low,
            "power_output_maximum": high,
            "ramp_up_limit": rng.uniform(15, 70),
            "ramp_down_limit": rng.uniform(15, 70),
            "ramp_startup_limit": rng.choice([low, rng.uniform(low, high), high]),
            "ramp_shutdown_limit": rng.choice([low, rng.uniform(low, high), high]),
            "time_up_minimum": up,
            "time_down_minimum": down,
            "unit_on_t0": is_on,
            "power_output_t0": rng.uniform(low, high) * is_on,
            "time_up_t0": int(rng.integers(1, 3)) * is_on,
            "time_down_t0": int(rng.integers(1, 5)) * (not is_on),
            "startup": [{"lag": lag, "cost": cost} for lag, cost in tiers],
            "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in zip(outputs, costs, strict=True)],
        }
    # A dear, flexible unit and free wind make most commitments feasible, and starts and stops worth their while.
    units["peaker"] = units["unit 0"] | {
        "must_run": True, "unit_on_t0": True, "power_output_minimum": 0, "power_output_maximum": 160,
        "power_output_t0": 0, "time_up_t0": 9, "time_down_t0": 0, "ramp_up_limit": 200, "ramp_down_limit": 200,
        "piecewise_production": [{"mw": 0, "cost": 0}, {"mw": 160, "cost": 160 * 60}],
    }  # fmt: skip
    wind = {"power_output_minimum": [0] * hours, "power_output_maximum": (rng.integers(2, size=hours) * 120).tolist()}
    return {
        "time_periods": hours,
        "demand": rng.uniform(100, 150, hours).tolist(),
        "reserves": rng.uniform(0, 45, hours).tolist(),
        "thermal_generators": units,
        "renewable_generators": {"wind": wind},
    }


def histories(unit, hours):
    """Each string of hours on and off that the unit may follow, with the cost of its starts."""
    for on in itertools.product((0, 1), repeat=hours):
        was_on, length, cost = unit["unit_on_t0"], unit["time_up_t0"] + unit["time_down_t0"], 0
        for is_on in on:
            if is_on != was_on:
                if length < unit["time_up_minimum" if was_on else "time_down_minimum"] or unit["must_run"]:
                    break
                cost += is_on and max(tier["cost"] for tier in unit["startup"] if tier["lag"] <= length)
                length = 0
            was_on, length = is_on, length + 1
        else:
            if on[0] or unit["power_output_t0"] <= unit["ramp_shutdown_limit"]:
                yield on, cost


def _unit_rows(unit, on):
    """Over the unit's output above its minimum, its reserve and its cost in each hour: rows, and their limits."""
    hours, low = len(on), unit["power_output_minimum"]
    above, reserve, cost = np.split(np.eye(3 * hours), 3)
    before = unit["unit_on_t0"] * (unit["power_output_t0"] - low)
    states = [unit["unit_on_t0"], *on, 1]
    for t in range(hours):
        most = unit["power_output_maximum"]
        most = most if states[t] else min(most, unit["ramp_startup_limit"])
        most = most if states[t + 2] else min(most, unit["ramp_shutdown_limit"])
        yield above[t] + reserve[t], (most - low) * on[t]
        yield above[t] + reserve[t] - (above[t - 1] if t else 0), unit["ramp_up_limit"] + (0 if t else before)
        yield (above[t - 1] if t else 0) - above[t], unit["ramp_down_limit"] - (0 if t else before)
        for one, other in itertools.pairwise(unit["piecewise_production"]):
            slope = (other["cost"] - one["cost"]) / (other["mw"] - one["mw"])
            yield slope * above[t] - cost[t], -on[t] * (one["cost"] + slope * (low - one["mw"]))


def best_profit(unit, price, reserve_price):
    best = -np.inf
    for on, starts in histories(unit, len(price)):
        rows, limits = zip(*_unit_rows(unit, on), strict=True)
        result = minimise(np.concatenate([-price, -reserve_price, np.ones(len(price))]), np.array(rows), limits)
        if result.is_feasible:
            best = max(best, unit["power_output_minimum"] * price @ on - result.optimum - starts)
    return best


def optimum(instance):
    hours, units, best = instance["time_periods"], list(instance["thermal_generators"].values()), np.inf
    wind, count = np.array(instance["renewable_generators"]["wind"]["power_output_maximum"]), len(units)
    above, reserve, cost = (np.tile(part, count) for part in np.split(np.eye(3 * hours), 3))
    for chosen in itertools.product(*(list(_choices(unit, hours)) for unit in units)):
        minimum, starts, own_rows, own_limits = zip(*chosen, strict=True)
        left = instance["demand"] - sum(minimum)
        rows = np.vstack([above, -above, -reserve, block_diag(*own_rows)])
        limits = np.concatenate([left, wind - left, -np.array(instance["reserves"]), *own_limits])
        if (result := minimise(cost.sum(axis=0), rows, limits)).is_feasible:
            best = min(best, result.optimum + sum(starts))
    return best


def _choices(unit, hours):
    """For each of its histories: the minimum output by hour, the cost of the starts, the rows and their limits."""
    for on, starts in histories(unit, hours):
        rows, limits = zip(*_unit_rows(unit, on), strict=True)
        yield unit["power_output_minimum"] * np.array(on), starts, np.array(rows), limits

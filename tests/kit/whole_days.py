"""Random congested days with minimum times and ramps, and the best of all their commitments by enumeration."""

import itertools
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from tests.kit.commitment import critical_hours, small_day, stressed
from tests.kit.lp import minimise


def random_day(seed, units=4, hours=4):
    """A case and its settings. Every third day has round offers, so that prices tie."""
    rng, case = np.random.default_rng([seed, 2]), small_day(seed, congested=True, units=units)
    if seed % 3 == 0:
        for row in case.gencost:
            row[4] = 20 * round(row[4] / 20)
    values = stressed(
        seed,
        load_profile=rng.uniform(0.6, 1.1, hours).tolist(),
        critical_hours=sorted(rng.choice(hours, rng.integers(1, 4), replace=False).tolist()),
        min_up_time=rng.integers(1, 4, units).tolist(),
        min_down_time=rng.integers(1, 3, units).tolist(),
        ramp_rate=(rng.choice([8, 20, 200], units) / 60).tolist(),
        test_count=0,
    )
    del values["window"]
    return case, values


class Enumeration:
    """Dispatch is an LP in bus angles. Each hour's columns are outputs, shedding, dumping, overloads and angles."""

    def __init__(self, case, values):
        self.values, units, branches = values, np.array(case.gen), np.array(case.branch)
        self.maximum, self.minimum = units[:, 8:].T
        self.start_cost, self.offer, self.fixed_cost = np.array(case.gencost)[:, [1, 4, 5]].T
        self.demand, self.rating = np.outer(values["load_profile"], np.array(case.bus)[:, 2]), branches[:, 5]
        buses, lines = np.eye(len(case.bus)), np.eye(len(branches))
        incidence = buses[branches[:, 0].astype(int) - 1] - buses[branches[:, 1].astype(int) - 1]
        flow, at_bus = 100 * incidence / branches[:, [3]], buses[units[:, 0].astype(int) - 1].T
        self.balance = np.hstack([at_bus, buses, -buses, 0 * incidence.T, -incidence.T @ flow])
        others = np.zeros((len(branches), len(units) + 2 * len(buses)))
        self.limits = np.block([[others, -lines, flow], [others, -lines, -flow]])
        critical = critical_hours(case, values)
        self.changes = [critical.realise(errors).load for errors in critical.stress.errors(critical.stress.corners)]
        self.consumer_cost = cache(self._consumer_cost)

    def dispatch(self, hours, on, demand, voll):
        count, size, width = len(self.offer), demand.shape[1], self.balance.shape[1]
        rows, limits = [block_diag(*[self.limits] * len(hours))], [np.tile(self.rating, 2 * len(hours))]
        columns = np.eye(width * len(hours)).reshape(len(hours), width, -1)[:, :count]
        for place in np.flatnonzero(np.diff(hours) == 1):
            running = on[place] & on[place + 1]
            rise = (columns[place + 1] - columns[place])[running]
            rows += [rise, -rise]
            limits += [60 * np.array(self.values["ramp_rate"])[running]] * 2
        bounds = []
        for running, load in zip(on, demand, strict=True):
            bounds += [*zip(self.minimum * running, self.maximum * running, strict=True), *((0, mw) for mw in load)]
            bounds += [(0, None)] * (size + len(self.rating)) + [(0, 0)] + [(None, None)] * (size - 1)
        cost = np.concatenate([self.offer, np.full(2 * size, voll), np.full(len(self.rating), 1e5), np.zeros(size)])
        balance = block_diag(*[self.balance] * len(hours))
        return minimise(np.tile(cost, len(hours)), np.vstack(rows), np.hstack(limits), balance, demand.ravel(), bounds)

    def _consumer_cost(self, on):
        hours, paid = self.values["critical_hours"], [0]
        for change in (change for change in self.changes if change.max() > 0):
            more = change.clip(0)
            demand = self.demand[hours] + change + 1e-4 * more / more.sum()
            paid.append(self.dispatch(hours, np.array(on), demand, 2e4).duals.clip(max=2e4) @ more.ravel())
        return max(paid)

    def cost_of_being_on(self, on):
        return (on @ self.fixed_cost).sum(axis=-1) + ((on[..., 1:, :] & ~on[..., :-1, :]) @ self.start_cost).sum(
            axis=-1
        )

    def risk(self, on):
        return self.values["rho"] * self.consumer_cost(tuple(map(tuple, on[self.values["critical_hours"]])))

    def objective(self, on):
        day_ahead = self.dispatch(np.arange(len(on)), on, self.demand, 1e4).optimum + self.cost_of_being_on(on)
        return day_ahead + self.risk(on)

    def commitments(self):
        """All that keep the minimum times. A spell at either end of the day may be shorter."""
        patterns = list(itertools.product((False, True), repeat=len(self.demand)))
        allowed = []
        for least in zip(self.values["min_down_time"], self.values["min_up_time"], strict=True):
            spells = [[(state, len(list(run))) for state, run in itertools.groupby(each)] for each in patterns]
            keeps = [all(length >= least[state] for state, length in each[1:-1]) for each in spells]
            allowed.append(list(itertools.compress(patterns, keeps)))
        return np.array(list(itertools.product(*allowed))).transpose(0, 2, 1)

    def optimum(self):
        """Commitments are tried in the order of their cost without ramps, until that alone is too much."""
        every, count = self.commitments(), len(self.offer)
        states = np.array(list(itertools.product((False, True), repeat=count)))
        numbers, least = every @ 2 ** np.arange(count)[::-1], self.cost_of_being_on(every)
        for hour, demand in enumerate(self.demand):
            least += np.array([self.dispatch([hour], on[None], demand[None], 1e4).optimum for on in states])[
                numbers[:, hour]
            ]
        best = np.inf
        for index in np.argsort(least):
            if least[index] >= best:
                break
            if least[index] + self.risk(every[index]) < best:
                best = min(best, self.objective(every[index]))
        return best

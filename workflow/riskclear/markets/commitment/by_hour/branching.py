"""What to branch on. If one unit is forced off, its like takes its place, so counts of like units come first."""

import numpy as np
from scipy import sparse

from riskclear.arrays import Floats, Ints
from riskclear.markets.commitment.by_hour.split import Split

WHOLE = 1e-6
_PERIOD_HOURS = 12
# Until a family is tried, a branch is thought to gain these shares of a start and an hour's running.
_GUESS_FOR_A_UNIT, _GUESS_FOR_A_GROUP = 0.15, 0.45
_MOST_TRIALS = 3
# Progress is first noted after this many nodes. The forecast is generous, since a better schedule may turn up too.
_FIRST_NOTED, _GENEROSITY = 100, 1.5


class Counts:
    """Sums of switches that must be whole: of a group's units that are on in an hour, or of its starts in a period.

    What a branch on a count has gained is remembered for all the counts of its family, which differ only in time.
    """

    def __init__(self, split: Split) -> None:
        hours, kind = len(split.on), split.kinds
        groups = [np.flatnonzero(kind == each) for each in np.flatnonzero(np.bincount(kind) > 1)]
        groups += list(np.arange(len(kind))[:, None])
        periods = [slice(0, hours), *(slice(first, first + _PERIOD_HOURS) for first in range(0, hours, _PERIOD_HOURS))]
        cost, members, family, weight = split.plan.cost, [], [], []
        for number, group in enumerate(groups):
            at_stake = cost[split.start[:, group]].mean() + np.abs(cost[split.on[:, group]]).mean() + 1
            at_stake *= _GUESS_FOR_A_GROUP if len(group) > 1 else _GUESS_FOR_A_UNIT
            members += [*split.on[:, group], *(split.start[period, group].ravel() for period in periods)]
            family += [2 * number] * hours + [2 * number + 1] * len(periods)
            weight += [at_stake, at_stake]
        self.members: list[Ints] = members
        starts = np.cumsum([0, *map(len, members)])
        entries = np.ones(starts[-1]), np.concatenate(members), starts
        self.sums = sparse.csr_array(entries, shape=(len(members), len(cost)))
        """By count and column of the plan."""
        self.family = np.array(family)
        self.guess = np.array(weight)
        self._gains, self._trials = np.zeros((len(weight), 2)), np.zeros(len(weight))

    def levels(self, plan: Floats) -> Floats:
        return np.asarray(self.sums @ plan)

    def candidates(self, levels: Floats) -> list[int]:
        """The most promising counts of different families, up to the first whose family has been tried."""
        share = levels - np.floor(levels)
        fractional = np.flatnonzero((share > WHOLE) & (share < 1 - WHOLE))
        family, share = self.family[fractional], share[fractional]
        trials = self._trials[family, None]
        rates = np.where(trials > 0, self._gains[family] / np.maximum(trials, 1), self.guess[family, None])
        order = np.argsort(-score(rates[:, 0] * share, rates[:, 1] * (1 - share)), kind="stable")
        order = order[np.sort(np.unique(family[order], return_index=True)[1])][:_MOST_TRIALS]
        tried = np.flatnonzero(trials[order, 0] > 0)
        return fractional[order[: tried[0] + 1 if len(tried) else None]].tolist()

    def learn(self, count: int, level: float, gains: tuple[float, float]) -> None:
        share, family = level % 1, self.family[count]
        self._gains[family] += np.array(gains) / np.maximum([share, 1 - share], 0.05)
        self._trials[family] += 1


class Progress:
    """Each doubling of the nodes raises the bound by about as much as the last, or by less."""

    def __init__(self, most_nodes: int) -> None:
        self._most_nodes, self._next_look, self._last_bound = most_nodes, _FIRST_NOTED, -np.inf

    def has_stalled(self, nodes: int, bound: float, needed: float) -> bool:
        """Whether the nodes that are left would fail to bring the bound to what is `needed`."""
        if nodes < self._next_look:
            return False
        gain, doublings_left = bound - self._last_bound, np.log2(self._most_nodes / nodes)
        self._next_look, self._last_bound = 2 * nodes, bound
        return bool(bound + _GENEROSITY * gain * doublings_left < needed)


def score(down: Floats | float, up: Floats | float) -> Floats:
    """Of a branching, from what each side adds to the bound."""
    return np.maximum(down, 1) * np.maximum(up, 1)

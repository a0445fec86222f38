"""An independent statement of the security markets: one LP in bus angles, from a case's raw rows."""

from collections import defaultdict

import networkx as nx
import numpy as np
from scipy import sparse

from tests.kit.lp import minimise


class Program:
    def __init__(self):
        self.costs, self.bounds, self.rows = [], [], []

    def variable(self, low=None, high=None, cost=0.0):
        self.costs.append(cost)
        self.bounds.append((low, high))
        return len(self.costs) - 1

    def at_most(self, terms, limit):
        self.rows.append((terms, limit))

    def equal(self, terms, value):
        self.at_most(terms, value)
        self.at_most(negated(terms), -value)

    def optimum(self):
        entries = [(weight, row, column) for row, (terms, _) in enumerate(self.rows) for column, weight in terms]
        weights, rows, columns = zip(*entries, strict=True)
        matrix = sparse.coo_array((weights, (rows, columns)), shape=(len(self.rows), len(self.costs)))
        return minimise(self.costs, matrix, [limit for _, limit in self.rows], bounds=self.bounds).optimum


def negated(terms):
    return [(column, -weight) for column, weight in terms]


def cost_lines(row, low):
    """Slope and intercept of each segment; the first also serves below the unit's minimum."""
    if row[0] == 2:
        return [(row[-2], row[-1])]
    x, y = np.array(row[4::2]), np.array(row[5::2])
    slopes = np.diff(y) / np.diff(x)
    return [(slope, y[i] - slope * x[i]) for i, slope in enumerate(slopes) if x[i + 1] > low]


def parts_without(case, lost):
    graph = nx.MultiGraph()
    graph.add_nodes_from(row[0] for row in case.bus)
    graph.add_edges_from(row[:2] for index, row in enumerate(case.branch) if index not in lost)
    return sorted(nx.connected_components(graph), key=lambda part: (-len(part), min(part)))


def single_outages(case, *, islanding=False, generators=False, total=0.05):
    outages = [
        ([index], []) for index in range(len(case.branch)) if islanding or len(parts_without(case, [index])) == 1
    ]
    outages += [([], [index]) for index in range(len(case.gen))] * generators
    return [(*outage, total / len(outages)) for outage in outages]


def optimum(
    case, outages, market="rsced", recourse="reserves", alpha=0.0, voll=9100, violation_penalty=1e5, drastic_rating=1.7,
    emergency_rating=1.2, ramp_limit=None, reserve_limit=None, sheddable=None,
):  # fmt: skip
    """The optimum of a connected case, or NaN if it is infeasible. `outages` lists branches, units and probability.

    One that meets forecast errors also lists what each farm has, by its row, and each bus's extra demand.
    """
    lp, demand = Program(), {row[0]: row[2] + row[4] for row in case.bus}
    sheddable = demand if sheddable is None else dict(zip(demand, sheddable, strict=True))
    curves = [cost_lines(cost, unit[9]) for cost, unit in zip(case.gencost, case.gen, strict=True)]
    buys = market == "rsced" and recourse == "reserves"

    def total_cost(outputs):
        costs = [lp.variable() for _ in outputs]
        for cost, output, lines in zip(costs, outputs, curves, strict=True):
            for slope, intercept in lines:
                lp.at_most([(output, slope), (cost, -1)], -intercept)
        return [(cost, 1) for cost in costs]

    def network(outputs, lost, factor, penalty, more=(), demand=demand):
        angle, balance, flows = {number: lp.variable() for number in demand}, defaultdict(list), {}
        for number, column, weight in [*((u[0], q, 1) for u, q in zip(case.gen, outputs, strict=True)), *dc, *more]:
            balance[number].append((column, weight))
        for part in parts_without(case, lost):
            lp.equal([(angle[min(part)], 1)], 0)
        for index, (start, end, _, x, _, rating, _, _, tap, shift, *_) in enumerate(case.branch):
            if index not in lost:
                flow, b = lp.variable(), 100 / (x * (tap or 1))
                lp.equal([(flow, 1), (angle[start], -b), (angle[end], b)], -b * np.radians(shift))
                balance[start].append((flow, -1))
                balance[end].append((flow, 1))
                slack = lp.variable(0, None if penalty else 0, penalty or 0)
                for sign in (1, -1) if rating else ():
                    lp.at_most([(flow, sign), (slack, -1)], factor * rating)
                flows[index + 1] = flow
        for number, mw in demand.items():
            lp.equal(balance[number], mw + sum(line[15] for line in case.extra.get("dcline", []) if line[1] == number))
        return flows

    dispatch, dc = [lp.variable(unit[9], unit[8]) for unit in case.gen], []
    for line in case.extra.get("dcline", []):
        flow = lp.variable(line[9], line[10])
        dc += [(line[0], flow, -1), (line[1], flow, 1 - line[16])]
    flows = network(dispatch, [], 1, None)
    for number, low, high in case.extra.get("if.lims", []):
        members = [(flows[abs(signed)], np.sign(signed)) for owner, signed in case.extra["if.map"] if owner == number]
        lp.at_most(members, high)
        lp.at_most(negated(members), -low)
    reserves = []
    for unit, lines in zip(case.gen, curves, strict=True):
        low, high = (max(slope * output + intercept for slope, intercept in lines) for output in (unit[9], unit[8]))
        offer = 1.2 * abs(high - low) / (unit[8] - unit[9]) * buys
        reserves.append([lp.variable(0, reserve_limit if buys else ramp_limit, offer) for _ in range(2)])
    # The CVaR is of each state's whole cost, so the energy cost needs no term of its own.
    threshold, energy = lp.variable(cost=1), total_cost(dispatch)
    states = [(energy, 1 - sum(probability for _, _, probability, *_ in outages))]
    for lost, lost_units, probability, *errors in outages:
        parts = parts_without(case, lost)
        available, extra = errors or ({}, np.zeros(len(demand)))
        if len(parts) == 1 and not lost_units and not errors:
            network(dispatch, lost, 1 if market == "psced" else drastic_rating, violation_penalty)
        if market == "psced":
            states.append((energy, probability))
            continue
        outputs = []
        for index, (unit, scheduled, (up, down)) in enumerate(zip(case.gen, dispatch, reserves, strict=True)):
            if index in available and index not in lost_units:
                outputs.append(lp.variable(0, available[index]))
                continue
            falls = index in lost_units or (unit[0] not in parts[0] and unit[9] >= 0)
            rises = index in lost_units or (unit[0] not in parts[0] and unit[8] <= 0)
            outputs.append(lp.variable(0 if falls else unit[9], 0 if rises else unit[8]))
            if not rises:
                lp.at_most([(outputs[-1], 1), (scheduled, -1), (up, -1)], 0)
            if not falls:
                lp.at_most([(outputs[-1], -1), (scheduled, 1), (down, -1)], 0)
        most = np.maximum(np.array(list(sheddable.values())) + extra, 0) * (market == "rsced")
        shed = [(number, lp.variable(0, mw), 1) for number, mw in zip(demand, most, strict=True)]
        terminals = {case.gen[index][0] for index in lost_units}
        for start, end, *_ in (case.branch[index] for index in lost):
            if not any({start, end} <= part for part in parts):
                terminals |= {start, end}
        uncovered = [
            (min(part & terminals or part), lp.variable(0, cost=violation_penalty), sign)
            for part in parts
            for sign in (1, -1)
            if (part & terminals or errors) and violation_penalty
        ]
        own_demand = {number: mw + more for (number, mw), more in zip(demand.items(), extra, strict=True)}
        network(outputs, lost, emergency_rating, violation_penalty, shed + uncovered, own_demand)
        paid = total_cost(outputs) if recourse == "ramping" else energy
        states.append((paid + [(column, voll) for _, column, _ in shed], probability))
    for cost, probability in states:
        lp.at_most([*cost, (threshold, -1), (lp.variable(0, cost=probability / (1 - alpha)), -1)], 0)
    return lp.optimum()

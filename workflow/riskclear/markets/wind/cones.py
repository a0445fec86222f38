"""A near-optimal policy by second-order cones, where cuts alone would need too many rounds to outline each limit.

CVaR(y·noise) is close to a multiple of the length of y. Each round solves with that cone in place of each limit,
fitted to the samples' own CVaR and gradient at the last solution. The cones only guide the search: the schedule is
checked against the samples, and the bound on the optimum comes from cuts that are valid for them.
"""

import logging
from dataclasses import dataclass

import numpy as np

from riskclear.arrays import SIGNS, Bools, Floats, Ints
from riskclear.clearing.clock import Clock
from riskclear.clearing.records import relative_gap
from riskclear.markets.wind.cut_model import CutModel, Quantities, Trial
from riskclear.markets.wind.fixed_policy import best_schedule
from riskclear.markets.wind.problem import TOLERANCE, Solution, WindProblem
from riskclear.solvers.cones import ConicOptimum, solve_with_cones
from riskclear.uncertainty.tails import smooth_tail_averages, tail_means, tail_multiple

logger = logging.getLogger(__name__)

GAP = 1e-7
_MOST_ROUNDS, _FLOWS_AT_A_TIME = 25, 40
_FADE = 0.05
_PRICED = 1e-3
# Shares of a cone's radius. A cone that is tilted to the samples' gradient errs far less.
_MOST_UNDERRATED, _MOST_UNDERRATED_TILTED, _LEAST_ALLOWANCE = 0.011, 0.001, 5e-6


@dataclass
class _Fit:
    """Where the cones of one kind of quantity are fitted."""

    direction: Floats
    is_priced: Bools
    caution: Floats
    """A factor above 1 on each cone, which grows where the samples' CVaR turned out higher."""


@dataclass(frozen=True)
class _Cones:
    """The limits of one kind of quantity, as sign·level + radius·length + tilt·response <= bound."""

    quantities: Quantities
    index: Ints
    lengths: Ints
    side: Ints
    member: Ints
    radius: Floats
    tilt: Floats
    rows: Ints


def solve(problem: WindProblem, clock: Clock, *, is_large: bool) -> Solution | None:
    """None if the cones found neither a schedule nor a proof that there is none."""
    limits = np.zeros(0, np.intp)
    fits: list[_Fit] = []
    best, upper, lower, stalled = None, np.inf, -np.inf, 0
    overtime = clock.with_overtime()
    for rounds in range(1, _MOST_ROUNDS + 1):
        model = CutModel(problem)
        model.enter_flows(limits)
        kinds = [model.outputs, model.flows, model.cost][: 2 + (problem.alpha > 0)]
        fits = fits or [_first_fit(kind, model.rank) for kind in kinds]
        groups = [_add_cones(model, kind, fit) for kind, fit in zip(kinds, fits, strict=True)]
        columns = np.vstack([np.column_stack([g.lengths, g.quantities.response[g.index]]) for g in groups])
        optimum = solve_with_cones(model.lp, columns, (clock if best else overtime).seconds_left, is_large=is_large)
        if optimum.termination == "time_limit":
            break
        pulls = np.split(
            -optimum.cone_duals[:, 1:] / np.maximum(optimum.cone_duals[:, :1], 1e-300),
            np.cumsum([len(g.index) for g in groups])[:-1],
        )
        bound = _proven_bound(problem, limits, groups, pulls, optimum, overtime)
        if bound == np.inf:
            return Solution("infeasible", rounds=rounds)
        is_solved, gap = optimum.termination == "optimal", upper - lower
        trials = model.trials(optimum.values) if is_solved else [None] * len(groups)
        excess = [_refit(model, *parts, optimum) for parts in zip(fits, groups, pulls, trials, strict=True)]
        excess[1][limits] = 0
        new = np.argsort(-excess[1], kind="stable")[: min(np.count_nonzero(excess[1] > TOLERANCE), _FLOWS_AT_A_TIME)]
        limits, lower = np.append(limits, new), max(lower, bound)
        policy = best_schedule(problem, model.policy(optimum.values).participation, overtime) if is_solved else None
        if policy and (cost := problem.objective_alone(policy)) < upper:
            upper, best = cost, (policy, model.duals(optimum.row_duals, optimum.reduced_costs))
        logger.info(
            "Round %d: best %.2f, bound %.2f, %d flow limits, %.2f s", rounds, upper, lower, len(limits), clock.elapsed
        )
        stalled = stalled + 1 if not len(new) and not upper - lower < 0.8 * gap else 0
        if best and (relative_gap(upper, lower) <= GAP or stalled >= 2 or clock.seconds_left <= 0):
            break
    if best is None:
        return None
    is_cut_short = clock.seconds_left <= 0 and relative_gap(upper, lower) > GAP
    return Solution("time_limit" if is_cut_short else "optimal", *best, lower, rounds, is_exact=False)


def _first_fit(quantities: Quantities, rank: int) -> _Fit:
    count = len(quantities.level)
    return _Fit(np.tile(np.eye(1, rank), (count, 1)), np.zeros(count, bool), np.full(count, 1 + 1e-5))


def _add_cones(model: CutModel, quantities: Quantities, fit: _Fit) -> _Cones:
    has_cone = (quantities.level >= 0) & (quantities.bounds.sum(axis=0) > 0) & (quantities.risk > 0)
    index = np.flatnonzero(has_cone)
    lengths = model.lp.add_columns(np.zeros(len(index)), -np.inf, np.inf)
    side, member = np.nonzero(np.isfinite(quantities.bounds[:, index]))
    direction, sign, priced = fit.direction[index[member]], SIGNS[side, None], fit.is_priced[index[member]]
    radius = fit.caution[index[member]] * tail_means(model.noise, sign * direction, quantities.risk)
    # A tilt makes its row dense, so only limits that carry a price get one.
    tilt = np.zeros(direction.shape)
    gradient = sign[priced] * smooth_tail_averages(model.noise, (sign * direction)[priced], quantities.risk, _FADE)
    tilt[priced] = gradient - (gradient * direction[priced]).sum(axis=1, keepdims=True) * direction[priced]
    columns = np.column_stack([lengths[member], quantities.response[index[member]]])
    rows = model.add_risk_rows(quantities, side, index[member], columns, np.column_stack([radius, tilt]))
    return _Cones(quantities, index, lengths, side, member, radius, tilt, rows)


def _refit(
    model: CutModel, fit: _Fit, cones: _Cones, pull: Floats, trial: Trial | None, optimum: ConicOptimum
) -> Floats:
    """Move the fit to this solution, and return by how much each quantity breaks its limits on the samples."""
    priced = cones.member[-optimum.row_duals[cones.rows] > _PRICED * (trial is not None)]
    # A response may be zero, and then only the dual says which way it would grow.
    direction = fit.direction.copy() if trial is None else trial.response.copy()
    direction[cones.index[priced]] = pull[priced]
    length = np.linalg.norm(direction, axis=1)
    fit.direction[length > 0] = direction[length > 0] / length[length > 0, None]
    had_tilt = fit.is_priced.copy()
    fit.is_priced[cones.index[priced]] = True
    if trial is None:
        return np.zeros(len(length))
    margins = np.array([tail_means(model.noise, sign * trial.response, cones.quantities.risk) for sign in SIGNS])
    excess = (margins - trial.room).max(axis=0)
    relative_excess = excess / np.maximum(margins.max(axis=0), 1e-9)
    underrated = np.clip(relative_excess, 0, np.where(had_tilt, _MOST_UNDERRATED_TILTED, _MOST_UNDERRATED))
    # Half of the last round's allowance fades, and this round's shortfall is covered twice over.
    allowance = (fit.caution - 1) / 2 + 2 * underrated + _LEAST_ALLOWANCE
    fit.caution[cones.index] = 1 + allowance[cones.index]
    return excess


def _proven_bound(
    problem: WindProblem, limits: Ints, groups: list[_Cones], pulls: list[Floats], optimum: ConicOptimum, clock: Clock
) -> float:
    """A Lagrangian bound for the sampled LP, from the cones' duals; infinite if they prove it infeasible.

    Each dual prices a response by some vector. If that is at most t times the CVaR, the same prices are valid for the
    samples once the limit's own multiplier is t times larger. The responses' terms then add up to a constant.
    """
    model = CutModel(problem)
    model.enter_flows(limits)
    largest = np.linalg.norm(model.noise, axis=1).max()
    is_ray = optimum.termination == "infeasible"
    costs, constant, response_prices = np.zeros(model.lp.column_count), 0.0, np.zeros(model.lp.column_count)
    for cones, pull in zip(groups, pulls, strict=True):
        if not len(cones.rows):
            continue
        quantities, index, sign = cones.quantities, cones.index[cones.member], SIGNS[cones.side, None]
        multiplier = np.maximum(-optimum.row_duals[cones.rows], 0)
        toward = pull[cones.member]
        vector = cones.radius[:, None] * toward + cones.tilt
        # Most multipliers are nothing but the solver's tolerance, and any valid multiple will do for those.
        multiple = np.linalg.norm(vector, axis=1) * largest * max(1, 1 / quantities.risk - 1)
        priced = multiplier * multiple > 1e-7
        multiple[priced] = tail_multiple(
            model.noise, (sign * vector)[priced], (sign * toward)[priced], quantities.risk, _FADE
        )
        weight = multiplier * multiple
        np.add.at(costs, quantities.level[index], sign[:, 0] * weight)
        np.add.at(response_prices, quantities.response[index], multiplier[:, None] * vector)
        constant -= float(weight @ quantities.bounds[cones.side, index])
    if (termination := model.lp.solve(clock.seconds_left)) != "optimal":
        return np.inf if termination == "infeasible" else -np.inf
    constant += float(response_prices @ model.lp.values)
    # The cost's level is unbounded, so its multiplier must not exceed its price; all shrink together to ensure that.
    factor = 1.0 if is_ray else min(model.cost_scale / max(costs[model.cost.level].item(), 1e-300), 1.0)
    costs = factor * costs + (0 if is_ray else model.lp.arrays()[0])
    costs[model.cost.level] = 0
    model.lp.set_costs(np.arange(len(costs)), costs)
    if model.lp.solve(clock.seconds_left) == "time_limit":
        return -np.inf
    if is_ray:
        return np.inf if model.lp.objective + constant > 1e-6 * abs(constant) else -np.inf
    return model.lp.objective + factor * constant + model.program.fixed_cost

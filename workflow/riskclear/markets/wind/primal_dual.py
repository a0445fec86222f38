"""`method: primal_dual`: Algorithm 2 of Bose, Madavan and Ndrio, which streams two samples a step."""

import logging
from typing import Any

import numpy as np

from riskclear.clearing.clock import Clock
from riskclear.config.messages import SettingError
from riskclear.markets.wind import primal_dual_loop
from riskclear.markets.wind.problem import Duals, Policy, Solution, WindProblem
from riskclear.markets.wind.settings import DEFAULT_STEPS, MOST_STEPS, WindSettings
from riskclear.markets.wind.stream import Averages, Stream

logger = logging.getLogger(__name__)

# Larger steps let the multipliers feed their own noise, the sooner the thinner the tails.
_STEP_SIZE_PER_TAIL = 2.0
_WORK_PER_BATCH = 200_000_000


def solve(problem: WindProblem, settings: WindSettings, clock: Clock, optimum: Solution) -> Solution:
    """`optimum` is the sampled LP's. It gives the distance that is reported, and Proposition 3's constant P1."""
    if optimum.policy is None or optimum.duals is None:
        return optimum
    stream = Stream(problem)
    size, steps = (
        settings.step_size or _STEP_SIZE_PER_TAIL / max(stream.tail.max(), 4),
        settings.iterations or DEFAULT_STEPS,
    )
    if settings.accuracy is not None:
        size, needed = proposition_3(*constants(stream, optimum.policy, optimum.duals), settings.accuracy)
        if needed > MOST_STEPS:
            raise SettingError(
                ("accuracy",),
                f"the proof of convergence asks for {needed:.2g} steps here, over the limit of {MOST_STEPS:.0g}. "
                "Set `iterations` instead.",
            )
        steps = int(np.ceil(needed))
    averages, taken = run(stream, size / np.sqrt(steps), steps, settings.samples.seed, clock)
    return Solution(
        "time_limit", stream.policy(averages), stream.duals(averages), optimum.lower_bound, taken, is_exact=False
    )


def run(stream: Stream, step: float, steps: int, seed: int, clock: Clock) -> tuple[Averages, int]:
    """The mean of the iterates, and how many there were. Batches let the clock and the log be read."""
    rows, farms = stream.by_error.shape
    choice, gain = stream.box.mean(axis=0), np.zeros((len(stream.movers), farms))
    threshold, multiplier, segment = np.zeros(rows), np.eye(1, rows)[0], stream.first_segment.copy()
    sums = (0 * choice, 0 * gain, np.zeros(rows), np.zeros(len(segment)), np.zeros((rows, farms)))
    model = (
        stream.errors,
        stream.by_choice,
        stream.offset,
        stream.by_error,
        stream.tail,
        stream.reach,
        stream.box,
        stream.gain_box,
    )
    curves = (stream.curve_rows, stream.knots, stream.slopes, stream.last_segment)
    arrays = [np.ascontiguousarray(array) for array in (*model, *curves)]
    in_place = (choice, gain, threshold, multiplier, segment, sums)
    seeds, batch, taken = np.random.default_rng(seed), max(_WORK_PER_BATCH // (rows * (len(choice) + farms)), 1), 0
    while taken < steps and (not taken or clock.seconds_left > 0):
        count = min(batch, steps - taken)
        arguments: tuple[Any, ...] = (*arrays, step, count, int(seeds.integers(2**63)), *in_place)
        primal_dual_loop.stream(*arguments)
        taken += count
        logger.info("%s of %s steps, %.2f s", f"{taken:,}", f"{steps:,}", clock.elapsed)
    return Averages(*(total / taken for total in sums)), taken


def constants(stream: Stream, policy: Policy, duals: Duals) -> tuple[float, float, float]:
    """P1, P2 and P3 of Figure 3.1, in the scaled units."""
    choice, gain = stream.scaled(policy)
    lever = np.sqrt(1 + (stream.errors**2).sum(axis=1).max())
    gradient, tail = np.linalg.norm(stream.by_choice, axis=1) * lever, stream.tail[1:]
    steepest = np.maximum(np.abs(stream.slopes[stream.first_segment]), np.abs(stream.slopes[stream.last_segment]))
    cost_gradient = np.linalg.norm(steepest @ np.abs(stream.to_all)) + gradient[0]
    # A unit's limits are worth at most the spread of prices and offers.
    multiplier = np.full(len(tail), 1 + (np.abs(duals.island_price).max() + duals.limit_price.sum()) / stream.dollars)
    multiplier[: len(stream.side)] = duals.limit_price[stream.side, stream.limit] / stream.dollars
    first = 2 * (((choice - stream.box.mean(axis=0)) ** 2).sum() + (gain**2).sum()) + 4 * ((1 + multiplier) ** 2).sum()
    second = 16 * (cost_gradient**2 + 1) * stream.tail[0] ** 2 + 2 * (((2 * tail - 1) * stream.reach[1:]) ** 2).sum()
    third = 16 * len(tail) * (((tail * gradient[1:]) ** 2).sum() + (tail**2).sum())
    return float(first), float(second), float(third)


def proposition_3(first: float, second: float, third: float, accuracy: float) -> tuple[float, float]:
    """Eq. (3.14): the step times the square root of the number of steps, and that number."""
    ratio = 1 + second / (first * third)
    squared = 2 / (third * (2 + ratio + np.sqrt(ratio**2 + 8 * ratio)))
    return float(np.sqrt(squared)), float(
        (first + second * squared) ** 2 / (16 * squared * (1 - third * squared) ** 2 * accuracy**2)
    )

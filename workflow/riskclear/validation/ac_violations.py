"""How often an AC schedule breaks each kind of limit, in full power flows on sampled errors."""

import logging
import time
from collections.abc import Iterator

import numpy as np

from riskclear.ac.model import AcGrid
from riskclear.ac.power_flow import solve_power_flows
from riskclear.arrays import Complexes, Floats, Ints, Labels
from riskclear.clearing.point import ClearedPoint
from riskclear.config.chance import KINDS, RiskSettings
from riskclear.cubes.record import TEXT, Record, Variable
from riskclear.validation.ac_state import AcPolicy
from riskclear.validation.out_of_sample import SAMPLE_SET

logger = logging.getLogger(__name__)

_KIND, _SIZE = ("limit_kind",), "MW, MVAr, per unit or MVA"
# In MW, MVAr or MVA; for voltages, in thousandths of a per unit.
ROUNDING, TOLERATED = 0.01, 1.0
_BLOCK_ENTRIES = 200_000
QUIET_SECONDS = 10.0
VIOLATIONS = {
    "promised_rate": Variable(_KIND, "1", "The risk level; NaN where the model promises nothing"),
    "violation_rate": Variable(
        _KIND, "1", "Share of the power flows that break the limit of this kind most often broken"
    ),
    "worst_limit": Variable(_KIND, TEXT, "That limit"),
    "mean_violation": Variable(_KIND, _SIZE, "Its mean excess in those power flows"),
    "worst_violation": Variable(_KIND, _SIZE, "The largest excess over any limit of this kind"),
    "large_violation_rate": Variable(
        _KIND, "1", "`violation_rate` for excesses over 1 MW, MVAr or MVA, or 0.001 per unit"
    ),
    "unsolved_count": Variable((), "1", "Power flows without a solution; each counts as breaking every limit"),
}


def count_violations(cleared: ClearedPoint) -> Record:
    ac, point, samples = AcGrid.of(cleared.period.start.at(0)), cleared.record, cleared.samples
    risk, sampling = cleared.settings_as(RiskSettings), cleared.settings.model_dump()["samples"]
    record = Record({"limit_kind": np.array(KINDS)})
    record.declare(SAMPLE_SET | VIOLATIONS)
    which = samples.validation_set()
    available = len(getattr(samples, which))
    count = min(available, sampling["validation_count"])
    record.fill(
        promised_rate=[risk.promised(kind) for kind in KINDS],
        validation_set=which * bool(count),
        validation_count=count,
    )
    if np.isnan(point["objective"]) or not count:
        return record
    # A history's first rows would all be from one season.
    chosen = np.sort(np.random.default_rng(sampling["seed"]).permutation(available)[:count])
    errors = samples.in_megawatts(which, ac.system.farms.names, ac.system.farms.forecast)[chosen, 0].T / ac.base
    if len(islands := np.unique(ac.system.buses.island[ac.system.farms.bus[errors.any(axis=1)]])) > 1:
        # Only `deterministic` comes this far, and it has no policy for several total errors.
        record.fill(validation_set="", validation_count=0)
        return record
    policy = AcPolicy.of(
        ac, point, point["participation"] if point["participation"].any() else _shares_by_range(ac, islands)
    )
    # By kind: for each limit, how often it is broken and broken much, the sum of its excesses, and the largest.
    tallies, unsolved = dict[str, Floats](), 0
    for block in _blocks_with_progress(errors, ac):
        wanted = policy.injection[:, None] + policy.injection_change(block)
        solved = solve_power_flows(ac, policy.voltage, wanted)
        unsolved += (is_unsolved := np.isnan(solved[0])).sum()
        for kind, excess in _excesses(policy, point, block, wanted, solved):
            unit, excess = 1e-3 if kind == "voltage" else 1, np.where(is_unsolved, 0, excess)
            is_broken = excess > ROUNDING * unit
            sums = [
                is_broken.sum(axis=1),
                (excess > TOLERATED * unit).sum(axis=1),
                np.where(is_broken, excess, 0).sum(axis=1),
            ]
            tally = tallies.setdefault(kind, np.zeros((4, len(excess))))
            tally[:3] += sums
            tally[3] = np.maximum(tally[3], excess.max(axis=1, initial=0))
    worst = [int(tallies[kind][0].argmax()) if tallies[kind][0].any() else None for kind in KINDS]
    often, much, _, largest = np.array([tallies[kind].max(axis=1, initial=0) for kind in KINDS]).T
    record.fill(
        violation_rate=(often + unsolved) / count,
        large_violation_rate=(much + unsolved) / count,
        worst_limit=["" if row is None else _names(ac, kind)[row] for kind, row in zip(KINDS, worst, strict=True)],
        mean_violation=[
            0 if row is None else tallies[kind][2, row] / tallies[kind][0, row]
            for kind, row in zip(KINDS, worst, strict=True)
        ],
        worst_violation=largest,
        unsolved_count=unsolved,
    )
    return record


def _blocks_with_progress(errors: Floats, ac: AcGrid) -> Iterator[Floats]:
    """The log hears of each block, and the terminal of one whenever it has been quiet for long."""
    count, done, last_heard = errors.shape[1], 0, time.monotonic()
    logger.info("Validating %s in %s power flows.", ac.system.source, f"{count:,}")
    for block in np.array_split(errors, 1 + count * ac.size // _BLOCK_ENTRIES, axis=1):
        yield block
        done, level = done + block.shape[1], logging.INFO
        if time.monotonic() - last_heard >= QUIET_SECONDS:
            level, last_heard = logging.WARNING, time.monotonic()
        logger.log(level, "Validating %s: %s of %s power flows are done.", ac.system.source, f"{done:,}", f"{count:,}")


def _shares_by_range(ac: AcGrid, islands: Ints) -> Floats:
    """For a schedule that assigns none."""
    units, island = ac.system.generators, ac.system.buses.island
    width = (units.maximum - units.minimum) * np.isin(island[units.bus], islands)
    return width / (width.sum() or 1)


def _excesses(
    policy: AcPolicy, point: Record, errors: Floats, wanted: Complexes, solved: Complexes
) -> Iterator[tuple[str, Floats]]:
    """By kind: limit by sample, with lower sides before upper ones."""
    ac, grid = policy.ac, policy.ac.system
    units, beyond, flow = grid.generators, ac.injection(solved) - wanted, ac.base * ac.end_flow(solved)
    output = point["dispatch"][:, None] - ac.base * np.outer(policy.alpha, errors.sum(axis=0))
    # The slack's units cover the change in losses together, so whichever has room takes it.
    at_slack = ac.at_buses(units.bus)[ac.slack]
    together = at_slack @ output + ac.base * beyond.real[ac.slack]

    def sides(level: Floats, lower: Floats, upper: Floats) -> Floats:
        return np.vstack([lower[:, None] - level, level - upper[:, None]])

    yield (
        "active",
        np.vstack(
            [
                sides(output, units.minimum, units.maximum),
                sides(together, at_slack @ units.minimum, at_slack @ units.maximum),
            ]
        ),
    )
    yield "reactive", ac.base * sides(policy.reactive[:, None] + beyond.imag, *ac.pooled_limits)
    yield "voltage", sides(np.abs(solved), *ac.voltage_limits)
    interfaces = sides(
        grid.interfaces.weights @ flow.real[: len(grid.branches)], grid.interfaces.lower, grid.interfaces.upper
    )
    yield "flow", np.vstack([np.abs(flow) - ac.base * ac.end_rating[:, None], interfaces])


def _names(ac: AcGrid, kind: str) -> list[str]:
    def each(word: str, names: Labels, sides: tuple[str, str] = ("lower", "upper")) -> list[str]:
        return [f"{word} {name}, {side}" for side in sides for name in names]

    grid = ac.system
    if kind == "flow":
        return each("branch", grid.branches.names, ("first end", "second end")) + each(
            "interface", grid.interfaces.names
        )
    if kind == "active":
        return each("generator", grid.generators.names) + each("slack bus", grid.buses.names[ac.slack])
    return each("bus", grid.buses.names)

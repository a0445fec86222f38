"""The family's entry points."""

import numpy as np

from riskclear.ac.costs import AcCosts
from riskclear.ac.model import AcGrid
from riskclear.arrays import Floats
from riskclear.clearing.clock import Clock
from riskclear.cubes.record import Record
from riskclear.errors import InputError, listing
from riskclear.markets.chance import results
from riskclear.markets.chance.faults import Faults
from riskclear.markets.chance.problem import ChanceProblem
from riskclear.markets.chance.settings import ChanceSettings
from riskclear.markets.chance.solving import Solver
from riskclear.markets.chance.variables import BASELINE
from riskclear.markets.inputs import Inputs
from riskclear.uncertainty.covariance import farm_moments
from riskclear.uncertainty.samples import Samples

MOST_DIRECT_ENTRIES = 50_000_000


def check(inputs: Inputs, settings: ChanceSettings) -> None:
    AcGrid.of(inputs.system.at(0).with_reference(settings.reference_bus))


def clear_baseline(inputs: Inputs, settings: ChanceSettings) -> Record:
    """The AC OPF at the forecast, which no risk setting changes."""
    from riskclear.markets.chance.ac_opf import solve_ac_opf  # a point that is given its baseline need not load IPOPT

    clock, ac = Clock(settings.time_limit), AcGrid.of(inputs.system.at(0))
    found = solve_ac_opf(ac, AcCosts.of(ac.system.generators, settings, ac.base), settings.reactive_ratios(), clock)
    record = Record({"bus": ac.system.buses.names})
    record.declare(BASELINE)
    record.fill(status=found.termination, cost=found.cost, solve_seconds=clock.elapsed)
    if found.faults:
        record.fill(limits_at_fault=_in_words("In the AC OPF at the forecast, by a local search", found.faults))
    if found.state is not None and found.price is not None:
        angle, voltage = found.state
        record.fill(voltage=voltage, angle=angle, typical_price=max(np.abs(found.price).mean(), 0.01 * ac.base))
    return record


def clear(inputs: Inputs, settings: ChanceSettings) -> Record:
    baseline = inputs.baseline or clear_baseline(inputs, settings)
    # The AC OPF has had its share of the time.
    clock, ac = Clock(settings.time_limit).earlier_by(float(baseline["solve_seconds"])), AcGrid.of(inputs.system.at(0))
    record, notes = results.blank_record(ac), list(ac.notes)
    covariance = _covariance(ac, inputs.samples or Samples.none(), settings, notes)
    record.fill(status=baseline["status"], limits_at_fault=baseline["limits_at_fault"], ac_opf_cost=baseline["cost"])
    if baseline["status"] == "optimal":
        costs = AcCosts.of(ac.system.generators, settings, ac.base)
        problem = ChanceProblem(ac, costs, covariance / ac.base**2, settings, float(baseline["typical_price"]))
        _require_solvable(problem)
        _solve(record, Solver(problem, np.append(baseline["angle"], baseline["voltage"]), clock))
    record.fill(
        total_error_sd=np.sqrt(max(covariance.sum(), 0)),
        ac_opf_seconds=baseline["solve_seconds"],
        solve_seconds=baseline["solve_seconds"] + clock.elapsed,
    )
    record.attrs["notes"] = [
        *notes,
        *record.attrs.get("notes", []),
        "The AC problem is not convex, so the optimum is local: `gap` is the convex model's.",
    ]
    return record


def _solve(record: Record, solver: Solver) -> None:
    solution, is_final = solver.solve()
    record.fill(status=solution.found.termination if is_final else "time_limit", rounds=solver.rounds)
    if solution.found.termination == "infeasible":
        record.fill(limits_at_fault=_in_words("At this risk level, in the linearised model", solver.faults()))
    elif solution.found.termination == "optimal":
        results.fill_solution(record, solution)
        record.fill(price_quality="exact" if is_final else "approximate")


def _covariance(ac: AcGrid, samples: Samples, settings: ChanceSettings, notes: list[str]) -> Floats:
    farms, source = ac.system.farms, ac.system.source
    if settings.model != "deterministic" and len(farms.names) and not len(samples.sites):
        raise InputError(
            f"{source}: nothing gives the errors of its farms. Give them `sigma_mw` or a `series`, or set `file` or "
            "`wind_sigma` under `samples`."
        )
    mean, covariance = farm_moments(samples, farms)
    if settings.model != "deterministic" and not covariance.any():
        notes.append("No farm has errors, so no chance constraint has a margin.")
    if settings.model != "deterministic" and len(set(ac.system.buses.island[farms.bus[covariance.diagonal() > 0]])) > 1:
        raise InputError(f"{source}: its uncertain farms are in several islands, and ccopf balances one total error.")
    if abs(mean.sum()) > 0.05 * np.sqrt(max(covariance.sum(), 0)):
        notes.append(f"The model takes errors to have no mean. These have one of {mean.sum():,.3g} MW in all.")
    return covariance


def _require_solvable(problem: ChanceProblem) -> None:
    settings, source = problem.settings, problem.ac.system.source
    if settings.model != "deterministic" and problem.covariance.any() and not len(problem.balancing):
        raise InputError(f"{source}: no unit in the farms' island can move to offset their errors.")
    size = problem.quantities.count * (len(problem.balancing) + np.count_nonzero(problem.root))
    if settings.method == "direct" and problem.guards_network and size > MOST_DIRECT_ENTRIES:
        raise InputError(
            f"{source}: `method: direct` would have {size:,} entries; its limit is {MOST_DIRECT_ENTRIES:,}."
        )


def _in_words(where: str, faults: Faults) -> str:
    return f"{where}: {listing((words for words, _ in faults), 20) or 'none is exceeded by more than rounding'}"

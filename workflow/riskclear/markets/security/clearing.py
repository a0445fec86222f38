"""The family's entry points."""

from riskclear.clearing.records import cost_curve_error, relative_gap
from riskclear.cubes.record import Record
from riskclear.markets.inputs import Inputs
from riskclear.markets.security import methods, results
from riskclear.markets.security.limits import collect_rents
from riskclear.markets.security.prices import form_prices
from riskclear.markets.security.problem import Problem
from riskclear.markets.security.settings import DispatchSettings, PreventiveSettings
from riskclear.markets.security.workspace import open_workspace


def check(inputs: Inputs, settings: DispatchSettings) -> None:
    Problem.of(inputs.grid, inputs.outages, settings)


def clear(inputs: Inputs, settings: DispatchSettings) -> Record:
    grid = inputs.grid
    reference = grid.price_reference(settings.reference_bus)
    with open_workspace(inputs, settings.time_limit) as workspace:
        problem = Problem.of(grid, inputs.outages, settings)
        cleared = methods.solve(problem, settings, workspace)
        seconds = workspace.clock.elapsed
    record, outcome, duals = results.unsolved_record(problem), cleared.outcome, cleared.solution.duals
    record.fill(status=cleared.status, solve_seconds=seconds, rounds=cleared.solution.rounds)
    if outcome is None or duals is None:
        return record
    prices = form_prices(problem, duals, reference)
    results.fill_outcome(record, outcome)
    results.fill_prices(record, problem, duals, prices, collect_rents(outcome, duals, prices, workspace.power_flow))
    results.fill_detail(
        record, outcome, prices, settings.detailed_outages if isinstance(settings, PreventiveSettings) else 0
    )
    is_curve = settings.cost_model == "piecewise"
    record.fill(
        price_quality="approximate" if cleared.status == "time_limit" else "exact",
        gap=relative_gap(outcome.objective, cleared.solution.lower_bound),
        cost_curve_error=cost_curve_error(grid, problem.offers, outcome.schedule.dispatch) if is_curve else 0,
    )
    return record

"""The family's entry points."""

from riskclear.clearing.records import cost_curve_error, relative_gap
from riskclear.cubes.record import Record
from riskclear.markets.inputs import Inputs
from riskclear.markets.security import methods, results
from riskclear.markets.security.problem import SecurityProblem
from riskclear.markets.security.settings import DispatchSettings, PreventiveSettings
from riskclear.markets.security.workspace import Workspace, open_workspace
from riskclear.system.model import System


def check(inputs: Inputs, settings: DispatchSettings) -> None:
    SecurityProblem.of(inputs.system.at(0), inputs.outages, settings)


def clear(inputs: Inputs, settings: DispatchSettings) -> Record:
    with open_workspace(inputs, settings.time_limit) as workspace:
        (record,) = clear_window(inputs.system, settings, workspace)
    return record


def clear_window(window: System, settings: DispatchSettings, workspace: Workspace) -> list[Record]:
    """A record for each of some intervals that are cleared together."""
    problems = [SecurityProblem.of(system, workspace.outages, settings) for system in window.intervals()]
    cleared = methods.solve(window, problems, settings, workspace)
    solution, records = cleared.solution, [results.unsolved_record(problem) for problem in problems]
    for record in records:
        record.fill(status=cleared.status, solve_seconds=workspace.clock.elapsed, rounds=solution.rounds)
    if not cleared.outcomes:
        return records
    gap = relative_gap(sum(outcome.objective for outcome in cleared.outcomes), solution.lower_bound)
    detailed_outages = settings.detailed_outages if isinstance(settings, PreventiveSettings) else 0
    for record, outcome, duals in zip(records, cleared.outcomes, solution.duals, strict=True):
        results.fill_solution(record, outcome, duals, workspace.power_flow, detailed_outages)
        record.fill(
            price_quality="approximate" if cleared.status == "time_limit" else "exact",
            gap=gap,
            cost_curve_error=cost_curve_error(outcome.problem.system, settings, outcome.schedule.dispatch),
        )
    return records

"""One call of Clarabel, on one thread."""

from typing import Any

import clarabel

from riskclear.solvers.highs import Termination

_TERMINATIONS: dict[str, Termination] = {
    "Solved": "optimal",
    "AlmostSolved": "optimal",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "MaxTime": "time_limit",
}


def call_clarabel(problem: tuple[Any, ...], seconds: float, **options: float | str) -> tuple[Termination | None, Any]:
    """Its result, and how it ended, unless it failed."""
    settings = clarabel.DefaultSettings()
    for name, value in {"verbose": False, "max_threads": 1, "time_limit": max(seconds, 0), **options}.items():
        setattr(settings, name, value)
    result = clarabel.DefaultSolver(*problem, settings).solve()
    return _TERMINATIONS.get(str(result.status)), result

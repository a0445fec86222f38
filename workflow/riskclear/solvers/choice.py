"""The `solver` setting: which names there are, and what to say of one that a method does not use."""

from riskclear.config.market import DEFAULT_SOLVER, MarketSettings
from riskclear.config.messages import SettingError
from riskclear.errors import suggestion


def check_solver(settings: MarketSettings) -> None:
    """The solver must be one that linopy knows, and be installed if it is to run."""
    name = settings.solver
    is_built_in = name == settings.model_copy(update={"solver": DEFAULT_SOLVER}).solver_used()
    if name == DEFAULT_SOLVER or is_built_in:
        return
    import linopy  # it takes longer to load than most solves

    known = [solver.value for solver in linopy.solvers.SolverName]
    if name not in known:
        raise SettingError(("solver",), f"unknown solver '{name}'. {suggestion(name, known)}")
    if name == settings.solver_used() and name not in linopy.available_solvers:
        raise SettingError(
            ("solver",), f"'{name}' is not installed. linopy finds {', '.join(linopy.available_solvers)}."
        )


def unused_solver_notes(settings: MarketSettings) -> list[str]:
    used = settings.solver_used()
    if "solver" not in settings.model_fields_set or settings.solver == used:
        return []
    method = f" with `method: {settings.method}`" if hasattr(settings, "method") else ""
    return [f"`solver: {settings.solver}` was not used: {settings.market}{method} is solved by {used}."]

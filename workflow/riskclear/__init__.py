"""Clear and settle electricity markets under risk.

The names in `__all__` are the public interface. Every module below is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskclear.errors import InputError, SolverError

if TYPE_CHECKING:
    from riskclear.api import clear, explain_price, export_tables, load_case, run_study, settle, solved_network
    from riskclear.uncertainty.bounds import a_posteriori_risk, a_priori_risk, scenarios_needed

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "SolverError",
    "a_posteriori_risk",
    "a_priori_risk",
    "clear",
    "explain_price",
    "export_tables",
    "load_case",
    "run_study",
    "scenarios_needed",
    "settle",
    "solved_network",
]
_BOUNDS = ("a_posteriori_risk", "a_priori_risk", "scenarios_needed")


def __getattr__(name: str) -> Any:
    # The functions need PyPSA, which takes seconds to import and which most jobs do without.
    if name in __all__:
        return getattr(import_module("riskclear.uncertainty.bounds" if name in _BOUNDS else "riskclear.api"), name)
    raise AttributeError(f"module 'riskclear' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

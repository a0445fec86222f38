"""Clear and settle electricity markets under risk.

The names in `__all__` are the public interface. Every module below is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskclear.errors import InputError, SolverError

if TYPE_CHECKING:
    from riskclear.api import clear, load_case, settle, solved_network

__version__ = "0.1.0"
__all__ = ["InputError", "SolverError", "clear", "load_case", "settle", "solved_network"]


def __getattr__(name: str) -> Any:
    # The functions need PyPSA, which takes seconds to import and which most jobs do without.
    if name in __all__:
        return getattr(import_module("riskclear.api"), name)
    raise AttributeError(f"module 'riskclear' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Compiling loops with numba, which is slow to load: import this only where a loop is about to run."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiler(**options: bool) -> Callable[[_Function], _Function]:
    """A decorator with some of numba's options. The machine code is kept for later processes, wherever it can be."""

    def decorate(function: _Function) -> _Function:
        compiled: _Function
        try:
            compiled = numba.njit(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:  # neither the installation nor the user's cache folder can be written
            compiled = numba.njit(error_model="numpy", **options)(function)
        return compiled

    return decorate

"""numba compiles the searches when they are first used. That must not outlast a `time_limit`."""

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from riskclear.clearing.clock import Clock

# Of the time left: for the search that takes over.
_SHARE_KEPT = 0.5


class NotCompiledError(Exception):
    """The functions that were finished stay in numba's cache, so the next run has less to do."""


class _Allowance(event.Listener):
    def __init__(self, clock: Clock) -> None:
        self._clock, self._reserve = clock, _SHARE_KEPT * clock.seconds_left

    def on_start(self, _: event.Event) -> None:
        if self._clock.is_limited and self._clock.seconds_left <= self._reserve:
            raise NotCompiledError

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def within_share_of(clock: Clock) -> Iterator[None]:
    """Once the share is used up, the compiler's next pass raises a `NotCompiledError`."""
    with event.install_listener("numba:run_pass", _Allowance(clock)):
        yield

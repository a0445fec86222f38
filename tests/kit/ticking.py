"""A time that passes only when it is read, so that a limit stops a search at the same step on any machine."""

from types import SimpleNamespace

from riskclear.clearing import clock

TICK = 1000.0
"""So long that no solver meets the limit by its own clock while a tick is left."""


class Ticking:
    def __init__(self, patch, overtime_ticks=0):
        self.ticks = 0
        patch.setattr(clock, "time", SimpleNamespace(perf_counter=self._read, process_time=lambda: self.ticks * 1e9))
        patch.setattr(clock, "_OVERTIME_SECONDS", overtime_ticks * TICK)

    def _read(self):
        self.ticks += 1
        return self.ticks * TICK

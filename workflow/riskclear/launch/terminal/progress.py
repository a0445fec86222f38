"""The progress bar; or, where the output is no terminal, a few plain lines."""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from riskclear.errors import counted, printable
from riskclear.launch.interrupts import Interrupts
from riskclear.launch.terminal.advance import share_done
from riskclear.launch.terminal.pending import PendingJob
from riskclear.launch.terminal.screen import say
from riskclear.launch.terminal.time_left import TimeLeft, rough_duration

_MOST_WARNINGS = 6
_MOST_LINES, _SECONDS_BETWEEN_LINES = 10, 60
# An estimate looks at every job, so a large run makes it less often.
_SHARE_OF_TIME_FOR_ESTIMATES = 0.01
# Room for each ^C that the terminal echoes, which would otherwise start a second line.
_MARGIN = 7


class Progress:
    def __init__(self, console: Console, interrupts: Interrupts, *, goes_on_after_errors: bool) -> None:
        self._console, self._interrupts, self._goes_on = console, interrupts, goes_on_after_errors
        self._has_bar = console.is_terminal and not console.is_dumb_terminal
        self._time_left = TimeLeft({}, 1)
        self._pending: Mapping[int, PendingJob] = {}
        self._started_at: dict[int, float] = {}
        self._next_estimate_at, self._estimate, self._done_with_parts = 0.0, "", 0.0
        self._last_line_at, self._done_at_last_line = time.monotonic(), 0
        self._kinds_of_warning: set[str] = set()
        self.total = self.done = self.hidden_warnings = 0
        self.running: dict[int, str] = {}
        """What each job is doing, the oldest first."""
        self.failed: dict[int, str] = {}
        self.has_failed_point = False

    @contextmanager
    def shown(self) -> Iterator[None]:
        if not self._has_bar:
            yield
            return
        with Live(
            console=self._console,
            get_renderable=self._bar,
            refresh_per_second=2,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ):
            self._console.show_cursor()  # or a kill would leave the terminal without one
            yield

    def begin(self, pending: Mapping[int, PendingJob], workers: int, log: str) -> None:
        self._time_left = TimeLeft({job: each.work for job, each in pending.items()}, workers)
        self._pending, self.total = pending, len(pending)
        say(self._console, f"Running {counted(self.total, 'job')}. The full log is {log}")

    def start(self, job: int, activity: str, share: float) -> None:
        self._time_left.start(job, time.monotonic(), share)
        self._started_at[job] = time.time()
        self.running[job] = activity
        self.failed.pop(job, None)  # it is being tried again

    def finish(self, job: int) -> None:
        self._time_left.finish(job, now := time.monotonic())
        self.running.pop(job, None)
        self.done += 1
        has_advanced = self.done - self._done_at_last_line >= self.total / _MOST_LINES and self.done < self.total
        if not self._has_bar and has_advanced and now - self._last_line_at >= _SECONDS_BETWEEN_LINES:
            self._last_line_at, self._done_at_last_line = now, self.done
            say(self._console, self._state())

    def fail(self, job: int) -> None:
        self._time_left.fail(job)
        if job in self.running:
            self.failed[job] = self.running.pop(job)

    def warn(self, text: str) -> None:
        """A thousand points may each give the same warning, but for its figures."""
        kind = re.sub(r"\d[\d.,]*", "0", text)
        if kind in self._kinds_of_warning or len(self._kinds_of_warning) >= _MOST_WARNINGS:
            self.hidden_warnings += 1
        else:
            self._kinds_of_warning.add(kind)
            say(self._console, f"Warning: {text}", "yellow")

    def _state(self) -> str:
        if self._interrupts.has_come:
            return "Stopping the jobs"
        count = f"{self.done:,} of {counted(self.total, 'job')}"
        if self.failed and not self._goes_on:
            return f"{count}, stopping after an error"
        if time.monotonic() >= self._next_estimate_at:
            self._estimate_again()
        errors = "with errors" if self.failed or self.has_failed_point else ""
        return ", ".join(filter(None, [count, self._estimate, errors]))

    def _estimate_again(self) -> None:
        now, done = time.monotonic(), self.done
        shares = {job: share_done(self._pending[job], self._started_at[job]) for job in self.running.copy()}
        seconds = self._time_left.seconds(now, shares)
        self._estimate = "" if seconds is None else f"about {rough_duration(seconds)} left"
        self._done_with_parts = max(self._done_with_parts, done + sum(shares.values()))
        self._next_estimate_at = now + min((time.monotonic() - now) / _SHARE_OF_TIME_FOR_ESTIMATES, 30)

    def _bar(self) -> RenderableType:
        if not self.total:
            return Text("Finding what has to run", "dim", no_wrap=True)
        width, state = self._console.width - _MARGIN, Text(self._state())
        state.truncate(width, overflow="ellipsis")
        cells: list[RenderableType] = [state]
        if (bar_width := min(width // 4, 30, width - len(state) - 1)) >= 4:
            cells.insert(0, ProgressBar(self.total, max(self.done, self._done_with_parts), width=bar_width))
        if (room := width - bar_width - len(state) - 2) > 12:
            activity = Text(" " + printable(next(iter(self.running.copy().values()), "")), "dim")
            activity.truncate(room, overflow="ellipsis")
            cells.append(activity)
        line = Table.grid(padding=(0, 1))
        line.add_row(*cells)
        return line

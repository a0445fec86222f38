"""Ctrl-C and SIGTERM. Snakemake cancels a cluster's jobs and gives up its lock, but only waits for local jobs."""

import logging
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

MESSAGE = "Interrupted. Finished results are kept, and the same command goes on from here."
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# For a job to remove its half-written file. One that is inside a solver hears nothing, and is then killed.
_GRACE_SECONDS = 1.5
# A second Ctrl-C would cut the tidying short, so it counts only if that seems stuck.
_PATIENCE_SECONDS = 5


class Interrupts:
    def __init__(self) -> None:
        self._first_at: float | None = None
        self._is_heard = threading.Event()
        self._run_has_ended = threading.Event()
        self._stopper = threading.Thread(target=self._stop_jobs, daemon=True)

    @property
    def has_come(self) -> bool:
        return self._first_at is not None

    @contextmanager
    def handled(self) -> Iterator[None]:
        """After an interrupt, however the block ends, the process ends with one line."""
        for number in _SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # a shell's background jobs ignore Ctrl-C
                signal.signal(number, self.on_signal)
        _wake_on_interrupts(self._is_heard)
        try:
            yield
        finally:
            if self.has_come:
                for number in _SIGNALS:
                    signal.signal(number, signal.SIG_IGN)
                self._run_has_ended.set()
                self._stopper.join()
                sys.exit(MESSAGE)

    def on_signal(self, *_: object) -> None:
        self._is_heard.set()
        if self._first_at is None:
            self._first_at = time.monotonic()
            # Snakemake's coroutines would each complain of being abandoned.
            logging.getLogger("asyncio").disabled = True
            warnings.simplefilter("ignore")
            self._stopper.start()
        elif time.monotonic() - self._first_at < _PATIENCE_SECONDS:
            return
        raise KeyboardInterrupt

    def _stop_jobs(self) -> None:
        """It keeps looking, as a job that Snakemake had chosen may start after the signal."""
        warned_at: dict[psutil.Process, float] = {}
        while True:
            is_last_look = self._run_has_ended.is_set()
            for process in _job_processes() - warned_at.keys():
                warned_at[process] = time.monotonic()
                _send(process, signal.SIGINT)
            alive = [process for process in warned_at if _is_alive(process)]
            for process in alive:
                if time.monotonic() - warned_at[process] > _GRACE_SECONDS:
                    _send(process, signal.SIGKILL)
            if is_last_look and not alive:
                return
            time.sleep(0.1)


def _wake_on_interrupts(is_heard: threading.Event) -> None:
    """Polars, which Snakemake loads with its first job, has the system resume any wait that Ctrl-C breaks.

    Python would then not see the signal until a job ended. So a thread sends a harmless one until it is heard.
    """
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.signal(signal.SIGURG, lambda *_: None)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    main_thread = threading.get_ident()

    def relay() -> None:
        while numbers := os.read(reading, 64):
            if any(number in _SIGNALS for number in numbers):
                while not is_heard.wait(0.1):
                    signal.pthread_kill(main_thread, signal.SIGURG)
                is_heard.clear()

    threading.Thread(target=relay, daemon=True).start()


def _job_processes() -> set[psutil.Process]:
    """The rules' scripts and what they have started. Other children, such as `scancel`, must finish."""
    found = set()
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(".snakemake/scripts/" in word for word in child.cmdline()):
                found |= {child, *child.children(recursive=True)}
    return found


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _send(process: psutil.Process, number: signal.Signals) -> None:
    with suppress(psutil.Error):
        process.send_signal(number)

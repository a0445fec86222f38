"""How far a running job has come, by its logs. A sweep's few batches may all end at once, too late to tell anything."""

from contextlib import suppress
from pathlib import Path

from riskclear.launch.terminal.pending import PendingJob

# In the line that a simulation logs as each day ends.
_END_OF_A_DAY = b", audit "


def share_done(job: PendingJob, since: float) -> float:
    """From 0 to below 1; and 0 for a job that is one step. Logs from before `since` are an earlier run's."""
    begun = [log for log in map(Path, job.logs) if _is_written(log, since)]
    if job.days and begun:
        with suppress(OSError):
            return min(begun[0].read_bytes().count(_END_OF_A_DAY) / job.days, 0.99)
    return (len(begun) - 1) / len(job.logs) if begun else 0


def _is_written(log: Path, since: float) -> bool:
    try:
        return log.stat().st_mtime >= since
    except OSError:
        return False

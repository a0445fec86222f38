"""What the simulated days put the designs through, as the terminal and the report both say it."""

from collections.abc import Iterable

import numpy as np

from riskclear.arrays import Floats

# So ends each of a simulation's notes on a hedge that its settings give no chance to pay.
_HOW_TO_TEST = " to test it."


def failures(capacity_out: Floats, branches_out: Floats) -> list[str]:
    """Both have the hours last, and NaN at those that were not run. Nothing is said if nothing failed."""
    sentences = []
    if share := _share_of_hours(capacity_out):
        sentences.append(f"Failed units were out in {share} of the hours, up to {np.nanmax(capacity_out):,.0f} MW.")
    if share := _share_of_hours(branches_out):
        sentences.append(f"Failed branches were out in {share} of the hours.")
    return [" ".join(sentences)] if sentences else []


def untested_hedges(notes: Iterable[str], unserved_energy: Floats) -> list[str]:
    """`notes` are the cube's, and `unserved_energy` is by design."""
    sentences = [note for note in dict.fromkeys(notes) if note.endswith(_HOW_TO_TEST)]
    if not unserved_energy.any():
        sentences.append("No design sheds any load, so these days show the cost of caution but not its benefit.")
    return sentences


def _share_of_hours(out: Floats) -> str:
    count, hours = (out > 0).sum(), np.isfinite(out).sum()
    if not count:
        return ""
    percent = 100 * count / hours
    return f"{percent:.0f}%" if percent >= 1 else "under 1%"

"""The errors that users see, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A config or an input file is wrong. The message names the file, the place and the cause."""


class SolverError(RuntimeError):
    """A solver stopped without an answer."""


def suggestion(word: str, choices: Iterable[str], shown: int = 8) -> str:
    """A sentence that points to the valid name nearest to `word`."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Choose from {listing(by_folded.values(), shown)}." if by_folded else "There are none to choose from."


def listing(names: Iterable[object], shown: int = 8) -> str:
    """Names joined by commas, with a count in place of those past the first `shown`."""
    items = [str(name) for name in names]
    rest = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return ", ".join(items[:shown]) + rest

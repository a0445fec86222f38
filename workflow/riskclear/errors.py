"""The errors that users see, and the wording they share."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

# How alike a slip of the keyboard leaves a word, from 0 to 1. A slip seldom changes its first letter.
_NEAR, _NEAR_WITH_SAME_INITIAL = 0.75, 0.66
# What a terminal obeys rather than shows: control characters, line breaks, and changes of direction.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class InputError(ValueError):
    """A config or an input file is wrong. The message names the file, the place and the cause."""


class SolverError(RuntimeError):
    """A solver stopped without an answer."""


def suggestion(word: str, choices: Iterable[str], shown: int = 8) -> str:
    """A sentence that points to the valid name that `word` may be a slip for, or else lists the valid names."""
    word, by_folded = word.casefold(), {choice.casefold(): choice for choice in choices}
    for choice in get_close_matches(word, by_folded, cutoff=_NEAR_WITH_SAME_INITIAL):
        if choice[:1] == word[:1] or SequenceMatcher(None, choice, word).ratio() >= _NEAR:
            return f"Did you mean '{by_folded[choice]}'?"
    return f"Choose from {listing(by_folded.values(), shown)}." if by_folded else "There are none to choose from."


def listing(names: Iterable[object], shown: int = 8) -> str:
    """Names joined by commas, with a count in place of those past the first `shown`."""
    items = [str(name) for name in names]
    rest = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return ", ".join(items[:shown]) + rest


def counted(count: int, noun: str) -> str:
    """Such as "1 job" or "1,200 jobs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str, *, has_lines: bool = False) -> str:
    """Users' text for a terminal, with each character that it would obey spelt out, as in `\\x1b`."""
    lines = text.split("\n") if has_lines else [text]
    return "\n".join(_UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], line) for line in lines)

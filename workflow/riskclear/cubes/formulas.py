"""Text that a spreadsheet would run as a formula, if it stood in a CSV file."""

import re

# Text that looks marked already is marked too, so that taking one apostrophe off always gives the name back.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?(e[+-]\d+)?", re.ASCII)


def marked_as_text(text: str) -> str:
    """With an apostrophe in front, if it needs one."""
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text

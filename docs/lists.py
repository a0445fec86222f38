"""A hook of MkDocs, so that it nests lists as GitHub does.

GitHub takes whatever lines up with the text of a list's item as part of that item. MkDocs wants four spaces.
"""

import re

_ITEM = re.compile(r"([-*]|\d\.) (?=\S)")


def on_page_markdown(markdown: str, **_: object) -> str:
    lines, padding, in_code = [], "", False
    for line in markdown.splitlines():
        if line.startswith(" "):
            line = padding + line
        elif line.startswith("```"):
            in_code, padding = not in_code, ""
        elif line and not in_code:
            item = _ITEM.match(line)
            padding = " " * (4 - item.end()) if item else ""
        lines.append(line)
    return "\n".join(lines)

"""Terms of the field, which the page explains wherever they appear. `page/terms.toml` has them."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from markupsafe import Markup


@dataclass(frozen=True)
class Term:
    name: str
    written: str
    meaning: str

    @property
    def anchor(self) -> str:
        return "term-" + re.sub(r"\W+", "-", self.name.lower())


class Glossary:
    """Links the terms in a page's texts, and remembers which the page must list."""

    def __init__(self) -> None:
        entries = tomllib.loads((Path(__file__).with_name("page") / "terms.toml").read_text(encoding="utf-8"))
        self._terms = [Term(name, **entry) for name, entry in entries.items()]
        self._used: set[Term] = set()
        words = "|".join(f"({_in_either_case(term.written)})" for term in self._terms)
        # A name in quotation marks is the user's own, whatever it looks like.
        self._pattern = re.compile(rf"“[^”]*”|(?<![\w-])(?:{words})(?![\w-])")

    def explained(self, text: str) -> Markup:
        """The text, escaped, with a link at the first use of each term."""
        parts, end = list[str](), 0
        for term, found in self._first_uses(text):
            self._used.add(term)
            link = Markup('<a class="term" href="#{}">{}</a>').format(term.anchor, found[0])
            parts += [text[end : found.start()], link]
            end = found.end()
        return Markup("").join([*parts, text[end:]])

    def only_in(self, labels: str, caption: str) -> str:
        """A chart's own labels cannot be links, so its caption lists the terms that they alone have."""
        told = {term for term, _ in self._first_uses(caption)}
        return ", ".join(found[0] for term, found in self._first_uses(labels) if term not in told)

    def used(self) -> list[Term]:
        return [term for term in self._terms if term in self._used]

    def _first_uses(self, text: str) -> Iterator[tuple[Term, re.Match[str]]]:
        seen = set()
        for found in self._pattern.finditer(text):
            if found.lastindex and found.lastindex not in seen:
                seen.add(found.lastindex)
                yield self._terms[found.lastindex - 1], found


def _in_either_case(written: str) -> str:
    """Each alternative that starts with a small letter may also start a sentence."""
    return re.sub(r"(^|\||\(\?:|\)\?)([a-z])", lambda start: f"{start[1]}[{start[2]}{start[2].upper()}]", written)

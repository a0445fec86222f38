"""The commands that read a finished cube."""

import argparse
import signal
import sys
from typing import Any

from riskclear.errors import InputError, printable
from riskclear.export import FORMATS

_CUBE_HELP = "a study's results, such as results/security.nc"
_CHOICES_HELP = "the case, swept values, design and time, where the cube has several; and the scheme, if you wish"


def add_commands(commands: Any) -> None:
    export = commands.add_parser(
        "export", help="write a cube as tables", description="Write a cube as tidy tables, with their units."
    )
    export.add_argument("cube", metavar="CUBE", help=_CUBE_HELP)
    export.add_argument("folder", metavar="FOLDER", help="where the tables go; your own files there are kept")
    export.add_argument("--format", choices=FORMATS, default="csv", type=str.lower, help="by default, %(default)s")
    export.add_argument("--only", nargs="+", action="extend", metavar="NAME", help="these tables or variables alone")
    export.set_defaults(answer=_export)

    explain = commands.add_parser(
        "explain",
        help="say why a bus has its price",
        description="Split a bus's price by limit and by outage, and name the marginal units.",
        epilog="For example: riskclear explain results/security.nc 14 case=case24_ieee_rts__api alpha=0.9",
    )
    explain.add_argument("cube", metavar="CUBE", help=_CUBE_HELP)
    explain.add_argument("bus", metavar="BUS", help="the bus's name")
    explain.add_argument("choices", nargs="*", default=[], metavar="NAME=VALUE", help=_CHOICES_HELP)
    explain.add_argument("--all", action="store_true", help="list every limit, rather than the largest ten")
    explain.set_defaults(answer=_explain)


def _export(options: argparse.Namespace) -> str:
    from riskclear.export.writing import export

    try:
        written = export(options.cube, options.folder, options.format, options.only)
    except KeyboardInterrupt:
        print("Stopped before the export was finished.", file=sys.stderr)
        sys.exit(128 + signal.SIGINT)
    return printable(str(written), has_lines=True)


def _explain(options: argparse.Namespace) -> str:
    from riskclear.explanation.explaining import explain

    wanted: dict[str, str] = {}
    for choice in options.choices:
        name, equals, value = choice.partition("=")
        if not equals:
            raise InputError(f"'{choice}' should be NAME=VALUE, such as alpha=0.9. Put one with spaces in quotes.")
        if wanted.setdefault(name, value) != value:
            raise InputError(f"`{name}` is given twice. One price is explained at a time.")
    explanation = explain(options.cube, options.bus, wanted, network=None)
    return explanation.text(rows=None) if options.all else explanation.text()

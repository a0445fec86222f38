"""The command's arguments."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence

from riskclear import __version__
from riskclear.cli import configs, results
from riskclear.errors import InputError, printable

_RUN_HELP = """Run the studies in FILE, by default config/config.yaml. Only what changed runs again.

  --verbose         show Snakemake's log in place of the progress bar

Every other option goes to Snakemake:
  -j8               use eight cores, rather than all
  -n                say what would run, and why
  -k                go on with the other jobs when one fails
  -d FOLDER         work in that folder, where the config's paths then start
  --profile slurm   submit the jobs to SLURM"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="riskclear",
        description="Clear and settle electricity markets under risk.",
        epilog="To begin: `riskclear init`, then `riskclear run`, then open results/report.html.",
    )
    parser.add_argument("--version", action="version", version=f"riskclear {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    init = commands.add_parser("init", help="write a config to start from", description="Write a config to start from.")
    init.add_argument("file", nargs="?", default=str(configs.DEFAULT), metavar="FILE", help="by default, %(default)s")
    init.add_argument("--example", choices=configs.EXAMPLES, default="starter", help="by default, %(default)s")
    commands.add_parser(
        "run",
        help="run a config's studies",
        usage="riskclear run [FILE ...] [--verbose] [Snakemake options]",
        description=_RUN_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    results.add_commands(commands)
    cases = commands.add_parser("cases", help="list the cases that need no file")
    cases.add_argument("text", nargs="?", default="", metavar="TEXT", help="list only the names that contain this")
    settings = commands.add_parser("settings", help="list the markets, or one market's settings")
    settings.add_argument(
        "market", nargs="?", metavar="MARKET", help="a market's name, `comparison`, `simulation` or `case`"
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack the letters of a name
    try:
        if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
            from riskclear.cli import running

            running.run(arguments[1:])
        options = _parser().parse_args(arguments or ["--help"])
        if options.command == "init":
            print(configs.write_example(options.example, options.file))
            return
        from riskclear.cli import listings

        if hasattr(signal, "SIGPIPE"):
            signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `| head` is no error
        if "answer" in options:
            print(options.answer(options))
            return
        print(listings.cases(options.text) if options.command == "cases" else listings.settings(options.market))
    except (InputError, OSError) as error:
        sys.exit(printable(f"Error: {error}", has_lines=True))
    except KeyboardInterrupt:
        sys.exit("Interrupted.")

"""`riskclear run`: Snakemake, on the workflow that comes with the library."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from riskclear.cli.configs import DEFAULT, workflow_folder
from riskclear.errors import InputError
from riskclear.files import STATE, atomic_write, digest
from riskclear.launch.command import run_snakemake
from riskclear.readers.text import read_text
from riskclear.study.config_file import check_syntax

_SUFFIXES = (".yaml", ".yml", ".json")
_SLURM = "workflow/profiles/slurm"


def run(arguments: Sequence[str]) -> NoReturn:
    arguments = list(arguments)
    if is_verbose := "--verbose" in arguments:
        arguments.remove("--verbose")  # a second one is Snakemake's own, which adds its debugging
    # As if the environment were activated, which Snakemake's own helpers expect.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    run_snakemake(snakemake_arguments(arguments), is_verbose=is_verbose)


def snakemake_arguments(arguments: Sequence[str]) -> list[str]:
    parser = argparse.ArgumentParser(prog="riskclear run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", default=[])
    parser.add_argument("--profile")
    given, rest = parser.parse_known_args(arguments)
    named = [word for index, word in enumerate(rest) if _is_config(word, is_first=index == 0)]
    rest = [word for word in rest if word not in named]
    parser.add_argument("--directory", "-d", default=".")
    parser.add_argument("--cores", "-c", "--jobs", "-j", "--executor", "-e", nargs="?", const="all")
    seen = parser.parse_known_args(rest)[0]
    folder = Path(seen.directory)
    files = [Path(file) if Path(file).exists() else folder / file for file in (*named, *given.configfile)]
    if not files and not (files := [folder / DEFAULT])[0].exists():
        unused = f"'{rest[0]}' is not a config file, and " if rest and not rest[0].startswith("-") else ""
        raise InputError(f"{unused}there is no {files[0]}. Write one with `riskclear init`, or name yours.")
    if given.profile in ("slurm", _SLURM) and not Path(given.profile).exists():
        given.profile = str(workflow_folder() / _SLURM)
    if given.profile:
        rest += ["--profile", given.profile]
    elif not seen.cores and "SNAKEMAKE_PROFILE" not in os.environ:
        rest += ["--cores", "all"]
    return [*rest, "--snakefile", str(workflow_folder() / "Snakefile"), "--configfile", *map(_readable, files)]


def _is_config(word: str, *, is_first: bool) -> bool:
    """Anything else without a dash is a target, or an option's value."""
    is_file = is_first and Path(word).is_file() and not word.endswith((".nc", ".html"))
    return not word.startswith("-") and (word.lower().endswith(_SUFFIXES) or is_file)


def _readable(file: Path) -> str:
    """Snakemake reads only UTF-8, and does not say where YAML is broken."""
    check_syntax(text := read_text(file, names_matter=True), file)
    raw = file.read_bytes()
    if raw.decode("utf-8-sig", errors="replace").splitlines() != text.splitlines():
        file = STATE / "configs" / digest(text) / file.name
        with atomic_write(file) as partial:
            partial.write_text(text, encoding="utf-8")
    return str(file.absolute())

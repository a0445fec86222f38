"""Doing what a page of the manual says, block by block, in the working directory.

| Block | What is done |
| --- | --- |
| Any, under `<!-- save NAME -->` | It is saved as that file. `add to NAME` appends it, and `start of NAME` checks it. |
| `diff`, under `<!-- edit NAME -->` | Its `-` lines in that file give way to its `+` lines. |
| `sh` | Each `riskclear run` clears the studies that changed. Under `<!-- too long to run -->` they are only planned. |
| `python` | It is run. A line that ends in `# [1, 2]` must have that value. |
| `text`, under `<!-- output -->` | It must be what the last Python block printed. |
"""

import ast
import io
import re
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from riskclear import run_study
from riskclear.study.plan import make_plan

_BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_STATED_VALUE = re.compile(r"^(\S.*)  # (-?[\d.]+|\[.*\]|'.*')$", re.MULTILINE)
_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"


def follow(page):
    reader = _Reader()
    with pd.option_context("display.float_format", None, "display.width", 120, "display.max_columns", 20):
        for marker, language, text in _BLOCK.findall(page):
            reader.read(marker, language, text)
    assert not reader.mistakes, "\n\n".join(reader.mistakes)


def unsupported_figures(page):
    """The amounts of money, power and time in the page's prose that stand in none of its blocks."""
    shown = {_value(number) for *_, text in _BLOCK.findall(page) for number in _numbers_in(text)}
    quoted = re.findall(rf"\$({_NUMBER})|({_NUMBER})\s(?:MW|hours|tonnes)", _BLOCK.sub("", page))
    return [number for number in map("".join, quoted) if _value(number) not in shown]


def _numbers_in(block):
    """A comma may group digits, or part the cells of a table."""
    return re.findall(_NUMBER, block) + re.findall(r"\d+(?:\.\d+)?", block)


def _value(number):
    return float(number.replace(",", ""))


def _words(output):
    """Rounding may leave a zero with either sign."""
    return [re.sub(r"^-(0\.?0*)$", r"\1", word) for word in output.split()]


class _Reader:
    def __init__(self):
        self.mistakes, self._names, self._printed, self._cleared = [], {}, "", {}

    def read(self, marker, language, text):
        action, _, name = marker.rpartition(" ")
        if action == "save":
            Path(name).write_text(text)
        elif action == "add to":
            Path(name).write_text(Path(name).read_text() + text)
        elif action == "edit":
            self._edit(Path(name), text.splitlines())
        elif action == "start of":
            self._compare(text, Path(name).read_text()[: len(text)])
        elif marker == "output":
            self._compare(text, self._printed)
        elif language == "sh":
            for file in re.findall(r"^riskclear run (\S+)(?: *#.*)?$", text, re.MULTILINE):
                self._run(yaml.safe_load(Path(file).read_text()), only_plans=marker == "too long to run")
        elif language == "python":
            self._execute(text)
        else:
            assert not marker, f"unknown marker: {marker}"

    def _compare(self, stated, found):
        if _words(stated) != _words(found):
            self.mistakes.append(f"The page has\n{stated}in place of\n{found}")

    def _edit(self, file, lines):
        old, new = ("\n".join(line[1:] for line in lines if line[0] in (" ", sign)) for sign in "-+")
        assert file.read_text().count(old) == 1, old
        file.write_text(file.read_text().replace(old, new))

    def _run(self, config, only_plans):
        make_plan(config)
        Path("results").mkdir(exist_ok=True)
        for name, study in config["studies"].items():
            arguments = study, config.get("cases"), config.get("series")
            if not only_plans and self._cleared.get(name) != arguments:
                cube = run_study(*arguments)
                assert (cube.audit == "passed").all()
                cube.to_netcdf(f"results/{name}.nc")
                self._cleared[name] = arguments

    def _execute(self, code):
        with redirect_stdout(io.StringIO()) as output:
            exec(code, self._names)
        self._printed = output.getvalue()
        for expression, stated in _STATED_VALUE.findall(code):
            found = np.ravel(eval(expression, self._names)).tolist()
            if found != pytest.approx(np.ravel(ast.literal_eval(stated)).tolist(), abs=1e-6):
                self.mistakes.append(f"{expression} is {found}, and the page has {stated}")

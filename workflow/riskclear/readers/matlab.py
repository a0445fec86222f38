"""The part of MATLAB that case files use: literal values assigned to the fields of one struct.

Nothing is executed. A statement that could change the struct in any other way is refused by name.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from riskclear.arrays import Floats
from riskclear.errors import InputError

# A quote opens a string unless it follows a value, where it transposes.
_TOKEN = re.compile(
    r"""(?P<block>^[ \t]*%\{[ \t]*\n.*?^[ \t]*%\}[ \t]*$)
      | (?P<comment>[%\#][^\n]*)
      | (?P<continuation>\.\.\.[^\n]*\n?)
      | (?P<string>(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*")""",
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)
_BRACKET = re.compile(r"[\[\](){}]")
_BRACKET_OR_END = re.compile(r"[\[\](){};,\n]")
_FUNCTION = re.compile(r"function\s+(?:\[\s*(\w+)\s*\]|(\w+))\s*=")
_HARMLESS = re.compile(r"(?:define_constants|end|endfunction|return|clc|clear(?: all)?)$")
_JOINED = "\v"  # stands for a continued line: white space that still counts as a line
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Matrix:
    """A numeric table. Rows shorter than the longest end in NaN."""

    values: Floats
    widths: list[int]
    lines: list[int] | None = None

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        table = np.atleast_2d(np.asarray(values, float)) if np.size(values) else np.zeros((0, 0))
        return cls(table, [table.shape[1]] * len(table))


Field = Matrix | str | list[str]


def parse_struct(text: str, source: str) -> dict[str, Field]:
    """Each field of the struct that the file returns, by its dotted name."""
    code, strings = _without_comments_and_strings(text)
    struct = "mpc"
    fields: dict[str, Field] = {}
    for line, statement in _statements(code, source):
        if header := _FUNCTION.match(statement):
            struct = header[1] or header[2]
        elif statement.startswith("function"):
            raise InputError(f"{source}, line {line}: this is not a version 2 case, which returns one struct.")
        elif literal := re.match(rf"{struct}\.([\w.]+)\s*=(?!=)\s*(.*)", statement, re.DOTALL):
            first_line = line + _line_breaks(statement[: literal.start(2)])
            value = _literal(literal[2], strings, first_line, f"{source}, line {{}} ({struct}.{literal[1]})")
            if value is None:
                raise _refusal(source, line, text)
            fields[literal[1]] = value
        elif statement == "return":
            break
        elif not (_HARMLESS.match(statement) or _assigns_elsewhere(statement, struct)):
            raise _refusal(source, line, text)
    return fields


def _refusal(source: str, line: int, text: str) -> InputError:
    statement = text.split("\n")[line - 1].strip()[:80]
    return InputError(
        f"{source}, line {line}: the MATLAB statement `{statement}` may change the case, and statements are not run. "
        "Write the final numbers into the tables, for example with savecase(name, loadcase(file)) in MATPOWER."
    )


def _assigns_elsewhere(statement: str, struct: str) -> bool:
    target = re.match(r"(\[[\w\s,~]*\]|\w+)\s*=(?!=)", statement)
    return target is not None and struct not in re.findall(r"\w+", target[1])


def _without_comments_and_strings(text: str) -> tuple[str, list[str]]:
    """The code with its line numbers intact, and each string replaced by `$` and its index in the list."""
    strings: list[str] = []

    def replace(token: re.Match[str]) -> str:
        if token.lastgroup == "string":
            strings.append(token[0][1:-1].replace("''", "'"))
            return f"${len(strings) - 1}"
        return _JOINED if token.lastgroup == "continuation" else "\n" * token[0].count("\n")

    return _TOKEN.sub(replace, text.replace(_JOINED, " ")), strings


def _line_breaks(code: str) -> int:
    return code.count("\n") + code.count(_JOINED)


def _statements(code: str, source: str) -> Iterator[tuple[int, str]]:
    code += "\n"
    start = position = depth = 0
    line = 1
    while mark := (_BRACKET if depth else _BRACKET_OR_END).search(code, position):
        position = mark.end()
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth < 0:
            raise InputError(f"{source}, line {1 + _line_breaks(code[:position])}: '{mark[0]}' closes nothing.")
        if mark[0] in ";,\n":
            if statement := code[start : mark.start()].strip():
                yield line, statement
            line += _line_breaks(code[start:position])
            start = position
    if depth:
        raise InputError(f"{source}, line {line}: a bracket that opens here never closes; is the file cut short?")


def _literal(code: str, strings: list[str], line: int, place: str) -> Field | None:
    if re.fullmatch(r"\$\d+|\{[^{}]*\}|\[[\s;,]*(\$\d+[\s;,]*)+\]", code):
        texts = [strings[int(index)] for index in re.findall(r"\$(\d+)", code) if int(index) < len(strings)]
        return texts[0] if code[0] == "$" and texts else texts
    if re.fullmatch(r"\[[^\[\]]*\]", code):
        return _matrix(code[1:-1], line, place)
    number = _number(code)
    return None if number is None else Matrix(np.array([[number]]), [1], [line])


def _matrix(body: str, line: int, place: str) -> Matrix:
    rows, lines = [], []
    for text_line in body.split("\n"):
        for row in text_line.split(";"):
            if cells := row.replace(",", " ").split():
                rows.append(_numbers(cells, place.replace("line {}", f"line {line}")))
                lines.append(line)
        line += 1 + text_line.count(_JOINED)
    widths = [len(row) for row in rows]
    width = max(widths, default=0)
    if width * len(rows) > 20 * sum(widths) + 10**6:
        raise InputError(f"{place.replace('line {}', f'line {lines[widths.index(width)]}')}: this row is far too long.")
    padded = [row + [math.nan] * (width - len(row)) for row in rows]
    return Matrix(np.array(padded, float).reshape(len(rows), width), widths, lines)


def _numbers(cells: list[str], place: str) -> list[float]:
    try:
        return [float(cell) for cell in cells]
    except ValueError:
        numbers = [_number(cell) for cell in cells]
        if None in numbers:
            raise InputError(f"{place}: '{cells[numbers.index(None)][:40]}' is not a number.") from None
        return [number for number in numbers if number is not None]


def _number(code: str) -> float | None:
    """The value of a number or of arithmetic on numbers, such as `12/sqrt(3)`."""
    code = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", code.replace("−", "-"))
    try:
        return float(code)
    except ValueError:
        pass
    try:
        return _evaluate(ast.parse(code[:200].replace("^", "**"), mode="eval").body) if len(code) <= 200 else None
    except (SyntaxError, ValueError, KeyError, ArithmeticError):
        return None


def _evaluate(node: ast.expr) -> float:
    match node:
        case ast.Constant(int() | float() as value):
            return float(value)
        case ast.Name("pi"):
            return math.pi
        case ast.UnaryOp(op, operand):
            return _OPERATORS[type(op)](_evaluate(operand))
        case ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](_evaluate(left), _evaluate(right))
        case ast.Call(ast.Name("sqrt"), [argument]):
            return math.sqrt(_evaluate(argument))
    raise ValueError(node)

"""Case files as people write and save them."""

import random

import numpy as np
import pytest
from matpowercaseframes import CaseFrames

from riskclear import InputError
from riskclear.readers.matpower import read_matpower
from riskclear.readers.packages import pglib_cases
from tests.kit.cases import three_bus
from tests.kit.running import system_of

CLEAN = three_bus().text()


def read(tmp_path, content):
    path = tmp_path / "grid.m"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_matpower(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case5_pjm", "case162_ieee_dtc", "case300_ieee__api", "case1354_pegase"])
def test_tables_equal_matpowercaseframes(name):
    ours, peer = read_matpower(pglib_cases()[name]), CaseFrames(str(pglib_cases()[name]))
    for table in ("bus", "gen", "branch", "gencost"):
        assert np.array_equal(ours[table].matrix.values, getattr(peer, table).values)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        f"% Zürich's grid; [draft\n{CLEAN}".encode("cp1252"),
        CLEAN.replace("\t", ", "),
        CLEAN.replace(";\n", " % a row's note; ]\n"),
        CLEAN.replace(";\n", "; "),
        CLEAN.replace("\t240", " ... more\n 240").replace("\t230", " ... more\n 230"),
        CLEAN.replace("mpc", "grid") + "end\n",
        CLEAN.replace("baseMVA = 100", "baseMVA = 200/2").replace("\t2000", "\t2*10^3").replace("\t9000", "\t9d3"),
        CLEAN + "%{\nmpc.bus(:, 3) = 0;\n%}\n",
        CLEAN + "define_constants;\nVbase = mpc.bus(1, BASE_KV) * 1e3;\n",
        CLEAN + "mpc.bus_name = {\n'50% wind';\n'O''Hare ]';\n'c';\n};\nmpc.reserves.req = [1 2];\n",
    ],
)
def test_a_differently_written_file_reads_the_same(tmp_path, content):
    clean, other = read(tmp_path, CLEAN), read(tmp_path, content)
    assert other.base_mva == clean.base_mva
    for table in ("bus", "gen", "branch", "gencost"):
        assert np.array_equal(other[table].matrix.values, clean[table].matrix.values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n", r"line 24: the MATLAB statement `mpc.bus\(:"),
        (CLEAN + "mpc = scale_load(2, mpc);\n", "line 24: the MATLAB statement `mpc = scale_load"),
        (CLEAN + "if true\nmpc.baseMVA = 1;\nend\n", "`if true`"),
        (CLEAN.replace("];\nmpc.gen ", "] * 2;\nmpc.gen "), "line 4: the MATLAB statement"),
        (CLEAN.replace("\t95\t", "\t9x5\t"), r"line 7 \(mpc.bus\): '9x5' is not a number"),
        (CLEAN.replace("\t95\t", "\tNaN\t"), r"line 7 \(mpc.bus row 3\): pd is nan"),
        (CLEAN.replace("\t50\t0\t", "\t50\t"), r"mpc.branch row 2\): 12 columns, where the other rows have 13"),
        (CLEAN[:-30], "never closes"),
        (CLEAN.replace("gencost", "costs"), "mpc.gencost is missing"),
        (CLEAN + "mpc.A = [1 0 1];\n", "user constraints"),
        ("function [baseMVA, bus, gen, branch] = old\n", "not a version 2 case"),
        ("", "mpc.baseMVA is missing"),
        (b"PK\x03\x04\x00\x00\x08\x01binary", "not a text file"),
    ],
)
def test_a_wrong_file_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"grid\.m.*{message}"):
        read(tmp_path, content)


def test_a_file_over_the_size_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.m").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(InputError, match="over the limit"):
        read_matpower(path)


def test_any_damage_gives_a_grid_or_our_own_error():
    rng, outcomes = random.Random(1), set()
    for _ in range(1500):
        text = list(CLEAN)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(text))
            text[start : start + rng.choice([0, 1, 1, 20])] = rng.choice([*"[]{}();,'%.-e09\n\t$", "", "Inf", "1e999"])
        try:
            outcomes.add(type(system_of("".join(text))).__name__)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"System", "refused"}

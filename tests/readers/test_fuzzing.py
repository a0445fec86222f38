"""Damaged copies of each kind of input give a result or our own error.

RISKCLEAR_FUZZ_ROUNDS makes `make test-all` search longer.
"""

import json
import os
import random
import re
from contextlib import suppress

import pandas as pd
import pytest
import yaml

from riskclear import InputError
from riskclear.cases.actuals import actuals_of
from riskclear.config.contingencies import ContingencySettings
from riskclear.config.samples import SampleRequest
from riskclear.study.config_file import ConfigFiles, check_syntax
from riskclear.study.jobs import Jobs
from riskclear.study.plan import make_plan
from riskclear.system.contingencies import select_outages
from riskclear.system.period import moment
from riskclear.uncertainty.sampling import draw_samples
from tests.kit import own_tables, raw_files
from tests.kit.cases import CHANGE_TABLE, TO_MEGAWATTS, random_case, three_bus
from tests.kit.extended import first
from tests.kit.pglib_uc import random_instance
from tests.kit.running import system_of, tables_of
from tests.kit.system_folder import SIENNA_POINTERS, SYSTEM
from tests.kit.workdir import PROJECT

ROUNDS = int(os.environ.get("RISKCLEAR_FUZZ_ROUNDS", "60"))
NUMBERS = [*b"0 -1 1 2 7 0.5 -0.5 1e308 -1e308 1e-320 99999999999999999999 NaN Inf -Inf null true [] {} x".split(), b""]
MARKS = [
    *rb"""' " , ; : % ... [ ] { } ( ) = + - . e / \ * & !""".split(),
    b"\n",
    b"\t",
    b" ",
    b"\x00",
    b"\xff",
    b"\xc3\xa9",
]
DAY = "2018-08-01"


def damaged(content, rng):
    """Most edits change one value, as those get furthest into a reader."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        # Edits to long files gather near the top, where the structure is.
        tokens = list(re.finditer(rb"[\w.-]+|\S", content[: rng.choice([400, 20_000])]))
        if not tokens:
            break
        start, end = rng.choice(tokens).span()
        lines = content.splitlines(keepends=True)
        line = rng.randrange(min(len(lines), 60))
        content = rng.choice(
            [
                *[content[:start] + rng.choice(NUMBERS) + content[end:]] * 6,
                content[:start] + rng.choice(tokens)[0] + content[end:],
                content[:start] + rng.choice(MARKS) + content[rng.choice([start, end]) :],
                b"".join(lines[:line] + lines[line + rng.choice([1, 5]) :]),
                b"".join(lines[: line + 1] + lines[line:]),
                content[:end],
            ]
        )
    return content


def read_case(path):
    moment(tables_of({"file": str(path)}).with_commitment())


def read_siennas_system(path):
    tables = {name: text for name, text in SYSTEM.items() if "pointers" not in name}
    raw_files.write_all(path.parent, tables | {"gen.csv": SYSTEM["gen.csv"].replace("HYDRO,H,,", "HYDRO,H,6,")})
    read_system(path)


def read_system(path):
    moment((network := tables_of({"file": str(path.parent)})).with_commitment())
    actuals_of(network, "2024-03-01 06:00", "2024-03-01 08:00")


def read_config(path):
    check_syntax(text := path.read_bytes().decode(errors="replace"), path)
    ConfigFiles([path])
    Jobs(make_plan(yaml.safe_load(text), checks_grids=False))


def read_errors(path):
    request = SampleRequest(samples={"file": str(path), "validation_count": 0})
    draw_samples(tables_of({"builtin": "three_bus", "wind": str(path.with_name("farms.csv"))}), request, {})


def read_load(path):
    raw_files.history("nyiso", path.parent, start=DAY, end=DAY)


def read_wind(path):
    raw_files.history("wind_toolkit", path)


def read_series(path):
    own_tables.history(path, time_zone="America/Chicago", date_order="MDY" if "us" in path.name else None)


def read_packed(path):
    """The damage is done to the table, which is then saved in both formats."""
    rows = [line.split(",") for line in re.sub(r"[^ -~\n]", "", path.read_text("latin-1")).splitlines()]
    path.with_suffix(".xlsx").write_bytes(own_tables.workbook(Data=rows))
    frame = pd.DataFrame(rows[1:]).rename(
        columns=lambda column: f"{dict(enumerate(rows[0])).get(column)}" + " " * column
    )
    frame.to_parquet(path.with_suffix(".parquet"))
    with suppress(InputError):
        read_series(path.with_suffix(".xlsx"))
    read_series(path.with_suffix(".parquet"))


AUTUMN = own_tables.local_days("2023-11-05", "America/Chicago", 1)
SPRING = own_tables.local_days("2023-03-26", "Europe/Brussels", 1)
ERCOT = own_tables.csv(own_tables.ercot_daily(AUTUMN))
PERIODS = "Year,Month,Day,Period,a\n" + "".join(f"2020,1,1,{hour + 1},5\n" for hour in range(24))
UNITS = "name,bus,pmin,pmax,marginal_cost,start_cost,min_up,ramp_rate,fuel,for,mttr\n"
UNITS += "1,,5,900,,40,3,2,gas,0.1,9\nn,2,1,9,4\n"
FARMS = {"farms.csv": "name,bus,forecast_mw,capacity_mw,sigma_mw\na,1,10,30,2\nb,2,5.5,20,1\n"}
PROFILES = {"wind_config.csv": "BusId,name,rating\n4,north,90\n", "Wind2018.csv": "4" + ",1.5" * 8760}
KINDS = {
    "MATPOWER": ({"grid.m": random_case(1, curves=True, extras=True).text()}, read_case),
    "PGLib-UC": ({"day.json": json.dumps(random_instance(0), indent=1)}, read_case),
    "New York": (raw_files.NEW_YORK_TABLES, lambda path: read_case(path.parent)),
    "RTS-GMLC": (SYSTEM, read_system),
    "farms": (FARMS, lambda path: system_of({"builtin": "three_bus", "wind": str(path)})),
    "storage": (
        {
            "storage.csv": "name,bus,power_mw,energy_mwh,charge_efficiency,initial_mwh,final_mwh,cost\n"
            "a,1,10,40,0.9,5,7,2\nb,2,5.5,20\n"
        },
        lambda path: system_of({"builtin": "three_bus", "storage": str(path)}),
    ),
    "bids": (
        {"bids.csv": "name,bus,mw,price\na,1,10,30\nb,2,5.5,-2\n"},
        lambda path: system_of({"builtin": "three_bus", "bids": str(path)}),
    ),
    "errors": ({"errors.csv": "a,b\n1,-2\n0.5,3\n-4,1\n"}, read_errors),
    "outages": (
        {"outages.csv": "name,branches,generators,probability,rate_per_year,duration_h\nx,1+2,,0.01,,\ny,,2,,3,10\n"},
        lambda path: select_outages(system_of("three_bus"), ContingencySettings(file=str(path), islanding="include")),
    ),
    "change table": (
        {"contab.m": CHANGE_TABLE},
        lambda path: select_outages(system_of("three_bus"), ContingencySettings(file=str(path), islanding="include")),
    ),
    "scaled MATPOWER": ({"grid.m": three_bus().text() + TO_MEGAWATTS}, read_case),
    "header in rows": ({"site.csv": raw_files.two_row_csv(-6)}, read_wind),
    "NYISO in autumn": (
        {"20181104pal.csv": re.sub(r'"(E[DS]T|Time Zone)",', "", raw_files.pal("2018-11-04"))},
        lambda path: raw_files.history("nyiso", path, start="2018-11-04", end="2018-11-04", skip_incomplete_days=True),
    ),
    "NYISO": (raw_files.daily_files(DAY), read_load),
    "WIND Toolkit": ({"site.csv": raw_files.api_csv(raw_files.made_speed(72))}, read_wind),
    "SAM": ({"site.srw": raw_files.srw(raw_files.made_speed())}, read_wind),
    "profiles": (PROFILES, lambda path: raw_files.history("new_york_wind", path.parent, year=2018)),
    "ERCOT": ({"us.csv": ERCOT}, read_series),
    "PJM": ({"us.csv": own_tables.csv(own_tables.pjm_metered(AUTUMN))}, read_series),
    "ENTSO-E": ({"load.csv": own_tables.csv(own_tables.entsoe_load(SPRING))}, read_series),
    "renewables.ninja": ({"site.csv": own_tables.ninja(SPRING, range(23))}, read_series),
    "EIA-930": ({"us.csv": own_tables.csv(own_tables.eia_balance(AUTUMN))}, read_series),
    "a row for each day": (
        {"load.csv": own_tables.csv([["Date", *range(1, 25)], ["2023-06-20", *range(24)], ["2023-06-21", *range(24)]])},
        read_series,
    ),
    "Sienna's pointers": ({"timeseries_pointers.json": SIENNA_POINTERS}, read_siennas_system),
    "periods": ({"load.csv": PERIODS}, read_series),
    "cells of Excel and Parquet": ({"us.csv": ERCOT}, read_packed),
    "Excel": ({"us.xlsx": own_tables.workbook(Data=own_tables.ercot_native(AUTUMN))}, read_series),
    "Parquet": ({"load.parquet": pd.DataFrame({"a": range(25)}, AUTUMN).to_parquet()}, read_series),
    "units": ({"units.csv": UNITS}, lambda path: system_of({"builtin": "three_bus", "units": str(path)})),
    "config": ({"study.yaml": re.sub(r" *#.*", "", (PROJECT / "config" / "config.yaml").read_text())}, read_config),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("least", first(1, [25, ROUNDS]))
def test_a_damaged_input_gives_a_result_or_our_own_error(kind, least, tmp_path):
    """It goes on past the `least` rounds until one copy has been refused and another read."""
    (files, read), refused = KINDS[kind], 0
    raw_files.write_all(tmp_path, files | (FARMS if kind == "errors" else {}))
    read(tmp_path / next(iter(files)))
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        path = tmp_path / rng.choice(list(files))
        path.write_bytes(damaged(clean := path.read_bytes(), rng))
        try:
            read(path)
        except InputError:
            refused += 1
        except Exception as error:
            raise AssertionError(f"seed {seed}: {path}") from error
        path.write_bytes(clean)
        if seed + 1 >= least and 0 < refused <= seed:
            break
    assert 0 < refused <= seed

"""What an export does to the files that it finds, and to a cube that is none."""

import io
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from riskclear.cli.main import main
from riskclear.errors import InputError
from riskclear.export import writing
from riskclear.export.folder import LIST
from riskclear.export.writing import export
from tests.release.interface import STORED

GUIDES = {"about", "tables", "variables"}


pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def cube(dim, study="mine", voll=1):
    return xr.Dataset({"price": (dim, [1.0, 2.0])}, attrs={"settings": f'{{"voll": {voll}}}', "study": study})


def contents():
    return {file.name: file.read_bytes() for file in Path("out").iterdir()}


def names(*stems, format="csv"):
    return {f"{stem}.{format}" for stem in (*stems, *GUIDES)}


def test_outdated_tables_go_and_everything_else_stays():
    export(cube("bus"), "out")
    Path("out/notes.csv").write_text("mine")
    export(cube("bus"), "out", "parquet")
    export(cube("bus"), "out", "xlsx")
    export(cube("bus", "other", voll=3), "out", "xlsx")
    kept = {"notes.csv", "other.xlsx", LIST}
    assert set(contents()) == kept | names("bus") | names("bus", format="parquet") | {"mine.xlsx"}
    (removed,) = export(cube("zone", voll=2), "out").warnings
    assert set(contents()) == kept | names("zone") and "bus.csv" in removed


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_a_second_choice_of_variables_adds_to_the_first(format):
    results = cube("bus").assign(demand=("bus", [3.0, 4.0]), flow=("branch", [5.0]), unasked=1)
    export(results, "out", format, ["price", "flow"])
    (note,) = export(results, "out", format, ["demand"]).warnings
    assert "also keep" in note and "price" in note
    listed = pd.read_csv("out/variables.csv") if format == "csv" else pd.read_excel("out/mine.xlsx", "variables")
    assert set(listed.column) == {"bus", "branch", "price", "demand", "flow"}
    assert not export(results, "out", format).warnings


def test_another_studys_tables_are_not_replaced_in_silence():
    export(cube("bus"), "out")
    (warning,) = export(cube("bus", "other"), "out").warnings
    assert all(words in warning for words in ("of 'mine'", "bus.csv", "its own folder"))


@pytest.mark.parametrize("theirs", ["bus.csv", "zone.csv", LIST])
def test_a_file_that_is_the_users_own_or_that_they_changed_stops_the_export(theirs):
    export(cube("bus"), "out")
    Path("out", theirs).write_text("mine")
    before = contents()
    with pytest.raises(InputError, match=r"would replace .*csv.* Nothing was written"):
        export(cube("zone"), "out")
    assert contents() == before


def test_an_export_that_is_cut_short_leaves_the_earlier_one_whole(monkeypatch, capsys):
    export(cube("bus"), "out")
    before = contents()

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(writing, "_guides", interrupt)
    with pytest.raises(SystemExit, match="130"):
        main(["export", str(STORED / "security.nc"), "out", "--only", "price"])
    assert contents() == before and capsys.readouterr().err.count("\n") == 1


def test_the_command(capsys):
    main(["export", str(STORED / "security.nc"), "out", "--format", "CSV", "--only", "price", "summary"])
    assert capsys.readouterr().out.startswith("Wrote 2 tables with 14 rows to out.")
    assert Path("out/scheme_bus.csv").read_text().startswith('"case","alpha","scheme","bus","price"\n"ring",0,"N-LMP"')


def test_a_terminal_without_a_names_letters_gets_their_codes(monkeypatch):
    monkeypatch.setattr("sys.stdout", screen := io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    main(["export", str(STORED / "comparison.nc"), "Zürich", "--only", "status"])
    assert rb"to Z\xfcrich." in screen.buffer.getvalue()


@pytest.mark.parametrize("command", ["export", "explain"])
@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("results/mien.nc", "there is no such file. Nearby are results/mine.nc."),
        ("results/mine", "is a folder, not a cube. Nearby are results/mine.nc."),
        ("cut.nc", "is damaged, cut short or not NetCDF"),
        ("text.nc", "is damaged, cut short or not NetCDF"),
        ("weather.nc", "is a NetCDF file, but no cube"),
        ("later.nc", "format version 2 is from a later riskclear"),
        (STORED / "network.nc", "is a PyPSA network, but no cube"),
    ],
)
def test_what_is_no_cube_is_refused_by_name(command, file, message):
    Path("results/mine").mkdir(parents=True)
    shutil.copy(STORED / "security.nc", "results/mine.nc")
    Path("cut.nc").write_bytes(Path("results/mine.nc").read_bytes()[:40_000])
    Path("text.nc").write_text("bus,price\n")
    xr.Dataset({"rain": 1}).to_netcdf("weather.nc")
    xr.Dataset(attrs={"format_version": 2}).to_netcdf("later.nc")
    with pytest.raises(SystemExit) as stop:
        main([command, str(file), "out"])
    assert stop.value.code.startswith(f"Error: {file}: {message}") and not Path("out").exists()


def test_a_file_in_place_of_the_folder_is_refused():
    Path("out").write_text("mine")
    with pytest.raises(InputError, match="out: is a file"):
        export(cube("bus"), "out/tables")

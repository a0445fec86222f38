"""The tables hold every value of a cube, once, and nothing else."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from pyarrow import parquet

import riskclear
from riskclear.errors import InputError
from riskclear.export.writing import export
from tests.release.interface import STORED

SECURITY, PERIOD = STORED / "security.nc", STORED / "periods" / "security_period.nc"
NAMES = ["=1+1", "007", "1-2", "1E5", "-5", "'=A1", "#N/A", 'a,"b"\nc', " Zürich\x01\r", "_x0041_"]


def read(folder, name, format):
    if format == "parquet":
        return pd.read_parquet(folder / f"{name}.parquet")
    if format == "xlsx":
        titles, *rows = openpyxl.load_workbook(next(folder.glob("*.xlsx")), read_only=True)[name].values
        return pd.DataFrame([dict(zip(titles, row, strict=False)) for row in rows], columns=titles)
    table = pd.read_csv(folder / f"{name}.csv", dtype=str, keep_default_na=False, na_values=[""])
    return table.replace("^'(?='*[=+@-])", "", regex=True)


def assert_holds(folder, cube, format):
    """Against xarray's own stacking of each variable."""
    index = read(folder, "variables", format)
    for name, columns in index.groupby("table"):
        table = read(folder, name, format)
        assert list(table) == list(columns.column)
        for column, units in zip(columns.column, columns.units, strict=True):
            if column not in cube.data_vars:
                continue
            array = cube[column]
            assert str(units) == array.attrs["units"]
            keys = [table[dim].to_numpy().astype(cube[dim].dtype).tolist() for dim in array.dims]
            found = dict(zip(zip(*keys, strict=True), table[column], strict=True))
            found = {key: value for key, value in found.items() if not pd.isna(value)}
            stored = array.to_series().dropna()
            stored = {key if array.ndim > 1 else (key,): value for key, value in stored.items() if value != ""}
            if array.dtype.kind == "f":
                found = {key: float(value) for key, value in found.items()}
                stored = pytest.approx(stored, rel=1e-15, abs=0) if format == "xlsx" else stored
            assert found == stored, column
    assert set(cube.data_vars) <= set(index.column)


@pytest.mark.parametrize("name", ["security", "wind", "devices/convex_hull", "simulation/simulation"])
def test_a_stored_cube_is_exported_whole(name, tmp_path):
    file = STORED / f"{name}.nc"
    export(file, tmp_path, "parquet")
    assert_holds(tmp_path, xr.load_dataset(file), "parquet")


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_the_other_formats_hold_the_same(format, tmp_path):
    export(STORED / "comparison.nc", tmp_path, format)
    assert_holds(tmp_path, xr.load_dataset(STORED / "comparison.nc"), format)


def test_padding_is_left_out_and_counted_and_a_point_without_a_solution_stays(tmp_path, monkeypatch):
    monkeypatch.setattr("riskclear.export.tables.BLOCK_ROWS", 33)  # so that blocks end within a dimension
    sweep = {"case.load_scale": [1, 50], "overload_penalty": [None, 1000]}
    cube = riskclear.run_study({"market": "ed", "cases": ["case3_lmbd", "case5_pjm"], "sweep": sweep})
    written = export(cube, tmp_path, "parquet")
    assert_holds(tmp_path, cube, "parquet")
    prices, tables = read(tmp_path, "scheme_bus", "parquet"), read(tmp_path, "tables", "parquet").set_index("table")
    assert prices.groupby("case").bus.unique().map(list).tolist() == [list("123"), list("12345")]
    assert tables.loc["scheme_bus", ["rows", "empty_rows_left_out"]].tolist() == [2 * 2 * (3 + 5), 80 - 32]
    assert read(tmp_path, "summary", "parquet").status.tolist().count("infeasible") == 4
    assert written.warnings == ["The `status` is infeasible at 4 of 8 points."]


def test_lists_say_what_their_places_stand_for_and_parquet_carries_the_units(tmp_path):
    export(PERIOD, tmp_path, "parquet", only=["price_outage", "summary"])
    table, cube = parquet.read_table(tmp_path / "detail_rank_bus.parquet"), xr.load_dataset(PERIOD)
    assert table.column_names[3:] == ["detail", "rank", "bus", "detail_time", "ranked_outage", "price_outage"]
    row = table.to_pylist()[-1]
    point = cube.sel({dim: row[dim] for dim in cube.price_outage.dims})
    assert (row["detail_time"], row["ranked_outage"]) == (point.detail_time.item(), point.ranked_outage.item())
    assert table.schema.field("price_outage").metadata[b"units"] == b"$/MWh"
    assert json.loads(table.schema.metadata[b"settings"])["voll"] == 500
    assert read(tmp_path, "about", "parquet").set_index("key").value["settings.voll"] == "500.0"
    assert len(list(tmp_path.glob("*.parquet"))) == 2 + 3
    with pytest.raises(InputError, match="Did you mean 'price'"):
        export(PERIOD, tmp_path, only=["prise"])


def test_a_selection_keeps_its_labels_as_columns(tmp_path):
    point = xr.load_dataset(SECURITY).sel(alpha=0.9, scheme="S-LMP")
    riskclear.export_tables(point[["price"]], tmp_path)
    table = pd.read_csv(tmp_path / "bus.csv")
    assert (set(table.alpha), set(table.scheme)) == ({0.9}, {"S-LMP"})
    assert table.price.tolist() == pytest.approx(point.price.values[0])


def with_names(names, dim="bus"):
    price = ((dim,), np.append(np.arange(len(names) - 1.0), np.inf), {"units": "$/MWh", "long_name": "Price"})
    return xr.Dataset({"price": price}, {dim: names}, {"settings": "{}", "study": "=a/b"})


def test_names_stay_text_in_a_workbook(tmp_path):
    (file,) = export(with_names(NAMES), tmp_path, "xlsx").files
    book = openpyxl.load_workbook(file)
    cells = book["bus"]["A"][1:]
    assert {cell.data_type for sheet in book for cell in sheet["A"]} == {book["about"]["B3"].data_type} == {"s"}
    assert [openpyxl.utils.escape.unescape(cell.value) for cell in cells] == NAMES
    assert [cell.value for cell in book["bus"]["B"][-2:]] == [8, "inf"]


def test_csv_disarms_formulas_in_a_way_that_can_be_undone_and_says_what_it_cannot_do(tmp_path):
    formulas, misread = export(with_names(NAMES), tmp_path).warnings
    assert "'=1+1, ''=A1." in formulas and "007, 1-2, 1E5" in misread
    assert (tmp_path / "bus.csv").read_bytes().startswith(b'\xef\xbb\xbf"bus","price"\n"\'=1+1",0\n"007",1\n')
    assert read(tmp_path, "bus", "csv").bus.tolist() == NAMES
    assert export(with_names(["1", "2"]), tmp_path / "plain").warnings == []
    assert (tmp_path / "plain" / "bus.csv").read_text() == '"bus","price"\n"1",0\n"2",inf\n'


def test_sheets_get_names_that_excel_allows(tmp_path):
    long = "a [very] long/odd name for a dimension"
    cube = with_names(["a"], long).assign(
        other=with_names(["b"], f"{long}s").price, third=with_names(["c"], "about").price
    )
    names = openpyxl.load_workbook(export(cube, tmp_path, "xlsx").files[0]).sheetnames
    assert len(set(names)) == 6 and max(map(len, names)) == 31 and not set("[]/") & set("".join(names))


@pytest.mark.parametrize(("shape", "message"), [((10**5, 10**5), "1,048,575 rows"), ((10, 10, 10, 10, 100), "cells")])
def test_too_large_a_workbook_is_refused_before_anything_is_written(shape, message, tmp_path):
    values = np.broadcast_to(1.0, shape)
    cube = xr.Dataset({"price": (list("abcde")[: len(shape)], values)}, attrs={"settings": "{}"})
    with pytest.raises(InputError, match=f"{message}.*--only"):
        export(cube, tmp_path / "tables", "xlsx")
    assert not list(tmp_path.iterdir())


def test_too_long_a_text_is_refused_and_not_cut(tmp_path):
    with pytest.raises(InputError, match="32,767 characters"):
        export(with_names(["x" * 40_000]), tmp_path, "xlsx")
    assert not list(tmp_path.iterdir())

import pytest

from riskclear import InputError
from riskclear.readers.table import read_table

CLEAN = "name,forecast_mw\nSüd,1250.5\nNord,-0.25\n"


def read(tmp_path, content, optional=()):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(path, ["name", "forecast_mw"], optional)
    return table.text("name"), table.numbers("forecast_mw").tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("cp1252"),
        "sep=;\nname;forecast_mw\nSüd;1.250,5\nNord;-0,25\n",
        'Wind farms, 2026\n\n NAME , Forecast (MW) ,,\n\nSüd,"1,250.5",,\n,,\n Nord , −0.25\n',
        "# exported\nforecast_mw|owner|name\n1 250.5|x|Süd\nforecast_mw|owner|name\n(0.25)|y|Nord",
    ],
)
def test_a_table_as_people_save_it_reads_like_the_clean_one(tmp_path, content):
    assert read(tmp_path, content) == (["Süd", "Nord"], [1250.5, -0.25])


@pytest.mark.parametrize(
    ("rows", "numbers"),
    [("a;1,250\nb;0,5", [1.25, 0.5]), ("a;1,250\nb;0.5", [1250, 0.5]), ("a;1.250\nb;0,5", [1250, 0.5])],
)
def test_other_cells_settle_what_a_mark_means(tmp_path, rows, numbers):
    assert read(tmp_path, f"name;forecast_mw\n{rows}")[1] == numbers


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;forecast_mw\na;1.250\nb;7\n", "line 2, column 'forecast_mw': '1.250' could be 1.25 or 1250"),
        ("name,forecast_mw\na,1,5\n", "line 2: 3 cells under a header of 2"),
        ("name,forecast_mw\na,1\nb,\n", "line 3, column 'forecast_mw': a number is needed, but the cell is empty"),
        ("name,forecast_mw\na,12 MW\n", "'12 MW' is not a number"),
        ("name,forecast_mw\na,inf\n", "'inf' is not a number"),
        ("name,power\na,1\n", "the column 'forecast_mw' is missing"),
        ("name,forecast_mw,Name\na,1,b\n", "'name' appears twice"),
        ("name,forecast_mw,sigma_w\na,1,2\n", "unknown column 'sigma_w'. Did you mean 'sigma_mw'"),
        ("name,forecast_mw\n", "no rows"),
        ("a,1\n", "no header row"),
        ("name,forecast_mw\na,1\nTotal,1\n", "line 3: this looks like a spreadsheet's summary row"),
        (b"name,forecast_mw\n\xd1\xe5\xe2,1\n", "line 2: the text's encoding is unclear"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(tmp_path, content, ["sigma_mw"])

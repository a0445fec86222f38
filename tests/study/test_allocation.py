from types import SimpleNamespace

import pytest

from riskclear import load_case
from riskclear.config.case import CaseSettings
from riskclear.study.allocation import Allocation
from riskclear.study.batches import Workers
from riskclear.study.case_size import Size
from riskclear.study.jobs import Jobs
from riskclear.study.plan import make_plan

CASES = ["case14_ieee", "case2000_goc", "case10000_goc"]


@pytest.mark.parametrize("market", ["rsced", "cvar_ed", "lookahead", "scuc", "ccopf"])
def test_larger_cases_and_retries_ask_for_more(market, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jobs = Jobs(make_plan({"studies": {"s": {"market": market, "cases": CASES}}}, checks_grids=False))
    jobs.form_batches(Workers())
    allocation, points = Allocation(jobs), [SimpleNamespace(batch=name) for name in jobs.batches]
    for ask in (allocation.memory("clearing"), allocation.minutes("clearing")):
        small, medium, large = (ask(point, 1) for point in points)
        assert small < medium < large < ask(points[-1], 2)
    assert [allocation.threads(point) for point in points] == [1, 4, 4]
    assert allocation.group("settlement")(points[-1]) is None


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_cases_size_is_judged_within_a_factor_of_two(tmp_path):
    network = load_case("case500_goc")
    network.export_to_netcdf(tmp_path / "grid.nc")
    network.export_to_csv_folder(tmp_path / "grid")
    for source in ({"pglib": "case500_goc"}, {"file": tmp_path / "grid.nc"}, {"file": tmp_path / "grid"}):
        assert 250 < Size.of(CaseSettings(**source)).buses < 1000

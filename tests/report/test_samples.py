"""The report of `rsced` with samples and storage."""

import numpy as np
from pytest import approx

import riskclear
from riskclear.report.document import write_report
from tests.kit.browser import drawn, opened
from tests.kit.cases import Case, bus, gen, polynomial
from tests.kit.joint import Joint


def test_it_shows_the_samples_the_farms_pay_and_the_reserve_of_storage(tmp_path):
    case = Case([bus(1, 100, kind=3)], [gen(1, 100)], [], [polynomial(20, 0)])
    joint = Joint(tmp_path, case, buses=[1], errors=np.array([[-15.0], [0], [0], [5]]))
    joint.tables()
    (tmp_path / "battery.csv").write_text("name,bus,power_mw,energy_mwh,final_mwh\nbattery,1,4,20,10\n")
    files = {"file": "grid.m", "wind": "farms.csv", "storage": "battery.csv"}
    study = {"market": "rsced", "cases": ["town"], "samples": joint.samples, "voll": 40, "sweep": {"alpha": [0, 0.1]}}
    cube = riskclear.run_study(study, {"town": {key: str(tmp_path / name) for key, name in files.items()}})
    cube.to_netcdf(tmp_path / "joint.nc")
    write_report(tmp_path / "report.html", [tmp_path / "joint.nc"])
    with opened(tmp_path / "report.html") as page:
        shortfall, shed = drawn(page, "With no outage, the worst first")
        assert (shortfall["y"], shed["y"]) == (approx([15, 0, 0, -5]), approx([11, 0, 0, 0]))
        text = page.locator("main").inner_text()
    assert "Load is shed in 1 of them, up to 11.00 MW." in text
    assert "What farms are paid" in text and "Reserve held by storage" in text

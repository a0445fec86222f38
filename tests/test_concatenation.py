"""Points from `clear` and `settle` go side by side in xarray, whatever the lengths of their lists."""

import pytest
import xarray as xr

import riskclear
from tests.release.interface import STORED

DAY = {"load_profile": [0.7, 0.9]}


@pytest.mark.parametrize(
    ("market", "each"),
    [
        ("rsced", [{"alpha": 0, "voll": 20}, {"alpha": 0.9, "voll": 500, "frontier": True}, {"detailed_outages": 0}]),
        ("psced", [{"hours": 2, **DAY, "detailed_intervals": 1}, {"hours": 2, **DAY}]),
        ("cvar_ed", [{"samples": {"count": 50}}, {"samples": {"count": 80}}]),
        ("lookahead", [{"intervals": 2, "ramp_rate": 3, "scenarios": 60, "horizon": ahead} for ahead in (2, 3)]),
        ("scuc", [{**DAY, "samples": {"load_sigma": 0.1}, "rho": 1, "test_count": count} for count in (2, 4)]),
        ("ccopf", [{"epsilon": 0.05}, {"epsilon": 0.1}]),
    ],
)
def test_points_concatenate_and_settle_as_they_would_alone(market, each):
    network = riskclear.load_case(STORED / "network.nc")
    cleared = [riskclear.clear(network, market, **settings) for settings in each]
    settled = [riskclear.settle(network, point) for point in cleared]
    together = xr.concat(cleared, "alpha")
    assert xr.concat(settled, "alpha").audit.values.tolist() == ["passed"] * len(each)
    for index, alone in enumerate(settled):
        xr.testing.assert_identical(riskclear.settle(network, together.isel(alpha=index)), alone)
    with pytest.raises(riskclear.InputError, match="Select one along alpha"):
        riskclear.settle(network, together)


def test_points_with_different_units_are_settled_first():
    networks = [riskclear.load_case("case5_pjm", retire=names) for names in ([1], [])]
    together = xr.concat([riskclear.clear(network, "ed") for network in networks], "retired")
    assert together.dispatch.sel(generator="1").isnull().values.tolist() == [True, False]
    with pytest.raises(riskclear.InputError, match="generator names are not those"):
        riskclear.settle(networks[0], together.isel(retired=0))

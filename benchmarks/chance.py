"""`ccopf`: the sparse, lazy cones against the literal ones, and batched power flows against pandapower's."""

import time
from typing import Any

import numpy as np

from benchmarks.measure import header, isolated, prepared, row, target
from riskclear.markets import parse_settings
from riskclear.readers.packages import ieee118_files
from riskclear.stages.after_clearing import validate_point
from riskclear.stages.clear_point import clear_point
from riskclear.stages.in_memory import prepare_inputs
from riskclear.stages.job_log import peak_megabytes

_DIRECT_SECONDS = 300


def _cones(values: dict[str, Any]) -> tuple[str, float, float, float, float]:
    from tests.kit.ac import with_farms

    network = with_farms(prepared("case1354_pegase", market="ed")[0].network, 50, 0.02)
    settings = parse_settings({"market": "ccopf", "relinearise": False, "time_limit": _DIRECT_SECONDS, **values})
    point = clear_point(prepare_inputs(network, settings), settings)
    opf = point["ac_opf_seconds"].item()
    return point["status"].item(), point["objective"].item(), opf, point["solve_seconds"].item() - opf, peak_megabytes()


def cones() -> None:
    """One linearisation of 1,354 buses with 50 farms at 2 % of load. Target: 50 times faster than `direct`."""
    header(
        "Power factor",
        "AC OPF (s)",
        "lazy (s)",
        "Peak (MB)",
        "direct (s)",
        "Its status",
        "Ratio",
        "With the AC OPF",
        "Target",
    )
    for factor in (None, 1):
        fast, slow = (isolated(_cones, {"power_factor": factor, "method": method}) for method in ("lazy", "direct"))
        ratio, whole = slow[3] / fast[3], (slow[2] + slow[3]) / (fast[2] + fast[3])
        ending = f"differs by {abs(slow[1] / fast[1] - 1):.0e}" if slow[0] == "optimal" else slow[0]
        row(factor or "optimised", fast[2], fast[3], round(fast[4]), slow[3], ending, ratio, whole, target(ratio >= 50))


def _power_flows() -> tuple[float, float]:
    import pandapower

    from tests.kit.ac import pandapower_twin

    inputs, settings = prepared("ieee118_wind", market="ccopf", cost_model="piecewise")
    assert inputs.samples
    point, started = clear_point(inputs, settings), time.perf_counter()
    validate_point(inputs.network, point, inputs.samples)
    ours, net, theirs = time.perf_counter() - started, pandapower_twin(ieee118_files()[0], point.to_xarray()), 0.0
    pandapower.runpp(net)
    shares = dict(zip(point["generator_bus"].astype(int), point["participation"], strict=True))
    scheduled, share = net.gen.p_mw.copy(), np.array([shares[bus] for bus in net.gen.bus])
    for errors in inputs.samples.fresh[:, 0]:
        net.sgen["p_mw"], net.gen["p_mw"] = point["forecast"] + errors, scheduled - share * errors.sum()
        net.sgen["q_mvar"] = net.sgen.p_mw * point["reactive_ratio"]
        started = time.perf_counter()
        pandapower.runpp(net, init="results")
        theirs += time.perf_counter() - started
    return ours, theirs


def power_flows() -> None:
    """1,000 validation power flows on 118 buses. Target: 10 times faster than a loop over `runpp`."""
    ours, theirs = isolated(_power_flows)
    header("Validation stage (s)", "runpp, warm and compiled (s)", "Ratio", "Target")
    row(ours, theirs, theirs / ours, target(theirs / ours >= 10))


BENCHMARKS = {"cones": cones, "power_flows": power_flows}

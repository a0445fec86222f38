"""`scuc`: against PyPSA, the New York study, the four cuts, and the distance from enumeration under congestion."""

import logging
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.measure import header, isolated, prepared, row, target
from riskclear.cases.tables import NetworkTables
from riskclear.clearing.clock import UNLIMITED
from riskclear.config.case import CaseSettings
from riskclear.config.market import MarketSettings
from riskclear.cubes.record import Record
from riskclear.devices.state import State
from riskclear.markets import parse_settings
from riskclear.markets.commitment.day_ahead import Committed, DayAhead
from riskclear.markets.commitment.settings import DayAheadSettings
from riskclear.markets.inputs import Inputs, period_of
from riskclear.series.build import build_history
from riskclear.series.files import series_files
from riskclear.stages.clear_point import clear_baseline, clear_point
from riskclear.stages.in_memory import builtin_histories
from riskclear.study.plan import make_plan
from riskclear.system.contingencies import outages_for
from riskclear.system.loading import load_tables
from riskclear.uncertainty.sampling import draw_samples

_ROOT = Path(__file__).parents[1]
_DAYS = [f"2020-{day}" for day in ("01-27", "02-20", "03-14", "04-15", "05-10", "07-15", "10-15", "12-08")]
_PAPERS_CUTS, _MOST_ROUNDS = ("no_good", "l_shaped", "logic"), 10


def _ours(network: NetworkTables, values: dict[str, Any]) -> tuple[float, float]:
    settings = parse_settings({"market": "scuc", **values})
    import riskclear.markets.commitment.clearing  # noqa: F401  (loading it is no part of solving)

    started = time.process_time()
    day = clear_point(Inputs(network, period_of(network, settings)), settings)
    return time.process_time() - started, day["objective"].item()


def _pypsa(network: NetworkTables, values: dict[str, Any]) -> tuple[float, float]:
    from riskclear.cases.importers.pypsa import to_pypsa

    logging.disable(logging.WARNING)
    peer, started = to_pypsa(network, "peer"), time.process_time()
    peer.optimize(mip_rel_gap=values["mip_gap"], threads=1, log_to_console=False, progress=False)
    return time.process_time() - started, float(peer.objective or np.nan)


def _day_that_pypsa_can_state(start: str) -> NetworkTables:
    """A day of `rts_gmlc` with linear costs and one start-up cost, its units on for a day before."""
    inputs, _ = prepared("rts_gmlc", market="scuc", time=start)
    network = inputs.period.tables
    units = network["generators"]
    for column in ("cost_curve", "start_up_tiers", "must_run", "p_init", "down_time_before"):
        del units.columns[column]
    units.columns["up_time_before"] = np.full(len(units), 48)
    return network


def commitment() -> None:
    """The peak day of `rts_gmlc` to 0.1 %, in CPU seconds with model building. Target: no slower than PyPSA."""
    header("Day", "riskclear (s)", "PyPSA (s)", "Ratio", "Costs differ by", "Target")
    start = "2020-08-26"
    network, values = _day_that_pypsa_can_state(start), {"mip_gap": 1e-3, "voll": None, "time": start}
    (own, cost), (peer, peer_cost) = isolated(_ours, network, values), isolated(_pypsa, network, values)
    row(start, own, peer, peer / own, f"{abs(cost / peer_cost - 1):.0e}", target(own <= peer))


def _both_solves(start: str) -> tuple[float, float, int, float]:
    inputs, settings = prepared("rts_gmlc", market="scuc", cost_model="piecewise", time=start, convex_hull=True)
    import riskclear.markets.commitment.clearing  # noqa: F401  (loading it is no part of solving)

    started = time.process_time()
    inputs = replace(inputs, baseline=clear_baseline(inputs, settings))
    committed = time.process_time()
    day = clear_point(inputs, settings)
    rounds, gap = int(day["convex_hull_rounds"]), float(day["convex_hull_gap"])
    return committed - started, time.process_time() - committed, rounds, gap


def convex_hull() -> None:
    """Days of `rts_gmlc` in CPU seconds: both schemes' prices, beside the commitment. Target: within 3 times."""
    header("Day", "Commitment (s)", "Prices (s)", "Ratio", "Rounds", "Gap", "Target")
    for start in ("2020-04-15", "2020-07-15", "2020-08-26"):
        committing, pricing, rounds, gap = isolated(_both_solves, start)
        row(start, committing, pricing, pricing / committing, rounds, f"{gap:.0e}", target(pricing <= 3 * committing))


def _committed(network: NetworkTables, state: State | None, **values: Any) -> tuple[DayAhead, Committed, float]:
    """With the CPU seconds that it took to build and search."""
    settings = parse_settings({"market": "scuc", **values})
    assert isinstance(settings, DayAheadSettings)
    day = period_of(network, settings).start
    outages, started = outages_for(day.at(0), settings), time.process_time()
    day_ahead = DayAhead(replace(day, state=state or day.state), outages, settings)
    return day_ahead, day_ahead.commit(UNLIMITED), time.process_time() - started


def _state_before(network: NetworkTables, day: str) -> State:
    """As a rough schedule of the day before leaves the units."""
    values = {"time": str(np.datetime64(day) - 1), "hours": 30, "reserves": "case", "search_nodes": 0}
    day_ahead, found, _ = _committed(network, None, **values)
    assert found.schedule and day_ahead.day.commitment
    on, is_known = found.schedule.on[:24], day_ahead.day.commitment.is_committable
    is_as_at_the_end = (on == on[-1])[::-1]
    hours = np.where(is_as_at_the_end.all(axis=0), 48.0, is_as_at_the_end.argmin(axis=0))
    output = np.where(is_known, day_ahead.pricing_run(found.schedule).output[23], np.nan)
    return State(output, is_known, on[-1], hours)


def reserve_days() -> None:
    """36 hours of `rts_gmlc` with its reserve products, on eight days through the year."""
    cases = [CaseSettings(builtin="rts_gmlc", storage=has) for has in (False, True)]
    plain, with_storage = (load_tables(case, builtin_histories(case.series_names())) for case in cases)
    states = {day: _state_before(plain, day) for day in _DAYS}
    header("Day ahead", "mip_gap", "search_nodes", "Mean (s)", "Longest (s)", "Mean gap (%)", "Largest gap (%)")
    for name, network, values in (
        ("Plain", plain, {"mip_gap": 0.01}),
        ("Plain", plain, {"mip_gap": 0.005, "search_nodes": 100}),
        ("N-1, with storage", with_storage, {"mip_gap": 0.01, "search_nodes": 100, "contingencies": True}),
    ):
        runs = [_committed(network, states[day], time=day, hours=36, reserves="case", **values)[1:] for day in _DAYS]
        seconds = [each for _, each in runs]
        gaps = [100 * (1 - found.bound / found.schedule.cost) for found, _ in runs if found.schedule]
        limits = values["mip_gap"], values.get("search_nodes", "Unset")
        row(name, *limits, np.mean(seconds), max(seconds), np.mean(gaps), max(gaps))


def _new_york() -> tuple[Inputs, list[MarketSettings], float]:
    """With the deterministic schedule, and the CPU seconds that it took."""
    from snakemake.utils import update_config

    config: dict[str, Any] = {}
    data = Path(os.environ.get("RISKCLEAR_TEST_DATA", "data")).resolve()
    for name in ("new-york.yaml", "new-york-local.yaml"):
        update_config(config, yaml.safe_load((_ROOT / "config" / name).read_text().replace(" data/", f" {data}/")))
    plan = make_plan(config)
    case, points = plan.cases["new_york"], plan.studies["new_york"].settings
    histories = {
        kind: build_history(name, plan.series[name], series_files(plan.series[name]))
        for kind, name in case.series_names().items()
    }
    network, request = load_tables(case, histories), points[0].sample_request()
    assert request
    inputs = Inputs(network, period_of(network, points[0]), samples=draw_samples(network, request, histories))
    started = time.process_time()
    return replace(inputs, baseline=clear_baseline(inputs, points[0])), points, time.process_time() - started


def _timed_point(inputs: Inputs, settings: MarketSettings) -> tuple[Record, float]:
    started = time.process_time()
    return clear_point(inputs, settings), time.process_time() - started


def _has_new_york() -> bool:
    if not (found := Path(os.environ.get("RISKCLEAR_TEST_DATA", "data"), "nygrid").is_dir()):
        print("Skipped: RISKCLEAR_TEST_DATA does not name a folder with nygrid, ny_wind and nyiso.")
    return found


def new_york() -> None:
    """The points of `new-york.yaml` at `rho: 1`, with `window: 1` and no proof. CPU seconds."""
    if not _has_new_york():
        return
    inputs, points, shared = _new_york()
    header("load_stress", "cut", "Deterministic (s)", "Rounds", "Point (s)", "Objective (k$)", "search_gap (%)")
    points = [settings for settings in points if settings.model_dump()["rho"] == 1]
    for settings, cut in (*((each, "capacity") for each in points), *((points[-1], each) for each in _PAPERS_CUTS)):
        changes = {"cut": cut, "max_rounds": _MOST_ROUNDS, "window": 1, "proof_rounds": 0}
        day, seconds = _timed_point(inputs, settings.model_copy(update=changes))
        figures = int(day["rounds"]), seconds, f"{day['objective'] / 1e3:,.0f}", 100 * day["search_gap"].item()
        row(settings.model_dump()["load_stress"], cut, shared, *figures)


def enumeration() -> None:
    """Random congested four-bus days with minimum times and ramps, against all their commitments."""
    from tests.kit.running import cleared
    from tests.kit.whole_days import Enumeration, random_day

    distances, gaps = [], []
    for seed in range(40):
        case, values = random_day(seed)
        day = cleared(case, **values)
        distances.append(abs(day["objective"].item() / Enumeration(case, values).optimum() - 1))
        gaps.append(day["gap"].item())
    header("Days", "At the optimum", "Largest distance", "Largest gap")
    row(len(gaps), np.count_nonzero(np.array(distances) < 1e-6), f"{max(distances):.0e}", f"{max(gaps):.0e}")


BENCHMARKS = {
    "commitment": commitment,
    "reserve_days": reserve_days,
    "convex_hull": convex_hull,
    "new_york": new_york,
    "enumeration": enumeration,
}

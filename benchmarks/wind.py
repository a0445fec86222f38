"""`cvar_ed`: cuts against the sampled LP, many samples, many farms, and the streaming loop."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import clear_case, header, isolated, prepared, row, target
from riskclear.clearing.clock import Clock
from riskclear.config.case import CaseSettings
from riskclear.markets.wind.problem import WindProblem
from riskclear.markets.wind.settings import WindSettings
from riskclear.markets.wind.stream import Stream
from riskclear.network.power_flow import PowerFlow
from riskclear.system.loading import load_tables

REPORTS_STEPS_PER_SECOND = 0.8e6


def cuts() -> None:
    """`cutting_plane` at beta = gamma = 0.9. Targets: 200 times `direct`; all errors in less than its time; 2 GB."""
    small = {"market": "cvar_ed", "samples": {"forecast_level": [0.3, 0.7]}, "error_scale": 0.75}
    fast, slow = (
        isolated(clear_case, "five_bus_wind", method=method, **small) for method in ("cutting_plane", "direct")
    )
    every = isolated(clear_case, "rts_gmlc", market="cvar_ed", samples={"count": "all", "held_out": 0}, error_scale=0.5)
    many = isolated(clear_case, "ieee118_wind", market="cvar_ed", cost_model="piecewise")
    with tempfile.TemporaryDirectory() as folder:
        buses = load_tables(CaseSettings(pglib="case2000_goc"))["buses"]
        sites = np.random.default_rng(0).choice(buses.names[buses.numbers("v_nom") >= 230], 50, replace=False)
        (farms := Path(folder, "farms.csv")).write_text(
            "name,bus,forecast_mw\n" + "".join(f"w{bus},{bus},60\n" for bus in sites)
        )
        samples = {"count": 10_000, "wind_sigma": 0.2, "correlation": 0.3}
        large = isolated(clear_case, {"pglib": "case2000_goc", "wind": farms}, market="cvar_ed", samples=samples)
    header(
        "Case",
        "Farms",
        "Samples",
        "Method",
        "Status",
        "Gap",
        "Rounds",
        "Seconds",
        "direct's time over this",
        "Peak (MB)",
        "Target",
    )
    for name, count, size, method, result, verdict in (
        ("five buses", 3, 1000, "direct", slow, ""),
        ("five buses", 3, 1000, "cutting_plane", fast, target(slow.seconds >= 200 * fast.seconds)),
        ("rts_gmlc", 4, 105_408, "cutting_plane", every, target(every.seconds < slow.seconds)),
        ("ieee118_wind", 11, 1000, "cutting_plane", many, target(many.audit == "passed")),
        ("case2000_goc", 50, 10_000, "cutting_plane", large, target(large.megabytes <= 2000)),
    ):
        ratio = slow.seconds / result.seconds
        row(
            name,
            count,
            f"{size:,}",
            method,
            result.status,
            f"{result.gap:.0e}",
            result.rounds,
            result.seconds,
            ratio,
            round(result.megabytes),
            verdict,
        )
    print(f"\nOn five buses the optima differ by {abs(fast.objective / slow.objective - 1):.0e}.")


def _numpy_steps(stream: Stream, step: float, steps: int) -> None:
    """Algorithm 2 as one would write it in numpy, for linear offers."""
    rng, rows = np.random.default_rng(0), len(stream.offset)
    choice, gain = stream.box.mean(axis=0), np.zeros((len(stream.movers), stream.errors.shape[1]))
    threshold, multiplier = np.zeros(rows), np.eye(1, rows)[0]
    nominal, is_limit = stream.slopes @ stream.to_all, np.arange(rows) > 0

    def values(error: np.ndarray) -> np.ndarray:
        return (
            stream.offset
            + stream.by_choice @ choice * is_limit
            - stream.by_choice @ (gain @ error)
            + stream.by_error @ error
        )

    for first, second in stream.errors[rng.integers(len(stream.errors), size=(steps, 2))]:
        weight = multiplier * stream.tail * (values(first) >= threshold)
        threshold = np.clip(threshold - step * (multiplier - weight), -stream.reach, stream.reach)
        choice = np.clip(choice - step * (nominal + (weight * is_limit) @ stream.by_choice), *stream.box)
        gain = np.clip(
            gain + step * np.outer(weight @ stream.by_choice, first),
            -stream.gain_box[:, None],
            stream.gain_box[:, None],
        )
        excess = threshold + stream.tail * np.maximum(values(second) - threshold, 0)
        multiplier = np.maximum(multiplier + step * excess * is_limit, 0)


def _step_rates() -> tuple[float, float]:
    from riskclear.markets.wind.primal_dual import run

    with tempfile.TemporaryDirectory() as folder:
        (farms := Path(folder, "farms.csv")).write_text("name,bus,forecast_mw,sigma_mw\na,1,2,1\nb,2,1,0.5\n")
        # Bose et al. join their two buses by one line; ours have two, so this does a little more work a step.
        inputs, settings = prepared({"builtin": "two_bus", "wind": farms}, market="cvar_ed", beta=0.6, gamma=0.2)
    assert isinstance(settings, WindSettings)
    assert inputs.samples
    stream, rates = Stream(WindProblem.of(inputs.system, PowerFlow(inputs.system), inputs.samples, settings)), []
    run(stream, 1e-4, 10, 0, Clock(None))
    for loop, steps in (
        (lambda count: run(stream, 1e-4, count, 0, Clock(None)), 30_000_000),
        (lambda count: _numpy_steps(stream, 1e-4, count), 50_000),
    ):
        started = time.perf_counter()
        loop(steps)
        rates.append(steps / (time.perf_counter() - started))
    return rates[0], rates[1]


def streaming() -> None:
    """Millions of steps a second of `primal_dual` on two buses. Target: ten times the 0.8 of Bose et al."""
    compiled, plain = isolated(_step_rates)
    header("numba", "numpy", "numba over numpy", "numba over Bose et al.", "Target")
    ratio = compiled / REPORTS_STEPS_PER_SECOND
    row(compiled / 1e6, plain / 1e6, round(compiled / plain), ratio, target(ratio >= 10))


BENCHMARKS = {"cuts": cuts, "streaming": streaming}

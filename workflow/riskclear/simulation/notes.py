"""What the reader of a simulation should know about how it was run."""

from collections.abc import Iterator

import numpy as np

from riskclear.config.contingencies import SHORT_TERM_RATINGS, percentage_warnings
from riskclear.config.period import PeriodSettings
from riskclear.config.times import minutes
from riskclear.simulation.chunk import Design
from riskclear.simulation.forecast import Forecast
from riskclear.simulation.plan import Plan
from riskclear.simulation.real_time import Cleared
from riskclear.solvers.choice import unused_solver_notes
from riskclear.uncertainty.samples import Samples

# The simulation has made these so: they are no news about the case.
_OF_ITS_OWN_MAKING = (
    "Left out",
    "The period has several windows",
    "The units' state before",
    "Ramp rates are modelled",
)
# These would be new for each day.
_OF_ONE_DAY = ("Errors are drawn from", "Errors are a Gaussian fitted")


def notes_on_design(forecast: Forecast, design: Design) -> Iterator[str]:
    fleet, rules = forecast.fleet, forecast.fleet.commitment
    assert rules is not None
    yield from (note for note in fleet.notes if forecast.start == forecast.study_start or "state before" not in note)
    for settings in (design.shared, *design.markets):
        yield from percentage_warnings(settings, *SHORT_TERM_RATINGS)
    for settings in design.markets:
        yield from unused_solver_notes(settings)
    yield from _notes_on_idle_hedges(design)
    is_quick = np.maximum(rules.min_up, rules.min_down) <= minutes(design.shared.fast_start) / 60
    if minutes(design.shared.fast_start) and rules.is_committable.any() and not (is_quick & ~rules.must_run).any():
        yield (
            "Of the units that are switched on and off, none has minimum times within `fast_start`, "
            f"{design.shared.fast_start}, so real time starts none of them."
        )


def _notes_on_idle_hedges(design: Design) -> Iterator[str]:
    """Such a design bears the cost of a hedge, and the simulation gives it no chance to gain by it."""
    if not design.shared.forced_outages and any(settings.outage_set() for settings in design.markets):
        yield "Some design pays to guard against outages, and none happens. Set `forced_outages: true` to test it."
    hedges_its_own_interval = isinstance(design.real_time, PeriodSettings) and design.real_time.sample_request()
    if hedges_its_own_interval and not minutes(design.shared.lead):
        yield (
            f"{design.real_time.market} pays to guard against errors in the interval that it clears, and at a `lead` "
            "of 0 there are none. Set `lead` to test it."
        )


def notes_on_markets(plan: Plan, clearings: list[Cleared]) -> Iterator[str]:
    for market, own in (("Day ahead", [plan]), ("Real time", clearings)):
        notes = (note for each in own for note in (*each.system.notes, *each.record.attrs.get("notes", [])))
        own_notes = (note for note in dict.fromkeys(notes) if not note.startswith(_OF_ITS_OWN_MAKING))
        yield from (note if note in plan.system.notes else f"{market}: {note}" for note in own_notes)


def notes_on_samples(samples: Samples | None) -> Iterator[str]:
    return (note for note in (samples.meta.get("notes", []) if samples else []) if not note.startswith(_OF_ONE_DAY))

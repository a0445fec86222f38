"""One design's schedules through the common real-time model."""

import json
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.verdict import worst_verdict
from riskclear.cases.intervals import snapshot_minutes
from riskclear.cases.tables import NetworkTables
from riskclear.cases.unlimited import STAND_IN, with_stand_in
from riskclear.clearing.records import worst_status
from riskclear.comparison.estimates import batch_cvars, interval
from riskclear.comparison.fairness import (
    require_no_free_energy,
    require_ramps_met,
    require_same_system,
    require_same_units,
    require_unseen_days,
    require_unseen_rows,
)
from riskclear.comparison.recourse import Recourse
from riskclear.comparison.schedules import Schedule, hourly_schedules, uplift_by_generator, uplift_of
from riskclear.comparison.scores import scheduled_cost, scored
from riskclear.comparison.trials import Trials
from riskclear.comparison.variables import DESIGN, INTERVALS, MEASURES, SHORTAGE
from riskclear.config.comparison import ComparisonSettings
from riskclear.config.contingencies import percentage_warnings
from riskclear.config.messages import SettingError
from riskclear.config.times import minutes
from riskclear.cubes.record import Record
from riskclear.markets import market_named, parse_settings
from riskclear.markets.inputs import period_of
from riskclear.network.outage_state import OutageTopology
from riskclear.network.outages import Outages
from riskclear.network.power_flow import PowerFlow
from riskclear.system.model import System
from riskclear.system.ramp_rates import with_ramps
from riskclear.uncertainty.realisation import Realiser
from riskclear.uncertainty.samples import Samples

MOST_STATES = 20_000_000


class Replay:
    def __init__(
        self, network: NetworkTables, outages: Outages, samples: Samples, settings: ComparisonSettings
    ) -> None:
        self._network, self._outages, self._samples, self._settings = network, outages, samples, settings
        self._trials, self._notes = Trials.of(samples, settings), percentage_warnings(settings, "emergency_rating")
        if (size := settings.hours * len(self._trials.pools) * (settings.draws + len(outages))) > MOST_STATES:
            raise SettingError(
                ("batches",), f"this is {size:,} dispatches for each design; the limit is {MOST_STATES:,}."
            )

    def score(
        self, points: Sequence[Record], scheme: str, trained_on: Sequence[Samples], rivals: Collection[str]
    ) -> Record:
        """`rivals` are the markets of all the designs."""
        settings, market = self._settings, market_named(json.loads(points[0].attrs["settings"])["market"])
        commits = market.settings.load().commits_units
        require_same_units(self._network, rivals)
        require_unseen_days(self._samples, trained_on)
        require_unseen_rows(self._samples, trained_on)
        network = with_stand_in(self._network, max(point.attrs.get(STAND_IN, 0) for point in points))
        network = network.with_commitment() if commits else network
        systems = [self._responding(network, time) for time in settings.times()]
        record = self._described(points, scheme, systems)
        if not any(np.isnan(point["objective"]) for point in points):
            hours = hourly_schedules(points, market, scheme, [system.at(0) for system in systems])
            if "scuc" in rivals and not commits and len(hours) > 1:
                require_ramps_met(self._committed_day(network), hours, market.name)
            if not commits and "interval_status" not in points[0]:
                require_no_free_energy(systems, hours, market.name)
                if systems[0].storage and len(hours) > 1:
                    self._notes.append(f"{market.name} clears each hour by itself, so its storage shifts no energy.")
            systems = list(map(_with_units_on, systems, hours))
            by_hour = list(map(self._hour, range(len(hours)), systems, hours))
            record.fill(
                nominal_cost=[scheduled_cost(system.at(0), hour) for system, hour in zip(systems, hours, strict=True)],
                generator_revenue=np.sum([hour.revenue for hour in hours], axis=0),
                generator_uplift=uplift_by_generator(points, scheme, record.labels["generator"]),
            )
            if "reserve_shortage" in points[0]:
                record.declare(SHORTAGE)
                record.fill(reserve_shortage=np.hstack([point["reserve_shortage"].sum(axis=-1) for point in points]))
            self._fill(record, hours, np.sum(by_hour, axis=0), uplift_of(points, scheme))
        record.attrs |= self._provenance(points)
        return record

    def _described(self, points: Sequence[Record], scheme: str, systems: list[System]) -> Record:
        first, times = systems[0], np.concatenate([system.times for system in systems])
        record = Record(
            {
                "time": times,
                "generator": first.generators.names,
                "bus": first.buses.names,
                "bound": np.array(["lower", "upper"]),
            }
        )
        record.declare(MEASURES | INTERVALS | DESIGN)
        record.fill(
            market=json.loads(points[0].attrs["settings"])["market"],
            pricing_scheme=scheme,
            status=worst_status(point["status"].item() for point in points),
            audit=worst_verdict(point["audit"].item() for point in points),
            gap=np.max([point["gap"] for point in points]),
            solve_seconds=sum(point["solve_seconds"] for point in points),
            validation_set=self._trials.source,
            generator_bus=first.buses.names[first.generators.bus],
        )
        return record

    def _fill(self, record: Record, hours: list[Schedule], totals: Floats, uplift: float) -> None:
        cost, cvar, unserved, lost, paid, revenue, overloaded = totals
        batches = (cost, cvar, unserved, lost / len(hours), paid, np.full(len(cost), uplift), revenue - uplift)
        for name, values in zip(MEASURES, batches, strict=True):
            lowest, highest = {"expected_unserved_energy": (0, np.inf), "loss_of_load_probability": (0, 1)}.get(
                name, (-np.inf, np.inf)
            )
            bounds = np.clip(interval(values, self._settings.confidence), lowest, highest)
            record.fill(**{name: values.mean(), f"{name}_by_batch": values, f"{name}_interval": bounds})
        record.fill(
            overload_probability=overloaded.mean() / len(hours),
            reserve_payment=sum(hour.reserve_payment for hour in hours),
            reserve=[hour.reserve for hour in hours],
            commitment=[hour.on for hour in hours],
            dispatch=[hour.output for hour in hours],
            price=[hour.price for hour in hours],
        )

    def _hour(self, index: int, window: System, hour: Schedule) -> Floats:
        """By batch: cost, its CVaR, load shed, whether any is, payments, revenue, and whether a limit is exceeded."""
        settings, outages, trials, system = self._settings, self._outages, self._trials, window.at(0)
        realiser, power_flow = Realiser(window, self._samples), PowerFlow(system)
        emergency = system.branches.short_term_limit("emergency_rating", settings.emergency_rating)
        results, weights = [], []
        for outage, probability in enumerate([max(1 - outages.probability.sum(), 0), *outages.probability], -1):
            if probability:
                topology = OutageTopology.of(system, system.generators.bus, outages, outage) if outage >= 0 else None
                recourse = Recourse(system, power_flow, hour.output, hour.setpoints, settings.voll, topology, emergency)
                rows = trials.rows(index, outage, 1 if topology else settings.draws)
                winds = realiser.realise(trials.errors[rows.ravel()], np.zeros(rows.size, np.intp)).wind
                scores = [scored(system, hour, recourse.respond(wind), settings.voll) for wind in winds]
                results.append(np.reshape(scores, (*rows.shape, -1)))
                weights += [probability / rows.shape[1]] * rows.shape[1]
        by_measure, weight = np.concatenate(results, axis=1).transpose(2, 0, 1), np.array(weights)
        cost, *others = by_measure @ weight
        return np.array([cost, batch_cvars(by_measure[0], weight, settings.cvar_level), *others])

    def _responding(self, network: NetworkTables, time: str | None) -> System:
        """One interval, as long as the time that the units have to respond."""
        settings = self._settings
        system = System.of(network.holding(time), settings, minutes(settings.response) / 60)
        system = with_ramps(replace(system, notes=[]), settings, snapshot_minutes(network), assumes_rates=True)
        self._notes += system.notes
        return system

    def _committed_day(self, network: NetworkTables) -> System:
        """For the ramps between its hours."""
        shared = self._settings.model_dump(include={"time", "hours", "ramp_rate", "ramp_scale"})
        return period_of(network, parse_settings({"market": "scuc", **shared})).start

    def _provenance(self, points: Sequence[Record]) -> dict[str, str]:
        stages = self._outages.meta, self._samples.meta
        notes = [*(note for point in points for note in json.loads(point.attrs["notes"])), *self._notes]
        notes += [f"In the replay: {note}" for meta in stages for note in meta.get("notes", [])]
        if file := self._settings.samples.held_out_file:
            notes = [note for note in notes if not note.startswith("In the replay: Errors are the")]
            notes.append(f"In the replay: Errors are the {len(self._trials.errors):,} rows of {file}.")
        checksums = [
            *(json.loads(point.attrs["input_checksums"]) for point in points),
            *(meta.get("checksums", {}) for meta in stages),
        ]
        return {
            "notes": json.dumps(list(dict.fromkeys(notes))),
            "input_checksums": json.dumps({k: v for each in checksums for k, v in each.items()}),
        }


def _with_units_on(window: System, hour: Schedule) -> System:
    """A unit that is off has no range."""
    require_same_system(window.at(0), hour)
    units = window.generators
    return replace(window, generators=replace(units, minimum=units.minimum * hour.on, maximum=units.maximum * hour.on))

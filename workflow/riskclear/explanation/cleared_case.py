"""The case behind a point. A cube holds neither reactances nor offers, so they come from where the study had them."""

from collections.abc import Callable, Iterator
from contextlib import chdir
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from riskclear.arrays import Ints, sum_by
from riskclear.cases.building import build_tables
from riskclear.cases.sources import existing_file, side_files
from riskclear.cases.tables import NetworkTables
from riskclear.cases.what_ifs import catch_up
from riskclear.config.case import CaseSettings
from riskclear.config.market import MarketSettings
from riskclear.config.messages import validate
from riskclear.cubes.opening import stored_json
from riskclear.errors import InputError
from riskclear.explanation.point import Point
from riskclear.files import checksum, job_key
from riskclear.markets import market_named, parse_settings, registry
from riskclear.markets.inputs import period_of
from riskclear.network.outages import Outages
from riskclear.network.power_flow import PowerFlow
from riskclear.stages.in_memory import builtin_histories
from riskclear.study.case_sweep import changed_case
from riskclear.study.plan import variant_name
from riskclear.system.contingencies import select_outages
from riskclear.system.model import System
from riskclear.system.period import moment

_TOLERANCE_MW = 1e-3


class CaseNotFound(Exception):
    """Its text is the reason."""


@dataclass(frozen=True)
class ClearedCase:
    point: Point
    system: System
    """At the point's time."""

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.system)

    @cached_property
    def branch_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.system.branches.names.tolist())}

    @cached_property
    def bus(self) -> int:
        """The one whose price is explained."""
        return self.system.buses.names.tolist().index(self.point.bus)

    @property
    def reference(self) -> int:
        return int(self.system.price_reference[self.bus])

    @cached_property
    def flow(self) -> np.ndarray:
        return self.point.by("branch", "flow")[self.system.branches.names].to_numpy()

    @cached_property
    def shift_factors(self) -> np.ndarray:
        """By branch: the MW that it gains if the bus takes one more MW, and the reference bus gives it."""
        injection = np.zeros(len(self.system.buses))
        injection[self.reference] += 1
        injection[self.bus] -= 1
        return self.power_flow.flow_change(injection)

    def lost_branches(self, outage: str) -> Ints:
        """Raises `CaseNotFound` if the outages were listed in a file that is gone."""
        if (listed := self._listed_outages) is not None:
            return listed.branches(listed.names.tolist().index(outage))
        kind, _, name = outage.partition(" ")
        return np.array([self.branch_index[name]] if kind == "branch" else [], np.intp)

    @cached_property
    def _listed_outages(self) -> Outages | None:
        settings = parse_settings(self.point.settings).outage_set()
        if settings is None or settings.file is None:
            return None
        as_cleared = stored_json(self.point.data, "input_checksums").get(settings.file)
        for file in (folder / settings.file for folder in _folders(self.point)):
            if file.is_file() and checksum(file) == as_cleared:
                try:
                    return select_outages(self.system, settings.model_copy(update={"file": str(file)}))
                except InputError as error:
                    raise CaseNotFound(str(error)) from None
        raise CaseNotFound(f"{settings.file} is not here, or has changed since the study ran.")


def given_case(point: Point, network: NetworkTables) -> ClearedCase:
    if point.case_changes:
        catch_up(network, point.case_changes)
    try:
        return _checked(point, _system_at(point, network))
    except CaseNotFound as error:
        raise InputError(f"This is not the network that was cleared. {error}") from None


def find_case(point: Point) -> ClearedCase:
    """The first that proves to be the one that was cleared."""
    if not (cases := stored_json(point.data, "cases")):
        raise CaseNotFound("A result of `clear` does not hold its network.")
    name, reasons = point.chosen.get("case") or next(iter(cases)), []
    for read in _sources(point, name, changed_case(validate(CaseSettings, cases[name]), point.case_changes)):
        try:
            return _checked(point, read())
        except (CaseNotFound, InputError, OSError) as error:
            reasons.append(str(error))
    raise CaseNotFound(next((reason for reason in reasons if "has changed" in reason), reasons[0]))


def _sources(point: Point, name: str, case: CaseSettings) -> Iterator[Callable[[], System]]:
    """Only the workflow's stored network has a case's own series. Without them, the grid and its offers still hold."""
    folders, stored = _folders(point), f"resources/networks/{job_key(variant_name(name, point.case_changes))}.nc"
    from_store = [partial(_stored, point, folder / stored) for folder in folders if (folder / stored).is_file()]
    from_files = [partial(_rebuilt, point, case, folder) for folder in folders]
    if not case.series_names():
        yield from [*from_files, *from_store]
        return
    bare = case.model_copy(update=dict.fromkeys(case.series_names()))
    yield from [*from_store, *from_files, *(partial(_without_series, point, bare, folder) for folder in folders)]


def _folders(point: Point) -> list[Path]:
    """Where the study may have run: above the cube's folder, here, or beside the cube."""
    beside = [point.file.absolute().parent] if point.file else []
    above = [folder.parent for folder in beside if folder.name == "results"]
    return [folder for folder in dict.fromkeys([*above, Path.cwd(), *beside]) if folder.is_dir()]


def _stored(point: Point, file: Path) -> System:
    return _system_at(point, _unchanged(point, NetworkTables.read(file)))


def _rebuilt(point: Point, case: CaseSettings, folder: Path) -> System:
    return _system_at(point, _built(point, case, folder))


def _without_series(point: Point, case: CaseSettings, folder: Path) -> System:
    network = _built(point, case, folder)
    if point.market not in registry():
        return _system_at(point, network)
    settings = parse_settings(point.settings)
    time = point.chosen.get("time", settings.time) if len(network.snapshots) > 1 else None
    return _system((network.with_commitment() if settings.commits_units else network).holding(time), settings)


def _built(point: Point, case: CaseSettings, folder: Path) -> NetworkTables:
    with chdir(folder):  # a config's paths start there
        for file in side_files(case):
            existing_file(file)
        return _unchanged(point, build_tables(case, builtin_histories(case.series_names())))


def _unchanged(point: Point, network: NetworkTables) -> NetworkTables:
    as_cleared = stored_json(point.data, "input_checksums")
    for file, present in network.meta.get("checksums", {}).items():
        if as_cleared.get(file, present) != present:
            raise CaseNotFound(f"{file} has changed since the study ran.")
    return network


def _system_at(point: Point, network: NetworkTables) -> System:
    if point.market not in registry():  # of a comparison's or a simulation's grid, only the reference bus is needed
        return moment(network.with_commitment()).with_reference(point.settings.get("reference_bus"))
    settings = parse_settings(point.settings)
    period = period_of(network, settings)
    if period.is_moment:
        return _system(period.tables, settings)
    if (time := point.chosen.get("time")) not in (times := period.tables.labels.tolist()):
        raise CaseNotFound(f"It has no interval at {time}.")
    return _system(period.tables.during(np.array([times.index(time)])), settings)


def _system(snapshot: NetworkTables, settings: MarketSettings) -> System:
    return System.of(snapshot, settings).with_reference(settings.reference_bus).at(0)


def _checked(point: Point, system: System) -> ClearedCase:
    """The stored flows must be ones that this grid's reactances allow."""
    case, branches, size = ClearedCase(point, system), system.branches, len(system.buses)
    if point.bus not in system.buses.names:
        raise CaseNotFound(f"{system.source} has no bus '{point.bus}' in service.")
    if point.market not in registry():
        return case
    is_dc = market_named(point.market).is_dc
    for dim, name, elements in (("branch", "flow", branches), ("interface", "interface_flow", system.interfaces)):
        if is_dc and set(point.by(dim, name).index) != set(elements.names.tolist()):
            raise CaseNotFound(f"The {dim} names of {system.source} are not those of the results.")
    if is_dc:
        injection = sum_by(branches.start, case.flow, size) - sum_by(branches.end, case.flow, size)
        if not np.allclose(case.power_flow.flow(injection), case.flow, rtol=1e-6, atol=_TOLERANCE_MW):
            raise CaseNotFound(f"The reactances of {system.source} do not give the flows of the results.")
    return case

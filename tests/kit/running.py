"""Running the library on a made case, without files or PyPSA."""

from riskclear.cases.importers.matpower import tables_from_matpower
from riskclear.cases.sources import case_source
from riskclear.cases.tables import NetworkTables
from riskclear.comparison.replay import Replay
from riskclear.config.case import CaseSettings
from riskclear.markets import parse_settings
from riskclear.readers.matlab import parse_struct
from riskclear.readers.matpower import case_from_fields
from riskclear.stages.after_clearing import settle_point
from riskclear.stages.clear_point import clear_point, trace_frontier
from riskclear.stages.in_memory import builtin_histories, finish_point, prepare_inputs, samples_for
from riskclear.study.designs import expand_comparison
from riskclear.system.contingencies import outages_for
from riskclear.system.loading import load_tables
from riskclear.system.period import moment


def tables_of(case):
    if isinstance(case, NetworkTables):
        return case
    if isinstance(case, str) and "\n" not in case:
        case = case_source(case)
    if isinstance(case, dict):
        settings = CaseSettings(**case)
        return load_tables(settings, builtin_histories(settings.series_names()))
    text = case if isinstance(case, str) else case.text()
    return tables_from_matpower(case_from_fields(parse_struct(text, "made.m"), "made.m"))


def system_of(case):
    return moment(tables_of(case))


def _inputs(case, values, threads=1):
    settings = parse_settings({"market": "rsced", **values})
    return prepare_inputs(tables_of(case), settings, threads), settings


def cleared(case, threads=1, **settings):
    return clear_point(*_inputs(case, settings, threads))


def settled(case, **settings):
    """A point as a dataset. Every solution in the tests has to pass the audit."""
    tables = tables_of(case)
    point = finish_point(tables, cleared(tables, **settings)).to_xarray()
    assert not point.audit.item().startswith("failed"), point.audit.item()
    return point


def frontier(case, **settings):
    return trace_frontier(*_inputs(case, settings)).to_xarray()


def compared(case, **study):
    """Each design's replay as a dataset, by name."""
    network, comparison = tables_of(case), expand_comparison(study, ["made"])
    outages = outages_for(moment(network.with_commitment()), comparison.shared)
    samples, results = samples_for(network, comparison.shared), {}
    rivals = [point.market for point in comparison.settings]
    for name, design in comparison.designs.items():
        inputs = [(prepare_inputs(network, point), point) for point in design.points.values()]
        points = [settle_point(network, clear_point(each, point), each.samples, each.outages) for each, point in inputs]
        replay = Replay(network, outages, samples, comparison.shared)
        results[name] = replay.score(
            points, design.scheme, [each.samples for each, _ in inputs if each.samples], rivals
        ).to_xarray()
    return results

"""The stages around clearing without files, for notebooks."""

import json

from riskclear.cases.tables import NetworkTables
from riskclear.config.market import MarketSettings
from riskclear.config.series import RTS_GMLC_WIND, RtsGmlcSettings
from riskclear.cubes.record import Record
from riskclear.errors import InputError
from riskclear.markets import parse_settings
from riskclear.markets.inputs import Inputs, period_of
from riskclear.series.build import build_history
from riskclear.series.files import series_files
from riskclear.series.history import History
from riskclear.stages.after_clearing import settle_point, validate_point
from riskclear.system.contingencies import outages_for
from riskclear.uncertainty.samples import Samples
from riskclear.uncertainty.sampling import draw_samples, without_samples


def builtin_histories(names: dict[str, str]) -> dict[str, History]:
    """The histories, by kind, of series that need no config."""
    for name in set(names.values()) - {RTS_GMLC_WIND}:
        raise InputError(f"The series '{name}' is defined in a config, so only the workflow can build it.")
    settings = RtsGmlcSettings(source="rts_gmlc")
    return {kind: build_history(name, settings, series_files(settings)) for kind, name in names.items()}


def samples_for(network: NetworkTables, settings: MarketSettings) -> Samples | None:
    if (request := settings.sample_request()) is None:
        return None
    try:
        histories = {} if request.samples.file else builtin_histories(network.meta.get("series", {}))
    except InputError as error:
        return without_samples(request, error)
    return draw_samples(network, request, histories)


def prepare_inputs(network: NetworkTables, settings: MarketSettings, threads: int = 1) -> Inputs:
    period = period_of(network, settings)
    return Inputs(network, period, outages_for(period.start.at(0), settings), samples_for(network, settings), threads)


def finish_point(network: NetworkTables, cleared: Record) -> Record:
    """Settle, audit and validate. Samples are seeded, so drawing them again gives those that were cleared on."""
    settings = parse_settings(json.loads(cleared.attrs["settings"]))
    samples = samples_for(network, settings)
    outages = outages_for(period_of(network, settings).start.at(0), settings) if settings.outage_set() else None
    validated = validate_point(network, cleared, samples) if samples else None
    point = settle_point(network, cleared, samples, outages)
    if validated:
        point.labels |= validated.labels
        point.variables |= validated.variables
        point.values |= validated.values
    return point

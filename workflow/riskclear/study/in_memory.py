"""The stages between a network and clearing, without files: for notebooks, and for checks before a run."""

from riskclear.config.market import MarketSettings
from riskclear.config.series import RTS_GMLC_WIND, RtsGmlcSettings
from riskclear.errors import InputError
from riskclear.grid.contingencies import outages_for
from riskclear.grid.from_tables import dc_grid
from riskclear.grid.tables import NetworkTables
from riskclear.markets.inputs import Inputs
from riskclear.series.build import build_history
from riskclear.series.files import series_files
from riskclear.series.history import History
from riskclear.uncertainty.sampling import draw_samples


def builtin_histories(names: dict[str, str]) -> dict[str, History]:
    """The histories, by kind, of series that need no config."""
    for name in set(names.values()) - {RTS_GMLC_WIND}:
        raise InputError(f"The series '{name}' is defined in a config, so only the workflow can build it.")
    settings = RtsGmlcSettings(source="rts_gmlc")
    return {kind: build_history(name, settings, series_files(settings)) for kind, name in names.items()}


def prepare_inputs(network: NetworkTables, settings: MarketSettings, threads: int = 1) -> Inputs:
    grid, request, samples = dc_grid(network, settings.time), settings.sample_request(), None
    if request:
        histories = {} if request.samples.file else builtin_histories(network.meta.get("series", {}))
        samples = draw_samples(network, request, histories)
    return Inputs(network, grid, outages_for(grid, settings), samples, threads)

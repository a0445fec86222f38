"""Clearing one point, whatever its market."""

import json
import logging

from riskclear import markets
from riskclear.config.market import MarketSettings
from riskclear.cubes.record import Record
from riskclear.grid.from_tables import dc_grid
from riskclear.grid.outages import Outages
from riskclear.grid.tables import NetworkTables
from riskclear.markets.inputs import Inputs

logger = logging.getLogger(__name__)


def clear_point(network: NetworkTables, outages: Outages, settings: MarketSettings, threads: int = 1) -> Record:
    grid = dc_grid(network)
    record: Record = markets.module(settings.market, "clearing").clear(Inputs(grid, outages, threads), settings)
    record.attrs |= {
        "settings": settings.model_dump_json(),
        "input_checksums": json.dumps(network.meta.get("checksums", {}) | outages.meta.get("checksums", {})),
        "notes": json.dumps(grid.notes + outages.meta.get("notes", [])),
    }
    logger.info(
        "%s: %s, objective %.2f, in %.3f s.",
        grid.source,
        *(record[n] for n in ("status", "objective", "solve_seconds")),
    )
    return record


def trace_frontier(network: NetworkTables, outages: Outages, settings: MarketSettings, threads: int = 1) -> Record:
    return markets.module(settings.market, "frontier").trace(Inputs(dc_grid(network), outages, threads), settings)

"""The errors' covariance, and the margins that the settings ask for, in standard deviations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from riskclear.arrays import Floats
from riskclear.audit.dc.system import Farms
from riskclear.uncertainty.samples import Samples


def error_covariance(samples: Samples, farms: Farms) -> Floats:
    """Farm by farm, in MW²."""
    if (source := samples.distribution) is None:
        return np.zeros((len(farms.names), len(farms.names)))
    sigma, from_history = np.nan_to_num(source.sigma), np.flatnonzero(np.isnan(source.sigma))
    common = sigma * np.sqrt(source.shared)
    covariance = np.outer(common, common) + np.diag(sigma**2 * (1 - source.shared))
    if len(source.past) > 1 and len(from_history):
        covariance[np.ix_(from_history, from_history)] = np.cov(source.past[:, 0], rowvar=False)
    sites = [samples.sites.tolist().index(name) for name in farms.names.tolist()]
    size = np.where(samples.is_relative[sites], farms.forecast[0], 1)
    return covariance[np.ix_(sites, sites)] * np.outer(size, size)


def margin(settings: Mapping[str, Any], kind: str, parts: float = 1.0) -> float:
    """For a kind of limit whose risk is split into some `parts`."""
    guarded = {"full": ("active", "reactive", "voltage", "flow"), "generation": ("active",), "deterministic": ()}
    if kind not in guarded[settings["model"]]:
        return 0.0
    risk = (settings[f"epsilon_{kind}"] or settings["epsilon"]) / parts
    return float(-ndtri(risk) if settings["margins"] == "gaussian" else np.sqrt(1 / risk - 1))


def rating_margins(settings: Mapping[str, Any]) -> tuple[float, float]:
    """For the active and for the reactive part of a flow: beyond its size, and by itself."""
    beyond, alone = (2.5, 5) if settings["margins"] == "gaussian" else (4, 4)
    return margin(settings, "flow", beyond), margin(settings, "flow", alone)

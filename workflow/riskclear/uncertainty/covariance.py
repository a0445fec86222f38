"""The covariance of farms' errors."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.devices.farm import Farms
from riskclear.uncertainty.samples import Samples


def farm_moments(samples: Samples, farms: Farms) -> tuple[Floats, Floats]:
    """Mean and covariance in MW: stated Gaussians' exactly, and a history's over all its training rows."""
    if (source := samples.distribution) is None:
        return np.zeros(len(farms.names)), np.zeros((len(farms.names), len(farms.names)))
    sigma = np.nan_to_num(source.sigma)
    covariance = np.outer(sigma * np.sqrt(source.shared), sigma * np.sqrt(source.shared))
    np.fill_diagonal(covariance, sigma**2)
    if source.has_past.any():
        centred = source.past[:, 0] - source.past[:, 0].mean(axis=0)
        covariance[np.ix_(source.has_past, source.has_past)] = centred.T @ centred / max(len(centred) - 1, 1)
    sites = [samples.sites.tolist().index(name) for name in farms.names.tolist()]
    scale = np.where(samples.is_relative[sites], farms.forecast, 1)
    return source.moments[0][0, sites] * scale, covariance[np.ix_(sites, sites)] * np.outer(scale, scale)

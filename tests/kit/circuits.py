"""A grid as the audit's circuit, built afresh for each outage."""

import numpy as np
from scipy import sparse

from riskclear.audit.dc.circuit import Circuit


def circuit_of(grid, lost=None):
    buses, branches = sparse.eye_array(len(grid.buses), format="csr"), grid.branches
    is_closed = np.arange(len(branches)) != lost
    incidence = buses[branches.start] - buses[branches.end]
    return Circuit(incidence, is_closed * branches.susceptance, np.arange(len(grid.buses)))

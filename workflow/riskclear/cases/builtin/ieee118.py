"""The built-in case `ieee118_rated`: MATPOWER's case118 with the load and ratings of Mieth, Kim and Dvorkin's study."""

import numpy as np

from riskclear.cases.importers.matpower import tables_from_matpower
from riskclear.cases.tables import NetworkTables
from riskclear.readers.matpower import read_matpower
from riskclear.readers.packages import ieee118_files

_LOAD_SCALE, _RATING_SCALE, _USUAL_RATING = 1.1, 0.594, 175
_RATINGS = {
    500: [3, 7, 8, 9, 21, 31, 32, 33, 36, 38, 50, 51, 90, *range(93, 100), 102, 104, 107, 108, 116, 123, 124, 126, 127,
          133, 134, 137, 138, 139, 141, 142, 163, 179, 183],
    200: [128, 129, 153],
    140: [41],
}  # fmt: skip


def ieee118_tables() -> NetworkTables:
    case = read_matpower(ieee118_files()[0])
    rating = case["branch"]["rate_a"]
    rating[:] = _USUAL_RATING
    for megawatts, branches in _RATINGS.items():
        rating[np.array(branches) - 1] = megawatts
    rating *= _RATING_SCALE
    for column in ("pd", "qd"):
        case["bus"][column][:] *= _LOAD_SCALE
    return tables_from_matpower(case)

"""Work that changes no result, skipped while testing. `make test-all` takes no shortcut."""

import gc
import os

import numpy as np
import xarray as xr
from linopy.constants import HELPER_DIMS, TERM_DIM
from linopy.expressions import BaseExpression
from pypsa.components.components import Components
from xarray.indexes import PandasIndex
from xarray.structure.alignment import Aligner


def take_shortcuts():
    _copy_empty_tables()
    _keep_tidy_expressions()
    _keep_aligned_arrays()
    os.fsync = lambda _: None  # no test cuts the power, and the disk may take 0.1 s to answer
    # The modules and the collected tests live to the end, so the collector need not go through them again and again.
    gc.freeze()
    gc.set_threshold(20_000)


def _copy_empty_tables():
    """Building them, a column at a time, is three quarters of `pypsa.Network()`."""
    build, built = Components._get_data_containers, {}

    def copied(kind):
        if kind.name not in built:
            built[kind.name] = build(kind)
        static, dynamic = built[kind.name]
        return _copy(static), type(dynamic)({name: _copy(table) for name, table in dynamic.items()})

    Components._get_data_containers = staticmethod(copied)


def _copy(table):
    copy = table.copy()
    copy.index, copy.columns = table.index.copy(), table.columns.copy()
    return copy


def _keep_tidy_expressions():
    """linopy broadcasts the arrays of each new expression against one another, though they mostly have one shape."""
    tidy = BaseExpression.__init__

    def keep_or_tidy(expression, data, model):
        if _is_tidy(data):
            expression._model, expression._data = model, data.assign_attrs(name=None)
        else:
            tidy(expression, data, model)

    BaseExpression.__init__ = keep_or_tidy


def _is_tidy(data):
    if not isinstance(data, xr.Dataset) or set(data) != {"coeffs", "vars", "const"}:
        return False
    coefficients, labels, constant = (data.variables[name] for name in ("coeffs", "vars", "const"))
    dims = tuple(dim for dim in data.dims if dim != TERM_DIM)
    return (
        coefficients.dims == labels.dims == (*dims, TERM_DIM)
        and constant.dims == dims
        and set(data.coords) == set(dims)
        and set(dims).isdisjoint(HELPER_DIMS)
        and coefficients.dtype == constant.dtype == float
        and np.issubdtype(labels.dtype, np.integer)
    )


def _keep_aligned_arrays():
    """xarray copies every index of the arrays that it aligns, though those of a model mostly have the same ones."""
    align = Aligner.align

    def keep_or_align(aligner):
        if aligner.copy or aligner.indexes or not _are_aligned(aligner.objects):
            align(aligner)
        else:
            aligner.results = aligner.objects

    Aligner.align = keep_or_align


def _are_aligned(arrays):
    """Whether each dimension has one plain index, which is the same wherever it occurs."""
    seen = {}
    for array in arrays:
        if not isinstance(array, xr.DataArray | xr.Dataset) or set(array._indexes) != set(array.dims):
            return False
        for dim, own in array._indexes.items():
            first = seen.setdefault(dim, own)
            if type(own) is not PandasIndex or own.coord_dtype != first.coord_dtype or not own.equals(first):
                return False
    return True

import os

# Test workers share the cores, so neither they nor the jobs that they start use threads for linear algebra.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import pytest

from tests.kit.workdir import Workdir


@pytest.fixture
def work(tmp_path):
    return Workdir(tmp_path)

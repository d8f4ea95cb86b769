import subprocess
import sys

import pytest

SCRIPT = """
import sys
import numpy as np
import samplerzoo as sz
from tests.runs.plain_nuts import nuts

score = sz.score(nuts(np.linalg.inv([[1, 0.9], [0.9, 1]]), 0.3, 300))
assert score.dense_metric_gain
print(*sys.modules)
"""


@pytest.mark.slow
def test_a_forecast_loads_none_of_the_slowest_packages(pytestconfig):
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=pytestconfig.rootpath, text=True
    )
    assert not {"scipy.signal", "scipy.stats", "matplotlib"} & set(printed.split())

import os
import sys
from pathlib import Path

import numpy as np
import pytest

from burrmodels.questions import policy

os.environ["MPLBACKEND"] = "Agg"

# Some tests start another Python, which needs the helpers in this folder too.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
)


@pytest.fixture
def large_sample(monkeypatch):
    """Give every fit the default intervals of a large sample, which need no simulation."""
    monkeypatch.setattr(policy, "choose", lambda fit, _: np.full(len(fit.theta), "delta"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")

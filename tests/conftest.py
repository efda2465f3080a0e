import os
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from burrmodels.questions import policy

os.environ["MPLBACKEND"] = "Agg"

# Some tests start another Python, which needs the helpers in this folder too.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
)


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the slow tests at their full size")


def pytest_collection_modifyitems(config, items):
    """Of the slow cases of a test marked `sampled(k)`, keep every k-th, unless --full is given."""
    seen, kept = Counter(), []
    for item in items:
        sampled = item.get_closest_marker("sampled")
        if sampled and item.get_closest_marker("slow") and not config.getoption("--full", False):
            seen[item.function] += 1
            if (seen[item.function] - 1) % sampled.args[0]:
                continue
        kept.append(item)
    items[:] = kept


@pytest.fixture
def full(request):
    """Whether a slow test is to run at the size that the manual reports."""
    return request.config.getoption("--full", False)


@pytest.fixture
def large_sample(monkeypatch):
    """Give every fit the default intervals of a large sample, which need no simulation."""
    monkeypatch.setattr(policy, "choose", lambda fit, _: np.full(len(fit.theta), "delta"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")

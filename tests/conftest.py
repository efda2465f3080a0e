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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Apply the markers `mostly_slow` and `sampled`, before -m chooses among the cases."""
    quick, slow, kept = Counter(), Counter(), []
    for item in items:
        mostly_slow = item.get_closest_marker("mostly_slow")
        sampled = item.get_closest_marker("sampled")
        if not item.get_closest_marker("slow"):
            if mostly_slow and quick[item.function] % mostly_slow.args[0]:
                item.add_marker("slow")
            quick[getattr(item, "function", None)] += 1
        elif sampled and not config.getoption("--full", False):
            slow[item.function] += 1
            if (slow[item.function] - 1) % sampled.args[0]:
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

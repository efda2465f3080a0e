import os
import sys
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "Agg"

# Some tests start another Python, which needs the helpers in this folder too.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")

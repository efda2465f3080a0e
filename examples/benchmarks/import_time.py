"""What importing burrmodels adds to importing statsmodels.base.model."""

import os
import subprocess
import sys

import numpy as np
from common import options

SCRIPT = """
from time import perf_counter
begun = perf_counter()
import statsmodels.base.model
between = perf_counter()
import burrmodels
print((perf_counter() - between) / (between - begun))
"""

if __name__ == "__main__":
    runs = 1 if options(__doc__).quick else 9
    # An installed package is compiled once, so let Python keep its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    shares = [
        float(subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment))
        for _ in range(runs)
    ]
    print(f"import burrmodels adds {np.median(shares):.1%}")

"""Run the slow tests at their full size, and print the figures of docs/validation.md."""

import subprocess
import sys
from pathlib import Path

from common import options

ROOT = Path(__file__).parents[2]
PARTS = {
    "search": ["maximum/test_edges.py"],
    "default": ["questions/test_policy_coverage.py"],
    "intervals": [
        "questions/test_coverage.py",
        "questions/test_band.py",
        "questions/test_exact.py",
    ],
    "goodness": ["questions/test_intervals.py::test_goodness_of_fit_has_its_size"],
    "forecasts": ["questions/test_forecasts.py"],
    "warranty": ["questions/test_warranty.py", "studies/test_engineering_plans.py"],
    "parts": ["models/test_parts_statistics.py"],
    "strength": ["questions/test_stress_strength.py::test_the_default_interval_covers"],
    "averages": ["results/test_averaging.py::test_the_default_bound_on_an_averaged_quantile_holds"],
    "frailty": ["models/test_frailty.py::test_the_interval_of_theta_covers"],
    "sampler": ["bayes/test_ensemble.py"],
}

if __name__ == "__main__":
    chosen = options(__doc__, *PARTS)
    parts = [chosen.only] if chosen.only else list(PARTS)
    files = [ROOT / "tests" / name for part in parts for name in PARTS[part]]
    if chosen.quick:
        print("Without --quick, this runs", *(path.name for path in files))
    else:
        # An empty -m selects the slow tests and the quick ones, some of which print figures too.
        command = [sys.executable, "-m", "pytest", "-s", "--full", "-m", "", *map(str, files)]
        sys.exit(subprocess.run(command, cwd=ROOT, check=False).returncode)

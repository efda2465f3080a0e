"""The command line that the five papers' scripts share."""

import argparse
import re
import time
from typing import Any

import matplotlib.pyplot as plt

from burrmodels import monte_carlo

TABLES = {"Mean (MSE)": "{mean:.4f} ({mse:.4f})", "Absolute relative bias": "{arb:.4f}"}


def options(description: str | None) -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--quick", action="store_true", help="a few short replications of two plans"
    )
    parser.add_argument("--plans", default="", help="a regular expression for the plans to run")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    parser.add_argument("--checkpoint", help="the start of the names of files to resume from")
    return parser.parse_args()


def run(
    args: argparse.Namespace, label: str, *, plans: dict, replications: int, **design: Any
) -> Any:
    """Run one study, print its tables and its time, and return it."""
    begun = time.perf_counter()
    chosen = {name: plan for name, plan in plans.items() if re.search(args.plans, name)}
    study = monte_carlo(
        plans=dict(list(chosen.items())[:2]) if args.quick else chosen,
        replications=4 if args.quick else replications,
        seed=1,
        n_jobs=args.jobs,
        checkpoint=args.checkpoint and f"{args.checkpoint}{label}.checkpoint",
        **design,
    )
    for title, cell in TABLES.items():
        print(title, study.paper_table(cell).to_string(), sep="\n", end="\n\n")
    print(study.summary())
    print(f"{label}: {time.perf_counter() - begun:.0f} s with {args.jobs} job(s)\n")
    return study


def save(figure: Any, name: str) -> None:
    """Write a figure into the current folder."""
    figure.savefig(f"{name}.png", dpi=90)
    plt.close(figure)
    print(f"Drawn: {name}.png")


def fit_pictures(res: Any) -> Any:
    """Draw the total time on test, the fitted density and the P-P plot."""
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
    res.model.plot_ttt(panels[0])
    res.plot_density(panels[1])
    res.plot_pp(panels[2])
    return figure

"""Simulation studies: their figures, their agreement with single fits, and their backends."""

import pickle
import subprocess
import sys
import time
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cases import LIFE_TESTS, REFERENCE, TRUTH, plan_of, quietly
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import burrmodels as bm
from burrmodels import MLE, Bayes, Gamma
from burrmodels.studies import monte_carlo as runner

DESIGNS = REFERENCE["monte_carlo"]["designs"]
DESIGN_PLANS = [
    bm.ProgressiveHybrid(DESIGNS[0]["removals"], 0.9),
    bm.ProgressiveHybrid(DESIGNS[1]["removals"], 0.8),
    bm.GeneralizedProgressiveHybrid("3, 0^22, 3", 0.9, 12),
]
PRIORS = {"c": Gamma(2, 1), "k": Gamma(2, 1)}


def small_study(**options):
    arguments = {
        "plans": {f"n = {n}": bm.TypeII(n, n // 2) for n in (30, 20, 40, 50, 60, 70)},
        "estimators": {
            "ML": MLE(),
            "Gibbs": Bayes(PRIORS, "gibbs", bm.Linex(1), draws=400, burn=50),
        },
        "times": [0.5],
        "replications": 12,
        "seed": 3,
    }
    return bm.monte_carlo(bm.BurrXII, {"c": 2, "k": 1.5}, {"scale": 1}, **arguments | options)


@pytest.fixture(scope="module")
def study():
    return small_study()


@pytest.mark.parametrize("number", range(3))
def test_reference_designs(number):
    design, plan = DESIGNS[number], {"A": DESIGN_PLANS[number]}
    found = bm.monte_carlo(
        getattr(bm, design["family"]),
        design["params"],
        design.get("fixed"),
        plan,
        replications=6000,
        seed=1,
    )
    assert (found.table["failed"] == 0).all()
    both = np.sqrt(1 + 6000 / 1500)  # the reference has Monte Carlo error too
    for quantity, row in found.table.loc["A", "ML"].iterrows():
        squares = (found.estimates.loc[("A", "ML", quantity), "estimate"] - row["true"]) ** 2
        assert abs(row["mean"] - design["mean"][quantity]) < 3 * both * row["mcse_mean"]
        assert abs(row["mse"] - design["mse"][quantity]) < 3 * both * squares.sem()
        assert (
            abs(row["coverage"] - design["wald_coverage"][quantity])
            < 3 * both * row["mcse_coverage"]
        )


@pytest.mark.parametrize("kind", [*LIFE_TESTS, "complete", "koziol-green"])
@pytest.mark.usefixtures("large_sample")
def test_a_replication_equals_a_single_fit(kind):
    params = TRUTH[bm.BurrXII] | ({"phi": 0.5} if kind == "koziol-green" else {})
    found = bm.monte_carlo(
        bm.BurrXII,
        params,
        plans={"A": plan_of(bm.BurrXII, kind, 40)},
        times=[2],
        replications=5,
        seed=1,
    )
    for replication, rows in found.estimates.loc["A", "ML"].groupby("replication"):
        endog, censoring = found.sample("A", replication)
        res = quietly(bm.BurrXII(endog, censoring=censoring))
        functions = pd.concat([res.reliability(2), res.hazard(2)]).drop(columns="std_err")
        assert_allclose(
            rows.iloc[:, :3],
            np.vstack(
                [np.column_stack([res.params.replace(0, np.nan), res.conf_int()]), functions]
            ),
            rtol=1e-5,
        )
        assert (rows["flagged"] == (res.boundary is not None)).all()


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_every_estimator_agrees_with_its_single_fit():
    methods = ["emcee", "gibbs", "importance", "lindley", "exact"]
    estimators = {
        method: Bayes({"k": Gamma(2, 1)}, method, bm.Linex(1), draws=3000) for method in methods
    }
    estimators |= {"em": MLE("em", "profile"), "missing": MLE(cov_type="missing-information")}
    estimators |= {
        each: MLE(interval=each, replications=1999) for each in ("bootstrap", "calibrated")
    }
    fixed, plan = {"c": 2, "scale": 1}, bm.Inspection(40, [2, 5], exact_until=0.7)
    found = bm.monte_carlo(
        bm.BurrXII, {"k": 0.8}, fixed, {"A": plan}, estimators, replications=3, seed=1
    )
    for (key, _, replication), row in found.estimates.loc["A"].iterrows():
        endog, censoring = found.sample("A", replication)
        model, each = bm.BurrXII(endog, censoring=censoring, fixed=fixed), estimators[key]
        if isinstance(each, MLE):
            res = model.fit(cov_type=each.cov_type)
            options = {"seed": 1} if key in ("bootstrap", "calibrated") else {}
            expected = [res.params["k"], *res.conf_int(method=each.interval, **options).iloc[0]]
        else:
            post = model.fit_bayes(each.priors, "lindley" if key == "lindley" else "exact")
            expected = [post.estimate(each.loss)["k"], *post.conf_int().iloc[0]]
        assert_allclose(
            row.iloc[:3].astype(float),
            expected,
            rtol=1e-6 if key in ("em", "missing", "lindley", "exact") else 0.07,
        )


def test_the_table_follows_from_the_estimates(study):
    columns = "true mean bias arb mse lower upper length coverage mcse_mean mcse_coverage failed"
    assert list(study.table) == columns.split() and study.table.index.names == [
        "plan",
        "estimator",
        "quantity",
    ]
    assert list(study.table.loc["n = 20", "ML"].index) == [
        "c",
        "k",
        "reliability(0.5)",
        "hazard(0.5)",
    ]
    key, true = ("n = 20", "Gibbs", "reliability(0.5)"), 1.25**-1.5
    x, lower, upper, _ = (column for _, column in study.estimates.loc[key].items())
    covered = ((lower <= true) & (true <= upper)).mean()
    expected = [
        true,
        x.mean(),
        x.mean() - true,
        abs(x.mean() / true - 1),
        ((x - true) ** 2).mean(),
        lower.mean(),
        upper.mean(),
    ]
    expected += [(upper - lower).mean(), covered, x.sem(), np.sqrt(covered * (1 - covered) / 12), 0]
    assert_allclose(study.table.loc[key], expected)


def test_replications_without_an_estimate_are_counted():
    plan, estimators = (
        bm.TypeI(5, 0.2),
        {"ML": MLE(), "vague": Bayes({"k": Gamma(0, 0)}, "exact"), "proper": Bayes(method="exact")},
    )
    found = bm.monte_carlo(
        bm.Lomax, {"k": 1}, {"scale": 1}, {"A": plan}, estimators, replications=60, seed=1
    )
    empty = sum(len(found.sample("A", i).endog) == 0 for i in range(60))
    assert found.table["failed"].tolist() == [empty, empty, 0] and 10 < empty < 40
    assert f" {empty}\n" in str(found.summary())
    ridge = bm.monte_carlo(
        bm.BurrXII,
        {"c": 2, "k": 20, "scale": 1},
        plans={"A": bm.Complete(60)},
        times=[0.2],
        replications=20,
        seed=1,
    )
    failed = ridge.table["failed"].loc["A", "ML"]
    assert (
        failed["k"] > 3 and failed["reliability(0.2)"] == 0 and "at a limit" in str(ridge.summary())
    )


@pytest.mark.slow
def test_results_depend_on_the_seed_alone(study):
    assert_frame_equal(small_study(n_jobs=2).table, study.table, check_exact=True)
    alone = small_study(plans={"n = 50": bm.TypeII(50, 25)})
    assert_frame_equal(alone.table.loc["n = 50"], study.table.loc["n = 50"], check_exact=True)
    assert not small_study(seed=4, estimators=None).table["mean"].isin(study.table["mean"]).any()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table(study):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        with distributed.get_task_stream(client) as stream, joblib.parallel_config(backend="dask"):
            table = small_study().table
        assert len(stream.data) >= 6
    assert_frame_equal(table, study.table, check_exact=True)


def blocks_in(path):
    return len(pickle.loads(path.read_bytes())[1]["blocks"]) if path.exists() else 0


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_table(study, tmp_path, monkeypatch):
    path = tmp_path / "study.checkpoint"
    script = (
        "import sys, time, test_studies as t\n"
        "run = t.runner._run_block\n"
        "t.runner._run_block = lambda *a: time.sleep(600) if a[3] == 'n = 50' else run(*a)\n"
        "t.small_study(checkpoint=sys.argv[1])"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, path], cwd=Path(__file__).parent
    ) as process:
        while not blocks_in(path) and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    done, ran, run = blocks_in(path), [], runner._run_block
    monkeypatch.setattr(runner, "_run_block", lambda *arguments: ran.append(1) or run(*arguments))
    assert_frame_equal(small_study(checkpoint=path).table, study.table, check_exact=True)
    assert 0 < done < 6 and len(ran) == 6 - done and blocks_in(path) == 6


def test_a_checkpoint_from_another_study_is_refused(tmp_path):
    path, quick = tmp_path / "study.checkpoint", {"estimators": {"ML": MLE()}}
    table = small_study(checkpoint=path, seed=None, **quick).table
    assert_frame_equal(small_study(checkpoint=path, seed=None, **quick).table, table)
    for key, value in {
        "seed": 9,
        "replications": 13,
        "times": [1],
        "plans": {"A": bm.Complete(9)},
        "estimators": {"ML": MLE("em")},
    }.items():
        with pytest.raises(ValueError, match=f"different study, with other {key}"):
            small_study(checkpoint=path, **quick | {"seed": None, key: value})
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="truncated"):
        small_study(checkpoint=path)


@pytest.mark.parametrize(
    "folder", sorted((Path(__file__).parents[1] / "stored").glob("*/")), ids=lambda path: path.name
)
def test_studies_and_checkpoints_of_every_format_still_open(folder, tmp_path, monkeypatch):
    expected, path = pd.read_csv(folder / "study.csv", index_col=[0, 1, 2]), tmp_path / "checkpoint"
    path.write_bytes((folder / "checkpoint.pickle").read_bytes())
    monkeypatch.setattr(runner, "_run_block", None)
    for found in (
        small_study(checkpoint=path),
        pickle.loads((folder / "study.pickle").read_bytes()),
    ):
        assert_allclose(found.table, expected, rtol=1e-9, atol=1e-12)


def test_summary_plot_and_progress(study, capsys):
    text = str(study.summary())
    assert "BurrXII: hazard(0.5), true value 1.2" in text and "Gibbs  n = 70" in text
    assert (
        "<table" in study._repr_html_()
        and "12 replications" in repr(study)
        and "tabular" in study.summary().as_latex()
    )
    mse, length = study.plot("k")
    assert_allclose(mse.lines[1].get_ydata(), study.table["mse"].xs(("Gibbs", "k"), level=[1, 2]))
    assert "length" in length.get_ylabel() and study.plot(ax=(ax := plt.subplots()[1])) is ax
    small_study(estimators=None, progress=True)
    assert "72/72" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plans": [bm.Complete(5)]}, "Give a mapping"),
        ({"estimators": {"B": Bayes({"rate": Gamma(1, 1)})}}, "'rate' is unknown"),
        ({"estimators": {"B": Bayes(method="exact")}}, "one free parameter"),
        ({"replications": 0}, "replications is 0"),
    ],
)
def test_bad_studies_are_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        small_study(**options)


def test_the_monte_carlo_errors_are_those_of_a_mean():
    study = bm.monte_carlo(
        bm.Weibull, {"c": 2, "scale": 1}, plans={"A": bm.Complete(8)}, replications=60, seed=1
    )
    row, each = study.table.iloc[0], study.estimates.xs("c", level="quantity")
    covered = (each["lower"] <= 2) & (each["upper"] >= 2)
    assert row["mcse_mean"] == pytest.approx(each["estimate"].sem())
    assert row["mcse_coverage"] == pytest.approx(covered.sem(ddof=0)) and row["coverage"] < 1


def test_a_long_name_stays_beside_its_own_panel():
    name = "reliability at the end of the warranty"
    study = small_study(estimators=None, quantities={name: lambda params: params["c"]})
    upper, lower = study.plot(name)
    upper.figure.canvas.draw()
    above, below = (ax.yaxis.label.get_window_extent() for ax in (upper, lower))
    assert 0 <= below.y0 < below.y1 < above.y0 < above.y1 <= upper.figure.bbox.y1

"""What leaves the library: files, exported tables, legends, and other packages' calls."""

import csv
import io
import os
import stat

import joblib
import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, TRUTH, name, quietly, regression_frame, regression_model
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm
from burrmodels import storage

FRAME = regression_frame()
RESULT = regression_model(bm.Weibull, "time ~ bs(dose, df=4) + site").fit()
STUDY = {"model": bm.Weibull, "params": {"c": 2, "scale": 1}, "replications": 4, "seed": 1}
STUDY["plans"] = {n: bm.Complete(n) for n in range(10, 20)}


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
def test_saving_keeps_the_mode(mode, tmp_path):
    path = tmp_path / "saved"
    path.touch()
    path.chmod(mode)
    RESULT.save(path)
    assert stat.S_IMODE(path.stat().st_mode) == mode and bm.load(path).llf == RESULT.llf


def test_only_a_regular_file_is_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    for call in (RESULT.save, lambda path: bm.monte_carlo(**STUDY, checkpoint=path)):
        with pytest.raises(ValueError, match="not a regular file"):
            call(path)
    assert path.is_fifo() and list(tmp_path.iterdir()) == [path]


def histogram_study(counts, path):
    prior = stats.rv_histogram((counts, np.linspace(0.5, 3.5, len(counts) + 1)), density=False)()
    estimators = {"B": bm.Bayes({"c": prior}, "importance", draws=50)}
    given = STUDY | {"plans": {"": bm.Complete(9)}}
    return bm.monte_carlo(**given, estimators=estimators, checkpoint=path).table


@pytest.mark.parametrize(
    ("one", "other"),
    [([1, 9], [9, 1]), ([1, 2, 5000, 5000], [2, 1, 5000, 5000])],
    ids=["in the bulk", "in a tail"],
)
def test_a_checkpoint_tells_custom_priors_apart(one, other, tmp_path):
    path = tmp_path / "file"
    assert histogram_study(one, path).equals(histogram_study(one, path))
    with pytest.raises(ValueError, match="different study, with other custom priors"):
        histogram_study(other, path)


def test_a_checkpoint_without_a_record_of_its_custom_priors_resumes_and_warns(
    tmp_path, monkeypatch
):
    write = storage.write

    def write_without_record(checkpoint, path):
        checkpoint._study.pop("custom priors", None)
        write(checkpoint, path)

    with monkeypatch.context() as patch:
        patch.setattr(storage, "write", write_without_record)
        first = histogram_study([1, 9], tmp_path / "file")
    with pytest.warns(UserWarning, match="does not record its custom priors"):
        assert histogram_study([1, 9], tmp_path / "file").equals(first)


def test_csv_keeps_its_columns_and_runs_nothing():
    rows = {row[0]: row for row in csv.reader(io.StringIO(RESULT.summary().as_csv()))}
    assert float(rows["bs(dose, df=4)[0]"][1]) == pytest.approx(RESULT.params.iloc[3], rel=1e-4)
    exog = pd.DataFrame({"const": 1.0, "=2+3": -FRAME["dose"]})
    text = bm.Weibull(FRAME["time"].rename("@x"), exog).fit().summary().as_csv()
    assert "\n'=2+3,-0." in text and ",'@x," in text


def test_extra_text_reaches_every_format():
    summary = RESULT.summary()
    summary.add_extra_txt(["Checked <twice>", "by 100% of us"])
    assert all(part in summary.as_html() for part in ("&lt;twice&gt;", "log(scale)"))
    assert r"100\% of us" in summary.as_latex()
    assert all("Checked <twice>" in text for text in (summary.as_text(), summary.as_csv()))


def test_arviz_keeps_a_coefficient_named_like_a_dimension():
    frame = FRAME.assign(draw=FRAME["dose"], chain=np.sin(FRAME.index))
    post = bm.Weibull.from_formula("time ~ draw + chain", frame).fit_bayes(seed=1)
    found = post.to_arviz().posterior
    assert_allclose([found[key].mean() for key in ("draw_", "chain_")], post.params[1:3])


def test_a_legend_keeps_a_name_with_a_leading_underscore():
    study = bm.monte_carlo(**STUDY, estimators={"_ML": bm.MLE(), "EM": bm.MLE("em")})
    assert [text.get_text() for text in study.plot()[0].get_legend().get_texts()] == ["_ML", "EM"]


def test_the_steps_survive_a_tiny_early_risk_set():
    law, rng = stats.weibull_min(2), np.random.default_rng(1)
    entry = rng.uniform(0.3, 0.8, 300)
    times = law.isf(law.sf(entry) * rng.random(300))
    res = bm.Weibull([0.25, *times], entry=[0.05, *entry]).fit()
    x, y = res.plot_reliability().lines[1].get_data()
    assert np.abs(y - law.sf(x) / law.sf(x[0])).max() < 0.08
    assert len(res.plot_probability().lines[0].get_xdata()) > 290


def test_terms_are_tested_at_a_limit_and_shapes_never():
    frame = FRAME.assign(time=stats.weibull_min(2).ppf(np.linspace(0.03, 0.9, 120)))
    res, weibull = (
        quietly(each.from_formula("time ~ dose + site", frame)) for each in (bm.BurrXII, bm.Weibull)
    )
    table = res.wald_test_terms().table
    assert res.boundary == "weibull" and np.isnan(table.loc["Intercept", "pvalue"])
    assert_allclose(table[1:], weibull.wald_test_terms().table[1:], rtol=1e-4)
    assert "site" in str(res.wald_test_terms(skip_single=True, combine_terms=["dose"]))
    assert len(res.t_test_pairwise("site").result_frame) == 3
    for member in ("bsejac", "bsejhj", "covjac", "covjhj", "hessv", "score_obsv"):
        with pytest.raises(ValueError, match="need a regular maximum"):
            getattr(res, member)
    plain = bm.Weibull(frame["time"], frame[["dose"]].assign(const=1.0)).fit()
    assert list(plain.wald_test_terms().table.index) == ["dose", "const"]
    for call, message in [
        (bm.Weibull(frame["time"]).fit().wald_test_terms, "no coefficients"),
        (lambda: plain.t_test_pairwise("dose"), "from_formula"),
        (lambda: weibull.t_test_pairwise("dose"), "categorical term.*'site'"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_study_runs_under_the_multiprocessing_backend():
    with joblib.parallel_config(backend="multiprocessing"):
        found = bm.monte_carlo(**STUDY, n_jobs=2).table
    assert found.equals(bm.monte_carlo(**STUDY).table)


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="new in SciPy 1.15")
@pytest.mark.parametrize("family", FAMILIES, ids=name)
def test_scipys_new_distributions_take_our_laws(family):
    law = family.distribution(**TRUTH[family])
    shapes = dict(zip((law.dist.shapes or "").replace(",", "").split(), law.args, strict=True))
    made = stats.make_distribution(law.dist)(**shapes) * law.kwds["scale"]
    assert_allclose(
        [made.ccdf(2), made.icdf(0.3), made.mean()], [law.sf(2), law.ppf(0.3), law.mean()]
    )


def test_expanding_and_reducing_parameters_reads_their_names():
    model = bm.BurrXII([1.0, 2.0, 3.0, 5.0], fixed={"k": 4})
    free = {"scale": np.inf, "c": 2.0}
    for params in (free, pd.Series(free), [2.0, np.inf], pd.Series([2.0, np.inf])):
        assert model.expandparams(params).tolist() == [2.0, 4.0, np.inf]
    assert model.reduceparams(pd.Series({"k": 4.0} | free)).tolist() == [2.0, np.inf]
    for params in ([2.0], {"c": 2.0, "shape": 1.0}):
        with pytest.raises(ValueError, match="params must hold c, scale"):
            model.expandparams(params)

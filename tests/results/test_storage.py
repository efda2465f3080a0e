"""What a saved file holds, who may read it, and that it works in another process."""

import datetime
import os
import pickle
import stat
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.special
import scipy.stats
from cases import regression_frame, regression_model

import burrmodels as bm
from burrmodels.results.fit_state import fit_state

START = pd.Timestamp("2020-01-01", tz="Europe/Paris")
FRAME = regression_frame().assign(z=np.cos(np.arange(120)) + 2, count=np.arange(120) % 5)
DATED = FRAME.assign(end=START + pd.to_timedelta(FRAME["dose"], "D"))


def fit(formula, data=FRAME):
    return bm.Weibull.from_formula(formula, data, eval_env=1).fit()


@pytest.mark.parametrize(
    "term", ["bs(dose, df=4)", "df.dose", "I(dose - df.z.mean())", "I(dose ** settings.power)"]
)
def test_only_what_the_formula_uses_is_saved(term):
    df = FRAME.assign(patient="private name", power="private power")
    settings = SimpleNamespace(power=2, key="private key")  # noqa: F841
    assert b"private" not in pickle.dumps(fit(f"time ~ {term}", df))


def test_a_loaded_formula_predicts_in_a_fresh_process(tmp_path):
    frame = DATED.assign(
        level=FRAME["count"].astype("Int64").astype("category"), band=pd.cut(FRAME["z"], 3)
    )
    expit = scipy.special.expit  # noqa: F841
    terms = ["level", "band", "expit(dose)", "scipy.special.expit(dose)", "end.dt.day"]
    terms += ["scipy.stats.norm.cdf(dose)", "C(level)"]
    for number, term in enumerate(terms):
        res = fit(f"time ~ {term}", frame)
        res.save(tmp_path / f"{number}.fit")
        content = (tmp_path / f"{number}.fit").read_bytes()
        assert b"pandas" not in content and b"scipy.stats._" not in content
        frame[f"expected {number}"] = res.predict()
    frame.iloc[:4].to_pickle(tmp_path / "new")
    script = (
        "import numpy, pandas, burrmodels\n"
        "new = pandas.read_pickle('new')\n"
        f"for i in range({len(terms)}):\n"
        "    found = burrmodels.load(f'{i}.fit').predict(new)\n"
        "    assert numpy.allclose(found, new[f'expected {i}']), i"
    )
    path = f"import sys; sys.path[:] = {sys.path!r}\n"
    subprocess.run([sys.executable, "-c", path + script], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range(START, periods=120),
        pd.date_range("2020", periods=120, tz=datetime.timezone(datetime.timedelta(hours=-3.5))),
        pd.period_range("2020-01", periods=120, freq="M"),
        pd.interval_range(0, 120),
        pd.Index([pd.NA, *range(119)], dtype="Int64").astype(object),
    ],
    ids=["zone", "offset", "periods", "intervals", "missing"],
)
def test_row_labels_are_kept_without_the_internals_of_pandas(index):
    content = pickle.dumps(fit("time ~ dose", FRAME.set_axis(index)))
    assert b"pandas" not in content
    assert list(map(str, pickle.loads(content).predict().index)) == list(map(str, index))


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")
class TestTheTarget:
    @pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
    def test_keeps_its_mode_also_behind_a_link(self, tmp_path, mode):
        target, link = tmp_path / "saved", tmp_path / "link"
        target.touch()
        target.chmod(mode)
        link.symlink_to(target)
        fit("time ~ dose").save(link)
        assert link.is_symlink() and stat.S_IMODE(target.stat().st_mode) == mode
        assert bm.load(target).nobs == 120

    def test_is_not_replaced_if_read_only(self, tmp_path):
        (target := tmp_path / "saved").write_text("precious")
        target.chmod(0o444)
        with pytest.raises(PermissionError, match="read-only"):
            fit("time ~ dose").save(target)
        assert target.read_text() == "precious"

    def test_must_be_a_regular_file(self, tmp_path):
        os.mkfifo(pipe := tmp_path / "pipe")
        with pytest.raises(ValueError, match="not a regular file"):
            fit("time ~ dose").save(pipe)
        assert pipe.is_fifo() and list(tmp_path.iterdir()) == [pipe]


def test_a_stored_curvature_is_that_of_the_coefficients():
    res = regression_model(bm.Weibull, "time ~ dose").fit()
    stored = np.linalg.inv(-fit_state(res._fit)["hessian"][0])
    assert np.allclose(stored[:2, :2], res.cov_params().iloc[:2, :2])

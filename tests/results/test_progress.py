"""Progress bars."""

import io
import sys

import pytest
from long_calls import REFITTING, RELIEF, RESULT

import burrmodels as bm
from burrmodels import progress

OTHERS = {
    "fit": lambda: RESULT.model.fit(),
    "posterior": lambda: RESULT.model.fit_bayes(method="importance", seed=1),
    "profile": lambda: RESULT.conf_int(method="profile"),
    "forecast": lambda: bm.Weibull(RELIEF, censoring=bm.TypeII(30, 20)).fit().predict_censored(),
    "comparison": lambda: bm.compare_models(RELIEF, families=[bm.Weibull]),
    "planning": lambda: bm.optimal_removals(bm.Weibull, {"c": 2, "scale": 1}, 8, 4),
    "plot": lambda: RESULT.plot_likelihood(),
}


def watch(monkeypatch, delay):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "_DELAY", delay)
    return terminal


@pytest.mark.parametrize("name", [*REFITTING, *OTHERS])
def test_a_call_shows_a_bar_on_a_terminal_once_it_has_run_a_while(name, monkeypatch):
    call, terminal = (REFITTING | OTHERS)[name], watch(monkeypatch, 1000.0)
    call()
    assert not terminal.getvalue()
    terminal = watch(monkeypatch, 0.0)
    call()
    assert "[00:00" in terminal.getvalue()


@pytest.mark.parametrize("name", REFITTING)
def test_progress_overrides_the_default(name, capsys, monkeypatch):
    # In this order, or `monkeypatch` would restore a stream that `capsys` has closed.
    monkeypatch.setattr(progress, "_DELAY", 0.0)
    REFITTING[name]()
    assert capsys.readouterr() == ("", "")
    REFITTING[name](progress=True)
    assert "refits: 100%" in capsys.readouterr().err
    terminal = watch(monkeypatch, 0.0)
    REFITTING[name](progress=False)
    assert not terminal.getvalue()


def test_a_closed_error_stream_does_not_stop_a_fit(monkeypatch):
    stream = io.StringIO()
    stream.close()
    monkeypatch.setattr(sys, "stderr", stream)
    assert RESULT.model.fit().llf == RESULT.llf


def test_a_sampler_counts_its_steps(capsys):
    RESULT.model.fit_bayes(seed=1, progress=True)
    assert "emcee: 100%" in capsys.readouterr().err


def test_a_notebook_counts_as_a_terminal(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setattr(progress, "_DELAY", 0.0)
    RESULT.conf_int(method="profile")
    assert "working" in capsys.readouterr().err

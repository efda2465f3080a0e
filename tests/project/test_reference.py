"""Every entry of the reference has its parameters, what it returns, and an example."""

import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path

import pytest

from burrmodels import CustomModel, LifetimeModel

PAGE = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
# Each name on the page, with the options of mkdocstrings below it.
LISTED = dict(re.findall(r"^::: (\S+)\n((?:    .*\n)*)", PAGE, re.M))
# The last two gather what a call must not have, to refuse it with advice.
NOT_ARGUMENTS = {"self", "cls", "unknown", "positional"}


def members(owner, options):
    """Return the members of a class or a module that the page shows, by name."""
    if inspect.ismodule(owner):
        return {name: getattr(owner, name) for name in owner.__all__}
    if not inspect.isclass(owner) or "members: false" in options:
        return {}
    found = {}
    for cls in reversed(owner.__mro__) if "inherited_members: true" in options else [owner]:
        if cls.__module__.startswith("burrmodels."):
            found |= vars(cls)
    hidden = re.compile("|".join(["^_", *re.findall(r'"!(.+?)"', options)]))
    found = {k: getattr(x, "__func__", x) for k, x in found.items() if not hidden.search(k)}
    return {
        name: member
        for name, member in found.items()
        if inspect.isfunction(member) or isinstance(member, property | cached_property)
    }


def entries():
    """Return each object on the page once, under the first name that it has there."""
    found = {}
    for path, options in LISTED.items():
        owner = pkgutil.resolve_name(path)
        if not inspect.ismodule(owner):
            found[owner] = path
        for name, member in members(owner, options).items():
            found.setdefault(member, f"{path}.{name}")
    return {path: entry for entry, path in found.items()}


def sections(doc):
    parts = re.split(r"^(\w+)\n-{3,}\n", doc, flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def named_in(section):
    """Return the names that a section describes. Those on one line share their description."""
    lines = re.findall(r"^(\S[^:\n]*).*\n +\S", section, re.M)
    return {name for line in lines for name in re.findall(r"\w+", line)}


def gaps(entry, options=""):
    """Return what an entry's own docstring lacks."""
    if not entry.__doc__:
        return ["a docstring"]
    if not callable(entry):
        return []
    doc = inspect.cleandoc(entry.__doc__)
    found = sections(doc)
    lacking = [] if ">>>" in found.get("Examples", "") else ["an example"]
    if inspect.isclass(entry):
        if issubclass(entry, Exception):
            return lacking
        if "merge_init_into_class: false" in options:  # The package makes it, and users read it.
            return lacking + ["Attributes"] * ("Attributes" not in found)
        if issubclass(entry, LifetimeModel) and "__init__" not in vars(entry):
            quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`(.+?)`", doc))))
            law = () if entry is CustomModel else entry.family.parameters
            return lacking + [name for name in ("LifetimeModel", *law) if name not in quoted]
    signature = inspect.signature(entry)
    returns = inspect.isfunction(entry) and signature.return_annotation not in (None, "None")
    if returns and not found.get("Returns", "").strip():
        lacking.append("Returns")
    arguments = signature.parameters.keys() - NOT_ARGUMENTS
    return lacking + sorted(arguments - named_in(found.get("Parameters", "")))


ENTRIES = entries()


@pytest.mark.parametrize("path", ENTRIES)
def test_an_entry_has_its_parameters_its_returns_and_an_example(path):
    assert gaps(ENTRIES[path], LISTED.get(path, "")) == []


def test_methods_and_loaders_are_among_the_entries():
    shown = {path.removeprefix("burrmodels.") for path in ENTRIES}
    assert shown >= {
        "LifetimeModel.from_formula",
        "LifetimeResults.aic",
        "LifetimeResults.plot_cdf",
        "BayesResults.loo",
        "studies.study.Study.sample",
        "datasets.load_wind_speeds",
    }


def test_each_kind_of_gap_is_found():
    def function(t, *, alpha, side, **options) -> float:
        """Return a bound at `alpha`.

        Parameters
        ----------
        t, **options
            As elsewhere, with `alpha`.
        side : str
        """

    assert gaps(function) == ["an example", "Returns", "alpha", "side"]
    assert gaps(lambda: None) == ["a docstring"]


def test_every_heading_says_what_is_under_it():
    assert not re.findall(r"^#.*\n+:::", PAGE, re.M)

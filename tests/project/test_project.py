"""The project as a whole: its manual, examples, layers, import cost and packaging."""

import ast
import re
import runpy
import shutil
import subprocess
import sys
import venv
from graphlib import TopologicalSorter
from importlib.metadata import version
from pathlib import Path

import pytest

import burrmodels

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STUDIES = ROOT / "examples" / "case_studies"
SCRIPTS = sorted(path for path in (ROOT / "examples").rglob("*.py") if path.parent != STUDIES)
HELPERS = {"common": "options", "paper_runner": "options", "everyday_cases": "formula_fit"}
LAYERS = [
    {"_types", "exceptions", "parallel", "progress", "sizes", "datasets"},
    {"families", "censoring"},
    {"lifetimes"},
    {"parameters"},
    {"likelihood", "quantities", "simulation"},
    {"maximum"},
    {"questions", "problem"},
    {"bayes"},
    {"plots", "storage"},
    {"results"},
    {"models"},
    {"custom", "studies"},
    {"restore"},
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda p: p.name
)
def test_the_code_in_the_manual_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    shortened = code.replace("replications=1000", "replications=10")
    exec(compile(shortened, str(page), "exec"), {"__name__": "manual"})
    if shortened == code:
        assert_printed(page, capsys)


def assert_printed(page, capsys):
    printed = " ".join(capsys.readouterr().out.split())
    for shown in blocks(page, "text"):
        assert " ".join(shown.split()) in printed


@pytest.mark.slow
def test_the_paper_in_a_page_prints_its_table_at_full_size(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "paper_in_a_page.md"
    code = "\n".join(blocks(page, "python"))
    exec(code, {"__name__": "manual"})
    assert_printed(page, capsys)
    assert sum(map(bool, code.splitlines())) < 60


def test_the_manual_has_no_code_that_goes_untested():
    for page in PAGES:
        fences = re.findall(r"^```(\w+)", page.read_text(encoding="utf-8"), re.M)
        assert set(fences) <= {"python", "text"} | ({"sh"} if page.name == "README.md" else set())
    install, test = blocks(PAGES[0], "sh")
    assert test.rpartition(".venv/bin/")[2] in (ROOT / ".ci" / "run").read_text()
    assert (ROOT / install.split()[-1]).exists()


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda p: p.stem)
@pytest.mark.mostly_slow(2)
def test_every_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [str(script), "--quick"])
    names = runpy.run_path(str(script), run_name="__main__")
    if script.stem in HELPERS:
        assert HELPERS[script.stem] in names
    else:
        assert capsys.readouterr().out or list(tmp_path.iterdir())


@pytest.mark.parametrize("name", sorted({x.stem for x in STUDIES.glob("*.py")} - {"make_pages"}))
@pytest.mark.mostly_slow(4)
def test_a_case_study_prints_what_its_page_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = runpy.run_path(str(STUDIES / "make_pages.py"))["page_of"](STUDIES / f"{name}.py")
    shown = (ROOT / "docs" / "case_studies" / f"{name}.md").read_text(encoding="utf-8")
    if not version("numpy").startswith("1."):
        assert made.split() == shown.split()
    for new, old in zip(made.split(), shown.split(), strict=True):
        # A sampler's draws differ between versions of NumPy, and can move a last decimal.
        decimals = re.fullmatch(r"-?\d+\.(\d+)", old)
        assert (
            new == old or decimals and abs(float(new) - float(old)) < 1.5 / 10 ** len(decimals[1])
        )
    pictures = re.findall(r"images/(.+png)", shown)
    assert pictures and sorted(pictures) == sorted(path.name for path in tmp_path.iterdir())
    assert all((ROOT / "docs" / "images" / picture).exists() for picture in pictures)


def test_imports_point_one_way():
    level = {name: number for number, layer in enumerate(LAYERS) for name in layer}
    for path in (ROOT / "burrmodels").rglob("*.py"):
        own = path.relative_to(ROOT / "burrmodels").parts[0].removesuffix(".py")
        for node in (
            ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if own != "__init__" else ()
        ):
            modules = [node.module] if isinstance(node, ast.ImportFrom) else []
            modules += [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for package, _, rest in (module.partition(".") for module in modules):
                other = rest.partition(".")[0]
                if (package, rest) == ("burrmodels", "") and path.name == "storage.py":
                    continue  # pickle needs the function that a file names
                if (package, rest) == ("burrmodels", ""):
                    other = node.names[0].name
                assert package != "burrmodels" or other == own or level[other] < level[own], path


def test_no_modules_import_each_other():
    imports = {}
    for path in (ROOT / "burrmodels").rglob("*.py"):
        own = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        imports[own] = {
            name
            for node in nodes
            if isinstance(node, ast.ImportFrom)
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        }
    assert len(list(TopologicalSorter(imports).static_order())) > len(imports)


def test_the_optimiser_knows_nothing_of_lifetimes():
    for path in (ROOT / "burrmodels" / "maximum" / "optimiser").glob("*.py"):
        modules = re.findall(r"from burrmodels\.(\S+)", path.read_text(encoding="utf-8"))
        assert all(name.startswith(("_types", "maximum.optimiser")) for name in modules)


@pytest.mark.parametrize(("word", "most"), [("cure", 8), ("stress", 8), ("cause", 15)])
def test_few_files_name_each_addition_to_a_family(word, most):
    # The stress of stress-strength reliability is another thing, and no addition to a family.
    pattern = re.compile(rf"(?<!se)(?<!be){word}(?![-_]?strength)", re.I)
    sources = (x for x in (ROOT / "burrmodels").rglob("*.py") if x.stem != "stress_strength")
    naming = [path.name for path in sources if pattern.search(path.read_text(encoding="utf-8"))]
    assert len(naming) <= most, naming


def test_importing_loads_nothing_heavy():
    script = (
        "import sys, statsmodels.base.model; before = set(sys.modules)\n"
        "import burrmodels; print(*set(sys.modules) - before)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=ROOT
    ).stdout
    packages = {module.partition(".")[0] for module in loaded.split()}
    assert packages - set(sys.stdlib_module_names) <= {
        "burrmodels",
        "statsmodels",
        "scipy",
        "numpy",
        "pandas",
        "patsy",
    }


@pytest.mark.parametrize("name", sorted(set(burrmodels.__all__) - {"custom", "datasets"}))
def test_public_names_have_an_example_and_a_place_in_the_reference(name):
    assert ">>>" in getattr(burrmodels, name).__doc__
    assert f"::: burrmodels.{name}\n" in (ROOT / "docs" / "reference.md").read_text()


def test_the_source_distribution_holds_no_part_of_the_tests():
    # setuptools takes these files, and leaves out the helpers that they need.
    assert not list((ROOT / "tests").glob("test*.py"))


@pytest.mark.slow
@pytest.mark.parametrize("source", ["readme", "wheel", "git"])
@pytest.mark.sampled(3)
def test_a_clean_installation_runs_the_quick_start(source, tmp_path):
    def run(command, cwd=tmp_path):
        return subprocess.run(
            command, shell=True, cwd=cwd, check=True, capture_output=True, text=True
        ).stdout

    run(f"git clone --quiet '{ROOT}' clone")
    if source == "readme":
        printed = run(blocks(PAGES[0], "sh")[0], tmp_path / "clone")
    else:
        venv.create(tmp_path / "env", with_pip=True)
        wheel = "env/bin/pip wheel --no-deps ./clone && env/bin/pip install *.whl"
        run(wheel if source == "wheel" else f"env/bin/pip install 'git+{ROOT.as_uri()}'")
        shutil.copy(ROOT / "examples" / "quickstart.py", tmp_path)
        printed = run("env/bin/python quickstart.py")
    assert "-159.0436" in printed and "Bayes (emcee)" in printed

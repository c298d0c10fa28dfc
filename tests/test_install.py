"""Install the package as a user would, in a new environment outside the checkout, and draw the figures.

PYTHONS names the interpreters to try, separated by blanks; by default it is the one that runs the tests.
"""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import book
import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.installed


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """The wheel is built from the sdist. The git URL gives what is committed."""
    dist = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", dist, folder=ROOT)
    return {"wheel": next(dist.glob("*.whl")), "sdist": next(dist.glob("*.tar.gz")), "git": f"git+{ROOT.as_uri()}"}


def test_the_wheel_holds_the_whole_package(sources):
    with zipfile.ZipFile(sources["wheel"]) as wheel:
        held = {name for name in wheel.namelist() if name.startswith("mcnotebook/")}
    assert held == set(run("git", "ls-files", "mcnotebook", folder=ROOT).split())


@pytest.mark.parametrize("route", ["wheel", "sdist", "git"])
@pytest.mark.parametrize("python", os.environ.get("PYTHONS", "").split() or [sys.executable], ids=os.path.basename)
def test_figures_run(sources, route, python, tmp_path):
    run(python, "-m", "venv", "env", folder=tmp_path)
    scripts = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    run(scripts / "pip", "install", "--no-compile", sources[route], folder=tmp_path)
    assert "65 of 65" in run(scripts / "mcnotebook", "figures", "--bits", "2000", folder=tmp_path)
    assert len(list((tmp_path / "figures").glob("*.pdf"))) == 4
    assert len(list(tmp_path.glob("env/**/site-packages/mcnotebook/py.typed"))) >= 1


@pytest.fixture(scope="module")
def bare_python(sources, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bare")
    run(sys.executable, "-m", "venv", "env", folder=folder)
    python = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    run(python, "-m", "pip", "install", "--no-compile", sources["wheel"], folder=folder)
    return python


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("nbs/*.ipynb"), *ROOT.glob("nbs/[123]*/*.ipynb")]), ids=lambda p: p.stem
)
def test_the_code_of_a_page_runs_by_itself(bare_python, path, tmp_path, monkeypatch):
    page = book.on_the_page(json.loads(path.read_text("utf-8"))["cells"])
    (tmp_path / "page.py").write_text(
        "\n".join(cell["source"] for cell in page if cell["cell_type"] == "code"), "utf-8"
    )
    monkeypatch.setenv("MCNOTEBOOK_BITS", "10000")
    monkeypatch.setenv("MPLBACKEND", "agg")
    run(bare_python, "page.py", folder=tmp_path)

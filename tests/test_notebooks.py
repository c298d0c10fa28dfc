"""The notebooks are the source, and are committed ready to read."""

import ast
import json
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import book
import pytest

from mcnotebook.__main__ import run

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(path for path in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def contents(root):
    paths = [*root.glob("mcnotebook/**/*.py"), *root.glob("nbs/**/*.ipynb"), *root.glob("*.md")]
    return {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in paths}


def nbdev(command, folder):
    script, environment = Path(sysconfig.get_path("scripts"), f"nbdev-{command}"), {"MCNOTEBOOK_BITS": "10000"}
    subprocess.run([script], cwd=folder, env=os.environ | environment, check=True)


@pytest.mark.parametrize("running", [False, pytest.param(True, marks=pytest.mark.thorough)])
@pytest.mark.thorough
def test_nbdevs_commands_change_nothing(running, tmp_path):
    """The export starts from an empty package, so a stale or a left-over module shows."""
    for name in "nbs", "mcnotebook/data":
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in "pyproject.toml", "README.md", "mcnotebook/__init__.py", "mcnotebook/__init__.pyi":
        shutil.copy(ROOT / name, tmp_path / name)
    for folder in [] if running else {path.parent.relative_to(ROOT) for path in NOTEBOOKS}:
        (tmp_path / folder / ".notest").touch()
    nbdev("prepare", tmp_path)  # which is nbdev-export, nbdev-test, nbdev-clean, and the README
    fresh, committed = contents(tmp_path), contents(ROOT)
    changed = sorted(name for name in fresh | committed if fresh.get(name) != committed.get(name))
    assert not [name for name in changed if ".ipynb_checkpoints" not in name], "run `make export` and `nbdev-clean`"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_committed_executed_and_clean(path):
    code = [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]
    showing = [cell for cell in code if re.search(r"^print\(|plt\.subplots", "".join(cell["source"]), re.MULTILINE)]
    assert all(cell["outputs"] for cell in showing if "#| export" not in cell["source"][0]), "run `make notebooks`"
    outputs = [output for cell in code for output in cell["outputs"]]
    assert not [output for output in outputs if output["output_type"] == "error" or output.get("name") == "stderr"]


@pytest.mark.parametrize("path", [*NOTEBOOKS, ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\(([\w./]+\.(?:ipynb|md|rst|png))[)#]", path.read_text("utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_readme_example(capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1], {})
    counting, full = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines())
    assert 0 < full < counting


def test_the_contents_list_every_notebook():
    pages = ROOT / "nbs" / "index.ipynb", ROOT / "nbs" / "4_appendix" / "README.md"
    listed = {
        page.parent / path for page in pages for path in re.findall(r"\]\(([\w/]+\.ipynb)", page.read_text("utf-8"))
    }
    assert listed == {path for path in NOTEBOOKS if path.stem != "index"}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.thorough
def test_the_manuals_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("commands.md", "sh")).splitlines():
        command, _, target = line.partition(" > ")
        assert run(command.split()[1:]) == 0, line
        Path(target or "output.txt").write_text(capsys.readouterr().out)
    names = {}
    exec("".join(blocks("interface.md", "python") + blocks("files.md", "python")), names)
    assert names["decision"].bits.shape == (2, 2000) and names["parameters"]["link"]["n_tx"] == 10**6


def cells_of(path):
    return json.loads(path.read_text("utf-8"))["cells"]


def program(cells):
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_page_has_all_its_code_and_a_caption_for_each_figure(path):
    """`make test` runs the notebook, so the same code runs when it is copied from the page."""
    page = book.on_the_page(cells_of(path))
    assert ast.dump(ast.parse(program(page))) == ast.dump(ast.parse(program(cells_of(path))))
    assert not [cell for cell in page if "remove-cell" in cell["metadata"].get("tags", [])]
    for cell in page:
        pictures = sum("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
        assert pictures == ("figure" in cell["metadata"].get("mystnb", {})), cell["source"]


def test_the_commands_in_the_how_tos(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    prose = "\n".join("".join(cell["source"]) for path in ROOT.glob("nbs/3_howto/*.ipynb") for cell in cells_of(path))
    commands = re.findall(r"^mcnotebook (.*smoldyn.*)", prose, re.MULTILINE)
    for command in commands:
        assert run(command.split()) == 0
        assert capsys.readouterr().out.strip() == (ROOT / "mcnotebook/data/smoldyn_bits.txt").read_text().strip()
    assert commands

"""Part I stands by itself, every chapter has exercises, and every public name has an example that runs."""

import ast
import doctest
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import parameters
import pytest

import mcnotebook as mc
from mcnotebook import plain

ROOT = Path(__file__).parents[1]
PART_ONE = sorted((ROOT / "nbs" / "1_method").glob("*.ipynb"))
LETTER = ROOT / "nbs" / "99_letter.ipynb"
CHAPTERS = PART_ONE + sorted((ROOT / "nbs" / "2_beyond").glob("*.ipynb"))


def cells(path, kind):
    return [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == kind]


def text(path, kind):
    return "\n".join("".join(cell["source"]) for cell in cells(path, kind))


def test_plain_is_short_and_uses_no_fast_code():
    assert len(inspect.getsource(plain).splitlines()) <= 400
    script = "import sys, mcnotebook.plain; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "numba" not in loaded and [name for name in loaded if name.startswith("mcnotebook.")] == ["mcnotebook.plain"]


def test_part_one_imports_only_what_it_has_explained():
    defined = set()
    for path in PART_ONE:
        tree = ast.parse(text(path, "code"))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module == "mcnotebook.plain":
                assert {alias.name for alias in node.names} <= defined, path.name
            elif isinstance(node, ast.ImportFrom | ast.Import):
                module = getattr(node, "module", node.names[0].name)
                allowed = {"numpy", "matplotlib", "scipy", *sys.stdlib_module_names}
                assert module.split(".")[0] in allowed or (module == "mcnotebook" and path == PART_ONE[-1]), path.name
        defined |= {node.target.id for node in tree.body if isinstance(node, ast.AnnAssign)}
        defined |= {node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}


def test_part_one_writes_out_every_equation_of_the_letter():
    numbers = [int(number) for path in PART_ONE for number in re.findall(r"\\tag\{(\d+)\}", text(path, "markdown"))]
    assert sorted(numbers) == list(range(1, 29))


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_every_exercise_has_a_folded_solution(path):
    exercises = re.findall(r"^\d\. ", text(path, "markdown").split("## Exercises")[1], re.MULTILINE)
    solutions = [cell for cell in cells(path, "code") if "hide-cell" in cell["metadata"].get("tags", [])]
    assert 2 <= len(exercises) == len(solutions) <= 3
    assert all(cell["outputs"] and cell["metadata"]["jupyter"]["source_hidden"] for cell in solutions)
    assert text(path, "markdown").count("**Solution ") == len(exercises)


@pytest.mark.parametrize("path", CHAPTERS + sorted(ROOT.glob("nbs/3_howto/*.ipynb")) + [LETTER], ids=lambda p: p.stem)
def test_a_page_needs_only_the_public_package(path):
    code = text(path, "code")
    installed = {"mcnotebook", "numpy", "scipy", "pandas", "matplotlib", *re.findall(r'find_spec\("(\w+)', code)}
    modules = re.findall(r"^\s*(?:from|import) ([\w.]+)", code, re.MULTILINE)
    assert {module.split(".")[0] for module in modules} <= installed | sys.stdlib_module_names
    assert not [module for module in modules if "._" in module] and "%pip install" in text(path, "markdown")


def run_examples(source, name):
    examples = doctest.DocTestParser().get_doctest(source, {"mc": mc, "np": np}, name, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(examples)
    plt.close("all")
    assert attempted and not failed
    return "".join(example.source for example in examples.examples)


@pytest.mark.parametrize("name", mc.__all__)
def test_the_example_of_a_public_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(inspect.getdoc(getattr(mc, name)), name)
    assert all(parameters.described(name, getattr(mc, name)).values())
    assert f":: {name}\n" in (ROOT / "docs" / "reference" / "package.rst").read_text("utf-8")


def test_the_examples_of_plain():
    used = run_examples((ROOT / "docs" / "reference" / "plain.rst").read_text("utf-8"), "plain")
    assert set(plain.__all__) - set(re.findall(r"plain\.(\w+)", used)) == {"Floats", "Integers", "Metric"}


@pytest.mark.parametrize(
    "mistake, cause",
    [
        (lambda: plain.Channel(distance=4), "radius < distance"),
        (lambda: plain.Channel(direction=(0, 0, 12.5)), "length one"),
        (lambda: plain.Link(prior=1), "prior"),
        (lambda: plain.transmit(plain.Link(), "0101", np.random.default_rng(0)), "zeros and ones"),
        (lambda: plain.fit_library(plain.Link(), mc.release(mc.Channel(), 100, 1.0), 100), "18 symbols"),
        (lambda: plain.legendre_viterbi([], states=100), "power of two"),
    ],
)
def test_plain_names_a_students_mistakes(mistake, cause):
    with pytest.raises(ValueError, match=cause):
        mistake()


def test_plain_with_nothing_to_decode():
    link, rng = plain.Link(memory=2), np.random.default_rng(0)
    library = mc.exact_library(mc.Link(memory=2), bins=2)
    for bits in [], [0, 0, 0]:
        symbols = plain.intensities(link, library, plain.transmit(link, bits, rng))
        for detector in plain.fixed_threshold, plain.legendre_lrt, plain.count_viterbi, plain.legendre_viterbi:
            assert detector(symbols).tolist() == bits

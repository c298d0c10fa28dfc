"""The public surface, which is kept for good, and the shape of the package behind it."""

import ast
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mcnotebook as mc
from mcnotebook.__main__ import _parser

PACKAGE = Path(mc.__file__).parent
PINNED = Path(__file__).parent / "frozen" / "interface.txt"
LAYERS = "_support _physics _model _trellis _check _detect _estimate _theory _study _files _commands".split()


def call(name, function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    text = f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"
    return re.sub(r"<class '.*\.(\w+)'>", r"\1", text)


def surface():
    for name in sorted(mc.__all__):
        if inspect.isclass(item := getattr(mc, name)) and issubclass(item, Warning):
            yield f"{name}: {item.__base__.__name__}"
            continue
        yield call(name, item)
        for member in dir(item) if inspect.isclass(item) else []:
            if not member.startswith("_") and inspect.isfunction(getattr(item, member)):
                yield call(f"{name}.{member}", getattr(item, member))
            elif not member.startswith("_") and isinstance(getattr(item, member), property):
                yield f"{name}.{member}"
    for name, command in _parser()._subparsers._group_actions[0].choices.items():
        yield " ".join(["mcnotebook", name, *sorted(command._option_string_actions)])


def test_surface_is_pinned():
    """Add to the file when you add to the package. What stands there may never change or go."""
    assert list(surface()) == PINNED.read_text("utf-8").splitlines()


def test_every_public_name_is_typed_and_documented():
    source, manual = (
        path.read_text("utf-8") for path in (PACKAGE / "__init__.pyi", PACKAGE.parent / "docs/interface.md")
    )
    for name in mc.__all__:
        assert getattr(mc, name).__doc__ and f"import {name} as {name}" in source and f"`{name}" in manual
    with pytest.raises(AttributeError):
        mc.no_such_name  # noqa: B018


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_one_way(layer):
    nodes = [node for path in (PACKAGE / layer).glob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    used = {part for node in nodes if isinstance(node, ast.ImportFrom) for part in (node.module or "").split(".")}
    assert nodes and not used & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_the_appendices_have_the_folders_of_the_package():
    folders = sorted((PACKAGE.parent / "nbs" / "4_appendix").glob("[0-9]*"))
    assert [folder.name[2:] for folder in folders] == LAYERS
    for layer, folder in zip(LAYERS, folders, strict=True):
        assert all(
            f"default_exp {layer}." in path.read_text("utf-8")
            for path in folder.glob("*.ipynb")
            if "command_line" not in path.name
        )


def test_only_the_physics_knows_the_distribution_of_a_channel():
    outside = [path for path in PACKAGE.glob("_*/*.py") if path.parent.name != "_physics"]
    assert outside and not [path.name for path in outside if "._distribution" in path.read_text("utf-8")]


def loaded_by(code):
    script = f"import sys, mcnotebook as mc; {code}; print(*sys.modules)"
    return set(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.decode().split())


def test_importing_is_light():
    assert not {"numpy", "numba"} & loaded_by("import mcnotebook.__main__ as main; main._parser().format_help()")
    heavy = {"matplotlib", "ipywidgets", "dask", "distributed"}
    assert not heavy & loaded_by("mc.LegendreMAP, mc.Joint, mc.locate, mc.read_hits, mc.sweep")


def test_reprs_are_short_and_useful():
    link = mc.Link(mc.Channel(10, direction=(1, 0, 0)), n_tx=300, cut_tail=True, sensor=mc.Sensor(blur=5))
    assert eval(repr(link), {name: getattr(mc, name) for name in mc.__all__}) == link
    bits = [1, 0] * 500
    hits, library = mc.transmit(link, bits, seed=1), mc.exact_library(link)
    decision = mc.LegendreMAP(link).detect(hits)
    for item, fact in (
        (mc.Link(), "n_tx=100"),
        (hits, "200 s"),
        (library, "8 taps"),
        (decision, "1,000 bits: 1010"),
        (mc.error_rates(bits, decision.bits), "BER"),
        (mc.error_curve(bits, decision.llr), "levels"),
        (mc.locate(hits, link), "±"),
        (mc.CountViterbi(mc.Link(), max_states=8), "max_states=8"),
        (mc.Joint([link, link]), "2 links"),
    ):
        assert fact in repr(item) and len(repr(item)) <= 100


def test_help_in_a_narrow_code_page():
    command, environment = [sys.executable, "-m", "mcnotebook", "detect", "--help"], {"PYTHONIOENCODING": "ascii"}
    assert b"--radius" in subprocess.run(command, env=os.environ | environment, capture_output=True, check=True).stdout

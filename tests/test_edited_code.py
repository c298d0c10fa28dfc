"""After an edit to any code that a detector reaches, a resumed study gives what a fresh one gives."""

import importlib
import re
import sys
import textwrap
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import mcnotebook as mc
from mcnotebook._support.fingerprints import examine

HELPER = "LEVEL = 0\ndef bit():\n    return LEVEL\n"
WAYS = {
    "a global module": ("import helper", "helper.bit()"),
    "a name from it": ("from helper import bit", "bit()"),
    "an import inside": ("def bit():\n    import helper\n    return helper.bit()", "bit()"),
    "a name imported inside": ("def bit():\n    from helper import bit as own\n    return own()", "bit()"),
    "a package": ("import kit.parts.helper", "kit.parts.helper.bit()"),
    "a package, inside": ("def bit():\n    from kit.parts import helper\n    return helper.bit()", "bit()"),
    "a relative import": ("from kit import relative", "relative.bit()"),
    "a member by name": ("import helper", "getattr(helper, 'bi' + chr(116))()"),
    "a submodule by name": ("import kit.parts.helper", "getattr(kit.parts, 'helper').bit()"),
    "a module by name": ("import importlib", "importlib.import_module('helper').bit()"),
    "a module handed on": ("import helper\ndef ask(module):\n    return module.bit()", "ask(helper)"),
    "a module in an object": ("import helper, types\nown = types.SimpleNamespace(it=helper)", "own.it.bit()"),
    "a decorator's closure": ("import functools, helper\nbit = functools.cache(helper.bit)", "bit()"),
    "a constant from it": ("from helper import LEVEL", "LEVEL"),
    "a bound method": (
        "import helper\nclass A:\n    def bit(self): return self.level\na = A()\na.level = helper.LEVEL\nbit = a.bit",
        "bit()",
    ),
    "a borrowed name": (
        "import functools, helper, json\nbit = functools.wraps(json.dumps)(lambda: helper.bit())",
        "bit()",
    ),
    "a method called eval": ("import helper, types\nnet = types.SimpleNamespace(eval=helper.bit)", "net.eval()"),
    "a name of the standard library": ("import colorsys", "colorsys.bit()"),
}
HIDDEN = {
    "import_module": ("import importlib", "importlib.import_module('help' + chr(101) + 'r').bit()"),
    "globals": ("from helper import bit", "globals()['bit']()"),
    "eval": ("import helper", "eval('helper.bit()')"),
    "sys.modules": ("import sys, helper", "sys.modules['helper'].bit()"),
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Writes a project whose helpers say `level`, imports it afresh, and gives the detector's rate of misses."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] in ("helper", "kit", "mine", "colorsys")]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def study(way, level, **options):
        helper = HELPER.replace("= 0", f"= {level}")
        files = dict.fromkeys(["helper.py", "colorsys.py", "kit/parts/helper.py"], helper) | {
            "kit/__init__.py": "",
            "kit/relative.py": "def bit():\n    from .parts.helper import bit\n    return bit()\n",
            "mine.py": f"{way[0]}\ndef mine(hits, link):\n"
            + textwrap.indent(f"return [{way[1]}] * round(hits.duration / link.symbol_time)", "    "),
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        forget()
        mine, results = importlib.import_module("mine").mine, tmp_path / "results.csv"
        table = mc.sweep(mc.Link(n_tx=1), None, mine, max_bits=50, results=results, progress=False, **options)
        return table.p_miss[0], results.read_bytes().count(b"\n") - 1

    yield study
    forget()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.first_cases(5)
def test_an_edit_is_seen_and_no_edit_resumes(study, way):
    assert [study(WAYS[way], level) for level in (0, 0, 1, 0)] == [(1, 1), (1, 1), (0, 2), (1, 2)]


@pytest.mark.parametrize("way", HIDDEN)
def test_what_cannot_be_seen_is_computed_anew(study, way):
    for rows, level in enumerate((0, 1), 1):
        with pytest.warns(UserWarning, match=f"mine uses {way}"):
            assert study(HIDDEN[way], level) == (1 - level, rows)


def test_a_worker_with_old_code_gives_no_result(study):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert study(WAYS["an import inside"], 0, executor=pool) == (1, 1)
        with pytest.warns(UserWarning, match="workers may not have the code of mine"):
            assert study(WAYS["an import inside"], 1, executor=pool) == (0, 2)
    assert study(WAYS["an import inside"], 1) == (0, 2)


def in_a_script(source, **values):
    """The fingerprint of `mine`, as a script or a notebook defines it."""
    exec(source, space := {"__name__": "__main__", **values})
    return examine(space["mine"])


def test_values_that_differ_in_any_way_are_told_apart():
    import cmath
    import math

    from scipy import ndimage, signal, special

    values = [
        *(signal.convolve, ndimage.convolve, np.convolve, math.sqrt, cmath.sqrt, np.expm1, special.expm1),
        *([1, 2], (1, 2), {"a": 1, "b": 2}, {"b": 2, "a": 1}, re.compile("a"), re.compile("b"), 1, 1.0, True),
        *(np.ma.masked_array([1, 2], mask) for mask in ([0, 1], [1, 1])),
    ]
    found = [in_a_script("def mine(hits): return value", value=each) for each in values]
    assert len({each.fingerprint for each in found}) == len(values) and not any(each.unknown for each in found)
    assert "generator" in in_a_script("def mine(hits): return value", value=(k for k in "ab")).unknown[0]


def test_a_detector_of_ours_is_known_by_its_arguments():
    for make in mc.LegendreViterbi, lambda link: mc.Joint([link]):
        (used := make(mc.Link())).detect(mc.transmit(mc.Link(), [1, 0] * 20, seed=1))
        assert examine(used) == examine(make(mc.Link())) != examine(make(mc.Link(n_tx=99)))


def test_a_stated_version_stands_for_the_code(tmp_path):
    def misses(bit, version):
        source = f"def mine(hits, link): return [eval('{bit}')] * round(hits.duration / link.symbol_time)"
        exec(source, space := {"__name__": "__main__"})
        space["mine"].sweep_version = version
        return mc.sweep(
            mc.Link(n_tx=1), None, space["mine"], max_bits=50, results=tmp_path / "r.csv", progress=False
        ).p_miss[0]

    assert [misses(0, 1), misses(1, 1), misses(1, 2)] == [1, 1, 0]


RANDOM_SOURCE = """
import random
import numpy as np
from scipy import stats
class Own(stats.rv_continuous):
    def _cdf(self, x): return stats.norm.cdf(x)
USES = [
    (stats.poisson, lambda it: it.rvs(2)),
    (stats.poisson.ppf, lambda it: it(0.9, 2)),
    (stats.gamma(2), lambda it: it.rvs()),
    (stats.gamma(3), lambda it: it.mean()),
    (stats.multivariate_normal([0, 0]), lambda it: it.rvs()),
    (Own(), lambda it: it.ppf(0.3)),
    (np.random.normal, lambda it: it()),
    (random.gauss, lambda it: it()),
] + ([(stats.Normal(mu=1, sigma=2), lambda it: it.variance())] if hasattr(stats, "Normal") else [])
"""


def test_a_distribution_is_known_by_its_parameters_and_not_by_the_shared_generator():
    exec(RANDOM_SOURCE, space := {"__name__": "__main__"})
    before = [examine(value) for value, _ in space["USES"]]
    for value, use in space["USES"]:
        use(value)
    assert [examine(value) for value, _ in space["USES"]] == before
    assert len({each.fingerprint for each in before}) == len(before)
    assert not any(each.unknown or each.unseeded for each in before)


def test_a_distribution_runs_on_a_worker_and_resumes(tmp_path):
    """A worker whose copy had another fingerprint would give a warning."""
    from scipy.stats import poisson

    def detector(mean):
        count = poisson(mean)
        return lambda hits, link: [count.ppf(0.5) > 2] * round(hits.duration / link.symbol_time)

    def rows(mean, **options):
        results = tmp_path / "results.csv"
        mc.sweep(mc.Link(n_tx=1), None, detector(mean), max_bits=50, results=results, progress=False, **options)
        return results.read_bytes().count(b"\n") - 1

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert [rows(2, executor=pool), rows(2), rows(3)] == [1, 1, 2]


def test_a_sweep_that_cannot_resume_says_so(tmp_path, capsys):
    def said(value):
        def mine(hits, link):
            return [value is None] * round(hits.duration / link.symbol_time)

        mc.sweep(mc.Link(n_tx=1), None, mine, max_bits=50, results=tmp_path / "results.csv", progress=False)
        return capsys.readouterr().err

    assert said(np.random.default_rng(1)) == said(np.random.default_rng(1)) == ""
    assert re.search(r"rows of mine .* cannot resume .*\n.* sweep_version", said("the time of this run"))
    with pytest.warns(UserWarning, match="mine holds a random generator that seems to have no seed"):
        said(np.random.default_rng())


def test_a_pytorch_model_is_known_by_its_weights():
    torch = pytest.importorskip("torch")
    source = "torch.manual_seed(seed)\nnet = torch.nn.Linear(3, 1).bfloat16()\n"
    source += "@torch.no_grad()\ndef mine(hits): return net.eval()(hits)"
    first, again, other = (in_a_script(source, torch=torch, seed=seed) for seed in (1, 1, 2))
    assert first == again != other and not first.unknown

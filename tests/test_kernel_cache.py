"""The package as installed: where compiled kernels are kept, and what they need of the processor."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mcnotebook as mc

WALK = """
import mcnotebook as mc
from mcnotebook._physics.brownian import _walk
print(len(mc.release(mc.Channel(), 1000, 1.0, seed=1, simulator=mc.Brownian())), len(_walk.stats.cache_hits))
"""


def python(code, folder=None, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    run = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


@pytest.fixture
def copy(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(Path(mc.__file__).parent, tmp_path / "mcnotebook", ignore=ignore))


@pytest.mark.thorough
def test_kernels_are_cached_until_a_callee_changes(copy):
    (hits, cold), (again, warm) = python(WALK, copy.parent), python(WALK, copy.parent)
    assert (cold, warm) == ("0", "1") and hits == again
    callee = copy / "_support" / "lane_math.py"
    callee.write_text(callee.read_text(encoding="utf-8").replace("(b << 9)", "(b << 8)"), encoding="utf-8")
    changed, cached = python(WALK, copy.parent)
    assert cached == "0" and changed != hits
    assert len(list(copy.rglob("brownian._walk_*.nbi"))) == len(list(copy.rglob("brownian._walk_*.nbc"))) == 1


@pytest.mark.thorough
def test_runs_where_nothing_can_be_written(copy):
    """A file where each cache folder would go stops even an administrator, as permissions would not."""
    for module in copy.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    blocked = str(copy / "__pycache__")
    hits, _ = python(WALK, copy.parent, HOME=blocked, XDG_CACHE_HOME=blocked, LOCALAPPDATA=blocked)
    assert hits == python(WALK)[0] and not list(copy.parent.rglob("*.nbi"))


@pytest.mark.thorough
def test_answers_do_not_need_wide_registers(tmp_path):
    """Compiled for the plainest processor of this family, the trellis decides the same."""
    code = """
import numpy as np, mcnotebook as mc
rng = np.random.default_rng(0)
u = rng.normal(size=(9000, 3)) + [0, 0, 1]
u /= np.linalg.norm(u, axis=1, keepdims=True)
hits, burst = mc.Hits(rng.uniform(0, 120, 9000), u, 120), mc.Hits(rng.exponential(0.5, 9000), u, 120)
library = mc.fit_library(mc.Link(), burst, 10_000, bins=2, order=3)
print(*mc.LegendreViterbi(mc.Link(n_tx=1000, cut_tail=True), library).detect(hits).bits)
"""
    plain = python(code, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="", NUMBA_CACHE_DIR=str(tmp_path))
    assert plain == python(code) and set(plain) == {"0", "1"}


@pytest.mark.thorough
def test_a_damaged_cache_is_compiled_again(tmp_path):
    code = """
import numpy as np
from mcnotebook._model.legendre import _recur, polynomials
print(polynomials(np.ones(1), 2).sum(), len(_recur.stats.cache_hits))
"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == ["3.0", "0"]
    for pattern, kept in ("*.nbi", 0), ("*.nbc", 100):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:kept])
        assert [python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == [["3.0", "0"], ["3.0", "1"]]


@pytest.mark.thorough
def test_code_that_was_kept_for_another_call_is_not_run(tmp_path):
    """Two processes that compile at once can each put their code in the file that the other has claimed."""
    code = """
import numpy as np
from mcnotebook._model.tap_table import TapTable, _evaluate
for dtype in np.float32, np.float64:
    print(TapTable(np.full((1, 1, 1), 2.0), dtype=dtype).at(np.ones((1, 1)), np.zeros(1, int)).own[0])
print(len(_evaluate.stats.cache_hits))
"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == ["2.0", "2.0", "0"]
    single, double = sorted(tmp_path.rglob("*_evaluate*.nbc"))
    double.write_bytes(single.read_bytes())
    again = [python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    assert again == [["2.0", "2.0", "1"], ["2.0", "2.0", "2"]]


def test_named_tuples_that_differ_only_in_their_first_field_get_their_own_code():
    """Left alone, numba 0.60 reads stale memory in place of that field's type. glibc is told to make all such alike."""
    code = """
import collections, numpy as np
from mcnotebook._support.kernels import kernel
Cells = collections.namedtuple("Cells", "first second third")
@kernel
def first_of(cells: Cells):
    return cells.first[0]
for dtype in np.float64, np.int64:
    print(first_of(Cells(np.full(1, 3, dtype), np.zeros(1), np.zeros(1))))
"""
    assert python(code, GLIBC_TUNABLES="glibc.malloc.perturb=1:glibc.malloc.tcache_count=0") == ["3.0", "3"]


def test_the_documented_cache_serves_if_numba_changes(tmp_path):
    code = """
import numpy as np
from mcnotebook._support import cache
cache._guard = lambda compiled: compiled._no_such_name
from mcnotebook._model.legendre import _recur, polynomials
print(polynomials(np.ones(1), 2).sum(), len(_recur.stats.cache_hits))
"""
    assert [python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == [["3.0", "0"], ["3.0", "1"]]

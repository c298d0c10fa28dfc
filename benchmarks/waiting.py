"""Where users wait: this tree beside an earlier commit, each in fresh processes. Usage: waiting.py [COMMIT] [ROUNDS]"""

import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from timing import compare, heading

RELEASE = "9b0a194"
ROOT = Path(__file__).parents[1]
EXAMPLE = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[0]
TIMED = """
import statistics, time, numpy as np, mcnotebook as mc
{setup}
def once():
    start = time.perf_counter()
    {work}
    return time.perf_counter() - start
once()
print(statistics.median(once() for _ in range(5)) / {units})
"""
SWEPT = {"threshold": 400_000, "count_viterbi": 200_000}
SWEPT |= dict.fromkeys(["legendre", "legendre_map", "legendre_viterbi"], 80_000)
INSIDE = {
    **{
        f"A swept bit of `{name}`": (
            "",
            f"mc.sweep(mc.Link(n_tx=150), detectors='{name}', max_bits={bits}, jobs=1, progress=False)",
            bits,
        )
        for name, bits in SWEPT.items()
    },
    "An exact molecule, of 10⁶": ("", "mc.release(mc.Channel(), 10**6, 3.6, seed=1, jobs=1)", 10**6),
    "A Brownian molecule, of 10⁶": (
        "",
        "mc.release(mc.Channel(), 10**6, 3.6, seed=1, simulator=mc.Brownian(), jobs=1)",
        10**6,
    ),
    "A symbol on 131,072 states, of 500": (
        "link = mc.Link(cut_tail=True); detector = mc.LegendreViterbi(link, max_states=None)\n"
        "hits = mc.transmit(link, np.random.default_rng(1).integers(0, 2, 500), seed=1)",
        "detector.detect(hits, **{'check': False} if hasattr(mc, 'check') else {})",
        500,
    ),
}


def python(tree: Path, cache: str | None, *arguments: str) -> tuple[float, str]:
    """The seconds and the output of a process that imports the package from `tree`. No `cache` means an empty one."""
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": cache or folder}
        start = time.perf_counter()
        done = subprocess.run([sys.executable, *arguments], cwd=folder, env=variables, capture_output=True, check=True)
        return time.perf_counter() - start, done.stdout.decode()


def inside(tree: Path, cache: str, setup: str, work: str, units: int) -> float:
    return float(python(tree, cache, "-c", TIMED.format(setup=setup, work=work, units=units))[1])


def figures(tree: Path, cache: str) -> float:
    seconds, output = python(tree, cache, "-m", "mcnotebook", "figures")
    assert "65 of 65" in output
    return seconds


def example(tree: Path, cache: str | None) -> float:
    return python(tree, cache, "-c", EXAMPLE)[0]


if __name__ == "__main__":
    commit, rounds = sys.argv[1] if sys.argv[1:] else RELEASE, int(sys.argv[2]) if sys.argv[2:] else 5
    with tempfile.TemporaryDirectory() as earlier, tempfile.TemporaryDirectory() as cache:
        archive = subprocess.run(["git", "archive", commit, "mcnotebook"], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive.stdout, check=True)
        trees = Path(earlier), ROOT
        for tree in trees:  # fill the cache of compiled code
            python(tree, cache, "-m", "mcnotebook", "figures", "--bits", "100")
            example(tree, cache)
        heading()
        for name, job in INSIDE.items():
            compare(name, commit, *(partial(inside, tree, cache, *job) for tree in trees), rounds)
        compare("The README's example, cold", commit, *(partial(example, tree, None) for tree in trees), rounds)
        compare("The same, warm", commit, *(partial(example, tree, cache) for tree in trees), rounds)
        compare("The figures, warm", commit, *(partial(figures, tree, cache) for tree in trees), rounds)

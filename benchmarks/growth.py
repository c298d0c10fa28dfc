"""Time and memory at the usual size of a job and at ten times that, on one core."""

import sys
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from timing import timer

import mcnotebook as mc

LINK = mc.Link()


def jobs(size: int) -> dict[str, Callable[[], object]]:
    bits = np.random.default_rng(1).integers(0, 2, size)
    transmit = partial(mc.transmit, LINK, seed=2, jobs=1)
    hits, few = transmit(bits), transmit(bits[: size // 50])
    return {
        "transmit": partial(transmit, bits),
        "LegendreViterbi": partial(mc.LegendreViterbi(LINK).detect, hits, check=False),
        "LegendreMAP": partial(mc.LegendreMAP(LINK).detect, hits, check=False),
        "check": partial(mc.check, hits, LINK),
        "estimate": partial(mc.estimate, few),
    }


def peak(work: Callable[[], object]) -> float:
    """The most that `work` holds at once, in MB, besides its input."""
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e6


if __name__ == "__main__":
    usual, large = jobs(100_000), jobs(1_000_000)
    print("| Work | Time at ten times the size | Memory | At ten times the size |\n|---|--:|--:|--:|")
    for name, work in usual.items():
        work()
        ratios = [timer(large[name])() / timer(work)() for _ in range(3)]
        memory = f"{peak(work):,.0f} MB | {peak(large[name]):,.0f} MB"
        print(f"| `{name}` | {min(ratios):.1f} to {max(ratios):.1f}× | {memory} |", flush=True)
    if "--huge" in sys.argv:  # takes 9 GB
        huge = partial(mc.transmit, LINK, np.random.default_rng(1).integers(0, 2, 10**7), seed=2, jobs=1)
        ratios = [timer(huge)() / timer(large["transmit"])() for _ in range(3)]
        print(f"\n`transmit` from 10⁶ bits to 10⁷: {min(ratios):.1f} to {max(ratios):.1f}×")

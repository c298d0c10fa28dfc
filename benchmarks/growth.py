"""Time and memory at the usual size of a job and at ten times that, on one core."""

import os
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


def seconds(work: Callable[[], object], calls: int) -> np.ndarray:
    """For each call: the time on the clock, and the part of it that is not the operating system's."""
    system, whole = os.times().system, timer(lambda: [work() is None for _ in range(calls)])()
    return np.array([whole, whole - (os.times().system - system)]) / calls


def growth(usual: Callable[[], object], large: Callable[[], object]) -> str:
    """Both ratios of the times, each as the range of three pairs."""
    ratios = np.array([seconds(large, 1) / seconds(usual, 5) for _ in range(3)])
    return " | ".join(f"{each.min():.1f} to {each.max():.1f}×" for each in ratios.T)


if __name__ == "__main__":
    usual, large = jobs(100_000), jobs(1_000_000)
    print("| Work | Time at ten times the size | Less the system's | Memory | At ten times the size |")
    print("|---|--:|--:|--:|--:|")
    for name, work in usual.items():
        work()
        memory = f"{peak(work):,.0f} MB | {peak(large[name]):,.0f} MB"
        print(f"| `{name}` | {growth(work, large[name])} | {memory} |", flush=True)
    if "--huge" in sys.argv:  # takes 9 GB
        huge = partial(mc.transmit, LINK, np.random.default_rng(1).integers(0, 2, 10**7), seed=2, jobs=1)
        print(f"| `transmit`, from 10⁶ bits | {growth(large['transmit'], huge)} | | |")
